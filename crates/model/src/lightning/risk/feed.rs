//! One kind of stroke to one line's nearest towers: which send a surge to the station, and what it does.

use std::f64::consts::TAU;

use crate::lightning::backflash::{Approach, Case, Struck};
use crate::lightning::incidence::{Exposure, MAX_CONDUCTORS};
use crate::lightning::line::Shot;
use crate::lightning::plane::Cell;
use crate::lightning::solver::LANES;
use crate::lightning::station::{Failed, SurgeEffect};
use crate::lightning::strike::{Hit, Target};
use crate::lightning::work::Work;
use crate::lightning::{plane, strike};
use crate::units::{Kiloamperes, Metres, Ohms, PerYear, Ratio};

/// The screening sees a line without end, and the full circuit a station at one end. So a stroke
/// that comes this near to a flashover is simulated in full, and that run decides.
const NEAR_ENOUGH: f64 = 0.97;
/// A subsequent stroke follows the channel of the first. Its conductor is chosen as for this peak.
const FIRST_TO_A_PHASE: Kiloamperes = Kiloamperes(3.0);

pub struct Feed<'a> {
    pub approach: Approach<'a>,
    screen: Target<'a>,
    pub exposure: Exposure,
    pub footing: Ohms,
    pub towers: usize,
    pub strengths: Vec<Ratio>,
    /// For subsequent strokes, whose rate does not depend on their own peak: how often they strike
    /// one tower, at each of the strengths.
    pub subsequent_rates: Option<Vec<PerYear>>,
    pub risky_cells: Vec<Cell>,
    /// The tower transients that finding the risky cells took.
    pub limiting_runs: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct TowerShot {
    pub shot: Shot,
    pub tower: usize,
    /// From 0 to 1. It picks among the conductors where those are struck directly.
    pub across: f64,
    pub failed: Failed,
}

/// What one of the shots did at one of the strengths.
pub struct Surge {
    pub shot: usize,
    pub strength: usize,
    pub effect: SurgeEffect,
}

impl<'a> Feed<'a> {
    /// It can follow given strokes. A [`Sampler`](super::Sampler) also needs
    /// [`with_risky_cells`](Self::with_risky_cells).
    pub fn new(
        approach: Approach<'a>,
        towers: usize,
        footing: Ohms,
        strengths: Vec<Ratio>,
    ) -> Self {
        let line = approach.station.line;
        Self {
            approach,
            screen: Target::new(line, strike::USUAL_STEP),
            exposure: Exposure::new(line),
            footing,
            towers,
            strengths,
            subsequent_rates: None,
            risky_cells: Vec::new(),
            limiting_runs: 0,
        }
    }

    /// Finds the cells of the plane whose strokes can send a surge to the station.
    pub fn with_risky_cells(self) -> Self {
        let line = self.screen.line;
        let least =
            Ratio(self.strengths.iter().map(|strength| strength.0).fold(f64::MAX, f64::min));
        // The smallest strokes pass the shield wires most easily.
        let can_strike =
            |cell: &Cell| self.stroke_rate(line.lightning.population.peak(cell.peak[0])).0 > 0.0;
        let (risky_cells, limiting_runs) = match self.approach.struck {
            Struck::Phase => (plane::cells(line).into_iter().filter(can_strike).collect(), 0),
            Struck::Tower => plane::risky_cells(&self.screen, self.footing, least),
        };
        Self { risky_cells, limiting_runs, ..self }
    }

    /// The width of ground whose strokes of this peak are of the feed's kind.
    pub fn width(&self, peak: Kiloamperes) -> Metres {
        let widths = self.exposure.widths(peak);
        match self.approach.struck {
            Struck::Phase => widths.phases(),
            Struck::Tower => widths.shield * self.screen.line.lightning.tower_share.0,
        }
    }

    /// How often one tower would be struck if every stroke had this peak. For subsequent strokes it
    /// is 1, and [`rate_factor`](Self::rate_factor) has the rate.
    pub fn stroke_rate(&self, peak: Kiloamperes) -> PerYear {
        if self.subsequent_rates.is_some() {
            return PerYear(1.0);
        }
        PerYear(self.exposure.rate(self.width(peak)).0 * self.screen.line.span.0 / 100e3)
    }

    /// What multiplies the rate at one of the feed's strengths.
    pub fn rate_factor(&self, strength: usize) -> f64 {
        self.subsequent_rates.as_ref().map_or(1.0, |rates| rates[strength].0)
    }

    /// The first strokes to all of its towers.
    pub fn strokes_per_year(&self) -> PerYear {
        let population = &self.screen.line.lightning.population;
        PerYear(population.mean_of(|peak| self.stroke_rate(peak).0) * self.towers as f64)
    }

    /// For each shot, the conductor that it stresses most among those that enter the station, and
    /// the strength below which that carries a surge.
    pub fn screen(&self, tower_shots: &[TowerShot], work: Work) -> Vec<(usize, Ratio)> {
        let conductors = &self.screen.impedances.conductors;
        let circuit = self.approach.station.circuit;
        let enters =
            |index: &usize| circuit.is_none_or(|circuit| conductors[*index].circuit == circuit);
        if self.approach.struck == Struck::Phase {
            let struck = |&TowerShot { shot, across, .. }: &TowerShot| {
                let peak = if self.subsequent_rates.is_some() {
                    FIRST_TO_A_PHASE
                } else {
                    shot.stroke.peak
                };
                let conductor = self.exposure.widths(peak).conductor_at(across).filter(enters);
                conductor.map_or((0, Ratio(0.0)), |conductor| (conductor, Ratio(f64::MAX)))
            };
            return tower_shots.iter().map(struck).collect();
        }
        let shots: Vec<Shot> = tower_shots.iter().map(|one| one.shot).collect();
        let blocks: Vec<&[Shot]> = shots.chunks(16 * LANES).collect();
        let judged = work.map(&blocks, |block| self.screen.judge(Hit::Tower, block));
        let weakest = |strings: [f32; MAX_CONDUCTORS]| {
            let entering = (0..conductors.len()).filter(enters);
            let weakest = entering.max_by(|&a, &b| strings[a].total_cmp(&strings[b])).unwrap_or(0);
            (weakest, Ratio(strings[weakest].into()))
        };
        judged.into_iter().flatten().map(weakest).collect()
    }

    /// Simulates the shots that pass the screening, at each of the `strengths` at which they do.
    pub fn follow(&self, tower_shots: &[TowerShot], strengths: &[Ratio], work: Work) -> Vec<Surge> {
        let mut cases = Vec::new();
        let mut origins = Vec::new();
        for (index, (conductor, critical)) in self.screen(tower_shots, work).into_iter().enumerate()
        {
            let TowerShot { shot, tower, failed, .. } = tower_shots[index];
            for (place, &strength) in strengths.iter().enumerate() {
                if critical >= strength * NEAR_ENOUGH {
                    cases.push(Case { shot, strength, tower, conductor, failed });
                    origins.push((index, place));
                }
            }
        }
        let effects = origins.into_iter().zip(self.run(&cases, work));
        effects.map(|((shot, strength), effect)| Surge { shot, strength, effect }).collect()
    }

    /// What each case does. A batch shares one circuit, and lasts as long as its slowest front.
    pub fn run(&self, cases: &[Case], work: Work) -> Vec<SurgeEffect> {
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
        let found = work.map(&batches, |batch| self.approach.run(batch));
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
