//! What the journal says: all that was done to the engine, so that it can be done again.
//!
//! An entry is a tag and little-endian fields. Readings are frequent, so they are binary and give
//! their point as a number, which an earlier entry of the same generation ties to a signal's name.
//! Names, unlike the engine's indices, stay right when the site file changes before a restart.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, bail};
use bytes::{Buf, BufMut};
use engine::asset::event::Event;
use engine::asset::signal::{Channel, Waveform};
use engine::asset::tracked::released_origin;
use engine::{
    Arrival, DeviceQuality, Engine, EventError, Origin, Reading, Recorded, Signal, TimedBy, Value,
};
use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

/// A length, and a [`Rare`] entry as JSON.
const RARE: u8 = 1;
/// A time, and whether the clock is trusted. It holds for the readings that follow.
const ARRIVAL: u8 = 2;
/// The time of a release.
const RELEASE: u8 = 3;
/// Readings: the point, the timestamp if the tag has [`STAMPED`], and the value.
const NUMBER: u8 = 4;
const INVALID: u8 = 5;
const WAVEFORM: u8 = 6;
const STAMPED: u8 = 0x80;

/// A change to the log of events.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Record(Event),
    Withdraw(String),
}

impl Change {
    /// What [`apply`](Self::apply) would answer.
    pub fn foresee(&self, engine: &Engine) -> Result<Recorded, EventError> {
        match self {
            Self::Record(event) => engine.would_record(event),
            Self::Withdraw(id) => match engine.find_event(id) {
                Some((_, event)) if event.withdrawn => Ok(Recorded::Repeat),
                Some(_) => Ok(Recorded::New),
                None => Err(EventError::UnknownId(id.clone())),
            },
        }
    }

    pub fn apply(&self, engine: &mut Engine) -> Result<Recorded, EventError> {
        match self {
            Self::Record(event) => engine.record(event.clone()),
            Self::Withdraw(id) => engine.withdraw(id),
        }
    }

    pub(super) fn has_been_made(&self, engine: &Engine) -> bool {
        self.foresee(engine) == Ok(Recorded::Repeat)
    }

    /// Gives an event its asset's present name.
    pub(super) fn follow(&mut self, moved: &Moved, engine: &Engine) {
        if let Self::Record(event) = self
            && let Some(asset) = asset_once_named(&event.asset, moved, engine)
        {
            event.asset = engine.assets().0[asset].name.to_string();
        }
    }
}

/// The earlier names, in lower case, of the assets that have just been renamed.
pub(super) type Moved = [(String, usize)];

fn asset_once_named(name: &str, moved: &Moved, engine: &Engine) -> Option<usize> {
    let name = name.to_lowercase();
    let renamed = moved.iter().find(|(earlier, _)| *earlier == name);
    renamed.map(|(_, asset)| *asset).or_else(|| engine.catalogue().asset(&name).ok())
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Rare {
    Point {
        number: u32,
        signal: String,
        #[serde(flatten)]
        attributes: Attributes,
    },
    /// The assets that releases pass over from here on.
    Held(Vec<String>),
    ClockStep(Span),
    Change(Change),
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
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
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
        };
        out.put_u8(if stamped { tag | STAMPED } else { tag });
        out.put_u32_le(point);
        if stamped {
            out.put_i64_le(reading.time.0);
        }
        match &reading.value {
            Value::Number(number) => out.put_f64_le(*number),
            Value::Invalid => {}
            Value::Waveform(waveform) => {
                out.put_f64_le(waveform.sample_rate_hz);
                for samples in [&waveform.current_ma, &waveform.voltage_kv] {
                    out.put_u64_le(samples.len() as u64);
                    samples.iter().for_each(|sample| out.put_f64_le(*sample));
                }
            }
        }
    }

    pub fn release(&mut self, engine: &Engine, now: Timestamp, held: &[usize]) {
        if held != self.held {
            let assets = held.iter().filter_map(|&asset| engine.assets().0.get(asset));
            self.write_rare(&Rare::Held(assets.map(|asset| asset.name.to_string()).collect()));
            self.held = held.to_vec();
        }
        self.release = Some(now);
    }

    pub fn clock_step(&mut self, step: Span) {
        self.write_rare(&Rare::ClockStep(step));
    }

    pub fn change(&mut self, change: &Change) {
        self.write_rare(&Rare::Change(change.clone()));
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
        self.write_rare(&Rare::Point {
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

    fn write_rare(&mut self, entry: &Rare) {
        self.write_release();
        // Plain data with string keys always serialises.
        let text = serde_json::to_vec(entry).unwrap_or_default();
        self.bytes.put_u8(RARE);
        self.bytes.put_u64_le(text.len() as u64);
        self.bytes.extend(text);
    }
}

/// Does the entries of one generation again.
pub struct Rerun<'a> {
    engine: &'a mut Engine,
    moved: &'a Moved,
    points: HashMap<u32, (Signal, Attributes)>,
    held: Vec<usize>,
    /// The gateway's time, as far as the entries have come.
    pub arrival: Arrival,
    /// Confirmed changes that the site, as it is now, has no place for.
    pub unplaced: Vec<Change>,
}

impl<'a> Rerun<'a> {
    pub fn new(engine: &'a mut Engine, moved: &'a Moved, time: Timestamp) -> Self {
        let arrival = Arrival { time, clock_is_trusted: false };
        Self {
            engine,
            moved,
            points: HashMap::new(),
            held: Vec::new(),
            arrival,
            unplaced: Vec::new(),
        }
    }

    pub fn apply(&mut self, mut bytes: &[u8]) -> anyhow::Result<()> {
        while let Ok(tag) = bytes.try_get_u8() {
            match tag {
                RARE => self.apply_rare(serde_json::from_slice(counted(&mut bytes, 1)?)?),
                ARRIVAL => {
                    self.arrival.time = Timestamp(bytes.try_get_i64_le()?);
                    self.arrival.clock_is_trusted = bytes.try_get_u8()? != 0;
                }
                RELEASE => {
                    let now = Timestamp(bytes.try_get_i64_le()?);
                    self.engine.release(now, |asset| self.held.binary_search(&asset).is_ok());
                }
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

    fn apply_rare(&mut self, entry: Rare) {
        match entry {
            Rare::Point { number, signal, attributes } => {
                let signal = signal.rsplit_once('.').and_then(|(asset, channel)| {
                    let asset = self.asset(asset)?;
                    let channel = self.engine.assets().0[asset].kind.channel(channel)?;
                    Some(Signal { asset, channel })
                });
                self.points.extend(signal.map(|signal| (number, (signal, attributes))));
            }
            Rare::Held(names) => {
                self.held = names.iter().filter_map(|name| self.asset(name)).collect();
                self.held.sort_unstable();
            }
            Rare::ClockStep(step) => {
                self.engine.follow_clock_step(step);
                self.arrival.time = self.arrival.time + step;
            }
            Rare::Change(mut change) => {
                change.follow(self.moved, self.engine);
                if change.apply(self.engine).is_err() {
                    self.unplaced.push(change);
                }
            }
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
