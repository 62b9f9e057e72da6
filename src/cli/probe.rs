//! `check --probe`: reads each point once.

use engine::asset::settings::parse_span;
use model::time::Span;
use model::units::with_unit;
use sources::probe;
use sources::probe::{PointReport, SourceReport};

use super::print::table;
use crate::config::Site;

#[derive(clap::Args)]
#[group(id = "probing")]
pub struct Args {
    /// Read each point once, and show its raw and decoded values
    #[arg(long)]
    pub probe: bool,
    /// How long the probe waits for sources that send by themselves
    #[arg(long, requires = "probe", value_name = "DURATION", default_value = "10s", value_parser = parse_span)]
    wait: Span,
    /// What the probe listens to besides the points' topics
    #[arg(long, requires = "probe", value_name = "FILTER", default_value = "#", value_parser = filter)]
    topic: String,
}

fn filter(text: &str) -> Result<String, &'static str> {
    probe::check_filter(text).map(|()| text.to_owned())
}

/// What the sources answered.
#[derive(serde::Serialize)]
pub struct Probe {
    sources: Vec<SourceReport>,
}

impl Probe {
    pub fn run(site: &Site, args: &Args) -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // The report says all that the log would.
        let _quiet = tracing::subscriber::set_default(tracing::subscriber::NoSubscriber::new());
        let sources = runtime.block_on(probe::run(
            &site.sources,
            &site.engine,
            &args.topic,
            args.wait.into(),
        ));
        // A name that is still being looked up must not hold the result back.
        runtime.shutdown_background();
        Ok(Self { sources })
    }

    pub fn text(&self) -> String {
        self.sources.iter().map(source_text).collect()
    }

    /// Whether every point gave a usable value.
    pub fn succeeded(&self) -> bool {
        let usable = |point: &PointReport| point.problem.is_none();
        self.sources.iter().all(|source| source.up && source.points.iter().all(usable))
    }
}

fn source_text(source: &SourceReport) -> String {
    let SourceReport { name, address, points, .. } = source;
    let state =
        source.problem.as_deref().unwrap_or(if source.up { "answers" } else { "no answer" });
    let mut out = format!("\n{name} ({address}): {state}\n");
    let row = |point: &PointReport| {
        let value = point.value.map(|value| with_unit(value, point.unit));
        let cells =
            [Some(point.signal.clone()), Some(point.origin.clone()), point.raw.clone(), value];
        cells
            .into_iter()
            .chain(point.cells.clone())
            .map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    };
    out += &table(
        &[&["signal", "from", "raw", "value"], source.columns].concat(),
        points.iter().map(row),
    );
    for point in points {
        out.extend(
            point.problem.as_ref().map(|problem| format!("  {}: {problem}\n", point.signal)),
        );
    }
    out.extend(source.notes.iter().map(|note| format!("  {note}\n")));
    if let Some((titles, rows)) = &source.table {
        out += &format!("\n{}", table(titles, rows.iter().cloned()));
    }
    out
}
