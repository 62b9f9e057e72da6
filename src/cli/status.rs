//! `status`: how the site is now.

use std::path::Path;

use super::render::Detail;
use super::{Format, remote, render};
use crate::daemon;

#[derive(clap::Args)]
pub struct Args {
    /// The site file, or the URL of a running daemon
    #[arg(default_value = "http://127.0.0.1:9464")]
    site: String,
    /// Show every figure of this asset, what drove it, and every assumption
    #[arg(long, value_name = "NAME")]
    asset: Option<String>,
    #[command(flatten)]
    access: remote::Access,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let mut document = if remote::is_url(&args.site) {
        args.access.assessment(&args.site)?
    } else {
        daemon::Client::new(daemon::site_in_use(Path::new(&args.site))?).assessment()?
    };
    let mut detail = Detail::Headlines;
    if let (Some(wanted), Some(assets)) = (&args.asset, document["assets"].as_object_mut()) {
        let hint = engine::asset::settings::suggestion(wanted, assets.keys().map(String::as_str));
        assets.retain(|name, _| name.to_lowercase() == wanted.to_lowercase());
        anyhow::ensure!(!assets.is_empty(), "the site has no asset {wanted:?}; {hint}");
        detail = Detail::Explained;
    }
    format.print(&document, |document| {
        let stopped = "ATTENTION: the daemon is not running; this is its stored state.\n";
        let warning = if document["daemon"].is_null() { stopped } else { "" };
        format!("{warning}{}", render::assessment(document, detail))
    })
}
