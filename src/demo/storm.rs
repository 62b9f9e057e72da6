//! The simulated thunderstorm with which the demo's past ends. Every figure here is invented.
//!
//! It is dry, so the salt stays on the strings. It drifts from the south-west across both lines.

use assets::line::Line;
use engine::asset::Peers;
use model::lightning::Kilometres;
use model::lightning::located::{Coordinates, Ellipse, LocatedStroke};
use model::lightning::strokes::StrokeScores;
use model::lightning::work::random_stream;
use model::time::{Span, Timestamp};
use model::units::Kiloamperes;

const LASTS: Span = Span::hours(2);
const STROKES: u32 = 400;
/// How long before the end a severe stroke hits L1's first tower.
const SEVERE_STROKE: Span = Span::minutes(40);

/// The readings of `L1.trip`: the severe stroke trips the line, and it recloses.
pub fn trips(end: Timestamp) -> [(Timestamp, f64); 3] {
    let stroke = end - SEVERE_STROKE;
    [(end - LASTS, 0.0), (stroke + Span(40), 1.0), (stroke + Span::seconds(1), 0.0)]
}

/// In order of time. Empty if the site has no line L1 with a route.
pub fn strokes(end: Timestamp, assets: Peers) -> Vec<LocatedStroke> {
    let Some((.., line)) = assets.named::<Line>("L1") else { return Vec::new() };
    let Some(known) = &line.settings.route else { return Vec::new() };
    let station = known.route.start();
    let located = |time, position, peak: Kiloamperes, error_km: f64| LocatedStroke {
        time,
        position,
        peak: Some(Kiloamperes(-peak.0.round())),
        ellipse: Some(Ellipse {
            bearing_degrees: 40.0,
            semi_major: Kilometres(error_km),
            semi_minor: Kilometres(error_km / 2.0),
        }),
        is_cloud: false,
    };
    let mut random = random_stream(1, 0);
    let stroke = |number: u32| {
        let progress = f64::from(number) / f64::from(STROKES);
        // Two of the normal scores scatter it around the storm's centre.
        let StrokeScores { peak, front, tail, .. } = StrokeScores::draw(&mut random);
        let position = Coordinates {
            latitude: station.latitude + 0.22 * (progress - 0.75) + 0.03 * front,
            longitude: station.longitude + 0.4 * (progress - 0.75) + 0.04 * tail,
        };
        located(
            end - LASTS * (1.0 - progress),
            position,
            line.settings.design.lightning.population.peak(peak),
            0.3,
        )
    };
    let mut strokes: Vec<LocatedStroke> = (1..=STROKES).map(stroke).collect();
    let next = known.route.positions().nth(1).unwrap_or(station);
    let share = line.settings.design.span / station.distance_to(next);
    let tower = Coordinates {
        latitude: station.latitude + share * (next.latitude - station.latitude),
        longitude: station.longitude + share * (next.longitude - station.longitude),
    };
    strokes.push(located(end - SEVERE_STROKE, tower, Kiloamperes(290.0), 0.1));
    strokes.sort_by_key(|stroke| stroke.time);
    strokes
}
