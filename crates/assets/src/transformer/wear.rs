//! How a transformer wears and what work on it costs, where the site file says nothing.

use engine::asset::event::EventKind::{MajorWork, MinorWork, OilTreatment};
use engine::asset::life::Defaults;
use engine::asset::life::FaultType::{
    Arcing, Bubbling, HotGassing, OilLoss, PartialDischarge, Protection,
};
use engine::asset::settings::Basis;
use model::markov::faults::Level::{Emergency, Live, Periodic, Trip};

/// Paper E has an acoustic sensor for leaks and a pressure sensor for the level. That a level
/// gauge sees both is our assumption.
const LEAK: &[&str] = &["alarm_acoustic", "oil_level"];
const LEVEL: &[&str] = &["pressure", "oil_level"];

pub static DEFAULTS: Defaults = Defaults {
    basis: (Basis::Source, "paper E, 400 kV transformers"),
    cost: [400.0, 1000.0, 200_000.0, 1_600_000.0],
    duration_hours: [5, 72, 360, 1953],
    repair_hours: 1953,
    wear_out_years: 80.0,
    oldest_years: 50.0,
    calendar_share: 0.7,
    rate_keys: &["failure_rate_per_year"],
    stages: [
        "As new: no leak or rust, clean bushings, and oil tests as at commissioning",
        "Worn: weeping gaskets, surface rust, spent silica gel, or oil tests that are \
         drifting but within limits",
        "Near failure: running leaks, deep rust, damaged bushings, or oil or electrical \
         tests outside limits",
    ],
    replacement_lead_days: None,
    modes: &[
        ("oil_leak_live", Live, 3.0, LEAK),
        ("oil_leak_emergency", Emergency, 14.0, LEAK),
        ("oil_leak_trip", Trip, 22.0, LEAK),
        ("low_oil_emergency", Emergency, 1.0, LEVEL),
        ("low_oil_trip", Trip, 1.0, LEVEL),
        ("bushing_emergency", Emergency, 1.0, &[]),
        ("bushing_trip", Trip, 1.0, &[]),
        ("thermometer_trip", Trip, 2.0, &[]),
        ("cabinet_door_periodic", Periodic, 1.0, &[]),
        ("buchholz_trip", Trip, 1.0, &[]),
        ("silica_gel_periodic", Periodic, 2.0, &[]),
        ("silica_gel_emergency", Emergency, 1.0, &[]),
        ("fan_periodic", Periodic, 2.0, &[]),
        ("fan_emergency", Emergency, 3.0, &[]),
        ("fan_trip", Trip, 3.0, &[]),
        ("other_emergency", Emergency, 2.0, &[]),
        ("other_trip", Trip, 1.0, &[]),
    ],
    faults: &[
        (PartialDischarge, None),
        (Arcing, Some(MajorWork)),
        (HotGassing, Some(MajorWork)),
        (Protection, None),
        (OilLoss, Some(MinorWork)),
        (Bubbling, Some(OilTreatment)),
    ],
    contacts: &[
        ("buchholz", Protection),
        ("gas_relay", Protection),
        ("pressure", Protection),
        ("relief", Protection),
        ("prd", Protection),
        ("prv", Protection),
        ("differential", Protection),
        ("oil_level", OilLoss),
        ("low_oil", OilLoss),
        ("oil_low", OilLoss),
    ],
};
