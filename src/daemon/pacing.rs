//! When the journal is synced.
//!
//! Each sync wears the flash, so it is put off. But a broker sends only so many QoS 1 messages
//! before it waits for their acknowledgement, which waits for the sync. So a sync is due as soon as
//! that window is full. MQTT does not tell a client the window. It is recognised by a silence that
//! ends just as the acknowledgements go out.

use std::time::{Duration, Instant};

const LONGEST_FOR_READINGS: Duration = Duration::from_secs(4);
const LONGEST_FOR_RECEIPTS: Duration = Duration::from_secs(2);
/// mosquitto's. After this many messages a short pause may mean a full window, and after fewer
/// only a long silence.
const USUAL_WINDOW: usize = 20;
const PAUSE: Duration = Duration::from_millis(100);
const SILENCE: Duration = Duration::from_secs(1);
/// A message this soon after a sync was waiting for it.
const PROMPT: Duration = Duration::from_millis(200);
/// A window is put to the test again after this long, in case it was a coincidence.
const MEMORY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Pacing {
    first_entry: Option<Instant>,
    waiting: Option<Waiting>,
    /// A window that seemed to be full, and when that was seen.
    window: Option<(usize, Instant)>,
}

/// The receipts since the last sync.
#[derive(Clone, Copy)]
struct Waiting {
    first: Instant,
    last: Instant,
    count: usize,
}

impl Pacing {
    pub fn note_entry(&mut self, now: Instant) {
        self.first_entry.get_or_insert(now);
    }

    /// `last_sync` gives the time at which the last sync ended.
    pub fn note_receipt(&mut self, now: Instant, last_sync: impl FnOnce() -> Instant) {
        let waiting = self.waiting.get_or_insert(Waiting { first: now, last: now, count: 0 });
        (waiting.last, waiting.count) = (now, waiting.count + 1);
        if waiting.count == 1 {
            self.window.take_if(|(_, seen)| now - last_sync() > PROMPT || now - *seen > MEMORY);
        }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        self.first_entry.is_some_and(|first| now - first >= LONGEST_FOR_READINGS)
            || self.waiting.is_some_and(|Waiting { first, last, count }| {
                self.window.is_some_and(|(window, _)| count >= window)
                    || (count >= USUAL_WINDOW && now - last >= PAUSE)
                    || now - first >= LONGEST_FOR_RECEIPTS
            })
    }

    pub fn note_sync(&mut self, now: Instant) {
        self.first_entry = None;
        if let Some(Waiting { last, count, .. }) = self.waiting.take()
            && now - last >= if count >= USUAL_WINDOW { PAUSE } else { SILENCE }
        {
            self.window = Some((count, now));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Messages delivered and syncs made in ten minutes, when a broker with this window is given
    /// a message every `gap_ms`. A sync takes 5 ms, and the daemon ticks every 250.
    fn feed(window: u64, gap_ms: u64) -> (u64, u64) {
        let start = Instant::now();
        let mut pacing = Pacing::default();
        let (mut sent, mut synced, mut acknowledged, mut syncs) = (0, 0, 0, 0);
        let mut sync_ends = start;
        for ms in 0..600_000 {
            let now = start + Duration::from_millis(ms);
            if now >= sync_ends {
                acknowledged = synced;
            }
            let before = sent;
            while sent <= ms / gap_ms && sent - acknowledged < window {
                pacing.note_entry(now);
                pacing.note_receipt(now, || sync_ends);
                sent += 1;
            }
            if (sent > before || ms % 250 == 0) && pacing.is_due(now) {
                pacing.note_sync(now);
                synced = sent;
                syncs += 1;
                sync_ends = now + Duration::from_millis(5);
            }
        }
        (sent, syncs)
    }

    #[test]
    fn no_window_holds_back_a_feed_that_the_disk_can_take() {
        for window in [1, 5, 10, 20, 32, 100, 1000] {
            let (delivered, _) = feed(window, 10);
            assert!(delivered > 59_500, "window {window}: {delivered} of 60,000");
        }
    }

    #[test]
    fn a_feed_is_synced_every_two_seconds_or_once_a_window() {
        let slow = [100, 250, 1000, 1500, 2000].map(|gap_ms| (20, gap_ms));
        for (window, gap_ms) in slow.into_iter().chain([(1000, 3), (1000, 25), (100, 25)]) {
            let (_, syncs) = feed(window, gap_ms);
            assert!(syncs <= 301, "a message every {gap_ms} ms: {syncs} syncs");
        }
        assert!((2990..=3010).contains(&feed(20, 10).1));
    }

    #[test]
    fn polled_readings_wait_less_than_five_seconds() {
        let start = Instant::now();
        let mut pacing = Pacing::default();
        assert!(!pacing.is_due(start + Duration::from_secs(3600)));
        pacing.note_entry(start);
        assert!(!pacing.is_due(start + Duration::from_secs(1)));
        assert!(pacing.is_due(start + Duration::from_millis(4750)));
    }
}
