//! What was measured in an event: the gas of a top-up, or the current and duration of a fault.

use model::breaker::Kilograms;
use model::units::{Kiloamperes, Seconds};
use serde::{Deserialize, Serialize};

use super::event::EventKind;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Amounts {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gas_kg: Option<Kilograms>,
    /// RMS: one value for all phases, or one for each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub current_ka: Vec<Kiloamperes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<Seconds>,
}

impl Amounts {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Absent for a phase in which nothing happened.
    pub fn current_of(&self, phase: usize) -> Option<Kiloamperes> {
        let current = self.current_ka.get(phase).or(self.current_ka.first())?;
        Some(*current).filter(|current| current.0 > 0.0)
    }

    /// Whether they are the amounts that this kind of event has. The error says what to give.
    pub fn check(&self, kind: EventKind) -> Result<(), &'static str> {
        let (needed, remedy) = match kind {
            EventKind::GasTopUp => (
                [true, false, false],
                "a top-up needs `gas_kg`, from 0 to 10,000, and no other amount",
            ),
            EventKind::Interruption => (
                [false, true, false],
                "an interruption needs `current_ka`: one value or three, from 0 to 200, and no other amount",
            ),
            EventKind::ThroughFault => (
                [false, true, true],
                "a through fault needs `current_ka`, from 0 to 200, and `seconds`, from 0 to 600",
            ),
            _ => (
                [false; 3],
                "only a top-up, an interruption and a through fault have amounts; leave them out",
            ),
        };
        let given = [self.gas_kg.is_some(), !self.current_ka.is_empty(), self.seconds.is_some()];
        let are_possible = self.gas_kg.is_none_or(|mass| (0.0..=1e4).contains(&mass.0))
            && matches!(self.current_ka.len(), 0 | 1 | 3)
            && self.current_ka.iter().all(|current| (0.0..=200.0).contains(&current.0))
            && self.seconds.is_none_or(|seconds| (0.0..=600.0).contains(&seconds.0));
        if given == needed && are_possible { Ok(()) } else { Err(remedy) }
    }
}

impl std::fmt::Display for Amounts {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        use model::units::shown;
        let gas = self.gas_kg.map(shown).into_iter();
        let all =
            gas.chain(self.current_ka.iter().copied().map(shown)).chain(self.seconds.map(shown));
        out.write_str(&all.collect::<Vec<_>>().join(", "))
    }
}
