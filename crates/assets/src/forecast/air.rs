//! A forecast of the air's temperature.

use std::sync::Arc;

use engine::asset::Peers;
use model::time::{Span, Timestamp};
use model::units::Celsius;
use serde::{Deserialize, Serialize};

use crate::weather::Weather;

/// A forecast says nothing of the time between points that are further apart than this.
const LONGEST_GAP: Span = Span::hours(6);
/// Services often start with the next full hour, or the next multiple of three.
const LONGEST_LEAD: Span = Span::hours(3);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AirForecast {
    /// In order of time.
    points: Arc<Vec<(Timestamp, Celsius)>>,
    /// The last moment at which it is not stale.
    pub until: Timestamp,
}

impl AirForecast {
    pub fn new(points: &[(Timestamp, f64)], until: Timestamp) -> Self {
        let mut points: Vec<_> = points.iter().map(|&(time, air)| (time, Celsius(air))).collect();
        points.sort_by_key(|&(time, _)| time);
        points.dedup_by_key(|&mut (time, _)| time);
        Self { points: Arc::new(points), until }
    }

    /// The last that the site has received, stale or not.
    pub fn of_site(peers: Peers) -> Option<Self> {
        peers.all::<Weather>().next()?.2.forecast.clone()
    }

    /// Straight between its points. Absent for a time that it does not cover.
    pub fn at(&self, time: Timestamp) -> Option<Celsius> {
        let next = self.points.partition_point(|&(point, _)| point < time);
        let &(to, later) = self.points.get(next)?;
        let Some(&(from, earlier)) = next.checked_sub(1).and_then(|it| self.points.get(it)) else {
            return (to - time <= LONGEST_LEAD).then_some(later);
        };
        (to - from <= LONGEST_GAP)
            .then(|| earlier + (later - earlier) * ((time - from) / (to - from)))
    }
}
