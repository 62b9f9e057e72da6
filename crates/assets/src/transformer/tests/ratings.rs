//! Ratings against measured temperatures and active faults.

use engine::asset::event::EventKind;
use proptest::prelude::*;
use testing::seeded;

use super::*;

const RATINGS: [&str; 3] = ["continuous_rating_ratio", "rating_2h_ratio", "rating_30min_ratio"];

fn ratings(bench: &Bench) -> [f64; 3] {
    let asset = bench.asset("T1");
    RATINGS.map(|rating| asset[rating].as_f64().unwrap())
}

fn why(bench: &Bench, output: &str) -> String {
    bench.asset("T1")["explanations"][output].as_str().unwrap().to_owned()
}

#[test]
fn oil_that_is_measured_hot_lowers_the_rating_with_or_without_an_ambient() {
    // At 0.8 the gradient is 19.45 K, so oil at 100.55 °C puts the hot spot at its limit.
    for ambient in [&[][..], &[("weather.ambient", 20.0)]] {
        let rating =
            |oil| ratings(unit("").set(ambient).set(&[("T1.load", 0.8), ("T1.top_oil", oil)]))[0];
        assert_near(rating(100.55), 0.8, 0.001);
        assert!(rating(108.0) < 0.75);
    }
    let bench = unit("").set(&[("T1.load", 0.8), ("T1.top_oil", 108.0)]).clone();
    assert_eq!(bench.number("T1", "time_to_limit_seconds"), 0.0);
    assert!(why(&bench, RATINGS[0]).contains("measured 49 K above the model"));
}

#[test]
fn oil_above_its_limit_with_no_load_measured_supports_no_rating() {
    let rating = |oil| {
        unit("").set(&[("weather.ambient", 20.0), ("T1.top_oil", oil)]).asset("T1")[RATINGS[0]]
            .take()
    };
    assert!(rating(60.0).is_number() && rating(108.0).is_null());
}

#[test]
fn an_active_fault_withdraws_every_overload() {
    let faults = [("T1.oil_level", 0.0), ("T1.alarm_buchholz", 1.0), ("T1.hot_spot", 200.0)];
    for fault in faults {
        let mut bench = unit("");
        assert!(ratings(bench.set(&duty(0.7, 20.0)))[0] > 1.1);
        bench.wait(QUARTER).hold(&[&duty(0.7, 20.0)[..], &[fault]].concat(), QUARTER, HOUR);
        assert!(ratings(&bench).iter().all(|&rating| rating <= 1.0), "{fault:?}");
        assert!(why(&bench, RATINGS[2]).contains("active fault"), "{fault:?}");
    }
}

#[test]
fn only_topping_up_ends_a_low_oil_level() {
    let mut bench = unit("");
    bench.hold(&[("T1.oil_level", 2.0)], QUARTER, HOUR);
    for kind in [EventKind::Inspection, EventKind::OutOfService] {
        bench.wait(QUARTER).event("T1", kind);
        bench.hold(&[("T1.oil_level", 2.0)], QUARTER, HOUR * 3.0);
        assert_eq!(severity(&bench, "oil_level_low"), "urgent");
    }
    bench.wait(QUARTER).hold(&[("T1.oil_level", 20.0)], QUARTER, HOUR * 2.0);
    assert_eq!(severity(&bench, "oil_level_low"), "");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_hotter_reading_never_raises_a_rating_and_a_longer_time_never_allows_more(
        load in 0.0..1.5_f64,
        ambient in prop::option::of(-20.0..45.0_f64),
        signal in prop::sample::select(&["T1.top_oil", "T1.hot_spot"]),
        reading in 20.0..125.0_f64,
        hotter in 0.0..20.0_f64,
    ) {
        let at = |reading| {
            let ambient = ambient.map(|ambient| ("weather.ambient", ambient));
            unit("").set(ambient.as_slice()).set(&[("T1.load", load), (signal, reading)]).clone()
        };
        let hot = at(reading + hotter);
        let [before, after] = [ratings(&at(reading)), ratings(&hot)];
        prop_assert!(after.iter().zip(before).all(|(after, before)| *after <= before + 1e-4), "{before:?} {after:?}");
        prop_assert!(after.is_sorted());
        if hot.number("T1", "top_oil_celsius") > 105.0 || hot.number("T1", "hot_spot_celsius") > 120.0 {
            prop_assert!(after[0] <= load, "{after:?}");
        }
    }
}
