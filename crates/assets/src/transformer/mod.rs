//! The transformer.
//!
//! [`heat`] turns the readings into temperatures. Each diagnostic then sees one [`Moment`], and
//! keeps its own settings, outputs, conditions and state. Temperatures and ageing follow every
//! reading; the slow diagnostics move on the fixed grid.

mod cooling;
mod gas;
mod heat;
mod insulation;
mod learnt;
mod loading;
mod moisture;
mod moment;
mod nameplate;
mod ratings;
mod readings;
mod signals;
mod tank;
#[cfg(test)]
mod tests;
mod thermometers;
mod wear;

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::inputs::Inputs;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::signal::{Channel, Quantity, Sample};
use engine::asset::tracked::STEP;
use engine::asset::{Asset, Context, Hazard, Kind, Peers, Setup, Study, StudyResult, life};
use model::gas::Oxygen;
use model::time::{Span, Timestamp};
use model::transformer::fit::Observation;
use model::transformer::thermal::Constants;
use model::units::{Celsius, Kilopascals, PerYear};
use serde::{Deserialize, Serialize};

use self::cooling::Cooling;
use self::gas::Gases;
use self::heat::Heat;
use self::insulation::{Insulation, Surroundings};
use self::loading::Loading;
use self::moisture::Moisture;
use self::moment::Moment;
use self::nameplate::Nameplate;
use self::ratings::Ratings;
use self::readings::Readings;
use self::signals::{CURRENT, HOT_SPOT, LOAD, MOST_LOAD, PRESSURE, TOP_OIL};
use self::tank::Tank;
use self::thermometers::Thermometers;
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
        insulation::OUTPUTS,
        gas::OUTPUTS,
        moisture::OUTPUTS,
        tank::OUTPUTS,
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
    ],
    wear: Some(&wear::DEFAULTS),
    read,
};

#[derive(Clone)]
pub struct Transformer {
    settings: Arc<Settings>,
    heat: Heat,
    diagnostics: Diagnostics,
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
}

#[derive(Serialize, Deserialize)]
struct Saved {
    heat: Heat,
    diagnostics: Diagnostics,
    surge: serde_json::Value,
}

fn read(table: &Table, setup: &Setup) -> Option<Box<dyn Asset>> {
    let nameplate = Nameplate::read(table, setup.commissioned);
    let settings = Arc::new(Settings {
        insulation: insulation::Settings::read(table, nameplate.paper),
        ratings: Ratings::read(table, nameplate.size),
        loading: Loading::read(table, nameplate.size),
        cooling: cooling::Settings::read(table),
        thermometers: thermometers::Settings::read(table),
        gas: gas::Settings::read(table),
        moisture: moisture::Settings::read(table),
        tank: tank::Settings::read(table),
        nameplate,
    });
    let (heat, diagnostics) = Default::default();
    Some(Box::new(Transformer { settings, heat, diagnostics, surge: Surge::read(table, setup)? }))
}

impl Transformer {
    pub fn constants(&self) -> Constants {
        self.nameplate().constants
    }

    /// What a fit of the constants can use of this moment.
    pub fn observation(&self, context: Context) -> Observation {
        let (Moment { readings, model, .. }, inputs) = (self.moment(context), context.inputs);
        let load = inputs.sample(&LOAD).or(inputs.sample(&CURRENT));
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

    fn nameplate(&self) -> &Nameplate {
        &self.settings.nameplate
    }

    fn readings(&self, context: Context, time: Timestamp) -> Readings {
        Readings::gather(context.inputs, self.nameplate(), context.events.in_service(time))
    }

    fn moment<'a>(&'a self, context: Context<'a>) -> Moment<'a> {
        Moment::new(context, self.nameplate(), self.readings(context, context.now), &self.heat)
    }
}

impl Diagnostics {
    /// What can change within seconds.
    fn judge_temperatures(
        &self,
        moment: &Moment,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        settings.loading.judge(moment, conditions);
        self.moisture.judge_bubbling(moment, &settings.moisture, conditions);
    }

    fn judge_thermometers(
        &self,
        moment: &Moment,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let oil_alone_is_hot = self.cooling.blames_thermometer(moment);
        self.thermometers.judge(moment, oil_alone_is_hot, &settings.thermometers, conditions);
    }

    fn surroundings(&self, moment: &Moment, settings: &Settings) -> Surroundings {
        Surroundings {
            water: self.moisture.paper_water(moment, &settings.moisture),
            in_air: self.gases.oxygen(&settings.gas) == Some(Oxygen::High),
        }
    }
}

impl Asset for Transformer {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        let (start, readings) = (context.now - span, self.readings(context, context.now - span));
        let Self { settings, heat, diagnostics, surge } = self;
        let life = heat.advance(span, &readings, &settings.nameplate);
        let ends_a_step = context.now >= start.next_multiple(STEP);
        if ends_a_step {
            heat.switch_fans(&settings.nameplate);
        }
        let moment = Moment::new(context, &settings.nameplate, readings, heat);
        if let Some(life) = life {
            diagnostics.insulation.add(span, life, &moment, &settings.insulation);
        }
        diagnostics.judge_temperatures(&moment, settings, conditions);
        if ends_a_step {
            let surroundings = diagnostics.surroundings(&moment, settings);
            diagnostics.insulation.step(&moment, surroundings, &settings.insulation);
            diagnostics.cooling.step(&moment, &settings.cooling);
            diagnostics.tank.step(&moment, &settings.tank);
        }
        surge.advance(span, context);
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        let readings = self.readings(context, context.now);
        let Self { settings, heat, diagnostics, .. } = self;
        heat.take_in(&readings, &settings.nameplate);
        let moment = Moment::new(context, &settings.nameplate, readings, heat);
        if moment.temperatures.is_some() {
            diagnostics.insulation.see(context.now);
        }
        let mut has_oil_sample = false;
        for sample in samples {
            let (channel, Some(value)) = (&sample.channel, sample.value) else { continue };
            has_oil_sample |= channel.quantity.sampled;
            if channel.is(&PRESSURE) {
                diagnostics.tank.observe_pressure(
                    Kilopascals(value),
                    &moment,
                    &settings.tank,
                    conditions,
                );
            } else if channel.is(&TOP_OIL) {
                diagnostics.cooling.compare(&moment);
                if diagnostics.thermometers.observe(
                    sample.time,
                    Celsius(value),
                    &moment,
                    &settings.thermometers,
                ) {
                    diagnostics.judge_thermometers(&moment, settings, conditions);
                }
            }
        }
        if has_oil_sample {
            diagnostics.gases.observe(samples, &moment, &settings.gas, conditions);
            diagnostics.moisture.update(&moment, &settings.moisture, conditions);
        }
        diagnostics.judge_temperatures(&moment, settings, conditions);
    }

    fn note_impossible(&mut self, channel: &Channel, time: Timestamp, value: f64) {
        if channel.is(&TOP_OIL) {
            self.diagnostics.thermometers.note_impossible(time, Celsius(value));
        }
    }

    fn shift(&mut self, by: Span) {
        self.surge.shift(by);
        let Diagnostics { cooling, thermometers, insulation, gases, moisture, tank } =
            &mut self.diagnostics;
        cooling.shift(by);
        thermometers.shift(by);
        insulation.shift(by);
        gases.shift(by);
        moisture.shift(by);
        tank.shift(by);
    }

    /// It comes once a step and before a report, so this is also where events take effect.
    fn connect(&mut self, _: &str, _: &Table, _: Peers) -> Vec<usize> {
        self.surge.peers()
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        let readings = self.readings(context, context.now);
        let Self { settings, heat, diagnostics, surge } = self;
        let moment = Moment::new(context, &settings.nameplate, readings, heat);
        diagnostics.gases.follow_events(&moment, &settings.gas, conditions);
        diagnostics.moisture.update(&moment, &settings.moisture, conditions);
        let misread = diagnostics.thermometers.is_frozen(&settings.thermometers)
            || diagnostics.cooling.blames_thermometer(&moment);
        diagnostics.cooling.judge(&moment, misread, &settings.cooling, conditions);
        diagnostics.judge_thermometers(&moment, settings, conditions);
        diagnostics.tank.judge(&moment, &settings.tank, conditions);
        diagnostics.insulation.judge(&moment, &settings.insulation, conditions);
        settings.loading.judge(&moment, conditions);
        surge.link(peers, context);
    }

    fn events_changed(&mut self, context: Context, _conditions: &mut Conditions) {
        self.surge.events_changed(context);
    }

    fn report(&self, context: Context, report: &mut Report) {
        let (Self { settings, diagnostics, .. }, moment) = (self, &self.moment(context));
        settings.loading.report(moment, report);
        diagnostics.cooling.report(moment, &settings.cooling, report);
        let bubbling = diagnostics.moisture.bubbling_point(moment, &settings.moisture);
        settings.ratings.report(moment, diagnostics.cooling.capacity(moment), bubbling, report);
        let surroundings = diagnostics.surroundings(moment, settings);
        diagnostics.insulation.report(moment, surroundings, &settings.insulation, report);
        diagnostics.gases.report(moment, &settings.gas, report);
        diagnostics.moisture.report(moment, &settings.moisture, report);
        diagnostics.tank.report(moment, &settings.tank, report);
        self.surge.report(context, report);
    }

    fn is_observed(&self, inputs: &Inputs) -> bool {
        let telling = [&LOAD.spec, &CURRENT.spec, &TOP_OIL.spec, &HOT_SPOT.spec];
        inputs.valid().any(|sample| telling.contains(&sample.channel.quantity))
    }

    fn hazard(&self, context: Context) -> Option<Hazard> {
        let thermal =
            self.diagnostics.insulation.hazard(&self.moment(context), &self.settings.insulation)?;
        Some(Hazard { lightning: self.surge.failure_rate().unwrap_or_default(), ..thermal })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.insulation.base_rate
    }

    fn insulation(&self, context: Context) -> Option<life::Insulation> {
        self.diagnostics.insulation.used(&self.moment(context), &self.settings.insulation)
    }

    fn lacks_for(&self, quantity: &Quantity) -> Option<&'static str> {
        let unrated = *quantity == CURRENT.spec && self.nameplate().rated_current.is_none();
        unrated.then_some("set `rated_current_a`")
    }

    fn most_possible(&self, quantity: &Quantity) -> Option<f64> {
        let rated = self.nameplate().rated_current.filter(|_| *quantity == CURRENT.spec)?;
        Some(rated.0 * MOST_LOAD.0)
    }

    fn study_due(&self) -> Option<Study> {
        self.surge.study_due()
    }

    fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        self.surge.study_done(result, now);
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        let (heat, diagnostics) = (self.heat.clone(), self.diagnostics.clone());
        serde_json::to_value(Saved { heat, diagnostics, surge: self.surge.save()? })
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        let saved: Saved = serde_json::from_value(state)?;
        (self.heat, self.diagnostics) = (saved.heat, saved.diagnostics);
        self.surge.restore(saved.surge)
    }
}
