//! What a client does between connections.

use std::time::{Duration, Instant};

use super::endpoint::Endpoint;
use super::timeline::Timeline;
use crate::decoded::Fault;
use crate::health::SharedHealth;
use crate::task::{Channels, back_off};

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// Values hold through a shorter cut than this, so that it restarts no alarm delay.
const GRACE: Duration = Duration::from_secs(10);
/// For this long after connecting, a change may come from the device's buffer.
pub const CATCH_UP: Duration = Duration::from_secs(60);

pub struct Outage {
    /// How many addresses the client tries in turn.
    addresses: u32,
    failures: u32,
    /// When the values that hold must end.
    values_end: Option<Instant>,
}

pub fn note_connected(endpoint: &Endpoint, health: &SharedHealth) {
    let mut record = health.record();
    record.summary.address = endpoint.to_string();
    record.summary.connections += 1;
    record.note_up();
}

impl Outage {
    pub fn new(endpoints: &[Endpoint]) -> Self {
        Self { addresses: endpoints.len() as u32, failures: 0, values_end: None }
    }

    /// A connection has ended that was `up_since` then, or that never came up.
    pub fn note_failure(
        &mut self,
        fault: &Fault,
        up_since: Option<Instant>,
        health: &SharedHealth,
    ) {
        health.record().note_down(fault);
        if let Some(since) = up_since {
            self.values_end = Some(Instant::now() + GRACE);
            // A device that accepts and soon closes, as when two masters displace each other, must
            // not be tried at the fastest pace.
            if since.elapsed() >= LONGEST_PAUSE {
                self.failures = 0;
            }
        }
        self.failures = self.failures.saturating_add(1);
    }

    /// With several addresses, the pause grows only once all of them have failed.
    fn pause(&self) -> Duration {
        match self.failures {
            0 => Duration::ZERO,
            failures => back_off(failures.div_ceil(self.addresses), FIRST_PAUSE, LONGEST_PAUSE),
        }
    }

    /// Pauses after a failure, and then awaits an `attempt` to connect. Meanwhile it ends the values
    /// that have held for long enough. `None` means that the task must stop.
    pub async fn connect<T>(
        &mut self,
        attempt: impl Future<Output = T>,
        timeline: &mut Timeline,
        health: &SharedHealth,
        channels: &Channels,
    ) -> Option<T> {
        let pause = self.pause();
        let mut attempt = std::pin::pin!(async {
            tokio::time::sleep(pause).await;
            attempt.await
        });
        loop {
            let end = self.values_end.unwrap_or_else(Instant::now);
            tokio::select! {
                () = channels.stopped() => return None,
                outcome = &mut attempt => return Some(outcome),
                () = tokio::time::sleep_until(end.into()), if self.values_end.is_some() => {}
            }
            self.values_end = None;
            timeline.note_ended(crate::wall_clock());
            let ended = health.record().end_held();
            channels.deliver(ended).await;
        }
    }
}
