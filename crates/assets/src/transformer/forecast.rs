//! The transformer as a forecast sees it.

use engine::asset::signal::Channel;
use engine::asset::tracked::STEP;
use model::time::Timestamp;
use model::transformer::rating::Outlook;
use model::transformer::thermal::{Decays, ThermalState};
use model::transformer::windings::LoadSplit;
use model::units::{Amperes, Celsius, Seconds};

use super::diagnostic_inputs::DiagnosticInputs;
use super::heat::inferred_load;
use super::ratings::Capability;
use super::readings::{Flows, Readings};
use crate::forecast::{
    AirForecast, Background, Duty, Given, GivenValue, LastDay, Limit, Measures, ThermalModel,
};
use crate::weather::AMBIENT;

pub struct TransformerModel<'a> {
    pub(super) inputs: DiagnosticInputs<'a>,
    pub(super) capability: Capability,
    pub(super) last_day: &'a LastDay,
    pub(super) air: Option<&'a AirForecast>,
}

#[derive(Clone, Copy)]
pub struct ForecastState {
    heat: ThermalState,
    /// The stage that the thermostat has chosen.
    stage: usize,
    decays: Decays,
}

/// The tap, the split between the windings, and a fan stage that the scenario gives.
#[derive(Clone, Copy)]
pub struct Operation {
    tap_factor: f64,
    split: Option<LoadSplit>,
    fan_stage: Option<usize>,
}

impl TransformerModel<'_> {
    fn outlook(&self, duty: &Duty<Operation>, stage: usize) -> Outlook {
        let Operation { tap_factor, split, fan_stage } = duty.extra;
        let present = self.capability.outlook;
        let running = self.inputs.nameplate.fans.rating(fan_stage.unwrap_or(stage));
        // Coolers that have failed to start are counted on only if the scenario says that they run.
        let is_limited = fan_stage.is_none() && present.cooler_rating < running;
        let cooler_rating = if is_limited { present.cooler_rating } else { running };
        Outlook { ambient: duty.ambient, cooler_rating, tap_factor, split, ..present }
    }
}

impl ThermalModel for TransformerModel<'_> {
    type State = ForecastState;
    type Extra = Operation;
    const LIMITS: &'static [Limit] = &[Limit::Load, Limit::HotSpot, Limit::TopOil];
    const EXAMPLE_LOAD: &'static str = "load=70%";

    fn present(&self) -> Option<ForecastState> {
        let DiagnosticInputs { nameplate, readings, model, .. } = &self.inputs;
        let decays = Decays::default();
        if let Some(model) = model {
            return Some(ForecastState { heat: model.best(), stage: model.stage, decays });
        }
        let oil = readings.top_oil?;
        let course = self.capability.outlook.course(inferred_load(oil, readings, nameplate));
        let stage = nameplate.fans.switch(0, oil);
        Some(ForecastState { heat: course.steady.with_top_oil(oil), stage, decays })
    }

    fn background(&self, now: Timestamp) -> Background<'_> {
        let DiagnosticInputs { nameplate, readings, .. } = &self.inputs;
        let inferred = || Some(inferred_load(readings.top_oil?, readings, nameplate));
        Background {
            time: self.inputs.now(),
            load: readings.carried_load().or_else(inferred),
            measured_ambient: readings.ambient,
            assumed_ambient: nameplate.assumed_ambient,
            last_day: Some(self.last_day),
            is_in_air: true,
            air: self.air.filter(|air| now <= air.until),
        }
    }

    fn ceilings(&self) -> [Measures; 2] {
        let [normal, long, _] = self.capability.ceilings;
        [normal, long].map(|ceilings| [ceilings.load.0, ceilings.hot_spot.0, ceilings.top_oil.0])
    }

    fn rated_current(&self) -> Option<Amperes> {
        self.inputs.nameplate.rated.current
    }

    fn restrictions(&self) -> Vec<String> {
        let inferred =
            self.inputs.readings.load.is_none() && self.inputs.readings.top_oil.is_some();
        let inferred = inferred.then(|| {
            "No load is measured, so the present one is inferred from the oil.".to_owned()
        });
        self.capability.restrictions().into_iter().chain(inferred).collect()
    }

    fn takes(&self, channel: &Channel) -> bool {
        channel.is(&AMBIENT)
            || Readings::default().take_position(channel, 0.0, self.inputs.nameplate)
            || Flows::default().take(channel, 0.0)
    }

    fn given(&self, values: &[GivenValue]) -> Given<Operation> {
        let nameplate = self.inputs.nameplate;
        let mut readings =
            Readings { load: None, ambient: None, fan_stage: None, ..self.inputs.readings };
        let mut flows = Flows::default();
        for &GivenValue { channel, value, .. } in values {
            if channel.is(&AMBIENT) {
                readings.ambient = Some(Celsius(value));
            } else if !readings.take_position(channel, value, nameplate) {
                flows.take(channel, value);
            }
        }
        readings.take_flows(&flows, nameplate);
        let Readings { load, ambient, tap_factor, fan_stage, .. } = readings;
        let split = readings.split().or(self.capability.outlook.split);
        Given { load, ambient, extra: Operation { tap_factor, split, fan_stage } }
    }

    fn steady(&self, duty: &Duty<Operation>) -> ForecastState {
        let steady = |stage| self.outlook(duty, stage).course(duty.load).steady;
        let stage = self.inputs.nameplate.fans.settled_stage(|stage| Some(steady(stage).top_oil));
        ForecastState { heat: steady(stage), stage, decays: Decays::default() }
    }

    fn advance(
        &self,
        state: &mut ForecastState,
        duty: &Duty<Operation>,
        life: Option<&mut Seconds>,
    ) {
        let nameplate = self.inputs.nameplate;
        let course = self.outlook(duty, state.stage).course(duty.load);
        let time = Seconds((duty.end - duty.start).as_seconds());
        if let Some(life) = life {
            // The paper is as much hotter than the model as its sensor shows.
            let excess = self.capability.outlook.excess.hot_spot;
            let hotter = course.in_oil_at(course.steady.top_oil + excess);
            let start = state.heat.with_top_oil(state.heat.top_oil + excess);
            *life += nameplate.paper.age_along(&hotter, start, time, &mut Decays::default()).1;
        }
        state.heat = course.stepper(time, &mut state.decays)(state.heat);
        if duty.end >= duty.start.next_multiple(STEP) {
            state.stage = nameplate.fans.switch(state.stage, state.heat.top_oil);
        }
    }

    fn measures(&self, state: &ForecastState, duty: &Duty<Operation>) -> Measures {
        [duty.load.0, self.capability.outlook.hot_spot(state.heat).0, state.heat.top_oil.0]
    }
}
