//! The task that owns the [`Monitor`], and the handle by which all others reach it.
//!
//! The task never waits for the disk. Whoever needs something on disk does the waiting, between two
//! short commands, and meanwhile readings are taken in and snapshots are given out.

use std::sync::Arc;

use anyhow::Error;
use engine::{Engine, Recorded};
use sources::Delivery;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::task::JoinHandle;

use super::monitor::Monitor;
use super::writer::{Job, Reply, Writer};
use crate::serve::WriteError;
use crate::store::{Change, Image};

/// Beyond this many deliveries the sources wait for the engine.
const DELIVERIES: usize = 64;
/// Each thread has one command under way at most.
const COMMANDS: usize = 16;

type Command = Box<dyn FnOnce(&mut Monitor) + Send>;

#[derive(Debug, thiserror::Error)]
#[error("the daemon is stopping")]
pub struct Stopped;

impl From<Stopped> for WriteError {
    fn from(stopped: Stopped) -> Self {
        Self::Unavailable(stopped.to_string())
    }
}

#[derive(Clone)]
pub struct MonitorHandle {
    pub deliveries: mpsc::Sender<Delivery>,
    commands: mpsc::Sender<Command>,
    writer: Writer,
    runtime: Handle,
    /// Held through a change, a backup, a restore or a reload, so that they come one at a time.
    disk_turn: Arc<Mutex<()>>,
}

impl MonitorHandle {
    /// Gives `monitor` to a new task on the present runtime.
    pub fn spawn(monitor: Monitor, writer: Writer) -> (Self, JoinHandle<()>) {
        let (deliveries, delivered) = mpsc::channel(DELIVERIES);
        let (commands, commanded) = mpsc::channel(COMMANDS);
        let runtime = Handle::current();
        let task = runtime.spawn(run(monitor, delivered, commanded));
        (Self { deliveries, commands, writer, runtime, disk_turn: Arc::default() }, task)
    }

    /// Runs a short command on the monitor.
    pub async fn call<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Monitor) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (reply, answer) = reply();
        let command: Command = Box::new(move |monitor| reply(command(monitor)));
        self.commands.send(command).await.map_err(|_| Stopped)?;
        answer.await
    }

    /// Blocks the calling thread on one of this handle's futures.
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }

    /// [`call`](Self::call), for threads other than the main one. If the task has ended, the main
    /// thread is about to end the process, and this waits for that.
    pub fn ask<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Monitor) -> T + Send + 'static,
    ) -> T {
        self.wait(self.call(command)).unwrap_or_else(|Stopped| {
            loop {
                std::thread::park();
            }
        })
    }

    /// Puts a change on disk and then applies it.
    pub async fn change(&self, change: Change) -> Result<Recorded, WriteError> {
        let _turn = self.disk_turn.lock().await;
        let (reply, written) = reply();
        if self.call(|monitor| monitor.propose(change, reply)).await?? == Recorded::Repeat {
            return Ok(Recorded::Repeat);
        }
        let written = written.await.unwrap_or_else(|stopped| Err(stopped.to_string()));
        self.call(|monitor| monitor.commit(written)).await?
    }

    /// Returns once the journal has all that was taken in, or has failed to.
    pub async fn sync(&self) -> Result<(), Stopped> {
        let (reply, written) = reply();
        self.call(|monitor| monitor.sync_and_reply(reply)).await?;
        written.await.map(drop)
    }

    /// The whole state as it is now, and whether that is on disk.
    pub async fn checkpoint(&self) -> Result<(Image, Result<(), String>), Stopped> {
        let _turn = self.disk_turn.lock().await;
        let (reply, image) = reply();
        self.call(|monitor| monitor.checkpoint_and_reply(reply)).await?;
        image.await
    }

    /// Carries the state over to the engine of a changed site file.
    pub async fn adopt(&self, blank: Engine) -> anyhow::Result<()> {
        let _turn = self.disk_turn.lock().await;
        let image = self.pause().await?;
        let restored = image.restore(&blank).map(|engine| (engine, image.review(&blank)));
        drop(image);
        self.call(|monitor| {
            monitor.resume();
            restored.map(|(engine, notice)| monitor.replace_engine(blank, engine, notice))
        })
        .await?
    }

    /// Replaces the state with a backup's.
    pub async fn restore(&self, image: Image) -> anyhow::Result<()> {
        let _turn = self.disk_turn.lock().await;
        let blank = self.call(|monitor| monitor.blank().clone()).await?;
        let engine = image.restore(&blank)?;
        let notice = image.review(&blank);
        let plan = image.plan().map(Arc::new);
        let present = self.pause().await?;
        let (done, written) = reply();
        self.writer.send(Job::Replace { present, image, done });
        let written = written.await?;
        self.call(|monitor| {
            monitor.resume();
            written.map_err(Error::msg)?;
            monitor.plan = plan;
            monitor.replace_engine(blank, engine, notice);
            Ok(())
        })
        .await?
    }

    /// Stops the engine from changing until it is resumed, and gives its state.
    async fn pause(&self) -> Result<Image, Stopped> {
        let (reply, image) = reply();
        self.call(|monitor| monitor.pause(reply)).await?;
        Ok(image.await?.0)
    }
}

/// A reply for another task or thread to give, and the wait for it.
fn reply<T: Send + 'static>() -> (Reply<T>, impl Future<Output = Result<T, Stopped>>) {
    let (sender, receiver) = oneshot::channel();
    // Whoever asked may have given up.
    let reply = Box::new(move |answer| drop(sender.send(answer)));
    (reply, async { receiver.await.map_err(|_| Stopped) })
}

async fn run(
    mut monitor: Monitor,
    mut deliveries: mpsc::Receiver<Delivery>,
    mut commands: mpsc::Receiver<Command>,
) {
    let mut batch = Vec::new();
    loop {
        let review_at = monitor.review_at;
        let review_time = async move {
            match review_at {
                Some(time) => tokio::time::sleep_until(time.into()).await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = review_time => monitor.review_and_sync(),
            1.. = deliveries.recv_many(&mut batch, DELIVERIES), if !monitor.is_paused() => {
                monitor.take(batch.drain(..));
            }
            command = commands.recv() => {
                let Some(command) = command else { return };
                // A command sees all that was delivered before it.
                if !monitor.is_paused() && !deliveries.is_empty() {
                    monitor.take(std::iter::from_fn(|| deliveries.try_recv().ok()));
                }
                command(&mut monitor);
            }
        }
    }
}
