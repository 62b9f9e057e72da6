//! Samples waiting for one asset, in order of their own time.
//!
//! Only the oldest can leave. So while a backlog streams in at the front, newer readings from a
//! prompt source stay behind it, however long ago they arrived.

use std::collections::VecDeque;

use model::time::Timestamp;

use super::quality::SignalState;
use super::reading::TimedBy;
use crate::asset::Tracked;
use crate::asset::signal::{Channel, Origin, Sample};

#[derive(Clone, Debug)]
pub struct Waiting {
    pub sample: Sample,
    pub arrived: Timestamp,
    pub timed_by: TimedBy,
    /// It goes to the operator, and not to the model.
    pub impossible: bool,
}

impl Waiting {
    /// From here on, its signal rejects an earlier reading as too old. A laboratory's sample
    /// says nothing of what a monitor has yet to send.
    #[inline(always)]
    pub fn settle_in(&self, signals: &mut [SignalState], asset: &Tracked) {
        if !self.sample.from_weather
            && !self.impossible
            && !asset.is_laboratory_result(&self.sample)
            && let Some(signal) =
                signals.iter_mut().find(|signal| signal.channel == self.sample.channel)
        {
            signal.settle(self.sample.time);
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Queue {
    waiting: VecDeque<Waiting>,
}

impl Queue {
    /// The most that one queue holds: 65,536 samples shared by the assets, within 64 to 8192 each.
    pub fn limit(assets: usize) -> usize {
        (65_536 / assets.max(1)).clamp(64, 8192)
    }

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// All that share the oldest time. They leave together.
    pub fn oldest_group(&self) -> impl Iterator<Item = &Waiting> {
        let time = self.waiting.front().map(|oldest| oldest.sample.time);
        self.iter().take_while(move |waiting| Some(waiting.sample.time) == time)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Waiting> {
        self.waiting.iter()
    }

    #[inline(always)]
    pub fn insert(&mut self, waiting: Waiting) {
        let is_late = self.newest() > Some(waiting.sample.time);
        // Pushing first lets the compiler build it in the queue, with no copy on the stack.
        self.waiting.push_back(waiting);
        if is_late {
            self.place_last();
        }
    }

    #[cold]
    fn place_last(&mut self) {
        if let Some(late) = self.waiting.pop_back() {
            self.waiting.insert(self.count_up_to(late.sample.time), late);
        }
    }

    pub fn newest(&self) -> Option<Timestamp> {
        self.waiting.back().map(|newest| newest.sample.time)
    }

    /// Whether the asset's own `channel` has a sample waiting for exactly this time.
    #[inline(always)]
    pub fn holds(&self, channel: &Channel, time: Timestamp, origin: Origin) -> bool {
        self.newest() >= Some(time) && self.search(channel, time, origin)
    }

    fn search(&self, channel: &Channel, time: Timestamp, origin: Origin) -> bool {
        let samples =
            self.waiting.range(..self.count_up_to(time)).rev().map(|waiting| &waiting.sample);
        (samples.take_while(|sample| sample.time == time)).any(|sample| {
            sample.channel == *channel && sample.origin == origin && !sample.from_weather
        })
    }

    /// Removes the oldest group, shows each to `visit`, and leaves the usable ones in `group`.
    pub fn pop_group(&mut self, group: &mut Vec<Sample>, mut visit: impl FnMut(&Waiting)) {
        group.clear();
        let Some(time) = self.waiting.front().map(|oldest| oldest.sample.time) else { return };
        while let Some(waiting) = self.waiting.pop_front_if(|next| next.sample.time == time) {
            visit(&waiting);
            if !waiting.impossible {
                group.push(waiting.sample);
            }
        }
    }

    fn count_up_to(&self, time: Timestamp) -> usize {
        self.waiting.partition_point(|waiting| waiting.sample.time <= time)
    }
}
