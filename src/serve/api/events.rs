//! Recording, listing and withdrawing events.

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use engine::asset::event::{Event, EventKind};
use engine::asset::output::Depth;
use engine::plan::complete_event;
use engine::{EventError, Recorded};
use serde::Deserialize;
use serde_json::json;

use super::Asked;
use crate::serve::desk::{Answer, Document, Refusal};
use crate::serve::routes::Shared;
use crate::serve::server::REQUEST_TIME;
use crate::serve::{View, WriteError};

const MAX_BODY_BYTES: usize = 16 << 10;

/// An event as a client sends it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Submitted {
    id: Option<String>,
    asset: String,
    kind: String,
    /// Required, because a request that is sent again must mean the same event.
    time: String,
    stage: Option<u8>,
    mode: Option<String>,
    note: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    asset: Option<String>,
}

pub async fn list(State(app): Shared, query: Asked<Filter>) -> Answer {
    let Query(Filter { asset }) = query?;
    (app.desk.read(move |backend| {
        let view = backend.view(Depth::Figures);
        let assets = match asset {
            Some(name) => std::slice::from_ref(view.asset(&name)?),
            None => &view.assessment.assets,
        };
        let mut events: Vec<_> = assets.iter().flat_map(|asset| asset.events.all()).collect();
        events.sort_by_key(|event| event.time);
        Document::json(&Listed { events })
    }))
    .await
}

#[derive(serde::Serialize)]
struct Listed<'a> {
    events: Vec<&'a Event>,
}

pub async fn record(State(app): Shared, body: Body) -> Answer {
    let submitted = receive(body).await?;
    (app.desk.write(move |backend| {
        let event = submitted.into_event(&backend.view(Depth::Figures))?;
        let id = event.id.clone();
        let recorded = backend.record(event)?;
        let status = if recorded == Recorded::New { StatusCode::CREATED } else { StatusCode::OK };
        Ok(Document { status, ..receipt(&id, recorded)? })
    }))
    .await
}

pub async fn withdraw(State(app): Shared, id: Result<Path<String>, PathRejection>) -> Answer {
    let Path(id) = id.map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    app.desk.write(move |backend| receipt(&id, backend.withdraw(&id)?)).await
}

fn receipt(id: &str, recorded: Recorded) -> Result<Document, Refusal> {
    Document::json(&json!({ "id": id, "result": recorded }))
}

async fn receive(body: Body) -> Result<Submitted, Refusal> {
    let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
    let too_large = |_| {
        let why = format!("send one whole event, of at most {MAX_BODY_BYTES} bytes");
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, why)
    };
    let bytes =
        tokio::time::timeout(REQUEST_TIME, axum::body::to_bytes(body, MAX_BODY_BYTES)).await;
    let bytes = bytes.map_err(too_slow)?.map_err(too_large)?;
    // PowerShell and Notepad put a byte-order mark in front.
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    serde_json::from_slice(json).map_err(|error| {
        let example = r#"{"asset": "T1", "kind": "inspection", "time": "2026-03-01"}"#;
        Refusal::bad_request(format!("the body is not an event: {error}; send JSON like {example}"))
    })
}

impl Submitted {
    fn into_event(self, view: &View) -> Result<Event, Refusal> {
        let Self { id, asset, kind, time, stage, mode, note } = self;
        let kind: EventKind = kind.parse().map_err(Refusal::bad_request)?;
        let time = view.time("time", &time)?;
        let (id, note) = (id.unwrap_or_default(), note.unwrap_or_default());
        let event = Event { id, asset, kind, time, stage, mode, note, withdrawn: false };
        let now = view.daemon.clock_problem.is_none().then_some(view.assessment.time);
        complete_event(event, now).map_err(Refusal::bad_request)
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        let status = match error {
            WriteError::Refused(EventError::Invalid(_)) => StatusCode::BAD_REQUEST,
            WriteError::Refused(EventError::IdTaken(_)) => StatusCode::CONFLICT,
            WriteError::Refused(EventError::UnknownId(_)) => StatusCode::NOT_FOUND,
            WriteError::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}
