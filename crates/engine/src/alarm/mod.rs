//! The alarm log: when each condition was raised and cleared, and what operators did about it.
//!
//! An alarm is one episode of a condition. The [`detector`] notices that an asset's conditions have
//! changed, a [`review`] brings its [`log`] up to date, and [`action`] holds what operators do.
//! Nothing here is an input to any model, so no action changes a risk figure.

mod action;
mod detector;
mod listing;
mod log;
mod review;

pub use action::{ActionKind, AlarmAction};
pub use detector::AlarmDetector;
pub(crate) use detector::Arrivals;
pub use listing::{AlarmChange, ListedAlarm, SignalledCondition};
pub use log::{Alarm, AlarmLog, AlarmUpdate, Entry, EntryKind, Shelf};

pub(crate) const LONGEST_HOLD: model::time::Span = model::time::Span::hours(2);
