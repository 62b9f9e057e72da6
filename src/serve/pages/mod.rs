//! The pages. They are drawn here from the declarations of outputs and signals, so a new output
//! appears without a change. The one script fetches the page again, and sends the event form.
//!
//! Every page is one level deep and links are relative, so a proxy may serve them under any path.

mod alarms;
mod asset;
mod axis;
mod drawing;
mod duval;
mod events;
mod figures;
mod forecast;
pub mod layout;
mod modes;
pub mod parts;
mod plan;
mod runbook;
mod samples;
mod sources;
pub mod state;
mod station;
mod trends;
pub mod words;

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{MethodRouter, get};
use engine::asset::output::Depth;
use layout::Page;
use maud::{Markup, html};
use serde::Deserialize;
use trends::{Period, Window};

use super::View;
use super::api::Asked;
use super::executor::{Answer, Document};
use super::routes::{App, Shared};

pub const HTML: &str = "text/html; charset=utf-8";
pub const STYLE: &str = include_str!("static/style.css");

pub fn routes() -> Vec<(&'static str, MethodRouter<Arc<App>>)> {
    let pages = [
        ("/", get(station)),
        ("/asset", get(asset)),
        ("/alarms", get(alarms)),
        ("/forecast", get(forecast::get)),
        ("/plan", get(plan)),
        ("/sources", get(sources)),
        ("/report", get(super::report::routes::page)),
        ("/runbook", get(runbook)),
    ];
    pages.into_iter().chain(files()).collect()
}

/// The style sheet, the scripts and the icon.
pub fn files<S: Clone + Send + Sync + 'static>()
-> impl Iterator<Item = (&'static str, MethodRouter<S>)> {
    let files = [
        ("/style.css", "text/css; charset=utf-8", STYLE),
        ("/live.js", "text/javascript; charset=utf-8", include_str!("static/live.js")),
        ("/charts.js", "text/javascript; charset=utf-8", include_str!("static/charts.js")),
        ("/icon.svg", "image/svg+xml", include_str!("static/icon.svg")),
    ];
    files.into_iter().map(|(path, media_type, text)| {
        (path, get(move || async move { ([(CONTENT_TYPE, media_type)], text) }))
    })
}

fn document(view: &View, page: Page, content: &Markup) -> Document {
    Document::new(HTML, layout::frame(view, page, content).into_string())
}

async fn station(State(app): Shared) -> Answer {
    (app.executor.read(|backend| {
        let view = backend.view_explaining(None);
        Ok(document(&view, Page::Station, &station::page(&view)))
    }))
    .await
}

#[derive(Deserialize)]
struct AssetQuery {
    #[serde(default)]
    name: String,
    #[serde(default)]
    period: Period,
    /// A zoomed stretch, in seconds since 1970.
    from: Option<i64>,
    to: Option<i64>,
}

async fn asset(State(app): Shared, query: Asked<AssetQuery>) -> Answer {
    let Query(AssetQuery { name, period, from, to }) = query?;
    let takes_writes = app.access.takes_writes();
    (app.executor.read(move |backend| {
        // Only a wrong name needs the whole site, to suggest the right one.
        let view = backend.view_of_asset(&name).unwrap_or_else(|_| backend.view(Depth::Figures));
        Ok(match view.asset(&name) {
            Ok(asset) => {
                let window = Window::new(view.assessment.time, period, from.zip(to));
                let trends = trends::section(&view, asset, window, backend);
                let samples =
                    samples::section(&view, &backend.snapshot().0, &asset.name, takes_writes);
                let trends = html! { (trends) (samples) };
                document(&view, Page::Asset(&asset.name), &asset::page(&view, asset, &trends))
            }
            Err(refusal) => {
                let content = html! { h1 { "No such asset" } p { (words::prose(&refusal.why)) } };
                let page = document(&view, Page::Asset("No such asset"), &content);
                Document { status: StatusCode::NOT_FOUND, ..page }
            }
        })
    }))
    .await
}

#[derive(Deserialize)]
struct PlanQuery {
    /// The asset that the form starts with.
    asset: Option<String>,
}

async fn plan(State(app): Shared, query: Asked<PlanQuery>) -> Answer {
    let (Query(PlanQuery { asset }), takes_writes) = (query?, app.access.takes_writes());
    (app.executor.read(move |backend| {
        let view = backend.view(Depth::Figures);
        let content = html! {
            (plan::page(&view, takes_writes))
            (events::recording(&view, asset.as_deref(), &backend.fault_modes(), takes_writes))
        };
        Ok(document(&view, Page::Plan, &content))
    }))
    .await
}

#[derive(Deserialize)]
struct AlarmsQuery {
    asset: Option<String>,
}

async fn alarms(State(app): Shared, query: Asked<AlarmsQuery>) -> Answer {
    let Query(AlarmsQuery { asset }) = query?;
    let takes_writes = app.access.takes_writes();
    (app.executor.read(move |backend| {
        let view = match &asset {
            Some(name) => {
                backend.view_of_asset(name).map_err(super::executor::Refusal::not_found)?
            }
            None => backend.view(Depth::Figures),
        };
        Ok(document(&view, Page::Alarms, &alarms::page(&view, asset.as_deref(), takes_writes)))
    }))
    .await
}

async fn sources(State(app): Shared) -> Answer {
    (app.executor.read(|backend| {
        let view = backend.view_explaining(None);
        Ok(document(&view, Page::Sources, &sources::page(&view)))
    }))
    .await
}

async fn runbook(State(app): Shared) -> Answer {
    let page = |view: &View| document(view, Page::Runbook, &runbook::page());
    app.executor.read(move |backend| Ok(page(&backend.view_without_assets()))).await
}
