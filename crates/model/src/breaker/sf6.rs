//! The state of pure SF6 gas. Pressures are absolute.
//!
//! The equation is a virial fit to CoolProp 8.1 (Guder and Wagner's equation of state), for fillings
//! of 100 to 900 kPa and from -40 to 80 °C. It does not hold for mixtures.

use super::KilogramsPerCubicMetre;
use crate::units::{Celsius, Kilopascals};

pub const REFERENCE: Celsius = Celsius(20.0);
/// Far above any filling. Beyond about this the fit turns over.
const MOST_DENSITY: f64 = 130.0;

pub fn pressure(density: KilogramsPerCubicMetre, temperature: Celsius) -> Kilopascals {
    let kelvin = temperature.absolute().0;
    let inverse = REFERENCE.absolute().0 / kelvin;
    let second_virial = 7.147e-4 - 1.786e-3 * inverse - 8.79e-4 * inverse.powi(3);
    let compressibility = 1.0 + density.0 * (second_virial + 7.173e-7 * density.0);
    Kilopascals(56.927e-3 * density.0 * kelvin * compressibility)
}

pub fn density(measured: Kilopascals, temperature: Celsius) -> KilogramsPerCubicMetre {
    let [mut low, mut high] = [0.0, MOST_DENSITY].map(KilogramsPerCubicMetre);
    for _ in 0..32 {
        let middle = (low + high) / 2.0;
        *(if pressure(middle, temperature) < measured { &mut low } else { &mut high }) = middle;
    }
    (low + high) / 2.0
}

/// Above this the gas condenses. It is within 0.6 % of CoolProp from -49 to 20 °C.
pub fn saturation_pressure(temperature: Celsius) -> Kilopascals {
    Kilopascals(1e3 * libm::exp(7.8068 - 2071.0 / temperature.absolute().0))
}
