//! The way from a line's entrance to a transformer's windings, for one phase.
//!
//! The bus is one run of lossless line with equipment at stops along it. A transformer is its
//! capacitances, which also carry the surge over to its lower-voltage windings; the slower magnetic
//! transfer is not modelled. An arrester that has failed is taken as disconnected.

use std::sync::Arc;

use super::arrester::{Arrester, Datasheet};
use super::damage::{Stress, Weibull};
use super::line::LineDesign;
use super::solver::{Circuit, Lanes, Node, PortId, Transient, lane};
use super::wave::{Shape, Stroke, Waves};
use super::{Nanofarads, travel_time};
use crate::units::{Kiloamperes, Kilovolts, Metres, Microseconds, Ohms};

/// An arrester in its place.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedArrester {
    pub name: String,
    pub sheet: Arc<Datasheet>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    /// From the line's entrance.
    pub at: Metres,
    pub capacitance: Nanofarads,
    /// The surge impedance of other lines or cables that leave here.
    pub outgoing: Option<Ohms>,
    pub arrester: Option<PlacedArrester>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub line_name: String,
    pub line: Arc<LineDesign>,
    /// The circuit of the line that feeds the transformer, if only one does.
    pub circuit: Option<u8>,
    pub bus_impedance: Ohms,
    pub length: Metres,
    pub stops: Vec<Stop>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LowerWinding {
    pub name: String,
    pub voltage: Kilovolts,
    pub bil: Kilovolts,
    pub capacitance: Nanofarads,
    /// To the winding that the lines feed.
    pub coupling: Nanofarads,
    pub outgoing: Option<Ohms>,
    pub arrester: Option<PlacedArrester>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Windings {
    pub bil: Kilovolts,
    pub capacitance: Nanofarads,
    pub lower: Vec<LowerWinding>,
    pub law: Weibull,
}

impl Windings {
    pub const MAX_LOWER: usize = 2;

    /// Of the winding that the lines feed, and then of the lower ones.
    pub fn bils(&self) -> impl Iterator<Item = Kilovolts> {
        [self.bil].into_iter().chain(self.lower.iter().map(|lower| lower.bil))
    }
}

/// Which of a path's [`arresters`](Path::arresters) have failed, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Failed(pub u32);

impl Failed {
    pub fn has(self, arrester: usize) -> bool {
        self.0 >> arrester & 1 == 1
    }

    pub fn without(self, arrester: usize) -> Self {
        Self(self.0 & !(1 << arrester))
    }

    /// Every state of these arresters with its probability, if they fail independently.
    pub fn states(working: &[f64]) -> impl Iterator<Item = (Self, f64)> {
        (0..1 << working.len()).map(Self).map(move |failed| {
            let chance = |(arrester, &works): (usize, &f64)| {
                if failed.has(arrester) { 1.0 - works } else { works }
            };
            (failed, working.iter().enumerate().map(chance).product())
        })
    }
}

impl Path {
    /// Every state of its arresters is studied, so each one doubles the work.
    pub const MAX_ARRESTERS: usize = 5;

    /// Those at its stops, and then those on the lower windings.
    pub fn arresters<'a>(
        &'a self,
        windings: &'a Windings,
    ) -> impl Iterator<Item = &'a PlacedArrester> {
        let on_lower = windings.lower.iter().filter_map(|lower| lower.arrester.as_ref());
        self.stops.iter().filter_map(|stop| stop.arrester.as_ref()).chain(on_lower)
    }
}

/// A path with its transformer, and with its arresters tuned.
pub struct Station<'a> {
    pub path: &'a Path,
    pub windings: &'a Windings,
    /// For each of the path's arresters.
    pub arresters: Vec<Arrester>,
}

/// A station within a circuit.
pub struct StationNodes {
    pub entrance: Node,
    /// Each winding's terminal, with its share of the standing voltage.
    terminals: Vec<(Node, f32)>,
    /// For each arrester. One that has failed has none.
    arrester_ports: Vec<Vec<PortId>>,
}

impl StationNodes {
    pub fn terminal_voltages(
        &self,
        transient: &Transient,
        standing: Lanes,
    ) -> impl Iterator<Item = Lanes> {
        self.terminals.iter().map(move |&(node, share)| transient.voltage(node) + standing * share)
    }
}

/// One surge, step by step.
pub struct Response {
    pub times: Vec<Microseconds>,
    pub entrance: Vec<Kilovolts>,
    /// For each winding.
    pub terminals: Vec<Vec<Kilovolts>>,
    pub hazards: Vec<f64>,
    /// For each arrester.
    pub arrester_currents: Vec<Vec<Kiloamperes>>,
}

impl<'a> Station<'a> {
    pub fn new(path: &'a Path, windings: &'a Windings) -> Self {
        let arresters =
            path.arresters(windings).map(|arrester| Arrester::new(&arrester.sheet)).collect();
        Self { path, windings, arresters }
    }

    pub fn add(&self, circuit: &mut Circuit, failed: Failed) -> StationNodes {
        let mut arrester_ports = Vec::new();
        let mut equip =
            |circuit: &mut Circuit, node, outgoing: Option<Ohms>, protected: bool, share| {
                if let Some(impedance) = outgoing {
                    circuit.resistor([node, Node::EARTH], impedance);
                }
                if protected {
                    let arrester = arrester_ports.len();
                    let working = self.arresters.get(arrester).filter(|_| !failed.has(arrester));
                    arrester_ports.push(
                        working.map_or(vec![], |arrester| arrester.add(circuit, node, share)),
                    );
                }
            };

        let entrance = circuit.node();
        let mut places: Vec<Metres> = self.path.stops.iter().map(|stop| stop.at).collect();
        places.push(self.path.length);
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut bus = vec![(Metres(0.0), entrance)];
        for place in places {
            let (last_place, last) = bus[bus.len() - 1];
            if place > last_place {
                let next = circuit.node();
                circuit.line(
                    [last, next],
                    self.path.bus_impedance,
                    travel_time(place - last_place),
                );
                bus.push((place, next));
            }
        }
        let node_at =
            |place| bus.iter().find(|(at, _)| *at == place).map_or(entrance, |found| found.1);
        for stop in &self.path.stops {
            circuit.capacitor([node_at(stop.at), Node::EARTH], stop.capacitance);
            equip(circuit, node_at(stop.at), stop.outgoing, stop.arrester.is_some(), 1.0);
        }

        let fed = node_at(self.path.length);
        circuit.capacitor([fed, Node::EARTH], self.windings.capacitance);
        let mut terminals = vec![(fed, 1.0)];
        for lower in &self.windings.lower {
            let node = circuit.node();
            let share = lower.voltage / self.path.line.voltage;
            circuit.capacitor([fed, node], lower.coupling);
            circuit.capacitor([node, Node::EARTH], lower.capacitance);
            equip(circuit, node, lower.outgoing, lower.arrester.is_some(), share);
            terminals.push((node, share as f32));
        }
        StationNodes { entrance, terminals, arrester_ports }
    }

    pub fn stresses(&self, step: Microseconds) -> Vec<Stress> {
        self.windings.bils().map(|_| self.windings.law.stress(step)).collect()
    }

    /// The hazard to each winding in one lane.
    pub fn hazards(&self, stresses: &[Stress], lane: usize) -> impl Iterator<Item = f64> {
        let windings = stresses.iter().zip(self.windings.bils());
        windings.map(move |(stress, bil)| self.windings.law.hazard(stress, lane, bil))
    }

    /// The mean surge impedance of the line's conductors.
    pub fn line_impedance(&self) -> Ohms {
        let conductors = self.path.line.impedances().conductors;
        conductors.iter().map(|conductor| conductor.impedance).sum::<Ohms>()
            / conductors.len() as f64
    }

    /// A double ramp arrives on an endless line, with no power-frequency voltage.
    pub fn respond(
        &self,
        peak: Kilovolts,
        [front, tail]: [Microseconds; 2],
        failed: Failed,
    ) -> Response {
        const STEP: Microseconds = Microseconds(0.005);
        let impedance = self.line_impedance();
        let source = Stroke::new(Shape::Ramp, Kiloamperes(2.0 * peak.0 / impedance.0), front, tail);
        let waves = Waves::new(Shape::Ramp, &[source], |stroke| *stroke, STEP);
        let mut circuit = Circuit::new(STEP);
        let nodes = self.add(&mut circuit, failed);
        circuit.resistor([nodes.entrance, Node::EARTH], impedance);
        let mut transient = circuit.start(Lanes::ZERO);
        let mut stresses = self.stresses(STEP);
        let mut times = Vec::new();
        let mut entrance = Vec::new();
        let mut terminals = vec![Vec::new(); stresses.len()];
        let mut arrester_currents = vec![Vec::new(); self.arresters.len()];
        let duration = Microseconds((2.0 * tail.0).max(100.0));
        for step in 0..(duration / STEP) as usize {
            transient.inject(nodes.entrance, waves.current(step));
            transient.advance();
            times.push(Microseconds(lane(waves.time(step), 0)));
            entrance.push(Kilovolts(lane(transient.voltage(nodes.entrance), 0)));
            for (winding, voltage) in nodes.terminal_voltages(&transient, Lanes::ZERO).enumerate() {
                stresses[winding].add(voltage);
                terminals[winding].push(Kilovolts(lane(voltage, 0)));
            }
            for (trace, ports) in arrester_currents.iter_mut().zip(&nodes.arrester_ports) {
                trace.push(
                    ports
                        .iter()
                        .map(|&port| Kiloamperes(lane(transient.port_current(port), 0)))
                        .sum(),
                );
            }
        }
        let hazards = self.hazards(&stresses, 0).collect();
        Response { times, entrance, terminals, hazards, arrester_currents }
    }
}
