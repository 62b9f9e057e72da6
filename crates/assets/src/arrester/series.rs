//! One leakage signal of one phase, and the figures that sum it up.

use engine::asset::Context;
use engine::asset::signal::{Channel, Phase};
use model::arrester::history::{Completed, Counts, LeakageHistory};
use model::time::{Span, Timestamp};
use model::units::{Kelvin, Microamperes, Ratio};
use serde::{Deserialize, Serialize};

use super::declarations::{LEAKAGE, RESISTIVE_LEAKAGE, THIRD_HARMONIC, WAVEFORM};
use super::settings::Leakage;

/// What the seasons can do to an arrester whose temperature is not known.
const SEASONS: Kelvin = Kelvin(30.0);
/// A reading below this share of the level shows that the level is about to fall.
const CONTRADICTS: f64 = 0.8;
/// A reading is evidence for this many of the intervals before it, and for an hour at the least.
/// Otherwise one bad reading before a dropout would fill the level by itself.
const TRUSTED_INTERVALS: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Resistive,
    ThirdHarmonic,
    Total,
}

impl Part {
    pub fn of(channel: &Channel) -> Option<Self> {
        match channel {
            _ if channel.is(&RESISTIVE_LEAKAGE) => Some(Self::Resistive),
            _ if channel.is(&THIRD_HARMONIC) => Some(Self::ThirdHarmonic),
            _ => channel.is(&LEAKAGE).then_some(Self::Total),
        }
    }

    /// In the signal's unit. Anything less is what a dead arrester shows.
    pub fn noise_floor(self) -> f64 {
        match self {
            Self::Resistive => 5.0,
            Self::ThirdHarmonic => 1.0,
            Self::Total => 0.05,
        }
    }
}

/// What became of a reading.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Use {
    Corrected(f64),
    NoCurrent,
    Wet,
    OffVoltage,
    NoTemperature,
    NoWeather,
    NotInService,
}

impl Use {
    pub fn why_set_aside(self) -> Option<&'static str> {
        Some(match self {
            Self::Corrected(_) => return None,
            Self::NoCurrent => "there is no current",
            Self::Wet => "the housing is wet",
            Self::OffVoltage => "the voltage is more than 20 % off the reference",
            Self::NoTemperature => "the temperature is missing",
            Self::NoWeather => "rain and humidity are missing",
            Self::NotInService => "this arrester was not in service",
        })
    }
}

/// Its figures are corrected, and in the signal's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Series {
    pub part: Part,
    pub phase: Option<Phase>,
    /// Of the reading that holds.
    pub last: Option<Use>,
    age: Span,
    trusted_for: Span,
    /// The last usable reading had a temperature to be corrected by.
    pub has_temperature: bool,
    pub history: LeakageHistory,
    level: Option<f64>,
    pub baseline: Option<f64>,
    pub trend: Option<Ratio>,
}

/// What a series's figures depend on besides its history.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub context: Context<'a>,
    pub settings: &'a Leakage,
    pub stated_baseline: Option<Microamperes>,
}

impl<'a> Frame<'a> {
    fn sensor_replaced(self, series: &Series) -> Option<Timestamp> {
        let quantity = match series.part {
            Part::Resistive => &RESISTIVE_LEAKAGE.spec,
            Part::ThirdHarmonic => &THIRD_HARMONIC.spec,
            Part::Total => &LEAKAGE.spec,
        };
        // A waveform is the source of the other signals.
        self.context.events.phase_sensor_replaced(&[quantity, &WAVEFORM.spec], series.phase)
    }

    /// The times that belong to the present life and the present sensor, and to its time in service.
    fn counts(self, series: &Series) -> impl Counts + Copy + use<'a> {
        let events = self.context.events;
        let born = self.context.born.max(self.sensor_replaced(series));
        move |start: Timestamp, length: Span| {
            Some(start) >= born && events.in_service(start + length * 0.5)
        }
    }
}

impl Series {
    pub fn new(part: Part, phase: Option<Phase>, frame: Frame) -> Self {
        let mut series = Self {
            part,
            phase,
            last: None,
            age: Span::YEAR,
            trusted_for: Span::ZERO,
            has_temperature: false,
            history: LeakageHistory::default(),
            level: None,
            baseline: None,
            trend: None,
        };
        series.summarise(frame);
        series
    }

    pub fn is_resistive(&self) -> bool {
        self.part != Part::Total
    }

    pub fn is_of(&self, channel: &Channel) -> bool {
        channel.phase == self.phase && Part::of(channel) == Some(self.part)
    }

    pub fn note_new_reading(&mut self) {
        self.trusted_for = (std::mem::take(&mut self.age) * TRUSTED_INTERVALS).max(Span::hours(1));
    }

    /// Its present reading, if that can be used.
    pub fn reading(&self) -> Option<f64> {
        match self.last {
            Some(Use::Corrected(value)) if self.age <= self.trusted_for => Some(value),
            _ => None,
        }
    }

    /// Within the first hour, the reading stands for it.
    pub fn level(&self) -> Option<f64> {
        self.level.or(self.reading())
    }

    pub fn is_subsiding(&self) -> bool {
        self.reading().zip(self.level).is_some_and(|(reading, level)| reading < CONTRADICTS * level)
    }

    pub fn growth(&self) -> Option<Ratio> {
        Some(Ratio(self.level()? / self.baseline?))
    }

    /// The factor by which its level may be off for want of a temperature.
    pub fn doubt(&self, settings: &Leakage) -> f64 {
        let is_certain = self.has_temperature || !self.is_resistive();
        if is_certain { 1.0 } else { (SEASONS / settings.sensitivity.doubling).exp2() }
    }

    /// One of its figures as a resistive peak.
    pub fn peak(&self, figure: Option<f64>, settings: &Leakage) -> Option<Microamperes> {
        match self.part {
            Part::Resistive => figure.map(Microamperes),
            Part::ThirdHarmonic => Some(Microamperes(figure? * settings.third_harmonic_factor)),
            Part::Total => None,
        }
    }

    /// Where it is measured, as that ends a phrase.
    pub fn place(&self) -> String {
        self.phase.map_or_else(String::new, |phase| format!(" in phase {}", phase.letter()))
    }

    /// Adds a usable reading that has held over the `span` to its history.
    pub fn record(&mut self, span: Span, frame: Frame) {
        self.age += span;
        match self.reading().and_then(|value| self.history.add(frame.context.now, span, value)) {
            Some(Completed::Day) => self.summarise(frame),
            Some(Completed::Hour) => self.level = self.history.level(frame.counts(self)),
            None => {}
        }
    }

    pub fn summarise(&mut self, frame: Frame) {
        let counts = frame.counts(self);
        let learnt = self.history.baseline(frame.settings.baseline_days, counts);
        let stated = frame.stated_baseline.zip(self.peak(Some(1.0), frame.settings));
        self.baseline = stated.map(|(stated, unit)| stated / unit).or(learnt);
        self.level = self.history.level(counts);
        self.trend = self.history.trend(counts);
    }
}
