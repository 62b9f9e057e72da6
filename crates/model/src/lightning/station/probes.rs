//! A station within a circuit, and what is measured in it: stress on insulation, duty of arresters.

use super::{Element, Equipment, Failed, Point, Station};
use crate::lightning::arrester::Duty;
use crate::lightning::damage::{Stress, failure_probability};
use crate::lightning::solver::{Circuit, Lanes, Node, PortId, Transient, gather, lane, splat};
use crate::lightning::{Coulombs, Kilojoules};
use crate::units::{Kilovolts, Microseconds};

/// What one surge did. The lists are empty if no surge set out on the phase.
#[derive(Clone, Debug, Default)]
pub struct SurgeEffect {
    /// For each insulation.
    pub peaks: Vec<Kilovolts>,
    pub hazards: Vec<f64>,
    /// For each arrester.
    pub duties: Vec<Duty>,
}

impl SurgeEffect {
    /// The probabilities that any insulation breaks down, and that a transformer's winding does.
    pub fn breakdown(&self, equipment: &Equipment) -> [f64; 2] {
        let hazards = self.hazards.iter().zip(&equipment.insulations);
        let of_windings =
            hazards.filter(|(_, insulated)| insulated.is_winding).map(|found| found.0);
        [self.hazards.iter().sum(), of_windings.sum()].map(|hazard| failure_probability(hazard).0)
    }
}

struct InsulationProbe {
    index: usize,
    terminals: [Node; 2],
    standing: Lanes,
    stress: Stress,
    at_last_look: Stress,
}

impl InsulationProbe {
    #[inline]
    fn voltage(&self, transient: &Transient) -> Lanes {
        let first = transient.voltage(self.terminals[0]) + self.standing;
        if self.terminals[1] == self.terminals[0] {
            return first;
        }
        let second = transient.voltage(self.terminals[1]) + self.standing;
        second.abs().simd_gt(first.abs()).select(second, first)
    }
}

struct ArresterProbe {
    index: usize,
    node: Node,
    standing: Lanes,
    ports: Vec<PortId>,
    least_current: Lanes,
    /// The sums of kA and of kA x kV over all steps.
    sums: [Lanes; 2],
    at_last_look: [Lanes; 2],
    /// What the rest of the stroke's tail is expected to add to them.
    rest: [Lanes; 2],
}

impl ArresterProbe {
    #[inline]
    fn current(&self, transient: &Transient) -> Lanes {
        self.ports.iter().fold(Lanes::ZERO, |sum, &port| sum + transient.port_current(port))
    }

    fn duty(&self, step: Microseconds, index: usize) -> Duty {
        // kA x µs is a millicoulomb, and kV x kA x µs a joule.
        let [charge, energy] =
            [0, 1].map(|at| 1e-3 * step.0 * lane(self.sums[at] + self.rest[at], index));
        Duty { charge: Coulombs(charge), energy: Kilojoules(energy.max(0.0)) }
    }
}

pub struct Probes<'a> {
    pub entrance: Node,
    equipment: &'a Equipment,
    step: Microseconds,
    insulations: Vec<InsulationProbe>,
    arresters: Vec<ArresterProbe>,
}

impl<'a> Probes<'a> {
    /// Adds the station to a circuit. `failed` has the state of the arresters in each lane, and
    /// `standing` is the line's power-frequency voltage.
    pub fn connect(
        station: &'a Station,
        circuit: &mut Circuit,
        failed: &[Failed],
        standing: Lanes,
    ) -> Self {
        let equipment = &station.equipment;
        let mut nodes: Vec<Option<Node>> = vec![None; equipment.points];
        let mut node = |circuit: &mut Circuit, point: Point| {
            *nodes[point].get_or_insert_with(|| circuit.node())
        };
        let entrance = node(circuit, station.entrance);
        let mut arresters = Vec::new();
        for mut element in equipment.elements.iter().copied() {
            let mut ends = [Node::EARTH; 2];
            for (end, point) in ends.iter_mut().zip(element.points_mut()) {
                *end = node(circuit, *point);
            }
            match element {
                Element::Section { impedance, delay, .. } => circuit.line(ends, impedance, delay),
                Element::Coupling { capacitance, .. } | Element::Capacitor { capacitance, .. } => {
                    circuit.capacitor(ends, capacitance);
                }
                Element::Outgoing { impedance, .. } => circuit.resistor(ends, impedance),
                Element::Arrester { index, .. }
                    if failed.iter().all(|failed| failed.has(index)) => {}
                Element::Arrester { index, share, .. } => {
                    let model = &equipment.arresters[index].model;
                    let ports = model.add(circuit, ends[0], share);
                    let working = gather(failed, |failed| f64::from(!failed.has(index)));
                    ports.iter().for_each(|&port| circuit.connect_only_in(port, working));
                    arresters.push(ArresterProbe {
                        index,
                        node: ends[0],
                        standing: standing * share as f32,
                        ports,
                        least_current: splat(model.least_current().0),
                        sums: [Lanes::ZERO; 2],
                        at_last_look: [Lanes::ZERO; 2],
                        rest: [Lanes::ZERO; 2],
                    });
                }
            }
        }
        let step = circuit.step();
        let reached = equipment.insulations.iter().enumerate().filter_map(|(index, insulated)| {
            let [first, second] = insulated.terminals.map(|point| nodes[point]);
            let stress = insulated.law.stress(step);
            Some(InsulationProbe {
                index,
                terminals: [first.or(second)?, second.or(first)?],
                standing: standing * insulated.share as f32,
                stress,
                at_last_look: stress,
            })
        });
        Self { entrance, equipment, step, insulations: reached.collect(), arresters }
    }

    /// Of the insulations that the surge can reach, each with its index.
    pub fn voltages(&self, transient: &Transient) -> impl Iterator<Item = (usize, Lanes)> {
        self.insulations.iter().map(move |probe| (probe.index, probe.voltage(transient)))
    }

    /// Where those insulations stand in the circuit.
    pub fn terminals(&self) -> impl Iterator<Item = (usize, [Node; 2])> {
        self.insulations.iter().map(|probe| (probe.index, probe.terminals))
    }

    /// Of the arresters that are connected, each with its index.
    pub fn currents(&self, transient: &Transient) -> impl Iterator<Item = (usize, Lanes)> {
        self.arresters.iter().map(move |probe| (probe.index, probe.current(transient)))
    }

    #[inline]
    pub fn add_stress(&mut self, transient: &Transient) {
        for probe in &mut self.insulations {
            probe.stress.add(probe.voltage(transient));
        }
    }

    #[inline]
    pub fn add_duty(&mut self, transient: &Transient) {
        for probe in &mut self.arresters {
            let current = probe.current(transient);
            let current = current & current.abs().simd_gt(probe.least_current);
            probe.sums[0] += current.abs();
            probe.sums[1] += current * (transient.voltage(probe.node) + probe.standing);
        }
    }

    /// The mask of the lanes in which any stress has grown since the last call.
    pub fn stress_has_grown(&mut self) -> Lanes {
        self.insulations.iter_mut().fold(Lanes::ZERO, |mask, probe| {
            let earlier = std::mem::replace(&mut probe.at_last_look, probe.stress);
            mask | probe.stress.has_grown(&earlier)
        })
    }

    /// Estimates the duty that is still to come, from that of the `steps` since the last call.
    ///
    /// The arresters hold the voltage nearly still, so the current that drains past them stays as
    /// it is. They take what the `stroke`'s current has beyond that, while it decays with the
    /// `time_constant` in µs.
    pub fn extrapolate_duty(&mut self, steps: usize, stroke: Lanes, time_constant: Lanes) {
        let added = |probe: &ArresterProbe, at: usize| probe.sums[at] - probe.at_last_look[at];
        let together = self.arresters.iter().fold(Lanes::ZERO, |sum, probe| sum + added(probe, 0));
        let current = (together / steps as f32).fast_max(splat(1e-6));
        let past = (stroke - current).fast_max(splat(1e-3));
        let to_come = (current - past * (current / past + 1.0).ln()).fast_max(Lanes::ZERO);
        let factor = to_come / current * time_constant / splat(self.step.0 * steps as f64);
        for probe in &mut self.arresters {
            probe.rest = [0, 1].map(|at| added(probe, at) * factor);
            probe.at_last_look = probe.sums;
        }
    }

    /// Whether an arrester still conducts in one lane, with a duty whose share of its rating is
    /// within `range`.
    pub fn is_conducting(&self, index: usize, range: std::ops::Range<f64>) -> bool {
        self.arresters.iter().any(|probe| {
            let rating = self.equipment.arresters[probe.index].rating;
            lane(probe.rest[0], index) > 0.0
                && range.contains(&probe.duty(self.step, index).share_of(rating))
        })
    }

    /// What the surge did in one lane.
    pub fn effect(&self, index: usize) -> SurgeEffect {
        let Equipment { insulations, arresters, .. } = self.equipment;
        let mut effect = SurgeEffect {
            peaks: vec![Kilovolts(0.0); insulations.len()],
            hazards: vec![0.0; insulations.len()],
            duties: vec![Duty::default(); arresters.len()],
        };
        for probe in &self.insulations {
            let insulated = &insulations[probe.index];
            effect.peaks[probe.index] = Kilovolts(lane(probe.stress.peak, index));
            effect.hazards[probe.index] =
                insulated.law.hazard(&probe.stress, index, insulated.law_bil);
        }
        for probe in &self.arresters {
            effect.duties[probe.index] = probe.duty(self.step, index);
        }
        effect
    }
}
