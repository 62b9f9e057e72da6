//! Importance sampling of one feed's strokes, and perhaps of the state of the arresters too.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::failures::FailureSampler;
use super::feed::{Feed, TowerShot};
use super::pilot;
use super::pilot::{Experience, Figures, Stratum};
use crate::lightning::backflash::Struck;
use crate::lightning::damage::failure_probability;
use crate::lightning::estimate::{Estimate, Tally};
use crate::lightning::station::{Equipment, Failed, SurgeEffect};
use crate::lightning::work::{Random, Work, random_stream};
use crate::units::Ratio;

/// Failures in a year.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Breakdown {
    pub total: Estimate,
    /// Of any transformer's winding.
    pub windings: Estimate,
    pub by_tower: Vec<Estimate>,
    /// Each as if the others could not fail.
    pub by_insulation: Vec<Estimate>,
    /// For each arrester, the strokes that take it beyond its rating.
    pub overloads: Vec<Estimate>,
    /// For each arrester, the part of `by_insulation` that arises while it has failed.
    pub while_failed: Vec<Vec<f64>>,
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
    /// Of any insulation, and of any winding.
    totals: [Tally; 2],
    by_tower: Vec<Tally>,
    by_insulation: Vec<Tally>,
    overloads: Vec<Tally>,
    while_failed: Vec<Vec<f64>>,
    /// The rate of strokes times the square of their chance of failure.
    squared: Tally,
    /// For each stratum, in the likeliest state of the arresters.
    experience: Vec<Experience>,
}

impl Sums {
    fn new(feed: &Feed, strata: usize) -> Self {
        let Equipment { insulations, arresters, .. } = &feed.approach.station.equipment;
        Self {
            strokes: 0,
            totals: [Tally::default(); 2],
            by_tower: vec![Tally::default(); feed.towers],
            by_insulation: vec![Tally::default(); insulations.len()],
            overloads: vec![Tally::default(); arresters.len()],
            while_failed: vec![vec![0.0; insulations.len()]; arresters.len()],
            squared: Tally::default(),
            experience: vec![Experience::default(); strata],
        }
    }

    /// `rate` is that of the stroke, if it stood for all that are drawn.
    fn add(&mut self, equipment: &Equipment, stroke: &TowerShot, rate: f64, effect: &SurgeEffect) {
        let [failure, of_winding] = effect.breakdown(equipment);
        self.totals[0].add(rate * failure);
        self.totals[1].add(rate * of_winding);
        self.squared.add(rate * failure * failure);
        self.by_tower[stroke.tower].add(rate * failure);
        let risks = effect.hazards.iter().map(|&hazard| rate * failure_probability(hazard).0);
        self.by_insulation.iter_mut().zip(risks.clone()).for_each(|(tally, risk)| tally.add(risk));
        for (index, (duty, arrester)) in effect.duties.iter().zip(&equipment.arresters).enumerate()
        {
            if stroke.failed.has(index) {
                self.while_failed[index]
                    .iter_mut()
                    .zip(risks.clone())
                    .for_each(|(sum, risk)| *sum += risk);
            } else if duty.share_of(arrester.rating) > 1.0 {
                self.overloads[index].add(rate);
            }
        }
    }
}

pub struct Sampler<'a> {
    pub feed: &'a Feed<'a>,
    /// The state of the arresters: the only one, or the likeliest of those that are drawn.
    failed: Failed,
    failures: Option<FailureSampler>,
    random: Random,
    strata: Vec<Stratum>,
    /// For each of the feed's strengths.
    sums: Vec<Sums>,
    effort: Effort,
}

impl<'a> Sampler<'a> {
    /// Runs the pilot, for one state of the arresters. `stream` tells the feeds of one study apart.
    pub fn new(feed: &'a Feed<'a>, failed: Failed, stream: (u64, u32), work: Work) -> Self {
        Self::piloted_on(feed.towers, feed, failed, stream, work)
    }

    fn piloted_on(
        towers: usize,
        feed: &'a Feed<'a>,
        failed: Failed,
        (seed, stream): (u64, u32),
        work: Work,
    ) -> Self {
        let mut random = random_stream(seed, u64::from(stream) << 32 | u64::from(failed.0));
        let strata = pilot::strata(feed, failed, towers, &mut random, work);
        let screening_runs = feed.risky_cells.len() * pilot::TRIALS;
        let effort =
            Effort { strokes: 0, screening_runs, station_runs: feed.risky_cells.len() * towers };
        let sums = vec![Sums::new(feed, strata.len()); feed.strengths.len()];
        Self { feed, failed, failures: None, random, strata, sums, effort }
    }

    /// The same for all states, given the probability that each arrester is `working`. Its pilot is
    /// shorter, and it learns from its own draws.
    pub fn over_failures(
        feed: &'a Feed<'a>,
        working: &[f64],
        stream: (u64, u32),
        work: Work,
    ) -> Self {
        let mut failures = FailureSampler::new(feed, working);
        let sampler = Self::piloted_on(1, feed, failures.likeliest(), stream, work);
        let typical = [false, true].into_iter().filter_map(|fewer_arresters| {
            let chances =
                pilot::proposal(&sampler.strata, &feed.strengths, [0, 1], fewer_arresters);
            let strata = sampler.strata.iter().zip(chances);
            Some(strata.max_by(|a, b| a.1.total_cmp(&b.1))?.0.case)
        });
        let runs = failures.favour(feed, &typical.collect::<Vec<_>>(), work);
        let effort = Effort { station_runs: sampler.effort.station_runs + runs, ..sampler.effort };
        Self { failures: Some(failures), effort, ..sampler }
    }

    /// Draws further strokes, which count at those of the feed's strengths that are `wanted`.
    pub fn draw(
        &mut self,
        strokes: usize,
        wanted: impl Fn(Ratio) -> bool,
        figures: Figures,
        work: Work,
    ) {
        let feed = self.feed;
        let numbered = feed.strengths.iter().copied().enumerate();
        let (places, strengths): (Vec<usize>, Vec<Ratio>) =
            numbered.filter(|&(_, strength)| wanted(strength)).unzip();
        places.iter().for_each(|&place| self.sums[place].strokes += strokes);
        self.effort.strokes += strokes;

        let mut chances =
            [false, true].map(|fewer| pilot::proposal(&self.strata, &strengths, figures, fewer));
        if let Some(failures) = &mut self.failures {
            failures.aim_at(figures);
            let experiences: Vec<_> =
                places.iter().map(|&place| &*self.sums[place].experience).collect();
            pilot::adapt(&mut chances[0], &self.strata, &experiences, figures);
        }
        // With no risky cell there is nothing to draw, and the risk is zero.
        let [Ok(as_piloted), Ok(with_fewer)] = chances.each_ref().map(WeightedIndex::new) else {
            return;
        };
        let mut tower_shots = Vec::new();
        let mut draws = Vec::new();
        for _ in 0..strokes {
            let drawn = self.failures.as_ref().map(|failures| failures.draw(&mut self.random));
            let (failed, state_weight) = drawn.unwrap_or((self.failed, 1.0));
            let (picker, chances) = if failed == self.failed {
                (&as_piloted, &chances[0])
            } else {
                (&with_fewer, &chances[1])
            };
            let at = self.random.sample(picker);
            let Stratum { cell, case, .. } = self.strata[at];
            let shot = feed.approach.target.line.shot(&cell.draw(&mut self.random), feed.footing);
            let weight = cell.probability() * picker.total_weight() / chances[at];
            let rate = feed.stroke_rate(shot.stroke.peak).0;
            draws.push((at, rate, rate * weight * state_weight));
            for &place in places.iter().filter(|_| failed == self.failed) {
                self.sums[place].experience[at].strokes += 1;
            }
            tower_shots.push(TowerShot {
                shot,
                tower: case.tower,
                across: self.random.random(),
                failed,
            });
        }
        let surges = feed.follow(&tower_shots, &strengths, work);
        self.effort.screening_runs += strokes;
        self.effort.station_runs += surges.len();
        for surge in surges {
            let place = places[surge.strength];
            let (at, rate, weighted) = draws[surge.shot];
            let equipment = &feed.approach.station.equipment;
            let stroke = &tower_shots[surge.shot];
            let sums = &mut self.sums[place];
            sums.add(equipment, stroke, weighted * feed.rate_factor(place), &surge.effect);
            if stroke.failed == self.failed {
                let squares = sums.experience[at].squares.iter_mut();
                squares
                    .zip(surge.effect.breakdown(equipment))
                    .for_each(|(sum, chance)| *sum += (rate * chance).powi(2));
            }
        }
        (work.progress)(strokes);
    }

    /// Whether half a round is enough to start with. With a failed arrester, or on a phase, nearly
    /// all surges do like harm.
    pub fn starts_small(&self) -> bool {
        match self.failures {
            None => self.failed != Failed::default(),
            Some(_) => self.feed.approach.struck == Struck::Phase,
        }
    }

    pub fn strokes(&self, strength: usize) -> usize {
        self.sums[strength].strokes
    }

    /// The risk to any insulation, and to any winding.
    pub fn totals(&self, strength: usize) -> [Estimate; 2] {
        self.sums[strength].totals.map(|tally| tally.estimate(self.strokes(strength)))
    }

    pub fn breakdown(&self, strength: usize) -> Breakdown {
        let sums = &self.sums[strength];
        let estimates =
            |tallies: &[Tally]| tallies.iter().map(|tally| tally.estimate(sums.strokes)).collect();
        let means =
            |all: &Vec<f64>| all.iter().map(|sum| sum / sums.strokes.max(1) as f64).collect();
        let [total, windings] = self.totals(strength);
        Breakdown {
            total,
            windings,
            by_tower: estimates(&sums.by_tower),
            by_insulation: estimates(&sums.by_insulation),
            overloads: estimates(&sums.overloads),
            while_failed: sums.while_failed.iter().map(means).collect(),
        }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// The variance of the risk from one first stroke drawn as strokes fall, at one strength.
    pub fn plain_variance(&self, strength: usize) -> f64 {
        let Sums { strokes, totals: [total, _], squared, .. } = self.sums[strength];
        self.feed.strokes_per_year().0 * squared.estimate(strokes).mean
            - total.estimate(strokes).mean.powi(2)
    }
}
