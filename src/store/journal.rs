//! The journal's files, one for each generation.
//!
//! A file is a row of frames: a mark, the length and CRC-32 of the content (little-endian), and the
//! content, which is [`entries`](super::entries). Each frame is synced before the next is written,
//! so a power cut can tear only the last. A bad frame before a good one is damage.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use bytes::Buf;

use super::folder;
use super::folder::Folder;

const PREFIX: &str = "journal-";
const MARK: [u8; 4] = *b"\xf5JNL";
/// The file grows by zeros ahead of the frames. A sync that changes no file size then writes one
/// page, and leaves the file system's own journal alone.
const GROWTH_BYTES: u64 = 64 << 10;
const PAGE: [u8; 4096] = [0; 4096];

pub struct Journal {
    file: File,
    used: u64,
    length: u64,
}

impl Journal {
    pub fn create(folder: &Folder, generation: u64) -> io::Result<Self> {
        let file = File::create(folder.file(&format!("{PREFIX}{generation:010}")))?;
        folder::sync(folder.path())?;
        Ok(Self { file, used: 0, length: 0 })
    }

    /// Returns once the content is on disk. After an error the journal must not be used again.
    pub fn append(&mut self, content: &[u8]) -> io::Result<()> {
        let length = u32::try_from(content.len()).map_err(io::Error::other)?;
        let sum = crc32fast::hash(content);
        let frame = [&MARK[..], &length.to_le_bytes(), &sum.to_le_bytes(), content].concat();
        // What was reported as not written must not turn up after a restart.
        self.write(&frame).inspect_err(|_| drop(self.file.set_len(self.used)))
    }

    /// Gives back the space ahead, which does no harm if it stays.
    pub fn finish(self) {
        let _ = self.file.set_len(self.used);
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

/// The files with their generations, oldest first.
pub fn list(folder: &Folder) -> io::Result<Vec<(u64, PathBuf)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder.path())? {
        let entry = entry?;
        let name = entry.file_name();
        let generation = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
        files.extend(generation.map(|generation| (generation, entry.path())));
    }
    files.sort();
    Ok(files)
}

pub fn remove_before(folder: &Folder, generation: u64) -> io::Result<()> {
    let old = list(folder)?.into_iter().filter(|(own, _)| *own < generation);
    old.map(|(_, file)| file).try_for_each(fs::remove_file)
}

/// Shows the content of each good frame to `visit`, and says whether the file is whole.
pub fn read(mut bytes: &[u8], mut visit: impl FnMut(&[u8])) -> bool {
    let (mut whole, mut skipped) = (true, false);
    while !bytes.is_empty() {
        if let Some((content, rest)) = frame(bytes) {
            visit(content);
            (bytes, whole) = (rest, whole && !skipped);
        } else {
            (bytes, skipped) = (&bytes[1..], true);
        }
    }
    whole
}

fn frame(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut bytes = bytes.strip_prefix(&MARK)?;
    let (length, sum) = (bytes.try_get_u32_le().ok()?, bytes.try_get_u32_le().ok()?);
    bytes.split_at_checked(length as usize).filter(|(content, _)| crc32fast::hash(content) == sum)
}
