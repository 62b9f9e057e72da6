//! Outputs. One declaration gives the JSON field, the metric, the CSV column and the reference line.

use std::marker::PhantomData;

use serde_json::value::{RawValue, to_raw_value};

use super::condition::{Limits, Severity};
use crate::model::gas::GasRate;
use crate::model::time::{Span, Timestamp};
use crate::model::units::{
    Amperes, Celsius, Kelvin, Measure, Money, Ohms, Pascals, PerYear, Probability, Ratio, Seconds,
    rounded, with_unit,
};

/// What an output's number means. All are base units, except that rates are per year.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// A number in the unit with this symbol.
    Unit(&'static str),
    Duration,
    /// Seconds since 1970.
    Time,
    /// 0 or 1 as a metric, and a boolean in JSON.
    Flag,
    /// One of a fixed set of words. The metric ends in `_info` and carries it as a label.
    Word,
}

#[derive(Debug)]
pub struct OutputSpec {
    /// The JSON field and CSV column. It ends in the unit.
    pub name: &'static str,
    pub title: &'static str,
    pub help: &'static str,
    pub scale: Scale,
    /// It only grows, so its metric is a counter and ends in `_total`.
    pub counter: bool,
    /// It has one value for each value of this label, and is an object in JSON.
    pub label: Option<&'static str>,
    /// Its history is kept for the pages.
    pub trend: bool,
    /// It is among the few that `status` and the station page show.
    pub headline: bool,
}

#[derive(Debug)]
pub struct Output<T> {
    pub spec: OutputSpec,
    typed: PhantomData<fn(T)>,
}

impl<T: Reported> Output<T> {
    pub const fn new(name: &'static str, title: &'static str, help: &'static str) -> Self {
        let (counter, trend, headline) = (false, false, false);
        let spec = OutputSpec {
            name,
            title,
            help,
            scale: T::SCALE,
            counter,
            label: None,
            trend,
            headline,
        };
        Self { spec, typed: PhantomData }
    }
    pub const fn counter(mut self) -> Self {
        self.spec.counter = true;
        self
    }
    pub const fn by(mut self, label: &'static str) -> Self {
        self.spec.label = Some(label);
        self
    }
    pub const fn trend(mut self) -> Self {
        self.spec.trend = true;
        self
    }
    pub const fn headline(mut self) -> Self {
        self.spec.headline = true;
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Number(f64),
    Word(&'static str),
}

/// A type that an output can have.
pub trait Reported {
    const SCALE: Scale;
    fn figure(self) -> Figure;
}

/// Lets quantity types be reported: `reported!(Per100KmYear);`
macro_rules! reported {
    ($($type:ty),*) => {$(
        impl $crate::asset::output::Reported for $type {
            const SCALE: $crate::asset::output::Scale =
                $crate::asset::output::Scale::Unit(<$type as $crate::model::units::Measure>::SYMBOL);
            fn figure(self) -> $crate::asset::output::Figure {
                $crate::asset::output::Figure::Number($crate::model::units::Measure::get(self))
            }
        }
    )*};
}
pub(crate) use reported;
reported!(f64, Celsius, Kelvin, Amperes, Ohms, Pascals, Ratio, Probability, PerYear, Money);

macro_rules! reported_as {
    ($($type:ty: $scale:ident, |$value:ident| $figure:expr;)*) => {$(
        impl Reported for $type {
            const SCALE: Scale = Scale::$scale;
            fn figure(self) -> Figure {
                let $value = self;
                $figure
            }
        }
    )*};
}
reported_as! {
    Seconds: Duration, |seconds| Figure::Number(seconds.0);
    Span: Duration, |span| Figure::Number(span.as_seconds());
    Timestamp: Time, |time| Figure::Number(time.as_seconds());
    bool: Flag, |flag| Figure::Number(f64::from(flag));
    &'static str: Word, |word| Figure::Word(word);
}

impl Scale {
    /// A number on this scale as people read it.
    pub fn show(self, number: f64) -> String {
        match self {
            // Four digits would show an availability of 0.99997 as 1.
            Self::Unit("") if (0.999..1.0).contains(&number) => format!("{number:.6}"),
            Self::Unit("A") if number != 0.0 && number.abs() < 0.1 => with_unit(number * 1e6, "µA"),
            Self::Unit(GasRate::SYMBOL) => with_unit(number / GasRate::PPM_PER_YEAR.0, "ppm/year"),
            Self::Unit(symbol) => with_unit(number, symbol),
            Self::Duration => Span::from(Seconds(number)).to_string(),
            Self::Time => (Timestamp(0) + Span::seconds(number as i64)).to_string(),
            Self::Flag => (if number == 0.0 { "no" } else { "yes" }).to_owned(),
            Self::Word => rounded(number),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub spec: &'static OutputSpec,
    /// The value of the output's label, if it has one.
    pub part: Option<String>,
    pub figure: Figure,
}

/// How much a report holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    /// Enough for metrics and series.
    #[default]
    Figures,
    /// Also explanations, limits and details.
    Explained,
}

/// What one asset says of itself. A value that is not known or not finite is left out.
#[derive(Clone, Debug, Default)]
pub struct Report {
    depth: Depth,
    pub entries: Vec<Entry>,
    /// What drove an output, by the output's name.
    pub explanations: Vec<(&'static str, String)>,
    /// The limits to draw on the trend of an output or signal, by its name and in its unit.
    pub limits: Vec<(&'static str, Severity, f64)>,
    /// Structured extras, each a field of the asset's JSON. As text they take a tenth of the memory.
    pub details: Vec<(&'static str, Box<RawValue>)>,
}

impl Report {
    pub fn new(depth: Depth) -> Self {
        Self { depth, ..Self::default() }
    }

    pub fn set<T: Reported>(&mut self, output: &'static Output<T>, value: impl Into<Option<T>>) {
        self.push(&output.spec, None, value.into());
    }

    /// Sets the value for one label of an output declared with [`Output::by`].
    pub fn set_part<T: Reported>(
        &mut self,
        output: &'static Output<T>,
        part: impl ToString,
        value: T,
    ) {
        self.push(&output.spec, Some(part.to_string()), Some(value));
    }

    /// Says in a sentence what drove an output.
    pub fn explain<T>(&mut self, output: &'static Output<T>, sentence: impl FnOnce() -> String) {
        if self.depth == Depth::Explained {
            self.explanations.push((output.spec.name, sentence()));
        }
    }

    pub fn limits<T: Measure>(&mut self, name: &'static str, limits: &Limits<T>) {
        if self.depth == Depth::Explained {
            self.limits
                .extend(limits.levels().map(|(severity, level)| (name, severity, level.get())));
        }
    }

    pub fn detail<T: serde::Serialize>(&mut self, field: &'static str, value: impl FnOnce() -> T) {
        if self.depth == Depth::Explained
            && let Ok(value) = to_raw_value(&value())
            && value.get() != "null"
        {
            self.details.push((field, value));
        }
    }

    /// The number reported under `name`, if it has no label.
    pub fn number(&self, name: &str) -> Option<f64> {
        let entry =
            self.entries.iter().find(|entry| entry.spec.name == name && entry.part.is_none())?;
        if let Figure::Number(number) = entry.figure { Some(number) } else { None }
    }

    fn push(
        &mut self,
        spec: &'static OutputSpec,
        part: Option<String>,
        value: Option<impl Reported>,
    ) {
        match value.map(Reported::figure) {
            Some(Figure::Number(number)) if !number.is_finite() => {}
            Some(figure) => self.entries.push(Entry { spec, part, figure }),
            None => {}
        }
    }
}
