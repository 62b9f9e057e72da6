//! What the lightning studies share: their flags, threads and progress, and parts of results.

use std::path::PathBuf;

use anyhow::Context;
use assets::line;
use assets::line::{FOOTING_OHMS, Insulation, Line, SEED};
use engine::asset::Tracked;
use engine::asset::settings::{Assumption, Basis};
use indicatif::{ProgressBar, ProgressStyle};
use model::lightning::estimate::Estimate;
use model::lightning::work::Work;
use model::units::{MgPerCm2, Percent, Ratio, rounded, shown};
use serde::Serialize;

use crate::cli::select::Readings;
use crate::cli::{render, select};

/// The ESDDs in mg/cm² at which risk is drawn against pollution: the borders of paper A's classes.
pub const ESDDS: [f64; 6] = [0.003, 0.01, 0.04, 0.15, 0.4, 1.0];

/// The strength of a line's strings in the present air, fully wet, at each of the [`ESDDS`].
pub fn wet_strengths(line: &Line, insulation: &Insulation) -> [Ratio; ESDDS.len()] {
    let left = |esdd| line.settings.pollution.strength(MgPerCm2(esdd), Ratio(1.0));
    ESDDS.map(|esdd| insulation.density * left(esdd).0)
}

#[derive(clap::Args)]
pub struct ChosenLine {
    /// The site file
    site: PathBuf,
    /// Which line, if the site has several
    #[arg(long, value_name = "NAME")]
    line: Option<String>,
    #[command(flatten)]
    readings: Readings,
}

impl ChosenLine {
    /// The line as an asset and as a model, and its insulation under the readings.
    pub fn load(&self) -> anyhow::Result<(Tracked, Line, Insulation)> {
        let (engine, now) = self.readings.load(&self.site)?;
        let (asset, line) = select::asset::<Line>(&engine, &line::KIND, self.line.as_deref())?;
        Ok((asset.clone(), line.clone(), line.insulation(asset.context(now))))
    }
}

/// Parses a flag's number, which must lie between two limits.
pub fn within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("give a number from {least} to {most}"))
    }
}

pub fn footing_ohms() -> impl Fn(&str) -> Result<f64, String> + Clone {
    within(FOOTING_OHMS[0], FOOTING_OHMS[1])
}

#[derive(clap::Args)]
#[group(id = "sampling")]
pub struct Sampling {
    /// The same seed gives the same result, on any number of threads
    #[arg(long, default_value_t = SEED)]
    pub seed: u64,
    #[command(flatten)]
    pub threads: Threads,
}

#[derive(clap::Args)]
#[group(id = "threading")]
pub struct Threads {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
}

impl Threads {
    /// Runs a study, with its progress on standard error if that is a terminal.
    ///
    /// The calling thread joins the pool, so that work begins before another has started. A thread
    /// can join only one pool, so a command calls this once.
    pub fn run<T: Send>(
        &self,
        strokes: Option<usize>,
        study: impl FnOnce(Work) -> T + Send,
    ) -> anyhow::Result<T> {
        let (bar, template) = match strokes {
            Some(strokes) => {
                (ProgressBar::new(strokes as u64), "{wide_bar} {pos}/{len} strokes, {eta} left")
            }
            None => (ProgressBar::no_length(), "{spinner} {pos} strokes in {elapsed}"),
        };
        bar.set_style(ProgressStyle::with_template(template)?);
        bar.tick();
        let progress = |strokes: usize| bar.inc(strokes as u64);
        let result = if self.threads == Some(1) {
            study(Work { parallel: false, progress: &progress })
        } else {
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
            let pool = pool
                .use_current_thread()
                .build()
                .context("cannot start threads; try --threads 1")?;
            pool.install(|| study(Work { parallel: true, progress: &progress }))
        };
        bar.finish_and_clear();
        Ok(result)
    }
}

/// A mean and its 95 % interval, as a table shows them.
pub fn ranged(mean: f64, [low, high]: [f64; 2]) -> String {
    format!("{} ({} to {})", rounded(mean), rounded(low), rounded(high))
}

/// The start of a sentence that goes on with "after so many strokes".
pub fn convergence(converged: bool, tolerance: f64) -> String {
    let tolerance = shown(Percent(100.0 * tolerance));
    match converged {
        true => format!("Converged to {tolerance}"),
        false => format!("NOT CONVERGED to {tolerance}; raise --max-strokes. Stopped"),
    }
}

/// Splits an estimate into the two fields that a result has for it.
pub fn fields(estimate: Estimate) -> (f64, [f64; 2]) {
    (estimate.mean, estimate.interval())
}

/// The defaults on which a result rests, each key after its asset's name.
#[derive(Default, Serialize)]
#[serde(transparent)]
pub struct Assumptions(Vec<Assumption>);

impl Assumptions {
    /// Adds those of an asset whose keys start with `prefix`, apart from its limits.
    pub fn with(mut self, asset: &Tracked, prefix: &str) -> Self {
        let matters = |known: &&Assumption| {
            known.basis != Basis::Default
                && known.key.starts_with(prefix)
                && !known.key.starts_with("limits.")
        };
        for assumption in asset.assumptions.iter().filter(matters) {
            let named = Assumption {
                key: format!("{}.{}", asset.name, assumption.key),
                ..assumption.clone()
            };
            if !self.0.contains(&named) {
                self.0.push(named);
            }
        }
        self
    }

    /// For a study that does not judge the arresters' duty.
    pub fn without_ratings(mut self) -> Self {
        let keys = ["surge.class", "surge.charge_rating_coulombs", "surge.energy_rating_kj"];
        self.0.retain(|known| !keys.iter().any(|key| known.key.ends_with(key)));
        self
    }

    pub fn text(&self) -> String {
        let rows = render::assumptions(&serde_json::to_value(&self.0).unwrap_or_default());
        if rows.is_empty() { rows } else { format!("\nAssumptions\n{rows}") }
    }
}
