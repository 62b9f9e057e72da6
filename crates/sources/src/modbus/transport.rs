//! One connection or serial port, with either framing. It only ever reads.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::pdu::ReadResult;
use super::rtu::{Rtu, frame_gap};
use super::tcp::Tcp;
use crate::decoded::{Cause, Fault};
use crate::modbus::settings::register::Extent;
use crate::modbus::settings::{Device, Endpoint};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// One request's use of the link.
pub struct ScheduledRequest {
    /// The poller's place on its link.
    pub poller: usize,
    pub device: Arc<Device>,
    pub extent: Extent,
    /// How long it may keep the link to itself. On RTU it has then failed. On TCP it may still be
    /// answered, until the device's timeout.
    pub hold: Duration,
}

enum Framing {
    Tcp(Tcp),
    Rtu(Rtu),
}

pub struct Transport {
    framing: Framing,
    pace: Pace,
}

impl Transport {
    pub fn to(endpoint: &Endpoint) -> Self {
        let framing = match endpoint {
            Endpoint::Tcp(host) => Framing::Tcp(Tcp::new(host.clone())),
            Endpoint::RtuOverTcp(_) | Endpoint::Serial(_) => Framing::Rtu(Rtu::new()),
        };
        Self { framing, pace: Pace::default() }
    }

    /// How often it has been opened.
    pub fn connections(&self) -> u64 {
        self.pace.connections
    }

    /// `None` if the outcome is yet to come, from [`overdue`](Self::overdue).
    pub async fn read(&mut self, scheduled: &ScheduledRequest) -> Option<ReadResult> {
        let was_open = match &self.framing {
            Framing::Tcp(tcp) => tcp.is_open(),
            Framing::Rtu(rtu) => rtu.is_open(),
        };
        match self.read_once(scheduled).await {
            // Devices close idle connections, and another unit's late reply can spoil this one's.
            Some(Err(Fault { cause: Cause::Connection | Cause::Malformed, .. })) if was_open => {
                sleep(scheduled.device.settings.request_interval.into()).await;
                self.read_once(scheduled).await
            }
            outcome => outcome,
        }
    }

    async fn read_once(&mut self, scheduled: &ScheduledRequest) -> Option<ReadResult> {
        match &mut self.framing {
            Framing::Tcp(tcp) => tcp.read(scheduled, &mut self.pace).await,
            Framing::Rtu(rtu) => Some(rtu.read(scheduled, &mut self.pace).await),
        }
    }

    /// The poller and outcome of a request that outlasted its `hold`. Safe to cancel.
    pub async fn overdue(&mut self) -> (usize, ReadResult) {
        match &mut self.framing {
            Framing::Tcp(tcp) => tcp.overdue().await,
            Framing::Rtu(_) => std::future::pending().await,
        }
    }

    pub fn has_ended_overdue(&self) -> bool {
        matches!(&self.framing, Framing::Tcp(tcp) if tcp.has_ended_overdue())
    }

    /// Whether bytes have come that may be a late reply, since this was last asked.
    pub fn has_stray_bytes(&mut self) -> bool {
        match &mut self.framing {
            Framing::Tcp(_) => false,
            Framing::Rtu(rtu) => std::mem::take(&mut rtu.has_stray_bytes),
        }
    }

    /// Called after a failure that leaves no unit answering: the link may have died unnoticed.
    pub fn suspect_dead(&mut self) {
        match &mut self.framing {
            Framing::Tcp(tcp) => tcp.close(),
            Framing::Rtu(rtu) => rtu.suspect_dead(),
        }
    }

    pub fn close(&mut self) {
        match &mut self.framing {
            Framing::Tcp(tcp) => tcp.close(),
            Framing::Rtu(rtu) => rtu.close(),
        }
    }
}

/// The pauses that devices need after connecting and between requests.
#[derive(Default)]
pub struct Pace {
    connections: u64,
    last_traffic: Option<Instant>,
}

impl Pace {
    pub async fn open<T>(
        &mut self,
        device: &Device,
        opening: impl Future<Output = io::Result<T>>,
    ) -> Result<T, Fault> {
        let time_limit = CONNECT_TIMEOUT.max(device.settings.timeout.into());
        let opened = timeout(time_limit, opening).await.unwrap_or_else(|late| Err(late.into()));
        let stream = opened.map_err(|error| {
            Cause::Connection.because(format!("cannot open {}: {error}", device.endpoint))
        })?;
        self.connections += 1;
        // A serial line must be silent for a frame's gap before the first request, too.
        sleep(frame_gap(device).max(device.settings.connect_delay.into())).await;
        Ok(stream)
    }

    pub async fn keep_gap(&self, device: &Device) {
        if let Some(last) = self.last_traffic {
            sleep_until(last + gap(device)).await;
        }
    }

    pub fn note_traffic(&mut self) {
        self.last_traffic = Some(Instant::now());
    }
}

/// The silence before a request to this device.
pub fn gap(device: &Device) -> Duration {
    frame_gap(device).max(device.settings.request_gap.into())
}
