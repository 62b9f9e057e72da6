//! `fleet`, on saved stations and on gateways that come and go.

use serde_json::{Value, json};

use crate::support::{BINARY, Daemon, Folder, Process, Signal, free_port, get, repository};

/// The gassing transformer of the demo, as release 0.1.0 gave it, under another name and of today.
fn released(site: &str, change: impl FnOnce(&mut Value)) -> String {
    let text = std::fs::read_to_string(repository("tests/fixtures/fleet/release-0.1.0.json"));
    let mut station: Value = serde_json::from_str(&text.unwrap()).unwrap();
    station["site"] = json!(site);
    station["time"] = json!(chrono::Utc::now().to_rfc3339());
    change(&mut station);
    station.to_string()
}

fn column(fleet: &Value, list: &str, field: &str) -> Value {
    fleet[list].as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn saved_stations_are_ranked_by_state_and_then_by_loss_and_share_a_plan() {
    let folder = Folder::new();
    let sound = |it: &mut Value| it["assets"]["T2"]["conditions"] = json!([]);
    folder.write("1.json", released("sound", sound));
    folder.write("2.json", released("gassing", |_| {}));
    folder.write(
        "3.json",
        released("dear", |it| it["assets"]["T2"]["risk_cost_per_year"] = json!(1e6)),
    );
    folder.write("4.json", released("old", |it| it["time"] = json!("2024-01-01T00:00:00Z")));
    let urgent = |it: &mut Value| it["assets"]["T2"]["conditions"][0]["severity"] = json!("urgent");
    folder.write("5.json", released("arcing", urgent));
    let cut_off = |it: &mut Value| {
        sound(it);
        it["sources"][0]["up"] = json!(false);
    };
    folder.write("6.json", released("cut off", cut_off));
    folder.write("7.json", "{\"half\": ");

    let fleet = folder.run(&["fleet", ".", "--json"]).json();
    assert_eq!(
        column(&fleet, "stations", "site"),
        json!(["arcing", "old", null, "dear", "gassing", "cut off", "sound"])
    );
    assert_eq!(
        column(&fleet, "stations", "state"),
        json!(["urgent", "unknown", "unknown", "warning", "warning", "blind", "normal"])
    );
    assert_eq!(fleet["stations"][1]["last_known_state"], "warning");
    assert_eq!([&fleet["alarms"][0]["site"], &fleet["assets"][0]["site"]], ["arcing"; 2]);
    let planned = column(&fleet["plan"], "jobs", "site");
    assert!(
        ["arcing", "gassing"].iter().all(|site| planned.as_array().unwrap().contains(&json!(site)))
    );
    assert!(fleet["plan"]["unmet"].to_string().contains("7.json is not in the plan"));
    assert!(folder.run(&["fleet", "."]).success().contains("unknown, was warning"));
}

#[test]
fn a_gateway_that_stops_answering_is_unknown_with_its_age() {
    let folder = Folder::new();
    let port = folder.site("[transformer.'<b>T1']\ncooling = 'ONAN'");
    let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    folder.write("site.toml", site.replace("[server]", "[server]\nread_token_file = 'its token'"));
    folder.write("its token", "the-token-of-a-reader");
    let mut daemon = Daemon::start(&folder, port);
    folder.write("list", format!("\u{feff}# North\r\n\r\n{}  its token\r\n", daemon.url("/")));
    let args = ["fleet", "--list", "list", "--cache", "cache"];
    let station = || folder.run(&[&args[..], &["--json"]].concat()).json()["stations"][0].take();
    assert_eq!([&station()["site"], &station()["state"]], ["test", "no_sensors"]);

    let listen = free_port();
    let serve = ["--every", "1s", "--serve", &format!("127.0.0.1:{listen}")];
    let _fleet =
        Process::serving(&mut folder.command(BINARY, &[&args[..], &serve].concat()), listen);
    let page = || get(&format!("http://127.0.0.1:{listen}/"));
    assert!(page().unwrap().contains("<bdi>&lt;b&gt;T1</bdi>"));

    daemon.process.stop(Signal::KILL);
    crate::support::eventually("the page to say so", || {
        page().filter(|it| it.contains("Unknown, was"))
    });
    let silent = station();
    assert_eq!([&silent["site"], &silent["state"]], ["test", "unknown"]);
    assert!(silent["age_seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_mistyped_gateway_is_refused_with_the_remedy() {
    let cases = [
        ("north:9464", "starts with http://"),
        ("http://a:b@127.0.0.1:9", "token in a file"),
        (".", "no gateway"),
    ];
    for (gateway, remedy) in cases {
        let outcome = Folder::new().run(&["fleet", gateway]);
        assert!(outcome.code == Some(1) && outcome.stderr.contains(remedy), "{}", outcome.stderr);
    }
}
