//! An asset as the store keeps it.

use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Progress, Tracked};
use crate::asset::Kind;
use crate::asset::condition::Conditions;
use crate::asset::laboratory::LaboratoryLog;
use crate::asset::life::Life;
use crate::asset::signal::{Channel, Origin, Sample};
use crate::plan::JobMove;

/// All but its events.
#[derive(Serialize, Deserialize)]
pub struct SavedAsset {
    progress: Progress,
    inputs: Vec<SavedSample>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    redundant: Vec<SavedSample>,
    #[serde(default, skip_serializing_if = "LaboratoryLog::is_empty")]
    laboratory: LaboratoryLog,
    conditions: Conditions,
    model: serde_json::Value,
    life: serde_json::Value,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    job_moves: Vec<JobMove>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedSample {
    pub channel: String,
    pub time: Timestamp,
    pub until: Timestamp,
    pub value: Option<f64>,
    pub from_weather: bool,
    /// Absent from records of release 0.1.0.
    #[serde(default)]
    pub origin: Option<Origin>,
}

impl SavedSample {
    pub fn new(sample: &Sample) -> Self {
        let &Sample { time, until, value, from_weather, origin, .. } = sample;
        Self {
            channel: sample.channel.to_string(),
            time,
            until,
            value,
            from_weather,
            origin: Some(origin),
        }
    }

    pub fn restore(self, kind: &Kind) -> Option<Sample> {
        let Self { time, until, value, from_weather, .. } = self;
        let origin = self.origin.unwrap_or_else(|| released_origin(until - time));
        let channel = if from_weather {
            Channel::parse(&self.channel, kind.weather.iter().copied())
        } else {
            kind.channel(&self.channel)
        };
        Some(Sample { channel: channel?, time, until, value, from_weather, origin })
    }
}

/// Release 0.1.0 stored no origin. It marked a laboratory's sample by how long it was valid.
pub fn released_origin(valid_for: Span) -> Origin {
    if valid_for >= Span::YEAR { Origin::Laboratory } else { Origin::Monitor }
}

impl Tracked {
    pub fn save(&self) -> serde_json::Result<SavedAsset> {
        Ok(SavedAsset {
            progress: self.progress.clone(),
            inputs: self.inputs.held().iter().map(SavedSample::new).collect(),
            redundant: self.redundancy.0.iter().map(SavedSample::new).collect(),
            laboratory: self.laboratory.clone(),
            conditions: self.conditions.clone(),
            job_moves: self.job_moves.clone(),
            model: self.model.save()?,
            life: self.life.as_ref().map(Life::save).transpose()?.unwrap_or_default(),
        })
    }

    pub fn restore(&mut self, saved: SavedAsset) -> serde_json::Result<()> {
        self.model.restore(saved.model)?;
        if let Some(life) = &mut self.life {
            life.restore(saved.life)?;
        }
        for sample in saved.inputs.into_iter().filter_map(|sample| sample.restore(self.kind)) {
            self.inputs.hold(&sample);
        }
        self.inputs.set_time(saved.progress.clock.unwrap_or_default());
        self.redundancy.0 =
            saved.redundant.into_iter().filter_map(|sample| sample.restore(self.kind)).collect();
        self.job_moves = saved.job_moves;
        self.progress = saved.progress;
        self.laboratory = saved.laboratory;
        self.conditions = saved.conditions;
        Ok(())
    }
}
