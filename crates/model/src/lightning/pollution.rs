//! Salt on a line's insulators: how it builds up, and what it does when wet.
//!
//! State: the deposit as a share of the level that the site reaches without rain. It follows
//! dx/dt = (1 - x)/build-up time - rain rate x (x - residue)/washing rain. No measured constants
//! were found for this, nor a curve of impulse strength against pollution, so all are settings.

use serde::{Deserialize, Serialize};

use super::interpolate;
use crate::ledger::Ledger;
use crate::time::{Span, Timestamp};
use crate::units::{Kilovolts, MgPerCm2, Millimetres, MillimetresPerHour, Percent, Ratio};

/// The classes of paper A.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    VeryLight,
    Light,
    Medium,
    Heavy,
    VeryHeavy,
}

crate::choices!(Class {
    "very-light" => Class::VeryLight,
    "light" => Class::Light,
    "medium" => Class::Medium,
    "heavy" => Class::Heavy,
    "very-heavy" => Class::VeryHeavy,
});

/// The top of each class in mg/cm², and the least creepage for it in mm per kV to earth, from
/// paper A. The last class has no top there; ours continues the series.
const CLASSES: [[f64; 2]; 5] = [[0.01, 22.0], [0.04, 28.0], [0.15, 35.0], [0.4, 44.0], [1.0, 55.0]];

impl Class {
    /// The geometric middle of the class.
    pub fn usual_level(self) -> MgPerCm2 {
        let top = CLASSES[self as usize][0];
        let bottom = (self as usize).checked_sub(1).map_or(top / 4.0, |below| CLASSES[below][0]);
        MgPerCm2((top * bottom).sqrt())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pollution {
    /// What builds up in a long time without rain.
    pub level: MgPerCm2,
    pub build_up: Span,
    /// The rain that takes off 63 % of what rain can take off.
    pub washing_rain: Millimetres,
    /// The share of the level that rain leaves.
    pub residue: Ratio,
    /// Points of ESDD in mg/cm² and the share of the impulse strength that is left when fully wet.
    pub wet_strength: Vec<[f64; 2]>,
    /// The relative humidities at which the layer starts to wet, and is fully wet.
    pub wetting: [Percent; 2],
    pub creepage: Millimetres,
}

impl Pollution {
    /// Less than this is a gauge's noise.
    pub const LEAST_RAIN: MillimetresPerHour = MillimetresPerHour(0.1);

    /// From 0 for dry to 1 for fully wet.
    pub fn wetness(&self, humidity: Percent) -> Ratio {
        Ratio(interpolate(&[[self.wetting[0].0, 0.0], [self.wetting[1].0, 1.0]], humidity.0))
    }

    /// The share of the clean impulse strength that is left.
    pub fn strength(&self, esdd: MgPerCm2, wetness: Ratio) -> Ratio {
        Ratio(1.0 - wetness.0 * (1.0 - interpolate(&self.wet_strength, esdd.0)))
    }

    /// The creepage that this deposit calls for, over the creepage that there is.
    pub fn creepage_demand(&self, esdd: MgPerCm2, line_voltage: Kilovolts) -> Ratio {
        let [top, mm_per_kv] = CLASSES[0];
        // Below the first class the demand falls on, with the fifth root that fits the others.
        let mm_per_kv = if esdd.0 < top {
            mm_per_kv * (esdd.0.max(0.0) / top).powf(0.2)
        } else {
            interpolate(&CLASSES, esdd.0)
        };
        Ratio(mm_per_kv * line_voltage.0 / 3f64.sqrt() / self.creepage.0)
    }
}

/// The estimated deposit. It is kept as if nobody ever washed the line. The equation is linear, so
/// a washing on any date can be taken off afterwards.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Deposit {
    /// The share of the level that rain has taken off. A new record starts fully dirty.
    rinsed: Ledger,
    rain_mm: Ledger,
}

impl Deposit {
    pub fn advance(
        &mut self,
        pollution: &Pollution,
        end: Timestamp,
        span: Span,
        rain: MillimetresPerHour,
    ) {
        let rinsed = self.rinsed.total();
        let rain_mm = rain.0 * span.as_hours();
        if span <= Span::ZERO || (rinsed == 0.0 && rain_mm == 0.0) {
            return;
        }
        let building = span / pollution.build_up;
        let washing = rain_mm / pollution.washing_rain.0;
        let settled = (1.0 - pollution.residue.0) * washing / (building + washing);
        self.rinsed.add(end, span, (rinsed - settled) * (-building - washing).exp_m1());
        self.rain_mm.add(end, span, rain_mm);
    }

    pub fn shift(&mut self, by: Span) {
        self.rinsed.shift(by);
        self.rain_mm.shift(by);
    }

    pub fn note_washing(&mut self, time: Timestamp) {
        self.rinsed.pin(time);
        self.rain_mm.pin(time);
    }

    /// The share of the level on insulators that only rain washes.
    pub fn unwashed(&self) -> Ratio {
        Ratio(1.0 - self.rinsed.total())
    }

    /// The share of that which is back on insulators that were washed clean at `washed`.
    pub fn regained(&self, pollution: &Pollution, washed: Timestamp, now: Timestamp) -> Ratio {
        let removed = self.unwashed().0 + self.rinsed.since(Some(washed));
        let washing = self.rain_mm.since(Some(washed)) / pollution.washing_rain.0;
        let still_missing = removed * (-((now - washed) / pollution.build_up) - washing).exp();
        Ratio((1.0 - still_missing / self.unwashed().0.max(1e-9)).clamp(0.0, 1.0))
    }
}
