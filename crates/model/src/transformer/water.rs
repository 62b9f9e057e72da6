//! Water in the oil, and in the paper that is in equilibrium with it.
//!
//! The oil is taken to be new; aged oil dissolves more. Equilibrium takes days when the oil is warm
//! and months when it is cold. Published curves for paper differ by about a percentage point.

use crate::gas::Fluid;
use crate::units::{Celsius, Percent, Ppm, Ratio};

const MEGAPASCALS_PER_ATMOSPHERE: f64 = 0.101_325;

/// The oil dissolves 10^(a − b/T) ppm, with T in kelvin.
#[derive(Clone, Copy, Debug)]
pub struct Solubility {
    pub a: f64,
    pub b: f64,
}

impl Solubility {
    pub const MINERAL_OIL: Self = Self { a: 7.42, b: 1670.0 };

    /// The constants of the esters are recalled, and UNVERIFIED.
    pub fn of(fluid: Fluid) -> Self {
        match fluid {
            Fluid::Mineral => Self::MINERAL_OIL,
            Fluid::NaturalEster | Fluid::SunflowerEster => Self { a: 5.3318, b: 684.0 },
            Fluid::SyntheticEster => Self { a: 5.3166, b: 581.0 },
        }
    }

    pub fn saturated(self, oil: Celsius) -> Ppm {
        Ppm(10f64.powf(self.a - self.b / oil.absolute().0))
    }

    /// Water beyond saturation is free water, so the share is at most 1.
    pub fn saturation(self, water: Ppm, oil: Celsius) -> Ratio {
        Ratio((water / self.saturated(oil)).min(1.0))
    }
}

/// Samples of the oil, summed so that they give the water in the paper by Fessler's equation.
///
/// The oil lags the paper by about a day, so one sample of a cycling unit is off equilibrium. The
/// mean vapour pressure against the mean of what the paper would give at each temperature is not.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Equilibrium {
    vapour_atm: f64,
    /// What paper with 1 % of water would give.
    unit_vapour_atm: f64,
    /// The temperature, weighted by the latter.
    oil: Celsius,
}

impl Equilibrium {
    const EXPONENT: f64 = 0.6685;

    pub fn of(saturation: Ratio, oil: Celsius) -> Self {
        let kelvin = oil.absolute().0;
        // Antoine's equation for water.
        let saturated_mpa = (9.3876 - 3826.36 / (kelvin - 45.47)).exp();
        Self {
            vapour_atm: saturation.0 * saturated_mpa / MEGAPASCALS_PER_ATMOSPHERE,
            unit_vapour_atm: (2.173e-5 * (4725.6 / kelvin).exp()).powf(-Self::EXPONENT.recip()),
            oil,
        }
    }

    /// The mean in which `other` has this `share`.
    pub fn blend(self, other: Self, share: f64) -> Self {
        let mean = |own: f64, other: f64| own + (other - own) * share;
        let unit_vapour_atm = mean(self.unit_vapour_atm, other.unit_vapour_atm);
        Self {
            vapour_atm: mean(self.vapour_atm, other.vapour_atm).max(0.0),
            unit_vapour_atm,
            oil: self.oil
                + (other.oil - self.oil) * (share * other.unit_vapour_atm / unit_vapour_atm),
        }
    }

    /// As a share of the dry paper's mass. Absent if the oil has been colder than `warm`.
    pub fn water_in_paper(self, warm: Celsius) -> Option<Percent> {
        (self.oil >= warm)
            .then(|| Percent((self.vapour_atm / self.unit_vapour_atm).powf(Self::EXPONENT)))
    }
}
