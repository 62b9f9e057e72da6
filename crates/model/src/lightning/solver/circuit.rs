//! Building a circuit, and starting its transient.

use nalgebra::DMatrix;

use super::lanes::best_level;
use super::line::{Corona, Line};
use super::port::{Law, Port};
use super::{Lanes, Node, PortId, Storage, Transient};
use crate::lightning::{Microhenries, Nanofarads};
use crate::units::{Microseconds, Ohms};

/// Anything shorter, such as 3 cm of bus, is lengthened to this, which keeps the matrix sound.
const LEAST_DELAY: Microseconds = Microseconds(1e-4);
const LEAST_INDUCTANCE: Microhenries = Microhenries(1e-3);

pub struct Circuit {
    step: Microseconds,
    nodes: usize,
    conductances: Vec<([Node; 2], f64)>,
    lines: Vec<Line>,
    storages: Vec<Storage>,
    ports: Vec<Port>,
}

impl Circuit {
    pub fn new(step: Microseconds) -> Self {
        let lines = Vec::new();
        let storages = Vec::new();
        let ports = Vec::new();
        Self { step, nodes: 1, conductances: Vec::new(), lines, storages, ports }
    }

    /// Every node needs a path to earth through lines, resistors, inductors or capacitors.
    pub fn node(&mut self) -> Node {
        self.nodes += 1;
        Node(self.nodes - 1)
    }

    pub fn resistor(&mut self, ends: [Node; 2], resistance: Ohms) {
        self.conductances.push((ends, 1.0 / resistance.0));
    }

    pub fn capacitor(&mut self, ends: [Node; 2], capacitance: Nanofarads) {
        if capacitance.0 > 0.0 {
            self.storage(ends, 2e-3 * capacitance.0 / self.step.0, 1.0);
        }
    }

    pub fn inductor(&mut self, ends: [Node; 2], inductance: Microhenries) {
        self.storage(ends, 0.5 * self.step.0 / inductance.0.max(LEAST_INDUCTANCE.0), -1.0);
    }

    pub fn line(&mut self, ends: [Node; 2], impedance: Ohms, delay: Microseconds) {
        self.corona_line(ends, impedance, delay, None);
    }

    /// Corona acts on the wave that runs from the first end to the second. A line shorter than a
    /// step becomes its own inductance and capacitance.
    pub fn corona_line(
        &mut self,
        ends: [Node; 2],
        impedance: Ohms,
        delay: Microseconds,
        corona: Option<Corona>,
    ) {
        if delay / self.step < 1.0 - Line::WHOLE_WITHIN {
            let delay = delay.0.max(LEAST_DELAY.0);
            self.inductor(ends, Microhenries(impedance.0 * delay));
            for end in ends {
                self.capacitor([end, Node::EARTH], Nanofarads(500.0 * delay / impedance.0));
            }
        } else {
            ends.into_iter().for_each(|end| self.resistor([end, Node::EARTH], impedance));
            self.lines.push(Line::new(ends, impedance, delay, corona, self.step));
        }
    }

    /// A non-linear element. Its voltage is the weighted sum of the voltages at its `taps`, plus
    /// `standing_share` of the standing voltage, and it draws its current by the same weights.
    pub fn port(&mut self, taps: &[(Node, f64)], standing_share: f64, law: Law) -> PortId {
        self.ports.push(Port::new(taps, standing_share, law));
        PortId(self.ports.len() - 1)
    }

    /// Makes a port with a [`Law::Curve`] pass no current in the lanes where `lanes` is 0, not 1.
    pub fn connect_only_in(&mut self, port: PortId, lanes: Lanes) {
        self.ports[port.0].connected = lanes;
    }

    pub fn step(&self) -> Microseconds {
        self.step
    }

    /// `standing` is the power-frequency voltage of the phase.
    pub fn start(mut self, standing: Lanes) -> Transient {
        let resistances = self.resistances();
        self.ports.iter_mut().for_each(|port| port.connect(&resistances));
        for index in 0..self.ports.len() {
            let port = &self.ports[index];
            let others = self.ports.iter().enumerate();
            let coupled =
                { others }.any(|(at, other)| at != index && port.is_strongly_coupled_to(other));
            self.ports[index].is_strongly_coupled = coupled;
        }
        let nodes = 0..self.nodes;
        let entries = nodes.clone().flat_map(|at| nodes.clone().map(move |from| (at, from)));
        Transient {
            level: best_level(),
            steps_taken: 0,
            lines: self.lines,
            storages: self.storages,
            ports: self.ports,
            own_resistances: nodes.clone().map(|at| resistances[(at, at)] as f32).collect(),
            transfer_resistances: entries
                .filter(|&(at, from)| at != from && resistances[(at, from)] != 0.0)
                .map(|(at, from)| (at, from, resistances[(at, from)] as f32))
                .collect(),
            standing,
            injected: vec![Lanes::ZERO; self.nodes],
            voltages: vec![Lanes::ZERO; self.nodes],
        }
    }

    fn storage(&mut self, ends: [Node; 2], conductance: f64, sign: f32) {
        self.conductances.push((ends, conductance));
        let ends = ends.map(|end| end.0);
        let twice_conductance = 2.0 * conductance as f32;
        self.storages.push(Storage { ends, twice_conductance, sign, history: Lanes::ZERO });
    }

    /// The voltage at each node for 1 kA into each node.
    fn resistances(&self) -> DMatrix<f64> {
        let mut nodal = DMatrix::zeros(self.nodes, self.nodes);
        for &([Node(a), Node(b)], conductance) in &self.conductances {
            nodal[(a, a)] += conductance;
            nodal[(b, b)] += conductance;
            if a != 0 && b != 0 {
                nodal[(a, b)] -= conductance;
                nodal[(b, a)] -= conductance;
            }
        }
        nodal[(0, 0)] = 1.0;
        // With a path to earth from every node the matrix is positive definite, and so inverts.
        let inverted = nodal.try_inverse_mut();
        debug_assert!(inverted, "a node has no path to earth");
        nodal[(0, 0)] = 0.0;
        nodal
    }
}
