//! The bytes of a file, readable again from the start, and the sheets that they hold.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::workbook::Unpacked;
use super::{Dialect, workbook};

const MAX_PIPE_BYTES: u64 = 4 << 30;

/// A text file, or one sheet of a workbook written out as text.
#[derive(Clone)]
pub struct Source {
    /// As messages name it.
    pub name: String,
    pub sheet: Option<String>,
    /// Workbooks from old Macs do; others count from 1900.
    pub(super) counts_days_from_1904: bool,
    pub(super) content: Content,
}

/// A place in some bytes. A clone reads on independently.
#[derive(Clone)]
pub(super) struct Content {
    bytes: Bytes,
    position: u64,
}

#[derive(Clone)]
enum Bytes {
    File(Arc<File>),
    #[cfg(any(test, fuzzing))]
    Memory(Arc<[u8]>),
}

/// A file with no name, which vanishes when it is closed. `/tmp` is often held in memory.
pub fn scratch_file() -> anyhow::Result<File> {
    let on_disk = || tempfile::tempfile_in("/var/tmp").or_else(|_| tempfile::tempfile());
    let file = if std::env::var_os("TMPDIR").is_some() { tempfile::tempfile() } else { on_disk() };
    file.context(SCRATCH_TROUBLE)
}

pub const SCRATCH_TROUBLE: &str = "cannot write a temporary file; set TMPDIR to a folder with room";

impl Source {
    /// One source for a text file, and one for each visible sheet of a workbook.
    pub fn open(path: &Path, dialect: &Dialect) -> anyhow::Result<Vec<Self>> {
        let name = path.display().to_string();
        let mut file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "{name} is a folder; name the files in it");
        if !metadata.is_file() {
            let mut copy = scratch_file()?;
            let length = io::copy(&mut file.take(MAX_PIPE_BYTES), &mut copy)
                .with_context(|| format!("cannot copy {name} to a temporary file"))?;
            ensure!(length < MAX_PIPE_BYTES, "{name} is over 4 GiB; save it as a file first");
            file = copy;
        }
        Self::of_file(name, file, dialect)
    }

    /// The same for a file that is open, such as the copy of an upload.
    pub fn of_file(name: String, file: File, dialect: &Dialect) -> anyhow::Result<Vec<Self>> {
        Self::sheets(name, file.into(), dialect)
    }

    #[cfg(any(test, fuzzing))]
    pub fn from_bytes(name: &str, bytes: &[u8], dialect: &Dialect) -> anyhow::Result<Vec<Self>> {
        Self::sheets(name.to_owned(), bytes.into(), dialect)
    }

    fn sheets(name: String, content: Content, dialect: &Dialect) -> anyhow::Result<Vec<Self>> {
        match content.start().with_context(|| format!("cannot read {name}"))?[..] {
            [b'P', b'K', 3, 4, ..] => {
                let book = workbook::sheets(content, dialect.sheet.as_deref());
                let Unpacked { sheets, counts_days_from_1904 } =
                    book.with_context(|| name.clone())?;
                let source = |(sheet, file): (String, File)| Self {
                    name: format!("{name}, sheet {sheet}"),
                    sheet: Some(sheet),
                    counts_days_from_1904,
                    content: file.into(),
                };
                Ok(sheets.into_iter().map(source).collect())
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!("{name} is an old .xls or has a password; save it as a plain .xlsx or as CSV")
            }
            [0x1f, 0x8b, ..] => bail!("{name} is compressed; unpack it with gunzip first"),
            _ => Ok(vec![Self { name, sheet: None, counts_days_from_1904: false, content }]),
        }
    }
}

impl Content {
    /// Its first bytes, by which its kind is known.
    pub fn start(&self) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        self.clone().take(256).read_to_end(&mut start)?;
        Ok(start)
    }

    pub fn length(&self) -> io::Result<u64> {
        match &self.bytes {
            Bytes::File(file) => Ok(file.metadata()?.len()),
            #[cfg(any(test, fuzzing))]
            Bytes::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }
}

impl From<File> for Content {
    fn from(file: File) -> Self {
        Self { bytes: Bytes::File(Arc::new(file)), position: 0 }
    }
}

#[cfg(any(test, fuzzing))]
impl From<&[u8]> for Content {
    fn from(bytes: &[u8]) -> Self {
        Self { bytes: Bytes::Memory(bytes.into()), position: 0 }
    }
}

impl Read for Content {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match &self.bytes {
            Bytes::File(file) => file.read_at(out, self.position)?,
            #[cfg(any(test, fuzzing))]
            Bytes::Memory(bytes) => {
                let start = usize::try_from(self.position).unwrap_or(usize::MAX);
                bytes.get(start..).unwrap_or_default().read(out)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Content {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
            SeekFrom::End(by) => self.length()?.checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
