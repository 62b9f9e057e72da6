//! How a tap changer wears and what work on it costs, where the site file says nothing.

use engine::asset::event::EventKind::{MajorWork, MinorWork};
use engine::asset::life::{Defaults, FaultType};
use model::markov::faults::Level::{Emergency, Live, Trip};

pub static DEFAULTS: Defaults = Defaults {
    basis: Defaults::OUR_GUESS,
    cost: [300.0, 6000.0, 30_000.0, 150_000.0],
    duration_hours: [2, 24, 96, 336],
    repair_hours: 336,
    wear_out_years: 100.0,
    oldest_years: 50.0,
    calendar_share: 0.5,
    rate_keys: &["failure_rate_per_year"],
    stages: [
        "As new: clean contacts, clear oil, and switching times as at commissioning",
        "Worn: eroded or filmed contacts, dark oil, or play in the drive, all within the maker's limits",
        "Near failure: coked or burnt contacts, damaged resistors or springs, or times outside limits",
    ],
    replacement_lead_days: None,
    modes: &[
        ("drive_live", Live, 2.0, &["motor_time"]),
        ("contacts_emergency", Emergency, 0.3, &["c2h4", "temperature"]),
        ("other_trip", Trip, 0.1, &[]),
    ],
    faults: &[
        (FaultType::HotGassing, Some(MajorWork)),
        (FaultType::Arcing, Some(MajorWork)),
        (FaultType::Mechanism, Some(MinorWork)),
        (FaultType::Protection, None),
        (FaultType::OilLoss, Some(MinorWork)),
    ],
    contacts: &[
        ("surge", FaultType::Protection),
        ("buchholz", FaultType::Protection),
        ("pressure", FaultType::Protection),
        ("oil_level", FaultType::OilLoss),
    ],
};
