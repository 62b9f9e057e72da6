//! Taking in leakage readings: correcting them, or setting them aside.

use engine::asset::event::EventKind;
use engine::asset::inputs::Inputs;
use engine::asset::signal::{Input, Phase, Quantity, Sample};
use model::time::{Span, Timestamp};
use model::units::{Celsius, Measure, Ratio};

use super::declarations::{TEMPERATURE, VOLTAGE};
use super::series::{Frame, Part, Series, Use};
use super::settings::Settings;
use super::{Arrester, Context};
use crate::weather::{AMBIENT, HUMIDITY, RAIN};

/// Voltage, temperature and weather that arrive this soon after a reading belong to it.
const PAIRING: Span = Span::minutes(2);
/// A temperature or a weather station that has been silent for longer is no longer waited for.
const PATIENCE: Span = Span::days(7);
/// The relative voltages over which one exponent can correct a reading.
const CORRECTABLE: std::ops::RangeInclusive<f64> = 0.8..=1.2;

/// The phase's own reading, or else the one that names no phase; for no phase, the highest.
fn of_phase<T: Measure>(inputs: &Inputs, input: &Input<T>, phase: Option<Phase>) -> Option<T> {
    match phase {
        Some(_) => inputs.phase(input, phase).or_else(|| inputs.phase(input, None)),
        None => inputs.get(input),
    }
}

pub fn temperature(inputs: &Inputs, phase: Option<Phase>) -> Option<Celsius> {
    (of_phase(inputs, &TEMPERATURE, phase))
        .or_else(|| inputs.get(&AMBIENT))
        .or_else(|| inputs.get(&TEMPERATURE))
}

/// Whether any of these has had a reading lately.
fn is_awaited(quantities: [&Quantity; 2], context: Context) -> bool {
    let mut held = context.inputs.held().iter();
    held.any(|held| {
        quantities.contains(&held.channel.quantity) && context.now - held.until < PATIENCE
    })
}

impl Settings {
    /// Absent without a rain or humidity reading.
    pub fn is_wetting(&self, inputs: &Inputs) -> Option<bool> {
        let rain = inputs.get(&RAIN).map(|rain| rain >= self.leakage.wet_rain);
        rain.max(inputs.get(&HUMIDITY).map(|humidity| humidity >= self.leakage.wet_humidity))
    }

    pub fn relative_voltage(&self, inputs: &Inputs, phase: Option<Phase>) -> Option<Ratio> {
        let reference = self.reference_voltage?;
        let voltage = of_phase(inputs, &VOLTAGE, phase).or_else(|| inputs.get(&VOLTAGE))?;
        Some(Ratio(voltage / reference))
    }

    /// A stated baseline belongs to the arrester that was there when monitoring began.
    fn frame<'a>(&'a self, context: Context<'a>, first_observed: Option<Timestamp>) -> Frame<'a> {
        let is_original = |_: &_| {
            let replaced = context.events.last(&[EventKind::Replacement]).zip(first_observed);
            replaced.is_none_or(|(born, first)| born <= first)
        };
        Frame {
            context,
            settings: &self.leakage,
            stated_baseline: self.leakage.baseline.filter(is_original),
        }
    }
}

impl Arrester {
    pub(super) fn is_wet(&self, inputs: &Inputs) -> Option<bool> {
        if self.state.drying > Span::ZERO { Some(true) } else { self.settings.is_wetting(inputs) }
    }

    /// How far a phase's leakage exceeds its baseline or a healthy level; at least 1.
    pub(super) fn condition(&self, phase: Phase) -> Ratio {
        let leakage = &self.settings.leakage;
        let healthy = self.settings.reliability.healthy;
        let own =
            self.state.series.iter().filter(|series| series.phase.is_none_or(|own| own == phase));
        let excesses = own.map(|series| {
            let level = series.level().filter(|_| series.is_resistive()).unwrap_or_default();
            let growth = series.growth().unwrap_or_default();
            // Half of the doubt, so that neither summer nor winter misleads by all of it.
            growth.0.max(level / healthy.0) / series.doubt(leakage).sqrt()
        });
        Ratio(excesses.fold(1.0, f64::max))
    }

    fn correct(
        &self,
        part: Part,
        sample: &Sample,
        temperature: Option<Celsius>,
        context: Context,
    ) -> Use {
        let voltage = self.settings.relative_voltage(context.inputs, sample.channel.phase);
        let value = sample.value.unwrap_or_default();
        let wet = self.is_wet(context.inputs);
        if !is_in_service(sample, context) {
            Use::NotInService
        } else if voltage.is_some_and(|voltage| !CORRECTABLE.contains(&voltage.0)) {
            Use::OffVoltage
        } else if value < part.noise_floor() {
            Use::NoCurrent
        } else if wet == Some(true) {
            Use::Wet
        } else if wet.is_none() && is_awaited([&RAIN.spec, &HUMIDITY.spec], context) {
            Use::NoWeather
        } else if part == Part::Total {
            Use::Corrected(value / voltage.map_or(1.0, |voltage| voltage.0))
        } else if temperature.is_none() && is_awaited([&TEMPERATURE.spec, &AMBIENT.spec], context) {
            Use::NoTemperature
        } else {
            Use::Corrected(value / self.settings.leakage.sensitivity.factor(voltage, temperature))
        }
    }

    /// Corrects the readings that are `new`, and those that these may belong to.
    pub(super) fn take_leakage(&mut self, new: &[Sample], context: Context) {
        let is_new = |sample: &Sample| new.iter().any(|new| new.channel == sample.channel);
        let is_fresh = |sample: &&Sample| context.now - sample.time <= PAIRING || is_new(sample);
        for sample in context.inputs.valid().filter(is_fresh) {
            let Some(part) = Part::of(&sample.channel) else { continue };
            let temperature = temperature(context.inputs, sample.channel.phase);
            let verdict = self.correct(part, sample, temperature, context);
            let frame = self.settings.frame(context, self.state.first_observed);
            let all = &mut self.state.series;
            let index =
                all.iter().position(|series| series.is_of(&sample.channel)).unwrap_or_else(|| {
                    all.push(Series::new(part, sample.channel.phase, frame));
                    all.len() - 1
                });
            let series = &mut all[index];
            series.last = Some(verdict);
            if is_new(sample) {
                series.note_new_reading();
            }
            if series.reading().is_some() {
                series.has_temperature = temperature.is_some();
            }
        }
    }

    /// Drops the readings that have gone stale, and sets aside those that an event has overtaken.
    pub(super) fn expire_leakage(&mut self, context: Context) {
        for series in &mut self.state.series {
            match context.inputs.valid().find(|sample| series.is_of(&sample.channel)) {
                Some(sample) if is_in_service(sample, context) => {}
                other => series.last = other.map(|_| Use::NotInService),
            }
        }
    }

    pub(super) fn record_leakage(&mut self, span: Span, context: Context) {
        self.expire_leakage(context);
        let frame = self.settings.frame(context, self.state.first_observed);
        let all = &mut self.state.series;
        all.iter_mut().for_each(|series| series.record(span, frame));
        if all.iter().any(|series| series.last.is_some())
            && all.iter().all(|series| series.reading().is_none())
        {
            self.state.set_aside += span;
        }
    }

    /// Works the figures out anew, and returns whether that has moved a baseline.
    pub(super) fn summarise(&mut self, context: Context) -> bool {
        let frame = self.settings.frame(context, self.state.first_observed);
        self.state.series.iter_mut().fold(false, |moved, series| {
            let before = series.baseline;
            series.summarise(frame);
            moved || series.baseline != before
        })
    }
}

fn is_in_service(sample: &Sample, context: Context) -> bool {
    let events = context.events;
    Some(sample.time) >= context.born
        && events.in_service(sample.time)
        && events.in_service(context.now)
}
