use proptest::prelude::*;
use testing::seeded;

use super::duval::{encloses, pentagon_centroid};
use super::*;
use crate::time::{Span, Timestamp};

fn sample([h2, ch4, c2h6, c2h4, c2h2]: [f64; 5]) -> FaultGases {
    FaultGases { h2: Ppm(h2), ch4: Ppm(ch4), c2h6: Ppm(c2h6), c2h4: Ppm(c2h4), c2h2: Ppm(c2h2) }
}

#[test]
fn the_pentagon_gives_duvals_worked_example() {
    let gases = sample([31.0, 192.0, 130.0, 31.0, 0.0]);
    let (x, y) = pentagon_centroid(gases);
    assert!((x + 17.3).abs() < 0.05 && (y + 9.1).abs() < 0.05, "({x}, {y})");
    assert_eq!(pentagon1(gases), Fault::T1);
}

#[test]
fn triangles_4_and_5_refine_only_the_faults_that_they_are_for() {
    use Fault::*;
    // Shares of H2, CH4 and C2H6.
    let fourth = [
        ([90.0, 9.5, 0.5], Pd),
        ([70.0, 20.0, 10.0], Stray),
        ([20.0, 70.0, 10.0], Carbonisation),
        ([10.0, 63.0, 27.0], Carbonisation),
        ([5.0, 45.0, 50.0], Overheating),
        ([30.0, 30.0, 40.0], Stray),
        ([30.0, 10.0, 60.0], Undetermined),
    ];
    for ([h2, ch4, c2h6], fault) in fourth {
        assert_eq!(triangle4(sample([h2, ch4, c2h6, 0.0, 0.0]), T1), Some(fault));
    }
    // Shares of CH4, C2H4 and C2H6.
    let fifth = [
        ([92.0, 0.5, 7.5], Pd),
        ([65.0, 5.0, 30.0], Stray),
        ([25.0, 5.0, 70.0], Overheating),
        ([70.0, 25.0, 5.0], T2),
        ([35.0, 60.0, 5.0], T3),
        ([40.0, 40.0, 20.0], Carbonisation),
        ([30.0, 20.0, 50.0], Undetermined),
        ([10.0, 50.0, 40.0], T3),
    ];
    for ([ch4, c2h4, c2h6], fault) in fifth {
        assert_eq!(triangle5(sample([0.0, ch4, c2h6, c2h4, 0.0]), T2), Some(fault));
    }
    assert_eq!(triangle4(sample([1.0; 5]), T3).or(triangle5(sample([1.0; 5]), D1)), None);
}

#[test]
fn triangle_3_allows_an_ester_more_ethylene() {
    // Checked with dga-diagtool.
    let shares = Shares([44.0, 55.0, 1.0]);
    assert_eq!(triangle1(shares), Fault::T3);
    for ester in [Fluid::NaturalEster, Fluid::SunflowerEster, Fluid::SyntheticEster] {
        assert_eq!(triangle3(shares, ester), Fault::T2);
    }
}

#[test]
fn the_headline_names_a_textbook_sample_of_each_fault() {
    let cases = [
        ([1700.0, 95.0, 30.0, 20.0, 1.0], "PD"),
        ([100.0, 15.0, 4.0, 10.0, 90.0], "D1"),
        ([100.0, 80.0, 10.0, 100.0, 80.0], "D2"),
        ([50.0, 100.0, 80.0, 10.0, 0.0], "T1"),
        ([50.0, 200.0, 80.0, 150.0, 0.0], "T2"),
        ([50.0, 100.0, 20.0, 300.0, 5.0], "T3"),
    ];
    for (gases, fault) in cases {
        assert_eq!(Diagnosis::of(sample(gases)).fault().name(), fault);
    }
}

#[test]
fn each_row_of_the_ratios_is_found() {
    let cases = [
        ([1000.0, 50.0, 20.0, 1.0, 0.0], "PD"),
        ([100.0, 20.0, 10.0, 15.0, 90.0], "D1"),
        ([100.0, 80.0, 10.0, 100.0, 80.0], "D2"),
        ([100.0, 30.0, 10.0, 50.0, 80.0], "D1/D2"),
        ([50.0, 100.0, 80.0, 20.0, 0.0], "T1"),
        ([50.0, 100.0, 40.0, 80.0, 0.0], "T2"),
        ([50.0, 100.0, 20.0, 200.0, 5.0], "T3"),
        ([0.0; 5], "undetermined"),
    ];
    for (gases, fault) in cases {
        assert_eq!(by_ratios(sample(gases)).name(), fault);
    }
}

#[test]
fn a_decade_of_samples_takes_little_room_and_keeps_its_rate() {
    let mut series = Series::default();
    for step in 0..4 * 3650 {
        let time = Timestamp(0) + Span::hours(6 * step);
        series.take(time, Ppm(step as f64 / 40.0), Span::hours(5));
    }
    let trend = series.long_trend(series.latest(None).unwrap().1, None).unwrap();
    assert!((trend.rate.0 - 36.5).abs() < 1e-6 && trend.span > Span::days(600), "{trend:?}");
    assert!(serde_json::to_string(&series).unwrap().len() < 2000);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_drawn_zones_are_those_that_classify(gases in prop::array::uniform3(0.0..10.0_f64)) {
        let shares = Shares::of(gases.map(|power| Ppm(power.exp()))).unwrap();
        let flat = |Shares([_, c2h4, c2h2])| (c2h4, c2h2);
        let around = triangle1_zones()
            .filter_map(|(fault, corners)| encloses(&Vec::from_iter(corners.map(flat)), flat(shares)).then_some(fault));
        prop_assert_eq!(Vec::from_iter(around), [triangle1(shares)]);
    }

    #[test]
    fn the_probabilities_of_any_sample_add_up_to_one(gases in prop::array::uniform5(-3.0..13.8_f64)) {
        let Diagnosis(faults) = Diagnosis::of(sample(gases.map(|power| power.exp().floor())));
        prop_assert!((faults.iter().map(|(_, chance)| chance.0).sum::<f64>() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn every_sample_lies_in_a_zone_of_the_pentagon(gases in prop::array::uniform5(-3.0..10.0_f64)) {
        prop_assert_ne!(pentagon1(sample(gases.map(|power| power.exp().floor()))), Fault::Undetermined);
    }

    #[test]
    fn any_timing_gives_finite_rates(steps in prop::collection::vec((-8.0..26.0_f64, 0.0..100.0_f64), 1..120)) {
        let (mut series, mut time) = (Series::default(), Timestamp(0));
        for (power, level) in steps {
            time = time + Span((power.abs().exp() * power.signum()) as i64);
            series.take(time, Ppm(level.round()), Span::hours(5));
            let trends = [series.long_trend(Ppm(level), None), series.short_trend(Ppm(level), None)];
            prop_assert!(trends.into_iter().flatten().all(|trend| trend.rate.0.is_finite()));
            prop_assert!(series.reference(None).is_none_or(|(then, _)| then < time));
        }
    }
}
