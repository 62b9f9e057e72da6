//! Wear as a row of stages, for a belief that is kept up online.
//!
//! The state is the chance of each stage. An asset moves one way, from each stage to the next and
//! from the last into failure, and its stay in a stage is exponential. This is the wear part of
//! paper E's chain. It has at most [`MAX_STAGES`] stages, and nothing here allocates.

use std::ops::{Deref, DerefMut};

use super::chain::doublings;
use crate::units::{PerYear, Probability, Years};

pub const MAX_STAGES: usize = 8;

/// One number for each stage.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerStage {
    values: [f64; MAX_STAGES],
    count: usize,
}

impl Deref for PerStage {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        &self.values[..self.count]
    }
}

impl DerefMut for PerStage {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.count]
    }
}

/// Takes the first [`MAX_STAGES`] values.
impl FromIterator<f64> for PerStage {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut all = Self::default();
        for (slot, value) in all.values.iter_mut().zip(values) {
            *slot = value;
            all.count += 1;
        }
        all
    }
}

impl PerStage {
    /// Certainty of one stage, counted from 0.
    pub fn only(stage: usize, count: usize) -> Self {
        (0..count).map(|each| f64::from(each == stage)).collect()
    }

    pub fn total(&self) -> f64 {
        self.iter().sum()
    }

    pub fn of_last(&self) -> f64 {
        self.last().copied().unwrap_or_default()
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.iter().zip(other.iter()).map(|(a, b)| a * b).sum()
    }

    /// Scaled to sum to one. Where nothing is left to scale, the asset is as worn as can be.
    pub fn normalised(&self) -> Self {
        match self.total() {
            total if total.is_normal() => self.iter().map(|share| share / total).collect(),
            _ => Self::only(self.count.saturating_sub(1), self.count),
        }
    }

    /// This belief, except that with the chance `share` the `other` holds.
    pub fn mixed(&self, other: &Self, share: Probability) -> Self {
        self.iter().zip(other.iter()).map(|(own, other)| own + (other - own) * share.0).collect()
    }

    /// Bayes' rule, given how likely the evidence is in each stage.
    pub fn given(&self, likelihood: impl Fn(usize) -> f64) -> Self {
        let weighted = self.iter().enumerate().map(|(stage, share)| share * likelihood(stage));
        weighted.collect::<Self>().normalised()
    }

    /// The mean stage, from 1 for the first down to 0 for the last.
    pub fn health(&self) -> f64 {
        let steps = self.count.saturating_sub(1).max(1) as f64;
        self.iter().rev().enumerate().map(|(left, share)| share * left as f64 / steps).sum()
    }
}

/// What inspections tell, and what work does.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Workmanship {
    /// The odds of a finding being one stage off, against its being right.
    pub inspection_error: f64,
    /// The chance that minor work gains one stage.
    pub minor_success: Probability,
    pub minor_success_in_last: Probability,
    /// The chance that major work ends in the first stage. Otherwise it ends in the second.
    pub major_success: Probability,
}

impl Workmanship {
    /// The chance that an inspection reports `found` of an asset in `stage`.
    pub fn finding_chance(&self, found: usize, stage: usize, count: usize) -> f64 {
        let odds = |found: usize| self.inspection_error.powi(found.abs_diff(stage) as i32);
        odds(found) / (0..count).map(odds).sum::<f64>()
    }

    pub fn after_minor(&self, before: &PerStage) -> PerStage {
        let mut after = *before;
        for stage in 1..before.len() {
            let is_last = stage + 1 == before.len();
            let success = if is_last { self.minor_success_in_last } else { self.minor_success };
            after[stage] -= before[stage] * success.0;
            after[stage - 1] += before[stage] * success.0;
        }
        after
    }

    pub fn after_major(&self, before: &PerStage) -> PerStage {
        let worn: f64 = before.iter().skip(1).sum();
        let left_worn = worn * (1.0 - self.major_success.0);
        [before.total() - left_worn, left_worn]
            .into_iter()
            .chain([0.0; MAX_STAGES])
            .take(before.len())
            .collect()
    }
}

/// The rates at which an asset wears and fails under one duty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wear {
    /// Out of each stage, per year. The last is into failure.
    pub rates: PerStage,
    /// Failures that strike in any stage.
    pub sudden: PerYear,
}

/// The chance of being in each stage (column) and not failed, some time after each stage (row).
#[derive(Clone, Copy, Debug)]
pub struct Passage([[f64; MAX_STAGES]; MAX_STAGES]);

impl Passage {
    /// What is missing from the total of the result has failed.
    pub fn of(&self, shares: &PerStage) -> PerStage {
        let arriving = |to| (0..=to).map(|from| shares[from] * self.0[from][to]).sum();
        (0..shares.len()).map(arriving).collect()
    }
}

impl Wear {
    /// What is left of the `shares` in each stage after a `time`. The rest has failed.
    pub(super) fn after(&self, shares: &PerStage, time: Years) -> PerStage {
        // Beyond this many expected jumps, doubling a short step is cheaper.
        const MOST_JUMPS: f64 = 8.0;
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
    /// ends when it adds nothing more to any stage, however unlikely that stage is.
    fn series(&self, shares: &PerStage, years: f64) -> PerStage {
        const NEGLIGIBLE: f64 = 1e-14;
        const MOST_TERMS: u32 = 100;
        let (fastest, mut terms, mut sums) = (self.fastest(), *shares, *shares);
        for order in 1..MOST_TERMS {
            let (factor, mut arriving, mut matters) = (years / f64::from(order), 0.0, false);
            for ((term, sum), rate) in terms.iter_mut().zip(sums.iter_mut()).zip(&*self.rates) {
                (*term, arriving) = ((*term * (fastest - rate) + arriving) * factor, *term * rate);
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
        let (count, doublings) = (self.rates.count, doublings(self.fastest() * time.0));
        let step = time.0.max(0.0) / 2f64.powi(doublings);
        let mut passage = [[0.0; MAX_STAGES]; MAX_STAGES];
        for (from, row) in passage.iter_mut().enumerate().take(count) {
            *row = self.series(&PerStage::only(from, count), step).values;
        }
        for _ in 0..doublings {
            // In this order, every entry is read before it is overwritten.
            for from in 0..count {
                for to in (from..count).rev() {
                    passage[from][to] =
                        (from..=to).map(|via| passage[from][via] * passage[via][to]).sum();
                }
            }
        }
        Passage(passage)
    }

    /// The belief after a `time` that the asset is known to have survived.
    pub fn survived(&self, belief: &PerStage, time: Years) -> PerStage {
        // By then the belief has settled, and much later the survivors would underflow.
        let settled = 300.0 / self.rates.iter().copied().fold(f64::INFINITY, f64::min);
        self.after(belief, Years(time.0.min(settled))).normalised()
    }

    /// The stages of the survivors in a fleet that has been built up evenly over `years`.
    pub fn fleet(&self, years: Years) -> PerStage {
        const COHORTS: u32 = 200;
        let spacing = years / f64::from(COHORTS);
        let step = self.passage(spacing);
        let mut cohort = self.after(&PerStage::only(0, self.rates.count), spacing / 2.0);
        let mut fleet = cohort;
        for _ in 1..COHORTS {
            cohort = step.of(&cohort);
            fleet.iter_mut().zip(cohort.iter()).for_each(|(sum, share)| *sum += share);
        }
        fleet.normalised()
    }

    pub fn failure_rate(&self, belief: &PerStage) -> PerYear {
        self.sudden + PerYear(self.rates.of_last() * belief.of_last())
    }

    pub fn failure_within(&self, belief: &PerStage, time: Years) -> Probability {
        Probability((1.0 - self.after(belief, time).total()).max(0.0))
    }

    /// The time by which the asset has failed with the given `chance`, or the `horizon` if sooner.
    pub fn life(&self, belief: &PerStage, chance: Probability, horizon: Years) -> Years {
        let wanted = -libm::log1p(-chance.0);
        let (mut low, mut high) = (0.0, f64::INFINITY);
        let mut time = (wanted / self.failure_rate(belief).0).min(horizon.0);
        // Newton's method on the cumulative hazard, kept within a bracket.
        for _ in 0..100 {
            let left = self.after(belief, Years(time));
            let excess = -libm::log(left.total()) - wanted;
            if excess < 0.0 && time >= horizon.0 {
                return horizon;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = time;
            let next = time - excess / self.failure_rate(&left.normalised()).0;
            if (next - time).abs() < 1e-4 * time {
                return Years(next.min(horizon.0));
            }
            time = if next > low && next < high { next } else { low.midpoint(high) }.min(horizon.0);
        }
        Years(time)
    }
}
