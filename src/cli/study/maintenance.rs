//! `study maintenance`: lives and costs under a policy, and what its sensors are worth (paper E).

mod sensors;
mod show;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use engine::asset::life::NamedPolicy;
use engine::asset::settings::suggestion;
use model::markov::maintenance::PerWork;
use model::units::{Money, PerYear, Probability, Years};
use serde::Serialize;

use self::sensors::{SensorWorth, Variants};
use crate::cli::Format;
use crate::cli::plot::PlotFile;
use crate::config;

/// The range in which the best inspection interval is sought: a week to twenty years.
const INTERVALS: (Years, Years) = (Years(7.0 / 365.0), Years(20.0));
const HORIZONS_YEARS: [u8; 5] = [1, 5, 10, 20, 40];
const UNSOLVABLE: &str = "the policy has no steady state; check that its rates let an asset fail";

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The [policy.NAME] to study; needed if there are several
    #[arg(long, value_name = "NAME")]
    policy: Option<String>,
    /// The policy without sensors to compare with [default: one with the same wear rates and costs]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    #[command(flatten)]
    plot: PlotFile,
}

#[derive(Serialize)]
struct Study {
    policy: String,
    /// From each stage.
    mttf_years: Vec<Years>,
    replacement_interval_years: Years,
    /// Of a new asset, by years.
    failure_probability_ratio: BTreeMap<u8, Probability>,
    availability_ratio: Probability,
    /// The share of all time spent running in each stage.
    stage_time_ratio: Vec<Probability>,
    work_time_ratio: PerWork<Probability>,
    visits_per_year: PerWork<PerYear>,
    sensor_calls_per_year: PerYear,
    #[serde(skip_serializing_if = "Option::is_none")]
    trips_per_year: Option<PerYear>,
    cost_per_year: Costs,
    best_inspection: BestInspection,
    #[serde(skip_serializing_if = "Option::is_none")]
    sensors: Option<SensorWorth>,
}

#[derive(Serialize)]
struct Costs {
    #[serde(flatten)]
    work: PerWork<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trips: Option<Money>,
    total: Money,
}

#[derive(Serialize)]
struct BestInspection {
    interval_years: Years,
    cost_per_year: Money,
    /// The cost still falls at the end of the range that was searched.
    at_limit: bool,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let policies = config::load(&args.site)?.policies.0;
    let hint = |name: &str| suggestion(name, policies.iter().map(|policy| policy.name.as_str()));
    let find = |name: &String| {
        let found =
            policies.iter().find(|policy| policy.name.to_lowercase() == name.to_lowercase());
        found.with_context(|| format!("the site has no policy {name:?}; {}", hint(name)))
    };
    let chosen = match (&args.policy, &policies[..]) {
        (_, []) => {
            bail!("the site has no policy; add a table [policy.NAME], as docs/models/wear.md shows")
        }
        (Some(name), _) => find(name)?,
        (None, [only]) => only,
        (None, _) => bail!("the site has several policies; with --policy, {}", hint("")),
    };
    let has_sensors = |named: &NamedPolicy| named.policy.sensor_calls.0 > 0.0;
    let alike = |other: &&NamedPolicy| {
        let own = &chosen.policy;
        let theirs = &other.policy;
        !has_sensors(other) && own.deterioration == theirs.deterioration && own.cost == theirs.cost
    };
    let baseline = args.baseline.as_ref().map(find).transpose()?;
    if let Some(baseline) = baseline {
        ensure!(
            has_sensors(chosen),
            "{} has no sensors to put a value on; leave out --baseline",
            chosen.name
        );
        let stages = |named: &NamedPolicy| named.policy.deterioration.len();
        ensure!(
            stages(baseline) == stages(chosen),
            "the baseline must have as many stages as the policy"
        );
    }
    let variants = has_sensors(chosen)
        .then(|| Variants::new(chosen, baseline.or_else(|| policies.iter().find(alike))));
    let study = Study::new(chosen, variants.as_ref()).context(UNSOLVABLE)?;
    args.plot.write(|| vec![show::chart(chosen, variants.as_ref()).into()])?;
    format.print(&study, Study::text)
}

impl Study {
    fn new(named: &NamedPolicy, variants: Option<&Variants>) -> Option<Self> {
        let policy = &named.policy;
        let chain = policy.chain();
        let long_run = policy.long_run()?;
        let (interval_years, best_cost) = policy.best_interval(INTERVALS.0, INTERVALS.1)?;
        let within = |years: u8| (years, chain.failure_within(Years(years.into())));
        let knows_trips = named.trips_without_sensors.is_some();
        Some(Self {
            policy: named.name.clone(),
            mttf_years: chain.lives()?,
            replacement_interval_years: Years(1.0 / long_run.visits.replacement.0),
            failure_probability_ratio: HORIZONS_YEARS.map(within).into(),
            availability_ratio: long_run.stages.iter().copied().sum(),
            work_time_ratio: long_run.time_share,
            visits_per_year: long_run.visits,
            sensor_calls_per_year: policy.sensor_calls,
            trips_per_year: knows_trips.then_some(policy.trips),
            cost_per_year: Costs {
                work: long_run.cost_per_year,
                trips: knows_trips.then_some(long_run.trip_cost_per_year),
                total: long_run.total_cost_per_year(),
            },
            stage_time_ratio: long_run.stages,
            best_inspection: BestInspection {
                interval_years,
                cost_per_year: best_cost,
                at_limit: interval_years < INTERVALS.0 * 1.001
                    || interval_years > INTERVALS.1 / 1.001,
            },
            sensors: variants.map_or(Some(None), |variants| variants.worth().map(Some))?,
        })
    }
}
