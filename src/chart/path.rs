//! A series as the `d` attribute of an SVG path.

use std::fmt::Write;

use super::{Scale, Series, Shape};

/// A pause this many times the usual one is a gap.
const GAP_RATIO: f64 = 4.0;

/// The whole-number coordinates of a plot area, and how much detail fits into it.
#[derive(Clone, Copy)]
pub struct Grid {
    pub width: f64,
    pub height: f64,
    /// A line keeps at most two points in each column.
    pub columns: f64,
    pub most_ticks: u8,
}

impl Grid {
    /// Fine enough for the page's script to read values back from a path.
    pub const PAGE: Self = Self { width: 1e4, height: 1e4, columns: 250.0, most_ticks: 5 };

    pub(super) fn path(self, series: &Series, x: &Scale, y: &Scale) -> String {
        let shares = series.points.iter().map(|point| (x.share(point.0), y.share(point.1)));
        let shares: Vec<_> = shares.collect();
        let longest_step = match series.shape {
            Shape::Line => f64::INFINITY,
            Shape::Trend => (GAP_RATIO * usual_step(&shares)).max(2.0 / self.columns),
            Shape::Points => f64::NEG_INFINITY,
        };
        let mut path = String::new();
        for stretch in shares.chunk_by(|a, b| b.0 - a.0 <= longest_step) {
            let mut kept: Vec<_> = self.thinned(stretch).chain(stretch.last().copied()).collect();
            kept.dedup();
            for (index, (x, y)) in kept.into_iter().enumerate() {
                let command = if index == 0 { 'M' } else { 'L' };
                let [x, y] = [x * self.width, (1.0 - y) * self.height].map(|at| at.round() as i32);
                let _ = write!(path, "{command}{x} {y}");
            }
            // With round ends, this shows a point that stands alone.
            path += "h0";
        }
        path
    }

    /// Keeps the lowest and highest point of each column, so that no peak is lost.
    fn thinned(self, line: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
        let column = move |x: f64| (x * self.columns).round();
        line.chunk_by(move |a, b| column(a.0) == column(b.0)).flat_map(|points| {
            let by_height = |a: &usize, b: &usize| points[*a].1.total_cmp(&points[*b].1);
            let lowest = (0..points.len()).min_by(by_height).unwrap_or_default();
            let highest = (0..points.len()).max_by(by_height).unwrap_or_default();
            let second = (lowest != highest).then_some(points[lowest.max(highest)]);
            [points[lowest.min(highest)]].into_iter().chain(second)
        })
    }
}

/// The median distance between neighbours.
fn usual_step(points: &[(f64, f64)]) -> f64 {
    let mut steps: Vec<f64> = points.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    steps.sort_unstable_by(f64::total_cmp);
    steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or_default()
}
