//! The record of one gas: its last few samples, and a history of bounded size.
//!
//! A reading is not a sample. A monitor's register is polled many times between two analyses, so a
//! reading starts a new sample only if it differs or follows a silence. Nothing is deleted when the
//! oil is treated: every question names the time `since` which samples count.

use std::ops::Range;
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
pub const RISE_OVER: Span = Span::days(30);
const MOST_RECENT: usize = 5;
const MOST_FILED: usize = 48;
/// Two years, with room for yearly samples that come late.
const LONGEST_TREND: Span = Span::days(760);
const MOST_IN_TREND: usize = 8;
/// The number of samples over which a monitor's scatter is averaged.
const SCATTER_MEMORY: f64 = 20.0;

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
    /// The mean change from one of a monitor's samples to the next.
    #[serde(default)]
    scatter: Ppm,
    /// What was last set aside from `filed`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    set_aside: Vec<Point>,
}

impl Series {
    /// From samples that each stand for themselves, oldest first.
    pub fn of_laboratory(samples: impl Iterator<Item = (Timestamp, Ppm)>) -> Self {
        let points = samples.map(|(time, level)| Point(time, level)).collect();
        Self::of_points(points, Origin::Laboratory)
    }

    fn of_points(mut points: Vec<Point>, origin: Origin) -> Self {
        let recent = points[points.len().saturating_sub(MOST_RECENT)..].to_vec();
        points.pop();
        Self { recent, origin, filed: Arc::new(points), ..Self::default() }
    }

    /// Takes a monitor's reading, and returns whether it told anything new. An unchanged reading
    /// from a monitor that is being polled counts as a new sample after `max_cycle`.
    pub fn take(&mut self, time: Timestamp, level: Ppm, max_cycle: Span) -> bool {
        if !self.recent.is_empty() && time < self.heard {
            self.shift(time - self.heard);
        }
        let silence = time - std::mem::replace(&mut self.heard, time);
        if let Some(last) = self.recent.last_mut() {
            let changed = last.1 != level;
            let age = time - last.0;
            if age < ONE_SAMPLE || !(changed || silence >= SILENCE || age >= max_cycle) {
                last.1 = level;
                return changed;
            }
            self.learn_scatter();
            self.file();
        }
        if self.recent.len() >= MOST_RECENT {
            self.recent.remove(0);
        }
        self.recent.push(Point(time, level));
        true
    }

    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// The history and then the newest sample.
    pub fn samples(&self) -> impl Iterator<Item = (Timestamp, Ppm)> {
        self.filed.iter().chain(self.recent.last()).map(|&Point(time, level)| (time, level))
    }

    /// The record as it stood before `time`, as far as the history still holds it.
    pub fn before(&self, time: Timestamp) -> Self {
        let earlier = self.samples().take_while(|&(then, _)| then < time);
        let points = earlier.map(|(time, level)| Point(time, level)).collect();
        Self { scatter: self.scatter, ..Self::of_points(points, self.origin) }
    }

    /// Leaves out samples that seem to be false.
    pub fn set_aside(&mut self, period: Range<Timestamp>) {
        self.recent.retain(|point| !period.contains(&point.0));
        let filed = Arc::make_mut(&mut self.filed);
        self.set_aside = filed.extract_if(.., |point| period.contains(&point.0)).collect();
    }

    /// Takes back the history that was last set aside.
    pub fn take_back(&mut self) {
        let filed = Arc::make_mut(&mut self.filed);
        filed.append(&mut self.set_aside);
        filed.sort_by_key(|point| point.0);
    }

    /// A change that this monitor's own scatter does not make: about 4.5 standard deviations.
    pub fn own_noise(&self) -> Ppm {
        self.scatter * 4.0
    }

    /// Whether a monitor's last few samples are all the same.
    pub fn repeats_itself(&self) -> bool {
        self.origin == Origin::Monitor && self.recent.windows(2).all(|pair| pair[0].1 == pair[1].1)
    }

    pub fn last_two(&self, since: Option<Timestamp>) -> Option<[(Timestamp, Ppm); 2]> {
        Some(after(&self.recent, since).last_chunk()?.map(|Point(time, level)| (time, level)))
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
        self.level_at(self.recent.last()?.0 - RISE_OVER, since)
    }

    /// Like [`level_at`](Self::level_at), but a passing dip does not lower it.
    pub fn baseline(&self, time: Timestamp, since: Option<Timestamp>) -> Option<(Timestamp, Ppm)> {
        let (then, level) = self.level_at(time, since)?;
        let filed = after(&self.filed, since);
        let old = &filed[..filed.partition_point(|point| point.0 <= time)];
        // A laboratory's five last samples would reach back too many years.
        let count = if self.origin == Origin::Monitor { 5 } else { 3 };
        let mut levels: Vec<_> = old.iter().rev().take(count).map(|point| point.1.0).collect();
        levels.sort_by(f64::total_cmp);
        Some((then, Ppm(levels.get(levels.len() / 2).map_or(level.0, |it| it.max(level.0)))))
    }

    /// The level at `time` or last before it, or else the first that is known; with its own time.
    pub fn level_at(&self, time: Timestamp, since: Option<Timestamp>) -> Option<(Timestamp, Ppm)> {
        const NEIGHBOURS: Span = Span::days(10);
        let filed = after(&self.filed, since);
        let old = &filed[..filed.partition_point(|point| point.0 <= time)];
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

    /// A jump counts for little more than the usual change, so that one cannot hide the next.
    fn learn_scatter(&mut self) {
        if let Some(&[before, closed]) = self.recent.last_chunk()
            && closed.0 - before.0 < SPARSE
        {
            let most = 3.0 * self.scatter.0 + 0.05 * before.1.0 + 0.2;
            let change = Ppm((closed.1 - before.1).0.abs().min(most));
            self.scatter += (change - self.scatter) / SCATTER_MEMORY;
        }
    }

    /// Adds the newest sample to the history, now that it can no longer change.
    fn file(&mut self) {
        let Some(&closed) = self.recent.last() else { return };
        if self.filed_up_to.is_some_and(|last| closed.0 - last < FILE_EVERY) {
            return;
        }
        let point = median(after(&self.recent, Some(closed.0 - FILE_EVERY + Span(1))));
        self.filed_up_to = Some(closed.0);
        let filed = Arc::make_mut(&mut self.filed);
        filed.extend(point);
        while filed.len() > MOST_FILED {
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
        let points = points.chain(&mut self.set_aside);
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
