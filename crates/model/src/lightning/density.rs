//! The flash density of a site, from the flashes that have been located around it.
//!
//! Flashes are counted within a circle, in years from the first stroke of the feed. Only whole
//! years count, since lightning has seasons. The stated density counts as some further years.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::located::{Coordinates, LocatedStroke, RecentStrokes, Sameness};
use super::{Kilometres, PerKm2Year};
use crate::time::{Span, Timestamp};
use crate::units::{Ratio, Years};

const MAX_YEARS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CountingArea {
    pub centre: Coordinates,
    pub radius: Kilometres,
    /// The share of the flashes that the network finds.
    pub detection: Ratio,
    /// For how many years of counting the stated density stands.
    pub stated_weight: Years,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FlashCount {
    /// The start of each year in which the feed brought any stroke, with its flashes in the circle.
    /// A year without any is taken as one in which the feed was off.
    years: Vec<(Timestamp, u32)>,
    pub recent: RecentStrokes,
}

impl FlashCount {
    pub fn add(&mut self, stroke: &LocatedStroke, area: &CountingArea) {
        let first = self.years.first().map_or(stroke.time, |year| year.0);
        if stroke.is_cloud || stroke.time < first {
            return;
        }
        let start = first + Span::YEAR * (stroke.time - first).as_years().floor();
        let at = self.years.partition_point(|year| year.0 < start);
        if self.years.get(at).is_none_or(|year| year.0 != start) {
            self.years.insert(at, (start, 0));
        }
        let is_inside = area.centre.distance_to(stroke.position).0 <= 1e3 * area.radius.0;
        if is_inside && self.recent.insert(stroke, Sameness::Flash) {
            self.years[at].1 = self.years[at].1.saturating_add(1);
        }
        self.years.drain(..self.years.len().saturating_sub(MAX_YEARS + 1));
    }

    /// In all the years that are kept. `None` before the first stroke.
    pub fn flashes(&self) -> Option<f64> {
        self.years.iter().map(|year| f64::from(year.1)).reduce(|sum, year| sum + year)
    }

    /// The density in the whole years before `now`, and their number. `None` in the first year.
    pub fn counted(&self, area: &CountingArea, now: Timestamp) -> Option<(PerKm2Year, Years)> {
        let whole = self.years.iter().filter(|year| year.0 + Span::YEAR <= now);
        let years = whole.clone().count() as f64;
        let flashes = whole.map(|year| f64::from(year.1)).sum::<f64>() / area.detection.0;
        (years > 0.0)
            .then(|| (PerKm2Year(flashes / (PI * area.radius.0.powi(2) * years)), Years(years)))
    }

    /// The mean of the `stated` and the counted density, each weighted by its years.
    pub fn updated(&self, stated: PerKm2Year, area: &CountingArea, now: Timestamp) -> PerKm2Year {
        self.counted(area, now).map_or(stated, |(counted, years)| {
            stated + (counted - stated) * (years / (years + area.stated_weight))
        })
    }
}
