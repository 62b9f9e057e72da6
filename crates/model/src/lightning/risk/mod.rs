//! The rate at which lightning on the nearest towers breaks a station's insulation down (paper A).
//!
//! Strokes come at random, and the Weibull hazards of their surges add up. So the failure rate is
//! exactly the rate of strokes times the mean chance that one surge alone breaks the insulation.
//!
//! That chance goes with the twelfth power of the voltage, so a few rare strokes carry the risk.
//! A pilot run over the risky cells of the [`plane`](super::plane) finds them, and a [`Sampler`]
//! then draws from each cell and tower by what it is likely to add, and weights the draws back.

mod failures;
mod feed;
mod layout;
mod pilot;
mod sampler;

pub use feed::{Feed, TowerShot};
pub use layout::{Cause, LayoutRisk, LayoutStudy, StudiedLine, SubsequentStrokes};
pub use sampler::{Breakdown, Effort, Sampler};

use super::estimate::Estimate;
use super::work::Work;

/// Strokes in a round. With fewer, the estimate of the variance is too poor to stop on.
const ROUND: usize = 512;
const LARGEST_ROUND: usize = 8 * ROUND;
/// Strengths this near to one another share all their strokes, so that their difference is sound.
const ALIKE: f64 = 0.1;
/// Where the windings carry only a part of the risk, a yearly risk to them below this need not be
/// known any better than this one would be.
const SMALL_RISK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// Half the 95 % interval as a share of the risk.
    pub tolerance: f64,
    /// For all samplers together, unless their first rounds take more.
    pub max_strokes: usize,
}

/// Samplers whose risks add up, each with the probability of its state of the arresters.
pub struct Mixture<'a>(pub Vec<(Sampler<'a>, f64)>);

impl Mixture<'_> {
    /// `strength` counts along each feed's own list of strengths.
    pub fn risk(&self, strength: usize) -> Estimate {
        self.total(strength, 0)
    }

    /// `figure` counts along [`Sampler::totals`].
    fn total(&self, strength: usize, figure: usize) -> Estimate {
        self.0
            .iter()
            .map(|(sampler, weight)| sampler.totals(strength)[figure].scaled(*weight))
            .sum()
    }

    pub fn effort(&self) -> Effort {
        self.0.iter().map(|(sampler, _)| sampler.effort()).sum()
    }

    /// The station runs that the same precision would take with strokes drawn as they fall, and
    /// shared among the samplers in the best way.
    pub fn plain_runs(&self, strength: usize) -> Option<f64> {
        let deviation = |(sampler, weight): &(Sampler, f64)| {
            weight * sampler.plain_variance(strength).max(0.0).sqrt()
        };
        let runs = (self.0.iter().map(deviation).sum::<f64>() / self.risk(strength).standard_error)
            .powi(2);
        runs.is_finite().then_some(runs)
    }

    /// Draws until the risks at the `watched` strengths meet the goal, and says whether they do.
    pub fn converge(&mut self, watched: &[usize], goal: Goal, work: Work) -> bool {
        for (sampler, _) in &mut self.0 {
            let strokes = if sampler.starts_small() { ROUND / 2 } else { ROUND };
            sampler.draw(strokes.min(goal.max_strokes), |_| true, [0, 1], work);
        }
        loop {
            let precisions = watched.iter().flat_map(|&strength| {
                let windings = self.total(strength, 1);
                let windings = Estimate { mean: windings.mean.max(SMALL_RISK), ..windings };
                [
                    (strength, 1, windings.precision()),
                    (strength, 0, self.risk(strength).precision()),
                ]
            });
            let worst = precisions.max_by(|a, b| a.2.total_cmp(&b.2));
            let Some((worst, figure, precision)) = worst.filter(|worst| worst.2 > goal.tolerance)
            else {
                return goal.max_strokes >= ROUND;
            };
            let left = goal.max_strokes.saturating_sub(self.effort().strokes);
            let gain = |(sampler, weight): &(Sampler, f64)| {
                (sampler.totals(worst)[figure].standard_error * weight).powi(2)
                    / (sampler.strokes(worst) + ROUND) as f64
            };
            let best = self.0.iter_mut().max_by(|a, b| gain(a).total_cmp(&gain(b)));
            let Some((sampler, _)) = best.filter(|_| left > 0) else { return false };
            // Large rounds fill the batches better, but the need is only roughly known.
            let needed =
                sampler.strokes(worst) as f64 * ((precision / goal.tolerance).powi(2) - 1.0);
            let strokes = ((needed / 2.0) as usize).clamp(ROUND, LARGEST_ROUND).min(left);
            let strength = sampler.feed.strengths[worst];
            sampler.draw(
                strokes,
                |other| (other / strength - 1.0).abs() <= ALIKE,
                [figure; 2],
                work,
            );
        }
    }
}
