//! What every point has, whatever its protocol: a signal, and the way from a raw number to it.

use engine::asset::settings::{Table, choices};
use engine::asset::signal::Origin;
use engine::asset::unit::{Conversion, is_spelling};
use engine::{Engine, Signal, Timestamps, Value};
use model::time::Span;

use super::refuse_given;
use crate::decoded::{DecodedPoint, Raw, excerpt};

/// The signal that a point delivers, and how its raw numbers become readings of that signal.
#[derive(Clone, Debug)]
pub struct Target {
    pub signal: Signal,
    /// As in `T1.top_oil`, or `T1.top_oil#2` for a second sensor.
    pub name: String,
    pub origin: Origin,
    /// Its protocol sets this, where it knows more than "sometimes".
    pub timestamps: Timestamps,
    /// Whether the site file gives its unit or scale, which overrides what a device states.
    pub has_own_unit: bool,
    pub stale_after: Option<Span>,
    /// How long a reading holds: the point's `stale_after`, or else the signal's.
    pub valid_for: Span,
    /// The lowest and highest raw value of a sound sensor.
    valid: Option<[f64; 2]>,
    scaling: Scaling,
    is_scaled: bool,
    conversion: Conversion,
    pub(super) redundant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct OriginSetting(Origin);

choices!(OriginSetting {
    "monitor" => OriginSetting(Origin::Monitor), "laboratory" => OriginSetting(Origin::Laboratory),
});

#[derive(Clone, Copy, Debug)]
enum Scaling {
    Factor {
        scale: f64,
        offset: f64,
    },
    /// The straight line through two points, as from 4 and 20 mA to 0 and 150 °C.
    TwoPoints {
        raw: [f64; 2],
        scaled: [f64; 2],
    },
}

impl Scaling {
    fn read(table: &Table) -> Self {
        let scale = (table.get("scale", "Multiplies the raw value"))
            .check(|&scale| scale != 0.0, "give a factor other than 0")
            .optional();
        let offset = table.get("offset", "Added after scaling").optional();
        let two_values = |key, help| {
            let differ = |[one, other]: &[f64; 2]| one != other && (one - other).is_finite();
            table.get(key, help).check(differ, "give two different numbers").optional()
        };
        let raw = two_values("scale_from", "Two raw values, such as [4, 20], in place of `scale`");
        let scaled = two_values("scale_to", "What the values of `scale_from` stand for");
        if table.has("scale_from") != table.has("scale_to") {
            let remedy = "give both, as in `scale_from = [4, 20], scale_to = [0, 150]`";
            table.refuse("scale_from", "and `scale_to` go together", remedy);
        }
        let Some((raw, scaled)) = raw.zip(scaled) else {
            return Self::Factor { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) };
        };
        refuse_given(table, &["scale", "offset"], "beside `scale_from`");
        Self::TwoPoints { raw, scaled }
    }

    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Factor { scale, offset } => {
                // 0.1 has no exact binary form, so 647 × 0.1 is not 64.7. But 647 / 10 is.
                let divisor = scale.recip();
                offset + if divisor.fract() == 0.0 { value / divisor } else { value * scale }
            }
            Self::TwoPoints { raw, scaled } => {
                scaled[0] + (value - raw[0]) * (scaled[1] - scaled[0]) / (raw[1] - raw[0])
            }
        }
    }
}

impl Target {
    /// In a device profile, `signal` is a quantity of `asset`. The caller must
    /// [`claim`](super::SettingsReader::claim) the result.
    pub fn read(table: &Table, engine: &Engine, asset: Option<&str>) -> Option<Self> {
        let name: Option<String> =
            table.get("signal", "The signal that the point delivers, as ASSET.quantity").required();
        let scaling = Scaling::read(table);
        let unit: Option<String> =
            table.get("unit", "Unit of the scaled value, if not the signal's own").optional();
        let valid = (table.get("valid", "The lowest and highest raw value of a sound sensor"))
            .check(|[low, high]: &[f64; 2]| low <= high, "give the lower value first")
            .optional();
        let stale_after = (table.get("stale_after", "How long a reading of this point holds"))
            .within(Span(100), Span::days(36_500))
            .optional();
        let origin = (table.get("origin", "Who measures the value; an online monitor if left out"))
            .optional();
        let redundant =
            table.get("redundant", "Allows another point to deliver the same signal").optional();

        let name = asset.map_or(String::new(), |asset| format!("{asset}.")) + &name?;
        let signal = (engine.catalogue().resolve(&name))
            .map_err(|remedy| table.refuse("signal", format!("cannot be {name:?}"), remedy))
            .ok()?;
        let (signal, conversion) = match unit {
            Some(unit) => (engine.catalogue().in_unit(&signal, &unit))
                .map_err(|remedy| table.refuse("unit", "does not fit the signal", remedy))
                .ok()?,
            None => (signal, Conversion::NONE),
        };
        let quantity = signal.channel.quantity;
        let rules = engine.assets().get(signal.asset)?.sensors.rules(quantity);
        Some(Self {
            name: engine.catalogue().name(&signal),
            signal,
            origin: origin.map_or(Origin::Monitor, |OriginSetting(origin)| origin),
            timestamps: Timestamps::Sometimes,
            has_own_unit: ["unit", "scale", "scale_from"].iter().any(|key| table.has(key)),
            stale_after,
            valid_for: stale_after.unwrap_or(rules.stale_after),
            valid,
            scaling,
            is_scaled: ["scale", "offset", "scale_from"].iter().any(|key| table.has(key)),
            conversion,
            redundant: redundant.unwrap_or(false),
        })
    }

    /// The same point, for values in a `unit` that the device states. The error is a remedy.
    pub fn with_unit(&self, unit: &str) -> Result<Self, String> {
        let conversion = self.signal.channel.quantity.unit.conversion_from(unit)?;
        Ok(Self { conversion, ..self.clone() })
    }

    /// From a raw number to the signal's unit.
    pub fn convert(&self, raw: f64) -> f64 {
        self.conversion.apply(self.scaling.apply(raw))
    }

    /// Why a raw number is no reading, if it lies outside `valid`.
    pub fn range_problem(&self, number: f64) -> Option<String> {
        let [low, high] = self.valid.filter(|[low, high]| !(*low..=*high).contains(&number))?;
        Some(format!(
            "{number} is outside `valid`, {low} to {high}; check the sensor and its wiring"
        ))
    }

    /// Checks and converts the `number` that `raw` holds. `index` is the point's in its source.
    pub fn decode(&self, index: usize, raw: Raw, number: f64) -> DecodedPoint {
        match self.range_problem(number) {
            Some(why) => DecodedPoint::invalid(index, raw, why),
            None => DecodedPoint::of(index, raw, Value::Number(self.convert(number))),
        }
    }

    /// As [`decode`](Self::decode), for a number that comes with its `unit`. A scale in the site file
    /// says what the number means, whatever its unit. A `unit` there must not contradict this one.
    pub fn decode_in(&self, unit: &str, index: usize, raw: Raw, number: f64) -> DecodedPoint {
        let why = match self.signal.channel.quantity.unit.conversion_from(unit) {
            _ if self.is_scaled => return self.decode(index, raw, number),
            Ok(stated) if stated == self.conversion => return self.decode(index, raw, number),
            Ok(conversion) if !self.has_own_unit => {
                return Self { conversion, ..self.clone() }.decode(index, raw, number);
            }
            Err(_) if self.has_own_unit && !is_spelling(unit) => {
                return self.decode(index, raw, number);
            }
            _ if self.has_own_unit => "which is not the point's `unit`",
            _ => {
                "which is not this signal's unit; set the point's `unit`, or convert it with `scale`"
            }
        };
        DecodedPoint::invalid(
            index,
            raw,
            format!("it is in \"{}\", {why}", excerpt(unit.as_bytes())),
        )
    }

    /// Whether a value may be repeated while its device reports no change. A gas sample may not:
    /// a monitor that has stopped sampling must go stale.
    pub fn can_be_held(&self) -> bool {
        let channel = &self.signal.channel;
        !channel.quantity.sampled || channel.contact.is_some()
    }
}
