//! `points`: the point lists that commissioning needs.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use engine::asset::Kind;
use engine::plan::inert;
use serde_json::json;
use sources::PointDescription;
use sources::iec104::suggest_server;
use sources::iec61850::{Suggestion, suggest_from_scl};
use sources::text_file::{encoding, read_at_most};

use super::{Format, print};
use crate::config;

const MAX_SCL_BYTES: u64 = 256 << 20;

#[derive(clap::Subcommand)]
pub enum Points {
    /// Print the points that the site's servers offer to SCADA, as CSV
    Export {
        /// The site file
        site: PathBuf,
    },
    /// Print a server's table with the alarms, ratings and main figures of a site
    Suggest {
        /// The site file
        site: PathBuf,
    },
    /// Print IEC 61850 points for the devices of an SCL file; it connects to nothing
    Import {
        /// An ICD, CID, IID or SCD file
        file: PathBuf,
        /// Only the device with this name
        #[arg(long, value_name = "NAME")]
        ied: Option<String>,
        /// The transformer that the signals are for
        #[arg(long, value_name = "NAME", default_value = "T1")]
        transformer: String,
    },
}

pub fn run(command: Points, format: Format) -> anyhow::Result<()> {
    match command {
        Points::Export { site } => export(&site, format),
        Points::Suggest { site } => {
            let site = config::load(&site)?;
            let table = suggest_server(&site.engine, &site.sources);
            format.print(&json!({ "table": table }), |_| table.clone())
        }
        Points::Import { file, ied, transformer } => {
            let devices = import(&file, ied.as_deref(), &transformer)
                .with_context(|| format!("cannot use {}", file.display()))?;
            format.print(&json!({ "devices": devices }), |_| {
                devices.iter().map(Suggestion::table).collect::<Vec<_>>().join("\n")
            })
        }
    }
}

fn export(site: &Path, format: Format) -> anyhow::Result<()> {
    let points = config::load(site)?.sources.served_points();
    ensure!(!points.is_empty(), "the site has no server; `points suggest` prints a table for one");
    if format == Format::Json {
        return format.print(&json!({ "points": points }), |_| String::new());
    }
    // With a byte-order mark, a spreadsheet shows °C as it should.
    let mut out = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::from("\u{feff}"));
    for point in points {
        out.serialize(PointDescription { name: inert(&point.name), ..point })?;
    }
    print::verbatim(&out.into_inner()?)
}

fn import(file: &Path, ied: Option<&str>, transformer: &str) -> anyhow::Result<Vec<Suggestion>> {
    let bytes = read_at_most(file, MAX_SCL_BYTES)?.with_context(|| {
        let most = MAX_SCL_BYTES >> 20;
        format!("it is larger than {most} MiB; export the one device as a CID file")
    })?;
    let (text, ..) = encoding(&bytes).decode(&bytes);
    let asset_of = |kind: &Kind| match kind.name {
        "transformer" => transformer.to_owned(),
        "arrester" => "SA1".to_owned(),
        "breaker" => "CB1".to_owned(),
        other => other.to_owned(),
    };
    let mut devices =
        suggest_from_scl(&text, assets::KINDS, asset_of).map_err(|why| anyhow!(why))?;
    if let Some(name) = ied {
        let known = devices.iter().map(|device| device.name.as_str());
        let remedy = engine::asset::settings::suggestion(name, known);
        devices.retain(|device| device.name.eq_ignore_ascii_case(name));
        ensure!(!devices.is_empty(), "it has no device {name:?}; {remedy}");
    }
    Ok(devices)
}
