//! A value over two variables, as colour.

use maud::{Markup, html};

use super::file::{GRID, HEIGHT, panel};
use super::{Axis, frame, percent_length, printable};

/// Stops of the viridis scale, which keeps its order in grey.
const STOPS: [[f64; 3]; 5] =
    [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [253., 231., 37.]];
/// The height in pixels of each band of the key.
const KEY_BAND: u32 = 5;

pub struct HeatMap {
    pub title: String,
    /// Each axis, with the rising centres of its cells.
    pub x: (Axis, Vec<f64>),
    pub y: (Axis, Vec<f64>),
    pub colour: Axis,
    /// One row for each `y`, with one value for each `x`. An absent value stays blank.
    pub rows: Vec<Vec<Option<f64>>>,
}

impl HeatMap {
    pub(super) fn panel(&self) -> Markup {
        let [x, y] = [&self.x, &self.y].map(|(axis, cells)| axis.over(cells.iter().copied(), 0.0));
        let scale = self.colour.over(self.rows.iter().flatten().flatten().copied(), 0.0);
        let plot = html! {
            g shape-rendering="crispEdges" {
                @for (row, (bottom, top)) in self.rows.iter().zip(edges(&self.y.1)) {
                    @for (value, (left, right)) in row.iter().zip(edges(&self.x.1)) {
                        @if let Some(value) = value.filter(|&value| self.colour.can_show(value)) {
                            // Cells overlap a little, so that rounding leaves no seams.
                            rect x=(percent_length(x.share(left))) y=(percent_length(1.0 - y.share(top)))
                                width=(percent_length(x.share(right) - x.share(left) + 2e-4))
                                height=(percent_length(y.share(top) - y.share(bottom) + 2e-4))
                                fill=(shade(scale.share(value))) {}
                        }
                    }
                }
            }
            (frame(&x, &y, GRID))
        };
        let key = html! {
            text y="-14" { (scale.title()) }
            @for down in (0..HEIGHT).step_by(KEY_BAND as usize) {
                @let share = 1.0 - f64::from(down + KEY_BAND / 2) / f64::from(HEIGHT);
                rect y=(down) width="20" height=(KEY_BAND) fill=(shade(share)) {}
            }
            @for (share, label) in scale.ticks(GRID.most_ticks) {
                text x="26" y=(((1.0 - share) * f64::from(HEIGHT)).round()) dy="0.35em" { (label) }
            }
        };
        panel(&printable(&self.title), &x, &y, &plot, &key)
    }
}

/// Each cell reaches half way to its neighbours.
fn edges(centres: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    centres.iter().enumerate().map(|(index, &centre)| {
        let toward = |other: Option<&f64>| centre.midpoint(*other.unwrap_or(&centre));
        (toward(centres.get(index.wrapping_sub(1))), toward(centres.get(index + 1)))
    })
}

fn shade(share: f64) -> String {
    let place = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let below = (place as usize).min(STOPS.len() - 2);
    let [red, green, blue] = std::array::from_fn(|part| {
        let from = STOPS[below][part];
        let to = STOPS[below + 1][part];
        (from + (to - from) * (place - below as f64)).round() as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}
