//! Starting, reloading and stopping.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use super::*;
use crate::support::{BINARY, free_port, get};

fn edit(folder: &Folder, from: &str, to: &str) {
    let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    assert!(site.contains(from));
    folder.write("site.toml", site.replace(from, to));
}

#[test]
fn a_bad_site_file_stops_run_before_it_makes_a_store() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncoolling = \"ONAF\"\n");
    let outcome = folder.run(&["run", "site.toml"]);
    assert_eq!(outcome.code, Some(78));
    assert!(outcome.stderr.contains("site.toml:6") && outcome.stderr.contains("`cooling`"));
    assert!(!folder.path("state").exists());
}

#[test]
fn a_second_daemon_on_the_same_store_is_refused() {
    let (folder, broker, daemon) = fed(20);
    folder.site(&broker.site());
    let second = folder.run(&["run", "site.toml"]);
    assert_eq!(second.code, Some(1));
    assert!(second.stderr.contains("in use by another substationd"), "{}", second.stderr);
    assert_eq!(feed::ageing(&status(&folder)), feed::ageing(&daemon.assessment()));
}

#[test]
fn a_port_that_is_taken_stops_the_start_with_a_reason() {
    let folder = Folder::new();
    let _taken = std::net::TcpListener::bind(("127.0.0.1", folder.site(""))).unwrap();
    let outcome = folder.run(&["run", "site.toml"]);
    assert!(outcome.code == Some(1) && outcome.stderr.contains("in use"), "{}", outcome.stderr);
}

#[test]
fn a_reload_keeps_the_state_of_assets_that_stay_leave_or_are_renamed() {
    let (folder, broker, daemon) = fed(100);
    inspect(&folder, "kept");
    let original = std::fs::read_to_string(folder.path("site.toml")).unwrap();

    folder.write("site.toml", original.replace("T1", "Other"));
    reload(&daemon);
    assert_eq!(daemon.assessment()["assets"]["T1"], Value::Null);

    // An asset ahead of it changes its place in the engine.
    folder.write(
        "site.toml",
        original
            .replace("[transformer.T1]", "[transformer.T0]\ncooling = \"ONAN\"\n[transformer.T1]"),
    );
    reload(&daemon);
    broker.publish((100..200).map(feed::message));
    broker.until_acknowledged(200);
    let before = daemon.assessment();
    assert_eq!(feed::ageing(&before), feed::replayed(200));

    edit(&folder, "T1", "Main");
    reload(&daemon);
    let shown = folder.run(&["status", "site.toml"]).success();
    assert!(shown.contains("transformer \"t1\"") && shown.contains("`formerly"), "{shown}");
    inspect_asset(&folder, "Main", "since");
    edit(&folder, "[transformer.Main]", "[transformer.Main]\nformerly = \"T1\"");
    reload(&daemon);
    let life = |seen: &Value, name: &str| seen["assets"][name]["loss_of_life_seconds"].clone();
    assert_eq!(life(&daemon.assessment(), "Main"), life(&before, "T1"));
    for id in ["kept", "since"] {
        assert!(events(&folder).lines().any(|line| line.contains(id) && line.contains("Main")));
    }
    assert_eq!(daemon.assessment()["daemon"]["record_notice"], Value::Null);
    stop(daemon);
    assert_eq!(life(&status(&folder), "Main"), life(&before, "T1"));
}

#[test]
fn a_file_that_cannot_be_used_leaves_the_old_one_running() {
    let (folder, broker, daemon) = fed(20);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (own, taken) =
        (format!("127.0.0.1:{}\"", daemon.port), format!("{}\"", taken.local_addr().unwrap()));
    let spoilers = [
        ("cooling", "coolling", "did you mean"),
        ("[site]", "[store]\npath = \"other\"\n[site]", "needs a restart"),
        (&own, &taken, "in use"),
    ];
    for (count, (good, bad, complaint)) in (2..).zip(spoilers) {
        edit(&folder, good, bad);
        reload(&daemon);
        broker.publish((count * 20 - 20..count * 20).map(feed::message));
        broker.until_acknowledged(count * 20);
        let problem = daemon.assessment()["daemon"]["reload_problem"].to_string();
        assert!(problem.contains(complaint), "{problem}");
        edit(&folder, bad, good);
    }
    let moved = format!("127.0.0.1:{}", free_port());
    edit(&folder, &own, &format!("{moved}\""));
    reload(&daemon);
    let served = get(&format!("http://{moved}/api/v1/assessment")).unwrap();
    assert!(!served.contains("reload_problem"));
    assert_eq!(get(&daemon.url("/readyz")), None);
}

#[test]
fn systemd_is_told_of_readiness_progress_reloads_and_the_stop() {
    let folder = Folder::new();
    let (port, socket) = (folder.site(""), UnixDatagram::bind(folder.path("notify")).unwrap());
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let mut command = folder.command(BINARY, &["run", "site.toml"]);
    command.env("NOTIFY_SOCKET", folder.path("notify")).env("WATCHDOG_USEC", "1000000");
    let mut process = crate::support::Process::start(&mut command);
    let next = |start: &str| loop {
        let mut message = [0; 1000];
        let length = socket.recv(&mut message).unwrap();
        if message.starts_with(start.as_bytes()) {
            break String::from_utf8_lossy(&message[..length]).into_owned();
        }
    };
    assert_eq!(next(""), "READY=1\n");
    assert!(get(&format!("http://127.0.0.1:{port}/readyz")).is_some());
    assert_eq!([next("WATCHDOG"), next("WATCHDOG")], ["WATCHDOG=1\n"; 2]);

    let now_us = || {
        let now = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
        now.tv_sec * 1_000_000 + now.tv_nsec / 1000
    };
    let before = now_us();
    folder.write("site.toml", "broken\n");
    process.signal(Signal::HUP);
    let reloading = next("RELOADING");
    let time = reloading.strip_prefix("RELOADING=1\nMONOTONIC_USEC=").unwrap();
    assert!((before..=now_us()).contains(&time.trim().parse().unwrap()));
    assert_eq!(next(""), "READY=1\n");
    assert_eq!(next("STATUS=the site file was not reloaded").lines().count(), 1);

    process.signal(Signal::TERM);
    assert_eq!(next("STOPPING"), "STOPPING=1\n");
    assert!(process.wait().success());
}

#[test]
fn the_reload_command_fails_for_what_only_the_daemon_can_find() {
    let folder = Folder::new();
    let port = folder.site("");
    let reload = |more: &[&str]| folder.run(&[&["reload", "site.toml"], more].concat());
    assert!(reload(&[]).stderr.contains("no daemon runs"));
    let daemon = Daemon::start(&folder, port);
    reload(&[]).success();

    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let own = format!("127.0.0.1:{port}");
    edit(&folder, &own, &taken.local_addr().unwrap().to_string());
    folder.run(&["check", "site.toml"]).success();
    let refused = reload(&[]);
    assert!(refused.code == Some(1) && refused.stderr.contains("in use"), "{}", refused.stderr);

    edit(&folder, "[site]", "[store]\npath = 'other'\n[site]");
    let refused = reload(&["--pid", &daemon.process.id().to_string()]);
    assert!(refused.code == Some(1) && refused.stderr.contains("needs a restart"));
    daemon.until("the refusal", |seen| {
        seen["daemon"]["reload_problem"].to_string().contains("restart")
    });
}

#[test]
fn lines_to_the_journal_carry_their_priority() {
    use std::os::unix::fs::MetadataExt;
    let folder = Folder::new();
    let log_of = |site: &str, is_journal: bool| {
        folder.site(site);
        let log = std::fs::File::create(folder.path("log")).unwrap();
        let file = log.metadata().unwrap();
        let stream = format!("{}:{}", file.dev(), file.ino() + u64::from(!is_journal));
        let mut command = folder.command(BINARY, &["check", "site.toml"]);
        command.env("JOURNAL_STREAM", stream).stderr(log).output().unwrap();
        std::fs::read_to_string(folder.path("log")).unwrap()
    };
    let on_order = "[transformer.T1]\ncooling = 'ONAF'\ncommissioned = 2099-01-01\n";
    assert!(log_of(on_order, true).starts_with("<4>"));
    assert!(log_of(on_order, false).starts_with("20"));
    let refusal = log_of("coolling = 1\n", true);
    assert!(refusal.lines().count() > 2 && refusal.lines().all(|line| line.starts_with("<3>")));
}
