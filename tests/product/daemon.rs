//! The running daemon and its store, fed by a strict broker in this process.

mod broker;
mod commands;
mod feed;
mod lifecycle;
mod promise;
mod released;

use serde_json::Value;

use crate::support::{Daemon, Folder, Signal, eventually};
use broker::Broker;

/// A daemon that has taken in the first `count` messages of the feed and acknowledged them.
fn fed(count: u64) -> (Folder, Broker, Daemon) {
    let (folder, broker) = (Folder::new(), Broker::start(20));
    let daemon = Daemon::start(&folder, folder.site(&broker.site()));
    broker.publish((0..count).map(feed::message));
    broker.until_acknowledged(count);
    (folder, broker, daemon)
}

fn stop(mut daemon: Daemon) {
    assert!(daemon.process.stop(Signal::TERM).success());
}

fn status(folder: &Folder) -> Value {
    folder.run(&["status", "site.toml", "--json"]).json()
}

fn inspect(folder: &Folder, id: &str) {
    inspect_asset(folder, "T1", id);
}

fn inspect_asset(folder: &Folder, asset: &str, id: &str) {
    let event = [asset, "inspection", "--at", "2020-01-01T01:00", "--id", id];
    folder.run(&[&["event", "record", "site.toml"], &event[..]].concat()).success();
}

fn events(folder: &Folder) -> String {
    folder.run(&["event", "list", "site.toml"]).success()
}

/// Sends SIGHUP, and waits until the daemon has said how it went.
fn reload(daemon: &Daemon) {
    let answers = || daemon.process.log().matches("reloaded").count();
    let before = answers();
    daemon.process.signal(Signal::HUP);
    eventually("the reload", || (answers() > before).then_some(()));
}
