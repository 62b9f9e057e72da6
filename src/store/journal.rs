//! The journal's files, one for each generation.
//!
//! A file is a row of frames: a mark, the length and CRC-32 of the content (little-endian), and the
//! content, which is [`entries`](super::entries). Each frame is synced before the next is written,
//! so a power cut can tear only the last. A bad frame before a good one is damage.
//!
//! A file that has lost its end looks like one that was never longer. So each has a companion,
//! whose first page says how far the journal has been synced, and whose further frames are a second
//! copy of the users' changes.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytes::Buf;

use super::entries::Batch;
use super::folder;
use super::folder::Folder;

const PREFIX: &str = "journal-";
const COMPANION_PREFIX: &str = "confirmed-";
const MARK: [u8; 4] = *b"\xf5JNL";
/// The file grows by zeros ahead of the frames. A sync that changes no file size then writes one
/// page, and leaves the file system's own journal alone.
const GROWTH_BYTES: u64 = 64 << 10;
const PAGE: [u8; 4096] = [0; 4096];

pub struct Journal {
    entries: FrameFile,
    companion: FrameFile,
}

impl Journal {
    pub fn create(folder: &Folder, generation: u64) -> io::Result<Self> {
        let entries = FrameFile::create(&path(folder, PREFIX, generation), 0)?;
        let companion =
            FrameFile::create(&path(folder, COMPANION_PREFIX, generation), PAGE.len() as u64)?;
        folder::sync(folder.path())?;
        Ok(Self { entries, companion })
    }

    /// Returns once the batch is on disk. After an error the journal must not be used again.
    pub fn append(&mut self, batch: &Batch) -> io::Result<()> {
        let lengths = [self.entries.used, self.companion.used];
        if let Err(error) = self.write(batch) {
            // What was reported as not written must not turn up after a restart.
            for (frames, length) in [&self.entries, &self.companion].into_iter().zip(lengths) {
                let _ = frames.file.set_len(length);
            }
            return Err(error);
        }
        // This is not synced, to spare the flash. An older length, or none, is still true.
        let _ = self.companion.file.write_all_at(&to_frame(&self.entries.used.to_le_bytes())?, 0);
        Ok(())
    }

    /// Gives back the space ahead, which does no harm if it stays.
    pub fn finish(self) {
        let _ = self.entries.file.set_len(self.entries.used);
    }

    fn write(&mut self, batch: &Batch) -> io::Result<()> {
        self.entries.write(&to_frame(&batch.entries)?)?;
        if !batch.changes.is_empty() {
            self.companion.write(&to_frame(&batch.changes)?)?;
        }
        Ok(())
    }
}

struct FrameFile {
    file: File,
    used: u64,
    length: u64,
}

impl FrameFile {
    /// The first frame will be at `start`.
    fn create(path: &Path, start: u64) -> io::Result<Self> {
        Ok(Self { file: File::create(path)?, used: start, length: 0 })
    }

    fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let end = self.used + frame.len() as u64;
        self.file.write_all_at(frame, self.used)?;
        if end > self.length {
            self.length = end.next_multiple_of(GROWTH_BYTES);
            // Page by page, or the kernel caches them as one block and rewrites all of it each time.
            let first = end.next_multiple_of(PAGE.len() as u64);
            for start in (first..self.length).step_by(PAGE.len()) {
                self.file.write_all_at(&PAGE, start)?;
            }
        }
        self.file.sync_data()?;
        self.used = end;
        Ok(())
    }
}

/// What a journal's companion knows. One that is missing or damaged knows nothing.
pub struct Companion(Vec<u8>);

impl Companion {
    pub fn read(folder: &Folder, generation: u64) -> Self {
        Self(fs::read(path(folder, COMPANION_PREFIX, generation)).unwrap_or_default())
    }

    /// Whether the `journal` still reaches as far as it had been synced.
    pub fn agrees_with(&self, mut journal: &[u8]) -> bool {
        let synced = frame(&self.0).and_then(|(mut content, _)| content.try_get_u64_le().ok());
        let length = journal.len();
        while let Some((_, rest)) = frame(journal) {
            journal = rest;
        }
        Some((length - journal.len()) as u64) >= synced
    }

    /// The frames with the users' changes.
    pub fn changes(&self) -> &[u8] {
        self.0.get(PAGE.len()..).unwrap_or_default()
    }
}

fn path(folder: &Folder, prefix: &str, generation: u64) -> PathBuf {
    folder.file(&format!("{prefix}{generation:010}"))
}

/// The journals with their generations, oldest first.
pub fn list(folder: &Folder) -> io::Result<Vec<(u64, PathBuf)>> {
    list_named(folder, PREFIX)
}

/// The same, with those of which only the companion is left.
pub fn list_expected(folder: &Folder) -> io::Result<Vec<(u64, PathBuf)>> {
    let mut files = list(folder)?;
    let companions = list_named(folder, COMPANION_PREFIX)?.into_iter();
    files.extend(companions.map(|(generation, _)| (generation, path(folder, PREFIX, generation))));
    files.sort();
    files.dedup();
    Ok(files)
}

fn list_named(folder: &Folder, prefix: &str) -> io::Result<Vec<(u64, PathBuf)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder.path())? {
        let entry = entry?;
        let name = entry.file_name();
        let generation = name.to_str().and_then(|name| name.strip_prefix(prefix)?.parse().ok());
        files.extend(generation.map(|generation| (generation, entry.path())));
    }
    files.sort();
    Ok(files)
}

pub fn remove_before(folder: &Folder, generation: u64) -> io::Result<()> {
    let files = list_named(folder, COMPANION_PREFIX)?.into_iter().chain(list(folder)?);
    files.filter(|(own, _)| *own < generation).try_for_each(|(_, file)| fs::remove_file(file))
}

/// Shows the content of each good frame to `visit`, and says whether the file is whole.
pub fn read(mut bytes: &[u8], mut visit: impl FnMut(&[u8])) -> bool {
    let mut whole = true;
    let mut skipped = false;
    while !bytes.is_empty() {
        if let Some((content, rest)) = frame(bytes) {
            visit(content);
            bytes = rest;
            whole &= !skipped;
        } else {
            bytes = &bytes[1..];
            skipped = true;
        }
    }
    whole
}

fn to_frame(content: &[u8]) -> io::Result<Vec<u8>> {
    let length = u32::try_from(content.len()).map_err(io::Error::other)?;
    let sum = crc32fast::hash(content);
    Ok([&MARK[..], &length.to_le_bytes(), &sum.to_le_bytes(), content].concat())
}

/// The content of the frame at the start of `bytes`, and what follows it.
fn frame(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut bytes = bytes.strip_prefix(&MARK)?;
    let (length, sum) = (bytes.try_get_u32_le().ok()?, bytes.try_get_u32_le().ok()?);
    bytes.split_at_checked(length as usize).filter(|(content, _)| crc32fast::hash(content) == sum)
}
