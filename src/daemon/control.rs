//! The socket in the store's folder, by which commands reach a running daemon.
//!
//! A connection carries one request and its answer, both JSON. Only the daemon's own user and root
//! can connect, and they could as well change the store's files.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Error};
use engine::asset::Tracked;
use engine::asset::event::Event;
use engine::asset::output::Depth;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::shared::Shared;
use crate::serve::Backend;
use crate::serve::report::{self, Month};
use crate::store::{Change, Image};

const SOCKET: &str = "control.sock";
/// A command that stalls holds up the next one for no longer than this.
const TIME_FOR_COMMAND: Duration = Duration::from_secs(5);
const TIME_FOR_DAEMON: Duration = Duration::from_secs(300);
const RETRY_EVERY: Duration = Duration::from_secs(3);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    /// The text of the site file that is running, if this is its [`true_path`].
    SiteFile(String),
    /// Reloads the site file, if this is its [`true_path`]. The answer says whether it is.
    Reload(String),
    Assessment,
    Plan,
    Events,
    Alarms,
    Change(Change),
    Report(Option<Month>),
    Image,
    Restore(Image),
}

pub fn start(shared: Arc<Shared>, folder: PathBuf) -> io::Result<JoinHandle<()>> {
    let mut listener = listen(&folder);
    if let Err(error) = &listener {
        tracing::warn!("commands cannot reach the daemon until {SOCKET} can be made: {error}");
    }
    super::spawn("control", move || {
        while !shared.is_stopping() {
            match listener.as_ref().map(UnixListener::accept) {
                Ok(Ok((stream, _))) => {
                    if let Err(error) = answer(&shared, &stream) {
                        tracing::debug!("a command went unanswered: {error}");
                    }
                }
                Ok(Err(_)) => std::thread::sleep(RETRY_EVERY),
                Err(_) => {
                    std::thread::sleep(RETRY_EVERY);
                    listener = listen(&folder);
                }
            }
        }
    })
}

pub fn remove_socket(folder: &Path) {
    // One that stays refuses connections, which tells a command the same.
    let _ = fs::remove_file(folder.join(SOCKET));
}

/// Asks the daemon that runs on this store. `None` if there is none.
pub fn ask<T: DeserializeOwned>(folder: &Path, request: &Request) -> anyhow::Result<Option<T>> {
    let stream = match with_address(folder, UnixStream::connect_addr) {
        Ok(stream) => stream,
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            let socket = folder.join(SOCKET);
            let advice = format!("cannot use {}; run this as the daemon's user", socket.display());
            return Err(error).context(advice);
        }
        Err(_) => return Ok(None),
    };
    let exchange = || -> io::Result<Result<T, String>> {
        limit_time(&stream, TIME_FOR_DAEMON)?;
        send(&stream, request)?;
        receive(&stream)
    };
    let answer = exchange().context("the daemon did not answer; try again, which does no harm")?;
    answer.map(Some).map_err(Error::msg)
}

/// One spelling for each file, also for one that has just been removed.
pub fn true_path(file: &Path) -> String {
    let path = fs::canonicalize(file).or_else(|_| std::path::absolute(file));
    path.unwrap_or_default().display().to_string()
}

/// Oldest first, with those that were withdrawn.
pub fn events(assets: &[Tracked]) -> Vec<Event> {
    let logs = assets.iter().flat_map(|asset| {
        // An asset that was renamed still has its earlier name in its log.
        asset
            .events
            .all()
            .iter()
            .map(|event| Event { asset: asset.name.to_string(), ..event.clone() })
    });
    let mut events: Vec<Event> = logs.collect();
    events.sort_by_key(|event| event.time);
    events
}

fn listen(folder: &Path) -> io::Result<UnixListener> {
    remove_socket(folder);
    let listener = with_address(folder, UnixListener::bind_addr)?;
    fs::set_permissions(folder.join(SOCKET), Permissions::from_mode(0o600))?;
    Ok(listener)
}

/// A socket's path can have 107 bytes. A longer one is reached through the open folder.
fn with_address<T>(folder: &Path, act: impl FnOnce(&SocketAddr) -> io::Result<T>) -> io::Result<T> {
    if let Ok(address) = SocketAddr::from_pathname(folder.join(SOCKET)) {
        return act(&address);
    }
    let folder = File::open(folder)?;
    act(&SocketAddr::from_pathname(format!("/proc/self/fd/{}/{SOCKET}", folder.as_raw_fd()))?)
}

fn answer(shared: &Shared, stream: &UnixStream) -> io::Result<()> {
    fn reply<T: Serialize>(stream: &UnixStream, result: anyhow::Result<T>) -> io::Result<()> {
        send(stream, &result.map_err(|error| format!("{error:#}")))
    }
    limit_time(stream, TIME_FOR_COMMAND)?;
    match receive(stream) {
        Ok(Request::SiteFile(path)) => {
            let file = shared.status().site_file.clone();
            reply(stream, Ok((true_path(&file.path) == path).then_some(file.text)))
        }
        Ok(Request::Reload(path)) => {
            let own = shared.status().site_file.path.clone();
            reply(
                stream,
                if true_path(&own) == path { shared.reload().map(|()| true) } else { Ok(false) },
            )
        }
        Ok(Request::Assessment) => reply(stream, Ok(shared.view(Depth::Explained))),
        Ok(Request::Plan) => {
            shared.outdate_plan();
            reply(stream, Ok(shared.fresh_plan()))
        }
        Ok(Request::Events) => reply(stream, shared.events(None).map_err(Error::msg)),
        Ok(Request::Alarms) => reply(stream, shared.alarms(None).map_err(Error::msg)),
        Ok(Request::Change(change)) => reply(stream, shared.change(change).map_err(Error::from)),
        Ok(Request::Report(month)) => {
            let report = report::routes::with_report(shared, month, |report| report.written());
            reply(stream, report.map_err(Error::msg).and_then(|written| Ok(written?)))
        }
        Ok(Request::Image) => {
            let checkpoint = shared.monitor.wait(shared.monitor.checkpoint());
            reply(stream, checkpoint.map(|(image, _)| image).map_err(Error::from))
        }
        Ok(Request::Restore(image)) => {
            let restored = shared.monitor.wait(shared.monitor.restore(image));
            shared.outdate_plan();
            reply(
                stream,
                restored.inspect(|()| tracing::warn!("the state was replaced by a backup")),
            )
        }
        Err(error) => {
            let advice = "the daemon did not understand; restart it, if it has been upgraded";
            reply::<()>(stream, Err(error).context(advice))
        }
    }
}

fn limit_time(stream: &UnixStream, time: Duration) -> io::Result<()> {
    stream.set_read_timeout(Some(time))?;
    stream.set_write_timeout(Some(time))
}

fn send(stream: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    let mut out = BufWriter::new(stream);
    serde_json::to_writer(&mut out, message)?;
    out.flush()?;
    stream.shutdown(Shutdown::Write)
}

fn receive<T: DeserializeOwned>(stream: &UnixStream) -> io::Result<T> {
    let mut text = Vec::new();
    stream.take(Image::MAX_BYTES).read_to_end(&mut text)?;
    Ok(serde_json::from_slice(&text)?)
}
