//! Saying that a job of the plan is done, or moving it.

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use engine::plan::{JobError, JobRequest};

use super::receive;
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::Shared;

const MAX_BODY_BYTES: usize = 16 << 10;

pub async fn decide(
    State(app): Shared,
    id: Result<Path<String>, PathRejection>,
    body: Body,
) -> Answer {
    let Path(id) = id.map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    let example = r#"{"action": "put_off", "date": "2027-03-01", "reason": "no crane"}"#;
    let request: JobRequest = receive(body, MAX_BODY_BYTES, "a decision", example).await?;
    (app.executor.write(move |backend| {
        let view = backend.view_without_assets();
        let now = view.daemon.clock_problem.is_none().then_some(view.assessment.time);
        let events = backend.events(None).map_err(Refusal::not_found)?;
        let decision = backend.current_plan().decide(&id, request, &events, now).map_err(
            |error| match error {
                JobError::Unknown(_) => Refusal::not_found(error.to_string()),
                JobError::Invalid(why) => Refusal::bad_request(why),
            },
        )?;
        let recorded = backend.change(decision.clone().into())?;
        Document::json(&backend.current_plan().receipt(&decision, recorded))
    }))
    .await
}
