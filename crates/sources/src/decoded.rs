//! What a decoder makes of one point in one message or poll.

use std::fmt;

use engine::{DeviceQuality, Value};
use model::time::{Span, Timestamp};

/// Why something gave no reading. The names are labels of a metric, and so are fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Connection,
    Timeout,
    Refused,
    Busy,
    SessionLost,
    Malformed,
    InvalidValue,
    MissedPoll,
    Oversize,
    Unmatched,
    BadTime,
    Undated,
    Repeated,
    Sequence,
    Dropped,
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Connection => "connection",
            Self::Timeout => "timeout",
            Self::Refused => "refused",
            Self::Busy => "busy",
            Self::SessionLost => "session_lost",
            Self::Malformed => "malformed",
            Self::InvalidValue => "invalid_value",
            Self::MissedPoll => "missed_poll",
            Self::Oversize => "oversize",
            Self::Unmatched => "unmatched",
            Self::BadTime => "bad_time",
            Self::Undated => "undated",
            Self::Repeated => "repeated",
            Self::Sequence => "sequence",
            Self::Dropped => "dropped",
        }
    }

    pub fn because(self, detail: impl Into<String>) -> Fault {
        Fault { cause: self, detail: detail.into() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub cause: Cause,
    pub detail: String,
}

/// The start of a device's text, fit for a log line.
pub fn excerpt(text: &[u8]) -> String {
    const MAX_BYTES: usize = 120;
    let start = String::from_utf8_lossy(&text[..text.len().min(MAX_BYTES)]);
    let more = if text.len() > MAX_BYTES { "..." } else { "" };
    start.replace(char::is_control, "\u{fffd}") + more
}

/// A value as it arrived.
#[derive(Clone, Debug, PartialEq)]
pub enum Raw {
    Number(f64),
    Text(String),
    Registers(Vec<u16>),
    Samples(usize),
}

impl fmt::Display for Raw {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(out, "{number:?}"),
            Self::Text(text) => out.write_str(text),
            Self::Registers(words) => {
                let words: Vec<_> = words.iter().map(|word| format!("{word:04X}")).collect();
                out.write_str(&words.join(" "))
            }
            Self::Samples(count) => write!(out, "{count} samples"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct DecodedPoint {
    /// The point's place in its source.
    pub point: usize,
    pub raw: Option<Raw>,
    /// What goes to the engine, if anything does.
    pub value: Option<Value>,
    pub quality: DeviceQuality,
    pub time: Option<Timestamp>,
    /// How long it holds, if that is less than usual.
    pub valid_for: Option<Span>,
    pub fault: Option<Fault>,
}

impl DecodedPoint {
    pub fn of(point: usize, raw: Raw, value: Value) -> Self {
        Self {
            point,
            raw: Some(raw),
            value: Some(value),
            quality: DeviceQuality::Good,
            time: None,
            valid_for: None,
            fault: None,
        }
    }

    /// The device says that it has no reading. This ends the previous reading.
    pub fn invalid(point: usize, raw: Raw, why: impl Into<String>) -> Self {
        Self {
            fault: Some(Cause::InvalidValue.because(why)),
            ..Self::of(point, raw, Value::Invalid)
        }
    }

    /// The point could not be read. The previous reading stays until it is stale.
    pub fn failed(point: usize, fault: Fault) -> Self {
        Self {
            point,
            raw: None,
            value: None,
            quality: DeviceQuality::Good,
            time: None,
            valid_for: None,
            fault: Some(fault),
        }
    }

    /// Keeps the value from the engine, and says why.
    pub fn withhold(&mut self, fault: Fault) {
        self.value = None;
        self.fault = Some(fault);
    }

    pub fn problem(&self) -> Option<String> {
        self.fault.as_ref().map(|fault| fault.detail.clone())
    }
}
