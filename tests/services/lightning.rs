//! The travelling-wave solver against ngspice, and located strokes through mosquitto.

use std::process::Command;

use crate::support::{BINARY, Daemon, Folder, Mosquitto, Outcome, Signal, eventually, repository};

fn figures_agree(kind: &str, count: usize) {
    let mut python = Command::new("python3");
    python.arg("-B").arg(repository("tests/fixtures/lightning/compare.py"));
    let rows = Outcome::of(python.args([BINARY, kind, &count.to_string()])).json();
    let rows = rows.as_array().unwrap();
    assert!(rows.len() >= count);
    for row in rows {
        let error = row["ours"].as_f64().unwrap() / row["theirs"].as_f64().unwrap() - 1.0;
        let allowed = match row["what"].as_str() {
            Some("datasheet voltage") => 0.01,
            Some("arrester charge") => 0.05,
            _ => 0.02,
        };
        assert!(error.abs() <= allowed, "{row}");
    }
}

#[test]
fn strokes_to_towers_and_spans_peak_as_in_ngspice() {
    figures_agree("towers", 60);
}

#[test]
fn strokes_to_four_storey_towers_peak_as_in_ngspice() {
    figures_agree("storeys", 10);
}

#[test]
fn surges_in_stations_peak_as_in_ngspice() {
    figures_agree("stations", 24);
}

#[test]
fn surges_in_branched_and_ring_stations_peak_and_load_arresters_as_in_ngspice() {
    figures_agree("layouts", 12);
}

#[test]
fn a_stroke_that_comes_over_mqtt_is_in_the_lines_record_once_and_after_a_sigkill() {
    let folder = Folder::new();
    let broker = Mosquitto::start("");
    let port = folder.site(&format!(
        "[line.L1]
        voltage_kv = 132
        lightning.sample_size = 1000
        route = [[36.8, 53.3], [36.8, 53.5]]
        [[mqtt]]
        name = 'network'
        url = '{}'
        points = [{{ signal = 'weather.strokes', topic = 'strokes' }}]",
        broker.url()
    ));
    let time = chrono::DateTime::<chrono::Utc>::from(std::time::SystemTime::now());
    let stroke = |latitude: f64, nanoseconds: u32| {
        let time = time.format("%Y %m %d %H %M %S");
        format!(
            "0 {time} {nanoseconds} {latitude} 53.4 -200 0 8 12 10 0.05 0.05 1 5 20 4 0 1 0 1\n"
        )
    };
    let count = |document: &serde_json::Value| document["assets"]["L1"]["located_strokes"].as_f64();
    let mut daemon = Daemon::start(&folder, port);
    // It is sent until the daemon has subscribed, and repeats must not count.
    eventually("the stroke", || {
        broker.publish("strokes", &(stroke(36.8, 0) + &stroke(36.9, 5_000_000)));
        count(&daemon.assessment())
    });
    daemon.process.stop(Signal::KILL);

    broker.publish("strokes", &(stroke(36.8, 0) + &stroke(36.8, 80_000_000)));
    let after =
        Daemon::start(&folder, port).until("the second stroke", |now| count(now) >= Some(2.0));
    assert_eq!(count(&after), Some(2.0));
    assert_eq!(after["assets"]["L1"]["conditions"][0]["name"], "lightning_flashover");
}

#[test]
fn backflashovers_reach_the_transformer_as_in_ngspice() {
    figures_agree("backflashes", 6);
}

#[test]
fn the_red_book_line_flashes_over_as_often_as_in_ngspice() {
    figures_agree("rates", 4);
}
