//! Plots of studies, as SVG: charts of lines and points, and heat maps.
//!
//! ```text
//! args.plot.write(|| vec![
//!     Chart::new("Tower top", Axis::linear("Time, µs"), Axis::linear("Voltage, kV"))
//!         .line("top", points)
//!         .level("limit", 1050.0)
//!         .into(),
//! ])?;
//! ```

use std::path::PathBuf;

use anyhow::Context;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::print::printable;

mod axis;
mod heat_map;
#[cfg(test)]
mod tests;

pub use axis::Axis;
use axis::Scale;
pub use heat_map::HeatMap;

const PANEL_PIXELS: (u32, u32) = (900, 480);
const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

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
    /// Draws the panels one below the other, if a plot was asked for.
    pub fn write(&self, panels: impl FnOnce() -> Vec<Panel>) -> anyhow::Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        std::fs::write(path, svg(&panels())?)
            .with_context(|| format!("cannot write the plot to {}", path.display()))
    }
}

pub enum Panel {
    Chart(Chart),
    HeatMap(HeatMap),
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self::Chart(chart)
    }
}

impl From<HeatMap> for Panel {
    fn from(map: HeatMap) -> Self {
        Self::HeatMap(map)
    }
}

fn svg(panels: &[Panel]) -> anyhow::Result<String> {
    let (mut text, rows) = (String::new(), panels.len().max(1));
    {
        let size = (PANEL_PIXELS.0, PANEL_PIXELS.1 * rows as u32);
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        page.fill(&WHITE)?;
        for (panel, area) in panels.iter().zip(page.split_evenly((rows, 1))) {
            match panel {
                Panel::Chart(chart) => chart.draw(&area)?,
                Panel::HeatMap(map) => map.draw(&area)?,
            }
        }
        page.present()?;
    }
    Ok(text)
}

/// Draws a title, axes and a grid. The backend escapes markup, but not control characters.
fn frame<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    x: Scale,
    y: Scale,
) -> anyhow::Result<Frame<'a, 'b>> {
    let (x_title, y_title) = (printable(x.title()), printable(y.title()));
    let mut frame = ChartBuilder::on(area)
        .caption(printable(title), (FONT, 22))
        .margin(16)
        .x_label_area_size(48)
        .y_label_area_size(84)
        .build_cartesian_2d(x, y)?;
    (frame.configure_mesh().max_light_lines(0).bold_line_style(BLACK.mix(0.12)))
        .label_style((FONT, 16))
        .x_desc(x_title)
        .y_desc(y_title)
        .draw()?;
    Ok(frame)
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Line,
    Points,
    Level,
}

struct Series {
    label: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

/// Series on common axes. A point that an axis cannot show is left out, and so is an empty label.
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    const LEGEND_PIXELS: u32 = 200;

    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    pub fn line(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Mark::Line, points.into_iter().collect())
    }

    pub fn points(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Mark::Points, points.into_iter().collect())
    }

    /// A dashed horizontal line, for a limit.
    pub fn level(self, label: &str, y: f64) -> Self {
        self.with(label, Mark::Level, vec![(1.0, y)])
    }

    fn with(mut self, label: &str, mark: Mark, mut points: Vec<(f64, f64)>) -> Self {
        points.retain(|&(x, y)| self.x.can_show(x) && self.y.can_show(y));
        self.series.push(Series { label: printable(label), mark, points });
        self
    }

    fn draw(&self, area: &Area) -> anyhow::Result<()> {
        let curves = self.series.iter().filter(|series| series.mark != Mark::Level);
        let x = self.x.over(curves.flat_map(|series| &series.points).map(|point| point.0), 0.0);
        let heights = self.series.iter().flat_map(|series| &series.points).map(|point| point.1);
        let (y, (left, right)) = (self.y.over(heights, 0.04), x.ends());
        let (plot, legend) = area.split_horizontally(PANEL_PIXELS.0 - Self::LEGEND_PIXELS);
        let mut frame = frame(&plot, &self.title, x, y)?;
        let mut row = 60;
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let (points, stroke) = (series.points.iter().copied(), colour.stroke_width(2));
            match series.mark {
                Mark::Line => frame.draw_series(LineSeries::new(points, stroke))?,
                Mark::Points => {
                    let radius = if series.points.len() > 200 { 2 } else { 4 };
                    let dot = |point| Circle::new(point, radius, colour.mix(0.7).filled());
                    frame.draw_series(points.map(dot))?
                }
                Mark::Level => {
                    let ends: Vec<_> = points.flat_map(|(_, y)| [(left, y), (right, y)]).collect();
                    frame.draw_series(DashedLineSeries::new(ends, 8, 6, stroke))?
                }
            };
            if !series.label.is_empty() {
                legend.draw(&Rectangle::new([(0, row + 3), (14, row + 9)], colour.filled()))?;
                legend.draw(&Text::new(series.label.as_str(), (20, row), (FONT, 16)))?;
                row += 22;
            }
        }
        Ok(())
    }
}
