//! Duval's triangle 2, for tap changers that switch in oil.
//!
//! The zones are those of ToniMellin/dga-diagtool. Their meanings are recalled, and UNVERIFIED.

use super::Shares;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TapChangerZone {
    N,
    D1,
    X1,
    X3,
    T2,
    T3,
}

crate::choices!(TapChangerZone {
    "D1" => TapChangerZone::D1,
    "X1" => TapChangerZone::X1,
    "X3" => TapChangerZone::X3,
    "T2" => TapChangerZone::T2,
    "T3" => TapChangerZone::T3,
    "N" => TapChangerZone::N,
});

/// From the shares of CH4, C2H4 and C2H2.
pub fn triangle2(Shares([ch4, c2h4, c2h2]): Shares) -> TapChangerZone {
    match c2h4 {
        ..=23.0 if ch4 > 19.0 => TapChangerZone::X1,
        6.0..=23.0 if ch4 >= 2.0 => TapChangerZone::N,
        ..=23.0 => TapChangerZone::D1,
        _ if c2h2 > 15.0 => TapChangerZone::X3,
        50.0.. => TapChangerZone::T3,
        _ => TapChangerZone::T2,
    }
}

impl TapChangerZone {
    pub fn name(self) -> &'static str {
        self.words().0
    }

    pub fn meaning(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::N => ("N", "normal switching"),
            Self::D1 => ("D1", "abnormal arcing"),
            Self::X1 => ("X1", "abnormal arcing or heating"),
            Self::X3 => ("X3", "coking in progress, or severe arcing"),
            Self::T2 => ("T2", "coked contacts"),
            Self::T3 => ("T3", "severely coked contacts"),
        }
    }
}
