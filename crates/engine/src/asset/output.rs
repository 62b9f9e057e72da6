//! Outputs. One declaration gives the JSON field, the metric, the CSV column and the reference line.

use std::marker::PhantomData;

pub use model::figure::{Figure, Reported, Scale};
use model::time::Span;
use model::units::Measure;
use serde_json::value::{RawValue, to_raw_value};

use super::condition::{Limits, Severity};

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
    /// Also explanations, limits, ceilings and details.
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
    /// The greatest value that an output takes, by its name. That value means "more than this".
    pub ceilings: Vec<(&'static str, f64)>,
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

    /// Says that a time is cut off at `longest`.
    pub fn ceiling<T>(&mut self, output: &'static Output<T>, longest: Span) {
        if self.depth == Depth::Explained {
            self.ceilings.push((output.spec.name, longest.as_seconds()));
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
