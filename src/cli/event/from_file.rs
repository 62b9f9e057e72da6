//! `event import`: past work from a table, as a spreadsheet or a maintenance system saved it.

use std::path::Path;

use anyhow::{Context, Error, anyhow, bail, ensure};
use engine::asset::event::{Event, EventKind};
use engine::{Engine, Recorded};
use import::table::{Clock, Dialect, Row, Source, Table, TimeCells, Unplaced, Written};
use model::time::Span;
use model::zone::Tz;
use serde::Serialize;

use crate::cli::Format;
use crate::config::Site;
use crate::daemon::Client;

const MAX_ROWS: usize = 20_000;
const MAX_PROBLEMS: usize = 20;

/// The titles that each column may have, the best first.
const ASSET: &[&str] = &["asset", "equipment", "unit"];
const KIND: &[&str] = &["kind", "event", "work", "type"];
const DATE: &[&str] = &["date", "timestamp", "datetime", "time"];
const TIME_OF_DAY: &[&str] = &["time"];
const STAGE: &[&str] = &["stage"];
const MODE: &[&str] = &["mode", "fault_mode"];
const BY: &[&str] = &["by"];
const NOTE: &[&str] = &["note", "notes", "comment", "description"];
const ID: &[&str] = &["id"];

#[derive(Default, Serialize)]
struct Summary {
    recorded: usize,
    /// Rows that had been recorded before, or that repeat an earlier row.
    repeats: usize,
    /// Those of the repeats that have been withdrawn, and stay so.
    withdrawn: usize,
    remarks: Vec<String>,
}

pub fn run(site: Site, file: &Path, dialect: &Dialect, format: Format) -> anyhow::Result<()> {
    let zone = site.engine.site().timezone;
    let mut trial = site.engine.clone();
    let mut client = Client::new(site);
    for event in client.events()? {
        // An event that the site file no longer allows cannot clash with a new one.
        let _ = trial.record(event);
    }
    let mut import = Import {
        trial,
        zone,
        events: Vec::new(),
        problems: Vec::new(),
        summary: Summary::default(),
    };
    let mut tables = 0;
    for source in Source::open(file, dialect)? {
        let is_title =
            |text: &str| [ASSET, KIND, DATE].iter().any(|titles| titles.contains(&&*plain(text)));
        let header_score = |row: &Row| row.texts().filter(|text| is_title(text)).count();
        if let Some(table) =
            Table::open(&source, dialect, &header_score).with_context(|| source.name.clone())?
        {
            import.read(table, &source.name).with_context(|| source.name.clone())?;
            tables += 1;
        }
    }
    ensure!(tables > 0, "{} has no row of titles; it needs asset, kind and date", file.display());
    let Import { events, problems, mut summary, .. } = import;
    ensure!(problems.is_empty(), "nothing was recorded; mend these rows:\n{}", problems.join("\n"));
    for event in events {
        let stopped =
            || format!("stopped after {} events; import the file again to go on", summary.recorded);
        match client.record(event).with_context(stopped)? {
            Recorded::New => summary.recorded += 1,
            Recorded::Repeat => summary.repeats += 1,
        }
    }
    format.print(&summary, |Summary { recorded, repeats, withdrawn, remarks }| {
        let withdrawn = if *withdrawn > 0 {
            format!(", of which {withdrawn} stay withdrawn")
        } else {
            String::new()
        };
        format!(
            "Events recorded: {recorded}. Repeats skipped: {repeats}{withdrawn}.\n{}",
            remarks.join("\n")
        )
    })
}

/// Text that is not Unicode is read as Western. A note is stored for good, so one that looks like
/// another alphabet is refused: no Western word has four letters with accents in a row.
fn check_code_page(row: &Row, is_western: &mut bool) -> anyhow::Result<()> {
    if !row.is_utf8() {
        *is_western = true;
        let mut runs = (0..row.width()).flat_map(|column| row.bytes(column).split(u8::is_ascii));
        ensure!(
            runs.all(|run| run.len() < 4),
            "its text is neither UTF-8 nor Western; name its code page, as in --encoding windows-1251"
        );
    }
    Ok(())
}

fn plain(title: &str) -> String {
    title.trim().to_lowercase().replace(' ', "_")
}

struct Import {
    /// Takes every row first, so that a bad one is found before any is recorded.
    trial: Engine,
    zone: Tz,
    events: Vec<Event>,
    problems: Vec<String>,
    summary: Summary,
}

struct Columns {
    asset: usize,
    kind: usize,
    date: usize,
    time_of_day: Option<usize>,
    /// Stage, mode, note, id and by.
    optional: [Option<usize>; 5],
}

impl Import {
    fn read(&mut self, mut table: Table, name: &str) -> anyhow::Result<()> {
        let titles: Vec<String> = table.titles().texts().map(|title| plain(&title)).collect();
        let find = |names: &[&str]| {
            names.iter().find_map(|name| titles.iter().position(|title| title == name))
        };
        let need = |names: &[&str]| {
            find(names).with_context(|| format!("no column is titled {}", names.join(" or ")))
        };
        let date = need(DATE)?;
        let columns = Columns {
            asset: need(ASSET)?,
            kind: need(KIND)?,
            date,
            time_of_day: find(TIME_OF_DAY).filter(|&column| column != date),
            optional: [STAGE, MODE, NOTE, ID, BY].map(find),
        };
        let used = [Some(columns.asset), Some(columns.kind), Some(date), columns.time_of_day];
        for (column, title) in titles.iter().enumerate().filter(|(_, title)| !title.is_empty()) {
            if !used.contains(&Some(column)) && !columns.optional.contains(&Some(column)) {
                self.summary.remarks.push(format!("{name}: the column {title:?} was not used"));
            }
        }
        let date = TimeCells::date(&table, date);
        let time_of_day = columns.time_of_day.map(|column| {
            TimeCells::time_of_day(&table, column, true).unwrap_or(TimeCells::plain(column))
        });
        let mut row = Row::default();
        let mut skipped = Vec::new();
        let mut is_western = false;
        while self.problems.len() < MAX_PROBLEMS && table.next(&mut row)? {
            ensure!(
                self.events.len() + self.summary.repeats + skipped.len() < MAX_ROWS,
                "it has more than {MAX_ROWS} rows; split it"
            );
            let written = table.date(&row, &date, time_of_day.as_ref())?;
            // A record of work is never dated by the row above it.
            let written = written.filter(|_| !row.bytes(columns.date).is_empty());
            let names_nothing = self.trial.catalogue().asset(&row.text(columns.asset)).is_err()
                && row.text(columns.kind).parse::<EventKind>().is_err();
            if written.is_none() && names_nothing {
                skipped.push(row.line);
            } else if let Err(why) = check_code_page(&row, &mut is_western)
                .and_then(|()| self.take(&row, &columns, written))
            {
                self.problems.push(format!("{name}: line {}: {why}", row.line));
            }
        }
        if let Some(first) = skipped.first() {
            let count = skipped.len();
            self.summary.remarks.push(format!("{name}: rows passed over for having no date, asset or kind: {count}, from line {first}"));
        }
        if is_western {
            self.summary.remarks.push(format!(
                "{name}: its text was read as windows-1252; --encoding names another code page"
            ));
        }
        self.summary.remarks.extend(table.assumed.map(|assumed| format!("{name}: {assumed}")));
        Ok(())
    }

    fn take(
        &mut self,
        row: &Row,
        columns: &Columns,
        written: Option<Written>,
    ) -> anyhow::Result<()> {
        let date = row.text(columns.date);
        let written =
            written.with_context(|| format!("{date:?} is no date; write it like 2026-03-01"))?;
        let place = |shift| {
            Clock::new(self.zone).place(Written { shown: written.shown + shift, ..written })
        };
        // Summer time skips midnight in some zones, and a bare date stands for midnight.
        let time = match place(Span::ZERO).or_else(|_| place(Span::hours(1))) {
            Ok(time) => time,
            Err(Unplaced::Skipped) => {
                bail!("{date:?} never was in the site's time zone; give an offset such as +01:00")
            }
            Err(Unplaced::UnknownZone) => {
                bail!("the time zone in {date:?} is unknown; give an offset such as +01:00")
            }
        };
        let cell = |column: Option<usize>| {
            Some(row.text(column?).into_owned()).filter(|text| !text.is_empty())
        };
        let [stage, mode, note, id, by] = columns.optional.map(cell);
        let stage = stage.map(|text| {
            let whole = text.strip_suffix(".0").or(text.strip_suffix(",0")).unwrap_or(&text);
            whole.parse().map_err(|_| anyhow!("the stage {text:?} is no whole number from 1"))
        });
        let event = super::complete(Event {
            id: id.unwrap_or_default(),
            asset: row.text(columns.asset).into_owned(),
            kind: row.text(columns.kind).parse().map_err(Error::msg)?,
            time,
            stage: stage.transpose()?,
            mode,
            note: note.unwrap_or_default(),
            amounts: Default::default(),
            by: by.unwrap_or_default(),
            withdrawn: false,
        })?;
        if self.trial.record(event.clone())? == Recorded::New {
            self.events.push(event);
        } else {
            self.summary.repeats += 1;
            self.summary.withdrawn += usize::from(
                self.trial.find_event(&event.id).is_some_and(|(_, known)| known.withdrawn),
            );
        }
        Ok(())
    }
}
