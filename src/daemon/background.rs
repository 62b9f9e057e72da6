//! Work that may take long, on two threads of low priority. Each rests in proportion to the
//! processor time that it has used, so a large site or a fast clock cannot fill a core with it.

use std::time::{Duration, Instant};

use engine::asset::output::Depth;
use model::time::{Span, Timestamp};
use rustix::time::{ClockId, clock_gettime};

use super::fault_records::FolderWatch;
use super::lock;
use super::shared::Shared;
use crate::store::TrendStore;

const NICENESS: i32 = 10;
const PLAN_EVERY: Span = Span::hours(1);
const POLL_EVERY: Duration = Duration::from_millis(250);
/// In a flood of alarms, assessments are this many times their own cost apart.
const REST_AFTER_ALARMS: u32 = 100;
/// Studies that keep coming give way to the plan after this long.
const LONGEST_RUN_OF_STUDIES: Duration = Duration::from_secs(10);

/// Does the studies that assets ask for, reads new fault records, and keeps the plan up to date.
pub fn study_and_plan(shared: &Shared) {
    lower_priority();
    let is_simulated = shared.monitor.ask(|monitor| monitor.clock.is_simulated());
    let mut next_plan = Instant::now();
    let mut planned_hour = None;
    let mut fault_records = FolderWatch::default();
    while !shared.is_stopping() {
        fault_records.look(shared);
        let started = Instant::now();
        while started.elapsed() < LONGEST_RUN_OF_STUDIES && study(shared) && !is_simulated {}
        let studied_for = started.elapsed();
        let hour =
            Some(shared.monitor.ask(|monitor| monitor.clock.now()).next_multiple(PLAN_EVERY));
        if std::mem::replace(&mut planned_hour, hour) != hour {
            shared.outdate_plan();
        }
        if Instant::now() >= next_plan {
            let (_, cost) = timed(|| shared.fresh_plan());
            next_plan = Instant::now() + cost * 10;
        }
        std::thread::sleep(if is_simulated { POLL_EVERY.max(studied_for * 2) } else { POLL_EVERY });
    }
}

/// Whether there was one to do.
fn study(shared: &Shared) -> bool {
    let (due, edition) =
        shared.monitor.ask(|monitor| (monitor.engine().study_due(), monitor.edition()));
    let Some((asset, study)) = due else { return false };
    let result = study();
    shared.monitor.ask(move |monitor| monitor.study_done(edition, asset, result));
    true
}

/// Assesses the site from time to time, for the trends and for the links that publish.
pub fn sample_and_publish(shared: &Shared) {
    lower_priority();
    let is_simulated = shared.monitor.ask(|monitor| monitor.clock.is_simulated());
    // A live site is assessed every few seconds, for a thousandth of a core.
    let (least_rest, rest_per_cost) =
        if is_simulated { (POLL_EVERY, 10) } else { (POLL_EVERY * 8, 1000) };
    let mut next_assessment = Instant::now();
    let mut next_for_alarms = Instant::now();
    let mut last = None::<Round>;
    let mut in_service = Vec::new();
    while !shared.is_stopping() {
        let link_starts = shared.status().link_starts;
        let links = shared.links();
        let round = Round::now(shared, link_starts, links.publish_every());
        // New links have had no assessment yet.
        last.take_if(|last| last.link_starts != link_starts);
        let has_alarms = last.is_none_or(|last| last.alarm_sequence != round.alarm_sequence);
        let is_new_minute = last.is_none_or(|last| last.minute != round.minute);
        let is_to_publish = last.is_none_or(|last| last.publication != round.publication);
        if last.is_none()
            || Instant::now() >= next_assessment
            || has_alarms && Instant::now() >= next_for_alarms
            || !is_simulated && (is_new_minute || is_to_publish)
        {
            let (assessment, cost) = timed(|| shared.assess(Depth::Figures));
            next_assessment = Instant::now() + least_rest.max(cost * rest_per_cost);
            next_for_alarms = Instant::now() + cost * REST_AFTER_ALARMS;
            links.observe(&assessment);
            let earlier = std::mem::take(&mut in_service);
            in_service.extend(assessment.assets.iter().map(|asset| asset.in_service));
            let has_changed = has_alarms || in_service != earlier;
            if has_changed {
                shared.outdate_plan();
            }
            lock(&shared.trends).iter_mut().for_each(|trends| trends.sample(&assessment));
            drop(assessment);
            if round.publication.is_some() && (has_changed || is_to_publish) {
                let plan = shared.monitor.ask(|monitor| monitor.plan.clone());
                links.publish(&shared.assess(Depth::Explained), plan.as_deref());
            }
            lock(&shared.trends).iter_mut().for_each(TrendStore::write);
            last = Some(round);
        }
        std::thread::sleep(POLL_EVERY);
    }
}

/// When any of these changes, a new assessment is due.
#[derive(Clone, Copy)]
struct Round {
    minute: Timestamp,
    publication: Option<Timestamp>,
    alarm_sequence: u64,
    link_starts: u64,
}

impl Round {
    fn now(shared: &Shared, link_starts: u64, publish_every: Option<Span>) -> Self {
        shared.monitor.ask(move |monitor| {
            let period = |every: Span| monitor.clock.now().next_multiple(every.max(Span(1)));
            Self {
                minute: period(TrendStore::PERIOD),
                publication: publish_every.map(period),
                alarm_sequence: monitor.engine().alarm_sequence(),
                link_starts,
            }
        })
    }
}

/// The result, and the processor time that it took on this thread.
fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let used = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
    let before = used();
    (work(), used().saturating_sub(before))
}

/// On Linux this concerns the calling thread, and those that it starts, such as rayon's.
fn lower_priority() {
    if let Err(error) = rustix::process::nice(NICENESS) {
        tracing::debug!("background work keeps its priority: {error}");
    }
}
