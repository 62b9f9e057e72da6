//! The oil samples that a laboratory has analysed for one asset.
//!
//! They are kept whole and apart from the readings of sensors. Assets derive their effects from the
//! log, so a sample can be of any age, and can be withdrawn.

use std::collections::BTreeMap;
use std::sync::Arc;

use model::gas::ONE_SAMPLE;
use model::time::{Span, Timestamp, rfc3339};
use model::units::Measure;
use serde::{Deserialize, Serialize};

use super::signal::Input;

/// A yearly sample that comes half a year late leaves no gap.
pub const SAMPLE_LIFE: Span = Span::days(548);

/// By the name of each quantity, in its unit.
pub type Results = BTreeMap<String, f64>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LaboratorySample {
    pub id: String,
    /// When the oil was drawn.
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub results: Results,
    /// It stays in the log, and has no effect.
    #[serde(default)]
    pub withdrawn: bool,
}

impl LaboratorySample {
    pub fn get<T: Measure>(&self, input: &Input<T>) -> Option<T> {
        self.results.get(input.spec.name).copied().map(T::new)
    }

    /// A quantity for which it has another value, with both values.
    fn conflict<'a>(&self, results: &'a Results) -> Option<(&'a str, f64, f64)> {
        results.iter().find_map(|(name, &new)| {
            let known = *self.results.get(name)?;
            // A value that was converted or stored as text may differ in its last digits.
            ((known - new).abs() > 1e-9 * known.abs()).then_some((name.as_str(), known, new))
        })
    }

    fn shared(&self, results: &Results) -> usize {
        results.keys().filter(|&name| self.results.contains_key(name)).count()
    }
}

/// What became of a sample that was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Imported {
    New,
    /// It adds results to a known sample.
    Extended,
    Repeat,
    /// It repeats one that has been withdrawn, and that stays so.
    Withdrawn,
}

/// Oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LaboratoryLog {
    samples: Arc<Vec<LaboratorySample>>,
    revision: u64,
}

impl LaboratoryLog {
    pub const MAX_SAMPLES: usize = 1000;

    /// With those that were withdrawn.
    pub fn all(&self) -> &[LaboratorySample] {
        &self.samples
    }

    pub fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }

    /// Those that have not been withdrawn.
    pub fn standing(&self) -> impl DoubleEndedIterator<Item = &LaboratorySample> {
        self.samples.iter().filter(|sample| !sample.withdrawn)
    }

    /// It changes whenever the log does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The sample that stands for this time.
    pub fn at(&self, time: Timestamp) -> Option<&LaboratorySample> {
        self.near(time).map(|index| &self.samples[index]).find(|sample| !sample.withdrawn)
    }

    /// Adds a sample of the asset of this name, and returns its id.
    pub fn put(
        &mut self,
        asset: &str,
        time: Timestamp,
        results: &Results,
    ) -> Result<(Imported, String), String> {
        let near = || self.near(time).map(|index| (index, &self.samples[index]));
        let standing = near().find(|(_, sample)| !sample.withdrawn);
        let fitting = standing.filter(|(_, sample)| sample.conflict(results).is_none());
        let withdrawn = near().find(|(_, sample)| {
            sample.withdrawn && sample.conflict(results).is_none() && sample.shared(results) > 0
        });
        if let Some((_, sample)) = fitting.filter(|it| it.1.shared(results) == results.len()) {
            return Ok((Imported::Repeat, sample.id.clone()));
        }
        if let Some((_, sample)) = withdrawn {
            return Ok((Imported::Withdrawn, sample.id.clone()));
        }
        if let Some((index, sample)) = standing {
            let id = sample.id.clone();
            if let Some((name, known, new)) = sample.conflict(results) {
                return Err(format!(
                    "the sample {id} has {known} for {name}, and this one of the same time has \
                     {new}; withdraw that one if it is wrong, or give this one its own time of day"
                ));
            }
            self.edit()[index].results.extend(results.clone());
            return Ok((Imported::Extended, id));
        }
        let mut id = format!("{asset}-{}", time.to_utc().format("%Y%m%dT%H%MZ"));
        if let earlier @ 1.. = near().count() {
            id += &format!("-{}", earlier + 1);
        }
        let results = results.clone();
        let place = self.near(time).end;
        self.edit()
            .insert(place, LaboratorySample { id: id.clone(), time, results, withdrawn: false });
        Ok((Imported::New, id))
    }

    /// Adds results that came as readings. They may be polled, so the oldest samples give way.
    pub(super) fn put_readings(&mut self, asset: &str, time: Timestamp, results: &Results) {
        let is_polled_again = self.standing().next_back().is_some_and(|last| {
            (Span::ZERO..Span::hours(23)).contains(&(time - last.time)) && last.results == *results
        });
        // As with any reading, the first value for a time is the one that counts.
        if !is_polled_again
            && self.put(asset, time, results).is_ok()
            && self.samples.len() > Self::MAX_SAMPLES
        {
            self.edit().remove(0);
        }
    }

    pub(crate) fn set_withdrawn(&mut self, index: usize, withdrawn: bool) {
        self.edit()[index].withdrawn = withdrawn;
    }

    fn near(&self, time: Timestamp) -> std::ops::Range<usize> {
        let start = self.samples.partition_point(|sample| time - sample.time >= ONE_SAMPLE);
        start..self.samples.partition_point(|sample| sample.time - time < ONE_SAMPLE)
    }

    fn edit(&mut self) -> &mut Vec<LaboratorySample> {
        self.revision = self.revision.wrapping_add(1);
        Arc::make_mut(&mut self.samples)
    }
}
