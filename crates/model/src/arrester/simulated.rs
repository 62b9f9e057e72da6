//! Simulated waveforms, for the tests of this crate and of the arrester kind.

use std::f64::consts::{SQRT_2, TAU};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use crate::units::Hertz;

/// A simulated arrester: a capacitance beside a power law, with a tenth of the total current.
#[derive(Clone, Copy)]
pub struct Recording {
    pub hertz: f64,
    pub cycles: f64,
    pub exponent: f64,
    pub lead_degrees: f64,
    pub seed: u64,
}

impl Recording {
    pub const RATE: Hertz = Hertz(10_000.0);
    pub const USUAL: Self =
        Self { hertz: 50.5, cycles: 10.0, exponent: 3.0, lead_degrees: 0.0, seed: 0 };
    pub const RESISTIVE_UA: f64 = 100.0;

    /// Milliamperes and kilovolts, with 1 % of third harmonic and noise of 0.5 % of the peak.
    pub fn samples(self) -> (Vec<f64>, Vec<f64>) {
        let mut random = Pcg64::seed_from_u64(self.seed);
        let [start, shift] = [(); 2].map(|()| random.random_range(0.0..TAU));
        let voltage = |angle: f64| angle.sin() + 0.01 * (3.0 * angle + shift).sin();
        let crest =
            (0..3600).map(|step| voltage(TAU * f64::from(step) / 3600.0)).fold(0.0, f64::max);
        let current = |angle: f64| {
            let relative = voltage(angle) / crest;
            let resistive =
                1e-3 * Self::RESISTIVE_UA * relative.abs().powf(self.exponent).copysign(relative);
            angle.cos() + 0.03 * (3.0 * angle + shift).cos() + resistive
        };
        let mut noise = || 0.005 * random.sample::<f64, _>(StandardNormal);
        let sample = |index: u32| {
            let angle = start + TAU * self.hertz * f64::from(index) / Self::RATE.0;
            (
                current(angle + self.lead_degrees.to_radians()) + noise() + 0.02,
                231.0 * SQRT_2 * (voltage(angle) + noise()),
            )
        };
        (0..(self.cycles * Self::RATE.0 / self.hertz) as u32).map(sample).unzip()
    }
}
