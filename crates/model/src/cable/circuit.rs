//! The steady-state thermal circuit of IEC 60287, stated or worked out from a construction.
//!
//! It has no state. Losses follow the conductor's temperature along straight lines through their
//! values at 20 °C and at the rating. Thermal resistances keep the values they have at the rating.

use std::f64::consts::TAU;

use super::construction::{Construction, Layer};
use super::laying::{Laying, OUTER_LAYERS};
use super::losses::{DATASHEET, Losses};
use super::{KelvinMetresPerWatt, NanofaradsPerKm, OhmsPerKm, WattsPerMetre};
use crate::units::{Amperes, Celsius, Hertz, Kelvin, Kilovolts};

/// The short-circuit limit of XLPE. Losses stop growing here, so that a runaway stays finite.
pub const DESTRUCTION: Celsius = Celsius(250.0);
pub(super) const LAYERS: usize = 4 + OUTER_LAYERS;
/// The rating and the temperatures of sheath and surface depend on each other, but weakly.
const ITERATIONS: usize = 20;

/// Figures that are known, and so are not worked out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stated {
    /// At the greatest conductor temperature.
    pub ac_resistance: Option<OhmsPerKm>,
    pub resistance_coefficient_per_k: Option<f64>,
    pub capacitance: Option<NanofaradsPerKm>,
    pub sheath_loss_factor: Option<f64>,
    pub thermal_resistances: Option<[KelvinMetresPerWatt; 4]>,
    /// At the design's ambient. It decides T4.
    pub rating: Option<Amperes>,
}

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub construction: Construction,
    pub laying: Laying,
    /// Between phases.
    pub voltage: Kilovolts,
    pub frequency: Hertz,
    pub tan_delta: f64,
    pub armour_loss_factor: f64,
    pub max_conductor: Celsius,
    pub ambient: Celsius,
    pub stated: Stated,
}

/// Something proportional to the square of the current, and linear in the conductor's temperature.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PerAmpereSquared {
    pub at_20: f64,
    pub per_k: f64,
}

/// The temperature that losses follow, counted from 20 °C.
pub(super) fn warmth(conductor: Celsius) -> f64 {
    conductor.0.min(DESTRUCTION.0) - DATASHEET.0
}

impl PerAmpereSquared {
    pub fn at(self, conductor: Celsius) -> f64 {
        self.at_20 + self.per_k * warmth(conductor)
    }

    /// The sum of `losses`, each times its weight.
    pub fn weighted(losses: &[Self; 3], weights: [f64; 3]) -> Self {
        let sum =
            |part: fn(&Self) -> f64| losses.iter().zip(weights).map(|(a, b)| part(a) * b).sum();
        Self { at_20: sum(|loss| loss.at_20), per_k: sum(|loss| loss.per_k) }
    }

    /// Taken as a rise: the temperature that is `base` plus the rise at that same temperature.
    pub fn balance(self, base: Celsius, current: Amperes) -> Celsius {
        let squared = current.0 * current.0;
        let hottest = base + Kelvin(squared * self.at(DESTRUCTION));
        let damping = 1.0 - squared * self.per_k;
        if hottest >= DESTRUCTION || damping <= 0.0 {
            return hottest;
        }
        base + Kelvin(squared * self.at(base) / damping)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    pub max_conductor: Celsius,
    /// Of each core.
    pub dielectric_loss: WattsPerMetre,
    /// T1 to T4.
    pub thermal_resistances: [KelvinMetresPerWatt; 4],
    pub(super) cores: f64,
    /// Of conductor, sheath and armour, for each core, in Ω/m.
    pub(super) losses: [PerAmpereSquared; 3],
}

impl Circuit {
    fn rise_per_ampere_squared(&self) -> PerAmpereSquared {
        let [t1, t2, t3, t4] = self.thermal_resistances.map(|resistance| resistance.0);
        let outside = self.cores * (t3 + t4);
        let bedding = self.cores * t2;
        PerAmpereSquared::weighted(
            &self.losses,
            [t1 + bedding + outside, bedding + outside, outside],
        )
    }

    fn dielectric_rise(&self) -> Kelvin {
        let [t1, t2, t3, t4] = self.thermal_resistances.map(|resistance| resistance.0);
        Kelvin(self.dielectric_loss.0 * (t1 / 2.0 + self.cores * (t2 + t3 + t4)))
    }

    /// The temperature at which the conductor of an energised cable settles.
    pub fn conductor(&self, current: Amperes, ambient: Celsius) -> Celsius {
        self.rise_per_ampere_squared().balance(ambient + self.dielectric_rise(), current)
    }

    /// The current that it can carry for ever.
    pub fn rating(&self, ambient: Celsius) -> Amperes {
        let room = self.max_conductor - ambient - self.dielectric_rise();
        Amperes((room.0.max(0.0) / self.rise_per_ampere_squared().at(self.max_conductor)).sqrt())
    }

    /// The same circuit in surroundings that resist heat `factor` times as much, as dry soil does.
    pub fn with_surroundings_times(mut self, factor: f64) -> Self {
        self.thermal_resistances[3] = self.thermal_resistances[3] * factor;
        self
    }

    /// All the heat that an energised cable gives off.
    pub fn heat(&self, current: Amperes, conductor: Celsius) -> WattsPerMetre {
        let resistance = PerAmpereSquared::weighted(&self.losses, [1.0; 3]).at(conductor);
        (WattsPerMetre(current.0 * current.0 * resistance) + self.dielectric_loss) * self.cores
    }

    pub fn ac_resistance(&self) -> OhmsPerKm {
        OhmsPerKm(self.losses[0].at(self.max_conductor) * 1e3)
    }

    pub fn sheath_loss_factor(&self) -> f64 {
        self.losses[1].at(self.max_conductor) / self.losses[0].at(self.max_conductor)
    }
}

impl Design {
    /// T4 comes out negative if the stated rating is more than the cable itself allows.
    pub fn circuit(&self) -> Circuit {
        let cable = &self.construction;
        let diameter = self.construction.diameter();
        let capacitance = self.stated.capacitance.unwrap_or_else(|| cable.capacitance());
        let to_earth_squared = (self.voltage.0 * 1e3).powi(2) / 3.0;
        let susceptance = TAU * self.frequency.0 * capacitance.0 * 1e-12;
        let [t1, t2, mut t3] = cable.thermal_resistances();
        if self.laying.is_buried_touching_trefoil(diameter) {
            // The neighbours cover part of the jacket.
            t3 *= 1.6;
        }
        let mut sheath = self.max_conductor;
        let mut duct = 0.0;
        let mut open = 1.0;
        let mut circuit = Circuit {
            max_conductor: self.max_conductor,
            dielectric_loss: WattsPerMetre(susceptance * to_earth_squared * self.tan_delta),
            thermal_resistances: (self.stated.thermal_resistances)
                .unwrap_or([t1, t2, t3, open].map(KelvinMetresPerWatt)),
            cores: f64::from(cable.cores),
            losses: self.losses(sheath),
        };
        for _ in 0..ITERATIONS {
            let rating = self.stated.rating.unwrap_or_else(|| circuit.rating(self.ambient));
            let inner_heat = rating.0 * rating.0 * circuit.losses[0].at(self.max_conductor)
                + circuit.dielectric_loss.0 / 2.0;
            let drop = inner_heat * circuit.thermal_resistances[0].0;
            sheath = Celsius((self.max_conductor.0 - drop).max(self.ambient.0));
            circuit.losses = self.losses(sheath);
            let heat = circuit.heat(rating, self.max_conductor).0;
            let t4 = if self.stated.rating.is_some() {
                let excess = circuit.rise_per_ampere_squared().at(self.max_conductor)
                    * (rating.0 * rating.0)
                    - (self.max_conductor - self.ambient - circuit.dielectric_rise()).0;
                circuit.thermal_resistances[3].0 - excess / heat
            } else if let Some(stated) = self.stated.thermal_resistances {
                stated[3].0
            } else {
                let duct_air = self.ambient + Kelvin(heat * (open + duct / 2.0));
                duct = self.laying.duct_resistance(diameter, duct_air);
                open = self.laying.open_resistance(diameter, Kelvin(heat * open));
                duct + open
            };
            circuit.thermal_resistances[3] = KelvinMetresPerWatt(t4);
        }
        circuit
    }

    fn losses(&self, rated_sheath: Celsius) -> [PerAmpereSquared; 3] {
        let computed =
            Losses { cable: &self.construction, laying: &self.laying, frequency: self.frequency };
        let span = warmth(self.max_conductor);
        let line = |cold: OhmsPerKm, hot: OhmsPerKm| PerAmpereSquared {
            at_20: cold.0 * 1e-3,
            per_k: (hot - cold).0 * 1e-3 / span,
        };
        let hot =
            self.stated.ac_resistance.unwrap_or_else(|| computed.conductor(self.max_conductor));
        let cold = match self.stated.resistance_coefficient_per_k {
            Some(coefficient) => hot / (1.0 + coefficient * span),
            None => hot * (computed.conductor(DATASHEET) / computed.conductor(self.max_conductor)),
        };
        let share = |factor: f64| line(cold * factor, hot * factor);
        let sheath = self
            .stated
            .sheath_loss_factor
            .map_or_else(|| line(computed.sheath(DATASHEET), computed.sheath(rated_sheath)), share);
        [line(cold, hot), sheath, share(self.armour_loss_factor)]
    }

    /// From the conductor outwards. Their resistances are those of the `circuit`.
    pub(super) fn layers(&self, circuit: &Circuit) -> [Layer; LAYERS] {
        let [t1, t2, t3, t4] = circuit.thermal_resistances.map(|resistance| resistance.0);
        let diameter = self.construction.diameter();
        let duct_air = Celsius(self.ambient.0.midpoint(self.max_conductor.0));
        let duct = self.laying.duct_resistance(diameter, duct_air).min(t4);
        let mut layers = [Layer::default(); LAYERS];
        layers[..4].copy_from_slice(&self.construction.layers([t1, t2, t3]));
        layers[4..].copy_from_slice(&self.laying.layers(diameter, duct, t4 - duct));
        layers
    }
}
