//! The log as commands, pages, metrics and subscribers get it.

use std::sync::Arc;

use model::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::log::{Alarm, AlarmLog, ConditionState, Entry, EntryKind};
use crate::asset::Kind;
use crate::asset::condition::{Evidence, Severity};
use crate::{AssetAssessment, Engine};

/// One alarm of `/api/v1/alarms`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ListedAlarm {
    pub id: String,
    pub asset: String,
    pub condition: String,
    pub title: String,
    pub severity: Severity,
    #[serde(with = "model::time::rfc3339")]
    pub raised: Timestamp,
    #[serde(default, with = "optional_time", skip_serializing_if = "Option::is_none")]
    pub cleared: Option<Timestamp>,
    #[serde(default, with = "optional_time", skip_serializing_if = "Option::is_none")]
    pub acknowledged: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acknowledged_by: Option<String>,
    #[serde(default, with = "optional_time", skip_serializing_if = "Option::is_none")]
    pub shelved_until: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shelved_by: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shelved_note: Option<String>,
    /// It stands, or it was urgent and nobody has acknowledged it.
    pub open: bool,
    /// The raisings that it stands for.
    pub count: u64,
    /// As it was when the alarm was raised.
    pub evidence: String,
    pub action: String,
    pub history: Vec<Entry>,
}

/// One entry of the log, with what a subscriber needs to understand it alone.
#[derive(Clone, Debug, Serialize)]
pub struct AlarmChange {
    pub site: String,
    pub id: String,
    pub asset: Arc<str>,
    pub condition: String,
    pub title: String,
    #[serde(flatten)]
    pub entry: Entry,
    pub count: u64,
    pub action: &'static str,
    /// The condition's severity after the change. An operator may act on an earlier alarm.
    #[serde(skip)]
    pub condition_severity: Option<Severity>,
}

/// A condition as the metrics show it: active, or held so that a scrape cannot miss it.
pub struct SignalledCondition<'a> {
    pub name: &'a str,
    pub severity: Severity,
    /// Absent while it is only held.
    pub evidence: Option<&'a Evidence>,
    /// How often it has been raised since it began to be shown without a break.
    pub raisings: u64,
}

impl ConditionState {
    pub(super) fn held_severity(&self, now: Timestamp) -> Option<Severity> {
        let rises =
            [(Severity::Urgent, self.urgent_until), (Severity::Warning, self.warning_until)];
        // An end that lies too far ahead was set by a wrong clock.
        let is_held = |end: Timestamp| now < end && end - now <= super::LONGEST_HOLD;
        rises.into_iter().find(|(_, time)| time.is_some_and(is_held)).map(|(severity, _)| severity)
    }
}

impl AlarmLog {
    fn list(&self, asset: &str, kind: &Kind, now: Timestamp) -> impl Iterator<Item = ListedAlarm> {
        self.0.iter().flat_map(move |(condition, log)| {
            log.alarms.iter().enumerate().map(move |(place, alarm)| {
                let is_newest = place + 1 == log.alarms.len();
                let shelf = (self.shelf(condition, now))
                    .filter(|shelf| is_newest || alarm.is_open() || shelf.alarm == alarm.id);
                let (acknowledged, acknowledged_by) = alarm.acknowledged.clone().unzip();
                ListedAlarm {
                    id: alarm.id.clone(),
                    asset: asset.to_owned(),
                    condition: condition.clone(),
                    title: kind.condition_title(condition),
                    severity: alarm.severity,
                    raised: alarm.raised,
                    cleared: alarm.cleared,
                    acknowledged,
                    acknowledged_by,
                    shelved_until: shelf.map(|shelf| shelf.until),
                    shelved_by: shelf.map(|shelf| shelf.by.clone()),
                    shelved_note: shelf.map(|shelf| shelf.note.clone()),
                    open: alarm.is_open(),
                    count: alarm.count,
                    evidence: alarm
                        .entries
                        .first()
                        .map(|first| first.evidence.clone())
                        .unwrap_or_default(),
                    action: kind.condition(condition).map_or("", |spec| spec.action).to_owned(),
                    history: alarm.entries.clone(),
                }
            })
        })
    }
}

impl AssetAssessment {
    pub fn listed_alarms(&self, now: Timestamp) -> impl Iterator<Item = ListedAlarm> {
        self.alarms.list(&self.name, self.kind, now)
    }

    /// The active conditions, and those that became a warning or urgent within `alarm_hold`.
    pub fn signalled_conditions(&self, now: Timestamp) -> Vec<SignalledCondition<'_>> {
        let active = self.conditions.iter().map(|active| SignalledCondition {
            name: &active.name,
            severity: active.severity,
            evidence: Some(&active.evidence),
            raisings: 1,
        });
        let mut signalled: Vec<_> = active.collect();
        for (name, log) in self.alarms.0.iter() {
            let standing = log.standing().map(|alarm| alarm.severity);
            let chattering = standing.filter(|_| log.state.chattering.is_some());
            let held = log.state.held_severity(now).max(chattering);
            let raisings = log.state.signalled_raisings;
            match (signalled.iter_mut().find(|active| active.name == name), held) {
                (Some(active), _) if held.or(standing).is_some() => {
                    active.severity = held.unwrap_or(active.severity).max(active.severity);
                    active.raisings = raisings;
                }
                (None, Some(severity)) => {
                    signalled.push(SignalledCondition { name, severity, evidence: None, raisings });
                }
                _ => {}
            }
        }
        signalled
    }
}

impl Engine {
    /// The alarms of one asset or of all, oldest first.
    pub fn alarms(&self, asset: Option<usize>, now: Timestamp) -> Vec<ListedAlarm> {
        let chosen = (0..self.assets.len()).filter(|&index| asset.is_none_or(|own| own == index));
        let lists = chosen.flat_map(|index| {
            self.alarms[index].list(&self.assets[index].name, self.assets[index].kind, now)
        });
        let mut alarms: Vec<_> = lists.collect();
        alarms.sort_by_key(|alarm| alarm.raised);
        alarms
    }

    /// The entries after the one numbered `sequence`, oldest first. At most the last `limit`.
    pub fn alarm_changes(&self, sequence: u64, limit: usize) -> Vec<AlarmChange> {
        let mut entries = Vec::new();
        for (index, log) in self.alarms.iter().enumerate() {
            for (condition, alarm) in log.all() {
                let new = alarm.entries.iter().rev().take_while(|entry| entry.sequence > sequence);
                entries.extend(new.map(|entry| (index, condition, alarm, entry)));
            }
        }
        entries.sort_by_key(|(.., entry)| entry.sequence);
        let newest = entries.drain(entries.len().saturating_sub(limit)..);
        newest.map(|(index, name, alarm, entry)| self.describe(index, name, alarm, entry)).collect()
    }

    fn describe(&self, index: usize, condition: &str, alarm: &Alarm, entry: &Entry) -> AlarmChange {
        let asset = &self.assets[index];
        AlarmChange {
            site: self.site.name.clone(),
            id: alarm.id.clone(),
            asset: asset.name.clone(),
            condition: condition.to_owned(),
            title: asset.kind.condition_title(condition),
            entry: entry.clone(),
            count: alarm.count,
            action: asset.kind.condition(condition).map_or("", |spec| spec.action),
            condition_severity: match entry.change {
                EntryKind::Raised | EntryKind::Escalated | EntryKind::Eased => Some(entry.severity),
                EntryKind::Cleared => None,
                _ => self.alarms[index].standing(condition).map(|alarm| alarm.severity),
            },
        }
    }
}

impl Kind {
    /// The title of a condition. That of a contact names it.
    pub fn condition_title(&self, name: &str) -> String {
        match (self.all_conditions().find(|spec| spec.name == name), name.strip_prefix("alarm_")) {
            (Some(spec), _) => spec.title.to_owned(),
            (None, Some(contact)) => format!("Alarm contact {contact} is set"),
            (None, None) => name.to_owned(),
        }
    }
}

mod optional_time {
    use model::time::{Timestamp, rfc3339};
    use serde::{Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(time: &Option<Timestamp>, out: S) -> Result<S::Ok, S::Error> {
        time.map(|time| time.to_string()).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Timestamp>, D::Error> {
        rfc3339::deserialize(from).map(Some)
    }
}
