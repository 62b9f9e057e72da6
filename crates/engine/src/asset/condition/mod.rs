//! Named conditions: what they are called, how severe they are, and their evidence.

mod limits;
mod watch;

use std::borrow::Cow;

pub use limits::{Limits, Timing, after, falling, rising};
use model::units::{Measure, with_unit};
use serde::{Deserialize, Serialize};
pub use watch::{Active, Conditions, Episodes};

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
            spec: ConditionSpec { name, title, action, work: None, shows_wear: false, fault: None },
        }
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

/// Why a condition holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// In words. Where it is empty, the value and the limit speak.
    pub text: String,
    pub value: Option<f64>,
    pub limit: Option<f64>,
    pub unit: Cow<'static, str>,
    /// The type of active fault, for a condition where that depends on the diagnosis.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<FaultType>,
}

impl Evidence {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn measured<T: Measure>(value: T, limit: T) -> Self {
        let finite = |number: T| Some(number.get()).filter(|number| number.is_finite());
        Self {
            text: String::new(),
            value: finite(value),
            limit: finite(limit),
            unit: T::SYMBOL.into(),
            fault: None,
        }
    }

    pub fn saying(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    pub fn of_fault(self, fault: impl Into<Option<FaultType>>) -> Self {
        Self { fault: fault.into(), ..self }
    }

    pub fn sentence(&self) -> String {
        match (self.value, self.limit) {
            (Some(value), Some(limit)) if self.text.is_empty() => {
                let (value, limit) = (with_unit(value, &self.unit), with_unit(limit, &self.unit));
                format!("{value} against a limit of {limit}")
            }
            _ => self.text.clone(),
        }
    }
}
