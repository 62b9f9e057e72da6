//! How a breaker wears and what work on it costs, where the site file says nothing.

use engine::asset::event::EventKind::MinorWork;
use engine::asset::life::{Defaults, FaultType};
use model::markov::faults::Level::{Emergency, Live, Trip};

pub static DEFAULTS: Defaults = Defaults {
    basis: Defaults::OUR_GUESS,
    cost: [300.0, 3000.0, 25_000.0, 90_000.0],
    duration_hours: [2, 8, 72, 120],
    repair_hours: 120,
    wear_out_years: 70.0,
    oldest_years: 50.0,
    calendar_share: 0.5,
    rate_keys: &["failure_rate_per_year"],
    stages: [
        "As new: no leak or rust, and times and contact resistance as at commissioning",
        "Worn: a slow gas leak, dry or rusty linkages, or times and resistance that are drifting \
         but within limits",
        "Near failure: frequent top-ups, burnt contacts, or times or resistance outside limits",
    ],
    replacement_lead_days: None,
    modes: &[
        ("heater_live", Live, 2.0, &[]),
        ("gas_leak_emergency", Emergency, 0.5, &["gas_pressure", "gas_pressure_at_20c"]),
        ("mechanism_trip", Trip, 0.2, &["opening_time"]),
        ("other_trip", Trip, 0.1, &[]),
    ],
    faults: &[(FaultType::GasLoss, Some(MinorWork)), (FaultType::Mechanism, Some(MinorWork))],
    contacts: &[
        ("sf6", FaultType::GasLoss),
        ("density", FaultType::GasLoss),
        ("lockout", FaultType::GasLoss),
    ],
};
