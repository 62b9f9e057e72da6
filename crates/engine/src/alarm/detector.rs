//! Noticing at once that a reading has changed a condition.
//!
//! The stored state takes a reading in only after the reorder window, and to project an asset for
//! each reading would cost too much. So the detector keeps a preview of each asset, which takes each
//! reading as it arrives. When a preview's conditions change, the asset is reviewed. All assets are
//! also reviewed in turn, for the changes that only time or a peer brings.

use std::collections::BTreeSet;

use model::time::Timestamp;

use super::AlarmUpdate;
use crate::Engine;
use crate::asset::signal::Sample;
use crate::asset::{Peers, Tracked};

/// Each asset has its turn once in this many calls of [`AlarmDetector::take_turns`], unless that
/// would be more than [`MOST_TURNS`] in a call.
const CALLS_PER_ROUND: usize = 8;
const MOST_TURNS: usize = 16;
/// An asset remembers only its latest transitions, and a backlog must not outrun them.
const MOST_UNREVIEWED_CONTACTS: usize = 32;

/// Serves one engine, which must be given to each method.
#[derive(Default)]
pub struct AlarmDetector {
    previews: Vec<Option<Tracked>>,
    due: BTreeSet<usize>,
    next_turn: usize,
    /// Readings of contacts since the last review. Those of an asset that chatters are left out.
    unreviewed_contacts: usize,
    group: Vec<Sample>,
}

impl AlarmDetector {
    /// Every asset is due for a review at first.
    pub fn new(engine: &mut Engine) -> Self {
        engine.arrivals = Some(Vec::new());
        let count = engine.assets.len();
        Self {
            previews: vec![None; count],
            due: (0..count).collect(),
            next_turn: 0,
            unreviewed_contacts: 0,
            group: Vec::new(),
        }
    }

    /// Previews the readings that the engine has been offered since the last call.
    pub fn preview(&mut self, engine: &mut Engine) {
        let Some(arrivals) = &mut engine.arrivals else { return };
        let mut arrivals = arrivals.drain(..).peekable();
        while let Some((index, first)) = arrivals.next() {
            let time = first.sample.time;
            let mut is_impossible = first.impossible;
            self.group.clear();
            self.group.push(first.sample);
            while let Some((_, next)) =
                arrivals.next_if(|(asset, next)| *asset == index && next.sample.time == time)
            {
                is_impossible |= next.impossible;
                self.group.push(next.sample);
            }
            let contacts =
                self.group.iter().filter(|sample| sample.channel.contact.is_some()).count();
            if contacts > 0 && !engine.alarms[index].is_chattering() {
                self.unreviewed_contacts += contacts;
            }
            let Some(preview) = &mut self.previews[index] else { continue };
            let before = preview.conditions.transition_count();
            if !is_impossible {
                let peers = Peers::around(&engine.assets[..index], &engine.assets[index + 1..]);
                preview.apply(&self.group, peers);
            }
            if is_impossible || preview.conditions.transition_count() != before {
                self.previews[index] = None;
                self.due.insert(index);
            }
        }
    }

    /// Makes the next few assets due.
    pub fn take_turns(&mut self) {
        let count = self.previews.len();
        for _ in 0..count.div_ceil(CALLS_PER_ROUND).min(MOST_TURNS) {
            self.due.insert(self.next_turn);
            self.next_turn = (self.next_turn + 1) % count;
        }
    }

    pub fn is_review_due(&self) -> bool {
        !self.due.is_empty()
    }

    /// Whether more readings could leave an episode counted, but without an alarm of its own.
    pub fn is_review_overdue(&self) -> bool {
        self.unreviewed_contacts >= MOST_UNREVIEWED_CONTACTS
    }

    /// Reviews the assets that are due. `journal` is shown each update that must be stored.
    pub fn review(
        &mut self,
        engine: &mut Engine,
        now: Timestamp,
        mut journal: impl FnMut(&AlarmUpdate),
    ) {
        self.preview(engine);
        self.unreviewed_contacts = 0;
        for index in std::mem::take(&mut self.due) {
            self.previews[index] = Some(engine.review_alarms(index, now, &mut journal));
        }
    }
}
