//! The thread that owns the store, so that the engine does not wait for the disk.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use engine::Engine;
use engine::plan::Plan;
use model::time::Timestamp;
use sources::Receipt;

use super::lock;
use crate::config::store::StoreSettings;
use crate::store::{Image, Snapshot, Store};

/// Beyond this many jobs the engine waits, and with it the sources.
const QUEUE: usize = 32;
/// A connection is owed at most 65,535. Beyond several of those, the oldest receipts are of
/// connections that have ended, whose messages have been sent again.
const MOST_OWED: usize = 1 << 18;
const LOOK_EVERY: Duration = Duration::from_secs(2);

pub type Outcome = Result<(), String>;

pub enum Job {
    /// Syncs the entries to the journal, then confirms the receipts.
    Append {
        entries: Vec<u8>,
        receipts: Vec<Receipt>,
        done: Option<SyncSender<Outcome>>,
    },
    /// The image is given back also if it could not be written.
    Checkpoint {
        state: Box<State>,
        snapshot: Snapshot,
        done: Option<SyncSender<(Image, Outcome)>>,
    },
    Replace {
        present: Image,
        image: Image,
        done: SyncSender<Outcome>,
    },
    /// How long a store that fails holds back the receipts.
    HoldFor(Duration),
    Stop,
}

pub struct State {
    pub engine: Engine,
    pub plan: Option<Arc<Plan>>,
    pub time: Timestamp,
}

pub struct Health {
    pub problem: Option<String>,
    pub recovery: Option<String>,
    pub bytes: u64,
    /// The size of the last checkpoint.
    pub state_bytes: u64,
    pub commits: u64,
    pub errors: u64,
    pub last_sync: Instant,
    /// When the thread last showed that it is not stuck.
    pub last_look: Instant,
    /// Checkpoints that have been asked for and not yet tried.
    pub checkpoints_waiting: u32,
}

#[derive(Clone)]
pub struct Writer {
    jobs: SyncSender<Job>,
    health: Arc<Mutex<Health>>,
}

impl Writer {
    pub fn start(
        store: Store,
        settings: &StoreSettings,
    ) -> std::io::Result<(Self, JoinHandle<()>)> {
        let (jobs, queue) = mpsc::sync_channel(QUEUE);
        let health = Arc::new(Mutex::new(Health {
            problem: None,
            recovery: store.recovery_note(),
            bytes: store.bytes(),
            state_bytes: store.image().bytes(),
            commits: 0,
            errors: 0,
            last_sync: Instant::now(),
            last_look: Instant::now(),
            checkpoints_waiting: 0,
        }));
        let worker = Worker {
            store,
            health: health.clone(),
            failing_since: None,
            owed: Vec::new(),
            hold_for: settings.acknowledge_unsaved_after.into(),
            confirms_unsaved: false,
        };
        Ok((Self { jobs, health }, super::spawn("store", move || worker.run(&queue))?))
    }

    /// If the thread has ended, the daemon's next tick finds that.
    pub fn send(&self, job: Job) {
        if matches!(job, Job::Checkpoint { .. }) {
            self.health().checkpoints_waiting += 1;
        }
        let _ = self.jobs.send(job);
    }

    /// Sends a job and waits for its answer.
    pub fn ask<T>(&self, job: impl FnOnce(SyncSender<T>) -> Job) -> Result<T, String> {
        let (done, answer) = mpsc::sync_channel(1);
        self.send(job(done));
        answer.recv().map_err(|_| "the daemon is stopping".to_owned())
    }

    pub fn health(&self) -> MutexGuard<'_, Health> {
        lock(&self.health)
    }
}

struct Worker {
    store: Store,
    health: Arc<Mutex<Health>>,
    failing_since: Option<Instant>,
    /// Receipts whose readings are not on disk yet.
    owed: Vec<Receipt>,
    hold_for: Duration,
    /// Receipts have been confirmed since the store failed.
    confirms_unsaved: bool,
}

impl Worker {
    fn run(mut self, queue: &Receiver<Job>) {
        let (mut next, mut looked) = (None, Instant::now());
        loop {
            match next.take().map_or_else(|| queue.recv_timeout(LOOK_EVERY), Ok) {
                Ok(Job::Append { mut entries, receipts, mut done }) => {
                    self.owed.extend(receipts);
                    // All that came during the last sync shares the next one.
                    for _ in 0..QUEUE {
                        match done.is_none().then(|| queue.try_recv().ok()).flatten() {
                            Some(Job::Append { entries: more, receipts, done: waiting }) => {
                                entries.extend(more);
                                self.owed.extend(receipts);
                                done = waiting;
                            }
                            other => {
                                next = other;
                                break;
                            }
                        }
                    }
                    let outcome = self.append(&entries);
                    // Whoever waits may disconnect next, and a message not acknowledged comes again.
                    self.settle_receipts();
                    answer(done, outcome);
                }
                Ok(Job::Checkpoint { state, snapshot, done }) => {
                    let outcome = self.checkpoint(*state, snapshot);
                    if done.is_some() {
                        answer(done, (self.store.image().clone(), outcome));
                    }
                }
                Ok(Job::Replace { present, image, done }) => {
                    let written = self.store.replace(present, image);
                    answer(Some(done), self.note(written));
                }
                Ok(Job::HoldFor(time)) => self.hold_for = time,
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Job::Stop) | Err(RecvTimeoutError::Disconnected) => return,
            }
            self.settle_receipts();
            if looked.elapsed() >= LOOK_EVERY {
                let (bytes, recovery) = (self.store.bytes(), self.store.recovery_note());
                let mut health = lock(&self.health);
                looked = Instant::now();
                (health.bytes, health.recovery, health.last_look) = (bytes, recovery, looked);
            }
        }
    }

    fn append(&mut self, entries: &[u8]) -> Outcome {
        if self.failing_since.is_some() {
            return Err(lock(&self.health).problem.clone().unwrap_or_default());
        }
        if entries.is_empty() {
            return Ok(());
        }
        let written = self.store.append(entries);
        self.note(written)
    }

    fn checkpoint(&mut self, State { engine, plan, time }: State, snapshot: Snapshot) -> Outcome {
        let written = self.store.checkpoint(snapshot, move |image| {
            image.time = time;
            image.absorb(&engine)?;
            plan.map_or(Ok(()), |plan| image.set_plan(&plan))
        });
        let outcome = self.note(written);
        let mut health = lock(&self.health);
        health.checkpoints_waiting -= 1;
        health.state_bytes = self.store.image().bytes();
        outcome
    }

    /// A broker stops sending when its window is full. So on a store that has failed, holding the
    /// receipts keeps their messages safe, and confirming them keeps the monitoring going.
    fn settle_receipts(&mut self) {
        if self.owed.is_empty() {
            return;
        }
        if let Some(since) = self.failing_since {
            if since.elapsed() < self.hold_for {
                return drop(self.owed.drain(..self.owed.len().saturating_sub(MOST_OWED)));
            }
            if !std::mem::replace(&mut self.confirms_unsaved, true) {
                tracing::error!(
                    "MQTT messages are now acknowledged from memory, and a stop would lose them; \
                     `store.acknowledge_unsaved_after` decides when"
                );
            }
        }
        lock(&self.health).last_sync = Instant::now();
        self.owed.drain(..).for_each(Receipt::confirm);
    }

    fn note(&mut self, written: anyhow::Result<()>) -> Outcome {
        let path = self.store.path().display();
        let outcome =
            written.map_err(|error| format!("the store {path} cannot be written: {error:#}"));
        match (&outcome, self.failing_since) {
            (Ok(()), Some(_)) => {
                tracing::info!("the store is being written again, with all that came meanwhile")
            }
            (Err(problem), None) => tracing::error!("{problem}. Monitoring goes on in memory"),
            _ => {}
        }
        self.failing_since =
            outcome.is_err().then(|| self.failing_since.unwrap_or_else(Instant::now));
        self.confirms_unsaved &= outcome.is_err();
        let mut health = lock(&self.health);
        *(if outcome.is_ok() { &mut health.commits } else { &mut health.errors }) += 1;
        health.problem = outcome.clone().err();
        outcome
    }
}

fn answer<T>(done: Option<SyncSender<T>>, answer: T) {
    // Whoever asked may have given up.
    let _ = done.map(|done| done.send(answer));
}

#[cfg(test)]
mod tests {
    use assets::testing::Bench;
    use sources::Tray;

    use super::*;

    #[tokio::test]
    async fn receipts_are_confirmed_before_whoever_waits_for_the_sync_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let settings = StoreSettings {
            path: folder.path().join("store"),
            history_bytes: 0,
            acknowledge_unsaved_after: Duration::ZERO.into(),
        };
        let store = Store::open(&settings, &mut Bench::new("").engine).unwrap();
        let ((writer, thread), tray) =
            (Writer::start(store, &settings).unwrap(), Arc::<Tray>::default());
        // The writer can go no further than this answer until it is taken.
        let (done, answer) = mpsc::sync_channel(0);
        writer.send(Job::Append {
            entries: Vec::new(),
            receipts: vec![tray.receipt(7, 1)],
            done: Some(done),
        });
        tokio::time::timeout(Duration::from_secs(60), tray.filled.notified()).await.unwrap();
        assert_eq!((tray.take(), answer.recv().unwrap()), (vec![(7, 1)], Ok(())));
        writer.send(Job::Stop);
        thread.join().unwrap();
    }
}
