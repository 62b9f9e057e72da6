//! A wall clock that jumps, for substationd alone, by libfaketime.

use std::process::Command;
use std::time::Instant;

use super::*;
use crate::support::Outcome;

/// `offset` is such as `+400d`.
fn set_clock(folder: &Folder, offset: &str) {
    std::fs::rename(folder.write("clock.new", offset), folder.path("clock")).unwrap();
}

fn under_the_clock(folder: &Folder, args: &[&str]) -> Command {
    // The loader fills in $LIB.
    let mut command = folder.command(BINARY, args);
    (command.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1"))
        .env("FAKETIME_TIMESTAMP_FILE", folder.path("clock"))
        .envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
    command
}

fn start(folder: &Folder, port: u16) -> Daemon {
    Daemon::from_command(&mut under_the_clock(folder, &["run", "site.toml"]), port)
}

fn days_ahead(assessment: &Value) -> i64 {
    let time: chrono::DateTime<chrono::Utc> = assessment["time"].as_str().unwrap().parse().unwrap();
    ((time - chrono::Utc::now()).as_seconds_f64() / 86_400.0).round() as i64
}

fn is_doubted(assessment: &Value) -> bool {
    assessment["daemon"]["clock_problem"].is_string()
}

#[test]
fn jumps_both_ways_neither_add_nor_remove_life() {
    let (folder, (_device, device_port)) = (Folder::new(), device(&["9800"]));
    let tables = "reorder_window = \"200ms\"\n[transformer.T1]\ncooling = \"ONAF\"\n";
    let port = site(&folder, &(tables.to_owned() + &polled(device_port, &["T1.hot_spot"])));
    set_clock(&folder, "+0");
    let (started, mut life) = (Instant::now(), 0.0);
    let mut daemon = start(&folder, port);
    // Kraft paper at 98 C loses a second of life each second.
    let mut ages_in_real_time = |daemon: &Daemon, days: i64, doubted: bool| {
        let seen = daemon
            .until("the clock", |seen| (days_ahead(seen), is_doubted(seen)) == (days, doubted));
        let polls = accepted(&seen, "hot_spot");
        let seen = daemon.until("more polls", |seen| accepted(seen, "hot_spot") > polls + 10);
        let now = figure(&seen, "loss_of_life_seconds");
        assert!(
            life + 0.5 < now && now < started.elapsed().as_secs_f64(),
            "{life} s, then {now} s"
        );
        assert_eq!(figure(&seen, "unobserved_seconds"), 0.0);
        life = now;
    };
    ages_in_real_time(&daemon, 0, false);
    let steps =
        [("+3650d", 3650, false), ("+0", 0, false), ("-100d", 0, true), ("-15000d", 0, true)];
    for (offset, days, doubted) in steps {
        set_clock(&folder, offset);
        ages_in_real_time(&daemon, days, doubted);
    }
    // It boots with a clock that was never set, which is then put right.
    assert!(daemon.process.stop(Signal::TERM).success());
    let mut daemon = start(&folder, port);
    ages_in_real_time(&daemon, 0, true);
    set_clock(&folder, "+2d");
    ages_in_real_time(&daemon, 2, false);
    // The step is in the journal.
    assert_eq!(post_inspection(port, "syncs"), Some(201));
    daemon.process.stop(Signal::KILL);
    ages_in_real_time(&start(&folder, port), 2, false);
}

#[test]
fn sources_that_tell_the_time_outvote_the_wall_clock() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let port = site(&folder, &feed::site(&broker.url()));
    set_clock(&folder, "+0");
    let daemon = start(&folder, port);
    until_subscribed(&daemon);
    let mut count = 0;
    let mut send = |days_ahead: i64| {
        let time = chrono::Utc::now() + chrono::Duration::days(days_ahead);
        broker.publish(
            "feed",
            &json!({ "ts": time.to_rfc3339(), "load": 1.0, "air": 20.0 }).to_string(),
        );
        count += 1;
        until_loads(&daemon, count)
    };
    send(0);
    for offset in ["+400d", "-400d"] {
        set_clock(&folder, offset);
        let side = if offset.starts_with('+') { "ahead of" } else { "behind" };
        daemon.until("doubt", |seen| seen["daemon"]["clock_problem"].to_string().contains(side));
        let seen = send(0);
        assert_eq!((days_ahead(&seen), figure(&seen, "unobserved_seconds")), (0, 0.0));
        assert!(figure(&seen, "loss_of_life_seconds") < 3600.0);
    }
    // Nothing is in the future while the clock is in doubt, and a source can bear out the step.
    set_clock(&folder, "+1d");
    daemon.until("doubt", |seen| seen["daemon"]["clock_problem"].to_string().contains("ahead of"));
    send(1);
    daemon.until("the step", |seen| days_ahead(seen) == 1 && !is_doubted(seen));
}

#[test]
fn a_clock_that_was_never_set_dates_no_event() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = \"ONAF\"\n");
    set_clock(&folder, "-15000d");
    let record = |more: &[&str]| {
        let args = [&["event", "record", "site.toml", "T1", "inspection"], more].concat();
        Outcome::of(&mut under_the_clock(&folder, &args))
    };
    let undated = record(&[]);
    assert!(undated.code == Some(1) && undated.stderr.contains("--at"), "{}", undated.stderr);
    record(&["--at", "2025-03-01"]).success();
    let listed = folder.run(&["event", "list", "site.toml"]).success();
    assert_eq!(
        (listed.matches("T1").count(), listed.contains("2025-03-01")),
        (1, true),
        "{listed}"
    );
}
