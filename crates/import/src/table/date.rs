//! Dates and times as they are spelled, before any time zone is applied.

use chrono::{Datelike, NaiveDate};
use model::memo::Memo;
use model::time::{Span, Timestamp};

use super::number::in_ascii;

const YEARS: std::ops::RangeInclusive<i32> = 1900..=2200;
/// A bare number in this range, 1990 to 2050, is a spreadsheet's count of days.
const SERIAL_DAYS: std::ops::Range<f64> = 32_874.0..55_000.0;
const SERIAL_1970: f64 = 25_569.0;
/// 1973 to 2096. The same range times 1000 is milliseconds, and so on.
const EPOCH_SECONDS: std::ops::Range<f64> = 1e8..4e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
}

/// What a column's dates cover if they are read in one order.
pub struct Period {
    order: DateOrder,
    ends: Option<(Timestamp, Timestamp)>,
    fits_all: bool,
}

impl Period {
    pub fn new(order: DateOrder) -> Self {
        Self { order, ends: None, fits_all: true }
    }

    pub fn note(&mut self, spelled: Spelled) {
        let Some(Written { shown, .. }) = spelled.in_order(self.order) else {
            return self.fits_all = false;
        };
        let (first, last) = self.ends.unwrap_or((shown, shown));
        self.ends = Some((first.min(shown), last.max(shown)));
    }

    pub fn length(self) -> Option<Span> {
        self.ends.filter(|_| self.fits_all).map(|(first, last)| last - first)
    }
}

/// Since midnight, with any zone after it.
pub type TimeOfDay = (Span, Suffix);

/// A moment as a cell gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    /// What the clock showed, counted as if it were UTC.
    pub shown: Timestamp,
    pub zone: Suffix,
}

impl Written {
    pub fn has_zone(self) -> bool {
        self.zone != Suffix::Absent
    }

    pub fn time_of_day(self) -> Span {
        Span(self.shown.0.rem_euclid(Span::days(1).0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Suffix {
    Absent,
    East(Span),
    /// An abbreviation in lower case, padded with zeros, that only the file's zone can explain.
    Named([u8; 5]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelled {
    Certain(Written),
    /// Three numbers in an order that the cell does not tell, and the mark between them.
    Unordered {
        numbers: [Digits; 3],
        mark: char,
        clock: Span,
        zone: Suffix,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digits {
    pub value: u32,
    pub count: usize,
}

impl Spelled {
    pub fn in_order(self, order: DateOrder) -> Option<Written> {
        match self {
            Self::Certain(written) => Some(written),
            Self::Unordered { numbers: [first, second, third], clock, zone, .. } => {
                let (year, month, day) = match order {
                    DateOrder::Dmy => (third, second, first),
                    DateOrder::Mdy => (third, first, second),
                    DateOrder::Ymd => (first, second, third),
                };
                Some(Written {
                    shown: midnight(full_year(year)?, month.value, day.value)? + clock,
                    zone,
                })
            }
        }
    }

    /// The orders in which it is a date. Only dashes are commonly written after a two-digit year.
    pub fn orders(self) -> impl Iterator<Item = DateOrder> {
        let dashed = matches!(self, Self::Unordered { mark: '-', .. });
        let orders =
            [DateOrder::Dmy, DateOrder::Mdy].into_iter().chain(dashed.then_some(DateOrder::Ymd));
        orders.filter(move |&order| self.in_order(order).is_some())
    }
}

pub(super) fn full_year(year: Digits) -> Option<u32> {
    match (year.count, year.value) {
        (4, value) => Some(value),
        (2, value @ 70..) => Some(1900 + value),
        (2, value) => Some(2000 + value),
        _ => None,
    }
}

pub(super) fn midnight(year: u32, month: u32, day: u32) -> Option<Timestamp> {
    const DAYS_TO_1970: i64 = 719_163;
    let year = i32::try_from(year).ok().filter(|year| YEARS.contains(year))?;
    let days = NaiveDate::from_ymd_opt(year, month, day)?.num_days_from_ce();
    Some(Timestamp(0) + Span::days(i64::from(days) - DAYS_TO_1970))
}

/// Historians end a day at 24:00, and a leap second is the 60th.
pub(super) fn time_of_day(hour: u32, minute: u32, second: u32) -> Option<Span> {
    let valid = (hour < 24 && minute < 60 && second <= 60) || (hour, minute, second) == (24, 0, 0);
    valid.then(|| Span::seconds(i64::from(hour * 3600 + minute * 60 + second)))
}

pub type LastDay = Memo<[u8; 10], Option<Timestamp>>;

/// The usual spellings, from `2026-01-13 08:00` to `2026-01-13T08:00:00.000+01:00`.
pub fn quick(bytes: &[u8], last_day: &mut LastDay) -> Option<Written> {
    let value = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, digit| {
            digit.is_ascii_digit().then(|| sum * 10 + u32::from(digit - b'0'))
        })
    };
    let (start, mut rest) = bytes.split_first_chunk::<16>()?;
    let [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _] = start else {
        return None;
    };
    let (mut second, mut millisecond) = (0, 0);
    if let [b':', tens, ones, after @ ..] = rest {
        second = value(&[*tens, *ones])?;
        rest = after;
        if let Some(([b'.', digits @ ..], after)) = rest.split_first_chunk::<4>() {
            millisecond = value(digits)?;
            rest = after;
        }
    }
    let zone = match *rest {
        [] => Suffix::Absent,
        [b'Z'] => Suffix::East(Span::ZERO),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] => {
            offset(sign == b'+', value(&[a, b])?, value(&[c, d])?)?
        }
        _ => return None,
    };
    let day = (*last_day.get(*start.first_chunk()?, |date| {
        midnight(value(&date[..4])?, value(&date[5..7])?, value(&date[8..])?)
    }))?;
    let clock = time_of_day(value(&start[11..13])?, value(&start[14..])?, second)?;
    Some(Written { shown: day + clock + Span(millisecond.into()), zone })
}

pub(super) fn offset(is_east: bool, hours: u32, minutes: u32) -> Option<Suffix> {
    let sign = if is_east { 1 } else { -1 };
    (hours <= 14 && minutes < 60)
        .then(|| Suffix::East(Span::minutes(sign * i64::from(hours * 60 + minutes))))
}

/// Any spelling of a date with or without a time, an epoch, or a spreadsheet's count of days.
pub fn parse(text: &str) -> Option<Spelled> {
    let text = in_ascii(text).to_lowercase();
    // `DT#` starts the dates of IEC 61131 controllers.
    let text = text.trim_matches([' ', '\'', '[', ']']).trim_start_matches("dt#");
    let spelled = super::spelling::date_and_time(text);
    spelled
        .filter(|spelled| {
            spelled.orders().next().is_some() || spelled.in_order(DateOrder::Ymd).is_some()
        })
        .or_else(|| counted(text))
}

/// Whether it is a date that cannot be mistaken for a number.
pub fn is_spelled_out(text: &str) -> bool {
    quick(text.as_bytes(), &mut LastDay::default()).is_some()
        || text.replace(',', ".").parse::<f64>().is_err() && parse(text).is_some()
}

pub fn is_count_of_days(text: &str) -> bool {
    text.replace(',', ".").parse().is_ok_and(|number| SERIAL_DAYS.contains(&number))
}

fn counted(text: &str) -> Option<Spelled> {
    let number: f64 = text.replace(',', ".").parse().ok()?;
    let (seconds, zone) = if SERIAL_DAYS.contains(&number) {
        // Saved with a few decimals, the count is good to about a second.
        (((number - SERIAL_1970) * 86_400.0).round(), Suffix::Absent)
    } else {
        let mut seconds = [1.0, 1e3, 1e6, 1e9].into_iter().map(|per_second| number / per_second);
        (seconds.find(|seconds| EPOCH_SECONDS.contains(seconds))?, Suffix::East(Span::ZERO))
    };
    Some(Spelled::Certain(Written { shown: Timestamp((seconds * 1e3).round() as i64), zone }))
}

/// A date or time given on the command line, where the year comes first or the month has a name.
pub fn written(text: &str) -> Result<Written, &'static str> {
    match parse(text) {
        Some(Spelled::Certain(written)) => Ok(written),
        _ => Err("write it as 2026-01-13 or 2026-01-13T08:00"),
    }
}
