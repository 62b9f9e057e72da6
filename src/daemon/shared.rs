//! What the daemon's threads share, and what the server sees of it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use engine::asset::event::Event;
use engine::asset::life;
use engine::asset::output::Depth;
use engine::plan::{Plan, PlanSettings};
use engine::{Assessment, Engine, Recorded};
use model::time::Timestamp;
use sources::Links;

use super::lock;
use super::monitor::Monitor;
use super::writer::Writer;
use crate::config::SiteFile;
use crate::serve::{Backend, DaemonHealth, View, WriteError};
use crate::store::{Change, History};

/// The engine steps four times a second. It is taken for stuck after this long without a step.
const LONGEST_STALL: Duration = Duration::from_secs(30);

pub struct Shared {
    pub monitor: Mutex<Monitor>,
    pub writer: Writer,
    /// Absent once the daemon stops.
    pub history: Mutex<Option<History>>,
    pub status: Mutex<Status>,
    /// Held while a plan is made, so that each builds on the one before.
    planning: Mutex<()>,
    plan_is_stale: AtomicBool,
    started: Instant,
}

/// No one holds this for longer than it takes to copy a field.
pub struct Status {
    pub site_file: SiteFile,
    pub links: Links,
    pub plan_settings: Arc<PlanSettings>,
    pub reload_problem: Option<String>,
    pub last_tick: Instant,
    pub phase: Phase,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Phase {
    Starting,
    Running,
    Stopping,
    Stopped,
}

impl Shared {
    pub fn new(
        monitor: Monitor,
        writer: Writer,
        history: History,
        plan: PlanSettings,
        site_file: SiteFile,
    ) -> Self {
        let started = Instant::now();
        let status = Status {
            site_file,
            links: Links::default(),
            plan_settings: Arc::new(plan),
            reload_problem: None,
            last_tick: started,
            phase: Phase::Starting,
        };
        Self {
            monitor: Mutex::new(monitor),
            writer,
            history: Mutex::new(Some(history)),
            status: Mutex::new(status),
            planning: Mutex::new(()),
            plan_is_stale: AtomicBool::new(true),
            started,
        }
    }

    pub fn monitor(&self) -> MutexGuard<'_, Monitor> {
        lock(&self.monitor)
    }

    pub fn status(&self) -> MutexGuard<'_, Status> {
        lock(&self.status)
    }

    pub fn links(&self) -> Links {
        self.status().links.clone()
    }

    pub fn is_stopping(&self) -> bool {
        self.status().phase >= Phase::Stopping
    }

    pub fn has_stopped(&self) -> bool {
        self.status().phase == Phase::Stopped
    }

    /// Holds up the engine only while it is cloned.
    fn snapshot(&self) -> (Engine, Timestamp) {
        let monitor = self.monitor();
        (monitor.engine().clone(), monitor.clock.now())
    }

    pub fn assess(&self, depth: Depth) -> Assessment {
        let (engine, now) = self.snapshot();
        engine.assess(now, depth)
    }

    fn view_of(&self, assessment: Assessment, with_points: bool) -> View {
        let monitor = self.monitor();
        let (plan, timezone) = (monitor.plan.clone(), monitor.engine().site().timezone);
        drop(monitor);
        let sources = self.links().health(with_points);
        View { assessment, sources, daemon: self.health(), plan, timezone }
    }

    pub fn change(&self, change: &Change) -> Result<Recorded, WriteError> {
        let recorded = self.monitor().change(change)?;
        if recorded == Recorded::New {
            self.outdate_plan();
        }
        Ok(recorded)
    }

    pub fn outdate_plan(&self) {
        self.plan_is_stale.store(true, Ordering::Relaxed);
    }

    /// The plan, made anew first if anything has outdated it.
    pub fn fresh_plan(&self) -> Arc<Plan> {
        let _planning = lock(&self.planning);
        let is_stale = self.plan_is_stale.swap(false, Ordering::Relaxed);
        let monitor = self.monitor();
        let (previous, edition) = (monitor.plan.clone(), monitor.edition());
        drop(monitor);
        if let (Some(plan), false) = (&previous, is_stale) {
            return plan.clone();
        }
        let settings = self.status().plan_settings.clone();
        let plan =
            Arc::new(Plan::make(self.assess(Depth::Explained), &settings, previous.as_deref()));
        let mut monitor = self.monitor();
        if monitor.edition() == edition {
            monitor.plan = Some(plan.clone());
        }
        plan
    }

    pub fn health(&self) -> DaemonHealth {
        let monitor = self.monitor();
        let (simulated, clock_problem) = (monitor.clock.is_simulated(), monitor.clock.problem());
        let record_notice = monitor.record_notice.clone();
        drop(monitor);
        let reload_problem = self.status().reload_problem.clone();
        let store = self.writer.health();
        DaemonHealth {
            simulated,
            uptime_seconds: self.started.elapsed().as_secs_f64(),
            store_problem: store.problem.clone(),
            store_recovery: store.recovery.clone(),
            store_size_bytes: store.bytes,
            store_commits: store.commits,
            store_errors: store.errors,
            clock_problem,
            reload_problem,
            record_notice,
        }
    }
}

impl Backend for Shared {
    fn view(&self, depth: Depth) -> View {
        self.view_of(self.assess(depth), depth == Depth::Explained)
    }

    fn view_explaining(&self, asset: Option<&str>) -> View {
        let (engine, now) = self.snapshot();
        self.view_of(engine.assess_explaining(now, asset), true)
    }

    fn fault_modes(&self) -> BTreeSet<String> {
        life::fault_modes(self.monitor().engine().assets())
    }

    fn trend(
        &self,
        asset: &str,
        name: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Vec<(Timestamp, f64)> {
        let monitor = self.monitor();
        let index = monitor.engine().catalogue().asset(asset).ok();
        let formerly = index.and_then(|index| monitor.engine().assets().0[index].formerly.clone());
        drop(monitor);
        let names: Vec<&str> = [asset].into_iter().chain(formerly.as_deref()).collect();
        let mut history = lock(&self.history);
        history.as_mut().map_or_else(Vec::new, |history| history.trend(&names, name, from, to))
    }

    fn record(&self, event: Event) -> Result<Recorded, WriteError> {
        self.change(&Change::Record(event))
    }

    fn withdraw(&self, id: &str) -> Result<Recorded, WriteError> {
        self.change(&Change::Withdraw(id.to_owned()))
    }

    fn is_alive(&self) -> bool {
        self.status().last_tick.elapsed() < LONGEST_STALL
    }

    fn is_ready(&self) -> bool {
        self.status().phase == Phase::Running
    }
}
