//! A sampled mean with its uncertainty.

/// The normal score of a two-sided 95 % interval.
const SCORE_95: f64 = 1.96;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub standard_error: f64,
}

impl Estimate {
    /// The 95 % interval of a mean that cannot be negative. It covers sampling error only.
    pub fn interval(self) -> [f64; 2] {
        let half = SCORE_95 * self.standard_error;
        [(self.mean - half).max(0.0), self.mean + half]
    }

    /// Half the interval as a share of the mean.
    pub fn precision(self) -> f64 {
        if self.standard_error > 0.0 { SCORE_95 * self.standard_error / self.mean } else { 0.0 }
    }

    /// When no event was seen in `count` trials, the rule of three bounds the share of `whole`.
    pub fn or_unseen(self, whole: f64, count: usize) -> Self {
        let standard_error = 3.0 * whole / count as f64 / SCORE_95;
        if self.mean > 0.0 { self } else { Self { mean: 0.0, standard_error } }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, standard_error: self.standard_error * factor }
    }
}

/// The sum of independent estimates.
impl std::iter::Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), |sum, term| Self {
            mean: sum.mean + term.mean,
            standard_error: sum.standard_error.hypot(term.standard_error),
        })
    }
}

/// Running sums. Samples that are zero need not be added.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    sum: f64,
    squares: f64,
}

impl Tally {
    pub fn add(&mut self, sample: f64) {
        self.sum += sample;
        self.squares += sample * sample;
    }

    pub fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.squares += other.squares;
    }

    pub fn estimate(self, samples: usize) -> Estimate {
        let count = samples.max(2) as f64;
        let mean = self.sum / count;
        let variance = (self.squares / count - mean * mean).max(0.0);
        Estimate { mean, standard_error: (variance / (count - 1.0)).sqrt() }
    }
}
