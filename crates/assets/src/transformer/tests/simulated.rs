//! Simulated healthy years and injected faults, with every limit at its default.

use std::collections::BTreeMap;
use std::ops::Range;

use engine::asset::condition::{Episodes, Severity};

use super::simulator::{Fault, STEPS_PER_DAY, Simulator};
use super::*;
use crate::tests::assert_quoted;

/// Each fault, and the conditions that count as finding it.
const FAULTS: [(Fault, &[&str]); 5] = [
    (Fault::FanLoss, &["cooling_failure"]),
    (Fault::OilLeak, &["oil_leak"]),
    (Fault::Arcing, &["sudden_acetylene"]),
    (Fault::ThermalGassing, &["gas_rising", "dissolved_gas"]),
    (Fault::WetPaper, &["wet_paper", "wet_oil"]),
];
const DAYS_TO_FIND: u32 = 90;

#[derive(Default)]
struct Results {
    /// By seed.
    false_warnings: Vec<(u64, Episodes)>,
    notices: Vec<Episodes>,
    /// In days for each fault; a miss is absent.
    delays: [Vec<Option<f64>>; 5],
}

fn episodes(bench: &Bench) -> &[Episodes] {
    bench.engine.assets().last().unwrap().conditions.episodes()
}

fn days_to_find(
    mut bench: Bench,
    mut simulator: Simulator,
    fault: Fault,
    signs: &[&str],
) -> Option<f64> {
    simulator.inject(fault);
    let step = (1..=DAYS_TO_FIND * STEPS_PER_DAY).find(|_| {
        bench.wait(QUARTER).set(&simulator.step()).engine.flush();
        let is_sign = |each: &Episodes| {
            signs.contains(&&*each.name) && each.worst_severity >= Severity::Warning
        };
        episodes(&bench).iter().any(is_sign)
    });
    step.map(|step| f64::from(step) / f64::from(STEPS_PER_DAY))
}

/// Each seed is a healthy year, from which the five faults branch off on one day.
fn run(seeds: Range<u64>) -> Results {
    let mut results = Results::default();
    for seed in seeds {
        let (mut bench, mut simulator) = (unit("paper = \"upgraded\""), Simulator::new(seed));
        let onset =
            (30 + seed as u32 * 97 % 300) * STEPS_PER_DAY + seed as u32 * 41 % STEPS_PER_DAY;
        for step in 0..365 * STEPS_PER_DAY {
            bench.wait(QUARTER).set(&simulator.step());
            if step == onset {
                for ((fault, signs), delays) in FAULTS.into_iter().zip(&mut results.delays) {
                    delays.push(days_to_find(bench.clone(), simulator.clone(), fault, signs));
                }
            }
        }
        for each in episodes(&bench).iter().cloned() {
            match each.worst_severity {
                Severity::Notice => results.notices.push(each),
                _ => results.false_warnings.push((seed, each)),
            }
        }
    }
    results
}

#[test]
fn a_healthy_year_raises_no_warning_and_every_fault_is_found() {
    let results = run(0..1);
    assert_eq!(results.false_warnings, []);
    assert!(results.delays.iter().flatten().all(Option::is_some), "{:?}", results.delays);
}

#[test]
#[ignore = "slow: cargo test -p substationd-assets --lib transformer_detection -- --ignored"]
fn transformer_detection_rates() {
    let results = run(1000..1020);
    assert_eq!(results.false_warnings, []);
    let mut notices = BTreeMap::<_, u64>::new();
    results.notices.iter().for_each(|each| *notices.entry(&each.name).or_default() += each.count);
    let notices = Vec::from_iter(notices.iter().map(|(name, count)| format!("{count} `{name}`")));
    let mut passages = vec![format!("The notices were {}.", notices.join(" and "))];
    for delays in results.delays {
        let mut found = Vec::from_iter(delays.into_iter().flatten());
        found.sort_by(f64::total_cmp);
        let [median, longest] = [found.len() / 2, found.len() - 1].map(|at| match found[at] {
            days @ ..1.0 => format!("{:.0} h", 24.0 * days),
            days => format!("{days:.0} days"),
        });
        passages.push(format!("| {} of 20 | {median} | {longest} |", found.len()));
    }
    assert_quoted(&passages);
}
