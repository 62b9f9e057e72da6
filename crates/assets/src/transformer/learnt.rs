//! Something learnt from readings, which work on the unit makes void.

use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

/// What the last work made void is kept, and comes back if that event is withdrawn.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Learnt<T> {
    value: T,
    started: Option<Timestamp>,
    work: Option<Timestamp>,
    void: Option<(Timestamp, T)>,
}

impl<T: Default> Learnt<T> {
    pub fn get(&self) -> &T {
        &self.value
    }

    pub fn learn(&mut self, now: Timestamp) -> &mut T {
        self.started.get_or_insert(now);
        &mut self.value
    }

    /// Follows a step of the clock, and returns what has been learnt so that it can do the same.
    pub fn shift(&mut self, by: Span) -> &mut T {
        self.started = self.started.map(|time| time + by);
        &mut self.value
    }

    /// Follows the time of the last work. Returns whether that changed what is known.
    pub fn follow(&mut self, work: Option<Timestamp>) -> bool {
        let earlier = std::mem::replace(&mut self.work, work);
        if work < earlier
            && let Some((started, value)) = self.void.take_if(|(started, _)| work < Some(*started))
        {
            self.started = Some(started);
            self.value = value;
            return true;
        }
        let voided = self.started.take_if(|started| work > earlier && work >= Some(*started));
        if let Some(started) = voided {
            self.void = Some((started, std::mem::take(&mut self.value)));
        }
        voided.is_some()
    }
}
