//! Telling when a broker has handed over what it kept while the gateway was away.
//!
//! MQTT does not mark such messages. But none is left once a ping is answered that was sent with
//! everything acknowledged, and no message came in between.

use std::time::Duration;

use model::time::{Span, Timestamp};
use tokio::time::Instant;

use super::payload::Age;
use crate::Incoming;

/// A feed that never pauses is taken to be live when it has brought nothing old for this long.
const LIVE_AFTER: Duration = Duration::from_secs(30);
const LONGEST_CATCH_UP: Duration = Duration::from_secs(600);

pub struct Backlog {
    away: Span,
    connected: (Instant, Timestamp),
    last_old: Instant,
    has_brought_old: bool,
    quiet_since_ping: bool,
    has_had_pong: bool,
}

impl Backlog {
    pub fn new(away: Span, now: Instant, time: Timestamp) -> Self {
        Self {
            away,
            connected: (now, time),
            last_old: now,
            has_brought_old: false,
            quiet_since_ping: false,
            has_had_pong: false,
        }
    }

    /// Of a message that comes now. Some brokers keep QoS 0 too, and no window holds that back.
    pub fn age(&self, qos: u8) -> Age {
        let may_be_kept = self.away > Span::ZERO && (qos > 0 || !self.has_had_pong);
        if may_be_kept { Age::AtMost(self.away) } else { Age::Fresh }
    }

    pub fn note_message(&mut self, readings: &[Incoming]) {
        self.quiet_since_ping = false;
        self.has_brought_old |=
            readings.iter().any(|reading| reading.time.is_some_and(|time| time < self.connected.1));
    }

    pub fn note_ping(&mut self) {
        self.quiet_since_ping = true;
    }

    /// Returns whether the backlog has ended.
    pub fn note_pong(&mut self) -> bool {
        self.has_had_pong = true;
        self.quiet_since_ping
    }

    pub fn has_run_out(&mut self, now: Instant) -> bool {
        if std::mem::take(&mut self.has_brought_old) {
            self.last_old = now;
        }
        now >= (self.last_old + LIVE_AFTER).min(self.connected.0 + LONGEST_CATCH_UP)
    }
}
