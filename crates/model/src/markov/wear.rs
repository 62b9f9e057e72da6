//! The chain of wear: an asset moves from each step to the next, and from the last into failure.
//!
//! Its stay in a step is exponential. With one step in each stage, this is the wear part of paper
//! E's chain.

use super::chain::doublings;
use super::stages::PerStep;
use crate::units::{PerYear, Years};

/// The rates at which an asset wears and fails under one duty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wear {
    /// Out of each step, per year. The last is into failure.
    pub rates: PerStep,
    /// Failures that strike in any step.
    pub sudden: PerYear,
}

/// The chance of being in each step (column) and not failed, some time after each step (row).
#[derive(Clone, Debug)]
pub struct Passage(Vec<PerStep>);

impl Passage {
    /// What is missing from the total of the result has failed.
    pub fn of(&self, shares: &PerStep) -> PerStep {
        let mut after = *shares;
        after.fill(0.0);
        for (from, (row, share)) in self.0.iter().zip(shares.iter()).enumerate() {
            for (sum, chance) in after[from..].iter_mut().zip(&row[from..]) {
                *sum += share * chance;
            }
        }
        after
    }

    /// For each step at the start, the mean of `values` at the end. A failure counts as 0.
    pub fn expect(&self, values: &PerStep) -> PerStep {
        self.0.iter().map(|row| row.dot(values)).collect()
    }

    /// This passage followed by the `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self(self.0.iter().map(|row| next.of(row)).collect())
    }
}

impl Wear {
    /// What is left of the `shares` in each step after a `time`. The rest has failed.
    pub fn after(&self, shares: &PerStep, time: Years) -> PerStep {
        // Beyond this many expected jumps, doubling a short passage is cheaper.
        const MOST_JUMPS: f64 = 64.0;
        if self.fastest() * time.0 <= MOST_JUMPS {
            self.series(shares, time.0.max(0.0))
        } else {
            self.passage(time).of(shares)
        }
    }

    fn fastest(&self) -> f64 {
        self.rates.iter().copied().fold(0.0, f64::max)
    }

    /// Uniformisation: the series of the exponential, shifted so that no term is negative. It
    /// ends when it adds nothing more to any step, however unlikely that step is.
    fn series(&self, shares: &PerStep, years: f64) -> PerStep {
        const NEGLIGIBLE: f64 = 1e-14;
        const MOST_TERMS: u32 = 250;
        let fastest = self.fastest();
        let mut terms = *shares;
        let mut sums = *shares;
        for order in 1..MOST_TERMS {
            let factor = years / f64::from(order);
            let mut arriving = 0.0;
            let mut matters = false;
            for ((term, sum), rate) in terms.iter_mut().zip(sums.iter_mut()).zip(&*self.rates) {
                let leaving = *term * rate;
                *term = (*term * (fastest - rate) + arriving) * factor;
                arriving = leaving;
                *sum += *term;
                matters |= *term > NEGLIGIBLE * *sum;
            }
            if !matters {
                break;
            }
        }
        let scale = libm::exp(-(fastest + self.sudden.0) * years);
        sums.iter_mut().for_each(|sum| *sum *= scale);
        sums
    }

    /// As [`Chain::transient`](super::chain::Chain::transient), for a triangular matrix.
    pub fn passage(&self, time: Years) -> Passage {
        let count = self.rates.len();
        let doublings = doublings(self.fastest() * time.0);
        let short = time.0.max(0.0) / 2f64.powi(doublings);
        let rows = (0..count).map(|from| self.series(&PerStep::only(from, count), short));
        (0..doublings).fold(Passage(rows.collect()), |passage, _| passage.then(&passage))
    }

    /// The belief after a `time` that the asset is known to have survived.
    pub fn survived(&self, belief: &PerStep, time: Years) -> PerStep {
        // By then the belief has settled, and much later the survivors would underflow.
        let settled = 300.0 / self.rates.iter().copied().fold(f64::INFINITY, f64::min);
        self.without_sudden().after(belief, Years(time.0.min(settled))).normalised()
    }

    pub fn without_sudden(&self) -> Self {
        Self { sudden: PerYear(0.0), ..*self }
    }

    /// The mean time from new to wearing out.
    pub fn mean_life(&self) -> Years {
        Years(self.rates.iter().map(|rate| rate.recip()).sum())
    }

    /// The steps of the survivors in a fleet that has been built up evenly over `years`.
    pub fn fleet(&self, years: Years) -> PerStep {
        // The time spent in a step is the share that has left it, divided by the rate of leaving.
        let oldest = self.without_sudden().after(&PerStep::only(0, self.rates.len()), years);
        let mut beyond = (1.0 - oldest.total()).max(0.0);
        let mut fleet = oldest;
        for step in (0..fleet.len()).rev() {
            fleet[step] = beyond / self.rates[step];
            beyond += oldest[step];
        }
        fleet.normalised()
    }

    pub fn failure_rate(&self, belief: &PerStep) -> PerYear {
        self.sudden + PerYear(self.rates.of_last() * belief.of_last())
    }

    /// The failure rate in each step.
    pub fn failure_rates(&self) -> PerStep {
        let count = self.rates.len();
        (0..count).map(|step| self.failure_rate(&PerStep::only(step, count)).0).collect()
    }
}
