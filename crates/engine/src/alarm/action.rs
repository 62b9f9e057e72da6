//! Acknowledging and shelving.

use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

use super::log::{Alarm, AlarmUpdate, ConditionLog, Entry, EntryKind, Sequence, Shelf};
use crate::asset::condition::Severity;
use crate::events::check_author;
use crate::{Engine, EventError, Recorded};

const MOST_NOTE_BYTES: usize = 500;
const LONGEST_SHELVING: Span = Span::days(30);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ActionKind {
    Acknowledge {
        /// Also the open alarms of the same condition that came before it.
        and_earlier: bool,
    },
    /// For this long.
    Shelve(Span),
    Unshelve,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmAction {
    pub id: String,
    kind: ActionKind,
    by: String,
    note: String,
    /// When it was given, and the alarm's severity then.
    given: Option<(Timestamp, Severity)>,
}

impl AlarmAction {
    /// It must be [`stamp`](Self::stamp)ed before it is used.
    pub fn new(id: &str, kind: ActionKind, by: &str, note: &str) -> Self {
        let [by, note] = [by, note].map(|text| text.trim().to_owned());
        Self { id: id.trim().to_lowercase(), kind, by, note, given: None }
    }

    pub fn stamp(&mut self, engine: &Engine, now: Timestamp) {
        let found = engine.find_alarm(&self.id);
        self.given = found.map(|(.., log, place)| (now, log.alarms[place].worst_severity));
    }

    fn check(&self) -> Result<(), String> {
        if self.by.is_empty() {
            return Err("say who does this, in `by`".to_owned());
        }
        check_author(&self.by)?;
        if self.note.len() > MOST_NOTE_BYTES {
            return Err(format!("the note is longer than {MOST_NOTE_BYTES} bytes; shorten it"));
        }
        match self.kind {
            ActionKind::Shelve(_) if self.note.is_empty() => {
                Err("say why the alarm is shelved, in `note`".to_owned())
            }
            ActionKind::Shelve(length) if length <= Span::ZERO || length > LONGEST_SHELVING => Err(
                format!("an alarm can be shelved for up to {LONGEST_SHELVING}; give such a time"),
            ),
            _ => Ok(()),
        }
    }
}

impl Engine {
    pub fn act_on_alarm(&mut self, action: &AlarmAction) -> Result<Recorded, EventError> {
        let Some((asset, update)) = self.effect_of(action)? else { return Ok(Recorded::Repeat) };
        self.update_alarms(asset, update);
        Ok(Recorded::New)
    }

    /// What [`act_on_alarm`](Self::act_on_alarm) would answer.
    pub fn would_act_on_alarm(&self, action: &AlarmAction) -> Result<Recorded, EventError> {
        Ok(self.effect_of(action)?.map_or(Recorded::Repeat, |_| Recorded::New))
    }

    /// The asset, the condition, its log, and the alarm's place in that.
    fn find_alarm(&self, id: &str) -> Option<(usize, &str, &ConditionLog, usize)> {
        self.alarms.iter().enumerate().find_map(|(asset, logs)| {
            logs.0.iter().find_map(|(name, log)| {
                Some((asset, &**name, log, log.alarms.iter().rposition(|alarm| alarm.id == id)?))
            })
        })
    }

    fn effect_of(&self, action: &AlarmAction) -> Result<Option<(usize, AlarmUpdate)>, EventError> {
        let unknown = || EventError::UnknownAlarm(action.id.clone());
        let (asset, condition, log, place) = self.find_alarm(&action.id).ok_or_else(unknown)?;
        let (time, seen) = action.given.ok_or_else(unknown)?;
        action.check().map_err(EventError::Invalid)?;
        let named = &log.alarms[place];
        if named.worst_severity > seen {
            return Err(EventError::Invalid("the alarm has just got worse; look again".to_owned()));
        }
        let AlarmAction { by, note, .. } = action.clone();
        let mut state = log.state.clone();
        let (change, mut alarms) = match action.kind {
            ActionKind::Acknowledge { and_earlier } => {
                let earlier =
                    log.alarms[..place].iter().filter(|alarm| and_earlier && alarm.is_open());
                let waiting = earlier.chain([named]).filter(|alarm| alarm.acknowledged.is_none());
                let acknowledged = Some((time, by.clone()));
                let mark =
                    |alarm: &Alarm| Alarm { acknowledged: acknowledged.clone(), ..alarm.clone() };
                (EntryKind::Acknowledged, waiting.map(mark).collect())
            }
            ActionKind::Shelve(length) => {
                state.shelf = Some(Shelf {
                    alarm: named.id.clone(),
                    until: time + length,
                    severity: named.severity,
                    by: by.clone(),
                    note: note.clone(),
                });
                if log.standing().is_some_and(|standing| standing.severity > named.severity) {
                    let why = "the condition is worse than in this alarm; shelve its newest alarm";
                    return Err(EventError::Invalid(why.to_owned()));
                }
                (EntryKind::Shelved, Vec::from_iter((state != log.state).then(|| named.clone())))
            }
            ActionKind::Unshelve => {
                let shelf = state.shelf.take().filter(|shelf| time < shelf.until);
                (EntryKind::Unshelved, Vec::from_iter(shelf.map(|_| named.clone())))
            }
        };
        if alarms.is_empty() {
            return Ok(None);
        }
        let mut sequence = Sequence::new(self.alarm_sequence, time);
        for alarm in &mut alarms {
            let entry = Entry::new(change, time, alarm.severity);
            alarm.add(Entry { by: by.clone(), note: note.clone(), ..entry }, &mut sequence);
        }
        let update = AlarmUpdate {
            asset: self.assets[asset].name.to_string(),
            condition: condition.to_owned(),
            log: ConditionLog { state, alarms },
        };
        Ok(Some((asset, update)))
    }
}
