//! Polls Modbus devices. Each link has one task.
//!
//! The [`schedule`] picks a device's next request from its [`poll`], the [`link`] makes it, and
//! [`decode`] turns a finished poll into sightings.

pub mod blocks;
pub mod decode;
mod link;
pub mod mbap;
mod pdu;
mod poll;
mod port;
mod rtu;
mod schedule;
mod tcp;
#[cfg(test)]
mod tests;
mod unanswered;

use std::sync::Arc;

use link::Link;
use pdu::Outcome;
use poll::Poller;
use schedule::{Next, Schedule};
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use super::Delivery;
use super::health::Monitor;
use super::sighting::Cause;
use super::task::Wiring;
use crate::settings::modbus::Device;

const CAUSES: [Cause; 7] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::Busy,
    Cause::Malformed,
    Cause::InvalidValue,
    Cause::MissedPoll,
];

/// Starts a task for each link, and returns a monitor for each device.
pub fn start(devices: &[Arc<Device>], wiring: &Wiring, tasks: &mut JoinSet<()>) -> Vec<Monitor> {
    let monitors: Vec<Monitor> = devices.iter().map(|device| monitor(device)).collect();
    let mut waiting: Vec<_> = devices.iter().zip(&monitors).collect();
    while let Some(&(first, _)) = waiting.first() {
        let on_link: Vec<_> = waiting
            .extract_if(.., |(device, _)| device.endpoint.is_shared_with(&first.endpoint))
            .collect();
        let settling = on_link.iter().map(|(device, _)| rtu::time_to_settle(device)).max();
        let (start, wiring) = (Instant::now() + settling.unwrap_or_default(), wiring.clone());
        let pollers = (on_link.into_iter())
            .map(|(device, monitor)| Poller::new(device.clone(), monitor.clone(), start))
            .collect();
        let (schedule, link) = (Schedule::new(pollers, start), Link::to(&first.endpoint));
        tasks.spawn(async move {
            tokio::select! {
                () = serve(schedule, link, &wiring) => {}
                () = wiring.stopped() => {}
            }
        });
    }
    monitors
}

fn monitor(device: &Device) -> Monitor {
    let address = format!("{} unit {}", device.endpoint, device.habits.unit_id);
    let points = device.points.iter().map(|point| (&point.target, point.layout.extent.to_string()));
    Monitor::new(&device.name, "modbus", address, &CAUSES, points)
}

async fn serve(mut schedule: Schedule, mut link: Link, wiring: &Wiring) {
    loop {
        let Some((place, outcome)) = next_outcome(&mut schedule, &mut link).await else { continue };
        if let Some(poller) = schedule.pollers().nth(place) {
            poller.monitor.record().summary.connections = link.connections();
        }
        let ended = schedule.end(place, outcome, Instant::now());
        if link.has_stirred() {
            schedule.note_stir();
        }
        if schedule.is_in_doubt() {
            link.doubt();
        }
        let Some(readings) = ended else { continue };
        if schedule.pollers().any(|poller| !poller.device.keep_open) && schedule.is_between_polls()
        {
            link.close();
        }
        if !readings.is_empty() {
            // A daemon that no longer listens is about to stop this task.
            let _ = wiring.deliveries.send(Delivery { readings, receipt: None }).await;
        }
    }
}

/// Makes a request or waits, and returns the poller and outcome of any that has ended.
async fn next_outcome(schedule: &mut Schedule, link: &mut Link) -> Option<(usize, Outcome)> {
    // A link that is never idle must still hand over what ended during another unit's turn.
    if link.has_ended_overdue() {
        return Some(link.overdue().await);
    }
    match schedule.next(Instant::now()) {
        Next::Go(turn) => Some((turn.poller, link.read(&turn).await?)),
        Next::Wait(Some(until)) => timeout_at(until, link.overdue()).await.ok(),
        Next::Wait(None) => Some(link.overdue().await),
    }
}
