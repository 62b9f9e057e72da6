//! Named conditions: what they are called, how severe they are, and their evidence.

mod episodes;
mod evidence;
mod limits;
mod watch;

pub use episodes::Episodes;
pub(crate) use episodes::Transition;
pub use evidence::Evidence;
pub use limits::{Limits, Timing, after, falling, rising};
use serde::{Deserialize, Serialize};
pub use watch::{Active, Conditions};

use super::event::EventKind;
use super::life::FaultType;
use super::settings::choices;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth a look at the next visit.
    Notice,
    /// Plan work.
    Warning,
    /// Act now.
    Urgent,
}

choices!(Severity {
    "notice" => Severity::Notice,
    "warning" => Severity::Warning,
    "urgent" => Severity::Urgent,
});

impl Severity {
    pub const ALL: [Self; 3] = [Self::Notice, Self::Warning, Self::Urgent];

    pub fn name(self) -> &'static str {
        match self {
            Self::Notice => "notice",
            Self::Warning => "warning",
            Self::Urgent => "urgent",
        }
    }
}

#[derive(Debug)]
pub struct ConditionSpec {
    pub name: &'static str,
    pub title: &'static str,
    pub action: &'static str,
    /// The work that the plan should schedule for it. An operator's matter has none.
    pub work: Option<EventKind>,
    /// It is evidence that the asset has worn, and not only that it is stressed.
    pub shows_wear: bool,
    /// Puts its measured value into words. See [`Condition::worded`].
    pub wording: &'static str,
    /// At warning or urgent it is an active fault of this type.
    pub fault: Option<FaultType>,
}

#[derive(Debug)]
pub struct Condition {
    pub spec: ConditionSpec,
}

impl Condition {
    pub const fn new(name: &'static str, title: &'static str, action: &'static str) -> Self {
        Self {
            spec: ConditionSpec {
                name,
                title,
                action,
                work: None,
                shows_wear: false,
                wording: evidence::PLAIN_WORDING,
                fault: None,
            },
        }
    }
    /// As in `"the top oil is {}"`. With `{%}` in place of `{}`, a ratio is shown as a percentage.
    pub const fn worded(mut self, wording: &'static str) -> Self {
        self.spec.wording = wording;
        self
    }
    pub const fn needs(mut self, work: EventKind) -> Self {
        self.spec.work = Some(work);
        self
    }
    pub const fn is_fault(mut self, fault: FaultType) -> Self {
        self.spec.fault = Some(fault);
        self
    }
    pub const fn shows_wear(mut self) -> Self {
        self.spec.shows_wear = true;
        self
    }
}
