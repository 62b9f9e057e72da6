//! Importing and withdrawing a laboratory's samples.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp, rfc3339};
use model::units::with_unit;
use serde::{Deserialize, Serialize};

use super::queue::Waiting;
use super::{Engine, EventError, Origin, Reading, Recorded, Rejection, Value};
use crate::asset::Tracked;
use crate::asset::laboratory::{Imported, LaboratoryLog, LaboratorySample, Results};
use crate::asset::signal::{Quantity, Sample};
use crate::asset::tracked::released_origin;

const EARLIEST_SAMPLE: Timestamp = Timestamp(-2_208_988_800_000);

/// One sample of a laboratory's report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReportedSample {
    pub asset: String,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub results: Results,
}

/// The logs as an import would leave them, by asset, and what would become of each sample.
type Import = (BTreeMap<usize, LaboratoryLog>, Vec<(Imported, String)>);

impl Engine {
    /// Takes all the samples, or none if one is refused.
    pub fn import_samples(&mut self, samples: &[ReportedSample]) -> Result<Recorded, EventError> {
        let (logs, _) = self.prepare_import(samples)?;
        let mut recorded = Recorded::Repeat;
        for (asset, log) in logs {
            if log.revision() != self.assets[asset].laboratory.revision() {
                self.assets[asset].laboratory = log;
                self.follow_laboratory(asset);
                recorded = Recorded::New;
            }
        }
        Ok(recorded)
    }

    /// What an import would make of each sample, with the sample's id.
    pub fn would_import(
        &self,
        samples: &[ReportedSample],
    ) -> Result<Vec<(Imported, String)>, EventError> {
        Ok(self.prepare_import(samples)?.1)
    }

    /// Withdraws a sample, or brings it back.
    pub fn withdraw_sample(&mut self, id: &str, withdrawn: bool) -> Result<Recorded, EventError> {
        let found = self.assets.iter().enumerate().find_map(|(asset, tracked)| {
            Some((asset, tracked.laboratory.all().iter().position(|sample| sample.id == id)?))
        });
        let (asset, index) = found.ok_or_else(|| EventError::UnknownSample(id.to_owned()))?;
        let log = &mut self.assets[asset].laboratory;
        let sample = &log.all()[index];
        if sample.withdrawn == withdrawn {
            return Ok(Recorded::Repeat);
        }
        if let Some(LaboratorySample { id, .. }) = log.at(sample.time).filter(|_| !withdrawn) {
            let complaint = format!("the sample {id} has taken its place; withdraw that one first");
            return Err(EventError::Invalid(complaint));
        }
        log.set_withdrawn(index, withdrawn);
        self.follow_laboratory(asset);
        Ok(Recorded::New)
    }

    /// Queues a laboratory's result, which is never too old. Absent for any other reading.
    #[inline]
    pub(super) fn admit_laboratory_result(
        &mut self,
        reading: &Reading,
        arrived: Timestamp,
    ) -> Option<Result<(), Rejection>> {
        let &Reading { ref signal, time, timed_by, .. } = reading;
        let channel = Some(&signal.channel).filter(|channel| channel.quantity.sampled)?;
        let asset = self.assets.get(signal.asset)?;
        let rules = asset.sensors.rules(channel.quantity);
        let valid_for = reading.valid_for.unwrap_or(rules.stale_after);
        let origin = match reading.origin {
            Origin::Monitor => released_origin(valid_for),
            laboratory => laboratory,
        };
        if !asset.model.is_laboratory_result(channel.quantity, origin) {
            return None;
        }
        let intake = &mut self.intakes[signal.asset];
        let known = asset.laboratory.at(time);
        let is_repeat = known.is_some_and(|it| it.results.contains_key(channel.quantity.name))
            || intake.queue.holds(channel, time, Origin::Laboratory);
        let state = intake.signal(channel)?;
        let value = match reading.value {
            _ if is_repeat => return Some(Err(state.count_rejection(Rejection::Duplicate))),
            Value::Number(value) => value,
            _ => return Some(Err(state.count_rejection(Rejection::Invalid))),
        };
        let until = time + valid_for;
        // The signal shows a monitor's reading for as long as one holds.
        let is_monitored = state.value_at(time).is_some()
            && state.newest().is_some_and(|last| state.value_at(last + Span::YEAR).is_none());
        let verdict = if is_monitored && (rules.least..=rules.most).contains(&value) {
            state.record.counts.accepted += 1;
            Ok(())
        } else {
            state.note_number(value, time, until, reading, rules)
        };
        let impossible = verdict == Err(Rejection::Impossible) && channel.quantity.safety;
        if verdict.is_ok() || impossible {
            let channel = channel.clone();
            let origin = Origin::Laboratory;
            let sample =
                Sample { channel, time, until, value: Some(value), from_weather: false, origin };
            intake.queue.insert(Waiting { sample, arrived, timed_by, impossible });
            self.latest = self.latest.max(verdict.is_ok().then_some(time));
            self.keep_within_limit(signal.asset);
        }
        Some(verdict)
    }

    fn prepare_import(&self, samples: &[ReportedSample]) -> Result<Import, EventError> {
        let mut logs = BTreeMap::new();
        let mut outcomes = Vec::new();
        for sample in samples {
            let index = self.catalogue.asset(&sample.asset).map_err(EventError::Invalid)?;
            let asset = &self.assets[index];
            let log = logs.entry(index).or_insert_with(|| asset.laboratory.clone());
            let outcome = check(asset, sample)
                .and_then(|()| log.put(&asset.name, sample.time, &sample.results));
            let refuse =
                |why| EventError::Invalid(format!("{} at {}: {why}", asset.name, sample.time));
            outcomes.push(outcome.map_err(refuse)?);
            if log.all().len() > LaboratoryLog::MAX_SAMPLES {
                return Err(refuse(format!(
                    "an asset keeps at most {} samples; give a monitor's history to `replay`",
                    LaboratoryLog::MAX_SAMPLES
                )));
            }
        }
        Ok((logs, outcomes))
    }

    fn follow_laboratory(&mut self, asset: usize) {
        let newest = self.assets[asset].laboratory.all().last().map(|sample| sample.time);
        let now = self.latest.max(newest).unwrap_or_default();
        Self::with_peers(&mut self.assets, asset, |asset, peers| asset.link(now, peers));
    }
}

fn check(asset: &Tracked, sample: &ReportedSample) -> Result<(), String> {
    if sample.time < EARLIEST_SAMPLE {
        return Err("that is before 1900; check the year".to_owned());
    }
    if sample.results.is_empty() {
        return Err("the sample has no results; give at least one".to_owned());
    }
    let is_analysed =
        |quantity: &&Quantity| asset.model.is_laboratory_result(quantity, Origin::Laboratory);
    let analysed = || asset.kind.all_signals().filter(is_analysed);
    for (name, &value) in &sample.results {
        let Some(quantity) = analysed().find(|quantity| quantity.name == name) else {
            let names: Vec<_> = analysed().map(|quantity| quantity.name).collect();
            return Err(match names.is_empty() {
                true => format!("a {} takes no oil samples; name another asset", asset.kind.name),
                false => format!("{name:?} is no laboratory result; use {}", names.join(", ")),
            });
        };
        let rules = asset.sensors.rules(quantity);
        if !(rules.least..=rules.most).contains(&value) {
            let value = with_unit(value, quantity.unit.symbol());
            return Err(format!("{name} cannot be {value}; check the value and its unit"));
        }
    }
    Ok(())
}
