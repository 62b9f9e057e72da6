//! Polls Modbus devices. Each link (a TCP connection or a serial port) has one task.
//!
//! The [`schedule`] picks a device's next request from its [`poll`], the [`transport`] makes it,
//! and [`decode`] turns a finished poll into values.

mod blocks;
mod decode;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod link;
mod mbap;
mod pdu;
mod poll;
mod port;
mod rtu;
mod schedule;
mod settings;
mod simulate;
mod tcp;
#[cfg(test)]
mod tests;
mod transport;
mod unanswered;

use std::sync::Arc;

use engine::asset::settings::Table;
use link::{DeviceLink, health};
use model::time::Span;
use pdu::ReadResult;
use poll::Poller;
use schedule::{Next, Schedule};
use settings::Device;
use tokio::time::{Instant, timeout_at};
use transport::Transport;

use crate::protocol::{Link, Protocol, Purpose, StartContext};
use crate::settings::SettingsReader;
use crate::settings::point::Target;
use crate::simulation::Simulation;
use crate::task::Channels;

/// The tables `[[modbus]]`.
#[derive(Debug)]
pub struct Modbus {
    devices: Vec<Arc<Device>>,
}

impl Protocol for Modbus {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        let mut devices = Vec::new();
        for table in root.list("modbus") {
            let device = Device::read(&table, reader, &devices);
            devices.extend(device.map(Arc::new));
        }
        Self { devices }
    }

    fn targets(&self) -> Vec<&Target> {
        self.devices.iter().flat_map(|device| &device.points).map(|point| &point.target).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        let link = |mut device: Arc<Device>| {
            if matches!(context.purpose, Purpose::Probe { .. }) {
                // The probe polls once.
                Arc::make_mut(&mut device).settings.every = Span::days(1);
            }
            DeviceLink { health: health(&device), device }
        };
        let links: Vec<DeviceLink> = self.devices.iter().cloned().map(link).collect();
        spawn_pollers(links.iter().collect(), context);
        links.into_iter().map(|link| Arc::new(link) as Arc<dyn Link>).collect()
    }

    fn simulate(simulation: &mut Simulation) -> Result<(), String> {
        simulate::add_device(simulation).map_err(|error| error.to_string())
    }

    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [crate::protocol::FuzzTarget] {
        &fuzz::TARGETS
    }
}

/// Devices at the same endpoint share one task.
fn spawn_pollers(mut waiting: Vec<&DeviceLink>, context: &mut StartContext) {
    while let Some(&first) = waiting.first() {
        let endpoint = &first.device.endpoint;
        let sharing: Vec<_> =
            waiting.extract_if(.., |link| link.device.endpoint.is_shared_with(endpoint)).collect();
        let settling = sharing.iter().map(|link| rtu::time_to_settle(&link.device)).max();
        let start = Instant::now() + settling.unwrap_or_default();
        let pollers = (sharing.into_iter())
            .map(|link| Poller::new(link.device.clone(), link.health.clone(), start))
            .collect();
        let schedule = Schedule::new(pollers, start);
        let transport = Transport::to(endpoint);
        let channels = context.channels.clone();
        context.tasks.spawn(async move {
            tokio::select! {
                () = serve(schedule, transport, &channels) => {}
                () = channels.stopped() => {}
            }
        });
    }
}

async fn serve(mut schedule: Schedule, mut transport: Transport, channels: &Channels) {
    loop {
        let Some((place, outcome)) = next_outcome(&mut schedule, &mut transport).await else {
            continue;
        };
        if let Some(poller) = schedule.pollers().nth(place) {
            poller.health.record().summary.connections = transport.connections();
        }
        let ended = schedule.end(place, outcome, Instant::now());
        if transport.has_stray_bytes() {
            schedule.note_stray_bytes();
        }
        if schedule.may_be_dead() {
            transport.suspect_dead();
        }
        let Some(readings) = ended else { continue };
        if schedule.pollers().any(|poller| !poller.device.keep_open) && schedule.is_between_polls()
        {
            transport.close();
        }
        channels.deliver(readings).await;
    }
}

/// Makes a request or waits, and returns the poller and outcome of any that has ended.
async fn next_outcome(
    schedule: &mut Schedule,
    transport: &mut Transport,
) -> Option<(usize, ReadResult)> {
    // Even on a link that is never idle, take the results that came during another unit's request.
    if transport.has_ended_overdue() {
        return Some(transport.overdue().await);
    }
    match schedule.next(Instant::now()) {
        Next::Go(scheduled) => Some((scheduled.poller, transport.read(&scheduled).await?)),
        Next::Wait(Some(until)) => timeout_at(until, transport.overdue()).await.ok(),
        Next::Wait(None) => Some(transport.overdue().await),
    }
}
