//! What a kind of asset that wears must state, for where the site file says nothing.

use model::markov::faults::Level;

use super::FaultType;
use crate::asset::event::EventKind;
use crate::asset::settings::Basis;

/// A fault mode: its name, level, faults in 100 unit-years, and the signals that see it coming.
pub type ModeRow = (&'static str, Level, f64, &'static [&'static str]);

#[derive(Debug)]
pub struct Defaults {
    /// Where the costs, durations and fault modes come from.
    pub basis: (Basis, &'static str),
    /// Of inspection, minor work, major work and replacement.
    pub cost: [f64; 4],
    pub duration_hours: [i64; 4],
    pub repair_hours: i64,
    /// The mean time to wear out at the reference duty, with no maintenance.
    pub wear_out_years: f64,
    pub oldest_years: f64,
    /// The share of its wear that goes on at any stress.
    pub calendar_share: f64,
    /// The keys of `reliability` that state the failure rate of the user's fleet.
    pub rate_keys: &'static [&'static str],
    /// What an inspector sees in the first, a middle and the last wear stage.
    pub stages: [&'static str; 3],
    /// The days until a new one can be had, if it is kept in stock.
    pub replacement_lead_days: Option<i64>,
    pub modes: &'static [ModeRow],
    /// The active faults that it can have, each with the work that usually mends it.
    pub faults: &'static [(FaultType, Option<EventKind>)],
    /// An alarm contact whose name contains one of these words shows that fault.
    pub contacts: &'static [(&'static str, FaultType)],
}

impl Defaults {
    pub const OUR_GUESS: (Basis, &str) =
        (Basis::Assumption, "an order of magnitude; give your own");
}
