//! The engine with its clock and its journal. All that changes the engine passes through here, so
//! the journal has it in the same order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Error;
use engine::asset::StudyResult;
use engine::plan::Plan;
use engine::{Engine, Reading, Recorded, TimedBy};
use sources::{Delivery, Incoming, Links, Receipt};

use super::clock::Clock;
use super::pacing::Pacing;
use super::writer::{Job, Outcome, State, Writer};
use crate::serve::WriteError;
use crate::store::{Change, Entries, Image, JOURNAL_LIMIT_BYTES, Snapshot};

const CHECKPOINT_EVERY: Duration = Duration::from_secs(300);
/// A study's result is not in the journal, so it is stored sooner.
const CHECKPOINT_AFTER_STUDY: Duration = Duration::from_secs(60);
/// A large state is stored less often, to spare the flash, but at least hourly.
const CHECKPOINT_BYTES_PER_SECOND: u64 = 500;
const CHECKPOINT_AT_LEAST_EVERY: Duration = Duration::from_secs(3600);
const RETRY_EVERY: Duration = Duration::from_secs(3);
const MOST_UNSENT_BYTES: usize = 256 << 10;

pub struct Monitor {
    engine: Engine,
    /// The site's engine before any state, to restore a backup into.
    blank: Engine,
    /// Counts the engines that have run here. Work for an earlier one is thrown away.
    edition: u64,
    pub clock: Clock,
    pub plan: Option<Arc<Plan>>,
    pub record_notice: Option<String>,
    writer: Writer,
    entries: Entries,
    receipts: Vec<Receipt>,
    pacing: Pacing,
    generation: Generation,
}

/// What has happened since the last checkpoint.
struct Generation {
    started: Instant,
    journal_bytes: u64,
    has_study: bool,
}

impl Generation {
    fn new() -> Self {
        Self { started: Instant::now(), journal_bytes: 0, has_study: false }
    }
}

impl Monitor {
    pub fn new(
        blank: Engine,
        engine: Engine,
        plan: Option<Plan>,
        clock: Clock,
        writer: Writer,
    ) -> Self {
        let mut monitor = Self {
            engine,
            blank,
            edition: 0,
            clock,
            plan: plan.map(Arc::new),
            record_notice: None,
            writer,
            entries: Entries::default(),
            receipts: Vec::new(),
            pacing: Pacing::default(),
            generation: Generation::new(),
        };
        monitor.begin();
        monitor
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    pub fn edition(&self) -> u64 {
        self.edition
    }

    pub fn take(&mut self, deliveries: impl Iterator<Item = Delivery>) {
        let (arrival, now) = (self.clock.arrival(), Instant::now());
        for Delivery { readings, receipt } in deliveries {
            for Incoming { signal, time, value, life } in readings {
                let timed_by = if time.is_some() { TimedBy::Source } else { TimedBy::Gateway };
                time.inspect(|&stamp| self.clock.witness(stamp, arrival.time));
                let reading = Reading {
                    signal,
                    time: time.unwrap_or(arrival.time),
                    timed_by,
                    value,
                    valid_for: life,
                    quality: Default::default(),
                    origin: Default::default(),
                };
                self.entries.offer(&self.engine, &reading, arrival);
                self.pacing.note_entry(now);
                // The engine counts what it rejects.
                let _ = self.engine.offer(&reading, arrival);
            }
            if let Some(receipt) = receipt {
                self.receipts.push(receipt);
                self.pacing.note_receipt(now, || self.writer.health().last_sync);
            }
        }
        if self.pacing.is_due(now) || self.entries.len() >= MOST_UNSENT_BYTES {
            self.sync();
        }
    }

    /// Lets time pass: follows the clock, applies the readings that have waited, and stores.
    pub fn tick(&mut self, links: &Links) {
        self.follow_clock();
        let assets = 0..self.engine.assets().0.len();
        let held: Vec<usize> = assets.filter(|&asset| links.awaits_backlog(asset)).collect();
        let now = self.clock.now();
        self.entries.release(&self.engine, now, &held);
        self.engine.release(now, |asset| held.binary_search(&asset).is_ok());
        if self.checkpoint_is_due() {
            self.checkpoint(Snapshot::WhenDue);
        } else if self.pacing.is_due(Instant::now()) {
            self.sync();
        }
    }

    /// Applies a change once it is on disk. The engine waits meanwhile, which keeps the order.
    pub fn change(&mut self, change: &Change) -> Result<Recorded, WriteError> {
        let recorded = change.foresee(&self.engine)?;
        if recorded == Recorded::New {
            self.entries.change(change);
            self.sync_and_wait().map_err(WriteError::Unavailable)?;
            change.apply(&mut self.engine)?;
        }
        Ok(recorded)
    }

    pub fn study_done(&mut self, edition: u64, asset: usize, result: StudyResult) {
        if edition == self.edition {
            self.engine.study_done(asset, result, self.clock.now());
            self.generation.has_study = true;
        }
    }

    pub fn sync_and_wait(&mut self) -> Outcome {
        let (entries, receipts) = self.unsent();
        self.writer.ask(|done| Job::Append { entries, receipts, done: Some(done) })?
    }

    /// The whole state as it is now, and whether that is on disk.
    pub fn checkpoint_and_wait(&mut self) -> anyhow::Result<(Image, Outcome)> {
        let (state, snapshot) = (self.end_generation(), Snapshot::Now);
        self.writer
            .ask(|done| Job::Checkpoint { state, snapshot, done: Some(done) })
            .map_err(Error::msg)
    }

    /// Carries the state over to the engine of a changed site file.
    pub fn adopt(&mut self, blank: Engine) -> anyhow::Result<()> {
        let (image, _) = self.checkpoint_and_wait()?;
        self.engine = image.restore(&blank)?;
        self.record_notice = image.review(&blank);
        self.blank = blank;
        self.begin();
        Ok(())
    }

    /// Replaces the state with a backup's.
    pub fn restore(&mut self, image: Image) -> anyhow::Result<()> {
        let engine = image.restore(&self.blank)?;
        let notice = image.review(&self.blank);
        let (plan, (present, _)) = (image.plan(), self.checkpoint_and_wait()?);
        self.writer
            .ask(|done| Job::Replace { present, image, done })
            .flatten()
            .map_err(Error::msg)?;
        (self.engine, self.plan, self.record_notice) = (engine, plan.map(Arc::new), notice);
        self.begin();
        Ok(())
    }

    /// Starts on an engine that has just been restored.
    fn begin(&mut self) {
        self.edition += 1;
        self.engine.link(self.clock.now());
        self.checkpoint(Snapshot::Now);
    }

    fn follow_clock(&mut self) {
        let was_trusted = self.clock.arrival().clock_is_trusted;
        if let Some(step) = self.clock.compare() {
            tracing::warn!(
                "the gateway's clock has stepped by {step}, which adds and removes no life"
            );
            self.entries.clock_step(step);
            self.engine.follow_clock_step(step);
            self.sync();
        } else if was_trusted && let Some(problem) = self.clock.problem() {
            tracing::warn!("{problem}");
        }
    }

    fn checkpoint_is_due(&self) -> bool {
        let (health, generation) = (self.writer.health(), &self.generation);
        let for_its_size = Duration::from_secs(health.state_bytes / CHECKPOINT_BYTES_PER_SECOND)
            .min(CHECKPOINT_AT_LEAST_EVERY);
        let interval = match health.problem {
            Some(_) => RETRY_EVERY,
            None if generation.journal_bytes >= JOURNAL_LIMIT_BYTES => Duration::ZERO,
            None if generation.has_study => CHECKPOINT_AFTER_STUDY.max(for_its_size),
            None => CHECKPOINT_EVERY.max(for_its_size),
        };
        health.checkpoints_waiting == 0 && generation.started.elapsed() >= interval
    }

    fn checkpoint(&mut self, snapshot: Snapshot) {
        let state = self.end_generation();
        self.writer.send(Job::Checkpoint { state, snapshot, done: None });
    }

    fn end_generation(&mut self) -> Box<State> {
        self.sync();
        (self.entries, self.generation) = (Entries::default(), Generation::new());
        Box::new(State {
            engine: self.engine.clone(),
            plan: self.plan.clone(),
            time: self.clock.now(),
        })
    }

    fn sync(&mut self) {
        let (entries, receipts) = self.unsent();
        self.writer.send(Job::Append { entries, receipts, done: None });
    }

    fn unsent(&mut self) -> (Vec<u8>, Vec<Receipt>) {
        self.pacing.note_sync(Instant::now());
        self.generation.journal_bytes += self.entries.len() as u64;
        (self.entries.take(), std::mem::take(&mut self.receipts))
    }
}
