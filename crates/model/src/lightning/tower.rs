//! A tower and its footing, as parts of a circuit.

use std::f64::consts::TAU;

use super::line::Shot;
use super::solver::{Circuit, Law, Node, gather};
use super::{KilovoltsPerMetre, Nanofarads, OhmMetres, travel_time};
use crate::units::{Kiloamperes, Metres, Microseconds, Ohms, Ratio};

#[derive(Clone, Debug, PartialEq)]
pub struct Tower {
    pub height: Metres,
    /// From the top down. A simple tower is one storey with no arms.
    pub storeys: Vec<Storey>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Storey {
    pub top: Metres,
    /// Of body and bracing in parallel.
    pub impedance: Ohms,
    /// The impedance and length of the arm on either side of its top.
    pub arm: Option<(Ohms, Metres)>,
}

pub fn cone_impedance(height: Metres, base_radius: Metres) -> Ohms {
    Ohms(30.0 * (2.0 * ((height / base_radius).powi(2) + 1.0)).ln())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Footing {
    /// At low current.
    pub resistance: Ohms,
    /// The standard deviation from tower to tower, as a share of the resistance.
    pub spread: Ratio,
    /// The soil and the gradient at which it breaks down. Without them it does not ionise.
    pub soil: Option<(OhmMetres, KilovoltsPerMetre)>,
}

impl Footing {
    /// 1/Ig, where Ig = E rho/(2 pi R0²).
    fn ionisation_per_ka(&self, resistance: Ohms) -> f64 {
        self.soil.map_or(0.0, |(soil, gradient)| TAU * resistance.0.powi(2) / (gradient.0 * soil.0))
    }

    /// What a footing with this low-current `resistance` has while it carries a `current`.
    pub fn under(&self, resistance: Ohms, current: Kiloamperes) -> Ohms {
        resistance / (1.0 + current.0 * self.ionisation_per_ka(resistance)).sqrt()
    }
}

/// The nodes of a tower in a circuit, each with its height, from the top down to the foot.
pub struct Levels(pub Vec<(Metres, Node)>);

impl Levels {
    pub fn top(&self) -> Node {
        self.0[0].1
    }

    /// The two levels around a height, each with its share in the voltage there.
    pub fn around(&self, height: Metres) -> [(usize, f64); 2] {
        let below = self.0.partition_point(|level| level.0 > height).clamp(1, self.0.len() - 1);
        let upper = self.0[below - 1].0;
        let lower = self.0[below].0;
        let share = (height - lower) / (upper - lower);
        [(below - 1, share), (below, 1.0 - share)]
    }
}

impl Tower {
    pub fn simple(height: Metres, impedance: Ohms) -> Self {
        Self { height, storeys: vec![Storey { top: height, impedance, arm: None }] }
    }

    fn lengths(&self) -> impl Iterator<Item = (&Storey, Metres)> {
        let bottoms = self.storeys.iter().skip(1).map(|below| below.top).chain([Metres(0.0)]);
        self.storeys.iter().zip(bottoms).map(|(storey, bottom)| (storey, storey.top - bottom))
    }

    /// Of the simple tower that has the same inductance.
    pub fn mean_impedance(&self) -> Ohms {
        self.lengths().map(|(storey, length)| storey.impedance * (length / self.height)).sum()
    }

    /// Its storeys hardly matter when it is a span or more from the stroke.
    pub fn seen_from_afar(&self) -> Self {
        Self::simple(self.height, self.mean_impedance())
    }

    /// A time step near `wanted` into which the tower's travel time divides, so that the waves in
    /// a simple tower need no interpolation. Storeys get half of it.
    pub fn step_near(&self, wanted: Microseconds) -> Microseconds {
        let wanted = if self.storeys.len() > 1 { wanted / 2.0 } else { wanted };
        let time = travel_time(self.height);
        time / (time / wanted).round().max(1.0)
    }

    /// Adds `count` such towers in parallel, on the footings that the `shots` find.
    pub fn add(
        &self,
        circuit: &mut Circuit,
        footing: &Footing,
        shots: &[Shot],
        count: f64,
    ) -> Levels {
        let mut upper = circuit.node();
        let mut levels = vec![(self.height, upper)];
        for (storey, length) in self.lengths() {
            if let Some((impedance, length)) = storey.arm {
                // An open arm is far shorter than any front, so only its capacitance counts.
                let each = Nanofarads(1e3 * travel_time(length).0 / impedance.0);
                circuit.capacitor([upper, Node::EARTH], each * 2.0 * count);
            }
            let lower = circuit.node();
            circuit.line([upper, lower], storey.impedance / count, travel_time(length));
            levels.push((storey.top - length, lower));
            upper = lower;
        }
        let law = Law::Footing {
            resistance: gather(shots, |shot| shot.footing.0 / count),
            per_ka: gather(shots, |shot| footing.ionisation_per_ka(shot.footing) / count),
        };
        circuit.port(&[(upper, 1.0)], 0.0, law);
        Levels(levels)
    }
}
