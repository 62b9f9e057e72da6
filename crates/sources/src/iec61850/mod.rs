//! IEC 61850 over MMS: `[[iec61850]]` polls an IED, and can take buffered reports from it.

mod browse;
mod client;
mod device;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod inventory;
mod object;
mod points;
mod poller;
mod report;
mod scl;
mod settings;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use engine::asset::Kind;
use engine::asset::settings::Table;
pub use inventory::Suggestion;
use settings::IedSettings;

use crate::protocol::{Link, Protocol, StartContext};
use crate::settings::SettingsReader;
use crate::settings::point::Target;

#[derive(Debug)]
pub(crate) struct Iec61850 {
    ieds: Vec<Arc<IedSettings>>,
}

impl Protocol for Iec61850 {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        let tables = root.list("iec61850");
        let ieds = tables.iter().filter_map(|table| IedSettings::read(table, reader).map(Arc::new));
        Self { ieds: ieds.collect() }
    }

    fn targets(&self) -> Vec<&Target> {
        self.ieds.iter().flat_map(|ied| &ied.points).map(|point| &point.target).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        self.ieds.iter().map(|ied| client::start(ied, context)).collect()
    }

    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [crate::protocol::FuzzTarget] {
        &[("iec61850-object", fuzz::object), ("iec61850-report", fuzz::report), ("scl", fuzz::scl)]
    }
}

/// Points for each device of an SCL file. They are for the asset that `asset_of` names for a kind.
pub fn suggest_from_scl(
    text: &str,
    kinds: &[&Kind],
    asset_of: impl Fn(&Kind) -> String,
) -> Result<Vec<Suggestion>, String> {
    let signal_for = |kind: &str, quantity: &str| {
        let kind = kinds.iter().find(|known| known.name == kind)?;
        kind.channel(quantity).map(|_| format!("{}.{quantity}", asset_of(kind)))
    };
    Ok(scl::read(text)?.into_iter().map(|device| device.suggest(signal_for)).collect())
}
