//! An asset's load and ambient over the last 24 hours, as the best guess for the next.

use std::collections::VecDeque;
use std::sync::Arc;

use model::time::{Span, Timestamp};
use model::units::{Celsius, Ratio};
use serde::{Deserialize, Serialize};

const HOUR: Span = Span::hours(1);
const HOURS: usize = 24;

/// The highest load in percent and the highest ambient in °C. Whole numbers keep the store small.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Hour(Option<u16>, Option<i8>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LastDay {
    /// The newest first.
    hours: Arc<VecDeque<Hour>>,
    /// A time in the newest hour.
    newest: Timestamp,
}

impl LastDay {
    /// Notes what has held up to `time`, which is a point of the engine's grid.
    pub fn note(&mut self, time: Timestamp, load: Option<Ratio>, ambient: Option<Celsius>) {
        if load.is_none() && self.hours.is_empty() {
            return;
        }
        let time = time - Span(1);
        let passed = (hour_of(time) - hour_of(self.newest)).clamp(0, HOURS as i64);
        let hours = Arc::make_mut(&mut self.hours);
        for _ in 0..passed.max(i64::from(hours.is_empty())) {
            hours.truncate(HOURS - 1);
            hours.push_front(Hour::default());
        }
        self.newest = time;
        if let Some(Hour(highest_load, highest_ambient)) = hours.front_mut() {
            *highest_load = (*highest_load).max(load.map(|load| (100.0 * load.0).round() as u16));
            *highest_ambient = (*highest_ambient).max(ambient.map(|air| air.0.round() as i8));
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.newest = self.newest + by;
    }

    /// In the same hour of the day as `time`.
    pub fn load_at(&self, time: Timestamp) -> Option<Ratio> {
        Some(Ratio(f64::from(self.same_hour(time)?.0?) / 100.0))
    }

    pub fn ambient_at(&self, time: Timestamp) -> Option<Celsius> {
        Some(Celsius(self.same_hour(time)?.1?.into()))
    }

    fn same_hour(&self, time: Timestamp) -> Option<&Hour> {
        self.hours.get((hour_of(self.newest) - hour_of(time)).rem_euclid(HOURS as i64) as usize)
    }
}

fn hour_of(time: Timestamp) -> i64 {
    time.0.div_euclid(HOUR.0)
}
