//! How commands get at a site's state.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use engine::alarm::ListedAlarm;
use engine::asset::event::Event;
use engine::asset::output::Depth;
use engine::plan::Plan;
use engine::{Assessment, Engine, Recorded};
use model::time::Timestamp;
use serde::de::DeserializeOwned;

use super::control::Request;
use super::{control, wall_clock};
use crate::config;
use crate::config::{Site, SiteFile, partial};
use crate::serve::View;
use crate::serve::report::{Month, Report, Written};
use crate::store::{Busy, Change, Entries, Image, Snapshot, Store, TrendStore};

/// A daemon that is starting or stopping, or another command, holds the store and does not answer.
/// Each try waits two seconds for the lock.
const TRIES: u32 = 5;

/// The site that a file describes. If the file has a problem and its daemon still runs on an
/// earlier text, it is that site, with no sources and no server.
pub fn site_in_use(file: &Path) -> Result<Site, config::Invalid> {
    config::load(file).or_else(|invalid| {
        let request = Request::SiteFile(control::true_path(file));
        let running = partial::store_paths(file).into_iter().find_map(|store| {
            let text = control::ask::<Option<_>>(&store, &request).ok()???;
            let mut site = partial::without_links(&SiteFile { path: file.to_owned(), text })?;
            site.store.path = store;
            Some(site)
        });
        let Some(site) = running else { return Err(invalid) };
        tracing::warn!(
            "{} cannot be used, so the next start will fail; `substationd check` says why. The \
             daemon answers from the site that it last loaded",
            file.display()
        );
        Ok(site)
    })
}

/// Has the daemon that runs on this file read it again. Returns whether there is one.
pub fn reload(file: &Path) -> anyhow::Result<bool> {
    let request = Request::Reload(control::true_path(file));
    let mut failure = None;
    for store in partial::store_paths(file) {
        match control::ask(&store, &request) {
            Err(error) => failure = failure.or(Some(error)),
            Ok(Some(true)) => return Ok(true),
            Ok(_) => {}
        }
    }
    failure.map_or(Ok(false), Err)
}

/// A site's state: through its daemon while that runs, and straight from its store otherwise.
pub struct Client {
    site: Site,
    /// The store stays locked from the first change, so that many are quick.
    writing: Option<(Store, Engine)>,
}

impl Client {
    pub fn new(site: Site) -> Self {
        Self { site, writing: None }
    }

    /// The document of `/api/v1/assessment`; without `sources` and `daemon` when none is running.
    pub fn assessment(&mut self) -> anyhow::Result<serde_json::Value> {
        self.ask(&Request::Assessment, |client| Ok(serde_json::to_value(client.assess()?.0)?))
    }

    pub fn plan(&mut self) -> anyhow::Result<Plan> {
        self.ask(&Request::Plan, |client| {
            let (assessment, image) = client.assess()?;
            Ok(Plan::make(assessment, &client.site.plan, image.plan().as_ref()))
        })
    }

    /// Oldest first, with those that were withdrawn.
    pub fn events(&mut self) -> anyhow::Result<Vec<Event>> {
        self.ask(&Request::Events, |client| Ok(control::events(client.read()?.0.assets())))
    }

    /// Oldest first.
    pub fn alarms(&mut self) -> anyhow::Result<Vec<ListedAlarm>> {
        self.ask(&Request::Alarms, |client| {
            let (engine, image) = client.read()?;
            Ok(engine.alarms(None, wall_clock().max(image.time)))
        })
    }

    pub fn report(&mut self, month: Option<Month>) -> anyhow::Result<Written> {
        self.ask(&Request::Report(month), |client| {
            let (assessment, image) = client.assess()?;
            let Site { plan, engine, store, .. } = &client.site;
            let plan = Some(Plan::make(assessment.clone(), plan, image.plan().as_ref()).into());
            let (sources, daemon) = Default::default();
            let view = View { assessment, sources, daemon, plan, timezone: engine.site().timezone };
            let mut history = TrendStore::new(store);
            let mut trends = |asset: &str, name: &str, from, to| {
                let tracked = engine.assets().iter().find(|tracked| &*tracked.name == asset);
                let formerly = tracked.and_then(|tracked| tracked.formerly.as_deref());
                history.trend(&Vec::from_iter([asset].into_iter().chain(formerly)), name, from, to)
            };
            Ok(Report::new(&view, month, &mut trends).map_err(|why| anyhow!(why))?.written()?)
        })
    }

    pub fn record(&mut self, event: Event) -> anyhow::Result<Recorded> {
        self.change(&Change::Record(event))
    }

    pub fn withdraw(&mut self, id: &str) -> anyhow::Result<Recorded> {
        self.change(&Change::Withdraw(id.to_owned()))
    }

    /// The whole state.
    pub fn image(&mut self) -> anyhow::Result<Image> {
        self.ask(&Request::Image, |client| {
            let (engine, mut image) = client.read()?;
            let path = client.site.store.path.display();
            ensure!(!image.is_empty(), "nothing has been stored in {path}; check `store.path`");
            image.absorb(&engine)?;
            Ok(image)
        })
    }

    /// The site's models as they stand, and the present time. They are blank if nothing is stored.
    pub fn engine(&mut self) -> anyhow::Result<(Engine, Timestamp)> {
        let image: Image = self.ask(&Request::Image, |client| {
            let (engine, mut image) = client.read()?;
            image.absorb(&engine)?;
            Ok(image)
        })?;
        Ok((image.restore(&self.site.engine)?, wall_clock().max(image.time)))
    }

    /// Replaces the whole state.
    pub fn restore(&mut self, image: &Image) -> anyhow::Result<()> {
        image.restore(&self.site.engine)?;
        self.ask(&Request::Restore(image.clone()), |client| {
            let (mut store, engine) = client.writing.take().map_or_else(|| client.lock(), Ok)?;
            let mut present = store.image().clone();
            present.absorb(&engine)?;
            store.replace(present, image.clone()).with_context(|| cannot_write(&store))
        })
    }

    /// Makes a change of any kind, and returns once it is on disk.
    pub fn change(&mut self, change: &Change) -> anyhow::Result<Recorded> {
        self.ask(&Request::Change(change.clone()), |client| {
            let (store, engine) = match &mut client.writing {
                Some(writing) => writing,
                None => {
                    let (mut store, engine) = client.lock()?;
                    let written = store.checkpoint(Snapshot::Now, |image| image.absorb(&engine));
                    written.with_context(|| cannot_write(&store))?;
                    client.writing.insert((store, engine))
                }
            };
            let change = &mut change.clone();
            change.stamp(engine, wall_clock().max(store.image().time));
            let recorded = change.check(engine)?;
            if recorded == Recorded::New {
                let mut entries = Entries::default();
                entries.change(change);
                store.append(&entries.take()).with_context(|| cannot_write(store))?;
                change.apply(engine)?;
            }
            Ok(recorded)
        })
    }

    fn ask<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        mut without_daemon: impl FnMut(&mut Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        for _ in 0..TRIES {
            if let Some(answer) = control::ask(&self.site.store.path, request)? {
                return Ok(answer);
            }
            match without_daemon(self) {
                Err(error) if error.is::<Busy>() => {}
                result => return result,
            }
        }
        Err(anyhow!(
            "the store {} is held by a process that does not answer; if it is a daemon on a disk \
             that cannot be written, give its URL to `status`",
            self.site.store.path.display()
        ))
    }

    fn lock(&self) -> anyhow::Result<(Store, Engine)> {
        let mut engine = self.site.engine.clone();
        Ok((Store::open(&self.site.store, &mut engine)?, engine))
    }

    fn read(&self) -> anyhow::Result<(Engine, Image)> {
        if let Some((store, engine)) = &self.writing {
            return Ok((engine.clone(), store.image().clone()));
        }
        let mut engine = self.site.engine.clone();
        let image = Store::peek(&self.site.store, &mut engine)?;
        Ok((engine, image))
    }

    fn assess(&self) -> anyhow::Result<(Assessment, Image)> {
        let (mut engine, image) = self.read()?;
        let now = wall_clock().max(image.time);
        engine.flush();
        if engine.study_due().is_some() {
            tracing::info!("no daemon runs, so the lightning studies are made here; wait for them");
        }
        engine.run_studies(now);
        Ok((engine.assess(now, Depth::Explained), image))
    }
}

fn cannot_write(store: &Store) -> String {
    format!("the store {} cannot be written", store.path().display())
}
