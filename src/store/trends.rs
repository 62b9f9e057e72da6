//! Trend history for the pages, in redb.
//!
//! A row holds every series at one time, so that a write touches few pages. Each tier holds the
//! means of the one before it. Rows leave only to make room and never by age, so no clock can wipe
//! them. The history is expendable: trouble with it is logged, and a damaged file is replaced.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::ensure;
use engine::Assessment;
use engine::asset::output::Figure;
use model::time::{Span, Timestamp};
use redb::{
    Database, ReadableDatabase, ReadableTable, ReadableTableMetadata, Table, TableDefinition,
};

use super::{contained, folder};
use crate::config::store::StoreSettings;

struct Tier {
    table: TableDefinition<'static, i64, &'static [u8]>,
    period: Span,
    most_rows: u64,
}

const TIERS: [Tier; 4] = [
    Tier { table: TableDefinition::new("1min"), period: TrendStore::PERIOD, most_rows: 1500 },
    Tier { table: TableDefinition::new("15min"), period: Span::minutes(15), most_rows: 3000 },
    Tier { table: TableDefinition::new("3h"), period: Span::hours(3), most_rows: 3000 },
    Tier { table: TableDefinition::new("2d"), period: Span::days(2), most_rows: 3000 },
];
/// A trend is taken from the finest tier that spans it in this many rows.
const ROWS_PER_TREND: f64 = 3000.0;
const CACHE_BYTES: usize = 256 << 10;
/// The last of the disk is left to the state.
const LEAST_FREE_BYTES: u64 = 8 << 20;

/// A series' key and its value, little-endian. A row is these in order of key.
type Cell = [u8; 12];

pub struct TrendStore {
    file: PathBuf,
    most_bytes: u64,
    database: Option<Database>,
    unwritten: Vec<(Timestamp, Vec<Cell>)>,
    last_sample: Option<Timestamp>,
    failing: bool,
}

impl TrendStore {
    pub const PERIOD: Span = Span::minutes(1);

    /// The store must be locked. The file is opened when it is first needed.
    pub fn new(settings: &StoreSettings) -> Self {
        Self {
            file: settings.path.join(folder::HISTORY),
            most_bytes: settings.history_bytes,
            database: None,
            unwritten: Vec::new(),
            last_sample: None,
            failing: false,
        }
    }

    /// Notes the trend outputs, the counters and the signals, unless this minute has a sample already.
    pub fn sample(&mut self, assessment: &Assessment) {
        let minute = assessment.time.next_multiple(Self::PERIOD);
        if self.most_bytes == 0 || self.last_sample.replace(minute) == Some(minute) {
            return;
        }
        let mut values = BTreeMap::new();
        for asset in &assessment.assets {
            for entry in
                asset.report.entries.iter().filter(|entry| entry.spec.trend || entry.spec.counter)
            {
                if let (Figure::Number(number), None) = (entry.figure, &entry.part) {
                    values.insert(key(&asset.name, entry.spec.name), number);
                }
            }
            for signal in &asset.signals {
                let key = key(&asset.name, &signal.channel.to_string());
                values.extend(signal.value.map(|value| (key, value)));
            }
        }
        self.unwritten.push((assessment.time, values.into_iter().map(pack).collect()));
    }

    pub fn unwritten_samples(&self) -> usize {
        self.unwritten.iter().map(|(_, row)| 1 + row.len()).sum()
    }

    pub fn write(&mut self) {
        let rows = std::mem::take(&mut self.unwritten);
        let free = self.file.parent().and_then(|folder| folder::free_bytes(folder).ok());
        if rows.is_empty() || free < Some(LEAST_FREE_BYTES) {
            return;
        }
        // redb doubles its file as it grows and copies what it changes, so rows get a third of it.
        let tier_bytes = self.most_bytes / TIERS.len() as u64 / 3;
        self.attempt(|database| {
            let transaction = database.begin_write()?;
            let open = |tier: &Tier| transaction.open_table(tier.table);
            let mut tables = TIERS.iter().map(open).collect::<Result<Vec<_>, _>>()?;
            for (time, row) in &rows {
                insert(&mut tables, &TIERS, *time, row, tier_bytes)?;
            }
            drop(tables);
            Ok(transaction.commit()?)
        });
        if folder::size(&self.file) > self.most_bytes {
            self.attempt(|database| Ok(database.compact(redb::CompactionMode::Balanced)?));
        }
    }

    /// One series, oldest first, of an asset that has had these names.
    pub fn trend(
        &mut self,
        names: &[&str],
        series: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Vec<(Timestamp, f64)> {
        if !self.file.exists() {
            return Vec::new();
        }
        let keys: Vec<u64> = names.iter().map(|name| key(name, series)).collect();
        let fits = |tier: &Tier| (to - from) / tier.period <= ROWS_PER_TREND;
        let (finer, coarser) =
            TIERS.split_at(TIERS.iter().position(fits).unwrap_or(TIERS.len() - 1));
        let points = self.attempt(|database| {
            let transaction = database.begin_read()?;
            let mut points = BTreeMap::new();
            let mut take =
                |tier: &Tier, from: i64, to: i64| -> anyhow::Result<Option<(i64, i64)>> {
                    let table = transaction.open_table(tier.table)?;
                    let mut covered = None;
                    for row in table.range(from..to.max(from))? {
                        let (time, row) = row.map(|(time, row)| (time.value(), row))?;
                        covered = Some((covered.map_or(time, |(first, _)| first), time));
                        let value = keys.iter().find_map(|&key| find(row.value(), key));
                        points.extend(value.map(|value| (Timestamp(time), value)));
                    }
                    Ok(covered)
                };
            // Coarser tiers reach further back, and finer ones nearer to the present.
            let end = to.0.saturating_add(1);
            let mut first = end;
            let mut next = from.0;
            for tier in coarser {
                if let Some((start, last)) = take(tier, from.0, first)? {
                    first = start;
                    next = next.max(last.saturating_add(1));
                }
            }
            for tier in finer.iter().rev() {
                next = take(tier, next, end)?.map_or(next, |(_, last)| last.saturating_add(1));
            }
            Ok(points.into_iter().collect())
        });
        points.unwrap_or_default()
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut Database) -> anyhow::Result<T>) -> Option<T> {
        let outcome = contained(|| {
            let mut database = self.database.take().map_or_else(|| self.open(), Ok)?;
            let result = work(&mut database)?;
            self.database = Some(database);
            Ok(result)
        });
        if let (Err(error), false) = (&outcome, self.failing) {
            tracing::warn!("the trend history cannot be used for now: {error:#}");
        }
        self.failing = outcome.is_err();
        outcome.ok()
    }

    fn open(&self) -> anyhow::Result<Database> {
        let open = || {
            let mut builder = Database::builder();
            builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
            let database = builder.create(&self.file)?;
            let transaction = database.begin_write()?;
            TIERS.iter().try_for_each(|tier| transaction.open_table(tier.table).map(drop))?;
            transaction.commit()?;
            Ok::<_, redb::Error>(database)
        };
        match contained(|| Ok(open())) {
            Ok(Ok(database)) => return Ok(database),
            Ok(Err(error)) => ensure!(is_damage(&error), error),
            Err(_panic) => {}
        }
        tracing::error!("the trend history was damaged, and starts anew");
        folder::remove(&self.file)?;
        Ok(open()?)
    }
}

fn is_damage(error: &redb::Error) -> bool {
    match error {
        redb::Error::Io(error) => error.raw_os_error().is_none(),
        other => !matches!(other, redb::Error::DatabaseAlreadyOpen),
    }
}

/// Adds a row to the first tier. If that ends a period of the second, the period's mean goes there.
fn insert(
    tables: &mut [Table<i64, &[u8]>],
    tiers: &[Tier],
    time: Timestamp,
    row: &[Cell],
    most_bytes: u64,
) -> anyhow::Result<()> {
    let ([table, coarser_tables @ ..], [tier, coarser @ ..]) = (tables, tiers) else {
        return Ok(());
    };
    let previous = table.range(..time.0)?.next_back().transpose()?.map(|(time, _)| time.value());
    if let (Some(previous), Some(Tier { period, .. })) = (previous, coarser.first()) {
        let end = Timestamp(previous).next_multiple(*period);
        if end <= time {
            let (middle, means) = mean(table, end - *period, end)?;
            insert(coarser_tables, coarser, middle, &means, most_bytes)?;
        }
    }
    table.insert(time.0, row.as_flattened())?;
    let row_bytes = (row.as_flattened().len() as u64 + 64).next_power_of_two();
    let most_rows = tier.most_rows.min(most_bytes / row_bytes);
    while table.len()? > most_rows {
        // Rows that a wrong clock put far in the future must not crowd out the present.
        let distance = |row: Option<(redb::AccessGuard<i64>, _)>| {
            row.map(|row| row.0.value().abs_diff(time.0))
        };
        if distance(table.last()?) > distance(table.first()?) {
            table.pop_last()?;
        } else {
            table.pop_first()?;
        }
    }
    Ok(())
}

/// The mean of the rows in a period, at their mean time.
fn mean(
    table: &Table<i64, &[u8]>,
    start: Timestamp,
    end: Timestamp,
) -> anyhow::Result<(Timestamp, Vec<Cell>)> {
    let (mut sums, mut offsets, mut rows) = (BTreeMap::<u64, (f64, f64)>::new(), 0, 0);
    for row in table.range(start.0..end.0)? {
        let (time, row) = row?;
        offsets += time.value() - start.0;
        rows += 1;
        for (key, value) in row.value().as_chunks().0.iter().map(unpack) {
            let (sum, count) = sums.entry(key).or_default();
            *sum += f64::from(value);
            *count += 1.0;
        }
    }
    let means = sums.into_iter().map(|(key, (sum, count))| pack((key, sum / count)));
    Ok((start + Span(offsets / rows.max(1)), means.collect()))
}

fn key(asset: &str, series: &str) -> u64 {
    let sum = |text: &str| u64::from(crc32fast::hash(text.as_bytes()));
    sum(&asset.to_lowercase()) << 32 | sum(series)
}

fn pack((key, value): (u64, f64)) -> Cell {
    let mut cell = Cell::default();
    cell[..8].copy_from_slice(&key.to_le_bytes());
    cell[8..].copy_from_slice(&(value as f32).to_le_bytes());
    cell
}

fn unpack(&[ref key @ .., a, b, c, d]: &Cell) -> (u64, f32) {
    (u64::from_le_bytes(*key), f32::from_le_bytes([a, b, c, d]))
}

fn find(row: &[u8], key: u64) -> Option<f64> {
    let (cells, _) = row.as_chunks();
    let index = cells.binary_search_by_key(&key, |cell| unpack(cell).0).ok()?;
    // By way of its shortest decimal, so that 64.7 does not come back as 64.69999694824219.
    unpack(&cells[index]).1.to_string().parse().ok().filter(|value: &f64| value.is_finite())
}
