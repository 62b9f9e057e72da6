//! `export`: the stored state as readable JSON.

use std::path::PathBuf;

use super::Format;
use crate::daemon;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
}

pub fn run(args: Args, _format: Format) -> anyhow::Result<()> {
    let image = daemon::Client::new(daemon::site_in_use(&args.site)?).image()?;
    Format::Json.print(&image.to_readable()?, |_| String::new())
}
