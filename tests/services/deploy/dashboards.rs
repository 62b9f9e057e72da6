use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{Metrics, address, dashboard, panel_query, shipped, with_variable};
use crate::support::{
    BINARY, Daemon, Folder, Mosquitto, Outcome, Signal, eventually, free_port, python, repository,
};

const FOLDER: &str = "deploy/grafana/dashboards";

/// The fleet's, and one for each kind of asset.
fn boards() -> Vec<String> {
    let declared = Folder::new().run(&["manual", "declarations"]).json();
    let kinds = declared["kinds"].as_array().unwrap().iter();
    kinds.map(|kind| kind["name"].as_str().unwrap()).chain(["fleet"]).map(str::to_owned).collect()
}

/// With those of collapsed rows.
fn panels(board: &Value) -> Vec<&Value> {
    let top = board["panels"].as_array().unwrap();
    let in_rows = top.iter().filter_map(|row| row["panels"].as_array()).flatten();
    top.iter().chain(in_rows).filter(|panel| panel["type"] != "row").collect()
}

#[test]
fn the_dashboards_are_what_grafanas_own_builders_make_of_the_declarations() {
    let folder = Folder::new();
    let declared = folder.write("declared", folder.run(&["manual", "declarations"]).success());
    let script = repository("deploy/grafana/generate.py");
    let mut generate = folder.command(python("deploy"), &[script.to_str().unwrap(), "."]);
    Outcome::of(generate.stdin(std::fs::File::open(declared).unwrap())).success();
    for name in boards() {
        let file = format!("{FOLDER}/{name}.json");
        let made = std::fs::read_to_string(folder.path(&format!("{name}.json"))).unwrap();
        if std::env::var_os("UPDATE_EXPECTED").is_some() {
            std::fs::write(repository(&file), &made).unwrap();
        }
        assert!(made == shipped(&file, &[]), "{file} is out of date; run with UPDATE_EXPECTED=1");
        for panel in panels(&dashboard(&name)) {
            assert!(panel["description"].as_str().is_some_and(|text| !text.is_empty()), "{panel}");
        }
    }
    assert_eq!(repository(FOLDER).read_dir().unwrap().count(), boards().len());
}

/// Each query of a dashboard, with its forms for every choice in the dashboard's variables.
fn queries(name: &str, prometheus: &Metrics) -> Vec<(String, Vec<String>)> {
    let board = dashboard(name);
    let mut choices: Vec<Vec<(String, String)>> = vec![Vec::new()];
    let filled = |text: &str, choice: &[(String, String)]| {
        choice.iter().fold(text.to_owned(), |text, (name, value)| with_variable(&text, name, value))
    };
    for variable in
        board["templating"]["list"].as_array().unwrap().iter().filter(|it| it["type"] == "query")
    {
        let arguments = variable["query"].as_str().unwrap().strip_prefix("label_values(").unwrap();
        let (selector, label) = arguments.strip_suffix(')').unwrap().rsplit_once(", ").unwrap();
        let extended = |choice: &Vec<(String, String)>| {
            let found = prometheus.query(&filled(selector, choice));
            let values =
                found.iter().map(|series| series["metric"][label].as_str().unwrap().to_owned());
            values
                .map(|value| [choice.clone(), vec![(label.to_owned(), value)]].concat())
                .collect::<Vec<_>>()
        };
        choices = choices.iter().flat_map(extended).collect();
    }
    let targets = panels(&board).into_iter().flat_map(|panel| panel["targets"].as_array().unwrap());
    let expressions = targets.map(|target| target["expr"].as_str().unwrap());
    expressions
        .map(|text| (text.to_owned(), choices.iter().map(|choice| filled(text, choice)).collect()))
        .collect()
}

/// The generator copies the metrics of a kind from its declarations, and types the rest. Of the
/// first, the demo has only those of its own assets and sensors.
#[test]
fn every_panel_has_data_from_a_prometheus_that_scrapes_the_demo() {
    let (folder, port) = (Folder::new(), free_port());
    let demo = Daemon::from_command(
        &mut folder.command(BINARY, &["demo", "--listen", &address(port)]),
        port,
    );
    let scrape = demo.get("/metrics");
    let prometheus = Metrics::prometheus(&[port], free_port());
    eventually("a scrape", || prometheus.query("substation_build_info").pop());

    let declared = folder.run(&["manual", "declarations"]).success();
    let is_beyond_the_demo = |query: &str| {
        let metric = query.split('{').next().unwrap();
        declared.contains(&format!("\"{metric}\"")) && !scrape.contains(&format!("\n{metric}{{"))
    };
    // Dashboards share the queries for conditions and work, which not every kind of asset has at once.
    let mut empty = BTreeMap::<String, BTreeSet<String>>::new();
    for (query, forms) in boards().iter().flat_map(|name| queries(name, &prometheus)) {
        empty.entry(query).or_default().extend(forms);
    }
    empty.retain(|query, _| !is_beyond_the_demo(query));
    assert!(empty.len() > 60, "only {} queries are tried", empty.len());
    let rules = shipped("deploy/prometheus/rules.yml", &[]);
    let records = rules.lines().filter_map(|line| line.trim().strip_prefix("- record: "));
    empty.extend(records.map(|record| (record.to_owned(), [record.to_owned()].into())));

    let start = std::time::Instant::now();
    while !empty.is_empty() {
        assert!(start.elapsed().as_secs() < 120, "no data for {:#?}", empty.keys());
        std::thread::sleep(std::time::Duration::from_secs(1));
        empty.retain(|_, forms| forms.iter().all(|form| prometheus.query(form).is_empty()));
    }
}

#[test]
fn a_station_that_is_down_does_not_look_healthy() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let port = folder.site(&format!(
        "[transformer.T1]\ncooling = 'ONAN'\n[[mqtt]]\nname = 'yard'\nurl = '{}'\n\
         points = [{{ signal = 'T1.alarm_buchholz', topic = 'buchholz' }}]",
        broker.url()
    ));
    let mut daemon = Daemon::start(&folder, port);
    daemon.until("the broker to be connected", |assessment| assessment["sources"][0]["up"] == true);
    let prometheus = Metrics::prometheus(&[port], free_port());
    let rows =
        |board, title| prometheus.query(&with_variable(&panel_query(board, title), "site", "test"));
    let figure = |board, title| rows(board, title).pop().map(|row| row["value"][1].clone());
    let becomes = |board, title, value: &str| {
        eventually(&format!("{title} to be {value}"), || {
            figure(board, title).filter(|it| it == value)
        })
    };
    becomes("fleet", "Urgent conditions", "0");
    assert!(rows("station", "Active conditions").is_empty());

    broker.publish("buchholz", "1");
    eventually("the alert", || prometheus.query("ALERTS{alertname='SubstationCondition'}").pop());
    let row = rows("station", "Active conditions").remove(0);
    assert_eq!(row["metric"]["kind"], "transformer");
    assert_eq!(figure("fleet", "Warnings").unwrap(), "0");

    daemon.process.stop(Signal::KILL);
    becomes("fleet", "Stations silent", "1");
    becomes("station", "Reporting", "0");
    for board in ["fleet", "station"] {
        assert_eq!(figure(board, "Urgent conditions").unwrap(), "1");
        assert_eq!(figure(board, "Warnings"), None);
        let listed = rows(board, "Active conditions");
        let severities: BTreeSet<_> =
            listed.iter().map(|row| row["metric"]["severity"].as_str().unwrap()).collect();
        assert_eq!(severities, ["unknown", "urgent"].into());
    }
}
