use std::sync::LazyLock;

use engine::asset::event::EventKind;
use model::time::Span;
use serde_json::Value;
use testing::assert_within_share;

use crate::testing::{Bench, problems};

const SITE: &str = "pollution_class = 'very-light'
    [line.L1]
    voltage_kv = 400
    footing.resistance_ohm = 30
    lightning.strokes = 'paper-b'
    [arrester.SA1]
    surge = { model = 'static', residual_10ka_kv = 790 }
    [transformer.T1]
    cooling = 'ONAF'
    paper = 'kraft'
    [transformer.T1.surge]
    bil_kv = 1425
    towers = 2
    tolerance_ratio = 0.2
    lower = [{ voltage_kv = 132, bil_kv = 450 }]
    paths = [{ line = 'L1', length_m = 60, stops = [{ at_m = 45, arrester = 'SA1' }] }]\n";

const LOADED: [(&str, f64); 3] =
    [("T1.load", 0.7), ("weather.ambient", 20.0), ("weather.rain", 0.0)];

static STUDIED: LazyLock<Bench> = LazyLock::new(|| {
    let mut bench = Bench::new(SITE);
    bench.engine.run_studies(bench.now);
    bench
});

fn risk(bench: &Bench) -> f64 {
    bench.number("T1", "lightning_risk_per_year")
}

fn sum(parts: &Value) -> f64 {
    parts.as_object().unwrap().values().map(|part| part.as_f64().unwrap()).sum()
}

#[test]
fn the_risk_is_the_sum_of_its_parts_and_a_part_of_the_failure_rate() {
    let mut bench = STUDIED.clone();
    let transformer = bench.set(&LOADED).asset("T1");
    let risk = risk(&bench);
    assert_within_share(sum(&transformer["lightning_tower_risk_per_year"]), risk, 0.01);
    // One surge can break both windings.
    let windings = &transformer["lightning_winding_risk_per_year"];
    assert!(windings["high"].as_f64().unwrap() < risk && risk <= sum(windings));
    assert_within_share(bench.number("T1", "lightning_life_risk_ratio"), 30.0 * risk, 0.01);
    assert_eq!(transformer["failure_cause_rate_per_year"]["lightning"], risk);
    assert_eq!(transformer["lightning_study_converged"], true);
    let bound = |end: &str| transformer["lightning_risk_bound_per_year"][end].as_f64().unwrap();
    assert!(0.8 * risk <= bound("low") && bound("low") < risk && risk < bound("high"));
}

#[test]
fn wet_pollution_raises_the_risk_without_a_new_study_and_washing_takes_that_off() {
    let mut bench = STUDIED.clone();
    let dry = risk(bench.set(&LOADED).set(&[("L1.esdd", 0.4)]));
    let removable = bench.asset("T1")["lightning_risk_removable_per_year"]["L1"].as_f64().unwrap();
    let wet = risk(bench.wait(Span::minutes(1)).set(&[("weather.rain", 1.0)]));
    assert!(removable > 0.05 * dry);
    assert_within_share(wet - dry, removable, 1e-6);
    assert_within_share(bench.number("T1", "clean_lightning_risk_per_year"), dry, 1e-6);
    bench.event("L1", EventKind::Washing);
    assert_within_share(risk(&bench), dry, 1e-6);
    assert!(bench.engine.study_due().is_none());
}

#[test]
fn a_worn_arrester_raises_the_risk_by_what_replacing_it_would_remove() {
    let mut bench = STUDIED.clone();
    let removable = |bench: &Bench| {
        bench.asset("T1")["lightning_risk_removable_per_year"]["SA1"].as_f64().unwrap()
    };
    let sound = risk(&bench);
    let was_removable = removable(&bench);
    let leaking = [("SA1.resistive_leakage", 3000.0), ("SA1.temperature", 60.0)];
    bench.hold(&leaking, Span::hours(1), Span::days(3));
    assert!(risk(&bench) > 1.01 * sound, "{} against {sound}", risk(&bench));
    assert_within_share(risk(&bench) - sound, removable(&bench) - was_removable, 1e-6);
}

#[test]
fn a_lower_measured_footing_is_studied_and_lowers_the_risk() {
    let mut bench = STUDIED.clone();
    let before = risk(&bench);
    bench.set(&[("L1.footing_resistance", 15.0)]).engine.flush();
    bench.engine.run_studies(bench.now);
    assert!(risk(&bench) < 0.5 * before);
}

#[test]
fn exposure_adds_up_in_service_across_restarts_and_starts_again_with_a_new_unit() {
    let mut bench = STUDIED.clone();
    let exposure = |bench: &Bench| bench.number("T1", "lightning_exposure_ratio");
    let ten_days =
        |bench: &mut Bench| bench.hold(&LOADED, Span::hours(1), Span::days(10)).engine.flush();
    ten_days(&mut bench);
    ten_days(bench.restart());
    bench.engine.link(bench.now);
    assert!(bench.engine.study_due().is_none());
    let expected = risk(&bench) * 20.0 / 365.0;
    assert_within_share(exposure(&bench), expected, 0.01);

    bench.event("T1", EventKind::OutOfService);
    ten_days(&mut bench);
    assert_within_share(exposure(&bench), expected, 0.01);
    bench.event("T1", EventKind::Replacement);
    bench.event("T1", EventKind::InService);
    ten_days(&mut bench);
    assert_within_share(exposure(&bench), expected / 2.0, 0.01);
}

#[test]
fn nothing_is_reported_until_the_study_is_done() {
    let transformer = Bench::new(SITE).set(&LOADED).asset("T1");
    assert!(transformer.as_object().unwrap().keys().all(|field| !field.contains("lightning")));
}

#[test]
fn a_station_that_cannot_be_is_refused_with_a_remedy() {
    let path = "{ line = 'L1', length_m = 60,";
    let cases = [
        ("line = 'L1'", "line = 'L11'", "did you mean `L1`?"),
        ("arrester = 'SA1'", "arrester = 'SA'", "did you mean `SA1`?"),
        (
            "surge = { model = 'static', residual_10ka_kv = 790 }",
            "",
            "whose residual voltage is not known",
        ),
        (
            "residual_10ka_kv = 790",
            "residual_10ka_kv = 300",
            "SA1 would conduct at the operating voltage",
        ),
        ("residual_10ka_kv = 790", "residual_ka_kv = [[1, 700], [10, 690]]", "rise in both"),
        ("at_m = 45", "at_m = 61", "beyond the transformer"),
        ("bil_kv = 1425", "bil_kv = 250", "below the crest voltage of line L1"),
        ("voltage_kv = 132", "voltage_kv = 500", "whose voltage is above"),
        ("bil_kv = 450", "bil_kv = 450, arrester = 'SA1'", "stands in two places"),
        (path, "{ line = 'L1', circuit = 2, length_m = 60,", "the line has one circuit"),
        (path, "{ line = 'L1', length_m = 9 }, { line = 'L1', length_m = 60,", "would count twice"),
    ];
    for (sound, wrong, complaint) in cases {
        let report = problems(&SITE.replace(sound, wrong));
        assert!(report.contains(complaint), "{wrong}: {report}");
    }
}
