//! The work that an asset's conditions, its active faults and its inspection interval require.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp};

use super::moves::MoveKind;
use super::needs::Case;
use crate::asset::condition::Severity;
use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{Inspection, MajorWork, Replacement};
use crate::asset::life::{ActiveFault, Planning};

/// Work that was put off, and has no other deadline, should start within this time of its date.
const AFTER_PUTTING_OFF: Span = Span::days(14);

/// Why work must be done, whether or not it pays.
#[derive(Clone, Debug)]
pub struct RequiredWork {
    pub due: Timestamp,
    pub not_before: Timestamp,
    /// The worst of the conditions behind it. The inspection interval alone gives none.
    pub severity: Option<Severity>,
    /// It answers an active fault, and so is never live work.
    pub for_fault: bool,
    /// It is required only because the planner has given it a date.
    pub is_chosen: bool,
    pub reasons: Vec<String>,
}

impl RequiredWork {
    fn new(
        not_before: Timestamp,
        due: Timestamp,
        severity: Option<Severity>,
        reason: String,
    ) -> Self {
        Self {
            due,
            not_before,
            severity,
            for_fault: false,
            is_chosen: false,
            reasons: vec![reason],
        }
    }

    fn merge(&mut self, other: Self) {
        // The interval sets no earliest date, and must not bring a repeat forward.
        if other.severity.is_some() || other.due < self.not_before {
            self.not_before = self.not_before.min(other.not_before);
        }
        self.due = self.due.min(other.due);
        self.severity = self.severity.max(other.severity);
        self.for_fault |= other.for_fault;
        self.reasons.extend(other.reasons);
    }
}

impl Case<'_> {
    /// What falls within the plan, one for each kind of work.
    pub fn required_work(&self) -> BTreeMap<EventKind, RequiredWork> {
        let planning = self.asset.planning.as_ref();
        let faults = planning.iter().flat_map(|own| &own.active_faults);
        let conditions = self.asset.conditions.iter().filter_map(|condition| {
            // A notice is worth a look, and is too weak a reason to renew an asset.
            let work = match (condition.severity, condition.work?) {
                (Severity::Notice, MajorWork | Replacement) => Inspection,
                (_, work) => work,
            };
            Some((work, self.response(work, &condition.title, condition.severity, condition.since)))
        });
        let mut all = BTreeMap::<_, RequiredWork>::new();
        let interval = planning.map(|own| (Inspection, self.periodic_inspection(own)));
        for (work, new) in
            faults.flat_map(|fault| self.fault_work(fault)).chain(conditions).chain(interval)
        {
            match all.get_mut(&work) {
                Some(known) => known.merge(new),
                None => drop(all.insert(work, new)),
            }
        }
        all.retain(|_, required| {
            self.calendar.day_of(required.due) < self.calendar.days as i64
                || required.not_before <= self.now && required.severity.is_some()
        });
        for work in self.asset.job_moves.iter().map(|moved| moved.work) {
            let Some(moved) = self.move_of(work) else { continue };
            let date = self.calendar.start_of(self.calendar.day_on(moved.date));
            let due = if moved.kind == MoveKind::Pinned { date } else { date + AFTER_PUTTING_OFF };
            let chosen = RequiredWork::new(date, due, None, String::new());
            all.entry(work).or_insert(RequiredWork {
                is_chosen: true,
                reasons: Vec::new(),
                ..chosen
            });
        }
        all
    }

    /// The work for something that has stood `since` a time. If it outlasts the work, that repeats.
    fn response(
        &self,
        work: EventKind,
        title: &str,
        severity: Severity,
        since: Timestamp,
    ) -> RequiredWork {
        let level = severity as usize;
        let done = self.asset.last_covering(work).filter(|&time| time >= since);
        let not_before = done.map_or(since, |time| time + self.settings.repeat_after[level]);
        let outlasted = if done.is_some() { ", and it has outlasted the last work" } else { "" };
        let since = self.calendar.zone.date(since);
        let reason = format!("{title} ({} since {since}{outlasted})", severity.name());
        RequiredWork::new(
            not_before,
            not_before + self.settings.respond_within[level],
            Some(severity),
            reason,
        )
    }

    /// An outage to test the asset. Its repair is listed at once if the fault is urgent, and
    /// otherwise when the fault has outlasted the test.
    fn fault_work(&self, fault: &ActiveFault) -> impl Iterator<Item = (EventKind, RequiredWork)> {
        let respond = |work, what| {
            let title = format!("{what} {}", fault.fault.title());
            RequiredWork {
                for_fault: true,
                ..self.response(work, &title, fault.severity, fault.since)
            }
        };
        let is_tested = self.asset.last_covering(Inspection) >= Some(fault.since);
        let repair =
            fault.repair.filter(|_| is_tested || fault.severity == Severity::Urgent).map(|work| {
                let required = respond(work, "mend the cause of");
                let ready = self.listed(work) + self.settings.lead_time.of(work, &self.asset.kind);
                let due =
                    required.due.max(ready + self.settings.respond_within[fault.severity as usize]);
                (work, RequiredWork { due, ..required })
            });
        let needs_test = !is_tested || repair.is_none();
        needs_test
            .then(|| (Inspection, respond(Inspection, "switch it out and test it for")))
            .into_iter()
            .chain(repair)
    }

    pub fn periodic_inspection(&self, planning: &Planning) -> RequiredWork {
        let every = Span::from(planning.inspect_every_seconds);
        let mut start = planning.interval_start;
        let mut last = format!("the last was on {}", self.calendar.zone.date(start));
        if !planning.ever_inspected {
            // Without any reading, the record begins anew with every assessment.
            start = start.min(self.listed(Inspection));
            last = "none is on record".to_owned();
        }
        let reason = format!("an inspection is due every {every} at the latest, and {last}");
        RequiredWork::new(start, start + every, None, reason)
    }
}
