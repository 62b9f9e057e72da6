//! The whole state at one moment, as JSON records. A snapshot, a backup and an export are each one
//! image in a file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use engine::Engine;
use engine::plan::Plan;
use model::time::{Timestamp, rfc3339};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::{Change, FORMAT, write_whole};

const PLAN: &str = "plan";
/// Confirmed changes that wait for their asset to be in the site file.
const UNPLACED: &str = "unplaced/";

pub type Texts = BTreeMap<String, Arc<RawValue>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Image {
    format: u32,
    pub site: String,
    /// The gateway's time when it was taken.
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    /// The first journal that it does not include.
    #[serde(default)]
    pub(super) generation: u64,
    /// An export has none, so that it can be reformatted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    checksum: Option<u32>,
    /// Those of an asset that has left the site file stay.
    pub(super) records: Texts,
}

#[derive(Debug, thiserror::Error)]
#[error("it has format {0}, and this release reads up to format {FORMAT}; use a newer substationd")]
pub struct NewerFormat(u32);

pub fn check_format(format: u32) -> anyhow::Result<()> {
    ensure!(format <= FORMAT, NewerFormat(format));
    Ok(())
}

impl Image {
    pub const MAX_BYTES: u64 = 256 << 20;

    pub fn read(file: &Path) -> anyhow::Result<Self> {
        Self::read_from(File::open(file)?)
    }

    pub fn read_from(source: impl Read) -> anyhow::Result<Self> {
        let mut text = Vec::new();
        source.take(Self::MAX_BYTES + 1).read_to_end(&mut text)?;
        ensure!(text.len() as u64 <= Self::MAX_BYTES, "it is over {} MiB", Self::MAX_BYTES >> 20);
        // PowerShell saves what it redirects as UTF-16, which a byte-order mark gives away.
        let image = Self::parse(encoding_rs::UTF_8.decode(&text).0.as_bytes())?;
        if image.checksum.is_some() {
            image.verify()?;
        }
        Ok(image)
    }

    /// The version is read first, because nothing else is known of a newer one.
    pub(super) fn parse(text: &[u8]) -> anyhow::Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let unreadable = "it is cut short, or is not a stored state";
        check_format(serde_json::from_slice::<Versioned>(text).context(unreadable)?.format)?;
        serde_json::from_slice(text).context(unreadable)
    }

    pub fn write(&self, file: &Path) -> io::Result<()> {
        write_whole(file, |out| Ok(serde_json::to_writer(out, self)?))
    }

    /// Fixes the version and the checksum. A backup's generation is 0.
    pub fn seal(&mut self, generation: u64) {
        self.format = FORMAT;
        self.generation = generation;
        self.checksum = Some(self.sum());
    }

    pub(super) fn verify(&self) -> anyhow::Result<()> {
        ensure!(self.checksum == Some(self.sum()), "its checksum is wrong");
        Ok(())
    }

    /// All but the records.
    pub(super) fn header(&self) -> Self {
        Self { site: self.site.clone(), records: Texts::new(), ..*self }
    }

    /// As a tree that prints well, and that `restore` also takes.
    pub fn to_readable(&self) -> serde_json::Result<serde_json::Value> {
        let image = Self { format: FORMAT, generation: 0, checksum: None, ..self.clone() };
        serde_json::to_value(image)
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.records.iter().map(|(key, text)| (key.len() + text.get().len()) as u64).sum()
    }

    /// Takes in the engine's state.
    pub fn absorb(&mut self, engine: &Engine) -> anyhow::Result<()> {
        self.site.clone_from(&engine.site().name);
        self.follow_renames(engine)?;
        self.records.retain(|key, text| {
            !unplaced(key, text).is_some_and(|change| change.has_been_made(engine))
        });
        for record in engine.save() {
            let (key, text) = record?;
            // An unchanged text stays shared with the copy that tells what sled holds.
            if self.records.get(&key).is_none_or(|known| known.get() != text.get()) {
                self.records.insert(key, text.into());
            }
        }
        Ok(())
    }

    pub(super) fn put(&mut self, key: String, value: &impl Serialize) -> anyhow::Result<()> {
        self.records.insert(key, to_raw_value(value)?.into());
        Ok(())
    }

    /// A plan that cannot be read is made anew.
    pub fn plan(&self) -> Option<Plan> {
        serde_json::from_str(self.records.get(PLAN)?.get()).ok()
    }

    pub fn set_plan(&mut self, plan: &Plan) -> anyhow::Result<()> {
        self.put(PLAN.to_owned(), plan)
    }

    /// A copy of `blank` with this state.
    pub fn restore(&self, blank: &Engine) -> anyhow::Result<Engine> {
        let mut image = self.clone();
        let mut engine = blank.clone();
        image.follow_renames(blank)?;
        engine.restore(|key| Some(image.records.get(key)?.get()), self.time)?;
        for change in image.unplaced() {
            // One that still has no place stays where it is.
            let _ = change.apply(&mut engine);
        }
        Ok(engine)
    }

    /// Keeps a change until its asset is in the site. Returns whether it is one that can wait.
    pub(super) fn keep_unplaced(&mut self, change: &Change) -> anyhow::Result<bool> {
        let Some(key) = change.waiting_key() else { return Ok(false) };
        self.put(format!("{UNPLACED}{key}"), change).map(|()| true)
    }

    pub(super) fn unplaced(&self) -> Vec<Change> {
        self.records.iter().filter_map(|(key, text)| unplaced(key, text)).collect()
    }

    /// Moves a record to a key that no asset asks for.
    pub(super) fn move_under(&mut self, prefix: &str, key: &str) -> Option<()> {
        self.copy_under(prefix, key);
        self.records.remove(key).map(drop)
    }

    pub(super) fn copy_under(&mut self, prefix: &str, key: &str) {
        let copy = self.records.get(key).map(|text| (format!("{prefix}/{key}"), text.clone()));
        self.records.extend(copy);
    }

    fn sum(&self) -> u32 {
        let mut sum = crc32fast::Hasher::new();
        sum.update(format!("{} {} {}", self.generation, self.time, self.site).as_bytes());
        for (key, text) in &self.records {
            sum.update(key.as_bytes());
            sum.update(text.get().as_bytes());
        }
        sum.finalize()
    }
}

fn unplaced(key: &str, text: &RawValue) -> Option<Change> {
    key.starts_with(UNPLACED).then(|| serde_json::from_str(text.get()).ok())?
}
