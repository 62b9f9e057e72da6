//! The paper's life, and what events do to it.

use engine::asset::event::EventKind;

use super::*;

const YEAR_SECONDS: f64 = 365.0 * 86_400.0;

fn used(bench: &Bench) -> f64 {
    bench.number("T1", "loss_of_life_seconds")
}

fn left_at_present_duty(bench: &Bench) -> f64 {
    let steady = bench.engine.clone().assess_steady(bench.now);
    steady.asset("T1").unwrap().report.number("remaining_thermal_life_seconds").unwrap()
}

#[test]
fn past_ageing_counts_towards_the_normal_life() {
    let mut bench = unit("past_ageing_years = 10\ncommissioned = 1990-01-01");
    bench.hold(&duty(1.0, 20.0), QUARTER, HOUR);
    assert_near(used(&bench), 10.0 * YEAR_SECONDS + 3600.0, 1e-3);
    // The DP governs that hour, as its constants give 11.7 years at 98 °C, good to 3 %.
    let left = left_at_present_duty(&bench);
    let hour = 180_000.0 * 3600.0 - 10.0 * YEAR_SECONDS - left;
    assert_near(hour / 3600.0, 20.55 / 11.7, 0.05);
}

#[test]
fn years_that_nobody_observed_are_not_taken_for_new_paper() {
    let mut bench = unit("commissioned = 1976-01-01");
    bench.set(&duty(1.0, 20.0));
    assert_eq!(used(&bench), 0.0);
    // Fifty years at the typical rate of 0.3 take 15 of the 20.55.
    assert_near(left_at_present_duty(&bench) / YEAR_SECONDS, 5.54, 0.02);
    // One reading is no record of its duty, so the rest also goes at the typical rate.
    assert_near(
        bench.number("T1", "remaining_thermal_life_seconds") / YEAR_SECONDS,
        5.54 / 0.3,
        0.05,
    );
    assert_eq!(severity(&bench, "paper_aged"), "notice");
}

#[test]
fn water_and_air_hasten_the_fall_of_the_dp() {
    // The years from DP 1000 to 200 that go with the constants, for kraft at 98 °C.
    let cases =
        [("", 11.7), ("moisture.paper_water_percent = 3.5", 1.07), ("gas.oxygen = \"high\"", 3.4)];
    for (keys, years) in cases {
        let dp = unit(keys).hold(&duty(1.0, 20.0), HOUR, DAY).number("T1", "paper_dp");
        assert_near(0.004 / (1.0 / dp - 0.001) / 365.0 / years, 1.0, 0.03);
    }
}

#[test]
fn a_replacement_starts_a_new_life_and_its_withdrawal_restores_the_old() {
    let mut bench = unit("past_ageing_years = 10");
    bench.hold(&duty(1.0, 38.0), QUARTER, HOUR * 5.0);
    let (old, id) = (used(&bench), bench.event("T1", EventKind::Replacement));
    assert_eq!(used(&bench), 0.0);
    bench.wait(QUARTER).hold(&[("T1.hot_spot", 98.0)], QUARTER, HOUR * 3.0).restart();
    let new = 8.0 * 900.0 + 3.0 * 3600.0;
    assert_near(used(&bench), new, 1e-3);
    bench.engine.withdraw(&id).unwrap();
    assert_near(used(&bench), old + new, 1e-3);
}

#[test]
fn a_replacement_can_be_back_dated_and_one_before_monitoring_keeps_the_past() {
    let mut bench = unit("past_ageing_years = 1");
    let end = bench.hold(&duty(1.0, 20.0), HOUR, DAY * 10.0).now;
    for (days_ago, expected) in [(400.0, YEAR_SECONDS + 864_000.0), (3.0, 259_200.0)] {
        bench.now = end - DAY * days_ago;
        bench.event("T1", EventKind::Replacement);
        bench.now = end;
        assert_near(used(&bench), expected, 1e-3);
    }
}

#[test]
fn out_of_service_it_cools_to_ambient_and_a_real_load_is_questioned() {
    let mut bench = unit("");
    bench.hold(&duty(1.6, 20.0), QUARTER, HOUR);
    assert_eq!(severity(&bench, "overload"), "warning");
    bench.event("T1", EventKind::OutOfService);
    assert_eq!(severity(bench.wait(HOUR * 0.5), "loaded_out_of_service"), "");
    bench.hold(&duty(0.0, 20.0), QUARTER, DAY * 2.0);
    assert_near(bench.number("T1", "hot_spot_celsius"), 20.0, 1e-3);
    assert_eq!(bench.conditions("T1"), [""; 0]);

    let before = used(&bench);
    bench.wait(QUARTER).hold(&duty(1.6, 20.0), QUARTER, HOUR);
    assert_eq!(bench.conditions("T1"), ["loaded_out_of_service:warning"]);
    assert!(used(&bench) - before < 1.0);
    bench.event("T1", EventKind::InService);
    bench.hold(&duty(1.0, 20.0), QUARTER, DAY);
    assert_near(bench.number("T1", "hot_spot_celsius"), 98.0, 0.01);
    assert_eq!(bench.conditions("T1"), [""; 0]);
}

#[test]
fn paper_that_its_heat_has_spent_is_a_warning_whatever_its_dp() {
    let mut bench = unit("commissioned = 1998-03-01");
    bench.hold(&duty(1.7, 25.0), QUARTER, HOUR * 12.0).restart();
    assert_eq!(bench.number("T1", "remaining_thermal_life_seconds"), 0.0);
    assert!(bench.number("T1", "paper_dp") > 210.0);
    assert_eq!(severity(&bench, "paper_aged"), "warning");
    let why = bench.asset("T1")["explanations"]["remaining_thermal_life_seconds"].to_string();
    assert!(why.contains("the count of its heat, which governs"), "{why}");

    bench.event("T1", EventKind::Replacement);
    bench.wait(QUARTER).hold(&duty(0.0, 25.0), QUARTER, HOUR);
    assert_eq!(severity(&bench, "paper_aged"), "");
}

#[test]
fn a_steady_availability_follows_a_fault_and_a_rare_trip_lies_in_its_interval() {
    let mut bench = unit(
        "[bushing.B1]\ntransformer = 'T1'\nvoltage_kv = 220\ncapacitance_pf = 400\ntan_delta_percent = 0.3",
    );
    bench.wait(HOUR).set(&[("B1.capacitance_a", 414.0), ("B1.tan_delta_b", 2.5)]);
    let steady = serde_json::to_value(bench.engine.clone().assess_steady(bench.now)).unwrap();
    let number = |path| steady["assets"]["B1"].pointer(path).unwrap().as_f64().unwrap();
    let failures = number("/failure_rate_per_year");
    assert!(failures > 1.0, "{failures}");
    // A repair takes 30 days.
    assert_near(number("/availability_ratio"), 1.0 / (1.0 + failures * 30.0 / 365.0), 1e-3);
    assert_eq!(number("/trip_rate_bound_per_year/low"), 0.0);
    assert!(number("/trip_rate_per_year") <= number("/trip_rate_bound_per_year/high"));
}
