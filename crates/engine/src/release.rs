//! When waiting readings go into the stored state.
//!
//! Waiting changes nothing that is shown. It only keeps a reading's place open for earlier ones
//! that may still come: from a slower source, a broker's backlog, or a logger that has stored them.

use model::time::{Span, Timestamp};

use super::queue::Waiting;
use super::{Engine, Intake, SignalState, WEATHER};

/// A quantity that holds longer than this may be sent only when it changes, so its silence says
/// nothing about a backlog.
const LONGEST_LIFE_AWAITED: Span = Span::hours(6);

impl Engine {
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
            // Waiting for another signal does not keep a signal's own past open.
            let Intake { signals, queue, .. } = &mut self.intakes[asset];
            if queue.newest() <= Some(complete_to) {
                continue;
            }
            let kept = queue.iter().filter(|waiting| !is_complete(waiting));
            for waiting in kept.filter(|waiting| has_waited(waiting, timing.reorder_window)) {
                waiting.settle_in(signals);
            }
        }
    }

    /// The time up to which every timestamped input of an asset has been heard from.
    fn complete_to(&self, asset: usize) -> Timestamp {
        let uses = |signal: &&SignalState| {
            self.assets[asset].kind.weather.contains(&signal.channel.quantity)
        };
        let inputs = self.intakes[asset]
            .signals
            .iter()
            .chain(self.intakes[WEATHER].signals.iter().filter(uses));
        let awaited = inputs.filter(|signal| {
            let quantity = signal.channel.quantity;
            let is_regular =
                !quantity.sampled && quantity.rules.stale_after <= LONGEST_LIFE_AWAITED;
            signal.expected && is_regular && !signal.is_gateway_timed()
        });
        let heard_to = awaited.map(|signal| signal.newest().unwrap_or(Timestamp(i64::MIN)));
        heard_to.min().unwrap_or(Timestamp(i64::MAX))
    }
}
