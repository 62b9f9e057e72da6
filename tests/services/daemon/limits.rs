//! The stated limits, all reached at once, under a cap on memory.

use super::*;

/// The systemd unit's limit, on the data segment. An allocation beyond it aborts.
const CAP: &str = "--data=268435456";
const MOST_RESIDENT_MIB: f64 = 128.0;

#[test]
fn full_queues_logs_and_messages_fit_under_a_memory_cap() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    // Nothing leaves a queue by waiting, so each fills to its limit.
    let tables = "reorder_window = \"1h\"\n".to_owned() + &feed::site(&broker.url());
    let others: String =
        (2..=7).map(|number| format!("[transformer.T{number}]\ncooling = \"ONAN\"\n")).collect();
    let port = site(&folder, &(tables + &others));
    let start = || {
        Daemon::from_command(
            &mut folder.command("prlimit", &[CAP, BINARY, "run", "site.toml"]),
            port,
        )
    };
    let mut daemon = start();
    until_subscribed(&daemon);

    let padded = |bytes: usize| json!({ "padding": vec![0; bytes / 2] }).to_string();
    for _ in 0..2 {
        broker.publish("feed", &[padded((1 << 20) - 100), padded(8 << 20)].join("\n"));
    }
    let message =
        |ms: u64| json!({ "ts": 1_600_000_000_000 + ms, "load": 1.0, "air": 20.0 }).to_string();
    broker.publish("feed", &(0..10_000).map(message).collect::<Vec<_>>().join("\n"));
    until_loads(&daemon, 10_000);

    let note = "n".repeat(1000);
    let rows: String = (0..2000).map(|id| format!("T1,washing,2019-01-01,{note},{id}\n")).collect();
    folder.write("events.csv", "asset,kind,date,note,id\n".to_owned() + &rows);
    folder.run(&["event", "import", "site.toml", "events.csv"]).success();
    assert_eq!(post_inspection(port, "one too many"), Some(400));

    let export = folder.run(&["export", "site.toml"]).json();
    let waiting = export["records"]["asset/transformer/t7"]["waiting"].as_array().unwrap();
    assert_eq!(waiting.len(), 8192);
    let ageing = feed::ageing(&daemon.assessment());
    assert_eq!(ageing["load"], 10_000);
    let before = feed::memory_mib(daemon.process.id(), "VmHWM");
    daemon.process.stop(Signal::KILL);

    let daemon = start();
    assert_eq!(feed::ageing(&daemon.assessment()), ageing);
    folder.run(&["backup", "site.toml", "backup.json"]).success();
    let peaks = [before, feed::memory_mib(daemon.process.id(), "VmHWM")];
    println!("peaks of {peaks:?} MiB");
    assert!(peaks.iter().all(|peak| *peak < MOST_RESIDENT_MIB), "{peaks:?}");
}

fn capped(folder: &Folder, args: &[&str]) -> std::process::Command {
    folder.command("prlimit", &[&[CAP, BINARY], args].concat())
}

#[test]
fn no_site_file_takes_more_than_the_cap_to_refuse() {
    let folder = Folder::new();
    // The first count is just within what may be read, and with the second the file has 8 MB.
    let shapes = [
        ("a = [", "1,", "]", 660_000),
        ("a = [", "{a.a.a.a.a.a.a.a.a=1},", "]", 10_500),
        ("modbus = [", "{},", "]", 31_000),
        ("a = ", "a ", "", 1_650_000),
        ("", "[[mqtt]]\n", "", 28_000),
    ];
    for (head, part, tail, count) in shapes {
        for (count, is_read) in [(count, true), (8_000_000 / part.len(), false)] {
            folder
                .write("site.toml", format!("site.name = 'a'\n{head}{}{tail}", part.repeat(count)));
            let checked =
                crate::support::Outcome::of(&mut capped(&folder, &["check", "site.toml"]));
            assert_eq!(checked.code, Some(78), "{count} of {part}");
            assert_eq!(checked.stderr.contains("too many tables"), !is_read, "{count} of {part}");
        }
    }
}

#[test]
#[ignore = "takes a minute: tests/run --ignored the_largest_site"]
fn the_largest_site_that_is_said_to_fit_runs_publishes_and_reloads_under_the_cap() {
    const SIGNALS: [(&str, f64); 10] = [
        ("load", 0.7),
        ("top_oil", 55.0),
        ("ambient", 20.0),
        ("water", 9.0),
        ("h2", 20.0),
        ("ch4", 10.0),
        ("c2h6", 8.0),
        ("c2h4", 5.0),
        ("c2h2", 0.0),
        ("co", 250.0),
    ];
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let tables = |count: usize| {
        let assets =
            (1..=count).map(|number| format!("[transformer.T{number}]\ncooling = 'ONAF'\n"));
        let points = (1..=count).flat_map(|number| {
            SIGNALS.map(|(name, _)| {
                format!("{{ signal = 'T{number}.{name}', topic = 'feed', field = '{name}' }},\n")
            })
        });
        let [assets, points]: [String; 2] = [assets.collect(), points.collect()];
        format!(
            "{assets}[[mqtt]]\nname = 'yard'\nurl = '{}'\npublish.topic = 'out'\npoints = [\n{points}]\n",
            broker.url()
        )
    };
    site(&folder, &tables(801));
    assert!(folder.run(&["check", "site.toml"]).stderr.contains("`MemoryMax`"));
    let port = site(&folder, &tables(800));
    let mut daemon = Daemon::from_command(&mut capped(&folder, &["run", "site.toml"]), port);
    let message = Value::from_iter(SIGNALS).to_string();
    for _ in 0..2 {
        eventually("the readings", || {
            broker.publish("feed", &message);
            daemon
                .get("/metrics")
                .contains(r#"measured_top_oil_celsius{site="test",asset="T800"}"#)
                .then_some(())
        });
        eventually("a plan", || crate::support::get(&daemon.url("/api/v1/plan")));
        folder.run(&["reload", "site.toml"]).success();
        daemon.get("/api/v1/assessment");
    }
    assert!(!daemon.process.log().contains("MemoryMax"));
    let id = daemon.process.id();
    println!(
        "{} MiB of data, and a peak of {} MiB resident",
        feed::memory_mib(id, "VmData"),
        feed::memory_mib(id, "VmHWM")
    );
    assert!(daemon.process.stop(Signal::TERM).success());
}
