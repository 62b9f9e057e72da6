use std::collections::BTreeMap;

use engine::asset::event::EventKind;
use model::lightning::rates::LineStudy;
use model::lightning::work::Work;
use model::time::Span;
use model::units::{Ohms, Ratio};
use proptest::prelude::*;
use testing::seeded;

use super::Line;
use crate::testing::{Bench, problems};

const LINE: &str = "pollution_class = 'heavy'
    [line.L1]
    voltage_kv = 400
    length_km = 50
    footing.resistance_ohm = 30
    pollution = { level_mg_per_cm2 = 0.2, creepage_mm = 9000 }
    lightning = { strokes = 'ieee-1243', sample_size = 4000 }\n";

const DRY: [(&str, f64); 4] = [
    ("weather.ambient", 20.0),
    ("weather.air_pressure", 1013.0),
    ("weather.humidity", 63.6),
    ("weather.rain", 0.0),
];

fn studied(readings: &[(&str, f64)]) -> Bench {
    let mut bench = Bench::new(LINE);
    bench.set(readings).engine.flush();
    bench.engine.run_studies(bench.now);
    bench
}

fn strength(ambient: f64, humidity: f64, rain: f64, esdd: f64) -> f64 {
    let mut bench = Bench::new(LINE);
    bench.set(&[
        ("weather.ambient", ambient),
        ("weather.humidity", humidity),
        ("weather.rain", rain),
        ("L1.esdd", esdd),
    ]);
    bench.number("L1", "strength_ratio")
}

fn esdd(bench: &Bench) -> f64 {
    bench.number("L1", "esdd_grams_per_square_meter") / 10.0
}

#[track_caller]
fn assert_close(ours: f64, expected: f64, within: f64) {
    assert!((ours - expected).abs() <= within, "{ours} is not {expected}");
}

#[test]
fn humid_air_is_stronger_up_to_a_limit_and_not_in_rain() {
    let density = 293.15 / 308.15;
    assert!(strength(20.0, 90.0, 0.0, 0.0) > strength(20.0, 40.0, 0.0, 0.0));
    assert_close(strength(35.0, 100.0, 0.0, 0.0), density * (1.0 + 0.0096 * 9.0), 1e-9);
    assert_close(strength(35.0, 100.0, 2.0, 0.0), density, 1e-9);
}

#[test]
fn a_deposit_weakens_a_string_only_as_far_as_it_is_wet() {
    let left =
        |humidity, rain| strength(20.0, humidity, rain, 0.4) / strength(20.0, humidity, rain, 0.0);
    assert_close(left(60.0, 0.0), 1.0, 1e-9);
    assert_close(left(85.0, 0.0), 0.9, 1e-9);
    assert_close(left(99.0, 0.0), 0.8, 1e-9);
    assert_close(left(60.0, 1.0), 0.8, 1e-9);
}

#[test]
fn without_readings_the_climate_stands_in_and_is_labelled() {
    let line = Bench::new(&format!("altitude_m = 2000\n{LINE}")).asset("L1");
    assert_close(line["clean_strength_ratio"].as_f64().unwrap(), (-2.0f64 / 8.59).exp(), 1e-9);
    assert_eq!([&line["air_source"], &line["esdd_source"]], ["assumed", "estimated"]);
    assert!(line["strength_ratio"].as_f64() < line["clean_strength_ratio"].as_f64());
    assert!(line.get("wetness_ratio").is_none() && line.get("flashovers_per_100km_year").is_none());
}

#[test]
fn the_table_gives_what_a_study_of_that_very_weather_and_footing_does() {
    let bench =
        studied(&[("weather.humidity", 99.0), ("L1.esdd", 0.3), ("L1.footing_resistance", 51.0)]);
    let (.., line) = bench.engine.peers().all::<Line>().next().unwrap();
    let strength = Ratio(bench.number("L1", "strength_ratio"));
    let direct =
        LineStudy::new(&line.settings.design, Ohms(51.0), 1).rates(&[strength], 4000, Work::QUIET)
            [0];
    let live = bench.number("L1", "flashovers_per_100km_year");
    assert_close(live / direct.flashovers.mean, 1.0, 0.03);
    assert_close(bench.number("L1", "flashovers_per_year"), live / 2.0, 1e-12);
    let clean = bench.number("L1", "clean_flashovers_per_100km_year");
    assert_close(bench.number("L1", "flashovers_removable_per_100km_year"), live - clean, 1e-9);
    assert!(clean < 0.8 * live);
}

#[test]
fn only_a_new_footing_or_new_settings_call_for_a_new_study() {
    let mut bench = studied(&DRY);
    let before = bench.number("L1", "flashovers_per_100km_year");
    bench.wait(Span::hours(2)).set(&[("weather.air_pressure", 900.0)]).engine.flush();
    bench.restart();
    bench.engine.link(bench.now);
    assert!(bench.engine.study_due().is_none());
    assert!(bench.number("L1", "flashovers_per_100km_year") > 1.2 * before);
    assert_eq!(bench.number("L1", "lightning_study_age_seconds"), 7200.0);

    let records: BTreeMap<_, _> = bench.engine.save().map(Result::unwrap).collect();
    let mut changed =
        Bench::new(&LINE.replace("resistance_ohm = 30", "resistance_ohm = 31")).engine;
    changed.restore(|key| Some(records.get(key)?.get()), bench.now).unwrap();
    assert!(changed.study_due().is_some());

    bench.set(&[("L1.footing_resistance", 12.0)]).engine.flush();
    assert!(bench.engine.study_due().is_some());
}

#[test]
fn the_estimate_is_rinsed_by_rain_and_builds_up_again_at_any_polling_rate() {
    for every in [Span::minutes(7), Span::hours(2)] {
        let mut bench = Bench::new(LINE);
        bench.hold(&[("weather.rain", 5.0)], every, Span::hours(2)).wait(Span(1));
        let rinsed = 0.2 * (0.1 + 0.9 * (-1f64).exp());
        assert_close(esdd(&bench), rinsed, 2e-4);
        bench.hold(&[("weather.rain", 0.0)], Span::hours(5), Span::days(60)).engine.flush();
        assert_close(esdd(bench.restart()), 0.2 - (0.2 - rinsed) / 1f64.exp(), 2e-4);
    }
}

#[test]
fn washing_resets_measured_and_estimated_pollution_until_it_is_withdrawn() {
    for (sample, level) in
        [(None, 0.2), (Some(("L1.esdd", 0.3)), 0.3), (Some(("weather.esdd", 0.3)), 0.3)]
    {
        let mut bench = Bench::new(LINE);
        bench.set(sample.as_slice()).set(&DRY).wait(Span::hours(1));
        let washing = bench.event("L1", EventKind::Washing);
        assert_eq!((esdd(&bench), &bench.asset("L1")["esdd_source"]), (0.0, &"estimated".into()));
        assert_close(esdd(bench.wait(Span::days(30))), level * (1.0 - (-0.5f64).exp()), 1e-9);
        bench.engine.withdraw(&washing).unwrap();
        assert_close(esdd(&bench), level, 1e-9);
    }
}

#[test]
fn the_lines_own_sample_after_a_washing_counts_as_measured() {
    let mut bench = Bench::new(LINE);
    bench.event("L1", EventKind::Washing);
    bench.wait(Span::days(1)).set(&[("L1.esdd", 0.05), ("weather.esdd", 0.3)]);
    assert_eq!((esdd(&bench), &bench.asset("L1")["esdd_source"]), (0.05, &"measured".into()));
}

#[test]
fn the_warning_follows_creepage_wetness_and_leakage() {
    let after = |bench: &mut Bench, readings: &[(&str, f64)]| {
        bench.hold(readings, Span::minutes(10), Span::hours(2)).conditions("L1")
    };
    let bench = &mut Bench::new(LINE);
    assert!(after(bench, &[("weather.humidity", 98.0), ("L1.esdd", 0.05)]).is_empty());
    // 0.4 mg/cm² calls for 44 mm/kV, and 9,000 mm is 39.
    assert_eq!(
        after(bench.wait(Span(1)), &[("weather.humidity", 50.0), ("L1.esdd", 0.4)]),
        ["wet_pollution:notice"]
    );
    assert_close(bench.number("L1", "creepage_demand_ratio"), 44.0 / (9000.0 / 230.94), 1e-4);
    assert_eq!(after(bench, &[("weather.humidity", 98.0)]), ["wet_pollution:warning"]);
    assert_eq!(bench.set(&[("L1.leakage_b", 600.0)]).conditions("L1"), ["wet_pollution:urgent"]);
    // A sensor that has gone silent proves nothing.
    assert_eq!(
        bench.hold(&DRY, Span::hours(1), Span::hours(9)).conditions("L1"),
        ["wet_pollution:urgent"]
    );
    bench.event("L1", EventKind::Washing);
    assert!(bench.conditions("L1").is_empty());
}

#[test]
fn an_impossible_geometry_is_refused_by_name() {
    let phases = |a: &str| {
        format!("phases = {{ a = {a}, b = [[0, 22]], c = [[10, 22]] }}\nshield.at = [[0, 30]]")
    };
    let cases = [
        (phases("[[-10, 31]]"), "`line.L1.phases.a` puts phase a of circuit 1 at -10 m across and 31 m up, above the tower"),
        (phases("[[-10, 6]]"), "so that a sag of 7.7 m takes it to the ground"),
        (phases("[[0.1, 22]]"), "puts phase b of circuit 1 too near phase a of circuit 1"),
        (phases("[[-10, 22], [-10, 14]]"), "`line.L1.phases.b` has not as many circuits"),
        (phases("[[-10, 22]]") + "\nshield.sag_m = 17", "puts shield wire 1 too near phase b"),
        ("shield.at = [[3, 30], [3, 30]]".to_owned(), "shield wire 2 too near shield wire 1"),
        ("span_m = 25\nphases.sag_m = 8".to_owned(), "`line.L1.phases.sag_m` is more than a quarter"),
        ("phases.bundle_spacing_m = 0.02".to_owned(), "makes the subconductors overlap"),
        ("insulator_length_m = 0.5".to_owned(), "`line.L1.insulator_length_m` gives a CFO of 280 kV"),
        ("tower.base_radius_m = 40".to_owned(), "`line.L1.tower.base_radius_m` cannot be 40"),
        ("tower.storeys.tops_m = [20, 25, 10]".to_owned(), "give falling heights"),
        ("shield.surge_impedance_ohm = 100\nphases.surge_impedance_ohm = 100\nshield.at = [[0, 24]]".to_owned(), "couples more strongly"),
        ("pollution.wet_strength = [[0.1, 0.8], [0.2, 0.9]]".to_owned(), "a share that falls"),
    ];
    for (keys, complaint) in cases {
        let report = problems(&format!("[line.L1]\nvoltage_kv = 400\ntower.height_m = 30\n{keys}"));
        assert!(report.contains(complaint), "{keys}: {report}");
    }
}

#[test]
fn a_site_without_a_line_takes_the_climate_keys() {
    let bench = Bench::new("thunder_days = 16\naltitude_m = 64\npollution_class = 'very-heavy'");
    assert_eq!(bench.engine.assets().len(), 1);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn its_voltage_is_enough_to_describe_a_line_in_any_weather(
        voltage in prop_oneof![1.0..40.0f64, 40.0..1200.0f64], ambient in -70.0..80.0f64,
        pressure in 450.0..1100.0f64, humidity in 0.0..105.0f64, esdd in 0.0..10.0f64,
    ) {
        let mut bench = Bench::new(&format!("[line.L1]\nvoltage_kv = {voltage}"));
        bench.set(&[("L1.ambient", ambient), ("weather.air_pressure", pressure), ("weather.humidity", humidity), ("L1.esdd", esdd)]);
        let [live, clean] = ["strength_ratio", "clean_strength_ratio"].map(|output| bench.number("L1", output));
        prop_assert!(0.2 < live && live <= clean && clean < 1.6);
    }
}
