//! A small JSON file in the store's folder, which a link keeps for its next start.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

pub struct StateFile(PathBuf);

impl StateFile {
    pub fn new(folder: &Path, name: &str) -> Self {
        Self(folder.join(name))
    }

    /// A file that is missing or damaged gives the default, as at a first start.
    pub fn load<T: DeserializeOwned + Default>(&self) -> T {
        let Ok(bytes) = std::fs::read(&self.0) else { return T::default() };
        serde_json::from_slice(&bytes).unwrap_or_else(|error| {
            tracing::warn!("{} is damaged and is not used: {error}", self.0.display());
            T::default()
        })
    }

    /// Replaces the file whole or not at all, and returns its size.
    pub async fn save(&self, content: &impl Serialize) -> Result<usize, String> {
        let json = serde_json::to_vec(content).map_err(|error| error.to_string())?;
        let path = self.0.clone();
        let write = move || -> io::Result<usize> {
            let draft = path.with_extension("tmp");
            let mut file = File::create(&draft)?;
            file.write_all(&json)?;
            file.sync_all()?;
            std::fs::rename(draft, path).map(|()| json.len())
        };
        let written = tokio::task::spawn_blocking(write).await.map_err(io::Error::other).flatten();
        written.map_err(|error| format!("cannot write {}: {error}", self.0.display()))
    }
}
