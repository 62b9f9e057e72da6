//! The pilot run, which says how often to draw from each cell of the plane at each tower.
//!
//! The variance is least if a stratum is drawn by its probability, times the harm of its surges,
//! times the root of the chance that a stroke in it flashes over. A few cheap tower transients give
//! that chance, and one station transient the harm. A poor pilot costs time, and biases nothing.

use rand::RngExt;

use super::feed::{Feed, TowerShot};
use crate::lightning::backflash::Case;
use crate::lightning::plane::Cell;
use crate::lightning::station::Failed;
use crate::lightning::strokes::exceedance;
use crate::lightning::work::{Random, Work};
use crate::units::Ratio;

/// Tower transients for each cell.
pub const TRIALS: usize = 8;
/// The shares of the draws that go by the pilot, by probability, evenly to the strata that flash,
/// and evenly to all. The last three bound the weights where the pilot was wrong.
const SHARES: [f64; 4] = [0.8, 0.04, 0.1, 0.06];

/// What each half of a round serves: 0 is the risk to any insulation, and 1 that to the windings.
pub type Figures = [usize; 2];

/// A cell at one tower.
pub struct Stratum {
    pub cell: Cell,
    /// The most severe of the cell's trials, made to flash over.
    pub case: Case,
    /// The mean and the standard deviation of the critical strengths in the cell.
    critical: (f64, f64),
    /// How often the tower is struck, and the chances that the case breaks any insulation and a winding.
    rate: f64,
    breakdown: [f64; 2],
}

/// Only the `simulated` nearest towers are run. Each further one is taken to do half the harm.
pub fn strata(
    feed: &Feed,
    failed: Failed,
    simulated: usize,
    random: &mut Random,
    work: Work,
) -> Vec<Stratum> {
    let line = feed.approach.target.line;
    let mut tower_shots = Vec::new();
    for cell in feed.risky_cells.iter().flat_map(|cell| [cell; TRIALS]) {
        let shot = line.shot(&cell.draw(random), feed.footing);
        tower_shots.push(TowerShot { shot, tower: 0, across: random.random(), failed });
    }
    let screened = feed.screen(&tower_shots, work);
    let strongest = feed.strengths.iter().map(|strength| strength.0).fold(0.0, f64::max);
    let mut strata = Vec::new();
    for (index, (&cell, trials)) in feed.risky_cells.iter().zip(screened.chunks(TRIALS)).enumerate()
    {
        let criticals = trials.iter().map(|(_, critical)| critical.0.min(2.0 * strongest));
        let mean = criticals.clone().sum::<f64>() / TRIALS as f64;
        let variance =
            criticals.map(|critical| (critical - mean).powi(2)).sum::<f64>() / TRIALS as f64;
        let severe =
            (0..TRIALS).max_by(|&a, &b| trials[a].1.0.total_cmp(&trials[b].1.0)).unwrap_or(0);
        let shot = tower_shots[index * TRIALS + severe].shot;
        let (conductor, critical) = trials[severe];
        // The string is taken as weak enough for this stroke to flash it over.
        let strength = Ratio((0.9 * critical.0).min(strongest).max(0.1));
        strata.extend((0..feed.towers).map(|tower| Stratum {
            cell,
            case: Case { shot, strength, tower, conductor, failed },
            // So few trials understate the spread.
            critical: (mean, (1.3 * variance.sqrt()).max(0.02)),
            rate: feed.stroke_rate(shot.stroke.peak).0,
            breakdown: [0.0; 2],
        }));
    }
    let cases: Vec<Case> =
        strata.iter().map(|stratum| stratum.case).filter(|case| case.tower < simulated).collect();
    let mut effects = feed.run(&cases, work).into_iter();
    let mut breakdown = [0.0; 2];
    for stratum in &mut strata {
        breakdown = match (stratum.case.tower < simulated).then(|| effects.next()).flatten() {
            Some(effect) => effect.breakdown(&feed.approach.station.equipment),
            None => breakdown.map(|chance| chance / 2.0),
        };
        stratum.breakdown = breakdown;
    }
    strata
}

/// The chance with which to draw each stratum, for a sample that serves all these strengths.
/// The chances need not add up to 1.
///
/// With `fewer_arresters` than in the pilot, mild surges do harm too, so the harm counts by its root.
pub fn proposal(
    strata: &[Stratum],
    strengths: &[Ratio],
    figures: Figures,
    fewer_arresters: bool,
) -> Vec<f64> {
    let mut chances = vec![0.0; strata.len()];
    for strength in strengths {
        let sizes = |stratum: &Stratum| {
            let (mean, deviation) = stratum.critical;
            let flashing = exceedance((strength.0 - mean) / deviation).sqrt();
            let probable = stratum.cell.probability() * flashing;
            let harm =
                |chance: f64| stratum.rate * if fewer_arresters { chance.sqrt() } else { chance };
            [
                figures.map(|figure| probable * harm(stratum.breakdown[figure])),
                [probable; 2],
                [flashing; 2],
                [1.0; 2],
            ]
        };
        let sizes: Vec<[[f64; 2]; 4]> = strata.iter().map(sizes).collect();
        for (way, share) in SHARES.into_iter().enumerate() {
            let whole = [0, 1].map(|half| {
                sizes.iter().map(|sizes| sizes[way][half]).sum::<f64>().max(f64::MIN_POSITIVE)
            });
            for (chance, sizes) in chances.iter_mut().zip(&sizes) {
                *chance += share * (sizes[way][0] / whole[0]).midpoint(sizes[way][1] / whole[1]);
            }
        }
    }
    chances
}

/// What the strokes that were drawn from one stratum have shown.
#[derive(Clone, Copy, Default)]
pub struct Experience {
    pub strokes: u32,
    /// For each figure, the sum of the squares of rate times chance of a breakdown.
    pub squares: [f64; 2],
}

/// Moves half of the `chances` to where strokes have done harm. One pilot stroke says little of a
/// cell where the insulation has a sharp threshold, as air has.
pub fn adapt(
    chances: &mut [f64],
    strata: &[Stratum],
    experiences: &[&[Experience]],
    figures: Figures,
) {
    let share = chances.iter().sum::<f64>() / (figures.len() * experiences.len()) as f64;
    for (experience, figure) in
        experiences.iter().flat_map(|one| figures.map(|figure| (one, figure)))
    {
        let sizes = strata.iter().zip(*experience).map(|(stratum, seen)| {
            stratum.cell.probability()
                * (seen.squares[figure] / f64::from(seen.strokes.max(1))).sqrt()
        });
        let whole = sizes.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        chances.iter_mut().zip(sizes).for_each(|(chance, size)| *chance += share * (size / whole));
    }
}
