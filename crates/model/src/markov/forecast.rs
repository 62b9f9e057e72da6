//! The chance of failure over time, from which every forecast of one asset is read.
//!
//! The chain and the used-up insulation are two views of the same ageing, so the worse of the two
//! governs. Sudden failures, which include those of active faults, come on top.

use super::stages::PerStep;
use super::wear::Wear;
use crate::units::{PerYear, Probability, Ratio, Years};

/// Insulation that fails the asset once it has become brittle. The law is an assumption.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brittleness {
    /// It is 1 at the end of the insulation's normal life.
    pub used: Ratio,
    pub use_per_year: PerYear,
    /// The failure rate at the end of the normal life.
    pub rate_when_spent: PerYear,
}

impl Brittleness {
    /// So steep that insulation at its typical duty keeps pace with the default chain.
    const STEEPNESS: i32 = 5;

    /// The chance that it is brittle: a half at the end of the normal life.
    pub fn chance(&self) -> Probability {
        Probability(1.0 - (1.0 + self.used.0.powi(Self::STEEPNESS)).recip())
    }

    pub fn failure_rate(&self) -> PerYear {
        self.rate_when_spent * (2.0 * self.used.0 * self.chance().0)
    }

    fn after(&self, years: f64) -> Self {
        Self { used: self.used + Ratio(self.use_per_year.0 * years), ..*self }
    }

    /// The integral of the failure rate, by Simpson's rule.
    fn cumulative_hazard(&self, time: Years) -> f64 {
        const PANELS: u32 = 12;
        let width = time.0 / f64::from(PANELS);
        let rate = |panels: f64| self.after(panels * width).failure_rate().0;
        let panel = |start: f64| 2.0 * rate(start) + 4.0 * rate(start + 0.5);
        let ends = rate(f64::from(PANELS)) - rate(0.0);
        ((0..PANELS).map(f64::from).map(panel).sum::<f64>() + ends) * width / 6.0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub wear: Wear,
    pub belief: PerStep,
    pub insulation: Option<Brittleness>,
}

impl Forecast {
    /// The cumulative hazard up to a `time`, and the failure rate then.
    fn hazard(&self, time: Years) -> (f64, PerYear) {
        let chain = self.wear.without_sudden();
        let left = chain.after(&self.belief, time);
        let worn = (-libm::log(left.total()), chain.failure_rate(&left.normalised()));
        let spent = (self.insulation)
            .map(|it| (it.cumulative_hazard(time), it.after(time.0).failure_rate()));
        let (sum, rate) = spent.filter(|spent| spent.0 > worn.0).unwrap_or(worn);
        (sum.max(0.0) + self.wear.sudden.0 * time.0, rate + self.wear.sudden)
    }

    pub fn failure_within(&self, time: Years) -> Probability {
        Probability(-libm::expm1(-self.hazard(time).0))
    }

    /// The time by which the asset has failed with the given `chance`, or the `horizon` if sooner.
    pub fn life(&self, chance: Probability, horizon: Years) -> Years {
        let wanted = -libm::log1p(-chance.0);
        let mut low = 0.0;
        let mut high = f64::INFINITY;
        // Newton's method on the logarithms, in which the hazard is nearly straight, kept within a
        // bracket. It starts at one year, so that the result lies on the same side of a year as the
        // one-year chance says.
        let mut time = horizon.0.min(1.0);
        for _ in 0..200 {
            let (sum, rate) = self.hazard(Years(time));
            if sum <= wanted && time >= horizon.0 {
                return horizon;
            }
            *(if sum <= wanted { &mut low } else { &mut high }) = time;
            let next = time * libm::pow(wanted / sum, sum / (rate.0 * time));
            if (next - time).abs() < 1e-5 * time {
                return Years(next.min(horizon.0));
            }
            time = if next > low && next < high { next } else { low.midpoint(high) }.min(horizon.0);
        }
        Years(time)
    }
}
