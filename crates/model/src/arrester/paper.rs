//! The three types of arrester in paper C's 110 kV station.

use super::reliability::{State, Stress};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Position {
    Line,
    Transformer,
    Neutral,
}

crate::choices!(Position {
    "line" => Position::Line,
    "transformer" => Position::Transformer,
    "neutral" => Position::Neutral,
});

impl Position {
    pub const ALL: [Self; 3] = [Self::Line, Self::Transformer, Self::Neutral];

    pub fn name(self) -> &'static str {
        ["line", "transformer", "neutral"][self as usize]
    }
}

/// The stress on one type of arrester in one position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stresses {
    pub normal: Stress,
    pub surge: Stress,
}

impl Stresses {
    pub fn of(self, state: State) -> Stress {
        match state {
            State::Normal => self.normal,
            State::Surge => self.surge,
        }
    }
}

const fn factors(voltage: [f64; 2], temperature: [f64; 2]) -> Stresses {
    Stresses {
        normal: Stress { voltage_factor: voltage[0], temperature_factor: temperature[0] },
        surge: Stress { voltage_factor: voltage[1], temperature_factor: temperature[1] },
    }
}

/// Each type by its rated voltage, with its stresses in the order of [`Position::ALL`].
pub const TYPES: [(&str, [Stresses; 3]); 3] = [
    (
        "84 kV",
        [
            factors([0.506, 1.214], [1.642, 4.438]),
            factors([0.5067, 0.649], [1.643, 4.216]),
            factors([0.035, 0.611], [1.4, 3.231]),
        ],
    ),
    (
        "77 kV",
        [
            factors([0.626, 1.404], [1.696, 4.66]),
            factors([0.626, 0.75], [1.696, 4.43]),
            factors([0.0434, 0.706], [1.446, 3.41]),
        ],
    ),
    (
        "70 kV",
        [
            factors([1.246, 1.642], [1.8, 5.03]),
            factors([1.246, 0.8783], [1.8, 4.788]),
            factors([0.0863, 0.826], [1.543, 3.698]),
        ],
    ),
];

/// The stresses of the type whose normal voltage factor is nearest to the one given.
pub fn nearest(position: Position, voltage_factor: Option<f64>) -> Stresses {
    let types = TYPES.map(|(_, stresses)| stresses[position as usize]);
    let wanted = voltage_factor.unwrap_or(types[1].normal.voltage_factor);
    let distance = |stresses: &Stresses| (stresses.normal.voltage_factor - wanted).abs();
    types.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(types[1])
}
