//! The simulated devices: a Modbus TCP server on loopback, and a weather station that can publish
//! to a broker.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::net::{Ipv4Addr, TcpListener};
use std::time::{Duration, Instant};

use anyhow::Context;
use model::time::{Span, Timestamp};
use rumqttc::{AsyncClient, MqttOptions, QoS};
use serde_json::json;
use sources::settings::address::Host;
use tokio_modbus::server::{Service, tcp};
use tokio_modbus::{ExceptionCode, Request, Response};

use super::story::{SIGNALS, Story};

const INTERVAL: Duration = Duration::from_millis(200);
const TOPIC: &str = "substationd-demo/weather";

/// The story on a fast clock.
#[derive(Clone, Copy)]
pub struct Playback {
    pub story: Story,
    pub started: Instant,
    pub speed: f64,
}

impl Playback {
    fn now(&self) -> Timestamp {
        self.story.start + Span::from(self.started.elapsed()) * self.speed
    }
}

/// Each signal is a float in two holding registers, in the order of [`SIGNALS`].
impl Service for Playback {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        let Request::ReadHoldingRegisters(first, count) = request else {
            return ready(Err(ExceptionCode::IllegalFunction));
        };
        let bits = self.story.values(self.now()).map(|value| (value as f32).to_bits());
        let registers: Vec<u16> =
            bits.flat_map(|bits| [(bits >> 16) as u16, bits as u16]).collect();
        let asked = registers.get(usize::from(first)..usize::from(first) + usize::from(count));
        ready(
            asked
                .map(|asked| Response::ReadHoldingRegisters(asked.to_vec()))
                .ok_or(ExceptionCode::IllegalDataAddress),
        )
    }
}

pub struct Devices {
    listener: TcpListener,
    broker: Option<Host>,
}

impl Devices {
    pub fn bind(broker_url: Option<&str>) -> anyhow::Result<Self> {
        let broker = broker_url.map(|url| {
            (Host::parse(url.trim_start_matches("mqtt://"), 1883).ok())
                .with_context(|| format!("cannot use {url:?}; write mqtt://HOST:PORT"))
        });
        Ok(Self {
            listener: TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?,
            broker: broker.transpose()?,
        })
    }

    /// The tables of a site file that read these devices.
    pub fn source_tables(&self) -> std::io::Result<String> {
        // A busy machine may miss many of the fast clock's minutes between two polls.
        let life = "stale_after = \"1d\"";
        let (mut registers, mut fields) = (String::new(), String::new());
        for (address, (signal, _)) in (0..).step_by(2).zip(SIGNALS) {
            match signal.strip_prefix("weather.").filter(|_| self.broker.is_some()) {
                Some(field) => {
                    let place =
                        format!("topic = \"{TOPIC}\", field = \"{field}\", time_field = \"time\"");
                    fields += &format!("  {{ signal = \"{signal}\", {place}, {life} }},\n");
                }
                None => {
                    let place = format!("holding = {address}, type = \"f32\"");
                    registers += &format!("  {{ signal = \"{signal}\", {place}, {life} }},\n");
                }
            }
        }
        let (address, every) = (self.listener.local_addr()?, INTERVAL.as_millis());
        let modbus = format!(
            "[[modbus]]\nname = \"simulated-yard\"\nurl = \"tcp://{address}\"\nunit_id = 1\n\
             every = \"{every}ms\"\ntimeout = \"5s\"\npoints = [\n{registers}]\n"
        );
        let mqtt = self.broker.iter().map(|host| {
            format!("[[mqtt]]\nname = \"simulated-weather\"\nurl = \"mqtt://{host}\"\npoints = [\n{fields}]\n")
        });
        Ok(modbus + &mqtt.collect::<String>())
    }

    /// Runs the devices on a thread of their own, until the process ends.
    pub fn start(self, playback: Playback) -> std::io::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        self.listener.set_nonblocking(true)?;
        if let Some(broker) = self.broker {
            runtime.spawn(publish_weather(broker, playback));
        }
        let serve = async move {
            let server = tcp::Server::new(tokio::net::TcpListener::from_std(self.listener)?);
            server.serve(&|stream, _| ready(Ok(Some((playback, stream)))), drop).await
        };
        std::thread::Builder::new()
            .name("devices".to_owned())
            .spawn(move || runtime.block_on(serve))?;
        Ok(())
    }
}

/// A broker that is out of reach shows as a source that is down, so it is not reported here.
async fn publish_weather(host: Host, playback: Playback) -> Infallible {
    let id = format!("demo-weather-{}", std::process::id());
    let options = MqttOptions::new(id, host.bracketed(), host.port);
    let (client, mut connection) = AsyncClient::new(options, 1);
    tokio::spawn(async move {
        loop {
            if connection.poll().await.is_err() {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    });
    loop {
        let now = playback.now();
        let mut message = json!({ "time": now.to_string() });
        for ((signal, _), value) in SIGNALS.iter().zip(playback.story.values(now)) {
            if let Some(field) = signal.strip_prefix("weather.") {
                message[field] = value.into();
            }
        }
        let _ = client.try_publish(TOPIC, QoS::AtMostOnce, false, message.to_string());
        tokio::time::sleep(INTERVAL).await;
    }
}
