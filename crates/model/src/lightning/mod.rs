//! Lightning, from the stroke to a transformer's insulation: papers A and B.
//!
//! [`strokes`] and [`incidence`] say what hits a [`line`]. [`strike`] gives the voltages on its
//! strings, [`flashover`] judges them, and [`rates`] adds them up. [`backflash`] follows a flashover
//! into the [`station`], [`damage`] says what that does to a winding, and [`risk`] adds that up.
//! [`located`] strokes are set against a line's [`route`], for what a [`storm`] did and for the flash [`density`].
//! All transients run on the one [`solver`]. [`air`] and [`pollution`] give the present strength.
//!
//! A stroke is counted as positive, whatever its real polarity.

pub mod air;
pub mod arrester;
pub mod backflash;
pub mod damage;
pub mod density;
pub mod estimate;
pub mod flashover;
pub mod incidence;
pub mod line;
pub mod located;
pub mod plane;
pub mod pollution;
pub mod rates;
pub mod risk;
pub mod route;
pub mod solver;
pub mod station;
pub mod storm;
pub mod strike;
pub mod strokes;
pub mod tower;
pub mod wave;
pub mod work;

use crate::units::{Metres, Microseconds, quantities};

quantities! {
    Microhenries "µH";
    Nanofarads "nF";
    Kilometres "km";
    Coulombs "C";
    Kilojoules "kJ";
    OhmMetres "Ω m";
    KilovoltsPerMetre "kV/m";
    /// The steepness of a stroke's front.
    KiloamperesPerMicrosecond "kA/µs";
    /// A density of flashes to the ground.
    PerKm2Year "/km²/year";
    /// A rate of events on a line.
    Per100KmYear "/100 km/year";
}

/// Every wave travels at the speed of light.
pub fn travel_time(length: Metres) -> Microseconds {
    Microseconds(length.0 / 299.792_458)
}

/// Straight between `points`, whose first numbers rise, and level beyond them.
pub fn interpolate(points: &[[f64; 2]], x: f64) -> f64 {
    let next = points.partition_point(|point| point[0] < x);
    match (next.checked_sub(1).map(|before| points[before]), points.get(next)) {
        (Some([x0, y0]), Some([x1, y1])) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
        (Some([_, y]), None) | (None, Some(&[_, y])) => y,
        (None, None) => 0.0,
    }
}
