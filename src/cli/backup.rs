//! `backup`: the stored state in one file.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use model::time::Timestamp;
use serde::Serialize;

use super::{Format, print};
use crate::daemon;
use crate::store::Image;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The file to write, or - for standard output. Only an earlier backup is overwritten
    file: PathBuf,
}

/// What `backup` and `restore` report.
#[derive(Serialize)]
pub struct Summary {
    pub file: String,
    pub site: String,
    pub time: String,
}

impl Summary {
    pub fn of(image: &Image, file: &Path) -> Self {
        let file = file.display().to_string();
        Self { file, site: image.site.clone(), time: image.time.to_string() }
    }

    /// A store that only commands have written to has no time.
    pub fn state_in_words(&self) -> String {
        match self.time == Timestamp::default().to_string() {
            true => format!("state of {}", self.site),
            false => format!("state of {} at {}", self.site, self.time),
        }
    }
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let mut image = daemon::Client::new(daemon::site_in_use(&args.site)?).image()?;
    image.seal(0);
    if args.file == Path::new("-") {
        return print::verbatim(&serde_json::to_vec(&image)?);
    }
    let name = args.file.display();
    if let Ok(existing) = args.file.metadata() {
        ensure!(
            existing.is_file() && (existing.len() == 0 || Image::read(&args.file).is_ok()),
            "{name} exists and is not a backup; name a new file"
        );
    }
    image.write(&args.file).with_context(|| format!("cannot write {name}"))?;
    format.print(&Summary::of(&image, &args.file), |summary| {
        format!("The {} is in {}.", summary.state_in_words(), summary.file)
    })
}
