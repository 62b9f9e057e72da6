//! A stroke near the station, followed through its flashover into the station (paper A).
//!
//! Towers, shield wires, one phase and the station are one circuit, so the waves that run to and
//! fro between arrester and tower are in it. Only the phase that flashes most easily is followed.
//! Strings between the stroke and the station may flash too, and so chop the surge.
//!
//! The shield wires and the phase split exactly into two lines that do not couple: the shield
//! wires, and the phase less its coupled share of them. The second has the impedance Zp - K² Zs.
//! The shield wires end on the station's earth grid, where the second becomes the phase itself.

use std::f64::consts::LN_2;
use std::ops::Range;

use super::flashover::Insulator;
use super::line::{Conductor, Shot};
use super::solver::{Circuit, Lanes, Law, Node, PortId, Transient, gather, lane, splat};
use super::station::{Failed, Probes, Station, SurgeEffect};
use super::strike::Target;
use super::wave::Waves;
use crate::units::{Microseconds, Ohms, Ratio};

/// It resolves 6 m of bus.
pub const USUAL_STEP: Microseconds = Microseconds(0.02);
/// Towers beyond the struck one. They drain the tail.
const FURTHER_TOWERS: usize = 3;
/// The run ends when this long has added next to no stress, and at the latest after the second.
const QUIET: Microseconds = Microseconds(3.0);
const LONGEST_TAIL: Microseconds = Microseconds(60.0);
/// An age in µs that no stroke reaches.
const NEVER: f64 = 1e6;

/// Arresters are followed for at most this long after the crest.
const LONGEST_DUTY: Microseconds = Microseconds(1000.0);
/// An estimate of the duty within these shares of the rating may be on the wrong side of it.
const NEAR_RATING: Range<f64> = 0.4..1.5;

/// A shot at one tower, with the conductor that it stresses most.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub shot: Shot,
    pub strength: Ratio,
    /// From 0 for the one next to the station.
    pub tower: usize,
    pub conductor: usize,
    pub failed: Failed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Struck {
    Tower,
    /// At the tower, past the shield wires.
    Phase,
}

/// How much is wanted of the arresters' duty. A stroke's tail is slow to simulate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DutyWanted {
    None,
    /// Whether it is above the rating. The end of the tail is extrapolated.
    AgainstRating,
    Whole,
}

/// The last spans of a line, and the station behind them.
pub struct Approach<'a> {
    pub target: Target<'a>,
    pub station: Station<'a>,
    pub struck: Struck,
    pub duty: DutyWanted,
}

struct Gap {
    port: PortId,
    insulator: Insulator,
    closed: Lanes,
    /// From the struck tower, in µs.
    travel: Lanes,
}

impl<'a> Approach<'a> {
    /// As in paper A: the towers are struck, or the phases where there are no shield wires.
    pub fn new(station: Station<'a>, step: Microseconds) -> Self {
        let line = station.line;
        let struck = if line.shield.at.is_empty() { Struck::Phase } else { Struck::Tower };
        let target = Target { line, impedances: line.impedances(), step };
        Self { target, station, struck, duty: DutyWanted::None }
    }

    /// Runs up to [`LANES`](super::solver::LANES) cases that share their tower and conductor.
    pub fn run(&self, cases: &[Case]) -> Vec<SurgeEffect> {
        let Some(first) = cases.first() else { return Vec::new() };
        let Target { line, step, .. } = self.target;
        let conductor = &self.target.impedances.conductors[first.conductor];
        let shots: Vec<Shot> = cases.iter().map(|case| case.shot).collect();
        let failed: Vec<Failed> = cases.iter().map(|case| case.failed).collect();
        let waves = Waves::new(line.lightning.population.shape, &shots, |shot| shot.stroke, step);
        let standing = self.target.standing_voltage(conductor, &shots);
        let strength = gather(cases, |case| case.strength.0);
        let time_constant = gather(&shots, |shot| shot.stroke.tail.0 / LN_2);

        let mut circuit = Circuit::new(step);
        let mut probes = Probes::connect(&self.station, &mut circuit, &failed, standing);
        let (sources, mut gaps) =
            self.add_spans(&mut circuit, probes.entrance, first.tower, conductor, &shots);
        let mut transient = circuit.start(standing);

        let travel = line.span_time() * (first.tower + 1) as f64 + self.station.depth;
        let steps = |time: Microseconds| (time / step) as usize + 1;
        let last_flash = waves.crest + line.lightning.criterion.flashover_window();
        let (longest, followed_duties) = match self.duty {
            DutyWanted::None => (LONGEST_TAIL, 0.0..0.0),
            DutyWanted::AgainstRating => (LONGEST_TAIL, NEAR_RATING),
            DutyWanted::Whole => (LONGEST_DUTY, 0.0..f64::MAX),
        };
        // The age of the stroke when the surge set out on the phase.
        let mut set_out = splat(if self.struck == Struck::Phase { 0.0 } else { NEVER });
        let mut next_look = steps(waves.crest + travel);
        for now in 0..steps(waves.crest + travel + longest) {
            transient.inject(sources, waves.current(now));
            transient.advance();
            flash(&mut transient, &mut gaps, waves.age(now), strength, &mut set_out);
            let is_surging = set_out.simd_lt(splat(NEVER));
            if is_surging.any() {
                probes.add_stress(&transient);
                if self.duty != DutyWanted::None {
                    probes.add_duty(&transient);
                }
            }
            if now == next_look {
                probes.extrapolate_duty(steps(QUIET), waves.current(now), time_constant);
                let is_growing = probes.stress_has_grown();
                let is_on_its_way = (waves.age(now) - set_out).simd_lt(splat((travel + QUIET).0));
                let may_yet_flash = !is_surging.all() && now < steps(last_flash);
                let is_stressed = now < steps(waves.crest + travel + LONGEST_TAIL)
                    && (is_surging & (is_growing | is_on_its_way)).any();
                let is_conducting = |index| probes.is_conducting(index, followed_duties.clone());
                if !may_yet_flash && !is_stressed && !(0..cases.len()).any(is_conducting) {
                    break;
                }
                next_look += steps(QUIET);
            }
        }
        let effect = |index| {
            if lane(set_out, index) < NEVER { probes.effect(index) } else { SurgeEffect::default() }
        };
        (0..cases.len()).map(effect).collect()
    }

    /// Gives the node that is struck, and the gaps from the station out to the struck tower.
    fn add_spans(
        &self,
        circuit: &mut Circuit,
        entrance: Node,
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
        let mut phase = entrance;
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
        let source = if self.struck == Struck::Phase { phase } else { top };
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
