//! The cable: a circuit of three single-core cables, or one three-core cable.

mod datasheet;
mod declarations;
mod diagnosis;
mod forecast;
mod report;
mod settings;
#[cfg(test)]
mod tests;
mod wear;

use std::sync::Arc;

use declarations::*;
use engine::asset::condition::Conditions;
use engine::asset::event::EventKind;
use engine::asset::inputs::Inputs;
use engine::asset::output::Report;
use engine::asset::signal::{Quantity, Sample};
use engine::asset::tracked::STEP;
use engine::asset::{Asset, Context, Hazard, Kind, Peers, life};
use model::cable::circuit::DESTRUCTION;
use model::cable::transient::{Boundary, Duty, Heat, Step};
use model::ledger::Ledger;
use model::memo::Memo;
use model::time::{Span, Timestamp};
use model::units::{Amperes, Celsius, Kelvin, PerYear, Ratio, Seconds};
use serde::{Deserialize, Serialize};
pub use settings::Settings;

use crate::flow::Flow;
use crate::forecast::{AirForecast, LastDay, day_ahead};
use crate::weather::{AMBIENT, SOIL};

pub static KIND: Kind = Kind {
    name: "cable",
    symbol: "M20 0v8M13 8h14l-7 10zM20 18v4l-7 10h14l-7-10M20 32v8",
    single: None,
    signals: &[SIGNALS, &[&AMBIENT.spec]],
    weather: &[&AMBIENT.spec, &SOIL.spec],
    outputs: &[OUTPUTS, day_ahead::OUTPUTS],
    conditions: &[CONDITIONS],
    wear: Some(&wear::DEFAULTS),
    read: |table, setup| {
        let settings = Arc::new(Settings::read(table, setup)?);
        Some(Box::new(Cable {
            settings,
            state: CableState::default(),
            step: Memo::default(),
            air: None,
        }))
    },
};

/// Short against the fastest change of a conductor's temperature, so that ageing is summed well.
const LONGEST_STEP: Span = Span::seconds(150);
/// The time over which the current is averaged, to stand in for it through a gap.
const USUAL_OVER: Span = Span::days(2);
/// A current of more than this many ratings is a fault's or a sensor's, and not a load.
const MOST_RATINGS: f64 = 5.0;
/// A cable that carries this share of its rating is energised, whatever the events say.
const EVIDENTLY_LIVE: f64 = 0.05;
/// No soil conducts so well that the surface shows less than this share of its modelled rise.
const LOOSE_SENSOR: f64 = 0.25;
/// Soil that has dried out resists heat at most this many times as much as moist soil.
const DRIEST_SOIL: f64 = 3.0;
/// A hot surface is compared with a modelled rise of at least this.
const LEAST_TELLING_RISE: Kelvin = Kelvin(10.0);

#[derive(Clone)]
pub struct Cable {
    settings: Arc<Settings>,
    state: CableState,
    step: Memo<Seconds, Step>,
    /// The weather's, as of the last link.
    air: Option<AirForecast>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct CableState {
    /// Absent until the first current has held for a while.
    heat: Option<Arc<Heat>>,
    /// In A², over about [`USUAL_OVER`].
    mean_square_current: f64,
    /// In seconds at the greatest conductor temperature.
    loss_of_life: Ledger,
    wear: Seconds,
    first_observed: Option<Timestamp>,
    #[serde(default)]
    last_day: LastDay,
}

/// The cable at a moment when its current is known.
struct Present {
    duty: Duty,
    heat: Arc<Heat>,
}

impl Settings {
    fn ageing_rate(&self, conductor: Celsius) -> Ratio {
        self.insulation.law.factor(Celsius(conductor.0.min(DESTRUCTION.0)))
    }

    fn wear_pace(&self, conductor: Celsius, duty: Duty) -> Ratio {
        let reliability = &self.reliability;
        let pace =
            reliability.law.factor(Celsius(conductor.0.min(DESTRUCTION.0))) / reliability.typical;
        Ratio(if duty.energised { pace } else { 0.0 })
    }
}

impl Cable {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// With the name of its source.
    fn measured_ambient(&self, inputs: &Inputs) -> Option<(Celsius, &'static str)> {
        let ambient = inputs.sample(&AMBIENT);
        match ambient.map(|sample| sample.from_weather) {
            Some(false) => Some((Celsius(ambient?.value?), "its own ambient")),
            _ if self.settings.buried => Some((inputs.get(&SOIL)?, "the soil")),
            _ => Some((Celsius(ambient?.value?), "the air")),
        }
    }

    /// Measured, or else assumed.
    fn ambient(&self, inputs: &Inputs) -> Celsius {
        self.measured_ambient(inputs).map_or(self.settings.ambient, |(ambient, _)| ambient)
    }

    fn flow(&self, inputs: &Inputs) -> Flow {
        let mut flow = Flow::default();
        for sample in inputs.valid() {
            sample.value.map(|value| flow.take(&FLOW, &sample.channel, value));
        }
        flow
    }

    fn present(&self, context: Context) -> Option<Present> {
        let Settings { ladder, rated, rated_current, power_factor, .. } = &*self.settings;
        let inputs = context.inputs;
        let in_service = context.events.in_service(context.now);
        let load = self.flow(inputs).load(rated, *power_factor);
        let current = *rated_current * load.or((!in_service).then_some(Ratio(0.0)))?.0;
        let ambient = self.measured_ambient(inputs).map(|(ambient, _)| ambient);
        let mut duty = Duty {
            current,
            energised: in_service || current > self.settings.rated_current * EVIDENTLY_LIVE,
            boundary: Boundary::Ambient(ambient.unwrap_or(self.settings.ambient)),
        };
        let heat = |duty| self.state.heat.clone().unwrap_or_else(|| ladder.steady(duty).into());
        if let Some(surface) = inputs.get(&SURFACE)
            && ambient.is_none_or(|ambient| self.is_credible(surface - ambient, &heat(duty)))
        {
            duty.boundary = Boundary::Surface(surface);
        }
        Some(Present { duty, heat: heat(duty) })
    }

    /// A surface sensor that is false or has come loose must not make the cable look cool.
    fn is_credible(&self, rise: Kelvin, heat: &Heat) -> bool {
        let Settings { ladder, limits, .. } = &*self.settings;
        let modelled = ladder.surface_rise(heat);
        let is_loose = rise < modelled * LOOSE_SENSOR
            && limits.cool_surface.crossed(modelled - rise, None).is_some();
        !is_loose && limits.below_ambient.crossed(rise * -1.0, None).is_none()
    }

    fn conductor(&self, present: &Present) -> Celsius {
        self.settings.ladder.conductor(&present.heat, present.duty.boundary)
    }

    /// The current that it could carry for ever in the present surroundings.
    ///
    /// A hot surface may come from another source of heat, which stays the same at any load, or
    /// from dry soil, whose effect grows with the losses. The worse of the two counts.
    fn steady_rating(&self, present: &Present, inputs: &Inputs) -> Amperes {
        let ladder = &self.settings.ladder;
        let ambient = ladder.effective_ambient(&present.heat, present.duty.boundary);
        let beside_heat = ladder.circuit.rating(ambient);
        let in_dry_soil = self.soil_factor(present, inputs).map(|factor| {
            ladder.circuit.with_surroundings_times(factor).rating(self.ambient(inputs))
        });
        in_dry_soil.filter(|&rating| rating < beside_heat).unwrap_or(beside_heat)
    }

    /// How many times the surroundings' resistance would explain a surface that is plainly too hot.
    fn soil_factor(&self, present: &Present, inputs: &Inputs) -> Option<f64> {
        let Boundary::Surface(_) = present.duty.boundary else { return None };
        let excess = self.surface_excess(present, inputs)?;
        self.settings.limits.hot_surface.crossed(excess, None)?;
        let rise = self.settings.ladder.surface_rise(&present.heat).0.max(LEAST_TELLING_RISE.0);
        Some((1.0 + excess.0 / rise).min(DRIEST_SOIL))
    }

    fn loading(&self, present: &Present, inputs: &Inputs) -> Ratio {
        Ratio(present.duty.current.0 / self.steady_rating(present, inputs).0.max(1.0))
    }

    fn surface_excess(&self, present: &Present, inputs: &Inputs) -> Option<Kelvin> {
        let modelled =
            self.measured_ambient(inputs)?.0 + self.settings.ladder.surface_rise(&present.heat);
        Some(inputs.get(&SURFACE)? - modelled)
    }

    /// The stated past belongs to the cable that was there when monitoring began.
    fn stated_past(&self, context: Context) -> Option<Span> {
        let replaced = context.events.last(&[EventKind::Replacement]);
        let is_new =
            replaced.zip(self.state.first_observed).is_some_and(|(born, first)| born > first);
        self.settings.insulation.past_ageing.filter(|_| !is_new).map(Span::from)
    }

    fn loss_of_life(&self, context: Context) -> Seconds {
        let past = self.stated_past(context).unwrap_or_default();
        Seconds(past.as_seconds() + self.state.loss_of_life.since(context.born))
    }

    /// The time in service before the first reading, unless its ageing is stated.
    fn time_before_monitoring(&self, context: Context) -> Span {
        let first = self.state.first_observed.unwrap_or(context.now);
        let born = context.born.filter(|&born| born < first && self.stated_past(context).is_none());
        born.map_or(Span::ZERO, |born| context.events.time_in_service(born, first))
    }

    /// Absent while nothing is known of its age or its load.
    fn life_used(&self, context: Context) -> Option<Ratio> {
        let insulation = &self.settings.insulation;
        let is_known =
            self.state.heat.is_some() || insulation.past_ageing.is_some() || context.born.is_some();
        let before = self.time_before_monitoring(context).as_seconds() * insulation.typical_rate.0;
        let life = Span::from(insulation.life).as_seconds();
        is_known.then(|| Ratio((self.loss_of_life(context).0 + before) / life))
    }

    /// The first reading is taken to have held for ever, unless no cable would have survived that.
    /// Returns the heat, and the current that it comes from.
    fn first_heat(&self, duty: Duty) -> (Heat, Amperes) {
        let ladder = &self.settings.ladder;
        let heat = ladder.steady(duty);
        if ladder.conductor(&heat, duty.boundary) <= DESTRUCTION {
            return (heat, duty.current);
        }
        let current = self.settings.rated_current;
        (ladder.steady(Duty { current, ..duty }), current)
    }

    fn start(&mut self, duty: Duty, time: Timestamp) {
        let (heat, past_current) = self.first_heat(duty);
        self.state.heat = Some(heat.into());
        self.state.mean_square_current = past_current.0.powi(2);
        self.state.first_observed = Some(time);
    }

    fn run(&mut self, duty: Duty, span: Span, now: Timestamp) {
        let Self { settings, state, step, .. } = self;
        let Some(heat) = state.heat.as_mut().map(Arc::make_mut) else { return };
        let steps = (span / LONGEST_STEP).ceil().clamp(1.0, 16.0);
        let length = Seconds(span.as_seconds() / steps);
        let step = step.get(length, |&length| settings.ladder.step(length));
        let mut ageing = 0.0;
        for _ in 0..steps as usize {
            let [start, end] = settings.ladder.advance(heat, duty, step);
            let middle = Celsius(start.0.midpoint(end.0));
            ageing += settings.ageing_rate(middle).0 * length.0;
            state.wear += length * settings.wear_pace(middle, duty).0;
        }
        state.loss_of_life.add(now, span, if duty.energised { ageing } else { 0.0 });
        let weight = -(-(span / USUAL_OVER)).exp_m1();
        state.mean_square_current += weight * (duty.current.0.powi(2) - state.mean_square_current);
    }

    /// The soil remembers for weeks, so through a gap it is taken to be heated as usual, though by
    /// no more than the rating. Nothing is reported or counted from that.
    fn bridge(&mut self, span: Span) {
        let current =
            Amperes(self.state.mean_square_current.sqrt().min(self.settings.rated_current.0));
        let duty =
            Duty { current, energised: true, boundary: Boundary::Ambient(self.settings.ambient) };
        if let Some(heat) = self.state.heat.as_mut().map(Arc::make_mut) {
            let ladder = &self.settings.ladder;
            ladder.advance(heat, duty, &ladder.step(Seconds(span.as_seconds())));
        }
    }
}

impl Asset for Cable {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        let duty = self.present(context).map(|present| present.duty);
        if context.now >= (context.now - span).next_multiple(STEP) {
            let carrying = duty.filter(|duty| duty.energised);
            let load = carrying.map(|duty| Ratio(duty.current / self.settings.rated_current));
            let air = self.measured_ambient(context.inputs).filter(|_| !self.settings.buried);
            self.state.last_day.note(context.now, load, air.map(|(air, _)| air));
        }
        let Some(duty) = duty else {
            self.bridge(span);
            return self.judge_load(None, context, conditions);
        };
        if self.state.heat.is_none() {
            self.start(duty, context.now - span);
        }
        self.run(duty, span, context.now);
        let present = self.state.heat.clone().map(|heat| Present { duty, heat });
        self.judge_load(present.as_ref(), context, conditions);
    }

    fn observe(&mut self, _samples: &[Sample], context: Context, conditions: &mut Conditions) {
        self.judge_load(self.present(context).as_ref(), context, conditions);
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        self.air = AirForecast::of_site(peers);
        self.judge_slow(context, conditions);
    }

    fn events_changed(&mut self, context: Context, conditions: &mut Conditions) {
        if let Some(born) = context.born.filter(|&born| born <= context.now) {
            self.state.loss_of_life.pin(born);
        }
        self.judge_slow(context, conditions);
    }

    fn shift(&mut self, by: Span) {
        self.state.loss_of_life.shift(by);
        self.state.last_day.shift(by);
        self.state.first_observed = self.state.first_observed.map(|time| time + by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.fill(context, report);
    }

    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.valid().any(|sample| FLOW.gives_load(&sample.channel))
    }

    fn hazard(&self, context: Context) -> Option<Hazard> {
        let present = self.present(context)?;
        let conductor = self.conductor(&present);
        let ageing = self.settings.ageing_rate(conductor) / self.settings.insulation.typical_rate;
        Some(Hazard {
            rate: self.settings.failure_rate(conductor),
            wear_pace: self.settings.wear_pace(conductor, present.duty),
            wear: self.state.wear,
            insulation_pace: Ratio(if present.duty.energised { ageing } else { 0.0 }),
            ..Hazard::default()
        })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.reliability.rate * self.settings.reliability.typical.0
    }

    fn insulation(&self, context: Context) -> Option<life::Insulation> {
        let insulation = &self.settings.insulation;
        let typical_life = insulation.life / insulation.typical_rate.0;
        Some(life::Insulation { used: self.life_used(context)?, typical_life })
    }

    fn most_possible(&self, quantity: &Quantity) -> Option<f64> {
        Some((FLOW.rated(quantity, &self.settings.rated)? * MOST_RATINGS).ceil())
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        self.state = serde_json::from_value(state)?;
        Ok(())
    }
}
