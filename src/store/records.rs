//! The last checkpoint: in sled, or in a plain file when the state is large.
//!
//! sled needs about nine times a state's size in memory to write it, which a site of hundreds of
//! assets or a long backlog cannot afford.

use std::fs;
use std::path::{Path, PathBuf};

use super::folder;
use super::image::Image;
use super::sled_checkpoint::SledCheckpoint;

const MOST_BYTES_IN_SLED: u64 = 512 << 10;
const PLAIN: &str = "checkpoint.json";

pub enum Records {
    Sled(SledCheckpoint),
    Plain(PathBuf),
}

impl Records {
    /// Replaces the folder at `path` by one that suits `image`, and is still empty.
    pub fn create(path: &Path, image: &Image) -> anyhow::Result<Self> {
        folder::remove(path)?;
        if is_small(image) {
            return SledCheckpoint::create(path).map(Self::Sled);
        }
        fs::create_dir(path)?;
        Ok(Self::Plain(path.join(PLAIN)))
    }

    pub fn open(path: &Path) -> anyhow::Result<(Image, Self)> {
        let file = path.join(PLAIN);
        let (image, records) = if file.exists() {
            (Image::read(&file)?, Self::Plain(file))
        } else {
            SledCheckpoint::open(path).map(|(image, sled)| (image, Self::Sled(sled)))?
        };
        image.verify()?;
        Ok((image, records))
    }

    /// Whether `image` should be committed here, and not to records that are built anew.
    pub fn suit(&self, image: &Image) -> bool {
        match self {
            Self::Sled(sled) => is_small(image) && !sled.is_bloated(),
            Self::Plain(_) => !is_small(image),
        }
    }

    /// Writes all or nothing, and returns once that is on disk.
    pub fn commit(&mut self, image: &Image) -> anyhow::Result<()> {
        match self {
            Self::Sled(sled) => sled.commit(image),
            Self::Plain(file) => Ok(image.write(file)?),
        }
    }
}

fn is_small(image: &Image) -> bool {
    image.bytes() <= MOST_BYTES_IN_SLED
}
