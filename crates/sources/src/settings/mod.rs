//! The tables of all sources, and the keys that protocols share.

pub mod address;
pub mod point;
#[cfg(test)]
pub(crate) mod tests;
pub mod tls;

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use engine::Engine;
use engine::asset::settings::Table;
use point::Target;

use crate::PROTOCOLS;
use crate::protocol::Protocol;
use crate::scada::point_list::{PointDescription, ServedPoint};

/// The most points that may deliver one signal.
const MAX_SENSORS: u8 = 8;

#[derive(Clone, Debug)]
pub struct Sources {
    pub(crate) protocols: Vec<Arc<dyn Protocol>>,
}

impl Sources {
    pub fn read(root: &Table, engine: &Engine, folder: &Path) -> Option<Self> {
        let mut reader = SettingsReader {
            engine,
            folder,
            served_points: None,
            names: HashSet::new(),
            claims: HashMap::new(),
        };
        let protocols = PROTOCOLS.iter().map(|protocol| (protocol.read)(root, &mut reader));
        Some(Self { protocols: protocols.collect() })
    }

    /// Every point that delivers readings.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.protocols.iter().flat_map(|protocol| protocol.targets())
    }

    /// Every point that the site's servers offer.
    pub fn served_points(&self) -> Vec<PointDescription> {
        self.protocols.iter().flat_map(|protocol| protocol.served_points()).collect()
    }

    /// Tells the engine which signals to expect, and which of them with timestamps.
    pub fn announce_to(&self, engine: &mut Engine) {
        for target in self.targets() {
            engine.expect(&target.signal, target.timestamps);
        }
    }

    /// The settings of one protocol.
    #[cfg(any(test, fuzzing))]
    #[allow(clippy::expect_used, reason = "only tests and the fuzzer call it")]
    pub fn get<P: Protocol>(&self) -> &P {
        let mut all = self.protocols.iter().map(|protocol| &**protocol as &dyn std::any::Any);
        all.find_map(|protocol| protocol.downcast_ref()).expect("it is in the list of protocols")
    }
}

/// What the tables of all sources are checked against.
pub struct SettingsReader<'a> {
    pub engine: &'a Engine,
    /// The site file's, to which paths are relative.
    pub folder: &'a Path,
    /// The points of a server that has been read, which a later server may offer too.
    pub(crate) served_points: Option<Arc<[ServedPoint]>>,
    names: HashSet<String>,
    /// By the signal's name without a sensor number.
    claims: HashMap<String, Claim>,
}

/// The points that one signal has so far.
#[derive(Default)]
struct Claim {
    sensors: Vec<u8>,
    allows_several: bool,
}

impl SettingsReader<'_> {
    /// Reads the key `name`, which no two sources may share.
    pub fn name(&mut self, table: &Table) -> Option<String> {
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

    /// Reads the keys that every point has, and claims its signal.
    pub fn target(&mut self, table: &Table) -> Option<Target> {
        let mut target = Target::read(table, self.engine, None)?;
        self.claim(&mut target, table, "signal");
        Some(target)
    }

    /// Gives a point its sensor number. A second point on a signal is most often a copied line, so
    /// it is refused at `key` unless one of them is marked `redundant`.
    pub fn claim(&mut self, target: &mut Target, table: &Table, key: &str) {
        let catalogue = self.engine.catalogue();
        // A number that the site file gives, as in `T1.top_oil#2`, is kept.
        let given = std::mem::take(&mut target.signal.channel.sensor);
        let claim = self.claims.entry(catalogue.name(&target.signal)).or_default();
        claim.allows_several |= target.redundant;
        let free = (given..MAX_SENSORS).find(|sensor| !claim.sensors.contains(sensor));
        let sensor = free.unwrap_or(given);
        if free.is_none() {
            let complaint = format!("gives {} more than {MAX_SENSORS} points", target.name);
            table.refuse(key, complaint, "remove some of them");
        } else if sensor != given && !claim.allows_several {
            let remedy = "correct the signal, or set `redundant = true` if both points measure it";
            table.refuse(key, format!("gives {} a second point", target.name), remedy);
        }
        claim.sensors.extend(free);
        target.signal.channel.sensor = sensor;
        target.name = catalogue.name(&target.signal);
    }
}

/// Every item, or `None` if one is missing. All are read, so that each notes its problems.
pub fn all<T>(items: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    let items: Vec<Option<T>> = items.collect();
    items.into_iter().collect()
}

/// Refuses each of the `keys` that is given: "has no effect `circumstance`".
pub fn refuse_given(table: &Table, keys: &[&str], circumstance: &str) {
    for key in keys.iter().filter(|key| table.has(key)) {
        let complaint = format!("has no effect {circumstance}");
        table.refuse(key, complaint, "remove it, or add what it needs");
    }
}
