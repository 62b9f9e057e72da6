//! What the tasks of all protocols share: their channels to the daemon, sockets and back-off.

use std::fmt::Debug;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};

use tokio_rustls::TlsConnector;

use crate::settings::address::Host;
use crate::settings::tls::Tls;
use crate::{Delivery, Incoming};

pub trait Stream: Debug + AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: Debug + AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub async fn connect(host: &Host) -> io::Result<TcpStream> {
    let stream = TcpStream::connect((host.name.as_str(), host.port)).await?;
    // A connection to a closed port of this host can be given that very port, and would hold it.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    stream.set_nodelay(true)?;
    Ok(stream)
}

/// Connects, and with `tls` also verifies the server.
pub async fn open(host: &Host, tls: Option<&Tls>) -> io::Result<Box<dyn Stream>> {
    let stream = connect(host).await?;
    let Some(tls) = tls else { return Ok(Box::new(stream)) };
    let connector = TlsConnector::from(tls.config.clone());
    let stream = connector.connect(tls.server_name.clone(), stream).await;
    Ok(Box::new(stream.map_err(crate::tls::verify::unwrap_refusal)?))
}

#[derive(Clone)]
pub struct Channels {
    pub deliveries: mpsc::Sender<Delivery>,
    pub stop: watch::Receiver<bool>,
}

impl Channels {
    /// Hands over readings that need no acknowledgement. Waits while the daemon has no room.
    pub async fn deliver(&self, readings: Vec<Incoming>) {
        if !readings.is_empty() {
            // A daemon that has stopped listening is about to stop this task.
            let _ = self.deliveries.send(Delivery { readings, receipt: None }).await;
        }
    }

    /// Ends once the task is asked to stop, or the daemon is gone.
    pub fn stopped(&self) -> impl Future<Output = ()> + use<> {
        let mut stop = self.stop.clone();
        async move { _ = stop.wait_for(|&stop| stop).await }
    }
}

/// The pause after so many failures in a row: `first`, doubling up to `longest`.
pub fn back_off(failures: u32, first: Duration, longest: Duration) -> Duration {
    first.saturating_mul(2_u32.saturating_pow(failures.saturating_sub(1))).min(longest)
}
