//! A thread that dies or sticks ends the daemon, and the next start has lost nothing.

use super::*;
use crate::support::{Outcome, get};

const TABLES: &str = "[transformer.T1]\ncooling = \"ONAF\"\n";

fn assert_event_survived(folder: &Folder, port: u16) {
    let daemon = Daemon::start(folder, port);
    assert!(daemon.get("/api/v1/events").contains("before"));
    assert_eq!(daemon.assessment()["daemon"]["store_recovery"], Value::Null);
}

/// strace fails one thread's sleep, at which Rust's library panics.
#[test]
fn a_thread_that_dies_takes_the_daemon_with_it() {
    let folder = Folder::new();
    let port = site(&folder, TABLES);
    // With `-D` the daemon is this test's child, and strace is its own.
    let fault = "inject=clock_nanosleep,nanosleep:error=EINVAL:when=2";
    let arguments =
        ["-D", "-f", "-o", "calls", "-e", "trace=clock_nanosleep,nanosleep", "-e", fault];
    folder.run(&["event", "record", "site.toml", "T1", "inspection", "--id", "before"]).success();
    let mut daemon =
        Process::start(folder.command("strace", &arguments).args([BINARY, "run", "site.toml"]));
    assert_eq!(daemon.wait().code(), Some(1));
    let log = daemon.log();
    assert!(log.contains("panicked") && log.contains("thread has ended"), "{log}");
    assert_event_survived(&folder, port);
}

/// Opening a pipe that has no reader never returns, like a write to a disk that has hung. The
/// test idles for the two minutes that the daemon allows.
#[test]
fn a_store_that_hangs_ends_the_daemon() {
    let folder = Folder::new();
    let mut daemon = Daemon::start(&folder, site(&folder, TABLES));
    assert_eq!(post_inspection(daemon.port, "before"), Some(201));
    let pipe = "state/journal-0000000002";
    Outcome::of(&mut folder.command("mkfifo", &[pipe])).success();
    daemon.process.signal(Signal::HUP);
    eventually("the probe to fail", || get(&daemon.url("/healthz")).is_none().then_some(()));
    std::thread::sleep(std::time::Duration::from_secs(60));
    assert_eq!(daemon.process.wait().code(), Some(1));
    assert!(daemon.process.log().contains("has been stuck for two minutes"));
    std::fs::remove_file(folder.path(pipe)).unwrap();
    assert_event_survived(&folder, daemon.port);
}
