//! One phase of a station, as a surge from one of its lines finds it.
//!
//! Buses and cables are lossless lines between points, and equipment stands at the points. A
//! transformer is its capacitances, which also carry the surge over to its lower-voltage windings;
//! the slower magnetic transfer is not modelled. An arrester that has failed is disconnected.
//!
//! A [`Path`] or a [`Layout`] describes the station, and gives the [`Station`] for one line.

mod layout;
mod path;
mod probes;

pub use layout::{Layout, LineEntrance, OpenSwitches};
pub use path::{FED_WINDING, LowerWinding, Path, PlacedArrester, Stop, Windings};
pub use probes::{Probes, SurgeEffect};

use super::Nanofarads;
use super::arrester::{Arrester, Duty};
use super::damage::Weibull;
use super::line::LineDesign;
use super::solver::{Circuit, Lanes, Node, lane};
use super::wave::{Shape, Stroke, Waves};
use crate::units::{Kiloamperes, Kilovolts, Microseconds, Ohms};

/// A place on the conductor, by its number.
pub type Point = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    /// A length of bus or of cable.
    Section {
        ends: [Point; 2],
        impedance: Ohms,
        delay: Microseconds,
    },
    /// The capacitance between two windings.
    Coupling {
        ends: [Point; 2],
        capacitance: Nanofarads,
    },
    Capacitor {
        at: Point,
        capacitance: Nanofarads,
    },
    /// A line or cable that is too long to send anything back.
    Outgoing {
        at: Point,
        impedance: Ohms,
    },
    /// `index` counts along [`Equipment::arresters`]. `share` is as in [`Insulated`].
    Arrester {
        at: Point,
        index: usize,
        share: f64,
    },
}

impl Element {
    fn points_mut(&mut self) -> &mut [Point] {
        match self {
            Self::Section { ends, .. } | Self::Coupling { ends, .. } => ends,
            Self::Capacitor { at, .. } | Self::Outgoing { at, .. } | Self::Arrester { at, .. } => {
                std::slice::from_mut(at)
            }
        }
    }
}

/// A piece of insulation to earth.
#[derive(Clone, Debug, PartialEq)]
pub struct Insulated {
    pub name: String,
    /// It sees the higher of the two voltages. Only a breaker has two different terminals.
    pub terminals: [Point; 2],
    /// Its power-frequency voltage over the line's.
    pub share: f64,
    pub bil: Kilovolts,
    /// The BIL that the Weibull law is given.
    law_bil: Kilovolts,
    law: Weibull,
    pub is_winding: bool,
}

impl Insulated {
    /// Oil, paper or polymer. A standard impulse of BIL/0.7 breaks it with a chance of 10 %.
    pub fn internal(name: String, terminals: [Point; 2], bil: Kilovolts, law: Weibull) -> Self {
        Self { name, terminals, share: 1.0, bil, law_bil: bil, law, is_winding: false }
    }

    /// Air, whose BIL is by definition the impulse that flashes it over with a chance of 10 %.
    pub fn external(name: String, terminals: [Point; 2], bil: Kilovolts, law: Weibull) -> Self {
        Self { law_bil: bil * 0.7, ..Self::internal(name, terminals, bil, law) }
    }
}

/// An arrester with its model tuned.
#[derive(Clone, Debug, PartialEq)]
pub struct TunedArrester {
    pub name: String,
    pub model: Arrester,
    pub rating: Duty,
}

/// All that stands in a station.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Equipment {
    points: usize,
    pub elements: Vec<Element>,
    pub arresters: Vec<TunedArrester>,
    pub insulations: Vec<Insulated>,
}

impl Equipment {
    pub fn point(&mut self) -> Point {
        self.points += 1;
        self.points - 1
    }

    pub fn add_shunts(&mut self, at: Point, capacitance: Nanofarads, outgoing: Option<Ohms>) {
        self.elements.push(Element::Capacitor { at, capacitance });
        self.elements.extend(outgoing.map(|impedance| Element::Outgoing { at, impedance }));
    }

    pub fn add_arrester(&mut self, at: Point, share: f64, arrester: &PlacedArrester) {
        let PlacedArrester { name, sheet, rating } = arrester.clone();
        self.elements.push(Element::Arrester { at, index: self.arresters.len(), share });
        self.arresters.push(TunedArrester { name, model: Arrester::new(&sheet), rating });
    }

    /// The arresters that are connected, by their indices.
    pub fn connected_arresters(&self) -> impl Iterator<Item = usize> {
        self.elements.iter().filter_map(|element| match *element {
            Element::Arrester { index, .. } => Some(index),
            _ => None,
        })
    }
}

/// Which of a station's arresters have failed, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Failed(pub u32);

impl Failed {
    pub const MAX_ARRESTERS: usize = u32::BITS as usize;

    pub fn has(self, arrester: usize) -> bool {
        self.0 >> arrester & 1 == 1
    }

    pub fn without(self, arrester: usize) -> Self {
        Self(self.0 & !(1 << arrester))
    }

    /// Given the probability that each arrester works.
    pub fn likeliest(working: impl IntoIterator<Item = f64>) -> Self {
        Self((0..u32::BITS).zip(working).map(|(bit, works)| u32::from(works < 0.5) << bit).sum())
    }

    /// The probability of this state, if the arresters fail independently.
    pub fn probability(self, working: &[f64]) -> f64 {
        let chance = |(arrester, &works): (usize, &f64)| {
            if self.has(arrester) { 1.0 - works } else { works }
        };
        working.iter().enumerate().map(chance).product()
    }

    /// Every state of a few arresters, with its probability.
    pub fn states(working: &[f64]) -> impl Iterator<Item = (Self, f64)> {
        (0..1 << working.len()).map(Self).map(move |failed| (failed, failed.probability(working)))
    }
}

/// One line, and what its surges can reach.
#[derive(Clone)]
pub struct Station<'a> {
    pub line_name: &'a str,
    pub line: &'a LineDesign,
    /// The circuit of the line that enters here, if only one does.
    pub circuit: Option<u8>,
    /// It lists every arrester and insulation, but has only the elements that surges reach.
    pub equipment: Equipment,
    entrance: Point,
    /// The travel time from the entrance to the furthest point.
    pub depth: Microseconds,
}

/// One surge, step by step.
pub struct Response {
    pub times: Vec<Microseconds>,
    pub entrance: Vec<Kilovolts>,
    /// For each insulation. It is empty for one that the surge cannot reach.
    pub terminals: Vec<Vec<Kilovolts>>,
    /// For each arrester. It is empty for one that is not connected.
    pub arrester_currents: Vec<Vec<Kiloamperes>>,
    pub effect: SurgeEffect,
}

impl<'a> Station<'a> {
    /// The time step for a single surge. It resolves 1.5 m of bus.
    pub const FINE_STEP: Microseconds = Microseconds(0.005);

    /// The same behind a line that differs only in the strokes that it meets.
    pub fn under(self, line: &'a LineDesign) -> Self {
        Self { line, ..self }
    }

    /// A double ramp arrives on an endless line, with no power-frequency voltage.
    pub fn respond(
        &self,
        peak: Kilovolts,
        [front, tail]: [Microseconds; 2],
        failed: Failed,
        step: Microseconds,
    ) -> Response {
        let impedance = self.line.mean_impedance();
        let source = Stroke::new(Shape::Ramp, Kiloamperes(2.0 * peak.0 / impedance.0), front, tail);
        let waves = Waves::new(Shape::Ramp, &[source], |stroke| *stroke, step);
        let mut circuit = Circuit::new(step);
        let mut probes = Probes::connect(self, &mut circuit, &[failed], Lanes::ZERO);
        circuit.resistor([probes.entrance, Node::EARTH], impedance);
        let mut transient = circuit.start(Lanes::ZERO);
        let mut times = Vec::new();
        let mut entrance = Vec::new();
        let mut terminals = vec![Vec::new(); self.equipment.insulations.len()];
        let mut arrester_currents = vec![Vec::new(); self.equipment.arresters.len()];
        let duration = Microseconds((2.0 * tail.0).max(100.0));
        for now in 0..(duration / step) as usize {
            transient.inject(probes.entrance, waves.current(now));
            transient.advance();
            probes.add_stress(&transient);
            probes.add_duty(&transient);
            times.push(Microseconds(lane(waves.time(now), 0)));
            entrance.push(Kilovolts(lane(transient.voltage(probes.entrance), 0)));
            for (index, voltage) in probes.voltages(&transient) {
                terminals[index].push(Kilovolts(lane(voltage, 0)));
            }
            for (index, current) in probes.currents(&transient) {
                arrester_currents[index].push(Kiloamperes(lane(current, 0)));
            }
        }
        Response { times, entrance, terminals, arrester_currents, effect: probes.effect(0) }
    }
}
