//! Dissolved gas from monitors and laboratories.

use engine::Reading;
use engine::asset::event::{Event, EventKind};

use super::*;

const NAMES: [&str; 5] = ["T1.h2", "T1.ch4", "T1.c2h6", "T1.c2h4", "T1.c2h2"];
const HEALTHY: [f64; 5] = [12.0, 6.0, 4.0, 2.0, 0.0];
const HOT: [f64; 5] = [150.0, 300.0, 100.0, 750.0, 0.0];

pub fn gases(levels: [f64; 5]) -> Vec<(&'static str, f64)> {
    NAMES.into_iter().zip(levels).collect()
}

fn monitored() -> Bench {
    let mut bench = unit("");
    bench.hold(&gases(HEALTHY), HOUR, DAY * 3.0).wait(HOUR);
    bench
}

pub fn laboratory<'a>(bench: &'a mut Bench, readings: &[(&str, f64)]) -> &'a mut Bench {
    for &(name, value) in readings {
        let signal = bench.engine.catalogue().resolve(name).unwrap();
        let reading = Reading {
            valid_for: Some(DAY * 540.0),
            origin: engine::Origin::Laboratory,
            ..Reading::at(bench.now, signal, value)
        };
        bench.engine.replay(&reading).unwrap();
    }
    bench
}

pub fn replace_monitor(bench: &mut Bench) {
    let event = serde_json::json!({
        "id": "monitor", "asset": "T1", "kind": "sensor_replaced", "mode": "h2", "time": bench.now.to_string(),
    });
    bench.engine.flush();
    bench.engine.record(serde_json::from_value::<Event>(event).unwrap()).unwrap();
}

#[test]
fn an_ester_is_judged_by_its_own_norms_and_triangle() {
    let (sound, ester) = (gases([60.0, 10.0, 200.0, 8.0, 0.0]), "fluid = \"natural_ester\"");
    assert_eq!(unit("").set(&sound).number("T1", "dga_status"), 3.0);
    assert_eq!(unit(ester).set(&sound).conditions("T1"), [""; 0]);
    let asset = unit(ester).set(&gases([50.0, 440.0, 300.0, 550.0, 10.0])).asset("T1");
    assert_eq!([&asset["dga_fault"], &asset["dga_triangle3_fault"]], ["T2", "T2"]);
    assert!(
        asset["dga_triangle1_fault"].is_null() && asset["dga_fault_probability_ratio"].is_null()
    );
}

#[test]
fn carbon_monoxide_is_a_warning_only_beside_a_fault() {
    let paper = |levels, co, co2| {
        severity(
            unit("").set(&gases(levels)).set(&[("T1.co", co), ("T1.co2", co2)]),
            "paper_gassing",
        )
    };
    assert_eq!(paper(HOT, 400.0, 3000.0), "");
    assert_eq!(paper(HOT, 1500.0, 3000.0), "warning");
    assert_eq!(paper(HEALTHY, 1500.0, 3000.0), "notice");
    assert_eq!(paper(HEALTHY, 600.0, 15_000.0), "notice");
}

#[test]
fn a_sites_own_limits_are_also_where_it_is_warned() {
    let level = |keys| severity(unit(keys).set(&[("T1.c2h6", 433.0)]), "dissolved_gas");
    assert_eq!(level(""), "notice");
    assert_eq!(level("gas.c2h6.high_ppm = 300"), "warning");
    assert_eq!(level("limits.dissolved_gas.urgent_multiple = 10"), "urgent");
}

#[test]
fn a_healthy_sample_names_no_fault_by_any_method() {
    let asset = monitored().asset("T1");
    assert_eq!(asset["dga_status"], 1.0);
    for method in ["triangle1", "pentagon1", "ratios"] {
        assert_eq!(asset[format!("dga_{method}_fault")], "none");
    }
    assert_eq!(asset["conditions"], serde_json::json!([]));
    assert_eq!(asset["dga"]["point"]["ch4_ratio"], 0.75);
}

#[test]
fn hydrogen_alone_is_not_sparking_and_one_verdict_is_no_agreement() {
    let sample =
        [("T1.h2", 900.0), ("T1.ch4", 0.0), ("T1.c2h6", 0.0), ("T1.c2h4", 0.0), ("T1.c2h2", 0.0)];
    let asset = unit("").set(&sample).asset("T1");
    assert_eq!(asset["dga_pentagon1_fault"], "S");
    assert!(asset.get("dga_methods_agree").is_none());
}

#[test]
fn methods_that_disagree_say_so() {
    let asset = unit("").set(&gases([3000.0, 300.0, 20.0, 100.0, 0.0])).asset("T1");
    assert_eq!(asset["dga_triangle1_fault"], "T2");
    assert_eq!(asset["dga_triangle4_fault"], "PD");
    assert_eq!(asset["dga_methods_agree"], false);
    assert_eq!(unit("").set(&gases(HOT)).asset("T1")["dga_methods_agree"], true);
}

#[test]
fn the_norms_follow_oxygen_age_and_the_sites_own_figures() {
    let status = |keys: &str, air: &[(&str, f64)]| {
        unit(keys).set(&[("T1.ch4", 70.0)]).set(air).number("T1", "dga_status")
    };
    let sealed = [("T1.o2", 2000.0), ("T1.n2", 50_000.0)];
    assert_eq!(status("", &[]), 3.0);
    assert_eq!(status("", &sealed), 1.0);
    assert_eq!(status("commissioned = 2021-01-01", &sealed), 2.0);
    assert_eq!(status("gas.ch4.typical_ppm = 80", &[]), 1.0);
}

#[test]
fn acetylene_is_urgent_on_the_sample_that_confirms_it() {
    let (mut bench, arcing) = (monitored(), gases([12.0, 6.0, 4.0, 2.0, 4.0]));
    assert_eq!(bench.set(&arcing).conditions("T1"), ["gas_unconfirmed:notice"]);
    assert_eq!(severity(bench.restart().wait(HOUR).set(&arcing), "sudden_acetylene"), "urgent");
}

#[test]
fn hydrogen_that_jumps_with_it_confirms_acetylene_at_once_also_seconds_apart() {
    let mut bench = monitored();
    bench.set(&[("T1.c2h2", 5.0)]).wait(Span::seconds(3)).set(&[("T1.h2", 35.0)]);
    assert_eq!(severity(&bench, "sudden_acetylene"), "urgent");
}

#[test]
fn a_thousand_polls_of_one_wild_sample_confirm_nothing() {
    let mut bench = monitored();
    bench.hold(&gases([12.0, 6.0, 4.0, 2.0, 40.0]), Span::seconds(4), Span::seconds(4000));
    bench.wait(Span::seconds(4)).hold(&gases(HEALTHY), HOUR, DAY * 0.5);
    let history = bench.asset("T1")["condition_history"].to_string();
    assert!(
        history.contains("gas_unconfirmed")
            && !history.contains("urgent")
            && !history.contains("warning")
    );
    assert_eq!(bench.conditions("T1"), [""; 0]);
}

fn ppm_per_year(rate: &serde_json::Value) -> f64 {
    rate.as_f64().unwrap() * 1e6 * 365.0 * 86_400.0
}

#[test]
fn a_hydrogen_monitor_gives_status_and_rate_and_names_no_fault() {
    let mut bench = unit("");
    for step in 0..=80 {
        let wild = if step == 40 { 500.0 } else { 0.0 };
        bench.wait(HOUR * 6.0).set(&[("T1.h2", 5.0 + 1.05 * f64::from(step) + wild)]);
    }
    let asset = bench.asset("T1");
    assert_near(ppm_per_year(&asset["dga_recent_rate_ratio_per_second"]["h2"]), 1533.0, 1e-6);
    assert!(asset["dga_triangle1_fault"].is_null());
    assert_eq!(bench.conditions("T1"), ["gas_rising:warning", "dissolved_gas:notice"]);
}

#[test]
fn laboratory_samples_give_the_guides_rate_and_need_no_confirmation() {
    let mut bench = unit("gas.oxygen = \"low\"");
    for ethylene in [5.0, 12.0, 19.0, 26.0] {
        laboratory(bench.wait(Span::YEAR * 0.5), &gases([12.0, 6.0, 4.0, ethylene, 0.0]));
    }
    assert_near(ppm_per_year(&bench.asset("T1")["dga_rate_ratio_per_second"]["c2h4"]), 14.0, 1e-9);
    assert_eq!(bench.number("T1", "dga_status"), 3.0);
    laboratory(bench.wait(DAY * 90.0), &gases([12.0, 6.0, 4.0, 26.0, 3.0]));
    assert_eq!(severity(&bench, "sudden_acetylene"), "urgent");
    // A second opinion a week later is still measured from before the rise.
    laboratory(bench.wait(DAY * 7.0), &gases([12.0, 6.0, 4.0, 26.0, 3.0]));
    assert_eq!(severity(&bench, "sudden_acetylene"), "urgent");
    laboratory(bench.wait(DAY * 90.0), &gases([12.0, 6.0, 4.0, 26.0, 3.0]));
    assert_eq!(severity(&bench, "sudden_acetylene"), "");
}

#[test]
fn a_silent_monitor_shows_no_status_and_keeps_its_condition() {
    let mut bench = unit("");
    bench.set(&gases(HOT)).wait(DAY * 10.0);
    assert!(bench.asset("T1")["dga_status"].is_null());
    assert_eq!(severity(bench.set(&[("T1.co", 100.0)]), "dissolved_gas"), "warning");
}

#[test]
fn oil_treatment_starts_the_record_afresh_until_it_is_withdrawn() {
    let mut bench = monitored();
    bench.hold(&gases(HOT), HOUR, DAY).wait(HOUR);
    let before = bench.conditions("T1");
    assert_eq!(before[..2], ["gas_rising:urgent", "dissolved_gas:warning"]);
    let id = bench.event("T1", EventKind::OilTreatment);
    assert_eq!(bench.conditions("T1"), [""; 0]);
    assert!(bench.asset("T1")["dga_status"].is_null());
    bench.wait(HOUR).set(&[("T1.co", 100.0)]).engine.flush();
    bench.restart().engine.withdraw(&id).unwrap();
    assert_eq!(bench.conditions("T1"), before);
}

#[test]
fn a_back_dated_treatment_measures_rises_from_the_degassed_level() {
    let mut bench = unit("gas.h2.rise_ppm = 25");
    bench.hold(&[("T1.h2", 38.0)], HOUR * 6.0, DAY * 40.0).wait(HOUR);
    let treated = bench.now;
    bench.hold(&[("T1.h2", 2.0)], HOUR * 6.0, DAY * 5.0).wait(HOUR);
    let end = bench.hold(&[("T1.h2", 35.0)], HOUR * 6.0, DAY).now;
    assert_eq!(severity(&bench, "gas_rising"), "");
    bench.now = treated;
    bench.event("T1", EventKind::OilTreatment);
    bench.now = end;
    assert_eq!(severity(&bench, "gas_rising"), "warning");
}
