//! `report`: one month of a site as an HTML file.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::{Format, print};
use crate::daemon::{Client, site_in_use};
use crate::serve::report::{Month, Written};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The month, such as 2026-11 [default: the last whole one]
    #[arg(long, value_name = "YYYY-MM")]
    month: Option<Month>,
    /// The file to write, or - for standard output [default: report-YYYY-MM.html, and none with --json]
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let is_standard_output = args.output.as_deref() == Some(Path::new("-"));
    // Insisting on the ending keeps a slip from overwriting the site file.
    let is_html = |file: &Path| {
        file.extension()
            .is_some_and(|end| ["html", "htm"].iter().any(|it| end.eq_ignore_ascii_case(it)))
    };
    ensure!(
        is_standard_output || args.output.as_deref().is_none_or(is_html),
        "the report is HTML; give a name that ends in .html, and print it to PDF from a browser"
    );
    ensure!(!is_standard_output || format == Format::Text, "give --json or --output -, not both");
    let Written { html, figures } = Client::new(site_in_use(&args.site)?).report(args.month)?;
    if is_standard_output {
        return print::verbatim(html.as_bytes());
    }
    let month = figures["month"].as_str().unwrap_or_default();
    let is_written = args.output.is_some() || format == Format::Text;
    let file = args.output.unwrap_or_else(|| format!("report-{month}.html").into());
    if is_written {
        std::fs::write(&file, html).with_context(|| format!("cannot write {}", file.display()))?;
    }
    format.print(&figures, |_| format!("The report for {month} is in {}.", file.display()))
}
