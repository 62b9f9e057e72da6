//! What must hold between the evidence and the figures, for every kind that wears.

use engine::asset::event::{Event, EventKind};
use engine::asset::output::{Depth, Report};
use engine::asset::{Asset, Context, Kind};
use engine::plan::{Plan, PlanSettings};
use model::time::Span;
use proptest::prelude::*;
use serde_json::Value;
use testing::seeded;

use crate::testing::{Bench, START};

/// One asset named `A`, with healthy readings.
#[derive(Debug)]
struct Subject {
    table: &'static str,
    healthy: &'static [(&'static str, f64)],
    /// Signals, each with a healthy value and a far worse one. The first ends in an active fault.
    worsening: &'static [(&'static str, f64, f64)],
}

static SUBJECTS: [Subject; 6] = [
    Subject {
        table: "[transformer.A]\ncooling = \"ONAF\"",
        healthy: &[
            ("A.load", 0.7),
            ("weather.ambient", 20.0),
            ("A.h2", 15.0),
            ("A.ch4", 8.0),
            ("A.c2h6", 5.0),
            ("A.c2h4", 5.0),
        ],
        worsening: &[
            ("A.c2h2", 0.0, 400.0),
            ("A.alarm_buchholz", 0.0, 1.0),
            ("A.oil_level", 50.0, 0.0),
            ("A.load", 0.7, 1.6),
            ("A.top_oil", 55.0, 125.0),
        ],
    },
    Subject {
        table: "[transformer.T]\ncooling = \"ONAF\"\n[tap_changer.A]\ntransformer = \"T\"",
        healthy: &[("A.ch4", 100.0), ("A.c2h2", 750.0)],
        worsening: &[("A.c2h4", 150.0, 8000.0)],
    },
    Subject {
        table: "[cable.A]\nvoltage_kv = 132\nrated_current_a = 800",
        healthy: &[("weather.soil", 15.0), ("A.current", 400.0)],
        worsening: &[("A.current", 400.0, 1150.0), ("weather.soil", 15.0, 40.0)],
    },
    Subject {
        table: "[arrester.A]\nvoltage_kv = 132",
        healthy: &[("weather.ambient", 20.0), ("weather.humidity", 40.0)],
        worsening: &[("A.temperature", 20.0, 120.0), ("A.resistive_leakage", 80.0, 3000.0)],
    },
    Subject {
        table: "[transformer.T1]\ncooling = \"ONAF\"\n\
                [bushing.A]\ntransformer = \"T1\"\nvoltage_kv = 400\ncapacitance_pf = 500",
        healthy: &[("A.capacitance", 500.0), ("A.tan_delta", 0.3)],
        worsening: &[("A.capacitance", 500.0, 580.0), ("A.tan_delta", 0.3, 4.0)],
    },
    Subject {
        table: "[breaker.A]\nfill_pressure_kpa = 700",
        healthy: &[("A.gas_temperature", 20.0)],
        worsening: &[("A.gas_pressure", 700.0, 400.0)],
    },
];

const RISKS: [&str; 4] = [
    "failure_rate_per_year",
    "failure_probability_30d_ratio",
    "failure_probability_1y_ratio",
    "risk_cost_per_year",
];

#[derive(Clone, Debug)]
struct Case {
    subject: &'static Subject,
    age: i32,
    /// Each with how many days ago it was, and the stage if it is an inspection.
    past: Vec<(EventKind, i64, u8)>,
}

fn any_case() -> impl Strategy<Value = Case> {
    let kind = prop::sample::select(
        &[EventKind::Inspection, EventKind::MinorWork, EventKind::MajorWork][..],
    );
    let past = prop::collection::vec((kind, 2..3000i64, 1..=3u8), 0..4);
    (0..SUBJECTS.len(), 1..90, past).prop_map(|(index, age, past)| Case {
        subject: &SUBJECTS[index],
        age,
        past,
    })
}

fn record(bench: &mut Bench, kind: EventKind, days_ago: i64, stage: u8, mode: Option<&str>) {
    let id =
        format!("e{}", bench.engine.assets().iter().map(|it| it.events.all().len()).sum::<usize>());
    let stage = (kind == EventKind::Inspection).then_some(stage);
    let event = Event::new("A", kind, bench.now - Span::days(days_ago));
    bench.engine.flush();
    bench.engine.record(Event { id, stage, mode: mode.map(str::to_owned), ..event }).unwrap();
}

impl Case {
    /// With one of its signals the `share` of the way to its worst.
    fn bench(&self, signal: usize, share: f64) -> (Bench, Vec<(&'static str, f64)>) {
        let Subject { table, healthy, worsening } = self.subject;
        let mut bench = Bench::new(&format!("{table}\ncommissioned = {}-01-01", 2026 - self.age));
        self.past
            .iter()
            .for_each(|&(kind, days, stage)| record(&mut bench, kind, days, stage, None));
        let (name, good, bad) = worsening[signal % worsening.len()];
        let others = healthy.iter().copied().filter(|(other, _)| *other != name);
        (bench, others.chain([(name, good + (bad - good) * share)]).collect())
    }

    fn steady(&self, signal: usize, share: f64) -> Value {
        let (mut bench, readings) = self.bench(signal, share);
        bench.set(&readings).engine.clone().assess_steady(START).asset("A").unwrap().to_json(START)
    }
}

fn check_not_better(worse: &Value, better: &Value) -> Result<(), TestCaseError> {
    let ratings = better.as_object().unwrap().keys().filter(|name| name.contains("rating"));
    let lives = ["10", "50", "90"].map(|percentile| format!("remaining_life_seconds/{percentile}"));
    let goods = ratings.chain(&lives).map(String::as_str).chain(["health_index_ratio"]);
    for (name, sign) in goods.map(|name| (name, -1.0)).chain(RISKS.map(|name| (name, 1.0))) {
        let [worse, better] =
            [worse, better].map(|it| it.pointer(&format!("/{name}")).and_then(Value::as_f64));
        let [worse, better] = [worse, better].map(Option::unwrap_or_default);
        // Lives are solved to five digits.
        prop_assert!(
            sign * (worse - better) >= -2e-5 * better,
            "{name} went from {better} to {worse}"
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn a_worse_reading_never_makes_a_figure_better(case in any_case(), signal in 0..60usize, a in 0.0..1.0, b in 0.0..1.0f64) {
        let better = case.steady(signal, b.min(a));
        check_not_better(&better, &case.steady(signal, 0.0))?;
        check_not_better(&case.steady(signal, b.max(a)), &better)?;
    }

    #[test]
    fn a_worse_finding_never_makes_a_figure_better(case in any_case(), signal in 0..60usize, share in 0.0..1.0, stage in 1..3u8) {
        let [better, worse] = [stage, stage + 1].map(|stage| {
            let mut case = case.clone();
            case.past.push((EventKind::Inspection, 1, stage));
            case.steady(signal, share)
        });
        check_not_better(&worse, &better)?;
    }

    #[test]
    fn the_one_year_chance_agrees_with_the_remaining_life(case in any_case(), signal in 0..60usize, share in 0.0..1.0) {
        let asset = case.steady(signal, share);
        let chance = asset["failure_probability_1y_ratio"].as_f64().unwrap();
        for (percentile, level) in [("10", 0.1), ("50", 0.5), ("90", 0.9)] {
            let life = asset["remaining_life_seconds"][percentile].as_f64().unwrap();
            prop_assert_eq!(chance > level, life < Span::YEAR.as_seconds());
        }
    }

    #[test]
    fn no_event_but_work_lowers_the_hazard_of_a_fault(case in any_case(), event in 0..6usize, stage in 1..=3u8) {
        let (mut bench, readings) = case.bench(0, 1.0);
        bench.hold(&readings, Span::hours(1), Span::hours(14));
        let hazard = |bench: &Bench| bench.asset("A")["failure_cause_rate_per_year"]["active_fault"].as_f64();
        let before = hazard(&bench);
        prop_assert!(before >= Some(0.05), "{:?}", bench.conditions("A"));
        let (kind, mode) = [
            (EventKind::Inspection, None),
            (EventKind::Fault, Some("other_trip")),
            (EventKind::Washing, None),
            (EventKind::OutOfService, None),
            (EventKind::InService, None),
            (EventKind::SensorReplaced, case.subject.worsening[0].0.strip_prefix("A.")),
        ][event];
        record(&mut bench, kind, 0, stage, mode);
        prop_assert!(hazard(&bench) >= before);
        // A cable that is out of service cools, and that ends the evidence.
        if kind != EventKind::OutOfService {
            prop_assert!(hazard(bench.wait(Span::days(500)).restart()) >= before);
        }
    }
}

#[test]
fn only_a_protective_contact_is_a_fault_unless_the_site_file_says_otherwise() {
    let hazard = |keys: &str, contact| {
        let mut bench = Bench::new(&format!("{}\n{keys}", SUBJECTS[0].table));
        bench.set(&[(contact, 1.0)]).asset("A")["failure_cause_rate_per_year"]["active_fault"]
            .as_f64()
    };
    assert_eq!(hazard("", "A.alarm_buchholz_2"), Some(0.5));
    assert_eq!(hazard("", "A.alarm_door"), None);
    assert_eq!(
        hazard("active_fault.contacts = { k63 = \"protection\" }", "A.alarm_k63"),
        Some(0.5)
    );
    assert_eq!(hazard("active_fault.contacts = { buchholz = \"none\" }", "A.alarm_buchholz"), None);
    assert_eq!(
        hazard("active_fault.failures_per_year.protection = [1, 3]", "A.alarm_buchholz"),
        Some(3.0)
    );
}

#[test]
fn episodes_that_come_again_do_not_compound_and_fade_when_they_end() {
    let mut bench = Bench::new(
        "[arrester.A]\nleakage.baseline_ua = 400\nwear = { unobserved_pace = 0, calendar_share = 1, deterioration_per_year = [1e-4, 1e-4, 1e-4] }",
    );
    let health = |bench: &Bench| bench.number("A", "health_index_ratio");
    let fresh = health(&bench);
    let mut after = Vec::new();
    for _ in 0..4 {
        for leakage in [400.0, 100.0] {
            bench.hold(
                &[("A.resistive_leakage", leakage), ("weather.ambient", 20.0)],
                Span::hours(1),
                Span::days(2),
            );
            bench.wait(Span::hours(1));
        }
        after.push(health(bench.wait(Span::days(200))));
    }
    assert!(after[0] < fresh - 0.03 && (after[3] - after[0]).abs() < 1e-3, "{fresh} {after:?}");
    assert!(health(bench.wait(Span::YEAR * 5.0)) > fresh - 0.005);
}

/// Stands in for any kind that is a part of the first asset.
#[derive(Clone)]
struct AnyPart;

impl Asset for AnyPart {
    fn part_of(&self) -> Option<usize> {
        Some(0)
    }
    fn report(&self, _: Context, _: &mut Report) {}
}

#[test]
fn a_parts_fault_counts_once_toward_its_whole_and_shares_its_outage() {
    static PART: Kind =
        Kind { name: "part", read: |_, _| Some(Box::new(AnyPart)), ..crate::breaker::KIND };
    static KINDS: [&Kind; 2] = [&crate::transformer::KIND, &PART];
    let text = "site.name = \"test\"\nplan.live_work = []\n[transformer.A]\ncooling = \"ONAF\"\nwear.last_inspection = 2025-01-06\n[part.P]";
    let document = engine::asset::settings::parse(text).unwrap();
    let mut bench = Bench::new("");
    bench.engine = engine::Engine::read(&document.root(), &KINDS);
    bench.set(&[("A.load", 0.7), ("A.ambient", 20.0)]);
    let sound = bench.asset("A");
    let faulty = bench.set(&[("P.alarm_lockout", 1.0)]).asset("A");
    let hazard = &bench.asset("P")["failure_cause_rate_per_year"]["active_fault"];
    assert!(
        hazard.as_f64() > Some(0.0) && faulty["failure_cause_rate_per_year"]["parts"] == *hazard
    );
    let number = |asset: &Value, name: &str| asset[name].as_f64().unwrap();
    assert!(
        number(&sound, "rating_30min_ratio") > 1.0 && number(&faulty, "rating_30min_ratio") <= 1.0
    );
    testing::assert_within_share(
        number(&faulty, "risk_cost_per_year"),
        number(&sound, "risk_cost_per_year"),
        1e-9,
    );
    assert_eq!(
        bench.asset("P")["planning"]["cost"]["failure"],
        sound["planning"]["cost"]["failure"]
    );

    let settings = PlanSettings::read(&document.root().table("plan"), &bench.engine).unwrap();
    let plan = Plan::make(bench.engine.assess(bench.now, Depth::Explained), &settings, None);
    let outage = |name| &plan.jobs.iter().find(|job| job.asset == name).unwrap().outage;
    assert!(
        outage("A").is_some()
            && plan.jobs.iter().any(|job| job.asset == "P" && job.outage == *outage("A")),
        "{plan:#?}"
    );
}
