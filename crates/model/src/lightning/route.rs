//! A line's route on the map, and whether a located stroke hit it.
//!
//! The true position of a stroke is normal about the reported one, by its error ellipse. Before it
//! is located, a stroke is equally likely anywhere, except that the line takes all those from a
//! strip of ground (see [`incidence`](super::incidence)). Bayes' rule joins the two: a precise
//! report on the line is a sure hit, and a vague one a hit by the strip's share of its ellipse.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::located::{Coordinates, LocatedStroke};
use super::strokes::exceedance;
use crate::units::{Metres, Probability};

/// The semi-axes of the ellipses of 50 % and of 99 %, in standard deviations.
const MEDIAN_ELLIPSE: f64 = 1.1774;
const WIDE_ELLIPSE: f64 = 3.035;
/// The least weight of a miss, since some strokes do reach the ground within the strip.
const LEAST_MISS: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// From the station outwards, each with its distance along the route.
    points: Vec<(Coordinates, Metres)>,
}

/// The errors that a report does not state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocationErrors {
    /// The median error of a stroke that has no ellipse.
    pub stroke: Metres,
    /// The standard deviation of the route from the real wires.
    pub route: Metres,
}

/// Where a stroke lies against a route.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proximity {
    /// From the reported position to the route.
    pub distance: Metres,
    /// The standard deviation of the position across the route.
    across_error: Metres,
    /// The probability density of the position, integrated along the route.
    density_per_m: f64,
    /// The likeliest place of a hit, from the station, and its standard deviation.
    pub along: Metres,
    along_error: Metres,
}

impl Route {
    /// `None` unless there are two different points.
    pub fn new(positions: impl IntoIterator<Item = Coordinates>) -> Option<Self> {
        let mut points: Vec<(Coordinates, Metres)> = Vec::new();
        for position in positions {
            match points.last().map(|&(last, along)| (along, last.distance_to(position))) {
                None => points.push((position, Metres(0.0))),
                Some((along, step)) if step.0 >= 1.0 => points.push((position, along + step)),
                Some(_) => {}
            }
        }
        (points.len() > 1).then_some(Self { points })
    }

    pub fn positions(&self) -> impl Iterator<Item = Coordinates> {
        self.points.iter().map(|point| point.0)
    }

    pub fn start(&self) -> Coordinates {
        self.points[0].0
    }

    pub fn length(&self) -> Metres {
        self.points[self.points.len() - 1].1
    }

    pub fn is_within(&self, radius: Metres, of: Coordinates) -> bool {
        self.legs_within(radius, of).next().is_some()
    }

    /// The straight legs that come within `radius` of a place, on its local map.
    fn legs_within(&self, radius: Metres, of: Coordinates) -> impl Iterator<Item = Leg> {
        let map = of.local_map();
        let mut next = 0;
        std::iter::from_fn(move || {
            loop {
                let &[(from, start), (to, end), ..] = self.points.get(next..)? else { return None };
                let leg = Leg { ends: [map(from), map(to)], along: [start, end] };
                let distance = leg.distance();
                // The route cannot come near sooner than by heading straight for the place. A
                // fifth is allowed for the distortion of the map.
                let clear_until = end + (distance - radius) * 0.8;
                let beyond = self.points.partition_point(|point| point.1 < clear_until);
                next = beyond.saturating_sub(1).max(next + 1);
                if distance <= radius {
                    return Some(leg);
                }
            }
        })
    }

    /// `None` unless the stroke's ellipse of 99 % reaches the strip of this `width`.
    pub fn proximity(
        &self,
        stroke: &LocatedStroke,
        width: Metres,
        errors: LocationErrors,
    ) -> Option<Proximity> {
        let spread = Spread::of(stroke, errors);
        let radius = width / 2.0 + Metres(WIDE_ELLIPSE * spread.major);
        let mut likeliest: Option<(f64, Proximity)> = None;
        let mut density_per_m = 0.0;
        let mut distance = radius;
        for leg in self.legs_within(radius, stroke.position) {
            let (deviations, proximity) = leg.proximity(&spread);
            density_per_m += proximity.density_per_m;
            distance = Metres(distance.0.min(proximity.distance.0));
            likeliest =
                likeliest.filter(|best| best.0 <= deviations).or(Some((deviations, proximity)));
        }
        let (_, best) = likeliest?;
        let is_near = distance <= width / 2.0 + best.across_error * WIDE_ELLIPSE;
        is_near.then_some(Proximity { distance, density_per_m, ..best })
    }
}

impl Proximity {
    /// `width` is that of the strip from which the line takes strokes of this current.
    pub fn hit_probability(&self, width: Metres) -> Probability {
        let hit = width.0 * self.density_per_m;
        let beyond = |edge: Metres| exceedance((edge - self.distance) / self.across_error);
        let in_strip = beyond(width / -2.0) - beyond(width / 2.0);
        // Near an end of the route, part of the ellipse has no line beside it.
        let if_endless = normal_density(self.distance / self.across_error) / self.across_error.0;
        let beside = (self.density_per_m / if_endless.max(f64::MIN_POSITIVE)).min(1.0);
        Probability(hit / (hit + (1.0 - in_strip * beside).max(LEAST_MISS)))
    }

    /// The stretch of the route that holds a hit with a probability of 90 %.
    pub fn likely_stretch(&self, route: &Route) -> [Metres; 2] {
        [-1.645, 1.645].map(|score| {
            Metres((self.along + self.along_error * score).0.clamp(0.0, route.length().0))
        })
    }

    /// Given a hit, the probability that it was nearest to each of the first `towers`. The first
    /// stands one span from the station, and also takes the strokes to that whole span.
    pub fn tower_shares(&self, span: Metres, towers: usize) -> Vec<f64> {
        let beyond = |spans: f64| exceedance((span * spans - self.along) / self.along_error);
        let share = |tower: usize| {
            let start = if tower == 0 { 0.0 } else { tower as f64 + 0.5 };
            (beyond(start) - beyond(tower as f64 + 1.5)) / beyond(0.0)
        };
        (0..towers).map(share).collect()
    }
}

fn normal_density(score: f64) -> f64 {
    (-0.5 * score * score).exp() / TAU.sqrt()
}

fn dot([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> f64 {
    x0 * x1 + y0 * y1
}

/// The error of a position: its major axis, and its standard deviations in metres.
struct Spread {
    axis: [f64; 2],
    major: f64,
    minor: f64,
}

impl Spread {
    fn of(stroke: &LocatedStroke, errors: LocationErrors) -> Self {
        let (bearing, axes) = stroke.ellipse.map_or((0.0, [errors.stroke.0; 2]), |ellipse| {
            let minor = ellipse.semi_minor.0.min(ellipse.semi_major.0);
            (ellipse.bearing_degrees, [1e3 * ellipse.semi_major.0, 1e3 * minor])
        });
        let [major, minor] =
            axes.map(|axis| (axis / MEDIAN_ELLIPSE).hypot(errors.route.0).max(1.0));
        Self { axis: bearing.to_radians().sin_cos().into(), major, minor }
    }

    /// A vector in standard deviations along the two axes, where the ellipse is a circle.
    fn scores(&self, vector: [f64; 2]) -> [f64; 2] {
        let [east, north] = self.axis;
        [dot(vector, [east, north]) / self.major, dot(vector, [north, -east]) / self.minor]
    }
}

/// A straight part of a route, on a map whose origin is the stroke.
struct Leg {
    ends: [[f64; 2]; 2],
    along: [Metres; 2],
}

impl Leg {
    fn run(&self) -> [f64; 2] {
        let [[x0, y0], [x1, y1]] = self.ends;
        [x1 - x0, y1 - y0]
    }

    fn distance(&self) -> Metres {
        let [x, y] = self.ends[0];
        let run = self.run();
        let share = (-dot([x, y], run) / dot(run, run).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let nearest = [x + share * run[0], y + share * run[1]];
        Metres(dot(nearest, nearest).sqrt())
    }

    /// Also gives the standard deviations from the stroke to the leg.
    fn proximity(&self, spread: &Spread) -> (f64, Proximity) {
        let start = spread.scores(self.ends[0]);
        let run = spread.scores(self.run());
        let length = dot(run, run).sqrt().max(1e-9);
        let ahead = -dot(start, run) / length;
        let aside = (start[0] * run[1] - start[1] * run[0]) / length;
        let along_error = (self.along[1] - self.along[0]) / length;
        let across_error = Metres(spread.major * spread.minor / along_error.0);
        let on_leg = exceedance(-ahead) - exceedance(length - ahead);
        let likeliest = ahead.clamp(0.0, length);
        let proximity = Proximity {
            distance: self.distance(),
            across_error,
            density_per_m: normal_density(aside) / across_error.0 * on_leg,
            along: self.along[0] + along_error * likeliest,
            along_error,
        };
        (aside.hypot(ahead - likeliest), proximity)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use testing::{assert_near, assert_within_share};

    use super::*;
    use crate::lightning::Kilometres;
    use crate::lightning::located::Ellipse;
    use crate::lightning::work::random_stream;
    use crate::time::Timestamp;

    const ERRORS: LocationErrors = LocationErrors { stroke: Metres(500.0), route: Metres(0.0) };
    const WIDTH: Metres = Metres(200.0);

    /// On the equator, by metres east and north.
    fn at([east, north]: [f64; 2]) -> Coordinates {
        Coordinates { latitude: north / 110_574.3, longitude: east / 111_319.5 }
    }

    fn stroke(place: [f64; 2], bearing_degrees: f64, axes_km: [f64; 2]) -> LocatedStroke {
        let [semi_major, semi_minor] = axes_km.map(Kilometres);
        let ellipse = Some(Ellipse { bearing_degrees, semi_major, semi_minor });
        LocatedStroke {
            time: Timestamp(0),
            position: at(place),
            peak: None,
            ellipse,
            is_cloud: false,
        }
    }

    /// Strokes fall evenly, those within the strip end on the line, and all are located with an
    /// error. The probabilities of any group must add up to the number in it that really hit.
    #[test]
    fn hit_probabilities_add_up_to_the_hits_of_a_simulated_storm() {
        let route =
            Route::new((-200..=200).map(|step| at([100.0 * f64::from(step), 0.0]))).unwrap();
        let mut random = random_stream(1, 0);
        for (bearing, axes) in [(0.0, [0.1, 0.1]), (30.0, [0.6, 0.1]), (90.0, [0.6, 0.05])] {
            let (sine, cosine) = f64::to_radians(bearing).sin_cos();
            let mut groups = [[0.0; 2]; 2];
            for _ in 0..40_000 {
                let north: f64 = random.random_range(-2000.0..2000.0);
                let is_hit = north.abs() < WIDTH.0 / 2.0;
                let [long, short] = axes
                    .map(|km| 1e3 * km / MEDIAN_ELLIPSE * random.sample::<f64, _>(StandardNormal));
                let north = if is_hit { 0.0 } else { north } + long * cosine - short * sine;
                let located = stroke([long * sine + short * cosine, north], bearing, axes);
                if let Some(near) = route.proximity(&located, WIDTH, ERRORS) {
                    let group = &mut groups[usize::from(near.distance > near.across_error)];
                    group[0] += near.hit_probability(WIDTH).0;
                    group[1] += f64::from(is_hit);
                }
            }
            for [expected, hits] in groups {
                assert_near(expected, hits, 3.5 * hits.sqrt());
            }
        }
    }

    #[test]
    fn a_slanting_ellipse_moves_the_likely_place_and_bends_are_followed() {
        let route = Route::new([[0.0, 0.0], [0.0, 4000.0], [9000.0, 4000.0]].map(at)).unwrap();
        let along = |stroke| route.proximity(&stroke, WIDTH, ERRORS).map(|near| near.along.0);
        assert_within_share(
            along(stroke([5000.0, 4300.0], 0.0, [0.3, 0.3])).unwrap(),
            9000.0,
            1e-3,
        );
        assert_within_share(
            along(stroke([5000.0, 4300.0], 45.0, [1.0, 0.001])).unwrap(),
            8700.0,
            1e-3,
        );
        assert_eq!(along(stroke([5000.0, 4300.0], 90.0, [1.0, 0.01])), None);
    }
}
