//! Duval's triangle 1, with the trail of the last gas samples.

use engine::AssetAssessment;
use engine::asset::output::Figure;
use maud::{Markup, html};
use model::gas::centroid_and_area;
use model::time::{Timestamp, rfc3339};
use serde::Deserialize;

use super::figures::detail;
use super::parts::fold;
use super::words::number;
use crate::serve::View;

const DETAIL: &str = "dga";
const FAULT: &str = "dga_triangle1_fault";
const SIDE: f64 = 280.0;
/// A zone that covers less of the triangle than this is named from outside.
const LEAST_LABELLED_AREA: f64 = 0.03;

#[derive(Deserialize)]
struct Triangle {
    point: Option<Sample>,
    trail: Vec<Sample>,
    zones: Vec<Zone>,
}

#[derive(Deserialize)]
struct Sample {
    #[serde(with = "rfc3339")]
    time: Timestamp,
    ch4_ratio: f64,
    c2h4_ratio: f64,
    c2h2_ratio: f64,
}

#[derive(Deserialize)]
struct Zone {
    name: String,
    meaning: String,
    /// Shares of methane, ethylene and acetylene.
    corners: Vec<[f64; 3]>,
}

/// Methane is at the top, ethylene at the right and acetylene at the left.
fn place([ch4, c2h4, _]: [f64; 3]) -> (f64, f64) {
    let tenths = |length: f64| (length * SIDE * 10.0).round() / 10.0;
    (tenths(c2h4 + ch4 / 2.0), tenths((1.0 - ch4) * 3f64.sqrt() / 2.0))
}

fn outline(corners: impl Iterator<Item = (f64, f64)>) -> String {
    corners.map(|(x, y)| format!("{x},{y} ")).collect()
}

impl Sample {
    fn place(&self) -> (f64, f64) {
        place([self.ch4_ratio, self.c2h4_ratio, self.c2h2_ratio])
    }

    fn shares(&self) -> String {
        let [ch4, c2h4, c2h2] = [self.ch4_ratio, self.c2h4_ratio, self.c2h2_ratio]
            .map(|share| number((share * 100.0).round()));
        format!("CH₄ {ch4}\u{a0}%, C₂H₄ {c2h4}\u{a0}%, C₂H₂ {c2h2}\u{a0}%")
    }
}

impl Zone {
    /// Its centroid, or a place to the right of a narrow zone.
    fn label(&self) -> (f64, f64) {
        let corners: Vec<_> = self.corners.iter().copied().map(place).collect();
        let ((x, y), area) = centroid_and_area(&corners);
        let whole = SIDE * SIDE * 3f64.sqrt() / 4.0;
        let is_narrow = area < LEAST_LABELLED_AREA * whole;
        (x.round() + if is_narrow { 20.0 } else { 0.0 }, y.round())
    }
}

pub fn section(view: &View, asset: &AssetAssessment) -> Option<Markup> {
    let Triangle { point, trail, zones } = detail(asset, DETAIL)?;
    let fault = asset.report.entries.iter().find(|entry| entry.spec.name == FAULT);
    let named = zones.iter().find(|zone| {
        fault.is_some_and(|entry| matches!(entry.figure, Figure::Word(word) if word == zone.name))
    });
    let verdict = match (named, &point) {
        (Some(zone), _) => format!("{}: {}.", zone.name, zone.meaning),
        (None, Some(_)) => "This sample names no fault.".to_owned(),
        (None, None) => "No sample holds now.".to_owned(),
    };
    let drawing = html! {
        div.duval {
            svg viewBox="-20 -24 320 292" role="img" aria-label=(verdict) {
                @for zone in &zones {
                    polygon.named[named.is_some_and(|named| named.name == zone.name)]
                        points=(outline(zone.corners.iter().copied().map(place))) {
                        title { (zone.name) ": " (zone.meaning) }
                    }
                }
                @for zone in &zones {
                    @let (x, y) = zone.label();
                    text.zone x=(x) y=(y) { (zone.name) }
                }
                text x="140" y="-14" { "CH₄" }
                text x="280" y="256" { "C₂H₄" }
                text x="0" y="256" { "C₂H₂" }
                polyline points=(outline(trail.iter().chain(&point).map(Sample::place))) {}
                @for sample in &trail { (dot(view, sample, "past", 2.5)) }
                @if let Some(sample) = &point {
                    (dot(view, sample, if named.is_some() { "present" } else { "healthy" }, 5.5))
                }
            }
            p.muted {
                @if let Some(sample) = &point { (sample.shares()) ". " }
                @if let Some(oldest) = trail.first() {
                    "The trail starts on " (view.date(oldest.time)) "."
                }
            }
        }
    };
    Some(fold("duval", "Duval triangle 1", &verdict, &drawing))
}

fn dot(view: &View, sample: &Sample, class: &str, radius: f64) -> Markup {
    let (x, y) = sample.place();
    html! {
        circle.(class) cx=(x) cy=(y) r=(radius) {
            title { (view.moment(sample.time)) ": " (sample.shares()) }
        }
    }
}
