//! The pilot run, which says how often to draw from each cell of the plane at each tower.
//!
//! The variance is least if a stratum is drawn by its probability, times the harm of its surges,
//! times the root of the chance that a stroke in it flashes over. A few cheap tower transients give
//! that chance, and one station transient the harm. A poor pilot costs time, and biases nothing.

use rand::RngExt;

use super::feed::{Feed, TowerShot};
use crate::lightning::backflash::Case;
use crate::lightning::damage::failure_probability;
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

/// A cell at one tower.
pub struct Stratum {
    pub cell: Cell,
    pub tower: usize,
    /// The mean and the standard deviation of the critical strengths in the cell.
    critical: (f64, f64),
    /// The rate of failures, if all strokes were like a severe one of the cell's and flashed over.
    harm: f64,
}

pub fn strata(feed: &Feed, failed: Failed, random: &mut Random, work: Work) -> Vec<Stratum> {
    let line = feed.approach.target.line;
    let mut tower_shots = Vec::new();
    for cell in feed.risky_cells.iter().flat_map(|cell| [cell; TRIALS]) {
        let shot = line.shot(&cell.draw(random), feed.footing);
        tower_shots.push(TowerShot { shot, tower: 0, across: random.random() });
    }
    let screened = feed.screen(&tower_shots, work);
    let strongest = feed.strengths.iter().map(|strength| strength.0).fold(0.0, f64::max);
    let mut strata = Vec::new();
    let mut cases = Vec::new();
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
        // It is made to flash, by a string as weak as that takes.
        let strength = Ratio((0.9 * critical.0).min(strongest).max(0.1));
        for tower in 0..feed.towers {
            // So few trials understate the spread.
            let critical = (mean, (1.3 * variance.sqrt()).max(0.02));
            strata.push(Stratum {
                cell,
                tower,
                critical,
                harm: feed.stroke_rate(shot.stroke.peak).0,
            });
            cases.push(Case { shot, strength, tower, conductor });
        }
    }
    for (stratum, harm) in strata.iter_mut().zip(feed.run(&cases, failed, work)) {
        stratum.harm *= failure_probability(harm.hazards.iter().sum()).0;
    }
    strata
}

/// The chance with which to draw each stratum, for a sample that serves all these strengths.
/// The chances need not add up to 1.
pub fn proposal(strata: &[Stratum], strengths: &[Ratio]) -> Vec<f64> {
    let mut chances = vec![0.0; strata.len()];
    for strength in strengths {
        let sizes = |stratum: &Stratum| {
            let (mean, deviation) = stratum.critical;
            let flashing = exceedance((strength.0 - mean) / deviation).sqrt();
            let probable = stratum.cell.probability() * flashing;
            [probable * stratum.harm, probable, flashing, 1.0]
        };
        let sizes: Vec<[f64; 4]> = strata.iter().map(sizes).collect();
        for (way, share) in SHARES.into_iter().enumerate() {
            let whole = sizes.iter().map(|sizes| sizes[way]).sum::<f64>().max(f64::MIN_POSITIVE);
            for (chance, sizes) in chances.iter_mut().zip(&sizes) {
                *chance += share * (sizes[way] / whole);
            }
        }
    }
    chances
}
