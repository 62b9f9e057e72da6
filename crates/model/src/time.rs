//! Time as a value. Nothing here reads a clock, and no arithmetic here can overflow.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Deserialize, Serialize};

use super::units::{Seconds, Years, with_unit};

/// Milliseconds since 1970 in UTC. Stored as that number, and displayed as RFC 3339.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Timestamp(pub i64);

/// A signed length of time in milliseconds.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Span(pub i64);

impl Span {
    pub const ZERO: Self = Self(0);
    /// 8760 hours, as reliability figures count it.
    pub const YEAR: Self = Self::days(365);

    pub const fn seconds(count: i64) -> Self {
        Self(count.saturating_mul(1000))
    }
    pub const fn minutes(count: i64) -> Self {
        Self(count.saturating_mul(60_000))
    }
    pub const fn hours(count: i64) -> Self {
        Self(count.saturating_mul(3_600_000))
    }
    pub const fn days(count: i64) -> Self {
        Self(count.saturating_mul(86_400_000))
    }
    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / 1e3
    }
    pub fn as_hours(self) -> f64 {
        self / Self::hours(1)
    }
    pub fn as_days(self) -> f64 {
        self / Self::days(1)
    }
    pub fn as_years(self) -> f64 {
        self / Self::YEAR
    }
}

impl From<Seconds> for Span {
    fn from(seconds: Seconds) -> Self {
        Self((seconds.0 * 1e3).round() as i64)
    }
}

impl From<Years> for Span {
    fn from(years: Years) -> Self {
        Self::YEAR * years.0
    }
}

impl From<std::time::Duration> for Span {
    fn from(duration: std::time::Duration) -> Self {
        Self(i64::try_from(duration.as_millis()).unwrap_or(i64::MAX))
    }
}

/// A negative span becomes zero.
impl From<Span> for std::time::Duration {
    fn from(span: Span) -> Self {
        Self::from_millis(u64::try_from(span.0).unwrap_or(0))
    }
}

/// In the largest unit that gives a readable number, such as `33.2 days`.
impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [
            (Self::YEAR, "years"),
            (Self::days(1), "days"),
            (Self::hours(1), "h"),
            (Self::minutes(1), "min"),
        ];
        let (unit, symbol) = (units.into_iter())
            .find(|&(unit, _)| (*self / unit).abs() >= 2.0)
            .unwrap_or((Self::seconds(1), "s"));
        out.write_str(&with_unit((*self / unit * 10.0).round() / 10.0, symbol))
    }
}

impl Timestamp {
    /// 2020-01-01. A gateway that shows an earlier date has not been told the time.
    pub const CLOCK_IS_SET: Self = Self(1_577_836_800_000);

    pub fn as_seconds(self) -> f64 {
        Span(self.0).as_seconds()
    }

    /// The first multiple of `period` after this time.
    pub fn next_multiple(self, period: Span) -> Self {
        self + Span(period.0 - self.0.rem_euclid(period.0.max(1)))
    }

    /// Times beyond the calendar's range become its ends.
    pub fn to_utc(self) -> DateTime<Utc> {
        let end = if self.0 < 0 { DateTime::<Utc>::MIN_UTC } else { DateTime::<Utc>::MAX_UTC };
        DateTime::from_timestamp_millis(self.0).unwrap_or(end)
    }
}

impl<Zone: chrono::TimeZone> From<DateTime<Zone>> for Timestamp {
    fn from(time: DateTime<Zone>) -> Self {
        Self(time.timestamp_millis())
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

/// For `#[serde(with = "rfc3339")]` on times that people and other programs read.
pub mod rfc3339 {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{DateTime, Timestamp, Utc};

    pub fn serialize<S: Serializer>(time: &Timestamp, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(time)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Timestamp, D::Error> {
        DateTime::<Utc>::deserialize(from).map(Timestamp::from)
    }
}

impl Add<Span> for Timestamp {
    type Output = Self;
    fn add(self, span: Span) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl Sub<Span> for Timestamp {
    type Output = Self;
    fn sub(self, span: Span) -> Self {
        Self(self.0.saturating_sub(span.0))
    }
}

impl Sub for Timestamp {
    type Output = Span;
    fn sub(self, earlier: Self) -> Span {
        Span(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Span {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Span {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Span {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl std::ops::Mul<f64> for Span {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as i64)
    }
}

impl std::ops::Div for Span {
    type Output = f64;
    fn div(self, other: Self) -> f64 {
        self.0 as f64 / other.0 as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_spans_read_well() {
        assert_eq!(Timestamp(1_772_352_000_000).to_string(), "2026-03-01T08:00:00Z");
        assert_eq!(Span::hours(797).to_string(), "33.2 days");
        assert_eq!(Span::minutes(90).to_string(), "90 min");
    }

    #[test]
    fn the_next_multiple_is_strictly_later_also_before_1970() {
        assert_eq!(Timestamp(600).next_multiple(Span(600)), Timestamp(1200));
        assert_eq!(Timestamp(-1).next_multiple(Span(600)), Timestamp(0));
        assert_eq!(Timestamp(i64::MAX) + Span::YEAR, Timestamp(i64::MAX));
    }
}
