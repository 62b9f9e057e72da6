//! What a source has seen and what has gone wrong with it, for logs, metrics and the probe.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use engine::{DeviceQuality, Value};
use model::time::Timestamp;
use serde::Serialize;

use super::{Incoming, lock, wall_clock};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw};
use crate::settings::point::Target;

/// A cause that keeps coming is logged at most this often. It is counted every time.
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
    /// Where the source has the point, such as a topic or an address.
    pub origin: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_raw: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
}

pub struct PointRecord {
    pub target: Target,
    pub origin: String,
    pub last: Option<DecodedPoint>,
    /// The last number that was delivered, unless the device has withdrawn it.
    held: Option<HeldValue>,
}

struct HeldValue {
    number: f64,
    quality: DeviceQuality,
    delivered: Instant,
    /// When it was last repeated, by the gateway's clock.
    repeated: Option<Timestamp>,
}

impl PointRecord {
    fn reading(&self, value: Value, quality: DeviceQuality) -> Incoming {
        Incoming {
            signal: self.target.signal.clone(),
            time: None,
            value,
            valid_for: self.target.stale_after,
            quality,
            origin: self.target.origin,
        }
    }

    fn take_in(&mut self, decoded: &DecodedPoint, now: Instant) -> Option<Incoming> {
        let mut reading = self.reading(decoded.value.clone()?, decoded.quality);
        reading.valid_for = decoded.valid_for.or(reading.valid_for);
        // A change that is dated before the last repeat would be hidden by that repeat, so it is
        // timed on arrival.
        let repeated = self.held.take().and_then(|held| held.repeated);
        reading.time = decoded.time.filter(|&time| Some(time) > repeated);
        if let Value::Number(number) = reading.value {
            let repeated = repeated.filter(|_| reading.time.is_none());
            self.held =
                Some(HeldValue { number, quality: decoded.quality, delivered: now, repeated });
        }
        Some(reading)
    }
}

pub struct HealthRecord {
    /// Its `points` stay empty. [`SharedHealth::snapshot`] fills them on request.
    pub summary: SourceHealth,
    pub points: Vec<PointRecord>,
    logged: BTreeMap<Cause, Instant>,
    /// Whether the latest log line says that the source is up.
    logged_up: bool,
}

/// One source's [`HealthRecord`], written by its task and read from any thread.
#[derive(Clone)]
pub struct SharedHealth(Arc<Mutex<HealthRecord>>);

impl SharedHealth {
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
            .map(|(target, origin)| PointRecord {
                target: target.clone(),
                origin,
                last: None,
                held: None,
            })
            .collect();
        let record = HealthRecord { summary, points, logged: BTreeMap::new(), logged_up: false };
        Self(Arc::new(Mutex::new(record)))
    }

    pub fn record(&self) -> MutexGuard<'_, HealthRecord> {
        lock(&self.0)
    }

    pub fn snapshot(&self, with_points: bool) -> SourceHealth {
        let record = self.record();
        let point = |PointRecord { target, origin, last, .. }: &PointRecord| PointHealth {
            signal: target.name.clone(),
            origin: origin.clone(),
            last_raw: last.as_ref().and_then(|last| last.raw.as_ref()).map(Raw::to_string),
            last_error: last.as_ref().and_then(DecodedPoint::problem),
        };
        let points = record.points.iter().filter(|_| with_points).map(point).collect();
        SourceHealth { points, ..record.summary.clone() }
    }
}

impl HealthRecord {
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

    /// Counts one message or poll, and takes the readings out of its decoded `points`.
    pub fn note_delivery(&mut self, points: &mut Vec<DecodedPoint>) -> Vec<Incoming> {
        self.summary.deliveries += 1;
        self.note_points(points)
    }

    pub fn note_points(&mut self, points: &mut Vec<DecodedPoint>) -> Vec<Incoming> {
        let mut readings = Vec::with_capacity(points.len());
        let now = Instant::now();
        for decoded in points.drain(..) {
            let Some(point) = self.points.get_mut(decoded.point) else { continue };
            readings.extend(point.take_in(&decoded, now));
            let fault = decoded.fault.as_ref().map(|Fault { cause, detail }| {
                cause.because(format!("{} ({}): {detail}", point.target.name, point.origin))
            });
            point.last = Some(decoded);
            if let Some(fault) = fault {
                self.note_fault(&fault, 1);
            }
        }
        readings
    }

    /// For a device that reports only changes: repeats each value that is half-way to being stale.
    /// Call it about once a second while the link is up. Repeating, unlike a long validity, lets a
    /// value go stale while the daemon is down.
    pub fn repeat_held(&mut self, now: Instant) -> Vec<Incoming> {
        let repeat = |point: &mut PointRecord| {
            let held = point.held.as_mut().filter(|_| point.target.can_be_held())?;
            if now < held.delivered + Duration::from(point.target.valid_for) / 2 {
                return None;
            }
            held.delivered = now;
            held.repeated = Some(wall_clock());
            let HeldValue { number, quality, .. } = *held;
            Some(point.reading(Value::Number(number), quality))
        };
        self.points.iter_mut().filter_map(repeat).collect()
    }

    /// Ends the held values when the link is lost, since a change would be missed.
    pub fn end_held(&mut self) -> Vec<Incoming> {
        let end = |point: &mut PointRecord| {
            point.held.take().filter(|_| point.target.can_be_held())?;
            Some(point.reading(Value::Invalid, DeviceQuality::Good))
        };
        self.points.iter_mut().filter_map(end).collect()
    }

    /// Whether the source is up and every point has given a value, or it is down with an error.
    pub fn has_every_value_or_failed(&self) -> bool {
        let has_value =
            |point: &PointRecord| point.last.as_ref().is_some_and(|last| last.value.is_some());
        if self.summary.up {
            self.points.iter().all(has_value)
        } else {
            self.summary.last_error.is_some()
        }
    }
}

#[cfg(test)]
mod tests {
    use engine::asset::signal::Origin;
    use model::time::Span;

    use super::*;
    use crate::testing::{number, site};

    /// A top oil that holds for 100 s, and a laboratory's hydrogen.
    fn health() -> SharedHealth {
        let site = site(
            "[[modbus]]\nname = 'd'\nurl = 'tcp://127.0.0.1'\npoints = [\
             { signal = 'T1.top_oil', input = 0, stale_after = '100s' },\
             { signal = 'T1.h2', input = 1, stale_after = '100s', origin = 'laboratory' }]",
        );
        let points = site.sources.targets().map(|target| (target, String::new()));
        SharedHealth::new("d", "test", String::new(), &[], points)
    }

    fn deliver(record: &mut HealthRecord, point: usize, time: Timestamp) -> Incoming {
        let decoded = DecodedPoint::of(point, Raw::Number(61.0), Value::Number(61.0));
        record.note_delivery(&mut vec![DecodedPoint { time: Some(time), ..decoded }]).remove(0)
    }

    #[test]
    fn a_value_is_held_while_its_link_is_up_but_a_gas_sample_is_not() {
        let health = health();
        let record = &mut health.record();
        let origins = [0, 1].map(|point| deliver(record, point, wall_clock()).origin);
        assert_eq!(origins, [Origin::Monitor, Origin::Laboratory]);
        let start = Instant::now() + Duration::from_secs(50);
        let values =
            |readings: Vec<Incoming>| Vec::from_iter(readings.iter().map(|it| number(&it.value)));
        let repeats =
            [0, 49, 50].map(|after| values(record.repeat_held(start + Duration::from_secs(after))));
        assert_eq!(repeats, [vec![Some(61.0)], vec![], vec![Some(61.0)]]);
        assert_eq!(values(record.end_held()), [None]);
        assert_eq!(record.repeat_held(start + Duration::from_secs(500)), []);
    }

    #[test]
    fn a_repeat_cannot_hide_a_change_from_a_device_whose_clock_is_behind() {
        let health = health();
        let record = &mut health.record();
        let behind = wall_clock() - Span::minutes(10);
        assert_eq!(deliver(record, 0, behind).time, Some(behind));
        record.repeat_held(Instant::now() + Duration::from_secs(50));
        assert_eq!(deliver(record, 0, behind + Span::minutes(1)).time, None);
    }
}
