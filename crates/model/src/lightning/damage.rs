//! What a surge does to a winding: the Weibull law of paper A.
//!
//! P = 1 - exp(-K x sum of V^m T^a over all surges). For a real waveform we take V^m T^a as
//! (integral of |V|^(m/a) dt)^a, and K such that one 1.2/50 impulse of crest BIL/0.7 gives P = 0.1.

use super::solver::{Lanes, lane, power, splat};
use crate::units::{Kilovolts, Microseconds, Probability};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weibull {
    voltage_exponent: f64,
    time_exponent: f64,
    /// The integral of (V/crest)^(m/a) over a 1.2/50 impulse.
    standard_duration: Microseconds,
}

impl Weibull {
    pub fn new(voltage_exponent: f64, time_exponent: f64) -> Self {
        const STEP_US: f64 = 0.05;
        let term = |step: u32| {
            standard_impulse(Microseconds(f64::from(step) * STEP_US))
                .powf(voltage_exponent / time_exponent)
        };
        // The tail is all but gone when it has fallen to e^-12 of the crest's term.
        let steps = (5.0 + 12.0 * 68.2 * time_exponent / voltage_exponent) / STEP_US;
        let standard_duration = Microseconds((0..steps as u32).map(term).sum::<f64>() * STEP_US);
        Self { voltage_exponent, time_exponent, standard_duration }
    }

    /// K V^m T^a, which adds up over surges and windings.
    pub fn hazard(&self, stress: &Stress, index: usize, bil: Kilovolts) -> f64 {
        let duration = stress.step * lane(stress.steps_at_peak, index);
        -(0.9f64.ln())
            * (0.7 * lane(stress.peak, index) / bil.0).powf(self.voltage_exponent)
            * (duration / self.standard_duration).powf(self.time_exponent)
    }

    pub fn stress(&self, step: Microseconds) -> Stress {
        let exponent = self.voltage_exponent / self.time_exponent;
        Stress {
            exponent: splat(exponent),
            negligible: splat(1e-7f64.powf(1.0 / exponent)),
            step,
            peak: splat(1e-3),
            steps_at_peak: Lanes::ZERO,
        }
    }
}

/// The 1.2/50 µs impulse with a crest of 1.
pub fn standard_impulse(time: Microseconds) -> f64 {
    1.0373 * ((-time.0 / 68.2).exp() - (-time.0 / 0.405).exp())
}

pub fn failure_probability(hazard: f64) -> Probability {
    Probability(-(-hazard).exp_m1())
}

/// The integral over one surge. It is kept relative to the peak, as its power would overflow.
#[derive(Clone, Copy)]
pub struct Stress {
    exponent: Lanes,
    /// A share of the peak that adds nothing.
    negligible: Lanes,
    step: Microseconds,
    pub peak: Lanes,
    steps_at_peak: Lanes,
}

impl Stress {
    #[inline]
    pub fn add(&mut self, voltage: Lanes) {
        let size = voltage.abs();
        if size.simd_lt(self.peak * self.negligible).all() {
            return;
        }
        let higher = self.peak.fast_max(size);
        let lesser = power(self.peak.fast_min(size) / higher, self.exponent);
        let rescaled = self.steps_at_peak * lesser + 1.0;
        let added = self.steps_at_peak + lesser;
        self.steps_at_peak = size.simd_gt(self.peak).select(rescaled, added);
        self.peak = higher;
    }

    /// The mask of the lanes in which it has grown by more than 2 % since it was `earlier`.
    pub fn has_grown(&self, earlier: &Self) -> Lanes {
        self.peak.simd_gt(earlier.peak) | self.steps_at_peak.simd_gt(earlier.steps_at_peak * 1.02)
    }
}
