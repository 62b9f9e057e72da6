//! Tables of other shapes, written out again with one time on each row.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::{Context, ensure};

use super::header::MAX_HEAD_CELLS;
use super::records::{Records, Row, quoted};
use super::source::{SCRATCH_TROUBLE, Source, scratch_file};
use super::{Dialect, Table, cells};

const MAX_UNPIVOTED_BYTES: u64 = 4 << 30;

impl Table {
    /// The source with rows and columns exchanged, and the dialect in which to read it. `None` if it is too large.
    pub fn transposed(&self) -> anyhow::Result<Option<(Source, Dialect)>> {
        let separator = self.header.separator;
        let mut records = Records::new(&self.source, self.dialect.encoding, separator)?;
        let mut rows = Vec::new();
        let mut row = Row::default();
        let mut width = 0;
        let mut bytes = 0;
        while records.next(&mut row)? {
            width = row.width().max(width);
            bytes += row.length();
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
        self.rewritten(out).map(Some)
    }

    /// A table with a day on each row and a column for each time of day, as one with a row for
    /// each time. Its values get the `title`.
    pub fn unpivoted(&self, title: &str) -> anyhow::Result<(Source, Dialect)> {
        let times = times_of_day(self.titles());
        ensure!(
            !times.is_empty(),
            "--day-rows needs columns titled with times such as 00:30, or numbered to 24, 48 or 96"
        );
        let is_kept = |column: &usize| times.iter().all(|(time_column, _)| time_column != column);
        let kept: Vec<usize> = (0..self.titles().width()).filter(is_kept).collect();
        let separator = char::from(self.header.separator);
        let start = |row: &Row| -> String {
            kept.iter().map(|&column| format!("{}{separator}", quoted(&row.text(column)))).collect()
        };
        let mut out = BufWriter::new(scratch_file()?);
        writeln!(out, "{}time{separator}{}", start(self.titles()), quoted(title))
            .context(SCRATCH_TROUBLE)?;
        let mut records = self.body()?;
        let mut row = Row::default();
        let mut bytes = 0;
        while records.next(&mut row)? {
            let start = start(&row);
            bytes += (start.len() * times.len()) as u64;
            ensure!(bytes < MAX_UNPIVOTED_BYTES, "it is too large for --day-rows; split it");
            for (column, time) in &times {
                writeln!(out, "{start}{}{separator}{}", quoted(time), quoted(&row.text(*column)))
                    .context(SCRATCH_TROUBLE)?;
            }
        }
        self.rewritten(out)
    }

    fn rewritten(&self, out: BufWriter<File>) -> anyhow::Result<(Source, Dialect)> {
        let content = out.into_inner().context(SCRATCH_TROUBLE)?.into();
        let dialect = Dialect { encoding: None, ..self.dialect.clone() };
        Ok((Source { content, ..self.source.clone() }, dialect))
    }
}

/// The columns whose titles are times of day, each with its time. Numbered periods, such as `H1`
/// to `H24`, count from midnight, and a period's value holds from its start.
pub fn times_of_day(titles: &Row) -> Vec<(usize, String)> {
    let spelled = titles.texts().enumerate().filter_map(|(column, title)| {
        let time = cells::interval(&title).map_or(&*title, |(start, _)| start);
        (time.contains(':') && cells::time_of_day(time).is_some())
            .then(|| (column, time.to_owned()))
    });
    let spelled: Vec<_> = spelled.collect();
    if spelled.len() > 1 {
        return spelled;
    }
    let numbered = titles.texts().enumerate().filter_map(|(column, title)| {
        let number = title.trim_start_matches(|it: char| it.is_alphabetic() || " _".contains(it));
        Some((column, number.parse::<usize>().ok()?))
    });
    let (columns, numbers): (Vec<_>, Vec<_>) = numbered.unzip();
    let count = numbers.len();
    let counts_from = |first| numbers.iter().copied().eq(first..first + count);
    if !([24, 48, 96].contains(&count) && (counts_from(0) || counts_from(1))) {
        return Vec::new();
    }
    let starts = (0..24 * 60).step_by(24 * 60 / count);
    columns.into_iter().zip(starts.map(|it| format!("{:02}:{:02}", it / 60, it % 60))).collect()
}
