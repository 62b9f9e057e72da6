//! The tables `[[mqtt]]` and `[[modbus]]`.

pub mod address;
pub mod field;
pub mod modbus;
pub mod mqtt;
pub mod mqtt_point;
pub mod point;
mod profile;
pub mod register;
#[cfg(test)]
mod tests;
mod tls;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use engine::asset::settings::Table;
use engine::{Engine, Signal};
use modbus::Device;
use mqtt::Broker;
use point::Claims;

#[derive(Clone, Debug)]
pub struct Sources {
    pub brokers: Vec<Arc<Broker>>,
    pub devices: Vec<Arc<Device>>,
}

/// What the tables of all sources are read against.
struct Reader<'a> {
    engine: &'a Engine,
    /// The site file's, to which paths are relative.
    folder: &'a Path,
    names: HashSet<String>,
    claims: Claims,
}

impl Reader<'_> {
    fn name(&mut self, table: &Table) -> Option<String> {
        const MAX_CHARS: usize = 64;
        let legal = |name: &String| {
            (1..=MAX_CHARS).contains(&name.trim().chars().count())
                && !name.contains(char::is_control)
        };
        let name = (table.get("name", "What logs, metrics and pages call this source"))
            .check(legal, "give 1 to 64 printable characters")
            .required()?;
        if !self.names.insert(name.to_lowercase()) {
            table.refuse("name", "is that of another source", "give each source its own name");
        }
        Some(name)
    }
}

impl Sources {
    pub fn read(root: &Table, engine: &Engine, folder: &Path) -> Option<Self> {
        let mut reader =
            Reader { engine, folder, names: HashSet::new(), claims: Claims::default() };
        let mut sources = Self { brokers: Vec::new(), devices: Vec::new() };
        for table in root.list("mqtt") {
            let broker = Broker::read(&table, &mut reader, &sources.brokers);
            sources.brokers.extend(broker.map(Arc::new));
        }
        for table in root.list("modbus") {
            let device = Device::read(&table, &mut reader, &sources.devices);
            sources.devices.extend(device.map(Arc::new));
        }
        Some(sources)
    }

    /// Every signal that a point delivers.
    pub fn signals(&self) -> impl Iterator<Item = &Signal> {
        let heard = self.brokers.iter().flat_map(|broker| &broker.points);
        let polled = self.devices.iter().flat_map(|device| &device.points);
        (heard.map(|point| &point.target.signal)).chain(polled.map(|point| &point.target.signal))
    }
}

/// Every item, or `None` if one is missing. All are read, so that each notes its problems.
fn all<T>(items: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    let items: Vec<Option<T>> = items.collect();
    items.into_iter().collect()
}
