//! Watching a folder for COMTRADE records. An event's id follows from its content, so a record
//! that is read again, as after a restart, changes nothing.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use engine::Recorded;
use engine::plan::complete_event;
use import::comtrade::{data_file, has_ending};

use super::shared::Shared;
use crate::config::fault_records::FaultRecordSettings;
use crate::serve::Backend;
use crate::store::Change;

const LOOK_EVERY: Duration = Duration::from_secs(5);
const MAX_RECORDS: usize = 10_000;
/// So that a full folder does not hold up the studies and the plan.
const READ_AT_ONCE: usize = 20;

/// The length and the time of the file that holds a record's data.
type Version = Option<(u64, SystemTime)>;

#[derive(Default)]
pub struct FolderWatch {
    settings: Option<Arc<FaultRecordSettings>>,
    last_look: Option<Instant>,
    /// Each record as it was last seen, and whether it has been read like that.
    seen: BTreeMap<PathBuf, (Version, bool)>,
    has_warned: bool,
}

impl FolderWatch {
    pub fn look(&mut self, shared: &Shared) {
        let settings = shared.status().fault_records.clone();
        if !self.settings.as_ref().is_some_and(|known| Arc::ptr_eq(known, &settings)) {
            *self = Self { settings: Some(settings.clone()), ..Self::default() };
        }
        let Some(folder) = &settings.folder else { return };
        if self.last_look.is_some_and(|last| last.elapsed() < LOOK_EVERY) {
            return;
        }
        self.last_look = Some(Instant::now());
        let files = match records_in(folder) {
            Ok(files) => files,
            Err(error) if !std::mem::replace(&mut self.has_warned, true) => {
                return tracing::warn!(
                    "no fault records are read from {}: {error:#}",
                    folder.display()
                );
            }
            Err(_) => return,
        };
        self.has_warned = false;
        let mut allowance = READ_AT_ONCE;
        let before = std::mem::take(&mut self.seen);
        for file in files {
            let version = version(&file);
            let is_read = match before.get(&file) {
                // It has stood still since the last look, so it is no longer being copied.
                Some(&(last, false)) if last == version && version.is_some() && allowance > 0 => {
                    allowance -= 1;
                    import(&file, &settings, shared)
                }
                Some(&(last, is_read)) => is_read && last == version,
                None => false,
            };
            self.seen.insert(file, (version, is_read));
        }
    }
}

fn records_in(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let files = std::fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let records =
        files.filter(|file| (has_ending(file, "cfg") || has_ending(file, "cff")) && file.is_file());
    let records: Vec<_> = records.take(MAX_RECORDS + 1).collect();
    anyhow::ensure!(
        records.len() <= MAX_RECORDS,
        "it has over {MAX_RECORDS}; move the old ones away"
    );
    Ok(records)
}

fn version(file: &Path) -> Version {
    let data = if has_ending(file, "cff") { file.to_owned() } else { data_file(file)? };
    let metadata = data.metadata().ok().filter(std::fs::Metadata::is_file)?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// False if it should be tried again, because the store could not take it.
fn import(file: &Path, settings: &FaultRecordSettings, shared: &Shared) -> bool {
    let record = || {
        for event in settings.events_in(file)? {
            let event =
                complete_event(event, Some(super::wall_clock())).map_err(anyhow::Error::msg)?;
            let summary = format!("{} {}: {}", event.asset, event.kind.name(), event.amounts);
            if shared.change(Change::Record(event))? == Recorded::New {
                tracing::info!(file = ?file, "{summary}");
            }
        }
        anyhow::Ok(())
    };
    let Err(error) = record() else { return true };
    let is_for_now = shared.writer.health().problem.is_some();
    if !is_for_now {
        tracing::warn!(file = ?file, reason = ?format!("{error:#}"), "a fault record was not used");
    }
    !is_for_now
}
