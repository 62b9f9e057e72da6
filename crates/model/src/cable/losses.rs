//! The alternating-current losses of conductor and sheath, by the formulas of IEC 60287-1-1.
//!
//! The currents are balanced and sinusoidal, and flat formations are transposed. Eddy currents are
//! left out where a current circulates, and in screens of wires.

use std::f64::consts::{PI, TAU};

use super::OhmsPerKm;
use super::construction::{Bonding, Construction};
use super::laying::{Formation, Laying};
use crate::units::{Celsius, Hertz, Millimetres};

/// The temperature at which datasheets state resistances.
pub(super) const DATASHEET: Celsius = Celsius(20.0);

pub(super) struct Losses<'a> {
    pub cable: &'a Construction,
    pub laying: &'a Laying,
    pub frequency: Hertz,
}

impl Losses<'_> {
    fn spacing(&self) -> Millimetres {
        if self.cable.cores == 1 { self.laying.spacing } else { self.cable.over_sheath() }
    }

    /// With the skin and proximity effects.
    pub fn conductor(&self, temperature: Celsius) -> OhmsPerKm {
        let conductor = &self.cable.conductor;
        let warming = 1.0 + conductor.metal.coefficient_per_k * (temperature - DATASHEET).0;
        let direct = conductor.dc_resistance * warming;
        let crowding = |coefficient: f64| {
            let x4 = (8.0 * PI * self.frequency.0 * 1e-4 * coefficient / direct.0).powi(2);
            x4 / (192.0 + 0.8 * x4)
        };
        let near = crowding(conductor.proximity_coefficient);
        let closeness = (conductor.diameter / self.spacing()).powi(2);
        let proximity = near * closeness * (0.312 * closeness + 1.18 / (near + 0.27));
        direct * (1.0 + crowding(conductor.skin_coefficient) + proximity)
    }

    /// The sheath's loss over the square of the conductor's current.
    pub fn sheath(&self, temperature: Celsius) -> OhmsPerKm {
        let sheath = &self.cable.sheath;
        let omega = TAU * self.frequency.0;
        let warming = 1.0 + sheath.metal.coefficient_per_k * (temperature - DATASHEET).0;
        let resistance = sheath.metal.resistance(self.cable.sheath_area()) * warming;
        let closeness = self.cable.mean_sheath_diameter() / (self.spacing() * 2.0);
        let is_flat = self.laying.formation == Formation::Flat;
        if sheath.bonding == Bonding::BothEnds {
            let mean_distance = if is_flat { 2f64.cbrt() } else { 1.0 };
            let reactance = OhmsPerKm(2e-4 * omega * (mean_distance / closeness).ln());
            return resistance / (1.0 + (resistance / reactance).powi(2));
        }
        if sheath.wire_area.is_some() {
            return OhmsPerKm(0.0);
        }
        let m = omega * 1e-4 / resistance.0;
        let (weight, correction) = match is_flat {
            true => (6.0, 0.86 * m.powf(3.08) * closeness.powf(1.4 * m + 0.7)),
            false => (3.0, (1.14 * m.powf(2.45) + 0.33) * closeness.powf(0.92 * m + 1.66)),
        };
        let thin = weight * m * m / (1.0 + m * m) * closeness * closeness * (1.0 + correction);
        let per_mm = (4e-7 * PI * omega / (sheath.metal.resistivity_ohm_m * warming)).sqrt() * 1e-3;
        let outer = self.cable.over_sheath();
        let thick = 1.0 + (sheath.thickness / outer).powf(1.74) * (per_mm * outer.0 - 1.6);
        resistance * (thick * thin + (per_mm * sheath.thickness.0).powi(4) / 12.0)
    }
}
