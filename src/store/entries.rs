//! What the journal says: all that was done to the engine, so that it can be done again.
//!
//! An entry is a tag and little-endian fields. Readings are frequent, so they are binary and give
//! their point as a number, which an earlier entry of the same generation ties to a signal's name.
//! Names, unlike the engine's indices, stay right when the site file changes before a restart.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, bail};
use bytes::{Buf, BufMut};
use engine::alarm::AlarmUpdate;
use engine::asset::signal::{Channel, Waveform};
use engine::asset::tracked::released_origin;
use engine::{Arrival, DeviceQuality, Engine, Origin, Reading, Signal, TimedBy, Value};
use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

use super::change::{Change, Renamed, asset_once_named};

/// A length, and a [`JsonEntry`] entry as JSON.
const JSON: u8 = 1;
/// A time, and whether the clock is trusted. It holds for the readings that follow.
const ARRIVAL: u8 = 2;
/// The time of a release.
const RELEASE: u8 = 3;
/// Readings: the point, the timestamp if the tag has [`STAMPED`], and the value.
const NUMBER: u8 = 4;
const INVALID: u8 = 5;
const WAVEFORM: u8 = 6;
/// A length, and the strokes as JSON.
const STROKES: u8 = 7;
const FORECAST: u8 = 8;
/// The end of a delivery whose readings are applied at once.
const END_OF_DELIVERY: u8 = 9;
const STAMPED: u8 = 0x80;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum JsonEntry {
    Point {
        number: u32,
        signal: String,
        #[serde(flatten)]
        attributes: Attributes,
    },
    /// The assets that releases pass over from here on.
    Held(Vec<String>),
    ClockStep(Span),
    /// A change that takes effect here.
    Change(Change),
    /// A change that takes effect at the next `Commit`, or else at the end of the journal. Readings
    /// go on while it is being synced, and this keeps their order exact.
    Proposal(Change),
    Commit,
    Alarms(AlarmUpdate),
}

/// Entries that go to the disk together.
#[derive(Default)]
pub struct Batch {
    pub(super) entries: Vec<u8>,
    /// The changes among them, for their second copy.
    pub(super) changes: Vec<u8>,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.entries.len() + self.changes.len()
    }

    pub fn extend(&mut self, later: Self) {
        self.entries.extend(later.entries);
        self.changes.extend(later.changes);
    }
}

/// What the readings of one point have in common.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Attributes {
    #[serde(rename = "life")]
    valid_for: Option<Span>,
    #[serde(default)]
    quality: DeviceQuality,
    /// Absent from journals of release 0.1.0.
    #[serde(default)]
    origin: Option<Origin>,
}

/// Writes the entries of one generation.
#[derive(Default)]
pub struct Entries {
    bytes: Vec<u8>,
    changes: Vec<u8>,
    /// For each asset, its points and their numbers.
    points: Vec<Vec<(Channel, Attributes, u32)>>,
    point_count: u32,
    arrival: Option<Arrival>,
    held: Vec<usize>,
    /// Of releases with nothing between them only the last is written, so an idle site writes none.
    release: Option<Timestamp>,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The entries since the last call.
    pub fn take(&mut self) -> Batch {
        Batch {
            entries: std::mem::take(&mut self.bytes),
            changes: std::mem::take(&mut self.changes),
        }
    }

    /// A reading that the gateway timed must have the time of its arrival.
    pub fn offer(&mut self, engine: &Engine, reading: &Reading, arrival: Arrival) {
        self.write_release();
        let point = self.point(engine, reading);
        let out = &mut self.bytes;
        if self.arrival.replace(arrival) != Some(arrival) {
            out.put_u8(ARRIVAL);
            out.put_i64_le(arrival.time.0);
            out.put_u8(arrival.clock_is_trusted.into());
        }
        let stamped = reading.timed_by == TimedBy::Source;
        let tag = match reading.value {
            Value::Number(_) => NUMBER,
            Value::Invalid => INVALID,
            Value::Waveform(_) => WAVEFORM,
            Value::Strokes(_) => STROKES,
            Value::Forecast(_) => FORECAST,
        };
        out.put_u8(if stamped { tag | STAMPED } else { tag });
        out.put_u32_le(point);
        if stamped {
            out.put_i64_le(reading.time.0);
        }
        match &reading.value {
            Value::Number(number) => out.put_f64_le(*number),
            Value::Invalid => {}
            Value::Strokes(strokes) => {
                let text = serde_json::to_vec(&**strokes).unwrap_or_else(|_| b"[]".into());
                out.put_u64_le(text.len() as u64);
                out.put_slice(&text);
            }
            Value::Forecast(points) => {
                out.put_u32_le(points.len() as u32);
                for (time, value) in points.iter() {
                    out.put_i64_le(time.0);
                    out.put_f64_le(*value);
                }
            }
            Value::Waveform(waveform) => {
                out.put_f64_le(waveform.sample_rate_hz);
                for samples in [&waveform.current_ma, &waveform.voltage_kv] {
                    out.put_u64_le(samples.len() as u64);
                    samples.iter().for_each(|sample| out.put_f64_le(*sample));
                }
            }
        }
    }

    pub fn end_delivery(&mut self) {
        self.bytes.put_u8(END_OF_DELIVERY);
    }

    pub fn release(&mut self, engine: &Engine, now: Timestamp, held: &[usize]) {
        if held != self.held {
            let assets = held.iter().filter_map(|&asset| engine.assets().get(asset));
            self.write_json(&JsonEntry::Held(assets.map(|asset| asset.name.to_string()).collect()));
            self.held = held.to_vec();
        }
        self.release = Some(now);
    }

    pub fn clock_step(&mut self, step: Span) {
        self.write_json(&JsonEntry::ClockStep(step));
    }

    pub fn alarms(&mut self, update: &AlarmUpdate) {
        self.write_json(&JsonEntry::Alarms(update.clone()));
    }

    /// Writes a change that is applied before anything else is.
    pub fn change(&mut self, change: &Change) {
        self.propose(change);
        self.commit();
    }

    /// Writes a change that is applied at the next [`commit`](Self::commit).
    pub fn propose(&mut self, change: &Change) {
        self.write_json(&JsonEntry::Proposal(change.clone()));
        put_json(&mut self.changes, &JsonEntry::Change(change.clone()));
    }

    pub fn commit(&mut self) {
        self.write_json(&JsonEntry::Commit);
    }

    fn point(&mut self, engine: &Engine, reading: &Reading) -> u32 {
        let &Reading { ref signal, valid_for, quality, origin, .. } = reading;
        let attributes = Attributes { valid_for, quality, origin: Some(origin) };
        if self.points.len() <= signal.asset {
            self.points.resize_with(signal.asset + 1, Vec::new);
        }
        let points = &mut self.points[signal.asset];
        if let Some(known) =
            points.iter().find(|known| known.0 == signal.channel && known.1 == attributes)
        {
            return known.2;
        }
        let number = self.point_count;
        self.point_count += 1;
        points.push((signal.channel.clone(), attributes, number));
        self.write_json(&JsonEntry::Point {
            number,
            signal: engine.catalogue().name(signal),
            attributes,
        });
        number
    }

    fn write_release(&mut self) {
        if let Some(now) = self.release.take() {
            self.bytes.put_u8(RELEASE);
            self.bytes.put_i64_le(now.0);
        }
    }

    fn write_json(&mut self, entry: &JsonEntry) {
        self.write_release();
        put_json(&mut self.bytes, entry);
    }
}

fn put_json(out: &mut Vec<u8>, entry: &JsonEntry) {
    // Plain data with string keys always serialises.
    let text = serde_json::to_vec(entry).unwrap_or_default();
    out.put_u8(JSON);
    out.put_u64_le(text.len() as u64);
    out.extend(text);
}

/// Applies the entries of one generation to an engine.
pub struct JournalReplay<'a> {
    engine: &'a mut Engine,
    moved: &'a Renamed,
    points: HashMap<u32, (Signal, Attributes)>,
    held: Vec<usize>,
    proposal: Option<Change>,
    /// The gateway's time, as far as the entries have come.
    pub arrival: Arrival,
    /// Confirmed changes that the site, as it is now, has no place for.
    pub unplaced: Vec<Change>,
}

impl<'a> JournalReplay<'a> {
    pub fn new(engine: &'a mut Engine, moved: &'a Renamed, time: Timestamp) -> Self {
        let arrival = Arrival { time, clock_is_trusted: false };
        Self {
            engine,
            moved,
            points: HashMap::new(),
            held: Vec::new(),
            proposal: None,
            arrival,
            unplaced: Vec::new(),
        }
    }

    pub fn apply(&mut self, mut bytes: &[u8]) -> anyhow::Result<()> {
        while let Ok(tag) = bytes.try_get_u8() {
            match tag {
                JSON => self.apply_json(serde_json::from_slice(counted(&mut bytes, 1)?)?),
                ARRIVAL => {
                    self.arrival.time = Timestamp(bytes.try_get_i64_le()?);
                    self.arrival.clock_is_trusted = bytes.try_get_u8()? != 0;
                }
                RELEASE => {
                    let now = Timestamp(bytes.try_get_i64_le()?);
                    self.engine.release(now, |asset| self.held.binary_search(&asset).is_ok());
                }
                END_OF_DELIVERY => _ = self.engine.end_delivery(),
                _ => self.apply_reading(tag, &mut bytes)?,
            }
        }
        Ok(())
    }

    fn apply_reading(&mut self, tag: u8, bytes: &mut &[u8]) -> anyhow::Result<()> {
        let point = bytes.try_get_u32_le()?;
        let (time, timed_by) = match tag & STAMPED {
            0 => (self.arrival.time, TimedBy::Gateway),
            _ => (Timestamp(bytes.try_get_i64_le()?), TimedBy::Source),
        };
        let value = match tag & !STAMPED {
            NUMBER => Value::Number(bytes.try_get_f64_le()?),
            INVALID => Value::Invalid,
            WAVEFORM => Value::Waveform(Arc::new(Waveform {
                sample_rate_hz: bytes.try_get_f64_le()?,
                current_ma: samples(bytes)?,
                voltage_kv: samples(bytes)?,
            })),
            STROKES => Value::Strokes(serde_json::from_slice::<Vec<_>>(counted(bytes, 1)?)?.into()),
            FORECAST => {
                let count = bytes.try_get_u32_le()?;
                let point =
                    |_| anyhow::Ok((Timestamp(bytes.try_get_i64_le()?), bytes.try_get_f64_le()?));
                Value::Forecast(Arc::new((0..count).map(point).collect::<Result<_, _>>()?))
            }
            _ => bail!("an entry has the unknown tag {tag}"),
        };
        if let Some((signal, attributes)) = self.points.get(&point).cloned() {
            let Attributes { valid_for, quality, origin } = attributes;
            let origin = origin.or(valid_for.map(released_origin)).unwrap_or_default();
            let reading = Reading { signal, time, timed_by, value, valid_for, quality, origin };
            // The engine counts a rejection, as it did the first time.
            let _ = self.engine.offer(&reading, self.arrival);
        }
        Ok(())
    }

    fn apply_json(&mut self, entry: JsonEntry) {
        match entry {
            JsonEntry::Point { number, signal, attributes } => {
                let signal = signal.rsplit_once('.').and_then(|(asset, channel)| {
                    let asset = self.asset(asset)?;
                    let channel = self.engine.assets()[asset].kind.channel(channel)?;
                    Some(Signal { asset, channel })
                });
                self.points.extend(signal.map(|signal| (number, (signal, attributes))));
            }
            JsonEntry::Held(names) => {
                self.held = names.iter().filter_map(|name| self.asset(name)).collect();
                self.held.sort_unstable();
            }
            JsonEntry::ClockStep(step) => {
                self.engine.follow_clock_step(step);
                self.arrival.time = self.arrival.time + step;
            }
            JsonEntry::Change(change) => self.apply_change(change),
            JsonEntry::Proposal(change) => {
                self.commit();
                self.proposal = Some(change);
            }
            JsonEntry::Alarms(update) => {
                if let Some(asset) = self.asset(&update.asset) {
                    self.engine.update_alarms(asset, update);
                }
            }
            JsonEntry::Commit => self.commit(),
        }
    }

    /// Applies the change that has been proposed, if there is one.
    pub fn commit(&mut self) {
        if let Some(change) = self.proposal.take() {
            self.apply_change(change);
        }
    }

    fn apply_change(&mut self, mut change: Change) {
        change.follow(self.moved, self.engine);
        if change.apply(self.engine).is_err() {
            self.unplaced.push(change);
        }
    }

    fn asset(&self, name: &str) -> Option<usize> {
        asset_once_named(name, self.moved, self.engine)
    }
}

/// Takes a count, and that many items of `size` bytes.
fn counted<'a>(bytes: &mut &'a [u8], size: usize) -> anyhow::Result<&'a [u8]> {
    let length = usize::try_from(bytes.try_get_u64_le()?)?.saturating_mul(size);
    bytes.split_off(..length).context("an entry is cut short")
}

fn samples(bytes: &mut &[u8]) -> anyhow::Result<Vec<f64>> {
    Ok(counted(bytes, 8)?.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
}
