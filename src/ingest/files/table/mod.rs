//! A table in a CSV or .xlsx file, read row by row.
//!
//! What the file shows is detected: encoding, separator, the row of titles, the decimal mark and
//! the order of day and month. What it leaves open is an error that names the flag that settles it.

mod clock;
mod date;
mod header;
mod lines;
mod number;
mod records;
mod source;
mod spelling;
#[cfg(test)]
mod tests;
mod workbook;

use anyhow::{Context, bail};
use encoding_rs::Encoding;

pub use clock::{Clock, Unplaced, Zone};
pub use date::{Written, is_spelled_out, written};
pub use number::in_ascii;
pub use records::Row;
pub use source::{SCRATCH_TROUBLE, Source, scratch_file};
pub use spelling::is_time_of_day;

use date::{DateOrder, LastDay, Spelled};
use header::Header;
use number::{Decimal, Number};
use records::Records;

const SAMPLE_ROWS: usize = 50;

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

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as windows-1251, windows-1256, shift_jis or gbk")
}

/// Whether a cell could be a date: spelled out, an epoch or a spreadsheet's count of days.
pub fn is_date(text: &str) -> bool {
    date::parse(text).is_some()
}

/// Errors name the line. The caller adds the file's name.
pub struct Table {
    source: Source,
    dialect: Dialect,
    header: Header,
    sample: Vec<Row>,
    records: Records,
    last_day: LastDay,
    /// The decimal mark that each column has proved.
    marks: Vec<Option<Decimal>>,
    marks_are_of_all_rows: bool,
    /// `1.234` needs no proof: the separator is no semicolon, and the sample has no decimal comma.
    point_is_decimal: bool,
    /// A convention that was taken for want of proof.
    pub assumed: Option<&'static str>,
}

impl Table {
    /// `is_title` knows some of the titles, by which their row is found. `None` if there is no such row.
    pub fn open(
        source: &Source,
        dialect: &Dialect,
        is_title: &dyn Fn(&str) -> bool,
    ) -> anyhow::Result<Option<Self>> {
        let Some(header) = header::find(source, dialect, is_title)? else { return Ok(None) };
        let mut table = Self {
            records: body(source, dialect, &header)?,
            source: source.clone(),
            dialect: dialect.clone(),
            marks: vec![None; header.titles.width()],
            header,
            sample: Vec::new(),
            last_day: LastDay::default(),
            marks_are_of_all_rows: false,
            point_is_decimal: false,
            assumed: None,
        };
        let (mut records, mut row, mut cells) = (table.body()?, Row::default(), 0);
        while table.sample.len() < SAMPLE_ROWS
            && cells < header::MAX_HEAD_CELLS
            && records.next(&mut row)?
        {
            cells += row.width();
            note_marks(&mut table.marks, &row);
            table.sample.push(row.clone());
        }
        table.point_is_decimal = dialect.decimal.map_or(
            table.header.separator != b';' && !table.marks.contains(&Some(Decimal::Comma)),
            |decimal| decimal == Decimal::Point,
        );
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

    /// The first rows below the titles.
    pub fn sample(&self) -> &[Row] {
        &self.sample
    }

    /// Goes back to the first row below the titles.
    pub fn rewind(&mut self) -> anyhow::Result<()> {
        self.records = self.body()?;
        Ok(())
    }

    /// Reads the next row that is not blank. False at the end.
    pub fn next(&mut self, row: &mut Row) -> anyhow::Result<bool> {
        self.records.next(row)
    }

    /// A number in the usual spelling, without the cost of looking for any other.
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

    /// The date in a cell, with its time of day, which may be in a column of its own.
    pub fn date(
        &mut self,
        row: &Row,
        column: usize,
        time_of_day: Option<usize>,
    ) -> anyhow::Result<Option<Written>> {
        if time_of_day.is_none()
            && let Some(written) = date::quick(row.bytes(column), &mut self.last_day)
        {
            return Ok(Some(written));
        }
        let mut text = row.text(column);
        if let Some(time_of_day) = time_of_day {
            // A workbook's dates have a time, which is midnight.
            let day = ["00:00:00", "00:00"].iter().find_map(|midnight| text.strip_suffix(midnight));
            text = format!("{} {}", day.unwrap_or(&text), row.text(time_of_day))
                .trim()
                .to_owned()
                .into();
        }
        let Some(spelled) = date::parse(&text) else { return Ok(None) };
        if let Some(order) = self.dialect.date_order {
            return Ok(spelled.in_order(order));
        }
        let mut readings = spelled.orders().map(|order| spelled.in_order(order));
        let first = readings.next().flatten();
        if readings.all(|other| other == first) {
            return Ok(first);
        }
        let order = self.proved_order(column, spelled, row)?;
        Ok(spelled.in_order(*self.dialect.date_order.insert(order)))
    }

    fn body(&self) -> anyhow::Result<Records> {
        body(&self.source, &self.dialect, &self.header)
    }

    /// By the column's own numbers, or else by those of the other columns if they agree.
    fn proved_mark(&mut self, column: usize) -> anyhow::Result<Option<Decimal>> {
        let own = |marks: &[Option<Decimal>]| marks.get(column).copied().flatten();
        if own(&self.marks).is_none() && !self.marks_are_of_all_rows {
            let (mut records, mut row) = (self.body()?, Row::default());
            while records.next(&mut row)? {
                note_marks(&mut self.marks, &row);
            }
            self.marks_are_of_all_rows = true;
        }
        let mut others = self.marks.iter().flatten().copied();
        Ok(own(&self.marks)
            .or_else(|| others.next().filter(|&first| others.all(|mark| mark == first))))
    }

    /// The one order that fits every date of a column.
    fn proved_order(
        &mut self,
        column: usize,
        doubtful: Spelled,
        at: &Row,
    ) -> anyhow::Result<DateOrder> {
        const REMEDY: &str = "give --date-order dmy, mdy or ymd";
        let mut possible: Vec<DateOrder> = doubtful.orders().collect();
        let (mut records, mut row, mut proof) = (self.body()?, Row::default(), String::new());
        while records.next(&mut row)? {
            let text = row.text(column);
            let Some(spelled @ Spelled::Unordered { .. }) = date::parse(&text) else { continue };
            let before = possible.len();
            possible.retain(|&order| spelled.in_order(order).is_some());
            if possible.is_empty() {
                bail!(
                    "line {}: {text:?} has day and month in another order than {proof}; {REMEDY}",
                    row.line
                );
            } else if possible.len() < before {
                proof = format!("{text:?} on line {}", row.line);
            }
        }
        match (&possible[..], doubtful) {
            (&[only], _) => Ok(only),
            (&[DateOrder::Dmy, ..], Spelled::Unordered { mark: '.', .. }) => {
                self.assumed =
                    Some("dates with points were read day first; --date-order says otherwise");
                Ok(DateOrder::Dmy)
            }
            _ => bail!(
                "line {}: {:?} is ambiguous: the day or the month may be first, and no other row tells; {REMEDY}",
                at.line,
                at.text(column)
            ),
        }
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
