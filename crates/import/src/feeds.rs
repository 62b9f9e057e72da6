//! Which cells of a row feed which signals, in wide and in long tables.

use std::collections::HashMap;

use anyhow::{bail, ensure};
use engine::Signal;
use model::time::Timestamp;

use super::compartment::{Compartments, of_tap_changer};
use super::layout::{Layout, Long};
use super::names::{Names, Target, Unnamed};
use super::notes::{FileReport, IgnoredColumn, UsedColumn, short};
use super::table::{Clock, Row, Table};
use super::titles::Role;

/// Combinations of asset, tag and unit in one file.
const MAX_SERIES: usize = 50_000;
/// Names are told apart by this much of their start.
const MAX_NAME: usize = 256;
const MAX_IGNORED_LISTED: usize = 200;

pub struct Feed {
    pub column: usize,
    pub target: Target,
    /// The signal's place among those of the history.
    pub signal: u16,
    /// The column of its qualities.
    pub quality: Option<usize>,
}

/// The rows that name one asset, tag and unit. A plain wide table is one series.
pub struct Series {
    pub feeds: Vec<Feed>,
    pub clock: Clock,
    /// The times of its first and last rows that gave a reading.
    pub ends: Option<(Timestamp, Timestamp)>,
}

/// The signals of a history, numbered as they are met.
#[derive(Default)]
pub struct Signals {
    pub all: Vec<Signal>,
    by_name: HashMap<String, u16>,
}

impl Signals {
    fn number(&mut self, signal: &Signal, name: &str) -> anyhow::Result<u16> {
        if let Some(&number) = self.by_name.get(name) {
            return Ok(number);
        }
        let Ok(number) = u16::try_from(self.all.len()) else {
            bail!("there are over 65536 signals; replay fewer at once")
        };
        self.all.push(signal.clone());
        self.by_name.insert(name.to_owned(), number);
        Ok(number)
    }
}

pub struct Feeds<'a> {
    names: &'a Names<'a>,
    layout: &'a Layout,
    signals: &'a mut Signals,
    clock: Clock,
    /// The asset that the row above the titles, or the sheet's name, gives each column.
    owners: Vec<Option<usize>>,
    /// The columns by which rows are told apart.
    key_columns: Vec<usize>,
    key: Vec<u8>,
    by_key: HashMap<Vec<u8>, usize>,
    series: Vec<Series>,
    /// The last name in the column of assets, or in a heading. Merged cells leave the rest blank.
    asset_above: String,
    /// The first name in the column of assets, and whether the site knows it.
    first_asset: Option<(String, bool)>,
}

impl<'a> Feeds<'a> {
    pub fn new(
        names: &'a Names,
        layout: &'a Layout,
        signals: &'a mut Signals,
        table: &Table,
        sheet: Option<&str>,
        clock: Clock,
    ) -> Self {
        let of_sheet = sheet.and_then(|sheet| names.asset_named(sheet));
        // A merged cell has its text in its first column only.
        let owners = (0..layout.width()).scan(None, |group, column| {
            let text = table.above().text(column);
            *group = if text.is_empty() { *group } else { names.asset_named(&text) };
            Some(group.or(of_sheet))
        });
        let tag = layout.long.map(|long| long.signal);
        Self {
            names,
            layout,
            signals,
            clock,
            owners: owners.collect(),
            key_columns: layout.companions(Role::Unit).chain(tag).chain(layout.asset).collect(),
            key: Vec::new(),
            by_key: HashMap::new(),
            series: Vec::new(),
            asset_above: String::new(),
            first_asset: None,
        }
    }

    pub fn of(&mut self, row: &Row, report: &mut FileReport) -> anyhow::Result<&mut Series> {
        if self.key_columns.is_empty() && self.asset_above.is_empty() && !self.series.is_empty() {
            return Ok(&mut self.series[0]);
        }
        self.of_compartment(row, false, report)
    }

    /// With `is_tap_changer`, the row feeds the tap changer of the asset that it names.
    pub fn of_compartment(
        &mut self,
        row: &Row,
        is_tap_changer: bool,
        report: &mut FileReport,
    ) -> anyhow::Result<&mut Series> {
        if let Some(column) = self.layout.asset.filter(|&column| !row.bytes(column).is_empty()) {
            self.head(&row.text(column));
        }
        self.key.clear();
        self.key.push(is_tap_changer.into());
        self.key.extend(self.asset_above.as_bytes());
        for &column in &self.key_columns {
            let bytes = row.bytes(column);
            self.key.push(0);
            self.key.extend(&bytes[..bytes.len().min(MAX_NAME)]);
        }
        let index = match self.by_key.get(&self.key) {
            Some(&index) => index,
            None => {
                ensure!(
                    self.series.len() < MAX_SERIES,
                    "line {}: there are over {MAX_SERIES} different tags; export fewer",
                    row.line
                );
                let feeds = self.find(row, is_tap_changer, report)?;
                self.series.push(Series { feeds, clock: self.clock, ends: None });
                *self.by_key.entry(self.key.clone()).or_insert(self.series.len() - 1)
            }
        };
        Ok(&mut self.series[index])
    }

    /// The rows that follow are of the asset with this name.
    pub fn head(&mut self, name: &str) {
        self.asset_above.clear();
        self.asset_above.extend(name.chars().take(MAX_NAME));
    }

    pub fn compartments(&self) -> Compartments {
        Compartments::of(self.layout, self.names)
    }

    pub fn is_asset(&self, name: &str) -> bool {
        self.names.asset_named(name).is_some()
    }

    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// What a row is called, for a message.
    pub fn name_of(&self, row: &Row) -> String {
        let tag = self.layout.long.map(|long| row.text(long.signal)).unwrap_or_default();
        format!("{} {tag}", self.asset_above).trim().to_owned()
    }

    fn find(
        &mut self,
        row: &Row,
        is_tap_changer: bool,
        report: &mut FileReport,
    ) -> anyhow::Result<Vec<Feed>> {
        // In a long table a blank may also mean that the tag needs no asset.
        let needs_none = self.layout.long.zip(self.layout.asset).is_some_and(|(long, asset)| {
            let tag = row.text(long.signal);
            let is_weather = self.names.weather().is_some_and(|it| self.names.could_own(it, &tag));
            row.bytes(asset).is_empty() && (is_weather || self.names.is_qualified(&tag))
        });
        let name = Some(self.asset_above.clone()).filter(|name| !name.is_empty() && !needs_none);
        let asset = name.as_deref().and_then(|name| self.names.asset_named(name));
        if let Some(name) = name {
            let (first, is_known) =
                self.first_asset.get_or_insert_with(|| (name.to_string(), asset.is_some()));
            match (self.names.asset, asset) {
                (None, None) => {
                    ignore(
                        report,
                        &name,
                        Some(format!(
                            "the site has no such asset; say which it is with --map ASSET={}",
                            short(&name)
                        )),
                    );
                    return Ok(Vec::new());
                }
                (Some(_), _) if *first != name && !(*is_known && asset.is_some()) => bail!(
                    "line {}: the file is of several assets, {first:?} and {name:?}; in place of --asset, name each with --map ASSET=NAME",
                    row.line
                ),
                _ => {}
            }
        }
        let mut found = match self.layout.long {
            Some(long) => self.of_tag(row, long, asset, report)?,
            None => self.of_columns(row, asset, report)?,
        };
        if is_tap_changer {
            found.retain_mut(|(_, _, target)| {
                let signal = of_tap_changer(&target.signal, self.names.engine);
                signal.map(|signal| target.signal = signal).is_some()
            });
        }
        let feed = |(column, title, target): (usize, String, Target)| {
            let name = self.names.engine.catalogue().name(&target.signal);
            let signal = self.signals.number(&target.signal, &name)?;
            let is_presumed = asset.or(self.owners[column]).is_none()
                && !self.names.is_qualified(&title)
                && self.names.weather() != Some(target.signal.asset);
            let used =
                UsedColumn { column: title, signal: name, unit: target.unit.clone(), is_presumed };
            // Rows below a merged cell are a series of their own.
            if report.columns.iter().rev().take(MAX_IGNORED_LISTED).all(|known| *known != used) {
                report.columns.push(used);
            }
            let quality = self.layout.companion(Role::Quality, column);
            Ok(Feed { column, target, signal, quality })
        };
        found.into_iter().map(feed).collect()
    }

    fn of_tag(
        &self,
        row: &Row,
        long: Long,
        asset: Option<usize>,
        report: &mut FileReport,
    ) -> anyhow::Result<Vec<(usize, String, Target)>> {
        let tag = row.text(long.signal);
        let unit = self.layout.unit(long.value, row);
        match self.names.targets(&tag, &unit, asset.or(self.owners[long.value])) {
            Ok(targets) => Ok(targets
                .into_iter()
                .map(|target| (long.value, tag.to_string(), target))
                .collect()),
            Err(Unnamed::BadUnit(_, why)) => bail!("line {}, {tag:?}: {why}", row.line),
            Err(Unnamed::NoSignal(hint)) => {
                ignore(report, &tag, hint);
                Ok(Vec::new())
            }
        }
    }

    /// Among columns of weather, a bare `Pressure` is more likely the air's than the tank's.
    fn drop_unsure_pressure(
        &self,
        found: &mut Vec<(usize, String, Target)>,
        asset: Option<usize>,
        report: &mut FileReport,
    ) {
        let is_weather = |target: &Target| self.names.weather() == Some(target.signal.asset);
        let others: Vec<usize> = (0..found.len()).filter(|&it| !is_weather(&found[it].2)).collect();
        let &[only] = &others[..] else { return };
        let (column, title, target) = &found[only];
        let is_bare = asset.or(self.owners[*column]).is_none()
            && !target.is_mapped
            && !self.names.is_qualified(title);
        if found.len() > 1 && is_bare && target.signal.channel.quantity.name == "pressure" {
            let tank = self.names.engine.catalogue().name(&target.signal);
            let hint = format!(
                "say whose it is, with --map weather.air_pressure={title:?} or --map {tank}={title:?}"
            );
            ignore(report, title, Some(hint));
            found.remove(only);
        }
    }

    fn of_columns(
        &self,
        row: &Row,
        asset: Option<usize>,
        report: &mut FileReport,
    ) -> anyhow::Result<Vec<(usize, String, Target)>> {
        let (mut found, mut bad_units) = (Vec::new(), Vec::new());
        for column in self.layout.other_columns() {
            let title = self.layout.title(column);
            match self.names.targets(
                title,
                &self.layout.unit(column, row),
                asset.or(self.owners[column]),
            ) {
                Ok(targets) => found
                    .extend(targets.into_iter().map(|target| (column, title.to_owned(), target))),
                Err(Unnamed::BadUnit(signal, why)) => bad_units.push((title, signal, why)),
                Err(Unnamed::NoSignal(hint)) => ignore(report, title, hint),
            }
        }
        self.drop_unsure_pressure(&mut found, asset, report);
        found.sort_by_key(|(_, _, target)| !target.is_mapped);
        let mut kept: Vec<(usize, String, Target)> = Vec::new();
        for (column, title, target) in found {
            match kept.iter().find(|(_, _, other)| other.signal == target.signal) {
                None => kept.push((column, title, target)),
                Some((_, _, other)) if other.is_mapped && !target.is_mapped => {
                    ignore(report, &title, None)
                }
                Some((other_column, other, _)) => bail!(
                    "columns {} {other:?} and {} {title:?} both hold {}; rename one, or choose one with --map",
                    other_column + 1,
                    column + 1,
                    self.names.engine.catalogue().name(&target.signal)
                ),
            }
        }
        for (title, signal, why) in bad_units {
            // Beside `H2 (ppm)`, a column `H2 (ppm/day)` is something else.
            ensure!(
                kept.iter().any(|(_, _, target)| target.signal == signal),
                "column {title:?}: {why}"
            );
            ignore(report, title, None);
        }
        Ok(kept)
    }
}

pub fn ignore(report: &mut FileReport, title: &str, hint: Option<String>) {
    let column = short(title);
    let listed = &mut report.ignored_columns;
    if !title.is_empty()
        && listed.len() < MAX_IGNORED_LISTED
        && listed.iter().all(|known| known.column != column)
    {
        listed.push(IgnoredColumn { column, hint });
    }
}
