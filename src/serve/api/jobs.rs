//! Saying that a job of the plan is done, or moving it.

use axum::body::Body;
use axum::extract::{Path, State};
use engine::plan::{JobError, JobRequest};

use super::{Id, receive};
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::Shared;

pub async fn decide(State(app): Shared, id: Id, body: Body) -> Answer {
    let Path(id) = id?;
    let example = r#"{"action": "put_off", "date": "2027-03-01", "reason": "no crane"}"#;
    let request: JobRequest = receive(body, "a decision", example).await?;
    (app.executor.write(move |backend| {
        let now = backend.view_without_assets().trusted_time();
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
