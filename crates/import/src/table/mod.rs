//! A table in a CSV or .xlsx file, read row by row.
//!
//! What the file shows is detected: encoding, separator, the row of titles, the decimal mark and
//! the order of day and month. What it leaves open is an error that names the flag that settles it.

mod cells;
mod clock;
mod date;
mod dating;
mod header;
mod label;
mod lines;
mod number;
mod records;
mod reshape;
mod source;
mod spelling;
#[cfg(test)]
mod tests;
mod workbook;

use anyhow::Context;
pub use cells::TimeCells;
pub use clock::{Clock, Unplaced, Zone};
use date::{DateOrder, LastDay};
pub use date::{Written, is_spelled_out, written};
use encoding_rs::Encoding;
use header::Header;
pub use label::Label;
pub use number::in_ascii;
use number::{Decimal, Number};
use records::Records;
pub use records::Row;
pub use reshape::times_of_day;
pub use source::{SCRATCH_TROUBLE, Source, scratch_file};

const SAMPLE_ROWS: usize = 50;
const MOST_CAPTIONS: usize = 8;
const MAX_PREAMBLE_LETTERS: usize = 200;

/// What a file may not show.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "dialect")]
#[command(next_help_heading = "Files that leave something open")]
pub struct Dialect {
    /// The order in dates such as 01/02/2026
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    pub date_order: Option<DateOrder>,
    /// The decimal mark in numbers such as 1,234
    #[arg(long, value_name = "MARK", ignore_case = true)]
    pub decimal: Option<Decimal>,
    /// The code page of a file that is neither Unicode nor Western, such as windows-1256
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// The one sheet of a workbook to read
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

pub fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as windows-1251, windows-1256, shift_jis or gbk")
}

/// A cell's date, in whichever order of day and month fits. It may be a bare count.
pub fn any_date(text: &str) -> Option<Written> {
    let spelled = date::parse(text)?;
    spelled.in_order(spelled.orders().next().unwrap_or(DateOrder::Ymd))
}

pub fn is_number(text: &str) -> bool {
    matches!(number::leading(&in_ascii(text)), Some((_, "")))
}

/// Errors name the line. The caller adds the file's name.
pub struct Table {
    source: Source,
    dialect: Dialect,
    header: Header,
    captions: Vec<Row>,
    sample: Vec<Row>,
    records: Records,
    last_day: LastDay,
    /// The last date beside a time of day. A sheet may write it only once a day.
    day_above: Option<Written>,
    /// The decimal mark that each column has proved.
    marks: Vec<Option<Decimal>>,
    marks_are_of_all_rows: bool,
    /// The point in `1.234` is taken as decimal without proof. That is safe if the sample has no
    /// decimal comma, and the file has commas between its cells or ISO times.
    point_is_decimal: bool,
    /// A convention that was taken for want of proof.
    pub assumed: Option<&'static str>,
}

impl Table {
    /// `header_score` says how much a row looks like the titles. `None` if no row can be them.
    pub fn open(
        source: &Source,
        dialect: &Dialect,
        header_score: &dyn Fn(&Row) -> usize,
    ) -> anyhow::Result<Option<Self>> {
        let Some(header) = header::find(source, dialect, header_score)? else { return Ok(None) };
        let mut table = Self {
            records: body(source, dialect, &header)?,
            source: source.clone(),
            dialect: dialect.clone(),
            marks: vec![None; header.titles.width()],
            header,
            captions: Vec::new(),
            sample: Vec::new(),
            last_day: LastDay::default(),
            day_above: None,
            marks_are_of_all_rows: false,
            point_is_decimal: false,
            assumed: None,
        };
        let mut records = table.body()?;
        let mut row = Row::default();
        let mut cells = 0;
        while table.sample.len() < SAMPLE_ROWS
            && cells < header::MAX_HEAD_CELLS
            && records.next(&mut row)?
        {
            cells += row.width();
            note_marks(&mut table.marks, &row);
            table.sample.push(row.clone());
        }
        let is_data = |row: &Row| row.texts().any(|it| is_number(&it) || is_spelled_out(&it));
        let captions = table.sample.iter().take(MOST_CAPTIONS + 1).position(is_data);
        table.captions = table.sample.drain(..captions.unwrap_or(0)).collect();
        let is_iso = |row: &Row| {
            (0..row.width()).any(|it| date::quick(row.bytes(it), &mut LastDay::default()).is_some())
        };
        let separator = table.header.separator;
        let is_english =
            separator == b',' || (separator != b';' && table.sample.iter().any(is_iso));
        table.point_is_decimal = dialect
            .decimal
            .map_or(is_english && !table.marks.contains(&Some(Decimal::Comma)), |decimal| {
                decimal == Decimal::Point
            });
        Ok(Some(table))
    }

    pub fn titles(&self) -> &Row {
        &self.header.titles
    }

    pub fn is_sheet(&self) -> bool {
        self.source.sheet.is_some()
    }

    /// The row before the titles.
    pub fn above(&self) -> &Row {
        &self.header.above
    }

    /// The rows before the titles, each as one text.
    pub fn preamble(&self) -> anyhow::Result<Vec<String>> {
        let mut records = Records::new(&self.source, self.dialect.encoding, self.header.separator)?;
        let mut row = Row::default();
        let mut lines = Vec::new();
        while records.next(&mut row)? && row.line < self.header.titles.line {
            lines.push(row.joined().chars().take(MAX_PREAMBLE_LETTERS).collect());
        }
        Ok(lines)
    }

    /// Whether at least half of what the sample has in a column fits.
    pub fn mostly(&self, column: usize, fits: impl Fn(&str) -> bool) -> bool {
        cells::mostly(self.sample.iter().map(|row| row.text(column)), fits)
    }

    /// The first of `columns` in which any row of the whole table has a cell that fits.
    pub fn column_with(
        &self,
        columns: &[usize],
        fits: impl Fn(&str) -> bool,
    ) -> anyhow::Result<Option<usize>> {
        let mut records = self.body()?;
        let mut row = Row::default();
        while !columns.is_empty() && records.next(&mut row)? {
            if let Some(&column) = columns.iter().find(|&&column| fits(&row.text(column))) {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    /// The rows between the titles and the data, such as units and descriptions.
    pub fn captions(&self) -> &[Row] {
        &self.captions
    }

    /// The first rows of data.
    pub fn sample(&self) -> &[Row] {
        &self.sample
    }

    /// Goes back to the first row below the titles.
    pub fn rewind(&mut self) -> anyhow::Result<()> {
        self.records = self.body()?;
        self.day_above = None;
        Ok(())
    }

    /// Reads the next row that is not blank. False at the end.
    pub fn next(&mut self, row: &mut Row) -> anyhow::Result<bool> {
        self.records.next(row)
    }

    /// A number in the usual spelling, without the cost of looking for any other.
    #[inline]
    pub fn plain_number(&self, row: &Row, column: usize) -> Option<f64> {
        number::quick(row.bytes(column), self.point_is_decimal)
    }

    /// The number with which a cell's text starts, and the rest, such as its unit.
    pub fn leading_number<'a>(
        &mut self,
        text: &'a str,
        line: u64,
        column: usize,
    ) -> anyhow::Result<Option<(f64, &'a str)>> {
        let (mark, fraction, rest) = match number::leading(text) {
            None => return Ok(None),
            Some((Number::Certain(number, _), rest)) => return Ok(Some((number, rest))),
            Some((Number::Either { mark, fraction }, rest)) => (mark, fraction, rest),
        };
        let thousands = (fraction * 1e3).round();
        let decimal = match self.dialect.decimal {
            None if mark == Decimal::Point && self.point_is_decimal => mark,
            None => self.proved_mark(column)?.with_context(|| {
                format!(
                    "line {line}: {text:?} may be {fraction} or {thousands}, and no other number \
                     tells; give --decimal comma or --decimal point"
                )
            })?,
            Some(decimal) => decimal,
        };
        Ok(Some((if decimal == mark { fraction } else { thousands }, rest)))
    }

    fn body(&self) -> anyhow::Result<Records> {
        body(&self.source, &self.dialect, &self.header)
    }

    /// By the column's own numbers, or else by those of the other columns if they agree.
    fn proved_mark(&mut self, column: usize) -> anyhow::Result<Option<Decimal>> {
        let own = |marks: &[Option<Decimal>]| marks.get(column).copied().flatten();
        if own(&self.marks).is_none() && !self.marks_are_of_all_rows {
            let mut records = self.body()?;
            let mut row = Row::default();
            while records.next(&mut row)? {
                note_marks(&mut self.marks, &row);
            }
            self.marks_are_of_all_rows = true;
        }
        let mut others = self.marks.iter().flatten().copied();
        Ok(own(&self.marks)
            .or_else(|| others.next().filter(|&first| others.all(|mark| mark == first))))
    }
}

/// The rows below the titles.
fn body(source: &Source, dialect: &Dialect, header: &Header) -> anyhow::Result<Records> {
    let mut records = Records::new(source, dialect.encoding, header.separator)?;
    let mut row = Row::default();
    while row.line < header.titles.line && records.next(&mut row)? {}
    Ok(records)
}

fn note_marks(marks: &mut [Option<Decimal>], row: &Row) {
    for (column, mark) in
        marks.iter_mut().enumerate().take(row.width()).filter(|(_, mark)| mark.is_none())
    {
        *mark = number::evidence(&row.text(column));
    }
}
