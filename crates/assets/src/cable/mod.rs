//! The cable: a circuit of three single-core cables, or one three-core cable.

mod datasheet;
mod declarations;
mod diagnosis;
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
use engine::asset::{Asset, Context, Hazard, Kind, Peers};
use model::cable::circuit::DESTRUCTION;
use model::cable::transient::{Boundary, Duty, Heat, Step};
use model::ledger::Ledger;
use model::memo::Memo;
use model::time::{Span, Timestamp};
use model::units::{Amperes, Celsius, Kelvin, PerYear, Ratio, Seconds};
use serde::{Deserialize, Serialize};
pub use settings::Settings;

use crate::weather::{AMBIENT, SOIL};

pub static KIND: Kind = Kind {
    name: "cable",
    symbol: "M20 0v8M13 8h14l-7 10zM20 18v4l-7 10h14l-7-10M20 32v8",
    single: None,
    signals: &[SIGNALS, &[&AMBIENT.spec]],
    weather: &[&AMBIENT.spec, &SOIL.spec],
    outputs: &[OUTPUTS],
    conditions: &[CONDITIONS],
    wear: Some(&wear::DEFAULTS),
    read: |table, setup| {
        let settings = Arc::new(Settings::read(table, setup)?);
        Some(Box::new(Cable { settings, state: State::default(), step: Memo::default() }))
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

#[derive(Clone)]
pub struct Cable {
    settings: Arc<Settings>,
    state: State,
    step: Memo<Seconds, Step>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    /// Absent until the first current has held for a while.
    heat: Option<Heat>,
    /// In A², over about [`USUAL_OVER`].
    mean_square_current: f64,
    /// In seconds at the greatest conductor temperature.
    loss_of_life: Ledger,
    wear: Seconds,
    first_observed: Option<Timestamp>,
}

/// The cable at a moment when its current is known.
struct Present {
    duty: Duty,
    heat: Heat,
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

    fn rated_current(&self) -> Amperes {
        self.settings.ladder.circuit.rating(self.settings.ambient)
    }

    fn present(&self, context: Context) -> Option<Present> {
        let (inputs, ladder) = (context.inputs, &self.settings.ladder);
        let in_service = context.events.in_service(context.now);
        let current = inputs.get(&CURRENT).or((!in_service).then_some(Amperes(0.0)))?;
        let ambient = self.measured_ambient(inputs).map(|(ambient, _)| ambient);
        let mut duty = Duty {
            current: Amperes(current.0.max(0.0)),
            energised: in_service || current > self.rated_current() * EVIDENTLY_LIVE,
            boundary: Boundary::Ambient(ambient.unwrap_or(self.settings.ambient)),
        };
        let heat = |duty| self.state.heat.unwrap_or_else(|| ladder.steady(duty));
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

    fn continuous_rating(&self, present: &Present) -> Amperes {
        let ladder = &self.settings.ladder;
        ladder.circuit.rating(ladder.effective_ambient(&present.heat, present.duty.boundary))
    }

    fn loading(&self, present: &Present) -> Ratio {
        Ratio(present.duty.current.0 / self.continuous_rating(present).0.max(1.0))
    }

    fn surface_excess(&self, present: &Present, inputs: &Inputs) -> Option<Kelvin> {
        let modelled =
            self.measured_ambient(inputs)?.0 + self.settings.ladder.surface_rise(&present.heat);
        Some(inputs.get(&SURFACE)? - modelled)
    }

    fn ageing_rate(&self, conductor: Celsius) -> Ratio {
        self.settings.insulation.law.factor(Celsius(conductor.0.min(DESTRUCTION.0)))
    }

    fn wear_pace(&self, conductor: Celsius, duty: Duty) -> Ratio {
        let reliability = &self.settings.reliability;
        let pace =
            reliability.law.factor(Celsius(conductor.0.min(DESTRUCTION.0))) / reliability.typical;
        Ratio(if duty.energised { pace } else { 0.0 })
    }

    fn loss_of_life(&self, context: Context) -> Seconds {
        // The stated past belongs to the cable that was there when monitoring began.
        let replaced = context.events.last(&[EventKind::Replacement]);
        let is_new =
            replaced.zip(self.state.first_observed).is_some_and(|(born, first)| born > first);
        let prior = if is_new { Span::ZERO } else { self.settings.insulation.past_ageing.into() };
        Seconds(prior.as_seconds() + self.state.loss_of_life.since(context.born))
    }

    fn life_used(&self, context: Context) -> Ratio {
        Ratio(self.loss_of_life(context).0 / Span::from(self.settings.insulation.life).as_seconds())
    }

    /// The first reading is taken to have held for ever, unless no cable would have survived that.
    fn start(&mut self, present: &mut Present, time: Timestamp) {
        let mut past = present.duty;
        if self.conductor(present) > DESTRUCTION {
            past.current = self.rated_current();
            present.heat = self.settings.ladder.steady(past);
        }
        self.state.mean_square_current = past.current.0.powi(2);
        self.state.first_observed = Some(time);
    }

    fn run(&mut self, Present { duty, mut heat }: Present, span: Span, now: Timestamp) {
        let steps = (span / LONGEST_STEP).ceil().clamp(1.0, 16.0);
        let length = Seconds(span.as_seconds() / steps);
        let step = *self.step.get(length, |&length| self.settings.ladder.step(length));
        let mut ageing = 0.0;
        for _ in 0..steps as usize {
            let [start, end] = self.settings.ladder.advance(&mut heat, duty, &step);
            let middle = Celsius(start.0.midpoint(end.0));
            ageing += self.ageing_rate(middle).0 * length.0;
            self.state.wear += length * self.wear_pace(middle, duty).0;
        }
        let state = &mut self.state;
        state.loss_of_life.add(now, span, if duty.energised { ageing } else { 0.0 });
        let weight = -(-(span / USUAL_OVER)).exp_m1();
        state.mean_square_current += weight * (duty.current.0.powi(2) - state.mean_square_current);
        state.heat = Some(heat);
    }

    /// The soil remembers for weeks, so through a gap it is taken to be heated as usual, though by
    /// no more than the rating. Nothing is reported or counted from that.
    fn bridge(&mut self, span: Span) {
        let current = Amperes(self.state.mean_square_current.sqrt().min(self.rated_current().0));
        let duty =
            Duty { current, energised: true, boundary: Boundary::Ambient(self.settings.ambient) };
        if let Some(heat) = &mut self.state.heat {
            let ladder = &self.settings.ladder;
            ladder.advance(heat, duty, &ladder.step(Seconds(span.as_seconds())));
        }
    }
}

impl Asset for Cable {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        let Some(mut present) = self.present(context) else {
            self.bridge(span);
            return self.judge_load(None, context, conditions);
        };
        if self.state.heat.is_none() {
            self.start(&mut present, context.now - span);
        }
        let duty = present.duty;
        self.run(present, span, context.now);
        let present = self.state.heat.map(|heat| Present { duty, heat });
        self.judge_load(present.as_ref(), context, conditions);
    }

    fn observe(&mut self, _samples: &[Sample], context: Context, conditions: &mut Conditions) {
        self.judge_load(self.present(context).as_ref(), context, conditions);
    }

    fn link(&mut self, _peers: Peers, context: Context, conditions: &mut Conditions) {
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
        self.state.first_observed = self.state.first_observed.map(|time| time + by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.fill(context, report);
    }

    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.sample(&CURRENT).is_some()
    }

    fn hazard(&self, context: Context) -> Option<Hazard> {
        let present = self.present(context)?;
        let conductor = self.conductor(&present);
        Some(Hazard {
            rate: self.settings.failure_rate(conductor),
            wear_pace: self.wear_pace(conductor, present.duty),
            wear: self.state.wear,
            ..Hazard::default()
        })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.reliability.rate * self.settings.reliability.typical.0
    }

    fn most_possible(&self, quantity: &Quantity) -> Option<f64> {
        (*quantity == CURRENT.spec).then(|| (self.rated_current().0 * MOST_RATINGS).ceil())
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        self.state = serde_json::from_value(state)?;
        Ok(())
    }
}
