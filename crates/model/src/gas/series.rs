//! The record of one gas: its last few samples, and a history of bounded size.
//!
//! A reading is not a sample. A monitor's register is polled many times between two analyses, so a
//! reading starts a new sample only if it differs or follows a silence. Nothing is deleted when the
//! oil is treated: every question names the time `since` which samples count.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::time::{Span, Timestamp};
use crate::units::{Ppm, quantities};

/// Readings this close together belong to one analysis.
pub const ONE_SAMPLE: Span = Span::minutes(2);
/// A source that is silent for this long sends each sample once, and is not being polled.
const SILENCE: Span = Span::minutes(30);
/// With samples this far apart, no second one can be waited for.
const SPARSE: Span = Span::days(7);
/// Daily, with room for a monitor's timing to wander.
const FILE_EVERY: Span = Span::hours(20);
/// A rise is measured from the level of this long ago, or from the sample before.
const RISE_OVER: Span = Span::days(30);
const MOST_RECENT: usize = 5;
const MOST_FILED: usize = 48;
/// Two years, with room for yearly samples that come late.
const LONGEST_TREND: Span = Span::days(760);
const MOST_IN_TREND: usize = 8;

quantities! {
    PpmPerYear "ppm/year";
    /// The same in base units: litres of gas in a litre of oil, each second.
    GasRate "L/L/s";
}

impl GasRate {
    pub const PPM_PER_YEAR: Self = Self(1e-6 / (Span::YEAR.0 / 1000) as f64);
}

impl From<PpmPerYear> for GasRate {
    fn from(rate: PpmPerYear) -> Self {
        Self::PPM_PER_YEAR * rate.0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Origin {
    #[default]
    Monitor,
    Laboratory,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Point(Timestamp, Ppm);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trend {
    pub rate: PpmPerYear,
    pub span: Span,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Series {
    /// Oldest first. The last may still be corrected.
    recent: Vec<Point>,
    origin: Origin,
    heard: Timestamp,
    /// Daily medians that thin out with age. The newest sample is not among them.
    filed: Arc<Vec<Point>>,
    filed_up_to: Option<Timestamp>,
}

impl Series {
    /// Returns whether the reading told anything new. An unchanged reading from a monitor that is
    /// being polled counts as a new sample after `max_cycle`.
    pub fn take(&mut self, time: Timestamp, level: Ppm, origin: Origin, max_cycle: Span) -> bool {
        if !self.recent.is_empty() && time < self.heard {
            self.shift(time - self.heard);
        }
        let silence = time - std::mem::replace(&mut self.heard, time);
        if let Some(last) = self.recent.last_mut() {
            let (changed, age) = (last.1 != level, time - last.0);
            let is_new = match origin {
                _ if age < ONE_SAMPLE => false,
                Origin::Monitor => changed || silence >= SILENCE || age >= max_cycle,
                Origin::Laboratory => changed || silence >= Span::days(1) || origin != self.origin,
            };
            if !is_new {
                last.1 = level;
                return changed;
            }
            self.file();
        }
        if self.recent.len() >= MOST_RECENT {
            self.recent.remove(0);
        }
        self.recent.push(Point(time, level));
        self.origin = origin;
        true
    }

    /// When the newest sample was taken, and its level.
    pub fn latest(&self, since: Option<Timestamp>) -> Option<(Timestamp, Ppm)> {
        after(&self.recent, since).last().map(|&Point(time, level)| (time, level))
    }

    /// The level of the monitor's sample before the newest. Absent if the newest stands alone.
    pub fn previous(&self, since: Option<Timestamp>) -> Option<Ppm> {
        let &[before, newest] = after(&self.recent, since).last_chunk()?;
        (self.origin == Origin::Monitor && newest.0 - before.0 < SPARSE).then_some(before.1)
    }

    /// The levels of the last few samples.
    pub fn lately(&self, since: Option<Timestamp>) -> impl Iterator<Item = Ppm> {
        after(&self.recent, since).iter().map(|point| point.1)
    }

    /// The level from which a rise is measured, with its time.
    pub fn reference(&self, since: Option<Timestamp>) -> Option<(Timestamp, Ppm)> {
        const NEIGHBOURS: Span = Span::days(10);
        let (filed, newest) = (after(&self.filed, since), self.recent.last()?.0);
        let old = &filed[..filed.partition_point(|point| point.0 <= newest - RISE_OVER)];
        let around = match (old.last(), filed.first()) {
            (Some(last), _) => {
                after(&old[old.len().saturating_sub(3)..], Some(last.0 - NEIGHBOURS))
            }
            // The first days of a monitor. Samples that came sparsely each stand for themselves.
            (None, Some(first)) if filed.get(2).is_some_and(|third| third.0 - first.0 < SPARSE) => {
                &filed[..3]
            }
            (None, Some(_)) => &filed[..1],
            (None, None) => after(&self.recent, since).split_last()?.1.get(..1)?,
        };
        median(around).map(|Point(time, level)| (time, level))
    }

    /// The rate over 4 to 24 months, with the newest sample counted as `level`.
    pub fn long_trend(&self, level: Ppm, since: Option<Timestamp>) -> Option<Trend> {
        self.trend(level, since, LONGEST_TREND).filter(|trend| trend.span >= Span::days(120))
    }

    /// The rate over the last month, likewise.
    pub fn short_trend(&self, level: Ppm, since: Option<Timestamp>) -> Option<Trend> {
        self.trend(level, since, RISE_OVER).filter(|trend| trend.span >= Span::days(2))
    }

    /// Theil and Sen's slope, the median over all pairs, which one wild sample cannot move far.
    fn trend(&self, level: Ppm, since: Option<Timestamp>, window: Span) -> Option<Trend> {
        let (newest, _) = self.latest(since)?;
        let filed = after(&self.filed, since.max(Some(newest - window)));
        // Evenly spread, or the many recent points would outvote the few old ones.
        let spacing = match filed.len() {
            ..MOST_IN_TREND => Span(1),
            _ => (newest - filed.first()?.0) * (1.0 / (MOST_IN_TREND - 1) as f64),
        };
        let (mut points, mut count) = ([Point(newest, level); MOST_IN_TREND], 1);
        let mut due = filed.first()?.0;
        for &point in filed {
            if point.0 >= due && point.0 < newest && count < MOST_IN_TREND {
                (points[count], count, due) = (point, count + 1, point.0.max(due) + spacing);
            }
        }
        let (mut slopes, mut pairs) = ([0.0; MOST_IN_TREND * (MOST_IN_TREND - 1) / 2], 0);
        for (index, a) in points[..count].iter().enumerate() {
            for b in &points[..index] {
                (slopes[pairs], pairs) = ((a.1 - b.1).0 / (a.0 - b.0).as_years(), pairs + 1);
            }
        }
        (count >= 3).then(|| {
            let (_, &mut middle, _) =
                slopes[..pairs].select_nth_unstable_by(pairs / 2, f64::total_cmp);
            Trend { rate: PpmPerYear(middle), span: newest - points[1].0 }
        })
    }

    /// Adds the newest sample to the history, now that it can no longer change.
    fn file(&mut self) {
        let Some(&closed) = self.recent.last() else { return };
        let point = match self.origin {
            Origin::Laboratory => Some(closed),
            _ if self.filed_up_to.is_some_and(|last| closed.0 - last < FILE_EVERY) => return,
            Origin::Monitor => median(after(&self.recent, Some(closed.0 - FILE_EVERY + Span(1)))),
        };
        self.filed_up_to = Some(closed.0);
        let filed = Arc::make_mut(&mut self.filed);
        filed.extend(point);
        if filed.len() > MOST_FILED {
            let hole_for_age =
                |i: usize| (filed[i + 1].0 - filed[i - 1].0) / (closed.0 - filed[i].0);
            let least_missed =
                (1..MOST_FILED).min_by(|&a, &b| hole_for_age(a).total_cmp(&hole_for_age(b)));
            let outdated = closed.0 - filed[0].0 > LONGEST_TREND;
            filed.remove(least_missed.filter(|_| !outdated).unwrap_or(0));
        }
    }

    /// Follows a step of the clock that timed it.
    pub fn shift(&mut self, step: Span) {
        let points = self.recent.iter_mut().chain(Arc::make_mut(&mut self.filed));
        let times = points.map(|point| &mut point.0).chain(&mut self.filed_up_to);
        times.chain([&mut self.heard]).for_each(|time| *time = *time + step);
    }
}

fn after(points: &[Point], since: Option<Timestamp>) -> &[Point] {
    &points[points.partition_point(|point| Some(point.0) < since)..]
}

/// The point of middle level, or the lower of two. It looks at no more than the recent samples.
fn median(points: &[Point]) -> Option<Point> {
    let mut sorted = [Point::default(); MOST_RECENT];
    let sorted = sorted.get_mut(..points.len())?;
    sorted.copy_from_slice(points);
    sorted.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
    sorted.get(points.len().checked_sub(1)? / 2).copied()
}
