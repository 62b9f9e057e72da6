//! Fitting a chain to the records of a fleet: the greatest likelihood times prior.
//!
//! The parameters are the logarithms of the mean stays, of the rate of failures by chance, and of
//! the inspection error. Their priors are normal, and their widths are our judgement. The number of
//! steps in a stage is the one that fits best.

use nalgebra::{DMatrix, DVector};

use super::likelihood::{Likelihood, Rates, UnitRecord};
use super::stages::{MAX_STEPS_PER_STAGE, Workmanship};
use crate::units::{PerYear, Years};

/// The middle of the prior of the failures by chance, unless more are stated.
pub const USUAL_CHANCE: PerYear = PerYear(0.002);
/// The standard deviations of the prior: of all stays together, of each by itself, and of the rest.
const SHARED_SPREAD: f64 = 0.5;
const OWN_SPREAD: f64 = 0.5;
const OTHER_SPREAD: f64 = 1.0;
/// More steps are the default, and fewer must fit better by this much.
const CLEARLY_BETTER: f64 = 0.5;
/// The 95 % point of the normal distribution.
const NORMAL_95: f64 = 1.645;

pub struct Fit {
    pub rates: Rates,
    pub mean_life: Estimate<Years>,
    pub chance: Estimate<PerYear>,
    log_posterior: f64,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Estimate<T> {
    pub value: T,
    /// The ends of the 90 % credible interval, by Laplace's approximation.
    pub low: T,
    pub high: T,
    /// The share of the prior's variance that is left. Above a half, the prior dominates.
    pub prior_share: f64,
}

impl<T> Estimate<T> {
    pub fn prior_dominates(&self) -> bool {
        self.prior_share > 0.5
    }
}

/// `progress` is told of each number of steps before it is tried.
pub fn fit(records: &[UnitRecord], prior: &Rates, mut progress: impl FnMut(usize)) -> Fit {
    let mut fit_with = |steps_each| {
        progress(steps_each);
        Posterior::new(records, Rates { steps_each, ..prior.clone() }).fit()
    };
    let mut best = fit_with(prior.steps_each);
    let mut bar = best.log_posterior + CLEARLY_BETTER;
    for steps_each in (1..=MAX_STEPS_PER_STAGE).filter(|&steps| steps != prior.steps_each) {
        let fit = fit_with(steps_each);
        if fit.log_posterior > bar {
            bar = fit.log_posterior;
            best = fit;
        }
    }
    best
}

struct Posterior<'a> {
    records: &'a [UnitRecord],
    prior: Rates,
    covariance: DMatrix<f64>,
    precision: DMatrix<f64>,
}

impl<'a> Posterior<'a> {
    fn new(records: &'a [UnitRecord], prior: Rates) -> Self {
        let stages = prior.deterioration.len();
        let covariance = DMatrix::from_fn(stages + 2, stages + 2, |row, column| {
            let same = f64::from(row == column);
            if row.max(column) < stages {
                SHARED_SPREAD.powi(2) + same * OWN_SPREAD.powi(2)
            } else {
                same * OTHER_SPREAD.powi(2)
            }
        });
        let precision = covariance.clone().try_inverse().unwrap_or_else(|| covariance.clone());
        Self { records, prior, covariance, precision }
    }

    /// The parameters are offsets from the prior. The bounds are those of the site file.
    fn rates(&self, at: &DVector<f64>) -> Rates {
        let Rates { deterioration, steps_each, chance, workmanship } = &self.prior;
        let stages = deterioration.len();
        let scaled = |(rate, stay): (&PerYear, &f64)| (rate.0 * libm::exp(-stay)).clamp(1e-4, 1e3);
        let error = workmanship.inspection_error * libm::exp(at[stages + 1]);
        Rates {
            deterioration: deterioration.iter().zip(at.iter()).map(scaled).map(PerYear).collect(),
            steps_each: *steps_each,
            chance: PerYear((chance.0 * libm::exp(at[stages])).min(100.0)),
            workmanship: Workmanship { inspection_error: error.clamp(1e-6, 1.0), ..*workmanship },
        }
    }

    fn log(&self, at: &DVector<f64>) -> f64 {
        Likelihood::new(&self.rates(at)).log_of(self.records)
            - 0.5 * at.dot(&(&self.precision * at))
    }

    /// The gradient, and the Hessian with its sign changed.
    fn slopes(&self, at: &DVector<f64>, here: f64) -> (DVector<f64>, DMatrix<f64>) {
        const DIFFERENCE: f64 = 1e-3;
        let moved = |indices: &[usize], by: f64| {
            let mut moved = at.clone();
            indices.iter().for_each(|&index| moved[index] += by);
            self.log(&moved)
        };
        let up = DVector::from_fn(at.len(), |index, _| moved(&[index], DIFFERENCE));
        let down = DVector::from_fn(at.len(), |index, _| moved(&[index], -DIFFERENCE));
        let mut curvature = DMatrix::from_diagonal(&(-&up - &down).add_scalar(2.0 * here));
        for row in 0..at.len() {
            for column in 0..row {
                let mixed = up[row] + up[column] - here - moved(&[row, column], DIFFERENCE);
                curvature[(row, column)] = mixed;
                curvature[(column, row)] = mixed;
            }
        }
        ((up - down) / (2.0 * DIFFERENCE), curvature / DIFFERENCE.powi(2))
    }

    /// The best point of a coarse grid, since the prior may be wrong many times over.
    fn start(&self) -> (DVector<f64>, f64) {
        let stages = self.prior.deterioration.len();
        let point = |stay: f64, chance: f64| {
            let at = DVector::from_iterator(
                stages + 2,
                std::iter::repeat_n(stay, stages).chain([chance, 0.0]),
            );
            let log = self.log(&at);
            (at, log)
        };
        let grid =
            (-8..=4).flat_map(|stay| [0.0, 3.0].map(|chance| point(0.5 * f64::from(stay), chance)));
        grid.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_else(|| point(0.0, 0.0))
    }

    /// Newton's method, damped as Levenberg and Marquardt do.
    fn fit(&self) -> Fit {
        let (mut at, mut here) = self.start();
        let (mut gradient, mut curvature) = self.slopes(&at, here);
        let mut damping = 0.0;
        for _ in 0..100 {
            let damped = (&curvature + &self.precision * damping).cholesky();
            let step = damped.map(|damped| damped.solve(&gradient));
            if step.as_ref().is_some_and(|step| step.dot(&gradient) < 1e-4) {
                break;
            }
            let trial = step.map(|step| &at + &step / step.amax().max(1.0));
            match trial.map(|trial| (self.log(&trial), trial)).filter(|(there, _)| *there > here) {
                Some(better) => {
                    (here, at) = better;
                    (gradient, curvature) = self.slopes(&at, here);
                    damping /= 10.0;
                }
                None => damping = 4.0 * damping + 0.5,
            }
        }
        let covariance = curvature.cholesky().map_or(self.covariance.clone(), |it| it.inverse());
        self.summary(&at, here, &covariance)
    }

    fn summary(&self, at: &DVector<f64>, log_posterior: f64, covariance: &DMatrix<f64>) -> Fit {
        let rates = self.rates(at);
        let life = rates.wear().mean_life();
        let stages = rates.deterioration.len();
        let shares = rates.deterioration.iter().map(|rate| 1.0 / (rate.0 * life.0));
        let of_life = DVector::from_iterator(stages + 2, shares.chain([0.0; 2]));
        let of_chance = DVector::from_fn(stages + 2, |index, _| f64::from(index == stages));
        let spread = |weights: &DVector<f64>| {
            let variance = weights.dot(&(covariance * weights));
            let prior_share = variance / weights.dot(&(&self.covariance * weights));
            (libm::exp(NORMAL_95 * variance.sqrt().min(5.0)), prior_share.min(1.0))
        };
        Fit {
            mean_life: estimate(life, spread(&of_life)),
            chance: estimate(rates.chance, spread(&of_chance)),
            rates,
            log_posterior,
        }
    }
}

fn estimate<T: crate::units::Measure>(value: T, (factor, prior_share): (f64, f64)) -> Estimate<T> {
    Estimate {
        value,
        low: T::new(value.get() / factor),
        high: T::new(value.get() * factor),
        prior_share,
    }
}
