//! A stroke near the station, followed through its flashover to the transformer (paper A).
//!
//! Towers, shield wires, one phase and the station are one circuit, so the waves that run to and
//! fro between arrester and tower are in it. Only the phase that flashes most easily is followed.
//! Strings between the stroke and the station may flash too, and so chop the surge.
//!
//! The shield wires and the phase split exactly into two lines that do not couple: the shield
//! wires, and the phase less its coupled share of them. The second has the impedance Zp - K² Zs.
//! The shield wires end on the station's earth grid, where the second becomes the phase itself.

use super::damage::Stress;
use super::flashover::Insulator;
use super::line::{Conductor, Shot};
use super::solver::{Circuit, Lanes, Law, Node, PortId, Transient, gather, lane, splat};
use super::station::{Failed, Station, StationNodes, Windings};
use super::strike::Target;
use super::travel_time;
use super::wave::Waves;
use crate::units::{Kilovolts, Microseconds, Ohms, Ratio};

/// It resolves 6 m of bus.
pub const USUAL_STEP: Microseconds = Microseconds(0.02);
/// Towers beyond the struck one. They drain the tail.
const FURTHER_TOWERS: usize = 3;
/// The run ends when this long has added next to no stress, and at the latest after the second.
const QUIET: Microseconds = Microseconds(3.0);
const LONGEST_TAIL: Microseconds = Microseconds(60.0);
/// An age in µs that no stroke reaches.
const NEVER: f64 = 1e6;

pub const MAX_WINDINGS: usize = 1 + Windings::MAX_LOWER;

/// A shot at one tower, with the conductor that it stresses most.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub shot: Shot,
    pub strength: Ratio,
    /// From 0 for the one next to the station.
    pub tower: usize,
    pub conductor: usize,
}

/// For each winding. Without a surge on the phase, all are zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurgeEffect {
    pub peaks: [Kilovolts; MAX_WINDINGS],
    pub hazards: [f64; MAX_WINDINGS],
}

/// The last spans of a line, and the station behind them.
pub struct Approach<'a> {
    pub target: Target<'a>,
    pub station: Station<'a>,
}

struct Gap {
    port: PortId,
    insulator: Insulator,
    closed: Lanes,
    /// From the struck tower, in µs.
    travel: Lanes,
}

impl<'a> Approach<'a> {
    pub fn new(station: Station<'a>, step: Microseconds) -> Self {
        let line = &station.path.line;
        Self { target: Target { line, impedances: line.impedances(), step }, station }
    }

    /// Without shield wires it is the phases that are struck.
    pub fn is_unshielded(&self) -> bool {
        self.target.impedances.shield.is_none()
    }

    /// Runs up to [`LANES`](super::solver::LANES) cases that share their tower and conductor.
    pub fn run(&self, cases: &[Case], failed: Failed) -> Vec<SurgeEffect> {
        let Some(first) = cases.first() else { return Vec::new() };
        let line = self.target.line;
        let step = self.target.step;
        let conductor = &self.target.impedances.conductors[first.conductor];
        let shots: Vec<Shot> = cases.iter().map(|case| case.shot).collect();
        let waves = Waves::new(line.lightning.population.shape, &shots, |shot| shot.stroke, step);
        let standing = self.target.standing_voltage(conductor, &shots);
        let strength = gather(cases, |case| case.strength.0);

        let mut circuit = Circuit::new(step);
        let nodes = self.station.add(&mut circuit, failed);
        let (sources, mut gaps) =
            self.add_spans(&mut circuit, &nodes, first.tower, conductor, &shots);
        let mut transient = circuit.start(standing);

        let travel =
            line.span_time() * (first.tower + 1) as f64 + travel_time(self.station.path.length);
        let steps = |time: Microseconds| (time / step) as usize + 1;
        let last_flash = waves.crest + line.lightning.criterion.flashover_window();
        // The age of the stroke when the surge set out on the phase.
        let mut set_out = splat(if self.is_unshielded() { 0.0 } else { NEVER });
        let mut stresses = self.station.stresses(step);
        let mut earlier = stresses.clone();
        let mut next_look = steps(waves.crest + travel);
        for now in 0..steps(waves.crest + travel + LONGEST_TAIL) {
            transient.inject(sources, waves.current(now));
            transient.advance();
            flash(&mut transient, &mut gaps, waves.age(now), strength, &mut set_out);
            let is_surging = set_out.simd_lt(splat(NEVER));
            if is_surging.any() {
                let voltages = nodes.terminal_voltages(&transient, standing);
                stresses.iter_mut().zip(voltages).for_each(|(stress, voltage)| stress.add(voltage));
            }
            if now == next_look {
                let grown =
                    |mask, (stress, earlier): (&Stress, &Stress)| mask | stress.has_grown(earlier);
                let is_growing = stresses.iter().zip(&earlier).fold(Lanes::ZERO, grown);
                let is_on_its_way = (waves.age(now) - set_out).simd_lt(splat((travel + QUIET).0));
                let may_yet_flash = !is_surging.all() && now < steps(last_flash);
                if !may_yet_flash && (is_surging & (is_growing | is_on_its_way)).none() {
                    break;
                }
                earlier.copy_from_slice(&stresses);
                next_look += steps(QUIET);
            }
        }
        let effect = |index| {
            if lane(set_out, index) < NEVER {
                self.effect(&stresses, index)
            } else {
                SurgeEffect::default()
            }
        };
        (0..cases.len()).map(effect).collect()
    }

    fn effect(&self, stresses: &[Stress], index: usize) -> SurgeEffect {
        let mut effect = SurgeEffect::default();
        for (winding, hazard) in self.station.hazards(stresses, index).enumerate() {
            effect.hazards[winding] = hazard;
            effect.peaks[winding] = Kilovolts(lane(stresses[winding].peak, index));
        }
        effect
    }

    /// Gives the node that is struck, and the gaps from the station out to the struck tower.
    fn add_spans(
        &self,
        circuit: &mut Circuit,
        station: &StationNodes,
        struck: usize,
        conductor: &Conductor,
        shots: &[Shot],
    ) -> (Node, Vec<Gap>) {
        let line = self.target.line;
        let shield = self.target.impedances.shield;
        let coupling = conductor.coupling.0;
        let apart = conductor.impedance - shield.unwrap_or(Ohms(0.0)) * coupling * coupling;
        let afar = line.tower.seen_from_afar();
        let insulator = self.target.insulator(conductor, shots);
        let mut top = Node::EARTH;
        let mut phase = station.entrance;
        let mut gaps = Vec::new();
        for number in 0..=struck {
            let tower = if number == struck { &line.tower } else { &afar };
            let levels = tower.add(circuit, &line.footing, shots, 1.0);
            let next_phase = circuit.node();
            if let Some(shield) = shield {
                circuit.line([levels.top(), top], shield, line.span_time());
            }
            circuit.corona_line([next_phase, phase], apart, line.span_time(), line.corona);
            top = levels.top();
            phase = next_phase;
            let [upper, lower] =
                levels.around(conductor.crossarm).map(|(level, share)| (levels.0[level].1, share));
            let port =
                circuit.port(&[upper, lower, (top, -coupling), (phase, -1.0)], -1.0, Law::Gap);
            let travel = splat(line.span_time().0 * (struck - number) as f64);
            gaps.push(Gap { port, insulator, closed: Lanes::ZERO, travel });
        }
        circuit.resistor([phase, Node::EARTH], apart);
        self.target.add_neighbours(circuit, top, shots, FURTHER_TOWERS, 1.0);
        let source = if self.is_unshielded() { phase } else { top };
        circuit.resistor([source, Node::EARTH], line.lightning.channel);
        (source, gaps)
    }
}

/// Closes the gaps that flash now. The last of them is at the struck tower, and sets the surge off.
#[inline]
fn flash(
    transient: &mut Transient,
    gaps: &mut [Gap],
    age: Lanes,
    strength: Lanes,
    set_out: &mut Lanes,
) {
    let struck = gaps.len() - 1;
    for (number, gap) in gaps.iter_mut().enumerate() {
        let age = if number == struck { age } else { age - *set_out - gap.travel };
        if (age.simd_gt(Lanes::ZERO) & !gap.closed).none() {
            continue;
        }
        let flashing = gap.insulator.flashes(transient.port_voltage(gap.port), age, strength);
        let new = flashing & !gap.closed;
        if new.any() {
            transient.close(gap.port, new);
            gap.closed |= new;
            if number == struck {
                *set_out = new.select(set_out.fast_min(age), *set_out);
            }
        }
    }
}
