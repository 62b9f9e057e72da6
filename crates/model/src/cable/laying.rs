//! What lies around a cable: its two neighbours, a duct, and soil or air.
//!
//! The soil is uniform and does not dry out, its surface is at the undisturbed temperature, and no
//! other circuit heats it. Air is still and shaded. The hottest of the three cables is modelled.

use std::f64::consts::{PI, TAU};

use super::KelvinMetresPerWatt;
use super::construction::{Layer, ring_resistance};
use crate::units::{Celsius, Kelvin, Metres, Millimetres};

/// A polyethylene duct: thermal resistivity in K m/W, and heat capacity in J/(m³ K).
const DUCT_RESISTIVITY: f64 = 3.5;
const DUCT_CAPACITY: f64 = 2.4e6;
const FAR_LAYERS: usize = 8;
/// A duct, two layers of the cable's own soil, and the soil that the cables share.
pub(super) const OUTER_LAYERS: usize = 3 + FAR_LAYERS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Formation {
    Trefoil,
    Flat,
    /// A three-core cable, or a single core far from the others.
    Alone,
}

crate::choices!(Formation {
    "trefoil" => Formation::Trefoil,
    "flat" => Formation::Flat,
    "alone" => Formation::Alone,
});

#[derive(Clone, Copy, Debug)]
pub struct Soil {
    /// To the middle of the formation.
    pub depth: Metres,
    pub resistivity: KelvinMetresPerWatt,
    pub capacity_j_per_m3_k: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Duct {
    pub inner: Millimetres,
    pub outer: Millimetres,
}

#[derive(Clone, Copy, Debug)]
pub struct Laying {
    /// Absent in air.
    pub soil: Option<Soil>,
    pub formation: Formation,
    /// Between the axes of neighbours.
    pub spacing: Millimetres,
    /// One for each cable.
    pub duct: Option<Duct>,
}

impl Laying {
    /// The diameter that meets the soil or the air.
    fn exposed(&self, cable: Millimetres) -> Millimetres {
        self.duct.map_or(cable, |duct| duct.outer)
    }

    pub(super) fn is_buried_touching_trefoil(&self, cable: Millimetres) -> bool {
        let touching = self.duct.is_none() && self.spacing / cable < 1.02;
        self.soil.is_some() && self.formation == Formation::Trefoil && touching
    }

    /// The air in a duct, at this mean temperature, and the duct's wall (IEC 60287-2-1).
    pub(super) fn duct_resistance(&self, cable: Millimetres, air: Celsius) -> f64 {
        self.duct.map_or(0.0, |duct| {
            1.87 / (1.0 + 0.1 * (0.312 + 0.0037 * air.0) * cable.0)
                + ring_resistance(DUCT_RESISTIVITY, duct.inner, duct.outer)
        })
    }

    /// The soil, or the air around a surface that is warmer by `rise` (IEC 60287-2-1).
    pub(super) fn open_resistance(&self, cable: Millimetres, rise: Kelvin) -> f64 {
        let diameter_m = self.exposed(cable).0 * 1e-3;
        let Some(soil) = self.soil else {
            let (z, e, g) = match self.formation {
                Formation::Alone => (0.21, 3.94, 0.60),
                Formation::Trefoil => (0.96, 1.25, 0.20),
                Formation::Flat => (0.62, 1.95, 0.25),
            };
            let dissipation = z / diameter_m.powf(g) + e;
            return 1.0 / (PI * diameter_m * dissipation * rise.0.max(1.0).powf(0.25));
        };
        let depth_in_radii = 2.0 * soil.depth.0 / diameter_m;
        if self.is_buried_touching_trefoil(cable) {
            return 1.5 / PI * soil.resistivity.0 * ((2.0 * depth_in_radii).ln() - 0.63);
        }
        // Each neighbour adds the logarithm of its image's distance over its own.
        let neighbours = match self.formation {
            Formation::Alone => 0.0,
            _ => (2e3 * soil.depth.0 / self.spacing.0).powi(2).ln_1p(),
        };
        soil.resistivity.0 / TAU * (depth_in_radii.acosh() + neighbours)
    }

    /// Divides the duct's resistance and the open one into layers that hold heat.
    pub(super) fn layers(&self, cable: Millimetres, duct: f64, open: f64) -> [Layer; OUTER_LAYERS] {
        let mut layers = [Layer::default(); OUTER_LAYERS];
        if let Some(Duct { inner, outer }) = self.duct {
            let [a, b] = Layer::ring(0.0, [inner, outer], DUCT_CAPACITY).capacities;
            layers[0] = Layer { resistance: duct, capacities: [0.0, a + b] };
        }
        let Some(soil) = self.soil else {
            layers[1].resistance = open;
            return layers;
        };
        let exposed = self.exposed(cable);
        let (cables, shared_from) = match self.formation {
            Formation::Alone => (1.0, exposed / 2.0),
            _ => (3.0, self.spacing),
        };
        let reach = (2e3 * soil.depth.0 / shared_from.0).ln().max(1.0);
        let shared = open.min(cables * soil.resistivity.0 / TAU * reach);

        let own = shared_from * 2.0 / f64::sqrt(cables);
        let middle = Millimetres((exposed.0 * own.0).sqrt());
        layers[1] = Layer::ring((open - shared) / 2.0, [exposed, middle], soil.capacity_j_per_m3_k);
        layers[2] = Layer::ring((open - shared) / 2.0, [middle, own], soil.capacity_j_per_m3_k);

        // An isotherm is named by the logarithm of the image's distance over the cable's, which is
        // 0 at the ground. Its radius is that of a cylinder near the cable, and widens so that the
        // ladder follows a line source with its image, the exponential integrals of IEC 60853.
        let isotherm = |index: usize| reach * (1.0 - index as f64 / FAR_LAYERS as f64).powf(1.5);
        let capacity_within = |isotherm: f64| {
            let radius_m = 2.0 * soil.depth.0 * (-isotherm).exp() / -(-4.0 * isotherm).exp_m1();
            PI * radius_m * radius_m * soil.capacity_j_per_m3_k / cables
        };
        let mut placed = capacity_within(reach);
        for (index, layer) in layers[3..].iter_mut().enumerate() {
            let inner = isotherm(index);
            let outer = isotherm(index + 1);
            let within = capacity_within(inner.midpoint(outer));
            let resistance = shared * (inner - outer) / reach;
            *layer = Layer { resistance, capacities: [within - placed, 0.0] };
            placed = within;
        }
        layers
    }
}
