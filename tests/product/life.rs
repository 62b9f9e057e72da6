//! `event` and `study maintenance`, as a user runs them.

use serde_json::Value;

use crate::support::{Daemon, Folder, Signal, repository};

const ASSETS: &str =
    "timezone = \"Europe/Oslo\"\n[transformer.T1]\ncooling = \"ONAF\"\ncommissioned = 1990-01-01\n";

fn health(folder: &Folder) -> f64 {
    let status = folder.run(&["status", "site.toml", "--json"]).json();
    status["assets"]["T1"]["health_index_ratio"].as_f64().unwrap()
}

fn event(folder: &Folder, action: &str, args: &[&str]) -> Value {
    folder.run(&[&["event", action, "site.toml", "--json"], args].concat()).json()
}

fn refusal(folder: &Folder, action: &str, args: &[&str]) -> String {
    let outcome = folder.run(&[&["event", action, "site.toml"], args].concat());
    assert_eq!(outcome.code, Some(1), "{}", outcome.stdout);
    outcome.stderr
}

#[test]
fn an_event_applies_once_with_or_without_the_daemon_and_can_be_withdrawn() {
    let folder = Folder::new();
    let port = folder.site(ASSETS);
    let before = health(&folder);
    let finding = ["t1", "inspection", "--stage", "3", "--at", "2025-07-01"];
    let first = event(&folder, "record", &finding);
    assert_eq!(
        (&first["result"], &first["event"]["time"]),
        (&"new".into(), &"2025-06-30T22:00:00Z".into())
    );
    let worn = health(&folder);
    assert!(worn < 0.2 && before > 0.4, "{before} {worn}");

    let mut daemon = Daemon::start(&folder, port);
    assert_eq!(event(&folder, "record", &finding)["result"], "repeat");
    assert_eq!(event(&folder, "record", &["T1", "washing"])["result"], "new");
    assert_eq!(event(&folder, "record", &["T1", "washing"])["result"], "repeat");
    event(&folder, "withdraw", &[first["event"]["id"].as_str().unwrap()]);
    daemon.process.stop(Signal::KILL);

    assert!((health(&folder) - before).abs() < 1e-4);
    assert_eq!(event(&folder, "list", &[])["events"].as_array().unwrap().len(), 2);
    assert!(refusal(&folder, "record", &finding).contains("has been withdrawn"));
    assert!(
        refusal(&folder, "record", &["T1", "washing", "--at", "2999-01-01"])
            .contains("in the future")
    );
    assert!(refusal(&folder, "record", &["T2", "washing"]).contains("did you mean `T1`?"));
}

#[test]
fn past_work_is_imported_whole_or_not_at_all() {
    let folder = Folder::new();
    folder.site(ASSETS);
    let good = "Work orders\r\n\r\nDate;Asset;Work;Stage;Mode;Note\r\n\
        24.06.2019;T1;Inspection;3;;\"gassing; see report\"\r\n\
        01.09.2019;T1;Major work;;;\r\n\
        02.02.2021;t1;fault;;fan_trip;\r\n";
    folder
        .write("bad.csv", format!("{good}03.02.2021;T1;inspection;7;;\r\nsoon;T1;washing;;;\r\n"));
    let complaint = refusal(&folder, "import", &["bad.csv"]);
    assert!(
        complaint.contains("line 7: T1 has no stage 7") && complaint.contains("line 8"),
        "{complaint}"
    );
    assert_eq!(event(&folder, "list", &[])["events"], serde_json::json!([]));

    folder.write("good.csv", good);
    assert_eq!(event(&folder, "import", &["good.csv"])["recorded"], 3);
    let again = event(&folder, "import", &["good.csv"]);
    assert_eq!((&again["recorded"], &again["repeats"]), (&0.into(), &3.into()));
    assert_eq!(
        event(&folder, "record", &["T1", "major_work", "--at", "2019-09-01"])["result"],
        "repeat"
    );
    assert!(health(&folder) > 0.8);
}

/// The policies of the validation case, with fault modes in place of the stated call rate.
fn study_with_modes(
    policy: &str,
    stated_calls: &str,
    [seen, unseen, other_calls]: [f64; 3],
) -> Value {
    let site = std::fs::read_to_string(repository("tests/cases/maintenance/site.toml")).unwrap();
    let modes = format!(
        "fault_mode.seen = {{ level = \"trip\", rate_per_year = {seen}, sensors = [\"acoustic\"] }}\n\
         fault_mode.unseen = {{ level = \"trip\", rate_per_year = {unseen} }}\n\
         fault_mode.others = {{ level = \"emergency\", rate_per_year = {other_calls} }}"
    );
    let folder = Folder::new();
    folder.write(
        "site.toml",
        site.replace(&format!("sensor_calls_per_year = {stated_calls}"), &modes),
    );
    let study = folder
        .run(&[
            "study",
            "maintenance",
            "site.toml",
            "--policy",
            policy,
            "--json",
            "--plot",
            "cost.svg",
        ])
        .json();
    assert!(std::fs::read_to_string(folder.path("cost.svg")).unwrap().contains("without sensors"));
    study
}

#[test]
fn the_study_reproduces_the_papers_rates_and_the_worth_of_its_sensors() {
    let high = study_with_modes("ippm400", "0.4798", [0.23, 0.08, 0.25]);
    let low = study_with_modes("ippm132", "0.3121", [60.0, 50.0, 196.0].map(|count| count / 820.0));
    for (study, pointer, printed, tolerance) in [
        (&high, "/trips_per_year", 0.0802, 5e-5),
        (&high, "/sensor_calls_per_year", 0.4798, 5e-5),
        (&low, "/trips_per_year", 0.0610, 5e-5),
        (&low, "/sensor_calls_per_year", 0.3121, 5e-5),
        (&high, "/sensors/without_sensors/mttf_years", 29.6, 0.05),
        (&high, "/sensors/sensors_alone/mttf_years", 45.1, 0.05),
        (&high, "/sensors/with_workmanship/mttf_years", 58.0, 0.05),
        // From the paper's own frequencies; its cost table swaps two of them.
        (&high, "/sensors/break_even_cost_per_year", 81_000.0, 500.0),
    ] {
        let value = study.pointer(pointer).and_then(Value::as_f64).unwrap();
        assert!((value - printed).abs() <= tolerance, "{pointer} is {value}, not {printed}");
    }
}

#[test]
fn a_figure_that_is_cut_off_or_partial_says_so() {
    let folder = Folder::new();
    folder.site(
        "[transformer.T1]\ncooling = 'ONAF'\npast_ageing_years = 0\nageing.typical_rate = 0.01",
    );
    let text = folder.run(&["status", "site.toml", "--asset", "T1"]).stdout;
    let line = |title| text.lines().find(|line| line.contains(title)).unwrap_or_default();
    assert!(line("90: ").contains("90: more than 60 years"), "{text}");
    assert!(line("10: ").contains(" years") && !line("10: ").contains("10: more"), "{text}");
    assert!(line("Paper life left").contains("more than 100 years"), "{text}");
    assert!(line("Paper life used").contains("(recorded part only)"), "{text}");
}
