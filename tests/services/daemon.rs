//! The daemon among real services, and through kills, outages, bad disks and bad clocks.

mod alarms;
mod clock;
mod crashes;
mod disk;
mod end_to_end;
#[path = "../product/daemon/feed.rs"]
mod feed;
mod limits;
mod slow_disk;
mod threads;

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::{BINARY, Daemon, Folder, Mosquitto, Process, Signal, eventually, free_port};

const TOKEN: &str = "a-token-for-the-tests-only";

/// Writes a site that takes events over HTTP, and returns its port.
fn site(folder: &Folder, tables: &str) -> u16 {
    let port = folder.site(tables);
    let text = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    folder.write("token", TOKEN);
    folder.write("site.toml", text.replace("[server]", "[server]\nwrite_token_file = \"token\""));
    port
}

/// The status of the answer, if there was one.
fn post_inspection(port: u16, id: &str) -> Option<u16> {
    let event = json!({ "id": id, "asset": "T1", "kind": "inspection", "time": "2019-06-01" });
    let request = crate::support::http().post(format!("http://127.0.0.1:{port}/api/v1/events"));
    let request = request.header("Authorization", format!("Bearer {TOKEN}"));
    let answer = request.content_type("application/json").send(event.to_string());
    answer.ok().map(|answer| answer.status().as_u16())
}

fn publish(broker: &Mosquitto, numbers: Range<u64>) {
    broker.publish("feed", &numbers.map(feed::message).collect::<Vec<_>>().join("\n"));
}

fn until_subscribed(daemon: &Daemon) {
    daemon.until("the broker", |seen| seen["sources"][0]["up"] == true);
}

fn accepted(assessment: &Value, signal: &str) -> u64 {
    assessment["assets"]["T1"]["signals"][signal]["accepted"].as_u64().unwrap_or(0)
}

fn until_loads(daemon: &Daemon, count: u64) -> Value {
    daemon.until("the readings", |seen| accepted(seen, "load") >= count)
}

fn figure(assessment: &Value, name: &str) -> f64 {
    assessment["assets"]["T1"][name].as_f64().unwrap_or_else(|| panic!("no {name}: {assessment}"))
}

/// A pymodbus device whose holding registers from 0 have these values, and its port.
fn device(registers: &[&str]) -> (Process, u16) {
    let (port, script) =
        (free_port(), crate::support::repository("tests/fixtures/daemon/device.py"));
    let mut command = std::process::Command::new(crate::support::python("daemon"));
    (Process::serving(command.arg(script).arg(port.to_string()).args(registers), port), port)
}

/// The table of a device that is polled for these signals, in hundredths, from register 0.
fn polled(port: u16, signals: &[&str]) -> String {
    let point =
        |(address, signal)| format!("{{ signal = {signal:?}, holding = {address}, scale = 0.01 }}");
    let points = signals.iter().enumerate().map(point).collect::<Vec<_>>().join(", ");
    format!(
        "[[modbus]]\nname = \"monitor\"\nurl = \"tcp://127.0.0.1:{port}\"\nunit_id = 1\n\
         every = \"100ms\"\ntimeout = \"10s\"\npoints = [{points}]\n"
    )
}
