//! The alarms of one asset, as they are stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use model::time::{Timestamp, rfc3339};
use serde::{Deserialize, Serialize};

use crate::Engine;
use crate::asset::condition::Severity;

/// An alarm keeps its first entry and its latest ones.
const MOST_ENTRIES: usize = 16;
/// The assets of a site share this many alarms, within the bounds of [`PER_ASSET`].
const PER_SITE: usize = 4000;
const PER_ASSET: [usize; 2] = [4, 500];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EntryKind {
    Raised,
    Escalated,
    Eased,
    Cleared,
    Acknowledged,
    Shelved,
    Unshelved,
}

impl EntryKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Raised => "raised",
            Self::Escalated => "escalated",
            Self::Eased => "eased",
            Self::Cleared => "cleared",
            Self::Acknowledged => "acknowledged",
            Self::Shelved => "shelved",
            Self::Unshelved => "unshelved",
        }
    }
}

/// One thing that happened to an alarm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// Rises with each entry of the site, also across restarts.
    pub sequence: u64,
    pub change: EntryKind,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub severity: Severity,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub evidence: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub by: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub note: String,
}

impl Entry {
    pub(super) fn new(change: EntryKind, time: Timestamp, severity: Severity) -> Self {
        let [evidence, by, note] = Default::default();
        Self { sequence: 0, change, time, severity, evidence, by, note }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    pub id: String,
    /// The present severity, and the worst one once it has cleared.
    pub severity: Severity,
    pub worst_severity: Severity,
    pub raised: Timestamp,
    pub cleared: Option<Timestamp>,
    /// When and by whom. An escalation takes it back.
    pub acknowledged: Option<(Timestamp, String)>,
    /// How many raisings it stands for. It is over 1 for a condition that chatters.
    pub count: u64,
    pub entries: Vec<Entry>,
}

impl Alarm {
    /// It stands, or it was urgent and nobody has acknowledged it.
    pub fn is_open(&self) -> bool {
        self.cleared.is_none() || self.severity == Severity::Urgent && self.acknowledged.is_none()
    }

    /// When it took on its present severity.
    pub(super) fn severity_since(&self) -> Timestamp {
        let changes = [EntryKind::Escalated, EntryKind::Eased];
        let last = self.entries.iter().rfind(|entry| changes.contains(&entry.change));
        last.map_or(self.raised, |entry| entry.time)
    }

    pub(super) fn add(&mut self, entry: Entry, sequence: &mut Sequence) {
        if self.entries.len() >= MOST_ENTRIES {
            self.entries.remove(1);
        }
        self.entries.push(Entry { sequence: sequence.next(), ..entry });
    }
}

/// Shelving holds for a condition, so it also quiets the alarms that follow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shelf {
    /// The alarm that was named.
    pub alarm: String,
    pub until: Timestamp,
    /// A worse one ends the shelving.
    pub severity: Severity,
    pub by: String,
    pub note: String,
}

/// The alarms of one condition.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ConditionLog {
    pub state: ConditionState,
    /// Oldest first. Only the last can be standing.
    pub alarms: Vec<Alarm>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ConditionState {
    /// How many of the condition's episodes the log has taken in.
    pub episodes: u64,
    /// All raisings that were ever logged.
    pub raisings: u64,
    /// The raisings since the metrics began to show it without a break.
    pub signalled_raisings: u64,
    /// The gateway's time up to which the metrics show it as a warning, and as urgent.
    pub warning_until: Option<Timestamp>,
    pub urgent_until: Option<Timestamp>,
    /// The start of the present window for chatter, and the rises of severity in it.
    pub window_start: Timestamp,
    pub window_rises: u64,
    /// While it chatters, the gateway's time of its last rise.
    pub chattering: Option<Timestamp>,
    pub shelf: Option<Shelf>,
}

impl ConditionLog {
    pub fn standing(&self) -> Option<&Alarm> {
        self.alarms.last().filter(|alarm| alarm.cleared.is_none())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AlarmLog(pub(super) Arc<BTreeMap<String, ConditionLog>>);

impl AlarmLog {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each alarm with the name of its condition.
    pub fn all(&self) -> impl Iterator<Item = (&str, &Alarm)> {
        self.0.iter().flat_map(|(name, log)| log.alarms.iter().map(move |alarm| (&**name, alarm)))
    }

    pub fn standing(&self, condition: &str) -> Option<&Alarm> {
        self.0.get(condition)?.standing()
    }

    pub fn shelf(&self, condition: &str, now: Timestamp) -> Option<&Shelf> {
        self.0.get(condition)?.state.shelf.as_ref().filter(|shelf| now < shelf.until)
    }

    /// Each condition that was ever logged, and how often it has been raised.
    pub fn raisings(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(name, log)| (&**name, log.state.raisings))
    }

    pub(super) fn is_chattering(&self) -> bool {
        self.0.values().any(|log| log.state.chattering.is_some())
    }

    pub(crate) fn last_sequence(&self) -> u64 {
        let entries = self.all().filter_map(|(_, alarm)| alarm.entries.last());
        entries.map(|entry| entry.sequence).max().unwrap_or(0)
    }

    /// Removes the oldest alarms of the condition that has the most, so that one which chatters
    /// cannot push out the others. Open alarms go last, and each condition keeps its newest.
    fn trim(&mut self, limit: usize) {
        let logs = Arc::make_mut(&mut self.0);
        while logs.values().map(|log| log.alarms.len()).sum::<usize>() > limit {
            let lists = logs.values_mut().map(|log| &mut log.alarms);
            let longest = lists.max_by_key(|alarms| alarms.len());
            let Some(alarms) = longest.filter(|alarms| alarms.len() > 1) else { return };
            let closed = alarms[..alarms.len() - 1].iter().position(|alarm| !alarm.is_open());
            alarms.remove(closed.unwrap_or(0));
        }
    }
}

/// What a review found for one condition. The journal keeps this result and does not derive it
/// again, so a restart can change no id and log nothing twice.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AlarmUpdate {
    pub asset: String,
    pub(super) condition: String,
    /// With only the alarms that may have changed.
    pub(super) log: ConditionLog,
}

impl Engine {
    pub fn update_alarms(&mut self, asset: usize, update: AlarmUpdate) {
        let limit = (PER_SITE / self.assets.len()).clamp(PER_ASSET[0], PER_ASSET[1]);
        let Some(of_asset) = self.alarms.get_mut(asset) else { return };
        let log = Arc::make_mut(&mut of_asset.0).entry(update.condition).or_default();
        log.state = update.log.state;
        for alarm in update.log.alarms {
            let last = alarm.entries.last().map_or(0, |entry| entry.sequence);
            self.alarm_sequence = self.alarm_sequence.max(last);
            match log.alarms.iter_mut().rfind(|known| known.id == alarm.id) {
                Some(known) => *known = alarm,
                None => log.alarms.push(alarm),
            }
        }
        of_asset.trim(limit);
    }

    /// The sequence number of the newest entry.
    pub fn alarm_sequence(&self) -> u64 {
        self.alarm_sequence
    }
}

/// Numbers entries. They start from the time in milliseconds, so that they also rise after a backup
/// is restored.
pub(super) struct Sequence(u64);

impl Sequence {
    pub fn new(last: u64, now: Timestamp) -> Self {
        Self(last.max(u64::try_from(now.0).unwrap_or(0)))
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.saturating_add(1);
        self.0
    }
}
