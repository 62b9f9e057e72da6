//! How a result is reported: as a number on a scale, or as a word.

use crate::gas::GasRate;
use crate::time::{Span, Timestamp};
use crate::units::{Measure, Seconds, rounded, with_unit};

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

impl<T: Measure> Reported for T {
    const SCALE: Scale =
        if matches!(T::SYMBOL.as_bytes(), b"s") { Scale::Duration } else { Scale::Unit(T::SYMBOL) };
    fn figure(self) -> Figure {
        Figure::Number(self.get())
    }
}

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
