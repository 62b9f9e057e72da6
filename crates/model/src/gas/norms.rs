//! Tables 1 to 4 of IEEE C57.104-2019, as public transcriptions give them, and figures for esters.

use super::{Fluid, Gas, PpmPerYear};
use crate::time::Span;
use crate::units::Ppm;

/// Sealed units hold little oxygen and keep more of their gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oxygen {
    Low,
    High,
}

crate::choices!(Oxygen { "low" => Oxygen::Low, "high" => Oxygen::High });

impl Oxygen {
    pub fn of(o2: Ppm, n2: Ppm) -> Self {
        if o2 / n2 <= 0.2 { Self::Low } else { Self::High }
    }
}

/// What is usual for one gas.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Norms {
    /// Table 1: nine units in ten have less.
    pub typical: Ppm,
    /// Table 2: nineteen in twenty have less.
    pub high: Ppm,
    /// Table 3: the rise from one sample to the next.
    pub rise: Ppm,
    /// Table 4: the rate over 4 to 9 months, and over 10 to 24.
    pub rates: [PpmPerYear; 2],
}

/// Tables 1 and 2 for an age that is unknown, under 10 years, up to 30 and over 30; then 3 and 4.
type Row = ([u16; 4], [u16; 4], u16, [u16; 2]);

const LOW_OXYGEN: [Row; 7] = [
    ([80, 75, 75, 100], [200; 4], 40, [50, 20]),
    ([90, 45, 90, 110], [150, 100, 150, 200], 30, [15, 10]),
    ([90, 30, 90, 150], [175, 70, 175, 250], 25, [15, 9]),
    ([50, 20, 50, 90], [100, 40, 95, 175], 20, [10, 7]),
    ([1; 4], [2, 2, 2, 4], 0, [0, 0]),
    ([900; 4], [1100; 4], 250, [200, 100]),
    ([9000, 5000, 10000, 10000], [12500, 7000, 14000, 14000], 2500, [1750, 1000]),
];

const HIGH_OXYGEN: [Row; 7] = [
    ([40; 4], [90; 4], 25, [25, 10]),
    ([20; 4], [50, 60, 60, 30], 10, [4, 3]),
    ([15; 4], [40, 30, 40, 40], 7, [3, 2]),
    ([50, 25, 60, 60], [100, 80, 125, 125], 20, [7, 5]),
    ([2; 4], [7; 4], 0, [0, 0]),
    ([500; 4], [600; 4], 175, [100, 80]),
    ([5000, 3500, 5500, 5500], [7000, 5000, 8000, 8000], 1750, [1000, 800]),
];

impl Norms {
    pub fn of(gas: Gas, fluid: Fluid, oxygen: Oxygen, age: Option<Span>) -> Self {
        // UNVERIFIED: the 90th percentiles of IEEE C57.155, recalled. It has none for CO2, so that
        // is mineral oil's, and its acetylene is taken to be at least 1 ppm.
        let typical = match fluid {
            Fluid::Mineral => return Self::of_mineral_oil(gas, oxygen, age),
            Fluid::NaturalEster => [112, 20, 232, 18, 1, 161, 9000],
            Fluid::SunflowerEster => [35, 25, 58, 16, 1, 497, 9000],
            Fluid::SyntheticEster => [64, 104, 124, 150, 13, 1344, 9000],
        };
        let typical = Ppm(typical[gas as usize].into());
        // The rest are assumptions: those of sealed mineral units, scaled up with the level.
        let mineral = Self::of_mineral_oil(gas, Oxygen::Low, None);
        let scale = (typical / mineral.typical).max(1.0);
        let rates = mineral.rates.map(|rate| rate * scale);
        Self { typical, high: typical * 2.0, rise: mineral.rise * scale, rates }
    }

    fn of_mineral_oil(gas: Gas, oxygen: Oxygen, age: Option<Span>) -> Self {
        let table = if oxygen == Oxygen::Low { &LOW_OXYGEN } else { &HIGH_OXYGEN };
        let (typical, high, rise, rates) = table[gas as usize];
        let column = match age.map(Span::as_years) {
            None => 0,
            Some(..10.0) => 1,
            Some(..=30.0) => 2,
            Some(_) => 3,
        };
        Self {
            typical: Ppm(typical[column].into()),
            high: Ppm(high[column].into()),
            rise: Ppm(rise.into()),
            rates: rates.map(|rate| PpmPerYear(rate.into())),
        }
    }

    /// The limit for a rate that was measured over `span`.
    pub fn rate_over(&self, span: Span) -> PpmPerYear {
        self.rates[usize::from(span >= Span::days(300))]
    }
}
