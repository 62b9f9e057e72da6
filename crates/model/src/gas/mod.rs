//! Dissolved gas in insulating oil: what is usual, how it is changing, and what fault it points to.

mod diagnosis;
mod duval;
mod fall;
mod norms;
mod ratios;
mod series;
mod tap_changer;
#[cfg(test)]
mod tests;
mod weights;

pub use diagnosis::Diagnosis;
pub use duval::{
    Shares, centroid_and_area, pentagon1, triangle1, triangle1_zones, triangle3, triangle4,
    triangle5,
};
pub use fall::{Fall, Watched};
pub use norms::{Norms, Oxygen};
pub use ratios::by_ratios;
pub use series::{GasRate, ONE_SAMPLE, Origin, PpmPerYear, RISE_OVER, Series, Trend};
pub use tap_changer::{TapChangerZone, triangle2};

use crate::units::Ppm;

/// The insulating liquid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fluid {
    Mineral,
    /// From soybeans.
    NaturalEster,
    /// A natural ester from high-oleic sunflower oil.
    SunflowerEster,
    SyntheticEster,
}

crate::choices!(Fluid {
    "mineral" => Fluid::Mineral,
    "natural_ester" => Fluid::NaturalEster,
    "sunflower_ester" => Fluid::SunflowerEster,
    "synthetic_ester" => Fluid::SyntheticEster,
});

impl Fluid {
    /// These give off ethane when they are sound.
    pub fn is_natural_ester(self) -> bool {
        matches!(self, Self::NaturalEster | Self::SunflowerEster)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gas {
    H2,
    Ch4,
    C2h6,
    C2h4,
    C2h2,
    Co,
    Co2,
}

impl Gas {
    pub const ALL: [Self; 7] =
        [Self::H2, Self::Ch4, Self::C2h6, Self::C2h4, Self::C2h2, Self::Co, Self::Co2];

    pub fn formula(self) -> &'static str {
        ["H2", "CH4", "C2H6", "C2H4", "C2H2", "CO", "CO2"][self as usize]
    }

    /// The carbon oxides also come from paper and oil that age normally.
    pub fn is_fault_gas(self) -> bool {
        !matches!(self, Self::Co | Self::Co2)
    }
}

/// The five fault gases of one sample. None is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FaultGases {
    pub h2: Ppm,
    pub ch4: Ppm,
    pub c2h6: Ppm,
    pub c2h4: Ppm,
    pub c2h2: Ppm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Pd,
    D1,
    D2,
    /// The ratios' rows for D1 and D2 overlap.
    D1OrD2,
    Dt,
    T1,
    T2,
    T3,
    Stray,
    Overheating,
    Carbonisation,
    Undetermined,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    PartialDischarge,
    /// Sparking or arcing.
    Discharge,
    Thermal,
}

impl Fault {
    pub fn family(self) -> Option<Family> {
        match self {
            Self::Pd => Some(Family::PartialDischarge),
            Self::D1 | Self::D2 | Self::D1OrD2 | Self::Dt => Some(Family::Discharge),
            Self::T1 | Self::T2 | Self::T3 | Self::Overheating | Self::Carbonisation => {
                Some(Family::Thermal)
            }
            Self::Stray | Self::Undetermined => None,
        }
    }

    pub fn name(self) -> &'static str {
        self.words().0
    }

    pub fn meaning(self) -> &'static str {
        self.words().1
    }

    /// Whether two methods' answers can both be right.
    pub fn agrees_with(self, other: Self) -> bool {
        use Fault::{D1, D1OrD2, D2, Undetermined};
        let covers = |a, b| a == Undetermined || matches!((a, b), (D1OrD2, D1 | D2));
        self == other || covers(self, other) || covers(other, self)
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Pd => ("PD", "partial discharge"),
            Self::D1 => ("D1", "discharge of low energy"),
            Self::D2 => ("D2", "discharge of high energy"),
            Self::D1OrD2 => ("D1/D2", "discharge of low or high energy"),
            Self::Dt => ("DT", "discharge together with a thermal fault"),
            Self::T1 => ("T1", "thermal fault below 300 °C"),
            Self::T2 => ("T2", "thermal fault of 300 to 700 °C"),
            Self::T3 => ("T3", "thermal fault above 700 °C"),
            Self::Stray => ("S", "stray gassing of the oil"),
            Self::Overheating => ("O", "overheating that does not char the paper"),
            Self::Carbonisation => ("C", "possible charring of the paper"),
            Self::Undetermined => ("undetermined", "no zone of the method fits"),
        }
    }
}
