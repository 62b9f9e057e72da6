//! From lines to rows of cells: separators, quotes and blank rows.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader};
use std::ops::Range;

use anyhow::{Context, ensure};
use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};
use encoding_rs::{Encoding, WINDOWS_1252};
use wide::u8x32;

use super::date;
use super::lines::Lines;
use super::source::Source;

const MAX_ROW_BYTES: usize = 1 << 20;
const BLOCK_BYTES: usize = 32;
const UNCLOSED: &str = "a quotation mark is not closed; close it or remove it";

#[derive(Clone, Default)]
pub struct Row {
    bytes: Vec<u8>,
    cells: Vec<Range<usize>>,
    /// The line on which it starts, from 1.
    pub line: u64,
}

impl Row {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// In bytes.
    pub fn length(&self) -> usize {
        self.bytes.len()
    }

    /// Without the spaces around it. A cell beyond the row's end is empty.
    #[inline(always)]
    pub fn bytes(&self, column: usize) -> &[u8] {
        match self.cells.get(column).map_or(&[][..], |cell| &self.bytes[cell.clone()]) {
            // Spaces and the quotation mark come before `#` in ASCII, so there is nothing to trim.
            plain @ [b'#'..=u8::MAX, .., b'#'..=u8::MAX] => plain,
            padded => unwrapped(padded),
        }
    }

    /// A cell that is not UTF-8 is taken to be in the Western Windows code page.
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        let is_padding = |letter: char| {
            letter.is_whitespace() || "\u{feff}\u{200b}\u{200e}\u{200f}\x1a".contains(letter)
        };
        let bytes = self.bytes(column);
        match str::from_utf8(bytes) {
            Ok(text) => text.trim_matches(is_padding).into(),
            Err(_) => {
                let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
                text.trim_matches(is_padding).to_owned().into()
            }
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.width()).map(|column| self.text(column))
    }

    /// All its cells as one text.
    pub fn joined(&self) -> String {
        self.texts().collect::<Vec<_>>().join(" ").trim().to_owned()
    }

    pub fn is_utf8(&self) -> bool {
        str::from_utf8(&self.bytes).is_ok()
    }

    pub fn is_blank_from(&self, column: usize) -> bool {
        (column..self.width()).all(|column| {
            !self.bytes(column).first().is_some_and(u8::is_ascii_graphic)
                && self.text(column).is_empty()
        })
    }
}

/// A quote after a space is not seen as one by the CSV reader. `="..."` keeps a spreadsheet from
/// reformatting a cell.
fn unwrapped(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] | [b'=', b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bytes => bytes,
    }
}

/// Text as one cell on one line.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "))
}

pub struct Records {
    lines: BufReader<Lines>,
    lines_read: u64,
    separator: u8,
    /// For the rows that have quotes. Splitting the others directly takes a third of the time.
    parser: Option<Box<csv_core::Reader>>,
}

impl Records {
    pub fn new(
        source: &Source,
        encoding: Option<&'static Encoding>,
        separator: u8,
    ) -> io::Result<Self> {
        let lines = BufReader::with_capacity(1 << 15, Lines::new(source, encoding)?);
        Ok(Self { lines, lines_read: 0, separator, parser: None })
    }

    /// Reads the next row that is not blank. False at the end.
    pub fn next(&mut self, row: &mut Row) -> anyhow::Result<bool> {
        loop {
            row.line = self.lines_read + 1;
            if !self.read_row(row).with_context(|| format!("line {}", row.line))? {
                return Ok(false);
            }
            if !row.is_blank_from(0) {
                return Ok(true);
            }
        }
    }

    fn read_row(&mut self, row: &mut Row) -> anyhow::Result<bool> {
        row.cells.clear();
        self.read_line(&mut row.bytes, MAX_ROW_BYTES)?;
        let mut start = 0;
        // Cells are too short for `memchr`, which is called anew for each.
        for (block, bytes) in row.bytes.chunks(BLOCK_BYTES).enumerate() {
            let mut padded = [b'\n'; BLOCK_BYTES];
            padded[..bytes.len()].copy_from_slice(bytes);
            let places_of =
                |byte| u8x32::from_array(padded).simd_eq(u8x32::splat(byte)).to_bitmask();
            if places_of(b'"') != 0 {
                return self.parse_quoted(row).map(|()| true);
            }
            let mut separators = places_of(self.separator);
            while separators != 0 {
                let at = block * BLOCK_BYTES + separators.trailing_zeros() as usize;
                row.cells.push(std::mem::replace(&mut start, at + 1)..at);
                separators &= separators - 1;
            }
        }
        row.cells.push(start..row.bytes.len().saturating_sub(1));
        Ok(!row.bytes.is_empty())
    }

    /// With its line feed. It is empty at the end of the file.
    fn read_line(&mut self, line: &mut Vec<u8>, most_bytes: usize) -> anyhow::Result<()> {
        line.clear();
        self.lines_read += 1;
        loop {
            let held = self.lines.fill_buf()?;
            let end = memchr::memchr(b'\n', held);
            let length = end.map_or(held.len(), |end| end + 1);
            line.extend_from_slice(&held[..length]);
            self.lines.consume(length);
            ensure!(
                line.len() <= most_bytes,
                "the row is over 1 MiB; if this is a table, {UNCLOSED}"
            );
            if end.is_some() || length == 0 {
                return Ok(());
            }
        }
    }

    /// Reads the row whose first line it holds, with the further lines that its quotes take in.
    #[inline(never)]
    fn parse_quoted(&mut self, row: &mut Row) -> anyhow::Result<()> {
        let mut parser = self.parser.take().unwrap_or_else(|| {
            let mut builder = ReaderBuilder::new();
            Box::new(builder.delimiter(self.separator).terminator(Terminator::Any(b'\n')).build())
        });
        let mut line = std::mem::take(&mut row.bytes);
        let mut ends = Vec::new();
        let mut room = MAX_ROW_BYTES;
        loop {
            // A line gives no more bytes or cells than it has bytes.
            let bytes = row.bytes.len();
            let cells = ends.len();
            row.bytes.resize(bytes + line.len() + 1, 0);
            ends.resize(cells + line.len() + 1, 0);
            let (result, _, new_bytes, new_cells) =
                parser.read_record(&line, &mut row.bytes[bytes..], &mut ends[cells..]);
            row.bytes.truncate(bytes + new_bytes);
            ends.truncate(cells + new_cells);
            if result != ReadRecordResult::InputEmpty {
                break;
            }
            room -= line.len();
            self.read_line(&mut line, room)?;
        }
        self.parser = Some(parser);
        row.cells =
            ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end)..end)).collect();
        ensure!(self.lines_read == row.line || !self.has_swallowed_rows(row), UNCLOSED);
        Ok(())
    }

    /// A quoted remark may span lines, but a stray quote must not take in the rows after it.
    fn has_swallowed_rows(&self, row: &Row) -> bool {
        let cells = row.cells.iter().map(|cell| &row.bytes[cell.clone()]);
        cells.flat_map(|cell| cell.split(|&byte| byte == b'\n').skip(1)).any(|line| {
            let mut cells = line.split(|&byte| byte == self.separator);
            cells.clone().count() >= row.width().max(2)
                && cells.any(|cell| date::is_spelled_out(&String::from_utf8_lossy(cell)))
        })
    }
}
