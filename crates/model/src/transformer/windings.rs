//! Three windings in one tank.
//!
//! The losses of all three heat the oil, and each has its own gradient over it. A test report gives
//! the load loss of each pair, from which a star equivalent gives each winding's own.
//!
//! It assumes that the losses add, which neglects the stray losses that depend on the windings'
//! phase angles, and that the windings share one time constant.

use crate::units::{Kelvin, Ratio, quantities};

quantities! {
    Kilowatts "kW";
}

/// The windings come in the order high, middle and low voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ThreeWindings {
    /// Each winding's loss at its own rating, over the load loss of the heat run.
    pub loss_shares: [f64; 3],
    /// Each hot spot over the top oil, at that winding's rating.
    pub gradients: [Kelvin; 3],
}

/// How a load is spread over the windings, scaled so that the most loaded one carries its rating.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoadSplit {
    /// The load of a two-winding unit whose losses would heat the oil as much.
    pub oil_share: f64,
    pub gradients: [Kelvin; 3],
}

/// Each winding's loss at its own rating. The pairs are high-middle, high-low and middle-low, each
/// measured at the smaller of its two `ratings`. One result may be a little below zero.
pub fn star_losses(pairs: [Kilowatts; 3], ratings: [f64; 3]) -> [Kilowatts; 3] {
    let [high, middle, low] = ratings;
    let high_middle = pairs[0] / high.min(middle).powi(2);
    let high_low = pairs[1] / high.min(low).powi(2);
    let middle_low = pairs[2] / middle.min(low).powi(2);
    [
        (high_middle + high_low - middle_low) * (high * high / 2.0),
        (high_middle + middle_low - high_low) * (middle * middle / 2.0),
        (high_low + middle_low - high_middle) * (low * low / 2.0),
    ]
}

impl ThreeWindings {
    /// The highest of the `loads`, each per unit of its winding's rating, and how they are spread.
    pub fn split(&self, loads: [Ratio; 3], winding_exponent: f64) -> (Ratio, LoadSplit) {
        let highest = loads.iter().fold(0.0, |highest, load| load.0.max(highest));
        let shares = loads.map(|load| if highest > 0.0 { load.0 / highest } else { 1.0 });
        let losses: f64 =
            shares.iter().zip(self.loss_shares).map(|(share, loss)| loss * share * share).sum();
        let gradients =
            std::array::from_fn(|each| self.gradients[each] * shares[each].powf(winding_exponent));
        (Ratio(highest), LoadSplit { oil_share: losses.max(0.0).sqrt(), gradients })
    }
}
