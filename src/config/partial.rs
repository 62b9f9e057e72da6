//! What the commands can still use while the site file has a problem, and its daemon runs on.

use std::path::{Path, PathBuf};

use engine::asset::settings;
use sources::text_file::read_text;
use toml::de::DeTable;

use super::store::DEFAULT_PATH;
use super::{Site, SiteFile};

const MOST_GUESSES: usize = 16;

/// The folders that a site file may mean for its store. Each line is read by itself, so that a
/// slip of syntax in another does not matter.
pub fn store_paths(file: &Path) -> Vec<PathBuf> {
    let path_in = |line: &str| {
        let table = DeTable::parse_recoverable(line).0.into_inner();
        let store = table.get("store").and_then(|store| store.get_ref().as_table());
        Some(store.unwrap_or(&table).get("path")?.get_ref().as_str()?.to_owned())
    };
    let text = read_text(file).unwrap_or_default();
    let given = text.lines().filter(|line| line.contains("path")).filter_map(path_in);
    let paths = given.take(MOST_GUESSES).chain([DEFAULT_PATH.to_owned()]);
    paths.map(|path| super::folder_of(file).join(path)).collect()
}

/// A site without its sources and its server, whose other files may be what has gone wrong.
pub fn without_links(file: &SiteFile) -> Option<Site> {
    let document = settings::parse(&file.text).ok()?;
    let empty = settings::parse("").ok()?;
    super::read(&document, &empty, file.clone())
}
