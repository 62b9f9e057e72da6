//! What the tasks of both protocols share: their ends of the daemon, sockets and back-off.

use std::fmt::Debug;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};

use super::Delivery;
use crate::settings::address::Host;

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

#[derive(Clone)]
pub struct Wiring {
    pub deliveries: mpsc::Sender<Delivery>,
    pub stop: watch::Receiver<bool>,
}

impl Wiring {
    /// Ends once the task is asked to stop, or nobody is left who could ask.
    pub fn stopped(&self) -> impl Future<Output = ()> + use<> {
        let mut stop = self.stop.clone();
        async move { _ = stop.wait_for(|&stop| stop).await }
    }
}

/// The pause after so many failures in a row: `first`, doubling up to `longest`.
pub fn back_off(failures: u32, first: Duration, longest: Duration) -> Duration {
    first.saturating_mul(2_u32.saturating_pow(failures.saturating_sub(1))).min(longest)
}
