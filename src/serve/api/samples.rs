//! Importing, listing and withdrawing a laboratory's oil samples.

use std::io::Write;

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use engine::asset::laboratory::Results;
use engine::{Engine, Recorded, ReportedSample};
use import::Options;
use import::table::{Source, scratch_file};
use serde::Deserialize;
use serde_json::json;

use super::{Asked, AssetFilter, Id, receipt, receive, receive_bytes};
use crate::samples::{self, Report};
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::{App, Shared};
use crate::serve::{Backend, WriteError};
use crate::store::Change;

const MAX_REPORT_BYTES: usize = 1 << 20;

/// A sample as a client sends it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Submitted {
    asset: String,
    time: String,
    results: Results,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Upload {
    /// The asset of columns that name none.
    asset: Option<String>,
    /// The file's name, for messages.
    file: Option<String>,
    date_order: Option<String>,
}

pub async fn list(State(app): Shared, query: Asked<AssetFilter>) -> Answer {
    let Query(AssetFilter { asset }) = query?;
    (app.executor.read(move |backend| {
        let engine = backend.snapshot().0;
        let mut samples = samples::list(&engine);
        if let Some(name) = asset {
            let index = engine.catalogue().asset(&name).map_err(Refusal::not_found)?;
            samples.retain(|listed| listed.asset == *engine.assets()[index].name);
        }
        Document::json(&json!({ "samples": samples }))
    }))
    .await
}

pub async fn record(State(app): Shared, body: Body) -> Answer {
    let example = r#"{"asset": "T1", "time": "2026-03-01", "results": {"h2": 35, "c2h2": 0}}"#;
    let Submitted { asset, time, results } = receive(body, "a sample", example).await?;
    (app.executor.write(move |backend| {
        let time = backend.view_without_assets().time("time", &time)?;
        let samples = vec![ReportedSample { asset, time, results }];
        store(backend, &backend.snapshot().0, Report { samples, remarks: Vec::new() })
    }))
    .await
}

pub async fn upload(State(app): Shared, query: Asked<Upload>, body: Body) -> Answer {
    let Query(Upload { asset, file, date_order }) = query?;
    let bytes = receive_bytes(body, MAX_REPORT_BYTES, "the report").await?;
    (app.executor.write(move |backend| {
        let mut options = Options::default();
        options.naming.asset = asset;
        options.dialect.date_order = date_order
            .map(|order| clap::ValueEnum::from_str(&order, true))
            .transpose()
            .map_err(|_| Refusal::bad_request("`date_order` must be dmy, mdy or ymd"))?;
        let mut copy = scratch_file().map_err(Refusal::internal)?;
        copy.write_all(&bytes).map_err(Refusal::internal)?;
        let name = file.unwrap_or_else(|| "the report".to_owned());
        let sheets = Source::of_file(name, copy, &options.dialect);
        let engine = backend.snapshot().0;
        let report = Report::read([sheets].into_iter(), &engine, options).map_err(refuse)?;
        store(backend, &engine, report)
    }))
    .await
}

pub async fn withdraw(State(app): Shared, id: Id) -> Answer {
    set_withdrawn(&app, id, true).await
}

pub async fn bring_back(State(app): Shared, id: Id) -> Answer {
    set_withdrawn(&app, id, false).await
}

async fn set_withdrawn(app: &App, id: Id, withdrawn: bool) -> Answer {
    let Path(id) = id?;
    (app.executor.write(move |backend| {
        let result = backend.change(Change::WithdrawSample { id: id.clone(), withdrawn })?;
        receipt(&id, result)
    }))
    .await
}

fn store(backend: &dyn Backend, engine: &Engine, report: Report) -> Result<Document, Refusal> {
    if let Some(now) = backend.view_without_assets().trusted_time() {
        report.check_dates(now).map_err(refuse)?;
    }
    let outcomes = engine.would_import(&report.samples).map_err(WriteError::from)?;
    let recorded = backend.change(Change::ImportSamples(report.samples.clone()))?;
    let status = if recorded == Recorded::New { StatusCode::CREATED } else { StatusCode::OK };
    let mut receipt = report.receipt(outcomes);
    // A page shows only the message, and must not hide what was left out.
    receipt.remarks.iter().for_each(|remark| receipt.message += &format!(" {remark}."));
    Ok(Document { status, ..Document::json(&receipt)? })
}

fn refuse(error: anyhow::Error) -> Refusal {
    Refusal::bad_request(format!("{error:#}"))
}
