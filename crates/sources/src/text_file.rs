//! Reading a text file of bounded size, in whatever encoding an editor has saved it.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::Encoding;

const MAX_FILE_BYTES: u64 = 8 << 20;

/// `None` if the file is longer. It may be a pipe, whose size is not known before it is read.
pub fn read_at_most(file: &Path, most_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    std::fs::File::open(file)?.take(most_bytes + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= most_bytes).then_some(bytes))
}

/// Reads UTF-8, UTF-16 with a byte-order mark, or failing those Windows-1252.
pub fn read_text(file: &Path) -> Result<String, String> {
    let bytes = read_at_most(file, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    let bytes = bytes.ok_or_else(|| format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20))?;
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
