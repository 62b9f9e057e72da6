//! Cooling, thermometers, water and the tank.

use engine::asset::event::EventKind;

use super::*;

/// At rated load and 20 °C, where the model has the oil at 72 °C.
fn with_oil(top_oil: f64) -> Vec<(&'static str, f64)> {
    [&duty(1.0, 20.0)[..], &[("T1.top_oil", top_oil)]].concat()
}

/// Warms the oil from 72 °C to 97 °C over eight hours. `others` gives readings for an excess.
fn overheat(others: impl Fn(f64) -> Vec<(&'static str, f64)>) -> Bench {
    let mut bench = unit("");
    for step in 0..=64 {
        let excess = 25.0 * (f64::from(step) / 32.0).min(1.0) + f64::from(step % 2) * 0.1;
        bench.wait(QUARTER).set(&with_oil(72.0 + excess)).set(&others(excess));
    }
    bench
}

#[test]
fn hot_oil_is_a_cooling_failure_that_lowers_the_rating() {
    let bench = overheat(|_| Vec::new());
    assert_eq!(bench.conditions("T1"), ["cooling_failure:warning", "hot_spot_high:warning"]);
    assert!(evidence(&bench, "cooling_failure").contains("undetermined"));
    // The hot spot is 3 K too hot at rated load. If the 25 K of excess stay, it falls by 105 K per unit.
    assert_near(bench.number("T1", "continuous_rating_ratio"), 1.0 - 3.0 / 105.0, 0.001);
    assert!(
        evidence(&bench, "cooling_failure").starts_with("The oil is 77 K above ambient. Its mean")
    );
}

#[test]
fn a_winding_sensor_tells_the_cooling_from_the_thermometer() {
    let confirmed = overheat(|excess| vec![("T1.hot_spot", 98.0 + excess)]);
    assert!(evidence(&confirmed, "cooling_failure").contains("confirms it, at"));
    let refuted = overheat(|excess| vec![("T1.hot_spot", 98.0 + excess / 100.0)]);
    assert_eq!(refuted.conditions("T1"), ["thermometer_fault:notice"]);
}

#[test]
fn a_small_excess_at_light_load_is_found_by_the_day_and_a_repair_clears_it() {
    let mut bench = unit("");
    // The model has the oil 22.8 K above ambient at half load.
    let mut run = |top_oil: f64, days: u32| {
        for hour in 0..24 * days {
            let oil = [("T1.top_oil", top_oil + f64::from(hour % 2) * 0.1)];
            bench.wait(HOUR).set(&duty(0.5 + f64::from(hour % 2) * 1e-3, 20.0)).set(&oil);
        }
        bench.conditions("T1")
    };
    assert_eq!(run(42.8, 30), [""; 0]);
    assert_eq!(run(51.8, 3), ["cooling_failure:warning"]);
    bench.event("T1", EventKind::MinorWork);
    assert_eq!(bench.conditions("T1"), [""; 0]);
}

#[test]
fn a_logger_that_starts_at_zero_is_a_sensor_fault() {
    let mut bench = unit("");
    let all_at =
        |celsius| [("T1.load", 0.0), ("weather.ambient", celsius), ("T1.top_oil", celsius)];
    bench.hold(&all_at(0.0), QUARTER, HOUR).wait(Span::minutes(4)).hold(
        &all_at(34.0),
        QUARTER,
        HOUR * 8.0,
    );
    assert_eq!(bench.conditions("T1"), ["thermometer_fault:notice"]);
}

#[test]
fn a_start_just_after_an_overload_is_no_cooling_failure() {
    let mut bench = unit("");
    for minutes in (0..600).step_by(15) {
        bench.set(&with_oil(72.0 + 30.0 * (-f64::from(minutes) / 75.0).exp())).wait(QUARTER);
    }
    assert!(!bench.asset("T1")["condition_history"].to_string().contains("cooling_failure"));
}

#[test]
fn idle_fans_on_hot_oil_are_reported_and_not_counted_on() {
    let mut bench = unit("");
    bench.hold(
        &[("T1.load", 0.9), ("weather.ambient", 20.0), ("T1.fan_stage", 0.0)],
        QUARTER,
        HOUR,
    );
    assert_eq!(severity(&bench, "coolers_idle"), "warning");
    assert!(bench.number("T1", "continuous_rating_ratio") < 1.0);
    let cool = unit("").set(&duty(0.3, 20.0)).set(&[("T1.fan_stage", 0.0)]).clone();
    assert!(cool.number("T1", "continuous_rating_ratio") > 1.15);
}

#[test]
fn a_leap_is_undetermined_until_its_fall_proves_the_sensor_wrong() {
    for (leap, doubt) in [(140.0, "top_oil_jump"), (246.0, "sensor_or_asset")] {
        let mut bench = unit("");
        bench.set(&with_oil(72.0)).wait(Span::minutes(5)).set(&with_oil(leap));
        assert_ne!(severity(&bench, doubt), "");
        assert_eq!(severity(&bench, "thermometer_fault"), "");
        bench.wait(Span::minutes(5)).set(&with_oil(72.0));
        assert!(evidence(&bench, "thermometer_fault").contains("which oil cannot do"));
        assert_eq!(severity(&bench, "top_oil_jump"), "");
    }
}

#[test]
fn a_frozen_thermometer_is_not_taken_for_lost_cooling() {
    let mut bench = unit("");
    bench.hold(&with_oil(72.0), QUARTER, HOUR).wait(QUARTER);
    bench.hold(
        &[("T1.load", 0.4), ("weather.ambient", 20.0), ("T1.top_oil", 72.0)],
        QUARTER,
        HOUR * 8.0,
    );
    assert_eq!(bench.conditions("T1"), ["thermometer_fault:notice"]);
}

#[test]
fn a_hot_spot_colder_than_the_oil_is_set_aside() {
    let mut bench = unit("");
    bench.hold(&[with_oil(72.0), vec![("T1.hot_spot", 0.0)]].concat(), QUARTER, HOUR * 4.0);
    assert_near(bench.number("T1", "hot_spot_celsius"), 98.0, 1e-9);
    assert!(evidence(&bench, "thermometer_fault").contains("hot_spot reads 0"));
}

#[test]
fn wet_paper_lowers_the_ratings_to_the_bubbling_point_until_it_is_dried() {
    let wet = [("T1.load", 1.0), ("weather.ambient", 30.0), ("T1.water_saturation", 35.0)];
    let mut bench = unit("");
    bench.hold(&wet, QUARTER, DAY * 1.5);
    assert_near(bench.number("T1", "paper_water_ratio"), 0.0412, 0.0005);
    assert_eq!(
        bench.conditions("T1"),
        ["bubbling_risk:warning", "wet_paper:warning", "wet_oil:notice"]
    );
    assert!(bench.number("T1", "rating_30min_ratio") < 1.2);
    let id = bench.wait(QUARTER).event("T1", EventKind::OilTreatment);
    bench.hold(&duty(1.0, 30.0), QUARTER, HOUR).engine.flush();
    assert!(bench.asset("T1")["paper_water_ratio"].is_null());
    assert_eq!(bench.conditions("T1"), [""; 0]);
    bench.restart().engine.withdraw(&id).unwrap();
    assert_near(bench.number("T1", "paper_water_ratio"), 0.0412, 0.0005);
}

#[test]
fn water_is_read_at_the_temperature_of_its_sample() {
    let mut bench = unit("");
    bench.set(&[("T1.water", 26.5), ("T1.top_oil", 70.0)]).wait(Span::seconds(2));
    bench.set(&[("T1.water_temperature", 20.0)]);
    assert_near(bench.number("T1", "water_saturation_ratio"), 0.5, 0.005);
    assert!(bench.asset("T1")["paper_water_ratio"].is_null(), "cold oil says nothing of the paper");

    let mut bench = unit("");
    bench.hold(&[("T1.water", 45.0)], HOUR, DAY * 1.5);
    assert_eq!(bench.conditions("T1"), ["water_high:warning"]);
}

/// A daily swing of 30 K in the top oil moves the gauge by 12 units. `loss` is taken off each day.
fn swing(bench: &mut Bench, signal: &str, mut value: f64, days: u32, loss: f64) {
    for hour in 0..24 * days {
        let swing = (f64::from(hour) / 24.0 * std::f64::consts::TAU).sin();
        value -= loss / 24.0;
        bench.wait(HOUR).set(&[("T1.top_oil", 45.0 + 15.0 * swing), (signal, value + 6.0 * swing)]);
    }
}

#[test]
fn a_slow_leak_shows_through_the_daily_swing_and_a_repair_ends_it() {
    for (signal, leak) in [("T1.oil_level", "oil_leak"), ("T1.pressure", "pressure_leak")] {
        let mut bench = unit("");
        swing(&mut bench, signal, 45.0, 20, 0.0);
        assert_eq!(bench.conditions("T1"), [""; 0]);
        swing(&mut bench, signal, 45.0, 24, 0.5);
        assert_eq!(bench.conditions("T1"), [format!("{leak}:warning")]);
        let id = bench.event("T1", EventKind::MinorWork);
        swing(&mut bench, signal, 33.0, 3, 0.0);
        assert_eq!(bench.conditions("T1"), [""; 0]);
        bench.engine.withdraw(&id).unwrap();
        swing(&mut bench, signal, 33.0, 1, 0.0);
        assert_eq!(severity(&bench, leak), "warning");
    }
}

#[test]
fn the_level_is_corrected_to_20_c() {
    let mut bench = unit("");
    swing(&mut bench, "T1.oil_level", 45.0, 10, 0.0);
    assert_near(bench.number("T1", "corrected_oil_level_ratio"), 0.35, 0.002);
}

#[test]
fn a_fast_rise_of_pressure_is_urgent_at_once_unless_heat_explains_it() {
    let mut bench = unit("");
    bench.hold(&[("T1.pressure", 10.0)], Span::seconds(10), QUARTER).wait(Span::seconds(10));
    assert_eq!(severity(bench.set(&[("T1.pressure", 25.0)]), "pressure_rise"), "urgent");

    let mut bench = unit("");
    bench.set(&[("T1.pressure", 10.0), ("T1.top_oil", 50.0)]).wait(HOUR);
    assert_eq!(
        severity(bench.set(&[("T1.pressure", 25.0), ("T1.top_oil", 80.0)]), "pressure_rise"),
        ""
    );
}

fn replace_sensor(bench: &mut Bench, signal: &str) {
    let event = serde_json::json!({
        "id": "new", "asset": "T1", "kind": "sensor_replaced", "time": bench.now.to_string(), "mode": signal,
    });
    bench.engine.flush();
    bench.engine.record(serde_json::from_value(event).unwrap()).unwrap();
}

#[test]
fn a_replaced_sensor_resets_only_its_own_baselines() {
    let mut bench = unit("");
    swing(&mut bench, "T1.oil_level", 45.0, 20, 0.0);
    for (replaced, expected) in [("oil_level", ""), ("pressure", "warning"), ("top_oil", "warning")]
    {
        let mut bench = bench.clone();
        replace_sensor(bench.wait(QUARTER), replaced);
        swing(&mut bench, "T1.oil_level", 35.0, 3, 0.0);
        assert_eq!(severity(&bench, "oil_leak"), expected, "{replaced}");
    }
    for (replaced, jump) in [("top_oil", ""), ("oil_level", "warning")] {
        let mut bench = unit("");
        replace_sensor(bench.set(&with_oil(72.0)).wait(Span::minutes(1)), replaced);
        assert_eq!(
            severity(bench.wait(Span::minutes(1)).set(&with_oil(100.0)), "top_oil_jump"),
            jump
        );
    }
    for (replaced, failure) in [("top_oil", ""), ("oil_level", "warning")] {
        let mut bench = overheat(|_| Vec::new());
        replace_sensor(bench.wait(QUARTER), replaced);
        assert_eq!(severity(&bench, "cooling_failure"), failure);
    }
}
