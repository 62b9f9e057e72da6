//! Changes that wait until every master has acknowledged them.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::scada::point_values::PointChange;

/// Each change has a number, and each master has its own place in the queue.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct EventQueue {
    events: VecDeque<(u64, PointChange)>,
    next_number: u64,
    /// For each entry of `peers`: its text, and the first number that it has not acknowledged.
    masters: Vec<(String, u64)>,
}

impl EventQueue {
    /// A master that was not listed before gets no old changes.
    pub fn set_masters(&mut self, names: impl Iterator<Item = String>) {
        let with_place = |name: String| {
            let known = self.masters.iter().find(|(known, _)| *known == name);
            (name, known.map_or(self.next_number, |&(_, place)| place))
        };
        self.masters = names.map(with_place).collect();
        self.drop_acknowledged();
    }

    /// Returns whether a change of a state was lost to make room. Numbers make room first: the next
    /// interrogation tells their present values, but it cannot tell of an alarm that has passed.
    pub fn push(&mut self, change: PointChange, limit: usize) -> bool {
        self.events.push_back((self.next_number, change));
        self.next_number += 1;
        let mut lost_a_state = false;
        while self.events.len() > limit {
            let number = self.events.iter().position(|(_, change)| !change.is_state);
            lost_a_state |= number.is_none();
            self.events.remove(number.unwrap_or(0));
        }
        lost_a_state
    }

    pub fn first_unacknowledged(&self, master: usize) -> u64 {
        self.masters[master].1
    }

    /// The changes from this number on.
    pub fn starting_at(&self, number: u64) -> impl Iterator<Item = &(u64, PointChange)> + Clone {
        self.events.range(self.events.partition_point(|&(other, _)| other < number)..)
    }

    /// The master has every change before `next`. Returns whether a state is among the new ones.
    pub fn acknowledge(&mut self, master: usize, next: u64) -> bool {
        let first = self.first_unacknowledged(master);
        let has_state = (self.starting_at(first).take_while(|&&(number, _)| number < next))
            .any(|(_, change)| change.is_state);
        self.masters[master].1 = first.max(next);
        self.drop_acknowledged();
        has_state
    }

    pub fn retain(&mut self, keep: impl Fn(&PointChange) -> bool) {
        self.events.retain(|(_, change)| keep(change));
    }

    fn drop_acknowledged(&mut self) {
        let needed = self.masters.iter().map(|&(_, place)| place).min().unwrap_or(u64::MAX);
        self.events.drain(..self.events.partition_point(|&(number, _)| number < needed));
    }
}
