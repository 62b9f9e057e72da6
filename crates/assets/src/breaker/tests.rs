use std::f64::consts::TAU;

use engine::asset::event::{Amounts, Event, EventKind};
use model::breaker::Kilograms;
use model::time::Span;
use model::units::Kiloamperes;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use testing::{assert_near, assert_within_share};

use crate::testing::Bench;

const MINUTE: Span = Span::minutes(1);
const AT_20C: &str = "gas_pressure_at_20c_pascals";

fn breaker(keys: &str) -> Bench {
    Bench::new(&format!("[breaker.CB1]\nfill_pressure_kpa = 700\ngas_mass_kg = 23\n{keys}"))
}

fn gas(kilopascals: f64, celsius: f64) -> [(&'static str, f64); 2] {
    [("CB1.gas_pressure", kilopascals), ("CB1.gas_temperature", celsius)]
}

fn record(bench: &mut Bench, kind: EventKind, amounts: Amounts) {
    let event = Event { amounts, ..Event::new("CB1", kind, bench.now) };
    bench.engine.flush();
    bench.engine.record(engine::plan::complete_event(event, None).unwrap()).unwrap();
}

fn raised(bench: &Bench) -> Vec<String> {
    let asset = bench.asset("CB1");
    let history = asset["condition_history"].as_array().unwrap().iter();
    history.map(|episodes| episodes["name"].as_str().unwrap().to_owned()).collect()
}

/// The values are CoolProp 8.1's.
#[test]
fn the_density_is_right_within_a_thousandth() {
    let table = [
        (400.0, 25.197, [338.5, 369.4, 430.4]),
        (600.0, 38.857, [501.4, 551.2, 648.2]),
        (800.0, 53.383, [659.0, 730.4, 868.3]),
    ];
    for (at_20c, density, pressures) in table {
        for (pressure, celsius) in pressures.into_iter().zip([-20.0, 0.0, 40.0]) {
            let mut bench = breaker("");
            bench.set(&gas(pressure, celsius));
            assert_within_share(
                bench.number("CB1", "gas_density_kilograms_per_cubic_meter"),
                density,
                1e-3,
            );
            assert_within_share(bench.number("CB1", AT_20C), at_20c * 1e3, 1e-3);
        }
    }
}

/// A simulated outdoor tank. Its gas follows Beattie and Bridgeman's equation, which is not the
/// model's. Sun, showers, lags, a drifting sensor, glitches and dropouts all disturb the readings.
fn simulate(bench: &mut Bench, seed: u64, days: i64, leak_per_year: f64) {
    let mut random = Pcg64::seed_from_u64(seed);
    let drift = random.random_range(-0.003..0.003);
    let [mut of_gas, mut of_sensor, mut front, mut sun] = [0.0; 4];
    for step in 0..days * 72 {
        let day = step as f64 / 72.0;
        if step % 72 == 0 {
            front = 0.7 * front + random.random_range(-4.0..4.0);
            sun = random.random_range(0.0..10.0);
        }
        let noon = -(TAU * day).cos();
        let shower = if random.random_bool(0.01) { -8.0 } else { 0.0 };
        let air = 10.0 - 12.0 * (TAU * day / 365.0).cos() + 6.0 * noon + front + shower;
        of_gas += 0.15 * (air + 0.4 * sun * noon.max(0.0) - of_gas);
        of_sensor += 0.65 * (air + sun * noon.max(0.0) - of_sensor);
        let density = 46.7 * (1.0 - leak_per_year * day / 365.25);
        let b = 2.51e-3 * density * (1.0 - 0.846e-3 * density);
        let pascals = 56.2 * density * (of_gas + 273.15) * (1.0 + b)
            - 74.9 * (1.0 - 0.727e-3 * density) * density * density;
        let glitch = if random.random_bool(0.0005) { 0.9 } else { 1.0 };
        let measured =
            pascals / 1e3 * glitch * (1.0 + drift * day / 365.0) + random.random_range(-1.0..1.0);
        if (day as i64) % 100 < 93 {
            bench.set(&gas(measured.round(), of_sensor));
        }
        bench.wait(MINUTE * 20.0);
    }
}

#[test]
fn a_tight_tank_stays_quiet_and_shows_no_leak_rate_in_its_first_months() {
    for seed in 0..6 {
        let mut bench = breaker("");
        simulate(&mut bench, seed, 60, 0.0);
        assert!(bench.asset("CB1").get("gas_leak_per_year").is_none());
        let mut bench = breaker("");
        simulate(&mut bench, seed, 780, 0.0);
        assert_eq!(raised(&bench), [""; 0], "seed {seed}");
    }
}

/// At 5 % a year, a 700 kPa filling reaches 620 kPa after 911 days and 600 kPa after 1,135.
#[test]
fn a_slow_leak_is_found_with_an_interval_that_holds_it_and_outlasts_a_top_up() {
    for seed in 0..4 {
        let mut bench = breaker("");
        simulate(&mut bench, seed, 365, 0.05);
        let asset = bench.restart().asset("CB1");
        let bound = |name: &str| asset["gas_leak_interval_per_year"][name].as_f64().unwrap();
        assert!((bound("low")..bound("high")).contains(&0.05), "{asset}");
        assert_eq!(bench.conditions("CB1"), ["gas_leak:notice"]);
        assert_within_share(
            bench.number("CB1", "gas_time_to_alarm_seconds") / 86_400.0,
            911.0 - 365.0,
            0.3,
        );
        record(
            &mut bench,
            EventKind::GasTopUp,
            Amounts { gas_kg: Some(Kilograms(1.15)), ..Amounts::default() },
        );
        assert_near(
            bench.asset("CB1")["gas_emitted_co2e_kilograms"]["2027"].as_f64().unwrap(),
            27_945.0,
            1e-6,
        );
        assert_eq!(bench.conditions("CB1"), ["gas_leak:notice"]);
        bench.wait(MINUTE).event("CB1", EventKind::MinorWork);
        assert_eq!(bench.conditions("CB1"), [""; 0]);
    }
}

#[test]
fn a_fast_leak_is_urgent_in_minutes_and_raises_the_risk() {
    let mut bench = breaker("");
    bench.hold(&gas(700.0, 20.0), MINUTE, Span::hours(2));
    let sound = bench.number("CB1", "failure_rate_per_year");
    for minute in 1..=6 {
        bench.wait(MINUTE).set(&gas(700.0 - 7.0 * f64::from(minute), 20.0));
    }
    assert_eq!(bench.conditions("CB1"), ["gas_leak_fast:urgent"]);
    assert!(bench.number("CB1", "failure_rate_per_year") > 10.0 * sound);
}

/// At -40 °C a 700 kPa filling stands at its saturation pressure, and reads 446 kPa at 20 °C.
#[test]
fn condensing_gas_is_thin_but_is_no_leak() {
    let mut bench = breaker("");
    bench.hold(&gas(565.0, -24.0), MINUTE, Span::hours(1)).wait(MINUTE);
    bench.hold(&gas(341.0, -40.0), MINUTE, Span::hours(1));
    assert_within_share(bench.number("CB1", AT_20C), 446e3, 0.02);
    assert_eq!(raised(&bench), ["gas_density_low", "gas_liquefying"]);
}

/// The curve and the first two figures are an example in SEL's manual of its 351P relay.
#[test]
fn each_pole_wears_by_its_own_current_until_an_overhaul() {
    let mut bench = breaker("permitted_openings = [[1.2, 10000], [8, 150], [20, 12]]");
    for opening in 0..290 {
        let jitter = 1e-6 * f64::from(opening);
        for _poll in 0..2 {
            bench.wait(MINUTE).set(&[("CB1.interrupted_current_b", 2.5 + jitter)]);
        }
        if opening < 20 {
            let current_ka = [7.0, 0.0, 20.0].map(Kiloamperes).into();
            record(
                &mut bench,
                EventKind::Interruption,
                Amounts { current_ka, ..Amounts::default() },
            );
        }
    }
    let wear = |bench: &Bench| {
        ["a", "b", "c"].map(|pole| bench.asset("CB1")["contact_wear_ratio"][pole].as_f64().unwrap())
    };
    for (got, expected) in wear(bench.restart()).into_iter().zip([0.10, 0.15, 20.0 / 12.0]) {
        assert_near(got, expected, 0.005);
    }
    assert_eq!(bench.conditions("CB1"), ["contacts_worn:urgent"]);
    bench.wait(MINUTE).event("CB1", EventKind::MajorWork);
    assert_eq!((wear(&bench), bench.conditions("CB1").len()), ([0.0; 3], 0));
}

#[test]
fn slow_operations_and_years_of_standing_are_told() {
    let mut bench = breaker("");
    bench.set(&[("CB1.closed", 1.0), ("CB1.opening_time_b", 110.0), ("CB1.charging_time", 25.0)]);
    assert_eq!(bench.conditions("CB1"), ["opening_slow:urgent", "charging_slow:notice"]);
    bench.wait(MINUTE).event("CB1", EventKind::MinorWork);
    bench.hold(&[("CB1.closed", 1.0)], Span::days(100), Span::days(2100));
    assert_eq!(bench.conditions("CB1"), ["long_idle:notice"]);
    bench.wait(MINUTE).set(&[("CB1.closed", 0.0)]);
    assert_eq!((bench.conditions("CB1").len(), bench.number("CB1", "openings")), (0, 1.0));
}

#[test]
fn a_leak_of_days_is_a_fault_before_the_density_alarm() {
    let mut bench = breaker("");
    for hour in 0..60 {
        bench.set(&gas(700.0 - f64::from(hour), 20.0)).wait(Span::hours(1));
    }
    assert_eq!(bench.conditions("CB1"), ["gas_leak:warning"]);
    assert!(bench.number("CB1", "failure_probability_1y_ratio") > 0.04);
}
