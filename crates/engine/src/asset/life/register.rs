//! A row of an asset register and the unit's events, as the records that rates are learnt from.

use model::markov::likelihood::{Observation, UnitRecord};
use model::time::{Span, Timestamp};
use model::units::Years;

use super::FAILURE;
use crate::asset::event::{Event, EventKind};

/// A failure, its replacement and the register's date of it are one incident within this time.
const SAME_INCIDENT: Span = Span::days(120);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ServiceLife {
    pub commissioned: Timestamp,
    /// From when a failure would be in the register.
    pub observed_from: Timestamp,
    pub ended: Timestamp,
    /// A unit that was retired, or is in service, only shows that it has lasted so long.
    pub failed: bool,
    /// How fast it wears; 1 is the reference duty.
    pub pace: f64,
}

impl ServiceLife {
    /// Whether an event belongs to this life. What shares its date with the start led to it.
    pub fn covers(&self, event: &Event) -> bool {
        self.commissioned < event.time && event.time <= self.ended
    }

    /// One record, and one more for each replacement that the register does not know of. The
    /// `events` are those that it covers, oldest first.
    pub fn records(&self, events: &[&Event]) -> Vec<UnitRecord> {
        let mut records = Vec::new();
        let mut rest = *self;
        for event in events.iter().filter(|event| event.kind == EventKind::Replacement) {
            let is_known = event.time - self.commissioned < SAME_INCIDENT
                || self.failed && self.ended - event.time < SAME_INCIDENT;
            if !is_known {
                let old = Self { ended: event.time, failed: is_failure(event), ..rest };
                records.extend((old.observed_from <= old.ended).then(|| old.record(events)));
                rest.commissioned = event.time;
            }
        }
        records.push(rest.record(events));
        records
    }

    fn record(&self, events: &[&Event]) -> UnitRecord {
        let observe = |event: &Event| match event.kind {
            EventKind::Inspection => {
                Some(Observation::Found(usize::from(event.stage?).checked_sub(1)?))
            }
            EventKind::MinorWork => Some(Observation::MinorWork),
            EventKind::MajorWork => Some(Observation::MajorWork),
            EventKind::Fault if is_failure(event) => {
                let is_the_end = self.failed && self.ended - event.time < SAME_INCIDENT;
                (!is_the_end).then_some(Observation::Failure)
            }
            _ => None,
        };
        let own = events.iter().filter(|event| self.covers(event));
        let end = if self.failed { Observation::Failure } else { Observation::Working };
        let mut observations: Vec<_> = (own
            .filter_map(|event| Some((event.time, observe(event)?))))
        .chain([(self.observed_from.max(self.commissioned), Observation::Entry), (self.ended, end)])
        .collect();
        observations.sort();
        let aged = |(time, observation): (Timestamp, _)| {
            (Years((time - self.commissioned).as_years()), observation)
        };
        UnitRecord { pace: self.pace, observations: observations.into_iter().map(aged).collect() }
    }
}

fn is_failure(event: &Event) -> bool {
    event.mode.as_deref().is_some_and(|mode| mode.eq_ignore_ascii_case(FAILURE))
}
