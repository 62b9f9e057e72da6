//! The system's time zone rules. Governments change them more often than a gateway gets a new
//! release, so they are used when they are newer than the bundled ones.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// The TZif file of a zone whose name the bundled rules know.
pub fn read_if_newer(name: &str) -> Option<Vec<u8>> {
    let folder = std::env::var_os("TZDIR").map_or("/usr/share/zoneinfo".into(), PathBuf::from);
    let read = |name: &str, most: u64| {
        let mut bytes = Vec::new();
        File::open(folder.join(name)).ok()?.take(most).read_to_end(&mut bytes).ok()?;
        Some(bytes)
    };
    let start = String::from_utf8(read("tzdata.zi", 32).or_else(|| read("+VERSION", 32))?).ok()?;
    // Versions such as `2026b` sort as text.
    let version = start.trim_start_matches("# version ").split(['\n', '-']).next()?;
    let is_newer = version.starts_with("20") && version > model::zone::BUNDLED_VERSION;
    read(name, MAX_FILE_BYTES).filter(|_| is_newer)
}
