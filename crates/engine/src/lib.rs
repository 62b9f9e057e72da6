//! Routes readings and events to assets, judges their quality, and links the assets.
//!
//! The engine is a value: time is an argument, and the same readings give the same results.
//! [`intake`] is a reading's way: it goes through [`quality`], waits in its asset's [`queue`] so that
//! sources with different delays are put in order, and is applied to the asset when
//! no [`backlog`] is left to wait for. [`routes`] says which assets get it.

pub mod alarm;
mod assessment;
pub mod asset;
mod backlog;
mod build;
mod catalogue;
mod clock;
mod events;
mod intake;
mod json;
mod laboratory;
pub mod plan;
mod quality;
mod queue;
mod reading;
mod repair;
mod routes;
mod saved;
mod strokes;

use std::sync::Arc;

pub use assessment::{ActiveCondition, Assessment, AssetAssessment};
pub use asset::signal::Origin;
pub use catalogue::{Catalogue, Signal};
pub use events::{EventError, Recorded};
use intake::Intake;
pub use laboratory::ReportedSample;
use model::time::{Span, Timestamp};
use quality::SignalState;
pub use quality::{Quality, Rejection, SignalHealth};
use queue::Queue;
pub use reading::{Arrival, DeviceQuality, Reading, TimedBy, Timestamps, Value};
pub use saved::{
    ALARMS_RECORD, ASSET_RECORD, BadRecord, EVENTS_RECORD, RepairedRecord, record_key,
};

use crate::asset::signal::Sample;
use crate::asset::{Kind, Peers, SiteSettings, Study, StudyResult, Tracked};

#[derive(Clone)]
pub struct Engine {
    site: Arc<SiteSettings>,
    kinds: &'static [&'static Kind],
    timing: Timing,
    catalogue: Arc<Catalogue>,
    assets: Vec<Tracked>,
    /// One for each asset.
    intakes: Vec<Intake>,
    queue_limit: usize,
    /// Room for the samples that leave a queue together.
    group: Vec<Sample>,
    /// The time of the newest reading that was accepted.
    latest: Option<Timestamp>,
    /// When the assets that follow their peers were last linked.
    followed: Option<Timestamp>,
    repaired: Vec<RepairedRecord>,
    /// One for each asset.
    alarms: Vec<alarm::AlarmLog>,
    alarm_sequence: u64,
    /// The assets whose readings wait only for the end of their delivery.
    delivered_to: Vec<usize>,
    /// Absent if there is no [`alarm::AlarmDetector`].
    arrivals: Option<alarm::Arrivals>,
}

#[derive(Clone, Copy)]
struct Timing {
    reorder_window: Span,
    backlog_wait: Span,
    future_tolerance: Span,
    alarm_hold: Span,
}

impl Engine {
    pub fn site(&self) -> &SiteSettings {
        &self.site
    }

    /// Every kind that the program knows, whether this site has one or not.
    pub fn kinds(&self) -> &'static [&'static Kind] {
        self.kinds
    }

    pub fn catalogue(&self) -> &Arc<Catalogue> {
        &self.catalogue
    }

    /// In the order of [`Signal::asset`].
    pub fn assets(&self) -> &[Tracked] {
        &self.assets
    }

    /// The assets, to be looked up by kind.
    pub fn peers(&self) -> Peers<'_> {
        Peers::around(&self.assets, &[])
    }

    /// The time of the newest reading that was accepted, also before a restart.
    pub fn latest(&self) -> Option<Timestamp> {
        self.latest
    }

    /// Declares that a source should deliver this signal, so that its silence shows.
    pub fn expect(&mut self, signal: &Signal, timestamps: Timestamps) {
        let Some(state) = self.state_of(signal) else { return };
        state.expected = true;
        state.expects_timestamps = timestamps == Timestamps::Always;
        for asset in self.possible_receivers(signal) {
            if timestamps != Timestamps::Never && self.feeds(asset, signal) {
                self.intakes[asset].needs_ordering = true;
            }
        }
    }

    /// Judges a live reading and queues it. Assessments show it at once; the stored state takes it
    /// in at [`end_delivery`](Self::end_delivery) or a later [`release`](Self::release).
    pub fn offer(&mut self, reading: &Reading, arrival: Arrival) -> Result<(), Rejection> {
        let latest_credible = arrival.time + self.timing.future_tolerance;
        if arrival.clock_is_trusted && self.latest > Some(latest_credible) {
            self.recall_from_future(arrival.time);
        }
        if arrival.clock_is_trusted && reading.time > latest_credible {
            self.reject(&reading.signal, Rejection::Future);
            return Err(Rejection::Future);
        }
        self.admit(reading, arrival.time, false)
    }

    /// Takes in the next reading of a history that is in order of time. Readings that share a
    /// timestamp are applied together, when a later one comes or at [`flush`](Self::flush).
    pub fn replay(&mut self, reading: &Reading) -> Result<(), Rejection> {
        if self.latest.is_some_and(|latest| reading.time > latest) {
            self.flush();
        }
        self.admit(reading, reading.time, false)
    }

    /// Applies every reading that is waiting.
    pub fn flush(&mut self) {
        for asset in 0..self.intakes.len() {
            if self.intakes[asset].queue.len() > 0 {
                self.drain(asset, |_| true);
            }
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

    /// Lets each asset look at its peers.
    pub fn link(&mut self, now: Timestamp) {
        for index in 0..self.assets.len() {
            Self::with_peers(&mut self.assets, index, |asset, peers| asset.link(now, peers));
        }
    }

    fn state_of(&mut self, signal: &Signal) -> Option<&mut SignalState> {
        self.intakes.get_mut(signal.asset)?.signal(&signal.channel)
    }
}
