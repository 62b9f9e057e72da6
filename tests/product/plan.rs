//! `plan`, for one site and for several gateways.

use serde_json::Value;

use crate::support::{Daemon, Folder};

/// A site whose T1 has been found worn out.
fn worn_site(name: &str) -> (Folder, u16) {
    let folder = Folder::new();
    let port = folder.site(
        "[transformer.T1]\ncooling = \"ONAF\"\ncommissioned = 1980-01-01\ncost.failure = 3e7\n",
    );
    let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    folder.write("site.toml", site.replace("\"test\"", &format!("{name:?}")));
    folder.run(&["event", "record", "site.toml", "T1", "inspection", "--stage", "3"]).success();
    (folder, port)
}

fn overhauls(plan: &Value) -> Vec<&Value> {
    plan["jobs"].as_array().unwrap().iter().filter(|job| job["work"] == "major_work").collect()
}

#[test]
fn every_form_of_the_plan_has_the_same_job() {
    let (folder, _) = worn_site("north");
    let plan = folder.run(&["plan", "site.toml", "--json"]).json();
    let id = overhauls(&plan)[0]["id"].as_str().unwrap();
    for form in ["table", "json", "csv", "ics"] {
        assert!(
            folder.run(&["plan", "site.toml", "--format", form]).success().contains(id),
            "{form}"
        );
    }
}

#[test]
fn several_gateways_share_one_crew() {
    let ((north, port), (south, _)) = (worn_site("north"), worn_site("south"));
    let daemon = Daemon::start(&north, port);
    let office = Folder::new();
    office.write("south.json", south.run(&["status", "site.toml", "--json"]).success());
    let url = daemon.url("");
    let plan = |rules: &str, more: &[&str]| {
        office.write("crew.toml", format!("[site]\nname = \"office\"\n[plan]\n{rules}"));
        office.run(
            &[&["plan", "crew.toml", "--json", "--gateway", &url, "--gateway", "south.json"], more]
                .concat(),
        )
    };
    let overlap = |plan: &Value| {
        let [first, second] = overhauls(plan)[..] else { panic!("{plan:#}") };
        assert_ne!(first["site"], second["site"]);
        second["start"].as_str() < first["end"].as_str()
    };
    let shared = plan("crews = 1", &[]).json();
    assert!(!overlap(&shared));
    assert!(overlap(&plan("crews = 2", &[]).json()));
    assert!(!overlap(
        &plan("crews = 2\nnever_together = [[\"north/T1\", \"south/T1\"]]", &[]).json()
    ));
    let mistyped = plan("never_together = [[\"north/T1\", \"suoth/T1\"]]", &[]).json();
    assert!(mistyped["unmet"][0].as_str().unwrap().contains("suoth/T1"));

    office.write("last.json", shared.to_string());
    let again = plan("crews = 1", &["--previous", "last.json"]).json();
    assert_eq!(overhauls(&again)[0]["listed"], overhauls(&shared)[0]["listed"]);
    assert!(plan("", &["--gateway", "south.json"]).stderr.contains("has been given already"));
    assert!(plan("", &["--gateway", "last.json"]).stderr.contains("it is no assessment"));
}

#[test]
fn a_job_is_put_off_at_a_price_survives_a_kill_and_is_then_done_once() {
    let (folder, port) = worn_site("north");
    let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    folder.write("site.toml", site.replace("[site]", "[site]\ncurrency = \"EUR\""));
    let mut daemon = Daemon::start(&folder, port);
    let overhaul = || overhauls(&folder.run(&["plan", "site.toml", "--json"]).json())[0].clone();
    let before = overhaul();
    let id = before["id"].as_str().unwrap();
    let start: chrono::NaiveDate = before["start"].as_str().unwrap()[..10].parse().unwrap();
    let job =
        |action, more: &[&str]| folder.run(&[&["job", action, "site.toml", id], more].concat());
    let later = (start + chrono::Days::new(28)).to_string();
    assert!(job("put-off", &["2020-01-01", "--reason", "x"]).stderr.contains("outside the plan"));
    assert!(job("put-off", &[&later, "--reason", "no crane"]).success().contains(" EUR against"));

    daemon.process.stop(rustix::process::Signal::KILL);
    let moved = overhaul();
    assert!(
        moved["start"].as_str().unwrap().starts_with(&later)
            && moved["moved"]["reason"] == "no crane"
    );
    let weeks = moved["moved"]["cost"].as_f64().unwrap()
        / moved["cost_of_delay_per_week"].as_f64().unwrap();
    assert!((weeks - 4.0).abs() < 0.02, "{moved:#}");

    // A pin overrides the lead time.
    let sooner = (start - chrono::Days::new(30)).to_string();
    assert!(job("pin", &[&sooner]).success().contains(&format!("starts on {sooner}")));
    assert!(job("release", &[]).success().contains(&format!("starts on {start}")));
    let results = [(); 2].map(|()| job("done", &["--json"]).json()["result"].clone());
    assert_eq!(results, ["new", "repeat"]);
    assert!(!folder.run(&["plan", "site.toml"]).success().contains(id));
}
