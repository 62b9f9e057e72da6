//! `run`: the daemon.

use std::path::PathBuf;

use super::Format;
use crate::daemon::Mode;
use crate::{config, daemon};

#[derive(clap::Args)]
pub struct Args {
    /// The site file, which is read again on SIGHUP
    site: PathBuf,
}

pub fn run(args: Args, _format: Format) -> anyhow::Result<()> {
    let site = config::load(&args.site)?;
    let name = site.engine.site().name.clone();
    daemon::run(site, Mode::Live, |address| {
        tracing::info!("monitoring {name:?}, and serving on {address}");
    })
}
