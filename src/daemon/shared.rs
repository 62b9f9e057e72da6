//! What the daemon's threads share, and what the server sees of it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use engine::alarm::ListedAlarm;
use engine::asset::event::Event;
use engine::asset::life;
use engine::asset::output::Depth;
use engine::plan::{Plan, PlanSettings};
use engine::{Assessment, Engine, Recorded};
use model::time::Timestamp;
use sources::Links;
use tokio::sync::{mpsc, oneshot};

use super::handle::{MonitorHandle, Stopped};
use super::monitor::Monitor;
use super::writer::Writer;
use super::{control, lock, two_cores};
use crate::config::SiteFile;
use crate::config::fault_records::FaultRecordSettings;
use crate::serve::{Backend, View, WriteError};
use crate::store::{Change, TrendStore};

/// The engine steps four times a second. It is taken for stuck after this long without a step.
const LONGEST_STALL: Duration = Duration::from_secs(30);

pub struct Shared {
    pub monitor: MonitorHandle,
    pub writer: Writer,
    /// Absent once the daemon stops.
    pub trends: Mutex<Option<TrendStore>>,
    pub status: Mutex<ServiceStatus>,
    /// Held while a plan is made, so that each builds on the one before.
    planning: Mutex<()>,
    plan_is_stale: AtomicBool,
    reloads: mpsc::Sender<ReloadRequest>,
}

/// Takes the reason why the reload was refused, if it was.
pub type ReloadRequest = oneshot::Sender<Option<String>>;

/// No one holds this for longer than it takes to copy a field.
pub struct ServiceStatus {
    pub site_file: SiteFile,
    pub links: Links,
    /// How often the links have been started.
    pub link_starts: u64,
    pub plan_settings: Arc<PlanSettings>,
    pub fault_records: Arc<FaultRecordSettings>,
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
        monitor: MonitorHandle,
        writer: Writer,
        trends: TrendStore,
        plan: PlanSettings,
        fault_records: FaultRecordSettings,
        site_file: SiteFile,
        reloads: mpsc::Sender<ReloadRequest>,
    ) -> Self {
        let status = ServiceStatus {
            site_file,
            links: Links::default(),
            link_starts: 0,
            plan_settings: Arc::new(plan),
            fault_records: Arc::new(fault_records),
            reload_problem: None,
            last_tick: Instant::now(),
            phase: Phase::Starting,
        };
        Self {
            monitor,
            writer,
            trends: Mutex::new(Some(trends)),
            status: Mutex::new(status),
            planning: Mutex::new(()),
            plan_is_stale: AtomicBool::new(true),
            reloads,
        }
    }

    pub fn status(&self) -> MutexGuard<'_, ServiceStatus> {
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

    pub fn assess(&self, depth: Depth) -> Assessment {
        let (engine, now) = self.snapshot();
        engine.assess(now, depth)
    }

    /// A view that has no assets yet, and what `read` finds at the same moment.
    fn view_with<T: Send + 'static>(
        &self,
        with_points: bool,
        read: impl FnOnce(&Engine, Timestamp) -> T + Send + 'static,
    ) -> (View, T) {
        let (mut view, found) = self.monitor.ask(|monitor| {
            let view = view_of(monitor);
            let found = read(monitor.engine(), view.assessment.time);
            (view, found)
        });
        view.sources = self.links().health(with_points);
        view.daemon.reload_problem = self.status().reload_problem.clone();
        (view, found)
    }

    /// Has the main thread reload the site file, and waits for that.
    pub fn reload(&self) -> anyhow::Result<()> {
        let (request, answer) = oneshot::channel();
        self.reloads.blocking_send(request).map_err(|_| Stopped)?;
        let problem = answer.blocking_recv().map_err(|_| Stopped)?;
        problem.map_or(Ok(()), |problem| Err(anyhow::Error::msg(problem)))
    }

    pub fn outdate_plan(&self) {
        self.plan_is_stale.store(true, Ordering::Relaxed);
    }

    /// The plan, made anew first if anything has outdated it.
    pub fn fresh_plan(&self) -> Arc<Plan> {
        let _planning = lock(&self.planning);
        let is_stale = self.plan_is_stale.swap(false, Ordering::Relaxed);
        let (previous, edition) =
            self.monitor.ask(|monitor| (monitor.plan.clone(), monitor.edition()));
        if let (Some(plan), false) = (&previous, is_stale) {
            return plan.clone();
        }
        let settings = self.status().plan_settings.clone();
        let (engine, now) = self.snapshot();
        let plan =
            Arc::new(Plan::make(engine.assess_for_plan(now), &settings, previous.as_deref()));
        let made = plan.clone();
        self.monitor.ask(move |monitor| {
            if monitor.edition() == edition {
                monitor.plan = Some(made);
            }
        });
        plan
    }
}

fn view_of(monitor: &Monitor) -> View {
    let site = monitor.engine().site();
    let time = monitor.clock.now();
    View {
        assessment: Assessment { site: site.name.clone(), time, assets: Vec::new() },
        sources: Vec::new(),
        daemon: monitor.health(),
        plan: monitor.plan.clone(),
        timezone: site.timezone,
    }
}

impl Backend for Shared {
    fn snapshot(&self) -> (Engine, Timestamp) {
        self.monitor.ask(|monitor| (monitor.engine().clone(), monitor.clock.now()))
    }

    fn view(&self, depth: Depth) -> View {
        let (mut view, engine) =
            self.view_with(depth == Depth::Explained, |engine, _| engine.clone());
        view.assessment.assets =
            two_cores::run(engine.assessment_jobs(view.assessment.time, move |_| depth));
        view
    }

    fn view_explaining(&self, asset: Option<&str>) -> View {
        let (view, engine) = self.view_with(true, |engine, _| engine.clone());
        View { assessment: engine.assess_explaining(view.assessment.time, asset), ..view }
    }

    fn view_of_asset(&self, name: &str) -> Result<View, String> {
        let (view, engine) = self.view_with(true, |engine, _| engine.clone());
        let index = engine.catalogue().asset(name)?;
        Ok(View { assessment: engine.assess_with_weather(index, view.assessment.time), ..view })
    }

    fn view_without_assets(&self) -> View {
        self.view_with(false, |_, _| ()).0
    }

    fn events(&self, asset: Option<&str>) -> Result<Vec<Event>, String> {
        let asset = asset.map(str::to_owned);
        self.monitor.ask(|monitor| {
            let engine = monitor.engine();
            let assets = match asset {
                Some(name) => {
                    std::slice::from_ref(&engine.assets()[engine.catalogue().asset(&name)?])
                }
                None => engine.assets(),
            };
            Ok(control::events(assets))
        })
    }

    fn alarms(&self, asset: Option<&str>) -> Result<Vec<ListedAlarm>, String> {
        let asset = asset.map(str::to_owned);
        self.monitor.ask(|monitor| {
            let index = asset.map(|name| monitor.engine().catalogue().asset(&name)).transpose()?;
            Ok(monitor.engine().alarms(index, monitor.clock.now()))
        })
    }

    fn fault_modes(&self) -> BTreeSet<String> {
        self.monitor.ask(|monitor| life::fault_modes(monitor.engine().assets()))
    }

    fn trend(
        &self,
        asset: &str,
        name: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Vec<(Timestamp, f64)> {
        let present = asset.to_owned();
        let formerly = self.monitor.ask(move |monitor| {
            let index = monitor.engine().catalogue().asset(&present).ok()?;
            monitor.engine().assets()[index].formerly.clone()
        });
        let names: Vec<&str> = [asset].into_iter().chain(formerly.as_deref()).collect();
        let mut trends = lock(&self.trends);
        trends.as_mut().map_or_else(Vec::new, |trends| trends.trend(&names, name, from, to))
    }

    fn current_plan(&self) -> Arc<Plan> {
        self.fresh_plan()
    }

    fn change(&self, change: Change) -> Result<Recorded, WriteError> {
        let recorded = self.monitor.wait(self.monitor.change(change))?;
        if recorded == Recorded::New {
            self.outdate_plan();
        }
        Ok(recorded)
    }

    fn is_alive(&self) -> bool {
        self.status().last_tick.elapsed() < LONGEST_STALL
    }

    fn is_ready(&self) -> bool {
        self.status().phase == Phase::Running
    }
}
