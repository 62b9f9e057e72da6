//! The located strokes that concern one asset: those that wait for a study, and the worst so far.

use engine::asset::Context;
use engine::asset::condition::Timing;
use engine::asset::event::EventKind;
use model::lightning::located::{LocatedStroke, RecentStrokes, Sameness};
use model::lightning::storm::PossibleHit;
use model::time::{Span, Timestamp};
use model::units::Probability;
use serde::{Deserialize, Serialize};

const MAX_WAITING: usize = 2000;
/// A storm is near for this long after its last stroke.
const STORM_LASTS: Span = Span::minutes(30);
/// A stroke asks for an inspection for this long.
const ASKS_FOR: Span = Span::days(30);
/// When the record is full, a stroke of this age counts for half.
const HALF_WEIGHT_AGE: Span = Span::days(90);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Logged<T> {
    pub hit: PossibleHit,
    pub detail: T,
}

/// `W` is what a study needs to know of a stroke, and `K` what it finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StrokeLog<W, K> {
    recent: RecentStrokes,
    waiting: Vec<Logged<W>>,
    /// In order of time.
    pub kept: Vec<Logged<K>>,
    /// Those that found the queue full, and so were never studied.
    pub skipped: u64,
    /// The last stroke of a storm nearby.
    last_near: Option<Timestamp>,
}

impl<W, K> Default for StrokeLog<W, K> {
    fn default() -> Self {
        Self {
            recent: RecentStrokes::default(),
            waiting: Vec::new(),
            kept: Vec::new(),
            skipped: 0,
            last_near: None,
        }
    }
}

impl<W: Clone + PartialEq, K> StrokeLog<W, K> {
    pub fn is_unused(&self) -> bool {
        self.last_near.is_none() && self.recent == RecentStrokes::default()
    }

    /// Whether a stroke at this time should move the storm's end. Once a minute is enough.
    pub fn is_later_than_storm(&self, time: Timestamp) -> bool {
        self.last_near.is_none_or(|last| time - last >= Span::minutes(1))
    }

    pub fn note_storm(&mut self, time: Timestamp) {
        self.last_near = self.last_near.max(Some(time));
    }

    pub fn is_storm_near(&self, now: Timestamp) -> bool {
        self.last_near.is_some_and(|last| now - last < STORM_LASTS)
    }

    /// Whether a condition that rests on it may yet end by the passing of time.
    pub fn is_current(&self) -> bool {
        self.last_near.is_some()
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.recent.has_expired(now)
            || self.last_near.is_some_and(|last| now - last > ASKS_FOR + Span::days(1))
    }

    pub fn expire(&mut self, now: Timestamp) {
        self.recent.expire(now);
        self.last_near.take_if(|last| now - *last > ASKS_FOR + Span::days(1));
    }

    /// Queues what one stroke may have hit, unless it is a repeat. A full queue drops the least
    /// likely hit.
    pub fn add(&mut self, stroke: &LocatedStroke, hits: impl IntoIterator<Item = Logged<W>>) {
        if !self.recent.insert(stroke, Sameness::Stroke) {
            return;
        }
        self.note_storm(stroke.time);
        self.waiting.extend(hits);
        while self.waiting.len() > MAX_WAITING {
            let chance = |&at: &usize| self.waiting[at].hit.probability.0;
            let least = (0..self.waiting.len()).min_by(|a, b| chance(a).total_cmp(&chance(b)));
            self.waiting.swap_remove(least.unwrap_or(0));
            self.skipped += 1;
        }
    }

    /// The next strokes to study. They stay in the queue until they are [`done`](Self::done).
    pub fn due(&self, most: usize) -> Option<Vec<Logged<W>>> {
        (!self.waiting.is_empty()).then(|| self.waiting.iter().take(most).cloned().collect())
    }

    /// Says whether it was still waiting.
    pub fn done(&mut self, studied: &Logged<W>) -> bool {
        let at = self.waiting.iter().position(|waiting| waiting == studied);
        let was_waiting = at.map(|at| self.waiting.remove(at)).is_some();
        if self.waiting.is_empty() {
            self.waiting.shrink_to_fit();
        }
        was_waiting
    }

    /// Adds to the record, which holds the `most` strokes of the highest `weight`.
    pub fn keep(&mut self, stroke: Logged<K>, most: usize, weight: impl Fn(&K) -> f64) {
        let at = self.kept.partition_point(|kept| kept.hit.stroke.time <= stroke.hit.stroke.time);
        self.kept.insert(at, stroke);
        if self.kept.len() > most {
            let newest = self.kept[most].hit.stroke.time;
            let aged = |&at: &usize| {
                let Logged { hit, detail } = &self.kept[at];
                weight(detail) * ((hit.stroke.time - newest) / HALF_WEIGHT_AGE).exp2()
            };
            let least = (0..=most).min_by(|a, b| aged(a).total_cmp(&aged(b)));
            self.kept.remove(least.unwrap_or(0));
        }
    }

    /// Those of the last 30 days that came after the last inspection or repair.
    pub fn uninspected(&self, context: Context) -> impl Iterator<Item = &Logged<K>> {
        use EventKind::{Inspection, MajorWork, MinorWork, Replacement};
        let inspected = context.events.last(&[Inspection, MinorWork, MajorWork, Replacement]);
        let since = inspected.max(Some(context.now - ASKS_FOR));
        self.kept.iter().filter(move |kept| Some(kept.hit.stroke.time) > since)
    }
}

/// A stroke's conditions rest on one event, and so need no delay.
pub const AT_ONCE: Timing = Timing { raise_after: Span::ZERO, clear_after: Span::ZERO };

/// The times within which a trip may belong to a stroke, given poor clocks and slow polls.
pub fn trip_window(stroke: Timestamp) -> [Timestamp; 2] {
    [stroke - Span::seconds(2), stroke + Span::minutes(1)]
}

/// Such as "the stroke of 85 kA at 2026-07-14T18:30:01Z".
pub fn named(stroke: &LocatedStroke) -> String {
    let peak = stroke.peak.map_or(String::new(), |peak| format!(" of {:.0} kA", peak.0.abs()));
    format!("the stroke{peak} at {}", stroke.time)
}

/// A probability in whole per cent, which is all that it is worth.
pub fn chance_in_percent(probability: Probability) -> String {
    match 100.0 * probability.0 {
        value if value > 0.0 && value < 0.5 => "under 1 %".to_owned(),
        value if value >= 99.5 => "over 99 %".to_owned(),
        value => format!("{value:.0} %"),
    }
}
