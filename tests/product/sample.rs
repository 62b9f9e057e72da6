//! A laboratory's reports, by the command, the API and `replay`, beside a monitor of two gases.

use serde_json::{Value, json};

use crate::support::{Daemon, Folder, Signal, free_port, http};

const TOKEN: &str = "the-token-of-a-writer";
const IMPORT: &[&str] = &["sample", "import", "site.toml", "report.csv", "--asset", "T1", "--json"];

/// The monitor's readings of the last ten days are stored, and the report is three days old.
fn site() -> (Folder, u16) {
    let (folder, port, now) = (Folder::new(), free_port(), chrono::Utc::now());
    folder.write("token", TOKEN);
    let server = format!("[server]\nlisten = '127.0.0.1:{port}'\nwrite_token_file = 'token'");
    folder.write(
        "site.toml",
        format!("{server}\n[site]\nname = 's'\n[transformer.T1]\ncooling = 'ONAF'"),
    );
    let ago = |hours| now - chrono::TimeDelta::hours(hours);
    let row = |step: i64| format!("{},{},0\n", ago(4 * step).to_rfc3339(), 12 + step % 3);
    folder.write(
        "monitor.csv",
        format!("time,T1.h2,T1.c2h2\n{}", String::from_iter((0..60).rev().map(row))),
    );
    let titles = "Sample date,Hydrogen,CH4,C2H6,C2H4,C2H2,2-FAL (ppb)";
    folder
        .write("report.csv", format!("{titles}\n{},310,90,15,120,85,300\n", ago(72).format("%F")));
    folder.run(&["replay", "site.toml", "monitor.csv", "--seed-store"]).success();
    (folder, port)
}

fn stored(folder: &Folder) -> Value {
    folder.run(&["status", "site.toml", "--json"]).json()
}

fn conditions(assessment: &Value) -> Vec<String> {
    let active = assessment["assets"]["T1"]["conditions"].as_array().unwrap().iter();
    active.map(|it| format!("{}:{}", it["name"], it["severity"]).replace('"', "")).collect()
}

#[track_caller]
fn assert_urgent_arcing(assessment: &Value) {
    assert_eq!(conditions(assessment), ["dissolved_gas:urgent", "gas_sources_disagree:notice"]);
    assert_eq!(assessment["assets"]["T1"]["dga_fault"], "D2");
}

fn post(daemon: &Daemon, route: &str, body: &[u8]) -> (u16, Value) {
    let request = http().post(daemon.url(route)).header("Authorization", format!("Bearer {TOKEN}"));
    let mut response = request.send(body).unwrap();
    let answer = serde_json::from_str(&response.body_mut().read_to_string().unwrap()).unwrap();
    (response.status().as_u16(), answer)
}

#[test]
fn a_report_ends_in_urgent_arcing_survives_a_kill_counts_once_and_can_be_withdrawn() {
    let (folder, port) = site();
    let mut daemon = Daemon::start(&folder, port);
    let sample = folder.run(IMPORT).json()["samples"][0].take();
    assert_eq!([&sample["result"], &sample["results"]["furfural"]], [&json!("new"), &json!(0.3)]);
    assert_urgent_arcing(&daemon.assessment());
    daemon.process.stop(Signal::KILL);

    assert_urgent_arcing(&stored(&folder));
    assert_eq!(folder.run(IMPORT).json()["samples"][0]["result"], "repeat");
    let mut daemon = Daemon::start(&folder, port);
    assert_urgent_arcing(&daemon.assessment());
    let id = sample["id"].as_str().unwrap();
    folder.run(&["sample", "withdraw", "site.toml", id]).success();
    daemon.process.stop(Signal::KILL);

    assert_eq!(folder.run(IMPORT).json()["samples"][0]["result"], "withdrawn");
    assert_eq!(conditions(&stored(&folder)), [""; 0]);
    assert!(folder.run(&["sample", "list", "site.toml"]).success().contains("withdrawn"));
    folder.run(&["sample", "withdraw", "site.toml", id, "--undo"]).success();
    assert_urgent_arcing(&stored(&folder));
}

#[test]
fn seeding_a_store_with_an_old_report_follows_the_same_rule() {
    let (folder, _) = site();
    let seed = ["replay", "site.toml", "report.csv", "--asset", "T1", "--seed-store", "--json"];
    for accepted in [6, 0] {
        assert_eq!(folder.run(&seed).json()["replay"]["accepted"], accepted);
        assert_urgent_arcing(&stored(&folder));
    }
    assert_eq!(folder.run(IMPORT).json()["samples"][0]["result"], "repeat");
}

#[test]
fn the_api_takes_a_file_or_one_sample_and_refuses_a_bad_report_whole() {
    let (folder, port) = site();
    let daemon = Daemon::start(&folder, port);
    let upload = |text: &str| post(&daemon, "/api/v1/samples/import?asset=t1", text.as_bytes());
    for (rows, remedy) in [
        ("2025-03-20,30,1\n2025-04-20,30,much", "line 3"),
        ("2025-03-20,30,1\n2025-03-20,31,1", "its time of day"),
        ("2025-03-20,30,1\n2025-04-20,-70,1", "h2 cannot be -70 ppm"),
        ("2099-03-20,30,1", "in the future"),
    ] {
        let (status, answer) = upload(&format!("Date,H2,C2H2\n{rows}\n"));
        assert!(status == 400 && answer["error"].as_str().unwrap().contains(remedy), "{answer}");
    }
    assert_eq!(daemon.get("/api/v1/samples").trim(), r#"{"samples":[]}"#);

    let report = std::fs::read_to_string(folder.path("report.csv")).unwrap();
    assert_eq!([upload(&report).0, upload(&report).0], [201, 200]);
    assert_urgent_arcing(&daemon.assessment());
    let sample = json!({ "asset": "T1", "time": "2020-01-01", "results": { "furfural": 0.2 } });
    let (status, answer) = post(&daemon, "/api/v1/samples", sample.to_string().as_bytes());
    assert_eq!((status, &answer["samples"][0]["id"]), (201, &json!("T1-20200101T0000Z")));
    assert_eq!(post(&daemon, "/api/v1/samples/none/restore", b"").0, 404);
    assert!(daemon.get("/asset?name=T1").contains("C2H2 85"));
}

#[test]
fn a_tap_changers_rows_go_to_it_and_not_to_the_main_tank() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = 'ONAF'\n[tap_changer.TC1]\ntransformer = 'T1'");
    let day = chrono::Utc::now().format("%F");
    let rows = format!("T1,{day},Main tank,12,6,4,2,0\nT1,{day},LTC,900,100,20,150,750");
    folder.write("report.csv", format!("Asset,Date,Compartment,H2,CH4,C2H6,C2H4,C2H2\n{rows}\n"));
    folder.run(&["sample", "import", "site.toml", "report.csv"]).success();
    let assets = stored(&folder)["assets"].take();
    assert_eq!([&assets["T1"]["dga_fault"], &assets["TC1"]["dga_triangle2_fault"]], ["none", "N"]);
}
