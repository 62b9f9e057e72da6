//! `forecast`: transformers and cables under loads and weather to come.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, ensure};
use assets::forecast::{Change, Scenario};
use engine::{Engine, Value};
use import::table::Source;
use import::{History, Options};

use super::Format;
use super::plot::{Panel, PlotFile};
use super::print::{printable, table};
use crate::daemon::{Client, site_in_use};
use crate::forecast::{Forecast, steps};

/// A month of minutes, for ten signals.
const MAX_READINGS: u64 = 500_000;
const MAX_PLOTTED_ASSETS: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Loads and weather in a CSV or .xlsx file; - is standard input. Each row holds until the next, and the last ends the forecast
    file: Option<PathBuf>,
    /// In place of a file, such as "tomorrow 17:00-21:00 T1.load=130%"; may be repeated. Other times have the last day's load
    #[arg(long = "step", value_name = "STEP", conflicts_with = "file")]
    steps: Vec<String>,
    /// Give the temperatures through time in the JSON
    #[arg(long)]
    series: bool,
    #[command(flatten)]
    plot: PlotFile,
    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, now) = Client::new(site_in_use(&args.site)?).engine()?;
    let mut scenario = match &args.file {
        Some(file) => read_file(file, &engine, &args.options)?,
        None => {
            let asset = args.options.naming.asset.as_deref();
            let asset = asset.map(|name| engine.catalogue().asset(name)).transpose();
            let text = args.steps.join("\n");
            asset
                .and_then(|asset| steps::scenario(&text, asset, &engine, now))
                .map_err(Error::msg)?
        }
    };
    scenario.with_series = args.series || args.plot.is_asked_for();
    let mut forecast = Forecast::make(engine, &scenario, now).map_err(Error::msg)?;
    ensure!(
        !args.plot.is_asked_for() || forecast.assets.len() <= MAX_PLOTTED_ASSETS,
        "a plot holds at most {MAX_PLOTTED_ASSETS} assets; give loads for fewer"
    );
    args.plot.write(|| {
        forecast.assets.iter().flat_map(|asset| forecast.charts(asset)).map(Panel::from).collect()
    })?;
    if !args.series {
        forecast.assets.iter_mut().for_each(|asset| asset.series.clear());
    }
    format.print(&forecast, text)
}

fn read_file(path: &Path, engine: &Engine, options: &Options) -> anyhow::Result<Scenario> {
    let path = if path.as_os_str() == "-" { "/dev/stdin".as_ref() } else { path };
    let history =
        History::read([Source::open(path, &options.dialect)].into_iter(), engine, options)?;
    ensure!(history.count() <= MAX_READINGS, "the file has over {MAX_READINGS} values; shorten it");
    let mut changes = Vec::new();
    let reports = history.play(|reading, _| {
        if let Value::Number(value) = reading.value {
            changes.push(Change {
                signal: reading.signal.clone(),
                value,
                from: reading.time,
                to: None,
            });
        }
        Ok(())
    })?;
    for report in &reports {
        let unread = report
            .ignored_columns
            .iter()
            .map(|it| format!("the column {:?} is not read", it.column));
        for warning in report.sentences(true).chain(unread).chain(report.hints()) {
            tracing::warn!("{}", printable(&format!("{}: {warning}", report.name)));
        }
    }
    let (first, last) =
        changes.first().zip(changes.last()).context("no value lies between --from and --to")?;
    Ok(Scenario { from: first.from, to: last.from, changes, asset: None, with_series: false })
}

fn text(forecast: &Forecast) -> String {
    let parts = forecast.assets.iter().map(|asset| {
        let notes: String = asset.notes.iter().map(|note| format!("  {note}\n")).collect();
        format!(
            "{}, {}\n  {}\n\n{}\n{notes}",
            asset.name,
            forecast.period(asset),
            forecast.verdict(asset),
            table(&[], forecast.figures(asset)),
        )
    });
    parts.collect::<Vec<_>>().join("\n")
}
