//! Strokes to a line, and the prospective voltages that they put on tower and strings.
//!
//! No flashover is applied. The line runs on alike in both directions, so the two sides are folded
//! into one. A phase carries its coupled share of the shield wires' voltage.
//!
//! A crossarm's voltage is interpolated between the tower's nodes, as in Anderson's two-point method.
//! It so peaks together with the coupled voltage, where a node of its own would peak a little later.

use super::flashover::Insulator;
use super::incidence::MAX_CONDUCTORS;
use super::line::{Conductor, Impedances, LineDesign, Shot};
use super::solver::{Circuit, LANES, Lanes, Node, gather, splat};
use super::tower::Levels;
use super::wave::Waves;
use crate::units::{Kiloamperes, Kilovolts, Microseconds, Ratio};

/// It keeps the peaks within 2 % of a circuit simulator's.
pub const USUAL_STEP: Microseconds = Microseconds(0.05);
/// On each side. Beyond them the shield wires run on without end.
const MOST_NEIGHBOURS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hit {
    Tower,
    /// On the shield wires. The voltages are those at the nearest towers.
    MidSpan,
}

/// A line, ready to be struck.
pub struct Target<'a> {
    pub line: &'a LineDesign,
    pub impedances: Impedances,
    pub step: Microseconds,
}

/// What a batch of strokes did, step by step.
pub struct Traces {
    pub waves: Waves,
    levels: Levels,
    /// For each level of the tower.
    voltages: Vec<Vec<Lanes>>,
}

impl<'a> Target<'a> {
    pub fn new(line: &'a LineDesign, step: Microseconds) -> Self {
        Self { line, impedances: line.impedances(), step: line.tower.step_near(step) }
    }

    /// Runs up to [`LANES`] shots until `after_crest` has passed in all of them.
    pub fn strike(&self, hit: Hit, shots: &[Shot], after_crest: Microseconds) -> Traces {
        let line = self.line;
        let waves =
            Waves::new(line.lightning.population.shape, shots, |shot| shot.stroke, self.step);
        let on_the_way = line.span_time() * if hit == Hit::MidSpan { 0.5 } else { 0.0 };
        let duration = waves.crest + on_the_way + after_crest;

        let mut circuit = Circuit::new(self.step);
        let towers = if hit == Hit::MidSpan { 2.0 } else { 1.0 };
        let levels = line.tower.add(&mut circuit, &line.footing, shots, towers);
        let mut struck = levels.top();
        if let Some(shield) = self.impedances.shield {
            if hit == Hit::MidSpan {
                struck = circuit.node();
                circuit.line([struck, levels.top()], shield / 2.0, on_the_way);
            }
            let neighbours_in_reach = (duration / (line.span_time() * 2.0)) as usize;
            self.add_neighbours(&mut circuit, levels.top(), shots, neighbours_in_reach, 2.0);
        }
        circuit.resistor([struck, Node::EARTH], line.lightning.channel);

        let mut transient = circuit.start(Lanes::ZERO);
        let steps = (duration / self.step) as usize + 2;
        let mut voltages: Vec<_> = levels.0.iter().map(|_| Vec::with_capacity(steps)).collect();
        for step in 0..steps {
            transient.inject(struck, waves.current(step));
            transient.advance();
            for (trace, &(_, node)) in voltages.iter_mut().zip(&levels.0) {
                trace.push(transient.voltage(node));
            }
        }
        Traces { waves, levels, voltages }
    }

    /// Adds the shield wires from `top` onwards over further towers, on one or both `sides`.
    pub fn add_neighbours(
        &self,
        circuit: &mut Circuit,
        mut top: Node,
        shots: &[Shot],
        count: usize,
        sides: f64,
    ) {
        let Some(shield) = self.impedances.shield else { return };
        let tower = self.line.tower.seen_from_afar();
        for _ in 0..count.min(MOST_NEIGHBOURS) {
            let next = tower.add(circuit, &self.line.footing, shots, sides).top();
            circuit.line([top, next], shield / sides, self.line.span_time());
            top = next;
        }
        circuit.resistor([top, Node::EARTH], shield / sides);
    }

    pub fn standing_voltage(&self, conductor: &Conductor, shots: &[Shot]) -> Lanes {
        gather(shots, |shot| self.line.standing_voltage(conductor, shot.angle).0)
    }

    pub fn insulator(&self, conductor: &Conductor, shots: &[Shot]) -> Insulator {
        Insulator::new(self.line, self.impedances.shield, conductor, shots, self.step)
    }

    /// The strength ratio at which each conductor's string would just flash.
    pub fn critical_strengths(&self, traces: &Traces, shots: &[Shot]) -> [Lanes; MAX_CONDUCTORS] {
        let criterion = self.line.lightning.criterion;
        let ages = (0..traces.top().len()).map(|step| traces.waves.age(step));
        let severities: Vec<Lanes> = ages.map(|age| criterion.severity(age)).collect();
        let (mut critical, mut voltages) = ([Lanes::ZERO; MAX_CONDUCTORS], Vec::new());
        for (conductor, critical) in self.impedances.conductors.iter().zip(&mut critical) {
            voltages.clear();
            voltages.extend(traces.string(conductor, self.standing_voltage(conductor, shots)));
            *critical = self.insulator(conductor, shots).critical_strength(&voltages, &severities);
        }
        critical
    }

    /// [`Self::critical_strengths`] for any number of shots, in their order.
    pub fn judge(&self, hit: Hit, shots: &[Shot]) -> Vec<[f32; MAX_CONDUCTORS]> {
        in_batches(shots, |batch| {
            let traces = self.strike(hit, batch, self.line.lightning.criterion.flashover_window());
            self.critical_strengths(&traces, batch)
        })
    }

    /// The peaks at the top and at the foot of the tower for any number of shots, in their order.
    pub fn peaks(&self, hit: Hit, shots: &[Shot]) -> Vec<[f32; 2]> {
        // The waves in the tower have died down by then, and the tail only falls.
        let settled = Microseconds(0.5) + super::travel_time(self.line.tower.height) * 20.0;
        in_batches(shots, |batch| {
            let traces = self.strike(hit, batch, settled);
            [traces.top(), traces.foot()].map(|trace| peak(trace.iter().copied()))
        })
    }

    /// The strength ratio at which a struck conductor's string flashes: Zc I/2 reaches the CFO.
    pub fn phase_hit(&self, conductor: &Conductor, peak: Kiloamperes, angle: f64) -> Ratio {
        // The standing voltage is reversed here, so that a bias which opposes a stroke to the tower
        // adds to a stroke to the phase. Both are then the worst case.
        let standing = self.line.standing_voltage(conductor, angle);
        Ratio((Kilovolts(conductor.impedance.0 * peak.0 / 2.0) - standing) / self.line.cfo)
    }
}

/// A batch runs as long as its slowest front, so shots with like fronts go together.
fn in_batches<const N: usize>(
    shots: &[Shot],
    run: impl Fn(&[Shot]) -> [Lanes; N],
) -> Vec<[f32; N]> {
    let mut order: Vec<usize> = (0..shots.len()).collect();
    order.sort_by(|&a, &b| shots[a].stroke.front.0.total_cmp(&shots[b].stroke.front.0));
    let mut results = vec![[0.0; N]; shots.len()];
    for indices in order.chunks(LANES) {
        let batch: Vec<Shot> = indices.iter().map(|&index| shots[index]).collect();
        let figures = run(&batch);
        for (lane, &index) in indices.iter().enumerate() {
            results[index] = figures.map(|figure| figure.as_array()[lane]);
        }
    }
    results
}

pub fn peak(trace: impl IntoIterator<Item = Lanes>) -> Lanes {
    trace.into_iter().fold(Lanes::ZERO, |highest, value| highest.fast_max(value.abs()))
}

impl Traces {
    pub fn top(&self) -> &[Lanes] {
        &self.voltages[0]
    }

    pub fn foot(&self) -> &[Lanes] {
        &self.voltages[self.voltages.len() - 1]
    }

    /// From the crossarm to the conductor.
    pub fn string(&self, conductor: &Conductor, standing: Lanes) -> impl Iterator<Item = Lanes> {
        let [(upper, upper_share), (lower, lower_share)] = self.levels.around(conductor.crossarm);
        let upper_share = splat(upper_share);
        let lower_share = splat(lower_share);
        let coupling = splat(conductor.coupling.0);
        let around = self.voltages[upper].iter().zip(&self.voltages[lower]);
        around.zip(self.top()).map(move |((&upper, &lower), &top)| {
            upper * upper_share + lower * lower_share - top * coupling - standing
        })
    }
}
