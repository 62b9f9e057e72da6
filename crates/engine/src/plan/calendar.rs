//! The days of a plan, in the site's time zone. Day 0 is the day on which it is made.

use chrono::{NaiveDate, TimeDelta};
use model::time::{Span, Timestamp};
use model::zone::Tz;

use crate::asset::settings::local_time;

#[derive(Clone, Copy, Debug)]
pub struct Calendar {
    pub zone: Tz,
    first: NaiveDate,
    /// Work may start on so many days.
    pub days: usize,
}

impl Calendar {
    pub fn new(now: Timestamp, zone: Tz, horizon: Span) -> Self {
        Self { zone, first: zone.date(now), days: horizon.as_days().ceil() as usize }
    }

    pub fn day_of(&self, time: Timestamp) -> i64 {
        self.day_on(self.zone.date(time))
    }

    pub fn day_on(&self, date: NaiveDate) -> i64 {
        (date - self.first).num_days()
    }

    pub fn date(&self, day: i64) -> NaiveDate {
        let moved = TimeDelta::try_days(day).and_then(|days| self.first.checked_add_signed(days));
        moved.unwrap_or(self.first)
    }

    pub fn start_of(&self, day: i64) -> Timestamp {
        local_time(&self.date(day).to_string(), self.zone).unwrap_or_default()
    }
}
