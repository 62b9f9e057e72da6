//! How much of its contacts' life one opening takes.

use crate::units::{Kiloamperes, Ratio};

/// The maker's curve of permitted openings against the interrupted current, as [kA, openings]
/// with rising currents. It is straight between its points on logarithmic axes, flat below the
/// first, and goes on along its last piece above the last.
#[derive(Clone, Debug)]
pub struct EnduranceCurve(pub Vec<[f64; 2]>);

impl EnduranceCurve {
    pub fn wear(&self, Kiloamperes(current): Kiloamperes) -> Ratio {
        let mut pieces = self.0.array_windows::<2>();
        let last = pieces.clone().next_back();
        let Some(&[[from, most], [to, fewest]]) =
            pieces.find(|[_, end]| current <= end[0]).or(last)
        else {
            return Ratio(0.0);
        };
        let exponent = libm::log(most / fewest) / libm::log(to / from);
        Ratio((libm::pow((current / from).max(1.0), exponent) / most).min(1.0))
    }
}
