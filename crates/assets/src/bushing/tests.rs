use std::f64::consts::TAU;

use engine::Reading;
use engine::asset::event::Event;
use rand::{RngExt, SeedableRng};
use testing::assert_near;

use super::*;
use crate::forecast::{self, Scenario};
use crate::testing::{Bench, problems};

const HOUR: Span = Span::hours(1);
const DAY: Span = Span::days(1);
const SITE: &str = "[transformer.T1]\ncooling = 'ONAF'\n\
                    [bushing.B1]\ntransformer = 'T1'\nvoltage_kv = 400\ncapacitance_pf = 500\n";
const SECOND_SET: &str = "busbar = 'north'\n\
    [bushing.B2]\ntransformer = 'T1'\nvoltage_kv = 400\ncapacitance_pf = 500\nbusbar = 'north'\n";
const QUIET: [&str; 0] = [];

fn phases([a, b, c]: [f64; 3]) -> [(&'static str, f64); 3] {
    [("B1.capacitance_a", a), ("B1.capacitance_b", b), ("B1.capacitance_c", c)]
}

/// After eight days of steady readings.
fn learnt(tables: &str) -> Bench {
    let mut bench = Bench::new(tables);
    bench.hold(&phases([500.0; 3]), HOUR, DAY * 8.0).wait(HOUR);
    bench
}

fn test(bench: &mut Bench, readings: &[(&str, f64)]) {
    for &(name, value) in readings {
        let reading =
            Reading::at(bench.now, bench.engine.catalogue().resolve(name).unwrap(), value);
        bench.engine.replay(&Reading { origin: Origin::Laboratory, ..reading }).unwrap();
    }
}

#[test]
fn one_punctured_layer_is_urgent_within_a_minute_and_stays_so_until_a_replacement() {
    // One of 57 layers is 1.8 %, far below the 5 % that offline practice looks for.
    let punctured = phases([500.0, 509.0, 500.0]);
    let mut bench = learnt(SITE);
    bench.set(&punctured).wait(Span::minutes(1));
    assert_eq!(bench.conditions("B1"), ["capacitance_step:urgent"]);
    assert!(bench.asset("B1")["conditions"][0]["evidence"].to_string().contains("phase b"));
    bench.hold(&punctured, HOUR, DAY * 30.0).restart().event("B1", EventKind::Inspection);
    assert_eq!(bench.conditions("B1"), ["capacitance_step:urgent"]);
    assert_near(bench.number("B1", "capacitance_rise_ratio"), 0.018, 1e-9);
    bench.wait(HOUR).event("B1", EventKind::Replacement);
    assert_eq!(bench.conditions("B1"), QUIET);

    let mut lower_voltage = learnt(&SITE.replace("400", "110"));
    assert_eq!(lower_voltage.hold(&punctured, HOUR, DAY * 3.0).conditions("B1"), QUIET);
}

#[test]
fn a_change_that_all_phases_or_the_whole_busbar_share_is_not_the_bushings() {
    let mut bench = learnt(SITE);
    for reading in phases([515.0; 3]) {
        bench.set(&[reading]).wait(Span(20));
    }
    assert_eq!(bench.hold(&phases([515.0; 3]), HOUR, DAY * 3.0).conditions("B1"), QUIET);
    assert_eq!(bench.asset("B1")["condition_history"], serde_json::json!([]));
    // Nor does a shared fall hide a layer.
    bench.wait(HOUR).hold(&phases([490.0; 3]), HOUR, DAY * 2.0).wait(HOUR);
    bench.hold(&phases([499.0, 490.0, 490.0]), HOUR, HOUR).wait(HOUR);
    bench.hold(&phases([489.0, 480.0, 480.0]), HOUR, DAY * 2.0);
    assert_eq!(bench.conditions("B1"), ["capacitance_step:urgent"]);

    for (other, expected) in [(510.0, &QUIET[..]), (500.0, &["capacitance_step:urgent"])] {
        let mut bench = Bench::new(&format!("{SITE}{SECOND_SET}"));
        let both = |own, other| {
            [("B1.capacitance_a", own), ("B2.capacitance_a", other), ("weather.ambient", 20.0)]
        };
        bench.hold(&both(500.0, 500.0), HOUR, DAY * 2.0).wait(HOUR).hold(
            &both(510.0, other),
            HOUR,
            DAY * 2.0,
        );
        assert_eq!(bench.conditions("B1"), expected);
    }
}

#[test]
fn readings_are_corrected_from_the_mean_of_the_transformers_oil_and_the_air() {
    let mut bench = Bench::new(SITE);
    let hot = [("T1.top_oil", 90.0), ("weather.ambient", 30.0)];
    bench
        .hold(&hot, HOUR, HOUR)
        .wait(Span(1))
        .set(&[("B1.capacitance", 505.0), ("B1.tan_delta", 0.2)]);
    let asset = bench.asset("B1");
    assert_eq!(asset["temperature_celsius"], 60.0);
    assert_near(asset["phase_capacitance_change_ratio"]["all"].as_f64().unwrap(), 0.0, 1e-9);
    assert_near(bench.number("B1", "tan_delta_ratio"), 0.0027, 1e-9);
}

#[test]
fn a_test_is_judged_at_once_and_apart_from_the_monitor() {
    let mut bench = learnt(&format!("{SITE}tan_delta_percent = 0.25"));
    test(&mut bench, &[("B1.capacitance_a", 512.0), ("B1.tan_delta_a", 0.3)]);
    assert_eq!(bench.conditions("B1"), QUIET, "the two instruments differ by 2.4 %");
    test(bench.wait(Span::YEAR), &[("B1.tan_delta_a", 0.45), ("B1.temperature", 40.0)]);
    assert_eq!(bench.conditions("B1"), ["tan_delta_high:warning"]);
    test(bench.wait(Span::YEAR), &[("B1.capacitance_a", 521.0), ("B1.tan_delta_a", 0.3)]);
    assert_eq!(bench.conditions("B1"), ["capacitance_step:urgent", "capacitance_high:warning"]);
}

#[test]
fn a_lost_signal_is_a_warning_unless_the_transformer_is_off() {
    for (readings, expected) in
        [([0.0; 3], &QUIET[..]), ([500.0, 0.0, 500.0], &["capacitance_low:warning"])]
    {
        let mut bench = learnt(SITE);
        assert_eq!(bench.hold(&phases(readings), HOUR, DAY * 2.0).conditions("B1"), expected);
        assert_eq!(
            bench.wait(HOUR).hold(&phases([500.0; 3]), HOUR, HOUR * 3.0).conditions("B1"),
            QUIET
        );
    }
}

#[test]
fn its_risk_counts_once_toward_its_transformers_and_withdraws_its_overloads() {
    let duty = [("T1.load", 0.7), ("weather.ambient", 20.0)];
    let figures = |capacitance| {
        let mut bench = Bench::new(SITE);
        bench.hold(&[&duty[..], &[("B1.capacitance", capacitance)]].concat(), HOUR, HOUR * 2.0);
        let of = |output| ["T1", "B1"].map(|asset| bench.number(asset, output));
        (
            of("failure_rate_per_year"),
            of("risk_cost_per_year"),
            bench.number("T1", "rating_30min_ratio"),
        )
    };
    let (healthy, healthy_cost, healthy_rating) = figures(500.0);
    let (faulty, faulty_cost, faulty_rating) = figures(560.0);
    assert!(faulty[1] > 0.5 && faulty_cost[1] > 100.0 * healthy_cost[1]);
    assert_near(faulty[0] - healthy[0], faulty[1] - healthy[1], 0.001);
    assert_near(faulty_cost[0], healthy_cost[0], 1e-6);
    assert!(healthy_rating > 1.5 && faulty_rating == 1.0);

    let mut bench = Bench::new(SITE);
    bench.hold(&[duty[0], duty[1], ("B1.capacitance", 560.0)], HOUR, HOUR).restart();
    let day = Scenario {
        from: bench.now,
        to: bench.now + DAY,
        changes: vec![],
        asset: None,
        with_series: false,
    };
    let foretold = forecast::run(bench.engine, &day, bench.now).unwrap();
    assert_eq!(foretold[0].peaks[0].emergency_limit, 1.0);
}

#[test]
fn a_wrong_table_is_refused_with_the_remedy() {
    assert!(problems(&SITE.replace("= 'T1'", "= 'T2'")).contains("T1"));
    assert!(problems(&SITE.replace("capacitance_pf = 500", "")).contains("capacitance_pf"));
    assert!(
        problems(&format!("{SITE}tan_delta_factors = [[20, 0]]")).contains("factors of 0.1 to 10")
    );
}

/// What goes wrong in phase a, from day 200.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Puncture,
    Moisture,
}

/// Runs a year at three hours, and returns the first day with a warning.
///
/// It is harsher than the model: other laws of temperature, an offset and a drift in each phase, the
/// grid's unbalance and switching, rain, outages, dropouts, and a monitor that is swapped.
fn first_warning(seed: u64, fault: Option<Fault>) -> Option<(f64, Vec<String>)> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut within = |size: f64| random.random_range(-size..size);
    let mut offsets = [(); 3].map(|()| [within(3.0), within(0.1)]);
    let drifts = [(); 3].map(|()| [within(0.2), within(0.05)]);
    let slopes = [(); 3].map(|()| 0.03 + within(0.005));
    let mut unbalance = [[0.0; 2]; 3];
    let (mut grid, mut rain) = (0.0, 0.0);
    let mut bench = Bench::new(SITE);
    for step in 0..365 * 8 {
        let day = f64::from(step) / 8.0;
        bench.wait(HOUR * 3.0);
        let air = 12.0 - 14.0 * (day / 365.0 * TAU).cos() + 6.0 * (day * TAU).sin() + within(2.0);
        let oil = air + 35.0 + 15.0 * (day * TAU + 1.0).sin();
        let core = 0.35 * oil + 0.65 * air + 5.0;
        if step % 8 == 0 {
            rain = if within(1.0) > 0.7 { 0.3 + within(0.2) } else { 0.0 };
            if within(1.0) > 0.8 {
                grid = within(1.5);
                unbalance = [(); 3].map(|()| [within(0.3), within(0.1)]);
            }
        }
        if step == 100 * 8 {
            offsets = [(); 3].map(|()| [within(3.0), within(0.1)]);
            bench.engine.flush();
            for signal in ["capacitance", "tan_delta"] {
                let event = Event::new("B1", EventKind::SensorReplaced, bench.now - HOUR);
                bench
                    .engine
                    .record(Event { id: signal.into(), mode: Some(signal.into()), ..event })
                    .unwrap();
            }
        }
        bench.set(&[("weather.ambient", air), ("T1.top_oil", oil)]);
        let is_off = (60.0..65.0).contains(&day);
        for (phase, name) in
            PHASE_NAMES[..3].iter().enumerate().filter(|_| !(150.0..160.0).contains(&day))
        {
            let faulty_for = if phase == 0 { (day - 200.0).max(0.0) } else { 0.0 };
            let error = |of: usize| {
                offsets[phase][of] + drifts[phase][of] * day / 365.0 + unbalance[phase][of]
            };
            let layer = if fault == Some(Fault::Puncture) && faulty_for > 0.0 { 1.8 } else { 0.0 };
            let water = if fault == Some(Fault::Moisture) { 0.01 * faulty_for } else { 0.0 };
            let change = error(0) + grid + slopes[phase] * (core - 20.0) + layer + within(0.1);
            let tan_delta = (0.3 + water) * (1.0 - 0.004 * (core - 20.0))
                + error(1)
                + rain * (1.0 + within(0.4))
                + within(0.05);
            let live = f64::from(!is_off);
            bench.set(&[
                (&format!("B1.capacitance_{name}"), live * 5.0 * (100.0 + change)),
                (&format!("B1.tan_delta_{name}"), live * tan_delta),
            ]);
        }
        bench.engine.flush();
        let conditions = &bench.engine.peers().named::<Bushing>("B1").unwrap().1.conditions;
        let serious = conditions
            .active()
            .filter(|(_, it)| it.severity > engine::asset::condition::Severity::Notice);
        let serious: Vec<_> =
            serious.map(|(name, it)| format!("{name}: {}", it.evidence.sentence())).collect();
        if !serious.is_empty() {
            return Some((day, serious));
        }
    }
    None
}

#[test]
fn simulated_years_are_quiet_until_a_fault_begins() {
    for seed in 0..2 {
        assert_eq!(first_warning(seed, None), None);
        for (fault, days) in [(Fault::Puncture, 1.0), (Fault::Moisture, 90.0)] {
            let (day, why) = first_warning(seed, Some(fault)).unwrap();
            assert!((200.0..200.0 + days).contains(&day), "{fault:?} on day {day}: {why:?}");
        }
    }
}
