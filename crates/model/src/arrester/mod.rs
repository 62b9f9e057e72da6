//! Metal-oxide arresters: their leakage, their surge counters, and paper C's reliability.

pub mod counter;
pub mod history;
pub mod paper;
pub mod reliability;
pub mod simulated;
#[cfg(test)]
pub mod tests;
pub mod waveform;

use super::units::{Celsius, Kelvin, Ratio, quantities};

quantities! {
    /// A rate of failures, as component handbooks give it.
    PerHour "/h";
    Degrees "°";
}

/// How something grows with voltage and temperature: as a power of one, and doubling with the other.
#[derive(Clone, Copy, Debug)]
pub struct Sensitivity {
    pub voltage_exponent: f64,
    pub doubling: Kelvin,
    pub reference: Celsius,
}

impl Sensitivity {
    /// Over the value at the reference voltage and temperature, at which an unknown one is taken.
    pub fn factor(self, voltage: Option<Ratio>, temperature: Option<Celsius>) -> f64 {
        let doublings =
            temperature.map_or(0.0, |measured| (measured - self.reference) / self.doubling);
        voltage.map_or(1.0, |voltage| voltage.0.powf(self.voltage_exponent)) * doublings.exp2()
    }
}
