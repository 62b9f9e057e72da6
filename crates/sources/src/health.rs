//! What a source has seen and what has gone wrong with it, for logs, metrics and the probe.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use engine::Value;
use serde::Serialize;

use super::sighting::{Cause, Fault, Raw, Sighting};
use super::{Incoming, lock};
use crate::settings::point::Target;

/// A cause that keeps coming is logged this seldom. Its counter misses nothing.
const LOG_EVERY: Duration = Duration::from_secs(600);

#[derive(Clone, Debug, Serialize)]
pub struct SourceHealth {
    pub name: String,
    pub protocol: &'static str,
    /// Without any credentials.
    pub address: String,
    pub up: bool,
    pub connections: u64,
    /// Messages received, or polls answered.
    pub deliveries: u64,
    /// Counts by a fixed word for the cause.
    pub errors: BTreeMap<&'static str, u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
    pub points: Vec<PointHealth>,
}

#[derive(Clone, Debug, Serialize)]
pub struct PointHealth {
    pub signal: String,
    /// Its topic and field, or its table and address.
    pub origin: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_raw: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
}

pub struct PointRecord {
    pub target: Target,
    pub origin: String,
    pub last: Option<Sighting>,
}

pub struct Record {
    /// Its `points` stay empty: they are put into words only when somebody asks.
    pub summary: SourceHealth,
    pub points: Vec<PointRecord>,
    logged: BTreeMap<Cause, Instant>,
    /// Whether the last word in the log was that the source is up.
    logged_up: bool,
}

/// One source's [`Record`], written by its task and read from any thread.
#[derive(Clone)]
pub struct Monitor(Arc<Mutex<Record>>);

impl Monitor {
    pub fn new<'a>(
        name: &str,
        protocol: &'static str,
        address: String,
        causes: &[Cause],
        points: impl Iterator<Item = (&'a Target, String)>,
    ) -> Self {
        let summary = SourceHealth {
            name: name.to_owned(),
            protocol,
            address,
            up: false,
            connections: 0,
            deliveries: 0,
            // A counter that starts at 0 lets Prometheus see its first rise.
            errors: causes.iter().map(|cause| (cause.name(), 0)).collect(),
            last_error: None,
            points: Vec::new(),
        };
        let points = points
            .map(|(target, origin)| PointRecord { target: target.clone(), origin, last: None })
            .collect();
        let record = Record { summary, points, logged: BTreeMap::new(), logged_up: false };
        Self(Arc::new(Mutex::new(record)))
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        lock(&self.0)
    }

    pub fn health(&self, with_points: bool) -> SourceHealth {
        let record = self.record();
        let point = |PointRecord { target, origin, last }: &PointRecord| PointHealth {
            signal: target.name.clone(),
            origin: origin.clone(),
            last_raw: last.as_ref().and_then(|last| last.raw.as_ref()).map(Raw::to_string),
            last_error: last.as_ref().and_then(Sighting::problem),
        };
        let points = record.points.iter().filter(|_| with_points).map(point).collect();
        SourceHealth { points, ..record.summary.clone() }
    }
}

impl Record {
    pub fn note_up(&mut self) {
        self.summary.up = true;
        if !std::mem::replace(&mut self.logged_up, true) {
            let SourceHealth { name, address, .. } = &self.summary;
            tracing::info!(source = name, "reading from {address}");
        }
    }

    pub fn note_down(&mut self, fault: &Fault) {
        self.summary.up = false;
        if self.note_fault(fault, 1) {
            self.logged_up = false;
        }
    }

    /// Counts a fault `times`, and returns whether it was logged.
    pub fn note_fault(&mut self, Fault { cause, detail }: &Fault, times: u64) -> bool {
        let count = self.summary.errors.entry(cause.name()).or_default();
        *count = count.saturating_add(times);
        let due = self.logged.get(cause).is_none_or(|logged| logged.elapsed() >= LOG_EVERY);
        if due {
            self.logged.insert(*cause, Instant::now());
            tracing::warn!(source = self.summary.name, cause = cause.name(), count, "{detail}");
        }
        self.summary.last_error = Some(detail.clone());
        due
    }

    /// Notes the sightings of one message or poll, and returns the readings among them.
    pub fn note_delivery(&mut self, sightings: &mut Vec<Sighting>) -> Vec<Incoming> {
        self.summary.deliveries += 1;
        self.note_sightings(sightings)
    }

    pub fn note_sightings(&mut self, sightings: &mut Vec<Sighting>) -> Vec<Incoming> {
        let mut readings = Vec::with_capacity(sightings.len());
        for sighting in sightings.drain(..) {
            let Some(PointRecord { target, origin, last }) = self.points.get_mut(sighting.point)
            else {
                continue;
            };
            readings.extend(sighting.value.clone().map(|value: Value| Incoming {
                signal: target.signal.clone(),
                time: sighting.time,
                value,
                life: sighting.life.or(target.stale_after),
            }));
            let fault = (sighting.fault.as_ref()).map(|fault| {
                fault.cause.because(format!("{} ({origin}): {}", target.name, fault.detail))
            });
            *last = Some(sighting);
            if let Some(fault) = fault {
                self.note_fault(&fault, 1);
            }
        }
        readings
    }
}
