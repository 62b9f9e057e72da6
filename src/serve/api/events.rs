//! Recording, listing and withdrawing events.

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use engine::Recorded;
use engine::asset::event::{Amounts, Event, EventKind};
use engine::plan::complete_event;
use serde::Deserialize;

use super::{Asked, AssetFilter, Id, receipt, receive};
use crate::serve::View;
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::Shared;
use crate::store::Change;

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
    by: Option<String>,
    #[serde(default)]
    amounts: Amounts,
}

pub async fn list(State(app): Shared, query: Asked<AssetFilter>) -> Answer {
    let Query(AssetFilter { asset }) = query?;
    (app.executor.read(move |backend| {
        let events = backend.events(asset.as_deref()).map_err(Refusal::not_found)?;
        Document::json(&Listed { events })
    }))
    .await
}

#[derive(serde::Serialize)]
struct Listed {
    events: Vec<Event>,
}

pub async fn record(State(app): Shared, body: Body) -> Answer {
    let example = r#"{"asset": "T1", "kind": "inspection", "time": "2026-03-01"}"#;
    let submitted: Submitted = receive(body, "an event", example).await?;
    (app.executor.write(move |backend| {
        let event = submitted.into_event(&backend.view_without_assets())?;
        let id = event.id.clone();
        let recorded = backend.change(Change::Record(event))?;
        let status = if recorded == Recorded::New { StatusCode::CREATED } else { StatusCode::OK };
        Ok(Document { status, ..receipt(&id, recorded)? })
    }))
    .await
}

pub async fn withdraw(State(app): Shared, id: Id) -> Answer {
    let Path(id) = id?;
    app.executor
        .write(move |backend| receipt(&id, backend.change(Change::Withdraw(id.clone()))?))
        .await
}

impl Submitted {
    fn into_event(self, view: &View) -> Result<Event, Refusal> {
        let Self { id, asset, kind, time, stage, mode, note, by, amounts } = self;
        let kind: EventKind = kind.parse().map_err(Refusal::bad_request)?;
        let time = view.time("time", &time)?;
        let [id, note, by] = [id, note, by].map(Option::unwrap_or_default);
        let event =
            Event { id, asset, kind, time, stage, mode, note, by, amounts, withdrawn: false };
        complete_event(event, view.trusted_time()).map_err(Refusal::bad_request)
    }
}
