//! A calendar month, and what a stored series did in it.

use std::fmt;
use std::str::FromStr;

use chrono::{Datelike, Months, NaiveDate, TimeZone};
use model::time::{Span, Timestamp};
use model::zone::Tz;
use serde::{Deserialize, Serialize};

/// Written as `2026-11`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Month(NaiveDate);

impl FromStr for Month {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let first_day = NaiveDate::parse_from_str(&format!("{}-01", text.trim()), "%Y-%m-%d").ok();
        (first_day.filter(|day| (1970..=9999).contains(&day.year())).map(Self))
            .ok_or_else(|| format!("{text:?} is not a month; write it like 2026-11"))
    }
}

impl TryFrom<String> for Month {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Month> for String {
    fn from(month: Month) -> Self {
        month.to_string()
    }
}

impl fmt::Display for Month {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.format("%Y-%m").fmt(out)
    }
}

impl Month {
    pub fn of(time: Timestamp, zone: Tz) -> Self {
        let day = zone.local(time).date_naive();
        Self(day.with_day(1).unwrap_or(day))
    }

    pub fn previous(self) -> Self {
        Self(self.0 - Months::new(1))
    }

    pub fn next(self) -> Self {
        Self(self.0 + Months::new(1))
    }

    pub fn name(self) -> String {
        self.0.format("%B %Y").to_string()
    }

    /// Where the clocks skip midnight, it is the first hour that exists.
    pub fn start(self, zone: Tz) -> Timestamp {
        let hours = (0..24).filter_map(|hour| self.0.and_hms_opt(hour, 0, 0));
        let first = hours.filter_map(|time| zone.from_local_datetime(&time).earliest()).next();
        first.map(Timestamp::from).unwrap_or_default()
    }
}

pub type Points = Vec<(Timestamp, f64)>;

/// How much a counter grew from `from` to `to`, and from when that is known. Across a gap it is
/// taken to have grown evenly. A fall is a reset, such as at a replacement.
pub fn growth(
    points: &[(Timestamp, f64)],
    from: Timestamp,
    to: Timestamp,
) -> Option<(f64, Timestamp)> {
    let steps = points.windows(2).filter_map(|pair| {
        let [(start, before), (end, after)] = [pair[0], pair[1]];
        let inside = end.min(to) - start.max(from);
        (inside > Span::ZERO)
            .then(|| ((after - before).max(0.0) * (inside / (end - start)), start.max(from)))
    });
    steps.reduce(|(sum, since), (step, _)| (sum + step, since))
}

/// The means of the first and the last day that have points. A day evens out the cycle of the load.
pub fn first_and_last_day(points: &[(Timestamp, f64)]) -> Option<(f64, f64)> {
    let mean_near = |(edge, _): &(Timestamp, f64)| {
        let near = points.iter().filter(|(time, _)| (*time - *edge).0.abs() < Span::days(1).0);
        near.clone().map(|(_, value)| value).sum::<f64>() / near.count() as f64
    };
    Some((mean_near(points.first()?), mean_near(points.last()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn day(count: i64) -> Timestamp {
        Timestamp(0) + Span::days(count)
    }

    #[test]
    fn a_counter_grows_evenly_across_a_gap_and_survives_a_reset() {
        let points =
            [(0, 0.0), (20, 40.0), (25, 45.0), (26, 0.0), (46, 10.0)].map(|(at, it)| (day(at), it));
        // Half of the first 40, then 5, nothing at the reset, and 14 of 20 days' 10.
        assert_eq!(growth(&points, day(10), day(40)), Some((32.0, day(10))));
        assert_eq!(growth(&points[1..], day(10), day(25)), Some((5.0, day(20))));
        assert_eq!(growth(&points[4..], day(10), day(40)), None);
    }

    #[test]
    fn a_month_starts_at_local_midnight_or_when_the_clocks_skip_it() {
        let start = |month: &str, zone: &str| {
            month.parse::<Month>().unwrap().start(zone.parse().unwrap()).to_string()
        };
        assert_eq!(start("2026-11", "Asia/Tehran"), "2026-10-31T20:30:00Z");
        assert_eq!(start("2023-10", "America/Asuncion"), "2023-10-01T04:00:00Z");
        assert!(
            ["2026-13", "11-2026", "2026-11-01", ""].iter().all(|it| it.parse::<Month>().is_err())
        );
    }
}
