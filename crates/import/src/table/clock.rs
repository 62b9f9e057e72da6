//! From what a clock showed to the moment that it was: zones and daylight saving.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, LocalResult, TimeZone};
use engine::asset::settings::zone_suggestion;
use model::time::{Span, Timestamp};
use model::zone::Tz;

use super::date::{Suffix, Written};
use super::spelling;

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
            let hint = zone_suggestion(text);
            format!("it is neither an offset such as +01:00 nor a time zone; {hint}")
        })
    }
}

impl Zone {
    fn fixed(text: &str) -> Option<Self> {
        spelling::fixed_zone(&text.to_lowercase()).map(Self::East)
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Named(zone) => out.write_str(zone.name()),
            Self::East(Span::ZERO) => out.write_str("UTC"),
            Self::East(east) => {
                let minutes = east.0.abs() / Span::minutes(1).0;
                let sign = if east < Span::ZERO { '-' } else { '+' };
                write!(out, "{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
        }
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
    pub zone: Zone,
    last: Option<Timestamp>,
    /// The last change of time between rows.
    step: Option<Span>,
}

impl Clock {
    pub fn new(zone: impl Into<Zone>) -> Self {
        Self { zone: zone.into(), last: None, step: None }
    }

    pub fn place(&mut self, written: Written) -> Result<Timestamp, Unplaced> {
        self.place_after(written, None)
    }

    /// `row_above` is the time of the last row of any series, by which a slow one is placed.
    pub fn place_after(
        &mut self,
        written: Written,
        row_above: Option<Timestamp>,
    ) -> Result<Timestamp, Unplaced> {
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
            _ if first == second => first.into(),
            _ => self.next_of(first.into(), second.into(), row_above),
        };
        if let Some(last) = self.last.replace(time).filter(|&last| last != time) {
            self.step = Some(time - last);
        }
        Ok(time)
    }

    fn next_of(&self, first: Timestamp, second: Timestamp, above: Option<Timestamp>) -> Timestamp {
        let distance = |from: Timestamp| (from - first).0.abs().min((from - second).0.abs());
        let is_near = |from: &Timestamp| distance(*from) <= (second - first).0;
        if let Some(above) = above.filter(is_near).filter(|_| !self.last.iter().any(is_near)) {
            // Halfway between the two, it is the one towards which the rows run.
            let runs_backwards = self.last.is_some_and(|last| last > above);
            return match (above - first).cmp(&(second - above)) {
                Ordering::Less => first,
                Ordering::Equal if runs_backwards => first,
                _ => second,
            };
        }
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
