//! How an arrester wears and what work on it costs, where the site file says nothing.

use engine::asset::event::EventKind::Replacement;
use engine::asset::life::{Defaults, FaultType};
use model::markov::faults::Level::{Live, Periodic, Trip};

pub static DEFAULTS: Defaults = Defaults {
    basis: Defaults::OUR_GUESS,
    // A sealed unit cannot be overhauled, so major work is as dear as a new one.
    cost: [100.0, 1000.0, 8000.0, 8000.0],
    duration_hours: [1, 4, 8, 8],
    repair_hours: 72,
    wear_out_years: 50.0,
    oldest_years: 30.0,
    calendar_share: 0.5,
    rate_keys: &[
        "base_rate_per_hour",
        "quality_factor",
        "ageing_rate_per_year",
        "ageing_growth_per_year",
    ],
    stages: [
        "As new: a clean and whole housing, tight seals, and leakage as at commissioning",
        "Worn: a chalked or chipped housing, rust at the flanges, or leakage up by as much as half",
        "Near failure: cracks, tracking, an open seal or vent, a warm spot, or doubled leakage",
    ],
    replacement_lead_days: Some(7),
    modes: &[
        ("counter_periodic", Periodic, 1.0, &[]),
        ("earth_lead_live", Live, 0.5, &[]),
        ("housing_flashover_trip", Trip, 0.1, &["leakage"]),
        ("other_trip", Trip, 0.1, &[]),
    ],
    faults: &[(FaultType::ThermalRunaway, Some(Replacement))],
    contacts: &[],
};
