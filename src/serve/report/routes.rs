//! The report as a page, as a file and as JSON.

use axum::extract::{Query, State};
use maud::html;
use serde::Deserialize;

use super::{Month, Report};
use crate::serve::Backend;
use crate::serve::api::Asked;
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::pages::HTML;
use crate::serve::pages::layout::{Page, frame};
use crate::serve::routes::{App, Shared};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReportQuery {
    month: Option<Month>,
}

/// Makes the report of a running daemon, and gives it to `render`.
pub fn with_report<T>(
    backend: &dyn Backend,
    month: Option<Month>,
    render: impl FnOnce(&Report) -> T,
) -> Result<T, String> {
    let view = backend.view_explaining(None);
    let mut trends = |asset: &str, name: &str, from, to| backend.trend(asset, name, from, to);
    Ok(render(&Report::new(&view, month, &mut trends)?))
}

async fn answer(
    app: &App,
    query: Asked<ReportQuery>,
    render: fn(&Report) -> Result<Document, Refusal>,
) -> Answer {
    let Query(ReportQuery { month }) = query?;
    let work = move |backend: &dyn Backend| {
        with_report(backend, month, render).map_err(Refusal::bad_request)?
    };
    app.executor.read(work).await
}

pub async fn figures(State(app): Shared, query: Asked<ReportQuery>) -> Answer {
    answer(&app, query, |report| Document::json(report)).await
}

pub async fn file(State(app): Shared, query: Asked<ReportQuery>) -> Answer {
    answer(&app, query, |report| Ok(Document::new(HTML, report.file()))).await
}

pub async fn page(State(app): Shared, query: Asked<ReportQuery>) -> Answer {
    answer(&app, query, |report| {
        let Report { view, month, .. } = *report;
        let has_next = month < Month::of(view.assessment.time, view.timezone);
        let content = html! {
            nav.choice aria-label="Month" data-static {
                a href={ "report?month=" (month.previous()) } { "‹ " (month.previous().name()) }
                @if has_next { a href={ "report?month=" (month.next()) } { (month.next().name()) " ›" } }
                a href={ "api/v1/report.html?month=" (month) } download={ "report-" (month) ".html" } {
                    "Download"
                }
            }
            (report.content())
        };
        Ok(Document::new(HTML, frame(view, Page::Report, &content).into_string()))
    })
    .await
}
