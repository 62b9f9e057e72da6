//! The time zone of a table's times that carry none.

use anyhow::anyhow;

use super::layout::Layout;
use super::table::{Label, Table, Zone};
use crate::model::zone::Tz;

/// How a line above the table says that it is about the zone.
const MENTIONS: [&str; 5] = ["zone", "utc offset", "gmt offset", "times ", "timestamps "];

/// That which the titles of the time name, or a row below them, or a line above; else the site's.
pub fn of(table: &Table, layout: &Layout, site: Tz) -> anyhow::Result<Zone> {
    let rows = || [table.titles()].into_iter().chain(table.captions());
    let titles = layout.timing.columns().flat_map(|column| rows().map(move |it| it.text(column)));
    let mut lines = table.preamble()?;
    lines.retain(|line| MENTIONS.iter().any(|words| line.to_lowercase().contains(words)));
    let label = titles.chain(lines.into_iter().map(Into::into)).find_map(|it| Label::in_text(&it));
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
