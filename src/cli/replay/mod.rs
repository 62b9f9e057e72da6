//! `replay`: a history in files, through the same engine as the daemon's.

mod series;
mod summary;
mod text;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use engine::asset::output::Depth;
use engine::asset::tracked::STEP;
use engine::{Engine, Reading, Timestamps};
use import::table::Source;
use import::{History, Options, Origin};
use indicatif::ProgressBar;
use model::time::{Span, Timestamp};
use series::Series;
use summary::Tallies;

use super::fit::Fit;
use super::render::Detail;
use super::{Format, render};
use crate::store::Seeding;
use crate::{config, daemon};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// CSV or .xlsx files, in any order; - is standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Write every output through time to this CSV file
    #[arg(long, value_name = "FILE")]
    series: Option<PathBuf>,
    /// The interval between the rows of the series, such as 1h [default: a row for each time in the files]
    #[arg(long, value_name = "INTERVAL", requires = "series", value_parser = interval)]
    every: Option<Span>,
    /// Add the history to the site's store, so that the daemon carries on from it
    #[arg(long = "seed-store")]
    seed: bool,
    /// Fit a transformer's thermal constants to the history
    #[arg(long, value_name = "TRANSFORMER", num_args = 0..=1)]
    fit: Option<Option<String>>,
    /// Also show what drove each figure, and every assumption
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    options: Options,
}

fn interval(text: &str) -> anyhow::Result<Span> {
    let span = Span::from(humantime::parse_duration(text)?);
    ensure!(span >= Span::seconds(1), "give a second or more");
    Ok(span)
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let config::Site { mut engine, store, .. } = config::load(&args.site)?;
    let fit = args.fit.as_ref().map(|name| Fit::new(&engine, name.as_deref())).transpose()?;
    let inputs = args.paths.iter().chain([&args.site]);
    let series = args
        .series
        .as_deref()
        .map(|path| Series::new(path, inputs, args.every, &engine))
        .transpose()?;
    let open = |path: &PathBuf| {
        Source::open(
            if path.as_os_str() == "-" { "/dev/stdin".as_ref() } else { path },
            &args.options.dialect,
        )
    };
    let history = History::read(args.paths.iter().map(open), &engine, &args.options)?;
    let seeding = args.seed.then(|| Seeding::open(&store, &mut engine)).transpose()?;
    history.signals().iter().for_each(|signal| engine.expect(signal, Timestamps::Always));

    let mut replay = Replay {
        tallies: Tallies::new(history.signals(), &engine),
        progress: ProgressBar::new(history.count()),
        latest_storable: daemon::wall_clock() + Span::days(1),
        engine,
        series,
        seeding,
        fit,
        now: None,
        next_step: Timestamp(i64::MIN),
        count: 0,
    };
    let files = history.play(|reading, origin| replay.take(reading, origin))?;
    let end = replay.now.context("no reading lies between --from and --to")?;
    replay.close(end, None)?;
    let Replay { mut engine, series, seeding, fit, tallies, progress, .. } = replay;
    progress.finish_and_clear();

    let now = engine.latest().map_or(end, |latest| latest.max(end));
    engine.run_studies(now);
    let series_rows = series.map(Series::finish).transpose()?;
    seeding.map(|seeding| seeding.commit(&engine)).transpose()?;
    let assessment = engine.assess(now, Depth::Explained);
    let mut summary = tallies.summary(files, &assessment);
    summary.series_rows = series_rows;
    summary.seeded = args.seed.then(|| store.path.display().to_string());
    let fitted = fit.map(Fit::finish);

    let mut document = serde_json::to_value(&assessment)?;
    document["replay"] = serde_json::to_value(&summary)?;
    if let Some(fitted) = &fitted {
        document["fit"] = serde_json::to_value(fitted)?;
    }
    let detail = if args.explain { Detail::Explained } else { Detail::Figures };
    format.print(&document, |document| {
        let parts = [render::assessment(document, detail), text::summary(&summary, &assessment)];
        parts.into_iter().chain(fitted.map(|fitted| fitted.text())).collect::<Vec<_>>().join("\n")
    })
}

struct Replay {
    engine: Engine,
    tallies: Tallies,
    series: Option<Series>,
    seeding: Option<Seeding>,
    /// A store that is ahead of the clock would find every live reading too old.
    latest_storable: Timestamp,
    fit: Option<Fit>,
    /// The time of the readings that are being taken in.
    now: Option<Timestamp>,
    next_step: Timestamp,
    progress: ProgressBar,
    count: u64,
}

impl Replay {
    fn take(&mut self, reading: &Reading, origin: Origin) -> anyhow::Result<()> {
        if let Some(last) = self.now.replace(reading.time).filter(|&last| last < reading.time) {
            self.close(last, Some(reading.time))?;
        }
        let verdict = self.engine.replay(reading);
        self.tallies.count(reading, origin, verdict);
        if let (Some(fit), Ok(())) = (&mut self.fit, verdict) {
            fit.observe(reading);
        }
        self.count += 1;
        if self.count.is_multiple_of(1 << 12) {
            self.progress.set_position(self.count);
        }
        Ok(())
    }

    /// Does what is due once all the readings of one time are in.
    fn close(&mut self, time: Timestamp, next: Option<Timestamp>) -> anyhow::Result<()> {
        self.engine.flush();
        if time >= self.next_step || next.is_none() {
            self.next_step = time.next_multiple(STEP);
            if self.engine.study_due().is_some() {
                self.engine.run_studies(time);
            }
            if let Some(seeding) = &mut self.seeding {
                ensure!(
                    time <= self.latest_storable,
                    "the history reaches {time}, which is in the future; end it with --to, or set the clock"
                );
                if self.engine.latest() <= Some(time) {
                    seeding.record_trends(&self.engine.clone().assess(time, Depth::Figures))?;
                }
            }
        }
        self.series.as_mut().map_or(Ok(()), |series| series.write_until(&self.engine, time, next))
    }
}
