//! What was acknowledged or confirmed survives, once, and the daemon does not grow.

use super::*;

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
