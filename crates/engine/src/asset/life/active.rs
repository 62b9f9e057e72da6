//! Active faults: defects that are developing now, and that can fail an asset of any age.
//!
//! An active fault is a condition, at warning or urgent, that names a [`FaultType`]. It has no
//! state of its own, so it lasts exactly as long as its condition.

use std::collections::BTreeMap;

use model::time::{Timestamp, rfc3339};
use model::units::PerYear;
use serde::{Deserialize, Serialize};

use super::Defaults;
use crate::asset::Kind;
use crate::asset::condition::{Active, Conditions, Severity};
use crate::asset::event::EventKind;
use crate::asset::settings::{Table, choose};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultType {
    PartialDischarge,
    Arcing,
    HotGassing,
    /// A protective device has operated, such as a Buchholz relay.
    Protection,
    OilLoss,
    Bubbling,
    ThermalRunaway,
    /// Of a breaker's SF6.
    GasLoss,
    /// A breaker or a tap changer may fail to complete its travel.
    Mechanism,
    /// Of the layers of a bushing.
    Breakdown,
}

impl FaultType {
    /// The key in the site file, the title, and the assumed failures a year at warning and urgent.
    const fn row(self) -> (&'static str, &'static str, [f64; 2]) {
        match self {
            Self::PartialDischarge => ("partial_discharge", "partial discharge", [0.02, 0.1]),
            Self::Arcing => ("arcing", "arcing", [0.2, 1.0]),
            Self::HotGassing => ("hot_gassing", "hot gassing", [0.05, 0.3]),
            Self::Protection => ("protection", "a protective alarm", [0.1, 0.5]),
            Self::OilLoss => ("oil_loss", "oil loss", [0.05, 0.5]),
            Self::Bubbling => ("bubbling", "bubbling", [0.2, 2.0]),
            Self::ThermalRunaway => ("thermal_runaway", "thermal runaway", [0.5, 12.0]),
            Self::GasLoss => ("gas_loss", "loss of gas", [0.05, 0.5]),
            Self::Breakdown => ("breakdown", "breakdown in a bushing", [0.1, 2.0]),
            Self::Mechanism => ("mechanism", "a faulty mechanism", [0.05, 0.3]),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// As it stands within a sentence.
    pub fn title(self) -> &'static str {
        self.row().1
    }
}

/// The worst condition of one type of fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ActiveFault {
    #[serde(rename = "type")]
    pub fault: FaultType,
    pub condition: String,
    pub severity: Severity,
    #[serde(with = "rfc3339")]
    pub since: Timestamp,
    pub failures_per_year: PerYear,
    /// The work that usually mends it, where a test must not decide that first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repair: Option<EventKind>,
}

#[derive(Debug)]
pub struct FaultSettings {
    kind: &'static Kind,
    defaults: &'static Defaults,
    /// At warning and at urgent.
    hazards: Vec<(FaultType, [PerYear; 2])>,
    /// By the contact's name, without `alarm_`.
    contacts: BTreeMap<String, Option<FaultType>>,
}

impl FaultSettings {
    pub fn read(table: &Table, kind: &'static Kind, defaults: &'static Defaults) -> Self {
        let types = || defaults.faults.iter().map(|&(fault, _)| fault);
        let hazards = table.table("failures_per_year");
        let read_hazards = |fault: FaultType| {
            let help = "Failure rate that this fault adds, at warning and at urgent";
            let rates = (hazards.get::<[PerYear; 2]>(fault.name(), help))
                .within(0.0, 1000.0)
                .check(|[warning, urgent]| warning <= urgent, "give the lower rate first")
                .assumed(fault.row().2.map(PerYear), "no measured figures were found");
            (fault, rates)
        };
        let help = "The type of fault that each alarm contact shows, or \"none\", by its NAME";
        let stated: BTreeMap<String, String> =
            table.get("contacts", help).optional().unwrap_or_default();
        let choices: Vec<_> =
            types().map(|fault| (fault.name(), Some(fault))).chain([("none", None)]).collect();
        let mut contacts = BTreeMap::new();
        for (contact, fault) in stated {
            let name = contact.to_lowercase().trim_start_matches("alarm_").to_owned();
            match choose(&fault, &choices) {
                Ok(fault) => drop(contacts.insert(name, fault)),
                Err(complaint) => table.refuse("contacts", format!("at {contact}"), complaint),
            }
        }
        Self { kind, defaults, hazards: types().map(read_hazards).collect(), contacts }
    }

    /// One for each type, the most dangerous first. Several signs of one type are one fault.
    pub fn find(&self, conditions: &Conditions) -> Vec<ActiveFault> {
        let serious = conditions.active().filter(|(_, active)| active.severity > Severity::Notice);
        let mut faults: Vec<_> =
            serious.filter_map(|(name, active)| self.fault_of(name, active)).collect();
        faults.sort_by_key(|each| (each.fault, std::cmp::Reverse(each.severity), each.since));
        faults.dedup_by_key(|each| each.fault);
        faults.sort_by(|a, b| b.failures_per_year.0.total_cmp(&a.failures_per_year.0));
        faults
    }

    fn fault_of(&self, name: &str, active: &Active) -> Option<ActiveFault> {
        let fault = match name.strip_prefix("alarm_") {
            Some(contact) => self.contact_fault(contact)?,
            None => active.evidence.fault.or_else(|| self.kind.condition(name)?.fault)?,
        };
        let stated = self.hazards.iter().find(|(known, _)| *known == fault);
        let hazards = stated.map_or(fault.row().2.map(PerYear), |&(_, hazards)| hazards);
        let listed = self.defaults.faults.iter().find(|(known, _)| *known == fault);
        Some(ActiveFault {
            fault,
            condition: name.to_owned(),
            severity: active.severity,
            since: active.since,
            failures_per_year: hazards[usize::from(active.severity == Severity::Urgent)],
            repair: listed.and_then(|&(_, repair)| repair),
        })
    }

    fn contact_fault(&self, contact: &str) -> Option<FaultType> {
        let usual = || {
            let mut known = self.defaults.contacts.iter();
            known.find(|(words, _)| contact.contains(words)).map(|&(_, fault)| fault)
        };
        self.contacts.get(contact).copied().unwrap_or_else(usual)
    }
}
