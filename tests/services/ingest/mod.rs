//! The sources against mosquitto, pymodbus and pysparkplug.

mod modbus;
mod mqtt;
pub mod security;
mod sparkplug;

use serde_json::Value;

use crate::support::{Daemon, Folder, Mosquitto, Outcome, Process, python, repository};

const T1: &str = "[transformer.T1]\ncooling = \"ONAF\"\npaper = \"kraft\"\n";

fn script(folder: &Folder, name: &str, args: &[&str]) -> Process {
    let script = repository("tests/fixtures/ingest").join(name);
    Process::start(folder.command(python("ingest"), &[script.to_str().unwrap()]).args(args))
}

/// The sources that `check --probe` reports, and whether it succeeded.
fn probe(folder: &Folder, args: &[&str]) -> (Value, bool) {
    let outcome = folder.run(&[&["check", "site.toml", "--probe", "--json"], args].concat());
    let report: Value = serde_json::from_str(&outcome.stdout).expect(&outcome.stderr);
    assert!(report["probe"].is_object(), "{}", outcome.stderr);
    (report["probe"]["sources"].clone(), outcome.code == Some(0))
}

fn broker_table(broker: &Mosquitto, keys: &str) -> String {
    format!("{T1}[[mqtt]]\nname = \"yard\"\nurl = \"{}\"\n{keys}\n", broker.url())
}

/// Starts the daemon, and waits until its first source is up.
fn connected(folder: &Folder, port: u16) -> Daemon {
    let daemon = Daemon::start(folder, port);
    daemon.until("the source to be up", |now| source(now)["up"] == true);
    daemon
}

fn source(assessment: &Value) -> &Value {
    &assessment["sources"][0]
}

fn signal<'a>(assessment: &'a Value, quantity: &str) -> &'a Value {
    &assessment["assets"]["T1"]["signals"][quantity]
}

fn await_value(daemon: &Daemon, quantity: &str, value: f64) -> Value {
    daemon
        .until(&format!("{quantity} to be {value}"), |now| signal(now, quantity)["value"] == value)
}

fn mosquitto_client(folder: &Folder, program: &str, broker: &Mosquitto, args: &[&str]) -> String {
    let port = broker.port.to_string();
    Outcome::of(folder.command(program, &["-h", "127.0.0.1", "-p", &port]).args(args)).success()
}

fn retain(folder: &Folder, broker: &Mosquitto, topic: &str, payload: &str) {
    folder.write("payload", payload);
    mosquitto_client(
        folder,
        "mosquitto_pub",
        broker,
        &["-q", "1", "-r", "-t", topic, "-f", "payload"],
    );
}

fn seconds_now() -> i64 {
    chrono::Utc::now().timestamp()
}
