//! Starting, reloading and stopping the daemon's parts.

use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, bail, ensure};
use sources::settings::Sources;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::clock::Clock;
use super::handle::MonitorHandle;
use super::monitor::Monitor;
use super::shared::{Phase, ReloadRequest, Shared};
use super::writer::{Job, Writer};
use super::{Mode, background, control, guard, lock, spawn};
use crate::config;
use crate::config::Site;
use crate::config::server::ServerSettings;
use crate::config::store::StoreSettings;
use crate::serve::Server;
use crate::store::{Store, TrendStore};

const TIME_TO_DISCONNECT: Duration = Duration::from_secs(3);

pub struct Service<'a> {
    runtime: &'a Runtime,
    shared: Arc<Shared>,
    sources: Sources,
    source_tasks: JoinSet<()>,
    monitor_task: tokio::task::JoinHandle<()>,
    /// Absent only while it is being replaced.
    server: Option<Server>,
    server_settings: ServerSettings,
    store_settings: StoreSettings,
    writer_thread: JoinHandle<()>,
    threads: [JoinHandle<()>; 4],
}

impl<'a> Service<'a> {
    pub fn start(
        runtime: &'a Runtime,
        site: Site,
        mode: &Mode,
        reloads: mpsc::Sender<ReloadRequest>,
    ) -> anyhow::Result<Self> {
        let mut engine = site.engine.clone();
        let mut store = Store::open(&site.store, &mut engine)?;
        let plan = store.image().plan();
        let is_new = store.image().is_empty();
        let clock = Clock::new(mode, store.image().time);
        if let Some(problem) = clock.problem() {
            tracing::warn!("{problem}");
        }
        let path = site.store.path.display();
        if is_new {
            tracing::info!("starting with no past, in the store {path}");
        } else {
            tracing::info!("carrying on from {}, in the store {path}", store.image().time);
        }
        let record_notice = store.record_notice.take();
        let (writer, writer_thread) = Writer::start(store, &site.store)?;
        let mut monitor = Monitor::new(site.engine, engine, plan, clock, writer.clone());
        monitor.record_notice = record_notice;
        let (monitor, monitor_task) = MonitorHandle::spawn(monitor, writer.clone());
        let trends = TrendStore::new(&site.store);
        let shared = Arc::new(Shared::new(
            monitor,
            writer,
            trends,
            site.plan,
            site.fault_records,
            site.file,
            reloads,
        ));
        let server = Server::start(&site.server, shared.clone())?;
        let start = |name, work: fn(&Shared)| {
            let shared = shared.clone();
            spawn(name, move || work(&shared))
        };
        let threads = [
            control::start(shared.clone(), site.store.path.clone())?,
            start("studies", background::study_and_plan)?,
            start("trends", background::sample_and_publish)?,
            start("guard", guard::watch)?,
        ];
        let mut service = Self {
            runtime,
            shared,
            sources: site.sources,
            source_tasks: JoinSet::new(),
            monitor_task,
            server: Some(server),
            server_settings: site.server,
            store_settings: site.store,
            writer_thread,
            threads,
        };
        service.start_sources()?;
        service.shared.status().phase = Phase::Running;
        Ok(service)
    }

    pub fn address(&self) -> SocketAddr {
        self.server.as_ref().map_or(self.server_settings.listen, |server| server.address)
    }

    /// Steps the engine, and fails if any part has died. Returns the worst trouble, if any.
    pub fn tick(&mut self) -> anyhow::Result<Option<String>> {
        if let Some(ended) = self.source_tasks.try_join_next() {
            ended.context("a source has failed")?;
            bail!("a source has ended");
        }
        for thread in self.threads.iter().chain([&self.writer_thread]) {
            let name = thread.thread().name().unwrap_or_default();
            ensure!(!thread.is_finished(), "the {name} thread has ended");
        }
        ensure!(self.server.as_ref().is_some_and(Server::is_running), "the HTTP server has ended");
        let links = self.shared.links();
        let stepped = self.shared.monitor.call(move |monitor| {
            monitor.tick(&links);
            monitor.health()
        });
        let health = self.runtime.block_on(stepped).ok().context("the engine has failed")?;
        let mut status = self.shared.status();
        status.last_tick = Instant::now();
        Ok(health
            .store_problem
            .or(health.store_recovery)
            .or_else(|| status.reload_problem.clone())
            .or(health.clock_problem))
    }

    /// A site file that cannot be used leaves the old one running, and is no error here. The
    /// reason is returned.
    pub fn reload(&mut self) -> anyhow::Result<Option<String>> {
        let site_file = self.shared.status().site_file.path.clone();
        let result = match config::load(&site_file) {
            Ok(site) => self.switch_to(site),
            Err(invalid) => Err(Error::msg(invalid.to_string())),
        };
        let problem = result.err().map(|error| {
            format!("the site file was not reloaded, and the earlier one still runs: {error:#}")
        });
        match &problem {
            Some(problem) => tracing::error!("{problem}"),
            None => tracing::info!("reloaded {}", site_file.display()),
        }
        self.shared.status().reload_problem.clone_from(&problem);
        ensure!(self.server.is_some(), "the HTTP server could not be started again");
        Ok(problem)
    }

    pub fn stop(mut self) -> anyhow::Result<()> {
        self.shared.status().phase = Phase::Stopping;
        self.stop_sources();
        self.server = None;
        // An engine that panicked may be half changed. The journal has all that it was given.
        let stored = if self.monitor_task.is_finished() {
            Ok(())
        } else {
            let checkpoint = self.runtime.block_on(self.shared.monitor.checkpoint());
            checkpoint.map_err(Error::from).and_then(|(_, written)| written.map_err(Error::msg))
        };
        lock(&self.shared.trends).take();
        control::remove_socket(&self.store_settings.path);
        self.shared.writer.send(Job::Stop);
        let joined = self.writer_thread.join();
        self.shared.status().phase = Phase::Stopped;
        ensure!(joined.is_ok(), "the store thread has failed");
        stored.context("stopped, but the latest state is not on disk")?;
        tracing::info!("stopped, with the state on disk");
        Ok(())
    }

    fn switch_to(&mut self, site: Site) -> anyhow::Result<()> {
        ensure!(site.store.path == self.store_settings.path, "a new `store.path` needs a restart");
        let earlier_server = self.server_settings.clone();
        self.replace_server(site.server)?;
        // Deliveries name assets by their place in the site, so none may cross the change.
        self.stop_sources();
        let adopted = self.runtime.block_on(self.shared.monitor.adopt(site.engine));
        if adopted.is_ok() {
            self.shared.status().plan_settings = Arc::new(site.plan);
            self.shared.status().fault_records = Arc::new(site.fault_records);
            self.shared.status().site_file = site.file;
            self.shared.outdate_plan();
            self.shared.writer.send(Job::HoldFor(site.store.acknowledge_unsaved_after.into()));
            if site.store.history_bytes != self.store_settings.history_bytes {
                *lock(&self.shared.trends) = Some(TrendStore::new(&site.store));
            }
            self.sources = site.sources;
            self.store_settings = site.store;
        }
        self.start_sources()?;
        adopted.or_else(|error| self.replace_server(earlier_server).and(Err(error)))
    }

    /// Keeps the present server if the new one cannot be started.
    fn replace_server(&mut self, settings: ServerSettings) -> anyhow::Result<()> {
        if settings == self.server_settings {
            return Ok(());
        }
        self.server = None;
        let start = |settings| Server::start(settings, self.shared.clone());
        match start(&settings) {
            Ok(server) => (self.server, self.server_settings) = (Some(server), settings),
            Err(error) => {
                self.server = start(&self.server_settings).ok();
                return Err(error);
            }
        }
        Ok(())
    }

    fn start_sources(&mut self) -> anyhow::Result<()> {
        let monitor = &self.shared.monitor;
        let blank = self.runtime.block_on(monitor.call(|monitor| monitor.blank().clone()))?;
        let (links, tasks) = sources::start(
            &self.sources,
            &blank,
            &self.store_settings.path,
            monitor.deliveries.clone(),
        );
        self.shared.status().links = links.clone();
        self.shared.status().link_starts += 1;
        self.source_tasks = tasks;
        Ok(self.runtime.block_on(monitor.call(|monitor| monitor.connect(links)))?)
    }

    /// Acknowledges what has come, and takes in the last deliveries. A broker sends those again.
    fn stop_sources(&mut self) {
        // The store's health tells of a failure.
        let _ = self.runtime.block_on(self.shared.monitor.sync());
        self.shared.links().stop();
        let tasks = &mut self.source_tasks;
        self.runtime.block_on(async {
            let all_ended = async { while tasks.join_next().await.is_some() {} };
            if tokio::time::timeout(TIME_TO_DISCONNECT, all_ended).await.is_err() {
                tasks.shutdown().await;
            }
        });
    }
}
