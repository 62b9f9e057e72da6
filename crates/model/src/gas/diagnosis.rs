//! The headline diagnosis: a multinomial logistic regression on the shares of the five fault gases.
//!
//! It was fitted to faulty equipment filled with mineral oil. Like Duval's methods it finds a fault
//! in any sample, so the caller must first know that there is one.

use super::weights::WEIGHTS;
use super::{Family, Fault, FaultGases};
use crate::units::Probability;

/// Added to each gas. It is about what a laboratory can detect, and keeps the logarithms finite.
const FLOOR_PPM: f64 = 0.5;
/// A fault is named if it is this probable, and its family more probable than not.
const LEAST_PROBABILITY: Probability = Probability(0.35);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diagnosis(pub [(Fault, Probability); 6]);

impl Diagnosis {
    pub fn of(gases: FaultGases) -> Self {
        const FAULTS: [Fault; 6] =
            [Fault::Pd, Fault::D1, Fault::D2, Fault::T1, Fault::T2, Fault::T3];
        let five = [gases.h2, gases.ch4, gases.c2h6, gases.c2h4, gases.c2h2];
        let five = five.map(|gas| gas.0 + FLOOR_PPM);
        let triangle = [five[1], five[3], five[4]];
        let logarithms = five.map(|gas| (gas / five.iter().sum::<f64>()).ln());
        let shares = triangle.map(|gas| gas / triangle.iter().sum::<f64>());
        let features = || logarithms.iter().chain(&shares).chain(&[1.0]);
        let odds = WEIGHTS.map(|row| features().zip(row).map(|(x, w)| x * w).sum::<f64>().exp());
        let sum: f64 = odds.iter().sum();
        Self(std::array::from_fn(|index| (FAULTS[index], Probability(odds[index] / sum))))
    }

    /// The most probable first.
    pub fn ranked(mut self) -> [(Fault, Probability); 6] {
        self.0.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        self.0
    }

    pub fn fault(self) -> Fault {
        let (fault, probability) = self.ranked()[0];
        let is_clear = probability >= LEAST_PROBABILITY && fault.family() == self.family();
        if is_clear { fault } else { Fault::Undetermined }
    }

    /// Absent if none is more probable than not.
    pub fn family(self) -> Option<Family> {
        [Family::PartialDischarge, Family::Discharge, Family::Thermal].into_iter().find(|&family| {
            let members = self.0.iter().filter(|(fault, _)| fault.family() == Some(family));
            members.map(|(_, probability)| probability.0).sum::<f64>() >= 0.5
        })
    }
}
