//! The tap changer, run through the real engine. All readings are invented or simulated.

use std::f64::consts::TAU;

use engine::asset::event::EventKind;
use model::time::Span;
use rand::{RngExt, SeedableRng};
use testing::assert_near;

use crate::testing::{Bench, problems};

const MINUTE: Span = Span::minutes(1);
const HOUR: Span = Span::hours(1);
const DAY: Span = Span::days(1);
const UNIT: &str = "[transformer.T1]\ncooling = 'ONAF'\n[tap_changer.TC1]\ntransformer = 'T1'\n";

fn unit(keys: &str) -> Bench {
    Bench::new(&format!("{UNIT}{keys}"))
}

fn step(bench: &mut Bench, every: Span, signal: &str, values: impl IntoIterator<Item = f64>) {
    for value in values {
        bench.wait(every).set(&[("T1.load", 0.6), (signal, value)]);
    }
    bench.wait(MINUTE);
}

fn gases([ch4, c2h4, c2h2]: [f64; 3]) -> [(&'static str, f64); 3] {
    [("TC1.ch4", ch4), ("TC1.c2h4", c2h4), ("TC1.c2h2", c2h2)]
}

#[test]
fn a_wrong_transformer_is_refused_with_the_right_one() {
    assert!(problems(&UNIT.replace("= 'T1'", "= 'T11'")).contains("did you mean `T1`"));
}

#[test]
fn positions_are_counted_by_tap_without_their_glitches() {
    let mut bench = unit("");
    step(&mut bench, Span::seconds(10), "TC1.tap", [7.0, 7.0, 15.0, 8.0, 8.4, 8.55, 7.0, 7.0]);
    step(bench.restart(), HOUR, "TC1.tap", [10.0]);
    let asset = bench.asset("TC1");
    assert_eq!(asset["operations"], 5.0);
    assert_eq!(
        asset["tap_arrivals"],
        serde_json::json!({ "7": 1.0, "8": 2.0, "9": 1.0, "10": 1.0 })
    );
}

#[test]
fn a_counter_is_preferred_and_may_reset_or_read_zero() {
    let mut bench = unit("");
    for (tap, count) in [
        (7.0, 900.0),
        (8.0, 903.0),
        (8.0, 0.0),
        (7.0, 904.0),
        (7.0, 2.0),
        (8.0, 3.0),
        (8.0, 65535.0),
    ] {
        bench.wait(MINUTE * 5.0).set(&[("TC1.tap", tap), ("TC1.operation_count", count)]);
    }
    assert_eq!(bench.wait(HOUR).number("TC1", "operations"), 5.0);
}

#[test]
fn contacts_wear_by_the_square_of_the_current_and_work_renews_them() {
    // 10,000 operations at 0.6 per unit use 3,600 rated ones.
    let mut bench = unit("contact_life_operations = 4000\nservice_operations = 8000");
    step(
        &mut bench,
        HOUR * 0.5,
        "TC1.operation_count",
        (0..=5000).map(|half| f64::from(1 + 2 * half)),
    );
    assert_near(bench.number("TC1", "contact_wear_ratio"), 0.9, 1e-9);
    assert_eq!(bench.conditions("TC1"), ["tap_service_due:warning", "tap_contacts_worn:notice"]);
    bench.event("TC1", EventKind::MinorWork);
    assert_eq!(bench.conditions("TC1"), ["tap_contacts_worn:notice"]);
    let id = bench.event("TC1", EventKind::MajorWork);
    assert_eq!(bench.conditions("TC1"), [""; 0]);
    bench.restart().engine.withdraw(&id).unwrap();
    assert_near(bench.number("TC1", "contact_wear_ratio"), 0.9, 1e-9);
    assert_eq!(unit("last_service = 2019-06-01").conditions("TC1"), ["tap_service_due:notice"]);
}

#[test]
fn hunting_and_an_idle_change_over_are_found() {
    let mut bench = unit("change_over_tap = 9");
    step(&mut bench, Span::seconds(90), "TC1.tap", (0..40).map(|turn| f64::from(5 + turn % 2)));
    assert_eq!(bench.conditions("TC1"), ["tap_hunting:notice"]);
    step(&mut bench, DAY * 5.0, "TC1.tap", (0..38).map(|turn| f64::from(8 + turn % 2)));
    assert_eq!(bench.conditions("TC1"), ["change_over_idle:notice"]);
    step(&mut bench, HOUR, "TC1.tap", [10.0]);
    assert_eq!(bench.conditions("TC1"), [""; 0]);
}

#[test]
fn a_motor_that_runs_long_again_and_again_is_a_fault_until_it_is_serviced() {
    let mut bench = unit("");
    let runs = |seconds: f64, count| (0..count).map(move |run| seconds + 0.01 * f64::from(run));
    step(&mut bench, HOUR, "TC1.motor_time", runs(5.0, 40).chain([15.0; 30]).chain(runs(9.0, 2)));
    assert_eq!(bench.conditions("TC1"), [""; 0]);
    step(&mut bench, HOUR, "TC1.motor_time", runs(9.5, 2));
    bench.event("TC1", EventKind::Inspection);
    assert_eq!(bench.restart().conditions("TC1"), ["tap_motor_slow:warning"]);
    bench.event("TC1", EventKind::MinorWork);
    assert_eq!(bench.conditions("TC1"), [""; 0]);
}

#[test]
fn a_compartment_that_stays_warmer_than_the_tank_is_a_fault() {
    let mut bench = unit("");
    for half_hour in 0..200 {
        let oil = 50.0 + f64::from(half_hour % 5);
        bench.wait(HOUR * 0.5).set(&[("T1.top_oil", oil), ("TC1.temperature", oil + 14.0)]);
    }
    assert_eq!(bench.conditions("TC1"), ["tap_compartment_warm:warning"]);
}

#[test]
fn acetylene_is_normal_in_oil_and_a_fault_in_a_vacuum_type() {
    let verdict = |keys, levels| {
        let bench = unit(keys).set(&gases(levels)).clone();
        (
            bench.asset("TC1")["dga_triangle2_fault"].as_str().unwrap().to_owned(),
            bench.conditions("TC1").join(""),
        )
    };
    // The zones were checked with dga-diagtool.
    let cases = [
        ("", [100.0, 150.0, 750.0], "N", ""),
        ("", [300.0, 600.0, 100.0], "T3", "tap_changer_gas:warning"),
        ("", [200.0, 400.0, 400.0], "X3", "tap_changer_gas:warning"),
        ("gas.normal_zone = 'X3'", [200.0, 400.0, 400.0], "X3", ""),
        ("", [3.0, 6.0, 1.0], "none", ""),
        ("switching = 'vacuum'", [100.0, 150.0, 750.0], "N", "tap_changer_gas:urgent"),
    ];
    for (keys, levels, zone, condition) in cases {
        assert_eq!(verdict(keys, levels), (zone.to_owned(), condition.to_owned()));
    }
    let mut coked = unit("");
    coked.set(&gases([300.0, 600.0, 100.0])).wait(DAY * 30.0).event("TC1", EventKind::Inspection);
    assert_eq!(coked.conditions("TC1"), ["tap_changer_gas:warning"]);
    coked.wait(DAY).event("TC1", EventKind::MajorWork);
    assert_eq!(coked.conditions("TC1"), [""; 0]);
}

#[test]
fn its_fault_counts_toward_its_transformer() {
    let chance = |levels| {
        unit("")
            .set(&[("T1.load", 0.7)])
            .set(&gases(levels))
            .number("T1", "failure_probability_1y_ratio")
    };
    assert!(chance([300.0, 600.0, 100.0]) > chance([100.0, 150.0, 750.0]) + 0.03);
}

/// A sound unit with what the models leave out: sun, lag, cold, moves of several taps, codes that
/// glitch, a counter that resets, a thermometer that drifts, wild samples and dropouts.
#[test]
fn a_harsh_healthy_half_year_raises_no_warning() {
    let (mut bench, mut random) = (unit("change_over_tap = 9"), rand_pcg::Pcg64::seed_from_u64(7));
    let (mut tap, mut counter, mut compartment, mut moves) = (9.0_f64, 31_000.0, 40.0, 0.0);
    let mut silent_for = 0;
    for quarter in 0..180 * 96 {
        let day = f64::from(quarter) / 96.0;
        let (daily, season) = ((day * TAU).sin(), -(day / 360.0 * TAU).cos());
        let top_oil = 45.0 + 12.0 * daily + 15.0 * season + random.random_range(-0.5..0.5);
        let sun = 14.0 * daily.max(0.0).powi(2) * (0.6 + 0.4 * season);
        compartment += (top_oil - 3.0 + sun + day / 90.0 - compartment) / 12.0;
        let wanted = (9.0 + 3.0 * daily + random.random_range(-0.9..0.9)).round();
        let steps = if random.random_bool(0.3) { (wanted - tap).abs() } else { 0.0 };
        let mut readings = vec![("T1.load", 0.6 + 0.3 * daily), ("T1.top_oil", top_oil)];
        if steps > 0.0 {
            let crosses = (tap - 9.0) * (wanted - 9.0) <= 0.0;
            let run = 5.0 * (1.0 - 0.1 * season) * random.random_range(0.95..1.05);
            let is_single = !random.random_bool(0.1);
            readings.push((
                "TC1.motor_time",
                run * if crosses {
                    3.0
                } else if is_single {
                    1.0
                } else {
                    steps
                },
            ));
            tap = wanted;
            counter = if quarter / 96 == 100 { 1.0 } else { counter + steps };
            moves += steps;
        }
        readings.extend([
            ("TC1.tap", tap),
            ("TC1.operation_count", counter),
            ("TC1.temperature", compartment),
        ]);
        if quarter % 16 == 0 {
            let made = [0.1, 0.15, 0.75].map(|share| share * (100.0 + moves / 2.0));
            let wild = |random: &mut rand_pcg::Pcg64| {
                if random.random_bool(0.01) { 8.0 } else { random.random_range(0.9..1.1) }
            };
            readings.extend(gases(made.map(|level| level * wild(&mut random))));
        }
        silent_for = if random.random_bool(0.001) { 150 } else { silent_for.max(1) - 1 };
        bench.wait(MINUTE * 14.5);
        if silent_for == 0 && random.random_bool(0.02) {
            bench.set(&[("TC1.tap", 19.0)]);
        }
        bench.wait(MINUTE * 0.5).set(if silent_for == 0 { &readings } else { &[] });
    }
    let asset = bench.asset("TC1");
    let history = asset["condition_history"].to_string();
    assert!(!history.contains("warning") && !history.contains("urgent"), "{history}");
    assert_near(asset["operations"].as_f64().unwrap() / moves, 1.0, 0.02);
}
