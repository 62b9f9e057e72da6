//! A level or pressure that follows the oil's temperature, and how far it has fallen apart from that.
//!
//! The slope against temperature is learnt from the swings around the daily mean, which a slow leak
//! does not disturb. The reference is a mean of value and temperature, so a better slope also
//! corrects the past. The slope is assumed straight, and good to a quarter.

use serde::{Deserialize, Serialize};

use crate::time::Span;
use crate::units::{Celsius, Kelvin};

const SMOOTHING: Span = Span::hours(6);
const DAY: Span = Span::days(1);
const SLOPE_MEMORY: Span = Span::days(60);
/// A loss slower than the limit in this time is taken for drift of the gauge.
const REFERENCE_MEMORY: Span = Span::days(180);
/// The reference follows a rise, as after topping up, this fast.
const RISE_MEMORY: Span = Span::days(7);
const SLOPE_TOLERANCE: f64 = 0.25;
/// Until it is learnt, the slope may be anything up to this, in the value's unit per kelvin.
const STEEPEST_SLOPE: f64 = 1.0;
/// The swing in K²·days that halves the doubt. An ordinary day gives several times as much.
const HALVING_SWING: f64 = 1.0;
const LEARNT_SWING: f64 = 20.0;
pub const REFERENCE_TEMPERATURE: Celsius = Celsius(20.0);

/// A value, in its signal's unit, with the oil temperature at the time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Point {
    pub value: f64,
    pub oil: Celsius,
}

impl Point {
    /// One step of an exponential mean.
    pub fn follow(&mut self, other: Self, step: Span, memory: Span) {
        let share = 1.0 - (-(step / memory)).exp();
        self.value += (other.value - self.value) * share;
        self.oil = self.oil + (other.oil - self.oil) * share;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Slope {
    pub per_kelvin: f64,
    doubt_per_kelvin: f64,
    pub is_known: bool,
}

impl Slope {
    pub fn corrected(self, point: Point) -> f64 {
        point.value - self.per_kelvin * (point.oil - REFERENCE_TEMPERATURE).0
    }

    /// The part of the change between two points that temperature cannot explain.
    pub fn unexplained(self, from: Point, to: Point) -> f64 {
        let change = self.corrected(to) - self.corrected(from);
        let Kelvin(warming) = to.oil - from.oil;
        (change.abs() - self.doubt_per_kelvin * warming.abs()).max(0.0).copysign(change)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drift {
    watched: Span,
    smooth: Point,
    daily: Point,
    reference: Point,
    /// Sums over the swings, in K²·days and value·K·days.
    swing: f64,
    response: f64,
}

impl Drift {
    /// `given` is a slope that is known beforehand. While `leaking`, nothing is learnt.
    pub fn step(&mut self, point: Point, step: Span, given: Option<f64>, leaking: bool) {
        if self.watched == Span::ZERO {
            self.smooth = point;
            self.daily = point;
            self.reference = point;
        }
        self.watched += step;
        self.smooth.follow(point, step, SMOOTHING.min(self.watched));
        self.daily.follow(point, step, DAY.min(self.watched));
        if leaking {
            return;
        }
        let kept = 1.0 - step / SLOPE_MEMORY;
        let Kelvin(warmer) = point.oil - self.daily.oil;
        self.swing = self.swing * kept + warmer * warmer * step.as_days();
        self.response =
            self.response * kept + warmer * (point.value - self.daily.value) * step.as_days();
        let memory = match self.fall(given) {
            _ if self.watched < DAY => self.watched,
            ..0.0 => RISE_MEMORY,
            _ => REFERENCE_MEMORY,
        };
        self.reference.follow(point, step, memory);
    }

    pub fn slope(&self, given: Option<f64>) -> Slope {
        let weight = self.swing + HALVING_SWING;
        let per_kelvin = given.unwrap_or(self.response / weight);
        let unlearnt = if given.is_some() { 0.0 } else { STEEPEST_SLOPE * HALVING_SWING / weight };
        Slope {
            per_kelvin,
            doubt_per_kelvin: unlearnt + SLOPE_TOLERANCE * per_kelvin.abs(),
            is_known: given.is_some() || self.swing >= LEARNT_SWING,
        }
    }

    /// How far the value lies below its reference for no reason of temperature.
    pub fn fall(&self, given: Option<f64>) -> f64 {
        self.slope(given).unexplained(self.smooth, self.reference)
    }
}
