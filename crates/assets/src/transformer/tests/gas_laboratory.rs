//! A laboratory's samples: beside a monitor, withdrawn, and for the paper and the water.

use engine::asset::event::EventKind;
use engine::asset::laboratory::Imported;
use engine::{Recorded, ReportedSample};
use proptest::prelude::*;
use testing::seeded;

use super::gas::{gases, laboratory, replace_monitor};
use super::gas_in_service::{run, settled};
use super::*;

const ARCING: [f64; 5] = [310.0, 90.0, 15.0, 120.0, 85.0];
const CLEAN: [f64; 5] = [12.0, 6.0, 4.0, 2.0, 0.0];

fn sample(bench: &Bench, age: Span, results: &[(&str, f64)]) -> ReportedSample {
    let results = results.iter().map(|&(name, value)| (name.replace("T1.", ""), value)).collect();
    ReportedSample { asset: "T1".to_owned(), time: bench.now - age, results }
}

/// Returns its id.
fn import(bench: &mut Bench, age: Span, results: &[(&str, f64)]) -> String {
    let samples = [sample(bench, age, results)];
    let (_, id) = bench.engine.would_import(&samples).unwrap().remove(0);
    bench.engine.import_samples(&samples).unwrap();
    id
}

fn two_gas_monitor() -> Bench {
    let mut bench = unit("");
    for step in 0..60 {
        bench.wait(HOUR * 4.0).set(&[("T1.h2", 12.0 + f64::from(step % 3)), ("T1.c2h2", 0.0)]);
    }
    bench.engine.flush();
    bench
}

#[test]
fn an_old_sample_is_taken_whole_and_governs_a_quiet_monitor_until_it_is_withdrawn() {
    let mut bench = two_gas_monitor();
    let mut replayed = bench.clone();
    let id = import(&mut bench, DAY * 3.0, &gases(ARCING));
    laboratory(replayed.wait(DAY * -3.0), &gases(ARCING)).wait(DAY * 3.0);
    for bench in [&mut bench, &mut replayed] {
        bench.restart().wait(HOUR).set(&[("T1.h2", 13.5), ("T1.c2h2", 0.0)]).engine.flush();
        assert_eq!(bench.conditions("T1"), ["dissolved_gas:urgent", "gas_sources_disagree:notice"]);
        let asset = bench.asset("T1");
        assert_eq!([&asset["dga_fault"], &asset["dga_source"]], ["D2", "laboratory"]);
        assert_eq!(asset["signals"]["h2"]["value"], 13.5);
        bench.engine.withdraw_sample(&id, true).unwrap();
        assert_eq!(bench.conditions("T1"), [""; 0]);
        bench.engine.withdraw_sample(&id, false).unwrap();
        replace_monitor(bench.wait(HOUR));
        assert_eq!(bench.conditions("T1"), ["dissolved_gas:urgent"]);
    }
}

#[test]
fn the_gases_of_two_sources_never_make_one_diagnosis() {
    let mut bench = two_gas_monitor();
    import(&mut bench, HOUR, &[("ch4", 90.0), ("c2h6", 15.0), ("c2h4", 220.0)]);
    let asset = bench.asset("T1");
    assert_eq!(asset["dga_fault"], "undetermined");
    assert!(asset["dga_triangle1_fault"].is_null());
}

#[test]
fn a_clean_sample_does_not_clear_a_live_monitors_fault_but_does_a_dead_ones() {
    let mut bench = unit("");
    run(&mut bench, 10, |_| ARCING);
    import(&mut bench, HOUR, &gases(CLEAN));
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:urgent", "gas_sources_disagree:notice"]);
    import(bench.wait(DAY * 30.0), HOUR, &gases(CLEAN));
    assert_eq!(bench.conditions("T1"), [""; 0]);
}

#[test]
fn a_sample_that_confirms_a_monitors_old_gas_raises_nothing_new() {
    let mut bench = settled([30.0, 120.0, 60.0, 300.0, 0.2]);
    import(&mut bench, DAY * 5.0, &gases([35.0, 110.0, 66.0, 330.0, 0.0]));
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
}

#[test]
fn a_report_counts_once_and_a_bad_one_not_at_all() {
    let mut bench = unit("");
    let id = import(&mut bench, DAY, &gases(ARCING));
    let outcome = |bench: &Bench, results: &[(&str, f64)]| {
        let outcomes = bench.engine.would_import(&[sample(bench, DAY, results)]);
        outcomes.map(|outcomes| outcomes[0].0).map_err(|error| error.to_string())
    };
    assert_eq!(outcome(&bench, &gases(ARCING)), Ok(Imported::Repeat));
    assert_eq!(outcome(&bench, &[("h2", 310.0), ("furfural", 1.0)]), Ok(Imported::Extended));
    assert!(outcome(&bench, &gases(CLEAN)).unwrap_err().contains(&id));
    assert!(outcome(&bench, &[("top_oil", 50.0)]).unwrap_err().contains("no laboratory result"));
    let mixed = [sample(&bench, HOUR, &gases(CLEAN)), sample(&bench, DAY * 9.0, &[("co", -70.0)])];
    assert!(bench.engine.import_samples(&mixed).is_err());
    assert_eq!(severity(&bench, "dissolved_gas"), "urgent");

    assert_eq!(bench.engine.withdraw_sample(&id, true), Ok(Recorded::New));
    assert_ne!(import(&mut bench, DAY, &gases(CLEAN)), id);
    assert_eq!(outcome(&bench, &gases(ARCING)), Ok(Imported::Withdrawn));
    assert!(bench.engine.withdraw_sample(&id, false).is_err());
}

#[test]
fn furfural_corrects_the_dp_and_the_life_that_is_left() {
    let with_furfural = |keys: &str, ppm| {
        let mut bench = unit(&format!("commissioned = 1996-01-01\n{keys}"));
        import(bench.set(&duty(0.9, 20.0)), Span::ZERO, &[("furfural", ppm)]);
        bench
    };
    let modelled = unit("commissioned = 1996-01-01").set(&duty(0.9, 20.0)).clone();
    let (dp, left) = ("paper_dp", "remaining_thermal_life_seconds");
    // Chendong's relation gives 232 for 5 ppm and 717 for 0.1 ppm.
    let mut aged = with_furfural("", 5.0);
    assert_near(aged.number("T1", dp), 232.0, 0.5);
    assert_eq!(severity(&aged, "paper_aged"), "notice");
    assert!(aged.number("T1", left) < modelled.number("T1", left) / 2.0);
    let young = with_furfural("", 0.1);
    assert!((modelled.number("T1", dp) + 50.0..717.0).contains(&young.number("T1", dp)));
    assert!(young.number("T1", left) > modelled.number("T1", left));
    assert_eq!(
        with_furfural("fluid = \"natural_ester\"", 0.1).number("T1", dp),
        modelled.number("T1", dp)
    );

    aged.wait(DAY).event("T1", EventKind::OilTreatment);
    import(aged.wait(DAY * 30.0), Span::ZERO, &[("furfural", 0.2)]);
    assert!(aged.number("T1", dp) < 232.0, "new oil does not make new paper");
}

#[test]
fn a_samples_water_counts_until_it_is_withdrawn_and_an_ester_holds_more() {
    let mut bench = unit("");
    let id = import(&mut bench, DAY * 100.0, &[("water", 45.0), ("water_temperature", 20.0)]);
    assert_eq!(bench.restart().conditions("T1"), ["wet_oil:warning"]);
    bench.engine.withdraw_sample(&id, true).unwrap();
    assert_eq!(bench.conditions("T1"), [""; 0]);

    let mut ester = unit("fluid = \"natural_ester\"");
    import(&mut ester, DAY * 2.0, &[("water", 200.0)]);
    assert_eq!(ester.conditions("T1"), [""; 0]);
    import(&mut ester, DAY, &[("water", 200.0), ("water_temperature", 20.0)]);
    assert_near(ester.number("T1", "water_saturation_ratio"), 0.2, 0.005);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_order_in_which_reports_come_does_not_matter(
        reports in prop::collection::btree_map(0..900_u32, prop::array::uniform5(0.0..7.0_f64), 1..8),
    ) {
        let (mut forwards, mut backwards) = (unit(""), unit(""));
        let put = |bench: &mut Bench, (&age, powers): (&u32, &[f64; 5])| {
            import(bench, DAY * f64::from(age), &gases(powers.map(|power| power.exp().floor())));
        };
        reports.iter().rev().for_each(|report| put(&mut forwards, report));
        reports.iter().for_each(|report| put(&mut backwards, report));
        let [forwards, backwards] = [forwards, backwards].map(|bench| {
            let mut conditions = bench.conditions("T1");
            conditions.sort();
            (conditions, bench.asset("T1")["dga_fault"].clone())
        });
        prop_assert_eq!(forwards, backwards);
    }
}

#[test]
fn major_work_mends_an_arcing_fault_until_a_new_sample_shows_it_again() {
    let mut bench = unit("");
    import(&mut bench, DAY, &gases(ARCING));
    let chance = |bench: &Bench| bench.number("T1", "failure_probability_1y_ratio");
    assert!(chance(&bench) > 0.5);
    bench.event("T1", EventKind::MajorWork);
    assert!(chance(bench.wait(DAY * 30.0)) < 0.02);
    import(&mut bench, DAY, &gases(ARCING));
    assert!(chance(&bench) > 0.5);
}

#[test]
fn an_arcing_unit_in_a_store_without_types_of_fault_gets_its_risk() {
    let mut bench = unit("");
    laboratory(&mut bench, &gases(ARCING)).wait(DAY).engine.flush();
    let as_released = |text: &str| {
        text.replace("\"fault\":\"arcing\"", "\"unknown\":0")
            .replace("\"is_judged\"", "\"unknown\"")
    };
    let saved = bench.engine.save().map(Result::unwrap);
    let records: Vec<_> = saved.map(|(key, text)| (key, as_released(text.get()))).collect();
    bench.engine = unit("").engine;
    let fetch =
        |wanted: &str| records.iter().find(|(key, _)| key == wanted).map(|(_, text)| &**text);
    bench.engine.restore(fetch, bench.now).unwrap();
    assert!(bench.number("T1", "failure_probability_1y_ratio") > 0.5);
}
