//! `report`, on a month whose figures can be worked out by hand.

use serde_json::Value;

use crate::support::{Daemon, Folder};

const NOTE: &str = "<script>new gasket</script>";

/// At a hot spot of 98 °C kraft paper uses a day of life each day. June has readings for 27 of
/// its 30 days, and the last one before the gap holds for an hour.
fn site_with_june() -> (Folder, u16) {
    let folder = Folder::new();
    let port = folder.site("[transformer.T1]\ncooling = 'ONAN'\npaper = 'kraft'");
    let start: chrono::DateTime<chrono::Utc> = "2024-05-25T00:00:00Z".parse().unwrap();
    let half_hours = (0..45 * 48).filter(|count| !(17 * 48 + 1..20 * 48).contains(count));
    let times = half_hours.map(|count| start + chrono::TimeDelta::minutes(30 * count));
    let rows: String = times.map(|time| format!("{},98,0.8\n", time.to_rfc3339())).collect();
    folder.write("past.csv", format!("time,T1.hot_spot,T1.load\n{rows}"));
    folder.run(&["replay", "site.toml", "past.csv", "--seed-store"]).success();
    for (day, note) in [("2024-06-20", NOTE), ("2024-07-02", "in July")] {
        let record =
            ["event", "record", "site.toml", "T1", "inspection", "--at", day, "--note", note];
        folder.run(&record).success();
    }
    (folder, port)
}

fn check_june(report: &Value) {
    let (asset, hour, day) = (&report["equipment"][0], 3600.0, 86_400.0);
    // The stored means of 3 hours blur each end of the month by up to their length.
    testing::assert_near(asset["blind_seconds"].as_f64().unwrap(), 3.0 * day - hour, 60.0);
    assert_eq!(asset["counted"][0]["output"], "loss_of_life_seconds");
    testing::assert_near(
        asset["counted"][0]["added"].as_f64().unwrap(),
        27.0 * day + hour,
        3.0 * hour,
    );
    assert_eq!(asset["recorded_seconds"], 30.0 * day);
    let [done] = report["work_done"].as_array().unwrap().as_slice() else { panic!("{report}") };
    assert_eq!(done["note"], NOTE);
}

#[test]
fn a_month_has_the_same_figures_with_and_without_the_daemon() {
    let (folder, port) = site_with_june();
    let june = ["report", "site.toml", "--month", "2024-06", "--json"];
    check_june(&folder.run(&june).json());

    assert!(folder.run(&june[..4]).success().contains("report-2024-06.html"));
    let file = std::fs::read_to_string(folder.path("report-2024-06.html")).unwrap();
    assert!(file.contains("June 2024") && file.contains("&lt;script&gt;new gasket"));
    assert!(file.contains("<td>Paper life used (recorded part only)</td>"));
    for outside in ["<script", "href=", "src=", "url(", "in July"] {
        assert!(!file.contains(outside), "{outside}");
    }

    let daemon = Daemon::start(&folder, port);
    check_june(&folder.run(&june).json());
    check_june(&serde_json::from_str(&daemon.get("/api/v1/report?month=2024-06")).unwrap());
    assert!(daemon.get("/report?month=2024-06").contains("Blind time"));
    assert!(daemon.get("/api/v1/report.html?month=2023-01").contains("is no all-clear"));
}

#[test]
fn a_wrong_month_or_file_name_is_refused_with_the_remedy() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = 'ONAN'");
    let cases = [
        ("--month=11/2026", "write it like 2026-11"),
        ("--month=9999-01", "has not begun"),
        ("--output=site.toml", "ends in .html"),
    ];
    for (flag, remedy) in cases {
        let outcome = folder.run(&["report", "site.toml", flag]);
        assert!(outcome.code != Some(0) && outcome.stderr.contains(remedy), "{}", outcome.stderr);
    }
}
