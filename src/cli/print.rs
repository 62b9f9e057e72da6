//! Writing results to standard output.

use std::io::{self, Write};

use comfy_table::presets::NOTHING;
use model::time::Timestamp;
use model::zone::Tz;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    /// Prints `result` as JSON, or else the `text` that is made from it.
    pub fn print<T: Serialize>(
        self,
        result: &T,
        text: impl FnOnce(&T) -> String,
    ) -> anyhow::Result<()> {
        let text = match self {
            Self::Json => serde_json::to_string_pretty(result)?,
            Self::Text => printable(&text(result)),
        };
        verbatim(format!("{}\n", text.trim_end()).as_bytes())
    }
}

/// Writes bytes as they are. A reader that has stopped reading, as `head` does, is no error.
pub fn verbatim(bytes: &[u8]) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Text from files and devices must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}

pub fn to_the_minute(time: Timestamp, zone: Tz) -> String {
    zone.local(time).format("%Y-%m-%d %H:%M").to_string()
}

/// Rows in aligned columns, ending in a newline. An empty `header` is left out.
pub fn table<Row: IntoIterator<Item = String>>(
    header: &[&str],
    rows: impl IntoIterator<Item = Row>,
) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(NOTHING);
    if !header.is_empty() {
        table.set_header(header.iter().map(|title| title.to_uppercase()));
    }
    table.add_rows(rows.into_iter().map(Vec::from_iter));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((2, 0)));
    if table.is_empty() { String::new() } else { table.trim_fmt() + "\n" }
}
