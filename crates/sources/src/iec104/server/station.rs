//! What all connections of the server share: the points' values and the changes that wait.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::event_queue::EventQueue;
use super::settings::ServerSettings;
use crate::scada::point_values::{PointChange, PointValue, PointValues};

pub struct Station {
    pub settings: Arc<ServerSettings>,
    pub values: PointValues,
    pub queue: EventQueue,
    /// A change of a state has been queued or acknowledged since the last [`save`](Self::save).
    pub needs_saving: bool,
    /// The number of the last entry of the alarm log that has been taken in.
    pub alarm_sequence: Option<u64>,
}

/// What lets changes wait through a reload or a restart.
#[derive(Default, Serialize, Deserialize)]
pub struct SavedStation {
    /// By address: the point's name, and what was last sent for it.
    points: BTreeMap<u32, (String, Option<PointValue>)>,
    queue: EventQueue,
    alarm_sequence: Option<u64>,
}

impl Station {
    /// What was saved for an address is dropped if another point has that address now.
    pub fn new(settings: Arc<ServerSettings>, saved: SavedStation) -> Self {
        let SavedStation { mut points, mut queue, alarm_sequence } = saved;
        let mut values = PointValues::new(settings.points.clone());
        let mut kept = Vec::new();
        for (index, point) in settings.points.iter().enumerate() {
            let saved = points.remove(&point.address).filter(|(name, _)| *name == point.name());
            if let Some((_, sent)) = saved {
                kept.push(point.address);
                sent.into_iter().for_each(|sent| values.resume(index, sent));
            }
        }
        queue.retain(|change| kept.binary_search(&change.address).is_ok());
        queue.set_masters(settings.listener.peers.iter().map(ToString::to_string));
        Self { settings, values, queue, needs_saving: false, alarm_sequence }
    }

    /// Returns how many changes of states were lost because the queue is full.
    pub fn enqueue(&mut self, changes: Vec<PointChange>) -> usize {
        self.needs_saving |= changes.iter().any(|change| change.is_state);
        changes.into_iter().filter(|&change| self.queue.push(change, self.settings.queue)).count()
    }

    /// Numbers change all the time, so to spare the flash they are saved only `with_numbers`.
    pub fn save(&mut self, with_numbers: bool) -> SavedStation {
        self.needs_saving = false;
        let mut queue = self.queue.clone();
        queue.retain(|change| with_numbers || change.is_state);
        let points = self.settings.points.iter().enumerate();
        let points = (points.filter(|(_, point)| with_numbers || point.is_state()))
            .map(|(index, point)| (point.address, (point.name(), self.values.sent(index))));
        SavedStation { points: points.collect(), queue, alarm_sequence: self.alarm_sequence }
    }
}
