//! The temperatures of one unit, from whichever readings it has.
//!
//! The model runs on load and ambient alone, so that it can be compared with the thermometers. A
//! measured temperature takes its place in the results while it is valid. When a measured top oil
//! goes stale, its difference from the model fades with the oil's time constant.

use model::time::Span;
use model::transformer::thermal::{Course, Decays, State};
use model::units::{Celsius, Kelvin, Ratio, Seconds};
use serde::{Deserialize, Serialize};

use super::nameplate::Nameplate;
use super::readings::Readings;

/// The first readings of separate signals come this close together, and count as one start.
const START_UP: Span = Span::minutes(1);
/// After this many oil time constants without a load, nothing of the old state is left.
const FORGOTTEN_AFTER: f64 = 12.0;
/// Oil that is hotter than this load explains is more likely to have lost its cooling.
const MOST_INFERRED_LOAD: f64 = 1.5;

/// Where the hot spot comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Measured,
    TopOilAndLoad,
    Load,
    /// The load is inferred from how warm the oil is.
    TopOilAlone,
}

#[derive(Clone, Copy, Debug)]
pub struct Temperatures {
    pub top_oil: Option<Celsius>,
    pub hot_spot: Celsius,
    pub basis: Basis,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Heat(Option<Model>);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Model {
    pub state: State,
    /// Measured top oil less modelled.
    oil_excess: Kelvin,
    /// What is left of the excess that was there when the two could first be compared.
    pub start_error: Option<Kelvin>,
    /// The stage that the thermostat has chosen.
    pub stage: usize,
    pub running_for: Span,
    blind_for: Span,
    ambient_assumed_for: Span,
    drivers: u8,
    #[serde(skip)]
    decays: Decays,
}

impl Model {
    fn start(readings: &Readings, nameplate: &Nameplate) -> Option<Self> {
        let steady =
            |stage| Some(nameplate.constants.course(readings.duty(nameplate, stage)?).steady);
        let fans = &nameplate.fans;
        let suffices = |&stage: &usize| {
            steady(stage).is_some_and(|state| fans.switch(stage, state.top_oil) <= stage)
        };
        let stage = (0..fans.top_stage()).find(suffices).unwrap_or(fans.top_stage());
        Some(Self {
            state: steady(stage)?,
            oil_excess: Kelvin(0.0),
            start_error: None,
            stage,
            running_for: Span::ZERO,
            blind_for: Span::ZERO,
            // A steady state has had its ambient for ever.
            ambient_assumed_for: if readings.ambient.is_none() { Span::YEAR } else { Span::ZERO },
            drivers: readings.drivers,
            decays: Decays::default(),
        })
    }

    /// With the top oil as well as it is known.
    pub fn best(&self) -> State {
        self.state.with_top_oil(self.state.top_oil + self.oil_excess)
    }

    pub fn course(&self, readings: &Readings, nameplate: &Nameplate) -> Option<Course> {
        Some(nameplate.constants.course(readings.duty(nameplate, self.stage)?))
    }

    /// Takes the readings that have just come back to have held while they were missing.
    fn catch_up(&mut self, course: &Course, readings: &Readings, nameplate: &Nameplate) {
        let blind_for = std::mem::take(&mut self.blind_for);
        let assumed_for = std::mem::take(&mut self.ambient_assumed_for);
        if let Some(ambient) = readings.ambient {
            let share = 1.0 - course.oil_memory(Seconds(assumed_for.as_seconds()));
            self.state.top_oil = self.state.top_oil + (ambient - nameplate.assumed_ambient) * share;
        } else {
            self.ambient_assumed_for = assumed_for + blind_for;
        }
        let gap = Seconds(blind_for.as_seconds());
        self.state = course.after(self.state, gap);
        self.oil_excess = self.oil_excess * course.oil_memory(gap);
        self.start_error = None;
    }

    /// Returns the life used.
    fn follow(
        &mut self,
        course: &Course,
        time: Seconds,
        readings: &Readings,
        nameplate: &Nameplate,
    ) -> Seconds {
        let actual = readings.top_oil.map_or(*course, |oil| course.in_oil_at(oil));
        let (end, life) = nameplate.paper.age_along(&actual, self.best(), time, &mut self.decays);
        let mut modelled_oil = end.top_oil;
        if self.start_error.is_some() || self.oil_excess != Kelvin(0.0) {
            let (steady, memory) = (course.steady.top_oil, course.oil_memory(time));
            modelled_oil = steady + (self.state.top_oil - steady) * memory;
            self.start_error = self.start_error.map(|error| error * memory);
        }
        (self.state, self.oil_excess) =
            (end.with_top_oil(modelled_oil), end.top_oil - modelled_oil);
        life
    }
}

impl Heat {
    /// Absent while the load is not known.
    pub fn model(&self, readings: &Readings) -> Option<&Model> {
        self.0.as_ref().filter(|_| readings.load.is_some())
    }

    /// Follows a change in the readings.
    pub fn take_in(&mut self, readings: &Readings, nameplate: &Nameplate) {
        if readings.load.is_none() {
            return;
        }
        let incomplete =
            |model: &Model| model.running_for < START_UP && readings.drivers > model.drivers;
        if self.0.as_ref().is_none_or(incomplete) {
            self.0 = Model::start(readings, nameplate);
        }
        let Some(model) = &mut self.0 else { return };
        let ambient_is_back = readings.ambient.is_some() && model.ambient_assumed_for > Span::ZERO;
        if (model.blind_for > Span::ZERO || ambient_is_back)
            && let Some(course) = model.course(readings, nameplate)
        {
            model.catch_up(&course, readings, nameplate);
        }
        if let Some(oil) = readings.top_oil {
            model.oil_excess = oil - model.state.top_oil;
            model.start_error.get_or_insert(model.oil_excess);
        }
    }

    /// Moves on by `span`, and returns the life used if the hot spot is known.
    pub fn advance(
        &mut self,
        span: Span,
        readings: &Readings,
        nameplate: &Nameplate,
    ) -> Option<Seconds> {
        let time = Seconds(span.as_seconds());
        if let Some(model) = &mut self.0 {
            if let Some(course) = model.course(readings, nameplate) {
                model.running_for += span;
                if readings.ambient.is_none() {
                    model.ambient_assumed_for += span;
                }
                let life = model.follow(&course, time, readings, nameplate);
                if readings.hot_spot.is_none() {
                    return Some(life);
                }
            } else {
                model.blind_for += span;
                if model.blind_for / nameplate.constants.oil_lag() > FORGOTTEN_AFTER {
                    self.0 = None;
                }
            }
        }
        let hot_spot = self.temperatures(readings, nameplate)?.hot_spot;
        Some(time * nameplate.paper.ageing_rate(hot_spot).0)
    }

    /// Lets the thermostat act. It does so on the fixed grid, whatever the polling rate.
    pub fn switch_fans(&mut self, nameplate: &Nameplate) {
        if let Some(model) = &mut self.0 {
            model.stage = nameplate.fans.switch(model.stage, model.best().top_oil);
        }
    }

    pub fn temperatures(&self, readings: &Readings, nameplate: &Nameplate) -> Option<Temperatures> {
        let best = self.model(readings).map(Model::best);
        let (hot_spot, basis) = match (readings.hot_spot, best, readings.top_oil) {
            (Some(measured), ..) => (measured, Basis::Measured),
            (None, Some(state), Some(_)) => (state.hot_spot(), Basis::TopOilAndLoad),
            (None, Some(state), None) => (state.hot_spot(), Basis::Load),
            (None, None, Some(oil)) => {
                let load = inferred_load(oil, readings, nameplate);
                (oil + nameplate.constants.steady_gradient(load), Basis::TopOilAlone)
            }
            (None, None, None) => return None,
        };
        let top_oil = readings.top_oil.or(best.map(|state| state.top_oil));
        Some(Temperatures { top_oil, hot_spot, basis })
    }
}

/// The steady load that would keep the oil this warm.
pub fn inferred_load(top_oil: Celsius, readings: &Readings, nameplate: &Nameplate) -> Ratio {
    let rise = top_oil - readings.ambient.unwrap_or(nameplate.assumed_ambient);
    let load = nameplate.constants.load_for_rise(rise).0.min(MOST_INFERRED_LOAD);
    Ratio(if readings.in_service { load } else { 0.0 })
}
