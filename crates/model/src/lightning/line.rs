//! An overhead line as lightning sees it, and the surge impedances that follow from its geometry.
//!
//! The earth is flat and conducts perfectly, and every wire hangs at its mean height: two thirds of
//! its sag below the tower. All spans and towers are alike. The shield wires act as one.

use std::f64::consts::{PI, TAU};

use super::flashover::Criterion;
use super::incidence::Incidence;
use super::solver::Corona;
use super::strokes::{Population, Statistics, StrokeScores};
use super::tower::{Footing, Tower};
use super::wave::Stroke;
use super::{PerKm2Year, travel_time};
use crate::units::{Kilovolts, Metres, Microseconds, Ohms, Ratio};

/// The gradient at the edge of a corona envelope (Anderson).
const CORONA_KV_PER_M: f64 = 1500.0;
/// The voltage on the shield wires when a string flashes, for each metre of string (Anderson).
const SHIELD_KV_PER_STRING_M: f64 = 1.8 * 820.0;

/// Across the line from its middle, and up from the ground, at the tower.
pub type Position = [Metres; 2];

/// Wires of one make: the shield wires, or the phase conductors.
#[derive(Clone, Debug, PartialEq)]
pub struct Wires {
    /// Phase conductors are in the order a, b, c, circuit by circuit.
    pub at: Vec<Position>,
    pub radius: Metres,
    pub bundle: u8,
    pub bundle_spacing: Metres,
    pub sag: Metres,
    /// It replaces the one from geometry and corona. For shield wires it is of all together.
    pub stated_impedance: Option<Ohms>,
}

impl Wires {
    pub fn mean_positions(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.at.iter().map(|[x, y]| [x.0, y.0 - self.sag.0 * 2.0 / 3.0])
    }

    /// The radius of the circle through the subconductors.
    pub fn bundle_radius(&self) -> Metres {
        let count = f64::from(self.bundle);
        if self.bundle > 1 { self.bundle_spacing / (2.0 * (PI / count).sin()) } else { Metres(0.0) }
    }

    pub fn equivalent_radius(&self) -> Metres {
        let count = f64::from(self.bundle);
        let others = self.bundle_radius().0.powi(i32::from(self.bundle) - 1);
        Metres((count * self.radius.0 * others).powf(1.0 / count))
    }

    /// Of one wire or bundle, in corona if it carries a `voltage`.
    fn own_impedance(&self, height: f64, voltage: Option<Kilovolts>) -> f64 {
        let radius = self.equivalent_radius().0;
        let envelope = voltage.map_or(0.0, |voltage| corona_radius(Metres(height), voltage).0);
        60.0 * ((2.0 * height / radius).ln() * (2.0 * height / envelope.max(radius)).ln()).sqrt()
    }
}

/// Solves Rc ln(2h/Rc) = V/E.
pub fn corona_radius(height: Metres, voltage: Kilovolts) -> Metres {
    let reach = voltage.0 / CORONA_KV_PER_M;
    let improve = |radius: f64, _| (reach / (2.0 * height.0 / radius).ln()).min(height.0 / 2.0);
    Metres((0..20).fold(height.0 / 100.0, improve))
}

fn mutual_impedance([x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> f64 {
    60.0 * ((x1 - x2).hypot(y1 + y2) / (x1 - x2).hypot(y1 - y2)).ln()
}

/// One phase conductor, with the string that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conductor {
    /// 0 for a, 1 for b and 2 for c.
    pub phase: u8,
    /// From 1.
    pub circuit: u8,
    pub impedance: Ohms,
    /// The share of the shield wires' voltage that is induced on it.
    pub coupling: Ratio,
    pub crossarm: Metres,
}

impl Conductor {
    /// Whether a surge finds the two alike, as it does mirror images.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.impedance, self.crossarm) == (other.impedance, other.crossarm)
            && (self.coupling - other.coupling).0.abs() < 1e-9
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Impedances {
    /// Of the shield wires together, in one direction.
    pub shield: Option<Ohms>,
    pub conductors: Vec<Conductor>,
}

/// The power-frequency voltage on a phase when a stroke falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bias {
    /// Any moment of the cycle.
    Cycle,
    /// 0.7 of the crest, against the stroke, as in paper B.
    Fixed,
    None,
}

crate::choices!(Bias { "cycle" => Bias::Cycle, "fixed" => Bias::Fixed, "none" => Bias::None });

/// The lightning that a line meets, and how it is studied.
#[derive(Clone, Debug, PartialEq)]
pub struct Lightning {
    pub flash_density: PerKm2Year,
    pub incidence: Incidence,
    pub population: Population,
    pub channel: Ohms,
    pub criterion: Criterion,
    pub bias: Bias,
    /// The share of strokes to the shield wires that act as strokes to a tower.
    pub tower_share: Ratio,
    /// Whether the others are simulated at mid-span. If not, they cause no flashover.
    pub mid_span: bool,
    /// The standard deviation of a string's strength, as a share of it.
    pub strength_spread: Ratio,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LineDesign {
    /// Between phases, r.m.s.
    pub voltage: Kilovolts,
    pub span: Metres,
    pub string: Metres,
    /// Of a clean string in standard air.
    pub cfo: Kilovolts,
    pub tower: Tower,
    pub footing: Footing,
    pub shield: Wires,
    pub phases: Wires,
    /// Its delay is that of one span.
    pub corona: Option<Corona>,
    pub lightning: Lightning,
}

/// A stroke, and the state of the line that it finds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shot {
    pub stroke: Stroke,
    pub footing: Ohms,
    /// See [`StrokeScores::angle`].
    pub angle: f64,
}

impl LineDesign {
    pub fn span_time(&self) -> Microseconds {
        travel_time(self.span)
    }

    pub fn crest(&self) -> Kilovolts {
        self.voltage * (2.0f64 / 3.0).sqrt()
    }

    pub fn standing_voltage(&self, conductor: &Conductor, angle: f64) -> Kilovolts {
        self.crest()
            * match self.lightning.bias {
                Bias::Cycle => -(angle - TAU * f64::from(conductor.phase) / 3.0).cos(),
                Bias::Fixed => -0.7,
                Bias::None => 0.0,
            }
    }

    /// `footing` is the mean low-current resistance of the towers.
    pub fn shot(&self, chance: &StrokeScores, footing: Ohms) -> Shot {
        Shot {
            stroke: self.lightning.population.stroke(chance),
            footing: footing * (1.0 + self.footing.spread.0 * chance.footing).max(0.1),
            angle: chance.angle,
        }
    }

    /// The mean surge impedance of its phase conductors.
    pub fn mean_impedance(&self) -> Ohms {
        let conductors = self.impedances().conductors;
        conductors.iter().map(|conductor| conductor.impedance).sum::<Ohms>()
            / conductors.len() as f64
    }

    /// The same line under the subsequent strokes of flashes.
    pub fn under_subsequent_strokes(&self) -> Self {
        let mut line = self.clone();
        line.lightning.population.statistics = Statistics::Subsequent;
        line.lightning.population.shape = Statistics::Subsequent.usual_shape();
        line
    }

    pub fn impedances(&self) -> Impedances {
        let in_corona = |voltage: Kilovolts| self.corona.map(|_| voltage);
        let wires = self.shield.mean_positions();
        let count = self.shield.at.len() as f64;
        let shield_voltage = in_corona(Kilovolts(SHIELD_KV_PER_STRING_M * self.string.0));
        let between = |one: [f64; 2], other: [f64; 2]| match one == other {
            true => self.shield.own_impedance(one[1], shield_voltage),
            false => mutual_impedance(one, other),
        };
        let to_shield = |at| wires.clone().map(|wire| between(wire, at)).sum::<f64>() / count;
        let together = || Ohms(wires.clone().map(to_shield).sum::<f64>() / count);
        let shield = (count > 0.0).then(|| self.shield.stated_impedance.unwrap_or_else(together));
        let conductor = |(index, (at, [_, height])): (u8, ([f64; 2], &Position))| Conductor {
            phase: index % 3,
            circuit: index / 3 + 1,
            impedance: (self.phases.stated_impedance)
                .unwrap_or_else(|| Ohms(self.phases.own_impedance(at[1], in_corona(self.cfo)))),
            coupling: Ratio(shield.map_or(0.0, |shield| to_shield(at) / shield.0)),
            crossarm: Metres((height.0 + self.string.0).min(self.tower.height.0)),
        };
        let conductors = (0..).zip(self.phases.mean_positions().zip(&self.phases.at));
        Impedances { shield, conductors: conductors.map(conductor).collect() }
    }
}
