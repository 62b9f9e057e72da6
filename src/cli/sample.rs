//! `sample`: importing, listing and withdrawing a laboratory's oil samples.

use std::path::PathBuf;

use anyhow::Context;
use engine::Recorded;
use engine::asset::laboratory::{Imported, Results};
use import::Options;
use import::table::Source;
use model::time::Timestamp;
use model::units::rounded;
use model::zone::Tz;
use serde_json::{Value, json};

use super::Format;
use super::print::{table, to_the_minute};
use super::select::asset_name;
use crate::config::Site;
use crate::daemon::{Client, site_in_use, wall_clock};
use crate::samples::{self, Listed, Receipt, Report};
use crate::store::Change;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Import a laboratory's reports from CSV or .xlsx files
    ///
    /// A sample may be of any age, and counts once however often it is sent. Nothing is imported
    /// unless every sample is good.
    Import {
        /// The site file
        site: PathBuf,
        /// The reports
        #[arg(required = true, value_name = "FILE")]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: Box<Options>,
    },
    /// List the samples, oldest first
    List {
        /// The site file
        site: PathBuf,
        /// Only those of this asset
        #[arg(long, value_name = "NAME")]
        asset: Option<String>,
    },
    /// Undo a sample's effects; it stays in the list
    Withdraw {
        /// The site file
        site: PathBuf,
        /// The sample's id, as `sample list` shows it
        id: String,
        /// Bring back a sample that was withdrawn
        #[arg(long)]
        undo: bool,
    },
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    match args.action {
        Action::Import { site, paths, options } => {
            import(site_in_use(&site)?, &paths, *options, format)
        }
        Action::List { site, asset } => list(site_in_use(&site)?, asset.as_deref(), format),
        Action::Withdraw { site, id, undo } => {
            let change = Change::WithdrawSample { id: id.clone(), withdrawn: !undo };
            let result = Client::new(site_in_use(&site)?).change(&change)?;
            format.print(&json!({ "id": id, "result": result }), |_| match (result, undo) {
                (Recorded::New, false) => format!("Withdrawn: {id}"),
                (Recorded::Repeat, false) => format!("Already withdrawn: {id}"),
                (_, true) => format!("The sample counts: {id}"),
            })
        }
    }
}

fn import(site: Site, paths: &[PathBuf], options: Options, format: Format) -> anyhow::Result<()> {
    const REFUSED: &str = "nothing was imported";
    let zone = site.engine.site().timezone;
    let dialect = options.dialect.clone();
    let files = paths.iter().map(|path| Source::open(path, &dialect));
    let report = Report::read(files, &site.engine, options).context(REFUSED)?;
    report.check_dates(wall_clock()).context(REFUSED)?;
    let mut client = Client::new(site);
    let outcomes = client.engine()?.0.would_import(&report.samples).context(REFUSED)?;
    client.change(&Change::ImportSamples(report.samples.clone()))?;
    format.print(&report.receipt(outcomes), |Receipt { message, samples, remarks }| {
        let rows = samples.iter().map(|received| {
            let state = match received.result {
                Imported::New => "new",
                Imported::Extended => "extended",
                Imported::Repeat => "known",
                Imported::Withdrawn => "withdrawn",
            };
            row(&received.id, state, received.sample.time, &received.sample.results, zone)
        });
        let parts = [table(TITLES, rows), message.clone()];
        Vec::from_iter(parts.into_iter().chain(remarks.iter().cloned())).join("\n")
    })
}

fn list(site: Site, asset: Option<&str>, format: Format) -> anyhow::Result<()> {
    let zone = site.engine.site().timezone;
    let name = asset.map(|name| asset_name(&site.engine, name)).transpose()?;
    let mut samples = samples::list(&Client::new(site).engine()?.0);
    samples.retain(|listed| name.as_deref().is_none_or(|name| listed.asset == name));
    format.print(&json!({ "samples": samples }), |_: &Value| {
        let rows = samples.iter().map(|Listed { sample, .. }| {
            let state = if sample.withdrawn { "withdrawn" } else { "" };
            row(&sample.id, state, sample.time, &sample.results, zone)
        });
        if samples.is_empty() {
            "No sample has been imported.".to_owned()
        } else {
            table(TITLES, rows)
        }
    })
}

const TITLES: &[&str] = &["sampled", "id", "", "results"];

fn row(id: &str, state: &str, time: Timestamp, results: &Results, zone: Tz) -> [String; 4] {
    let results = results.iter().map(|(name, &value)| format!("{name} {}", rounded(value)));
    [to_the_minute(time, zone), id.to_owned(), state.to_owned(), Vec::from_iter(results).join(", ")]
}
