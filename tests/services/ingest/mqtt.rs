use serde_json::{Value, json};

use super::{
    await_value, broker_table, connected, mosquitto_client, probe, retain, seconds_now, signal,
    source,
};
use crate::support::{Daemon, Folder, Mosquitto, Signal, eventually};

const VERSIONS: [&str; 2] = ["version = '5'\n", "version = '3.1.1'\n"];
const POINTS: &str = "points = [
    { signal = 'T1.load', topic = 'n/load' },
    { signal = 'T1.top_oil', topic = 'n/Öl', field = 'oil.top', time_field = 'ts' },
    { signal = 'T1.alarm_trip', topic = 'n/+/trip', map = { ON = 1, OFF = 0 } },
    { signal = 'T1.tap', topic = 'n/#', field = 'tap' },
]";

fn oil(value: f64, seconds: i64) -> String {
    format!("{}\n", json!({ "oil": { "top": value }, "ts": seconds }))
}

fn await_session_file(folder: &Folder) {
    eventually("the session to be recorded", || {
        let files = std::fs::read_dir(folder.path("state")).unwrap().flatten();
        let mut names = files.map(|file| file.file_name().to_string_lossy().into_owned());
        names.find(|name| name.starts_with("mqtt-") && name.ends_with(".json"))
    });
}

#[test]
fn retained_oversize_and_malformed_messages_neither_stop_the_feed_nor_pass_as_fresh() {
    for version in VERSIONS {
        let (folder, broker) = (Folder::new(), Mosquitto::start(""));
        retain(&folder, &broker, "n/big", &"9".repeat(2_000_000));
        retain(&folder, &broker, "n/load", "1.9");
        retain(&folder, &broker, "n/Öl", &oil(82.0, seconds_now() - 7 * 86_400));
        let daemon =
            connected(&folder, folder.site(&broker_table(&broker, &format!("{version}{POINTS}"))));
        let kept = daemon.until("the retained messages", |now| {
            source(now)["deliveries"] == 3 && signal(now, "top_oil")["accepted"] == 1
        });
        assert_eq!(signal(&kept, "load")["quality"], "missing");
        assert_eq!(signal(&kept, "top_oil")["quality"], "stale");

        broker.publish("n/Öl", &"{\"oil\":{\"top\":40.}}\n".repeat(1001));
        broker.publish("n/cb1/trip", "ON\n");
        broker.publish("n/Öl", &oil(61.5, seconds_now()).repeat(2));
        broker.publish("n/load", "nan\n0.75\n");
        let now = await_value(&daemon, "load", 0.75);
        assert_eq!(signal(&now, "top_oil")["value"], 61.5);
        assert_eq!(signal(&now, "top_oil")["rejected"]["duplicate"], 1);
        assert_eq!(signal(&now, "load")["rejected"]["non_finite"], 1);
        assert_eq!(signal(&now, "alarm_trip")["accepted"], 1);
        let errors =
            ["oversize", "undated", "malformed"].map(|cause| source(&now)["errors"][cause].clone());
        assert_eq!(errors, [1, 1, 1001], "{version}");
        assert_eq!(source(&now)["connections"], 1);
    }
}

#[test]
fn a_broker_that_has_lost_its_sessions_is_subscribed_to_again() {
    for version in VERSIONS {
        let (folder, mut broker) = (Folder::new(), Mosquitto::start(""));
        let daemon =
            connected(&folder, folder.site(&broker_table(&broker, &format!("{version}{POINTS}"))));
        await_session_file(&folder);
        broker.process.stop(Signal::KILL);
        daemon.until("the outage to show", |now| source(now)["up"] == false);
        broker.restart();
        daemon.until("a new connection", |now| source(now)["up"] == true);
        broker.publish("n/load", "0.5\n");
        assert_eq!(source(&await_value(&daemon, "load", 0.5))["errors"]["session_lost"], 1);
    }
}

#[test]
fn a_backlog_arrives_whole_but_what_is_undated_and_stale_does_not_pass_as_fresh() {
    for version in VERSIONS {
        let (folder, mut broker) = (Folder::new(), Mosquitto::start(""));
        let points = POINTS.replace("'n/load'", "'n/load', stale_after = '100ms'");
        let port = folder.site(&broker_table(&broker, &format!("{version}{points}")));
        let mut daemon = connected(&folder, port);
        await_session_file(&folder);
        daemon.process.stop(Signal::KILL);
        let start = seconds_now() - 500;
        broker.publish("n/Öl", &(0..500).map(|step| oil(60.0, start + step)).collect::<String>());
        broker.publish("n/load", "1.9\n");
        broker.publish("n/cb1/trip", "ON\n");
        broker.process.stop(Signal::TERM);
        broker.restart();
        std::thread::sleep(std::time::Duration::from_millis(100));
        let now = await_value(&Daemon::start(&folder, port), "alarm_trip", 1.0);
        assert_eq!(signal(&now, "top_oil")["accepted"], 500, "{version}");
        assert_eq!(source(&now)["errors"]["session_lost"], 0);
        assert_eq!(
            (&signal(&now, "load")["accepted"], &source(&now)["errors"]["undated"]),
            (&json!(0), &json!(1))
        );
    }
}

#[test]
fn two_gateways_get_their_own_ids_and_a_shared_one_is_named() {
    let broker = Mosquitto::start("");
    let pair = |keys: &str| {
        [Folder::new(), Folder::new()].map(|folder| {
            let port = folder.site(&broker_table(&broker, &format!("{keys}\n{POINTS}")));
            (connected(&folder, port), folder)
        })
    };
    let apart = pair("");
    broker.publish("n/load", "0.5\n");
    for (daemon, _) in &apart {
        assert_eq!(source(&await_value(daemon, "load", 0.5))["connections"], 1);
    }
    let [(twin, _folder), _other] = pair("client_id = 'twin'");
    eventually("the cause in the log", || {
        twin.process.log().contains("may be using the id twin").then_some(())
    });
}

#[test]
fn a_waveform_gives_the_arresters_resistive_current() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let keys = "points = [{ signal = 'SA1.waveform', topic = 'wave' }]\n[arrester.SA1]";
    let daemon = connected(&folder, folder.site(&broker_table(&broker, keys)));
    let angles = || (0..2000).map(|sample| f64::from(sample) / 200.0 * std::f64::consts::TAU);
    let wave = json!({
        "sample_rate_hz": 10_000,
        "current_ma": angles().map(|angle| angle.cos() + 0.1 * angle.sin()).collect::<Vec<_>>(),
        "voltage_kv": angles().map(|angle| 107.0 * angle.sin()).collect::<Vec<_>>(),
    });
    broker.publish("wave", &format!("{wave}\n"));
    let leakage =
        |now: &Value| now["assets"]["SA1"]["signals"]["resistive_leakage"]["value"].as_f64();
    let microamperes = leakage(&daemon.until("a leakage", |now| leakage(now).is_some())).unwrap();
    assert!((microamperes - 100.0).abs() < 5.0, "{microamperes}");
}

#[test]
fn results_are_published_and_a_crash_shows_as_offline() {
    for version in VERSIONS {
        let (folder, broker) = (Folder::new(), Mosquitto::start(""));
        let keys = format!("{version}{POINTS}\n[mqtt.publish]\nevery = '1s'");
        let mut daemon = connected(&folder, folder.site(&broker_table(&broker, &keys)));
        broker.publish("n/cb1/trip", "ON\n");
        let latest = |end: &str| {
            let topic = format!("substationd/test/{end}");
            mosquitto_client(
                &folder,
                "mosquitto_sub",
                &broker,
                &["-C", "1", "-N", "-W", "100", "-t", &topic],
            )
        };
        let document = |end| serde_json::from_str::<Value>(&latest(end)).unwrap();
        let condition = eventually("the alarm", || {
            let conditions = document("conditions")["conditions"].as_array().unwrap().clone();
            conditions.into_iter().find(|condition| condition["name"] == "alarm_trip")
        });
        assert_eq!(condition["asset"], "T1");
        eventually("the assessment", || {
            (document("assessment/T1")["signals"]["alarm_trip"]["value"] == 1.0).then_some(())
        });
        assert!(document("plan")["jobs"].is_array());
        assert_eq!(latest("status"), "online");
        daemon.process.stop(if version.contains('5') { Signal::KILL } else { Signal::TERM });
        eventually("the status", || (latest("status") == "offline").then_some(()));
    }
}

#[test]
fn the_probe_shows_what_matched_nothing_and_leaves_the_daemon_alone() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let keys = "client_id = 'gateway'\npoints = [{ signal = 'T1.top_oil', topic = 'n/oil', field = 'oil.top', time_field = 'ts' }]";
    let daemon = connected(&folder, folder.site(&broker_table(&broker, keys)));
    retain(&folder, &broker, "N/oil", "21.3");
    let (sources, succeeded) = probe(&folder, &["--wait", "3s"]);
    assert!(!succeeded && sources[0]["points"][0]["value"].is_null());
    retain(&folder, &broker, "n/oil", &oil(61.5, 1_772_352_000));
    let (sources, succeeded) = probe(&folder, &["--wait", "100s"]);
    let point = &sources[0]["points"][0];
    assert!(succeeded && point["value"] == 61.5 && point["time"] == "2026-03-01T08:00:00Z");
    assert_eq!(
        sources[0]["messages"]["N/oil"],
        json!({ "retained": true, "matched": false, "payload": "21.3" })
    );
    assert_eq!(source(&daemon.assessment())["connections"], 1);
}
