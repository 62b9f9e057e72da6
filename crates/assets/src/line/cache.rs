//! The results of a lightning study, as a table over strength ratio and footing resistance.
//!
//! A column holds every strength for one footing. Only the columns around the present footing are
//! studied, so the usual site has one. Figures are interpolated in their logarithms.

use std::fmt::Debug;
use std::sync::Arc;

use model::time::{Span, Timestamp};
use model::units::Ratio;
use serde::{Deserialize, Serialize};

/// Raise it when a change to the models should make stored results be computed again.
const REVISION: u32 = 1;
const COLUMNS_PER_DOUBLING: f64 = 2.0;
/// A footing within this share of the way to the next column is taken as on its own.
const ON_COLUMN: f64 = 0.01;
const MAX_COLUMNS: usize = 6;

/// The footing of a column, in steps of √2 from that of the site file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FootingStep(i8);

impl FootingStep {
    /// Its footing over that of the site file.
    pub fn footing(self) -> f64 {
        (f64::from(self.0) / COLUMNS_PER_DOUBLING).exp2()
    }

    /// The columns on either side of a footing, and how far it is from the first to the second.
    fn around(footing: f64) -> ([Self; 2], f64) {
        let place = footing.log2() * COLUMNS_PER_DOUBLING;
        if (place - place.round()).abs() < ON_COLUMN {
            return ([Self(place.round() as i8); 2], 0.0);
        }
        ([place.floor(), place.ceil()].map(|side| Self(side as i8)), place - place.floor())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Column {
    place: FootingStep,
    computed: Timestamp,
    /// For each strength, the figures.
    rows: Vec<Vec<f64>>,
}

impl Column {
    pub fn new(place: FootingStep, mut rows: Vec<Vec<f64>>) -> Self {
        // Four digits are more than sampling gives, and keep the stored state small.
        for figure in rows.iter_mut().flatten() {
            let short = format!("{figure:.3e}").parse().ok();
            *figure = short.filter(|short: &f64| short.is_finite()).unwrap_or(0.0);
        }
        Self { place, computed: Timestamp::default(), rows }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StoredTable {
    fingerprint: u32,
    columns: Vec<Arc<Column>>,
}

#[derive(Clone, Debug)]
pub struct Cache {
    /// Rising.
    strengths: &'static [Ratio],
    figures: usize,
    stored: StoredTable,
}

impl Cache {
    /// `settings` are all that the results depend on.
    pub fn new(strengths: &'static [Ratio], figures: usize, settings: &dyn Debug) -> Self {
        let fingerprint =
            crc32fast::hash(format!("{REVISION} {strengths:?} {settings:?}").as_bytes());
        Self { strengths, figures, stored: StoredTable { fingerprint, columns: Vec::new() } }
    }

    pub fn stored(&self) -> &StoredTable {
        &self.stored
    }

    /// Takes over results that were stored under the same settings, and says whether they were.
    pub fn restore(&mut self, stored: &StoredTable) -> bool {
        let fits = |column: &Arc<Column>| {
            column.rows.len() == self.strengths.len()
                && column.rows.iter().all(|row| row.len() == self.figures)
        };
        let is_same =
            stored.fingerprint == self.stored.fingerprint && stored.columns.iter().all(fits);
        if is_same {
            self.stored = stored.clone();
        }
        is_same
    }

    pub fn shift(&mut self, by: Span) {
        for column in self.stored.columns.iter_mut().map(Arc::make_mut) {
            column.computed = column.computed + by;
        }
    }

    fn column(&self, place: FootingStep) -> Option<&Column> {
        self.stored.columns.iter().map(|column| &**column).find(|column| column.place == place)
    }

    /// A column that must still be studied. `footing` is a multiple of that of the site file.
    pub fn missing(&self, footing: f64) -> Option<FootingStep> {
        FootingStep::around(footing).0.into_iter().find(|&place| self.column(place).is_none())
    }

    pub fn insert(&mut self, column: Column, now: Timestamp) {
        let columns = &mut self.stored.columns;
        columns.retain(|known| known.place != column.place);
        columns.sort_by_key(|known| known.place.0.abs_diff(column.place.0));
        columns.truncate(MAX_COLUMNS - 1);
        columns.push(Arc::new(Column { computed: now, ..column }));
    }

    /// Until a new footing has been studied, the nearest column stands in.
    pub fn look_up(&self, strength: Ratio, footing: f64) -> Option<Figures<'_>> {
        let ([low, high], across) = FootingStep::around(footing);
        let nearest = |place: FootingStep| {
            let columns = self.stored.columns.iter().map(|column| &**column);
            columns.min_by_key(|column| column.place.0.abs_diff(place.0))
        };
        let above = self.strengths.partition_point(|&known| known < strength);
        let row = above.clamp(1, self.strengths.len() - 1) - 1;
        let weaker = self.strengths[row];
        let stronger = self.strengths[row + 1];
        // The trend is followed a little way beyond the table, and no further.
        let along = ((strength / weaker).ln() / (stronger / weaker).ln()).clamp(-2.0, 2.0);
        Some(Figures { columns: [nearest(low)?, nearest(high)?], across, row, along })
    }
}

/// The table at one strength and footing.
pub struct Figures<'a> {
    columns: [&'a Column; 2],
    across: f64,
    row: usize,
    along: f64,
}

impl Figures<'_> {
    pub fn get(&self, figure: usize) -> f64 {
        let at_strength = |column: &Column| {
            between(column.rows[self.row][figure], column.rows[self.row + 1][figure], self.along)
        };
        let low = at_strength(self.columns[0]);
        if self.across > 0.0 {
            between(low, at_strength(self.columns[1]), self.across)
        } else {
            low
        }
    }

    pub fn computed(&self) -> Timestamp {
        self.columns[0].computed.min(self.columns[1].computed)
    }
}

fn between(first: f64, second: f64, share: f64) -> f64 {
    if first > 0.0 && second > 0.0 {
        first * (second / first).powf(share)
    } else {
        (first + (second - first) * share).max(0.0)
    }
}
