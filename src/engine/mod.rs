//! Routes readings and events to assets, judges their quality, and links the assets.
//!
//! The engine is a value: time is an argument, and the same readings give the same results.
//! A reading goes through [`quality`], waits in its asset's [`queue`] so that sources with
//! different delays are put in order, and is then applied to the asset.

mod assessment;
mod build;
mod catalogue;
mod clock;
mod events;
mod json;
mod quality;
mod queue;
mod reading;
mod release;
mod saved;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use assessment::{ActiveCondition, Assessment, AssetAssessment};
pub use catalogue::{Catalogue, Signal};
pub use events::{EventError, Recorded};
pub use quality::{Quality, Rejection, SignalHealth};
pub use reading::{Arrival, Reading, TimedBy, Value};
pub use saved::{ASSET_RECORD, BadRecord, EVENTS_RECORD, record_key};

use crate::asset::signal::{Channel, Sample};
use crate::asset::{Peers, SiteSettings, Study, StudyResult, Tracked};
use crate::model::time::{Span, Timestamp};
use quality::SignalState;
use queue::{Queue, Waiting};

/// The weather is the first asset of every site.
const WEATHER: usize = 0;

#[derive(Clone)]
pub struct Engine {
    site: Arc<SiteSettings>,
    timing: Timing,
    catalogue: Arc<Catalogue>,
    assets: Vec<Tracked>,
    /// One for each asset.
    intakes: Vec<Intake>,
    queue_limit: usize,
    /// The time of the newest reading that was accepted.
    latest: Option<Timestamp>,
}

#[derive(Clone, Copy)]
struct Timing {
    reorder_window: Span,
    backlog_wait: Span,
    future_tolerance: Span,
}

/// What stands between the sources and one asset.
#[derive(Clone, Default)]
struct Intake {
    signals: Vec<SignalState>,
    queue: Queue,
    /// The last reading that moved the asset's clock was timed by the gateway.
    gateway_timed: bool,
}

impl Intake {
    const MAX_CONTACTS: usize = 32;

    fn signal(&mut self, channel: &Channel) -> Option<&mut SignalState> {
        if let Some(index) = self.signals.iter().position(|signal| signal.channel == *channel) {
            return self.signals.get_mut(index);
        }
        let contacts = self.signals.iter().filter(|signal| signal.channel.contact.is_some());
        if channel.contact.is_some() && contacts.count() >= Self::MAX_CONTACTS {
            return None;
        }
        // Signals are added once and kept for years, so no room is held in reserve.
        self.signals.reserve_exact(1);
        self.signals.push(SignalState::new(channel.clone()));
        self.signals.last_mut()
    }
}

impl Engine {
    pub fn site(&self) -> &SiteSettings {
        &self.site
    }

    pub fn catalogue(&self) -> &Arc<Catalogue> {
        &self.catalogue
    }

    /// In the order of [`Signal::asset`].
    pub fn assets(&self) -> Peers<'_> {
        Peers(&self.assets)
    }

    /// The time of the newest reading that was accepted, also before a restart.
    pub fn latest(&self) -> Option<Timestamp> {
        self.latest
    }

    /// Declares that a source should deliver this signal, so that its silence shows.
    pub fn expect(&mut self, signal: &Signal) {
        if let Some(state) = self.state_of(signal) {
            state.expected = true;
        }
    }

    /// Judges a live reading and queues it. Assessments show it at once; the stored state takes it
    /// in at a later [`release`](Self::release).
    pub fn offer(&mut self, reading: &Reading, arrival: Arrival) -> Result<(), Rejection> {
        let latest_credible = arrival.time + self.timing.future_tolerance;
        if arrival.clock_is_trusted && self.latest > Some(latest_credible) {
            self.recall_from_future(arrival.time);
        }
        if arrival.clock_is_trusted && reading.time > latest_credible {
            self.reject(&reading.signal, Rejection::Future);
            return Err(Rejection::Future);
        }
        self.admit(reading, arrival.time)
    }

    /// Takes in the next reading of a history that is in order of time. Readings that share a
    /// timestamp are applied together, when a later one comes or at [`flush`](Self::flush).
    pub fn replay(&mut self, reading: &Reading) -> Result<(), Rejection> {
        if self.latest.is_some_and(|latest| reading.time > latest) {
            self.flush();
        }
        self.admit(reading, reading.time)
    }

    /// Applies every reading that is waiting.
    pub fn flush(&mut self) {
        for asset in 0..self.assets.len() {
            self.drain(asset, |_| true);
        }
    }

    /// Counts a reading that its source has already found unusable.
    pub fn reject(&mut self, signal: &Signal, cause: Rejection) {
        if let Some(state) = self.state_of(signal) {
            state.count_rejection(cause);
        }
    }

    /// The next piece of heavy work, with the asset that wants it.
    pub fn study_due(&self) -> Option<(usize, Study)> {
        (self.assets.iter().enumerate())
            .find_map(|(index, asset)| Some((index, asset.model.study_due()?)))
    }

    pub fn study_done(&mut self, asset: usize, result: StudyResult, now: Timestamp) {
        if let Some(asset) = self.assets.get_mut(asset) {
            asset.model.study_done(result, now);
        }
        self.link(now);
    }

    /// Does all the heavy work that is due, here and now.
    pub fn run_studies(&mut self, now: Timestamp) {
        self.link(now);
        while let Some((asset, study)) = self.study_due() {
            self.study_done(asset, study(), now);
        }
    }

    /// Lets each asset look at those before it.
    pub fn link(&mut self, now: Timestamp) {
        self.for_each_with_peers(|asset, peers| asset.link(now, peers));
    }

    fn for_each_with_peers(&mut self, mut visit: impl FnMut(&mut Tracked, Peers)) {
        for index in 0..self.assets.len() {
            if let (earlier, [asset, ..]) = self.assets.split_at_mut(index) {
                visit(asset, Peers(earlier));
            }
        }
    }

    fn state_of(&mut self, signal: &Signal) -> Option<&mut SignalState> {
        self.intakes.get_mut(signal.asset)?.signal(&signal.channel)
    }

    fn admit(&mut self, reading: &Reading, arrived: Timestamp) -> Result<(), Rejection> {
        let Signal { asset: index, channel } = &reading.signal;
        let (Some(asset), Some(intake)) = (self.assets.get(*index), self.intakes.get_mut(*index))
        else {
            return Err(Rejection::Invalid);
        };
        let rules = asset.sensors.rules(channel.quantity);
        let is_waiting = intake.queue.holds(channel, reading.time);
        let state = intake.signal(channel).ok_or(Rejection::Invalid)?;
        let time = state.place_in_time(reading, is_waiting)?;
        let until = time + reading.life.unwrap_or(rules.stale_after);
        let mut waiting = Waiting {
            sample: Sample {
                channel: channel.clone(),
                time,
                until,
                value: None,
                from_weather: false,
            },
            arrived,
            timed_by: reading.timed_by,
            impossible: false,
        };
        let verdict = match &reading.value {
            Value::Waveform(waveform) => {
                let derived = asset.model.interpret(waveform, channel.phase);
                state.note_waveform(reading, until, derived.as_ref().err().cloned());
                for (quantity, value) in derived.map_err(|_| Rejection::Invalid)? {
                    let channel = Channel { quantity, ..channel.clone() };
                    let (signal, value) = (Signal { asset: *index, channel }, Value::Number(value));
                    // Each derived reading is judged and counted on its own signal.
                    let _ = self.admit(&Reading { signal, value, ..reading.clone() }, arrived);
                }
                return Ok(());
            }
            Value::Invalid => state.note_invalid(time, until, reading.timed_by),
            &Value::Number(value) => {
                waiting.sample.value = Some(value);
                state.note_number(value, time, until, reading.timed_by, &rules)
            }
        };
        match verdict {
            Ok(()) | Err(Rejection::Invalid) => {
                self.latest = self.latest.max(Some(time));
                self.distribute(*index, waiting);
            }
            Err(Rejection::Impossible) if channel.quantity.safety => {
                self.enqueue(*index, Waiting { impossible: true, ..waiting });
            }
            Err(_) => {}
        }
        verdict
    }

    /// Queues a sample for its asset, and the weather's for every asset that uses it.
    fn distribute(&mut self, asset: usize, waiting: Waiting) {
        if asset != WEATHER {
            return self.enqueue(asset, waiting);
        }
        let mut borrowed = waiting.clone();
        borrowed.sample.from_weather = true;
        self.enqueue(WEATHER, waiting);
        for user in 1..self.assets.len() {
            if self.assets[user].kind.weather.contains(&borrowed.sample.channel.quantity) {
                self.enqueue(user, borrowed.clone());
            }
        }
    }

    fn enqueue(&mut self, asset: usize, waiting: Waiting) {
        let (queue, limit) = (&mut self.intakes[asset].queue, self.queue_limit);
        queue.insert(waiting);
        if queue.len() > limit {
            self.drain(asset, |queue| queue.len() > limit);
        }
    }

    /// Applies an asset's oldest samples for as long as `due` says so.
    fn drain(&mut self, index: usize, due: impl Fn(&Queue) -> bool) {
        let (earlier, [asset, ..]) = self.assets.split_at_mut(index) else { return };
        let Intake { signals, queue, gateway_timed } = &mut self.intakes[index];
        while queue.len() > 0 && due(queue) {
            let group = queue.pop_group(|waiting| {
                let Sample { channel, time, value, .. } = &waiting.sample;
                if waiting.impossible {
                    return asset.flag_impossible(channel, *time, value.unwrap_or_default());
                }
                if !channel.quantity.sampled && Some(*time) >= asset.clock()
                    || asset.clock().is_none()
                {
                    *gateway_timed = waiting.timed_by == TimedBy::Gateway;
                }
                waiting.settle_in(signals);
            });
            asset.apply(group, Peers(earlier));
        }
    }
}
