//! The task of one IED: it connects, and lets a [`Poller`] work until the connection fails.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use engine::{Engine, Signal};

use super::device::Device;
use super::inventory::Inventory;
use super::poller::{Poller, Progress};
use super::settings::IedSettings;
use crate::decoded::Cause;
use crate::health::SharedHealth;
use crate::lock;
use crate::probe::{self, SourceReport};
use crate::protocol::{Link, Purpose, StartContext};
use crate::scada::reconnect::{Outage, note_connected};
use crate::scada::state_file::StateFile;
use crate::task::Channels;

const CAUSES: [Cause; 8] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::Busy,
    Cause::SessionLost,
    Cause::Malformed,
    Cause::InvalidValue,
    Cause::BadTime,
];
const TIME_TO_RELEASE: Duration = Duration::from_secs(2);

pub struct Client {
    pub ied: Arc<IedSettings>,
    pub health: SharedHealth,
    /// Keeps the last entry of the report buffer. A probe has none, and enables no report.
    pub entry_file: Option<StateFile>,
    /// The report buffer may hold changes that have not been handed over.
    pub owes_backlog: AtomicBool,
    /// What a probe has found in the device.
    pub inventory: Mutex<Option<Inventory>>,
    signals: Vec<Signal>,
    has_failed_everywhere: AtomicBool,
}

pub fn start(ied: &Arc<IedSettings>, context: &mut StartContext) -> Arc<dyn Link> {
    let points = ied.points.iter().map(|point| (&point.target, point.object.to_string()));
    let address = ied.endpoints[0].to_string();
    let entry_file = match (context.purpose, &ied.report) {
        (Purpose::Run { state_folder }, Some(block)) => {
            let digest = crc32fast::hash(format!("{} {block}", ied.name).as_bytes());
            Some(StateFile::new(state_folder, &format!("iec61850-{digest:08x}.json")))
        }
        _ => None,
    };
    let client = Arc::new(Client {
        ied: ied.clone(),
        health: SharedHealth::new(&ied.name, "iec61850", address, &CAUSES, points),
        owes_backlog: AtomicBool::new(entry_file.is_some()),
        entry_file,
        inventory: Mutex::default(),
        signals: ied.points.iter().map(|point| point.target.signal.clone()).collect(),
        has_failed_everywhere: AtomicBool::new(false),
    });
    let is_probe = matches!(context.purpose, Purpose::Probe { .. });
    let progress = Progress::new(&client, context.engine);
    context.tasks.spawn(client.clone().run(context.channels.clone(), progress, is_probe));
    client
}

impl Link for Client {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn owed_backlog(&self) -> &[Signal] {
        if self.owes_backlog.load(Relaxed) { &self.signals } else { &[] }
    }

    fn is_probed(&self, waited: Duration, limit: Duration) -> bool {
        waited >= limit
            || self.has_failed_everywhere.load(Relaxed)
            || lock(&self.inventory).is_some()
    }

    fn probe_report(&self, engine: &Engine) -> SourceReport {
        let mut report = probe::report(engine, &self.health);
        let Some(inventory) = lock(&self.inventory).take() else {
            let note = "There was no time to browse it; give a longer --wait.";
            report.notes.extend(report.up.then(|| note.to_owned()));
            return report;
        };
        // The asset that it already serves, or else the first of that kind.
        let signal_for = |kind: &str, quantity: &str| {
            let assets = engine.assets();
            let served = self.signals.iter().filter_map(|signal| assets.get(signal.asset));
            let asset = served.chain(assets).find(|asset| asset.kind.name == kind)?;
            let name = format!("{}.{quantity}", asset.name);
            engine.catalogue().resolve(&name).is_ok().then_some(name)
        };
        let suggestion = inventory.suggest(signal_for);
        let maker = crate::decoded::excerpt(suggestion.description.as_bytes());
        report.notes.push(format!("# What the device ({maker}) offers to this site:"));
        report.notes.extend(suggestion.point_list().lines().map(str::to_owned));
        report.extra.insert("offered".to_owned(), serde_json::json!(suggestion));
        report
    }
}

impl Client {
    async fn run(self: Arc<Self>, channels: Channels, mut progress: Progress, is_probe: bool) {
        let endpoints = &self.ied.endpoints;
        let mut outage = Outage::new(endpoints);
        for (place, endpoint) in endpoints.iter().enumerate().cycle() {
            let attempt = Device::connect(endpoint, &self.ied.osi);
            let attempt = outage.connect(attempt, &mut progress.timeline, &self.health, &channels);
            let (fault, up_since) = match attempt.await {
                None => break,
                Some(Err(fault)) => (fault, None),
                Some(Ok(device)) => {
                    note_connected(endpoint, &self.health);
                    let connected = device.connected;
                    let mut poller = Poller::new(&self, &channels, device, &mut progress);
                    let failed = tokio::select! {
                        () = channels.stopped() => None,
                        Err(fault) = poller.run(is_probe) => Some(fault),
                    };
                    let Some(fault) = failed else {
                        let _ = tokio::time::timeout(TIME_TO_RELEASE, poller.release()).await;
                        break;
                    };
                    (fault, Some(connected))
                }
            };
            self.owes_backlog.store(self.entry_file.is_some(), Relaxed);
            outage.note_failure(&fault, up_since, &self.health);
            self.has_failed_everywhere.store(place + 1 == endpoints.len(), Relaxed);
        }
        progress.save_entry(&self, progress.last_entry.clone()).await;
    }
}
