//! Temperatures and ratings, also from readings that are partial.

use super::*;
use crate::testing::problems;

fn temperatures(bench: &Bench) -> [f64; 2] {
    ["top_oil_celsius", "hot_spot_celsius"].map(|output| bench.number("T1", output))
}

#[test]
fn rated_load_at_20_c_gives_the_design_hot_spot_for_every_cooling() {
    for cooling in ["ONAN", "ONAF", "OFAF", "ODWF"] {
        let mut bench = Bench::new(&format!("[transformer.T1]\ncooling = \"{cooling}\""));
        bench.set(&duty(1.0, 20.0));
        assert_near(bench.number("T1", "hot_spot_celsius"), 98.0, 1e-9);
        assert_near(bench.number("T1", "ageing_rate_ratio"), 1.0, 1e-9);
    }
}

#[test]
fn the_worst_phase_governs_and_a_reverse_flow_heats_alike() {
    let mut bench = unit("rated_power_mva = 40\nrated_voltage_kv = 20");
    bench.set(&[("T1.current_a", 100.0), ("T1.current_b", 1154.7), ("T1.current_c", 900.0)]);
    assert_near(bench.number("T1", "load_ratio"), 1.0, 1e-4);
    assert_near(temperatures(unit("").set(&duty(-1.0, 20.0)))[1], 98.0, 1e-9);
}

#[test]
fn a_missing_ambient_is_assumed_and_a_late_one_corrects_the_start() {
    let mut bench = unit("");
    bench.hold(&[("T1.load", 1.0)], QUARTER, HOUR);
    assert_eq!(bench.asset("T1")["ambient_assumed"], true);
    assert_near(temperatures(&bench)[0], 72.0, 1e-9);
    bench.wait(Span::seconds(1)).set(&[("weather.ambient", 35.0)]);
    assert_eq!(bench.asset("T1")["ambient_assumed"], false);
    assert_near(temperatures(&bench)[0], 87.0, 1e-6);
    bench.wait(Span::seconds(1)).hold(&[("T1.load", 1.0), ("T1.ambient", 10.0)], QUARTER, DAY);
    assert_near(temperatures(&bench)[0], 62.0, 0.01);
}

#[test]
fn phases_that_first_arrive_moments_apart_make_one_start() {
    let mut bench = unit("rated_current_a = 100");
    bench.set(&[("T1.current_a", 20.0)]).wait(Span(50)).set(&[("T1.current_b", 100.0)]);
    assert_near(temperatures(&bench)[1], 98.0, 1e-9);
}

#[test]
fn a_measured_top_oil_replaces_the_model_and_fades_when_it_goes_stale() {
    let mut bench = unit("");
    bench.hold(
        &[("T1.load", 1.0), ("weather.ambient", 20.0), ("T1.top_oil", 78.0)],
        QUARTER,
        HOUR * 4.0,
    );
    assert_near(temperatures(&bench)[1], 104.0, 1e-9);
    assert_near(bench.number("T1", "modelled_top_oil_celsius"), 72.0, 1e-9);
    assert_near(bench.number("T1", "loss_of_life_seconds"), 2.0 * 4.0 * 3600.0, 1e-6);
    // It holds for an hour, and then one time constant of 75 minutes passes.
    bench.wait(QUARTER).hold(&duty(1.0, 20.0), QUARTER, HOUR * 2.0);
    assert_near(temperatures(&bench)[0], 72.0 + 6.0 / std::f64::consts::E, 1e-6);
}

#[test]
fn a_temperature_alone_still_gives_the_ageing() {
    let mut oil = unit("");
    oil.hold(&[("T1.top_oil", 72.0)], QUARTER, HOUR);
    assert_eq!(oil.asset("T1")["hot_spot_source"], "top_oil");
    assert!(oil.asset("T1")["load_ratio"].is_null());
    assert_near(oil.number("T1", "loss_of_life_seconds"), 3600.0, 1e-6);

    let mut winding = unit("");
    winding.hold(&[("T1.hot_spot", 110.0)], QUARTER, HOUR);
    assert!(winding.asset("T1")["top_oil_celsius"].is_null());
    assert_near(winding.number("T1", "loss_of_life_seconds"), 4.0 * 3600.0, 1e-6);
}

#[test]
fn a_gap_uses_no_life_and_the_model_starts_afresh_after_it() {
    let mut bench = unit("");
    bench.set(&duty(1.0, 20.0)).wait(DAY * 33.0);
    assert!(bench.asset("T1")["hot_spot_celsius"].is_null());
    bench.set(&duty(0.0, 5.0));
    assert_near(bench.number("T1", "loss_of_life_seconds"), 3600.0, 1e-6);
    assert_near(bench.number("T1", "unobserved_seconds"), (DAY * 33.0 - HOUR).as_seconds(), 1e-6);
    assert_near(temperatures(&bench)[0], 5.0 + 52.0 * 7f64.powf(-0.8), 1e-9);
}

#[test]
fn the_polling_rate_and_a_restart_change_nothing() {
    let run = |every: Span| {
        let mut bench = unit("fans = { ratings = [0.7, 1], start_at_celsius = [65] }");
        for load in [0.4, 1.6, 0.9] {
            bench.hold(&duty(load, 25.0), every, HOUR * 2.0 - Span(1)).wait(Span(1)).restart();
        }
        ["loss_of_life_seconds", "hot_spot_celsius", "paper_dp"]
            .map(|name| bench.number("T1", name))
    };
    for (fast, slow) in run(Span::seconds(7)).into_iter().zip(run(Span::minutes(50))) {
        assert_near(fast / slow, 1.0, 1e-4);
    }
}

#[test]
fn impossible_oil_uses_no_life_and_a_severe_overload_is_believed() {
    let mut bench = unit("");
    bench.hold(&[("T1.load", 1.0), ("T1.top_oil", 150.0)], QUARTER, HOUR);
    assert_eq!(severity(&bench, "sensor_or_asset"), "urgent");
    assert_near(bench.number("T1", "loss_of_life_seconds"), 3600.0, 1e-6);

    let mut bench = unit("");
    bench.hold(&[("T1.load", 2.1), ("T1.top_oil", 135.0)], QUARTER, QUARTER);
    for condition in ["overload", "top_oil_high", "hot_spot_high"] {
        assert_eq!(severity(&bench, condition), "urgent");
    }
    assert_eq!(severity(&bench, "sensor_or_asset"), "");
}

#[test]
fn a_fan_stage_reaches_the_rated_rise_at_its_own_rating() {
    for (stage, load) in [(0.0, 0.6), (1.0, 0.8), (2.0, 1.0), (5.0, 1.0)] {
        let mut bench = unit("fans.ratings = [0.6, 0.8, 1]");
        bench.set(&duty(load, 20.0)).set(&[("T1.fan_stage", stage)]);
        assert_near(temperatures(&bench)[0], 72.0, 1e-9);
    }
}

#[test]
fn a_thermostat_starts_the_fans_only_when_the_oil_is_warm() {
    let mut bench = unit("fans = { ratings = [0.7, 1], start_at_celsius = [75] }");
    assert_near(temperatures(bench.set(&duty(0.7, 20.0)))[0], 72.0, 1e-9);
    bench.wait(QUARTER).hold(&duty(1.0, 20.0), QUARTER, DAY);
    assert_near(temperatures(&bench)[0], 72.0, 0.01);
}

#[test]
fn the_tap_scales_the_load_loss() {
    let mut bench = unit("tap_losses = [[1, 1.42], [9, 1], [17, 0.9]]");
    bench.set(&duty(1.0 / 1.1, 20.0)).set(&[("T1.tap", 5.0)]);
    assert_near(temperatures(&bench)[1], 98.0, 1e-9);
}

#[test]
fn carrying_each_rating_brings_a_temperature_to_its_limit() {
    let ratings = [
        ("continuous_rating_ratio", DAY * 2.0, [105.0, 120.0]),
        ("rating_2h_ratio", HOUR * 2.0, [115.0, 140.0]),
        ("rating_30min_ratio", Span::minutes(30), [115.0, 160.0]),
    ];
    for (output, period, limits) in ratings {
        let mut bench = unit("");
        let rating = bench.set(&duty(0.9, 35.0)).number("T1", output);
        bench.wait(Span(1)).hold(&duty(rating, 35.0), QUARTER, period);
        let [oil, hot_spot] = temperatures(&bench);
        assert_near((oil - limits[0]).max(hot_spot - limits[1]), 0.0, 0.01);
    }
}

#[test]
fn the_limit_is_reached_when_it_was_foretold() {
    let mut bench = unit("");
    assert!(bench.set(&duty(0.8, 20.0)).asset("T1")["time_to_limit_seconds"].is_null());
    let seconds = bench.wait(QUARTER).set(&duty(1.3, 20.0)).number("T1", "time_to_limit_seconds");
    bench.hold(&duty(1.3, 20.0), QUARTER, Span::seconds(1) * seconds);
    assert_near(temperatures(&bench)[1], 120.0, 0.01);
}

#[test]
fn impossible_settings_are_refused_by_name() {
    let cases = [
        ("fans.ratings = [1, 0.7]", "fans.ratings"),
        ("fans.ratings = []", "fans.ratings"),
        ("fans.start_at_celsius = [60, 70]", "fans.start_at_celsius"),
        ("tap_losses = [[9, 1], [1, 1.1]]", "tap_losses"),
        ("oil_time_constant = \"10m\"\nwinding_time_constant = \"20m\"", "winding_time_constant"),
        ("top_oil_rise_k = -5", "top_oil_rise_k"),
        ("moisture.bubbling_celsius = []", "bubbling_celsius"),
        ("gas.h2 = { typical_ppm = 200, high_ppm = 100 }", "gas.h2.typical_ppm"),
    ];
    for (keys, named) in cases {
        let report = problems(&format!("[transformer.T1]\ncooling = \"ONAF\"\n{keys}"));
        assert!(report.contains(named), "{report}");
    }
    assert!(problems("[transformer.T1]").contains("cooling"));
    assert!(
        unit("").engine.catalogue().resolve("T1.current").unwrap_err().contains("rated_current_a")
    );
}
