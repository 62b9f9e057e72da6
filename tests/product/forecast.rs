//! `forecast` from the command line, the API and the page, with and without a daemon.

use model::time::{Span, Timestamp};
use serde_json::{Value, json};
use testing::assert_near;

use crate::support::{Daemon, Folder, Mosquitto, Signal, eventually, http};

const ASSETS: &str = "[store]\npath = 'store'\n[transformer.T1]\ncooling = 'ONAF'\n\
                      [cable.C1]\nvoltage_kv = 20\nrated_current_a = 400\n";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// A row for each of the `hours` from 1 July, with a peak each evening that grows day by day.
fn rows(hours: std::ops::RangeInclusive<u32>) -> String {
    let row = |hour: u32| {
        let (day, hour) = (1 + hour / 24, hour % 24);
        let load = if (17..21).contains(&hour) { 1.0 + 0.1 * f64::from(day) } else { 0.6 };
        format!("2024-07-0{day} {hour:02}:00,{load},{},{}\n", -400.0 * load, 15 + hour / 2)
    };
    "time,T1.load,C1.current,weather.ambient\n".to_owned() + &hours.map(row).collect::<String>()
}

#[test]
fn a_forecast_from_the_stored_state_equals_a_replay() {
    let folder = Folder::new();
    folder.site(ASSETS);
    folder.write("past.csv", rows(0..=43));
    folder.write("future.csv", rows(44..=75));
    let whole = folder
        .run(&[
            "replay",
            "site.toml",
            "past.csv",
            "future.csv",
            "--series",
            "series.csv",
            "--every",
            "150s",
            "--json",
        ])
        .json();
    let before = folder
        .run(&[
            "replay",
            "site.toml",
            "past.csv",
            "future.csv",
            "--to",
            "2024-07-02 20:00",
            "--json",
        ])
        .json();
    folder.run(&["replay", "site.toml", "past.csv", "--seed-store"]).success();
    let forecast = folder
        .run(&["forecast", "site.toml", "future.csv", "--series", "--plot", "plot.svg", "--json"])
        .json();

    for (asset, output) in [("T1", "hot_spot_celsius"), ("C1", "conductor_celsius")] {
        let foretold = &forecast["assets"][asset];
        assert_eq!(foretold["from_present_state"], true);
        let life = |replay: &Value| number(&replay["assets"][asset]["loss_of_life_seconds"]);
        assert_near(
            number(&foretold["added_loss_of_life_seconds"]) / (life(&whole) - life(&before)),
            1.0,
            1e-3,
        );
        let end = foretold["series"].as_array().unwrap().last().unwrap();
        assert_near(number(&end[output]), number(&whole["assets"][asset][output]), 0.01);
        let mut series = csv::Reader::from_path(folder.path("series.csv")).unwrap();
        let column = series
            .headers()
            .unwrap()
            .iter()
            .position(|it| it == format!("{asset}.{output}"))
            .unwrap();
        let values = series.records().map(|row| row.unwrap()[column].parse::<f64>().unwrap());
        assert_near(number(&foretold[format!("peak_{output}")]), values.fold(0.0, f64::max), 0.01);
    }
    assert!(std::fs::read_to_string(folder.path("plot.svg")).unwrap().contains("T1: hot spot"));
}

#[test]
fn with_no_state_the_steps_must_give_the_whole_load() {
    let folder = Folder::new();
    folder.site(ASSETS);
    let peak = ["forecast", "site.toml", "--step", "tomorrow 17:00-21:00 T1.load=130%"];
    assert!(folder.run(&peak).stderr.contains("\"T1.load=70%\""));
    let text = folder.run(&[&peak[..], &["--step", "T1.load=70%"]].concat()).success();
    assert!(text.contains("only as an emergency") && text.contains("an assumed 20 °C"), "{text}");
    assert!(!folder.path("store").exists());
}

#[test]
fn a_running_daemon_takes_a_weather_forecast_and_gives_one_answer_everywhere() {
    let broker = Mosquitto::start("");
    let folder = Folder::new();
    let port = folder.site(&format!(
        "{ASSETS}[[mqtt]]\nname = 'broker'\nurl = '{}'\npoints = [\n\
         {{ signal = 'T1.load', topic = 'load' }},\n\
         {{ signal = 'weather.ambient_forecast', topic = 'weather', unit = 'K', \
            field = 'list[].main.temp', time_field = 'list[].dt' }}]",
        broker.url()
    ));
    let mut daemon = Daemon::start(&folder, port);
    let now = Timestamp::from(chrono::Utc::now());
    let item = |step: i64| json!({ "dt": (now + Span::hours(3 * step)).0 / 1000, "main": { "temp": 308.15 } });
    let weather = json!({ "list": Vec::from_iter((0..24).map(item)) }).to_string();
    let unit = eventually("a day-ahead rating", || {
        broker.publish("weather", &weather);
        broker.publish("load", "0.7");
        Some(daemon.assessment()["assets"]["T1"].take())
            .filter(|it| it["day_ahead_source"] == "forecast")
    });
    let steady =
        folder.run(&["assess", "site.toml", "--set", "weather.ambient=35", "--json"]).json();
    assert_near(
        number(&unit["day_ahead_rating_ratio"]),
        number(&steady["assets"]["T1"]["continuous_rating_ratio"]),
        0.001,
    );

    let api: Value = serde_json::from_str(
        &daemon.get("/api/v1/forecast?asset=t1&steps=%2B12h..%2B4h+load=130%25"),
    )
    .unwrap();
    let peak = number(&api["assets"]["T1"]["peak_hot_spot_celsius"]);
    assert_eq!(api["assets"]["T1"]["verdict"], "beyond_emergency_limits");
    let page = daemon.get("/forecast?name=T1&load=130&from=%2B12h&to=%2B4h&steps=");
    assert!(page.contains(&format!("{peak:.1} °C")) && page.contains("weather forecast"), "{page}");
    let page = daemon.get("/forecast?name=T1&steps=%3Cb%3E");
    assert!(page.contains("No forecast") && !page.contains("<b>"));
    for (query, status) in
        [("asset=T9", 404), ("asset=weather", 400), ("asset=T1&steps=load=130", 400)]
    {
        let answer = http().get(daemon.url(&format!("/api/v1/forecast?{query}"))).call().unwrap();
        assert_eq!(answer.status(), status, "{query}");
    }
    let by_command = || {
        let answer = folder
            .run(&["forecast", "site.toml", "--step", "+12h..+4h T1.load=1.3", "--json"])
            .json();
        number(&answer["assets"]["T1"]["peak_hot_spot_celsius"])
    };
    assert_near(by_command(), peak, 0.01);
    daemon.process.stop(Signal::TERM);
    assert_near(by_command(), peak, 0.01);
}
