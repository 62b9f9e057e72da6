//! Turns assessments into a schedule.
//!
//! A [`Survey`] holds what each site says of its assets. From it come the `needs`: work that is
//! demanded or would pay, with its `value` on each day. The `search` places them in a `schedule` of
//! crews and outages, and the result is written up as `jobs`.

#[cfg(test)]
mod brute_force;
mod calendar;
mod decisions;
mod demands;
mod export;
mod id;
mod jobs;
mod moves;
mod needs;
mod outage_rules;
mod problem;
mod risk;
mod schedule;
mod search;
mod settings;
mod survey;
mod upkeep;
mod value;

pub use decisions::{Decision, JobAction, JobError, JobReceipt, JobRequest};
pub use export::{inert, work_title};
pub use id::{complete_event, digest};
use model::time::{Timestamp, rfc3339};
use model::units::Money;
pub use moves::{JobMove, Move, MoveKind, PricedMove};
use serde::{Deserialize, Serialize};
pub use settings::PlanSettings;
pub use survey::Survey;

use crate::Assessment;
use crate::asset::event::EventKind;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    /// The IANA name of the zone in which its days begin and end.
    pub timezone: String,
    /// Of every amount, if the site file names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
    #[serde(with = "rfc3339")]
    pub horizon_end: Timestamp,
    /// Of the work and its outages.
    pub cost: Money,
    /// The sum over the jobs, less the cost of their outages.
    pub expected_saving: Money,
    /// The urgent first, and then by date.
    pub jobs: Vec<Job>,
    /// The constraints that could not be met, in words.
    pub unmet: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// It stays the same until this work is recorded for this asset.
    pub id: String,
    /// How often its dates have changed.
    #[serde(default)]
    pub revision: u32,
    pub site: String,
    pub asset: String,
    pub work: EventKind,
    pub urgent: bool,
    /// A condition or the inspection interval demands it, whether or not it pays.
    pub mandatory: bool,
    /// The start of its first day.
    #[serde(with = "rfc3339")]
    pub start: Timestamp,
    /// The end of its last day.
    #[serde(with = "rfc3339")]
    pub end: Timestamp,
    /// Its window opens when the lead time has passed.
    #[serde(with = "rfc3339")]
    pub earliest: Timestamp,
    /// The last second of the last day on which it should start.
    #[serde(with = "rfc3339")]
    pub due: Timestamp,
    /// When it first came into the plan. The lead time runs from then.
    #[serde(with = "rfc3339")]
    pub listed: Timestamp,
    /// Jobs that are bundled have the same outage. Live work has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outage: Option<String>,
    pub reason: String,
    /// Of the work, without its outage.
    pub cost: Money,
    /// Beyond its cost, against leaving matters to periodic inspection.
    pub expected_saving: Money,
    /// The risk that it addresses, carried for one more week.
    pub cost_of_delay_per_week: Money,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moved: Option<PricedMove>,
    /// For an inspection, what each wear stage looks like.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stages: Vec<String>,
}

impl Plan {
    /// Plans from an explained assessment, moving as little as it can of the `previous` plan.
    pub fn make(assessment: Assessment, settings: &PlanSettings, previous: Option<&Self>) -> Self {
        Self::for_survey(&Survey::of(assessment), settings, previous)
    }

    /// Plans for all the sites of a survey, which share the crews.
    pub fn for_survey(survey: &Survey, settings: &PlanSettings, previous: Option<&Self>) -> Self {
        let previous = previous.map_or(&[][..], |plan| &plan.jobs);
        let draft = problem::Draft::new(survey, settings, previous);
        draft.write_up(&search::solve(&draft.problem))
    }
}
