//! Turning the rows of one table into readings.

use std::collections::BTreeMap;

use anyhow::ensure;
use model::time::{Span, Timestamp};

use super::extent::Extent;
use super::feeds::{Feed, Feeds};
use super::history::Options;
use super::layout::Layout;
use super::notes::{FileReport, Finding};
use super::quality::{Quality, Verdict};
use super::spool::{Record, Spool};
use super::table::{Clock, Row, Table, Unplaced, Written, Zone};
use super::timing::Timing;
use super::titles::Role;
use super::value::ParsedCell;
use super::{compartment, value, zones};

/// Samples this far apart are not from an online monitor.
const LABORATORY_STEP: Span = Span::days(6);

pub struct Rows<'a> {
    pub table: &'a mut Table,
    pub layout: &'a Layout,
    pub report: &'a mut FileReport,
    pub spool: &'a mut Spool,
    pub file: u16,
    pub options: &'a Options,
    pub zone_column: Option<zones::Column>,
    /// Those in which times that carry none were read.
    pub zones: &'a mut Vec<Zone>,
}

/// What the rows showed of the file as a whole.
#[derive(Default)]
pub struct RowSummary {
    pub extent: Extent,
    pub readings: u64,
    pub has_continuous_signals: bool,
    has_times_of_day: bool,
    /// Rows that gave a reading, and those of them at the time of their series' row before.
    rows: u64,
    repeats: u64,
}

impl RowSummary {
    pub fn is_laboratory(&self) -> bool {
        !self.has_times_of_day && !self.extent.is_daily()
            || self.extent.usual_step().is_none_or(|step| step >= LABORATORY_STEP)
    }

    /// A log whose times of day were not found would be cut to one reading a day.
    pub fn check_times_of_day(&self) -> anyhow::Result<()> {
        ensure!(
            self.has_times_of_day
                || !self.has_continuous_signals
                || 4 * self.repeats < 3 * self.rows,
            "most rows repeat a date, and no time of day was found; write it as 08:00, and name \
             its column with --map time=COLUMN"
        );
        Ok(())
    }
}

impl<'a> Rows<'a> {
    pub fn read(mut self, mut feeds: Feeds, seen: &mut RowSummary) -> anyhow::Result<()> {
        let mut row = Row::default();
        let layout = self.layout;
        self.table.rewind()?;
        self.report.rows = 0;
        for _ in 0..self.table.captions().len() {
            self.table.next(&mut row)?;
            if let Some(name) = lone_text(&row).filter(|name| feeds.is_asset(name)) {
                feeds.head(&name);
            }
        }
        let compartments = feeds.compartments();
        let mut qualities = self.qualities();
        let (mut row_above, mut heading) = (None, None);
        let Timing { date, time_of_day } = &layout.timing;
        while self.table.next(&mut row)? {
            self.report.rows += 1;
            let Some(written) = self.table.date(&row, date, time_of_day.as_ref())? else {
                heading = self.pass_over(&row, &mut feeds, heading)?;
                continue;
            };
            heading = None;
            if !self.has_right_width(&row) {
                continue;
            }
            let mut series = feeds.of(&row, self.report)?;
            if series.feeds.is_empty() {
                self.report.note(Finding::UnknownName, row.line, || feeds.name_of(&row));
                continue;
            }
            if series.feeds.iter().any(|feed| feed.target.signal.channel.quantity.sampled)
                && let Some(other) = compartments.other_than_main_tank(&row, layout)?
            {
                let is_tap_changer = compartment::is_tap_changer(&other);
                if is_tap_changer {
                    series = feeds.of_compartment(&row, true, self.report)?;
                }
                if !is_tap_changer || series.feeds.is_empty() {
                    self.report.note(Finding::OtherCompartment, row.line, || other);
                    continue;
                }
            }
            let Some(time) = self.place(&row, written, &mut series.clock, row_above) else {
                continue;
            };
            row_above = Some(time);
            let readings_before = seen.readings;
            for feed in &series.feeds {
                let quality = feed
                    .quality
                    .and_then(|column| Some(qualities.get_mut(&column)?.judge(&row.text(column))));
                if self.take(&row, time, feed, quality.unwrap_or(Verdict::Good))? {
                    seen.readings += 1;
                    seen.has_continuous_signals |= !feed.target.signal.channel.quantity.sampled;
                }
            }
            if seen.readings > readings_before {
                seen.extent.note(time);
                seen.has_times_of_day =
                    seen.has_times_of_day || written.time_of_day() != Span::ZERO;
                seen.rows += 1;
                seen.repeats += u64::from(series.ends.is_some_and(|(_, last)| last == time));
                series.ends.get_or_insert((time, time)).1 = time;
            }
        }
        for (first, last) in feeds.series().iter().filter_map(|series| series.ends) {
            seen.extent.note_series(first, last);
        }
        self.check_most_are_dated()
    }

    fn qualities(&self) -> BTreeMap<usize, Quality<'a>> {
        let of = |column: usize| {
            let sample = self.table.sample().iter().map(|row| row.text(column).into_owned());
            (column, Quality::new(self.layout.title(column), sample, &self.options.good_quality))
        };
        self.layout.companions(Role::Quality).map(of).collect()
    }

    fn place(
        &mut self,
        row: &Row,
        written: Written,
        clock: &mut Clock,
        row_above: Option<Timestamp>,
    ) -> Option<Timestamp> {
        if let Some(column) = self.zone_column.as_mut().filter(|_| !written.has_zone()) {
            let Some(zone) = column.zone(row) else {
                self.report.note(Finding::UnknownZone, row.line, || row.text(column.index).into());
                return None;
            };
            clock.zone = zone;
        }
        if !written.has_zone() && !self.zones.contains(&clock.zone) {
            self.zones.push(clock.zone);
        }
        let finding = match clock.place_after(written, row_above) {
            Ok(time) => return Some(time),
            Err(Unplaced::Skipped) => Finding::SkippedHour,
            Err(Unplaced::UnknownZone) => Finding::UnknownZone,
        };
        self.report.note(finding, row.line, || self.layout.timing.date.text(row).into());
        None
    }

    /// With the wrong `--date-order`, the dates that can be read at all are wrong too.
    fn check_most_are_dated(&self) -> anyhow::Result<()> {
        const LONGEST_FOOTER: u64 = 20;
        let undated =
            self.report.findings.get(&Finding::UnreadableTime).map_or(0, |places| places.count);
        ensure!(
            undated <= LONGEST_FOOTER.max(self.report.rows / 2),
            "most rows have no readable time, so the rest are in doubt; check --date-order and --map time=COLUMN: {}",
            self.report.sentences(true).next().unwrap_or_default()
        );
        Ok(())
    }

    /// A row without a time is a footer, damage, an asset's heading, or the titles again. Takes and
    /// returns the text of a row with one cell, which is a heading if the titles come next.
    fn pass_over(
        &mut self,
        row: &Row,
        feeds: &mut Feeds,
        heading: Option<String>,
    ) -> anyhow::Result<Option<String>> {
        // One of several series side by side may end before the others.
        if self.layout.columns.clone().all(|column| row.bytes(column).is_empty()) {
            return Ok(None);
        }
        let titles: Vec<_> = self.table.titles().texts().collect();
        let is_title = |text: &str| !text.is_empty() && titles.iter().any(|title| title == text);
        if row.texts().filter(|text| is_title(text)).count() < 2 {
            match lone_text(row) {
                Some(name) if feeds.is_asset(&name) => feeds.head(&name),
                lone => {
                    self.report.note(Finding::UnreadableTime, row.line, || row.joined());
                    return Ok(lone);
                }
            }
            return Ok(None);
        }
        let is_same = titles.iter().enumerate().all(|(column, title)| row.text(column) == *title);
        ensure!(
            is_same,
            "line {}: a table with other columns starts here; save it as a file of its own",
            row.line
        );
        if let Some(name) = heading
            && lone_text(self.table.above()).is_some_and(|first| feeds.is_asset(&first))
        {
            feeds.head(&name);
        }
        Ok(None)
    }

    fn has_right_width(&mut self, row: &Row) -> bool {
        let (layout, width) = (self.layout, self.layout.width());
        // A workbook's cells have their places, whatever their number.
        if row.width() == width || self.table.is_sheet() {
            return true;
        }
        let cells = || format!("{} cells", row.width());
        if !row.is_blank_from(width) {
            self.report.note(Finding::TooManyCells, row.line, cells);
            return false;
        }
        if (row.width()..width).any(|column| !layout.title(column).is_empty()) {
            self.report.note(Finding::TooFewCells, row.line, cells);
        }
        true
    }

    /// Whether the cell gave a reading.
    fn take(
        &mut self,
        row: &Row,
        time: Timestamp,
        feed: &Feed,
        quality: Verdict,
    ) -> anyhow::Result<bool> {
        let cell = match quality {
            Verdict::Bad => ParsedCell::DeviceFault,
            _ => value::read(self.table, row, feed.column, &feed.target)?,
        };
        if let (Verdict::Unknown, ParsedCell::Number(_), Some(column)) =
            (quality, cell, feed.quality)
        {
            self.report.note(Finding::UnknownQuality, row.line, || row.text(column).into());
        }
        let (value, finding) = match cell {
            ParsedCell::Nothing => (None, None),
            ParsedCell::Number(number) => (Some(number), None),
            ParsedCell::Bound(number) => (Some(number), Some(Finding::BeyondDetection)),
            ParsedCell::NotRecorded => (None, Some(Finding::NotRecorded)),
            ParsedCell::DeviceFault => (Some(f64::NAN), None),
            ParsedCell::Unreadable => (None, Some(Finding::UnreadableValue)),
        };
        if let Some(finding) = finding {
            let title = self.layout.title(feed.column);
            self.report.note(finding, row.line, || format!("{title}: {}", row.text(feed.column)));
        }
        let Some(value) = value else { return Ok(false) };
        let line = u32::try_from(row.line).unwrap_or(u32::MAX);
        self.spool.push(Record { time, value, line, file: self.file, signal: feed.signal })?;
        Ok(true)
    }
}

fn lone_text(row: &Row) -> Option<String> {
    let mut filled = row.texts().filter(|text| !text.is_empty());
    filled.next().filter(|_| filled.next().is_none()).map(String::from)
}
