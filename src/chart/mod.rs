//! Charts as SVG, for the pages, the report and the plot files of studies.
//!
//! ```text
//! let chart = Chart::new("Tower top", Axis::linear("Time, µs"), Axis::linear("Voltage, kV"))
//!     .line("top", points)
//!     .level("limit", 1050.0);
//! chart.figure();                 // for a page
//! chart::file(&[chart.into()]);   // a whole SVG file
//! ```
//!
//! Positions are percentages of the plot area, so that a chart takes any width while its text
//! keeps its size. Colours come from the style sheet of the page or the file.

mod axis;
mod calendar;
mod file;
mod heat_map;
mod path;
#[cfg(test)]
mod tests;

pub use axis::{Axis, Scale, number};
use engine::asset::condition::Severity;
pub use file::{Panel, file};
pub use heat_map::HeatMap;
use maud::{Markup, html};
use path::Grid;

/// The style sheets have this many colours for series, and then start again.
const COLOURS: usize = 7;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Line,
    /// A line that is not drawn across a gap in its readings.
    Trend,
    Points,
}

struct Series {
    label: String,
    shape: Shape,
    points: Vec<(f64, f64)>,
}

/// A dashed horizontal line.
struct Level {
    label: String,
    severity: Option<Severity>,
    y: f64,
}

/// A stretch of the x axis during which an alarm stood, or the place of an event.
struct Annotation {
    label: String,
    severity: Option<Severity>,
    from: f64,
    to: f64,
}

/// Series on common axes. A point that an axis cannot show is left out, and so is an empty label.
pub struct Chart {
    title: String,
    caption: String,
    x: Axis,
    y: Axis,
    same_scale: bool,
    series: Vec<Series>,
    levels: Vec<Level>,
    annotations: Vec<Annotation>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: printable(&title.into()),
            caption: String::new(),
            x,
            y,
            same_scale: false,
            series: Vec::new(),
            levels: Vec::new(),
            annotations: Vec::new(),
        }
    }

    /// Stands beside the title on a page, such as the present value.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// For a map in a file: a unit is as long on one axis as on the other.
    pub fn same_scale(self) -> Self {
        Self { same_scale: true, ..self }
    }

    pub fn line(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Shape::Line, points.into_iter().collect())
    }

    /// Readings, oldest first. Where they pause, the line has a gap.
    pub fn trend(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Shape::Trend, points.into_iter().collect())
    }

    pub fn points(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(label, Shape::Points, points.into_iter().collect())
    }

    /// A dashed horizontal line, which is always in sight.
    pub fn level(mut self, label: &str, y: f64) -> Self {
        let level = Level { label: printable(label), severity: None, y };
        self.levels.extend(self.y.can_show(y).then_some(level));
        self
    }

    /// The limit of an alarm. It is in the legend, and in sight if that does not flatten the lines.
    pub fn limit(mut self, severity: Severity, y: f64) -> Self {
        let label = format!("{} {}", severity.name(), number(y));
        self.levels.extend(self.y.can_show(y).then_some(Level {
            label,
            severity: Some(severity),
            y,
        }));
        self
    }

    /// A vertical line for something that happened at `x`.
    pub fn event(mut self, label: &str, x: f64) -> Self {
        let label = printable(label);
        self.annotations.push(Annotation { label, severity: None, from: x, to: x });
        self
    }

    /// A bar above the plot for the time during which an alarm stood.
    pub fn alarm(mut self, label: &str, severity: Severity, from: f64, to: f64) -> Self {
        let label = printable(label);
        self.annotations.push(Annotation { label, severity: Some(severity), from, to });
        self
    }

    fn with(mut self, label: &str, shape: Shape, mut points: Vec<(f64, f64)>) -> Self {
        points.retain(|&(x, y)| self.x.can_show(x) && self.y.can_show(y));
        self.series.push(Series { label: printable(label), shape, points });
        self
    }

    fn all_points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(|series| &series.points).copied()
    }

    fn heights(&self) -> Option<(f64, f64)> {
        axis::range(self.all_points().map(|(_, y)| y))
    }

    fn scales(&self) -> (Scale, Scale) {
        let levels = self.levels.iter().filter(|level| level.severity.is_none());
        let heights = self.all_points().map(|(_, y)| y).chain(levels.map(|level| level.y));
        let x = self.x.over(self.all_points().map(|(x, _)| x), 0.0);
        (x, self.y.over(heights.chain(self.nearest_limit()), 0.04))
    }

    /// The limit that shows what margin is left, unless it is far away.
    fn nearest_limit(&self) -> Option<f64> {
        let (low, high) = self.heights()?;
        let distance = |level: &f64| (low - level).max(level - high);
        let reach = (4.0 * (high - low)).max(low.abs().max(high.abs()));
        let limits = self.levels.iter().filter(|level| level.severity.is_some());
        let nearest =
            limits.map(|level| level.y).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.filter(|level| distance(level) <= reach)
    }

    /// The chart as a part of a page. `charts.js` reads the `data-` attributes to show values.
    pub fn figure(&self) -> Markup {
        let (x, y) = self.scales();
        let extent = match self.heights().map(|(low, high)| (number(low), number(high))) {
            None => "nothing recorded".to_owned(),
            Some((low, high)) if low == high => format!("steady at {low}\u{a0}{}", y.title()),
            Some((low, high)) => format!("{low} to {high}\u{a0}{}", y.title()),
        };
        let x_title = Some(x.title()).filter(|title| !title.is_empty());
        html! {
            figure.chart {
                figcaption { span { (self.title) } strong { (self.caption) } }
                svg.plot role="img" aria-label={ (self.title) ": " (extent) }
                    data-x=(x.to_json()) data-y=(y.to_json()) {
                    (self.plot(&x, &y, Grid::PAGE))
                }
                p.legend {
                    span { (extent) @if let Some(title) = x_title { ", by " (title) } }
                    @for (class, label) in self.legend() {
                        span { svg.key { line class=(class) x2="100%" y1="50%" y2="50%" {} } (label) }
                    }
                }
            }
        }
    }

    fn plot(&self, x: &Scale, y: &Scale, grid: Grid) -> Markup {
        let (left, right) = x.ends();
        let annotations = self.annotations.iter().filter(|it| it.to >= left && it.from <= right);
        html! {
            (frame(x, y, grid))
            @for Annotation { label, severity, from, to } in annotations {
                @let (from, to) = (percent_length(x.share(*from)), percent_length(x.share(*to)));
                @if let Some(severity) = severity {
                    line.mark.alarm.(severity.name()) x1=(from) x2=(to) y1="-4" y2="-4" {
                        title { (label) }
                    }
                } @else {
                    line.mark.event x1=(from) x2=(to) y1="-6" y2="100%" { title { (label) } }
                }
            }
            @for (index, level) in self.levels.iter().enumerate().filter(|(_, it)| y.holds(it.y)) {
                @let depth = percent_length(1.0 - y.share(level.y));
                line class=(self.level_class(index)) x2="100%" y1=(depth) y2=(depth) {}
            }
            svg.traces viewBox={ "0 0 " (grid.width) " " (grid.height) } preserveAspectRatio="none" {
                @for (index, series) in self.series.iter().enumerate() {
                    path class=(self.series_class(index)) data-label=(series.label)
                        d=(grid.path(series, x, y)) {}
                }
            }
        }
    }

    fn series_class(&self, index: usize) -> String {
        let shape = match &self.series[index] {
            Series { shape: Shape::Points, points, .. } if points.len() > 200 => "dots many",
            Series { shape: Shape::Points, .. } => "dots",
            _ => "trace",
        };
        format!("{shape} s{}", index % COLOURS)
    }

    fn level_class(&self, index: usize) -> String {
        match self.levels[index].severity {
            Some(severity) => format!("limit {}", severity.name()),
            None => format!("limit s{}", (self.series.len() + index) % COLOURS),
        }
    }

    /// The class and the label of each entry.
    fn legend(&self) -> impl Iterator<Item = (String, &str)> {
        let series = self.series.iter().enumerate();
        let levels = self.levels.iter().enumerate();
        (series.map(|(index, series)| (self.series_class(index), &*series.label)))
            .chain(levels.map(|(index, level)| (self.level_class(index), &*level.label)))
            .filter(|(_, label)| !label.is_empty())
    }
}

/// The grid of a plot area, with its labels just outside.
fn frame(x: &Scale, y: &Scale, grid: Grid) -> Markup {
    html! {
        @for (share, label) in y.ticks(grid.most_ticks) {
            @let depth = percent_length(1.0 - share);
            line.grid x2="100%" y1=(depth) y2=(depth) {}
            text.value x="-6" y=(depth) dy="0.35em" { (label) }
        }
        @for (share, label) in x.ticks(grid.most_ticks) {
            line.grid x1=(percent_length(share)) x2=(percent_length(share)) y2="100%" {}
            text.time x=(percent_length(share)) y="100%" dy="1.3em" { (label) }
        }
    }
}

/// A position along an SVG drawing, from a share of its length.
pub fn percent_length(share: f64) -> String {
    format!("{:.2}%", if share.is_finite() { share.clamp(0.0, 1.0) * 100.0 } else { 0.0 })
}

/// Markup is escaped as it is written, but XML also forbids control characters.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
