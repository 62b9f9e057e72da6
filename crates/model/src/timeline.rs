//! The last changes of a value, so that something that is reported late finds it as it was.

use serde::{Deserialize, Serialize};

use crate::time::{Span, Timestamp};

const MAX_CHANGES: usize = 48;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Timeline<T>(Vec<(Timestamp, T)>);

impl<T> Default for Timeline<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy + PartialEq> Timeline<T> {
    /// A value that is timed before the last change counts from that change.
    pub fn note(&mut self, time: Timestamp, value: T) {
        let last = self.0.last().copied();
        if last.is_none_or(|last| last.1 != value) {
            self.0.push((last.map_or(time, |last| last.0.max(time)), value));
            self.0.drain(..self.0.len().saturating_sub(MAX_CHANGES));
        }
    }

    /// Before the oldest change that is kept, it is taken as it was after that.
    pub fn at(&self, time: Timestamp) -> Option<T> {
        let after = self.0.partition_point(|change| change.0 <= time);
        Some(self.0.get(after.saturating_sub(1))?.1)
    }

    pub fn last(&self) -> Option<T> {
        Some(self.0.last()?.1)
    }

    /// Whether it changed to `value` between two times. `None` if nothing is known of then.
    pub fn became(&self, value: T, [from, to]: [Timestamp; 2]) -> Option<bool> {
        let (first, changes) = self.0.split_first()?;
        let is_found =
            changes.iter().any(|change| change.1 == value && (from..=to).contains(&change.0));
        (is_found || first.0 < from).then_some(is_found)
    }

    pub fn shift(&mut self, by: Span) {
        self.0.iter_mut().for_each(|change| change.0 = change.0 + by);
    }
}
