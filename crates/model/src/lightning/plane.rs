//! The plane of current and steepness, and the part of it in which a stroke can flash over.
//!
//! This is paper A's limiting-parameter step. The plane is cut into cells of the two normal scores.
//! A cell is left out if its most severe corners do not come near a flashover, at the least
//! strength that is studied and with a long tail, a high footing and the worst phase angle.

use std::f64::consts::{SQRT_2, TAU};

use rand::RngExt;
use statrs::function::erf::erfc_inv;

use super::incidence::MAX_CONDUCTORS;
use super::line::{LineDesign, Shot};
use super::strike::{Hit, Target};
use super::strokes::{StrokeScores, WIDEST_SCORE, exceedance};
use super::work::Random;
use crate::units::{Ohms, Ratio};

const LEAST_PEAK_SCORE: f64 = -2.0;
const PEAK_SCORE_STEP: f64 = 0.4;
const STEEPNESS_EDGES: [f64; 9] =
    [-WIDEST_SCORE, -1.5, -0.5, 0.5, 1.25, 2.0, 2.75, 3.5, WIDEST_SCORE];
/// The score of the tail and of the footing at the corners, and the margin for all else that varies.
const ADVERSE_SCORE: f64 = 3.0;
const MARGIN: f64 = 0.9;
/// A cell's two corners of highest peak, each at the worst moment for each of three phases.
const CORNER_SHOTS: usize = 6;

/// A range of the peak's score and one of the steepness's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub peak: [f64; 2],
    pub steepness: [f64; 2],
}

fn between([low, high]: [f64; 2]) -> f64 {
    exceedance(low) - exceedance(high)
}

/// The score below which lies this `share` of a range's probability.
fn score_at(range: [f64; 2], share: f64) -> f64 {
    let score = SQRT_2 * erfc_inv(2.0 * (exceedance(range[0]) - share * between(range)));
    score.max(range[0]).min(range[1])
}

impl Cell {
    pub fn probability(&self) -> f64 {
        between(self.peak) * between(self.steepness)
    }

    /// A stroke in the cell, by its real probability.
    pub fn draw(&self, random: &mut Random) -> StrokeScores {
        let peak = score_at(self.peak, random.random());
        StrokeScores {
            peak,
            steepness: score_at(self.steepness, random.random()),
            ..StrokeScores::draw(random)
        }
    }
}

/// The whole plane, column by column in steepness, each with a rising peak.
pub fn cells(line: &LineDesign) -> Vec<Cell> {
    let population = &line.lightning.population;
    let inner = (0..).map(|step| LEAST_PEAK_SCORE + PEAK_SCORE_STEP * f64::from(step));
    let inner =
        inner.take_while(|&score| score < 5.0 && population.peak(score) < population.most_peak);
    let edges: Vec<f64> = [-WIDEST_SCORE].into_iter().chain(inner).chain([WIDEST_SCORE]).collect();
    let column = |across: &[f64]| {
        let steepness = [across[0], across[1]];
        edges.windows(2).map(move |up| Cell { peak: [up[0], up[1]], steepness })
    };
    STEEPNESS_EDGES.windows(2).flat_map(column).collect()
}

/// The cells in which a stroke to a tower may flash over, and the transients that it took to know.
pub fn risky_cells(target: &Target, footing: Ohms, least_strength: Ratio) -> (Vec<Cell>, usize) {
    let cells = cells(target.line);
    let corners = |cell: &Cell| -> [Shot; CORNER_SHOTS] {
        std::array::from_fn(|corner| {
            let chance = StrokeScores {
                peak: cell.peak[1],
                // The slowest fronts take long to simulate, and are no different from these.
                steepness: cell.steepness[corner / 3].max(-2.5),
                front: 0.0,
                tail: ADVERSE_SCORE,
                footing: ADVERSE_SCORE,
                angle: TAU * (corner % 3) as f64 / 3.0,
            };
            target.line.shot(&chance, footing)
        })
    };
    let shots: Vec<Shot> = cells.iter().flat_map(corners).collect();
    let judged = target.judge(Hit::Tower, &shots);
    let limit = (MARGIN * least_strength.0) as f32;
    let is_risky = |corners: &[[f32; MAX_CONDUCTORS]]| {
        corners.iter().flatten().any(|&critical| critical >= limit)
    };
    let risky =
        cells.into_iter().zip(judged.chunks(CORNER_SHOTS)).filter(|(_, corners)| is_risky(corners));
    (risky.map(|(cell, _)| cell).collect(), shots.len())
}
