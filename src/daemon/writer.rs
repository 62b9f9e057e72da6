//! The thread that owns the store, so that the engine does not wait for the disk.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use engine::Engine;
use engine::plan::Plan;
use model::time::Timestamp;
use sources::Receipt;

use super::lock;
use crate::config::store::StoreSettings;
use crate::store::{Batch, Image, Snapshot, Store};

/// About what a job or a receipt takes in the queue.
const ITEM_BYTES: usize = 64;
/// A connection is owed at most 65,535. Beyond several of those, the oldest receipts are of
/// connections that have ended, whose messages have been sent again.
const MOST_OWED: usize = 1 << 18;
const HEARTBEAT_EVERY: Duration = Duration::from_secs(2);

pub type WriteResult = Result<(), String>;

/// Takes the answer to a job.
pub type Reply<T> = Box<dyn FnOnce(T) + Send>;

pub enum Job {
    /// Syncs the batch to the journal, then confirms the receipts.
    Append {
        batch: Batch,
        receipts: Vec<Receipt>,
        done: Option<Reply<WriteResult>>,
    },
    /// The image is given back also if it could not be written.
    Checkpoint {
        state: Box<Checkpoint>,
        snapshot: Snapshot,
        done: Option<Reply<(Image, WriteResult)>>,
    },
    Replace {
        present: Image,
        image: Image,
        done: Reply<WriteResult>,
    },
    /// How long a store that fails holds back the receipts.
    HoldFor(Duration),
    Stop,
}

/// What a checkpoint stores.
pub struct Checkpoint {
    pub engine: Engine,
    pub plan: Option<Arc<Plan>>,
    pub time: Timestamp,
}

pub struct StoreHealth {
    pub problem: Option<String>,
    pub recovery: Option<String>,
    pub bytes: u64,
    /// The size of the last checkpoint.
    pub state_bytes: u64,
    pub commits: u64,
    pub errors: u64,
    pub last_sync: Instant,
    /// When the thread last showed that it is not stuck.
    pub last_heartbeat: Instant,
    /// Checkpoints that have been asked for and not yet tried.
    pub checkpoints_waiting: u32,
    /// The memory of the batches that have not been written yet.
    pub queued_bytes: usize,
}

#[derive(Clone)]
pub struct Writer {
    jobs: Sender<Job>,
    health: Arc<Mutex<StoreHealth>>,
}

impl Writer {
    pub fn start(
        store: Store,
        settings: &StoreSettings,
    ) -> std::io::Result<(Self, JoinHandle<()>)> {
        let (jobs, queue) = mpsc::channel();
        let health = Arc::new(Mutex::new(StoreHealth {
            problem: None,
            recovery: store.recovery_note(),
            bytes: store.bytes(),
            state_bytes: store.image().bytes(),
            commits: 0,
            errors: 0,
            last_sync: Instant::now(),
            last_heartbeat: Instant::now(),
            checkpoints_waiting: 0,
            queued_bytes: 0,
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

    /// Never blocks, so the caller must keep the queue short. If the thread has ended, the daemon's
    /// next tick finds that.
    pub fn send(&self, job: Job) {
        match &job {
            Job::Checkpoint { .. } => self.health().checkpoints_waiting += 1,
            Job::Append { batch, receipts, .. } => {
                self.health().queued_bytes += queued_bytes(batch, receipts);
            }
            _ => {}
        }
        let _ = self.jobs.send(job);
    }

    pub fn health(&self) -> MutexGuard<'_, StoreHealth> {
        lock(&self.health)
    }
}

struct Worker {
    store: Store,
    health: Arc<Mutex<StoreHealth>>,
    failing_since: Option<Instant>,
    /// Receipts whose readings are not on disk yet.
    owed: Vec<Receipt>,
    hold_for: Duration,
    /// Receipts have been confirmed since the store failed.
    confirms_unsaved: bool,
}

impl Worker {
    fn run(mut self, queue: &Receiver<Job>) {
        let mut next = None;
        let mut last_heartbeat = Instant::now();
        loop {
            match next.take().map_or_else(|| queue.recv_timeout(HEARTBEAT_EVERY), Ok) {
                Ok(Job::Append { mut batch, receipts, mut done }) => {
                    let mut bytes = queued_bytes(&batch, &receipts);
                    self.owed.extend(receipts);
                    // All that came during the last sync shares the next one.
                    while done.is_none() && next.is_none() {
                        match queue.try_recv() {
                            Ok(Job::Append { batch: more, receipts, done: waiting }) => {
                                bytes += queued_bytes(&more, &receipts);
                                batch.extend(more);
                                self.owed.extend(receipts);
                                done = waiting;
                            }
                            Ok(other) => next = Some(other),
                            Err(_) => break,
                        }
                    }
                    let result = self.append(&batch);
                    lock(&self.health).queued_bytes -= bytes;
                    // Whoever waits may disconnect next, and a message not acknowledged comes again.
                    self.settle_receipts();
                    if let Some(done) = done {
                        done(result);
                    }
                }
                Ok(Job::Checkpoint { state, snapshot, done }) => {
                    let result = self.checkpoint(*state, snapshot);
                    if let Some(done) = done {
                        done((self.store.image().clone(), result));
                    }
                }
                Ok(Job::Replace { present, image, done }) => {
                    let written = self.store.replace(present, image);
                    done(self.note(written));
                }
                Ok(Job::HoldFor(time)) => self.hold_for = time,
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Job::Stop) | Err(RecvTimeoutError::Disconnected) => return,
            }
            self.settle_receipts();
            if last_heartbeat.elapsed() >= HEARTBEAT_EVERY {
                let bytes = self.store.bytes();
                let recovery = self.store.recovery_note();
                let mut health = lock(&self.health);
                last_heartbeat = Instant::now();
                health.bytes = bytes;
                health.recovery = recovery;
                health.last_heartbeat = last_heartbeat;
            }
        }
    }

    fn append(&mut self, batch: &Batch) -> WriteResult {
        if self.failing_since.is_some() {
            return Err(lock(&self.health).problem.clone().unwrap_or_default());
        }
        if batch.len() == 0 {
            return Ok(());
        }
        let written = self.store.append(batch);
        self.note(written)
    }

    fn checkpoint(
        &mut self,
        Checkpoint { engine, plan, time }: Checkpoint,
        snapshot: Snapshot,
    ) -> WriteResult {
        let written = self.store.checkpoint(snapshot, move |image| {
            image.time = time;
            image.absorb(&engine)?;
            plan.map_or(Ok(()), |plan| image.set_plan(&plan))
        });
        let result = self.note(written);
        let mut health = lock(&self.health);
        health.checkpoints_waiting -= 1;
        health.state_bytes = self.store.image().bytes();
        result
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

    fn note(&mut self, written: anyhow::Result<()>) -> WriteResult {
        let path = self.store.path().display();
        let result =
            written.map_err(|error| format!("the store {path} cannot be written: {error:#}"));
        match (&result, self.failing_since) {
            (Ok(()), Some(_)) => {
                tracing::info!("the store is being written again, with all that came meanwhile")
            }
            (Err(problem), None) => tracing::error!("{problem}. Monitoring goes on in memory"),
            _ => {}
        }
        self.failing_since =
            result.is_err().then(|| self.failing_since.unwrap_or_else(Instant::now));
        self.confirms_unsaved &= result.is_err();
        let mut health = lock(&self.health);
        *(if result.is_ok() { &mut health.commits } else { &mut health.errors }) += 1;
        health.problem = result.clone().err();
        result
    }
}

fn queued_bytes(batch: &Batch, receipts: &[Receipt]) -> usize {
    batch.len() + (1 + receipts.len()) * ITEM_BYTES
}

#[cfg(test)]
mod tests {
    use assets::testing::Bench;

    use super::*;

    #[test]
    fn receipts_are_confirmed_before_whoever_waits_for_the_sync_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let settings = StoreSettings {
            path: folder.path().join("store"),
            history_bytes: 0,
            acknowledge_unsaved_after: Duration::ZERO.into(),
        };
        let store = Store::open(&settings, &mut Bench::new("").engine).unwrap();
        let (writer, thread) = Writer::start(store, &settings).unwrap();
        let (confirm, confirmed) = mpsc::channel();
        // The writer can go no further than this answer until it is taken.
        let (done, answer) = mpsc::sync_channel(0);
        writer.send(Job::Append {
            batch: Batch::default(),
            receipts: vec![Receipt::new(move || confirm.send(()).unwrap())],
            done: Some(Box::new(move |result| done.send(result).unwrap())),
        });
        confirmed.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_eq!(answer.recv().unwrap(), Ok(()));
        writer.send(Job::Stop);
        thread.join().unwrap();
    }
}
