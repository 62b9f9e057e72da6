//! Linear, logarithmic and time axes that fit any data, however narrow, wide or empty.

use model::units::with_unit;
use model::zone::Tz;
use serde_json::json;

use super::{calendar, printable};

/// Beyond this size, differences of values could overflow.
const LARGEST: f64 = 1e150;

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Linear,
    Logarithmic,
    Time(Tz),
}

#[derive(Clone)]
pub struct Axis {
    title: String,
    spacing: Spacing,
    /// Values that it spans whatever the data.
    including: Vec<f64>,
    /// Its least length, as a share of the largest value.
    least_length: f64,
}

impl Axis {
    fn new(title: &str, spacing: Spacing) -> Self {
        Self { title: printable(title), spacing, including: Vec::new(), least_length: 0.0 }
    }

    /// The `title` names the unit too, as in "Current, A". On a page it is the unit alone.
    pub fn linear(title: impl Into<String>) -> Self {
        Self::new(&title.into(), Spacing::Linear)
    }

    pub fn log(title: impl Into<String>) -> Self {
        Self::new(&title.into(), Spacing::Logarithmic)
    }

    /// For readings, whose noise in the last digits must not look like a trend.
    pub fn readings(unit: &str) -> Self {
        Self { least_length: 0.1, ..Self::linear(unit) }
    }

    /// Seconds since 1970, labelled in local time.
    pub fn time(zone: Tz) -> Self {
        Self::new("", Spacing::Time(zone))
    }

    pub fn including(self, values: impl Into<Vec<f64>>) -> Self {
        Self { including: values.into(), ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() < LARGEST && (self.spacing != Spacing::Logarithmic || value > 1.0 / LARGEST)
    }

    /// The scale that holds `values`, with a `margin` at each end as a share of its length.
    pub fn over(&self, values: impl IntoIterator<Item = f64>, margin: f64) -> Scale {
        let values = values.into_iter().chain(self.including.iter().copied());
        let places = values.filter(|&value| self.can_show(value)).map(|value| self.place(value));
        let (low, high) = range(places).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs()).max(1e-100);
        let is_flat = high - low <= 1e-12 * size;
        let spare = match self.spacing {
            Spacing::Time(_) if is_flat => (1e-12 * size).max(1800.0),
            _ if is_flat && (low == 0.0 || self.spacing == Spacing::Logarithmic) => 0.5,
            _ if is_flat => 0.05 * size,
            _ => (margin * (high - low)).max((self.least_length * size - (high - low)) / 2.0),
        };
        // Readings that are all zero, such as counts, get no negative half.
        let below = if is_flat && low == 0.0 && self.least_length > 0.0 { 0.02 } else { spare };
        Scale { axis: self.clone(), low: low - below, high: high + 2.0 * spare - below }
    }

    fn place(&self, value: f64) -> f64 {
        if self.spacing == Spacing::Logarithmic { value.log10() } else { value }
    }

    fn value(&self, place: f64) -> f64 {
        if self.spacing == Spacing::Logarithmic { 10f64.powf(place) } else { place }
    }
}

/// The lowest and highest value, unless there is none.
pub fn range(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|(low, high), (it, _)| (low.min(it), high.max(it)))
}

/// An axis with its ends, which are decades on a logarithmic one.
#[derive(Clone)]
pub struct Scale {
    axis: Axis,
    low: f64,
    high: f64,
}

impl Scale {
    pub(super) fn title(&self) -> &str {
        &self.axis.title
    }

    pub(super) fn ends(&self) -> (f64, f64) {
        (self.axis.value(self.low), self.axis.value(self.high))
    }

    pub(super) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// A scale with the same middle and this `length`.
    pub(super) fn stretched(self, length: f64) -> Self {
        let middle = self.low.midpoint(self.high);
        Self { low: middle - length / 2.0, high: middle + length / 2.0, ..self }
    }

    /// How far along the scale a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (self.axis.place(value) - self.low) / self.length()
    }

    pub(super) fn holds(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.share(value))
    }

    /// About `most` round values or fewer, each as its share of the length and its label.
    pub fn ticks(&self, most: u8) -> Vec<(f64, String)> {
        let (least, greatest) = self.ends();
        let labelled = |tick| (tick, tick_label(tick));
        let ticks: Vec<_> = match self.axis.spacing {
            Spacing::Time(zone) => calendar::ticks(zone, least, greatest, most + 2),
            Spacing::Logarithmic if self.length() >= 1.0 => {
                let is_short = 3.0 * self.length() <= f64::from(most + 1);
                let digits: &[f64] = if is_short { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let step = round_step(self.length(), most).max(1.0);
                multiples(self.low.floor(), self.high, step)
                    .flat_map(|decade| digits.iter().map(move |digit| digit * 10f64.powf(decade)))
                    .map(labelled)
                    .collect()
            }
            _ => {
                let step = round_step(greatest - least, most);
                multiples(least, greatest, step).map(labelled).collect()
            }
        };
        let in_sight = ticks.into_iter().filter(|&(tick, _)| self.holds(tick));
        in_sight.map(|(tick, label)| (self.share(tick), label)).collect()
    }

    /// What the page's script needs to turn a position into a value.
    pub(super) fn to_json(&self) -> String {
        let mut scale = json!({ "low": self.low, "high": self.high, "unit": self.title() });
        match self.axis.spacing {
            Spacing::Linear => {}
            Spacing::Logarithmic => scale["log"] = true.into(),
            Spacing::Time(zone) => scale["zone"] = zone.name().into(),
        }
        scale.to_string()
    }
}

/// The least step of 1, 2 or 5 times a power of ten that parts `length` into at most `most` steps.
pub(super) fn round_step(length: f64, most: u8) -> f64 {
    let least = length / f64::from(most);
    let power = 10f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * power >= least).unwrap_or(10.0)
}

fn multiples(least: f64, most: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (least / step - 1e-9).ceil();
    let candidates = (0..16).map(move |count| (first + f64::from(count)) * step);
    candidates.take_while(move |&tick| tick <= most + 1e-9 * step)
}

/// A tick's number without its binary rounding.
fn tick_label(tick: f64) -> String {
    let tick: f64 = format!("{tick:.12e}").parse().unwrap_or(tick) + 0.0;
    let plain = tick == 0.0 || (1e-4..1e7).contains(&tick.abs());
    if plain { tick.to_string() } else { format!("{tick:e}") }
}

/// Three significant digits, which is as many as any model here can claim. Whole numbers keep
/// their digits, in groups of three.
pub fn number(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 || !(1e-4..1e12).contains(&size) {
        return with_unit(value, "");
    }
    let decimals = (2 - size.log10().floor() as i32).max(0) as usize;
    let mut text = format!("{size:.decimals$}");
    if decimals > 0 {
        text.truncate(text.trim_end_matches('0').trim_end_matches('.').len());
    } else if text.len() > 4 {
        (1..text.len() - 2).rev().step_by(3).for_each(|place| text.insert(place, '\u{202f}'));
    }
    if value < 0.0 { format!("−{text}") } else { text }
}
