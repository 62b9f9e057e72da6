//! A checkpoint in sled.
//!
//! A record is cut into checksummed chunks of 1 kB, because sled moves large pages to files that it
//! never syncs. The header goes in the same batch, and its checksum covers all records: sled can
//! open a damaged file as an empty or partial database with no error.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::value::RawValue;

use super::image::{Image, Texts};
use super::{contained, folder};

const CHUNK_BYTES: usize = 1000;
const CACHE_BYTES: u64 = 256 << 10;
/// The key of the image's header. No record has an empty one.
const HEADER: &str = "";
/// sled gives space back slowly, so beyond this it is built anew.
const MOST_FILE_BYTES: u64 = 6 << 20;

pub struct SledCheckpoint {
    /// Absent after a failure.
    database: Option<sled::Db>,
    path: PathBuf,
    written: Texts,
}

impl SledCheckpoint {
    pub fn open(path: &Path) -> anyhow::Result<(Image, Self)> {
        ensure!(path.join("db").exists(), "they are missing");
        // sled leaves these on a full disk, and then takes them for corruption.
        for file in fs::read_dir(path)?.flatten().map(|entry| entry.path()) {
            if file.extension().is_some_and(|extension| extension == "generating") {
                fs::remove_file(file)?;
            }
        }
        let mut records = Self::create(path)?;
        records.written = records.with_database(read)?;
        let mut image =
            Image::parse(records.written.get(HEADER).context("they are empty")?.get().as_bytes())?;
        image.records = records.written.clone();
        image.records.remove(HEADER);
        Ok((image, records))
    }

    /// Writes the chunks that changed, all or none, and returns once they are on disk.
    pub fn commit(&mut self, image: &Image) -> anyhow::Result<()> {
        let mut texts = image.records.clone();
        texts.insert(HEADER.to_owned(), serde_json::value::to_raw_value(&image.header())?.into());
        let mut batch = sled::Batch::default();
        for key in texts.keys().chain(self.written.keys().filter(|key| !texts.contains_key(*key))) {
            let old = chunks(&self.written, key);
            let new = chunks(&texts, key);
            for index in 0..old.len().max(new.len()) {
                let place = [key.as_bytes(), &[0], &u32::try_from(index)?.to_be_bytes()].concat();
                match new.get(index) {
                    Some(chunk) if old.get(index) == Some(chunk) => {}
                    Some(chunk) => {
                        batch.insert(
                            place,
                            [&crc32fast::hash(chunk).to_le_bytes(), *chunk].concat(),
                        );
                    }
                    None => batch.remove(place),
                }
            }
        }
        self.written = texts;
        self.with_database(|database| {
            Ok(database.apply_batch(batch).and_then(|()| database.flush())?)
        })?;
        // sled's flush leaves the data in the drive's cache.
        let blobs = self.path.join("blobs");
        for blob in fs::read_dir(&blobs)?.flatten() {
            // sled may remove an old one meanwhile.
            folder::sync(&blob.path())
                .or_else(|error| if blob.path().exists() { Err(error) } else { Ok(()) })?;
        }
        Ok([&blobs, &self.path.join("db"), &self.path]
            .into_iter()
            .try_for_each(|path| folder::sync(path))?)
    }

    pub fn is_bloated(&self) -> bool {
        folder::size(&self.path) > MOST_FILE_BYTES
    }

    pub fn create(path: &Path) -> anyhow::Result<Self> {
        // Every commit syncs, which leaves nothing for sled's own timer to do.
        let config =
            sled::Config::new().path(path).cache_capacity(CACHE_BYTES).flush_every_ms(None);
        let database = Some(contained(|| Ok(config.open()?))?);
        Ok(Self { database, path: path.to_owned(), written: Texts::new() })
    }

    fn with_database<T>(
        &mut self,
        work: impl FnOnce(&sled::Db) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let database = self.database.as_ref().context("the database is closed")?;
        contained(|| work(database)).inspect_err(|_| {
            // After a failure, closing can wait for ever on a write that was left half done.
            let mut failed = std::mem::ManuallyDrop::new(self.database.take());
            let _ = std::thread::Builder::new().spawn(move || drop(failed.take()));
        })
    }
}

impl Drop for SledCheckpoint {
    /// sled panics if its last sync fails. All that matters was synced by a commit.
    fn drop(&mut self) {
        let _ = contained(|| Ok(self.database.take().map(drop)));
    }
}

fn chunks<'a>(texts: &'a Texts, key: &str) -> Vec<&'a [u8]> {
    texts.get(key).map_or("", |text| text.get()).as_bytes().chunks(CHUNK_BYTES).collect()
}

fn read(database: &sled::Db) -> anyhow::Result<Texts> {
    let mut joined = BTreeMap::<String, Vec<u8>>::new();
    for item in database.iter() {
        let (place, value) = item?;
        let (key, _index) = place.split_last_chunk::<5>().context("a key is cut short")?;
        let key = String::from_utf8(key.to_vec())?;
        let (_, chunk) = (value.split_first_chunk())
            .filter(|(sum, chunk)| u32::from_le_bytes(**sum) == crc32fast::hash(chunk))
            .with_context(|| format!("the checksum of {key:?} is wrong"))?;
        joined.entry(key).or_default().extend(chunk);
    }
    let text = |(key, bytes)| Ok((key, RawValue::from_string(String::from_utf8(bytes)?)?.into()));
    joined.into_iter().map(text).collect()
}
