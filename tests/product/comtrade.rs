//! Fault records, from their files to a breaker's wear and a transformer's duty.

use serde_json::Value;
use testing::assert_within_share;

use crate::support::{Daemon, Folder};

const SITE: &str = "timezone = 'Europe/Oslo'
[breaker.CB1]
permitted_openings = [[1.2, 10000], [8, 150], [20, 12]]
[transformer.T1]
cooling = 'ONAF'
rated_current_a = 1000
[fault_records]
folder = 'records'
bays = [{ asset = 'CB1', device = 'feeder' }, { asset = 'T1', device = 'feeder' }]";

/// A simulated fault of 8 kA on phase A for 0.2 s, after which all three poles open.
fn record() -> String {
    let channel = |phase: usize| format!("{},I{phase},,,A,1,0,0,-32767,32767,1,1,P\n", phase + 1);
    let time = "01/07/2026,12:00:00.000000\n";
    let row = |index: u32| {
        let seconds = f64::from(index) / 2000.0;
        let currents = [0.0, 1.0, 2.0].map(|phase| {
            let rms = match index {
                200..600 if phase == 0.0 => 8000.0,
                ..600 => 400.0,
                _ => 0.0,
            };
            let angle = std::f64::consts::TAU * (50.0 * seconds - phase / 3.0);
            format!("{:.0}", rms * std::f64::consts::SQRT_2 * angle.sin())
        });
        format!("{},{},{}\n", index + 1, index * 500, currents.join(","))
    };
    format!(
        "--- file type: CFG ---\nnorth,Feeder 1,1999\n3,3A,0D\n{}50\n1\n2000,1000\n{time}{time}ASCII\n1\n\
         --- file type: DAT ASCII ---\n{}",
        String::from_iter((0..3).map(channel)),
        String::from_iter((0..1000).map(row)),
    )
}

/// With 10 % impedance, the windings take 10² × 2 s, and the fault is 8² × 0.2 s.
fn assert_counted_once(assessment: &Value) {
    let wear = &assessment["assets"]["CB1"]["contact_wear_ratio"];
    assert_within_share(wear["a"].as_f64().unwrap(), 1.0 / 150.0, 0.01);
    assert_within_share(wear["b"].as_f64().unwrap(), 1e-4, 1e-9);
    assert_within_share(
        assessment["assets"]["T1"]["through_fault_duty_ratio"].as_f64().unwrap(),
        0.064,
        0.02,
    );
}

#[test]
fn a_record_counts_once_however_often_it_is_imported_and_a_cut_one_not_at_all() {
    let folder = Folder::new();
    folder.site(SITE);
    folder.write("cut.cff", &record()[..9000]);
    assert!(
        folder.run(&["comtrade", "import", "site.toml", "cut.cff"]).stderr.contains("cut short")
    );
    folder.write("fault.cff", record());
    for expected in ["new", "repeat"] {
        let result = folder.run(&["comtrade", "import", "site.toml", "fault.cff", "--json"]).json();
        assert_eq!(result["events"][0]["result"], expected);
        let time = result["events"][0]["event"]["time"].as_str().unwrap();
        assert!(time.starts_with("2026-07-01T10:00:00"), "{time}");
        assert_counted_once(&folder.run(&["status", "site.toml", "--json"]).json());
    }
}

#[test]
fn a_watched_folder_is_read_past_a_broken_record_and_a_copy_adds_nothing() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("records")).unwrap();
    let daemon = Daemon::start(&folder, folder.site(SITE));
    folder.write("records/a.cff", record());
    folder.write("records/b.CFF", record());
    folder.write("records/broken.cff", "nothing");
    daemon.until("the records", |seen| {
        seen["assets"]["T1"]["through_faults"] == 1.0 && daemon.process.log().contains("broken.cff")
    });
    assert_counted_once(&daemon.assessment());
}

#[test]
fn a_top_up_needs_its_mass_and_a_breaker_and_is_in_the_report() {
    let folder = Folder::new();
    folder.site(SITE);
    let top_up = |flags: &[&str]| folder.run(&[&["event", "record", "site.toml"], flags].concat());
    assert!(top_up(&["CB1", "gas_top_up"]).stderr.contains("gas_kg"));
    assert!(top_up(&["T1", "gas_top_up", "--gas-kg=2"]).stderr.contains("a breaker's"));
    assert!(top_up(&["CB1", "gas_top_up", "--gas-kg=2"]).success().contains("2 kg"));
    let month = chrono::Utc::now().format("%Y-%m").to_string();
    folder.run(&["report", "site.toml", "--month", &month, "--output", "report.html"]).success();
    let report = std::fs::read_to_string(folder.path("report.html")).unwrap();
    let totals = report.split_once("Totals of").unwrap().1.replace(char::is_whitespace, "");
    assert!(totals.contains(">2kg<") && totals.contains(">48600kg<"), "{totals}");
}

#[test]
fn each_channel_is_shown_with_its_own_highest_current() {
    let folder = Folder::new();
    folder.write("fault.cff", record());
    let shown = folder.run(&["comtrade", "show", "fault.cff", "--json"]).json();
    for (index, rms) in [8000.0, 400.0, 400.0].into_iter().enumerate() {
        let channel = &shown["channels"][index];
        assert_eq!(channel["name"], format!("I{index}"));
        assert_within_share(channel["highest_rms"].as_f64().unwrap(), rms, 0.01);
    }
}
