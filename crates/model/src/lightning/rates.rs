//! A line's flashover rates and insulation risk, by Monte Carlo over strokes (paper B).
//!
//! Backflashovers come from rare large strokes and shielding failures from small ones, so peaks are
//! drawn from a wider distribution than the real one, and weighted back. Every drawn stroke is
//! simulated on the shield wires and judged on the phases, each with the width that it shadows.

use rand::RngExt;

use super::Per100KmYear;
use super::estimate::{Estimate, Tally};
use super::incidence::Exposure;
use super::line::{LineDesign, Shot};
use super::storm::PossibleHit;
use super::strike::{Hit, Target, USUAL_STEP};
use super::strokes::{StrokeScores, WIDEST_SCORE, exceedance};
use super::work::{Random, Work, blocks, random_stream};
use crate::units::{Ohms, Probability, Ratio};

/// The mean and the standard deviation with which the peak's normal score is drawn.
const PROPOSAL: (f64, f64) = (0.6, 1.6);
const BLOCK: usize = 1024;

/// At one strength ratio. Rates are for 100 km and a year.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rates {
    pub backflashovers: Estimate,
    pub shielding_failures: Estimate,
    pub flashovers: Estimate,
    /// The chance that a flash to the line breaks its insulation down, whose strength is normal.
    pub insulation_risk: Probability,
}

/// One drawn stroke.
#[derive(Clone, Copy, Debug)]
pub struct DrawnStroke {
    pub shot: Shot,
    pub on_shield: Strike,
    pub on_phase: Strike,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Strike {
    /// The rate of such strokes, if this one stood for all that are drawn.
    pub rate: Per100KmYear,
    pub critical_strength: Ratio,
}

pub struct LineStudy<'a> {
    target: Target<'a>,
    exposure: Exposure,
    footing: Ohms,
    seed: u64,
}

impl<'a> LineStudy<'a> {
    pub fn new(line: &'a LineDesign, footing: Ohms, seed: u64) -> Self {
        Self { target: Target::new(line, USUAL_STEP), exposure: Exposure::new(line), footing, seed }
    }

    /// Flashes to the shield wires, and to the phases.
    pub fn flashes(&self) -> [Per100KmYear; 2] {
        let population = &self.target.line.lightning.population;
        let shield =
            population.mean_of(|peak| self.exposure.rate(self.exposure.widths(peak).shield).0);
        let phases =
            population.mean_of(|peak| self.exposure.rate(self.exposure.widths(peak).phases()).0);
        [shield, phases].map(Per100KmYear)
    }

    pub fn rates(&self, strengths: &[Ratio], strokes: usize, work: Work) -> Vec<Rates> {
        let tallied = work.map(&blocks(strokes, BLOCK), |&(block, size)| {
            let outcomes = self.outcomes(block, size);
            (work.progress)(size);
            strengths.iter().map(|&strength| self.tally(&outcomes, strength)).collect::<Vec<_>>()
        });
        let [to_shield, to_phases] = self.flashes().map(|rate| rate.0);
        let flashes = to_shield + to_phases;
        let at_strength = |index: usize| {
            let [back, shielding, both, broken] = std::array::from_fn(|figure| {
                let mut sum = Tally::default();
                tallied.iter().for_each(|block: &Vec<[Tally; 4]>| sum.merge(block[index][figure]));
                sum.estimate(strokes)
            });
            Rates {
                backflashovers: back.or_unseen(to_shield, strokes),
                shielding_failures: shielding.or_unseen(to_phases, strokes),
                flashovers: both.or_unseen(flashes, strokes),
                insulation_risk: Probability(
                    (broken.mean / flashes.max(f64::MIN_POSITIVE)).min(1.0),
                ),
            }
        };
        (0..strengths.len()).map(at_strength).collect()
    }

    /// The strokes of one block of the sample.
    pub fn outcomes(&self, block: u64, size: usize) -> Vec<DrawnStroke> {
        self.simulate(block, size, self.footing, |random| {
            let (mean, deviation) = PROPOSAL;
            let plain = StrokeScores::draw(random);
            let score = mean + deviation * plain.peak;
            let weight = deviation * (0.5 * (plain.peak.powi(2) - score.powi(2))).exp();
            (StrokeScores { peak: score.clamp(-WIDEST_SCORE, WIDEST_SCORE), ..plain }, weight)
        })
    }

    /// The probability that a located stroke hit the line and flashed it over. All that the network
    /// does not measure is drawn: the front, the tail, the phase angle and the wire that was struck.
    pub fn flashover_probability(&self, hit: &PossibleHit) -> Probability {
        let population = &self.target.line.lightning.population;
        let draws = hit.draws(256);
        let drawn = self.simulate(hit.stream(), draws, hit.footing, |random| {
            (population.draw_measured(hit.stroke.peak, hit.peak_error, random), 1.0)
        });
        let term = |drawn: &DrawnStroke| {
            let width = self.exposure.widths(drawn.shot.stroke.peak).whole();
            let flashing = [drawn.on_shield, drawn.on_phase]
                .into_iter()
                .filter(|strike| strike.critical_strength >= hit.strength);
            let share = flashing.map(|strike| strike.rate).sum::<Per100KmYear>()
                / self.exposure.rate(width);
            hit.proximity.hit_probability(width).0 * share
        };
        Probability((drawn.iter().map(term).sum::<f64>() / draws as f64).min(hit.probability.0))
    }

    /// `draw` gives a stroke and its weight.
    fn simulate(
        &self,
        stream: u64,
        size: usize,
        footing: Ohms,
        draw: impl Fn(&mut Random) -> (StrokeScores, f64),
    ) -> Vec<DrawnStroke> {
        let line = self.target.line;
        let lightning = &line.lightning;
        let mut random = random_stream(self.seed, stream);
        let mut outcomes = Vec::with_capacity(size);
        let mut on_towers = Vec::new();
        let mut at_mid_span = Vec::new();
        for index in 0..size {
            let (chance, weight) = draw(&mut random);
            let shot = line.shot(&chance, footing);
            let widths = self.exposure.widths(shot.stroke.peak);
            let (across, along): (f64, f64) = (random.random(), random.random());

            let on_phase = widths.conductor_at(across).map_or_else(Strike::default, |struck| {
                let conductor = &self.target.impedances.conductors[struck];
                let critical_strength =
                    self.target.phase_hit(conductor, shot.stroke.peak, shot.angle);
                let rate = self.exposure.rate(widths.phases()) * weight;
                Strike { rate, critical_strength }
            });
            let share = if lightning.mid_span { 1.0 } else { lightning.tower_share.0 };
            let rate = self.exposure.rate(widths.shield) * weight * share;
            outcomes.push(DrawnStroke {
                shot,
                on_shield: Strike { rate, ..Strike::default() },
                on_phase,
            });
            if widths.shield.0 > 0.0 {
                let is_mid_span = lightning.mid_span && along >= lightning.tower_share.0;
                if is_mid_span { &mut at_mid_span } else { &mut on_towers }.push(index);
            }
        }
        for (hit, indices) in [(Hit::Tower, on_towers), (Hit::MidSpan, at_mid_span)] {
            let shots: Vec<Shot> = indices.iter().map(|&index| outcomes[index].shot).collect();
            for (index, strings) in indices.into_iter().zip(self.target.judge(hit, &shots)) {
                let weakest = strings.into_iter().fold(0.0, f32::max);
                outcomes[index].on_shield.critical_strength = Ratio(weakest.into());
            }
        }
        outcomes
    }

    /// Backflashovers, shielding failures, both, and both with a strength that scatters.
    fn tally(&self, outcomes: &[DrawnStroke], strength: Ratio) -> [Tally; 4] {
        let spread = self.target.line.lightning.strength_spread.0;
        let flashing =
            |strike: Strike| if strike.critical_strength >= strength { strike.rate.0 } else { 0.0 };
        let breaking = |strike: Strike| {
            let margin = (1.0 - strike.critical_strength / strength) / spread;
            if margin.abs() < WIDEST_SCORE {
                strike.rate.0 * exceedance(margin)
            } else {
                flashing(strike)
            }
        };
        let mut tallies = [Tally::default(); 4];
        for &DrawnStroke { on_shield, on_phase, .. } in outcomes {
            let back = flashing(on_shield);
            let shielding = flashing(on_phase);
            let samples =
                [back, shielding, back + shielding, breaking(on_shield) + breaking(on_phase)];
            tallies.iter_mut().zip(samples).for_each(|(tally, sample)| tally.add(sample));
        }
        tallies
    }
}
