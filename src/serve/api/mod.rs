//! The routes that programs read.

pub mod assessment;
pub mod events;
pub mod openapi;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use engine::AssetAssessment;
use engine::asset::output::{Depth, Scale};
use engine::asset::settings::{local_time, suggestion};
use engine::plan::Plan;
use model::time::{Span, Timestamp};
use serde::Deserialize;
use serde_json::json;

use super::View;
use super::desk::{Answer, Document, Refusal};
use super::routes::{App, Shared};

/// A query string, or what is wrong with it.
pub type Asked<T> = Result<Query<T>, QueryRejection>;

pub async fn metrics(State(app): Shared) -> Answer {
    (app.desk.read(|backend| {
        let text = super::metrics::encode(&backend.view(Depth::Figures));
        Ok(Document::new("text/plain; version=0.0.4; charset=utf-8", text))
    }))
    .await
}

pub async fn alive(State(app): Shared) -> (StatusCode, &'static str) {
    probe(app.desk.backend.is_alive(), "the engine has stopped making progress\n")
}

pub async fn ready(State(app): Shared) -> (StatusCode, &'static str) {
    probe(app.desk.backend.is_ready(), "not ready\n")
}

fn probe(passed: bool, otherwise: &'static str) -> (StatusCode, &'static str) {
    if passed { (StatusCode::OK, "ok\n") } else { (StatusCode::SERVICE_UNAVAILABLE, otherwise) }
}

pub async fn description(State(app): Shared) -> Answer {
    app.desk.read(|_| Document::json(&openapi::document().map_err(Refusal::internal)?)).await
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
    (app.desk.read(move |backend| match backend.view(Depth::Figures).plan {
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
    (app.desk.read(move |backend| {
        let view = backend.view(Depth::Figures);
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
        let (assets, wanted) = (&self.assessment.assets, name.trim().to_lowercase());
        assets.iter().find(|asset| asset.name.to_lowercase() == wanted).ok_or_else(|| {
            let hint = suggestion(name, assets.iter().map(|asset| &*asset.name));
            Refusal::not_found(format!("the site has no asset {name:?}; {hint}"))
        })
    }

    /// A time without an offset is in the site's zone.
    fn time(&self, field: &str, text: &str) -> Result<Timestamp, Refusal> {
        local_time(text, self.timezone).ok_or_else(|| {
            let remedy = "write it like 2026-03-01T08:00:00Z or 2026-03-01";
            Refusal::bad_request(format!("`{field}` is not a time: {text:?}; {remedy}"))
        })
    }
}
