//! A disk on which each sync takes 8 s, made by strace.

use std::time::{Duration, Instant};

use super::*;

const SYNC_TIME: Duration = Duration::from_secs(8);

#[test]
fn polls_and_scrapes_go_on_while_an_event_waits_for_the_disk() {
    let folder = Folder::new();
    let (_device, device_port) = device(&["8000"]);
    let tables =
        "[transformer.T1]\ncooling = \"ONAF\"\n".to_owned() + &polled(device_port, &["T1.top_oil"]);
    let port = site(&folder, &tables);
    // The journal syncs with `fdatasync`. A start is left its quick `fsync`, to keep the test short.
    let fault = format!("inject=fdatasync:delay_enter={}", SYNC_TIME.as_micros());
    let strace =
        ["-D", "-f", "--seccomp-bpf", "-o", "calls", "-e", "trace=fdatasync", "-e", &fault];
    let mut command = folder.command("strace", &strace);
    let daemon = Daemon::from_command(command.args([BINARY, "run", "site.toml"]), port);
    daemon.until("a poll", |seen| accepted(seen, "top_oil") > 0);

    let started = Instant::now();
    let rounds = std::thread::scope(|scope| {
        let recording = scope.spawn(|| post_inspection(port, "slow"));
        // Each round needs a scrape, a probe and a new poll. Were they to wait for the disk, there
        // could be only one round for each sync.
        let mut rounds = 0;
        while !recording.is_finished() {
            daemon.get("/metrics");
            daemon.get("/healthz");
            let polls = accepted(&daemon.assessment(), "top_oil");
            daemon.until("a poll", |seen| accepted(seen, "top_oil") > polls);
            let is_early =
                daemon.get("/api/v1/events").contains("slow") && started.elapsed() < SYNC_TIME;
            assert!(!is_early, "the event was applied before it was on disk");
            rounds += 1;
        }
        assert_eq!(recording.join().unwrap(), Some(201));
        rounds
    });
    let waited = started.elapsed();
    assert!(waited >= SYNC_TIME, "the event was confirmed before it was on disk");
    assert!(rounds > waited.as_secs(), "{rounds} rounds in {waited:?}");
    assert!(daemon.get("/api/v1/events").contains("slow"));
}
