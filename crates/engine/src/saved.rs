//! The engine's state as records for the store: up to three for each asset, by kind and name.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use super::quality::SignalRecord;
use super::queue::Waiting;
use super::repair::repair;
use super::{Engine, Intake, Origin, TimedBy};
use crate::asset::event::EventLog;
use crate::asset::tracked::{SavedAsset, SavedSample};
use crate::asset::{Kind, Tracked};

#[derive(Serialize, Deserialize)]
struct Record {
    asset: SavedAsset,
    signals: BTreeMap<String, SignalRecord>,
    waiting: Vec<SavedWaiting>,
    gateway_timed: bool,
}

/// A row of channel, time, validity, value and flags, because a backlog makes thousands of them.
#[derive(Serialize, Deserialize)]
struct SavedWaiting(String, Timestamp, Span, Option<f64>, u8);

impl SavedWaiting {
    const FROM_WEATHER: u8 = 1;
    const GATEWAY_TIMED: u8 = 2;
    const IMPOSSIBLE: u8 = 4;
    /// Release 0.1.0 sets neither of these.
    const MONITOR: u8 = 8;
    const LABORATORY: u8 = 16;

    fn new(waiting: &Waiting) -> Self {
        let SavedSample { channel, time, until, value, from_weather, origin } =
            SavedSample::new(&waiting.sample);
        let flags = u8::from(from_weather) * Self::FROM_WEATHER
            + u8::from(waiting.timed_by == TimedBy::Gateway) * Self::GATEWAY_TIMED
            + u8::from(waiting.impossible) * Self::IMPOSSIBLE
            + if origin == Some(Origin::Laboratory) { Self::LABORATORY } else { Self::MONITOR };
        Self(channel, time, until - time, value, flags)
    }

    fn restore(self, kind: &Kind, arrived: Timestamp) -> Option<Waiting> {
        let Self(channel, time, valid_for, value, flags) = self;
        let has = |flag| flags & flag != 0;
        let until = time + valid_for;
        let from_weather = has(Self::FROM_WEATHER);
        let origin = has(Self::LABORATORY)
            .then_some(Origin::Laboratory)
            .or(has(Self::MONITOR).then_some(Origin::Monitor));
        Some(Waiting {
            sample: SavedSample { channel, time, until, value, from_weather, origin }
                .restore(kind)?,
            arrived,
            timed_by: if has(Self::GATEWAY_TIMED) { TimedBy::Gateway } else { TimedBy::Source },
            impossible: has(Self::IMPOSSIBLE),
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the record {key:?} cannot be read: {source}")]
pub struct BadRecord {
    pub key: String,
    source: serde_json::Error,
}

/// A record that was restored without the fields that could not be read.
#[derive(Clone, Debug)]
pub struct RepairedRecord {
    pub key: String,
    /// JSON pointers, such as `/asset/model/heat`.
    pub lost_fields: Vec<String>,
}

pub const ASSET_RECORD: &str = "asset";
pub const ALARMS_RECORD: &str = "alarms";
pub const EVENTS_RECORD: &str = "events";

pub fn record_key(section: &str, kind: &Kind, name: &str) -> String {
    format!("{section}/{}/{}", kind.name, name.to_lowercase())
}

impl Engine {
    /// The whole state, with the readings that are still waiting, as keys and JSON texts.
    pub fn save(&self) -> impl Iterator<Item = serde_json::Result<(String, Box<RawValue>)>> {
        self.assets.iter().zip(&self.intakes).zip(&self.alarms).flat_map(
            |((asset, intake), alarms)| {
                let records = [
                    (ASSET_RECORD, save(asset, intake)),
                    (EVENTS_RECORD, to_raw_value(&asset.events)),
                ];
                let alarms = (!alarms.is_empty()).then(|| (ALARMS_RECORD, to_raw_value(alarms)));
                (records.into_iter().chain(alarms)).map(|(section, value)| {
                    Ok((record_key(section, asset.kind, &asset.name), value?))
                })
            },
        )
    }

    /// Takes over the state of each asset that `fetch` has records of. Readings that were waiting
    /// count as having arrived `now`.
    pub fn restore<'a>(
        &mut self,
        mut fetch: impl FnMut(&str) -> Option<&'a str>,
        now: Timestamp,
    ) -> Result<(), BadRecord> {
        let parts = self.assets.iter_mut().zip(&mut self.intakes).zip(&mut self.alarms);
        for ((asset, intake), alarms) in parts {
            let mut find = |section, asset: &Tracked| {
                let key = record_key(section, asset.kind, &asset.name);
                Some((fetch(&key)?, key))
            };
            if let Some((text, key)) = find(EVENTS_RECORD, asset) {
                let load = |record: &Value| EventLog::deserialize(record);
                asset.events = match serde_json::from_str(text) {
                    Ok(events) => events,
                    Err(source) => {
                        let blank = Ok(Value::Array(Vec::new()));
                        load_repaired(
                            BadRecord { key, source },
                            text,
                            blank,
                            load,
                            &mut self.repaired,
                        )?
                    }
                };
            }
            if let Some((text, key)) = find(ALARMS_RECORD, asset) {
                *alarms = serde_json::from_str(text).map_err(|source| BadRecord { key, source })?;
                self.alarm_sequence = self.alarm_sequence.max(alarms.last_sequence());
            }
            if let Some((text, key)) = find(ASSET_RECORD, asset) {
                let load = |record| restore(asset.clone(), intake.clone(), record, now);
                (*asset, *intake) = match serde_json::from_str(text).and_then(load) {
                    Ok(restored) => restored,
                    Err(source) => {
                        let blank = save(asset, intake).and_then(serde_json::to_value);
                        let load = |record: &Value| Record::deserialize(record).and_then(load);
                        load_repaired(
                            BadRecord { key, source },
                            text,
                            blank,
                            load,
                            &mut self.repaired,
                        )?
                    }
                };
            }
        }
        self.find_latest();
        self.retire_unread_signals();
        Ok(())
    }

    /// The records that [`restore`](Self::restore) could read only in part.
    pub fn repaired(&self) -> &[RepairedRecord] {
        &self.repaired
    }

    /// In a site with sources, a signal that none of them delivers has been taken out of the file.
    fn retire_unread_signals(&mut self) {
        if self.intakes.iter().flat_map(|intake| &intake.signals).any(|signal| signal.expected) {
            for (asset, intake) in self.assets.iter_mut().zip(&self.intakes) {
                let unread = intake.signals.iter().filter(|signal| !signal.expected);
                unread.for_each(|signal| asset.retire(&signal.channel));
            }
        }
    }
}

fn save(asset: &Tracked, intake: &Intake) -> serde_json::Result<Box<RawValue>> {
    let signals =
        intake.signals.iter().map(|signal| (signal.channel.to_string(), signal.record.clone()));
    to_raw_value(&Record {
        asset: asset.save()?,
        signals: signals.collect(),
        waiting: intake.queue.iter().map(SavedWaiting::new).collect(),
        gateway_timed: intake.gateway_timed,
    })
}

/// Loads all that is readable of a record. One with nothing readable stays a [`BadRecord`].
fn load_repaired<T>(
    bad: BadRecord,
    text: &str,
    blank: serde_json::Result<Value>,
    load: impl Fn(&Value) -> serde_json::Result<T>,
    repaired: &mut Vec<RepairedRecord>,
) -> Result<T, BadRecord> {
    let (Ok(blank), Ok(stored)) = (blank, serde_json::from_str(text)) else { return Err(bad) };
    let (record, lost_fields) = repair(blank, &stored, |record| load(record).is_ok());
    match load(&record) {
        Ok(loaded) if lost_fields != [""] => {
            repaired.push(RepairedRecord { key: bad.key, lost_fields });
            Ok(loaded)
        }
        _ => Err(bad),
    }
}

fn restore(
    mut asset: Tracked,
    mut intake: Intake,
    record: Record,
    now: Timestamp,
) -> serde_json::Result<(Tracked, Intake)> {
    asset.restore(record.asset)?;
    intake.gateway_timed = record.gateway_timed;
    for (name, saved) in record.signals {
        if let Some(signal) = asset.kind.channel(&name).and_then(|channel| intake.signal(&channel))
        {
            signal.record = saved;
        }
    }
    for waiting in record.waiting.into_iter().filter_map(|saved| saved.restore(asset.kind, now)) {
        intake.queue.insert(waiting);
    }
    Ok((asset, intake))
}
