//! The store's folder: its lock, its version and the names in it.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::FORMAT;

pub const RECORDS: &str = "records";
pub const SNAPSHOT: &str = "snapshot.json";
pub const HISTORY: &str = "history.redb";
pub const DAMAGED: &str = "damaged";
pub const BEFORE_RESTORE: &str = "before-restore.json";
const VERSION: &str = "format";
const VERSION_PREFIX: &str = "substationd store ";
/// Present while sled's folder is being opened or built. It makes a crash in either harmless.
const UNFINISHED: &str = "records.unfinished";
/// sled takes space in segments of 512 KiB, and does not survive running out of it.
const LEAST_FREE_BYTES: u64 = 1 << 20;
/// A process that was just killed, or a command that is reading, lets go within this many tries.
const LOCK_TRIES: u32 = 40;
const LOCK_PAUSE: Duration = Duration::from_millis(50);

#[derive(Debug, thiserror::Error)]
#[error(
    "the store {0} is in use by another substationd; stop that one, or give this site its own \
     `store.path`"
)]
pub struct Busy(PathBuf);

pub struct Folder {
    path: PathBuf,
    /// The folder itself is locked, which needs no writing. Absent while it cannot be made.
    lock: Option<File>,
}

impl Folder {
    pub fn lock(path: &Path) -> anyhow::Result<Self> {
        let mut folder = Self { path: path.to_owned(), lock: None };
        match create(path) {
            Err(error) if is_disk_trouble(&error) => return Ok(folder),
            made => made.with_context(|| folder.advice("make"))?,
        }
        folder.take_lock(File::try_lock)?;
        folder.check_owner()?;
        Ok(folder)
    }

    /// `None` if nothing has been stored yet.
    pub fn lock_to_read(path: &Path) -> anyhow::Result<Option<Self>> {
        let mut folder = Self { path: path.to_owned(), lock: None };
        if !path.try_exists().with_context(|| folder.advice("open"))? {
            return Ok(None);
        }
        folder.take_lock(File::try_lock_shared)?;
        Ok(Some(folder).filter(|folder| !folder.is_new()))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn advice(&self, verb: &str) -> String {
        let path = self.path.display();
        format!("cannot {verb} the store {path} (check `store.path`, and run as its owner)")
    }

    /// No checkpoint has ever been finished here.
    pub fn is_new(&self) -> bool {
        let has = |name| self.file(name).exists();
        !has(SNAPSHOT) && !has(RECORDS) && (!has(VERSION) || has(UNFINISHED))
    }

    /// Makes sure that the folder is there and ours, with room for a state of this size.
    pub fn prepare(&mut self, state_bytes: u64) -> anyhow::Result<()> {
        let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
        let held = self.lock.as_ref().and_then(|lock| lock.metadata().ok()).map(identity);
        if held.is_none() || held != fs::metadata(&self.path).ok().map(identity) {
            create(&self.path)?;
            ensure!(self.is_new(), "another store has appeared in its place; restart to use it");
            self.take_lock(File::try_lock)?;
        }
        let free = free_bytes(&self.path)?;
        let needed = LEAST_FREE_BYTES + 3 * state_bytes;
        ensure!(
            free >= needed,
            "the disk is full: {} KiB are free and {} KiB are needed",
            free >> 10,
            needed >> 10
        );
        Ok(())
    }

    pub fn write_format(&self) -> io::Result<()> {
        write_whole(&self.file(VERSION), |out| writeln!(out, "{VERSION_PREFIX}{FORMAT}"))
    }

    pub fn has_room(&self) -> bool {
        free_bytes(&self.path).is_ok_and(|free| free >= LEAST_FREE_BYTES)
    }

    pub fn trusts_records(&self) -> bool {
        !self.file(UNFINISHED).exists()
    }

    pub fn distrust_records(&self) -> io::Result<()> {
        File::create(self.file(UNFINISHED))?;
        sync(&self.path)
    }

    pub fn trust_records(&self) -> io::Result<()> {
        fs::remove_file(self.file(UNFINISHED))?;
        sync(&self.path)
    }

    fn take_lock(&mut self, lock: fn(&File) -> Result<(), TryLockError>) -> anyhow::Result<()> {
        let folder = File::open(&self.path).with_context(|| self.advice("open"))?;
        for _ in 0..LOCK_TRIES {
            match lock(&folder) {
                Ok(()) => {
                    self.lock = Some(folder);
                    return self.check_format();
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PAUSE),
                Err(TryLockError::Error(error)) => return Err(error).context(self.advice("lock")),
            }
        }
        bail!(Busy(self.path.clone()))
    }

    /// A version that cannot be read is left to the checkpoints, which each carry theirs.
    fn check_format(&self) -> anyhow::Result<()> {
        let text = fs::read_to_string(self.file(VERSION)).unwrap_or_default();
        match text.trim().strip_prefix(VERSION_PREFIX).and_then(|number| number.parse().ok()) {
            Some(format) => (super::image::check_format(format))
                .with_context(|| format!("the store {} was left untouched", self.path.display())),
            None => Ok(()),
        }
    }

    /// Files that root left in the service's store would stop the service from writing it.
    fn check_owner(&self) -> anyhow::Result<()> {
        let owner = fs::metadata(self.file(VERSION)).map_or(0, |metadata| metadata.uid());
        ensure!(
            owner == 0 || !rustix::process::geteuid().is_root(),
            "the store {} belongs to user {owner}; run this as that user: sudo -u '#{owner}' ...",
            self.path.display()
        );
        Ok(())
    }
}

fn create(path: &Path) -> io::Result<()> {
    if !path.is_dir() {
        fs::DirBuilder::new().recursive(true).mode(0o750).create(path)?;
        sync(&path.join(".."))?;
    }
    Ok(())
}

fn is_disk_trouble(error: &io::Error) -> bool {
    use ErrorKind::{QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem)
}

/// Puts a file, or the names in a folder, on the disk itself.
pub fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub fn free_bytes(path: &Path) -> io::Result<u64> {
    let disk = rustix::fs::statvfs(path)?;
    // A file system that states no size has no limit that we could watch.
    Ok(if disk.f_blocks == 0 { u64::MAX } else { disk.f_bavail.saturating_mul(disk.f_frsize) })
}

/// Of a file, or of all that is in a folder.
pub fn size(path: &Path) -> u64 {
    match fs::symlink_metadata(path.join("")).or_else(|_| fs::symlink_metadata(path)) {
        Ok(metadata) if metadata.is_dir() => {
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            let unlinked = entries.filter(|entry| !entry.path().is_symlink());
            unlinked.map(|entry| size(&entry.path())).sum()
        }
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    }
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> io::Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

/// Replaces a file so that a power cut leaves either the old one or the new.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".partial");
    let draft = PathBuf::from(draft);
    let attempt = || {
        remove(&draft)?;
        let mut out = BufWriter::new(File::create_new(&draft)?);
        write(&mut out)?;
        out.into_inner()?.sync_all()?;
        fs::rename(&draft, path)?;
        sync(&Path::new(".").join(path).with_file_name("."))
    };
    attempt().inspect_err(|_| drop(fs::remove_file(&draft)))
}
