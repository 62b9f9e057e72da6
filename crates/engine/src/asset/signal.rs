//! What can be measured on an asset: quantities, and the channels that carry them.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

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
    /// An impossible value raises an urgent condition.
    pub safety: bool,
    /// Feeds a model that keeps its own time, and so does not move the asset's clock.
    pub sampled: bool,
    /// Arrives as a [`Waveform`] and not as a number.
    pub waveform: bool,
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
        };
        let (per_phase, safety, sampled, waveform) = (false, false, false, false);
        let spec = Quantity { name, help, unit, rules, per_phase, safety, sampled, waveform };
        Self { spec, typed: PhantomData }
    }
    pub const fn possible(mut self, least: f64, most: f64) -> Self {
        self.spec.rules.least = least;
        self.spec.rules.most = most;
        self
    }
    pub const fn stale_after(mut self, life: Span) -> Self {
        self.spec.rules.stale_after = life;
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
    pub const fn safety(mut self) -> Self {
        self.spec.safety = true;
        self
    }
    pub const fn sampled(mut self) -> Self {
        self.spec.sampled = true;
        self
    }
    pub const fn waveform(mut self) -> Self {
        self.spec.waveform = true;
        self
    }
}

/// Contacts often report only when they change, hence the long life.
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

/// The part of a signal's name after the dot: `top_oil`, `current_b` or `alarm_buchholz`.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    pub quantity: &'static Quantity,
    pub phase: Option<Phase>,
    /// The name of an alarm contact, without `alarm_`.
    pub contact: Option<Arc<String>>,
}

impl Channel {
    pub const MAX_CONTACT_NAME: usize = 40;

    /// Finds the channel called `name`, in any case, among `quantities` and the alarm contacts.
    pub fn parse(name: &str, quantities: impl Iterator<Item = &'static Quantity>) -> Option<Self> {
        let name = name.trim().to_lowercase();
        if let Some(contact) = name.strip_prefix("alarm_") {
            let legal = (1..=Self::MAX_CONTACT_NAME).contains(&contact.chars().count())
                && contact.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
            let contact = Some(Arc::new(contact.to_owned()));
            return legal.then_some(Self { quantity: &ALARM.spec, phase: None, contact });
        }
        { quantities }.find_map(|quantity| {
            let phase = match name.strip_prefix(quantity.name)? {
                "" => None,
                suffix if quantity.per_phase => {
                    let letter = suffix.strip_prefix('_')?;
                    Some(Phase::ALL.into_iter().find(|phase| phase.letter() == letter)?)
                }
                _ => return None,
            };
            Some(Self { quantity, phase, contact: None })
        })
    }

    pub fn is<T>(&self, input: &Input<T>) -> bool {
        *self.quantity == input.spec
    }

    pub fn name(&self) -> Cow<'static, str> {
        match (&self.contact, self.phase) {
            (Some(contact), _) => ["alarm_", contact].concat().into(),
            (None, Some(phase)) => [self.quantity.name, "_", phase.letter()].concat().into(),
            (None, None) => self.quantity.name.into(),
        }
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
