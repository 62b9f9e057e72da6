//! The engine with its clock and its journal. All that changes the engine passes through here, so
//! the journal has it in the same order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use engine::alarm::AlarmDetector;
use engine::asset::StudyResult;
use engine::plan::Plan;
use engine::{Engine, Recorded};
use sources::{Delivery, Links, Receipt};

use super::alarms::Announcer;
use super::clock::Clock;
use super::pacing::Pacing;
use super::writer::{Checkpoint, Job, Reply, WriteResult, Writer};
use crate::serve::{DaemonHealth, WriteError};
use crate::store::{Change, Entries, Image, JOURNAL_LIMIT_BYTES, Snapshot};

const CHECKPOINT_EVERY: Duration = Duration::from_secs(300);
/// A study's result is not in the journal, so it is stored sooner.
const CHECKPOINT_AFTER_STUDY: Duration = Duration::from_secs(60);
/// A large state is stored less often, to spare the flash, but at least hourly.
const CHECKPOINT_BYTES_PER_SECOND: u64 = 500;
const CHECKPOINT_AT_LEAST_EVERY: Duration = Duration::from_secs(3600);
const RETRY_EVERY: Duration = Duration::from_secs(3);
/// The readings of one poll or one sample may come in several messages, and are judged together.
const REVIEW_DELAY: Duration = Duration::from_millis(10);
const MOST_UNSENT_BYTES: usize = 256 << 10;
/// When this much waits for a slow disk, the journal is given up until the next checkpoint.
const MOST_QUEUED_BYTES: usize = 8 << 20;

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
    detector: AlarmDetector,
    announcer: Announcer,
    /// When the assets whose conditions have changed are to be reviewed.
    pub review_at: Option<Instant>,
    generation: Generation,
    /// The change that is being put on disk. No checkpoint may drop its journal before it is applied.
    proposal: Option<Change>,
    /// The engine is about to be replaced, so it takes no readings.
    is_paused: bool,
    started: Instant,
}

/// What has happened since the last checkpoint.
struct Generation {
    started: Instant,
    journal_bytes: u64,
    has_study: bool,
    /// Entries were left out of the journal. Their receipts wait for the next checkpoint.
    has_gap: bool,
}

impl Generation {
    fn new() -> Self {
        Self { started: Instant::now(), journal_bytes: 0, has_study: false, has_gap: false }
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
            announcer: Announcer::new(clock.is_simulated()),
            clock,
            plan: plan.map(Arc::new),
            record_notice: None,
            writer,
            entries: Entries::default(),
            receipts: Vec::new(),
            pacing: Pacing::default(),
            detector: AlarmDetector::default(),
            review_at: None,
            generation: Generation::new(),
            proposal: None,
            is_paused: false,
            started: Instant::now(),
        };
        monitor.begin();
        monitor
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    pub fn blank(&self) -> &Engine {
        &self.blank
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// Without the problem of a reload, which is not the monitor's.
    pub fn health(&self) -> DaemonHealth {
        let store = self.writer.health();
        DaemonHealth {
            simulated: self.clock.is_simulated(),
            uptime_seconds: self.started.elapsed().as_secs_f64(),
            store_problem: store.problem.clone(),
            store_recovery: store.recovery.clone(),
            store_size_bytes: store.bytes,
            store_commits: store.commits,
            store_errors: store.errors,
            clock_problem: self.clock.problem(),
            reload_problem: None,
            record_notice: self.record_notice.clone(),
        }
    }

    pub fn edition(&self) -> u64 {
        self.edition
    }

    pub fn take(&mut self, deliveries: impl Iterator<Item = Delivery>) {
        let arrival = self.clock.arrival();
        let now = Instant::now();
        for Delivery { readings, receipt } in deliveries {
            for incoming in readings {
                incoming.time.inspect(|&stamp| self.clock.witness(stamp, arrival.time));
                let reading = incoming.into_reading(arrival.time);
                self.entries.offer(&self.engine, &reading, arrival);
                self.pacing.note_entry(now);
                // The engine counts what it rejects.
                let _ = self.engine.offer(&reading, arrival);
            }
            if self.engine.end_delivery() {
                self.entries.end_delivery();
            }
            if let Some(receipt) = receipt {
                self.receipts.push(receipt);
                self.pacing.note_receipt(now, || self.writer.health().last_sync);
            }
            self.detector.preview(&mut self.engine);
            if self.detector.is_review_overdue() {
                self.review_and_sync();
            }
        }
        if self.detector.is_review_due() {
            self.review_at.get_or_insert(now + REVIEW_DELAY);
        }
        if self.pacing.is_due(now) || self.entries.len() >= MOST_UNSENT_BYTES {
            self.sync();
        }
    }

    /// Lets time pass: follows the clock, applies the readings that have waited, and stores.
    pub fn tick(&mut self, links: &Links) {
        if self.is_paused {
            return;
        }
        self.follow_clock();
        let held = self.engine.held_for(&links.owed_backlogs());
        let now = self.clock.now();
        self.entries.release(&self.engine, now, &held);
        self.engine.release(now, |asset| held.binary_search(&asset).is_ok());
        self.detector.take_turns();
        self.review_and_sync();
        if self.checkpoint_is_due() {
            self.checkpoint(Snapshot::WhenDue, None);
        } else if self.pacing.is_due(Instant::now()) {
            self.sync();
        }
    }

    pub fn connect(&mut self, links: Links) {
        self.announcer.connect(links, &self.engine);
    }

    /// A new entry of the alarm log goes to the disk at once.
    pub fn review_and_sync(&mut self) {
        if self.review() {
            self.sync();
        }
    }

    /// Returns whether the alarm log has new entries.
    fn review(&mut self) -> bool {
        self.review_at = None;
        let entries = &mut self.entries;
        self.detector.review(&mut self.engine, self.clock.now(), |update| entries.alarms(update));
        self.announcer.announce(&self.engine)
    }

    /// Sends a new change to the disk, and then `written` must be given to [`commit`](Self::commit).
    pub fn propose(
        &mut self,
        mut change: Change,
        written: Reply<WriteResult>,
    ) -> Result<Recorded, WriteError> {
        change.stamp(&self.engine, self.clock.now());
        let recorded = change.check(&self.engine)?;
        if recorded == Recorded::New {
            self.close_gap();
            self.entries.propose(&change);
            self.proposal = Some(change);
            self.append(Some(written));
        }
        Ok(recorded)
    }

    /// Applies the change that was proposed, if it is on disk.
    pub fn commit(&mut self, written: WriteResult) -> Result<Recorded, WriteError> {
        let proposal = self.proposal.take();
        written.map_err(WriteError::Unavailable)?;
        let Some(change) = proposal else { return Ok(Recorded::Repeat) };
        self.entries.commit();
        let recorded = change.apply(&mut self.engine)?;
        self.announcer.announce(&self.engine);
        Ok(recorded)
    }

    pub fn study_done(&mut self, edition: u64, asset: usize, result: StudyResult) {
        if edition == self.edition {
            self.engine.study_done(asset, result, self.clock.now());
            self.generation.has_study = true;
        }
    }

    pub fn sync_and_reply(&mut self, written: Reply<WriteResult>) {
        if self.generation.has_gap {
            written(Err("the disk is too slow".to_owned()));
        } else {
            self.append(Some(written));
        }
    }

    pub fn checkpoint_and_reply(&mut self, done: Reply<(Image, WriteResult)>) {
        self.checkpoint(Snapshot::Now, Some(done));
    }

    pub fn pause(&mut self, done: Reply<(Image, WriteResult)>) {
        self.checkpoint_and_reply(done);
        self.is_paused = true;
    }

    pub fn resume(&mut self) {
        self.is_paused = false;
    }

    pub fn replace_engine(&mut self, blank: Engine, engine: Engine, record_notice: Option<String>) {
        self.blank = blank;
        self.engine = engine;
        self.record_notice = record_notice;
        self.begin();
    }

    /// Starts on an engine that has just been restored.
    fn begin(&mut self) {
        self.edition += 1;
        self.engine.link(self.clock.now());
        self.announcer.start_after(&self.engine);
        // The first review belongs to the journal that this checkpoint starts.
        self.detector = AlarmDetector::default();
        self.checkpoint(Snapshot::Now, None);
        self.detector = AlarmDetector::new(&mut self.engine);
        self.review_and_sync();
    }

    fn follow_clock(&mut self) {
        let was_trusted = self.clock.arrival().clock_is_trusted;
        if let Some(step) = self.clock.compare() {
            tracing::warn!(
                "the gateway's clock has stepped by {step}, which adds and removes no life"
            );
            self.entries.clock_step(step);
            self.engine.follow_clock_step(step);
            self.detector = AlarmDetector::new(&mut self.engine);
            self.sync();
        } else if was_trusted && let Some(problem) = self.clock.problem() {
            tracing::warn!("{problem}");
        }
    }

    fn checkpoint_is_due(&self) -> bool {
        let health = self.writer.health();
        let generation = &self.generation;
        let for_its_size = Duration::from_secs(health.state_bytes / CHECKPOINT_BYTES_PER_SECOND)
            .min(CHECKPOINT_AT_LEAST_EVERY);
        let interval = match health.problem {
            Some(_) => RETRY_EVERY,
            None if generation.has_gap || generation.journal_bytes >= JOURNAL_LIMIT_BYTES => {
                Duration::ZERO
            }
            None if generation.has_study => CHECKPOINT_AFTER_STUDY.max(for_its_size),
            None => CHECKPOINT_EVERY.max(for_its_size),
        };
        self.proposal.is_none()
            && health.checkpoints_waiting == 0
            && generation.started.elapsed() >= interval
    }

    fn checkpoint(&mut self, snapshot: Snapshot, done: Option<Reply<(Image, WriteResult)>>) {
        self.sync();
        // The last snapshot and the journals since no longer give the whole state.
        let snapshot = if self.generation.has_gap { Snapshot::Now } else { snapshot };
        self.entries = Entries::default();
        self.generation = Generation::new();
        let state = Box::new(Checkpoint {
            engine: self.engine.clone(),
            plan: self.plan.clone(),
            time: self.clock.now(),
        });
        self.writer.send(Job::Checkpoint { state, snapshot, done });
        self.append(None);
    }

    fn close_gap(&mut self) {
        if self.generation.has_gap {
            self.checkpoint(Snapshot::Now, None);
        }
    }

    fn sync(&mut self) {
        self.review();
        if !self.generation.has_gap && self.writer.health().queued_bytes > MOST_QUEUED_BYTES {
            tracing::warn!("the disk is too slow, so readings reach it only with checkpoints");
            self.generation.has_gap = true;
        }
        if self.generation.has_gap {
            self.pacing.note_sync(Instant::now());
            self.entries.take();
        } else {
            self.append(None);
        }
    }

    fn append(&mut self, done: Option<Reply<WriteResult>>) {
        // A reading and the alarm that it raises reach the disk together, or not at all.
        self.review();
        self.pacing.note_sync(Instant::now());
        self.generation.journal_bytes += self.entries.len() as u64;
        let batch = self.entries.take();
        let receipts = std::mem::take(&mut self.receipts);
        if batch.len() > 0 || !receipts.is_empty() || done.is_some() {
            self.writer.send(Job::Append { batch, receipts, done });
        }
    }
}
