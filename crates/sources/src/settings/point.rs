//! What every point has, whatever its protocol: a signal, and the way from a raw number to it.

use std::collections::HashMap;

use engine::asset::settings::Table;
use engine::asset::unit::Conversion;
use engine::{Engine, Signal};
use model::time::Span;

#[derive(Clone, Debug)]
pub struct Target {
    pub signal: Signal,
    /// As in `T1.top_oil`.
    pub name: String,
    pub stale_after: Option<Span>,
    /// How long a reading holds: the point's `stale_after`, or else the signal's.
    pub life: Span,
    scale: f64,
    offset: f64,
    conversion: Conversion,
    redundant: bool,
}

impl Target {
    /// In a device profile, `signal` is a quantity of `asset`.
    pub(super) fn read(table: &Table, engine: &Engine, asset: Option<&str>) -> Option<Self> {
        let name: Option<String> =
            table.get("signal", "The signal that the point delivers, as ASSET.quantity").required();
        let scale = (table.get("scale", "Multiplies the raw value"))
            .check(|&scale| scale != 0.0, "give a factor other than 0")
            .optional();
        let offset = table.get("offset", "Added after scaling").optional();
        let unit: Option<String> =
            table.get("unit", "Unit of the scaled value, if not the signal's own").optional();
        let stale_after = (table.get("stale_after", "How long a reading of this point holds"))
            .within(Span(100), Span::days(36_500))
            .optional();
        let redundant =
            table.get("redundant", "Allows another point to deliver the same signal").optional();

        let name = asset.map_or(String::new(), |asset| format!("{asset}.")) + &name?;
        let signal = (engine.catalogue().resolve(&name))
            .map_err(|remedy| table.refuse("signal", format!("cannot be {name:?}"), remedy))
            .ok()?;
        let quantity = signal.channel.quantity;
        let conversion = (unit
            .map_or(Ok(Conversion::NONE), |unit| quantity.unit.conversion_from(&unit)))
        .map_err(|remedy| table.refuse("unit", "does not fit the signal", remedy))
        .ok()?;
        let rules = engine.assets().0.get(signal.asset)?.sensors.rules(quantity);
        Some(Self {
            name: engine.catalogue().name(&signal),
            signal,
            stale_after,
            life: stale_after.unwrap_or(rules.stale_after),
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            conversion,
            redundant: redundant.unwrap_or(false),
        })
    }

    /// From a raw number to the signal's unit.
    pub fn convert(&self, raw: f64) -> f64 {
        // 0.1 has no exact binary form and 10 has, so dividing makes 647 exactly the nearest to 64.7.
        let divisor = self.scale.recip();
        let scaled = if divisor.fract() == 0.0 { raw / divisor } else { raw * self.scale };
        self.conversion.apply(scaled + self.offset)
    }
}

/// The signals that have a point, and whether that point allows another.
#[derive(Default)]
pub(super) struct Claims(HashMap<String, bool>);

impl Claims {
    /// Two points on one signal are most often a copied line, and would mix two sensors.
    pub fn claim(&mut self, target: &Target, table: &Table, key: &str) {
        let shared = *self.0.get(&target.name).unwrap_or(&true) || target.redundant;
        *self.0.entry(target.name.clone()).or_default() |= target.redundant;
        if !shared {
            let remedy = "correct the signal, or set `redundant = true` if both points measure it";
            table.refuse(key, format!("gives {} a second point", target.name), remedy);
        }
    }
}
