//! The record of one corrected leakage current, from which its level, baseline and trend follow.
//!
//! The state is the means of the last 24 hours that had usable readings, and the levels of days,
//! thinned with age. Means are weighted by time, so the polling rate does not matter. A level is the
//! lower quartile of its hours, because a damp housing or a sunny one only ever adds to a reading.
//! Nothing is ever reset: each figure is taken over the times that count, and so follows a
//! replacement or an outage that is reported late or withdrawn.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::time::{Span, Timestamp};
use crate::units::Ratio;

const HOUR: Span = Span::hours(1);
const DAY: Span = Span::days(1);
/// A whole day, so that what the correction leaves of the daily cycle cancels.
const HOURS: usize = 24;
/// Hours from before a longer gap no longer describe the present.
const LEVEL_REACH: Span = Span::days(14);
const MAX_DAYS: usize = 64;
pub const MAX_BASELINE_DAYS: usize = 14;
/// Room for the baselines of two lives at the least.
const MAX_KEPT: usize = 2 * MAX_BASELINE_DAYS;
const TREND_REACH: Span = Span::days(60);
const TREND_LEAST: Span = Span::days(21);
const TREND_PERIOD: Span = Span::days(30);

/// An hour or a day, by its number since 1970, and its value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Point(i64, f32);

impl Point {
    fn start(self, length: Span) -> Timestamp {
        Timestamp(self.0.saturating_mul(length.0))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LeakageHistory {
    /// The last is still being filled, and has had this much time.
    hours: Vec<Point>,
    filled: Span,
    days: Arc<Vec<Point>>,
    /// The days that have served in a baseline. They are spared by the thinning.
    kept: Vec<i64>,
}

/// Which hours and days count, given the start and the length of each.
pub trait Counts: Fn(Timestamp, Span) -> bool {}
impl<T: Fn(Timestamp, Span) -> bool> Counts for T {}

/// What a new value has closed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Completed {
    Hour,
    Day,
}

const MEDIAN: f64 = 0.5;
const LOWER_QUARTILE: f64 = 0.25;

/// One of the values, the lower where the `share` falls between two.
fn quantile(share: f64, values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    let rank = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

fn level_of<'a>(hours: impl Iterator<Item = &'a Point>) -> Option<f64> {
    quantile(LOWER_QUARTILE, hours.map(|hour| hour.1.into()))
}

impl LeakageHistory {
    /// Adds a `value` that held for the `span` up to `end`, within one hour of the clock.
    pub fn add(&mut self, end: Timestamp, span: Span, value: f64) -> Option<Completed> {
        let hour = (end - span).0.div_euclid(HOUR.0);
        if let Some(last) = self.hours.last_mut().filter(|last| last.0 == hour) {
            self.filled += span;
            last.1 += ((value - f64::from(last.1)) * (span / self.filled.max(Span(1)))) as f32;
            return None;
        }
        let day_of = |hour: i64| hour.div_euclid(HOURS as i64);
        let ended = self.hours.last().map(|last| day_of(last.0)).filter(|&day| day != day_of(hour));
        if let Some(day) = ended
            && let Some(value) = level_of(self.hours.iter().filter(|hour| day_of(hour.0) == day))
        {
            self.add_day(Point(day, value as f32));
        }
        if self.hours.len() > HOURS {
            self.hours.remove(0);
        }
        self.hours.push(Point(hour, value as f32));
        self.filled = span;
        Some(if ended.is_some() { Completed::Day } else { Completed::Hour })
    }

    fn add_day(&mut self, newest: Point) {
        let days = Arc::make_mut(&mut self.days);
        days.push(newest);
        if days.len() > MAX_DAYS {
            let apart = |a: Point, b: Point| a.0.abs_diff(b.0) as f64;
            let hole_for_age = |i: usize| apart(days[i + 1], days[i - 1]) / apart(newest, days[i]);
            let spare = (1..MAX_DAYS).filter(|&index| !self.kept.contains(&days[index].0));
            days.remove(
                spare.min_by(|&a, &b| hole_for_age(a).total_cmp(&hole_for_age(b))).unwrap_or(0),
            );
        }
    }

    /// Follows a step of the clock, to the nearest hour and day.
    pub fn shift(&mut self, by: Span) {
        let [hours, days] = [HOUR, DAY].map(|length| (by / length).round() as i64);
        self.hours.iter_mut().for_each(|hour| hour.0 = hour.0.saturating_add(hours));
        let numbers = Arc::make_mut(&mut self.days).iter_mut().map(|day| &mut day.0);
        numbers.chain(&mut self.kept).for_each(|day| *day = day.saturating_add(days));
    }

    /// The level of the latest complete hours.
    pub fn level(&self, counts: impl Counts) -> Option<f64> {
        let (filling, complete) = self.hours.split_last()?;
        let is_recent = |start| filling.start(HOUR) - start < LEVEL_REACH && counts(start, HOUR);
        level_of(complete.iter().filter(|hour| is_recent(hour.start(HOUR))))
    }

    /// The median of the first `length` days, once there are that many.
    pub fn baseline(&mut self, length: usize, counts: impl Counts) -> Option<f64> {
        let first = self.days.iter().filter(|day| counts(day.start(DAY), DAY));
        let first: Vec<_> = first.take(length.min(MAX_BASELINE_DAYS)).collect();
        self.kept.retain(|&kept| first.iter().all(|day| day.0 != kept));
        self.kept.extend(first.iter().map(|day| day.0));
        self.kept.drain(..self.kept.len().saturating_sub(MAX_KEPT));
        quantile(MEDIAN, first.iter().map(|day| day.1.into())).filter(|_| first.len() == length)
    }

    /// The growth in one [`TREND_PERIOD`], by the median slope of the logarithm (Theil and Sen).
    pub fn trend(&self, counts: impl Counts) -> Option<Ratio> {
        let newest = self.days.last()?.start(DAY);
        let points = self.days.iter().map(|day| (day.start(DAY), f64::from(day.1).ln()));
        let points: Vec<_> =
            points.filter(|&(day, _)| newest - day < TREND_REACH && counts(day, DAY)).collect();
        if points.len() < 4 || newest - points.first()?.0 < TREND_LEAST {
            return None;
        }
        let pairs =
            points.iter().flat_map(|a| points.iter().filter(|b| b.0 > a.0).map(move |b| (a, b)));
        let slopes = pairs.map(|(a, b)| (b.1 - a.1) / ((b.0 - a.0) / TREND_PERIOD));
        quantile(MEDIAN, slopes).map(|slope| Ratio(slope.exp_m1()))
    }
}
