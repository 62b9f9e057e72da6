//! What was acknowledged or confirmed survives, once, and the daemon does not grow.

use std::io::Write;
use std::net::TcpStream;

use super::*;

const NEXT_JOURNAL: &str = "state/journal-0000000002";

#[test]
fn what_was_acknowledged_survives_sigkill_and_ages_as_in_replay() {
    let (folder, _broker, mut daemon) = fed(1005);
    inspect(&folder, "confirmed");
    daemon.process.stop(Signal::KILL);
    let replayed = feed::replayed(1005);
    assert_eq!(feed::ageing(&status(&folder)), replayed);
    let daemon = Daemon::start(&folder, daemon.port);
    assert_eq!(feed::ageing(&daemon.assessment()), replayed);
    assert!(events(&folder).contains("confirmed"));
    assert_eq!(daemon.assessment()["daemon"]["store_recovery"], Value::Null);
}

#[test]
fn a_window_of_any_size_is_kept_moving() {
    for window in [1, 7, 20, 500] {
        let (folder, broker) = (Folder::new(), Broker::start(window));
        let daemon = Daemon::start(&folder, folder.site(&broker.site()));
        // At one window for each timed sync, this would take far longer than a test may wait.
        let count = 200 * window.min(100) as u64;
        broker.publish((0..count).map(feed::message));
        broker.until_acknowledged(count);
        assert_eq!(feed::ageing(&daemon.assessment())["load"], count);
    }
}

#[test]
fn clients_that_stall_do_not_hold_up_the_readings() {
    let (_folder, broker, daemon) = fed(20);
    let stall = |request: String| {
        let mut stream = TcpStream::connect(("127.0.0.1", daemon.port)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    };
    // These never read their answers, which are more than the sockets hold.
    let _deaf = [("/api/v1/assessment", 200), ("/api/v1/openapi.json", 600)]
        .map(|(route, count)| stall(format!("GET {route} HTTP/1.1\r\n\r\n").repeat(count)));
    broker.publish((20..1000).map(feed::message));
    // The server drops a request that stays unfinished, so there is always a new one.
    let mut unfinished = std::collections::VecDeque::new();
    eventually("acknowledgements", || {
        unfinished.push_front(stall("GET /metrics HTTP/1.1\r\nHo".to_owned()));
        unfinished.truncate(50);
        (broker.acknowledged() == 1000).then_some(())
    });
    assert_eq!(feed::ageing(&daemon.assessment())["load"], 1000);
}

/// A daemon with 20 readings, whose checkpoints fail for a folder in the way of its next journal.
fn with_a_failed_store(acknowledge_after: &str) -> (Folder, Broker, Daemon) {
    let (folder, broker) = (Folder::new(), Broker::start(20));
    let store = format!("[store]\nacknowledge_unsaved_after = {acknowledge_after:?}\n");
    let daemon = Daemon::start(&folder, folder.site(&(store + &broker.site())));
    broker.publish((0..20).map(feed::message));
    broker.until_acknowledged(20);
    std::fs::create_dir(folder.path(NEXT_JOURNAL)).unwrap();
    folder.run(&["export", "site.toml"]).success();
    (folder, broker, daemon)
}

#[test]
fn a_failed_store_says_when_it_acknowledges_from_memory() {
    let (folder, broker, mut daemon) = with_a_failed_store("1s");
    broker.publish((20..100).map(feed::message));
    broker.until_acknowledged(100);
    assert_eq!(daemon.process.log().matches("acknowledged from memory").count(), 1);
    std::fs::remove_dir(folder.path(NEXT_JOURNAL)).unwrap();
    daemon.until("the store to mend", |seen| seen["daemon"]["store_problem"].is_null());
    daemon.process.stop(Signal::KILL);
    assert_eq!(feed::ageing(&status(&folder)), feed::replayed(100));
}

#[test]
fn a_failed_store_can_leave_the_messages_with_the_broker() {
    let (folder, broker, mut daemon) = with_a_failed_store("1d");
    broker.publish((20..100).map(feed::message));
    let seen = daemon.until("a window of readings", |seen| feed::ageing(seen)["load"] == 40);
    let errors = |seen: &Value| seen["daemon"]["store_errors"].as_u64().unwrap();
    // Each try is 3 s after the last, so this outlasts the default.
    daemon.until("more tries", |later| errors(later) >= errors(&seen) + 5);
    assert_eq!(broker.acknowledged(), 20);
    daemon.process.stop(Signal::KILL);

    std::fs::remove_dir(folder.path(NEXT_JOURNAL)).unwrap();
    let daemon = Daemon::start(&folder, daemon.port);
    broker.until_acknowledged(100);
    assert_eq!(feed::ageing(&daemon.assessment()), feed::replayed(100));
}

#[test]
fn a_damaged_store_is_restored_from_its_snapshot_loudly() {
    let (folder, _broker, daemon) = fed(100);
    let (before, port) = (feed::ageing(&daemon.assessment()), daemon.port);
    stop(daemon);
    folder.write("state/records/db", [0x5a; 5000]);
    let daemon = Daemon::start(&folder, port);
    assert_eq!(feed::ageing(&daemon.assessment()), before);
    assert!(daemon.process.log().contains("ERROR the store was damaged"));
    assert!(daemon.get("/metrics").contains("store_recovered{site=\"test\"} 1"));
    assert!(folder.run(&["status", "site.toml"]).success().contains("ATTENTION: the store was"));
    std::fs::remove_dir_all(folder.path("state/damaged")).unwrap();
    daemon.until("the notice to clear", |seen| seen["daemon"]["store_recovery"].is_null());
}

#[test]
fn ten_years_of_readings_leave_memory_and_disk_flat() {
    const YEAR: u64 = 365 * 8;
    let (folder, broker) = (Folder::new(), Broker::start(500));
    let site = "stale_after = \"4h\"\nfuture_tolerance = \"3650d\"\nreorder_window = \"0s\"\n";
    let daemon = Daemon::start(&folder, folder.site(&(site.to_owned() + &broker.site())));
    let sizes = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map(|year| {
        broker.publish(((year - 1) * YEAR..year * YEAR).map(|number| feed::message(number * 18)));
        broker.until_acknowledged(year * YEAR);
        let state = eventually("the readings to be applied", || {
            let backup = folder.run(&["backup", "site.toml", "-"]).success();
            (backup.matches("\"waiting\":[]").count() == 2).then_some(backup.len())
        });
        let disk = daemon.assessment()["daemon"]["store_size_bytes"].as_u64().unwrap();
        (feed::memory_mib(daemon.process.id(), "RssAnon"), state, disk)
    });
    let observed = feed::ageing(&daemon.assessment())["observed_seconds"].as_f64().unwrap();
    assert!(observed > 9.99 * 365.0 * 86_400.0);
    println!("MiB of memory, bytes of state and bytes on disk, by year: {sizes:?}");
    let ((early_memory, early_state, _), (memory, state, _)) = (sizes[2], sizes[9]);
    assert!(memory < early_memory + 4.0 && state < early_state * 3 / 2, "{sizes:?}");
    assert!(sizes.iter().all(|(.., disk)| *disk < 12 << 20), "{sizes:?}");
}
