//! Moves bytes between a socket and a [`LinkState`].

use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::link::{LinkParameters, LinkState, Role};
use crate::decoded::{Cause, Fault};
use crate::task::Stream;

const READ_BYTES: usize = 8 << 10;
const TIME_TO_CLOSE: Duration = Duration::from_secs(1);

pub struct Transport {
    pub link: LinkState,
    stream: Box<dyn Stream>,
    write_timeout: Duration,
}

impl Transport {
    pub fn new(stream: Box<dyn Stream>, role: Role, parameters: LinkParameters) -> Self {
        let link = LinkState::new(role, parameters, Instant::now());
        Self { link, stream, write_timeout: parameters.t1 }
    }

    /// Nothing is read meanwhile, so a peer that asks and does not listen fills no buffer of ours.
    pub async fn flush(&mut self) -> Result<(), Fault> {
        if self.link.output.is_empty() {
            return Ok(());
        }
        let output = std::mem::take(&mut self.link.output);
        let write = async {
            self.stream.write_all(&output).await?;
            self.stream.flush().await
        };
        let written = tokio::time::timeout(self.write_timeout, write).await;
        let written = written.map_err(|_| Cause::Timeout.because("the peer takes no data"))?;
        written.map_err(|error| Cause::Connection.because(error.to_string()))
    }

    /// Returns when bytes have come, a timer of the link is due, or it is `until`. `false` means
    /// that the peer has closed the connection. It can be cancelled without loss.
    pub async fn wait(&mut self, until: Option<Instant>) -> Result<bool, Fault> {
        let deadline = until.into_iter().fold(self.link.deadline(), Instant::min);
        self.link.input.reserve(READ_BYTES);
        let read = self.stream.read_buf(&mut self.link.input);
        match tokio::time::timeout_at(deadline.into(), read).await {
            Ok(Ok(0)) => Ok(false),
            Ok(Err(error)) => Err(Cause::Connection.because(error.to_string())),
            _ => Ok(true),
        }
    }

    /// Acknowledges what has come, so that the peer does not send it again.
    pub async fn close(mut self) {
        self.link.acknowledge();
        let close = async {
            let _ = self.flush().await;
            self.stream.shutdown().await
        };
        // The connection ends either way.
        let _ = tokio::time::timeout(TIME_TO_CLOSE, close).await;
    }
}
