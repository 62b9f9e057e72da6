//! The real life, learning and planner on simulated fleets. `docs/validation.md` reports the results.
//!
//! They see only a unit's load, events and gas alarm. Crews are ample and outages are free, so each
//! unit is planned by itself.

use engine::asset::condition::{Condition, Evidence, Severity, Timing};
use engine::asset::event::EventKind::{Inspection, MajorWork, MinorWork, Replacement};
use engine::asset::event::{Event, EventKind};
use engine::asset::life::{FAILURE, FaultType, LearntChain, LearntRates, ServiceLife};
use engine::asset::output::{Depth, Report};
use engine::asset::{Asset, Context, Hazard, Peers, Tracked, settings};
use engine::plan::{Plan, PlanSettings};
use engine::{Assessment, AssetAssessment, Engine};
use model::markov::learning::{USUAL_CHANCE, fit};
use model::markov::likelihood::{Observation, Rates};
use model::time::{Span, Timestamp};
use model::units::{PerYear, Ratio};

use super::truth::{DEAR, DEAR_MONITORED, FAILURE_COST, FAST, Fleet, MONITORED, SLOW, Unit};
use crate::testing::START;
use crate::tests::assert_quoted;

const INTERVALS: [i64; 8] = [14, 30, 61, 91, 182, 365, 730, 1461];
/// The seeds of the units that are learnt from. Those that are scored start at 0.
const TRAINING: std::ops::Range<u64> = 1_000_000..1_000_300;
static GASSING: Condition = Condition::new("gas_rising", "", "");

/// Stands in for the thermal model, which would take a reading every hour.
#[derive(Clone)]
struct SteadyLoad(Hazard);

impl Asset for SteadyLoad {
    fn report(&self, _: Context, _: &mut Report) {}
    fn hazard(&self, _: Context) -> Option<Hazard> {
        Some(self.0)
    }
}

/// What the product is told of the fleet.
struct Product {
    asset: Tracked,
    settings: PlanSettings,
}

impl Product {
    fn new(fleet: Fleet, keys: &str, learnt: LearntRates) -> Self {
        let Fleet { inspection_cost, minor_cost, .. } = fleet;
        let text = format!(
            "site.name = \"fleet\"\n[transformer.T1]\ncooling = \"ONAF\"\ncommissioned = 2026-01-01\n\
             wear.calendar_share = 0\nwear.inspect_every = \"20y\"\n{keys}\n\
             cost = {{ inspection = {inspection_cost}, minor = {minor_cost} }}\n\
             [plan]\ncrews = 2\ncost = {{ outage_per_day = 0, switching = 0 }}\n"
        );
        let document = settings::parse(&text).unwrap();
        let engine = Engine::read_with(&document.root(), crate::KINDS, learnt);
        let settings = PlanSettings::read(&document.root().table("plan"), &engine).unwrap();
        assert_eq!(document.problems(), []);
        let asset = engine.assets().iter().find(|asset| &*asset.name == "T1").unwrap().clone();
        Self { asset, settings }
    }

    /// Learns from other units that were inspected at fixed intervals, starting from wrong rates.
    fn after_learning(fleet: Fleet) -> Self {
        let records = TRAINING.flat_map(|seed| {
            let run = run_unit(fleet, None, Strategy::Every(fleet.inspected_every), seed);
            let ended = START + Span::days(365 * fleet.years);
            let life = ServiceLife {
                commissioned: START,
                observed_from: START,
                ended,
                failed: false,
                pace: run.pace,
            };
            life.records(&Vec::from_iter(&run.events))
        });
        let records = Vec::from_iter(records);
        let start = Self::new(fleet, fleet.wrong_start, LearntRates::default());
        let prior = start.asset.life.as_ref().unwrap().rates().clone();
        let prior = Rates { chance: PerYear(prior.chance.0.max(USUAL_CHANCE.0)), ..prior };
        let all = records.iter().flat_map(|record| &record.observations);
        let findings = all.filter(|(_, it)| matches!(it, Observation::Found(_))).count();
        let chain = LearntChain::new(&fit(&records, &prior, |_| {}).rates, findings);
        Self::new(fleet, "", LearntRates([(("transformer", String::new()), chain)].into()))
    }

    fn watch(&self, unit: &Unit) -> Tracked {
        let rate = self.asset.model.typical_failure_rate() * unit.seen_pace;
        let load =
            SteadyLoad(Hazard { rate, wear_pace: Ratio(unit.seen_pace), ..Hazard::default() });
        let mut asset = self.asset.clone();
        asset.model = Box::new(load);
        asset
    }

    fn plan(&self, asset: &mut Tracked, now: Timestamp, previous: Option<&Plan>) -> Plan {
        asset.project(now, Peers::default());
        let assessed = AssetAssessment {
            alarms: Default::default(),
            uses: asset.uses.clone(),
            name: asset.name.clone(),
            kind: asset.kind,
            in_service: true,
            report: asset.report(now, Depth::Explained),
            conditions: Vec::new(),
            condition_history: Vec::new(),
            signals: Vec::new(),
            events: asset.events.clone(),
            assumptions: [].into(),
        };
        let assets = vec![assessed];
        Plan::make(Assessment { site: "fleet".into(), time: now, assets }, &self.settings, previous)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    /// Inspect every so many days; stage 2 gets minor work and stage 3 major, after the lead time.
    Every(i64),
    Planned,
}

#[derive(Default)]
struct UnitRun {
    pace: f64,
    yearly_cost: f64,
    events: Vec<Event>,
    /// The sum of the one-year chances, and how often the unit would have failed if left alone.
    forecast: f64,
    outcome: f64,
}

fn run_unit(fleet: Fleet, product: Option<&Product>, strategy: Strategy, seed: u64) -> UnitRun {
    let mut unit = Unit::new(fleet, seed);
    let mut run = UnitRun { pace: unit.seen_pace, ..UnitRun::default() };
    let mut watched = product.map(|product| (product, product.watch(&unit)));
    let mut plan = None::<Plan>;
    let mut booked = Vec::<(i64, EventKind)>::new();
    let mut has_changed = true;
    let mut was_gassing = false;
    for day in 0..fleet.years * 365 {
        let now = START + Span::days(day) + Span::hours(8);
        match (strategy, &mut watched) {
            (Strategy::Planned, Some((product, asset))) => {
                if std::mem::replace(&mut was_gassing, unit.is_gassing()) != was_gassing {
                    let evidence = Evidence::text("").of_fault(FaultType::HotGassing);
                    let finding = was_gassing.then_some((Severity::Warning, evidence));
                    asset.conditions.judge(&GASSING, now, Timing::default(), finding);
                    has_changed = true;
                }
                if std::mem::take(&mut has_changed) || day % 182 == 0 {
                    let new = product.plan(asset, now, plan.as_ref());
                    let jobs = &plan.insert(new).jobs;
                    booked = jobs
                        .iter()
                        .map(|job| ((job.start - START).as_days() as i64, job.work))
                        .collect();
                }
            }
            (_, Some((_, asset))) if day == 0 || day % 365 == 200 => {
                asset.project(now, Peers::default());
                run.forecast += asset
                    .report(now, Depth::Figures)
                    .number("failure_probability_1y_ratio")
                    .unwrap();
                run.outcome += f64::from(unit.would_fail(!seed ^ (day as u64) << 32));
            }
            _ => {}
        }
        if matches!(strategy, Strategy::Every(days) if day % days == days - 1) {
            booked.push((day, Inspection));
        }
        let mut today =
            Vec::from_iter(booked.extract_if(.., |(start, _)| *start <= day).map(|it| it.1));
        run.yearly_cost += FAILURE_COST * unit.chance_today() / fleet.years as f64;
        let has_failed = !unit.survives_a_day();
        if has_failed {
            today = vec![Replacement];
            booked.clear();
        }
        for kind in today {
            let (cost, stage) = unit.undergo(kind);
            run.yearly_cost += if has_failed { 0.0 } else { cost / fleet.years as f64 };
            has_changed = true;
            let event = Event {
                id: format!("{day}{}", kind.name()),
                stage,
                mode: has_failed.then(|| FAILURE.to_owned()),
                ..Event::new("T1", kind, now)
            };
            watched.iter_mut().for_each(|(_, asset)| asset.put_event(event.clone()));
            run.events.push(event);
            if let (Strategy::Every(_), Some(stage @ 2..)) = (strategy, stage) {
                let (lead, work) = if stage == 2 { (14, MinorWork) } else { (42, MajorWork) };
                booked.extend(booked.iter().all(|it| it.1 != work).then_some((day + lead, work)));
            }
        }
    }
    run
}

/// The mean cost of a unit-year, and its standard error.
fn cost(fleet: Fleet, product: Option<&Product>, strategy: Strategy, units: u64) -> [f64; 2] {
    let runs = (0..units).map(|seed| run_unit(fleet, product, strategy, seed));
    let costs = Vec::from_iter(runs.map(|run| run.yearly_cost));
    let mean = costs.iter().sum::<f64>() / units as f64;
    [mean, costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>().sqrt() / units as f64]
}

fn forecast_over_outcome(fleet: Fleet, product: &Product, units: u64) -> f64 {
    let strategy = Strategy::Every(fleet.inspected_every);
    let runs = (0..units).map(|seed| run_unit(fleet, Some(product), strategy, seed));
    let [forecast, outcome] =
        runs.fold([0.0; 2], |sums, run| [sums[0] + run.forecast, sums[1] + run.outcome]);
    forecast / outcome
}

#[test]
fn after_learning_the_forecasts_hold_and_the_plan_beats_yearly_inspection() {
    let product = Product::after_learning(FAST);
    assert!((0.75..=1.3).contains(&forecast_over_outcome(FAST, &product, 300)));
    let [planned, _] = cost(FAST, Some(&product), Strategy::Planned, 6);
    assert!(planned < cost(FAST, None, Strategy::Every(365), 300)[0]);
}

fn study(fleet: Fleet) {
    let untaught = Product::new(fleet, fleet.wrong_start, LearntRates::default());
    let before = forecast_over_outcome(fleet, &untaught, 300);
    let product = Product::after_learning(fleet);
    let after = forecast_over_outcome(fleet, &product, 2000);
    let fixed = INTERVALS.map(|days| (cost(fleet, None, Strategy::Every(days), 2000), days));
    let (fixed, days) = fixed.into_iter().min_by(|a, b| a.0[0].total_cmp(&b.0[0])).unwrap();
    let planned = cost(fleet, Some(&product), Strategy::Planned, 200);
    let thousands = |[mean, error]: [f64; 2]| format!("{:.1} ± {:.1}", mean / 1e3, error / 1e3);
    let row = format!(
        "| {} | {before:.2} | {after:.2} | {} ({days} days) | {} |",
        fleet.name,
        thousands(fixed),
        thousands(planned)
    );
    assert!((0.75..=1.3).contains(&after) && planned[0] <= fixed[0], "{row}");
    assert_quoted(&[row]);
}

macro_rules! studies {
    ($($name:ident: $fleet:expr;)*) => {$(
        #[test]
        #[ignore = "slow: cargo test -p substationd-assets --lib simulated_fleet -- --ignored"]
        fn $name() {
            study($fleet);
        }
    )*};
}

studies! {
    simulated_fleet_fast: FAST;
    simulated_fleet_slow: SLOW;
    simulated_fleet_dear: DEAR;
    simulated_fleet_monitored: MONITORED;
    simulated_fleet_monitored_dear: DEAR_MONITORED;
}
