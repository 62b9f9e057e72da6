//! The listening socket and its connections, on a thread of their own.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Error};
use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::access::Access;
use super::{Backend, executor, routes};
use crate::config::server::ServerSettings;

pub const MAX_CONNECTIONS: usize = 64;
const MAX_HEADER_BYTES: usize = 16 << 10;
/// For a TLS handshake, for a request's headers, and for its body.
pub const REQUEST_TIME: Duration = Duration::from_secs(10);
/// A connection takes requests for this long, and has as long again to read its last response.
const CONNECTION_TIME: Duration = Duration::from_secs(60);
const STOPPING_TIME: Duration = Duration::from_secs(1);

/// The HTTP server. Dropping it closes the socket and every connection.
pub struct Server {
    pub address: SocketAddr,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    pub fn start(settings: &ServerSettings, backend: Arc<dyn Backend>) -> anyhow::Result<Self> {
        let access = Access::new(settings).map_err(Error::msg)?;
        Self::with_router(settings, routes::router(backend, access))
    }

    /// Serves any routes to those whom the settings admit.
    pub fn with_router(settings: &ServerSettings, router: Router) -> anyhow::Result<Self> {
        let tls = (settings.identity.clone())
            .map(|identity| identity?.server_config())
            .transpose()
            .map_err(Error::msg)?
            .map(|config| TlsAcceptor::from(Arc::new(config)));
        let router = routes::guarded(router, Access::new(settings).map_err(Error::msg)?);
        let runtime = (tokio::runtime::Builder::new_current_thread().enable_all())
            .max_blocking_threads(executor::THREADS)
            .thread_name("http-work")
            .build()?;
        let listener = std::net::TcpListener::bind(settings.listen).with_context(|| {
            format!(
                "cannot listen on {}; give another in [server] `listen`, --listen or --serve",
                settings.listen
            )
        })?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let listener = {
            let _inside = runtime.enter();
            TcpListener::from_std(listener)?
        };
        warn_if_exposed(settings);
        let (stop, stopped) = oneshot::channel::<()>();
        let thread = std::thread::Builder::new().name("http".to_owned()).spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    _ = stopped => {}
                    () = accept(listener, tls, router) => {}
                }
            });
            runtime.shutdown_timeout(STOPPING_TIME);
        })?;
        Ok(Self { address, running: Some((stop, thread)) })
    }

    pub fn is_running(&self) -> bool {
        self.running.as_ref().is_some_and(|(_, thread)| !thread.is_finished())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn warn_if_exposed(settings: &ServerSettings) {
    if settings.listen.ip().is_loopback() {
        return;
    }
    if settings.read_token.is_none() {
        tracing::warn!(
            "anyone on the network can read the site; set `read_token_file` in [server]"
        );
    }
    if settings.identity.is_none() {
        tracing::warn!("HTTP is not encrypted; set `certificate_file` and `key_file` in [server]");
    }
}

async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, router: Router) {
    let mut open: VecDeque<tokio::task::JoinHandle<()>> = VecDeque::new();
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            // Out of file descriptors, most likely. Trying again at once would spin.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        // The oldest makes room, so that idle connections cannot lock a scraper out.
        if open.len() >= MAX_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        open.push_back(tokio::spawn(greet(socket, tls.clone(), router.clone())));
    }
}

async fn greet(socket: TcpStream, tls: Option<TlsAcceptor>, router: Router) {
    let _ = socket.set_nodelay(true);
    let Some(tls) = tls else { return converse(Box::new(socket), router).await };
    if let Ok(Ok(stream)) = timeout(REQUEST_TIME, tls.accept(socket)).await {
        converse(Box::new(stream), router).await;
    }
}

/// Boxed, so that the program holds one copy of the HTTP code for plain and encrypted streams.
trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

async fn converse(stream: Box<dyn Stream>, router: Router) {
    let connection = (http1::Builder::new().timer(TokioTimer::new()))
        .header_read_timeout(REQUEST_TIME)
        .max_header_size(MAX_HEADER_BYTES)
        .max_buf_size(2 * MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    let mut connection = pin!(connection);
    if timeout(CONNECTION_TIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(CONNECTION_TIME, connection).await;
    }
}
