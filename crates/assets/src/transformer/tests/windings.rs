//! Units with three windings.

use super::*;
use crate::testing::problems;

const THREE: &str = "top_oil_rise_k = 51.4
    [transformer.T1.windings]
    hv = { rated_power_mva = 100, hot_spot_gradient_k = 22.88 }
    mv = { rated_power_mva = 80, hot_spot_gradient_k = 24.18 }
    lv = { rated_power_mva = 30, hot_spot_gradient_k = 33.02, rated_voltage_kv = 10 }
    hv_mv_loss_kw = 278.1
    hv_lv_loss_kw = 63.13051
    mv_lv_loss_kw = 54.96049
    no_load_loss_kw = 51.74
    heat_run_loss_kw = 329.8\n";

fn loads([high, middle, low]: [f64; 3]) -> [(&'static str, f64); 4] {
    [("T1.load_hv", high), ("T1.load_mv", middle), ("T1.load_lv", low), ("weather.ambient", 20.0)]
}

fn by_winding(bench: &Bench, output: &str) -> [f64; 3] {
    let asset = bench.asset("T1");
    ["hv", "mv", "lv"].map(|winding| asset[output][winding].as_f64().unwrap())
}

/// The temperatures are transformer-thermal-model's for this unit.
#[test]
fn each_winding_has_its_own_hot_spot_and_ageing_and_the_hottest_governs() {
    let mut bench = unit(THREE);
    bench.hold(&loads([1.0, 0.9, 1.1]), QUARTER, HOUR).restart();
    assert_near(bench.number("T1", "top_oil_celsius"), 86.06, 0.01);
    let expected = [108.94, 107.14, 123.43];
    let lives = by_winding(&bench, "winding_loss_of_life_seconds");
    for (index, hot_spot) in by_winding(&bench, "winding_hot_spot_celsius").into_iter().enumerate()
    {
        assert_near(hot_spot, expected[index], 0.01);
        assert_near(lives[index] / 3600.0 / ((expected[index] - 98.0) / 6.0).exp2(), 1.0, 0.002);
    }
    assert_near(bench.number("T1", "hot_spot_celsius"), 123.43, 0.01);
    assert_near(bench.number("T1", "load_ratio"), 1.1, 1e-9);
    assert_near(bench.number("T1", "loss_of_life_seconds"), lives[2], 1e-6);
}

#[test]
fn carrying_a_rating_brings_the_hottest_winding_to_its_limit() {
    let present = [0.8, 0.6, 0.5];
    let bench = unit(THREE).set(&loads(present)).clone();
    let scale = bench.number("T1", "continuous_rating_ratio") / 0.8;
    let mut trials = vec![present.map(|load| load * scale)];
    for (index, rating) in
        by_winding(&bench, "winding_continuous_rating_ratio").into_iter().enumerate()
    {
        let mut raised = present;
        raised[index] = rating;
        trials.push(raised);
    }
    for trial in trials {
        assert_near(unit(THREE).set(&loads(trial)).number("T1", "hot_spot_celsius"), 120.0, 0.01);
    }
}

#[test]
fn a_winding_that_is_not_measured_is_assumed() {
    let readings = [("T1.apparent_power_hv", 70.0), ("T1.current_lv_a", -866.03)];
    let measured = by_winding(unit(THREE).set(&readings), "winding_load_ratio");
    [0.7, 0.7, 0.5]
        .into_iter()
        .zip(measured)
        .for_each(|(load, found)| assert_near(found, load, 1e-5));
    let idle = THREE.replace("= 80,", "= 80, assumed_load = 0.1,");
    assert_eq!(by_winding(unit(&idle).set(&readings), "winding_load_ratio")[1], 0.1);
}

#[test]
fn a_sensor_in_one_winding_does_not_hide_a_hotter_one() {
    let mut bench = unit(THREE);
    bench.set(&loads([1.0, 0.9, 1.1])).set(&[("T1.hot_spot_hv", 112.0)]);
    assert_near(bench.number("T1", "hot_spot_celsius"), 123.43, 0.01);
    assert_eq!(by_winding(&bench, "winding_hot_spot_celsius")[0], 112.0);
}

#[test]
fn the_loss_of_the_heat_run_and_each_rating_are_required() {
    let cases = [
        (THREE.replace("heat_run_loss_kw = 329.8", ""), "heat_run_loss_kw"),
        (THREE.replace("329.8", "50"), "hardly above the no-load loss"),
        (THREE.replace("rated_power_mva = 80,", ""), "windings.mv.rated_power_mva"),
        (format!("loss_ratio = 6\n{THREE}"), "follows from the losses"),
        ("windings.mv.rated_power_mva = 20".to_owned(), "hv_mv_loss_kw"),
    ];
    for (keys, named) in cases {
        let report = problems(&format!("[transformer.T1]\ncooling = \"ONAF\"\n{keys}"));
        assert!(report.contains(named), "{report}");
    }
}
