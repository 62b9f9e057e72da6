//! `assess`: the steady state at given readings.

use std::path::PathBuf;

use super::render::Detail;
use super::select::Readings;
use super::{Format, render};
use crate::{config, daemon};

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
    let mut engine = config::load(&args.site)?.engine;
    let now = daemon::wall_clock();
    args.readings.apply(&mut engine, now)?;
    let document = serde_json::to_value(engine.assess_steady(now))?;
    let detail = if args.explain { Detail::Explained } else { Detail::Figures };
    format.print(&document, |document| render::assessment(document, detail))
}
