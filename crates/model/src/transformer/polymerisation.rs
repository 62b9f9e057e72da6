//! The fall of the paper's degree of polymerisation (DP) with heat, water and air.
//!
//! 1/DP grows at A·exp(−E/RT). The default constants are those attributed to the 2018 edition of
//! IEC 60076-7. No source for them could be checked: they are UNVERIFIED.

use super::ageing::Paper;
use crate::units::{Celsius, Percent, Ppm};

const GAS_CONSTANT_KJ: f64 = 8.314e-3;
/// The water contents for which there are constants.
const WATER_PERCENT: [f64; 3] = [0.5, 1.5, 3.5];

/// Chendong's relation between the 2-furfural in mineral oil and the DP of kraft paper. It is
/// infinite for none, and is cut off at the DP of paper that has crumbled.
pub fn dp_from_furfural(furfural: Ppm) -> f64 {
    ((1.51 - furfural.0.max(0.0).log10()) / 0.0035).max(100.0)
}

#[derive(Clone, Copy, Debug)]
pub struct Kinetics {
    /// Without air, at 0.5, 1.5 and 3.5 % water.
    pub factors_per_hour: [f64; 3],
    pub activation_kj_per_mol: f64,
    /// With air, at 0.5 % water.
    pub factor_in_air_per_hour: f64,
    pub activation_in_air_kj_per_mol: f64,
}

impl Kinetics {
    pub fn unverified(paper: Paper) -> Self {
        let (factors, activation, in_air, activation_in_air) = match paper {
            Paper::Kraft => ([4.1e10, 1.5e11, 4.5e11], 128.0, 4.6e5, 89.0),
            Paper::Upgraded => ([1.6e4, 3.0e4, 6.1e4], 86.0, 3.2e4, 82.0),
        };
        Self {
            factors_per_hour: factors,
            activation_kj_per_mol: activation,
            factor_in_air_per_hour: in_air,
            activation_in_air_kj_per_mol: activation_in_air,
        }
    }

    /// How fast 1/DP grows. Wet paper in air has no constants, so the faster of the two counts.
    pub fn scissions_per_hour(&self, hot_spot: Celsius, water: Percent, in_air: bool) -> f64 {
        let arrhenius =
            |kj_per_mol: f64| (-kj_per_mol / GAS_CONSTANT_KJ / hot_spot.absolute().0).exp();
        let by_water = self.factor_at(water) * arrhenius(self.activation_kj_per_mol);
        if in_air {
            by_water.max(self.factor_in_air_per_hour * arrhenius(self.activation_in_air_kj_per_mol))
        } else {
            by_water
        }
    }

    /// A power law through the two nearest points. Drier paper counts as 0.5 %, wetter as 6 %.
    fn factor_at(&self, water: Percent) -> f64 {
        let ([dry, damp, wet], [a, b, c]) = (WATER_PERCENT, self.factors_per_hour);
        let water = water.0.clamp(dry, 6.0);
        let (to, factor) = if water < damp { (dry, a) } else { (wet, c) };
        b * (factor / b).powf((water / damp).ln() / (to / damp).ln())
    }
}
