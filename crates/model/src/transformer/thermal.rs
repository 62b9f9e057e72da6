//! Top-oil and hot-spot temperature by the differential equations of IEC 60076-7.
//!
//! The state is three first-order lags: the top oil, the winding's rise over the oil, and the part
//! of that rise which the oil takes back once it has begun to circulate. Under a constant duty each
//! is an exponential, so a step of any length is exact.
//!
//! A unit with three windings has the last two lags for each of them; see [`super::windings`].
//!
//! It assumes an oil viscosity and a winding resistance that do not change with temperature. It is
//! meant for loads up to about twice the rating.

use serde::{Deserialize, Serialize};

use super::windings::LoadSplit;
use crate::memo::Memo;
use crate::time::Span;
use crate::units::{Celsius, Kelvin, Ratio, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cooling {
    Onan,
    Onaf,
    /// Pumped oil.
    Of,
    /// Pumped oil that is directed through the windings.
    Od,
}

crate::choices!(Cooling {
    "ONAN" => Cooling::Onan,
    "ONAF" => Cooling::Onaf,
    "OF" => Cooling::Of,
    "OFAF" => Cooling::Of,
    "OFWF" => Cooling::Of,
    "OD" => Cooling::Od,
    "ODAF" => Cooling::Od,
    "ODWF" => Cooling::Od,
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Distribution,
    Medium,
    Large,
}

crate::choices!(Size {
    "distribution" => Size::Distribution,
    "medium" => Size::Medium,
    "large" => Size::Large,
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constants {
    /// Over ambient, at rated load.
    pub top_oil_rise: Kelvin,
    /// Over the top oil, at rated load.
    pub hot_spot_gradient: Kelvin,
    /// Load loss at rated load over no-load loss.
    pub loss_ratio: f64,
    pub oil_exponent: f64,
    pub winding_exponent: f64,
    pub k11: f64,
    pub k21: f64,
    pub k22: f64,
    pub oil_time_constant: Span,
    pub winding_time_constant: Span,
}

/// What heats and cools the unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Duty {
    /// Per unit of the current that gives the rated load loss. Absent when it is not energised.
    pub load: Option<Ratio>,
    pub ambient: Celsius,
    /// The load at which the coolers that are running give the rated top-oil rise.
    pub cooler_rating: Ratio,
}

impl Constants {
    /// The guide's recommended constants, with the rises and losses of its examples.
    pub fn typical(cooling: Cooling, size: Size) -> Self {
        let ([rise, gradient, loss_ratio], [x, y], [k11, k21, k22], [oil, winding]) = match cooling
        {
            Cooling::Onan if size == Size::Distribution => {
                ([55.0, 23.0, 5.0], [0.8, 1.6], [1.0, 1.0, 2.0], [180, 4])
            }
            Cooling::Onan => ([52.0, 26.0, 6.0], [0.8, 1.3], [0.5, 2.0, 2.0], [210, 10]),
            Cooling::Onaf => ([52.0, 26.0, 6.0], [0.8, 1.3], [0.5, 2.0, 2.0], [150, 7]),
            Cooling::Of => ([56.0, 22.0, 6.0], [1.0, 1.3], [1.0, 1.3, 1.0], [90, 7]),
            Cooling::Od => ([49.0, 29.0, 6.0], [1.0, 2.0], [1.0, 1.0, 1.0], [90, 7]),
        };
        Self {
            top_oil_rise: Kelvin(rise),
            hot_spot_gradient: Kelvin(gradient),
            loss_ratio,
            oil_exponent: x,
            winding_exponent: y,
            k11,
            k21,
            k22,
            oil_time_constant: Span::minutes(oil),
            winding_time_constant: Span::minutes(winding),
        }
    }

    pub fn course(&self, duty: Duty) -> Course {
        self.split_course(duty, None)
    }

    /// With a `split`, the duty's load is that of the most loaded of three windings.
    pub fn split_course(&self, duty: Duty, split: Option<LoadSplit>) -> Course {
        // With fewer coolers the same losses meet a greater thermal resistance, and the same oil
        // takes longer to settle.
        let resistance =
            if duty.cooler_rating.0 == 1.0 { 1.0 } else { 1.0 / self.heating(duty.cooler_rating) };
        let oil_share = split.map_or(1.0, |split| split.oil_share);
        let rise = self.top_oil_rise * duty.load.map_or(0.0, |load| self.heating(load * oil_share));
        let factor = duty.load.map_or(0.0, |load| load.0.powf(self.winding_exponent));
        let settled = |rated: Kelvin| Gradient {
            winding: rated * factor * self.k21,
            circulation: rated * factor * (self.k21 - 1.0),
        };
        let oil_seconds = self.oil_time_constant.as_seconds();
        Course {
            steady: ThermalState {
                top_oil: duty.ambient + rise * resistance,
                first: settled(split.map_or(self.hot_spot_gradient, |split| split.gradients[0])),
                others: split.map(|split| [split.gradients[1], split.gradients[2]].map(settled)),
            },
            per_second: [
                1.0 / (self.k11 * oil_seconds * resistance),
                1.0 / (self.k22 * self.winding_time_constant.as_seconds()),
                self.k22 / oil_seconds,
            ],
        }
    }

    pub fn steady_gradient(&self, load: Ratio) -> Kelvin {
        self.hot_spot_gradient * load.0.powf(self.winding_exponent)
    }

    /// The steady load that keeps the top oil this far above ambient, with every cooler running.
    pub fn load_for_rise(&self, rise: Kelvin) -> Ratio {
        let losses = (rise / self.top_oil_rise).max(0.0).powf(self.oil_exponent.recip());
        Ratio(((losses * (1.0 + self.loss_ratio) - 1.0) / self.loss_ratio).max(0.0).sqrt())
    }

    /// The time constant with which the top oil follows a change, with every cooler running.
    pub fn oil_lag(&self) -> Span {
        self.oil_time_constant * self.k11
    }

    /// The steady top-oil rise as a share of the rated one.
    fn heating(&self, load: Ratio) -> f64 {
        let losses = (1.0 + self.loss_ratio * load.0 * load.0) / (1.0 + self.loss_ratio);
        losses.powf(self.oil_exponent)
    }
}

/// A hot spot's rise over the top oil, as the difference of two lags.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Gradient {
    winding: Kelvin,
    circulation: Kelvin,
}

impl Gradient {
    fn net(self) -> Kelvin {
        self.winding - self.circulation
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ThermalState {
    pub top_oil: Celsius,
    #[serde(flatten)]
    first: Gradient,
    /// The second and third of three windings.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    others: Option<[Gradient; 2]>,
}

impl ThermalState {
    /// Of the hottest winding.
    pub fn hot_spot(self) -> Celsius {
        let first = self.first.net().0;
        let hottest = self.others.map_or(first, |[a, b]| first.max(a.net().0).max(b.net().0));
        self.top_oil + Kelvin(hottest)
    }

    pub fn with_top_oil(self, top_oil: Celsius) -> Self {
        Self { top_oil, ..self }
    }

    /// The oil with only one of the windings, counted from 0.
    pub fn of_winding(self, index: usize) -> Self {
        let other = || self.others?.get(index.checked_sub(1)?).copied();
        Self { top_oil: self.top_oil, first: other().unwrap_or(self.first), others: None }
    }

    /// Combines each gradient with the same winding's in `steady`, which decides how many there are.
    #[inline]
    fn zip(
        self,
        steady: Self,
        top_oil: Celsius,
        combine: impl Fn(Gradient, Gradient) -> Gradient,
    ) -> Self {
        let others = steady.others.map(|[second, third]| {
            let [own_second, own_third] = self.others.unwrap_or([self.first; 2]);
            [combine(own_second, second), combine(own_third, third)]
        });
        Self { top_oil, first: combine(self.first, steady.first), others }
    }
}

/// What a step leaves of each lag. It spares the exponentials when the next step is alike.
pub type Decays = Memo<[f64; 3], [f64; 3]>;

/// Where the temperatures are heading under one duty, and how fast.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    pub steady: ThermalState,
    /// The reciprocal time constants, of the oil, the winding and the circulation.
    per_second: [f64; 3],
}

impl Course {
    pub fn after(&self, state: ThermalState, time: Seconds) -> ThermalState {
        self.stepper(time, &mut Decays::default())(state)
    }

    /// A function that moves a state on by `step`.
    pub fn stepper(
        &self,
        step: Seconds,
        decays: &mut Decays,
    ) -> impl Fn(ThermalState) -> ThermalState + use<> {
        let lags = self.per_second.map(|rate| rate * step.0);
        let [oil, winding, circulation] = *decays.get(lags, |lags| lags.map(|lags| (-lags).exp()));
        let steady = self.steady;
        move |state| {
            let top_oil = steady.top_oil + (state.top_oil - steady.top_oil) * oil;
            state.zip(steady, top_oil, |now, end| Gradient {
                winding: end.winding + (now.winding - end.winding) * winding,
                circulation: end.circulation + (now.circulation - end.circulation) * circulation,
            })
        }
    }

    /// The share of a disturbance of the top oil that is left after `time`.
    pub fn oil_memory(&self, time: Seconds) -> f64 {
        (-self.per_second[0] * time.0).exp()
    }

    /// The same course for the winding, in oil that is known to stay at `top_oil`.
    pub fn in_oil_at(self, top_oil: Celsius) -> Self {
        Self { steady: self.steady.with_top_oil(top_oil), ..self }
    }

    /// The same course for only one of the windings, counted from 0.
    pub fn of_winding(self, index: usize) -> Self {
        Self { steady: self.steady.of_winding(index), ..self }
    }

    /// A state at least as hot as any on the way from `state`.
    pub fn bound(&self, state: ThermalState) -> ThermalState {
        let top_oil = Celsius(state.top_oil.0.max(self.steady.top_oil.0));
        state.zip(self.steady, top_oil, |now, end| Gradient {
            winding: Kelvin(now.winding.0.max(end.winding.0)),
            circulation: Kelvin(now.circulation.0.min(end.circulation.0)),
        })
    }

    /// A bound on how far the hot spot can travel from `state` within `time`.
    pub fn travel(&self, state: ThermalState, time: Seconds) -> Kelvin {
        let [oil, winding, circulation] = self.per_second;
        let speed = |index| {
            let now = state.of_winding(index).first;
            let end = self.steady.of_winding(index).first;
            (now.winding - end.winding).0.abs() * winding
                + (now.circulation - end.circulation).0.abs() * circulation
        };
        let fastest = match self.steady.others {
            Some(_) => speed(0).max(speed(1)).max(speed(2)),
            None => speed(0),
        };
        Kelvin(((state.top_oil - self.steady.top_oil).0.abs() * oil + fastest) * time.0)
    }

    /// `time` in units of the shortest time constant.
    pub fn in_time_constants(&self, time: Seconds) -> f64 {
        self.per_second.into_iter().fold(0.0, f64::max) * time.0
    }
}
