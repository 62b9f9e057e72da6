//! How a set of bushings wears and what work on it costs, where the site file says nothing.

use engine::asset::life::{Defaults, FaultType};
use model::markov::faults::Level::{Emergency, Periodic, Trip};

pub static DEFAULTS: Defaults = Defaults {
    basis: Defaults::OUR_GUESS,
    cost: [400.0, 2000.0, 20_000.0, 90_000.0],
    duration_hours: [4, 8, 48, 72],
    repair_hours: 720,
    wear_out_years: 120.0,
    oldest_years: 50.0,
    calendar_share: 1.0,
    rate_keys: &["failure_rate_per_year"],
    stages: [
        "As new: clean and dry, with capacitance and tan delta as on the nameplate",
        "Worn: weeping gaskets, a corroded test tap, or a tan delta that has risen but is within limits",
        "Near failure: loss of oil, cracks, gas in its oil, or capacitance or tan delta outside limits",
    ],
    replacement_lead_days: None,
    modes: &[
        ("surface_periodic", Periodic, 1.0, &[]),
        ("insulation_emergency", Emergency, 0.2, &["capacitance", "tan_delta"]),
        ("oil_leak_emergency", Emergency, 0.2, &[]),
        ("other_trip", Trip, 0.05, &[]),
    ],
    faults: &[(FaultType::Breakdown, None), (FaultType::OilLoss, None)],
    contacts: &[("oil", FaultType::OilLoss)],
};
