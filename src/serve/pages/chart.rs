//! A trend with its limits, as inline SVG. Positions are percentages, so that it takes any width
//! while its text keeps its size.

use std::fmt::Write;

use engine::asset::condition::Severity;
use maud::{Markup, html};
use model::time::{Span, Timestamp};

use super::axis;
use super::axis::TimeAxis;
use super::parts::percent;
use super::words::{Notation, number};

/// The drawing's own coordinates. A line has at most two points in each column.
const COLUMNS: f64 = 400.0;
const ROWS: f64 = 400.0;
/// A pause this many times the usual one is a gap, and no line is drawn across it.
const GAP_RATIO: f64 = 4.0;

pub struct Chart {
    pub title: String,
    pub help: &'static str,
    pub notation: Notation,
    pub lines: Vec<Line>,
    pub limits: Vec<(Severity, f64)>,
}

pub struct Line {
    /// Empty for the only line of its chart.
    pub label: &'static str,
    /// Oldest first.
    pub points: Vec<(Timestamp, f64)>,
    pub present: Option<f64>,
}

impl Chart {
    /// The lowest and highest value, unless there is none.
    pub fn range(lines: &[Line]) -> Option<(f64, f64)> {
        let values = lines.iter().flat_map(|line| &line.points).map(|&(_, value)| (value, value));
        values.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
    }

    pub fn draw(&self, time: &TimeAxis) -> Markup {
        let Some((low, high)) = Self::range(&self.lines) else { return html! {} };
        let Notation { factor, .. } = self.notation;
        let (least, most) = self.with_nearest_limit(low, high);
        let ticks = axis::values(least * factor, most * factor);
        let (bottom, top) = (ticks[0], ticks[ticks.len() - 1]);
        let depth = |value: f64| (top - value * factor) / (top - bottom);
        let extent = match number(low * factor) {
            same if same == number(high * factor) => "steady".to_owned(),
            lowest => format!("{lowest} to {}", self.notation.show(high)),
        };
        let in_sight =
            self.limits.iter().filter(|(_, level)| (-1e-9..=1.0 + 1e-9).contains(&depth(*level)));
        html! {
            figure.chart {
                figcaption title=(self.help) { span { (self.title) } (self.present()) }
                svg role="img" aria-label={ (self.title) ": " (extent) } {
                    @for tick in &ticks {
                        @let y = percent(depth(tick / factor));
                        line.grid x2="100%" y1=(y) y2=(y) {}
                        text.value x="-6" y=(y) { (number(*tick)) }
                    }
                    @for (share, label) in &time.ticks {
                        @let x = percent(*share);
                        line.grid x1=(x) x2=(x) y2="100%" {}
                        text.time x=(x) y="100%" dy="14" { (label) }
                    }
                    @for (severity, level) in in_sight {
                        @let y = percent(depth(*level));
                        line.limit.(severity.name()) x2="100%" y1=(y) y2=(y) {}
                    }
                    svg viewBox={ "0 0 " (COLUMNS) " " (ROWS) } preserveAspectRatio="none" {
                        @for line in &self.lines {
                            path.trace data-line=(line.label) d=(path(&line.points, time, depth)) {}
                        }
                    }
                }
                p.legend {
                    span { (extent) }
                    @for (severity, level) in &self.limits {
                        span {
                            svg.key { line.limit.(severity.name()) x2="100%" y1="50%" y2="50%" {} }
                            (severity.name()) " " (number(level * factor))
                        }
                    }
                }
            }
        }
    }

    fn present(&self) -> Markup {
        html! {
            @for line in &self.lines {
                strong {
                    @if !line.label.is_empty() {
                        svg.key { line.trace data-line=(line.label) x2="100%" y1="50%" y2="50%" {} }
                        span.muted { (line.label.to_uppercase()) " " }
                    }
                    (line.present.map_or("–".to_owned(), |value| self.notation.show(value)))
                }
            }
        }
    }

    /// Widens a range to show the margin to the nearest limit, unless that would flatten the line.
    fn with_nearest_limit(&self, low: f64, high: f64) -> (f64, f64) {
        let distance = |level: &f64| (low - level).max(level - high);
        let reach = (4.0 * (high - low)).max(low.abs().max(high.abs()));
        let levels = self.limits.iter().map(|&(_, level)| level);
        let nearest = levels.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        (nearest.filter(|level| distance(level) <= reach))
            .map_or((low, high), |level| (low.min(level), high.max(level)))
    }
}

/// Keeps the lowest and highest point of each column, so that thinning loses no peak.
fn path(points: &[(Timestamp, f64)], time: &TimeAxis, depth: impl Fn(f64) -> f64) -> String {
    let mut pauses: Vec<Span> = points.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    pauses.sort_unstable();
    let usual = pauses.get(pauses.len().saturating_sub(1) / 2).copied().unwrap_or_default();
    let longest = (usual * GAP_RATIO).max((time.to - time.from) * (2.0 / COLUMNS));
    let column = |at: Timestamp| (time.share(at) * COLUMNS).round();
    let mut path = String::new();
    for stretch in points.chunk_by(|a, b| b.0 - a.0 <= longest) {
        let mut command = 'M';
        for together in stretch.chunk_by(|a, b| column(a.0) == column(b.0)) {
            let by_value = |a: &&(Timestamp, f64), b: &&(Timestamp, f64)| a.1.total_cmp(&b.1);
            let ends = [together.iter().min_by(by_value), together.iter().max_by(by_value)];
            let mut ends: Vec<_> = ends.into_iter().flatten().collect();
            ends.sort_by_key(|(at, _)| *at);
            ends.dedup();
            for &(at, value) in ends {
                let _ = write!(path, "{command}{} {:.0}", column(at), depth(value) * ROWS);
                command = 'L';
            }
        }
        // With round ends, this shows a point that stands alone.
        path += "h0";
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(points: &[(Timestamp, f64)], length: i64) -> String {
        let time = TimeAxis { from: Timestamp(0), to: Timestamp(length), ticks: Vec::new() };
        path(points, &time, |value| value / ROWS)
    }

    #[test]
    fn no_line_is_drawn_across_a_gap() {
        let points = [0, 10, 20, 300, 310].map(|time| (Timestamp(time), 7.0));
        assert_eq!(drawn(&points, 400), "M0 7L10 7L20 7h0M300 7L310 7h0");
    }

    #[test]
    fn thinning_keeps_a_peak_of_one_point() {
        let value = |time| if time == 5003 { 399.0 } else { 1.0 };
        let points: Vec<_> = (0..40_000).map(|time| (Timestamp(time), value(time))).collect();
        let path = drawn(&points, 40_000);
        assert!(path.contains("L50 399") && path.matches('L').count() <= 802);
    }
}
