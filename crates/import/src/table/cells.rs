//! The cells that hold a date or a time of day, in notations that only a whole column shows.
//!
//! `0800`, `2026011308` and `01:00-02:00` can each be read in two ways. The column settles which,
//! and each cell is then respelled so that it can be read alone.

use std::borrow::Cow;
use std::collections::HashSet;

use super::records::Row;
use super::{Table, date, spelling};

/// What databases and spreadsheets put before a time that has no date.
const NO_DAYS: [&str; 3] = ["1899", "1900", "1970"];

#[derive(Clone, Debug)]
pub struct TimeCells {
    columns: Vec<usize>,
    notation: Notation,
    /// The last of the columns holds AM or PM.
    has_half: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Notation {
    Plain,
    /// `08:00-08:15`. A mean over it holds from its start.
    Interval,
    /// `2026011308`
    DateAndHour,
    /// Year, month and day, or hour, minute and second, in a column each.
    Apart(&'static str),
    /// The year, and the day of the year.
    Ordinal,
    /// `0800` or `080000`, from which a spreadsheet drops the leading zeros.
    Digits(usize),
    /// `0.25` for 06:00.
    PartOfDay,
}

/// Whether at least half of the cells that are not empty fit.
pub fn mostly<T: AsRef<str>>(cells: impl Iterator<Item = T>, fits: impl Fn(&str) -> bool) -> bool {
    let (mut filled, mut fitting) = (0, 0);
    for cell in cells.filter(|cell| !cell.as_ref().is_empty()) {
        filled += 1;
        fitting += usize::from(fits(cell.as_ref()));
    }
    fitting > 0 && 2 * fitting >= filled
}

impl TimeCells {
    pub fn plain(column: usize) -> Self {
        Self { columns: vec![column], notation: Notation::Plain, has_half: false }
    }

    pub fn date(table: &Table, column: usize) -> Self {
        let sample = table.sample();
        let cells = filled(sample, column);
        let ends_at_hour = |text: &Cow<str>| {
            text.len() == 10 && is_digits(text) && spelling::is_compact(&format!("{text}00"))
        };
        let notation = match () {
            () if !cells.is_empty() && cells.iter().all(ends_at_hour) => Notation::DateAndHour,
            () if are_intervals(&cells) => Notation::Interval,
            () => Notation::Plain,
        };
        let date = Self { notation, ..Self::plain(column) };
        if mostly(cells.iter(), |text| text.contains(':')) { date.with_half(table) } else { date }
    }

    pub fn year_and_day(columns: [usize; 2]) -> Self {
        Self { columns: columns.into(), notation: Notation::Ordinal, has_half: false }
    }

    pub fn year_month_day(columns: [usize; 3]) -> Self {
        Self { columns: columns.into(), notation: Notation::Apart("-"), has_half: false }
    }

    /// The hour, and then any minute and second.
    pub fn hours(table: &Table, columns: Vec<usize>) -> Self {
        Self { columns, notation: Notation::Apart(":"), has_half: false }.with_half(table)
    }

    /// If the column holds times of day. Bare numbers are such only if it `is_titled` so.
    pub fn time_of_day(table: &Table, column: usize, is_titled: bool) -> Option<Self> {
        let sample = table.sample();
        let cells = filled(sample, column);
        let have_digits = |count| cells.iter().all(|text| text.len() == count && is_digits(text));
        let are_parts = || {
            let parts = || cells.iter().map(|text| part_of_day(text));
            // `0.15` is more likely a quarter past midnight.
            let is_clock = |text: &Cow<str>| text.rfind(['.', ',']) == text.len().checked_sub(3);
            parts().all(|part| part.is_some())
                && parts().flatten().any(|part| part > 0.0)
                && !cells.iter().all(is_clock)
        };
        let notation = match () {
            () if are_intervals(&cells) => Notation::Interval,
            () if is_titled && have_digits(4) => Notation::Digits(4),
            () if is_titled && have_digits(6) => Notation::Digits(6),
            () if is_titled && are_parts() => Notation::PartOfDay,
            () => Notation::Plain,
        };
        let found = Self { notation, ..Self::plain(column) };
        let is_marked = is_titled || mostly(cells.iter(), |text| text.contains([':', 'h']));
        (is_marked && found.mostly(sample, |text| time_of_day(text).is_some()))
            .then(|| found.with_half(table))
    }

    /// Takes in the next column, if that holds AM or PM.
    fn with_half(mut self, table: &Table) -> Self {
        let next = self.columns[self.columns.len() - 1] + 1;
        self.has_half = next < table.titles().width() && table.mostly(next, spelling::is_half);
        self.columns.extend(self.has_half.then_some(next));
        self
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    pub fn first(&self) -> usize {
        self.columns[0]
    }

    pub fn mostly(&self, sample: &[Row], fits: impl Fn(&str) -> bool) -> bool {
        mostly(sample.iter().map(|row| self.text(row)), fits)
    }

    /// The one column, if its cells need no respelling.
    pub(super) fn as_written(&self) -> Option<usize> {
        (self.notation == Notation::Plain && self.columns.len() == 1).then(|| self.first())
    }

    pub fn text<'r>(&self, row: &'r Row) -> Cow<'r, str> {
        match self.columns.split_last() {
            Some((&half, columns)) if self.has_half => {
                let text = self.respelled(row, columns);
                if text.is_empty() { text } else { format!("{text} {}", row.text(half)).into() }
            }
            _ => self.respelled(row, &self.columns),
        }
    }

    fn respelled<'r>(&self, row: &'r Row, columns: &[usize]) -> Cow<'r, str> {
        let text = row.text(self.first());
        let joined =
            |mark| columns.iter().map(|&column| row.text(column)).collect::<Vec<_>>().join(mark);
        let respelled = match self.notation {
            _ if text.is_empty() => return text,
            Notation::Plain => return text,
            Notation::Ordinal => format!("{text}-{:0>3}", row.text(columns[1])),
            Notation::Interval => interval(&text).map_or(&*text, |(start, _)| start).to_owned(),
            Notation::DateAndHour => format!("{text}00"),
            Notation::Apart(":") if columns.len() == 1 => format!("{text}:00"),
            Notation::Apart(mark) => joined(mark),
            Notation::Digits(count) if is_digits(&text) => {
                let digits = format!("{text:0>count$}");
                format!("{}:{}", &digits[..2], &digits[2..])
            }
            Notation::Digits(_) => return text,
            Notation::PartOfDay => {
                let Some(part) = part_of_day(&text) else { return text };
                let seconds = (part * 86_400.0).round() as u32;
                format!("{}:{}:{}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
        };
        respelled.into()
    }
}

/// A time of day, after any date that stands for none.
pub(super) fn time_of_day(text: &str) -> Option<date::TimeOfDay> {
    let is_no_day = |(day, _): &(&str, &str)| {
        day.split(['-', '/', '.']).any(|year| NO_DAYS.contains(&year)) && !day.contains(':')
    };
    spelling::time_alone(text.split_once([' ', 'T']).filter(is_no_day).map_or(text, |it| it.1))
}

fn filled(sample: &[Row], column: usize) -> Vec<Cow<'_, str>> {
    sample.iter().map(|row| row.text(column)).filter(|text| !text.is_empty()).collect()
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn part_of_day(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|part| (0.0..1.0).contains(part))
}

pub(super) fn interval(text: &str) -> Option<(&str, &str)> {
    let after = text.find(':')?;
    let (start, end) = text.split_at(after + text[after..].find(['-', '–'])?);
    end.contains(':').then_some((start.trim_end(), end))
}

/// `04:00-05:00` could be a time five hours west, but a zone has no more than two offsets.
fn are_intervals(cells: &[Cow<str>]) -> bool {
    let ends: HashSet<&str> = cells.iter().filter_map(|text| Some(interval(text)?.1)).collect();
    let is_spaced = |end: &&str| end.chars().nth(1) == Some(' ');
    let is_zone_of_iso = |text: &str| text.get(10..11) == Some("T");
    mostly(cells.iter(), |text| interval(text).is_some() && !is_zone_of_iso(text))
        && (ends.len() > 2 || ends.iter().any(is_spaced))
}
