//! A forecast for one asset. It changes nothing, so it is a GET and needs no write token.

use axum::extract::{Query, State};
use serde::Deserialize;

use super::Asked;
use crate::forecast::Forecast;
use crate::serve::executor::{Answer, Document, Refusal};
use crate::serve::routes::Shared;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ForecastQuery {
    asset: String,
    #[serde(default)]
    steps: String,
}

pub async fn get(State(app): Shared, query: Asked<ForecastQuery>) -> Answer {
    let Query(ForecastQuery { asset, steps }) = query?;
    (app.executor.read(move |backend| {
        let (engine, now) = backend.snapshot();
        engine.catalogue().asset(&asset).map_err(Refusal::not_found)?;
        Document::json(
            &Forecast::of_steps(engine, &asset, &steps, now).map_err(Refusal::bad_request)?,
        )
    }))
    .await
}
