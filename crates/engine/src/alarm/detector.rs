//! Noticing at once that a reading has changed a condition.
//!
//! To project an asset for each reading would cost too much, so an asset is reviewed only when a
//! reading changes its conditions. Where readings wait to be put in order, the stored state shows
//! that too late, and the detector keeps a preview of the asset that takes each reading as it
//! arrives. All assets are also reviewed in turn, for the changes that only time or a peer brings.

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

/// What an engine has been offered since the detector last looked.
#[derive(Clone, Default)]
pub struct Arrivals {
    /// The samples that wait to be put in order, each with its asset.
    waiting: Vec<(usize, Sample)>,
    /// The asset of each reading of a contact.
    contacts: Vec<usize>,
    /// The assets that are known to need a review.
    pub changed: Vec<usize>,
}

impl Arrivals {
    pub(crate) fn note(
        &mut self,
        asset: usize,
        sample: Sample,
        impossible: bool,
        is_in_order: bool,
    ) {
        if sample.channel.contact.is_some() {
            self.contacts.push(asset);
        }
        if impossible {
            self.changed.push(asset);
        } else if !is_in_order {
            self.waiting.push((asset, sample));
        }
    }
}

/// Serves one engine, which must be given to each method.
#[derive(Default)]
pub struct AlarmDetector {
    previews: Vec<Option<Box<Tracked>>>,
    due: BTreeSet<usize>,
    next_turn: usize,
    /// Readings of contacts since the last review. Those of an asset that chatters are left out.
    unreviewed_contacts: usize,
    group: Vec<Sample>,
}

impl AlarmDetector {
    /// Every asset is due for a review at first.
    pub fn new(engine: &mut Engine) -> Self {
        engine.arrivals = Some(Arrivals::default());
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
        let contacts = arrivals.contacts.drain(..);
        self.unreviewed_contacts +=
            contacts.filter(|&index| !engine.alarms[index].is_chattering()).count();
        for index in arrivals.changed.drain(..) {
            self.previews[index] = None;
            self.due.insert(index);
        }
        let mut waiting = arrivals.waiting.drain(..).peekable();
        while let Some((index, first)) = waiting.next() {
            let time = first.time;
            self.group.clear();
            self.group.push(first);
            while let Some((_, next)) =
                waiting.next_if(|(asset, next)| *asset == index && next.time == time)
            {
                self.group.push(next);
            }
            let peers = Peers::around(&engine.assets[..index], &engine.assets[index + 1..]);
            let is_unchanged = self.previews[index].as_mut().is_some_and(|preview| {
                let before = preview.conditions.transition_count();
                preview.apply(&self.group, peers);
                preview.conditions.transition_count() == before
            });
            if !is_unchanged {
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
            let projection = engine.review_alarms(index, now, &mut journal);
            let intake = &engine.intakes[index];
            let is_previewed = intake.needs_ordering || intake.queue.len() > 0;
            self.previews[index] = is_previewed.then(|| Box::new(projection));
        }
    }
}
