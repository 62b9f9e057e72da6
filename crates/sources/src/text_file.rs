//! Reading a site file or a profile, in whatever encoding an editor has saved it.

use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;

const MAX_FILE_BYTES: u64 = 8 << 20;

/// Reads UTF-8, UTF-16 with a byte-order mark, or failing those Windows-1252.
pub fn read_text(file: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    (std::fs::File::open(file)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)))
    .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20));
    }
    let encoding = encoding(&bytes);
    if encoding == encoding_rs::WINDOWS_1252 {
        let file = file.display();
        tracing::warn!("{file} is not UTF-8, and is read as Windows-1252; save it as UTF-8");
    }
    let text = encoding.decode(&bytes).0;
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Files that are joined keep their byte-order marks.
    Ok(text.replace("\n\u{feff}", "\n"))
}

pub fn encoding(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (_, [1..=127, 0, ..]) => encoding_rs::UTF_16LE,
        (_, [0, 1..=127, ..]) => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    }
}
