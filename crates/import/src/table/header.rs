//! Finding the separator and the row of titles, below whatever an export has put above them.

use std::cmp::Reverse;

use super::records::{Records, Row};
use super::source::Source;
use super::{Dialect, date};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The titles are looked for in this many rows that are not blank.
pub const MAX_PREAMBLE_ROWS: usize = 200;
/// Memory for the rows in which the titles are sought, and for the sample below them.
pub const MAX_HEAD_CELLS: usize = 200_000;

#[derive(Clone, Default)]
pub struct Header {
    pub separator: u8,
    pub titles: Row,
    /// The row before the titles, which may name groups of them.
    pub above: Row,
}

/// The row that looks most like the titles to the caller. Among equals it is the widest, then the first.
pub fn find(
    source: &Source,
    dialect: &Dialect,
    header_score: &dyn Fn(&Row) -> usize,
) -> anyhow::Result<Option<Header>> {
    let separators = if source.sheet.is_some() { &SEPARATORS[..1] } else { &SEPARATORS };
    let (mut best, mut trouble) = (None::<((bool, _, _, _), Header)>, None);
    for &separator in separators {
        let mut records = Records::new(source, dialect.encoding, separator)?;
        let mut row = Row::default();
        let mut above = Row::default();
        let mut cells = 0;
        let mut dated_rows = 0;
        for _ in 0..MAX_PREAMBLE_ROWS {
            match records.next(&mut row) {
                Ok(true) if cells < MAX_HEAD_CELLS => cells += row.width(),
                Ok(_) => break,
                // The wrong separator can make sound quoting look broken.
                Err(error) => {
                    trouble = Some(error);
                    break;
                }
            }
            let is_outdone = row.width() == 1 && matches!(best, Some(((true, ..), _)));
            let is_dated = !is_outdone && row.texts().any(|text| date::is_spelled_out(&text));
            dated_rows = if is_dated { dated_rows + 1 } else { 0 };
            if dated_rows > 20 {
                break;
            }
            if !is_dated && !is_outdone {
                let width = row.texts().filter(|text| !text.is_empty()).count();
                let score = (row.width() > 1, header_score(&row), width, Reverse(row.line));
                if best.as_ref().is_none_or(|(best, _)| score > *best) {
                    best = Some((
                        score,
                        Header { separator, titles: row.clone(), above: above.clone() },
                    ));
                }
            }
            std::mem::swap(&mut row, &mut above);
        }
    }
    match (best, trouble) {
        (None, Some(error)) => Err(error),
        (best, _) => Ok(best.map(|(_, header)| header)),
    }
}
