mod simulated;

use std::sync::Arc;

use engine::asset::event::EventKind;
use engine::asset::signal::Waveform;
use engine::{Reading, Value};
use model::arrester::simulated::Recording;
use model::time::Span;

use super::Arrester;
use crate::testing::{Bench, START, problems};

/// 231 kV to earth.
const ARRESTER: &str = "[arrester.SA1]\nvoltage_kv = 400.1037\ncommissioned = 2016-01-01\n";
const HOURLY: Span = Span::hours(1);
const DRY: [(&str, f64); 3] =
    [("weather.ambient", 20.0), ("weather.rain", 0.0), ("SA1.voltage", 231.0)];

/// Holds readings for whole days, in dry weather unless they say otherwise.
fn pass(bench: &mut Bench, days: i64, readings: &[(&str, f64)]) {
    for hour in 0..24 * days {
        // An unchanging value would be flagged as stuck.
        let wobble = |&(name, value): &(&'_ str, f64)| {
            (name.to_owned(), value * (1.0 + 1e-9 * (hour % 2) as f64))
        };
        for (name, value) in readings.iter().chain(&DRY).map(wobble) {
            bench.set(&[(&name, value)]);
        }
        bench.wait(HOURLY);
    }
}

fn leak(bench: &mut Bench, days: i64, microamperes: f64) {
    pass(bench, days, &[("SA1.resistive_leakage", microamperes)]);
}

/// An arrester with a baseline of 80 µA.
fn learnt() -> Bench {
    let mut bench = Bench::new(ARRESTER);
    leak(&mut bench, 10, 80.0);
    bench
}

fn event_on_day(bench: &mut Bench, day: i64, kind: EventKind) -> String {
    let now = std::mem::replace(&mut bench.now, START + Span::days(day));
    let id = bench.event("SA1", kind);
    bench.now = now;
    id
}

#[track_caller]
fn assert_shows(bench: &Bench, output: &str, expected: f64) {
    let got = bench.number("SA1", output);
    assert!((got - expected).abs() <= 1e-3 * expected, "{output} is {got}, not {expected}");
}

#[test]
fn leakage_is_corrected_for_its_own_voltage_and_temperature() {
    let mut bench = Bench::new(ARRESTER);
    bench.set(&[("SA1.resistive_leakage_b", 80.0 * 2.0 * 1.05f64.powi(3))]).wait(Span::seconds(20));
    bench.set(&[
        ("SA1.voltage_a", 250.0),
        ("SA1.voltage_b", 1.05 * 231.0),
        ("SA1.temperature", 50.0),
        ("weather.ambient", 40.0),
    ]);
    assert_shows(&bench, "corrected_resistive_amperes", 80e-6);
    // Changes long after the reading are not those under which it was taken.
    bench.wait(HOURLY).set(&[("SA1.temperature", 20.0)]).wait(HOURLY * 3.0);
    assert_shows(&bench, "corrected_resistive_amperes", 80e-6);
}

#[test]
fn a_third_harmonic_stands_in_for_the_peak_and_has_its_own_limits() {
    let mut bench = Bench::new(ARRESTER);
    pass(&mut bench, 9, &[("SA1.third_harmonic", 25.0)]);
    assert_shows(&bench, "baseline_resistive_amperes", 100e-6);
    pass(&mut bench, 2, &[("SA1.third_harmonic", 360.0)]);
    assert_eq!(bench.conditions("SA1"), ["leakage_growth:urgent", "third_harmonic:warning"]);
}

#[test]
fn growth_raises_a_condition_the_ageing_term_and_the_stations_risk() {
    let mut bench = learnt();
    let ageing = |bench: &Bench| {
        3.0 * 1.2e-4 * (0.1 * (3653.0 + (bench.now - START).as_days()) / 365.0).exp()
    };
    assert_shows(&bench, "ageing_failure_rate_per_year", ageing(&bench));
    let working = |bench: &Bench| {
        bench.engine.peers().named::<Arrester>("SA1").unwrap().2.working_probability()
    };
    let (was_working, rate_before) =
        (working(&bench), bench.number("SA1", "failure_rate_per_year"));
    leak(&mut bench, 2, 176.0);
    bench.restart();
    assert_eq!(bench.conditions("SA1"), ["leakage_growth:warning"]);
    assert_shows(&bench, "ageing_failure_rate_per_year", ageing(&bench) * 2.2f64.powi(4));
    leak(&mut bench, 1, 176.0);
    assert!(
        working(&bench) < was_working
            && bench.number("SA1", "failure_rate_per_year") > 10.0 * rate_before
    );
    let constant = bench.number("SA1", "stress_failure_rate_per_year");
    let hazard = constant + ageing(&bench) * 2.2f64.powi(4) * 0.1f64.exp_m1() / 0.1;
    assert!(
        (bench.number("station", "protection_reliability_ratio") - (-hazard).exp()).abs() < 1e-5
    );
}

#[test]
fn damage_shortens_the_remaining_life_as_soon_as_it_is_found() {
    let mut bench = learnt();
    leak(&mut bench, 1, 320.0);
    let years = bench.asset("SA1")["remaining_life_seconds"]["50"].as_f64().unwrap() / 31_536_000.0;
    // The damage outweighs all else, and at a constant rate half have failed after ln 2 / rate.
    let expected = 2f64.ln() / bench.number("SA1", "failure_rate_per_year");
    assert!((years / expected - 1.0).abs() < 0.02, "{years} is not {expected}");
}

#[test]
fn without_a_sensor_it_has_paper_cs_rate_and_live_stress_raises_that() {
    let mut bench = Bench::new(ARRESTER);
    let (arrester, earth) = (3.0 * 8760.0 * 1.3e-8 * 0.626 * 1.696 * 0.56, 3.0 * 8760.0 * 1e-9);
    assert_shows(&bench, "stress_failure_rate_per_year", arrester + earth);
    bench.set(&[("SA1.voltage", 1.1 * 231.0), ("SA1.temperature", 50.0)]);
    assert_shows(&bench, "stress_failure_rate_per_year", arrester * 2.0 * 1.1f64.powi(5) + earth);
}

#[test]
fn readings_of_a_wet_housing_are_set_aside() {
    for weather in [("weather.rain", 2.0), ("weather.humidity", 97.0)] {
        let mut bench = learnt();
        pass(&mut bench, 3, &[weather, ("SA1.resistive_leakage", 3000.0)]);
        assert_eq!(bench.asset("SA1")["housing_wet"], true);
        assert_shows(&bench, "set_aside_seconds", 3.0 * 86_400.0);
        assert_shows(&bench, "leakage_growth_ratio", 1.0);
        assert!(bench.conditions("SA1").is_empty());
    }
}

#[test]
fn a_failed_voltage_signal_does_not_pass_for_good_health() {
    let mut bench = Bench::new(ARRESTER);
    pass(&mut bench, 11, &[("SA1.voltage", 0.0), ("SA1.resistive_leakage", 900.0)]);
    assert_eq!(bench.conditions("SA1"), ["leakage_unjudged:notice"]);
}

#[test]
fn one_bad_reading_before_a_dropout_raises_nothing_but_daily_readings_count_in_full() {
    let mut bench = learnt();
    bench.set(&[("SA1.resistive_leakage", 2000.0)]).wait(HOURLY);
    pass(&mut bench, 2, &[]);
    assert!(bench.conditions("SA1").is_empty());
    for microamperes in [180.0, 181.0] {
        bench.set(&[("SA1.resistive_leakage", microamperes)]);
        pass(&mut bench, 1, &[]);
    }
    assert_eq!(bench.conditions("SA1"), ["leakage_growth:warning"]);
}

#[test]
fn without_a_temperature_a_doubling_could_be_the_summer() {
    let mut bench = Bench::new(ARRESTER);
    let mut after = |microamperes| {
        bench.wait(HOURLY).hold(&[("SA1.resistive_leakage", microamperes)], HOURLY, Span::days(4));
        bench.wait(HOURLY).hold(
            &[("SA1.resistive_leakage", microamperes + 0.1)],
            HOURLY,
            Span::days(4),
        );
        bench.conditions("SA1")
    };
    assert!(after(50.0).is_empty());
    assert_eq!(after(120.0), ["leakage_growth:notice"]);
    assert_eq!(after(210.0), ["leakage_growth:warning"]);
}

#[test]
fn one_phase_stands_out_before_it_crosses_a_limit() {
    let mut bench = Bench::new(ARRESTER);
    let phases = |b| {
        [
            ("SA1.resistive_leakage_a", 100.0),
            ("SA1.resistive_leakage_b", b),
            ("SA1.resistive_leakage_c", 90.0),
        ]
    };
    pass(&mut bench, 9, &phases(70.0));
    pass(&mut bench, 2, &phases(98.0));
    assert_eq!(bench.conditions("SA1"), ["phase_imbalance:notice"]);
    assert!(bench.asset("SA1")["conditions"][0]["evidence"].as_str().unwrap().contains("phase b"));
}

#[test]
fn a_runaway_in_one_phase_is_urgent_within_hours_and_a_missed_shower_is_not() {
    for (others, expected) in [(80.0, vec!["resistive_leakage:urgent"]), (400.0, vec![])] {
        let mut bench = Bench::new(ARRESTER);
        let phases = |a, rest| {
            [("SA1.resistive_leakage_a", a), ("SA1.resistive_leakage_b", rest), DRY[0], DRY[1]]
        };
        pass(&mut bench, 2, &phases(80.0, 80.0));
        bench.hold(&phases(1500.0, others), HOURLY, Span::hours(3));
        assert_eq!(bench.conditions("SA1"), expected);
    }
}

#[test]
fn total_leakage_alone_shows_a_gross_fault() {
    let mut bench = Bench::new(ARRESTER);
    pass(&mut bench, 9, &[("SA1.leakage", 0.8)]);
    pass(&mut bench, 2, &[("SA1.leakage", 1.3)]);
    assert_eq!(bench.conditions("SA1"), ["total_leakage:warning"]);
    assert!(bench.number("SA1", "ageing_failure_rate_per_year") > 5e-3);
}

#[test]
fn a_jump_of_the_total_leakage_is_raised_within_hours_as_far_as_rain_is_ruled_out() {
    let single = |milliamperes| vec![("SA1.leakage", milliamperes)];
    let phases = |a, b| vec![("SA1.leakage_a", a), ("SA1.leakage_b", b)];
    let (dry, rain): (&[_], &[_]) = (&[("weather.rain", 0.0)], &[("weather.rain", 2.0)]);
    for (weather, before, after, expected) in [
        (dry, single(0.8), single(1.7), Some("warning")),
        (dry, single(0.8), single(4.0), Some("urgent")),
        (rain, single(0.8), single(4.0), None),
        (&[], single(0.8), single(4.0), Some("notice")),
        (&[], single(0.8), single(8.0), Some("urgent")),
        (&[], phases(0.8, 0.8), phases(4.0, 0.8), Some("urgent")),
        (dry, phases(0.8, 0.8), phases(4.0, 3.0), None),
    ] {
        let mut bench = Bench::new(ARRESTER);
        bench.hold(&[&before, &dry[..weather.len()]].concat(), HOURLY, Span::days(2)).wait(HOURLY);
        bench.hold(&[&after, weather].concat(), HOURLY, Span::hours(3));
        let expected = expected.map(|severity| format!("total_leakage_jump:{severity}"));
        assert_eq!(bench.conditions("SA1"), Vec::from_iter(expected), "{weather:?} {after:?}");
    }
}

#[test]
fn a_jump_stays_raised_for_as_long_as_the_leakage_stays_high() {
    let mut bench = Bench::new(ARRESTER);
    pass(&mut bench, 9, &[("SA1.leakage", 0.8)]);
    pass(&mut bench, 3, &[("SA1.leakage", 4.0)]);
    assert_eq!(bench.conditions("SA1"), ["total_leakage_jump:urgent", "total_leakage:urgent"]);
    pass(&mut bench, 3, &[("SA1.leakage", 0.8)]);
    assert!(bench.conditions("SA1").is_empty());
}

#[test]
fn a_calm_phase_rules_out_rain_for_a_runaway_in_another() {
    let mut bench = Bench::new(ARRESTER);
    let phases = |a| [("SA1.resistive_leakage_a", a), ("SA1.resistive_leakage_b", 80.0), DRY[0]];
    bench.hold(&phases(80.0), HOURLY, Span::days(1)).wait(HOURLY);
    bench.hold(&phases(1500.0), HOURLY, Span::hours(3));
    assert_eq!(bench.conditions("SA1"), ["resistive_leakage:urgent"]);
}

#[test]
fn no_current_is_a_sensor_fault_only_if_there_is_voltage() {
    let evidence = |voltage: &[(&str, f64)]| {
        let mut bench = learnt();
        bench.hold(&[&[("SA1.resistive_leakage", 0.0)], voltage].concat(), HOURLY, Span::days(1));
        bench.asset("SA1")["conditions"][0]["evidence"].as_str().unwrap_or_default().to_owned()
    };
    assert!(evidence(&[("SA1.voltage", 231.0)]).starts_with("a sensor fault, as"));
    assert!(evidence(&[]).contains("undetermined"));
    assert_eq!(evidence(&[("SA1.voltage", 3.0)]), "");
}

#[test]
fn a_replacement_has_its_own_baseline_even_if_back_dated_and_until_withdrawn() {
    let mut bench = learnt();
    leak(&mut bench, 5, 200.0);
    leak(&mut bench, 10, 170.0);
    assert!(bench.conditions("SA1").contains(&"leakage_growth:warning".to_owned()));
    let id = event_on_day(&mut bench, 15, EventKind::Replacement);
    assert_shows(&bench, "baseline_resistive_amperes", 170e-6);
    assert!(bench.conditions("SA1").is_empty());
    leak(&mut bench, 60, 170.0);
    bench.engine.withdraw(&id).unwrap();
    assert_shows(&bench, "baseline_resistive_amperes", 80e-6);
    leak(&mut bench, 1, 170.0);
    assert_eq!(bench.conditions("SA1"), ["leakage_growth:warning"]);

    bench.event("SA1", EventKind::Replacement);
    assert!(
        bench.conditions("SA1").is_empty()
            && bench.asset("SA1").get("corrected_resistive_amperes").is_none()
    );
    assert_shows(&bench, "ageing_failure_rate_per_year", 3.0 * 1.2e-4);
}

#[test]
fn a_stated_baseline_serves_at_once_and_ends_with_its_arrester() {
    let mut bench = Bench::new(&format!("{ARRESTER}leakage.baseline_ua = 50"));
    leak(&mut bench, 1, 110.0);
    assert_eq!(bench.conditions("SA1"), ["leakage_growth:warning"]);
    bench.event("SA1", EventKind::Replacement);
    leak(&mut bench, 9, 110.0);
    assert_shows(&bench, "leakage_growth_ratio", 1.0);
}

#[test]
fn nothing_is_learnt_from_an_outage_whenever_it_is_reported() {
    for reported_late in [false, true] {
        let mut bench = Bench::new(ARRESTER);
        let report = |bench: &mut Bench| {
            event_on_day(bench, 0, EventKind::OutOfService);
            event_on_day(bench, 10, EventKind::InService);
        };
        if !reported_late {
            report(&mut bench);
        }
        leak(&mut bench, 10, 12.0);
        leak(&mut bench, 9, 80.0);
        if reported_late {
            report(&mut bench);
        }
        assert_shows(&bench, "baseline_resistive_amperes", 80e-6);
        assert!(bench.conditions("SA1").is_empty());
        bench.event("SA1", EventKind::OutOfService);
        assert!(bench.asset("station").get("protection_reliability_ratio").is_none());
    }
}

#[test]
fn surges_survive_a_restart_and_belong_to_one_life() {
    let mut bench = Bench::new(ARRESTER);
    for reading in [40.0, 42.0, 0.0, 1.0] {
        bench
            .set(&[("SA1.surge_count_a", reading), ("SA1.surge_count_b", 7.0)])
            .wait(Span::days(1))
            .restart();
    }
    assert_shows(&bench, "surges", 3.0);
    event_on_day(&mut bench, 2, EventKind::Replacement);
    assert_shows(&bench, "surges", 1.0);
    bench.set(&[("SA1.surge_count_b", 19.0)]);
    assert_eq!(bench.conditions("SA1"), ["surge_activity:notice"]);
}

#[test]
fn a_waveform_becomes_readings_of_its_phase() {
    let mut bench = Bench::new(&format!(
        "{ARRESTER}leakage = {{ phase_offset_degrees = 1, coupling_degrees = [-3, 0, 3] }}"
    ));
    let (current_ma, voltage_kv) = Recording { lead_degrees: 4.0, ..Recording::USUAL }.samples();
    let value = Value::Waveform(Arc::new(Waveform {
        sample_rate_hz: Recording::RATE.0,
        current_ma,
        voltage_kv,
    }));
    let signal = bench.engine.catalogue().resolve("SA1.waveform_c").unwrap();
    bench.engine.replay(&Reading { value, ..Reading::at(START, signal, 0.0) }).unwrap();
    let asset = bench.asset("SA1");
    for (got, expected) in [
        (&asset["phase_resistive_amperes"]["c"], 1e-6 * Recording::RESISTIVE_UA),
        (&asset["signals"]["voltage_c"]["value"], 231.0),
        (&asset["signals"]["leakage_c"]["value"], 0.71),
    ] {
        assert!((got.as_f64().unwrap() / expected - 1.0).abs() < 0.03, "{got} is not {expected}");
    }
}

#[test]
fn overvoltage_and_heating_are_reported() {
    let mut bench = Bench::new(ARRESTER);
    bench.hold(
        &[("SA1.voltage", 400.0), ("SA1.temperature", 75.0), ("weather.ambient", 20.0)],
        HOURLY,
        HOURLY,
    );
    assert_eq!(bench.conditions("SA1"), ["heating:urgent", "overvoltage:warning"]);
    assert!(
        problems("[arrester.SA1]\nvoltage_kv = 400\nrated_voltage_kv = 192")
            .contains("more than its continuous voltage")
    );
}

#[test]
fn a_replaced_sensor_learns_a_new_baseline_and_leaves_the_others_alone() {
    use engine::asset::event::{Event, EventKind};
    let after = |signal: &str| {
        let mut bench = learnt();
        let event = Event::new("SA1", EventKind::SensorReplaced, bench.now);
        bench.engine.flush();
        bench
            .engine
            .record(Event { id: "new".into(), mode: Some(signal.into()), ..event })
            .unwrap();
        leak(&mut bench, 16, 176.0);
        bench.number("SA1", "leakage_growth_ratio")
    };
    assert!((after("resistive_leakage") - 1.0).abs() < 0.01);
    assert!((after("leakage") - 2.2).abs() < 0.01);
}
