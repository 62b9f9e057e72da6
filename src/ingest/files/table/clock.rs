//! From what a clock showed to the moment that it was: zones and daylight saving.

use std::str::FromStr;

use chrono::{DateTime, LocalResult, TimeZone};

use super::date::{Suffix, Written};
use super::spelling;
use crate::asset::settings::suggestion;
use crate::model::time::{Span, Timestamp};
use crate::model::zone::Tz;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    Named(Tz),
    /// For a logger that stays on standard time.
    East(Span),
}

impl From<Tz> for Zone {
    fn from(zone: Tz) -> Self {
        if zone == Tz::UTC { Self::East(Span::ZERO) } else { Self::Named(zone) }
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = text.parse::<Tz>().ok().map(Self::from);
        named.or_else(|| Self::fixed(text)).ok_or_else(|| {
            let hint = suggestion(text, Tz::names());
            format!("it is neither an offset such as +01:00 nor a time zone; {hint}")
        })
    }
}

impl Zone {
    fn fixed(text: &str) -> Option<Self> {
        spelling::fixed_zone(&text.to_lowercase()).map(Self::East)
    }

    /// The zone that a title such as `Time (UTC+1)` or `time_utc` names.
    pub fn in_title(title: &str) -> Option<Self> {
        let title = title.replace("+ ", "+").replace(" +", "+").replace(" -", "-");
        let words = || title.split([' ', '(', ')', '[', ']', ',']);
        let named = words().filter(|word| word.contains('/')).find_map(|word| word.parse().ok());
        // "CET" over a column usually means the local time, summer time included.
        let is_utc =
            |word: &&str| ["utc", "gmt"].iter().any(|name| word.to_lowercase().starts_with(name));
        let mut parts = words().flat_map(|word| word.split('_')).filter(is_utc);
        named.or_else(|| parts.find_map(Self::fixed))
    }
}

/// Why a time that is well spelled is no moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unplaced {
    /// The clocks went forward over it.
    Skipped,
    UnknownZone,
}

/// Places the times of one series. The hour that comes twice in autumn is told apart by the order
/// of the rows, whichever way they run.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    zone: Zone,
    last: Option<Timestamp>,
    /// The last change of time between rows.
    step: Option<Span>,
}

impl Clock {
    pub fn new(zone: impl Into<Zone>) -> Self {
        Self { zone: zone.into(), last: None, step: None }
    }

    pub fn place(&mut self, written: Written) -> Result<Timestamp, Unplaced> {
        let zone = match (written.zone, self.zone) {
            (Suffix::East(east), _) | (Suffix::Absent, Zone::East(east)) => {
                return Ok(written.shown - east);
            }
            (Suffix::Named(_), Zone::East(_)) => return Err(Unplaced::UnknownZone),
            (_, Zone::Named(zone)) => zone,
        };
        let (first, second) = match zone.from_local_datetime(&written.shown.to_utc().naive_utc()) {
            LocalResult::Single(only) => (only, only),
            LocalResult::Ambiguous(first, second) => (first, second),
            LocalResult::None => return Err(Unplaced::Skipped),
        };
        let time = match written.zone {
            Suffix::Named(name) => {
                let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
                let is_named = |time: &DateTime<Tz>| {
                    time.offset().abbreviation().as_bytes().eq_ignore_ascii_case(name)
                };
                [first, second].into_iter().find(is_named).ok_or(Unplaced::UnknownZone)?.into()
            }
            _ => self.next_of(first.into(), second.into()),
        };
        if let Some(last) = self.last.replace(time).filter(|&last| last != time) {
            self.step = Some(time - last);
        }
        Ok(time)
    }

    fn next_of(&self, first: Timestamp, second: Timestamp) -> Timestamp {
        let Some(last) = self.last else { return first };
        // In an hourly series the same time again is the next hour. In a faster one it is a repeat.
        let is_hourly = self.step.is_none_or(|step| step.0.abs() >= (second - first).0);
        let runs_backwards = self.step.is_some_and(|step| step < Span::ZERO);
        let is_second = match runs_backwards {
            false => last > first || (last == first && is_hourly),
            true => last > second || (last == second && !is_hourly),
        };
        if is_second { second } else { first }
    }
}
