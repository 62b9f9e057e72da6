//! Duval's triangles 1, 3, 4 and 5 and pentagon 1.
//!
//! They place any sample in a fault's zone, a healthy one too, so the caller must first know that
//! there is a fault. Published copies differ on points that lie exactly on a line.

use super::{Fault, FaultGases, Fluid};
use crate::units::Ppm;

/// Three gases as percentages of their sum.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Shares(pub [f64; 3]);

impl Shares {
    /// Absent if there is none of any.
    pub fn of(gases: [Ppm; 3]) -> Option<Self> {
        let sum: Ppm = gases.into_iter().sum();
        (sum.0 > 0.0).then(|| Self(gases.map(|gas| 100.0 * gas.0 / sum.0)))
    }
}

/// From the shares of CH4, C2H4 and C2H2.
pub fn triangle1(shares: Shares) -> Fault {
    triangle3(shares, Fluid::Mineral)
}

/// Triangle 1 with three of its ethylene boundaries moved for an ester.
pub fn triangle3(Shares([ch4, c2h4, c2h2]): Shares, fluid: Fluid) -> Fault {
    // The shares of C2H4 at which D2, T2 and T3 begin, and the share of C2H2 at which T3 ends.
    let (d2, t2, t3, t3_acetylene) = match fluid {
        Fluid::Mineral => (23.0, 20.0, 50.0, 15.0),
        Fluid::NaturalEster => (25.0, 43.0, 63.0, 15.0),
        Fluid::SunflowerEster => (20.0, 52.0, 81.0, 19.0),
        Fluid::SyntheticEster => (26.0, 39.0, 68.0, 15.0),
    };
    match c2h2 {
        _ if ch4 >= 98.0 => Fault::Pd,
        ..4.0 if c2h4 < t2 => Fault::T1,
        ..4.0 if c2h4 < t3 => Fault::T2,
        _ if c2h2 < t3_acetylene && c2h4 >= t3 => Fault::T3,
        13.0.. if c2h4 < d2 => Fault::D1,
        13.0.. if c2h2 >= 29.0 || c2h4 < 40.0 => Fault::D2,
        _ => Fault::Dt,
    }
}

/// The zones of [`triangle1`] as polygons, for drawing.
pub fn triangle1_zones() -> impl Iterator<Item = (Fault, impl Iterator<Item = Shares>)> {
    // Corners as percentages of C2H4 and C2H2.
    const ZONES: [(Fault, &[(u8, u8)]); 7] = [
        (Fault::Pd, &[(0, 0), (2, 0), (0, 2)]),
        (Fault::T1, &[(2, 0), (20, 0), (20, 4), (0, 4), (0, 2)]),
        (Fault::T2, &[(20, 0), (50, 0), (50, 4), (20, 4)]),
        (Fault::T3, &[(50, 0), (100, 0), (85, 15), (50, 15)]),
        (Fault::D1, &[(0, 13), (23, 13), (23, 77), (0, 100)]),
        (Fault::D2, &[(23, 13), (40, 13), (40, 29), (71, 29), (23, 77)]),
        (Fault::Dt, &[(0, 4), (50, 4), (50, 15), (85, 15), (71, 29), (40, 29), (40, 13), (0, 13)]),
    ];
    let shares = |&(c2h4, c2h2): &(u8, u8)| Shares([100 - c2h4 - c2h2, c2h4, c2h2].map(f64::from));
    ZONES.into_iter().map(move |(fault, corners)| (fault, corners.iter().map(shares)))
}

/// Tells faults of low temperature apart. Absent unless triangle 1 gave PD, T1 or T2.
pub fn triangle4(gases: FaultGases, first: Fault) -> Option<Fault> {
    let Shares([h2, ch4, c2h6]) = Shares::of([gases.h2, gases.ch4, gases.c2h6])?;
    matches!(first, Fault::Pd | Fault::T1 | Fault::T2).then_some(match c2h6 {
        ..1.0 if (2.0..15.0).contains(&ch4) => Fault::Pd,
        ..24.0 if ch4 < 36.0 => Fault::Stray,
        24.0..30.0 if h2 >= 15.0 => Fault::Stray,
        ..30.0 => Fault::Carbonisation,
        _ if h2 < 9.0 => Fault::Overheating,
        ..46.0 => Fault::Stray,
        _ => Fault::Undetermined,
    })
}

/// Tells faults of high temperature apart. Absent unless triangle 1 gave T2 or T3.
pub fn triangle5(gases: FaultGases, first: Fault) -> Option<Fault> {
    let Shares([_, c2h4, c2h6]) = Shares::of([gases.ch4, gases.c2h4, gases.c2h6])?;
    matches!(first, Fault::T2 | Fault::T3).then_some(match (c2h4, c2h6) {
        (..10.0, 14.0..54.0) => Fault::Stray,
        (..1.0, 2.0..14.0) => Fault::Pd,
        // No source assigns the sliver below 2 % of C2H6; it is given to its neighbour.
        (..10.0, _) => Fault::Overheating,
        (..35.0, ..12.0) => Fault::T2,
        (..50.0, 12.0..14.0) | (..70.0, 14.0..30.0) => Fault::Carbonisation,
        (..35.0, 30.0..) => Fault::Undetermined,
        _ => Fault::T3,
    })
}

type Corner = (f64, f64);

#[rustfmt::skip]
const PENTAGON: [(Fault, &[Corner]); 7] = [
    (Fault::Pd, &[(0.0, 33.0), (-1.0, 33.0), (-1.0, 24.5), (0.0, 24.5)]),
    (Fault::D1, &[(0.0, 40.0), (38.0, 12.0), (32.0, -6.1), (4.0, 16.0), (0.0, 1.5)]),
    (Fault::D2, &[(4.0, 16.0), (32.0, -6.1), (24.3, -30.0), (0.0, -3.0), (0.0, 1.5)]),
    (Fault::T3, &[(0.0, -3.0), (24.3, -30.0), (23.5, -32.4), (1.0, -32.4), (-6.0, -4.0)]),
    (Fault::T2, &[(-6.0, -4.0), (1.0, -32.4), (-22.5, -32.4)]),
    (Fault::T1, &[(-6.0, -4.0), (-22.5, -32.4), (-23.5, -32.4), (-35.0, 3.1), (0.0, 1.5), (0.0, -3.0)]),
    // It surrounds the zone of PD, which is tried first.
    (Fault::Stray, &[(0.0, 1.5), (-35.0, 3.1), (-38.0, 12.4), (0.0, 40.0)]),
];

pub fn pentagon1(gases: FaultGases) -> Fault {
    // Hydrogen alone lies on the edge between S and D1, and sparking would leave acetylene.
    if [gases.ch4, gases.c2h6, gases.c2h4, gases.c2h2].iter().all(|gas| gas.0 <= 0.0) {
        return Fault::Stray;
    }
    let point = pentagon_centroid(gases);
    let zone = PENTAGON.iter().find(|(_, corners)| encloses(corners, point));
    zone.map_or(Fault::Undetermined, |&(fault, _)| fault)
}

/// The centre of area of the polygon that has each gas's share on its axis.
pub(super) fn pentagon_centroid(gases: FaultGases) -> Corner {
    // A polygon with no area has no centre.
    const LEAST: f64 = 1e-3;
    let gases =
        [gases.h2, gases.c2h6, gases.ch4, gases.c2h4, gases.c2h2].map(|gas| gas.0.max(LEAST));
    let sum: f64 = gases.iter().sum();
    let corners: [Corner; 5] = std::array::from_fn(|axis| {
        let (sine, cosine) = (90.0 + 72.0 * axis as f64).to_radians().sin_cos();
        (100.0 * gases[axis] / sum * cosine, 100.0 * gases[axis] / sum * sine)
    });
    centroid_and_area(&corners).0
}

/// Of a polygon, by the shoelace formula.
pub fn centroid_and_area(corners: &[Corner]) -> (Corner, f64) {
    let (mut area, mut x, mut y) = (0.0, 0.0, 0.0);
    for (a, b) in edges(corners) {
        let cross = a.0 * b.1 - b.0 * a.1;
        area += cross / 2.0;
        x += (a.0 + b.0) * cross;
        y += (a.1 + b.1) * cross;
    }
    ((x / (6.0 * area), y / (6.0 * area)), area.abs())
}

fn edges(corners: &[Corner]) -> impl Iterator<Item = (&Corner, &Corner)> {
    corners.iter().zip(corners.iter().cycle().skip(1))
}

/// By the number of edges that a ray from the point crosses.
pub(super) fn encloses(corners: &[Corner], (x, y): Corner) -> bool {
    let is_crossed = |(a, b): &(&Corner, &Corner)| {
        (a.1 > y) != (b.1 > y) && x < a.0 + (b.0 - a.0) * (y - a.1) / (b.1 - a.1)
    };
    edges(corners).filter(is_crossed).count() % 2 == 1
}
