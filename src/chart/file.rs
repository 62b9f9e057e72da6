//! Charts one below the other, as an SVG file that stands alone.

use maud::{Markup, PreEscaped, html};

use super::path::Grid;
use super::{Chart, HeatMap, Scale};

const PANEL: (u32, u32) = (940, 480);
/// The plot area within a panel, in pixels. The legend is to its right.
const LEFT: u32 = 100;
const TOP: u32 = 56;
const WIDTH: u32 = 580;
pub(super) const HEIGHT: u32 = 350;
/// Tenths of a pixel, which `file.css` allows for in the width of its lines.
pub(super) const GRID: Grid = Grid {
    width: 10.0 * WIDTH as f64,
    height: 10.0 * HEIGHT as f64,
    columns: 1160.0,
    most_ticks: 8,
};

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

pub fn file(panels: &[Panel]) -> String {
    let width = PANEL.0;
    let height = PANEL.1 * panels.len().max(1) as u32;
    let file = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } {
            style { (PreEscaped(include_str!("file.css"))) }
            rect width="100%" height="100%" fill="#fff" {}
            @for (row, panel) in (0..).zip(panels) {
                g transform={ "translate(" (LEFT) " " (TOP + row * PANEL.1) ")" } {
                    @match panel {
                        Panel::Chart(chart) => (chart.panel()),
                        Panel::HeatMap(map) => (map.panel()),
                    }
                }
            }
        }
    };
    file.into_string() + "\n"
}

/// A plot area with its titles and its `legend`.
pub(super) fn panel(title: &str, x: &Scale, y: &Scale, plot: &Markup, legend: &Markup) -> Markup {
    html! {
        text.title x=(WIDTH / 2) y="-24" { (title) }
        text x=(WIDTH / 2) y=(HEIGHT + 46) { (x.title()) }
        text transform={ "translate(-78 " (HEIGHT / 2) ") rotate(-90)" } { (y.title()) }
        svg width=(WIDTH) height=(HEIGHT) overflow="visible" { (plot) }
        rect.border width=(WIDTH) height=(HEIGHT) {}
        g.legend transform={ "translate(" (WIDTH + 24) " 0)" } { (legend) }
    }
}

impl Chart {
    fn panel(&self) -> Markup {
        let (mut x, mut y) = self.scales();
        if self.same_scale {
            let unit = (1.08 * x.length() / GRID.width).max(y.length() / GRID.height);
            x = x.stretched(unit * GRID.width);
            y = y.stretched(unit * GRID.height);
        }
        let legend = html! {
            @for (row, (class, label)) in (0..).zip(self.legend()) {
                @let (y, is_dot) = (10 + 22 * row, class.starts_with("dots"));
                line class=(class) x1=(if is_dot { 9 } else { 0 }) x2=(if is_dot { 9 } else { 18 })
                    y1=(y) y2=(y) {}
                text x="26" y=(y) dy="0.35em" { (label) }
            }
        };
        panel(&self.title, &x, &y, &self.plot(&x, &y, GRID), &legend)
    }
}
