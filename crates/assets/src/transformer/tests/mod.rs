//! The transformer, run through the real engine.

mod any_input;
mod diagnostics;
mod gas;
mod gas_in_service;
mod gas_laboratory;
mod life;
mod power;
mod ratings;
mod simulated;
mod simulator;
mod temperatures;
mod windings;

use model::time::Span;
use testing::assert_near;

use crate::testing::Bench;

const QUARTER: Span = Span::minutes(15);
const HOUR: Span = Span::hours(1);
const DAY: Span = Span::days(1);

/// An ONAF unit with the guide's constants: 52 K of oil rise and 26 K of gradient at rated load.
fn unit(keys: &str) -> Bench {
    Bench::new(&format!("[transformer.T1]\ncooling = \"ONAF\"\n{keys}"))
}

fn duty(load: f64, ambient: f64) -> [(&'static str, f64); 2] {
    [("T1.load", load), ("weather.ambient", ambient)]
}

/// Such as "warning", or nothing if the condition is not active.
fn severity(bench: &Bench, condition: &str) -> String {
    field_of(bench, condition, "severity")
}

fn evidence(bench: &Bench, condition: &str) -> String {
    field_of(bench, condition, "evidence")
}

fn field_of(bench: &Bench, condition: &str, field: &str) -> String {
    let asset = bench.asset("T1");
    let found =
        asset["conditions"].as_array().unwrap().iter().find(|each| each["name"] == condition);
    found.map_or("", |found| found[field].as_str().unwrap()).to_owned()
}
