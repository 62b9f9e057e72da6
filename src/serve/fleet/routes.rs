//! Serving the fleet's ranking. It takes no writes.

use std::sync::{Arc, Mutex, PoisonError};

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use bytes::Bytes;
use model::zone::Tz;

use super::{Fleet, page};
use crate::serve::executor::{JSON, Refusal};
use crate::serve::pages;

const ROUTES: [(&str, &str); 4] = [
    ("/", pages::HTML),
    ("/api/v1/fleet", JSON),
    ("/api/v1/plan.csv", "text/csv; charset=utf-8"),
    ("/api/v1/plan.ics", "text/calendar; charset=utf-8"),
];

/// The newest ranking, as the body of each of the [`ROUTES`].
#[derive(Clone, Default)]
pub struct Published(Arc<Mutex<[Bytes; ROUTES.len()]>>);

impl Published {
    pub fn set(&self, fleet: &Fleet, zone: Tz) -> serde_json::Result<()> {
        let bodies = [
            page::document(fleet, zone).into_string(),
            serde_json::to_string(fleet)?,
            fleet.plan.to_csv(),
            fleet.plan.to_icalendar(),
        ];
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = bodies.map(Bytes::from);
        Ok(())
    }
}

pub fn router(published: Published) -> Router {
    let mut router = Router::new().route("/healthz", get(async || "ok\n"));
    for (index, (path, media_type)) in ROUTES.into_iter().enumerate() {
        let answer = move |State(Published(bodies))| async move {
            let body = bodies.lock().unwrap_or_else(PoisonError::into_inner)[index].clone();
            ([(CONTENT_TYPE, media_type)], body)
        };
        router = router.route(path, get(answer));
    }
    (pages::files().fold(router, |router, (path, file)| router.route(path, file)))
        .fallback(async || Refusal::not_found("no such route; the ranking is at /api/v1/fleet"))
        .with_state(published)
}
