//! Giving a store a past.

use anyhow::Context;
use engine::{Assessment, Engine};

use super::{Snapshot, Store, TrendStore};
use crate::config::store::StoreSettings;

/// Trends are written in lots, since each write is synced.
const SAMPLES_PER_WRITE: usize = 1 << 15;

/// A store opened to be given a past, by `replay` or the demo.
pub struct Seeding {
    history: TrendStore,
    store: Store,
}

impl Seeding {
    /// Locks the store, and restores what it already holds into `engine`.
    pub fn open(settings: &StoreSettings, engine: &mut Engine) -> anyhow::Result<Self> {
        Ok(Self { store: Store::open(settings, engine)?, history: TrendStore::new(settings) })
    }

    /// Assessments must come in order of time. At most one a minute is kept.
    pub fn record_trends(&mut self, assessment: &Assessment) -> anyhow::Result<()> {
        self.history.sample(assessment);
        if self.history.unwritten_samples() >= SAMPLES_PER_WRITE {
            self.history.write();
        }
        Ok(())
    }

    pub fn commit(mut self, engine: &Engine) -> anyhow::Result<()> {
        let written = self.store.checkpoint(Snapshot::Now, |image| {
            image.time = image.time.max(engine.latest().unwrap_or_default());
            image.absorb(engine)
        });
        written
            .with_context(|| format!("cannot write the store {}", self.store.path().display()))?;
        self.history.write();
        Ok(())
    }
}
