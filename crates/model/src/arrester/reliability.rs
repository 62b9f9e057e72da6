//! Paper C: the protection works while every arrester and every earth connection works.
//!
//! It has no state. Failures are independent, and nothing is repaired within the period. Each unit
//! has a constant rate and an ageing term R exp(α t), with t counted from the start of the period.

use super::PerHour;
use crate::time::Span;
use crate::units::{PerYear, Probability, Years};

/// Beyond this, an answer says nothing about arresters.
const HORIZON: Years = Years(1000.0);

impl From<PerHour> for PerYear {
    fn from(rate: PerHour) -> Self {
        Self(rate.0 * Span::YEAR.as_hours())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Normal,
    /// The stress of a surge, as if it lasted.
    Surge,
}

/// The paper's factors for one type of arrester, in one position and state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stress {
    pub voltage_factor: f64,
    pub temperature_factor: f64,
}

impl Stress {
    pub fn product(self) -> f64 {
        self.voltage_factor * self.temperature_factor
    }
}

/// One arrester with its earth connection, at the start of a period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unit {
    pub arrester: PerYear,
    pub earth: PerYear,
    /// R
    pub ageing: PerYear,
    /// α
    pub ageing_growth: PerYear,
}

impl Unit {
    pub fn rate(self) -> PerYear {
        self.arrester + self.earth + self.ageing
    }

    pub fn without_ageing(self) -> Self {
        Self { ageing: PerYear(0.0), ..self }
    }

    fn cumulative_hazard(self, period: Years) -> f64 {
        let growth = (self.ageing_growth.0 * period.0).min(100.0);
        let mean_ageing =
            if growth > 1e-12 { self.ageing * (growth.exp_m1() / growth) } else { self.ageing };
        (self.arrester + self.earth + mean_ageing).0 * period.0
    }
}

/// The chance that none of the `units` fails within the `period`.
pub fn reliability(units: impl IntoIterator<Item = Unit>, period: Span) -> Probability {
    let period = Years(period.as_years());
    Probability((-units.into_iter().map(|unit| unit.cumulative_hazard(period)).sum::<f64>()).exp())
}

/// When the reliability falls to `level`, if that is within a thousand years.
pub fn time_to(units: &[Unit], level: Probability) -> Option<Span> {
    let is_below = |time: Span| reliability(units.iter().copied(), time) <= level;
    let mut early = Span::ZERO;
    let mut late = Span::from(HORIZON);
    if !is_below(late) {
        return None;
    }
    while late - early > Span::seconds(1).max(late * 1e-6) {
        let middle = Span(early.0.midpoint(late.0));
        *(if is_below(middle) { &mut late } else { &mut early }) = middle;
    }
    Some(late)
}
