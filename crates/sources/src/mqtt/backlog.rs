//! Telling when a broker has sent all that it kept while the gateway was away.
//!
//! MQTT does not mark such messages. Most brokers send them as fast as they are acknowledged. So
//! none is left once a ping is answered that was sent with everything acknowledged, and no message
//! came in between. AWS IoT Core sends 10 a second and answers pings meanwhile. So unless the
//! messages came faster than that, they must also have slowed down.

use std::collections::VecDeque;
use std::time::Duration;

use model::time::{Span, Timestamp};
use tokio::time::Instant;

use super::payload::Age;
use super::settings::Dialect;
use crate::Incoming;

/// A feed that never pauses is taken to be live when it has brought nothing old for this long.
const LIVE_AFTER: Duration = Duration::from_secs(30);
const LONGEST_CATCH_UP: Duration = Duration::from_secs(600);
/// A backlog at AWS's pace brings at least this many messages a second, even over a poor link.
const LEAST_PACE: f64 = 4.0;
/// Over how long the pace is judged. It is short for other brokers, since a live message without a
/// timestamp is doubted for that long after an outage.
const PACE_WINDOW: Duration = Duration::from_millis(500);
const PACE_WINDOW_ON_AWS: Duration = Duration::from_secs(2);
/// So many messages within the window show that the broker does not pace its backlog.
const BURST: usize = 20;

pub struct Backlog {
    dialect: Dialect,
    away: Span,
    connected: Instant,
    connected_at: Timestamp,
    /// When a message last had a timestamp from before the connection.
    last_old: Instant,
    has_timestamps: bool,
    /// When the latest messages came, up to [`BURST`] of them.
    arrivals: VecDeque<Instant>,
    may_be_paced: bool,
    quiet_since_ping: bool,
    has_had_pong: bool,
    /// Whether a ping was answered with no message since it was sent.
    is_drained: bool,
}

impl Backlog {
    /// `away` is zero if the broker has kept nothing.
    pub fn new(dialect: Dialect, away: Span, now: Instant, time: Timestamp) -> Self {
        Self {
            dialect,
            away,
            connected: now,
            connected_at: time,
            last_old: now,
            has_timestamps: false,
            arrivals: VecDeque::new(),
            may_be_paced: away > Span::ZERO,
            quiet_since_ping: false,
            has_had_pong: false,
            is_drained: false,
        }
    }

    /// Of a message that comes now. Some brokers keep QoS 0 too, and send it all before a pong.
    pub fn age(&self, qos: u8) -> Age {
        let may_be_kept = self.away > Span::ZERO && (qos > 0 || !self.has_had_pong);
        if may_be_kept { Age::AtMost(self.away) } else { Age::Fresh }
    }

    /// For each QoS 1 message.
    pub fn note_message(&mut self, readings: &[Incoming], now: Instant) {
        self.quiet_since_ping = false;
        self.is_drained = false;
        for time in readings.iter().filter_map(|reading| reading.time) {
            self.has_timestamps = true;
            if time < self.connected_at {
                self.last_old = now;
            }
        }
        if self.arrivals.len() == BURST {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back(now);
        if self.dialect == Dialect::Standard && self.recent_messages(now) == BURST {
            self.may_be_paced = false;
        }
    }

    /// To be asked while every message is acknowledged and no ping is unanswered. If it returns
    /// true, a ping must be sent.
    pub fn begin_ping(&mut self) -> bool {
        self.quiet_since_ping = true;
        !self.is_drained
    }

    pub fn note_pong(&mut self) {
        self.has_had_pong = true;
        self.is_drained = self.quiet_since_ping;
    }

    pub fn has_ended(&self, now: Instant) -> bool {
        let is_paced = self.is_paced(now);
        // With no timestamps, only the pace shows the end of a long backlog.
        let follows_pace = is_paced && self.dialect == Dialect::Aws && !self.has_timestamps;
        self.is_drained && !is_paced
            || now >= self.last_old + LIVE_AFTER && !follows_pace
            || now >= self.connected + LONGEST_CATCH_UP
    }

    /// Whether a backlog may be coming at AWS's pace, or may be about to.
    fn is_paced(&self, now: Instant) -> bool {
        let least = LEAST_PACE * self.window().as_secs_f64();
        let is_early = now < self.connected + self.window();
        self.may_be_paced && (is_early || self.recent_messages(now) as f64 >= least)
    }

    fn recent_messages(&self, now: Instant) -> usize {
        self.arrivals.iter().filter(|&&arrival| now <= arrival + self.window()).count()
    }

    fn window(&self) -> Duration {
        if self.dialect == Dialect::Aws { PACE_WINDOW_ON_AWS } else { PACE_WINDOW }
    }
}
