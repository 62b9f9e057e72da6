//! One line's strokes on their way to a transformer: which can flash over, and what those do.

use std::f64::consts::TAU;

use crate::lightning::backflash::{Approach, Case, SurgeEffect};
use crate::lightning::incidence::{Exposure, MAX_CONDUCTORS};
use crate::lightning::line::Shot;
use crate::lightning::plane::Cell;
use crate::lightning::solver::LANES;
use crate::lightning::station::{Failed, Path, Station, Windings};
use crate::lightning::strike::{Hit, Target};
use crate::lightning::work::Work;
use crate::lightning::{plane, strike};
use crate::units::{Kiloamperes, Microseconds, Ohms, PerYear, Ratio};

/// The screening sees a line without end, and the full circuit a station at one end. So a stroke
/// that comes this near to a flashover is simulated in full, which has the last word.
const NEAR_ENOUGH: f64 = 0.97;

pub struct Feed<'a> {
    pub approach: Approach<'a>,
    screen: Target<'a>,
    exposure: Exposure,
    pub footing: Ohms,
    pub towers: usize,
    pub strengths: Vec<Ratio>,
    pub risky_cells: Vec<Cell>,
    /// The tower transients that finding the risky cells took.
    pub limiting_runs: usize,
}

/// A shot at one tower. `across` picks among the conductors where those are struck directly.
#[derive(Clone, Copy, Debug)]
pub struct TowerShot {
    pub shot: Shot,
    pub tower: usize,
    pub across: f64,
}

/// What one of the aimed shots did at one of the strengths.
pub struct Surge {
    pub shot: usize,
    pub strength: usize,
    pub effect: SurgeEffect,
}

impl<'a> Feed<'a> {
    pub fn new(
        (path, windings): (&'a Path, &'a Windings),
        towers: usize,
        footing: Ohms,
        strengths: Vec<Ratio>,
        step: Microseconds,
    ) -> Self {
        let approach = Approach::new(Station::new(path, windings), step);
        let screen = Target::new(&path.line, strike::USUAL_STEP);
        let least = Ratio(strengths.iter().map(|strength| strength.0).fold(f64::MAX, f64::min));
        let (risky_cells, limiting_runs) = match approach.is_unshielded() {
            true => (plane::cells(&path.line), 0),
            false => plane::risky_cells(&screen, footing, least),
        };
        let exposure = Exposure::new(&path.line);
        Self { approach, screen, exposure, footing, towers, strengths, risky_cells, limiting_runs }
    }

    /// How often one tower would be struck if every stroke had this peak.
    pub fn stroke_rate(&self, peak: Kiloamperes) -> PerYear {
        let line = self.screen.line;
        let widths = self.exposure.widths(peak);
        let width = match self.approach.is_unshielded() {
            true => widths.phases(),
            false => widths.shield * line.lightning.tower_share.0,
        };
        PerYear(self.exposure.rate(width).0 * line.span.0 / 100e3)
    }

    /// The strokes to all of its towers.
    pub fn strokes_per_year(&self) -> PerYear {
        let population = &self.screen.line.lightning.population;
        PerYear(population.mean_of(|peak| self.stroke_rate(peak).0) * self.towers as f64)
    }

    /// For each shot, the conductor that it stresses most among those that feed the transformer,
    /// and the strength below which that carries a surge.
    pub fn screen(&self, tower_shots: &[TowerShot], work: Work) -> Vec<(usize, Ratio)> {
        let conductors = &self.screen.impedances.conductors;
        let circuit = self.approach.station.path.circuit;
        let feeds =
            |index: &usize| circuit.is_none_or(|circuit| conductors[*index].circuit == circuit);
        if self.approach.is_unshielded() {
            let struck = |one: &TowerShot| {
                let conductor = self.exposure.widths(one.shot.stroke.peak).conductor_at(one.across);
                conductor
                    .filter(feeds)
                    .map_or((0, Ratio(0.0)), |conductor| (conductor, Ratio(f64::MAX)))
            };
            return tower_shots.iter().map(struck).collect();
        }
        let shots: Vec<Shot> = tower_shots.iter().map(|one| one.shot).collect();
        let blocks: Vec<&[Shot]> = shots.chunks(16 * LANES).collect();
        let judged = work.map(&blocks, |block| self.screen.judge(Hit::Tower, block));
        let weakest = |strings: [f32; MAX_CONDUCTORS]| {
            let state = (0..conductors.len()).filter(feeds);
            let weakest = state.max_by(|&a, &b| strings[a].total_cmp(&strings[b])).unwrap_or(0);
            (weakest, Ratio(strings[weakest].into()))
        };
        judged.into_iter().flatten().map(weakest).collect()
    }

    /// Simulates the shots that pass the screening, at each of the `strengths` at which they do.
    pub fn follow(
        &self,
        tower_shots: &[TowerShot],
        strengths: &[Ratio],
        failed: Failed,
        work: Work,
    ) -> Vec<Surge> {
        let mut cases = Vec::new();
        let mut origins = Vec::new();
        for (index, (conductor, critical)) in self.screen(tower_shots, work).into_iter().enumerate()
        {
            let TowerShot { shot, tower, .. } = tower_shots[index];
            for (place, &strength) in strengths.iter().enumerate() {
                if critical >= strength * NEAR_ENOUGH {
                    cases.push(Case { shot, strength, tower, conductor });
                    origins.push((index, place));
                }
            }
        }
        let effects = origins.into_iter().zip(self.run(&cases, failed, work));
        effects.map(|((shot, strength), effect)| Surge { shot, strength, effect }).collect()
    }

    /// What each case does. A batch shares one circuit, and lasts as long as its slowest front.
    pub fn run(&self, cases: &[Case], failed: Failed, work: Work) -> Vec<SurgeEffect> {
        let mut cases: Vec<(usize, Case)> =
            cases.iter().map(|&case| self.mirrored(case)).enumerate().collect();
        let circuit = |case: &Case| (case.tower, case.conductor);
        let front = |case: &Case| case.shot.stroke.front.0;
        cases.sort_by(|(_, a), (_, b)| {
            circuit(a).cmp(&circuit(b)).then(front(b).total_cmp(&front(a)))
        });
        let alike = cases.chunk_by(|(_, a), (_, b)| circuit(a) == circuit(b));
        let batches: Vec<Vec<Case>> = (alike.flat_map(|alike| alike.chunks(LANES)))
            .map(|batch| batch.iter().map(|&(_, case)| case).collect())
            .collect();
        let found = work.map(&batches, |batch| self.approach.run(batch, failed));
        let mut effects = vec![SurgeEffect::default(); cases.len()];
        for (&(index, _), effect) in cases.iter().zip(found.into_iter().flatten()) {
            effects[index] = effect;
        }
        effects
    }

    /// The same case on the first conductor that is like its own, so that more cases share a circuit.
    fn mirrored(&self, mut case: Case) -> Case {
        let conductors = &self.screen.impedances.conductors;
        let own = conductors[case.conductor];
        case.conductor =
            conductors.iter().position(|other| other.is_like(&own)).unwrap_or(case.conductor);
        case.shot.angle +=
            TAU * (f64::from(conductors[case.conductor].phase) - f64::from(own.phase)) / 3.0;
        case
    }
}
