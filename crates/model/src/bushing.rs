//! A condenser bushing: layers of insulation between foils, as capacitors in series.
//!
//! When one of n layers is punctured, the capacitance rises by 1/(n − 1) and the others take its
//! voltage. Every figure here is recalled from makers' guides and CIGRE, and none was checked.

use crate::transformer::curve::Curve;
use crate::units::{Celsius, Kilovolts, Percent, quantities};

quantities! {
    Picofarads "pF";
}

pub const REFERENCE_TEMPERATURE: Celsius = Celsius(20.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Core {
    OilImpregnated,
    ResinImpregnated,
    ResinBonded,
}

crate::choices!(Core {
    "oip" => Core::OilImpregnated,
    "rip" => Core::ResinImpregnated,
    "rbp" => Core::ResinBonded,
});

impl Core {
    /// A usual number of layers. Resin bears more stress than oil and paper, and so needs fewer.
    pub fn usual_layers(self, voltage: Kilovolts) -> f64 {
        let layers = match self {
            Self::OilImpregnated => [22.0, 38.0, 60.0, 78.0],
            Self::ResinImpregnated | Self::ResinBonded => [15.0, 25.0, 39.0, 54.0],
        };
        let points = [123.0, 245.0, 420.0, 550.0].into_iter().zip(layers);
        Curve(points.map(Into::into).collect()).at(voltage.0).unwrap_or(layers[0]).round()
    }

    /// The most that a new one may have.
    pub fn highest_new_tan_delta(self) -> Percent {
        Percent(if self == Self::ResinBonded { 1.5 } else { 0.7 })
    }

    /// How much the capacitance rises for each kelvin.
    pub fn capacitance_per_kelvin(self) -> Percent {
        Percent(if self == Self::OilImpregnated { 0.025 } else { 0.04 })
    }

    /// Pairs of a temperature and the factor that brings a tan delta measured there to 20 °C.
    pub fn tan_delta_factors(self) -> Vec<[f64; 2]> {
        let factors = match self {
            Self::OilImpregnated => [0.8, 0.9, 1.0, 1.2, 1.35],
            Self::ResinImpregnated => [0.76, 0.87, 1.0, 1.27, 1.43],
            Self::ResinBonded => [1.0; 5],
        };
        [0.0, 10.0, 20.0, 40.0, 60.0].into_iter().zip(factors).map(Into::into).collect()
    }
}

/// The rise in capacitance when one of the `layers` is punctured.
pub fn one_layer(layers: f64) -> Percent {
    Percent(100.0 / (layers - 1.0))
}

/// What is left of a `rise` once the change that both `other` phases share is taken away. The grid
/// and the weather move all three alike, and a fault only one.
pub fn beyond_phases(rise: f64, [one, other]: [f64; 2]) -> f64 {
    rise - 0f64.clamp(one.min(other), one.max(other))
}

/// What is left of a `rise` once the rise that all `others` on the busbar share is taken away. Their
/// fall is not added, since there may be only one, and that may be faulty.
pub fn beyond_busbar(rise: f64, others: impl IntoIterator<Item = f64>) -> f64 {
    rise - others.into_iter().reduce(f64::min).map_or(0.0, |shared| shared.max(0.0))
}
