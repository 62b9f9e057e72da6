//! The time axis of the plan's timeline.

use model::time::Timestamp;

use crate::chart::{Axis, Scale};
use crate::serve::View;

pub struct TimeAxis {
    scale: Scale,
    /// Round times in the site's zone, each with its share of the width and its label.
    pub ticks: Vec<(f64, String)>,
}

impl TimeAxis {
    pub fn new(view: &View, from: Timestamp, to: Timestamp) -> Self {
        let scale = Axis::time(view.timezone).over([from.as_seconds(), to.as_seconds()], 0.0);
        Self { ticks: scale.ticks(5), scale }
    }

    pub fn share(&self, time: Timestamp) -> f64 {
        self.scale.share(time.as_seconds())
    }
}
