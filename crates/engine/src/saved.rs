//! The engine's state as records for the store: two for each asset, by kind and name.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::quality::History;
use super::queue::Waiting;
use super::{Engine, Intake, TimedBy};
use crate::asset::tracked::{SavedAsset, SavedSample};
use crate::asset::{Kind, Tracked};

#[derive(Serialize, Deserialize)]
struct Record {
    asset: SavedAsset,
    signals: BTreeMap<String, History>,
    waiting: Vec<SavedWaiting>,
    gateway_timed: bool,
}

/// A row of channel, time, life, value and flags, because a backlog makes thousands of them.
#[derive(Serialize, Deserialize)]
struct SavedWaiting(String, Timestamp, Span, Option<f64>, u8);

impl SavedWaiting {
    const FROM_WEATHER: u8 = 1;
    const GATEWAY_TIMED: u8 = 2;
    const IMPOSSIBLE: u8 = 4;

    fn new(waiting: &Waiting) -> Self {
        let SavedSample { channel, time, until, value, from_weather } =
            SavedSample::new(&waiting.sample);
        let flags = u8::from(from_weather) * Self::FROM_WEATHER
            + u8::from(waiting.timed_by == TimedBy::Gateway) * Self::GATEWAY_TIMED
            + u8::from(waiting.impossible) * Self::IMPOSSIBLE;
        Self(channel, time, until - time, value, flags)
    }

    fn restore(self, kind: &Kind, arrived: Timestamp) -> Option<Waiting> {
        let Self(channel, time, life, value, flags) = self;
        let has = |flag| flags & flag != 0;
        let (until, from_weather) = (time + life, has(Self::FROM_WEATHER));
        Some(Waiting {
            sample: SavedSample { channel, time, until, value, from_weather }.restore(kind)?,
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

pub const ASSET_RECORD: &str = "asset";
pub const EVENTS_RECORD: &str = "events";

pub fn record_key(section: &str, kind: &Kind, name: &str) -> String {
    format!("{section}/{}/{}", kind.name, name.to_lowercase())
}

impl Engine {
    /// The whole state, with the readings that are still waiting, as keys and JSON texts.
    pub fn save(&self) -> impl Iterator<Item = serde_json::Result<(String, Box<RawValue>)>> {
        self.assets.iter().zip(&self.intakes).flat_map(|(asset, intake)| {
            let records =
                [(ASSET_RECORD, save(asset, intake)), (EVENTS_RECORD, to_raw_value(&asset.events))];
            records
                .map(|(section, value)| Ok((record_key(section, asset.kind, &asset.name), value?)))
        })
    }

    /// Takes over the state of each asset that `fetch` has records of. Readings that were waiting
    /// count as having arrived `now`.
    pub fn restore<'a>(
        &mut self,
        mut fetch: impl FnMut(&str) -> Option<&'a str>,
        now: Timestamp,
    ) -> Result<(), BadRecord> {
        for (asset, intake) in self.assets.iter_mut().zip(&mut self.intakes) {
            let mut find = |section, asset: &Tracked| {
                let key = record_key(section, asset.kind, &asset.name);
                Some((fetch(&key)?, key))
            };
            if let Some((text, key)) = find(EVENTS_RECORD, asset) {
                asset.events =
                    serde_json::from_str(text).map_err(|source| BadRecord { key, source })?;
            }
            if let Some((text, key)) = find(ASSET_RECORD, asset) {
                restore(asset, intake, text, now).map_err(|source| BadRecord { key, source })?;
            }
        }
        self.find_latest();
        self.retire_unread_signals();
        Ok(())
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
        intake.signals.iter().map(|signal| (signal.channel.to_string(), signal.history.clone()));
    to_raw_value(&Record {
        asset: asset.save()?,
        signals: signals.collect(),
        waiting: intake.queue.iter().map(SavedWaiting::new).collect(),
        gateway_timed: intake.gateway_timed,
    })
}

fn restore(
    asset: &mut Tracked,
    intake: &mut Intake,
    text: &str,
    now: Timestamp,
) -> serde_json::Result<()> {
    let record: Record = serde_json::from_str(text)?;
    asset.restore(record.asset)?;
    intake.gateway_timed = record.gateway_timed;
    for (name, history) in record.signals {
        if let Some(signal) = asset.kind.channel(&name).and_then(|channel| intake.signal(&channel))
        {
            signal.history = history;
        }
    }
    for waiting in record.waiting.into_iter().filter_map(|saved| saved.restore(asset.kind, now)) {
        intake.queue.insert(waiting);
    }
    Ok(())
}
