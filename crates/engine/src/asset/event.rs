//! Things that people do to an asset, or that happen to it.
//!
//! The log is the only record of them. Assets derive their effects from it, so an event can be
//! back-dated or withdrawn.

use std::sync::Arc;

use model::time::{Span, Timestamp, rfc3339};
use serde::{Deserialize, Serialize};

pub use super::amounts::Amounts;
use super::settings::choose;
use super::signal::{Channel, Phase, Quantity};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Inspection,
    MinorWork,
    MajorWork,
    Replacement,
    Fault,
    Washing,
    OilTreatment,
    OutOfService,
    InService,
    /// Its `mode` names the signal.
    SensorReplaced,
    /// This and the next two have [`Amounts`].
    GasTopUp,
    /// A breaker has opened under current.
    Interruption,
    /// A short circuit elsewhere has flowed through a transformer.
    ThroughFault,
}

impl EventKind {
    pub const NAMES: [(&'static str, Self); 13] = [
        ("inspection", Self::Inspection),
        ("minor_work", Self::MinorWork),
        ("major_work", Self::MajorWork),
        ("replacement", Self::Replacement),
        ("fault", Self::Fault),
        ("washing", Self::Washing),
        ("oil_treatment", Self::OilTreatment),
        ("out_of_service", Self::OutOfService),
        ("in_service", Self::InService),
        ("sensor_replaced", Self::SensorReplaced),
        ("gas_top_up", Self::GasTopUp),
        ("interruption", Self::Interruption),
        ("through_fault", Self::ThroughFault),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

impl std::str::FromStr for EventKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        choose(&text.trim().replace([' ', '-'], "_"), &Self::NAMES)
            .map_err(|complaint| format!("the kind of event {complaint}"))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// An event is applied once, however often its id is sent.
    pub id: String,
    pub asset: String,
    pub kind: EventKind,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    /// The wear stage that an inspection found, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stage: Option<u8>,
    /// The mode of a fault, whether a replaced unit failed, or the signal of a replaced sensor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub note: String,
    #[serde(default, skip_serializing_if = "Amounts::is_empty")]
    pub amounts: Amounts,
    /// Who recorded it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub by: String,
    /// It stays in the log, and has no effect.
    #[serde(default)]
    pub withdrawn: bool,
}

impl Event {
    /// With no id and no details.
    pub fn new(asset: &str, kind: EventKind, time: Timestamp) -> Self {
        Self {
            id: String::new(),
            asset: asset.to_owned(),
            kind,
            time,
            stage: None,
            mode: None,
            note: String::new(),
            by: String::new(),
            amounts: Amounts::default(),
            withdrawn: false,
        }
    }
}

/// The events of one asset, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct EventLog(Arc<Vec<Event>>);

impl EventLog {
    pub const MAX_EVENTS: usize = 2000;

    /// With those that were withdrawn.
    pub fn all(&self) -> &[Event] {
        &self.0
    }

    /// Those that have not been withdrawn.
    pub fn standing(&self) -> impl DoubleEndedIterator<Item = &Event> {
        self.0.iter().filter(|event| !event.withdrawn)
    }

    /// When the last event of any of these kinds happened.
    pub fn last(&self, kinds: &[EventKind]) -> Option<Timestamp> {
        self.standing().rfind(|event| kinds.contains(&event.kind)).map(|event| event.time)
    }

    /// When a sensor of any of these quantities was last replaced, in any phase.
    pub fn sensor_replaced(&self, quantities: &[&'static Quantity]) -> Option<Timestamp> {
        self.phase_sensor_replaced(quantities, None)
    }

    /// The same for one phase. An event that names no phase holds for all.
    pub fn phase_sensor_replaced(
        &self,
        quantities: &[&'static Quantity],
        phase: Option<Phase>,
    ) -> Option<Timestamp> {
        let is_meant = |signal: &str| {
            Channel::parse(signal, quantities.iter().copied()).is_some_and(|channel| {
                channel.contact.is_none() && channel.phase.zip(phase).is_none_or(|(a, b)| a == b)
            })
        };
        let mut replaced = self.standing().filter(|event| event.kind == EventKind::SensorReplaced);
        Some(replaced.rfind(|event| event.mode.as_deref().is_some_and(is_meant))?.time)
    }

    pub fn in_service(&self, time: Timestamp) -> bool {
        let switching = |event: &&Event| {
            event.time <= time
                && matches!(event.kind, EventKind::InService | EventKind::OutOfService)
        };
        self.standing().rfind(switching).is_none_or(|event| event.kind == EventKind::InService)
    }

    pub fn time_in_service(&self, start: Timestamp, end: Timestamp) -> Span {
        let mut total = Span::ZERO;
        let mut since = self.in_service(start).then_some(start);
        for event in self.standing().filter(|event| start < event.time && event.time <= end) {
            match (event.kind, since) {
                (EventKind::InService, None) => since = Some(event.time),
                (EventKind::OutOfService, Some(from)) => {
                    (total, since) = (total + (event.time - from), None)
                }
                _ => {}
            }
        }
        total + since.map_or(Span::ZERO, |from| (end - from).max(Span::ZERO))
    }

    /// Adds an event, or replaces the one with its id.
    pub(super) fn put(&mut self, event: Event) {
        let events = Arc::make_mut(&mut self.0);
        events.retain(|known| known.id != event.id);
        events.insert(events.partition_point(|known| known.time <= event.time), event);
    }
}
