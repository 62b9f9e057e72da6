//! The thermal ageing of winding paper, by IEC 60076-7.
//!
//! The relative ageing rate is 1 at a hot spot of 98 °C for kraft paper and 110 °C for thermally
//! upgraded paper, both dry and free of air. Life used is its integral over time.

use super::thermal::{Course, Decays, ThermalState};
use crate::units::{Celsius, Kelvin, Ratio, Seconds};

/// Paper chars here, and no ageing law applies. Holding the rate keeps every total finite.
const CHARRING: Celsius = Celsius(300.0);
/// Simpson's rule is good to 0.01 % on a panel over which the ageing rate doubles.
const TRAVEL_PER_PANEL: Kelvin = Kelvin(6.0);
const PANELS_PER_TIME_CONSTANT: f64 = 2.0;
const MOST_PANELS: f64 = 256.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paper {
    Kraft,
    Upgraded,
}

crate::choices!(Paper { "kraft" => Paper::Kraft, "upgraded" => Paper::Upgraded });

impl Paper {
    pub fn ageing_rate(self, hot_spot: Celsius) -> Ratio {
        // Only absurd constants could take a model below this, to where the law divides by zero.
        let celsius = hot_spot.0.clamp(-200.0, CHARRING.0);
        Ratio(match self {
            Self::Kraft => ((celsius - 98.0) * (1.0 / 6.0)).exp2(),
            Self::Upgraded => (15_000.0 / 383.0 - 15_000.0 / (celsius + 273.0)).exp(),
        })
    }

    /// The steady hot spot at which it ages at `rate`.
    pub fn hot_spot_for(self, rate: Ratio) -> Celsius {
        Celsius(match self {
            Self::Kraft => 98.0 + 6.0 * rate.0.log2(),
            Self::Upgraded => 15_000.0 / (15_000.0 / 383.0 - rate.0.ln()) - 273.0,
        })
    }

    /// Follows `course` for `time`, and returns the state at the end with the life used on the way.
    pub fn age_along(
        self,
        course: &Course,
        start: ThermalState,
        time: Seconds,
        decays: &mut Decays,
    ) -> (ThermalState, Seconds) {
        let for_travel = course.travel(start, time) / TRAVEL_PER_PANEL;
        let for_curvature = course.in_time_constants(time) * PANELS_PER_TIME_CONSTANT;
        // As a branch of its own, the usual case need not wait for the two figures above.
        let (panels, half_panel) = if for_travel < 1.0 && for_curvature < 1.0 {
            (1, time / 2.0)
        } else {
            let panels = for_travel.max(for_curvature).min(MOST_PANELS) as u32 + 1;
            (panels, time / f64::from(2 * panels))
        };
        let step = course.stepper(half_panel, decays);
        let rate = |state: ThermalState| self.ageing_rate(state.hot_spot()).0;
        let mut state = start;
        let mut rate_before = rate(start);
        let mut sum = 0.0;
        for _ in 0..panels {
            let middle = step(state);
            state = step(middle);
            let rate_after = rate(state);
            sum += rate_before + 4.0 * rate(middle) + rate_after;
            rate_before = rate_after;
        }
        (state, half_panel / 3.0 * sum)
    }
}
