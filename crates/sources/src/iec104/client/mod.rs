//! The client's task: it keeps a connection to one RTU, and hands its values over.

pub mod session;
pub mod settings;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use engine::{Engine, Signal};
use session::{ClientSession, UnusedObjects};
use settings::RtuSettings;

use super::link::Role;
use super::transport::Transport;
use crate::decoded::{Cause, Fault};
use crate::health::SharedHealth;
use crate::probe::{self, SourceReport};
use crate::protocol::{Link, Purpose, StartContext};
use crate::scada::endpoint::Endpoint;
use crate::scada::reconnect::{Outage, note_connected};
use crate::scada::timeline::Timeline;
use crate::task::Channels;
use crate::{Incoming, lock, wall_clock};

const CAUSES: [Cause; 8] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::Malformed,
    Cause::Sequence,
    Cause::InvalidValue,
    Cause::Unmatched,
    Cause::BadTime,
];
const REPEAT_EVERY: Duration = Duration::from_secs(1);

struct Client {
    rtu: Arc<RtuSettings>,
    health: SharedHealth,
    signals: Vec<Signal>,
    /// The RTU has sent time tags, so it may have kept changes that it has not yet handed over.
    owes_backlog: AtomicBool,
    /// The RTU has been interrogated, or each of its addresses has failed.
    has_been_tried: AtomicBool,
    /// Present in a probe.
    unused: Option<Mutex<UnusedObjects>>,
}

pub fn start(rtu: &Arc<RtuSettings>, context: &mut StartContext) -> Arc<dyn Link> {
    let points = rtu.points.iter().map(|point| (&point.target, point.origin()));
    let address = rtu.endpoints[0].to_string();
    let client = Arc::new(Client {
        rtu: rtu.clone(),
        health: SharedHealth::new(&rtu.name, "iec104", address, &CAUSES, points),
        signals: rtu.points.iter().map(|point| point.target.signal.clone()).collect(),
        owes_backlog: AtomicBool::new(false),
        has_been_tried: AtomicBool::new(false),
        unused: matches!(context.purpose, Purpose::Probe { .. }).then(Mutex::default),
    });
    let timeline = Timeline::new(rtu.points.len(), context.engine.latest());
    context.tasks.spawn(client.clone().run(context.channels.clone(), timeline));
    client
}

impl Link for Client {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn owed_backlog(&self) -> &[Signal] {
        if self.owes_backlog.load(Relaxed) { &self.signals } else { &[] }
    }

    /// A point that no interrogation gives may still come by itself, so the probe waits for it.
    fn is_probed(&self, waited: Duration, limit: Duration) -> bool {
        let is_complete = self.health.record().has_every_value_or_failed();
        waited >= limit || is_complete && self.has_been_tried.load(Relaxed)
    }

    fn probe_report(&self, engine: &Engine) -> SourceReport {
        let mut report = probe::report(engine, &self.health);
        let summary = self.health.snapshot(false);
        if summary.errors.get(Cause::BadTime.name()) > Some(&0) {
            report.notes.push("Some time tags cannot be used; check `timezone`.".to_owned());
        }
        let unused = self.unused.as_ref().map(|unused| lock(unused).clone()).unwrap_or_default();
        let mut rows = Vec::new();
        let mut objects = Vec::new();
        for ((station, address), (type_id, value)) in unused {
            let shown = value.map_or("-".to_owned(), |value| model::units::with_unit(value, ""));
            rows.push(vec![station.to_string(), address.to_string(), type_id.to_string(), shown]);
            objects.push(serde_json::json!({
                "station": station, "address": address, "type": type_id, "value": value,
            }));
        }
        if !rows.is_empty() {
            report.table = Some((&["station", "unused address", "type", "value"], rows));
            report.extra.insert("unused".to_owned(), objects.into());
        }
        report
    }
}

impl Client {
    async fn run(self: Arc<Self>, channels: Channels, mut timeline: Timeline) {
        let endpoints = &self.rtu.endpoints;
        let mut outage = Outage::new(endpoints);
        for (place, endpoint) in endpoints.iter().enumerate().cycle() {
            let attempt = endpoint.open(self.rtu.connect_timeout);
            let attempt = outage.connect(attempt, &mut timeline, &self.health, &channels);
            let Some(opened) = attempt.await else { return };
            let mut up_since = None;
            let fault = match opened {
                Err(fault) => fault,
                Ok(stream) => {
                    let mut transport = Transport::new(stream, Role::Client, self.rtu.link);
                    let mut session = ClientSession::new(&self.rtu, Instant::now());
                    session.unused = self.unused.as_ref().map(|_| UnusedObjects::new());
                    let ended = self.exchange(
                        &channels,
                        endpoint,
                        &mut transport,
                        &mut session,
                        &mut timeline,
                    );
                    let Err(fault) = ended.await else { return transport.close().await };
                    self.owes_backlog.fetch_or(session.has_time_tags, Relaxed);
                    up_since = session.up_since;
                    fault
                }
            };
            outage.note_failure(&fault, up_since, &self.health);
            self.has_been_tried.fetch_or(place + 1 == endpoints.len(), Relaxed);
        }
    }

    /// Returns `Ok` when the task must stop.
    async fn exchange(
        &self,
        channels: &Channels,
        endpoint: &Endpoint,
        transport: &mut Transport,
        session: &mut ClientSession<'_>,
        timeline: &mut Timeline,
    ) -> Result<(), Fault> {
        let mut stopped = std::pin::pin!(channels.stopped());
        let mut next_repeat = Instant::now() + REPEAT_EVERY;
        loop {
            let now = Instant::now();
            let was_up = session.up_since.is_some();
            let stepped = session.step(&mut transport.link, timeline, now, wall_clock());
            if !was_up && session.up_since.is_some() {
                note_connected(endpoint, &self.health);
            }
            let repeat = now >= next_repeat;
            if repeat {
                next_repeat = now + REPEAT_EVERY;
                session.decoded.extend(timeline.corrections(wall_clock()));
            }
            let readings = self.take_readings(session, timeline, repeat.then_some(now));
            // The acknowledgements wait until the daemon has the readings.
            channels.deliver(readings).await;
            if session.is_caught_up {
                self.owes_backlog.store(false, Relaxed);
                self.has_been_tried.store(true, Relaxed);
            }
            stepped?;
            transport.flush().await?;
            let until = session.deadline().map_or(next_repeat, |due| due.min(next_repeat));
            tokio::select! {
                biased;
                () = &mut stopped => return Ok(()),
                is_open = transport.wait(Some(until)) => if !is_open? {
                    let detail = "the RTU closed the connection; it may admit only another master";
                    return Err(Cause::Connection.because(detail));
                },
            }
        }
    }

    fn take_readings(
        &self,
        session: &mut ClientSession,
        timeline: &mut Timeline,
        repeat_at: Option<Instant>,
    ) -> Vec<Incoming> {
        if let (Some(all), Some(new)) = (&self.unused, &mut session.unused) {
            lock(all).clone_from(new);
        }
        let mut record = self.health.record();
        record.summary.deliveries += std::mem::take(&mut session.messages);
        let mut readings = record.note_points(&mut session.decoded);
        for fault in session.faults.drain(..).chain(timeline.fault.take()) {
            record.note_fault(&fault, 1);
        }
        if let Some(now) = repeat_at.filter(|_| session.up_since.is_some()) {
            readings.extend(record.repeat_held(now));
        }
        readings
    }
}
