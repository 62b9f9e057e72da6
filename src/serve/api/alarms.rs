//! Listing, acknowledging and shelving alarms.

use axum::body::Body;
use axum::extract::{Path, Query, State};
use engine::alarm::{ActionKind, AlarmAction, ListedAlarm};
use model::setting::parse_span;
use serde::{Deserialize, Serialize};

use super::{Asked, Id, receipt, receive};
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::{App, Shared};
use crate::store::Change;

const EXAMPLE: &str = r#"{"by": "night shift", "note": "Relay test", "for": "2h"}"#;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    asset: Option<String>,
    #[serde(default)]
    open: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Extent {
    #[serde(default)]
    and_earlier: bool,
}

/// One form serves for all three actions.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Submitted {
    by: String,
    #[serde(default)]
    note: String,
    #[serde(rename = "for")]
    length: Option<String>,
}

#[derive(Serialize)]
struct Listed {
    alarms: Vec<ListedAlarm>,
}

pub async fn list(State(app): Shared, query: Asked<Filter>) -> Answer {
    let Query(Filter { asset, open }) = query?;
    (app.executor.read(move |backend| {
        let mut alarms = backend.alarms(asset.as_deref()).map_err(Refusal::not_found)?;
        alarms.retain(|alarm| alarm.open || !open);
        Document::json(&Listed { alarms })
    }))
    .await
}

pub async fn acknowledge(State(app): Shared, id: Id, query: Asked<Extent>, body: Body) -> Answer {
    let Query(Extent { and_earlier }) = query?;
    act(&app, id, body, move |_| Ok(ActionKind::Acknowledge { and_earlier })).await
}

pub async fn shelve(State(app): Shared, id: Id, body: Body) -> Answer {
    act(&app, id, body, |length| {
        let length = length.ok_or("say for how long, as in \"for\": \"2h\"")?;
        parse_span(length).map(ActionKind::Shelve).map_err(|complaint| format!("`for` {complaint}"))
    })
    .await
}

pub async fn unshelve(State(app): Shared, id: Id, body: Body) -> Answer {
    act(&app, id, body, |_| Ok(ActionKind::Unshelve)).await
}

async fn act(
    app: &App,
    id: Id,
    body: Body,
    kind: impl FnOnce(Option<&str>) -> Result<ActionKind, String>,
) -> Answer {
    let Path(id) = id?;
    let Submitted { by, note, length } = receive(body, "an action", EXAMPLE).await?;
    let kind = kind(length.as_deref()).map_err(Refusal::bad_request)?;
    let change = Change::Alarm(AlarmAction::new(&id, kind, &by, &note));
    app.executor.write(move |backend| receipt(&id, backend.change(change)?)).await
}
