//! When waiting readings go into the stored state.
//!
//! Waiting changes nothing that is shown. It only keeps a reading's place open for earlier ones
//! that may still come. None can for an asset whose sources give no timestamps, so its readings wait
//! only for the rest of their message or poll. Others wait for the reorder window, and longer for a
//! backlog:
//!
//! | A backlog is known by | It is waited for |
//! |---|---|
//! | A source saying that it owes one, as a broker does after an outage ([`Engine::held_for`]) | As long as the source says so |
//! | A timestamped signal falling behind, as a logger that stores and forwards does | Up to `backlog_wait` |

use std::collections::BTreeSet;

use model::time::{Span, Timestamp};

use super::queue::Waiting;
use super::{Engine, Intake, Signal};

/// A quantity that holds longer than this may be sent only when it changes, so its silence says
/// nothing about a backlog.
const LONGEST_VALIDITY_AWAITED: Span = Span::hours(6);
const FOLLOW_EVERY: Span = Span::seconds(2);

impl Engine {
    /// The assets, in order, that must wait while sources owe a backlog of these signals.
    pub fn held_for(&self, owed: &[Signal]) -> Vec<usize> {
        let fed = owed.iter().flat_map(|signal| {
            self.possible_receivers(signal).filter(|&asset| self.feeds(asset, signal))
        });
        BTreeSet::from_iter(fed).into_iter().collect()
    }

    /// Ends a message or a poll, and applies those of its readings that need not wait. Returns
    /// whether there were any.
    pub fn end_delivery(&mut self) -> bool {
        let had_readings = !self.delivered_to.is_empty();
        for place in 0..self.delivered_to.len() {
            let asset = self.delivered_to[place];
            self.intakes[asset].is_delivered_to = false;
            let before = self.assets[asset].conditions.transition_count();
            self.drain(asset, |_| true);
            if let Some(arrivals) = &mut self.arrivals
                && self.assets[asset].conditions.transition_count() != before
            {
                arrivals.changed.push(asset);
            }
        }
        self.delivered_to.clear();
        had_readings
    }

    /// Applies the readings that have waited long enough. Those of an asset for which
    /// `awaits_backlog` is true keep waiting, up to the limit of its queue.
    pub fn release(&mut self, now: Timestamp, awaits_backlog: impl Fn(usize) -> bool) {
        let timing = self.timing;
        let has_waited =
            |waiting: &Waiting, span| waiting.arrived <= now - span || waiting.arrived > now;
        for asset in (0..self.assets.len()).filter(|&asset| !awaits_backlog(asset)) {
            let complete_to = self.complete_to(asset);
            let is_complete = |waiting: &Waiting| waiting.sample.time <= complete_to;
            let is_due = |waiting: &Waiting| {
                has_waited(waiting, timing.reorder_window)
                    && (is_complete(waiting) || has_waited(waiting, timing.backlog_wait))
            };
            self.drain(asset, |queue| queue.oldest_group().all(is_due));
            // Even while the asset waits for a slow signal, each other signal rejects readings
            // older than its last one that has waited out the reorder window.
            let Intake { signals, queue, .. } = &mut self.intakes[asset];
            if queue.newest() <= Some(complete_to) {
                continue;
            }
            let kept = queue.iter().filter(|waiting| !is_complete(waiting));
            for waiting in kept.filter(|waiting| has_waited(waiting, timing.reorder_window)) {
                waiting.settle_in(signals, &self.assets[asset]);
            }
        }
        self.link_followers(now);
    }

    fn link_followers(&mut self, now: Timestamp) {
        let period = Some(now.next_multiple(FOLLOW_EVERY));
        if std::mem::replace(&mut self.followed, period) != period {
            for index in 0..self.assets.len() {
                if self.assets[index].model.follows_peers() {
                    Self::with_peers(&mut self.assets, index, |asset, peers| {
                        asset.link(now, peers)
                    });
                }
            }
        }
    }

    /// The time up to which every timestamped input of an asset has been heard from.
    fn complete_to(&self, asset: usize) -> Timestamp {
        let awaited = self.inputs_of(asset).filter(|signal| {
            let quantity = signal.channel.quantity;
            let is_regular =
                !quantity.sampled && quantity.rules.stale_after <= LONGEST_VALIDITY_AWAITED;
            signal.expected && is_regular && signal.is_timestamped()
        });
        let heard_to = awaited.map(|signal| signal.newest().unwrap_or(Timestamp(i64::MIN)));
        heard_to.min().unwrap_or(Timestamp(i64::MAX))
    }
}
