//! Recording and withdrawing events.

use model::time::Timestamp;

use super::Engine;
use crate::asset::event::{Event, EventKind, EventLog};
use crate::asset::settings::suggestion;

const EARLIEST_EVENT: Timestamp = Timestamp(-2_208_988_800_000);
const MAX_ID_BYTES: usize = 128;
const MAX_AUTHOR_BYTES: usize = 100;
const MAX_NOTE_BYTES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Recorded {
    New,
    /// It had been sent before, and nothing changed.
    Repeat,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum EventError {
    #[error("{0}")]
    Invalid(String),
    #[error("the id {0:?} belongs to a different event; give this one another id")]
    IdTaken(String),
    #[error("no event has the id {0:?}; list the events to find it")]
    UnknownId(String),
    #[error("no sample has the id {0:?}; list the samples to find it")]
    UnknownSample(String),
    #[error("no alarm has the id {0:?}; list the alarms to find it")]
    UnknownAlarm(String),
}

impl Engine {
    pub fn record(&mut self, event: Event) -> Result<Recorded, EventError> {
        let recorded = self.would_record(&event)?;
        if recorded == Recorded::New {
            let index = self.catalogue.asset(&event.asset).map_err(EventError::Invalid)?;
            let asset = &mut self.assets[index];
            asset.put_event(Event { asset: asset.name.to_string(), ..event });
        }
        Ok(recorded)
    }

    /// What [`record`](Self::record) would answer, so that an event can be stored first.
    pub fn would_record(&self, event: &Event) -> Result<Recorded, EventError> {
        let index = self.catalogue.asset(&event.asset).map_err(EventError::Invalid)?;
        if let Some((owner, known)) = self.find_event(&event.id) {
            let same =
                |a: &Event, b: &Event| (a.kind, a.time, a.stage) == (b.kind, b.time, b.stage);
            let repeat = owner == index
                && same(known, event)
                && known.mode == event.mode
                && known.amounts == event.amounts;
            return repeat
                .then_some(Recorded::Repeat)
                .ok_or_else(|| EventError::IdTaken(event.id.clone()));
        }
        self.check_event(index, event).map_err(EventError::Invalid)?;
        Ok(Recorded::New)
    }

    pub fn withdraw(&mut self, id: &str) -> Result<Recorded, EventError> {
        let (index, event) =
            self.find_event(id).ok_or_else(|| EventError::UnknownId(id.to_owned()))?;
        if event.withdrawn {
            return Ok(Recorded::Repeat);
        }
        let withdrawn = Event { withdrawn: true, ..event.clone() };
        self.assets[index].put_event(withdrawn);
        Ok(Recorded::New)
    }

    /// The event with this id, and its asset.
    pub fn find_event(&self, id: &str) -> Option<(usize, &Event)> {
        self.assets.iter().enumerate().find_map(|(index, asset)| {
            Some((index, asset.events.all().iter().find(|event| event.id == id)?))
        })
    }

    fn check_event(&self, index: usize, event: &Event) -> Result<(), String> {
        let asset = &self.assets[index];
        if !(1..=MAX_ID_BYTES).contains(&event.id.len()) || event.id.contains(char::is_control) {
            return Err(format!(
                "an event's id must be 1 to {MAX_ID_BYTES} bytes of printable text"
            ));
        }
        if event.time < EARLIEST_EVENT {
            return Err(format!("{} is before 1900; check the year", event.time));
        }
        check_author(&event.by)?;
        if event.note.len() > MAX_NOTE_BYTES {
            return Err(format!("the note is longer than {MAX_NOTE_BYTES} bytes; shorten it"));
        }
        if asset.events.all().len() >= EventLog::MAX_EVENTS {
            return Err(format!(
                "{} has {} events, which is the limit",
                asset.name,
                EventLog::MAX_EVENTS
            ));
        }
        event.amounts.check(event.kind)?;
        if !event.amounts.is_empty() && !asset.model.takes_amounts(event.kind) {
            let kind = event.kind.name();
            return Err(format!(
                "{} cannot have a `{kind}`; a top-up and an interruption are a breaker's, and a through fault is that of a transformer with `rated_current_a`",
                asset.name
            ));
        }
        if event.kind == EventKind::SensorReplaced && event.stage.is_none() {
            let signal = event.mode.as_deref().unwrap_or_default();
            return asset.kind.channel(signal).map(drop).ok_or_else(|| {
                let known = asset.kind.all_signals().map(|quantity| quantity.name);
                format!("give the sensor's signal as the mode; {}", suggestion(signal, known))
            });
        }
        if event.mode.is_some() && !matches!(event.kind, EventKind::Fault | EventKind::Replacement)
        {
            return Err(
                "only a fault, a replacement and a replaced sensor have a mode; leave it out"
                    .to_owned(),
            );
        }
        match &asset.life {
            Some(life) => life.check_event(event),
            None if event.stage.is_some() || event.mode.is_some() => {
                Err(format!("{} has no wear stages or fault modes; leave them out", asset.name))
            }
            None => Ok(()),
        }
    }
}

/// Checks the name of whoever made an event or acted on an alarm.
pub(crate) fn check_author(name: &str) -> Result<(), String> {
    if name.len() > MAX_AUTHOR_BYTES || name.contains(char::is_control) {
        return Err(format!(
            "the name in `by` must be printable text of up to {MAX_AUTHOR_BYTES} bytes"
        ));
    }
    Ok(())
}
