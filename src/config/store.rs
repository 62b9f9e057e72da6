//! The table `[store]`.

use std::path::{Path, PathBuf};

use engine::asset::settings::Table;
use model::time::Span;

pub(super) const DEFAULT_PATH: &str = "state";

#[derive(Clone, Debug, PartialEq)]
pub struct StoreSettings {
    pub path: PathBuf,
    /// Zero keeps no trend history.
    pub history_bytes: u64,
    pub acknowledge_unsaved_after: Span,
}

impl StoreSettings {
    pub fn read(table: &Table, folder: &Path) -> Option<Self> {
        let path = (table.get::<String>("path", "Folder of the store, relative to this file"))
            .check(|path| !path.trim().is_empty(), "name a folder, such as \"state\"")
            .check(|path| !path.contains(char::is_control), "write / between folders, and not \\")
            .or(DEFAULT_PATH.to_owned());
        let history_mib: u32 = (table
            .get("history_mib", "Size limit of the pages' trend history, in MiB; 0 keeps none"))
        .within(0, 4096)
        .or(64);
        let acknowledge_unsaved_after = (table.get(
            "acknowledge_unsaved_after",
            "How long a store that cannot be written holds back MQTT acknowledgements",
        ))
        .within(Span::ZERO, Span::days(3650))
        .or(Span::seconds(10));
        let history_bytes = u64::from(history_mib) << 20;
        Some(Self { path: folder.join(path), history_bytes, acknowledge_unsaved_after })
    }
}
