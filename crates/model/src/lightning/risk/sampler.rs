//! Importance sampling of one feed's strokes, with its arresters in one state.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::feed::{Feed, TowerShot};
use super::pilot;
use super::pilot::Stratum;
use crate::lightning::damage::failure_probability;
use crate::lightning::estimate::{Estimate, Tally};
use crate::lightning::station::Failed;
use crate::lightning::work::{Random, Work, random_stream};
use crate::units::Ratio;

/// Failures in a year.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Breakdown {
    pub total: Estimate,
    pub by_tower: Vec<Estimate>,
    /// Each as if the others could not fail.
    pub by_winding: Vec<Estimate>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Effort {
    pub strokes: usize,
    /// Transients of the towers alone, and of towers, line and station. Both include the pilot's.
    pub screening_runs: usize,
    pub station_runs: usize,
}

impl std::iter::Sum for Effort {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), |sum, term| Self {
            strokes: sum.strokes + term.strokes,
            screening_runs: sum.screening_runs + term.screening_runs,
            station_runs: sum.station_runs + term.station_runs,
        })
    }
}

/// The sums at one strength.
#[derive(Clone)]
struct Sums {
    strokes: usize,
    total: Tally,
    by_tower: Vec<Tally>,
    by_winding: Vec<Tally>,
    /// The rate of strokes times the square of their chance of failure.
    squared: Tally,
}

pub struct Sampler<'a> {
    pub feed: &'a Feed<'a>,
    failed: Failed,
    random: Random,
    strata: Vec<Stratum>,
    /// For each of the feed's strengths.
    sums: Vec<Sums>,
    effort: Effort,
}

impl<'a> Sampler<'a> {
    /// Runs the pilot. `stream` tells the feeds of one study apart.
    pub fn new(feed: &'a Feed<'a>, failed: Failed, (seed, stream): (u64, u32), work: Work) -> Self {
        let mut random = random_stream(seed, u64::from(stream) << 32 | u64::from(failed.0));
        let strata = pilot::strata(feed, failed, &mut random, work);
        let sums = Sums {
            strokes: 0,
            total: Tally::default(),
            by_tower: vec![Tally::default(); feed.towers],
            by_winding: feed.approach.station.windings.bils().map(|_| Tally::default()).collect(),
            squared: Tally::default(),
        };
        let screening_runs = feed.risky_cells.len() * pilot::TRIALS;
        let effort = Effort { strokes: 0, screening_runs, station_runs: strata.len() };
        Self { feed, failed, random, strata, sums: vec![sums; feed.strengths.len()], effort }
    }

    /// Draws further strokes, which count at those of the feed's strengths that are `wanted`.
    pub fn draw(&mut self, strokes: usize, wanted: impl Fn(Ratio) -> bool, work: Work) {
        let feed = self.feed;
        let (places, strengths): (Vec<usize>, Vec<Ratio>) = feed
            .strengths
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, strength)| wanted(strength))
            .unzip();
        places.iter().for_each(|&place| self.sums[place].strokes += strokes);
        self.effort.strokes += strokes;

        let chances = pilot::proposal(&self.strata, &strengths);
        // With no risky cell there is nothing to draw, and the risk is zero.
        let Ok(picker) = WeightedIndex::new(&chances) else { return };
        let mut tower_shots = Vec::new();
        let mut rates = Vec::new();
        for _ in 0..strokes {
            let at = self.random.sample(&picker);
            let Stratum { cell, tower, .. } = self.strata[at];
            let shot = feed.approach.target.line.shot(&cell.draw(&mut self.random), feed.footing);
            let weight = cell.probability() * picker.total_weight() / chances[at];
            rates.push(feed.stroke_rate(shot.stroke.peak).0 * weight);
            tower_shots.push(TowerShot { shot, tower, across: self.random.random() });
        }
        let surges = feed.follow(&tower_shots, &strengths, self.failed, work);
        self.effort.screening_runs += strokes;
        self.effort.station_runs += surges.len();
        for surge in surges {
            let rate = rates[surge.shot];
            let sums = &mut self.sums[places[surge.strength]];
            let failure = failure_probability(surge.effect.hazards.iter().sum()).0;
            sums.total.add(rate * failure);
            sums.squared.add(rate * failure * failure);
            sums.by_tower[tower_shots[surge.shot].tower].add(rate * failure);
            for (tally, hazard) in sums.by_winding.iter_mut().zip(surge.effect.hazards) {
                tally.add(rate * failure_probability(hazard).0);
            }
        }
        (work.progress)(strokes);
    }

    pub fn has_failed_arrester(&self) -> bool {
        self.failed != Failed::default()
    }

    pub fn strokes(&self, strength: usize) -> usize {
        self.sums[strength].strokes
    }

    pub fn breakdown(&self, strength: usize) -> Breakdown {
        let sums = &self.sums[strength];
        let estimate = |tally: &Tally| tally.estimate(sums.strokes);
        Breakdown {
            total: estimate(&sums.total),
            by_tower: sums.by_tower.iter().map(estimate).collect(),
            by_winding: sums.by_winding.iter().map(estimate).collect(),
        }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// The variance of the risk from one stroke drawn as strokes fall, at one strength.
    pub fn plain_variance(&self, strength: usize) -> f64 {
        let Sums { strokes, total, squared, .. } = self.sums[strength];
        self.feed.strokes_per_year().0 * squared.estimate(strokes).mean
            - total.estimate(strokes).mean.powi(2)
    }
}
