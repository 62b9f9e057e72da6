//! `assess`: the steady state at given readings.

use std::path::PathBuf;

use super::render::Detail;
use super::select::Readings;
use super::{Format, render};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    #[command(flatten)]
    readings: Readings,
    /// Also show what drove each figure, and every assumption
    #[arg(long)]
    explain: bool,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, now) = args.readings.load(&args.site)?;
    let document = serde_json::to_value(engine.assess_steady(now))?;
    let detail = if args.explain { Detail::Explained } else { Detail::Figures };
    format.print(&document, |document| render::assessment(document, detail))
}
