//! Wires sources, engine, store and server into the running daemon.
//!
//! | Thread | Does |
//! |---|---|
//! | main | the sources, and the task that owns the engine ([`monitor`]) and takes commands ([`handle`]) |
//! | `store` | the journal and checkpoints ([`writer`]) |
//! | `studies`, `trends` | studies, the plan, history and publishing, at low priority ([`background`]) |
//! | `control` | the commands' requests ([`control`]) |
//! | `guard` | ends the process if the first two are stuck ([`guard`]) |
//!
//! The HTTP server has its own. If any of them ends, so does the process.

mod alarms;
mod background;
mod client;
mod clock;
mod control;
mod fault_records;
mod guard;
mod handle;
mod memory;
mod monitor;
mod pacing;
mod service;
mod shared;
mod systemd;
#[cfg(test)]
mod tests;
mod two_cores;
mod writer;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

pub use client::{Client, reload, site_in_use};
use model::time::Timestamp;
use sources::lock;
pub use sources::wall_clock;
use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

use crate::config::Site;

const TICK: Duration = Duration::from_millis(250);

pub enum Mode {
    /// On the gateway's clock, reloading the site file on SIGHUP.
    Live,
    /// On a clock that runs `speed` times too fast and shows `start` at `started`.
    Simulated { start: Timestamp, started: Instant, speed: f64 },
}

enum Wakeup {
    Tick,
    /// By SIGHUP, or by a command that waits for the answer.
    Reload(Option<shared::ReloadRequest>),
    Stop,
}

/// Runs until SIGTERM or SIGINT. `on_ready` is told the address that is being served.
pub fn run(site: Site, mode: Mode, on_ready: impl FnOnce(SocketAddr)) -> anyhow::Result<()> {
    memory::share_one_heap();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .on_thread_park(sources::pause_if_asked)
        .build()?;
    let result = supervise(&runtime, site, &mode, on_ready);
    // A name lookup that hangs must not keep the process.
    runtime.shutdown_background();
    result
}

fn supervise(
    runtime: &Runtime,
    site: Site,
    mode: &Mode,
    on_ready: impl FnOnce(SocketAddr),
) -> anyhow::Result<()> {
    let _context = runtime.enter();
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    // With a handler, a file-size limit fails the write and does not end the process.
    let _file_too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;

    let (reloads, mut reload_requests) = tokio::sync::mpsc::channel(1);
    let mut service = service::Service::start(runtime, site, mode, reloads)?;
    let mut systemd = systemd::Notifier::new();
    systemd.ready();
    on_ready(service.address());

    let result = loop {
        // The sources run during this wait.
        let wakeup = runtime.block_on(async {
            tokio::select! {
                _ = terminate.recv() => Wakeup::Stop,
                _ = interrupt.recv() => Wakeup::Stop,
                _ = hangup.recv() => Wakeup::Reload(None),
                Some(request) = reload_requests.recv() => Wakeup::Reload(Some(request)),
                () = tokio::time::sleep(TICK) => Wakeup::Tick,
            }
        });
        let step = match (wakeup, mode) {
            (Wakeup::Tick, _) => service.tick().map(|trouble| systemd.alive(trouble)),
            (Wakeup::Reload(request), Mode::Live) => {
                systemd.reloading();
                service.reload().map(|problem| {
                    systemd.ready();
                    // The command may have given up.
                    let _ = request.map(|request| request.send(problem));
                })
            }
            (Wakeup::Reload(Some(request)), Mode::Simulated { .. }) => {
                let _ = request.send(Some("the demo cannot be reloaded".to_owned()));
                Ok(())
            }
            (Wakeup::Stop, _) | (Wakeup::Reload(None), Mode::Simulated { .. }) => break Ok(()),
        };
        if step.is_err() {
            break step;
        }
    };
    systemd.stopping();
    let stopped = service.stop();
    result.and(stopped)
}

fn spawn(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> std::io::Result<std::thread::JoinHandle<()>> {
    std::thread::Builder::new().name(name.to_owned()).spawn(work)
}
