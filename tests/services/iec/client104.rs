//! The daemon reads c104's RTU.

use super::tap::distinct;
use super::*;

const POINTS: &str = r#"points = [
  { signal = "T1.top_oil", address = 1001 },
  { signal = "weather.ambient", address = 1002, scale = 0.1 },
  { signal = "T1.load", address = 1003, scale = 2, stale_after = "3s" },
  { signal = "T1.h2", address = 1004 },
  { signal = "T1.alarm_buchholz", address = 2001 },
  { signal = "T1.fan_stage", address = 2002 },
  { signal = "T1.alarm_pump", address = 2003, bit = 1 },
  { signal = "T1.alarm_fan", address = 2003, bit = 2 },
  { signal = "T1.tap", address = 3001 },
  { signal = "T1.oil_level", address = 4001 },
  { signal = "T1.water_temperature", address = 1001, station = 2 },
]
"#;
const VALUES: [(&str, f64); 11] = [
    ("T1.top_oil", 61.5),
    ("weather.ambient", -12.5),
    ("T1.load", 1.0),
    ("T1.h2", 42.0),
    ("T1.alarm_buchholz", 0.0),
    ("T1.fan_stage", 1.0),
    ("T1.alarm_pump", 0.0),
    ("T1.alarm_fan", 1.0),
    ("T1.tap", -3.0),
    ("T1.oil_level", 17.0),
    ("T1.water_temperature", 55.25),
];

pub fn rtu_table(port: u16, keys: &str) -> String {
    format!("[[iec104]]\nname = \"rtu\"\nurl = \"tcp://127.0.0.1:{port}\"\n{keys}\n{POINTS}")
}

#[test]
fn values_qualities_and_times_come_through_a_cut_and_restarts_and_nothing_is_commanded() {
    let (folder, rtu_port) = (Folder::new(), free_port());
    let mut rtu = Peer::start("rtu", rtu_port);
    let tap = Tap::before(rtu_port);
    let port = folder.site(&(T1.to_owned() + &rtu_table(tap.port, "timezone = \"Asia/Tehran\"")));
    let mut daemon = Daemon::start(&folder, port);
    for (name, value) in VALUES {
        wait_for_signal(&daemon, name, "value", value);
    }

    let time = rtu.change(json!({ "address": 1001, "ahead": 210, "value": 62.25 }));
    assert_eq!(time_of(&wait_for_signal(&daemon, "T1.top_oil", "value", 62.25)), time);
    for (sent, seen) in
        [("Invalid", "invalid"), ("Substituted", "questionable"), ("NonTopical", "invalid")]
    {
        rtu.change(json!({ "address": 1001, "ahead": 210, "value": 63.0, "quality": sent }));
        wait_for_signal(&daemon, "T1.top_oil", "quality", seen);
    }

    // The load is sent once and holds for three seconds, so only the link keeps it good.
    let first = time_of(signal(&daemon.assessment(), "T1.load"));
    let held = daemon.until("four seconds", |seen| (time_of(seen) - first).num_seconds() >= 4);
    assert_eq!(signal(&held, "T1.load")["quality"], "good");

    tap.cut(|| rtu.change(json!({ "address": 1001, "ahead": 210, "value": 64.5 })));
    wait_for_signal(&daemon, "T1.top_oil", "value", 64.5);
    drop(rtu);
    daemon.until("the load to end", |seen| signal(seen, "T1.load")["value"].is_null());
    let mut rtu = Peer::start("rtu", rtu_port);
    wait_for_signal(&daemon, "T1.top_oil", "value", 61.5);
    assert!(daemon.process.stop(Signal::TERM).success());
    rtu.change(json!({ "address": 1001, "ahead": 210, "value": 65.0 }));
    let daemon = Daemon::start(&folder, port);
    wait_for_signal(&daemon, "T1.top_oil", "value", 65.0);

    let sent = tap
        .decode(2404, "tcp.dstport == 2404", ["iec60870_asdu.typeid", "iec60870_asdu.qoi"])
        .map(distinct);
    assert_eq!(sent, [vec!["100", "101"], vec!["20"]]);
}

#[test]
fn the_standby_is_used_and_the_probe_shows_what_is_missing_and_what_is_unused() {
    let (folder, rtu_port) = (Folder::new(), free_port());
    let _rtu = Peer::start("rtu", rtu_port);
    // A tap that is cut accepts and closes, as an RTU does that admits only another master.
    let dead = Tap::before(rtu_port);
    let table = rtu_table(dead.port, &format!("standby = \"tcp://127.0.0.1:{rtu_port}\""));
    folder.site(&(T1.to_owned() + &table.replace("address = 1004", "address = 1005")));
    let probed =
        dead.cut(|| folder.run(&["check", "site.toml", "--probe", "--wait", "5s", "--json"]));
    assert_eq!(probed.code, Some(1), "{}", probed.stderr);
    let report: Value = serde_json::from_str(&probed.stdout).unwrap();
    let rtu = &report["probe"]["sources"][0];
    assert_eq!(rtu["address"], format!("tcp://127.0.0.1:{rtu_port}"));
    assert_eq!(rtu["points"][0]["value"], 61.5);
    assert!(rtu["points"][3]["problem"].as_str().unwrap().contains("does not give this address"));
    assert_eq!(
        rtu["unused"],
        json!([{ "station": 1, "address": 1004, "type": 13, "value": 42.0 }])
    );
}

#[test]
fn a_step_of_the_clock_trips_no_timer() {
    let (folder, rtu_port) = (Folder::new(), free_port());
    let mut rtu = Peer::start("rtu", rtu_port);
    let port = folder.site(&(T1.to_owned() + &rtu_table(rtu_port, "t3 = \"500ms\"")));
    let set_clock =
        |offset| std::fs::rename(folder.write("new", offset), folder.path("clock")).unwrap();
    set_clock("+0");
    let mut command = folder.command(crate::support::BINARY, &["run", "site.toml"]);
    // The loader fills in $LIB.
    (command.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1"))
        .env("FAKETIME_TIMESTAMP_FILE", folder.path("clock"))
        .envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
    let daemon = Daemon::from_command(&mut command, port);
    wait_for_signal(&daemon, "T1.top_oil", "value", 61.5);
    for (offset, value) in [("+2d", 62.0), ("-2d", 62.5)] {
        set_clock(offset);
        std::thread::sleep(std::time::Duration::from_millis(1500));
        rtu.change(json!({ "address": 1001, "value": value }));
        wait_for_signal(&daemon, "T1.top_oil", "value", value);
    }
    let health = source(&daemon, "rtu");
    assert_eq!((&health["connections"], &health["errors"]["timeout"]), (&json!(1), &json!(0)));
}
