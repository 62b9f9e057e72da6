//! The flag `--plot`, which writes a command's charts to an SVG file.

use std::path::PathBuf;

use anyhow::Context;

pub use crate::chart::{Axis, Chart, HeatMap, Panel};

/// The flag `--plot FILE`.
#[derive(clap::Args)]
pub struct PlotFile {
    /// Also draw the result into this SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

/// Insisting on the ending keeps a slip from overwriting the site file. The folder is looked for
/// now, so that a long study is not lost to it.
fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    if !text.to_lowercase().ends_with(".svg") {
        Err("plots are SVG; give a name that ends in .svg")
    } else if !path.with_file_name(".").is_dir() {
        Err("its folder does not exist; make it first")
    } else {
        Ok(path)
    }
}

impl PlotFile {
    pub fn is_asked_for(&self) -> bool {
        self.plot.is_some()
    }

    /// Draws the panels one below the other, if a plot was asked for.
    pub fn write(&self, panels: impl FnOnce() -> Vec<Panel>) -> anyhow::Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        std::fs::write(path, crate::chart::file(&panels()))
            .with_context(|| format!("cannot write the plot to {}", path.display()))
    }
}
