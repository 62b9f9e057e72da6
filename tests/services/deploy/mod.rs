//! What `deploy/` and `systemd/` ship, run by the real programs. The tests change only addresses,
//! intervals and secrets in those files.

mod alerts;
mod dashboards;
mod fleet;
mod package;
mod systemd;

use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, Outcome, Process, eventually, free_port, get, http, repository};

/// A shipped file with some of its text replaced.
#[track_caller]
fn shipped(path: &str, changes: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(repository(path)).unwrap();
    changes.iter().fold(text, |text, (old, new)| {
        assert!(text.contains(old), "{path} has no {old}");
        text.replace(old, new)
    })
}

fn address(port: u16) -> String {
    format!("127.0.0.1:{port}")
}

/// Runs a tool in the repository, and returns what it printed.
#[track_caller]
fn tool(program: impl AsRef<std::ffi::OsStr>, args: &[&str]) -> String {
    Outcome::of(Command::new(program).args(args).current_dir(repository(""))).success()
}

/// A server that answers PromQL.
struct Metrics {
    port: u16,
    _process: Process,
    _folder: Folder,
}

impl Metrics {
    fn prometheus(daemon_ports: &[u16], alertmanager_port: u16) -> Self {
        let (folder, port) = (Folder::new(), free_port());
        let targets: Vec<_> = daemon_ports.iter().copied().map(address).collect();
        let changes = [
            ("15s", "1s"),
            ("127.0.0.1:9464", &targets.join("\", \"")),
            ("127.0.0.1:9093", &address(alertmanager_port)),
        ];
        folder.write("prometheus.yml", shipped("deploy/prometheus/prometheus.yml", &changes));
        folder.write("rules.yml", shipped("deploy/prometheus/rules.yml", &[]));
        let listen = format!("--web.listen-address={}", address(port));
        let args = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", &listen];
        let process = Process::serving(&mut folder.command("prometheus", &args), port);
        eventually("Prometheus to be ready", || get(&format!("http://{}/-/ready", address(port))));
        Self { port, _process: process, _folder: folder }
    }

    fn victoria() -> Self {
        let (folder, port) = (Folder::new(), free_port());
        let listen = format!("-httpListenAddr={}", address(port));
        let args =
            [&listen, "-storageDataPath=data", "-search.latencyOffset=1s", "-search.disableCache"];
        let process = Process::serving(&mut folder.command("victoria-metrics", &args), port);
        Self { port, _process: process, _folder: folder }
    }

    /// The series that a query gives. It must be a valid one.
    fn ask(&self, route: &str, parameters: &[(&str, &str)]) -> Vec<Value> {
        let request = http().get(format!("http://{}/api/v1/{route}", address(self.port)));
        let body = request
            .query_pairs(parameters.iter().copied())
            .call()
            .unwrap()
            .body_mut()
            .read_to_string();
        let answer: Value = serde_json::from_str(&body.unwrap()).unwrap();
        assert_eq!(answer["status"], "success", "{parameters:?}: {answer}");
        answer["data"]["result"].as_array().unwrap().clone()
    }

    fn query(&self, expression: &str) -> Vec<Value> {
        self.ask("query", &[("query", expression)])
    }
}

fn dashboard(name: &str) -> Value {
    serde_json::from_str(&shipped(&format!("deploy/grafana/dashboards/{name}.json"), &[])).unwrap()
}

/// The first query of a panel.
fn panel_query(board: &str, title: &str) -> String {
    let board = dashboard(board);
    let panel = board["panels"].as_array().unwrap().iter().find(|panel| panel["title"] == title);
    panel.unwrap()["targets"][0]["expr"].as_str().unwrap().to_owned()
}

/// Fills in a variable as Grafana's format `doublequote` does.
fn with_variable(expression: &str, name: &str, value: &str) -> String {
    expression.replace(
        &format!("${{{name}:doublequote}}"),
        &format!("\"{}\"", value.replace('"', "\\\"")),
    )
}
