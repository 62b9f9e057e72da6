//! The routes that programs read.

pub mod alarms;
pub mod assessment;
pub mod events;
pub mod forecast;
pub mod jobs;
pub mod openapi;
pub mod samples;

use axum::body::Body;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use engine::asset::output::{Depth, Scale};
use engine::asset::settings::{local_time, suggestion};
use engine::plan::Plan;
use engine::{AssetAssessment, EventError, Recorded};
use model::time::{Span, Timestamp};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::executor::{Answer, Document, Refusal};
use super::routes::{App, Shared};
use super::server::REQUEST_TIME;
use super::{View, WriteError};

/// A query string, or what is wrong with it.
pub type Asked<T> = Result<Query<T>, QueryRejection>;
/// The id in a route's path, or what is wrong with it.
pub type Id = Result<Path<String>, PathRejection>;

const MAX_JSON_BYTES: usize = 16 << 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AssetFilter {
    asset: Option<String>,
}

pub async fn metrics(State(app): Shared) -> Answer {
    app.executor.scrape(|backend| Ok(super::metrics::document(backend.view(Depth::Figures)))).await
}

pub async fn alive(State(app): Shared) -> (StatusCode, &'static str) {
    probe(app.executor.backend.is_alive(), "the engine has stopped making progress\n")
}

pub async fn ready(State(app): Shared) -> (StatusCode, &'static str) {
    probe(app.executor.backend.is_ready(), "not ready\n")
}

fn probe(passed: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if passed { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}

pub async fn description(State(app): Shared) -> Answer {
    app.executor.read(|_| Document::json(&openapi::document().map_err(Refusal::internal)?)).await
}

pub async fn plan(State(app): Shared) -> Answer {
    plan_as(&app, Document::json).await
}

pub async fn plan_csv(State(app): Shared) -> Answer {
    plan_as(&app, |plan| Ok(Document::new("text/csv; charset=utf-8", plan.to_csv()))).await
}

pub async fn plan_calendar(State(app): Shared) -> Answer {
    plan_as(&app, |plan| Ok(Document::new("text/calendar; charset=utf-8", plan.to_icalendar())))
        .await
}

/// An empty plan would tell a calendar to delete every job, so none is given before the first.
async fn plan_as(app: &App, render: fn(&Plan) -> Result<Document, Refusal>) -> Answer {
    (app.executor.read(move |backend| match backend.view_without_assets().plan {
        Some(plan) => render(&plan),
        None => Err(Refusal::unavailable("the first plan is being made; try again in a moment")),
    }))
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TrendQuery {
    asset: String,
    name: String,
    from: Option<String>,
    to: Option<String>,
}

pub async fn trend(State(app): Shared, query: Asked<TrendQuery>) -> Answer {
    let Query(TrendQuery { asset, name, from, to }) = query?;
    (app.executor.read(move |backend| {
        let view = backend.view_of_asset(&asset).map_err(Refusal::not_found)?;
        let asset = view.asset(&asset)?;
        let unit = trend_unit(asset, &name)?;
        let to = to.map_or(Ok(view.assessment.time), |text| view.time("to", &text))?;
        let from = from.map_or(Ok(to - Span::days(1)), |text| view.time("from", &text))?;
        if from > to {
            return Err(Refusal::bad_request("`from` is after `to`; swap them"));
        }
        let points = backend.trend(&asset.name, &name, from, to);
        let points: Vec<_> = points.iter().map(|(time, value)| (time.to_string(), value)).collect();
        Document::json(
            &json!({ "asset": asset.name, "name": name, "unit": unit, "points": points }),
        )
    }))
    .await
}

fn trend_unit(asset: &AssetAssessment, name: &str) -> Result<&'static str, Refusal> {
    let outputs = || asset.kind.all_outputs().filter(|spec| spec.trend);
    if let Some(spec) = outputs().find(|spec| spec.name == name) {
        return Ok(match spec.scale {
            Scale::Unit(symbol) => symbol,
            Scale::Duration | Scale::Time => "s",
            Scale::Flag | Scale::Word => "",
        });
    }
    let channel = asset.kind.channel(name).filter(|channel| channel.to_string() == name);
    channel.map(|channel| channel.quantity.unit.symbol()).ok_or_else(|| {
        let signals = asset.kind.all_signals().map(|quantity| quantity.name);
        let hint = suggestion(name, outputs().map(|spec| spec.name).chain(signals));
        Refusal::not_found(format!("{} has no trend {name:?}; {hint}", asset.name))
    })
}

impl View {
    /// Names match in any case, as they do in the site file.
    pub(super) fn asset(&self, name: &str) -> Result<&AssetAssessment, Refusal> {
        let assets = &self.assessment.assets;
        let wanted = name.trim().to_lowercase();
        assets.iter().find(|asset| asset.name.to_lowercase() == wanted).ok_or_else(|| {
            let hint = suggestion(name, assets.iter().map(|asset| &*asset.name));
            Refusal::not_found(format!("the site has no asset {name:?}; {hint}"))
        })
    }

    /// Absent while the gateway's clock is in doubt.
    fn trusted_time(&self) -> Option<Timestamp> {
        self.daemon.clock_problem.is_none().then_some(self.assessment.time)
    }

    /// A time without an offset is in the site's zone.
    pub(super) fn time(&self, field: &str, text: &str) -> Result<Timestamp, Refusal> {
        local_time(text, self.timezone).ok_or_else(|| {
            let remedy = "write it like 2026-03-01T08:00:00Z or 2026-03-01";
            Refusal::bad_request(format!("`{field}` is not a time: {text:?}; {remedy}"))
        })
    }
}

/// The JSON body of a write. A refusal names `what` it should be, such as "an event", and shows
/// the `example`.
pub async fn receive<T: DeserializeOwned>(
    body: Body,
    what: &str,
    example: &str,
) -> Result<T, Refusal> {
    let bytes = receive_bytes(body, MAX_JSON_BYTES, what).await?;
    // PowerShell and Notepad put a byte-order mark in front.
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    serde_json::from_slice(json).map_err(|error| {
        Refusal::bad_request(format!("the body is not {what}: {error}; send JSON like {example}"))
    })
}

async fn receive_bytes(
    body: Body,
    most_bytes: usize,
    what: &str,
) -> Result<axum::body::Bytes, Refusal> {
    let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
    let too_large = |_| {
        let why = format!("send {what} whole, in at most {most_bytes} bytes");
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, why)
    };
    let bytes = tokio::time::timeout(REQUEST_TIME, axum::body::to_bytes(body, most_bytes)).await;
    bytes.map_err(too_slow)?.map_err(too_large)
}

fn receipt(id: &str, recorded: Recorded) -> Result<Document, Refusal> {
    Document::json(&json!({ "id": id, "result": recorded }))
}

impl From<PathRejection> for Refusal {
    fn from(rejection: PathRejection) -> Self {
        Self::bad_request(rejection.body_text())
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        let status = match error {
            WriteError::Refused(EventError::Invalid(_)) => StatusCode::BAD_REQUEST,
            WriteError::Refused(EventError::IdTaken(_)) => StatusCode::CONFLICT,
            WriteError::Refused(
                EventError::UnknownId(_)
                | EventError::UnknownSample(_)
                | EventError::UnknownAlarm(_),
            ) => StatusCode::NOT_FOUND,
            WriteError::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}
