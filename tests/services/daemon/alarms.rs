//! Alarms from a contact at the broker to the log, the metrics and subscribers, through kills.

use std::collections::BTreeSet;
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::support::get;

fn contact_site(folder: &Folder, broker: &Mosquitto, publishing: &str) -> u16 {
    let tables = format!(
        "[transformer.T1]\ncooling = 'ONAF'\n[[mqtt]]\nname = 'yard'\nurl = '{}'\npoints = [\
         {{ signal = 'T1.alarm_buchholz', topic = 'relay', field = 'set', time_field = 'ts' }}]\n{publishing}",
        broker.url()
    );
    site(folder, &tables)
}

/// Pulses of 0.3 s, an hour apart.
fn pulse(broker: &Mosquitto, numbers: Range<u64>) {
    let edges = numbers.flat_map(|number| {
        let start = 1_600_000_000_000 + number * 3_600_000;
        [json!({ "ts": start, "set": 1 }), json!({ "ts": start + 300, "set": 0 })]
    });
    broker.publish("relay", &edges.map(|edge| format!("{edge}\n")).collect::<String>());
}

fn alarms(port: u16) -> Option<Vec<Value>> {
    let listed = get(&format!("http://127.0.0.1:{port}/api/v1/alarms"))?;
    serde_json::from_str::<Value>(&listed).ok()?["alarms"].as_array().cloned()
}

fn until_cleared(port: u16, count: usize) -> Vec<Value> {
    let is_done =
        |alarms: &Vec<Value>| alarms.len() >= count && alarms[count - 1]["cleared"].is_string();
    eventually("the alarms", || alarms(port).filter(is_done))
}

fn act(port: u16, id: &str, action: &str, body: &Value) -> Option<u16> {
    let url = format!("http://127.0.0.1:{port}/api/v1/alarms/{id}/{action}");
    let request =
        crate::support::http().post(url).header("Authorization", format!("Bearer {TOKEN}"));
    request.send(body.to_string()).ok().map(|answer| answer.status().as_u16())
}

#[test]
fn a_pulse_reaches_the_log_the_metrics_and_the_commands() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let mut daemon = Daemon::start(&folder, contact_site(&folder, &broker, ""));
    until_subscribed(&daemon);
    pulse(&broker, 0..2);
    let logged = until_cleared(daemon.port, 2);
    assert_eq!(logged[0]["raised"], "2020-09-13T12:26:40Z");
    assert_eq!(logged[0]["cleared"], "2020-09-13T12:26:40.300Z");
    let [first, second] = [0, 1].map(|place| logged[place]["id"].as_str().unwrap());
    assert!(daemon.process.log().contains(&format!("ERROR alarm {first} raised")));
    let series = |name: &str, rest: &str| {
        format!(r#"substation_{name}{{site="test",asset="T1",condition="alarm_buchholz"{rest}"#)
    };
    let scrape = daemon.get("/metrics");
    assert!(scrape.contains(&series("condition", r#",severity="urgent"} 1"#)), "{scrape}");
    assert!(scrape.contains(&series("condition_raisings", "} 2")));
    assert!(scrape.contains(&series("condition_active", "} 0")));

    let port = daemon.port;
    assert_eq!(act(port, "none", "acknowledge", &json!({ "by": "x" })), Some(404));
    for bad in [
        json!({ "by": " ", "note": "n", "for": "1h" }),
        json!({ "by": "a\nb", "note": "n", "for": "1h" }),
        json!({ "by": "x", "for": "1h" }),
        json!({ "by": "x", "note": "n" }),
        json!({ "by": "x", "note": "n", "for": "soon" }),
    ] {
        assert_eq!(act(port, first, "shelve", &bad), Some(400), "{bad}");
    }
    let alarm = |args: &[&str]| folder.run(&[&["alarm"], args].concat());
    alarm(&["shelve", "site.toml", second, "--by", "Aş", "--note", "a\nb", "--for", "2h"])
        .success();
    assert!(daemon.get("/metrics").contains(&series("condition_shelved", "} 1")));
    assert!(daemon.process.log().contains(r#"by "Aş", note "a\nb""#));
    daemon.process.stop(Signal::KILL);

    assert!(alarm(&["ack", "site.toml", first, "--by", "B"]).success().starts_with("Acknowledged"));
    let open = alarm(&["list", "site.toml", "--open", "--json"]).json();
    assert_eq!((&open["alarms"][0]["id"], &open["alarms"][1]), (&json!(second), &Value::Null));
    assert_eq!(open["alarms"][0]["shelved_by"], "Aş");
    let daemon = Daemon::start(&folder, port);
    assert_eq!(alarms(port).unwrap()[0]["acknowledged_by"], "B");
    assert!(daemon.get("/metrics").contains(&series("condition", "")));
}

#[test]
fn subscribers_get_each_change_and_those_of_an_outage_follow_it() {
    let (folder, yard, mut centre) = (Folder::new(), Mosquitto::start(""), Mosquitto::start(""));
    let publishing = format!(
        "[[mqtt]]\nname = 'centre'\nurl = '{}'\npublish = {{ topic = 'out' }}\n",
        centre.url()
    );
    let mut daemon = Daemon::start(&folder, contact_site(&folder, &yard, &publishing));
    daemon.until("both brokers", |seen| (0..2).all(|place| seen["sources"][place]["up"] == true));
    let port = centre.port.to_string();
    let subscription =
        ["-h", "127.0.0.1", "-p", &port, "-c", "-i", "room", "-q", "1", "-t", "out/alarms"];
    let subscribe = |more: &[&str]| {
        crate::support::Outcome::of(folder.command("mosquitto_sub", &subscription).args(more))
            .success()
    };
    subscribe(&["-E"]);
    pulse(&yard, 0..1);
    until_cleared(daemon.port, 1);
    centre.process.stop(Signal::TERM);
    pulse(&yard, 1..3);
    until_cleared(daemon.port, 3);
    assert!(daemon.process.stop(Signal::TERM).success());
    let daemon = Daemon::start(&folder, daemon.port);
    centre.restart();
    let subscriber = Process::start(&mut folder.command("mosquitto_sub", &subscription));
    let expected: Vec<_> = (until_cleared(daemon.port, 3).iter())
        .flat_map(|alarm| ["raised", "cleared"].map(|change| json!([alarm["id"], change])))
        .collect();
    eventually("each change, in order", || {
        let mut received = Vec::new();
        for message in
            subscriber.log().lines().filter_map(|line| serde_json::from_str::<Value>(line).ok())
        {
            // QoS 1 may deliver a message twice.
            let change = json!([message["id"], message["change"]]);
            received.extend((!received.contains(&change)).then_some(change));
        }
        (received == expected).then_some(())
    });
}

#[test]
fn each_pulse_of_a_long_backlog_gets_its_own_alarm() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let mut daemon = Daemon::start(&folder, contact_site(&folder, &broker, ""));
    until_subscribed(&daemon);
    daemon.process.stop(Signal::TERM);
    pulse(&broker, 0..200);
    let daemon = Daemon::start(&folder, daemon.port);
    daemon.until("the backlog", |seen| accepted(seen, "alarm_buchholz") == 400);
    let counts = eventually("the review", || {
        let counts: Vec<_> =
            alarms(daemon.port)?.iter().filter_map(|alarm| alarm["count"].as_u64()).collect();
        (counts.iter().sum::<u64>() == 200).then_some(counts)
    });
    assert_eq!(counts, [1; 200]);
}

#[test]
fn sigkills_lose_no_confirmed_acknowledgement_and_log_no_alarm_twice() {
    const ROUNDS: u64 = 15;
    const PULSES: u64 = 4;
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let port = contact_site(&folder, &broker, "");
    let mut daemon = Daemon::start(&folder, port);
    until_subscribed(&daemon);
    let mut random = rand_pcg::Pcg64::seed_from_u64(16);
    let mut confirmed = BTreeSet::new();
    for round in 0..ROUNDS {
        std::thread::scope(|scope| {
            scope.spawn(|| pulse(&broker, round * PULSES..(round + 1) * PULSES));
            scope.spawn(|| {
                while let Some(alarms) = alarms(port) {
                    for alarm in
                        alarms.iter().filter(|alarm| alarm["acknowledged"].is_null()).take(1)
                    {
                        let id = alarm["id"].as_str().unwrap();
                        if act(port, id, "acknowledge", &json!({ "by": "operator" })) == Some(200) {
                            confirmed.insert(id.to_owned());
                        }
                    }
                    std::thread::sleep(Duration::from_millis(10));
                }
            });
            std::thread::sleep(Duration::from_millis(random.random_range(0..400)));
            daemon.process.stop(Signal::KILL);
        });
        daemon = Daemon::start(&folder, port);
    }
    let count = (ROUNDS * PULSES) as usize;
    daemon.until("every reading", |seen| accepted(seen, "alarm_buchholz") == 2 * count as u64);
    let logged = until_cleared(port, count);
    let raised: BTreeSet<_> = logged.iter().map(|alarm| alarm["raised"].to_string()).collect();
    assert_eq!((logged.len(), raised.len()), (count, count));
    assert!(!confirmed.is_empty());
    for alarm in &logged {
        assert_eq!(alarm["count"], 1);
        let is_confirmed = confirmed.remove(alarm["id"].as_str().unwrap());
        assert!(!is_confirmed || alarm["acknowledged_by"] == "operator", "{alarm}");
    }
    assert_eq!(confirmed, BTreeSet::new());
}
