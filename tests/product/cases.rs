//! The validation cases in `tests/cases`. Each folder's `case.json` names its source.

use std::process::Command;

use serde_json::Value;

use crate::support::{BINARY, Outcome, repository};

fn holds(got: &Value, want: &Value) -> bool {
    if let Some(exactly) = want.get("equals") {
        return got == exactly;
    }
    if let Some(conditions) = got.as_array() {
        let any = |field, value: &Value| conditions.iter().any(|found| found[field] == *value);
        if let Some(allowed) = want["worst"].as_array() {
            let severities = ["urgent", "warning", "notice"].map(Value::from);
            let worst = severities.into_iter().find(|severity| any("severity", severity));
            return allowed.contains(&worst.unwrap_or("none".into()));
        }
        return want
            .get("has")
            .map_or_else(|| !any("name", &want["lacks"]), |name| any("name", name));
    }
    let Some(got) = got.as_f64() else { return false };
    let number = |value: &Value| value.as_f64().unwrap_or(0.0);
    if let Some(range) = want.get("between") {
        return (number(&range[0])..=number(&range[1])).contains(&got);
    }
    let value = want["value"].as_f64().unwrap();
    (got - value).abs() <= number(&want["abs"]) + number(&want["rel"]) * value.abs()
}

fn run_case(name: &str) {
    let folder = repository("tests/cases").join(name.replace('_', "-"));
    let case: Value =
        serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
    let checks = case["checks"].as_array().unwrap();
    assert!(!checks.is_empty());
    for check in checks {
        let args: Vec<String> = serde_json::from_value(check["args"].clone()).unwrap();
        let outcome = Outcome::of(Command::new(BINARY).args(&args).current_dir(&folder));
        let refusal = check["or_refuses"].as_str();
        if outcome.code == Some(1) && refusal.is_some_and(|text| outcome.stderr.contains(text)) {
            continue;
        }
        let document = outcome.json();
        for (path, want) in check["expect"].as_object().unwrap() {
            let got =
                document.pointer(&format!("/{}", path.replace('.', "/"))).unwrap_or(&Value::Null);
            assert!(holds(got, want), "{}: {path} is {got}, expected {want}", args.join(" "));
        }
    }
}

macro_rules! cases {
    ($($name:ident),*) => {
        $(#[test] fn $name() { run_case(stringify!($name)); })*

        #[test]
        fn every_folder_is_run() {
            let folders = std::fs::read_dir(repository("tests/cases")).unwrap().count();
            assert_eq!(folders, [$(stringify!($name)),*].len());
        }
    };
}

cases!(
    cable_20kv,
    cable_tb880,
    csv_as_saved,
    dga,
    equipment,
    forecast,
    gas_in_service,
    line_red_book,
    line_strength,
    maintenance,
    protection,
    risk_follows_evidence,
    station_surge,
    storm,
    tower_stroke,
    transformer_online,
    transformer_sparse
);
