//! Arrhenius's law, which gives paper D's failure rate and the ageing of insulation.
//!
//! It has no state. It assumes one mechanism with one activation energy, which holds near service
//! temperatures; far above them it shows a direction and no more.

use super::ElectronVolts;
use crate::units::{Celsius, Ratio};

const BOLTZMANN_EV_PER_K: f64 = 8.617e-5;

#[derive(Clone, Copy, Debug)]
pub struct Arrhenius {
    pub reference: Celsius,
    pub activation_energy: ElectronVolts,
}

impl Arrhenius {
    /// How many times as fast things go at `temperature` as at the reference.
    pub fn factor(self, temperature: Celsius) -> Ratio {
        let colder = 1.0 / self.reference.absolute().0 - 1.0 / temperature.absolute().0.max(1.0);
        Ratio((self.activation_energy.0 / BOLTZMANN_EV_PER_K * colder).exp())
    }
}
