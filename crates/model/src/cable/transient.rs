//! How a cable and its surroundings warm and cool: a ladder of resistances and heat capacities
//! that settles exactly at its [`Circuit`].
//!
//! The ladder is split into independent modes, each of which lags behind the losses by its own time
//! constant. The state is what each mode has so far taken up of the current and the voltage, so it
//! keeps its meaning when a setting is corrected. A step is exact for losses that change evenly,
//! and is stable at any length. The ambient temperature adds to the rise without delay.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use wide::f64x4;

use super::circuit::{Circuit, Design, LAYERS, PerAmpereSquared, warmth};
use crate::units::{Amperes, Celsius, Kelvin, Seconds};

/// Each node is the inner face of the layer with its index.
const CONDUCTOR: usize = 0;
const SHEATH: usize = 2;
const ARMOUR: usize = 3;
const SURFACE: usize = 4;
/// In J/(K m): negligible, but it keeps a layer that the cable does not have in the equations.
const LEAST_CAPACITY: f64 = 1.0;
const RATING_STEPS: usize = 8;
const RATING_ITERATIONS: usize = 6;

/// The square of the current, the same times the conductor's [`warmth`], and 1 if energised.
type Drive = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub struct Duty {
    pub current: Amperes,
    pub energised: bool,
    pub boundary: Boundary,
}

/// The known temperature from which the conductor's is counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    Ambient(Celsius),
    Surface(Celsius),
}

impl Duty {
    fn drive(&self, conductor: Celsius) -> Drive {
        let squared = self.current.0 * self.current.0;
        [squared, squared * warmth(conductor), f64::from(self.energised)]
    }
}

/// For each mode, what each part of the drive adds to a temperature, in K.
type Gains = [Drive; LAYERS];

/// In four sums side by side, since this is much of a step's work.
fn dot(gains: &Gains, held: &[Drive; LAYERS]) -> f64 {
    let (gains, last_gains) = gains.as_flattened().as_chunks();
    let (held, last_held) = held.as_flattened().as_chunks();
    let products =
        gains.iter().zip(held).map(|(&a, &b)| f64x4::from_array(a) * f64x4::from_array(b));
    let last: f64 = last_gains.iter().zip(last_held).map(|(a, b)| a * b).sum();
    products.fold(f64x4::ZERO, |sum, product| sum + product).to_array().iter().sum::<f64>() + last
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Heat([Drive; LAYERS]);

#[derive(Clone, Copy)]
pub struct Step {
    /// For each mode, the shares of the drive at the step's start and end that it takes up.
    shares: [[f64; 2]; LAYERS],
    /// What the drive at the end adds to the conductor's rise, over the ambient and over the surface.
    responses: [Drive; 2],
}

#[derive(Clone, Debug)]
pub struct Ladder {
    pub circuit: Circuit,
    /// Of the modes, the fastest first.
    time_constants_s: [f64; LAYERS],
    /// For the conductor's rise over the ambient, and over the surface.
    conductor: [Gains; 2],
    /// For the surface's rise over the ambient.
    surface: Gains,
}

impl Boundary {
    fn index(self) -> usize {
        usize::from(matches!(self, Self::Surface(_)))
    }
}

impl Ladder {
    pub fn new(design: &Design, circuit: Circuit) -> Self {
        let layers = design.layers(&circuit);
        let root_capacity: [f64; LAYERS] = std::array::from_fn(|node| {
            let inside = node.checked_sub(1).map_or(0.0, |inner| layers[inner].capacities[1]);
            (inside + layers[node].capacities[0]).max(LEAST_CAPACITY).sqrt()
        });
        let to_ambient: [f64; LAYERS] =
            std::array::from_fn(|node| layers[node..].iter().map(|layer| layer.resistance).sum());
        // Its eigenvalues are the time constants. Resistances may be 0, unlike conductances.
        let matrix = DMatrix::from_fn(LAYERS, LAYERS, |a, b| {
            root_capacity[a] * root_capacity[b] * to_ambient[a.max(b)]
        });
        let eigen = matrix.symmetric_eigen();
        let mut modes: [_; LAYERS] = std::array::from_fn(|mode| {
            let time_constant_s = eigen.eigenvalues[mode].max(1e-9);
            let shape = |node: usize| eigen.eigenvectors[(node, mode)] / root_capacity[node];
            let heated = [CONDUCTOR, SHEATH, ARMOUR].map(shape);
            let ohmic = PerAmpereSquared::weighted(&circuit.losses, heated);
            let dielectric = circuit.dielectric_loss.0 * heated[0].midpoint(heated[1]);
            let at = |node| {
                [ohmic.at_20, ohmic.per_k, dielectric]
                    .map(|source| source * circuit.cores * time_constant_s * shape(node))
            };
            (time_constant_s, at(CONDUCTOR), at(SURFACE))
        });
        modes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let over_ambient = modes.map(|(_, conductor, _)| conductor);
        let over_surface = modes.map(|(_, conductor, surface)| {
            std::array::from_fn(|part| conductor[part] - surface[part])
        });
        Self {
            circuit,
            time_constants_s: modes.map(|(time_constant_s, ..)| time_constant_s),
            conductor: [over_ambient, over_surface],
            surface: modes.map(|(.., surface)| surface),
        }
    }

    pub fn step(&self, span: Seconds) -> Step {
        self.step_with(self.time_constants_s.map(|time_constant_s| {
            let lags = (span.0 / time_constant_s).max(1e-300);
            let taken = -(-lags).exp_m1();
            let of_end = 1.0 - taken / lags;
            [taken - of_end, of_end]
        }))
    }

    fn step_with(&self, shares: [[f64; 2]; LAYERS]) -> Step {
        let response = |gains: &Gains| {
            std::array::from_fn(|part| {
                gains.iter().zip(&shares).map(|(gains, [_, of_end])| of_end * gains[part]).sum()
            })
        };
        Step { shares, responses: self.conductor.each_ref().map(response) }
    }

    /// The state after `duty` has lasted for ever.
    pub fn steady(&self, duty: Duty) -> Heat {
        let mut heat = Heat::default();
        self.advance(&mut heat, duty, &self.step_with([[0.0, 1.0]; LAYERS]));
        heat
    }

    /// Takes one step, and returns the conductor's temperature at its start and at its end.
    pub fn advance(&self, heat: &mut Heat, duty: Duty, step: &Step) -> [Celsius; 2] {
        let start = self.conductor(heat, duty.boundary);
        let drive = duty.drive(start);
        let response = step.responses[duty.boundary.index()];
        for (held, [of_start, of_end]) in heat.0.iter_mut().zip(&step.shares) {
            for part in 0..drive.len() {
                held[part] += of_start * drive[part] - (of_start + of_end) * held[part];
            }
        }
        // The losses at the end depend on the temperature that they help to make.
        let base = self.conductor(heat, duty.boundary) + Kelvin(response[2] * drive[2]);
        let end =
            PerAmpereSquared { at_20: response[0], per_k: response[1] }.balance(base, duty.current);
        let drive = duty.drive(end);
        for (held, [_, of_end]) in heat.0.iter_mut().zip(&step.shares) {
            *held = std::array::from_fn(|part| held[part] + of_end * drive[part]);
        }
        [start, end]
    }

    pub fn conductor(&self, heat: &Heat, boundary: Boundary) -> Celsius {
        let (Boundary::Ambient(base) | Boundary::Surface(base)) = boundary;
        base + Kelvin(dot(&self.conductor[boundary.index()], &heat.0))
    }

    pub fn surface_rise(&self, heat: &Heat) -> Kelvin {
        Kelvin(dot(&self.surface, &heat.0))
    }

    /// The ambient for forecasts. Whatever a measured surface shows beyond the model counts as one.
    pub fn effective_ambient(&self, heat: &Heat, boundary: Boundary) -> Celsius {
        match boundary {
            Boundary::Ambient(ambient) => ambient,
            Boundary::Surface(surface) => surface - self.surface_rise(heat),
        }
    }

    /// The constant current that brings the conductor to `limit` at the end of `span`.
    pub fn rating_for(
        &self,
        heat: &Heat,
        ambient: Celsius,
        limit: Celsius,
        span: Seconds,
    ) -> Amperes {
        let step = self.step(span / RATING_STEPS as f64);
        let end = |squared: f64| {
            let mut heat = *heat;
            let duty = forecast(Amperes(squared.sqrt()), ambient);
            (0..RATING_STEPS).fold(ambient, |_, _| self.advance(&mut heat, duty, &step)[1])
        };
        let unloaded = end(0.0);
        if unloaded >= limit {
            return Amperes(0.0);
        }
        // The secant method, on a rise that is nearly proportional to the square of the current.
        let mut last = (0.0, unloaded);
        let mut squared = 1.0;
        for _ in 0..RATING_ITERATIONS {
            let reached = end(squared);
            if (limit - reached).0.abs() < 1e-3 || reached == last.1 {
                break;
            }
            let next = squared + (squared - last.0) * ((limit - reached) / (reached - last.1));
            last = (squared, reached);
            squared = next.max(squared / 4.0);
        }
        Amperes(squared.sqrt())
    }

    /// How long `current` takes to bring the conductor to its greatest temperature, if it does.
    pub fn time_to_limit(
        &self,
        heat: &Heat,
        ambient: Celsius,
        current: Amperes,
    ) -> Option<Seconds> {
        const HORIZON: Seconds = Seconds(366.0 * 86_400.0);
        let limit = self.circuit.max_conductor;
        let duty = forecast(current, ambient);
        if self.conductor(heat, duty.boundary) >= limit {
            return Some(Seconds(0.0));
        }
        let overloaded = current > self.circuit.rating(ambient);
        let mut heat = *heat;
        let mut elapsed = Seconds(0.0);
        let mut span = Seconds(20.0);
        while overloaded && elapsed < HORIZON {
            let [start, end] = self.advance(&mut heat, duty, &self.step(span));
            if end >= limit {
                return Some(elapsed + span * ((limit - start) / (end - start)));
            }
            elapsed += span;
            span = span * 1.25;
        }
        None
    }
}

fn forecast(current: Amperes, ambient: Celsius) -> Duty {
    Duty { current, energised: true, boundary: Boundary::Ambient(ambient) }
}
