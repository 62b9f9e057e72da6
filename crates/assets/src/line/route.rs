//! Where a line runs, and what a located stroke near it did.

use engine::asset::settings::Table;
use model::lightning::Kilometres;
use model::lightning::incidence::Exposure;
use model::lightning::line::LineDesign;
use model::lightning::located::{Coordinates, LocatedStroke};
use model::lightning::rates::LineStudy;
use model::lightning::route::{LocationErrors, Route};
use model::lightning::storm::PossibleHit;
use model::time::{Timestamp, rfc3339};
use model::units::{Kiloamperes, Metres, Ohms, Probability, Ratio};
use serde::Serialize;

use super::{SEED, Settings};

const MAX_POINTS: usize = 5000;
/// A longer leg is more likely a slip, such as a latitude and a longitude in the wrong order.
const LONGEST_LEG: Metres = Metres(300e3);

pub struct RouteSettings {
    pub route: Route,
    exposure: Exposure,
    errors: LocationErrors,
    peak_error: Ratio,
    /// A stroke this near shows a storm.
    pub storm_radius: Metres,
    pub inspect_from: Probability,
    /// The loss of strength from which strings count as polluted in a storm.
    pub polluted_from: Ratio,
}

impl RouteSettings {
    /// `None` for a line that has no route, and if a problem has been noted.
    pub(super) fn read(line: &Table, design: Option<&LineDesign>) -> Option<Self> {
        let position = |&[latitude, longitude]: &[f64; 2]| Coordinates { latitude, longitude };
        let route = |points: &Vec<[f64; 2]>| Route::new(points.iter().map(position));
        let has_short_legs = |points: &Vec<[f64; 2]>| {
            points
                .windows(2)
                .all(|leg| position(&leg[0]).distance_to(position(&leg[1])) <= LONGEST_LEG)
        };
        let points = (line.get::<Vec<[f64; 2]>>(
            "route",
            "[latitude, longitude] points from the station outwards, for located strokes",
        ))
        .check(
            |points| points.iter().map(position).all(Coordinates::is_on_earth),
            "give degrees north, then degrees east",
        )
        .check(
            |points| points.len() <= MAX_POINTS && route(points).is_some(),
            "give 2 to 5000 different points",
        )
        .check(
            has_short_legs,
            "two points in a row are over 300 km apart; correct one, or add points between",
        )
        .optional();
        let table = line.table("strokes");
        if line.is_given() && !line.has("route") && !table.is_given() {
            return None;
        } else if table.is_given() && !line.has("route") {
            line.refuse(
                "strokes",
                "needs the line's route",
                "add `route = [[latitude, longitude], ...]`",
            );
        }
        let errors = LocationErrors {
            stroke: (table.get(
                "location_error_m",
                "The median error of a stroke that comes with no ellipse",
            ))
            .within(1.0, 50_000.0)
            .assumed(Metres(500.0), "between national and worldwide networks"),
            route: (table
                .get("route_error_m", "Standard deviation of the route from the real wires"))
            .within(0.0, 5000.0)
            .assumed(Metres(30.0), "a route through the angle towers"),
        };
        let peak_error = (table.get(
            "peak_error_ratio",
            "Standard deviation of the logarithm of a reported peak current",
        ))
        .within(0.0, 1.0)
        .assumed(Ratio(0.2), "networks infer the current from the field");
        let storm_radius = (table
            .get("storm_radius_km", "A storm is near while it strikes within this distance"))
        .within(1.0, 100.0)
        .assumed(Kilometres(15.0), "about 20 minutes of a storm's travel");
        let inspect_from = (table.get(
            "inspect_from_ratio",
            "The chance of a flashover from which an inspection is asked for",
        ))
        .within(0.01, 1.0)
        .assumed(Probability(0.5), "more likely than not");
        let polluted_from = (table.get(
            "polluted_from_ratio",
            "The loss of wet strength from which a storm nearby raises a notice",
        ))
        .within(0.01, 1.0)
        .assumed(Ratio(0.15), "about half as many flashovers again as on clean strings");
        Some(Self {
            route: route(&points?)?,
            exposure: Exposure::new(design?),
            errors,
            peak_error,
            storm_radius: Metres(1e3 * storm_radius.0),
            inspect_from,
            polluted_from,
        })
    }
}

/// A stroke near a line, as results show it.
#[derive(Clone, Debug, Serialize)]
pub struct StrokeReport {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    #[serde(flatten)]
    pub position: Coordinates,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_ka: Option<Kiloamperes>,
    pub distance_m: Metres,
    pub hit_probability_ratio: Probability,
    pub flashover_probability_ratio: Probability,
    pub strength_ratio: Ratio,
    /// The likeliest place of a hit. Span 1 runs from the station to the first tower.
    pub along_m: Metres,
    pub span: u32,
    /// The first and the last of the spans that hold a hit with a probability of 90 %.
    pub likely_spans: [u32; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tripped: Option<bool>,
}

impl Settings {
    /// `None` for a stroke that is not near the line. The strings had this `strength` then.
    pub fn possible_hit(
        &self,
        stroke: &LocatedStroke,
        strength: Ratio,
        footing: Ohms,
    ) -> Option<PossibleHit> {
        let RouteSettings { route, exposure, errors, peak_error, .. } = self.route.as_ref()?;
        let median = || self.design.lightning.population.peak(0.0);
        let width = exposure
            .widths(stroke.peak.map_or_else(median, |peak| Kiloamperes(peak.0.abs())))
            .whole();
        let proximity = route.proximity(stroke, width, *errors)?;
        let probability = proximity.hit_probability(width);
        Some(PossibleHit {
            stroke: *stroke,
            proximity,
            probability,
            peak_error: *peak_error,
            strength,
            footing,
        })
    }

    /// For each hit, the probability that it flashed the line over.
    pub fn flashover_probabilities(
        &self,
        hits: impl IntoIterator<Item = PossibleHit>,
    ) -> Vec<Probability> {
        let study = LineStudy::new(&self.design, self.design.footing.resistance, SEED);
        hits.into_iter().map(|hit| study.flashover_probability(&hit)).collect()
    }

    pub fn stroke_report(
        &self,
        hit: &PossibleHit,
        flashover: Probability,
        tripped: Option<bool>,
    ) -> StrokeReport {
        let span = |along: Metres| (along / self.design.span).ceil().max(1.0) as u32;
        let along = hit.proximity.along;
        let stretch = self
            .route
            .as_ref()
            .map_or([along; 2], |known| hit.proximity.likely_stretch(&known.route));
        StrokeReport {
            time: hit.stroke.time,
            position: hit.stroke.position,
            peak_ka: hit.stroke.peak,
            distance_m: Metres(hit.proximity.distance.0.round()),
            hit_probability_ratio: hit.probability,
            flashover_probability_ratio: flashover,
            strength_ratio: hit.strength,
            along_m: Metres(along.0.round()),
            span: span(along),
            likely_spans: stretch.map(span),
            tripped,
        }
    }
}

impl StrokeReport {
    /// Such as "span 31 (29 to 33)".
    pub fn place(&self) -> String {
        match self.likely_spans {
            [first, last] if first == last => format!("span {}", self.span),
            [first, last] => format!("span {} ({first} to {last})", self.span),
        }
    }
}
