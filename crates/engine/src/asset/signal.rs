//! What can be measured on an asset: quantities, and the channels that carry them.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

pub use model::gas::Origin;
use model::time::{Span, Timestamp};

use super::unit;
use super::unit::Unit;

/// One kind of measurement. Quantities are statics, and are compared by address.
#[derive(Debug)]
pub struct Quantity {
    pub name: &'static str,
    pub help: &'static str,
    pub unit: &'static Unit,
    pub rules: Rules,
    /// Takes `_a`, `_b` and `_c`.
    pub per_phase: bool,
    /// The parts that it can be measured on, such as windings. `"lv"` gives `load_lv`.
    pub indices: &'static [&'static str],
    /// Of two sensors that differ, the lower is the safer to believe.
    pub low_is_worse: bool,
    /// A stuck value is kept from the models, as if the device had no reading.
    pub unused_when_stuck: bool,
    /// Quantities that take a value whose unit fits them and not this one, as a load in MVA does.
    pub alternatives: &'static [&'static str],
    /// The signals that are worked out from it.
    pub derived: &'static [Derivation],
    /// An impossible value raises an urgent condition.
    pub safety: bool,
    /// Feeds a model that keeps its own time, and so does not move the asset's clock.
    pub sampled: bool,
    /// Arrives as a [`Waveform`] and not as a number.
    pub waveform: bool,
    /// Arrives as located lightning strokes and not as a number.
    pub strokes: bool,
    /// Arrives as values for times to come, and not as a number.
    pub forecast: bool,
}

/// How a reading gives a reading of another quantity. The quantities are behind functions because
/// two of them may name each other.
#[derive(Clone, Copy, Debug)]
pub enum Derivation {
    /// It is a counter that may reset or wrap, and `into` is its rise in an hour.
    HourlyRate { into: fn() -> &'static Quantity },
    /// `formula` takes this reading and the one of `other` that holds.
    Pair {
        other: fn() -> &'static Quantity,
        into: fn() -> &'static Quantity,
        formula: fn(f64, f64) -> f64,
    },
}

impl Derivation {
    pub fn quantity(&self) -> &'static Quantity {
        let (Self::HourlyRate { into } | Self::Pair { into, .. }) = self;
        into()
    }
}

/// How readings of a quantity are judged. These are our assumptions, and a site can change them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules {
    pub least: f64,
    pub most: f64,
    pub stale_after: Span,
    /// An unchanging value other than zero is flagged after this long.
    pub stuck_after: Option<Span>,
    /// A jump of this size that the next reading takes back is flagged.
    pub spike: Option<f64>,
    /// How far two sensors on one signal may differ, in place of the unit's usual figure.
    pub agree_within: Option<f64>,
}

impl Quantity {
    /// The safer of two sensors' values to believe. A flow is as bad in either direction.
    pub fn worse(&self, one: f64, other: f64) -> f64 {
        let badness = |value: f64| match self.low_is_worse {
            true => -value,
            false if self.unit.base == unit::CELSIUS.base => value,
            false => value.abs(),
        };
        if badness(other) > badness(one) { other } else { one }
    }
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// A quantity together with the type in which models read it.
#[derive(Debug)]
pub struct Input<T> {
    pub spec: Quantity,
    typed: PhantomData<fn() -> T>,
}

impl<T> Input<T> {
    /// By default any value is possible, and a reading holds for an hour.
    pub const fn new(name: &'static str, unit: &'static Unit, help: &'static str) -> Self {
        let rules = Rules {
            least: f64::MIN,
            most: f64::MAX,
            stale_after: Span::hours(1),
            stuck_after: None,
            spike: None,
            agree_within: None,
        };
        let spec = Quantity {
            name,
            help,
            unit,
            rules,
            per_phase: false,
            indices: &[],
            low_is_worse: false,
            unused_when_stuck: false,
            alternatives: &[],
            derived: &[],
            safety: false,
            sampled: false,
            waveform: false,
            strokes: false,
            forecast: false,
        };
        Self { spec, typed: PhantomData }
    }
    pub const fn possible(mut self, least: f64, most: f64) -> Self {
        self.spec.rules.least = least;
        self.spec.rules.most = most;
        self
    }
    pub const fn stale_after(mut self, span: Span) -> Self {
        self.spec.rules.stale_after = span;
        self
    }
    pub const fn stuck_after(mut self, span: Span) -> Self {
        self.spec.rules.stuck_after = Some(span);
        self
    }
    pub const fn spike(mut self, jump: f64) -> Self {
        self.spec.rules.spike = Some(jump);
        self
    }
    pub const fn per_phase(mut self) -> Self {
        self.spec.per_phase = true;
        self
    }
    pub const fn indexed(mut self, indices: &'static [&'static str]) -> Self {
        self.spec.indices = indices;
        self
    }
    pub const fn low_is_worse(mut self) -> Self {
        self.spec.low_is_worse = true;
        self
    }
    pub const fn unused_when_stuck(mut self) -> Self {
        self.spec.unused_when_stuck = true;
        self
    }
    pub const fn or_as(mut self, alternatives: &'static [&'static str]) -> Self {
        self.spec.alternatives = alternatives;
        self
    }
    pub const fn gives(mut self, derived: &'static [Derivation]) -> Self {
        self.spec.derived = derived;
        self
    }
    pub const fn safety(mut self) -> Self {
        self.spec.safety = true;
        self
    }
    pub const fn sampled(mut self) -> Self {
        self.spec.sampled = true;
        self
    }
    pub const fn strokes(mut self) -> Self {
        self.spec.strokes = true;
        self
    }
    pub const fn forecast(mut self) -> Self {
        self.spec.forecast = true;
        self
    }
    pub const fn waveform(mut self) -> Self {
        self.spec.waveform = true;
        self
    }
}

/// Contacts often report only when they change, so a reading holds for long.
pub static ALARM: Input<f64> =
    Input::new("alarm_NAME", &unit::NONE, "An alarm contact; any value but 0 is an alarm")
        .stale_after(Span::days(400))
        .sampled();

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    A,
    B,
    C,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::A, Self::B, Self::C];

    pub fn letter(self) -> &'static str {
        match self {
            Self::A => "a",
            Self::B => "b",
            Self::C => "c",
        }
    }
}

/// The part of a signal's name after the dot: `top_oil`, `current_b`, `current_lv_b` or
/// `alarm_buchholz`. A second sensor on the same signal is `top_oil#2`.
#[derive(Clone, Debug)]
pub struct Channel {
    pub quantity: &'static Quantity,
    /// A place in [`Quantity::indices`].
    pub index: Option<u8>,
    pub phase: Option<Phase>,
    /// Which of several sensors on the signal, from 0. Models see only 0, which combines them.
    pub sensor: u8,
    /// The name of an alarm contact, without `alarm_`.
    pub contact: Option<Arc<String>>,
}

impl Channel {
    pub const MAX_CONTACT_NAME: usize = 40;

    /// Finds the channel called `name`, in any case, among `quantities` and the alarm contacts.
    pub fn parse(name: &str, quantities: impl Iterator<Item = &'static Quantity>) -> Option<Self> {
        let name = name.trim().to_lowercase();
        let (name, sensor) = match name.split_once('#') {
            Some((name, number)) => (name, number.parse::<u8>().ok()?.checked_sub(1)?),
            None => (name.as_str(), 0),
        };
        let plain = |quantity| Self { quantity, index: None, phase: None, sensor, contact: None };
        if let Some(contact) = name.strip_prefix("alarm_") {
            let legal = (1..=Self::MAX_CONTACT_NAME).contains(&contact.chars().count())
                && contact.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
            let contact = Some(Arc::new(contact.to_owned()));
            return legal.then(|| Self { contact, ..plain(&ALARM.spec) });
        }
        { quantities }.find_map(|quantity| {
            let mut suffixes = name.strip_prefix(quantity.name)?.split('_').peekable();
            suffixes.next_if_eq(&"")?;
            let index = (0..)
                .zip(quantity.indices)
                .find_map(|(index, word)| suffixes.next_if_eq(word).map(|_| index));
            let phase = Phase::ALL
                .into_iter()
                .find(|phase| quantity.per_phase && suffixes.next_if_eq(&phase.letter()).is_some());
            suffixes.next().is_none().then(|| Self { index, phase, ..plain(quantity) })
        })
    }

    /// Whether both measure the same thing, by whichever sensor.
    pub fn is_same_signal(&self, other: &Self) -> bool {
        *self == Self { sensor: self.sensor, ..other.clone() }
    }

    pub fn index_name(&self) -> Option<&'static str> {
        self.quantity.indices.get(usize::from(self.index?)).copied()
    }

    pub fn is<T>(&self, input: &Input<T>) -> bool {
        *self.quantity == input.spec
    }

    pub fn name(&self) -> Cow<'static, str> {
        let mut name: Cow<str> = match &self.contact {
            Some(contact) => ["alarm_", contact].concat().into(),
            None => self.quantity.name.into(),
        };
        for suffix in self.index_name().into_iter().chain(self.phase.map(Phase::letter)) {
            name.to_mut().extend(["_", suffix]);
        }
        if self.sensor > 0 {
            name = format!("{name}#{}", u16::from(self.sensor) + 1).into();
        }
        name
    }
}

/// Each reading is compared several times, and the derived form is too long to be inlined.
impl PartialEq for Channel {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        #[cold]
        fn same_contact(one: &Channel, other: &Channel) -> bool {
            one.contact == other.contact
        }
        let place = |it: &Self| (it.index, it.phase, it.sensor);
        self.quantity == other.quantity
            && place(self) == place(other)
            && (*self.quantity != ALARM.spec || same_contact(self, other))
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name())
    }
}

/// A reading that has been judged, on its way to an asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub channel: Channel,
    pub time: Timestamp,
    /// The last moment at which it is not stale.
    pub until: Timestamp,
    /// In the quantity's unit. Absent when the device says that it has no reading.
    pub value: Option<f64>,
    /// It is the weather's, and the asset's own reading of the quantity overrides it.
    pub from_weather: bool,
    pub origin: Origin,
}

impl Sample {
    pub(super) fn shift(&mut self, by: Span) {
        self.time = self.time + by;
        self.until = self.until + by;
    }
}

/// An arrester's current and voltage, sampled together.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Waveform {
    pub sample_rate_hz: f64,
    pub current_ma: Vec<f64>,
    pub voltage_kv: Vec<f64>,
}

impl Waveform {
    pub const MAX_SAMPLES: usize = 20_000;
}
