//! Announcing the entries of the alarm log, in the system log and to the links that publish.

use engine::Engine;
use engine::alarm::{AlarmChange, EntryKind};
use engine::asset::condition::Severity;
use sources::Links;

pub struct Announcer {
    links: Links,
    /// The last entry that has been announced.
    sequence: u64,
    /// The demo tells of its alarms in its own words.
    is_simulated: bool,
}

impl Announcer {
    pub fn new(is_simulated: bool) -> Self {
        Self { links: Links::default(), sequence: 0, is_simulated }
    }

    /// What an engine had logged before it was restored is not announced again.
    pub fn start_after(&mut self, engine: &Engine) {
        self.sequence = engine.alarm_sequence();
    }

    /// Each link finds among the latest entries those that it has yet to deliver.
    pub fn connect(&mut self, links: Links, engine: &Engine) {
        let latest = engine.alarm_changes(0, sources::ALARM_BACKLOG);
        links.resume_alarms(&Vec::from_iter(latest.iter().map(for_links)));
        self.links = links;
    }

    /// Returns whether there was anything new.
    pub fn announce(&mut self, engine: &Engine) -> bool {
        let last = std::mem::replace(&mut self.sequence, engine.alarm_sequence());
        if last == self.sequence {
            return false;
        }
        for change in engine.alarm_changes(last, usize::MAX) {
            self.links.publish_alarm(&for_links(&change));
            if !self.is_simulated {
                log(&change);
            }
        }
        true
    }
}

fn for_links(change: &AlarmChange) -> sources::AlarmChange {
    sources::AlarmChange {
        sequence: change.entry.sequence,
        time: change.entry.time,
        asset: change.asset.clone(),
        condition: change.condition.clone(),
        severity: change.condition_severity,
        // Plain data with string keys always serialises.
        document: serde_json::to_value(change).unwrap_or_default(),
    }
}

fn log(AlarmChange { id, asset, condition, entry, count, .. }: &AlarmChange) {
    let [change, severity] = [entry.change.name(), entry.severity.name()];
    let mut line =
        format!("alarm {id} {change} at {}: {asset} {condition} ({severity})", entry.time);
    if *count > 1 {
        line += &format!(", raised {count} times");
    }
    if !entry.evidence.is_empty() {
        line += &format!(": {}", entry.evidence.replace(char::is_control, " "));
    }
    // What users wrote is quoted, so that it cannot pass for another line.
    for (label, text) in [("by", &entry.by), ("note", &entry.note)] {
        if !text.is_empty() {
            line += &format!(", {label} {text:?}");
        }
    }
    match (entry.change, entry.severity) {
        (EntryKind::Raised | EntryKind::Escalated, Severity::Urgent) => tracing::error!("{line}"),
        (EntryKind::Raised | EntryKind::Escalated, Severity::Warning) => tracing::warn!("{line}"),
        _ => tracing::info!("{line}"),
    }
}
