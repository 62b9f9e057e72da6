//! The demo's RTU, which carries one transformer. The demo's server offers that unit's alarms.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::time::Instant;

use super::asdu::{Asdu, Measurement, cause, encode_measurements};
use super::link::{LinkEvent, LinkParameters, Role};
use super::transport::Transport;
use crate::decoded::Fault;
use crate::simulation::{Feed, INTERVAL, STALE_AFTER, Simulation};

const STATION: u16 = 1;
const FIRST_ADDRESS: usize = 1001;
const SERVER: &str = r#"[iec104_server]
listen = "127.0.0.1:0"
points = [
  { address = 1, condition = "T1.any" },
  { address = 2, condition = "T1.overload" },
  { address = 3, condition = "T1.hot_spot_high" },
  { address = 4, condition = "T1.alarm_buchholz" },
  { address = 51, output = "T1.hot_spot_celsius", deadband = 0.5 },
  { address = 52, output = "T1.rating_30min_ratio", deadband = 0.01 },
]
"#;

pub fn add_rtu(simulation: &mut Simulation) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let own = simulation.unclaimed.extract_if(.., |(_, signal)| signal.starts_with("T1."));
    let (places, signals): (Vec<usize>, Vec<String>) = own.unzip();
    let point = |(address, signal)| {
        format!("  {{ signal = \"{signal}\", address = {address}, {STALE_AFTER} }},\n")
    };
    let points: String = (FIRST_ADDRESS..).zip(signals).map(point).collect();
    let tables = format!(
        "[[iec104]]\nname = \"simulated-rtu\"\nurl = \"tcp://{}\"\npoints = [\n{points}]\n{SERVER}",
        listener.local_addr()?
    );
    // A device that fails shows as a source that is down.
    simulation.add(&tables, async move |feed| {
        let Ok(listener) = tokio::net::TcpListener::from_std(listener) else { return };
        while let Ok((stream, _)) = listener.accept().await {
            let transport = Transport::new(Box::new(stream), Role::Server, LinkParameters::USUAL);
            let _ = serve(transport, &places, &feed).await;
        }
    });
    Ok(())
}

/// Sends every value at each interval. They have no time tags, since the demo's clock runs fast.
async fn serve(mut transport: Transport, places: &[usize], feed: &Feed) -> Result<(), Fault> {
    let values = |cause| {
        let (_, values) = feed();
        let measurements = (FIRST_ADDRESS..).zip(places).map(|(address, &place)| Measurement {
            address: address as u32,
            is_state: false,
            value: values[place] as f32,
            is_valid: true,
            time: None,
        });
        encode_measurements(cause, 0, STATION, measurements).map(|(asdu, _)| asdu)
    };
    let mut next_values = Instant::now();
    while transport.wait(Some(next_values)).await? {
        let now = Instant::now();
        let link = &mut transport.link;
        let mut messages = Vec::new();
        while let Some(event) = link.next_event(now)? {
            if let LinkEvent::Asdu(bytes) = event
                && let Ok(request) = Asdu::parse(&bytes)
            {
                messages.push(request.answer(cause::CONFIRMATION, STATION));
                messages.extend(values(cause::INTERROGATED));
                messages.push(request.answer(cause::TERMINATION, STATION));
            }
        }
        link.tick(now)?;
        if now >= next_values {
            next_values = now + INTERVAL;
            messages.extend(values(cause::SPONTANEOUS));
        }
        for message in messages {
            if link.can_send() {
                link.send(&message, now);
            }
        }
        transport.flush().await?;
    }
    Ok(())
}
