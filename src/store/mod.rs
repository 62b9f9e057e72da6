//! What is kept on disk.
//!
//! The state is a checkpoint plus the [`journal`] of all that the engine was given since. Each
//! checkpoint starts a new generation of the journal. Checkpoints go to the [`records`], and now
//! and then also to a snapshot in plain JSON. Journals are kept back to the snapshot, so either
//! copy gives the whole state, and the snapshot can be read from a disk that cannot be written.

mod change;
mod entries;
mod folder;
mod image;
mod journal;
mod records;
mod recovery;
mod renames;
mod seeding;
mod sled_checkpoint;
#[cfg(test)]
mod tests;
mod trends;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Context, anyhow};
pub use change::Change;
use engine::Engine;
pub use entries::{Batch, Entries};
pub use folder::Busy;
use folder::{Folder, write_whole};
pub use image::Image;
use journal::Journal;
use records::Records;
use recovery::Damage;
pub use seeding::Seeding;
pub use trends::TrendStore;

use crate::config::store::StoreSettings;

/// The version of everything in a store and in a backup. A release that writes what an earlier
/// one cannot read raises it, and still reads every earlier version.
const FORMAT: u32 = 1;
/// A checkpoint is due at this much journal, which bounds the time that a start takes.
pub const JOURNAL_LIMIT_BYTES: u64 = 16 << 20;
const GENERATIONS_PER_SNAPSHOT: usize = 12;

/// A store that is locked for writing.
pub struct Store {
    /// The last checkpoint, also if it could not be written.
    image: Image,
    /// The highest generation that is in use on disk.
    generation: u64,
    /// Absent after a failure, until a checkpoint has built it anew.
    records: Option<Records>,
    /// Absent until the first checkpoint, and from a failure until the next.
    journal: Option<Journal>,
    /// What looked like a mistake in how the site file claimed the records.
    pub record_notice: Option<String>,
    /// Found, and not yet set aside.
    damage: Damage,
    /// Last, so that the lock outlives the files.
    folder: Folder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Snapshot {
    WhenDue,
    Now,
}

impl Store {
    /// Locks the store and restores its state into `engine`. A full or read-only disk is no error
    /// here. Nothing can be appended before the first checkpoint.
    pub fn open(settings: &StoreSettings, engine: &mut Engine) -> anyhow::Result<Self> {
        let folder = Folder::lock(&settings.path)?;
        let mut damage = Damage::default();
        let (mut image, records) = recovery::checkpoint(&folder, &mut damage)?;
        let record_notice = image.review(engine);
        let generation = recovery::catch_up(&folder, &mut image, engine, &mut damage)?;
        let mut store =
            Self { image, generation, records, journal: None, record_notice, damage, folder };
        if let Some(note) = store.damage.note() {
            tracing::error!("{note}");
            // The next checkpoint tries again, and reports a failure.
            let _ = store.damage.set_aside(&store.folder);
        }
        Ok(store)
    }

    /// Restores the state into `engine` and leaves the store as it is, unless it needs repair.
    /// The image's own records are those of the last snapshot.
    pub fn peek(settings: &StoreSettings, engine: &mut Engine) -> anyhow::Result<Image> {
        let Some(folder) = Folder::lock_to_read(&settings.path)? else {
            return Ok(Image::default());
        };
        let Ok(mut image) = recovery::snapshot(&folder) else {
            drop(folder);
            return Ok(Self::open(settings, engine)?.image);
        };
        let mut damage = Damage::default();
        recovery::catch_up(&folder, &mut image, engine, &mut damage)?;
        if let Some(note) = damage.note().or_else(|| Damage::recorded(&folder)) {
            tracing::error!("{note}");
        }
        Ok(image)
    }

    pub fn image(&self) -> &Image {
        &self.image
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn bytes(&self) -> u64 {
        folder::size(self.folder.path())
    }

    /// What was done about damage, for as long as the damaged files are kept.
    pub fn recovery_note(&self) -> Option<String> {
        self.damage.note().or_else(|| Damage::recorded(&self.folder))
    }

    /// Returns once the batch is on disk.
    pub fn append(&mut self, batch: &Batch) -> anyhow::Result<()> {
        let mut journal = self.journal.take().context("the journal awaits a checkpoint")?;
        journal.append(batch)?;
        self.journal = Some(journal);
        Ok(())
    }

    /// Changes the image and puts it on disk. Entries that follow must be from a new [`Entries`].
    pub fn checkpoint(
        &mut self,
        snapshot: Snapshot,
        change: impl FnOnce(&mut Image) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        if let Some(journal) = self.journal.take() {
            journal.finish();
        }
        change(&mut self.image)?;
        let records = self.records.take();
        self.folder.prepare(self.image.bytes())?;
        self.damage.set_aside(&self.folder)?;
        self.image.seal(self.generation + 1);
        match records.filter(|records| records.suit(&self.image)) {
            Some(records) => self.update(records, snapshot).or_else(|error| {
                tracing::warn!("the store's records are built anew, after: {error:#}");
                self.rebuild()
            })?,
            None => self.rebuild()?,
        }
        self.generation += 1;
        Ok(())
    }

    /// Makes `image` the state. The `present` one is left in a file, as a backup.
    pub fn replace(&mut self, mut present: Image, image: Image) -> anyhow::Result<()> {
        self.folder.prepare(present.bytes() + image.bytes())?;
        present.seal(0);
        present.write(&self.folder.file(folder::BEFORE_RESTORE))?;
        self.records = None;
        let written = self.checkpoint(Snapshot::Now, |stored| {
            *stored = image;
            Ok(())
        });
        written.inspect_err(|_| self.image = present)
    }

    fn update(&mut self, mut records: Records, snapshot: Snapshot) -> anyhow::Result<()> {
        let kept = journal::list(&self.folder)?;
        let kept_bytes: u64 = kept.iter().map(|(_, file)| folder::size(file)).sum();
        let journal = Journal::create(&self.folder, self.image.generation)?;
        records.commit(&self.image)?;
        if snapshot == Snapshot::Now
            || kept.len() >= GENERATIONS_PER_SNAPSHOT
            || kept_bytes >= JOURNAL_LIMIT_BYTES
        {
            self.write_snapshot()?;
        }
        self.records = Some(records);
        self.journal = Some(journal);
        Ok(())
    }

    /// Writes everything anew. sled does not outlive a write error, so this is also the repair.
    fn rebuild(&mut self) -> anyhow::Result<()> {
        self.folder.distrust_records()?;
        self.folder.write_format()?;
        let journal = Journal::create(&self.folder, self.image.generation)?;
        self.write_snapshot()?;
        let mut records = Records::create(&self.folder.file(folder::RECORDS), &self.image)?;
        records.commit(&self.image)?;
        self.folder.trust_records()?;
        self.records = Some(records);
        self.journal = Some(journal);
        Ok(())
    }

    fn write_snapshot(&self) -> anyhow::Result<()> {
        self.image.write(&self.folder.file(folder::SNAPSHOT))?;
        Ok(journal::remove_before(&self.folder, self.image.generation)?)
    }
}

/// Both databases can panic on a damaged file or a failing disk, which must not end the daemon.
fn contained<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(anyhow!("the work panicked")))
}
