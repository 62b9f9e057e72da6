//! What the diagnostics see of a transformer at one moment.

use engine::asset::Context;
use engine::asset::event::EventKind;
use engine::asset::signal::Quantity;
use model::time::Timestamp;
use model::units::Celsius;

use super::heat::{Heat, Model, Temperatures};
use super::nameplate::Nameplate;
use super::readings::Readings;

pub struct DiagnosticInputs<'a> {
    pub context: Context<'a>,
    pub nameplate: &'a Nameplate,
    pub readings: Readings,
    pub model: Option<&'a Model>,
    pub temperatures: Option<Temperatures>,
}

impl<'a> DiagnosticInputs<'a> {
    #[inline(always)]
    pub fn new(
        context: Context<'a>,
        nameplate: &'a Nameplate,
        readings: Readings,
        heat: &'a Heat,
    ) -> Self {
        let model = heat.model(&readings);
        let temperatures = heat.temperatures(&readings, nameplate);
        Self { context, nameplate, readings, model, temperatures }
    }

    pub fn now(&self) -> Timestamp {
        self.context.now
    }

    pub fn top_oil(&self) -> Option<Celsius> {
        self.temperatures?.top_oil
    }

    pub fn hot_spot(&self) -> Option<Celsius> {
        Some(self.temperatures?.hot_spot)
    }

    /// The measured ambient, or else the assumed one.
    pub fn ambient(&self) -> Celsius {
        self.readings.ambient.unwrap_or(self.nameplate.assumed_ambient)
    }

    /// When work of any of these kinds was last done. Work that is still to come does not count.
    pub fn last_work(&self, kinds: &[EventKind]) -> Option<Timestamp> {
        let mut done = self.context.events.standing().filter(|event| event.time <= self.now());
        done.rfind(|event| kinds.contains(&event.kind)).map(|event| event.time)
    }

    /// When the sensor of any of these quantities was last replaced, up to this moment.
    pub fn sensor_replaced(&self, quantities: &[&'static Quantity]) -> Option<Timestamp> {
        self.context.events.sensor_replaced(quantities).filter(|&time| time <= self.now())
    }

    /// The start of the life that it is in at this moment.
    pub fn born(&self) -> Option<Timestamp> {
        let commissioned = self.nameplate.commissioned.filter(|&date| date <= self.now());
        self.last_work(&[EventKind::Replacement]).or(commissioned)
    }
}
