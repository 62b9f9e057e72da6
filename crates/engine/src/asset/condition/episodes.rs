//! What is remembered of a condition's past: a summary for good, and its latest changes.

use std::sync::Arc;

use model::time::{Timestamp, rfc3339};
use serde::{Deserialize, Serialize};

use super::{ConditionSpec, Evidence, Severity};

/// How often a condition has been raised, and the worst moment of those episodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Episodes {
    pub name: String,
    pub count: u64,
    pub worst_severity: Severity,
    pub worst_evidence: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_value: Option<f64>,
    /// The limit that the worst value had passed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_limit: Option<f64>,
    #[serde(with = "rfc3339")]
    pub first_raised: Timestamp,
    #[serde(with = "rfc3339")]
    pub last_raised: Timestamp,
}

impl Episodes {
    pub(super) fn new(name: &str, severity: Severity, now: Timestamp) -> Self {
        Self {
            name: name.to_owned(),
            count: 0,
            worst_severity: severity,
            worst_evidence: String::new(),
            worst_value: None,
            worst_limit: None,
            first_raised: now,
            last_raised: now,
        }
    }

    /// The condition has taken on this severity, in a new episode if it was `raised`.
    pub(super) fn note_change(
        &mut self,
        spec: &ConditionSpec,
        severity: Severity,
        evidence: &Evidence,
        raised: Option<Timestamp>,
    ) {
        if let Some(time) = raised {
            self.count += 1;
            self.last_raised = time;
        }
        let is_comparable = self.worst_value.is_some() && evidence.value.is_some();
        if severity > self.worst_severity || severity == self.worst_severity && !is_comparable {
            self.worst_severity = severity;
            self.set_worst(spec, evidence);
        } else {
            self.note_finding(spec, severity, evidence);
        }
    }

    /// Keeps a finding whose value is the furthest past its limit so far.
    pub(super) fn note_finding(
        &mut self,
        spec: &ConditionSpec,
        found: Severity,
        evidence: &Evidence,
    ) {
        let (Some(worst), Some(worst_limit), Some(value), Some(limit)) =
            (self.worst_value, self.worst_limit, evidence.value, evidence.limit)
        else {
            return;
        };
        // A limit that differs at the same severity is that of another quantity, such as another gas.
        let is_same_quantity = limit == worst_limit || found > self.worst_severity;
        let comparable = if is_same_quantity { value } else { value / limit * worst_limit };
        let is_further = if worst < worst_limit { comparable < worst } else { comparable > worst };
        if found >= self.worst_severity && is_further {
            let limit = Some(if is_same_quantity { worst_limit } else { limit });
            self.set_worst(spec, &Evidence { limit, ..evidence.clone() });
        }
    }

    fn set_worst(&mut self, spec: &ConditionSpec, evidence: &Evidence) {
        self.worst_evidence = evidence.in_words(spec.wording);
        self.worst_value = evidence.value;
        self.worst_limit = evidence.limit;
    }
}

/// A condition was raised or cleared, or its severity changed.
#[derive(Debug, PartialEq)]
pub(crate) struct Transition {
    pub name: String,
    /// Counts from 1, as [`Episodes::count`] does.
    pub episode: u64,
    /// Absent if it was cleared by work that was done.
    pub time: Option<Timestamp>,
    pub severity: Option<Severity>,
    pub evidence: String,
}

/// The latest transitions of an asset, for the alarm log to take in. They are not stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Transitions {
    latest: Option<Arc<Vec<Arc<Transition>>>>,
    pub count: u64,
}

impl Transitions {
    /// The log still counts the episodes that it finds no transition of.
    const MOST_OF_ONE_CONDITION: usize = 44;
    const MOST: usize = 64;

    pub fn of(&self, name: &str) -> impl Iterator<Item = &Transition> {
        let all = self.latest.iter().flat_map(|latest| latest.iter());
        all.map(|transition| &**transition).filter(move |transition| transition.name == name)
    }

    pub fn push(&mut self, transition: Transition) {
        let is_crowding = self.of(&transition.name).count() >= Self::MOST_OF_ONE_CONDITION;
        let latest = Arc::make_mut(self.latest.get_or_insert_default());
        if is_crowding || latest.len() >= Self::MOST {
            let oldest = latest.iter().position(|old| is_crowding && old.name == transition.name);
            latest.remove(oldest.unwrap_or(0));
        }
        latest.push(Arc::new(transition));
        self.count += 1;
    }
}
