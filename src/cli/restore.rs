//! `restore`: replaces the stored state with a backup.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::Format;
use super::backup::Summary;
use crate::store::Image;
use crate::{config, daemon};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// What `backup` or `export` wrote, or - for standard input
    file: PathBuf,
    /// Take it although it was made for a site of another name
    #[arg(long)]
    other_site: bool,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let site = config::load(&args.site)?;
    let (source, image) = if args.file == Path::new("-") {
        ("standard input".to_owned(), Image::read_from(std::io::stdin().lock()))
    } else {
        (args.file.display().to_string(), Image::read(&args.file))
    };
    let unusable = || format!("{source} was not restored");
    let image = image.with_context(unusable)?;
    let name = &site.engine.site().name;
    ensure!(
        args.other_site || image.site == *name,
        "{source} is of the site {:?}, and this is {name:?}; if that is meant, give --other-site",
        image.site
    );
    daemon::Client::new(site).restore(&image).with_context(unusable)?;
    format.print(&Summary::of(&image, &args.file), |summary| {
        format!(
            "Restored the {}.\n\
             The state that it replaced is in the store's folder, as before-restore.json.",
            summary.state_in_words()
        )
    })
}
