//! A simulated fleet whose true wear is not the model's. `docs/planning.md` reports the results.
//!
//! The truth has paper E's 400 kV mean stays, costs and outcomes of work, but the stays are Weibull
//! and each unit has a hidden pace of its own. The real life and planner see only the unit's load
//! and events. Crews are ample, so each unit is planned by itself.

use engine::asset::event::EventKind::{Inspection, MajorWork, MinorWork, Replacement};
use engine::asset::event::{Event, EventKind};
use engine::asset::output::{Depth, Report};
use engine::asset::{Asset, Context, Hazard, Peers, Tracked};
use engine::plan::{Plan, PlanSettings};
use engine::{Assessment, AssetAssessment};
use model::time::{Span, Timestamp};
use model::units::{PerYear, Ratio, Seconds};
use rand::{RngExt, SeedableRng};
use rand_distr::{LogNormal, Weibull};
use rand_pcg::Pcg64Mcg;

use super::Yard;
use crate::testing::START;

const TRUE_RATES: [f64; 3] = [0.43, 0.28, 0.56];
const SUDDEN_PER_YEAR: f64 = 0.005;
/// The shape of the stays, and the mean of that Weibull law at scale 1.
const SHAPE: (f64, f64) = (1.5, 0.902_745);
const HIDDEN_PACE_SIGMA: f64 = 0.3;
const WRONG_FINDINGS: f64 = 0.1;
const FAILURE_COST: f64 = 1.6e6;

const FREE_OUTAGES: &str = "[plan]\ncrews = 2\ncost = { outage_per_day = 0, switching = 0 }\n";
const PAPER_POLICY: &str = r#"
policy = "paper"
wear.wear_out_share = 0.87
[policy.paper]
deterioration_per_year = [0.43, 0.28, 0.56]
duration = { inspection = "5h", minor = "72h", major = "360h", replacement = "1953h" }
cost = { inspection = 400, minor = 1000, major = 200000, replacement = 1600000 }
periodic = [
  { minor_share = 1.0, after_minor = [0.5, 0.44, 0.01], after_major = [0.9, 0.1, 0] },
  { minor_share = 0.1, after_minor = [0, 0.1, 0.1], after_major = [0.9, 0.1, 0] },
]
"#;

/// The truth about one unit.
#[derive(Clone)]
struct Unit {
    /// The load's part of the pace, which the model is told.
    seen_pace: f64,
    hidden_pace: f64,
    stage: usize,
    days_left: f64,
}

impl Unit {
    fn new(seen_pace: f64, random: &mut Pcg64Mcg) -> Self {
        let hidden_pace = random.sample(LogNormal::new(0.0, HIDDEN_PACE_SIGMA).unwrap());
        let mut unit = Self { seen_pace, hidden_pace, stage: 0, days_left: 0.0 };
        unit.enter(0, random);
        unit
    }

    fn enter(&mut self, stage: usize, random: &mut Pcg64Mcg) {
        let mean_days = 365.0 / (TRUE_RATES[stage] * self.seen_pace * self.hidden_pace);
        (self.stage, self.days_left) =
            (stage, random.sample(Weibull::new(mean_days / SHAPE.1, SHAPE.0).unwrap()));
    }

    fn survives_a_day(&mut self, random: &mut Pcg64Mcg) -> bool {
        self.days_left -= 1.0;
        if self.days_left <= 0.0 {
            if self.stage == 2 {
                return false;
            }
            self.enter(self.stage + 1, random);
        }
        !random.random_bool(SUDDEN_PER_YEAR / 365.0)
    }

    /// Returns the cost, and the stage that an inspection reports.
    fn undergo(&mut self, work: EventKind, random: &mut Pcg64Mcg) -> (f64, Option<u8>) {
        let luck: f64 = random.random();
        match (work, self.stage) {
            (Inspection, 1) if luck < WRONG_FINDINGS => {
                return (400.0, Some(if random.random() { 1 } else { 3 }));
            }
            (Inspection, _) if luck < WRONG_FINDINGS => return (400.0, Some(2)),
            (Inspection, stage) => return (400.0, Some(stage as u8 + 1)),
            (MinorWork, 1) if luck < 0.5 => self.enter(0, random),
            (MinorWork, 1) if luck > 0.99 => self.enter(2, random),
            (MinorWork, 2) if luck < 0.1 => self.enter(1, random),
            (MajorWork, 1..) => self.enter(usize::from(luck > 0.9), random),
            (Replacement, _) => *self = Self::new(self.seen_pace, random),
            _ => {}
        }
        (
            if work == MinorWork {
                1e3
            } else if work == MajorWork {
                2e5
            } else {
                FAILURE_COST
            },
            None,
        )
    }
}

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
struct Model {
    asset: Tracked,
    settings: PlanSettings,
    fleet_rate: f64,
}

impl Model {
    fn new(keys: &str, fleet_rate: Option<f64>) -> Self {
        let tables = format!(
            "[transformer.T1]\ncooling = \"ONAF\"\ncommissioned = 2026-01-01\n{keys}\n{FREE_OUTAGES}"
        );
        let Yard { bench, settings } = Yard::new(&[], &tables);
        let asset =
            bench.engine.assets().0.iter().find(|asset| &*asset.name == "T1").unwrap().clone();
        let default =
            asset.assumptions.iter().find(|known| known.key == "reliability.failure_rate_per_year");
        let fleet_rate = fleet_rate.unwrap_or_else(|| default.unwrap().value.parse().unwrap());
        Self { asset, settings, fleet_rate }
    }

    fn watch(&self, unit: &Unit) -> Tracked {
        // Half of the pace is by the calendar.
        let (rate, wear_pace) =
            (PerYear(self.fleet_rate * unit.seen_pace), Ratio(2.0 * unit.seen_pace - 1.0));
        let mut asset = self.asset.clone();
        asset.model = Box::new(SteadyLoad(Hazard {
            rate,
            wear_pace,
            wear: Seconds(0.0),
            ..Hazard::default()
        }));
        asset
    }
}

fn assess(asset: &mut Tracked, now: Timestamp) -> Assessment {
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
    Assessment { site: "fleet".into(), time: now, assets: vec![assessed] }
}

#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    RunToFailure,
    /// Inspect every so many days; stage 2 gets minor work and stage 3 major, after the lead time.
    Every(i64),
    Planned,
}

#[derive(Default)]
struct Tally {
    /// Of each unit.
    yearly_costs: Vec<f64>,
    /// Inspections, minor works, major works, and replacements.
    counts: [u32; 4],
    /// Each one-year probability, and whether the unit would have failed if left alone.
    forecasts: Vec<(f64, bool)>,
}

fn run_unit(model: &Model, strategy: Strategy, seed: u64, years: i64, tally: &mut Tally) {
    let (mut random, mut what_if) = (Pcg64Mcg::seed_from_u64(seed), Pcg64Mcg::seed_from_u64(!seed));
    let mut unit = Unit::new(random.random_range(0.6..1.4), &mut random);
    let (mut asset, mut cost) = (model.watch(&unit), 0.0);
    let (mut plan, mut booked, mut changed) = (None::<Plan>, Vec::<(i64, EventKind)>::new(), true);
    for day in 0..years * 365 {
        let now = START + Span::days(day) + Span::hours(8);
        if day % 365 == 200 {
            let chance =
                assess(&mut asset, now).assets[0].report.number("failure_probability_1y_ratio");
            let mut left_alone = unit.clone();
            tally.forecasts.push((
                chance.unwrap(),
                !(0..365).all(|_| left_alone.survives_a_day(&mut what_if)),
            ));
        }
        match strategy {
            Strategy::Every(days) if day % days == days - 1 => booked.push((day, Inspection)),
            Strategy::Planned if std::mem::take(&mut changed) || day % 91 == 0 => {
                let new = Plan::make(assess(&mut asset, now), &model.settings, plan.as_ref());
                booked = new
                    .jobs
                    .iter()
                    .map(|job| ((job.start - START).as_days() as i64, job.work))
                    .collect();
                plan = Some(new);
            }
            _ => {}
        }
        let mut today: Vec<_> =
            booked.extract_if(.., |(start, _)| *start <= day).map(|(_, work)| work).collect();
        if !unit.survives_a_day(&mut random) {
            (today, booked) = (vec![Replacement], Vec::new());
        }
        for kind in today {
            let (price, stage) = unit.undergo(kind, &mut random);
            (cost, changed) = (cost + price, true);
            tally.counts[kind as usize] += 1;
            let (id, name, note) =
                (format!("{day}{}", kind.name()), "T1".to_owned(), String::new());
            asset.project(now, Peers::default());
            asset.put_event(Event {
                id,
                asset: name,
                kind,
                time: now,
                stage,
                mode: None,
                note,
                amounts: Default::default(),
                by: String::new(),
                withdrawn: false,
            });
            if let (Strategy::Every(_), Some(stage @ 2..)) = (strategy, stage) {
                booked.push(if stage == 2 { (day + 14, MinorWork) } else { (day + 42, MajorWork) });
            }
        }
    }
    tally.yearly_costs.push(cost / years as f64);
}

fn run(model: &Model, strategy: Strategy, units: u64, years: i64) -> Tally {
    let mut tally = Tally::default();
    (0..units).for_each(|seed| run_unit(model, strategy, seed, years, &mut tally));
    tally
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl Tally {
    fn cost(&self) -> f64 {
        mean(self.yearly_costs.iter().copied())
    }

    fn print(&self, title: &str) {
        let variance = mean(self.yearly_costs.iter().map(|cost| (cost - self.cost()).powi(2)));
        let error = (variance / self.yearly_costs.len() as f64).sqrt();
        let rates = self.counts.map(|count| f64::from(count) / self.forecasts.len() as f64);
        println!(
            "{title}: {:.0} +/- {error:.0} a unit-year; inspections, minor, major, replacements {rates:.3?}",
            self.cost()
        );
        for edges in [0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 1.0].windows(2) {
            let within = || {
                self.forecasts.iter().filter(|(chance, _)| (edges[0]..edges[1]).contains(chance))
            };
            let (said, seen) =
                (mean(within().map(|pair| pair.0)), mean(within().map(|pair| f64::from(pair.1))));
            println!(
                "    {edges:?}: {} forecasts, mean {said:.4}, failed {seen:.4}",
                within().count()
            );
        }
    }
}

/// The paper's 0.0335 wear-outs a year under its policy, and the sudden failures.
fn informed() -> Model {
    Model::new(PAPER_POLICY, Some(0.0335 + SUDDEN_PER_YEAR))
}

#[test]
fn the_plan_costs_far_less_than_running_to_failure() {
    let cost = |strategy| run(&informed(), strategy, 12, 12).cost();
    assert!(cost(Strategy::Planned) < 0.5 * cost(Strategy::RunToFailure));
}

fn study(title: &str, model: &Model, strategy: Strategy) -> f64 {
    let tally = run(model, strategy, 300, 20);
    tally.print(title);
    tally.cost()
}

#[test]
#[ignore = "slow: cargo test --release --lib simulated_fleet -- --ignored --nocapture"]
fn simulated_fleet_with_the_papers_rates() {
    let model = informed();
    let planned = study("paper's rates, planned", &model, Strategy::Planned);
    study("paper's rates, every year", &model, Strategy::Every(365));
    study("paper's rates, every 91 days", &model, Strategy::Every(91));
    assert!(planned < study("paper's rates, run to failure", &model, Strategy::RunToFailure));
}

#[test]
#[ignore = "slow: cargo test --release --lib simulated_fleet -- --ignored --nocapture"]
fn simulated_fleet_with_the_defaults() {
    let model = Model::new("", None);
    let planned = study("defaults, planned", &model, Strategy::Planned);
    assert!(planned < study("defaults, run to failure", &model, Strategy::RunToFailure));
}
