//! `study transformer`: the lightning risk of a transformer's insulation, live and clean.

mod findings;
mod plots;
mod scenario;
mod what_if;

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use assets::surge::{Protection, Settings};
use assets::transformer;
use assets::transformer::Transformer;
use engine::Engine;
use engine::asset::Tracked;
use engine::asset::settings::suggestion;
use findings::{Findings, LineFindings};
use model::lightning::backflash::USUAL_STEP;
use model::lightning::risk::Goal;
use model::units::Microseconds;
use scenario::{Risk, Scenario, ScenarioResult};

use super::lightning::{Assumptions, Sampling, within};
use crate::cli::plot::PlotFile;
use crate::cli::select::Readings;
use crate::cli::{Format, select};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Which transformer, if the site has several
    #[arg(long, value_name = "NAME")]
    transformer: Option<String>,
    #[command(flatten)]
    readings: Readings,
    /// Go on until half the 95 % interval is this share of the risk [default: the site file's]
    #[arg(long, value_name = "RATIO", value_parser = within(0.001, 0.5))]
    tolerance: Option<f64>,
    /// Stop after this many strokes, converged or not; each line and state of its arresters still gets up to 512
    #[arg(long, value_name = "COUNT", default_value_t = 200_000, value_parser = clap::value_parser!(u32).range(16..=100_000_000))]
    max_strokes: u32,
    /// The time step in the station
    #[arg(long, value_name = "NS", default_value_t = USUAL_STEP.0 * 1e3, value_parser = within(2.0, 100.0))]
    step_ns: f64,
    /// Also show the terminal voltage for strokes of these peaks to the nearest tower
    #[arg(long, value_name = "KA", value_delimiter = ',', value_parser = within(3.0, 1000.0))]
    peak_ka: Vec<f64>,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    plot: PlotFile,
    #[command(flatten)]
    questions: what_if::Questions,
}

/// The transformer that `--transformer` names, which must have a `surge` table.
pub(super) fn protected<'a>(
    engine: &'a Engine,
    name: Option<&str>,
) -> anyhow::Result<(&'a Tracked, &'a Protection)> {
    let (asset, transformer) = select::asset::<Transformer>(engine, &transformer::KIND, name)?;
    let remedy = || {
        format!(
            "no line is known to feed {0} by a path; add the table [transformer.{0}.surge], or use `study station` if it stands in a layout",
            asset.name
        )
    };
    Ok((asset, transformer.surge.protected().with_context(remedy)?))
}

pub(super) fn arrester_named(arresters: &[&str], name: &str) -> anyhow::Result<usize> {
    let found =
        arresters.iter().position(|arrester| arrester.to_lowercase() == name.trim().to_lowercase());
    found.ok_or_else(|| {
        anyhow!(
            "no arrester {name:?} protects the transformer; {}",
            suggestion(name, arresters.iter().copied())
        )
    })
}

/// Those of the transformer's and its arresters' `surge` tables, and perhaps of its lines.
pub(super) fn assumptions(
    engine: &Engine,
    transformer: &Tracked,
    settings: &Settings,
    with_lines: bool,
) -> Assumptions {
    let assets = engine.assets();
    let mut all = Assumptions::default().with(transformer, "surge.");
    for linked in &settings.paths {
        all = linked
            .arresters
            .iter()
            .fold(all, |all, &arrester| all.with(&assets[arrester], "surge."));
        all = all.with(&assets[linked.line], if with_lines { "" } else { "phases." });
    }
    all.without_ratings()
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, _) = args.readings.load(&args.site)?;
    let (asset, protected) = protected(&engine, args.transformer.as_deref())?;
    let settings = &*protected.settings;
    let goal = Goal {
        tolerance: args.tolerance.unwrap_or(settings.study.goal.tolerance),
        max_strokes: args.max_strokes as usize,
    };
    let present =
        Scenario::present(protected, goal, Microseconds(args.step_ns / 1e3), args.sampling.seed);
    let present = present.context("the state of its lines is not known")?;
    let changes = args.questions.scenarios(&present)?;

    let assets = engine.peers();
    let (outcome, what_if, plotted) = args.sampling.threads.run(None, |work| {
        let outcome = present.study(|source| vec![source.line.live(), source.line.clean()], work);
        let answers =
            changes.into_iter().map(|change| what_if::answer(change, &outcome.risks[0], work));
        let answers = answers.collect();
        (outcome, answers, args.plot.write(|| plots::panels(&present, assets, work)))
    })?;
    plotted?;

    let ScenarioResult { risks, converged, effort, plain_runs } = outcome;
    let [live, clean] = <[Risk; 2]>::try_from(risks).ok().context("the study gave no result")?;
    let findings = Findings {
        transformer: asset.name.to_string(),
        seed: args.sampling.seed,
        life_years: settings.study.life,
        live,
        clean,
        converged,
        tolerance_ratio: goal.tolerance,
        strokes: effort.strokes,
        screening_runs: effort.screening_runs,
        station_runs: effort.station_runs,
        plain_monte_carlo_runs: plain_runs.map(f64::round),
        lines: present
            .sources
            .iter()
            .map(|source| LineFindings::new(&present, source, &args.peak_ka))
            .collect(),
        what_if,
        assumptions: assumptions(&engine, asset, settings, true),
    };
    format.print(&findings, Findings::text)
}
