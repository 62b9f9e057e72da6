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
pub struct Guard {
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
    pub guard: Option<Guard>,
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
    pub guard: Option<Guard>,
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

/// Which of a path's [`guards`](Path::guards) have failed, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Failed(pub u32);

impl Failed {
    pub fn has(self, guard: usize) -> bool {
        self.0 >> guard & 1 == 1
    }

    pub fn without(self, guard: usize) -> Self {
        Self(self.0 & !(1 << guard))
    }

    /// Every state of these guards with its probability, if they fail independently.
    pub fn states(working: &[f64]) -> impl Iterator<Item = (Self, f64)> {
        (0..1 << working.len()).map(Self).map(move |failed| {
            let chance = |(guard, &works): (usize, &f64)| {
                if failed.has(guard) { 1.0 - works } else { works }
            };
            (failed, working.iter().enumerate().map(chance).product())
        })
    }
}

impl Path {
    /// Every state of its guards is studied, so each one doubles the work.
    pub const MAX_GUARDS: usize = 5;

    /// Those at its stops, and then those on the lower windings.
    pub fn guards<'a>(&'a self, windings: &'a Windings) -> impl Iterator<Item = &'a Guard> {
        let on_lower = windings.lower.iter().filter_map(|lower| lower.guard.as_ref());
        self.stops.iter().filter_map(|stop| stop.guard.as_ref()).chain(on_lower)
    }
}

/// A path with its transformer, and with its arresters tuned.
pub struct Station<'a> {
    pub path: &'a Path,
    pub windings: &'a Windings,
    /// For each of the path's guards.
    pub arresters: Vec<Arrester>,
}

/// A station within a circuit.
pub struct Wired {
    pub entrance: Node,
    /// Each winding's terminal, with its share of the standing voltage.
    terminals: Vec<(Node, f32)>,
    /// For each guard. One that has failed has none.
    arrester_ports: Vec<Vec<PortId>>,
}

impl Wired {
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
    /// For each guard.
    pub arrester_currents: Vec<Vec<Kiloamperes>>,
}

impl<'a> Station<'a> {
    pub fn new(path: &'a Path, windings: &'a Windings) -> Self {
        let arresters = path.guards(windings).map(|guard| Arrester::new(&guard.sheet)).collect();
        Self { path, windings, arresters }
    }

    pub fn add(&self, circuit: &mut Circuit, failed: Failed) -> Wired {
        let mut arrester_ports = Vec::new();
        let mut equip =
            |circuit: &mut Circuit, node, outgoing: Option<Ohms>, guarded: bool, share| {
                if let Some(impedance) = outgoing {
                    circuit.resistor([node, Node::EARTH], impedance);
                }
                if guarded {
                    let guard = arrester_ports.len();
                    let working = self.arresters.get(guard).filter(|_| !failed.has(guard));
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
            equip(circuit, node_at(stop.at), stop.outgoing, stop.guard.is_some(), 1.0);
        }

        let fed = node_at(self.path.length);
        circuit.capacitor([fed, Node::EARTH], self.windings.capacitance);
        let mut terminals = vec![(fed, 1.0)];
        for lower in &self.windings.lower {
            let (node, share) = (circuit.node(), lower.voltage / self.path.line.voltage);
            circuit.capacitor([fed, node], lower.coupling);
            circuit.capacitor([node, Node::EARTH], lower.capacitance);
            equip(circuit, node, lower.outgoing, lower.guard.is_some(), share);
            terminals.push((node, share as f32));
        }
        Wired { entrance, terminals, arrester_ports }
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
        let wired = self.add(&mut circuit, failed);
        circuit.resistor([wired.entrance, Node::EARTH], impedance);
        let (mut transient, mut stresses) = (circuit.start(Lanes::ZERO), self.stresses(STEP));
        let (mut times, mut entrance) = (Vec::new(), Vec::new());
        let mut terminals = vec![Vec::new(); stresses.len()];
        let mut arrester_currents = vec![Vec::new(); self.arresters.len()];
        let duration = Microseconds((2.0 * tail.0).max(100.0));
        for step in 0..(duration / STEP) as usize {
            transient.inject(wired.entrance, waves.current(step));
            transient.advance();
            times.push(Microseconds(lane(waves.time(step), 0)));
            entrance.push(Kilovolts(lane(transient.voltage(wired.entrance), 0)));
            for (winding, voltage) in wired.terminal_voltages(&transient, Lanes::ZERO).enumerate() {
                stresses[winding].add(voltage);
                terminals[winding].push(Kilovolts(lane(voltage, 0)));
            }
            for (trace, ports) in arrester_currents.iter_mut().zip(&wired.arrester_ports) {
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
