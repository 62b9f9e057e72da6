//! Bringing the log up to date with an asset's conditions.
//!
//! A review looks at a projection, which includes the readings that still wait to be put in order.
//! The next one goes through the same readings again. An episode is known by its number, so each is
//! logged once, however many reviews see it and even if it was over before the first.

use std::collections::BTreeSet;

use model::time::{Span, Timestamp};

use super::log::{Alarm, AlarmUpdate, ConditionLog, Entry, EntryKind, Sequence};
use crate::asset::Tracked;
use crate::asset::condition::{Severity, Transition};
use crate::{ActiveCondition, Engine};

/// A condition chatters once its severity has risen more often than this within the window. Its
/// alarm then stands, and counts the raisings, until none has come for the quiet time. All three
/// are assumptions, which keep the log's writes to the flash small.
const MOST_RISES: u64 = 20;
const CHATTER_WINDOW: Span = Span::minutes(10);
const QUIET_TIME: Span = Span::minutes(1);
const MOST_EVIDENCE_BYTES: usize = 600;

impl Engine {
    /// Reviews one asset. `journal` is shown each update that has new entries. Any other update
    /// follows again from the readings after a restart. Returns the projection.
    pub(super) fn review_alarms(
        &mut self,
        index: usize,
        now: Timestamp,
        journal: &mut dyn FnMut(&AlarmUpdate),
    ) -> Tracked {
        let (asset, active) = self.project_one(index, now);
        let logged = self.alarms[index].0.keys().cloned();
        let raised = asset.conditions.episodes().iter().map(|episodes| episodes.name.clone());
        let standing = active.iter().map(|condition| condition.name.clone());
        for name in BTreeSet::from_iter(logged.chain(raised).chain(standing)) {
            let before = self.alarms[index].0.get(&name).map(newest_part).unwrap_or_default();
            let mut review = Review {
                asset: &asset,
                condition: &name,
                now,
                hold: self.timing.alarm_hold,
                log: before.clone(),
                sequence: Sequence::new(self.alarm_sequence, now),
                has_entries: false,
            };
            review.run(active.iter().find(|condition| condition.name == name));
            let Review { log, has_entries, .. } = review;
            if log != before {
                let update = AlarmUpdate { asset: asset.name.to_string(), condition: name, log };
                if has_entries {
                    journal(&update);
                }
                self.update_alarms(index, update);
            }
        }
        asset
    }
}

fn newest_part(log: &ConditionLog) -> ConditionLog {
    ConditionLog { state: log.state.clone(), alarms: Vec::from_iter(log.alarms.last().cloned()) }
}

/// The review of one condition.
struct Review<'a> {
    asset: &'a Tracked,
    condition: &'a str,
    now: Timestamp,
    hold: Span,
    log: ConditionLog,
    sequence: Sequence,
    has_entries: bool,
}

impl Review<'_> {
    fn run(&mut self, active: Option<&ActiveCondition>) {
        let now = self.now;
        if self.log.state.shelf.as_ref().is_some_and(|shelf| shelf.until <= now) {
            self.unshelve("its time was up");
        }
        let seen = self.log.state.episodes;
        let all = self.asset.conditions.episodes();
        let episodes = all.iter().find(|own| own.name == self.condition).map_or(0, |own| own.count);
        if episodes <= seen {
            self.log
                .state
                .chattering
                .take_if(|last| !(Span::ZERO..QUIET_TIME).contains(&(now - *last)));
        }
        for transition in self.asset.conditions.transitions(self.condition) {
            self.follow(transition, seen);
        }

        // No transition is left of what happened before a restart, or was taken back by a reading
        // that came late.
        let missed = episodes.saturating_sub(self.log.state.episodes);
        self.log.state.episodes = episodes;
        let standing = self.log.standing().map(|alarm| alarm.severity);
        match (active, standing) {
            (_, Some(severity)) if missed > 0 && self.log.state.chattering.is_some() => {
                self.raise(now, severity, String::new(), missed);
            }
            (Some(active), _) if missed > 0 || standing.is_none() => {
                let is_again = missed == 0 && episodes > 0;
                let time = if is_again { now } else { active.since };
                self.raise(time, active.severity, active.evidence.sentence(), 1);
            }
            (Some(active), Some(severity)) if active.severity != severity => {
                self.change_severity(now, active.severity, active.evidence.sentence());
            }
            (None, Some(_)) => self.clear(now),
            _ => {}
        }
    }

    /// `seen` is the last episode that an earlier review took in.
    fn follow(&mut self, transition: &Transition, seen: u64) {
        let &Transition { episode, severity, .. } = transition;
        let time = transition.time.unwrap_or(self.now);
        let evidence = || transition.evidence.clone();
        let taken = self.log.state.episodes;
        let standing = self.log.standing();
        let is_unseen = |alarm: &Alarm| {
            episode > seen || time > alarm.severity_since() || severity > Some(alarm.worst_severity)
        };
        match severity {
            Some(severity) if episode > taken => {
                self.raise(time, severity, evidence(), episode - taken);
                self.log.state.episodes = episode;
            }
            _ if episode != taken || standing.is_none() => {}
            Some(severity) if standing.is_some_and(is_unseen) => {
                self.change_severity(time, severity, evidence());
            }
            Some(_) => {}
            None => self.clear(time),
        }
    }

    fn raise(&mut self, time: Timestamp, severity: Severity, evidence: String, count: u64) {
        let is_held = self.log.state.held_severity(self.now).is_some();
        let is_standing = self.log.standing().is_some();
        let state = &mut self.log.state;
        if !is_held && !is_standing {
            state.signalled_raisings = 0;
        }
        state.raisings += count;
        state.signalled_raisings += count;
        if state.chattering.is_some()
            && let Some(alarm) = self.log.alarms.last_mut().filter(|_| is_standing)
        {
            alarm.count += count;
            if severity > alarm.severity {
                return self.change_severity(time, severity, evidence);
            }
            return self.note_rise(time, severity, count);
        }
        self.clear(time);
        let id = alarm_id(&self.asset.name, self.condition, time, self.log.state.raisings);
        self.log.alarms.push(Alarm {
            id,
            severity,
            worst_severity: severity,
            raised: time,
            cleared: None,
            acknowledged: None,
            count,
            entries: Vec::new(),
        });
        self.add(Entry { evidence, ..Entry::new(EntryKind::Raised, time, severity) });
        self.note_rise(time, severity, count);
    }

    fn change_severity(&mut self, time: Timestamp, severity: Severity, evidence: String) {
        let is_chattering = self.log.state.chattering.is_some();
        let Some(alarm) = self.log.alarms.last_mut() else { return };
        if severity > alarm.severity {
            alarm.severity = severity;
            alarm.worst_severity = alarm.worst_severity.max(severity);
            alarm.acknowledged = None;
            self.add(Entry { evidence, ..Entry::new(EntryKind::Escalated, time, severity) });
            self.note_rise(time, severity, 1);
        } else if severity < alarm.severity && !is_chattering {
            alarm.severity = severity;
            self.add(Entry { evidence, ..Entry::new(EntryKind::Eased, time, severity) });
        }
    }

    fn clear(&mut self, time: Timestamp) {
        if self.log.state.chattering.is_none()
            && let Some(alarm) = self.log.alarms.last_mut().filter(|alarm| alarm.cleared.is_none())
        {
            let time = time.max(alarm.raised);
            alarm.cleared = Some(time);
            alarm.severity = alarm.worst_severity;
            let entry = Entry::new(EntryKind::Cleared, time, alarm.severity);
            self.add(entry);
        }
    }

    fn note_rise(&mut self, time: Timestamp, severity: Severity, count: u64) {
        let state = &mut self.log.state;
        match severity {
            Severity::Notice => {}
            Severity::Warning => state.warning_until = Some(self.now + self.hold),
            Severity::Urgent => state.urgent_until = Some(self.now + self.hold),
        }
        if !(Span::ZERO..CHATTER_WINDOW).contains(&(time - state.window_start)) {
            state.window_start = time;
            state.window_rises = 0;
        }
        state.window_rises += count;
        if state.window_rises > MOST_RISES || state.chattering.is_some() {
            state.chattering = Some(self.now);
        }
        if state.shelf.as_ref().is_some_and(|shelf| severity > shelf.severity) {
            self.unshelve("the condition got worse");
        }
    }

    fn unshelve(&mut self, why: &str) {
        self.log.state.shelf = None;
        if let Some(severity) = self.log.alarms.last().map(|alarm| alarm.severity) {
            let entry = Entry::new(EntryKind::Unshelved, self.now, severity);
            self.add(Entry { note: why.to_owned(), ..entry });
        }
    }

    fn add(&mut self, mut entry: Entry) {
        entry.evidence.truncate(entry.evidence.floor_char_boundary(MOST_EVIDENCE_BYTES));
        if let Some(alarm) = self.log.alarms.last_mut() {
            alarm.add(entry, &mut self.sequence);
            self.has_entries = true;
        }
    }
}

/// The same readings give the same id, as when a broker sends them again after a crash.
fn alarm_id(asset: &str, condition: &str, raised: Timestamp, number: u64) -> String {
    let parts = [&asset.to_lowercase(), condition, &raised.0.to_string(), &number.to_string()];
    let digest = crate::plan::digest(&parts);
    format!("a-{:010x}", (digest ^ digest >> 40) & 0xff_ffff_ffff)
}
