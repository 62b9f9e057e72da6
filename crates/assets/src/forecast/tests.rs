use std::sync::Arc;

use engine::{Reading, Value};
use proptest::prelude::*;
use testing::{assert_near, seeded};

use super::*;
use crate::testing::Bench;

const HOUR: Span = Span::hours(1);
const QUARTER: Span = Span::minutes(15);
const TRANSFORMER: &str = "[transformer.T1]\ncooling = \"ONAF\"\n";
const CABLE: &str = "[cable.C1]\nvoltage_kv = 20\nrated_current_a = 400\n";

/// Each change is a signal, its value, and the hours from now at which it starts and ends.
fn scenario(bench: &Bench, hours: f64, changes: &[(&str, f64, f64, Option<f64>)]) -> Scenario {
    let changes = changes.iter().map(|&(name, value, from, to)| Change {
        signal: bench.engine.catalogue().resolve(name).unwrap(),
        value,
        from: bench.now + HOUR * from,
        to: to.map(|to| bench.now + HOUR * to),
    });
    let to = bench.now + HOUR * hours;
    Scenario { from: bench.now, to, changes: changes.collect(), asset: None, with_series: true }
}

fn forecast(bench: &Bench, scenario: &Scenario) -> AssetForecast {
    run(bench.engine.clone(), scenario, bench.now).unwrap().remove(0)
}

/// Sends a forecast for each of the next `hours`.
fn send_weather(bench: &mut Bench, hours: i64, air: impl Fn(i64) -> f64) {
    let points = (0..=hours).map(|hour| (bench.now + Span::hours(hour), air(hour))).collect();
    let signal = bench.engine.catalogue().resolve("weather.ambient_forecast").unwrap();
    let value = Value::Forecast(Arc::new(points));
    let _ = bench.engine.replay(&Reading { value, ..Reading::at(bench.now, signal, 0.0) });
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_forecast_equals_a_replay_and_its_factor_reaches_the_limit(
        unit in 0..4_usize,
        past in 0.2..0.9_f64,
        hours in prop::collection::vec((0.1..1.4_f64, 0.0..35.0_f64), 3..12),
    ) {
        let (tables, asset, load, rated, output, limit) = [
            (TRANSFORMER.to_owned(), "T1", "T1.load", 1.0, "hot_spot_celsius", 120.0),
            (format!("{TRANSFORMER}fans.start_at_celsius = [60]"), "T1", "T1.load", 1.0, "hot_spot_celsius", 120.0),
            (CABLE.to_owned(), "C1", "C1.current", -400.0, "conductor_celsius", 90.0),
            (format!("{CABLE}laying.buried = false"), "C1", "C1.current", 400.0, "conductor_celsius", 90.0),
        ][unit].clone();
        let mut bench = Bench::new(&tables);
        bench.hold(&[(load, past * rated), ("weather.ambient", 15.0)], QUARTER, HOUR * 3.0).wait(QUARTER);
        let changes = (0..).map(f64::from).zip(&hours).flat_map(|(hour, &(share, air))| {
            [(load, share * rated, hour, None), ("weather.ambient", air, hour, None)]
        });
        let foretold = forecast(&bench, &scenario(&bench, hours.len() as f64, &Vec::from_iter(changes)));
        let replay = |scale: f64| {
            let mut bench = bench.clone();
            let before = bench.number(asset, "loss_of_life_seconds");
            let mut peak = bench.number(asset, output);
            for &(share, air) in &hours {
                bench.set(&[(load, scale * share * rated), ("weather.ambient", air)]);
                for _ in 0..24 {
                    peak = peak.max(bench.wait(STEP).number(asset, output));
                }
            }
            (peak, bench.number(asset, "loss_of_life_seconds") - before)
        };
        let (peak, life) = replay(1.0);
        prop_assert!(foretold.from_present_state);
        prop_assert!((foretold.added_loss_of_life_seconds.0 / life - 1.0).abs() < 1e-3, "{life} {foretold:?}");
        prop_assert!((foretold.peaks[1].value - peak).abs() < 0.01, "{peak} {:?}", foretold.peaks);
        // A thermostat makes the peak jump as the load rises.
        if foretold.binding_limit == Some(foretold.peaks[1].limit) && unit != 1 {
            let (peak, _) = replay(foretold.load_multiplier_ratio.unwrap().0);
            prop_assert!((peak - limit).abs() < 0.01, "{peak}");
        }
    }
}

#[test]
fn what_is_not_given_is_the_last_days() {
    let mut bench = Bench::new(TRANSFORMER);
    for hour in 0..30 {
        let evening = hour % 24 == 18;
        let [load, air] = if evening { [0.9, 28.0] } else { [0.5, 12.0] };
        bench.set(&[("T1.load", load), ("weather.ambient", air)]).wait(HOUR);
    }
    bench.set(&[("T1.load", 0.5)]).restart();
    let foretold = forecast(&bench, &scenario(&bench, 24.0, &[("T1.load", 1.3, 2.0, Some(3.0))]));
    let at = |hours| {
        let point =
            foretold.series.iter().find(|point| point.time == bench.now + HOUR * hours).unwrap();
        [point.load_ratio.0, point.ambient_celsius.0]
    };
    assert_eq!(
        [2.5, 3.5, 12.5, 13.5].map(at),
        [[1.3, 12.0], [0.5, 12.0], [0.9, 28.0], [0.5, 12.0]]
    );
}

#[test]
fn it_keeps_what_the_thermometer_shows_and_allows_no_overload_during_a_fault() {
    let foretold = |readings: &[(&str, f64)]| {
        let mut bench = Bench::new(TRANSFORMER);
        bench.set(&[("T1.load", 1.0), ("weather.ambient", 20.0)]).set(readings);
        forecast(&bench, &scenario(&bench, 24.0, &[("T1.load", 1.1, 0.0, None)]))
    };
    let healthy = foretold(&[]);
    assert_eq!(healthy.verdict, Verdict::WithinNormalLimits);
    let hot = foretold(&[("T1.top_oil", 84.0)]);
    assert_near(
        (hot.peak_top_oil_celsius.unwrap() - healthy.peak_top_oil_celsius.unwrap()).0,
        12.0,
        0.01,
    );
    assert_eq!(hot.verdict, Verdict::WithinEmergencyLimits);
    assert_eq!(hot.first_exceeded.unwrap().limit, Limit::HotSpot);
    let faulty = foretold(&[("T1.alarm_buchholz", 1.0)]);
    assert_eq!(
        (faulty.verdict, faulty.binding_limit),
        (Verdict::BeyondEmergencyLimits, Some(Limit::Load))
    );
    assert_near(faulty.emergency_load_multiplier_ratio.unwrap().0, 1.0 / 1.1, 1e-9);
}

#[test]
fn a_scenario_that_cannot_be_run_is_refused_with_the_remedy() {
    let bench = Bench::new(TRANSFORMER);
    let cases = [
        (scenario(&bench, 5.0, &[("T1.load", 130.0, 0.0, None)]), "or add its unit"),
        (scenario(&bench, 5.0, &[("T1.load", 1.3, 1.0, Some(2.0))]), "\"T1.load=70%\""),
        (scenario(&bench, 5.0, &[("weather.ambient", 30.0, 0.0, None)]), "no load"),
        (scenario(&bench, 0.0, &[("T1.load", 1.0, 0.0, None)]), "two or more"),
        (scenario(&bench, 1e4, &[("T1.load", 1.0, 0.0, None)]), "at most 31 days"),
    ];
    for (scenario, remedy) in cases {
        let why = run(bench.engine.clone(), &scenario, bench.now).unwrap_err();
        assert!(why.contains(remedy), "{why}");
    }
}

#[test]
fn the_day_ahead_rating_follows_the_weather_and_falls_back_when_that_is_stale() {
    let duty = [("T1.load", 0.7), ("weather.ambient", 10.0), ("C1.current", 200.0)];
    let steady_in = |air| {
        let mut bench = Bench::new(TRANSFORMER);
        bench
            .set(&[("T1.load", 0.7), ("weather.ambient", air)])
            .number("T1", "continuous_rating_ratio")
    };
    let mut bench = Bench::new(&format!("{TRANSFORMER}{CABLE}"));
    assert!(bench.set(&duty).asset("T1")["day_ahead_rating_ratio"].is_null());
    send_weather(&mut bench, 48, |hour| if hour < 4 { 10.0 } else { 30.0 });
    let asset = bench.restart().asset("T1");
    assert_eq!([&asset["day_ahead_source"], &asset["day_ahead_limit"]], ["forecast", "hot_spot"]);
    assert_near(bench.number("T1", "day_ahead_rating_ratio"), steady_in(30.0), 0.001);
    assert_near(
        bench.number("T1", "day_ahead_load_multiplier_ratio"),
        steady_in(30.0) / 0.7,
        0.002,
    );
    // Cool soil takes weeks to warm up, and a day within the normal limit allows less than an emergency.
    let cable = bench.number("C1", "day_ahead_rating_amperes");
    assert!(400.0 < cable && cable < bench.number("C1", "rating_24h_amperes"), "{cable}");

    let is_static = |bench: &Bench, why: &str| {
        let asset = bench.asset("T1");
        assert_eq!(asset["day_ahead_source"], "static");
        assert_eq!(asset["day_ahead_rating_ratio"], 1.0);
        assert!(asset["explanations"]["day_ahead_rating_ratio"].to_string().contains(why));
    };
    is_static(bench.wait(QUARTER).hold(&duty, QUARTER, HOUR * 12.0), "stale");
    assert_near(bench.number("C1", "day_ahead_rating_amperes"), 400.0, 0.01);
    send_weather(&mut bench, 48, |_| 283.0);
    is_static(&bench, "stale");
    send_weather(bench.wait(QUARTER), 12, |_| 10.0);
    is_static(&bench, "does not cover");
}

#[test]
fn with_no_state_it_starts_from_the_standing_load() {
    let bench = Bench::new(CABLE);
    let start = |changes: &[_]| {
        forecast(&bench, &scenario(&bench, 24.0, changes)).series[0].conductor_celsius.unwrap().0
    };
    let standing = ("C1.current", 250.0, 0.0, None);
    let peak_from = |hours| ("C1.current", 500.0, hours, Some(4.0));
    assert_near(start(&[standing, peak_from(0.0)]), start(&[standing]), 0.01);
    assert!(start(&[standing, peak_from(-8.0)]) > 110.0, "that peak has begun already");
}

#[test]
fn a_start_beyond_the_limits_gets_advice_that_can_be_followed() {
    let mut bench = Bench::new(CABLE);
    let overload = scenario(&bench, 24.0, &[("C1.current", 500.0, 0.0, None)]);
    let assumed = forecast(&bench, &overload);
    assert!(assumed.series[0].conductor_celsius.unwrap().0 > 110.0);
    assert_near(500.0 * assumed.load_multiplier_ratio.unwrap().0, 400.0, 1.0);
    assert!(assumed.emergency_load_multiplier_ratio > assumed.load_multiplier_ratio);

    let known = forecast(bench.set(&[("C1.current", 570.0)]), &overload);
    assert!(known.notes.iter().any(|note| note.contains("Take the load off")), "{:?}", known.notes);
}
