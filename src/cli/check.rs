//! `check`: every problem in a site file, and every default that it relies on.

use std::collections::BTreeMap;
use std::path::PathBuf;

use engine::asset::settings::Assumption;
use serde::Serialize;
use serde_json::json;

use super::probe::Probe;
use super::{Format, probe, render};
use crate::config;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Leave out the list of defaults
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    probing: probe::Args,
}

/// It has the fields of a refusal too, so that one reader serves for both.
#[derive(Serialize)]
struct Checked<'a> {
    file: String,
    problems: [(); 0],
    assumptions: Defaults<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probe: Option<&'a Probe>,
}

#[derive(Serialize)]
struct Defaults<'a> {
    site: &'a [Assumption],
    assets: BTreeMap<&'a str, &'a [Assumption]>,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let site = match config::load(&args.site) {
        Ok(site) => site,
        Err(invalid) => {
            if format == Format::Json {
                format.print(&invalid, ToString::to_string)?;
            }
            return Err(invalid.into());
        }
    };
    super::service_user::check_secrets(&site)?;
    let probe = args.probing.probe.then(|| Probe::run(&site, &args.probing)).transpose()?;
    let assets = site.engine.assets();
    let checked = Checked {
        file: args.site.display().to_string(),
        problems: [],
        assumptions: Defaults {
            site: &site.assumptions,
            assets: assets.iter().map(|asset| (&*asset.name, &*asset.assumptions)).collect(),
        },
        probe: probe.as_ref(),
    };
    format.print(&checked, |Checked { file, assumptions, probe, .. }| {
        let mut out = String::new();
        if !args.quiet && probe.is_none() {
            let of_assets = assumptions.assets.iter().map(|(&name, &list)| (name, list));
            for (name, list) in [("the site", assumptions.site)].into_iter().chain(of_assets) {
                if !list.is_empty() {
                    out += &format!("Defaults of {name}\n{}\n", render::assumptions(&json!(list)));
                }
            }
        }
        let count = assets.iter().filter(|asset| asset.kind.single.is_none()).count();
        let points = site.sources.targets().count();
        out += &format!("{file} has no problems. Assets: {count}. Points: {points}.\n");
        out + &probe.map(Probe::text).unwrap_or_default()
    })?;
    anyhow::ensure!(probe.is_none_or(|probe| probe.succeeded()), "not every point could be read");
    Ok(())
}
