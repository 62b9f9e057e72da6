//! The time zone of a table's times that carry none.

use anyhow::anyhow;
use model::zone::Tz;

use super::layout::Layout;
use super::table::{Label, Row, Table, Zone};

/// How a line above the table starts to give the zone.
const LEADS: [&str; 9] = [
    "time zone",
    "timezone",
    "zeitzone",
    "utc offset",
    "gmt offset",
    "all times are in",
    "all times in",
    "times are in",
    "times in",
];

/// That which the titles of the time name, or a row below them, or a line above; else the site's.
pub fn of(table: &Table, layout: &Layout, site: Tz) -> anyhow::Result<Zone> {
    let rows = || [table.titles()].into_iter().chain(table.captions());
    let titles = layout.timing.columns().flat_map(|column| rows().map(move |it| it.text(column)));
    let label = match { titles }.find_map(|title| Label::in_title(&title)) {
        None => table.preamble()?.iter().find_map(|line| in_line(line)),
        titled => titled,
    };
    label.map_or(Ok(site.into()), |label| {
        label.zone(site).map_err(|name| {
            anyhow!(
                "its times are in {:?}, which may not be the site's {}; give --timezone, \
                 such as America/New_York, or -05:00 for a clock without summer time",
                super::notes::short(name),
                site.name()
            )
        })
    })
}

fn in_line(line: &str) -> Option<Label> {
    let line = line.trim_start_matches(['#', ' ']);
    let lead = LEADS
        .iter()
        .find(|it| line.get(..it.len()).is_some_and(|start| start.eq_ignore_ascii_case(it)))?;
    Label::of(line[lead.len()..].trim_start_matches([':', '=', ',', ';', ' ']))
}

/// A column of zones, whose cells seldom change.
pub struct Column {
    pub index: usize,
    site: Tz,
    given: Option<Zone>,
    last: (Vec<u8>, Option<Zone>),
}

impl Column {
    /// `given` is from `--timezone`, and stands in for a cell that is not understood.
    pub fn new(index: usize, site: Tz, given: Option<Zone>) -> Self {
        Self { index, site, given, last: (Vec::new(), given.or(Some(site.into()))) }
    }

    pub fn zone(&mut self, row: &Row) -> Option<Zone> {
        let cell = row.bytes(self.index);
        if !cell.is_empty() && cell != self.last.0 {
            let zone = match Label::of(&row.text(self.index)) {
                Some(label) => label.zone(self.site).ok().or(self.given),
                None => self.given.or(Some(self.site.into())),
            };
            self.last = (cell.to_vec(), zone);
        }
        self.last.1
    }
}
