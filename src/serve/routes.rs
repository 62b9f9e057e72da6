//! Every route, and what all responses have in common.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, delete, get, post};

use super::access::Access;
use super::api::{alarms, events};
use super::executor::{Refusal, RequestExecutor};
use super::report::routes as report;
use super::{Backend, api};

/// They tell nothing of the site, and probes carry no token.
const OPEN_TO_ALL: [&str; 2] = ["/healthz", "/readyz"];

const HEADERS: [(&str, &str); 6] = [
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
         connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

pub struct App {
    pub executor: RequestExecutor,
    pub access: Access,
}

pub type Shared = State<Arc<App>>;

/// The routes that `openapi.json` describes.
pub fn described() -> Vec<(&'static str, MethodRouter<Arc<App>>)> {
    vec![
        ("/metrics", get(api::metrics)),
        ("/healthz", get(api::alive)),
        ("/readyz", get(api::ready)),
        ("/api/v1/assessment", get(api::assessment::get)),
        ("/api/v1/trend", get(api::trend)),
        ("/api/v1/alarms", get(alarms::list)),
        ("/api/v1/alarms/{id}/acknowledge", post(alarms::acknowledge)),
        ("/api/v1/alarms/{id}/shelve", post(alarms::shelve)),
        ("/api/v1/alarms/{id}/unshelve", post(alarms::unshelve)),
        ("/api/v1/forecast", get(api::forecast::get)),
        ("/api/v1/events", get(events::list).post(events::record)),
        ("/api/v1/events/{id}", delete(events::withdraw)),
        ("/api/v1/samples", get(api::samples::list).post(api::samples::record)),
        ("/api/v1/samples/import", post(api::samples::upload)),
        ("/api/v1/samples/{id}", delete(api::samples::withdraw)),
        ("/api/v1/samples/{id}/restore", post(api::samples::bring_back)),
        ("/api/v1/plan", get(api::plan)),
        ("/api/v1/plan/jobs/{id}", post(api::jobs::decide)),
        ("/api/v1/plan.csv", get(api::plan_csv)),
        ("/api/v1/plan.ics", get(api::plan_calendar)),
        ("/api/v1/report", get(report::figures)),
        ("/api/v1/report.html", get(report::file)),
        ("/api/v1/openapi.json", get(api::description)),
    ]
}

pub fn router(backend: Arc<dyn Backend>, access: Access) -> Router {
    let app = Arc::new(App { executor: RequestExecutor::new(backend), access });
    let routes = described().into_iter().chain(super::pages::routes());
    (routes.fold(Router::new(), |router, (path, handlers)| router.route(path, handlers)))
        .fallback(async || Refusal::not_found("no such route; /api/v1/openapi.json lists them"))
        .method_not_allowed_fallback(async || {
            let why = "this route does not take that method; see /api/v1/openapi.json";
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, why)
        })
        .with_state(app)
}

pub fn guarded(router: Router, access: Access) -> Router {
    router.layer(middleware::from_fn_with_state(Arc::new(access), guard))
}

async fn guard(State(access): State<Arc<Access>>, request: Request, next: Next) -> Response {
    let mut response = match access.admit(request.method(), request.headers()) {
        Err(refusal) if !OPEN_TO_ALL.contains(&request.uri().path()) => refusal.into_response(),
        _ => next.run(request).await,
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
