//! What one located stroke did to a line, and to the station at its end.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use serde::{Deserialize, Serialize};

use super::arrester::Duty;
use super::backflash::{Approach, DutyWanted, Struck, USUAL_STEP};
use super::damage::failure_probability;
use super::located::LocatedStroke;
use super::risk::{Feed, TowerShot};
use super::route::Proximity;
use super::station::{Equipment, Failed, Station, SurgeEffect};
use super::work::{Work, random_stream};
use super::{Coulombs, Kilojoules};
use crate::units::{Kilovolts, Ohms, Probability, Ratio};

/// The least margin of the BIL over a surge, as recalled from IEC 60071-2 for internal insulation.
pub const SAFETY_FACTOR: f64 = 1.15;
/// An arrester that passes this much has operated, and its counter may have counted.
const OPERATING_CHARGE: Coulombs = Coulombs(1e-3);

/// A located stroke near a line, with the state of the line at that moment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PossibleHit {
    pub stroke: LocatedStroke,
    pub proximity: Proximity,
    /// That it hit the line, if its peak is as reported.
    pub probability: Probability,
    /// The standard deviation of the logarithm of the reported peak.
    pub peak_error: Ratio,
    pub strength: Ratio,
    pub footing: Ohms,
}

impl PossibleHit {
    /// The same stroke always gets the same random numbers.
    pub(super) fn stream(&self) -> u64 {
        self.stroke.time.0 as u64 ^ self.stroke.position.latitude.to_bits()
    }

    /// An unlikely hit adds little, so it gets an eighth of the `most` draws.
    pub(super) fn draws(&self, most: usize) -> usize {
        if self.probability.0 < 0.05 { most / 8 } else { most }
    }
}

/// What a stroke did in a station. Each probability includes the chance that the stroke hit at all.
/// Peaks and duties are the highest among the simulated surges, and so assume a hit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StationStress {
    /// That a surge entered the station, and that any insulation broke down.
    pub surge_probability_ratio: Probability,
    pub breakdown_probability_ratio: Probability,
    /// Those that a surge reached.
    pub insulations: Vec<InsulationStress>,
    /// Those that may have operated.
    pub arresters: Vec<ArresterStress>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InsulationStress {
    pub name: String,
    pub is_winding: bool,
    pub bil_kv: Kilovolts,
    pub highest_peak_kv: Kilovolts,
    /// That the peak was above the BIL over the [`SAFETY_FACTOR`].
    pub overstress_probability_ratio: Probability,
    pub breakdown_probability_ratio: Probability,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ArresterStress {
    pub name: String,
    pub operation_probability_ratio: Probability,
    pub highest_charge_coulombs: Coulombs,
    pub highest_energy_kj: Kilojoules,
    /// The larger of those two over its rating.
    pub highest_duty_ratio: Ratio,
    /// That the duty was above the rating.
    pub overstress_probability_ratio: Probability,
}

impl StationStress {
    /// Simulates the stroke on the station's nearest `towers`, and on the phases there.
    pub fn of(
        hit: &PossibleHit,
        station: &Station,
        towers: usize,
        failed: Failed,
        seed: u64,
    ) -> Self {
        let line = station.line;
        let shares = hit.proximity.tower_shares(line.span, towers);
        let Ok(picker) = WeightedIndex::new(&shares) else { return Self::default() };
        let mut random = random_stream(seed, hit.stream());
        let draws = hit.draws(128);
        let mut draw = |_| {
            let scores = line.lightning.population.draw_measured(
                hit.stroke.peak,
                hit.peak_error,
                &mut random,
            );
            let shot = line.shot(&scores, hit.footing);
            TowerShot { shot, tower: random.sample(&picker), across: random.random(), failed }
        };
        let drawn: Vec<TowerShot> = (0..draws).map(&mut draw).collect();
        let mut surges = Vec::new();
        for struck in [Struck::Tower, Struck::Phase] {
            let approach = Approach {
                struck,
                duty: DutyWanted::Whole,
                ..Approach::new(station.clone(), USUAL_STEP)
            };
            let feed = Feed::new(approach, towers, hit.footing, vec![hit.strength]);
            let probability = |one: &TowerShot| {
                let peak = one.shot.stroke.peak;
                let whole = feed.exposure.widths(peak).whole();
                let of_this_kind =
                    hit.proximity.hit_probability(whole).0 * (feed.width(peak) / whole);
                of_this_kind * picker.total_weight() / draws as f64
            };
            let possible: Vec<TowerShot> =
                drawn.iter().copied().filter(|one| probability(one) > 0.0).collect();
            let followed = feed.follow(&possible, &feed.strengths, Work::QUIET).into_iter();
            let entered = followed.filter(|surge| !surge.effect.peaks.is_empty());
            surges.extend(entered.map(|surge| (probability(&possible[surge.shot]), surge.effect)));
        }
        Self::summary(&station.equipment, &surges)
    }

    /// Each of the `surges` comes with its probability.
    fn summary(equipment: &Equipment, surges: &[(f64, SurgeEffect)]) -> Self {
        let mean = |figure: &dyn Fn(&SurgeEffect) -> f64| {
            Probability(
                surges
                    .iter()
                    .fold(0.0, |sum, (chance, effect)| sum + chance * figure(effect))
                    .min(1.0),
            )
        };
        let highest = |figure: &dyn Fn(&SurgeEffect) -> f64| {
            surges.iter().map(|(_, effect)| figure(effect)).fold(0.0, f64::max)
        };
        let insulations =
            equipment.insulations.iter().enumerate().map(|(at, insulated)| InsulationStress {
                name: insulated.name.clone(),
                is_winding: insulated.is_winding,
                bil_kv: insulated.bil,
                highest_peak_kv: Kilovolts(highest(&|effect| effect.peaks[at].0).round()),
                overstress_probability_ratio: mean(&|effect| {
                    (effect.peaks[at] * SAFETY_FACTOR > insulated.bil).into()
                }),
                breakdown_probability_ratio: mean(&|effect| {
                    failure_probability(effect.hazards[at]).0
                }),
            });
        let arresters = equipment.arresters.iter().enumerate().map(|(at, arrester)| {
            let duty = Duty {
                charge: Coulombs(highest(&|effect| effect.duties[at].charge.0)),
                energy: Kilojoules(highest(&|effect| effect.duties[at].energy.0)),
            };
            ArresterStress {
                name: arrester.name.clone(),
                operation_probability_ratio: mean(&|effect| {
                    (effect.duties[at].charge > OPERATING_CHARGE).into()
                }),
                highest_charge_coulombs: duty.charge,
                highest_energy_kj: duty.energy,
                highest_duty_ratio: Ratio(duty.share_of(arrester.rating)),
                overstress_probability_ratio: mean(&|effect| {
                    (effect.duties[at].share_of(arrester.rating) > 1.0).into()
                }),
            }
        });
        Self {
            surge_probability_ratio: mean(&|_| 1.0),
            breakdown_probability_ratio: mean(&|effect| effect.breakdown(equipment)[0]),
            insulations: insulations.filter(|stress| stress.highest_peak_kv.0 > 0.0).collect(),
            arresters: arresters
                .filter(|stress| stress.operation_probability_ratio.0 > 0.0)
                .collect(),
        }
    }

    /// Each insulation and arrester by name, with the probability that it was overstressed.
    pub fn overstresses(&self) -> impl Iterator<Item = (&str, Probability)> {
        let insulations =
            self.insulations.iter().map(|one| (&*one.name, one.overstress_probability_ratio));
        insulations
            .chain(self.arresters.iter().map(|one| (&*one.name, one.overstress_probability_ratio)))
    }
}
