//! A guard against booking one asset's sheet to another.
//!
//! A sheet's name may be a month, or an asset that the site does not know by that name. Sheets of
//! one asset follow each other in time or hold different signals. Those of several are alike.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use anyhow::bail;
use model::time::Timestamp;

use super::notes::FileReport;

pub struct Sheet<'a> {
    pub name: &'a str,
    pub is_an_assets: bool,
    pub period: RangeInclusive<Timestamp>,
    pub report: &'a FileReport,
}

impl Sheet<'_> {
    fn signals(&self) -> BTreeSet<&str> {
        self.report.columns.iter().map(|used| used.signal.as_str()).collect()
    }

    /// As `T1 (2)` does `T1`.
    fn continues(&self, other: &Self) -> bool {
        self.name.strip_prefix(other.name).is_some_and(|rest| rest.starts_with([' ', '_', '-']))
    }

    /// For over half of the shorter one's time.
    fn overlaps(&self, other: &Self) -> bool {
        let [(start, end), (from, to)] = [self, other].map(|it| it.period.clone().into_inner());
        (end.min(to) - start.max(from)) * 2.0 > (end - start).min(to - from)
    }
}

pub fn check_apart(sheets: &[Sheet]) -> anyhow::Result<()> {
    let signals: Vec<_> = sheets.iter().map(Sheet::signals).collect();
    for (sheet, own) in sheets.iter().zip(&signals) {
        let Some(presumed) = sheet.report.columns.iter().find(|it| it.is_presumed) else {
            continue;
        };
        let is_rival = |&(other, its): &(&Sheet, &BTreeSet<&str>)| match other.is_an_assets {
            true => its.contains(&*presumed.signal) && !sheet.continues(other),
            false => its == own && other.name != sheet.name && sheet.overlaps(other),
        };
        if let Some((other, _)) = sheets.iter().zip(&signals).find(is_rival) {
            bail!(
                "the sheets {:?} and {:?} would both be read as {}, and may be of different assets; \
                 name each with --map ASSET=SHEET, or choose one with --sheet",
                sheet.name,
                other.name,
                presumed.signal
            );
        }
    }
    Ok(())
}
