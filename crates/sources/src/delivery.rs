//! What a source hands to the daemon.

use std::fmt;

use engine::asset::signal::Origin;
use engine::{DeviceQuality, Reading, Signal, TimedBy, Value};
use model::time::{Span, Timestamp};

/// The readings of one message or one poll.
#[derive(Debug)]
pub struct Delivery {
    pub readings: Vec<Incoming>,
    /// To be confirmed, in order of delivery, once the readings are on disk.
    pub receipt: Option<Receipt>,
}

/// A reading that may still lack its time.
#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    pub signal: Signal,
    pub time: Option<Timestamp>,
    pub value: Value,
    /// How long it holds, if not for the signal's usual time.
    pub valid_for: Option<Span>,
    pub quality: DeviceQuality,
    pub origin: Origin,
}

impl Incoming {
    /// One without a timestamp is dated `arrived`.
    pub fn into_reading(self, arrived: Timestamp) -> Reading {
        Reading {
            signal: self.signal,
            time: self.time.unwrap_or(arrived),
            timed_by: if self.time.is_some() { TimedBy::Source } else { TimedBy::Gateway },
            value: self.value,
            valid_for: self.valid_for,
            quality: self.quality,
            origin: self.origin,
        }
    }
}

/// The acknowledgement that the sender of a delivery waits for.
pub struct Receipt(Box<dyn FnOnce() + Send + Sync>);

impl Receipt {
    /// `acknowledge` must not block. It may be called from any thread.
    pub fn new(acknowledge: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Box::new(acknowledge))
    }

    pub fn confirm(self) {
        (self.0)();
    }
}

impl fmt::Debug for Receipt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Receipt")
    }
}
