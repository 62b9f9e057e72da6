//! A planner's request about one job, as the command line, the API and the page all make it.

use model::time::{Span, Timestamp};
use model::zone::Tz;
use serde::{Deserialize, Serialize};

use super::{Job, JobMove, Move, MoveKind, Plan, complete_event, work_title};
use crate::Recorded;
use crate::asset::event::{Event, EventKind};
use crate::asset::settings::local_time;

const MAX_REASON_BYTES: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobAction {
    Done,
    Pin,
    PutOff,
    /// Leaves the date to the plan again.
    Release,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JobRequest {
    pub action: JobAction,
    /// In the site's time zone. Work that is done and has none was done now.
    pub date: Option<String>,
    /// Of work that is done, its note.
    pub reason: Option<String>,
    pub stage: Option<u8>,
}

/// What must be stored for a request.
#[derive(Clone, Debug)]
pub enum Decision {
    Done(Event),
    Move(JobMove),
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum JobError {
    #[error("the plan has no job {0:?}; it may be done, so read the plan again")]
    Unknown(String),
    #[error("{0}")]
    Invalid(String),
}

#[derive(Serialize)]
pub struct JobReceipt {
    /// Of the job that was moved, or of the event that was recorded.
    pub id: String,
    pub result: Recorded,
    pub message: String,
    /// As the plan has it now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<Job>,
}

impl Plan {
    /// `events` are those of the site, and `now` is absent while the clock is in doubt.
    pub fn decide(
        &self,
        id: &str,
        request: JobRequest,
        events: &[Event],
        now: Option<Timestamp>,
    ) -> Result<Decision, JobError> {
        let id = id.trim();
        // The event of a job is named after it, so that a request that is sent again finds it.
        let of_job = || {
            events
                .iter()
                .filter(|it| it.id.split('.').next().is_some_and(|it| it.eq_ignore_ascii_case(id)))
        };
        let known =
            of_job().find(|event| !event.withdrawn).filter(|_| request.action == JobAction::Done);
        let Some(job) = self.jobs.iter().find(|job| job.id.eq_ignore_ascii_case(id)) else {
            return known
                .cloned()
                .map(Decision::Done)
                .ok_or_else(|| JobError::Unknown(id.to_owned()));
        };
        let time = request.date.as_deref().map(|text| {
            let time = local_time(text, self.timezone.parse().unwrap_or(Tz::UTC));
            time.ok_or_else(|| {
                JobError::Invalid(format!("{text:?} is no date; write it like 2027-03-01"))
            })
        });
        let time = time.transpose()?;
        let reason = request.reason.unwrap_or_default().trim().to_owned();
        let moving = |moved| {
            Decision::Move(JobMove {
                job: job.id.clone(),
                asset: job.asset.clone(),
                work: job.work,
                moved,
            })
        };
        let decision = match request.action {
            JobAction::Release => Ok(moving(None)),
            JobAction::Pin => {
                self.move_to(job, MoveKind::Pinned, time, reason).map(Some).map(moving)
            }
            JobAction::PutOff => {
                self.move_to(job, MoveKind::PutOff, time, reason).map(Some).map(moving)
            }
            JobAction::Done => {
                // Today's bare date means now. As midnight, the work would come before a condition
                // that was raised earlier today.
                let is_today =
                    |time: &Timestamp| now.is_some_and(|now| self.date(now) == self.date(*time));
                let is_bare_date = request.date.is_some_and(|text| !text.contains(':'));
                let time = time.filter(|time| !(is_bare_date && is_today(time))).or(now);
                let time = time.ok_or_else(|| {
                    JobError::Invalid("the clock is in doubt; give the date".to_owned())
                })?;
                let id = format!("{}.{}", job.id, of_job().count() + 1);
                let event = Event {
                    id,
                    stage: request.stage,
                    note: reason,
                    ..Event::new(&job.asset, job.work, time)
                };
                complete_event(event, now).map(Decision::Done)
            }
        };
        decision.map_err(JobError::Invalid)
    }

    fn move_to(
        &self,
        job: &Job,
        kind: MoveKind,
        time: Option<Timestamp>,
        reason: String,
    ) -> Result<Move, String> {
        let date = self.date(time.ok_or("give the date to which it moves")?);
        let from = job.moved.as_ref().map_or(self.date(job.start), |known| known.moved.from);
        let [first, last] =
            [self.time, self.horizon_end - Span::seconds(1)].map(|time| self.date(time));
        if !(first..=last).contains(&date) {
            Err(format!("{date} is outside the plan; give a date from {first} to {last}"))
        } else if kind == MoveKind::PutOff && date <= from {
            Err(format!("the plan has it on {from}; give a later date, or pin it"))
        } else if kind == MoveKind::PutOff && reason.is_empty() {
            Err("give the reason for putting it off".to_owned())
        } else if reason.len() > MAX_REASON_BYTES || reason.contains(char::is_control) {
            Err(format!("give the reason as one line of at most {MAX_REASON_BYTES} bytes"))
        } else {
            Ok(Move { kind, date, reason, from })
        }
    }

    /// What a decision has led to, in a plan that was made after it.
    pub fn receipt(&self, decision: &Decision, result: Recorded) -> JobReceipt {
        let (id, asset, work) = match decision {
            Decision::Done(event) => (&event.id, &event.asset, event.kind),
            Decision::Move(moved) => (&moved.job, &moved.asset, moved.work),
        };
        let subject = format!("{} of {asset}", work_title(work));
        let job = self.jobs.iter().find(|job| job.id == *id).cloned();
        let outcome = match (decision, &job) {
            (Decision::Done(event), _) => {
                let lacks_stage = work == EventKind::Inspection && event.stage.is_none();
                let hint = if lacks_stage {
                    ". It gives no stage, so it teaches nothing about wear"
                } else {
                    ""
                };
                format!("is recorded as done on {}, as the event {id}{hint}", self.date(event.time))
            }
            (_, Some(job)) => {
                let moved =
                    job.moved.as_ref().map(|it| format!("It is {}", self.move_in_words(it)));
                format!(
                    "starts on {}. {}",
                    self.date(job.start),
                    moved.as_deref().unwrap_or("The plan chooses its date")
                )
            }
            (_, None) => "is not in the plan now".to_owned(),
        };
        let unmet = self.unmet.iter().filter(|it| it.starts_with(&format!("{subject} ")));
        let unmet: String = unmet.map(|unmet| format!(" {unmet}.")).collect();
        JobReceipt { id: id.clone(), result, message: format!("{subject} {outcome}.{unmet}"), job }
    }
}
