//! The transformer.
//!
//! [`heat`] turns the readings into temperatures. Each diagnostic then sees one [`DiagnosticInputs`], and
//! keeps its own settings, outputs, conditions and state. Temperatures and ageing follow every
//! reading; the slow diagnostics move on the fixed grid.

mod cooling;
mod diagnostic_inputs;
mod forecast;
mod gas;
mod heat;
mod insulation;
mod learnt;
mod loading;
mod moisture;
mod nameplate;
mod ratings;
mod readings;
mod signals;
mod tank;
#[cfg(test)]
mod tests;
mod thermometers;
mod through_faults;
mod wear;
mod windings;

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::event::EventKind;
use engine::asset::inputs::Inputs;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::signal::{Channel, Quantity, Sample};
use engine::asset::tracked::STEP;
use engine::asset::{Asset, Context, Hazard, Kind, Peers, Setup, Study, StudyResult, life};
use model::gas::{Origin, Oxygen};
use model::lightning::located::LocatedStroke;
use model::time::{Span, Timestamp};
use model::transformer::fit::Observation;
use model::transformer::thermal::Constants;
use model::units::{Amperes, Celsius, Kilopascals, PerYear, Percent, Ratio};
use serde::{Deserialize, Serialize};

use self::cooling::Cooling;
use self::diagnostic_inputs::DiagnosticInputs;
use self::forecast::TransformerModel;
use self::gas::Gases;
use self::heat::Heat;
use self::insulation::{Insulation, Surroundings};
pub(crate) use self::learnt::Learnt;
use self::loading::Loading;
use self::moisture::Moisture;
use self::nameplate::Nameplate;
use self::ratings::{Capability, Ratings};
use self::readings::Readings;
use self::signals::{CURRENT, FLOW, HOT_SPOT, MOST_LOAD, PRESSURE, TOP_OIL};
pub(crate) use self::signals::{GASES, TAP};
use self::tank::Tank;
use self::thermometers::Thermometers;
use self::windings::WindingAgeing;
use crate::flow::Rated;
use crate::forecast::{AirForecast, LastDay, day_ahead};
use crate::surge;
use crate::surge::Surge;
use crate::weather::AMBIENT;

pub static KIND: Kind = Kind {
    name: "transformer",
    symbol: "M20 0v4a10 10 0 1 0 .01 0M20 16a10 10 0 1 0 .01 0M20 36v4",
    single: None,
    signals: &[signals::SIGNALS, &[&AMBIENT.spec]],
    weather: &[&AMBIENT.spec],
    outputs: &[
        loading::OUTPUTS,
        cooling::OUTPUTS,
        ratings::OUTPUTS,
        day_ahead::OUTPUTS,
        windings::OUTPUTS,
        insulation::OUTPUTS,
        gas::OUTPUTS,
        moisture::OUTPUTS,
        tank::OUTPUTS,
        through_faults::OUTPUTS,
        surge::OUTPUTS,
    ],
    conditions: &[
        loading::CONDITIONS,
        cooling::CONDITIONS,
        thermometers::CONDITIONS,
        insulation::CONDITIONS,
        gas::CONDITIONS,
        moisture::CONDITIONS,
        tank::CONDITIONS,
        surge::CONDITIONS,
    ],
    wear: Some(&wear::DEFAULTS),
    read,
};

#[derive(Clone)]
pub struct Transformer {
    settings: Arc<Settings>,
    heat: Heat,
    diagnostics: Diagnostics,
    /// The weather's, as of the last link.
    air: Option<AirForecast>,
    pub surge: Surge,
}

struct Settings {
    nameplate: Nameplate,
    loading: Loading,
    ratings: Ratings,
    cooling: cooling::Settings,
    thermometers: thermometers::Settings,
    insulation: insulation::Settings,
    gas: gas::Settings,
    moisture: moisture::Settings,
    tank: tank::Settings,
    impedance: Percent,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Diagnostics {
    cooling: Cooling,
    thermometers: Thermometers,
    insulation: Insulation,
    gases: Gases,
    moisture: Moisture,
    tank: Tank,
    #[serde(skip_serializing_if = "WindingAgeing::is_empty")]
    windings: WindingAgeing,
    last_day: LastDay,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    heat: Heat,
    diagnostics: Diagnostics,
    surge: serde_json::Value,
}

fn read(table: &Table, setup: &Setup) -> Option<Box<dyn Asset>> {
    let nameplate = Nameplate::read(table, setup.commissioned);
    let gas = gas::Settings::read(table, setup.site.timezone);
    let settings = Arc::new(Settings {
        insulation: insulation::Settings::read(table, nameplate.paper, gas.fluid),
        ratings: Ratings::read(table, nameplate.size),
        loading: Loading::read(table, nameplate.size),
        cooling: cooling::Settings::read(table),
        thermometers: thermometers::Settings::read(table),
        moisture: moisture::Settings::read(table, gas.fluid),
        gas,
        tank: tank::Settings::read(table),
        impedance: through_faults::read_impedance(table),
        nameplate,
    });
    Some(Box::new(Transformer {
        settings,
        heat: Heat::default(),
        diagnostics: Diagnostics::default(),
        air: None,
        surge: Surge::read(table, setup)?,
    }))
}

impl Transformer {
    pub fn constants(&self) -> Constants {
        self.nameplate().constants
    }

    /// The top oil, measured or modelled, and the ambient, measured or assumed.
    pub fn oil_and_air(&self, context: Context) -> Option<(Celsius, Celsius)> {
        let inputs = self.diagnostic_inputs(context);
        Some((inputs.top_oil()?, inputs.ambient()))
    }

    pub fn has_three_windings(&self) -> bool {
        self.nameplate().windings.three.is_some()
    }

    pub(crate) fn thermal_model<'a>(&'a self, context: Context<'a>) -> TransformerModel<'a> {
        let inputs = self.diagnostic_inputs(context);
        TransformerModel {
            capability: self.capability(&inputs),
            inputs,
            last_day: &self.diagnostics.last_day,
            air: self.air.as_ref(),
        }
    }

    fn capability(&self, inputs: &DiagnosticInputs) -> Capability {
        let Self { settings, diagnostics, .. } = self;
        let bubbling = diagnostics.moisture.bubbling_point(inputs, &settings.moisture);
        settings.ratings.capability(inputs, diagnostics.cooling.capacity(inputs), bubbling)
    }

    /// What a fit of the constants can use of this moment.
    pub fn observation(&self, context: Context) -> Observation {
        let DiagnosticInputs { readings, model, .. } = self.diagnostic_inputs(context);
        let inputs = context.inputs;
        let load = signals::load_sample(inputs);
        let until = load.zip(inputs.sample(&AMBIENT)).map(|(load, air)| load.until.min(air.until));
        let duty = model.and_then(|model| readings.duty(self.nameplate(), model.stage));
        let is_fresh =
            |input| inputs.sample(input).is_some_and(|sample| sample.time == context.now);
        Observation {
            time: context.now,
            duty: duty.filter(|_| readings.in_service).zip(until),
            top_oil: readings.top_oil.filter(|_| is_fresh(&TOP_OIL)),
            hot_spot: readings.hot_spot.filter(|_| is_fresh(&HOT_SPOT)),
        }
    }

    /// As measured, for its tap changer.
    pub(crate) fn load_and_top_oil(&self, context: Context) -> (Option<Ratio>, Option<Celsius>) {
        // Its inputs stand at its own last reading, which may be long ago.
        let holds = |sample: Option<&Sample>| sample.is_some_and(|it| it.until >= context.now);
        let readings = self.readings(context, context.now);
        (
            readings.load.filter(|_| holds(signals::load_sample(context.inputs))),
            readings.top_oil.filter(|_| holds(context.inputs.sample(&TOP_OIL))),
        )
    }

    pub fn rated_current(&self) -> Option<Amperes> {
        self.nameplate().rated.current
    }

    fn nameplate(&self) -> &Nameplate {
        &self.settings.nameplate
    }

    fn readings(&self, context: Context, time: Timestamp) -> Readings {
        Readings::gather(context.inputs, self.nameplate(), context.events.in_service(time))
    }

    fn diagnostic_inputs<'a>(&'a self, context: Context<'a>) -> DiagnosticInputs<'a> {
        DiagnosticInputs::new(
            context,
            self.nameplate(),
            self.readings(context, context.now),
            &self.heat,
        )
    }
}

impl Diagnostics {
    /// What can change within seconds.
    fn judge_temperatures(
        &self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        settings.loading.judge(inputs, conditions);
        self.moisture.judge_bubbling(inputs, &settings.moisture, conditions);
    }

    fn judge_thermometers(
        &self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let oil_alone_is_hot = self.cooling.blames_thermometer(inputs);
        self.thermometers.judge(inputs, oil_alone_is_hot, &settings.thermometers, conditions);
    }

    fn surroundings(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Surroundings {
        Surroundings {
            water: self.moisture.paper_water(inputs, &settings.moisture),
            in_air: self.gases.oxygen(&settings.gas) == Some(Oxygen::High),
        }
    }
}

impl Asset for Transformer {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        let start = context.now - span;
        let readings = self.readings(context, start);
        let Self { settings, heat, diagnostics, surge, .. } = self;
        let winding_lives = heat.winding_ageing(span, &readings, &settings.nameplate);
        let life = heat.advance(span, &readings, &settings.nameplate);
        let ends_a_step = context.now >= start.next_multiple(STEP);
        if ends_a_step {
            heat.switch_fans(&settings.nameplate);
        }
        let inputs = DiagnosticInputs::new(context, &settings.nameplate, readings, heat);
        if let Some(life) = life {
            diagnostics.insulation.add(span, life, &inputs, &settings.insulation);
        }
        if let Some(lives) = winding_lives {
            diagnostics.windings.add(span, lives, &inputs);
        }
        diagnostics.judge_temperatures(&inputs, settings, conditions);
        if ends_a_step {
            let load = readings.load.filter(|_| readings.in_service);
            diagnostics.last_day.note(context.now, load, readings.ambient);
            let surroundings = diagnostics.surroundings(&inputs, settings);
            diagnostics.insulation.step(&inputs, surroundings, &settings.insulation);
            diagnostics.cooling.step(&inputs, &settings.cooling);
            diagnostics.tank.step(&inputs, &settings.tank);
        }
        surge.advance(span, context);
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        let readings = self.readings(context, context.now);
        let Self { settings, heat, diagnostics, .. } = self;
        heat.take_in(&readings, &settings.nameplate);
        let inputs = DiagnosticInputs::new(context, &settings.nameplate, readings, heat);
        if inputs.temperatures.is_some() {
            diagnostics.insulation.see(context.now);
        }
        let mut has_oil_sample = false;
        for sample in samples {
            let (channel, Some(value)) = (&sample.channel, sample.value) else { continue };
            has_oil_sample |= channel.quantity.sampled;
            if channel.is(&PRESSURE) {
                diagnostics.tank.observe_pressure(
                    Kilopascals(value),
                    &inputs,
                    &settings.tank,
                    conditions,
                );
            } else if channel.is(&TOP_OIL) {
                diagnostics.cooling.compare(&inputs);
                if diagnostics.thermometers.observe(
                    sample.time,
                    Celsius(value),
                    &inputs,
                    &settings.thermometers,
                ) {
                    diagnostics.judge_thermometers(&inputs, settings, conditions);
                }
            }
        }
        if has_oil_sample {
            diagnostics.gases.observe(samples, &inputs, &settings.gas, conditions);
            diagnostics.moisture.update(&inputs, &settings.moisture, conditions);
        }
        diagnostics.judge_temperatures(&inputs, settings, conditions);
    }

    fn is_laboratory_result(&self, quantity: &Quantity, origin: Origin) -> bool {
        let is_of_oil = quantity.sampled && signals::SIGNALS.contains(&quantity);
        is_of_oil && origin == Origin::Laboratory || *quantity == signals::FURFURAL.spec
    }

    fn note_impossible(&mut self, channel: &Channel, time: Timestamp, value: f64) {
        if channel.is(&TOP_OIL) {
            self.diagnostics.thermometers.note_impossible(time, Celsius(value));
        }
    }

    fn shift(&mut self, by: Span) {
        self.surge.shift(by);
        let Diagnostics {
            cooling,
            thermometers,
            insulation,
            gases,
            moisture,
            tank,
            windings,
            last_day,
        } = &mut self.diagnostics;
        cooling.shift(by);
        thermometers.shift(by);
        insulation.shift(by);
        gases.shift(by);
        moisture.shift(by);
        tank.shift(by);
        windings.shift(by);
        last_day.shift(by);
    }

    fn connect(&mut self, name: &str, table: &Table, peers: Peers) -> Vec<usize> {
        self.surge.connect(name, table, peers)
    }

    fn observe_strokes(&mut self, strokes: &[LocatedStroke], peers: Peers, context: Context) {
        self.surge.observe_strokes(strokes, peers, context);
    }

    fn follows_peers(&self) -> bool {
        self.surge.follows_peers()
    }

    /// It comes once a step and before a report, so this is also where events take effect.
    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        let readings = self.readings(context, context.now);
        let Self { settings, heat, diagnostics, air, surge } = self;
        *air = AirForecast::of_site(peers);
        let inputs = DiagnosticInputs::new(context, &settings.nameplate, readings, heat);
        diagnostics.gases.follow(&inputs, &settings.gas, conditions);
        diagnostics.moisture.update(&inputs, &settings.moisture, conditions);
        let misread = diagnostics.thermometers.is_frozen(&settings.thermometers)
            || diagnostics.cooling.blames_thermometer(&inputs);
        diagnostics.cooling.judge(&inputs, misread, &settings.cooling, conditions);
        diagnostics.judge_thermometers(&inputs, settings, conditions);
        diagnostics.tank.judge(&inputs, &settings.tank, conditions);
        diagnostics.insulation.judge(&inputs, &settings.insulation, conditions);
        settings.loading.judge(&inputs, conditions);
        settings.loading.judge_meaning(&inputs, conditions);
        surge.link(peers, context, conditions);
    }

    fn events_changed(&mut self, context: Context, _conditions: &mut Conditions) {
        self.surge.events_changed(context);
    }

    fn report(&self, context: Context, report: &mut Report) {
        let Self { settings, diagnostics, .. } = self;
        let model = self.thermal_model(context);
        let TransformerModel { inputs, capability, .. } = &model;
        settings.loading.report(inputs, report);
        diagnostics.cooling.report(inputs, &settings.cooling, report);
        capability.report(inputs, report);
        if self.air.is_some() {
            day_ahead::report(&model, capability.continuous_rating(inputs), context.now, report);
        }
        diagnostics.windings.report(inputs, capability, report);
        let surroundings = diagnostics.surroundings(inputs, settings);
        diagnostics.insulation.report(inputs, surroundings, &settings.insulation, report);
        diagnostics.gases.report(inputs, &settings.gas, report);
        diagnostics.moisture.report(inputs, &settings.moisture, report);
        diagnostics.tank.report(inputs, &settings.tank, report);
        through_faults::report(context, self.rated_current(), settings.impedance, report);
        self.surge.report(context, report);
    }

    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.valid().map(|sample| &sample.channel).any(|channel| {
            signals::gives_load(channel) || channel.is(&TOP_OIL) || channel.is(&HOT_SPOT)
        })
    }

    fn hazard(&self, context: Context) -> Option<Hazard> {
        let thermal = self
            .diagnostics
            .insulation
            .hazard(&self.diagnostic_inputs(context), &self.settings.insulation)?;
        Some(Hazard { lightning: self.surge.failure_rate().unwrap_or_default(), ..thermal })
    }

    fn takes_amounts(&self, kind: EventKind) -> bool {
        kind == EventKind::ThroughFault && self.rated_current().is_some()
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.insulation.base_rate
    }

    fn insulation(&self, context: Context) -> Option<life::Insulation> {
        self.diagnostics
            .insulation
            .used(&self.diagnostic_inputs(context), &self.settings.insulation)
    }

    fn lacks_for(&self, quantity: &Quantity) -> Option<&'static str> {
        let lacks =
            |figure: fn(&Rated) -> Option<f64>| self.nameplate().highest_rated(figure).is_none();
        if *quantity == CURRENT.spec && lacks(|rated| Some(rated.current?.0)) {
            Some("set `rated_current_a`")
        } else if FLOW.is_power(quantity) && lacks(|rated| Some(rated.power?.0)) {
            Some("set `rated_power_mva`")
        } else {
            None
        }
    }

    fn most_possible(&self, quantity: &Quantity) -> Option<f64> {
        Some(self.nameplate().highest_rated(|rated| FLOW.rated(quantity, rated))? * MOST_LOAD.0)
    }

    fn study_due(&self) -> Option<Study> {
        self.surge.study_due()
    }

    fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        self.surge.study_done(result, now);
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(Saved {
            heat: self.heat.clone(),
            diagnostics: self.diagnostics.clone(),
            surge: self.surge.save()?,
        })
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        let saved: Saved = serde_json::from_value(state)?;
        self.heat = saved.heat;
        self.diagnostics = saved.diagnostics;
        self.surge.restore(saved.surge)
    }
}
