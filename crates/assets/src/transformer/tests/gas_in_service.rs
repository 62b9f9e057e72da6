//! Invented gas histories of the kinds that real monitors give.

use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use rand::{RngExt, SeedableRng};

use super::gas::{gases, replace_monitor};
use super::*;

const USUAL: [f64; 5] = [20.0, 15.0, 10.0, 20.0, 0.2];
const OLD_HOT_SPOT: [f64; 5] = [30.0, 120.0, 60.0, 300.0, 0.2];

/// A sample a day with 3 % of noise. `levels` takes the number of the day.
pub fn run(bench: &mut Bench, days: u32, levels: impl Fn(f64) -> [f64; 5]) {
    let mut random = rand_pcg::Pcg64::seed_from_u64(bench.now.0 as u64);
    for day in 1..=days {
        let read = levels(day.into()).map(|level| level * random.random_range(0.97..1.03));
        bench.wait(DAY).set(&gases(read));
    }
}

pub fn settled(levels: [f64; 5]) -> Bench {
    let mut bench = unit("");
    run(&mut bench, 200, |_| levels);
    bench
}

fn with(mut levels: [f64; 5], gas: usize, more: f64) -> [f64; 5] {
    levels[gas] += more;
    levels
}

fn active_faults(bench: &mut Bench) -> Vec<FaultType> {
    bench.engine.flush();
    let conditions = bench.engine.assets().iter().flat_map(|asset| asset.conditions.active());
    conditions.filter_map(|(_, active)| active.evidence.fault).collect()
}

fn ever_raised(bench: &Bench, condition: &str) -> bool {
    bench.asset("T1")["condition_history"].to_string().contains(condition)
}

#[test]
fn a_high_level_is_a_warning_until_it_has_shown_itself_at_rest() {
    let mut bench = unit("");
    run(&mut bench, 30, |_| OLD_HOT_SPOT);
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:warning"]);
    assert_eq!(active_faults(&mut bench), [FaultType::HotGassing]);
    run(&mut bench, 50, |_| OLD_HOT_SPOT);
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
    assert_eq!(bench.number("T1", "dga_status"), 3.0);
    assert_eq!(active_faults(&mut bench), []);
}

#[test]
fn old_acetylene_stays_worse_than_any_old_ethane() {
    assert_eq!(
        settled([300.0, 60.0, 10.0, 70.0, 65.0]).conditions("T1"),
        ["dissolved_gas:warning"]
    );
    assert_eq!(settled([20.0, 90.0, 433.0, 9.0, 0.1]).conditions("T1"), ["dissolved_gas:notice"]);
}

#[test]
fn a_monitor_that_repeats_itself_is_stuck_and_shows_no_rest() {
    let mut bench = unit("");
    bench.hold(&gases(OLD_HOT_SPOT), HOUR * 8.0, DAY * 90.0);
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:warning", "sensor_fault:notice"]);
}

#[test]
fn gassing_that_speeds_up_escalates_also_over_a_standing_level() {
    let mut bench = unit("");
    run(&mut bench, 200, |day| with(USUAL, 3, 0.5 * day));
    assert!(!ever_raised(&bench, "gas_rising"), "15 ppm a month is this unit's habit");

    let mut bench = settled(USUAL);
    run(&mut bench, 35, |day| with(USUAL, 3, 0.5 * day));
    assert_eq!(severity(&bench, "gas_rising"), "warning");

    let mut bench = settled(OLD_HOT_SPOT);
    run(&mut bench, 20, |day| with(OLD_HOT_SPOT, 3, 4.0 * day));
    assert_eq!(severity(&bench, "gas_rising"), "urgent");
}

#[test]
fn a_noisy_monitors_scatter_is_no_acetylene() {
    let (mut bench, mut random) = (unit(""), rand_pcg::Pcg64::seed_from_u64(1));
    let mut sample = |bench: &mut Bench, spread: f64, arc: f64| {
        let acetylene = arc + random.random_range(0.0..spread);
        bench.wait(HOUR * 4.0).set(&[("T1.c2h2", acetylene)]);
    };
    (0..600).for_each(|step| sample(&mut bench, (1.0 + f64::from(step) / 50.0).min(4.5), 0.0));
    assert!(!ever_raised(&bench, "sudden_acetylene") && !ever_raised(&bench, "gas_unconfirmed"));
    (0..2).for_each(|_| sample(&mut bench, 4.5, 12.0));
    assert_eq!(severity(&bench, "sudden_acetylene"), "urgent");
}

#[test]
fn a_monitor_that_fails_keeps_the_warning_and_its_recovery_is_no_gassing() {
    let mut bench = unit("");
    run(&mut bench, 40, |_| OLD_HOT_SPOT);
    run(&mut bench, 130, |day| {
        OLD_HOT_SPOT.map(|level| level * if day % 9.0 == 0.0 { 0.4 } else { 0.02 })
    });
    assert_eq!(
        bench.restart().conditions("T1"),
        ["dissolved_gas:warning", "gas_unexplained_fall:notice"]
    );
    assert_eq!(bench.asset("T1")["dga_fault"], "T3");
    run(&mut bench, 60, |_| OLD_HOT_SPOT);
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
    assert!(!ever_raised(&bench, "gas_rising") && !ever_raised(&bench, "gas_unconfirmed"));
}

#[test]
fn a_short_dropout_leaves_no_trace() {
    let mut bench = settled(OLD_HOT_SPOT);
    run(&mut bench, 1, |_| [0.0; 5]);
    run(&mut bench, 150, |_| OLD_HOT_SPOT);
    assert!(!ever_raised(&bench, "gas_rising") && !ever_raised(&bench, "gas_unexplained_fall"));
    assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
}

#[test]
fn gas_that_seeps_back_is_no_fault_whether_or_not_the_treatment_is_recorded() {
    const ARCED: [f64; 5] = [600.0, 300.0, 100.0, 900.0, 60.0];
    let seeping = |day: f64| ARCED.map(|level| level * (0.2 - 0.18 * (-day / 40.0).exp()));
    for is_recorded in [true, false] {
        let mut bench = settled(ARCED);
        if is_recorded {
            bench.wait(HOUR).event("T1", EventKind::OilTreatment);
        }
        run(&mut bench, 400, seeping);
        assert!(!ever_raised(&bench, "gas_rising") && !ever_raised(&bench, "sudden_acetylene"));
        assert_eq!(ever_raised(&bench, "gas_unexplained_fall"), !is_recorded);
        assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
    }
}

#[test]
fn a_fault_that_returns_after_a_treatment_is_found_below_its_old_level() {
    let mut bench = settled(OLD_HOT_SPOT);
    bench.wait(HOUR).event("T1", EventKind::OilTreatment);
    run(&mut bench, 30, |day| with([2.0, 5.0, 3.0, 10.0, 0.0], 3, 4.0 * day));
    assert_eq!(severity(&bench, "gas_rising"), "warning");
}

#[test]
fn a_treatment_that_is_recorded_late_explains_the_fall() {
    let mut bench = settled(OLD_HOT_SPOT);
    let treated = bench.now - DAY;
    run(&mut bench, 20, |_| [2.0, 5.0, 3.0, 10.0, 0.0]);
    assert_eq!(severity(&bench, "gas_unexplained_fall"), "notice");
    let end = std::mem::replace(&mut bench.now, treated);
    bench.event("T1", EventKind::OilTreatment);
    bench.now = end;
    assert_eq!(bench.conditions("T1"), [""; 0]);
}

#[test]
fn a_new_monitor_reads_neither_a_rise_nor_a_fall_and_clears_nothing_by_itself() {
    for factor in [0.3, 3.0] {
        let mut bench = settled([60.0, 50.0, 40.0, 40.0, 0.1]);
        replace_monitor(bench.wait(HOUR));
        assert_eq!(bench.conditions("T1"), ["dissolved_gas:notice"]);
        run(&mut bench, 60, |_| [60.0, 50.0, 40.0, 40.0, 0.1].map(|level| level * factor));
        assert!(!ever_raised(&bench, "gas_rising") && !ever_raised(&bench, "gas_unexplained_fall"));
    }
}
