//! The non-linear elements, each solved against the Thevenin equivalent of the rest.

use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use super::Node;
use super::lanes::{Lanes, Vector, load, store, subtract};
use crate::lightning::arrester::Residual;

/// The product of two ports' transfer resistances over that of their own, above which one sweep in
/// a step is not enough.
const STRONG_COUPLING: f32 = 0.2;
/// A sweep that moves no voltage by this much is the last.
const SETTLED_KV: f32 = 1.0;

pub enum Law {
    /// R = R0/sqrt(1 + I/Ig). `per_ka` is 1/Ig.
    Footing { resistance: Lanes, per_ka: Lanes },
    /// Straight between the origin and the points, and alike in both directions.
    Curve(Vec<Residual>),
    /// Open until it is closed, and then without resistance.
    Gap,
}

/// A law in the form in which it is solved.
enum Solved {
    Footing {
        resistance: Lanes,
        per_ka: Lanes,
    },
    /// The open-circuit voltages at which the conductance changes, and by how much.
    Curve(Vec<(f32, f32)>),
    /// With the source's resistance in series.
    Linear {
        conductance: Lanes,
    },
    /// A gap that is open in all lanes.
    Open,
}

pub(super) struct Port {
    taps: Vec<(usize, f32)>,
    standing_share: f32,
    /// The points of a curve, until the port is connected.
    points: Vec<Residual>,
    law: Solved,
    /// How far each node's voltage falls for each kA that the port draws.
    responses: Vec<(usize, f32)>,
    source_resistance: f32,
    pub is_strongly_coupled: bool,
    /// 1 in the lanes in which a curve is connected, and 0 in the others.
    pub connected: Lanes,
    pub current: Lanes,
}

impl Port {
    pub fn new(taps: &[(Node, f64)], standing_share: f64, law: Law) -> Self {
        let (law, points) = match law {
            Law::Footing { resistance, per_ka } => (Solved::Footing { resistance, per_ka }, vec![]),
            Law::Curve(points) => (Solved::Curve(Vec::new()), points),
            Law::Gap => (Solved::Open, vec![]),
        };
        Self {
            taps: taps.iter().map(|&(node, weight)| (node.0, weight as f32)).collect(),
            standing_share: standing_share as f32,
            points,
            law,
            responses: Vec::new(),
            source_resistance: 0.0,
            is_strongly_coupled: false,
            connected: Lanes::ONE,
            current: Lanes::ZERO,
        }
    }

    pub fn connect(&mut self, resistances: &DMatrix<f64>) {
        let response = |node| {
            self.taps.iter().map(|&(tap, weight)| resistances[(node, tap)] as f32 * weight).sum()
        };
        let responses = (0..resistances.nrows()).map(|node| (node, response(node)));
        self.responses = responses.filter(|&(_, fall): &(_, f32)| fall != 0.0).collect();
        self.source_resistance = self.resistance_to(self);
        if let Solved::Footing { resistance, per_ka } = self.law
            && per_ka == Lanes::ZERO
        {
            let conductance = Lanes::ONE / (resistance + self.source_resistance);
            self.law = Solved::Linear { conductance };
        }
        if let Solved::Curve(knees) = &mut self.law {
            let mut from_ka = 0.0;
            let mut from_kv = 0.0;
            let mut conductance = 0.0;
            for (current, voltage) in self.points.drain(..) {
                let open_kv = voltage.0 + f64::from(self.source_resistance) * current.0;
                let next = (current.0 - from_ka) / (open_kv - from_kv);
                knees.push((from_kv as f32, (next - conductance) as f32));
                from_ka = current.0;
                from_kv = open_kv;
                conductance = next;
            }
        }
    }

    pub fn is_strongly_coupled_to(&self, other: &Self) -> bool {
        self.resistance_to(other).powi(2)
            > STRONG_COUPLING * self.source_resistance * other.source_resistance
    }

    fn resistance_to(&self, other: &Self) -> f32 {
        let fall = |tap| other.responses.iter().find(|(node, _)| *node == tap).map(|found| found.1);
        self.taps.iter().filter_map(|&(tap, weight)| Some(fall(tap)? * weight)).sum()
    }

    /// A step starts from the currents of the last, so that coupled ports need few sweeps.
    #[inline(always)]
    pub fn draw_last_current<S: Simd>(&self, simd: S, injected: &mut [Lanes]) {
        if !self.is_open() {
            for &(tap, weight) in &self.taps {
                subtract(&mut injected[tap], load(simd, &self.current) * weight);
            }
        }
    }

    #[inline(always)]
    pub fn voltage<S: Simd>(&self, simd: S, standing: &Lanes, voltages: &[Lanes]) -> Vector<S> {
        let mut sum = load(simd, standing) * self.standing_share;
        for &(tap, weight) in &self.taps {
            sum += load(simd, &voltages[tap]) * weight;
        }
        sum
    }

    /// Says whether it has moved enough to unsettle a strongly coupled port.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, standing: &Lanes, voltages: &mut [Lanes]) -> bool {
        if self.is_open() {
            return false;
        }
        let source = self.source_resistance;
        let last = load(simd, &self.current);
        let open = self.voltage(simd, standing, voltages) + last * source;
        let current = match &self.law {
            Solved::Open => last,
            Solved::Linear { conductance } => open * load(simd, conductance),
            Solved::Footing { resistance, per_ka } => {
                // Each pass cuts the error about tenfold, and the first starts from the last step.
                let mut current = last;
                for _ in 0..2 {
                    let shrinking = (current.abs() * load(simd, per_ka) + 1.0).sqrt();
                    current = open * shrinking / (shrinking * source + load(simd, resistance));
                }
                current
            }
            Solved::Curve(knees) => {
                let size = open.abs();
                let mut current = Vector::splat(simd, 0.0);
                let highest = size.reduce_max();
                for &(knee, more) in knees.iter().take_while(|(knee, _)| *knee < highest) {
                    current += (size - knee).max(0.0) * more;
                }
                current.copysign(open) * load(simd, &self.connected)
            }
        };
        let change = current - last;
        for &(node, fall) in &self.responses {
            subtract(&mut voltages[node], change * fall);
        }
        store(&mut self.current, current);
        self.is_strongly_coupled && (change.abs() * source).simd_gt(SETTLED_KV).any_true()
    }

    fn is_open(&self) -> bool {
        matches!(self.law, Solved::Open)
    }

    pub fn close(&mut self, mask: Lanes) {
        let before = match self.law {
            Solved::Linear { conductance } => conductance,
            _ => Lanes::ZERO,
        };
        let closed = Lanes::splat(1.0 / self.source_resistance);
        self.law = Solved::Linear { conductance: mask.select(closed, before) };
    }
}
