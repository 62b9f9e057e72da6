//! What a source hands to the engine.

use std::sync::Arc;

use model::lightning::located::LocatedStroke;
use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

use super::catalogue::Signal;
use crate::asset::signal::{Origin, Waveform};

#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub signal: Signal,
    pub time: Timestamp,
    pub timed_by: TimedBy,
    pub value: Value,
    /// How long it holds, where its point says so.
    pub valid_for: Option<Span>,
    pub quality: DeviceQuality,
    pub origin: Origin,
}

/// What the device says of its own value. One that it calls bad is [`Value::Invalid`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DeviceQuality {
    #[default]
    Good,
    /// Uncertain, substituted or out of range. The value is used, and its signal is flagged.
    Questionable,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// In the signal's own unit.
    Number(f64),
    Waveform(Arc<Waveform>),
    /// Each has its own time, so the reading is timed on arrival.
    Strokes(Arc<[LocatedStroke]>),
    /// Values for times to come, in the signal's own unit. It replaces the forecast before it.
    Forecast(Arc<Vec<(Timestamp, f64)>>),
    /// The device says that it has no reading, which ends the one that holds.
    Invalid,
}

impl Value {
    pub const MAX_FORECAST_POINTS: usize = 1000;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimedBy {
    /// It carries a timestamp, by which a repeat is recognised.
    #[default]
    Source,
    /// It was timed on arrival.
    Gateway,
}

/// Whether a source's readings of one signal carry timestamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timestamps {
    /// So they come in order of time.
    Never,
    Sometimes,
    /// So the first reading is waited for as a backlog.
    Always,
}

/// When a live reading reached the gateway.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    pub time: Timestamp,
    /// While the gateway's clock is in doubt, nothing is rejected as being in the future.
    pub clock_is_trusted: bool,
}

impl Reading {
    /// A number with its own timestamp.
    pub fn at(time: Timestamp, signal: Signal, value: f64) -> Self {
        Self {
            signal,
            time,
            timed_by: TimedBy::Source,
            value: Value::Number(value),
            valid_for: None,
            quality: DeviceQuality::Good,
            origin: Origin::Monitor,
        }
    }
}
