//! What a client does between connections.

use std::time::{Duration, Instant};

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

#[derive(Default)]
pub struct Outage {
    failures: u32,
    /// When the values that hold must end.
    values_end: Option<Instant>,
}

impl Outage {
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

    /// With several `addresses`, the pause grows only once all of them have failed.
    pub fn pause(&self, addresses: usize) -> Duration {
        back_off(self.failures.div_ceil(addresses as u32), FIRST_PAUSE, LONGEST_PAUSE)
    }

    /// Awaits an `attempt` to connect, and meanwhile ends the values that have held for long enough.
    /// `None` means that the task must stop.
    pub async fn during<T>(
        &mut self,
        attempt: impl Future<Output = T>,
        timeline: &mut Timeline,
        health: &SharedHealth,
        channels: &Channels,
    ) -> Option<T> {
        let mut attempt = std::pin::pin!(attempt);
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
