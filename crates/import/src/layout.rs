//! Which column of a table holds what. Where titles and cells disagree, the cells decide.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use engine::asset::unit;

use super::names::Names;
use super::table;
use super::table::{Label, Row, Table};
use super::timing::{ColumnSearch, Timing};
use super::titles::{Role, is_letter, key, last_word, stem};

/// As many as a spreadsheet has.
const MOST_COLUMNS: usize = 1 << 14;
/// Each costs a pass over the file.
const MOST_PARTS: usize = 1000;

/// One series or several, under one time.
pub struct Layout {
    /// Of the whole table.
    titles: Rc<[String]>,
    /// A column with no title of its own, and the tag that it takes.
    tagged: Option<(usize, String)>,
    /// The columns that its time applies to.
    pub columns: Range<usize>,
    pub timing: Timing,
    pub zone: Option<usize>,
    pub asset: Option<usize>,
    pub compartment: Option<usize>,
    /// Those that `--ignore` names.
    ignored: Vec<usize>,
    /// Present if each row holds one reading.
    pub long: Option<Long>,
    units: Option<Rc<Row>>,
    companions: Vec<Companion>,
}

#[derive(Clone, Copy)]
pub struct Long {
    pub signal: usize,
    pub value: usize,
}

/// A column that gives the unit or the quality of the values in others.
struct Companion {
    role: Role,
    column: usize,
    of: Range<usize>,
}

impl Layout {
    /// One for each part of the table. The error says why it is no table of readings.
    pub fn find(table: &Table, names: &Names) -> Result<Vec<Self>, String> {
        let titles: Rc<[String]> = table.titles().texts().map(String::from).collect();
        if table.sample().is_empty() {
            return Err(format!("there are no rows of data below line {}", table.titles().line));
        }
        if titles.len() > MOST_COLUMNS {
            return Err(format!("it has over {MOST_COLUMNS} columns; export fewer"));
        }
        let search = ColumnSearch { table, titles: &titles, names };
        let parts = search.parts();
        if parts.len() > MOST_PARTS {
            return Err(format!("it has over {MOST_PARTS} series side by side; export fewer"));
        }
        let mut layouts = Vec::new();
        for columns in parts {
            layouts.push(Self::of_part(search, columns, layouts.first())?);
        }
        Ok(layouts)
    }

    /// Whether the signals stand below each other, as in a report with a column for each sample.
    pub fn may_be_transposed(table: &Table, names: &Names) -> bool {
        table.sample().iter().any(|row| row.texts().take(2).any(|text| names.is_signal(&text)))
    }

    /// A later part shares the `first` one's columns of assets and zones, unless it has its own.
    fn of_part(
        search: ColumnSearch,
        columns: Range<usize>,
        first: Option<&Self>,
    ) -> Result<Self, String> {
        let ColumnSearch { table, titles, names } = search;
        let mut layout = Self {
            titles: titles.clone(),
            tagged: None,
            timing: search.timing(&columns)?,
            ignored: columns.clone().filter(|&it| names.is_ignored(&titles[it])).collect(),
            compartment: None,
            columns,
            zone: None,
            asset: None,
            long: None,
            units: first.map_or_else(|| row_of_units(table).map(Rc::new), |it| it.units.clone()),
            companions: Vec::new(),
        };
        if !layout.timing.columns().any(|column| Label::in_title(&titles[column]).is_some()) {
            layout.zone = layout.titled(Role::Zone, names).next().or(first.and_then(|it| it.zone));
        }
        layout.long = layout.find_long(table, names);
        if layout.long.is_none() {
            layout.title_bare_values(table, names);
        }
        layout.asset = layout.find_asset(table, names, first.and_then(|it| it.asset));
        if layout.asset.is_none() && (names.maps_assets() || !search.is_timed(&layout.timing)) {
            layout.asset = layout.find_asset_far_down(table, names)?;
        }
        layout.compartment = layout.titled(Role::Compartment, names).next();
        for role in [Role::Quality, Role::Unit] {
            let found = layout.find_companions(role, search);
            layout.companions.extend(found);
        }
        Ok(layout)
    }

    pub fn title(&self, column: usize) -> &str {
        match &self.tagged {
            Some((tagged, tag)) if *tagged == column => tag,
            _ => &self.titles[column],
        }
    }

    pub fn width(&self) -> usize {
        self.titles.len()
    }

    /// The columns that have no role. In a wide table they may hold a signal each.
    pub fn other_columns(&self) -> impl Iterator<Item = usize> + use<> {
        let long = self.long.into_iter().flat_map(|long| [long.signal, long.value]);
        let companions = self.companions.iter().map(|companion| companion.column);
        let roles = self
            .timing
            .columns()
            .chain(self.zone)
            .chain(self.asset)
            .chain(self.compartment)
            .chain(self.ignored.iter().copied());
        let taken: HashSet<_> = roles.chain(long).chain(companions).collect();
        self.columns.clone().filter(move |column| !taken.contains(column))
    }

    pub fn companions(&self, role: Role) -> impl Iterator<Item = usize> {
        self.companions.iter().filter(move |it| it.role == role).map(|it| it.column)
    }

    pub fn companion(&self, role: Role, column: usize) -> Option<usize> {
        let mut all = self.companions.iter();
        all.find(|it| it.role == role && it.of.contains(&column)).map(|it| it.column)
    }

    /// Longer text below a title describes the column, unless it is a known unit.
    pub fn unit(&self, column: usize, row: &Row) -> String {
        const LONGEST_UNIT: usize = 12;
        let beside = self.companion(Role::Unit, column).map(|unit| row.text(unit));
        let below = || {
            let text = self.units.as_ref()?.text(column);
            (text.chars().count() <= LONGEST_UNIT || is_unit(&text)).then_some(text)
        };
        beside.filter(|text| !text.is_empty()).or_else(below).unwrap_or_default().into_owned()
    }

    /// The free columns that `--map` or their titles give a role, the likeliest first.
    fn titled(&self, role: Role, names: &Names) -> impl Iterator<Item = usize> + use<> {
        let ranked = |column: usize| Some((role.rank(self.title(column))?, column));
        let mut ranks: Vec<_> = self.other_columns().filter_map(ranked).collect();
        ranks.sort_unstable();
        let mapped = names.mapped_column(role, &self.titles, &self.columns);
        let is_mapped = mapped.is_some();
        mapped.into_iter().chain(ranks.into_iter().map(|it| it.1).filter(move |_| !is_mapped))
    }

    fn find_long(&self, table: &Table, names: &Names) -> Option<Long> {
        let holds_numbers = |column: &usize| table.mostly(*column, table::is_number);
        let values: Vec<_> = self.titled(Role::Value, names).collect();
        let value = values.iter().copied().find(holds_numbers).or(values.first().copied())?;
        if let Some(signal) = names.mapped_column(Role::Signal, &self.titles, &self.columns) {
            return Some(Long { signal, value });
        }
        let is_signal = |text: &str| names.is_signal(text);
        let titled = || self.titled(Role::Signal, names);
        let named = titled().find(|&it| table.sample().iter().any(|row| is_signal(&row.text(it))));
        // A laboratory's `Name`, `Key gas` and `Result` beside its gases are no tag and value.
        let is_wide =
            self.other_columns().any(|it| is_signal(self.title(it)) && holds_numbers(&it));
        let signal = match is_wide {
            true => named.filter(|_| holds_numbers(&value)),
            false => named.or(titled().next()).or_else(|| {
                self.other_columns().find(|&it| it != value && table.mostly(it, is_signal))
            }),
        };
        Some(Long { signal: signal?, value })
    }

    /// Gives a column with no title, or with `Value`, the tag that stands over its time.
    fn title_bare_values(&mut self, table: &Table, names: &Names) {
        let time = self.timing.date.first();
        let is_bare = |title: &str| title.is_empty() || Role::Value.rank(title).is_some();
        let Some(column) = self.other_columns().find(|&column| is_bare(self.title(column))) else {
            return;
        };
        let tags =
            [table.above().text(column), table.above().text(time), table.titles().text(time)];
        if !self.other_columns().any(|column| names.is_signal(self.title(column)))
            && let Some(tag) = tags.into_iter().find(|tag| names.is_signal(tag))
        {
            self.tagged = Some((column, tag.into_owned()));
        }
    }

    /// A column that names assets of the site which have the table's signals, whatever its title.
    fn find_asset(&self, table: &Table, names: &Names, shared: Option<usize>) -> Option<usize> {
        if let Some(mapped) = names.mapped_column(Role::Asset, &self.titles, &self.columns) {
            return Some(mapped);
        }
        let labels: Vec<String> = match self.long {
            Some(long) => table.sample().iter().map(|row| row.text(long.signal).into()).collect(),
            None => self.other_columns().map(|column| self.title(column).to_owned()).collect(),
        };
        let signals: Vec<_> = labels.iter().filter(|label| names.is_signal(label)).collect();
        let need_none = !signals.is_empty() && signals.iter().all(|it| names.is_qualified(it));
        if self.long.is_none() && (need_none || signals.is_empty()) {
            return None;
        }
        let cells = |column: usize| table.sample().iter().map(move |row| row.text(column));
        let assets =
            |column| cells(column).filter_map(|it| names.asset_named(&it)).collect::<HashSet<_>>();
        let names_owners = |&column: &usize| {
            let is_owner = |asset| {
                Some(asset) != names.weather()
                    && signals.iter().any(|it| names.could_own(asset, it))
            };
            cells(column).next().is_some_and(|first| !first.is_empty())
                && assets(column).into_iter().any(is_owner)
        };
        // `S/N` may number the rows, or be the logger's.
        let tells_assets_apart = |&column: &usize| {
            let is_count = table.sample().len() > 2
                && cells(column).zip(1_u32..).all(|(text, row)| text.parse() == Ok(row));
            let is_vague = ["sn", "serial", "unitid", "unitno"]
                .iter()
                .any(|it| Role::Asset.rank(it) == Role::Asset.rank(self.title(column)));
            let is_constant = cells(column).collect::<HashSet<_>>().len() == 1;
            !assets(column).is_empty() || !(need_none || is_count || (is_vague && is_constant))
        };
        let titled = || self.titled(Role::Asset, names);
        let by_cells = titled().chain(self.other_columns()).find(names_owners);
        by_cells.or_else(|| titled().find(tells_assets_apart)).or(shared)
    }

    /// An export of a whole fleet may name the site's assets only below the rows of the sample.
    fn find_asset_far_down(&self, table: &Table, names: &Names) -> Result<Option<usize>, String> {
        let (signals, others): (Vec<_>, Vec<_>) =
            self.other_columns().partition(|&column| names.is_signal(self.title(column)));
        if self.long.is_none() && signals.iter().all(|&it| names.is_qualified(self.title(it))) {
            return Ok(None);
        }
        let is_filled =
            |&column: &usize| table.sample().iter().all(|row| !row.bytes(column).is_empty());
        let columns: Vec<usize> = others.into_iter().filter(is_filled).collect();
        let is_asset =
            |text: &str| names.asset_named(text).is_some_and(|it| Some(it) != names.weather());
        table.column_with(&columns, is_asset).map_err(|error| format!("{error:#}"))
    }

    fn find_companions(&self, role: Role, search: ColumnSearch) -> Vec<Companion> {
        let ColumnSearch { table, names, .. } = search;
        let holds_units = |column: &usize| table.mostly(*column, is_unit);
        let mapped = names.mapped_column(role, &self.titles, &self.columns);
        // In a report that is dated by the day, `Fault` and `Bad` are said of the asset or its oil.
        let is_judgement =
            role == Role::Quality && mapped.is_none() && !search.is_timed(&self.timing);
        if let Some(long) = self.long {
            let is_proved = |&column: &usize| {
                let has_sign = |row: &Row| row.text(column).contains(['°', '%']);
                role == Role::Unit && holds_units(&column) && table.sample().iter().any(has_sign)
            };
            let mut titled = self.titled(role, names);
            let column = titled.find(|&it| !is_judgement || key(self.title(it)) != "status");
            let column = column.or_else(|| self.other_columns().find(is_proved));
            let of = long.value..long.value + 1;
            return column.map(|column| Companion { role, column, of }).into_iter().collect();
        }
        if is_judgement {
            return Vec::new();
        }
        let signals: Vec<usize> =
            self.other_columns().filter(|&it| names.is_signal(self.title(it))).collect();
        // A bare `Status` in a wide table is as often the asset's as the reading's.
        let is_bare = |&column: &usize| {
            let title = self.title(column);
            let fits = role.rank(title).is_some() && key(title) != "status";
            mapped == Some(column) || (fits && (role == Role::Quality || holds_units(&column)))
        };
        let bare: Vec<usize> = self.other_columns().filter(is_bare).collect();
        let of_bare = |&column: &usize| {
            let place = signals.partition_point(|&signal| signal < column);
            let is_of_all =
                role == Role::Quality && bare.len() == 1 && (place == 0 || place == signals.len());
            let left = place.checked_sub(1).map(|left| signals[left]..signals[left] + 1);
            Some(Companion {
                role,
                column,
                of: if is_of_all { self.columns.clone() } else { left? },
            })
        };
        // As `T1.load Quality` beside `T1.load`.
        let by_stem: HashMap<String, usize> =
            signals.iter().rev().map(|&column| (stem(self.title(column)), column)).collect();
        let of_named = |column: usize| {
            let (title, word) = (key(self.title(column)), last_word(self.title(column)));
            role.rank(&word)?;
            let owner = *by_stem.get(&stem(title.strip_suffix(&word)?))?;
            (owner != column).then_some(Companion { role, column, of: owner..owner + 1 })
        };
        self.other_columns().filter_map(of_named).chain(bare.iter().filter_map(of_bare)).collect()
    }
}

fn is_unit(text: &str) -> bool {
    unit::is_spelling(text.trim_matches(['(', ')', '[', ']']))
}

fn is_clear_unit(text: &str) -> bool {
    is_unit(text) && !is_letter(text)
}

/// Of the rows next to the titles, that with the most units, or else the first below them.
fn row_of_units(table: &Table) -> Option<Row> {
    let count = |row: &&Row| row.texts().filter(|text| is_clear_unit(text)).count();
    let above = [table.above()]
        .into_iter()
        .filter(|row| row.line + 1 == table.titles().line && count(row) > 0)
        .filter(|row| !row.texts().any(|text| table::is_number(&text)));
    above.chain(table.captions().iter().rev()).max_by_key(count).cloned()
}
