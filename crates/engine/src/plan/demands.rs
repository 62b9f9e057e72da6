//! The work that an asset's conditions and its inspection interval demand.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp};

use super::needs::Case;
use crate::asset::condition::Severity;
use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{Inspection, MajorWork, Replacement};

/// Why work must be done, whether or not it pays.
#[derive(Clone, Debug)]
pub struct Demand {
    pub due: Timestamp,
    pub not_before: Timestamp,
    /// The worst of the conditions behind it. The inspection interval alone gives none.
    pub severity: Option<Severity>,
    pub reasons: Vec<String>,
}

impl Case<'_> {
    /// Those that fall within the plan, one for each kind of work.
    pub fn demands(&self) -> BTreeMap<EventKind, Demand> {
        let mut demands = BTreeMap::<_, Demand>::new();
        let mut add = |work, new: Demand| match demands.get_mut(&work) {
            Some(known) => {
                // The interval sets no earliest date, and must not bring a repeat forward.
                if new.severity.is_some() || new.due < known.not_before {
                    known.not_before = known.not_before.min(new.not_before);
                }
                (known.due, known.severity) =
                    (known.due.min(new.due), known.severity.max(new.severity));
                known.reasons.extend(new.reasons);
            }
            None => drop(demands.insert(work, new)),
        };
        for condition in &self.asset.conditions {
            let Some(work) = condition.work else { continue };
            let (severity, level) = (condition.severity, condition.severity as usize);
            // A notice is worth a look, and is too weak a reason to renew an asset.
            let is_too_much =
                severity == Severity::Notice && matches!(work, MajorWork | Replacement);
            let work = if is_too_much { Inspection } else { work };
            let done = self.asset.last_covering(work).filter(|&time| time >= condition.since);
            let not_before =
                done.map_or(condition.since, |time| time + self.settings.repeat_after[level]);
            let outlasted =
                if done.is_some() { ", and it has outlasted the last work" } else { "" };
            let since = self.calendar.zone.date(condition.since);
            let reasons =
                vec![format!("{} ({} since {since}{outlasted})", condition.title, severity.name())];
            let due = not_before + self.settings.respond_within[level];
            add(work, Demand { due, not_before, severity: Some(severity), reasons });
        }
        if let Some(planning) = &self.asset.planning {
            let (every, mut start) =
                (Span::from(planning.inspect_every_seconds), planning.interval_start);
            let mut last = format!("the last was on {}", self.calendar.zone.date(start));
            if !planning.ever_inspected {
                // Without any reading, the record begins anew with every assessment.
                start = self.listed_job(Inspection).map_or(start, |job| job.listed.min(start));
                last = "none is on record".to_owned();
            }
            let reasons = vec![format!("an inspection is due every {every}, and {last}")];
            add(
                Inspection,
                Demand { due: start + every, not_before: start, severity: None, reasons },
            );
        }
        demands.retain(|_, demand| {
            self.calendar.day_of(demand.due) < self.calendar.days as i64
                || demand.not_before <= self.now && demand.severity.is_some()
        });
        demands
    }
}
