//! The state of a transformer's lines and arresters, as it is or as it might be, and its risk.

use assets::line::Insulation;
use assets::surge::{Protection, Settings};
use model::lightning::backflash::Approach;
use model::lightning::damage::failure_probability;
use model::lightning::estimate::Estimate;
use model::lightning::risk::{Breakdown, Effort, Feed, Goal, Mixture, Sampler};
use model::lightning::station::{Failed, Path};
use model::lightning::work::Work;
use model::units::{Microseconds, Probability, Ratio};
use serde::Serialize;

use crate::cli::study::lightning::fields;

/// A state of the arresters that is less likely than this is not simulated.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Clone)]
pub struct Source {
    pub path: Path,
    /// The line's place among the assets.
    pub asset: usize,
    pub line: Insulation,
    pub working: Vec<f64>,
}

#[derive(Clone)]
pub struct Scenario<'a> {
    pub settings: &'a Settings,
    pub sources: Vec<Source>,
    pub goal: Goal,
    pub step: Microseconds,
    pub seed: u64,
}

/// Failures in a year, with their 95 % interval.
#[derive(Serialize)]
pub struct Part {
    pub name: String,
    pub risk_per_year: f64,
    pub risk_bounds_per_year: [f64; 2],
}

#[derive(Serialize)]
pub struct Risk {
    pub risk_per_year: f64,
    pub risk_bounds_per_year: [f64; 2],
    pub life_risk_ratio: Probability,
    pub life_risk_bounds_ratio: [Probability; 2],
    pub by_tower: Vec<Part>,
    pub by_winding: Vec<Part>,
}

pub struct ScenarioResult {
    /// For each of the strengths.
    pub risks: Vec<Risk>,
    pub converged: bool,
    pub effort: Effort,
    /// For the same precision at all the strengths.
    pub plain_runs: Option<f64>,
}

impl<'a> Scenario<'a> {
    pub fn present(
        protected: &'a Protection,
        goal: Goal,
        step: Microseconds,
        seed: u64,
    ) -> Option<Self> {
        let paths = protected.settings.paths.iter().zip(&protected.path_states);
        let sources = paths.map(|(linked, state)| {
            Some(Source {
                path: linked.path.clone(),
                asset: linked.line,
                line: state.line?,
                working: state.working.clone(),
            })
        });
        Some(Self {
            settings: &protected.settings,
            sources: sources.collect::<Option<_>>()?,
            goal,
            step,
            seed,
        })
    }

    pub fn feed<'s>(&'s self, source: &'s Source, strengths: Vec<Ratio>) -> Feed<'s> {
        let approach = Approach::new(source.path.station(&self.settings.windings), self.step);
        Feed::new(approach, self.settings.study.towers, source.line.footing, strengths)
            .with_risky_cells()
    }

    /// `strengths` gives as many for each source.
    pub fn study(&self, strengths: impl Fn(&Source) -> Vec<Ratio>, work: Work) -> ScenarioResult {
        let feeds: Vec<Feed> =
            self.sources.iter().map(|source| self.feed(source, strengths(source))).collect();
        let mut samplers = Vec::new();
        for (stream, (feed, source)) in (0..).zip(feeds.iter().zip(&self.sources)) {
            for (failed, chance) in
                Failed::states(&source.working).filter(|&(_, chance)| chance > NEGLIGIBLE)
            {
                samplers.push((Sampler::new(feed, failed, (self.seed, stream), work), chance));
            }
        }
        let mut mixture = Mixture(samplers);
        let all: Vec<usize> = (0..feeds.first().map_or(0, |feed| feed.strengths.len())).collect();
        let converged = mixture.converge(&all, self.goal, work);
        let mut effort = mixture.effort();
        effort.screening_runs += feeds.iter().map(|feed| feed.limiting_runs).sum::<usize>();
        ScenarioResult {
            risks: all.iter().map(|&strength| self.risk(&mixture, strength)).collect(),
            converged,
            effort,
            plain_runs: all.iter().map(|&strength| mixture.plain_runs(strength)).sum(),
        }
    }

    fn risk(&self, mixture: &Mixture, strength: usize) -> Risk {
        let part = |name: String, line: Option<&str>, pick: &dyn Fn(&Breakdown) -> Estimate| {
            let is_on_line = |sampler: &Sampler| {
                line.is_none_or(|line| sampler.feed.approach.station.line_name == line)
            };
            let samplers = mixture.0.iter().filter(|(sampler, _)| is_on_line(sampler));
            let (risk_per_year, risk_bounds_per_year) = fields(
                samplers
                    .map(|(sampler, chance)| pick(&sampler.breakdown(strength)).scaled(*chance))
                    .sum(),
            );
            Part { name, risk_per_year, risk_bounds_per_year }
        };
        let mut by_tower: Vec<Part> = Vec::new();
        for line in self.sources.iter().map(|source| source.path.line_name.as_str()) {
            for tower in 0..self.settings.study.towers {
                let name = format!("{line}/{}", tower + 1);
                if by_tower.iter().all(|known| known.name != name) {
                    by_tower.push(part(name, Some(line), &|breakdown| breakdown.by_tower[tower]));
                }
            }
        }
        let winding = |(at, name): (usize, &str)| {
            part(name.to_owned(), None, &|breakdown| breakdown.by_insulation[at])
        };
        let (risk_per_year, risk_bounds_per_year) = fields(mixture.risk(strength));
        let over_life = |rate: f64| failure_probability(rate * self.settings.study.life.0);
        Risk {
            risk_per_year,
            risk_bounds_per_year,
            life_risk_ratio: over_life(risk_per_year),
            life_risk_bounds_ratio: risk_bounds_per_year.map(over_life),
            by_tower,
            by_winding: self.settings.windings.names().enumerate().map(winding).collect(),
        }
    }
}
