//! A small table with its rows and columns exchanged.

use std::io::{BufWriter, Write};

use anyhow::Context;

use super::header::MAX_HEAD_CELLS;
use super::records::{Records, Row, quoted};
use super::source::{SCRATCH_TROUBLE, Source, scratch_file};
use super::{Dialect, Table};

impl Table {
    /// The whole source, turned, and the dialect in which to read it. `None` if it is too large.
    pub fn turned(&self) -> anyhow::Result<Option<(Source, Dialect)>> {
        let separator = self.header.separator;
        let mut records = Records::new(&self.source, self.dialect.encoding, separator)?;
        let (mut rows, mut row, mut width, mut bytes) = (Vec::new(), Row::default(), 0, 0);
        while records.next(&mut row)? {
            (width, bytes) = (row.width().max(width), bytes + row.length());
            if width * (rows.len() + 1) > MAX_HEAD_CELLS || bytes > 16 * MAX_HEAD_CELLS {
                return Ok(None);
            }
            rows.push(row.clone());
        }
        let mut out = BufWriter::new(scratch_file()?);
        for column in 0..width {
            let cells: Vec<_> = rows.iter().map(|row| quoted(&row.text(column))).collect();
            writeln!(out, "{}", cells.join(&char::from(separator).to_string()))
                .context(SCRATCH_TROUBLE)?;
        }
        let content = out.into_inner().context(SCRATCH_TROUBLE)?.into();
        let dialect = Dialect { encoding: None, ..self.dialect.clone() };
        Ok(Some((Source { content, ..self.source.clone() }, dialect)))
    }
}
