//! How a cable wears and what work on it costs, where the site file says nothing.

use engine::asset::life::{Defaults, FaultType};
use model::markov::faults::Level::{Emergency, Periodic, Trip};

pub static DEFAULTS: Defaults = Defaults {
    basis: Defaults::OUR_GUESS,
    cost: [400.0, 3000.0, 30_000.0, 200_000.0],
    duration_hours: [4, 24, 120, 480],
    repair_hours: 200,
    wear_out_years: 80.0,
    oldest_years: 50.0,
    calendar_share: 0.0,
    rate_keys: &["failure_rate_per_year"],
    stages: [
        "As new: clean terminations, a sound sheath test, and no partial discharge",
        "Worn: weathered terminations, corroded bonding, or a falling sheath resistance or \
         a rising loss factor",
        "Near failure: tracking or leaks at a termination, a failed sheath test, or partial \
         discharge at service voltage",
    ],
    replacement_lead_days: None,
    modes: &[
        ("sheath_periodic", Periodic, 2.0, &[]),
        ("termination_emergency", Emergency, 1.0, &[]),
        ("overheating_trip", Trip, 0.5, &["surface"]),
        ("other_trip", Trip, 1.0, &[]),
    ],
    faults: &[(FaultType::ThermalRunaway, None)],
    contacts: &[],
};
