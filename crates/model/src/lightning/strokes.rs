//! The statistics of first strokes, and of the subsequent strokes of a flash.
//!
//! A stroke is a function of independent standard normal scores, so that a sampler can favour the
//! severe ones and still know their probability.

use std::f64::consts::{SQRT_2, TAU};

use rand::RngExt;
use rand_distr::StandardNormal;

use super::KiloamperesPerMicrosecond;
use super::wave::{CIGRE_STEEPENING, Shape, Stroke};
use super::work::Random;
use crate::units::{Kiloamperes, Microseconds, Ratio};

/// Draws beyond these are taken at the limit.
const LEAST_PEAK: Kiloamperes = Kiloamperes(1.0);
const FRONT_US: [f64; 2] = [0.1, 30.0];

/// Normal scores beyond this have a probability of less than 1e-9.
pub const WIDEST_SCORE: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistics {
    /// A two-piece log-normal peak, with correlated steepness and front.
    Cigre,
    /// P(I > i) = 1/(1 + (i/31)^2.6), with a front of 2 µs.
    Ieee1243,
    /// A joint log-normal of peak and steepness. Front and tail are CIGRE's.
    PaperA,
    /// Independent log-normals of peak, front and tail.
    PaperB,
    /// Medians of 12.3 kA and 0.67 µs as in OpenETran. The rest is recalled from CIGRE's tables.
    Subsequent,
}

crate::choices!(Statistics {
    "cigre" => Statistics::Cigre,
    "ieee-1243" => Statistics::Ieee1243,
    "paper-a" => Statistics::PaperA,
    "paper-b" => Statistics::PaperB,
});

impl Statistics {
    pub fn usual_shape(self) -> Shape {
        match self {
            Self::Cigre | Self::PaperA | Self::Subsequent => Shape::Cigre,
            Self::Ieee1243 => Shape::Ramp,
            Self::PaperB => Shape::Heidler,
        }
    }
}

/// The random variables of one stroke: standard normal scores, and the phase angle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StrokeScores {
    pub peak: f64,
    /// What the peak leaves unexplained of the steepness.
    pub steepness: f64,
    pub front: f64,
    pub tail: f64,
    pub footing: f64,
    /// The angle of the power frequency, in radians. At 0 phase a opposes the stroke most.
    pub angle: f64,
}

impl StrokeScores {
    pub fn draw(random: &mut Random) -> Self {
        let [peak, steepness, front, tail, footing] =
            std::array::from_fn(|_| random.sample::<f64, _>(StandardNormal));
        Self { peak, steepness, front, tail, footing, angle: TAU * random.random::<f64>() }
    }
}

/// The probability that a standard normal score is above this one.
pub fn exceedance(score: f64) -> f64 {
    0.5 * libm::erfc(score / SQRT_2)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Population {
    pub statistics: Statistics,
    pub shape: Shape,
    /// The distributions have no end, but measured strokes do. Larger ones are taken at this.
    pub most_peak: Kiloamperes,
}

impl Population {
    pub fn peak(&self, score: f64) -> Kiloamperes {
        let peak = match self.statistics {
            Statistics::Cigre => log_normal(61.1, 1.33, score).min(log_normal(33.3, 0.605, score)),
            Statistics::Ieee1243 => 31.0 * (exceedance(-score) / exceedance(score)).powf(1.0 / 2.6),
            Statistics::PaperA => log_normal(30.0, 0.68, score),
            Statistics::PaperB => log_normal(34.0, 0.74, score),
            Statistics::Subsequent => log_normal(12.3, 0.53, score),
        };
        Kiloamperes(peak.min(self.most_peak.0).max(LEAST_PEAK.0))
    }

    /// The least score that gives this peak, or else the largest peak.
    pub fn score_of(&self, peak: Kiloamperes) -> f64 {
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if self.peak(middle).0 < peak.0.min(self.most_peak.0) => [middle, high],
            middle => [low, middle],
        };
        (0..50).fold([-WIDEST_SCORE, WIDEST_SCORE], halve)[1]
    }

    /// A stroke whose peak was measured, if it was, with this standard deviation of its logarithm.
    pub fn draw_measured(
        &self,
        peak: Option<Kiloamperes>,
        error: Ratio,
        random: &mut Random,
    ) -> StrokeScores {
        let drawn = StrokeScores::draw(random);
        let score = |peak: Kiloamperes| {
            self.score_of(Kiloamperes(log_normal(peak.0.abs(), error.0, drawn.peak)))
        };
        StrokeScores { peak: peak.map_or(drawn.peak, score), ..drawn }
    }

    pub fn stroke(&self, chance: &StrokeScores) -> Stroke {
        let peak = self.peak(chance.peak);
        let correlated = |correlation: f64, own: f64| {
            correlation * chance.peak + (1.0 - correlation * correlation).sqrt() * own
        };
        let steepening = self.shape.usual_steepening();
        let by_steepness = |steepness: f64| {
            let front = match self.statistics {
                Statistics::Subsequent => log_normal(0.67, 1.01, chance.front),
                _ => log_normal(3.83, 0.55, correlated(0.47, chance.front)),
            };
            let [least, most] = CIGRE_STEEPENING;
            // The steepness drives the tower's voltage, so it is kept and the front time is adjusted.
            let steepening = match self.shape {
                Shape::Cigre => (steepness * front / peak.0).clamp(least, most),
                _ => steepening,
            };
            (steepening * peak.0 / steepness, steepening)
        };
        let (front, steepening) = match self.statistics {
            Statistics::Cigre => {
                by_steepness(log_normal(24.3, 0.6, correlated(0.38, chance.steepness)))
            }
            Statistics::PaperA => {
                by_steepness(log_normal(14.0, 0.55, correlated(0.36, chance.steepness)))
            }
            Statistics::Subsequent => {
                by_steepness(log_normal(39.9, 0.85, correlated(0.56, chance.steepness)))
            }
            Statistics::Ieee1243 => (2.0, steepening),
            Statistics::PaperB => (log_normal(2.0, 0.4943, -chance.steepness), steepening),
        };
        let front = front.clamp(FRONT_US[0], FRONT_US[1]);
        let tail = match self.statistics {
            Statistics::Ieee1243 => 77.5,
            Statistics::Subsequent => log_normal(30.2, 0.93, chance.tail),
            _ => log_normal(77.5, 0.577, chance.tail),
        };
        Stroke {
            peak,
            front: Microseconds(front),
            tail: Microseconds(tail.max(front * self.shape.shortest_tail_in_fronts())),
            steepness: KiloamperesPerMicrosecond(steepening * peak.0 / front),
        }
    }

    /// The mean of a function of the peak, by the midpoint rule.
    pub fn mean_of(&self, of_peak: impl Fn(Kiloamperes) -> f64) -> f64 {
        const SLICES: u32 = 600;
        let edge = |slice: u32| WIDEST_SCORE * (2.0 * f64::from(slice) / f64::from(SLICES) - 1.0);
        let term = |slice| {
            let low = edge(slice);
            let high = edge(slice + 1);
            (exceedance(low) - exceedance(high)) * of_peak(self.peak(low.midpoint(high)))
        };
        (0..SLICES).map(term).sum()
    }
}

fn log_normal(median: f64, sigma: f64, score: f64) -> f64 {
    median * (sigma * score).exp()
}
