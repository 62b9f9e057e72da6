//! IEC 104 against c104 and IEC 61850 against libiec61850, with tshark as a third opinion.

mod client104;
mod client61850;
mod server;
mod tap;
mod tls;

use std::io::Write;

use chrono::{DateTime, Utc};
use serde_json::{Value, json};
use tap::Tap;

use crate::support::{Daemon, Folder, Process, Signal, eventually, free_port, python, repository};

const T1: &str = "[transformer.T1]\ncooling = \"ONAF\"\nrated_current_a = 500\n";

/// One of the scripts in `tests/fixtures/iec`.
struct Peer {
    process: Process,
    orders: tempfile::NamedTempFile,
    count: u32,
}

impl Peer {
    fn start(script: &str, port: u16) -> Self {
        let orders = tempfile::NamedTempFile::new().unwrap();
        let mut command = std::process::Command::new(python("iec"));
        command.arg("-B").arg(repository(&format!("tests/fixtures/iec/{script}.py")));
        command.arg(orders.path()).arg(port.to_string()).env("TZ", "UTC");
        let mut peer = Self { process: Process::start(&mut command), orders, count: 0 };
        peer.wait_for("the peer to start", |line| line["ready"] == true);
        peer
    }

    fn lines(&self) -> Vec<Value> {
        self.process.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    #[track_caller]
    fn wait_for(&mut self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || {
            assert!(self.process.is_running(), "the peer has ended");
            self.lines().into_iter().find(&holds)
        })
    }

    fn order(&mut self, mut order: Value) {
        self.count += 1;
        let number = self.count;
        order["number"] = number.into();
        writeln!(self.orders, "{order}").unwrap();
        self.wait_for("the peer to obey", |line| line["done"] == number);
    }

    /// Changes a value as of now, and returns the time that the peer gave it.
    fn change(&mut self, mut order: Value) -> DateTime<Utc> {
        let time = Utc::now().timestamp_millis();
        order["time"] = time.into();
        self.order(order);
        DateTime::from_timestamp_millis(time).unwrap()
    }
}

fn signal<'a>(assessment: &'a Value, name: &str) -> &'a Value {
    let (asset, quantity) = name.split_once('.').unwrap();
    &assessment["assets"][asset]["signals"][quantity]
}

#[track_caller]
fn wait_for_signal(daemon: &Daemon, name: &str, field: &str, expected: impl Into<Value>) -> Value {
    let expected = expected.into();
    let what = format!("the {field} of {name} to be {expected}");
    signal(&daemon.until(&what, |seen| signal(seen, name)[field] == expected), name).clone()
}

fn time_of(value: &Value) -> DateTime<Utc> {
    value["time"].as_str().unwrap().parse().unwrap()
}

fn source(daemon: &Daemon, name: &str) -> Value {
    let assessment = daemon.assessment();
    let sources = assessment["sources"].as_array().unwrap();
    sources.iter().find(|source| source["name"] == name).unwrap().clone()
}
