//! Where responses are made: off the connections' thread, in turn, and in bounded memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::Serialize;
use tokio::sync::Semaphore;

use super::Backend;

/// One for scrapes, one for other reads and one for writes. A write or a trend can wait long for a
/// slow disk, and a scrape must not wait behind it.
pub const THREADS: usize = 3;
/// While clients have this much still to read, only small responses are given.
const MAX_UNSENT_BYTES: usize = 32 << 20;
const SMALL_RESPONSE_BYTES: usize = 256 << 10;
pub const JSON: &str = "application/json";

pub struct RequestExecutor {
    pub backend: Arc<dyn Backend>,
    scraping: Arc<Semaphore>,
    reading: Arc<Semaphore>,
    writing: Arc<Semaphore>,
    unsent_bytes: Arc<AtomicUsize>,
}

pub struct Document {
    pub status: StatusCode,
    pub media_type: &'static str,
    pub body: Vec<u8>,
    pub rest: Option<Rest>,
}

/// What follows a body that is too large to hold. Each part is made on the connections' thread as
/// the client reads, and so must take little time.
pub struct Rest {
    /// The memory from which the parts are made.
    pub held_bytes: usize,
    pub parts: Box<dyn Iterator<Item = serde_json::Result<Vec<u8>>> + Send>,
}

/// Why a request was not served, with the remedy.
#[derive(Debug)]
pub struct Refusal {
    status: StatusCode,
    pub why: String,
    challenge: Option<&'static str>,
}

pub type Answer = Result<Response, Refusal>;
type Work = Box<dyn FnOnce(&dyn Backend) -> Result<Document, Refusal> + Send>;

impl RequestExecutor {
    pub fn new(backend: Arc<dyn Backend>) -> Self {
        let lane = || Arc::new(Semaphore::new(1));
        Self {
            backend,
            scraping: lane(),
            reading: lane(),
            writing: lane(),
            unsent_bytes: Arc::default(),
        }
    }

    pub async fn scrape(
        &self,
        work: impl FnOnce(&dyn Backend) -> Result<Document, Refusal> + Send + 'static,
    ) -> Answer {
        self.take_turn(&self.scraping, Box::new(work)).await
    }

    pub async fn read(
        &self,
        work: impl FnOnce(&dyn Backend) -> Result<Document, Refusal> + Send + 'static,
    ) -> Answer {
        self.take_turn(&self.reading, Box::new(work)).await
    }

    pub async fn write(
        &self,
        work: impl FnOnce(&dyn Backend) -> Result<Document, Refusal> + Send + 'static,
    ) -> Answer {
        self.take_turn(&self.writing, Box::new(work)).await
    }

    /// A request waits for the lane and not in the thread pool, so it goes when its client does.
    async fn take_turn(&self, lane: &Arc<Semaphore>, work: Work) -> Answer {
        if !self.backend.is_ready() {
            return Err(Refusal::unavailable("the daemon is starting; try again in a moment"));
        }
        let turn = lane.clone().acquire_owned().await.map_err(Refusal::internal)?;
        let backend = self.backend.clone();
        let done = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work(&*backend)
        });
        let Document { status, media_type, body, rest } =
            done.await.map_err(Refusal::internal)??;
        let bytes = body.len() + rest.as_ref().map_or(0, |rest| rest.held_bytes);
        let before = self.unsent_bytes.fetch_add(bytes, Ordering::Relaxed);
        let claim = Arc::new(Claim { bytes, total: self.unsent_bytes.clone() });
        if before >= MAX_UNSENT_BYTES && bytes > SMALL_RESPONSE_BYTES {
            return Err(Refusal::unavailable("other clients are slow to read; try again later"));
        }
        let unsent = move |part| Bytes::from_owner(Unsent { part, _claim: claim.clone() });
        let body = match rest {
            None => Body::from(unsent(body)),
            Some(Rest { parts, .. }) => {
                let parts = [Ok(body)].into_iter().chain(parts).map(move |part| part.map(&unsent));
                Body::from_stream(futures_util::stream::iter(parts))
            }
        };
        Ok((status, [(CONTENT_TYPE, media_type)], body).into_response())
    }
}

/// A response's memory, which is counted for as long as a connection holds any part of it.
struct Claim {
    bytes: usize,
    total: Arc<AtomicUsize>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

struct Unsent {
    part: Vec<u8>,
    _claim: Arc<Claim>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.part
    }
}

impl Document {
    pub fn new(media_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: StatusCode::OK, media_type, body: body.into(), rest: None }
    }

    pub fn json(value: &impl Serialize) -> Result<Self, Refusal> {
        Ok(Self::new(JSON, serde_json::to_vec(value).map_err(Refusal::internal)?))
    }
}

impl Refusal {
    pub fn new(status: StatusCode, why: impl Into<String>) -> Self {
        Self { status, why: why.into(), challenge: None }
    }

    pub fn bad_request(why: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, why)
    }

    pub fn not_found(why: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, why)
    }

    pub fn unauthorized(challenge: &'static str, why: &str) -> Self {
        Self { challenge: Some(challenge), ..Self::new(StatusCode::UNAUTHORIZED, why) }
    }

    pub fn unavailable(why: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, why)
    }

    pub fn internal(error: impl std::fmt::Display) -> Self {
        tracing::error!("a request failed: {error}");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the request failed; see the daemon's log")
    }
}

impl From<QueryRejection> for Refusal {
    fn from(rejection: QueryRejection) -> Self {
        Self::bad_request(rejection.body_text())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let body = format!("{}\n", serde_json::json!({ "error": self.why }));
        let mut response = (self.status, [(CONTENT_TYPE, JSON)], body).into_response();
        if let Some(challenge) = self.challenge {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
        }
        response
    }
}
