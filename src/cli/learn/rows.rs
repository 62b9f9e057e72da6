//! Reading the rows of a table by the titles of its columns.

use std::path::Path;

use anyhow::{Context, ensure};
use chrono::NaiveDate;
use import::table::{Clock, Dialect, Row, Source, Table, TimeCells};
use model::time::{Span, Timestamp};
use model::zone::Tz;

const MAX_ROWS: usize = 500_000;
const MAX_PROBLEMS: usize = 20;

pub struct Cells<'a> {
    table: &'a mut Table,
    row: &'a Row,
    titles: &'a [String],
    dates: &'a [TimeCells],
}

/// As titles, kinds and outcomes are compared.
pub fn plain(text: &str) -> String {
    text.trim().to_lowercase().replace([' ', '-'], "_")
}

/// Gives each row to `take`. The rows that it refuses are reported together, by their lines.
pub fn read(
    file: &Path,
    dialect: &Dialect,
    required: &[&str],
    mut take: impl FnMut(&mut Cells) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let needs = format!("it needs the columns {}", required.join(", "));
    let mut problems = Vec::new();
    let mut count = 0;
    for source in Source::open(file, dialect)? {
        let name = &source.name;
        let score =
            |row: &Row| row.texts().filter(|text| required.contains(&&*plain(text))).count();
        let Some(mut table) =
            Table::open(&source, dialect, &score).with_context(|| name.clone())?
        else {
            continue;
        };
        let titles: Vec<_> = table.titles().texts().map(|title| plain(&title)).collect();
        if let Some(missing) = required.iter().find(|&&wanted| titles.iter().all(|it| it != wanted))
        {
            anyhow::bail!("{name}: no column is titled {missing}; {needs}");
        }
        let dates = Vec::from_iter((0..titles.len()).map(|column| TimeCells::date(&table, column)));
        let mut row = Row::default();
        while problems.len() < MAX_PROBLEMS && table.next(&mut row).with_context(|| name.clone())? {
            count += 1;
            ensure!(count <= MAX_ROWS, "{name} has more than {MAX_ROWS} rows; split it by kind");
            if let Err(why) =
                take(&mut Cells { table: &mut table, row: &row, titles: &titles, dates: &dates })
            {
                problems.push(format!("{name}: line {}: {why:#}", row.line));
            }
        }
    }
    ensure!(problems.is_empty(), "nothing was learnt; mend these rows:\n{}", problems.join("\n"));
    ensure!(count > 0, "{} has no rows; {needs}", file.display());
    Ok(())
}

impl Cells<'_> {
    pub fn line(&self) -> u64 {
        self.row.line
    }

    fn column(&self, title: &str) -> Option<usize> {
        let column = self.titles.iter().position(|known| known == title);
        column.filter(|&column| !self.row.text(column).trim().is_empty())
    }

    /// Absent if the cell is empty, or there is no such column.
    pub fn text(&self, title: &str) -> Option<String> {
        Some(self.row.text(self.column(title)?).trim().to_owned())
    }

    pub fn required(&self, title: &str) -> anyhow::Result<String> {
        self.text(title).with_context(|| format!("`{title}` is empty; fill it in"))
    }

    pub fn number(&self, title: &str) -> anyhow::Result<Option<f64>> {
        let Some(column) = self.column(title) else { return Ok(None) };
        let number = self.table.plain_number(self.row, column);
        number.map(Some).with_context(|| {
            format!("`{title}` is {:?}, which is no number", self.row.text(column))
        })
    }

    /// A bare year stands for its middle.
    pub fn date(&mut self, title: &str, zone: Tz) -> anyhow::Result<Option<Timestamp>> {
        let Some(column) = self.column(title) else { return Ok(None) };
        let text = self.row.text(column);
        let year = text.trim().parse().ok().filter(|year| (1850..2200).contains(year));
        let date =
            year.map_or(text.trim().parse().ok(), |year| NaiveDate::from_ymd_opt(year, 7, 1));
        let no_date =
            || format!("`{title}` is {text:?}, which is no date; write it like 1987-03-01");
        if let Some(date) = date {
            let time = engine::asset::settings::local_time(&date.to_string(), zone);
            return time.map(Some).with_context(no_date);
        }
        let mut written =
            self.table.date(self.row, &self.dates[column], None)?.with_context(no_date)?;
        let time = Clock::new(zone).place(written).or_else(|_| {
            // Summer time skips midnight in some zones.
            written.shown = written.shown + Span::hours(1);
            Clock::new(zone).place(written)
        });
        time.ok().map(Some).with_context(no_date)
    }
}
