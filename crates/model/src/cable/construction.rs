//! A cable as its datasheet describes it: round, concentric layers.
//!
//! Each core has its own screen. Three cores lie in a filler that is taken as one more concentric
//! layer, which is a rough and warm estimate. Armour adds its losses and no thickness.

use std::f64::consts::{PI, TAU};

use super::{KelvinMetresPerWatt, NanofaradsPerKm, OhmsPerKm, SquareMillimetres};
use crate::units::Millimetres;

/// Thermal resistivity of semiconducting screens, as in CIGRE TB 880.
const SCREEN_RESISTIVITY: f64 = 2.5;
/// Heat capacity of polyethylene in J/(m³ K). Other insulating materials are within 30 % of it.
const PLASTIC_CAPACITY: f64 = 2.4e6;
/// The circle around three touching circles, in their diameters.
const LAID_UP: f64 = 2.155;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metal {
    pub resistivity_ohm_m: f64,
    /// The rise of resistance from 20 °C.
    pub coefficient_per_k: f64,
    pub capacity_j_per_m3_k: f64,
}

crate::choices!(Metal { "copper" => Metal::COPPER, "aluminium" => Metal::ALUMINIUM, "lead" => Metal::LEAD });

impl Metal {
    pub const COPPER: Self = Self::new(1.7241e-8, 3.93e-3, 3.45e6);
    pub const ALUMINIUM: Self = Self::new(2.84e-8, 4.03e-3, 2.5e6);
    pub const LEAD: Self = Self::new(21.4e-8, 4.0e-3, 1.45e6);

    const fn new(resistivity_ohm_m: f64, coefficient_per_k: f64, capacity_j_per_m3_k: f64) -> Self {
        Self { resistivity_ohm_m, coefficient_per_k, capacity_j_per_m3_k }
    }

    /// At 20 °C.
    pub fn resistance(self, area: SquareMillimetres) -> OhmsPerKm {
        OhmsPerKm(self.resistivity_ohm_m / area.0 * 1e9)
    }

    fn capacity(self, area: SquareMillimetres) -> f64 {
        self.capacity_j_per_m3_k * area.0 * 1e-6
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Conductor {
    pub metal: Metal,
    pub area: SquareMillimetres,
    pub diameter: Millimetres,
    /// At 20 °C.
    pub dc_resistance: OhmsPerKm,
    /// `ks` and `kp` of IEC 60287: 1 for a round conductor, and less for a segmented one.
    pub skin_coefficient: f64,
    pub proximity_coefficient: f64,
}

/// A layer that conducts heat badly.
#[derive(Clone, Copy, Debug)]
pub struct Covering {
    pub thickness: Millimetres,
    pub resistivity: KelvinMetresPerWatt,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bonding {
    BothEnds,
    /// No current circulates: bonded at a single point, or cross-bonded.
    Open,
}

crate::choices!(Bonding {
    "both-ends" => Bonding::BothEnds,
    "single-point" => Bonding::Open,
    "cross" => Bonding::Open,
});

#[derive(Clone, Copy, Debug)]
pub struct Sheath {
    pub metal: Metal,
    pub thickness: Millimetres,
    /// The section of a screen of wires. Without it, the sheath is a tube.
    pub wire_area: Option<SquareMillimetres>,
    pub bonding: Bonding,
}

#[derive(Clone, Copy, Debug)]
pub struct Construction {
    pub cores: u8,
    pub conductor: Conductor,
    pub inner_screen: Millimetres,
    pub insulation: Covering,
    pub permittivity: f64,
    pub outer_screen: Millimetres,
    pub sheath: Sheath,
    pub bedding: Covering,
    pub jacket: Covering,
}

/// One step on the heat's way out, per metre of cable.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layer {
    /// In K m/W.
    pub resistance: f64,
    /// The heat capacity at its inner and at its outer face, in J/(K m).
    pub capacities: [f64; 2],
}

impl Layer {
    /// A ring between two diameters, whose capacity is divided where half its resistance lies.
    pub fn ring(resistance: f64, diameters: [Millimetres; 2], capacity_j_per_m3_k: f64) -> Self {
        let [inner, outer] = diameters.map(|diameter| PI / 4.0 * (diameter.0 * 1e-3).powi(2));
        let middle = (inner * outer).sqrt();
        let capacities = [middle - inner, outer - middle].map(|area| area * capacity_j_per_m3_k);
        Self { resistance, capacities }
    }
}

pub(super) fn ring_resistance(resistivity: f64, inner: Millimetres, outer: Millimetres) -> f64 {
    resistivity / TAU * (outer / inner).ln()
}

impl Construction {
    fn over_inner_screen(&self) -> Millimetres {
        self.conductor.diameter + self.inner_screen * 2.0
    }

    fn over_insulation(&self) -> Millimetres {
        self.over_inner_screen() + self.insulation.thickness * 2.0
    }

    fn under_sheath(&self) -> Millimetres {
        self.over_insulation() + self.outer_screen * 2.0
    }

    pub(super) fn mean_sheath_diameter(&self) -> Millimetres {
        self.under_sheath() + self.sheath.thickness
    }

    pub(super) fn over_sheath(&self) -> Millimetres {
        self.under_sheath() + self.sheath.thickness * 2.0
    }

    /// The diameter of one circle with the area of all the cores.
    fn under_bedding(&self) -> Millimetres {
        self.over_sheath() * f64::from(self.cores).sqrt()
    }

    fn under_jacket(&self) -> Millimetres {
        let cores = self.over_sheath() * if self.cores == 1 { 1.0 } else { LAID_UP };
        cores + self.bedding.thickness * 2.0
    }

    pub fn diameter(&self) -> Millimetres {
        self.under_jacket() + self.jacket.thickness * 2.0
    }

    pub(super) fn sheath_area(&self) -> SquareMillimetres {
        let tube = PI * self.mean_sheath_diameter().0 * self.sheath.thickness.0;
        self.sheath.wire_area.unwrap_or(SquareMillimetres(tube))
    }

    pub(super) fn capacitance(&self) -> NanofaradsPerKm {
        let gap = (self.over_insulation() / self.over_inner_screen()).ln();
        NanofaradsPerKm(self.permittivity / (18.0 * gap) * 1e3)
    }

    /// T1, T2 and T3 of IEC 60287.
    pub(super) fn thermal_resistances(&self) -> [f64; 3] {
        let inner = self.over_inner_screen();
        let outer = self.over_insulation();
        [
            ring_resistance(SCREEN_RESISTIVITY, self.conductor.diameter, inner)
                + ring_resistance(self.insulation.resistivity.0, inner, outer)
                + ring_resistance(SCREEN_RESISTIVITY, outer, self.under_sheath()),
            ring_resistance(self.bedding.resistivity.0, self.under_bedding(), self.under_jacket()),
            ring_resistance(self.jacket.resistivity.0, self.under_jacket(), self.diameter()),
        ]
    }

    /// The two halves of the insulation, the bedding and the jacket, with all cores in parallel.
    pub(super) fn layers(&self, [t1, t2, t3]: [f64; 3]) -> [Layer; 4] {
        let cores = f64::from(self.cores);
        let inner = self.conductor.diameter;
        let outer = self.under_sheath();
        let middle = Millimetres((inner.0 * outer.0).sqrt());
        let half = |diameters| Layer::ring(t1 / 2.0 / cores, diameters, PLASTIC_CAPACITY * cores);
        let mut layers = [
            half([inner, middle]),
            half([middle, outer]),
            Layer::ring(t2, [self.under_bedding(), self.under_jacket()], PLASTIC_CAPACITY),
            Layer::ring(t3, [self.under_jacket(), self.diameter()], PLASTIC_CAPACITY),
        ];
        layers[0].capacities[0] += cores * self.conductor.metal.capacity(self.conductor.area);
        layers[1].capacities[1] += cores * self.sheath.metal.capacity(self.sheath_area());
        layers
    }
}
