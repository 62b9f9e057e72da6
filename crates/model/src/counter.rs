//! The rate at which a counter rises, such as a rain gauge's total.

use serde::{Deserialize, Serialize};

use crate::time::{Span, Timestamp};

/// A rain gauge counts in tips of about 0.2 mm, so a shorter window would give only spikes.
const WINDOW: Span = Span::minutes(10);
/// After a longer silence the rise says nothing about the present rate.
const LONGEST_WINDOW: Span = Span::hours(25);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Counter {
    /// The start of the present window.
    pub since: Timestamp,
    risen: f64,
    total: f64,
    /// The total before it fell, until the next reading shows whether that was a restart.
    before_fall: Option<f64>,
}

impl Counter {
    pub fn new(time: Timestamp, total: f64) -> Self {
        Self { since: time, risen: 0.0, total, before_fall: None }
    }

    /// Returns the mean rise in an hour whenever a window is complete.
    ///
    /// A fall to less than half is a reset or a wrap, and the new total is what has been counted
    /// since. A smaller fall is noise. So is a fall that the next reading takes back exactly.
    pub fn read(&mut self, time: Timestamp, total: f64) -> Option<f64> {
        if time < self.since {
            return None;
        }
        if self.before_fall.take() == Some(total) {
            self.total = total;
        } else if total >= self.total {
            self.risen += total - self.total;
            self.total = total;
        } else if total < self.total / 2.0 {
            self.before_fall = Some(self.total);
            self.risen += total;
            self.total = total;
        }
        let window = time - self.since;
        if window < WINDOW {
            return None;
        }
        self.since = time;
        let risen = std::mem::take(&mut self.risen);
        (window <= LONGEST_WINDOW).then(|| risen * 3600.0 / window.as_seconds())
    }
}
