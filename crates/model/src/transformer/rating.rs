//! What a transformer can carry from its present state, if the ambient stays as it is.
//!
//! Only the oil, the winding and a ceiling on the current are considered. Bushings, leads, the tap
//! changer and the cables may allow less.

use super::thermal::{Constants, Course, Decays, Duty, Size, ThermalState};
use super::windings::LoadSplit;
use crate::time::Span;
use crate::units::{Celsius, Kelvin, Ratio, Seconds};

/// The hot spot can overshoot, so a period is checked at this many points and not only at its end.
const CHECKS_PER_PERIOD: u32 = 24;
/// Finds a load or a time to better than a part in 100,000 of the range.
const HALVINGS: u32 = 18;
const LONGEST_OUTLOOK: Span = Span::days(7);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ceilings {
    pub load: Ratio,
    pub hot_spot: Celsius,
    pub top_oil: Celsius,
}

impl Ceilings {
    /// IEC 60076-7's for normal cyclic loading, a long emergency and a short one. It gives a
    /// distribution unit no temperatures for the last, so those of the larger units stand in.
    pub fn of_guide(size: Size) -> [Self; 3] {
        let [normal, long, short] = match size {
            Size::Distribution => [1.5, 1.8, 2.0],
            Size::Medium => [1.5, 1.5, 1.8],
            Size::Large => [1.3, 1.3, 1.5],
        };
        [(normal, 120.0, 105.0), (long, 140.0, 115.0), (short, 160.0, 115.0)].map(
            |(load, hot_spot, top_oil)| Self {
                load: Ratio(load),
                hot_spot: Celsius(hot_spot),
                top_oil: Celsius(top_oil),
            },
        )
    }
}

/// How much hotter the unit is measured than the model has it. None of it is taken to go away.
///
/// Hot oil has two explanations: heat from outside, which stays the same at any load, and weak
/// cooling, which grows with the losses. At each load the worse of the two counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Excess {
    /// All that the top oil is above the model.
    pub oil: Kelvin,
    /// The share by which weak cooling raises the oil's rise.
    pub rise_share: f64,
    /// What that share leaves unexplained of `oil`.
    pub oil_beyond_share: Kelvin,
    /// What the hot spot is above the model besides.
    pub hot_spot: Kelvin,
}

#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub constants: Constants,
    pub ambient: Celsius,
    pub cooler_rating: Ratio,
    /// The factor on the load for the losses at the present tap.
    pub tap_factor: f64,
    pub split: Option<LoadSplit>,
    pub excess: Excess,
}

impl Outlook {
    pub fn course(&self, load: Ratio) -> Course {
        let Self { ambient, cooler_rating, excess, .. } = *self;
        let duty = Duty { load: Some(load * self.tap_factor), ambient, cooler_rating };
        let course = self.constants.split_course(duty, self.split);
        let oil = course.steady.top_oil;
        let by_weak_cooling = (oil - ambient) * excess.rise_share + excess.oil_beyond_share;
        course.in_oil_at(oil + Kelvin(by_weak_cooling.0.max(excess.oil.0)))
    }

    pub fn continuous_rating(&self, ceilings: Ceilings) -> Ratio {
        let holds = |load| self.within(self.course(Ratio(load)).steady, ceilings);
        Ratio(last_that_holds(0.0, ceilings.load.0, holds))
    }

    /// The highest load that ends the period within the ceilings, and on the way exceeds neither
    /// them nor, where it is already higher, the present temperature.
    pub fn rating_for(&self, period: Span, start: ThermalState, ceilings: Ceilings) -> Ratio {
        let on_the_way = Ceilings {
            hot_spot: Celsius(ceilings.hot_spot.0.max(self.hot_spot(start).0)),
            top_oil: Celsius(ceilings.top_oil.0.max(start.top_oil.0)),
            ..ceilings
        };
        let step = Seconds(period.as_seconds()) / f64::from(CHECKS_PER_PERIOD);
        let mut decays = Decays::default();
        let holds = |load| {
            let step = self.course(Ratio(load)).stepper(step, &mut decays);
            let next = |state, _| Some(step(state)).filter(|&next| self.within(next, on_the_way));
            (0..CHECKS_PER_PERIOD)
                .try_fold(start, next)
                .is_some_and(|end| self.within(end, ceilings))
        };
        // The end of the period nearly always decides, and is far cheaper to check than the way.
        let mut whole = Decays::default();
        let ends_within = |load| {
            let step = self.course(Ratio(load)).stepper(Seconds(period.as_seconds()), &mut whole);
            self.within(step(start), ceilings)
        };
        let by_end = last_that_holds(0.0, ceilings.load.0, ends_within);
        Ratio(last_that_holds(0.0, by_end, holds))
    }

    /// How long `load` takes to bring a temperature to its ceiling. Absent if it never does.
    pub fn time_to(&self, ceilings: Ceilings, start: ThermalState, load: Ratio) -> Option<Seconds> {
        let course = self.course(load);
        if self.within(course.bound(start), ceilings) {
            return None;
        }
        let holds = |seconds| self.within(course.after(start, Seconds(seconds)), ceilings);
        let mut safe = 0.0;
        let mut next = 0.0;
        while holds(next) {
            safe = next;
            next = next * 1.2 + 30.0;
            if next > LONGEST_OUTLOOK.as_seconds() {
                return None;
            }
        }
        Some(Seconds(last_that_holds(safe, next, holds)))
    }

    pub fn hot_spot(&self, state: ThermalState) -> Celsius {
        state.hot_spot() + self.excess.hot_spot
    }

    pub fn within(&self, state: ThermalState, ceilings: Ceilings) -> bool {
        state.top_oil <= ceilings.top_oil && self.hot_spot(state) <= ceilings.hot_spot
    }
}

/// Bisection for a property that holds up to some point. It gives `low` if it holds nowhere.
pub fn last_that_holds(mut low: f64, mut high: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    if holds(high) {
        return high;
    }
    for _ in 0..HALVINGS {
        let middle = f64::midpoint(low, high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}
