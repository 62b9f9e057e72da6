//! The temperatures of one unit, from whichever readings it has.
//!
//! The model runs on load and ambient alone, so that it can be compared with the thermometers. A
//! measured temperature takes its place in the results while it is valid. When a measured top oil
//! goes stale, its difference from the model fades with the oil's time constant.

use model::time::Span;
use model::transformer::thermal::{Course, Decays, ThermalState};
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
    pub state: ThermalState,
    /// Measured top oil less modelled.
    pub oil_excess: Kelvin,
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
        let steady = |stage| Some(readings.course(nameplate, stage)?.steady);
        let stage = nameplate.fans.settled_stage(|stage| Some(steady(stage)?.top_oil));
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
    pub fn best(&self) -> ThermalState {
        self.state.with_top_oil(self.state.top_oil + self.oil_excess)
    }

    pub fn course(&self, readings: &Readings, nameplate: &Nameplate) -> Option<Course> {
        readings.course(nameplate, self.stage)
    }

    /// Of one of three windings: measured, or else modelled.
    pub fn winding_hot_spot(&self, index: usize, readings: &Readings) -> Celsius {
        readings.winding_hot_spots[index].unwrap_or(self.best().of_winding(index).hot_spot())
    }

    /// The most by which a measured hot spot is above the modelled one, or 0.
    pub fn hot_spot_excess(&self, readings: &Readings) -> Kelvin {
        let best = self.best();
        let of_winding =
            |index| Some(readings.winding_hot_spots[index]? - best.of_winding(index).hot_spot());
        let of_unit = readings.hot_spot.map(|measured| measured - best.hot_spot());
        let excesses = (0..3).filter_map(of_winding).chain(of_unit);
        Kelvin(excesses.fold(0.0, |most, excess| excess.0.max(most)))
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
            let steady = course.steady.top_oil;
            let memory = course.oil_memory(time);
            modelled_oil = steady + (self.state.top_oil - steady) * memory;
            self.start_error = self.start_error.map(|error| error * memory);
        }
        self.state = end.with_top_oil(modelled_oil);
        self.oil_excess = end.top_oil - modelled_oil;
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

    /// The life that each of three windings will use in the coming `span`.
    pub fn winding_ageing(
        &self,
        span: Span,
        readings: &Readings,
        nameplate: &Nameplate,
    ) -> Option<[Seconds; 3]> {
        let model = readings.windings.and(self.0.as_ref())?;
        let course = model.course(readings, nameplate)?;
        let course = readings.top_oil.map_or(course, |oil| course.in_oil_at(oil));
        let time = Seconds(span.as_seconds());
        let mut decays = model.decays;
        Some(std::array::from_fn(|index| match readings.winding_hot_spots[index] {
            Some(measured) => time * nameplate.paper.ageing_rate(measured).0,
            None => {
                let start = model.best().of_winding(index);
                nameplate.paper.age_along(&course.of_winding(index), start, time, &mut decays).1
            }
        }))
    }

    /// Lets the thermostat act. It does so on the fixed grid, whatever the polling rate.
    pub fn switch_fans(&mut self, nameplate: &Nameplate) {
        if let Some(model) = &mut self.0 {
            model.stage = nameplate.fans.switch(model.stage, model.best().top_oil);
        }
    }

    #[inline(always)]
    pub fn temperatures(&self, readings: &Readings, nameplate: &Nameplate) -> Option<Temperatures> {
        let best = self.model(readings).map(Model::best);
        let hottest = self.hottest_of_three(readings);
        let measured = readings.hot_spot.filter(|&measured| Some(measured) >= hottest);
        let (hot_spot, basis) = match (measured, best, readings.top_oil) {
            (Some(measured), ..) => (measured, Basis::Measured),
            (None, Some(state), oil) => {
                let hot_spot = hottest.unwrap_or(state.hot_spot());
                (hot_spot, if oil.is_some() { Basis::TopOilAndLoad } else { Basis::Load })
            }
            (None, None, Some(oil)) => {
                let load = inferred_load(oil, readings, nameplate);
                (oil + nameplate.constants.steady_gradient(load), Basis::TopOilAlone)
            }
            (None, None, None) => return None,
        };
        let top_oil = readings.top_oil.or(best.map(|state| state.top_oil));
        Some(Temperatures { top_oil, hot_spot, basis })
    }

    /// A sensor in one of three windings says nothing of the others, which stay modelled.
    fn hottest_of_three(&self, readings: &Readings) -> Option<Celsius> {
        let model = readings.windings.and(self.0.as_ref())?;
        readings.winding_hot_spots.iter().flatten().next()?;
        let hot_spots = (0..3).map(|index| model.winding_hot_spot(index, readings).0);
        hot_spots.reduce(f64::max).map(Celsius)
    }
}

/// The steady load that would keep the oil this warm.
pub fn inferred_load(top_oil: Celsius, readings: &Readings, nameplate: &Nameplate) -> Ratio {
    let rise = top_oil - readings.ambient.unwrap_or(nameplate.assumed_ambient);
    let load = nameplate.constants.load_for_rise(rise).0.min(MOST_INFERRED_LOAD);
    Ratio(if readings.in_service { load } else { 0.0 })
}
