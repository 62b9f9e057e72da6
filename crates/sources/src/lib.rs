//! From sockets and serial ports to readings.

#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod health;
mod modbus;
mod mqtt;
pub mod probe;
pub mod secret;
pub mod settings;
mod sighting;
mod task;
#[cfg(any(test, fuzzing))]
mod test_site;
#[cfg(test)]
mod testing;
pub mod text_file;
pub mod tls;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use engine::plan::Plan;
use engine::{Assessment, Engine, Signal, Value};
use health::Monitor;
pub use health::{PointHealth, SourceHealth};
use model::time::{Span, Timestamp};
pub use mqtt::{Receipt, Tray};
use task::Wiring;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::settings::Sources;

/// A reading as a source has it. The daemon times one that has no timestamp.
#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    pub signal: Signal,
    pub time: Option<Timestamp>,
    pub value: Value,
    pub life: Option<Span>,
}

/// The readings of one message or one poll.
#[derive(Debug)]
pub struct Delivery {
    pub readings: Vec<Incoming>,
    /// To be confirmed, in order of delivery, once the readings are on disk.
    pub receipt: Option<Receipt>,
}

/// A handle on the running sources, for any thread.
#[derive(Clone, Default)]
pub struct Links {
    brokers: Arc<[Arc<mqtt::Handle>]>,
    devices: Arc<[Monitor]>,
    stop: watch::Sender<bool>,
}

impl Links {
    fn monitors(&self) -> impl Iterator<Item = &Monitor> {
        self.brokers.iter().map(|broker| &broker.monitor).chain(&*self.devices)
    }

    /// `points` is empty unless asked for.
    pub fn health(&self, with_points: bool) -> Vec<SourceHealth> {
        self.monitors().map(|monitor| monitor.health(with_points)).collect()
    }

    /// Whether a broker that keeps timestamped readings for this asset is out of reach, or is
    /// still handing over what it kept.
    pub fn awaits_backlog(&self, asset: usize) -> bool {
        self.brokers.iter().any(|broker| broker.awaits_backlog(asset))
    }

    /// How often a broker wants results published, if any does.
    pub fn publish_every(&self) -> Option<Span> {
        self.outlets().map(|outlet| outlet.every()).min()
    }

    /// Publishes an explained assessment and the plan. Never blocks.
    pub fn publish(&self, assessment: &Assessment, plan: Option<&Plan>) {
        mqtt::publish(self.outlets(), assessment, plan);
    }

    fn outlets(&self) -> impl Iterator<Item = &mqtt::Outlet> + Clone {
        self.brokers.iter().filter_map(|broker| broker.outlet.as_ref())
    }

    /// Asks the tasks to send the acknowledgements that are confirmed, disconnect and end.
    pub fn stop(&self) {
        self.stop.send_replace(true);
    }
}

/// Starts a task for each link on the present runtime. One ends only after [`Links::stop`].
/// `state_folder` is the store's, where a source may keep a small file of its own.
pub fn start(
    sources: &Sources,
    engine: &Engine,
    state_folder: &Path,
    deliveries: mpsc::Sender<Delivery>,
) -> (Links, JoinSet<()>) {
    launch(sources, engine, mqtt::Purpose::Run { state_folder }, deliveries)
}

fn launch(
    sources: &Sources,
    engine: &Engine,
    purpose: mqtt::Purpose,
    deliveries: mpsc::Sender<Delivery>,
) -> (Links, JoinSet<()>) {
    let (stop, stopped) = watch::channel(false);
    let (wiring, mut tasks) = (Wiring { deliveries, stop: stopped }, JoinSet::new());
    let brokers = (sources.brokers.iter())
        .map(|broker| mqtt::start(broker, engine, purpose, &wiring, &mut tasks))
        .collect();
    let devices = modbus::start(&sources.devices, &wiring, &mut tasks).into();
    (Links { brokers, devices, stop }, tasks)
}

/// A panic elsewhere ends the daemon anyway, and these values are whole between statements.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
