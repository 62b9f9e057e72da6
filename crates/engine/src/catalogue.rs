//! From a name such as `T1.top_oil` to the signal it means.

use std::collections::HashMap;
use std::sync::Arc;

use crate::asset::settings::suggestion;
use crate::asset::signal::{Channel, Quantity};
use crate::asset::unit::Conversion;
use crate::asset::{Kind, Tracked};

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// The asset's place in its site.
    pub asset: usize,
    pub channel: Channel,
}

#[derive(Debug)]
struct Listed {
    name: Arc<str>,
    kind: &'static Kind,
    /// Quantities that its settings do not let it use, with the remedy.
    unusable: Vec<(&'static Quantity, &'static str)>,
}

/// The assets of a site by name. Names match in any case.
#[derive(Debug, Default)]
pub struct Catalogue {
    assets: Vec<Listed>,
    by_name: HashMap<String, usize>,
    /// Assets whose tables have problems, and whose signals therefore cannot be checked.
    broken: Vec<String>,
}

impl Catalogue {
    pub(super) fn add(&mut self, asset: &Tracked) {
        let lacking = |quantity| Some((quantity, asset.model.lacks_for(quantity)?));
        let unusable = asset.kind.all_signals().filter_map(lacking).collect();
        self.by_name.insert(asset.name.to_lowercase(), self.assets.len());
        self.assets.push(Listed { name: asset.name.clone(), kind: asset.kind, unusable });
    }

    pub(super) fn add_broken(&mut self, name: &str) {
        self.broken.push(name.to_lowercase());
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(&name.to_lowercase())
    }

    /// The error says what to write instead.
    pub fn asset(&self, name: &str) -> Result<usize, String> {
        let key = name.trim().to_lowercase();
        self.by_name.get(&key).copied().ok_or_else(|| {
            if self.broken.contains(&key) {
                return format!("the table of {name:?} has a problem; mend that first");
            }
            let known = self.assets.iter().map(|asset| &*asset.name);
            format!("the site has no asset {name:?}; {}", suggestion(name, known))
        })
    }

    /// The error says what to write instead.
    pub fn resolve(&self, name: &str) -> Result<Signal, String> {
        let Some((asset_name, quantity)) = name.rsplit_once('.') else {
            return Err(format!(
                "{name:?} is not a signal; write ASSET.quantity, such as T1.top_oil"
            ));
        };
        let asset = self.asset(asset_name)?;
        let Listed { name: asset_name, kind, unusable } = &self.assets[asset];
        let channel = kind.channel(quantity).ok_or_else(|| {
            let known = kind.all_signals().map(|quantity| quantity.name).chain(["alarm_NAME"]);
            format!("{asset_name} has no signal {quantity:?}; {}", suggestion(quantity, known))
        })?;
        match unusable.iter().find(|(quantity, _)| *quantity == channel.quantity) {
            Some((_, remedy)) => Err(format!("{asset_name} cannot use {channel} yet; {remedy}")),
            None => Ok(Signal { asset, channel }),
        }
    }

    /// The signal that takes values in this `unit`, and the conversion to its own unit. It is
    /// another signal if only that fits, as `apparent_power` does for a load in MVA.
    pub fn in_unit(&self, signal: &Signal, unit: &str) -> Result<(Signal, Conversion), String> {
        let quantity = signal.channel.quantity;
        let refusal = match quantity.unit.conversion_from(unit) {
            Ok(conversion) => return Ok((signal.clone(), conversion)),
            Err(refusal) => refusal,
        };
        let kind = self.assets.get(signal.asset).ok_or_else(|| refusal.clone())?.kind;
        for other in kind.all_signals() {
            let Ok(conversion) = other.unit.conversion_from(unit) else { continue };
            if quantity.alternatives.contains(&other.name) {
                let channel = Channel { quantity: other, ..signal.channel.clone() };
                let name = self.name(&Signal { asset: signal.asset, channel });
                return Ok((self.resolve(&name)?, conversion));
            }
            if other.derived.iter().any(|derived| derived.quantity() == quantity) {
                return Err(format!(
                    "{refusal}; or use the signal `{}`: {}",
                    other.name, other.help
                ));
            }
        }
        Err(refusal)
    }

    /// Reads `T1.load=1.2` or `weather.ambient=86F` as a signal and a value in its own unit.
    pub fn assignment(&self, text: &str) -> Result<(Signal, f64), String> {
        let (name, value) =
            text.rsplit_once('=').ok_or("write SIGNAL=VALUE, such as T1.load=1.2")?;
        let signal = self.resolve(name)?;
        let value = value.trim();
        let number_and_unit =
            |end| Some((value.get(..end)?.trim().parse::<f64>().ok()?, &value[end..]));
        match (1..=value.len()).rev().find_map(number_and_unit) {
            Some((number, "")) if number.is_finite() => Ok((signal, number)),
            Some((number, unit)) if number.is_finite() && !unit.starts_with(',') => {
                let (signal, conversion) = self.in_unit(&signal, unit)?;
                Ok((signal, conversion.apply(number)))
            }
            _ => Err("the value must be a number, with a point for decimals".to_owned()),
        }
    }

    pub fn name(&self, signal: &Signal) -> String {
        let asset = self.assets.get(signal.asset).map_or("", |asset| &asset.name);
        format!("{asset}.{}", signal.channel)
    }
}
