//! Why a condition holds, in numbers and in words.

use std::borrow::Cow;

use model::units::{Measure, with_unit};
use serde::{Deserialize, Serialize};

use super::ConditionSpec;
use crate::asset::life::FaultType;

pub(super) const PLAIN_WORDING: &str = "the value is {}";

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
        self.in_words(PLAIN_WORDING)
    }

    /// The value, the limit and their unit as people read them, such as a load in percent.
    pub fn as_shown(&self, spec: &ConditionSpec) -> (Option<f64>, Option<f64>, &str) {
        self.scaled(spec.wording)
    }

    pub(super) fn in_words(&self, wording: &str) -> String {
        match self.scaled(wording) {
            (Some(value), Some(limit), unit) if self.text.is_empty() => {
                let said = wording.replace("{%}", "{}").replace("{}", &with_unit(value, unit));
                format!("{said}; the limit is {}", with_unit(limit, unit))
            }
            _ => self.text.clone(),
        }
    }

    fn scaled(&self, wording: &str) -> (Option<f64>, Option<f64>, &str) {
        if wording.contains("{%}") && self.unit.is_empty() {
            let [value, limit] = [self.value, self.limit].map(|ratio| Some(ratio? * 100.0));
            return (value, limit, "%");
        }
        (self.value, self.limit, &self.unit)
    }
}
