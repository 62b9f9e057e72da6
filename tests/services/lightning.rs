//! The travelling-wave solver against ngspice, on seeded random towers and stations and on a line.

use std::process::Command;

use crate::support::{BINARY, Outcome, repository};

fn figures_agree(kind: &str, count: usize) {
    let mut python = Command::new("python3");
    python.arg("-B").arg(repository("tests/fixtures/lightning/compare.py"));
    let rows = Outcome::of(python.args([BINARY, kind, &count.to_string()])).json();
    let rows = rows.as_array().unwrap();
    assert!(rows.len() >= count);
    for row in rows {
        let error = row["ours"].as_f64().unwrap() / row["theirs"].as_f64().unwrap() - 1.0;
        let allowed = if row["what"] == "datasheet voltage" { 0.01 } else { 0.02 };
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
fn backflashovers_reach_the_transformer_as_in_ngspice() {
    figures_agree("backflashes", 6);
}

#[test]
fn the_red_book_line_flashes_over_as_often_as_in_ngspice() {
    figures_agree("rates", 4);
}
