//! The days of a plan, in the site's time zone. Day 0 is the day on which it is made.

use chrono::{NaiveDate, TimeDelta};

use crate::asset::settings::local_time;
use crate::model::time::{Span, Timestamp};
use crate::model::zone::Tz;

/// The local date of a time. Times are held to years that every calendar program can show.
pub fn local_date(time: Timestamp, zone: Tz) -> NaiveDate {
    let years_after_1970 = |years| Timestamp(0) + Span::YEAR * years;
    let time = time.clamp(years_after_1970(-900.0), years_after_1970(7000.0));
    time.to_utc().with_timezone(&zone).date_naive()
}

#[derive(Clone, Copy, Debug)]
pub struct Calendar {
    pub zone: Tz,
    first: NaiveDate,
    /// Work may start on so many days.
    pub days: usize,
}

impl Calendar {
    pub fn new(now: Timestamp, zone: Tz, horizon: Span) -> Self {
        Self { zone, first: local_date(now, zone), days: horizon.as_days().ceil() as usize }
    }

    pub fn day_of(&self, time: Timestamp) -> i64 {
        (local_date(time, self.zone) - self.first).num_days()
    }

    pub fn date(&self, day: i64) -> NaiveDate {
        let moved = TimeDelta::try_days(day).and_then(|days| self.first.checked_add_signed(days));
        moved.unwrap_or(self.first)
    }

    pub fn start_of(&self, day: i64) -> Timestamp {
        local_time(&self.date(day).to_string(), self.zone).unwrap_or_default()
    }
}
