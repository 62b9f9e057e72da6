//! What a planner expects of the plan.

use engine::asset::event::EventKind::{
    Inspection, MajorWork, MinorWork, OutOfService, Replacement, Washing,
};
use engine::asset::output::Depth;
use engine::plan::{Job, Plan, Survey};
use model::time::Span;
use serde_json::json;

use super::{Yard, date, job};
use crate::testing::problems;

/// Two transformers that were found worn out yesterday, and whose failure is dear.
fn worn_pair(plan: &str) -> Yard {
    let dear = "[transformer.T1.cost]\nfailure = 3e7\n[transformer.T2.cost]\nfailure = 2e7\n";
    let mut yard = Yard::new(&["T1", "T2"], &format!("{dear}[plan]\n{plan}"));
    yard.found("T1", 3, 1).found("T2", 3, 1);
    yard
}

fn overlap(a: &Job, b: &Job) -> bool {
    a.start < b.end && b.start < a.end
}

fn overhauls(plan: &Plan) -> (&Job, &Job) {
    (job(plan, "T1", MajorWork), job(plan, "T2", MajorWork))
}

fn says(plan: &Plan, words: &str) -> bool {
    plan.unmet.iter().any(|unmet| unmet.contains(words))
}

#[test]
fn a_sound_asset_gets_only_its_mandatory_inspection() {
    let plan = Yard::new(&["T1"], "").found("T1", 1, 100).plan(None);
    let [inspection] = &plan.jobs[..] else { panic!("{plan:#?}") };
    assert!(inspection.mandatory && inspection.start <= inspection.due && plan.unmet.is_empty());
    assert_eq!(plan.date(inspection.due), date("2026-09-23"));
}

#[test]
fn worn_assets_are_overhauled_after_the_lead_time_and_the_dearer_first() {
    let plan = worn_pair("crews = 2").plan(None);
    let (first, second) = overhauls(&plan);
    assert_eq!([first, second].map(|job| plan.date(job.start)), [date("2026-02-12"); 2]);
    // The risk of wearing out on its first day, for a week.
    let asset = worn_pair("").bench.wait(Span::days(42)).asset("T1");
    let weekly =
        asset["failure_cause_rate_per_year"]["wear_out"].as_f64().unwrap() * 3e7 * 7.0 / 365.0;
    assert!((first.cost_of_delay_per_week.0 / weekly - 1.0).abs() < 0.01);

    assert!(job(&plan, "T1", Inspection).end <= first.start, "a second finding may stop the work");

    for limit in ["crews = 1", "crews = 2\nnever_together = [[\"t1\", \"T2\"]]"] {
        let plan = worn_pair(limit).plan(None);
        let (first, second) = overhauls(&plan);
        assert!(first.end <= second.start, "{plan:#?}");
    }
}

#[test]
fn an_old_finding_gets_its_work_listed_and_a_fresh_look_meanwhile() {
    let plan = Yard::new(&["T1"], "cost.failure = 5e7").found("T1", 3, 200).plan(None);
    assert!(job(&plan, "T1", Inspection).end <= job(&plan, "T1", MajorWork).start, "{plan:#?}");
}

#[test]
fn no_outage_touches_a_blackout() {
    let winter = "{ from = 2020-12-01, to = 2021-03-15, yearly = true, assets = [\"T1\"] }";
    let plan = worn_pair(&format!("crews = 2\nblackout = [{winter}]")).plan(None);
    let (first, second) = overhauls(&plan);
    assert_eq!(
        [first, second].map(|job| plan.date(job.start)),
        [date("2026-03-16"), date("2026-02-12")]
    );

    let plan = worn_pair("blackout = [{ from = 2026-01-01, to = 2028-01-01 }]").plan(None);
    assert!(plan.jobs.iter().all(|job| job.outage.is_none()));
    assert!(
        says(&plan, "Major work of T1 would save") && says(&plan, "a blackout forbids"),
        "{plan:#?}"
    );
}

#[test]
fn work_in_one_bay_shares_an_outage() {
    let plan = |rule| {
        let mut yard = Yard::new(
            &["T1", "T2"],
            &format!(
                "cost.minor = 1e5\n[transformer.T1.cost]\nminor = 1e5\n[plan]\nlive_work = []\ncost.switching = 2e4\n{rule}"
            ),
        );
        yard.found("T1", 1, 300).found("T2", 1, 200).plan(None)
    };
    let (apart, bundled) = (plan(""), plan("same_outage = [[\"T1\", \"T2\"]]"));
    assert_ne!(apart.jobs[0].outage, apart.jobs[1].outage);
    assert_eq!(
        (&bundled.jobs[0].outage, bundled.jobs[0].start),
        (&bundled.jobs[1].outage, bundled.jobs[1].start)
    );
    assert_eq!((apart.cost.0, bundled.cost.0), (800.0 + 2.0 * 21_000.0, 800.0 + 21_000.0));
}

#[test]
fn urgent_work_comes_first_and_what_is_late_says_why() {
    let mut yard = Yard::new(&["T1", "T2", "T3"], "[plan]\nshift = \"5h\"");
    yard.found("T1", 1, 400).found("T2", 1, 365).bench.set(&[("T3.alarm_buchholz", 1.0)]);
    let plan = yard.plan(None);
    let first = &plan.jobs[0];
    assert!(first.urgent && first.asset == "T3" && plan.date(first.start) == date("2026-01-01"));
    assert!(
        says(&plan, "Inspection of T2 is due by 2026-01-01") && says(&plan, "fully booked"),
        "{plan:#?}"
    );
    assert!(says(&plan, "the date has passed"));

    // The contact is still set after the inspection, which is repeated a week later.
    yard.bench.wait(Span::hours(5)).event("T3", Inspection);
    let later = yard.plan(Some(&plan));
    assert_eq!(later.date(job(&later, "T3", Inspection).start), date("2026-01-08"));
    assert_ne!(job(&later, "T3", Inspection).id, first.id);
}

#[test]
fn a_notice_asks_for_a_look_and_a_warning_for_the_replacement() {
    let demanded = |microamperes| {
        let mut yard = Yard::new(&[], "[arrester.SA1]\nleakage.baseline_ua = 50\n");
        let readings = [("SA1.resistive_leakage", microamperes), ("weather.ambient", 20.0)];
        yard.bench.hold(&readings, Span::hours(1), Span::days(1));
        let jobs = yard.plan(None).jobs.into_iter();
        let jobs = Vec::from_iter(jobs.filter(|job| job.reason.contains("has grown")));
        // For a condition, putting the job off costs the asset's whole risk.
        let weekly = yard.bench.number("SA1", "failure_rate_per_year") * 8000.0 * 7.0 / 365.0;
        assert!(
            (jobs[0].cost_of_delay_per_week.0 / weekly - 1.0).abs() < 0.05,
            "{weekly} {jobs:?}"
        );
        Vec::from_iter(jobs.iter().map(|job| job.work))
    };
    assert_eq!([demanded(80.0), demanded(110.0)], [[Inspection], [Replacement]]);
}

#[test]
fn ids_and_dates_hold_while_the_load_wanders_and_the_days_pass() {
    let mut yard = worn_pair("");
    let mut plan = yard.plan(None);
    let promised = |plan: &Plan| {
        // Nobody does the jobs of these first weeks, so those have to move.
        let ahead = plan.jobs.iter().filter(|job| plan.date(job.start) > date("2026-02-11"));
        Vec::from_iter(ahead.map(|job| (job.id.clone(), job.start, job.due, job.revision)))
    };
    let first = promised(&plan);
    for day in 0..40 {
        let load = 0.8 + 0.05 * f64::from(day).sin();
        let readings = [
            ("T1.load", load),
            ("T2.load", 1.6 - load),
            ("T1.ambient", 20.0),
            ("T2.ambient", 20.0),
        ];
        yard.bench.hold(&readings, Span::hours(1), Span::days(1));
        plan = yard.plan(Some(&plan));
        assert_eq!(promised(&plan), first, "day {day}");
    }
}

#[test]
fn a_job_that_moves_gets_a_new_revision_so_that_calendars_follow() {
    let first = worn_pair("crews = 2").plan(None);
    let winter = "{ from = 2026-01-01, to = 2026-03-15, assets = [\"T1\"] }";
    let yard = worn_pair(&format!("crews = 2\nblackout = [{winter}]"));
    let moved = yard.plan(Some(&first));
    assert_eq!(overhauls(&moved).0.id, overhauls(&first).0.id);
    let revisions = |plan: &Plan| (overhauls(plan).0.revision, overhauls(plan).1.revision);
    let again = yard.plan(Some(&moved));
    assert_eq!([&first, &moved, &again].map(revisions), [(0, 0), (1, 0), (1, 0)]);
}

#[test]
fn work_that_has_begun_stays_and_keeps_its_partner_in_service() {
    let mut yard = worn_pair("crews = 2\nnever_together = [[\"T1\", \"T2\"]]");
    let plan = yard.plan(None);
    yard.bench.wait(Span::days(45)).event("T1", OutOfService);
    let later = yard.plan(Some(&plan));
    let (first, second) = overhauls(&later);
    assert!(first == overhauls(&plan).0 && !overlap(first, second));

    // With no job to explain the outage, nothing says when it ends.
    let unexplained = yard.plan(None);
    assert!(says(&unexplained, "may not be out together with T1"), "{unexplained:#?}");
}

#[test]
fn lightning_risk_pays_for_washing_and_for_an_arrester() {
    let yard = Yard::new(&["T1"], "[arrester.SA1]\n");
    let plan = |removable: f64| {
        let assessment = yard.bench.engine.clone().assess(yard.bench.now, Depth::Explained);
        let mut document = serde_json::to_value(assessment).unwrap();
        document["assets"]["L1"] =
            json!({ "kind": "line", "in_service": true, "conditions": [], "last_events": {} });
        document["assets"]["T1"]["lightning_risk_removable_per_year"] =
            json!({ "L1": removable, "SA1": removable });
        let mut survey = Survey::default();
        survey.add(&document).unwrap();
        Plan::for_survey(&survey, &yard.settings, None)
    };
    assert!(plan(1e-6).jobs.iter().all(|job| job.work == Inspection));
    let risky = plan(0.02);
    let weekly = 0.02 * 1.6e6 * 7.0 / 365.0;
    assert!((job(&risky, "L1", Washing).cost_of_delay_per_week.0 - weekly).abs() < 0.01);
    assert!(job(&risky, "SA1", Replacement).reason.contains("lightning risk worth 32000 a year"));
}

#[test]
fn rules_that_cannot_hold_are_refused() {
    let site =
        "[transformer.T1]\ncooling = \"ONAF\"\n[transformer.T2]\ncooling = \"ONAF\"\n[plan]\n";
    for (keys, expected) in [
        ("never_together = [[\"T1\", \"T22\"]]", "did you mean `T2`?"),
        (
            "never_together = [[\"T1\", \"T2\"]]\nsame_outage = [[\"T2\", \"T1\"]]",
            "have the same outage",
        ),
        ("blackout = [{ from = 2026-05-01, to = 2026-04-01 }]", "is before `from`"),
        ("crews = 0", "cannot be 0"),
        ("start_days = []", "at least one day"),
    ] {
        let report = problems(&format!("{site}{keys}"));
        assert!(report.contains(expected), "{report}");
    }
}

#[test]
fn no_cell_of_the_csv_can_be_read_as_a_formula() {
    let mut plan = Yard::new(&["T1"], "").plan(None);
    let template = plan.jobs.remove(0);
    for text in ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "\r\n=1", "a;=1", "\"=1"] {
        plan.jobs.push(Job {
            site: text.into(),
            asset: text.into(),
            reason: text.into(),
            ..template.clone()
        });
    }
    for separator in [b',', b';'] {
        let text = plan.to_csv();
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .flexible(true)
            .from_reader(text.as_bytes());
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(rows.len(), plan.jobs.len());
        assert!(
            rows.iter().flatten().all(|cell| !cell.trim_start().starts_with(['=', '+', '-', '@']))
        );
    }
}

#[test]
fn an_active_fault_asks_for_an_outage_that_is_priced_by_its_hazard() {
    let mut yard = Yard::new(&["T1"], "");
    yard.found("T1", 1, 10).bench.set(&[("T1.oil_level", 0.0)]).wait(Span::minutes(1));
    yard.bench.hold(&[("T1.oil_level", 0.0)], Span::minutes(10), Span::hours(2));
    let plan = yard.plan(None);
    let test = job(&plan, "T1", Inspection);
    assert!(test.urgent && test.outage.is_some() && plan.date(test.start) == date("2026-01-01"));
    let weekly = 1.6e6 * 0.5 * 7.0 / 365.0;
    assert!((test.cost_of_delay_per_week.0 / weekly - 1.0).abs() < 0.02, "{plan:#?}");
    assert!(job(&plan, "T1", MinorWork).urgent);
}

#[test]
fn an_asset_that_wears_faster_or_costs_more_is_inspected_sooner() {
    let interval = |keys: &str| {
        let mut yard = Yard::new(&["T1"], &format!("wear.inspect_every = \"5y\"\n{keys}"));
        yard.bench.event("T1", Replacement);
        let plan = yard.plan(None);
        plan.jobs.iter().find(|job| job.work == Inspection).map(|job| job.start - plan.time)
    };
    let fast = "wear.deterioration_per_year = [1, 1, 1]\nwear.flawed_share = 0";
    assert_eq!(interval("cost.inspection = 5000"), None);
    assert!(
        interval(&format!("{fast}\ncost = {{ inspection = 4000, minor = 8000 }}")) > interval(fast)
            && interval(fast).is_some()
    );
}

#[test]
fn a_gateway_without_hidden_steps_is_planned_by_its_stages() {
    let yard = worn_pair("");
    let mut document = json!(yard.bench.engine.clone().assess(yard.bench.now, Depth::Explained));
    for name in ["T1", "T2"] {
        let planning = document["assets"][name]["planning"].as_object_mut().unwrap();
        planning.retain(|field, _| {
            !["steps", "active_faults", "insulation_failures_per_year"].contains(&&**field)
        });
    }
    let mut survey = Survey::default();
    survey.add(&document).unwrap();
    let plan = Plan::for_survey(&survey, &yard.settings, None);
    assert!(overhauls(&plan).0.end <= overhauls(&plan).1.start);
}
