//! Jobs that a planner has pinned to a date, or put off.

use chrono::NaiveDate;
use model::units::Money;
use serde::{Deserialize, Serialize};

use crate::asset::event::EventKind;
use crate::{Engine, EventError, Recorded};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MoveKind {
    /// It starts on the date.
    Pinned,
    /// It starts on the date or later.
    PutOff,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Move {
    pub kind: MoveKind,
    pub date: NaiveDate,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub reason: String,
    /// The day on which the plan had put the job.
    pub from: NaiveDate,
}

/// A move as the plan shows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PricedMove {
    #[serde(flatten)]
    pub moved: Move,
    /// The risk that is carried between the day that the plan chose and the job's start.
    pub cost: Money,
}

/// An asset keeps one for each kind of work. It lapses when that work is recorded, because the job
/// then gets another id.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobMove {
    pub job: String,
    pub asset: String,
    pub work: EventKind,
    /// Absent to leave the date to the plan again.
    pub moved: Option<Move>,
}

impl JobMove {
    /// Where an asset's moves stand in its JSON.
    pub const FIELD: &str = "job_moves";
}

impl Move {
    /// Such as "put off to 2027-03-01 (no crane)".
    pub fn in_words(&self) -> String {
        let verb = if self.kind == MoveKind::Pinned { "pinned" } else { "put off" };
        let reason =
            if self.reason.is_empty() { String::new() } else { format!(" ({})", self.reason) };
        format!("{verb} to {}{reason}", self.date)
    }
}

impl Engine {
    /// What [`move_job`](Self::move_job) would answer.
    pub fn would_move_job(&self, new: &JobMove) -> Result<Recorded, EventError> {
        let index = self.catalogue.asset(&new.asset).map_err(EventError::Invalid)?;
        let known = self.assets[index].job_moves.iter().find(|known| known.work == new.work);
        let is_repeat = known == new.moved.is_some().then_some(new);
        Ok(if is_repeat { Recorded::Repeat } else { Recorded::New })
    }

    pub fn move_job(&mut self, new: &JobMove) -> Result<Recorded, EventError> {
        let recorded = self.would_move_job(new)?;
        let index = self.catalogue.asset(&new.asset).map_err(EventError::Invalid)?;
        let moves = &mut self.assets[index].job_moves;
        moves.retain(|known| known.work != new.work);
        moves.extend(new.moved.is_some().then(|| new.clone()));
        Ok(recorded)
    }
}
