use engine::asset::event::EventKind::{
    Fault, InService, Inspection, MajorWork, MinorWork, OutOfService, Replacement,
};
use engine::asset::event::{Event, EventKind};
use model::time::Span;
use serde_json::Value;

use crate::testing::{Bench, START, problems};

const T1: &str = "[transformer.T1]\ncooling = \"ONAF\"\n";
const LOADED: [(&str, f64); 2] = [("T1.load", 0.8), ("weather.ambient", 20.0)];
const GASSY: [(&str, f64); 5] = [
    ("T1.h2", 900.0),
    ("T1.ch4", 700.0),
    ("T1.c2h6", 200.0),
    ("T1.c2h4", 900.0),
    ("T1.c2h2", 40.0),
];

fn transformer(keys: &str) -> Bench {
    let mut bench = Bench::new(&format!("{T1}{keys}"));
    bench.set(&LOADED);
    bench
}

fn event(kind: EventKind, days: i64) -> Event {
    let (id, time) = (format!("{}{days}", kind.name()), START + Span::days(days));
    Event {
        id,
        asset: "T1".into(),
        kind,
        time,
        stage: None,
        mode: None,
        note: String::new(),
        amounts: Default::default(),
        by: String::new(),
        withdrawn: false,
    }
}

fn found(stage: u8, days: i64) -> Event {
    Event { stage: Some(stage), ..event(Inspection, days) }
}

fn fault(mode: &str, days: i64) -> Event {
    Event { mode: Some(mode.into()), ..event(Fault, days) }
}

fn with_events(mut bench: Bench, events: impl IntoIterator<Item = Event>) -> Bench {
    bench.engine.flush();
    events.into_iter().for_each(|event| _ = bench.engine.record(event).unwrap());
    bench
}

fn parts(value: &Value) -> Vec<f64> {
    value.as_object().unwrap().values().map(|part| part.as_f64().unwrap()).collect()
}

/// Of the chain alone, whatever the insulation says.
fn stages(bench: &Bench) -> Vec<f64> {
    serde_json::from_value(bench.asset("T1")["planning"]["stage_probabilities"].take()).unwrap()
}

fn rate(bench: &Bench) -> f64 {
    bench.number("T1", "failure_rate_per_year")
}

#[track_caller]
fn assert_same(a: &[f64], b: &[f64], tolerance: f64) {
    assert!(
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance),
        "{a:?} {b:?}"
    );
}

#[test]
fn an_asset_of_unknown_age_has_its_kinds_rate_and_age_moves_it_either_way() {
    let mut unknown = transformer("");
    unknown.engine.flush();
    let tracked = unknown.engine.assets().iter().find(|asset| &*asset.name == "T1").unwrap();
    let own = tracked.model.hazard(tracked.context(START)).unwrap().rate.0;
    // The rate of failures by chance is rounded to four digits.
    assert_same(&[rate(&unknown)], &[own], 5e-4 * own);
    assert!(rate(&transformer("commissioned = 2025-01-01")) < 0.6 * own);
    assert!(rate(&transformer("commissioned = 1970-01-01")) > 1.5 * own);

    let asset = unknown.asset("T1");
    assert_same(
        &[parts(&asset["failure_cause_rate_per_year"]).iter().sum()],
        &[rate(&unknown)],
        1e-15,
    );
    assert_same(&[unknown.number("T1", "fleet_failure_rate_per_year")], &[0.0031], 1e-6);
    assert!(parts(&asset["remaining_life_seconds"]).is_sorted());
    for spec in engine::asset::life::OUTPUTS {
        assert!(asset["explanations"][spec.name].is_string(), "{} is not explained", spec.name);
    }
}

#[test]
fn an_explanation_gives_dates_in_the_sites_zone() {
    let bench = Bench::new(&format!("timezone = \"Asia/Tehran\"\n{T1}commissioned = 2006-01-01"));
    let story = &bench.asset("T1")["explanations"]["health_index_ratio"];
    assert!(story.as_str().unwrap().starts_with("new on 2006-01-01"), "{story}");
}

#[test]
fn age_gives_the_closed_form_belief_of_a_survivor() {
    let keys = "commissioned = 2016-01-04\nwear = { deterioration_per_year = [0.1, 0.3], steps_per_stage = 1, flawed_share = 0 }";
    // Ten years: exp(-at) in the first stage, and a/(b - a) (exp(-at) - exp(-bt)) in the second.
    let (first, second) = ((-1f64).exp(), 0.5 * ((-1f64).exp() - (-3f64).exp()));
    assert_same(
        &stages(&transformer(keys)),
        &[first / (first + second), second / (first + second)],
        1e-12,
    );
}

#[test]
fn polling_every_second_or_every_hour_gives_the_same_beliefs() {
    let run = |every| {
        let mut bench = Bench::new(&format!("stale_after = \"2h\"\n{T1}commissioned = 2000-01-01"));
        bench.hold(&LOADED, every, Span::hours(6)).wait(Span::hours(1));
        let troubled = [&[("T1.load", 1.4), ("weather.ambient", 20.0)], &GASSY[..]].concat();
        bench.hold(&troubled, every, Span::hours(30));
        [stages(&bench), vec![rate(&bench), bench.number("T1", "availability_ratio")]].concat()
    };
    let (fast, slow) = (run(Span::seconds(1)), run(Span::hours(1)));
    assert!(slow[3] > 0.05, "the gas counts as a fault");
    assert_same(&fast, &slow, 1e-6);
}

#[test]
fn a_thousand_polls_of_one_gas_sample_are_one_fault_which_no_inspection_removes() {
    let after = |polls| {
        let mut bench = transformer("commissioned = 2024-01-01");
        bench.hold(&GASSY, Span::days(2) * (1.0 / polls), Span::days(2));
        let inspected = with_events(bench, [found(1, 2)]);
        inspected.asset("T1")["failure_cause_rate_per_year"]["active_fault"].as_f64().unwrap()
    };
    assert!(after(1000.0) >= 0.05);
    assert_eq!(after(1000.0), after(12.0));
}

#[test]
fn overload_wears_faster_and_unobserved_time_wears_at_the_stated_pace() {
    let health = |load: Option<f64>, keys| {
        let mut bench = transformer(keys);
        match load {
            Some(load) => {
                bench.hold(&[("T1.load", load), LOADED[1]], Span::hours(1), Span::days(60))
            }
            None => bench.wait(Span::days(60)),
        };
        bench.number("T1", "health_index_ratio")
    };
    let fresh = transformer("").number("T1", "health_index_ratio");
    assert!(health(Some(1.3), "") < health(None, "") && health(None, "") < health(Some(0.2), ""));
    assert!(health(Some(0.2), "") < fresh);
    assert_same(&[health(None, "wear.unobserved_pace = 0")], &[fresh], 1e-5);
}

#[test]
fn one_past_overload_is_not_taken_for_the_usual_duty() {
    let median_life = |peak: f64| {
        let mut bench = transformer("");
        bench.hold(&LOADED, Span::hours(1), Span::days(60)).wait(Span::minutes(1));
        bench
            .hold(&[("T1.load", peak), LOADED[1]], Span::hours(1), Span::hours(2))
            .wait(Span::minutes(1));
        bench.hold(&LOADED, Span::hours(1), Span::days(10));
        bench.asset("T1")["remaining_life_seconds"]["50"].as_f64().unwrap()
    };
    assert!(median_life(1.7) > 0.5 * median_life(0.8));
}

#[test]
fn without_a_load_the_figures_are_those_of_the_usual_duty_and_say_so() {
    let asset = Bench::new(T1).set(&[("T1.h2", 10.0)]).asset("T1");
    let [rate, fleet] = ["failure_rate_per_year", "fleet_failure_rate_per_year"]
        .map(|name| asset[name].as_f64().unwrap());
    assert_same(&[rate], &[fleet], 1e-15);
    for name in ["failure_rate_per_year", "failure_probability_1y_ratio", "remaining_life_seconds"]
    {
        assert!(asset["explanations"][name].as_str().unwrap().contains("load is not known"));
    }
}

#[test]
fn findings_and_work_move_the_belief_as_stated() {
    let old = || transformer("commissioned = 1986-01-01");
    let prior = Vec::from_iter(stages(&old()).iter().map(|own| 0.9 * own + 0.1 / 3.0));
    // Bayes' rule by hand, for odds of 1 : 0.05 : 0.0025.
    let weights = [prior[0] * 0.0025 / 1.0525, prior[1] * 0.05 / 1.1, prior[2] / 1.0525];
    let worn = weights.map(|weight| weight / weights.iter().sum::<f64>());
    assert_same(&stages(&with_events(old(), [found(3, 0)])), &worn, 1e-12);

    let minor = [worn[0] + 0.5 * worn[1], 0.5 * worn[1] + 0.1 * worn[2], 0.9 * worn[2]];
    assert_same(&stages(&with_events(old(), [event(MinorWork, 0), found(3, 0)])), &minor, 1e-12);
    let left = 0.1 * (1.0 - worn[0]);
    assert_same(
        &stages(&with_events(old(), [found(3, 0), event(MajorWork, 0)])),
        &[1.0 - left, left, 0.0],
        1e-12,
    );
    let replaced = with_events(old(), [found(3, 0), event(Replacement, 0)]);
    assert_same(&stages(&replaced), &stages(&transformer("commissioned = 2026-01-01")), 1e-12);
    assert!(rate(&with_events(old(), [fault("failure", 0)])) > rate(&old()));

    let stated = "commissioned = 1986-01-01\nwear = { last_inspection = 2025-01-01, last_inspection_stage = 3 }";
    let recorded = stages(&with_events(old(), [found(3, -365)]));
    assert_same(&stages(&transformer(stated)), &recorded, 1e-12);
    assert_same(&stages(&with_events(transformer(stated), [found(3, -365)])), &recorded, 1e-12);
}

#[test]
fn an_event_can_come_late_or_be_withdrawn_and_a_restart_changes_nothing() {
    let run = |bench: &mut Bench, load| {
        _ = bench.hold(&[("T1.load", load), LOADED[1]], Span::hours(1), Span::days(20))
    };
    let mut untouched = transformer("commissioned = 1990-01-01");
    run(&mut untouched, 1.3);
    let mut prompt = with_events(untouched.clone(), [event(MajorWork, 20)]);
    run(&mut prompt, 1.2);
    run(&mut untouched, 1.2);
    let mut late = with_events(untouched.clone(), [event(MajorWork, 20)]);
    assert_same(&stages(&late), &stages(&prompt), 1e-4);
    assert!(rate(&late) < rate(&untouched));

    late.engine.withdraw("major_work20").unwrap();
    assert_eq!(stages(&late), stages(&untouched));
    let before = prompt.asset("T1");
    let after = prompt.restart().asset("T1");
    for field in engine::asset::life::OUTPUTS.iter().map(|spec| spec.name).chain(["planning"]) {
        assert_eq!(after[field], before[field], "{field}");
    }
}

#[test]
fn a_jump_of_the_clock_neither_adds_nor_removes_life() {
    let mut bench = with_events(transformer("commissioned = 1990-01-01"), [found(2, -100)]);
    bench.hold(&LOADED, Span::hours(1), Span::days(3)).engine.flush();
    let mut asset =
        bench.engine.assets().iter().find(|asset| &*asset.name == "T1").unwrap().clone();
    let mut now = bench.now;
    for years in [10.0, -66.0, 56.0] {
        asset.shift(Span::YEAR * years);
        now = now + Span::YEAR * years;
        asset.project(now, engine::asset::Peers::default());
        asset.put_event(found(2, -100));
        let report = asset.report(now, engine::asset::output::Depth::Explained);
        let planning = report.details.iter().find(|(field, _)| *field == "planning").unwrap();
        let planning: engine::asset::life::Planning =
            serde_json::from_str(planning.1.get()).unwrap();
        assert_same(&planning.stage_probabilities, &stages(&bench), 1e-12);
        let trips = "trip_rate_per_year";
        assert_same(&[report.number(trips).unwrap()], &[bench.number("T1", trips)], 1e-12);
    }
}

#[test]
fn the_papers_trip_and_call_rates_follow_the_sensors_that_work() {
    let rates = |bench: &Bench| {
        ["trip_rate_per_year", "call_rate_per_year"].map(|name| bench.number("T1", name))
    };
    let sensors = [("T1.alarm_acoustic", 0.0), ("T1.pressure", 10.0)];
    assert_same(&rates(&transformer("")), &[0.31, 0.25], 1e-12);
    assert_same(
        &rates(transformer("faults.sensor_failure = 0").set(&sensors)),
        &[0.08, 0.48],
        1e-12,
    );
    let mut bench = transformer(
        "faults.prior_years = 1e4\nsignals.alarm.stale_after = \"1h\"\nsignals.pressure.stale_after = \"3h\"",
    );
    assert_same(&rates(bench.set(&sensors)), &[0.0802, 0.4798], 5e-5);
    assert_same(&rates(bench.wait(Span::hours(2))), &[0.30, 0.26], 5e-5);
    assert_same(&rates(bench.wait(Span::hours(2))), &[0.31, 0.25], 5e-5);
}

#[test]
fn a_mode_learns_from_its_faults_and_the_time_in_service() {
    let keys =
        "faults.prior_years = 10\nfault_mode.fan = { level = \"trip\", rate_per_year = 0.2 }";
    let record =
        [event(InService, -3650), event(OutOfService, -2000), event(InService, -2000 + 730)];
    let faults = [-3000, -500, -10].map(|day| fault("Fan", day));
    let bench = with_events(transformer(keys), record.into_iter().chain(faults));
    // Two prior faults and three real ones in 10 + 8 years; chi-squared with 10 degrees of freedom.
    let asset = bench.asset("T1");
    let figures = ["rate_low_per_year", "rate_per_year", "rate_high_per_year"]
        .map(|name| asset["fault_modes"][0][name].as_f64().unwrap());
    assert_same(&figures, &[3.940 / 36.0, 5.0 / 18.0, 18.307 / 36.0], 1e-4);
    assert_same(&parts(&asset["trip_rate_bound_per_year"]), &[figures[0], figures[2]], 1e-6);

    let replaced = with_events(bench, [fault("fan", 0), event(Replacement, 0)]);
    assert_same(&[replaced.number("T1", "trip_rate_per_year")], &[0.2], 1e-12);
}

#[test]
fn a_stage_or_mode_that_the_asset_lacks_is_refused_with_a_remedy() {
    let refusal = |event| transformer("").engine.record(event).unwrap_err().to_string();
    assert!(refusal(found(4, 0)).contains("1 (as new) to 3"));
    assert!(refusal(found(1, -365_000)).contains("check the year"));
    assert!(refusal(found(0, 0)).contains("no stage 0"));
    assert!(
        refusal(Event { stage: Some(1), ..event(MajorWork, 0) }).contains("only an inspection")
    );
    assert!(refusal(fault("fan_trp", 0)).contains("did you mean `fan_trip`?"));
}

#[test]
fn impossible_settings_are_refused() {
    for (keys, expected) in [
        ("wear.deterioration_per_year = [0.1]", "2 to 8 stages"),
        ("wear.last_inspection_stage = 2", "give `last_inspection` too"),
        ("policy = \"usual\"", "names no policy"),
        (
            "fault_mode.a = { level = \"trip\", rate_per_year = 1, sensors = [\"presure\"] }",
            "did you mean `pressure`?",
        ),
        ("cost.major = -1", "cannot be -1"),
    ] {
        let report = problems(&format!("{T1}{keys}"));
        assert!(report.contains(expected), "{report}");
    }
}
