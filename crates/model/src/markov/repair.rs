//! The two-state chain of a repairable asset (paper D).
//!
//! The state is the chance of being down. Failures and repairs come at rates that are constant
//! over each step, so a step of any length is exact.

use crate::time::Span;
use crate::units::{PerYear, Probability};

#[derive(Clone, Copy, Debug)]
pub struct TwoState {
    pub failure: PerYear,
    pub repair_time: Span,
}

impl TwoState {
    /// The chance of being down in the long run.
    pub fn steady_down(self) -> Probability {
        let down_per_up = self.failure.0 * self.repair_time.as_years();
        Probability(down_per_up / (1.0 + down_per_up))
    }

    /// The chance of being down, a `span` after it was `down`.
    pub fn down_after(self, down: Probability, span: Span) -> Probability {
        let settling = self.failure.0 * span.as_years() + span / self.repair_time;
        let steady = self.steady_down();
        steady + (down - steady) * libm::exp(-settling)
    }
}
