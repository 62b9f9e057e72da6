//! Work that may take long, on two threads of low priority. Each rests in proportion to the
//! processor time that it has used, so a large site or a fast clock cannot fill a core with it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use engine::Assessment;
use engine::asset::output::Depth;
use model::time::{Span, Timestamp};
use rustix::time::{ClockId, clock_gettime};

use super::lock;
use super::shared::Shared;
use crate::store::TrendStore;

const NICENESS: i32 = 10;
const PLAN_EVERY: Span = Span::hours(1);
const LOOK_EVERY: Duration = Duration::from_millis(250);
/// Studies that keep coming give way to the plan after this long.
const LONGEST_RUN_OF_STUDIES: Duration = Duration::from_secs(10);

/// Does the studies that assets ask for, and keeps the plan up to date.
pub fn study_and_plan(shared: &Shared) {
    lower_priority();
    let is_simulated = shared.monitor.ask(|monitor| monitor.clock.is_simulated());
    let (mut next_plan, mut planned_hour) = (Instant::now(), None);
    while !shared.is_stopping() {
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
        std::thread::sleep(if is_simulated { LOOK_EVERY.max(studied_for * 2) } else { LOOK_EVERY });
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

/// Samples the trends, publishes results, and notices when the conditions change.
pub fn watch(shared: &Shared) {
    lower_priority();
    let is_simulated = shared.monitor.ask(|monitor| monitor.clock.is_simulated());
    // A live site is looked at every few seconds, for a thousandth of a core.
    let (least_rest, rest_per_cost) =
        if is_simulated { (LOOK_EVERY, 10) } else { (LOOK_EVERY * 8, 1000) };
    let (mut next_look, mut conditions) = (Instant::now(), None);
    let (mut sampled, mut published) = (None, None);
    while !shared.is_stopping() {
        let (now, links) = (shared.monitor.ask(|monitor| monitor.clock.now()), shared.links());
        let period = |every: Span| -> Timestamp { now.next_multiple(every.max(Span(1))) };
        let (minute, round) = (Some(period(TrendStore::PERIOD)), links.publish_every().map(period));
        if Instant::now() >= next_look || (!is_simulated && (minute, round) != (sampled, published))
        {
            let (assessment, cost) = timed(|| shared.assess(Depth::Figures));
            next_look = Instant::now() + least_rest.max(cost * rest_per_cost);
            let seen = Some(fingerprint(&assessment));
            let changed = std::mem::replace(&mut conditions, seen) != seen;
            if changed {
                shared.outdate_plan();
            }
            if let Some(trends) = &mut *lock(&shared.trends) {
                trends.sample(&assessment);
                trends.write();
            }
            drop(assessment);
            if round.is_some() && (changed || round != published) {
                let plan = shared.monitor.ask(|monitor| monitor.plan.clone());
                links.publish(&shared.assess(Depth::Explained), plan.as_deref());
            }
            (sampled, published) = (minute, round);
        }
        std::thread::sleep(LOOK_EVERY);
    }
}

fn fingerprint(assessment: &Assessment) -> u64 {
    let mut hasher = DefaultHasher::new();
    for asset in &assessment.assets {
        asset.in_service.hash(&mut hasher);
        for condition in &asset.conditions {
            (&asset.name, &condition.name, condition.severity.name()).hash(&mut hasher);
        }
    }
    hasher.finish()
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
