use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use serde_json::{Value, json};

use super::{Metrics, address, panel_query, shipped, tool, with_variable};
use crate::support::{Daemon, Folder, Mosquitto, Process, eventually, free_port, get};

const ASSET: &str = "ترانس \"1\" <b>";

#[test]
fn every_alert_has_a_passing_test_and_a_runbook_entry() {
    tool("promtool", &["check", "config", "deploy/prometheus/prometheus.yml"]);
    tool("promtool", &["test", "rules", "deploy/prometheus/rules.test.yml"]);
    tool("vmalert", &["-dryRun", "-rule=deploy/prometheus/rules.yml"]);
    let rules = shipped("deploy/prometheus/rules.yml", &[]);
    let (tests, runbook) =
        (shipped("deploy/prometheus/rules.test.yml", &[]), shipped("docs/alerts.md", &[]));
    let alerts: Vec<_> =
        rules.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")).collect();
    assert!(!alerts.is_empty());
    for alert in alerts {
        let link = format!("runbook: docs/alerts.md#{}\n", alert.to_lowercase());
        assert!(
            rules.contains(&link) && runbook.contains(&format!("### {alert}\n")),
            "{alert} has no runbook entry"
        );
        assert!(tests.contains(&link), "no test sees {alert} fire");
    }
}

#[test]
fn the_rules_use_only_metrics_that_the_daemon_declares() {
    let declared = Folder::new().run(&["manual", "signals"]).success();
    let rules = shipped(
        "deploy/prometheus/rules.yml",
        &[("substation_[a-z_]+_", "substation_transformer_")],
    );
    let words = rules.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
    for metric in words.filter(|word| word.starts_with("substation_")) {
        // The reference lists an output once, without the prefix of its kind.
        let output = ["substation_transformer_", "substation_line_"]
            .iter()
            .find_map(|kind| metric.strip_prefix(kind));
        assert!(
            declared.contains(&format!("`{}", output.unwrap_or(metric))),
            "{metric} is not declared"
        );
    }
}

#[test]
fn each_severity_goes_to_its_receiver() {
    let routes = [
        ("severity=urgent", "control-room"),
        ("severity=warning", "control-room"),
        ("severity=notice", "planner"),
        ("alertname=SubstationWorkOverdue", "planner"),
        ("severity=none", "nobody"),
    ];
    for (label, receiver) in routes {
        let args = [
            "config",
            "routes",
            "test",
            "--config.file=deploy/alertmanager/alertmanager.yml",
            label,
        ];
        assert_eq!(tool("amtool", &args).trim(), receiver);
    }
}

struct Webhook(TcpListener);

impl Webhook {
    fn next_message(&self) -> Option<Value> {
        let (stream, _) = self.0.accept().ok()?;
        let mut reader = BufReader::new(&stream);
        let head: Vec<_> =
            (&mut reader).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let length =
            head.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
        let message = serde_json::from_reader(reader.take(length.unwrap())).unwrap();
        (&stream).write_all(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n").unwrap();
        Some(message)
    }

    /// Waits for the alert of the arcing.
    fn until(&self, status: &str) -> Value {
        eventually(&format!("a {status} alert at the webhook"), || {
            let message = self.next_message()?;
            assert_eq!(message["groupLabels"], json!({ "site": "test" }));
            let is_it = |alert: &&Value| is_arcing(alert) && alert["status"] == status;
            message["alerts"].as_array()?.iter().find(is_it).cloned()
        })
    }
}

fn is_arcing(alert: &Value) -> bool {
    alert["labels"]["condition"] == "sudden_acetylene" && alert["labels"]["severity"] == "urgent"
}

fn alertmanager(folder: &Folder, webhook: &Webhook) -> (Process, u16) {
    let (port, hook) = (free_port(), webhook.0.local_addr().unwrap().to_string());
    let changes =
        [("127.0.0.1:9500", &*hook), ("wait: 10s", "wait: 1s"), ("interval: 1m", "interval: 1s")];
    folder.write("alertmanager.yml", shipped("deploy/alertmanager/alertmanager.yml", &changes));
    let listen = format!("--web.listen-address={}", address(port));
    let args = [
        "--config.file=alertmanager.yml",
        "--storage.path=alerts",
        "--cluster.listen-address=",
        &listen,
    ];
    (Process::serving(&mut folder.command("prometheus-alertmanager", &args), port), port)
}

#[test]
fn a_gas_fault_goes_from_the_broker_to_a_webhook_is_muted_out_of_service_and_clears() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let point = |gas| {
        format!("{{ signal = '{ASSET}.{gas}', topic = 'dga', field = '{gas}', time_field = 'ts' }}")
    };
    let points = ["h2", "ch4", "c2h6", "c2h4", "c2h2"].map(point).join(",");
    let port = folder.site(&format!(
        "alarm_hold = '1s'\n[transformer.'{ASSET}']\ncooling = 'ONAN'\n[[mqtt]]\nname = 'yard'\nurl = '{}'\npoints = [{points}]",
        broker.url()
    ));
    let daemon = Daemon::start(&folder, port);
    daemon.until("the broker to be connected", |assessment| assessment["sources"][0]["up"] == true);
    let webhook = Webhook(TcpListener::bind("127.0.0.1:0").unwrap());
    webhook.0.set_nonblocking(true).unwrap();
    let (_alertmanager, alertmanager_port) = alertmanager(&folder, &webhook);
    let prometheus = Metrics::prometheus(&[port], alertmanager_port);
    eventually("a scrape", || prometheus.query("site:substation_pages:info").pop());

    let now = chrono::Utc::now();
    let hours_ago = |hours| (now - chrono::TimeDelta::hours(hours)).to_rfc3339();
    let publish = |hours: std::ops::RangeInclusive<i64>, [h2, c2h4, c2h2]: [u32; 3]| {
        let sample = |hour| json!({ "ts": hours_ago(hour), "h2": h2, "ch4": 10, "c2h6": 5, "c2h4": c2h4, "c2h2": c2h2 });
        broker.publish(
            "dga",
            &hours.rev().map(|hour| format!("{}\n", sample(hour))).collect::<String>(),
        );
    };
    let record = |kind, hours| {
        folder
            .run(&["event", "record", "site.toml", ASSET, kind, "--at", &hours_ago(hours)])
            .success()
    };
    let alert_becomes = |state: &str| {
        eventually(&format!("the alert to be {state}"), || {
            let alerts: Vec<Value> = serde_json::from_str(&get(&format!(
                "http://{}/api/v2/alerts",
                address(alertmanager_port)
            ))?)
            .ok()?;
            alerts.into_iter().find(|alert| is_arcing(alert) && alert["status"]["state"] == state)
        })
    };

    publish(103..=110, [15, 4, 0]);
    publish(101..=102, [180, 60, 75]);
    let alert = webhook.until("firing");
    assert_eq!(alert["labels"]["asset"], ASSET);
    let said = |annotation: &str| alert["annotations"][annotation].as_str().unwrap().to_owned();
    let conditions = daemon.assessment()["assets"][ASSET]["conditions"].take();
    let condition =
        conditions.as_array().unwrap().iter().find(|it| it["name"] == "sudden_acetylene");
    let [title, action] =
        ["title", "action"].map(|field| condition.unwrap()[field].as_str().unwrap());
    assert_eq!(said("summary"), format!("test {ASSET}: {title} (urgent)"));
    assert_eq!(said("action"), action);
    assert!(said("description").contains(" ppm. The limit is "), "{alert}");
    assert!(get(&said("page_url")).unwrap().contains(title));
    assert!(get(&said("runbook_url")).unwrap().contains("id=\"substationcondition\""));
    let query = with_variable(&panel_query("transformer", "Active conditions"), "site", "test");
    assert_eq!(
        prometheus.query(&with_variable(&query, "asset", ASSET))[0]["metric"]["asset"],
        ASSET
    );

    record("out_of_service", 100);
    alert_becomes("suppressed");
    record("in_service", 99);
    alert_becomes("active");

    record("oil_treatment", 98);
    publish(0..=97, [5, 1, 0]);
    webhook.until("resolved");
}

/// A transformer with a Buchholz contact, watched through the shipped files with intervals of a second.
struct ControlRoom {
    webhook: Webhook,
    alertmanager_port: u16,
    prometheus: Metrics,
    _alertmanager: Process,
    daemon: Daemon,
    broker: Mosquitto,
    folder: Folder,
}

impl ControlRoom {
    fn start() -> Self {
        let (folder, broker) = (Folder::new(), Mosquitto::start(""));
        let port = folder.site(&format!(
            "alarm_hold = '8s'\n[transformer.T1]\ncooling = 'ONAN'\n[[mqtt]]\nname = 'yard'\n\
             url = '{}'\npoints = [{{ signal = 'T1.alarm_buchholz', topic = 'buchholz' }}]",
            broker.url()
        ));
        let daemon = Daemon::start(&folder, port);
        daemon.until("the broker", |assessment| assessment["sources"][0]["up"] == true);
        let webhook = Webhook(TcpListener::bind("127.0.0.1:0").unwrap());
        webhook.0.set_nonblocking(true).unwrap();
        let (_alertmanager, alertmanager_port) = alertmanager(&folder, &webhook);
        let prometheus = Metrics::prometheus(&[port], alertmanager_port);
        eventually("a scrape", || prometheus.query("site:substation_pages:info").pop());
        Self { webhook, alertmanager_port, prometheus, _alertmanager, daemon, broker, folder }
    }

    /// Closes the contact for far less than a scrape's interval.
    fn pulse(&self) {
        for value in ["1", "0"] {
            self.broker.publish("buchholz", value);
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    }

    /// Waits until each of these alerts has been delivered with this status, and gives the last.
    fn told(&self, names: &[&str], status: &str) -> Value {
        let mut awaited = names.to_vec();
        eventually(&format!("{names:?} to be {status}"), || {
            let message = self.webhook.next_message()?;
            let alerts = message["alerts"].as_array()?.iter();
            alerts.filter(|alert| alert["status"] == status).cloned().find(|alert| {
                awaited.retain(|name| alert["labels"]["alertname"] != *name);
                awaited.is_empty()
            })
        })
    }
}

#[test]
fn every_brief_contact_reaches_the_webhook_alone_or_in_a_count() {
    let room = ControlRoom::start();
    let (first, again) = ("SubstationCondition", "SubstationConditionRepeated");
    room.pulse();
    let alert = room.told(&[first], "firing");
    assert!(alert["annotations"]["summary"].as_str().unwrap().to_lowercase().contains("buchholz"));
    assert!(!alert.to_string().contains("times"), "{alert}");

    (0..5).for_each(|_| room.pulse());
    room.told(&[again], "firing");
    let last = room.told(&[first, again], "resolved");
    assert_eq!(last["annotations"]["description"], "It was raised 6 times. It has cleared.");

    room.pulse();
    let alert = room.told(&[first], "firing");
    assert!(!alert.to_string().contains("times"), "{alert}");
}

#[test]
fn a_shelved_alarm_is_muted_and_not_resolved_until_it_is_unshelved() {
    let room = ControlRoom::start();
    room.broker.publish("buchholz", "1");
    room.told(&["SubstationCondition"], "firing");
    let now = room.daemon.assessment();
    let id = now["assets"]["T1"]["conditions"][0]["alarm"].as_str().unwrap();
    let becomes = |state: &str| {
        let url = format!("http://{}/api/v2/alerts", address(room.alertmanager_port));
        eventually(&format!("the alert to be {state}"), || {
            let alerts: Vec<Value> = serde_json::from_str(&get(&url)?).ok()?;
            let alert =
                alerts.into_iter().find(|it| it["labels"]["alertname"] == "SubstationCondition");
            alert.filter(|alert| alert["status"]["state"] == state)
        })
    };
    let shelve =
        ["alarm", "shelve", "site.toml", id, "--by", "A", "--for", "1h", "--note", "under test"];
    room.folder.run(&shelve).success();
    becomes("suppressed");
    assert_eq!(room.prometheus.query("ALERTS{alertname='SubstationCondition'}").len(), 1);
    room.folder.run(&["alarm", "unshelve", "site.toml", id, "--by", "A"]).success();
    becomes("active");
}
