//! Finding the state on disk, whatever has happened to it.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use engine::{BadRecord, Engine, RepairedRecord};

use super::entries::JournalReplay;
use super::folder::Folder;
use super::image::{Image, NewerFormat};
use super::journal::Companion;
use super::records::Records;
use super::{contained, folder, journal, write_whole};

/// A record that could not be read whole is kept under this prefix.
const UNREADABLE: &str = "unreadable";
const NOTE: &str = "note.txt";
/// Of the sets of damaged files, the first two and the latest are kept.
const MOST_SET_ASIDE: u32 = 3;
const MOST_FINDINGS_SHOWN: usize = 5;

/// What was wrong and what was done about it.
#[derive(Default)]
pub struct Damage {
    findings: Vec<String>,
    files: Vec<PathBuf>,
}

impl Damage {
    pub fn note(&self) -> Option<String> {
        let shown = self.findings.iter().take(MOST_FINDINGS_SHOWN).cloned();
        let findings = shown.reduce(|all, finding| format!("{all}; {finding}"))?;
        Some(format!(
            "the store was damaged: {findings}. Check the disk, then remove the folder `{}` from \
             the store to clear this notice",
            folder::DAMAGED
        ))
    }

    /// The note of damage that was set aside earlier.
    pub fn recorded(folder: &Folder) -> Option<String> {
        fs::read_to_string(folder.file(folder::DAMAGED).join(NOTE)).ok()
    }

    pub fn set_aside(&mut self, folder: &Folder) -> io::Result<()> {
        let Some(note) = self.note() else { return Ok(()) };
        let place = |number: u32| folder.file(folder::DAMAGED).join(number.to_string());
        let free = (1..MOST_SET_ASIDE).find(|&number| !place(number).exists());
        let place = place(free.unwrap_or(MOST_SET_ASIDE));
        folder::remove(&place)?;
        fs::create_dir_all(&place)?;
        write_whole(&place.with_file_name(NOTE), |out| out.write_all(note.as_bytes()))?;
        for file in &self.files {
            let kept = place.join(file.file_name().unwrap_or_default());
            // A journal stays in place, since its good frames count until the next checkpoint.
            // What is missing or cannot be read cannot be kept either.
            let _ =
                if file.is_dir() { fs::rename(file, kept) } else { fs::copy(file, kept).map(drop) };
        }
        *self = Self::default();
        Ok(())
    }

    fn add(&mut self, finding: String, file: Option<PathBuf>) {
        self.findings.push(finding);
        self.files.extend(file);
    }
}

pub fn snapshot(folder: &Folder) -> anyhow::Result<Image> {
    let image = Image::read(&folder.file(folder::SNAPSHOT))?;
    image.verify()?;
    Ok(image)
}

/// The newest checkpoint that is whole, with sled if that can be used further.
pub fn checkpoint(
    folder: &Folder,
    damage: &mut Damage,
) -> anyhow::Result<(Image, Option<Records>)> {
    if folder.is_new() {
        return Ok((Image::default(), None));
    }
    // Opening sled writes, and on a full disk it ruins its own files.
    let tried = folder.trusts_records() && folder.has_room() && folder.distrust_records().is_ok();
    let records_error = match tried.then(|| open_records(folder)) {
        Some(Ok(opened)) => return Ok(opened),
        Some(Err(error)) => Some(unless_fatal(error, folder)?),
        None => None,
    };
    let records = folder.file(folder::RECORDS);
    let snapshot_error = match snapshot(folder) {
        Ok(image) => {
            if let Some(error) = records_error {
                let finding = format!(
                    "its records could not be read ({error:#}), so it was restored from the \
                     snapshot of {} and the journal since",
                    image.time
                );
                damage.add(finding, Some(records));
            }
            return Ok((image, None));
        }
        Err(error) => unless_fatal(error, folder)?,
    };
    let finding = format!("its snapshot could not be read ({snapshot_error:#})");
    damage.add(finding, Some(folder.file(folder::SNAPSHOT)));
    match records_error.map_or_else(|| open_records(folder), Err) {
        Ok(opened) => Ok(opened),
        Err(error) => {
            let finding = format!(
                "nor could its records ({error:#}), so THE STATE STARTS FROM ZERO with only the \
                 journal's last readings; restore a backup"
            );
            damage.add(finding, Some(records));
            Ok((Image::default(), None))
        }
    }
}

fn open_records(folder: &Folder) -> anyhow::Result<(Image, Option<Records>)> {
    let (image, records) = Records::open(&folder.file(folder::RECORDS))?;
    if journal::list(folder)?.iter().all(|(generation, _)| *generation != image.generation) {
        let is_behind = snapshot(folder).is_ok_and(|other| other.generation > image.generation);
        ensure!(!is_behind, "they have lost their last checkpoints");
    }
    // If this fails, so will the first checkpoint, which then builds them anew.
    Ok((image, folder.trust_records().is_ok().then_some(records)))
}

/// A store that we may not read, or that a newer release wrote, is not damaged.
fn unless_fatal(error: anyhow::Error, folder: &Folder) -> anyhow::Result<anyhow::Error> {
    let kind = error.downcast_ref::<io::Error>().map(io::Error::kind);
    if error.is::<NewerFormat>() || kind == Some(ErrorKind::PermissionDenied) {
        return Err(error.context(folder.advice("read")));
    }
    Ok(error)
}

/// Gives `engine` the checkpoint and all that followed. Returns the highest generation on disk.
pub fn catch_up(
    folder: &Folder,
    image: &mut Image,
    engine: &mut Engine,
    damage: &mut Damage,
) -> anyhow::Result<u64> {
    let moved = image.follow_renames(engine)?.moved;
    *engine = loop {
        match image.restore(engine) {
            Ok(restored) => break restored,
            Err(why) => {
                let bad = why.downcast_ref::<BadRecord>();
                if bad.and_then(|bad| image.move_under(UNREADABLE, &bad.key)).is_none() {
                    return Err(why);
                }
                damage.add(format!("{why}, so it STARTS FROM ZERO; restore a backup"), None);
            }
        }
    };
    for RepairedRecord { key, lost_fields } in engine.repaired() {
        image.copy_under(UNREADABLE, key);
        let fields = lost_fields[..lost_fields.len().min(MOST_FINDINGS_SHOWN)].join(", ");
        damage.add(format!("the record {key:?} was restored without its fields {fields}"), None);
    }
    if folder.is_new() {
        return Ok(0);
    }
    let mut files = journal::list_expected(folder).with_context(|| folder.advice("read"))?;
    files.retain(|(generation, _)| *generation >= image.generation);
    let highest = files.last().map_or(image.generation, |(generation, _)| *generation);
    if image.generation > 0 && (files.len() as u64) <= highest - image.generation {
        damage.add(
            format!("a journal is missing, with readings and events after {}", image.time),
            None,
        );
    }
    for (generation, file) in files {
        let mut replay = JournalReplay::new(engine, &moved, image.time);
        let companion = Companion::read(folder, generation);
        let bytes = match fs::read(&file) {
            Ok(bytes) => Some(bytes),
            Err(error) => unless_fatal(error.into(), folder).map(|_| None)?,
        };
        let is_whole =
            |bytes: &[u8]| replay_frames(&mut replay, bytes) && companion.agrees_with(bytes);
        if !bytes.as_deref().is_some_and(is_whole) {
            replay_frames(&mut replay, companion.changes());
            let what = if file.exists() { "has lost" } else { "is missing, with" };
            let mut finding = format!("a journal {what} readings or events after {}", image.time);
            if !companion.changes().is_empty() {
                finding += ", and the events were restored from their second copy";
            }
            damage.add(finding, Some(file));
        }
        image.time = replay.arrival.time;
        for change in replay.unplaced {
            let fate = if image.keep_unplaced(&change)? { "waits for that" } else { "is dropped" };
            tracing::warn!(
                "a confirmed change in the store of {:?} needs an asset that is not in this site \
                 file, and {fate}; two sites must not share a `store.path`",
                image.site
            );
        }
    }
    Ok(highest)
}

/// Whether all the frames were good and were understood.
fn replay_frames(replay: &mut JournalReplay, frames: &[u8]) -> bool {
    let mut understood = true;
    // An entry that once ended the daemon must not also end every start.
    let whole = journal::read(frames, |entries| {
        understood &= contained(|| replay.apply(entries)).is_ok();
    });
    let committed = contained(|| {
        replay.commit();
        Ok(())
    });
    whole && understood && committed.is_ok()
}
