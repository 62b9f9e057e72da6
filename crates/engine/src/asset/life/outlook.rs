//! What a kind states of its insulation, and what its life tells it in return.

use model::time::Span;
use model::units::{Ratio, Years};

use super::FaultType;

/// How far the insulation has aged. Only a replacement undoes that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Insulation {
    /// It is 1 at the end of the normal life, and includes the years before monitoring began.
    pub used: Ratio,
    /// The time from new to the end of the normal life, at the typical duty.
    pub typical_life: Years,
}

/// What every figure about an asset's future must agree on, as of its last step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outlook {
    /// The most dangerous active fault. While there is one, no rating may allow an overload.
    pub fault: Option<FaultType>,
    /// How fast the insulation ages at the expected duty; 1 is the typical duty.
    pub insulation_pace: Ratio,
}

impl Default for Outlook {
    fn default() -> Self {
        Self { fault: None, insulation_pace: Ratio(1.0) }
    }
}

impl Outlook {
    /// Something else ends an asset's life before this.
    pub const LONGEST: Years = Years(100.0);

    /// The time until the insulation's normal life is used up, at the expected duty.
    pub fn insulation_left(&self, insulation: Insulation) -> Span {
        let typical = insulation.typical_life * (1.0 - insulation.used.0).max(0.0);
        Years((typical.0 / self.insulation_pace.0.max(1e-9)).min(Self::LONGEST.0)).into()
    }
}
