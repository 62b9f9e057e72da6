//! Levenberg and Marquardt's least squares, for a few parameters and residuals in order of time.

use nalgebra::{DMatrix, DVector};

const MOST_STEPS: usize = 60;
const DIFFERENCE: f64 = 1e-5;
/// No parameter moves further in one step.
const LONGEST_STEP: f64 = 0.5;

pub struct Solution {
    pub parameters: DVector<f64>,
    pub standard_errors: DVector<f64>,
}

/// Starts from zeros. Absent if the residuals do not determine the parameters.
pub fn solve(count: usize, residuals: impl Fn(&DVector<f64>) -> DVector<f64>) -> Option<Solution> {
    let jacobian = |at: &DVector<f64>, here: &DVector<f64>| {
        let column = |index| {
            let mut moved = at.clone();
            moved[index] += DIFFERENCE;
            (residuals(&moved) - here) / DIFFERENCE
        };
        DMatrix::from_columns(&(0..count).map(column).collect::<Vec<_>>())
    };
    let mut parameters = DVector::zeros(count);
    let mut here = residuals(&parameters);
    let mut damping = 1e-3;
    if here.len() <= count {
        return None;
    }
    let mut slopes = jacobian(&parameters, &here);
    for _ in 0..MOST_STEPS {
        let mut normal = slopes.tr_mul(&slopes);
        normal.set_diagonal(&(normal.diagonal() * (1.0 + damping)));
        let step = normal.cholesky()?.solve(&slopes.tr_mul(&here));
        let trial = &parameters - &step * (LONGEST_STEP / step.amax()).min(1.0);
        let there = residuals(&trial);
        if there.norm_squared() < here.norm_squared() {
            parameters = trial;
            here = there;
            damping /= 5.0;
            slopes = jacobian(&parameters, &here);
        } else {
            damping *= 10.0;
        }
        if step.amax() < 1e-4 {
            break;
        }
    }
    let variance = here.norm_squared() / independent_count(&here);
    let covariance = slopes.tr_mul(&slopes).cholesky()?.inverse() * variance;
    Some(Solution { parameters, standard_errors: covariance.diagonal().map(f64::sqrt) })
}

/// A model's errors last for hours, so its residuals tell less than their number suggests. Means
/// over long blocks are nearly independent, and their spread shows how much less.
fn independent_count(residuals: &DVector<f64>) -> f64 {
    const BLOCKS: usize = 20;
    let blocks = residuals.as_slice().chunks(residuals.len().div_ceil(BLOCKS));
    let between: f64 = blocks.map(|block| block.iter().sum::<f64>().powi(2)).sum();
    residuals.len() as f64 / (between / residuals.norm_squared()).max(1.0)
}
