//! Several files as one history, in order of time.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail, ensure};
use engine::{Engine, Reading, Signal, Value};
use model::time::{Span, Timestamp};

use super::feeds::{Feeds, Signals};
use super::layout::Layout;
use super::names::{Names, Naming};
use super::notes::{FileReport, Finding};
use super::rows::{RowSummary, Rows};
use super::sheets::Sheet;
use super::spool::Spool;
use super::table::{Clock, Dialect, Row, Source, Table, Written, Zone, times_of_day};
use super::{feeds, sheets, table, zones};

/// A yearly sample that comes half a year late leaves no gap.
const LABORATORY_VALIDITY: Span = Span::days(548);
const ALL_TIME: RangeInclusive<Timestamp> = Timestamp(i64::MIN)..=Timestamp(i64::MAX);

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "files")]
pub struct Options {
    #[command(flatten)]
    pub naming: Naming,
    /// Leave out readings before this time
    #[arg(long, value_name = "TIME", value_parser = table::written)]
    pub from: Option<Written>,
    /// Leave out readings after this time
    #[arg(long, value_name = "TIME", value_parser = table::written)]
    pub to: Option<Written>,
    #[command(flatten)]
    pub dialect: Dialect,
    /// The zone of times that carry none, such as Asia/Tehran or +01:00 [default: the site's]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub timezone: Option<Zone>,
    /// Let gas and other samples hold for 18 months, as they do when they are dated by the day or a week apart
    #[arg(long)]
    pub laboratory: bool,
    /// What a column of qualities says of a good reading, such as 1. No others are used
    #[arg(long, value_name = "TEXT")]
    pub good_quality: Vec<String>,
    /// Read a day on each row, with a column for each time of day. TITLE says what the values are, such as "T1.load (%)"
    #[arg(long, value_name = "TITLE")]
    pub day_rows: Option<String>,
}

/// Where a reading comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Origin {
    /// Among [`History::signals`].
    pub signal: usize,
    /// Among the reports.
    pub file: usize,
    pub line: u64,
}

pub struct History {
    spool: Spool,
    signals: Signals,
    files: Vec<File>,
    /// How long each signal holds, if it is a sample, when a laboratory gives it.
    laboratory_validity: Vec<Option<Span>>,
    period: RangeInclusive<Timestamp>,
}

struct File {
    report: FileReport,
    credible: RangeInclusive<Timestamp>,
    /// If it gave readings.
    period: Option<RangeInclusive<Timestamp>>,
}

impl History {
    /// Reads every file to its end. Each item of `files` is the sheets of one.
    pub fn read(
        files: impl Iterator<Item = anyhow::Result<Vec<Source>>>,
        engine: &Engine,
        options: &Options,
    ) -> anyhow::Result<Self> {
        let names = Names::new(engine, &options.naming)?;
        let bound = |written: Option<Written>, open: Timestamp| {
            let mut clock = Clock::new(options.timezone.unwrap_or(engine.site().timezone.into()));
            let time = written.map_or(Ok(open), |written| clock.place(written));
            time.map_err(|_| {
                anyhow!("--from or --to is no time in this zone; add an offset such as +01:00")
            })
        };
        let mut history = Self {
            spool: Spool::default(),
            signals: Signals::default(),
            files: Vec::new(),
            laboratory_validity: Vec::new(),
            period: bound(options.from, *ALL_TIME.start())?..=bound(options.to, *ALL_TIME.end())?,
        };
        for sheets in files {
            let sheets = sheets?;
            let mut refusals = Vec::new();
            for source in &sheets {
                let refusal =
                    history.add(source, &names, options).with_context(|| source.name.clone())?;
                refusals.extend(refusal.map(|why| format!("{}: {why}", source.name)));
            }
            // A workbook may have a cover and notes beside its tables.
            ensure!(refusals.len() < sheets.len(), "{}", refusals.join("\n"));
            history.check_sheets(&sheets, &names)?;
        }
        let reports = history.files.iter().map(|file| &file.report);
        let titles = reports
            .flat_map(|report| &report.ignored_columns)
            .map(|ignored| ignored.column.clone());
        names.check_all_used(&titles.collect::<Vec<_>>())?;
        let validity = |signal: &Signal| {
            let quantity = signal.channel.quantity;
            let own = engine.assets()[signal.asset].sensors.rules(quantity).stale_after;
            (quantity.sampled && signal.channel.contact.is_none())
                .then_some(own.max(LABORATORY_VALIDITY))
        };
        history.laboratory_validity = history.signals.all.iter().map(validity).collect();
        Ok(history)
    }

    pub fn signals(&self) -> &[Signal] {
        &self.signals.all
    }

    /// How many readings there are, with those that will be left out for their time.
    pub fn count(&self) -> u64 {
        self.spool.count()
    }

    /// Gives each reading to `visit` in order of time, and returns what was made of each file.
    pub fn play(
        mut self,
        mut visit: impl FnMut(&Reading, Origin) -> anyhow::Result<()>,
    ) -> anyhow::Result<Vec<FileReport>> {
        let reading = |signal: &Signal| Reading::at(Timestamp(0), signal.clone(), 0.0);
        let mut readings: Vec<Reading> = self.signals.all.iter().map(reading).collect();
        self.spool.drain(|record| {
            let origin = Origin {
                signal: record.signal.into(),
                file: record.file.into(),
                line: record.line.into(),
            };
            let File { report, credible, .. } = &mut self.files[origin.file];
            if !self.period.contains(&record.time) {
                report.note(Finding::OutsidePeriod, origin.line, || record.time.to_string());
            } else if !credible.contains(&record.time) {
                report.note(Finding::WildTime, origin.line, || record.time.to_string());
            } else {
                let reading = &mut readings[origin.signal];
                reading.time = record.time;
                reading.value = if record.value.is_nan() {
                    Value::Invalid
                } else {
                    Value::Number(record.value)
                };
                reading.valid_for =
                    self.laboratory_validity[origin.signal].filter(|_| report.laboratory);
                reading.origin = reading
                    .valid_for
                    .map_or(engine::Origin::Monitor, |_| engine::Origin::Laboratory);
                visit(reading, origin)?;
            }
            Ok(())
        })?;
        Ok(self.files.into_iter().map(|file| file.report).collect())
    }

    /// `sources` are the last that were added.
    fn check_sheets(&self, sources: &[Source], names: &Names) -> anyhow::Result<()> {
        let files = &self.files[self.files.len() - sources.len()..];
        let sheets =
            sources.iter().zip(files).filter_map(|(source, File { report, period, .. })| {
                let name = source.sheet.as_deref()?;
                let is_an_assets = names.asset_named(name).is_some();
                Some(Sheet { name, is_an_assets, period: period.clone()?, report })
            });
        sheets::check_apart(&sheets.collect::<Vec<_>>())
    }

    /// Returns why the source gave no readings, if it gave none.
    fn add(
        &mut self,
        source: &Source,
        names: &Names,
        options: &Options,
    ) -> anyhow::Result<Option<String>> {
        let mut report = FileReport { name: source.name.clone(), ..FileReport::default() };
        let read = self.read_table(source, names, options, &mut report)?;
        let period = read.as_ref().ok().map(|seen| seen.extent.period());
        let (credible, refusal) = match read {
            Ok(seen) => {
                let is_sample = |signal: &Signal| {
                    signal.channel.quantity.sampled && signal.channel.contact.is_none()
                };
                report.laboratory = (options.laboratory || seen.is_laboratory())
                    && self.signals.all.iter().any(is_sample);
                // The user's own bounds replace the guess.
                let (start, end) = seen.extent.credible(!seen.has_continuous_signals).into_inner();
                let start = if options.from.is_some() { *ALL_TIME.start() } else { start };
                (start..=if options.to.is_some() { *ALL_TIME.end() } else { end }, None)
            }
            Err(why) => {
                report.remarks.push(format!("passed over: {why}"));
                (ALL_TIME, Some(why))
            }
        };
        self.files.push(File { report, credible, period });
        Ok(refusal)
    }

    fn read_table(
        &mut self,
        source: &Source,
        names: &Names,
        options: &Options,
        report: &mut FileReport,
    ) -> anyhow::Result<Result<RowSummary, String>> {
        let Ok(file) = u16::try_from(self.files.len()) else {
            bail!("there are over 65536 files; join some")
        };
        let (mut table, layouts) = match open(source, options, names, report)? {
            Ok(found) => found,
            Err(why) => return Ok(Err(why)),
        };
        if !table.titles().is_utf8() {
            report
                .remarks
                .push("its titles were read as windows-1252; --encoding names another".to_owned());
        }
        let mut seen = RowSummary::default();
        let mut zones = Vec::new();
        for layout in &layouts {
            for column in layout.other_columns().filter(|_| layout.long.is_some()) {
                feeds::ignore(report, layout.title(column), None);
            }
            report
                .time_columns
                .extend(layout.timing.columns().map(|it| layout.title(it).to_owned()));
            let site = names.engine.site().timezone;
            let zone_column = layout.zone.map(|it| zones::Column::new(it, site, options.timezone));
            let zone = match options.timezone {
                Some(given) => given,
                None => zones::of(&table, layout, site)?,
            };
            let feeds = Feeds::new(
                names,
                layout,
                &mut self.signals,
                &table,
                source.sheet.as_deref(),
                Clock::new(zone),
            );
            Rows {
                table: &mut table,
                layout,
                report,
                spool: &mut self.spool,
                file,
                options,
                zones: &mut zones,
                zone_column,
            }
            .read(feeds, &mut seen)?;
        }
        report.timezones = zones.iter().map(Zone::to_string).collect();
        seen.check_times_of_day()?;
        report.remarks.extend(table.assumed.map(String::from));
        Ok(if seen.readings > 0 { Ok(seen) } else { Err(why_empty(report)) })
    }
}

/// The inner error says why the source is no table of readings.
fn open(
    source: &Source,
    options: &Options,
    names: &Names,
    report: &mut FileReport,
) -> anyhow::Result<Result<(Table, Vec<Layout>), String>> {
    const NO_TITLES: &str = "it is empty, or has no row of titles such as time,T1.load";
    let header_score = |row: &Row| names.header_score(row.texts());
    let mut table = Table::open(source, &options.dialect, &header_score)?;
    if let Some(title) = &options.day_rows
        && let Some(days) = Table::open(source, &options.dialect, &|row| times_of_day(row).len())?
    {
        let (source, dialect) = days.unpivoted(title)?;
        table = Table::open(&source, &dialect, &header_score)?;
        report.remarks.push("it has a day on each row, so each value counts as a line".to_owned());
    }
    let Some(table) = table else { return Ok(Err(NO_TITLES.to_owned())) };
    let times = times_of_day(table.titles());
    // The hour `H2` is no hydrogen.
    let is_signal = |(column, title): (usize, Cow<str>)| {
        names.is_signal(&title) && times.iter().all(|(time, _)| *time != column)
    };
    if !times.is_empty()
        && names.maps_no_signal()
        && !table.titles().texts().enumerate().any(is_signal)
    {
        return Ok(Err(
            "it seems to have a day on each row; say what its values are, as in --day-rows T1.load"
                .to_owned(),
        ));
    }
    let why = match Layout::find(&table, names) {
        Ok(layouts) => return Ok(Ok((table, layouts))),
        Err(why) => why,
    };
    if Layout::may_be_transposed(&table, names)
        && let Some((source, dialect)) = table.transposed()?
        && let Some(table) = Table::open(&source, &dialect, &header_score)?
        && let Ok(layouts) = Layout::find(&table, names)
    {
        report.remarks.push("its dates run across, so each column counts as a line".to_owned());
        return Ok(Ok((table, layouts)));
    }
    Ok(Err(why))
}

fn why_empty(report: &FileReport) -> String {
    let details: Vec<String> = if report.columns.is_empty() && !report.ignored_columns.is_empty() {
        let titles: Vec<_> =
            report.ignored_columns.iter().take(40).map(|it| format!("{:?}", it.column)).collect();
        let remedy = format!(
            "none of {} names a signal; title columns as ASSET.quantity, or give --map SIGNAL=COLUMN \
             (with one reading a row, --map signal=COLUMN --map value=COLUMN)",
            titles.join(", ")
        );
        [remedy].into_iter().chain(report.hints().take(10)).collect()
    } else {
        report.sentences(true).chain(report.sentences(false)).collect()
    };
    [vec!["it holds no readings".to_owned()], details, report.remarks.clone()].concat().join("\n  ")
}
