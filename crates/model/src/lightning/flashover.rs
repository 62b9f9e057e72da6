//! When a string flashes over.
//!
//! A strength ratio scales the string's whole characteristic. So one transient gives the ratio at
//! which it would just flash, and that answers for every weather.

use super::line::{Conductor, LineDesign, Shot};
use super::solver::{Lanes, gather, power, splat};
use super::travel_time;
use crate::units::{Kiloamperes, Microseconds, Ohms};

/// The CFO of the string that the volt-time curve describes, for each metre of it.
pub const CFO_KV_PER_M: f64 = 560.0;

/// The disruptive effect: the integral of (U - 0.77 CFO)^1.36 dt reaches 1.1506 CFO^1.36 µs.
const ONSET: f32 = 0.77;
const EXPONENT: f32 = 1.36;
const CRITICAL_US: f32 = 1.1506;

/// We keep Hileman's regression to tails of at least this, and to spikes of at most this share.
const SHORTEST_TAIL_US: f64 = 5.0;
const HIGHEST_SPIKE: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Criterion {
    /// The voltage reaches 400 + 710/t^0.75 kV for each metre (paper A).
    VoltTime,
    /// The peak reaches Hileman's non-standard CFO, without its last two factors (paper B).
    NonStandardCfo,
    DisruptiveEffect,
}

crate::choices!(Criterion {
    "volt-time" => Criterion::VoltTime,
    "non-standard-cfo" => Criterion::NonStandardCfo,
    "disruptive-effect" => Criterion::DisruptiveEffect,
});

impl Criterion {
    /// How long after the stroke's crest a string may still flash.
    pub fn flashover_window(self) -> Microseconds {
        Microseconds(match self {
            Self::VoltTime => 6.0,
            Self::NonStandardCfo => 1.5,
            Self::DisruptiveEffect => 12.0,
        })
    }

    /// The CFO over the voltage that a string withstands at this `age` of the surge, in µs.
    #[inline]
    pub fn severity(self, age: Lanes) -> Lanes {
        if self != Self::VoltTime {
            return Lanes::ONE;
        }
        let root = age.fast_max(splat(0.05)).sqrt();
        let time = root * root.sqrt();
        time * splat(CFO_KV_PER_M) / (time * 400.0 + 710.0)
    }
}

/// One string under the strokes of a batch.
#[derive(Clone, Copy)]
pub struct Insulator {
    criterion: Criterion,
    /// A voltage needs the strength ratio `per_kv` x voltage x severity + `offset`.
    per_kv: Lanes,
    offset: Lanes,
    step: f32,
    /// The disruptive effect so far.
    effect: Lanes,
}

impl Insulator {
    pub fn new(
        line: &LineDesign,
        shield: Option<Ohms>,
        conductor: &Conductor,
        shots: &[Shot],
        step: Microseconds,
    ) -> Self {
        let criterion = line.lightning.criterion;
        let mut per_kv = splat(1.0 / line.cfo.0);
        let mut offset = Lanes::ZERO;
        if let (Criterion::NonStandardCfo, Some(shield)) = (criterion, shield) {
            let factors: Vec<_> =
                shots.iter().map(|shot| non_standard(line, shield, conductor, shot)).collect();
            per_kv /= gather(&factors, |&(gain, _)| gain);
            offset = gather(&factors, |&(_, loss)| loss);
        }
        Self { criterion, per_kv, offset, step: step.0 as f32, effect: Lanes::ZERO }
    }

    /// Takes in one step, and gives the mask of the lanes that flash at the strength ratio.
    #[inline]
    pub fn flashes(&mut self, voltage: Lanes, age: Lanes, strength: Lanes) -> Lanes {
        let stress = voltage.abs() * self.per_kv;
        if self.criterion != Criterion::DisruptiveEffect {
            return (stress * self.criterion.severity(age) + self.offset).simd_ge(strength);
        }
        let excess = stress / strength - ONSET;
        if excess.simd_gt(Lanes::ZERO).any() {
            self.effect += power(excess, Lanes::splat(EXPONENT)) * self.step;
        }
        self.effect.simd_ge(Lanes::splat(CRITICAL_US))
    }

    /// The strength ratio at which it would just flash under these `voltages`, one for each step.
    pub fn critical_strength(&self, voltages: &[Lanes], severities: &[Lanes]) -> Lanes {
        let higher = |highest: Lanes, (voltage, severity): (&Lanes, &Lanes)| {
            highest.fast_max(voltage.abs() * *severity)
        };
        let peak = voltages.iter().zip(severities).fold(Lanes::ZERO, higher) * self.per_kv;
        match self.criterion {
            Criterion::DisruptiveEffect => self.disruptive_strength(voltages, peak),
            _ => peak + self.offset,
        }
    }

    /// The 1.36-norm of the excess, less the critical one, is convex and falling in the strength.
    /// So Newton's method needs no safeguard.
    fn disruptive_strength(&self, voltages: &[Lanes], peak: Lanes) -> Lanes {
        let critical = CRITICAL_US.powf(1.0 / EXPONENT);
        let mut strength = peak * 0.75;
        for _ in 0..3 {
            let mut effect = splat(1e-12);
            let mut slope = Lanes::ZERO;
            for voltage in voltages {
                let excess = (voltage.abs() * self.per_kv - strength * ONSET).fast_max(Lanes::ZERO);
                if excess.simd_gt(Lanes::ZERO).any() {
                    let rate = power(excess, Lanes::splat(EXPONENT - 1.0)) * self.step;
                    effect += rate * excess;
                    slope += rate;
                }
            }
            let norm = power(effect, Lanes::splat(1.0 / EXPONENT));
            strength += (norm - strength * critical) / (norm * slope / effect * ONSET + critical);
        }
        strength
    }
}

/// The non-standard CFO is `gain` x (strength ratio - `loss`) x CFO. This gives the two.
fn non_standard(line: &LineDesign, shield: Ohms, conductor: &Conductor, shot: &Shot) -> (f64, f64) {
    let tower = line.tower.mean_impedance().0;
    let peak = shot.stroke.peak;
    let coupling = conductor.coupling.0;
    let to_earth = |footing: f64| shield.0 / (shield.0 + 2.0 * footing);
    let ionised = |footing: f64, _| {
        line.footing.under(shot.footing, Kiloamperes(peak.0 * to_earth(footing))).0
    };
    let footing = (0..3).fold(shot.footing.0, ionised);
    let tail = (shield.0 / footing * line.span_time().0).max(SHORTEST_TAIL_US);
    let rise = travel_time(conductor.crossarm - line.tower.height * coupling).0;
    let front = peak.0 / shot.stroke.steepness.0;
    let spike = (tower - footing) / (tower + footing) * tower * rise
        / (front * footing * to_earth(footing) * (1.0 - coupling));
    let with_spike = 1.0 + spike.clamp(0.0, HIGHEST_SPIKE);
    let opposing = (-line.standing_voltage(conductor, shot.angle).0).max(0.0);
    ((0.977 + 2.82 / tail) * with_spike, 0.2 * with_spike * opposing / line.cfo.0)
}
