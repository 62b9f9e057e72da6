//! `replay` as a user runs it.

use std::fmt::Write;

use crate::support::{BINARY, Daemon, Folder, Outcome};

const TRANSFORMER: &str = "[transformer.T1]\ncooling = 'ONAN'\nrated_current_a = 250\n";
const DAY: &str = "time,T1.load,weather.ambient\n2020-01-13 00:00,0.8,20\n2020-01-13 00:50,1.4,20\n2020-01-13 01:30,0.8,20\n";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.site(TRANSFORMER);
    folder.write("day.csv", DAY);
    folder
}

/// Two simulated logs with a repeated time, a gap of 33 days, and a line of the caller's.
fn replay_logs(extra_line: &str, flags: &[&str]) -> Outcome {
    let (mut temperatures, mut currents) = ("Stamp,OTI,ATI\n".to_owned(), "Stamp,IL1\n".to_owned());
    for day in ["2020-01-01", "2020-02-04"] {
        for half_hour in 0..48 {
            let time = format!("{day}T{:02}:{:02}", half_hour / 2, half_hour % 2 * 30);
            writeln!(temperatures, "{time},{},20", 50 + half_hour % 3).unwrap();
            writeln!(currents, "{time},200").unwrap();
        }
    }
    let folder = folder();
    folder.write("temperatures.csv", temperatures + "2020-01-01T08:00,55,20\n" + extra_line);
    folder.write("currents.csv", currents);
    let files = ["replay", "site.toml", "temperatures.csv", "currents.csv"];
    let maps = ["--map=T1.top_oil=OTI", "--map=weather.ambient=ATI", "--map=T1.current_a=IL1"];
    folder.run(&[&files, &maps[..], flags].concat())
}

#[test]
fn repeats_gaps_and_impossible_readings_are_reported_and_use_no_life() {
    let hot = "2020-01-01T12:10,250,\n";
    let result = replay_logs(hot, &["--json"]).json();
    let oil = &result["replay"]["signals"]["T1.top_oil"];
    assert_eq!(
        [&oil["rejected"]["duplicate"], &oil["conflicting_repeats"], &oil["gaps"]],
        [1, 1, 1]
    );
    assert_eq!(oil["longest_gap"]["seconds"], 33.0 * 86_400.0 + 1800.0);
    assert_eq!(oil["impossible"]["greatest"], 250.0);
    let life = |result: &serde_json::Value| {
        result["assets"]["T1"]["loss_of_life_seconds"].as_f64().unwrap()
    };
    assert!((life(&result) / life(&replay_logs("", &["--json"]).json()) - 1.0).abs() < 1e-6);

    let text = replay_logs(hot, &[]).success();
    let loud = [
        "ATTENTION: T1.top_oil: URGENT",
        "250 °C",
        "temperatures.csv line 99",
        "33 days",
        "repeated timestamps: 1",
        "sensor_or_asset",
    ];
    assert!(loud.iter().all(|words| text.contains(words)), "{text}");
}

#[test]
fn the_series_ends_at_the_assessment_and_is_safe_in_a_spreadsheet() {
    let folder = Folder::new();
    folder.site(&TRANSFORMER.replace("T1", "'=T,\"ت'"));
    folder.write("day.csv", DAY.replace("T1.", ""));
    let replay = |flags: &[&str]| {
        folder.run(&[&["replay", "site.toml", "day.csv", "--json"], flags].concat())
    };
    let result = replay(&["--series", "out.csv", "--every", "30m"]).json();
    assert_eq!(result["assets"], replay(&[]).json()["assets"]);

    let mut series = csv::Reader::from_path(folder.path("out.csv")).unwrap();
    let titles = series.headers().unwrap().clone();
    let column = titles.iter().position(|title| title == "'=T,\"ت.hot_spot_celsius").unwrap();
    let rows: Vec<_> = series.records().map(Result::unwrap).collect();
    assert_eq!(
        rows.iter().map(|row| &row[0][11..16]).collect::<Vec<_>>(),
        ["00:00", "00:30", "01:00", "01:30"]
    );
    assert_eq!(
        rows[3][column].parse::<f64>().unwrap(),
        result["assets"]["=T,\"ت"]["hot_spot_celsius"]
    );

    assert!(replay(&["--series", "./day.csv"]).stderr.contains("overwrite"));
}

#[test]
fn a_pipe_is_read_like_a_file() {
    let folder = folder();
    let piped = ["-c", "cat day.csv | \"$0\" replay site.toml - --json", BINARY];
    let result = Outcome::of(&mut folder.command("sh", &piped)).json();
    assert_eq!(
        result["assets"],
        folder.run(&["replay", "site.toml", "day.csv", "--json"]).json()["assets"]
    );
}

#[test]
fn seeding_counts_a_history_once_and_the_daemon_carries_on_from_it() {
    let folder = Folder::new();
    let port = folder.site(TRANSFORMER);
    let seed = |file: &str| {
        folder.write("day.csv", file);
        folder.run(&["replay", "site.toml", "day.csv", "--seed-store", "--json"])
    };
    assert!(seed(&DAY.replace("2020", "2190")).stderr.contains("future"));
    let (first, again) = (seed(DAY).json(), seed(DAY).json());
    assert_eq!([&first["replay"]["accepted"], &again["replay"]["accepted"]], [6, 0]);
    let life = |result: &serde_json::Value| {
        result["assets"]["T1"]["loss_of_life_seconds"].as_f64().unwrap()
    };
    assert_eq!(life(&first), life(&again));
    assert!(life(&Daemon::start(&folder, port).assessment()) >= life(&first));
}

#[test]
fn an_event_file_may_have_unit_and_total_rows_and_its_code_page_is_never_guessed_in_silence() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = 'ONAF'");
    let import = |note: &[u8], flags: &[&str]| {
        let start = b"asset,kind,date,note\n,,yyyy-mm-dd,text\nT1,inspection,2025-03-01,";
        folder.write("work.csv", [start, note, b"\nTotal,1,,\n"].concat());
        folder.run(&[&["event", "import", "site.toml", "work.csv"], flags].concat())
    };
    let russian = b"\xec\xe0\xf1\xeb\xee";
    assert!(import(russian, &[]).stderr.contains("--encoding"));
    let printed = import(russian, &["--encoding=windows-1251"]).success();
    assert!(printed.contains("recorded: 1") && printed.contains("or kind: 2"), "{printed}");
    assert!(folder.run(&["event", "list", "site.toml"]).success().contains("масло"));
    assert!(import(b"\xd6l", &[]).success().contains("read as windows-1252"));
}

#[test]
fn the_systems_zone_rules_are_used_only_when_they_are_newer() {
    let folder = Folder::new();
    folder.site("timezone = 'America/Edmonton'");
    folder.write("air.csv", "time,weather.ambient\n2026-01-13 12:00,-5\n");
    std::fs::create_dir_all(folder.path("zones/America")).unwrap();
    // A TZif file of version 1, with one period that is six hours west all year.
    let counts = [0_u32, 0, 0, 0, 1, 4].map(u32::to_be_bytes).concat();
    let rules =
        [&b"TZif"[..], &[0; 16], &counts, &(-21_600_i32).to_be_bytes(), b"\0\0CST\0"].concat();
    let cases = [("2099a", &rules[..], 18), ("2020a", &rules, 19), ("2099a", b"damaged", 19)];
    for (version, rules, hour) in cases {
        folder.write("zones/tzdata.zi", format!("# version {version}\n"));
        folder.write("zones/America/Edmonton", rules);
        let mut replay =
            folder.command(crate::support::BINARY, &["replay", "site.toml", "air.csv", "--json"]);
        let result = crate::support::Outcome::of(replay.env("TZDIR", folder.path("zones"))).json();
        assert_eq!(result["replay"]["end"], format!("2026-01-13T{hour}:00:00Z"));
    }
}
