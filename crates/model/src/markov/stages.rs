//! Wear stages, the hidden steps inside them, and what findings and work do to a belief.
//!
//! Inspectors report stages. Each stage is a row of equal steps, because a stay of one exponential
//! step is too often very short or very long. A belief is the chance of each step. Nothing here
//! allocates.

use std::ops::{Deref, DerefMut};

use crate::units::{PerYear, Probability};

pub const MAX_STAGES: usize = 8;
pub const MAX_STEPS_PER_STAGE: usize = 4;
const MAX_STEPS: usize = MAX_STAGES * MAX_STEPS_PER_STAGE;

/// One number for each step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerStep {
    values: [f64; MAX_STEPS],
    count: usize,
}

impl Deref for PerStep {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        &self.values[..self.count]
    }
}

impl DerefMut for PerStep {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.count]
    }
}

/// Takes as many values as the longest chain has steps.
impl FromIterator<f64> for PerStep {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut all = Self::default();
        for (slot, value) in all.values.iter_mut().zip(values) {
            *slot = value;
            all.count += 1;
        }
        all
    }
}

impl PerStep {
    /// Certainty of one step, counted from 0.
    pub fn only(step: usize, count: usize) -> Self {
        (0..count).map(|each| f64::from(each == step)).collect()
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

    /// Bayes' rule, given how likely the evidence is in each step.
    pub fn given(&self, likelihood: impl Fn(usize) -> f64) -> Self {
        let weighted = self.iter().enumerate().map(|(step, share)| share * likelihood(step));
        weighted.collect::<Self>().normalised()
    }

    /// The least worn belief that is at least as worn as both.
    pub fn at_least(&self, other: &Self) -> Self {
        let mut worse = *self;
        let mut beyond = [0.0; 2];
        let mut counted = 0.0;
        for step in (0..self.count).rev() {
            beyond = [beyond[0] + self[step], beyond[1] + other[step]];
            worse[step] = beyond[0].max(beyond[1]) - counted;
            counted = beyond[0].max(beyond[1]);
        }
        worse
    }
}

/// How a chain is divided. Stages and steps are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stages {
    pub count: usize,
    pub steps_each: usize,
}

impl Stages {
    pub fn steps(self) -> usize {
        self.count * self.steps_each
    }

    pub fn stage_of(self, step: usize) -> usize {
        step / self.steps_each
    }

    /// The rate out of each step, given the inverse of the mean stay in each stage.
    pub fn split(self, rates: &[PerYear]) -> PerStep {
        (0..self.steps())
            .map(|step| rates[self.stage_of(step)].0 * self.steps_each as f64)
            .collect()
    }

    /// Divides the chance of each stage evenly among its steps.
    pub fn spread(self, chance_of: impl Fn(usize) -> f64) -> PerStep {
        let shares = (0..self.steps()).map(|step| chance_of(self.stage_of(step)));
        shares.collect::<PerStep>().normalised()
    }

    /// The chance of each stage.
    pub fn gather(self, belief: &PerStep) -> impl Iterator<Item = f64> {
        belief.chunks(self.steps_each).map(|steps| steps.iter().sum())
    }

    /// The mean stage, from 1 for the first down to 0 for the last.
    pub fn health(self, belief: &PerStep) -> f64 {
        let last = self.count.saturating_sub(1).max(1) as f64;
        (0..)
            .zip(self.gather(belief))
            .map(|(stage, share)| share * (1.0 - f64::from(stage) / last))
            .sum()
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
    /// For each step, the chance that an inspection reports the stage `found`.
    pub fn finding_chances(&self, found: usize, stages: Stages) -> PerStep {
        let chance = |stage: usize| {
            let odds = |found: usize| self.inspection_error.powi(found.abs_diff(stage) as i32);
            odds(found) / (0..stages.count).map(odds).sum::<f64>()
        };
        (0..stages.count)
            .flat_map(|stage| std::iter::repeat_n(chance(stage), stages.steps_each))
            .collect()
    }

    /// Work that succeeds ends on the first step of a stage. In the first stage it changes nothing.
    pub fn after_minor(&self, before: &PerStep, stages: Stages) -> PerStep {
        let mut after = *before;
        for step in stages.steps_each..before.len() {
            let stage = stages.stage_of(step);
            let is_last = stage + 1 == stages.count;
            let success = if is_last { self.minor_success_in_last } else { self.minor_success };
            after[step] -= before[step] * success.0;
            after[(stage - 1) * stages.steps_each] += before[step] * success.0;
        }
        after
    }

    pub fn after_major(&self, before: &PerStep, stages: Stages) -> PerStep {
        let mut after = *before;
        let worn: f64 = after[stages.steps_each..].iter_mut().map(std::mem::take).sum();
        after[0] += worn * self.major_success.0;
        after[stages.steps_each] += worn * (1.0 - self.major_success.0);
        after
    }
}
