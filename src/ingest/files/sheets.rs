//! A guard against booking one asset's sheet to another.
//!
//! A sheet's name may be a month, or an asset that the site does not know by that name. Sheets of
//! one asset follow each other in time, and those of several do not.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use anyhow::bail;

use super::notes::FileReport;
use crate::model::time::Timestamp;

pub struct Sheet<'a> {
    pub name: &'a str,
    pub is_an_assets: bool,
    pub period: RangeInclusive<Timestamp>,
    pub report: &'a FileReport,
}

pub fn check_apart(sheets: &[Sheet]) -> anyhow::Result<()> {
    let mut earlier = HashMap::<&str, Vec<(&Sheet, bool)>>::new();
    for sheet in sheets {
        for used in &sheet.report.columns {
            let others = earlier.entry(&used.signal).or_default();
            let is_in_doubt = |&&(other, is_presumed): &&(&Sheet, bool)| {
                let overlap = sheet.period.start() < other.period.end()
                    && other.period.start() < sheet.period.end();
                other.name != sheet.name
                    && ((used.is_presumed && (overlap || other.is_an_assets))
                        || (is_presumed && (overlap || sheet.is_an_assets)))
            };
            if let Some((other, _)) = others.iter().find(is_in_doubt) {
                bail!(
                    "the sheets {:?} and {:?} would both be read as {}, and may be of different assets; \
                     name each with --map ASSET=SHEET, or choose one with --sheet",
                    other.name,
                    sheet.name,
                    used.signal
                );
            }
            if others.last().is_none_or(|(last, _)| last.name != sheet.name) {
                others.push((sheet, used.is_presumed));
            }
        }
    }
    Ok(())
}
