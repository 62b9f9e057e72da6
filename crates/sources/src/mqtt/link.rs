//! What other threads see of one broker: its health, its publisher, and its part of the probe.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use engine::{Engine, Signal};
use model::time::Span;
use serde_json::json;

use super::alarms::AlarmQueue;
use super::intake::TopicReport;
use super::publisher::Publisher;
use crate::decoded::Cause;
use crate::health::SharedHealth;
use crate::probe::{self, SourceReport};
use crate::protocol::{Link, Results};
use crate::{ALARM_BACKLOG, AlarmChange, lock};

/// Long enough for a broker to send its retained messages.
const SHORTEST_PROBE: Duration = Duration::from_secs(1);

pub struct BrokerLink {
    pub health: SharedHealth,
    pub publisher: Option<Publisher>,
    pub alarms: Option<AlarmQueue>,
    /// The signals whose timestamped readings the broker keeps during an outage.
    pub kept_signals: Vec<Signal>,
    /// Whether the broker is connected, and has sent all that it kept.
    pub caught_up: AtomicBool,
    /// By topic. Only the probe keeps this.
    pub heard: Option<Mutex<BTreeMap<String, TopicReport>>>,
}

impl BrokerLink {
    pub fn heard(&self) -> BTreeMap<String, TopicReport> {
        self.heard.as_ref().map(|heard| lock(heard).clone()).unwrap_or_default()
    }

    fn note_dropped_alarms(&self, count: u64) {
        if count > 0 {
            let why = format!(
                "over {ALARM_BACKLOG} alarm changes are waiting for the broker, so the oldest are \
                 not published; see the alarm log for them"
            );
            self.health.record().note_fault(&Cause::Dropped.because(why), count);
        }
    }
}

impl Link for BrokerLink {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn owed_backlog(&self) -> &[Signal] {
        if self.caught_up.load(Ordering::Relaxed) { &[] } else { &self.kept_signals }
    }

    fn publish_every(&self) -> Option<Span> {
        self.publisher.as_ref().map(|publisher| publisher.every)
    }

    fn publish(&self, results: &Results) {
        self.publisher.iter().for_each(|publisher| publisher.publish(results));
    }

    fn resume_alarms(&self, recent: &[AlarmChange]) {
        self.note_dropped_alarms(self.alarms.as_ref().map_or(0, |queue| queue.resume(recent)));
    }

    fn publish_alarm(&self, change: &AlarmChange) {
        self.note_dropped_alarms(self.alarms.as_ref().map_or(0, |queue| queue.push(change)));
    }

    fn is_probed(&self, waited: Duration, limit: Duration) -> bool {
        waited >= limit
            || waited >= SHORTEST_PROBE && self.health.record().has_every_value_or_failed()
    }

    /// Adds the topics that were heard, and a refusal that did not end the connection.
    fn probe_report(&self, engine: &Engine) -> SourceReport {
        let mut report = probe::report(engine, &self.health);
        let source = self.health.snapshot(false);
        if source.errors.get(Cause::Refused.name()).is_some_and(|&count| count > 0) {
            report.problem = source.last_error;
        }
        let heard = self.heard();
        let row = |(topic, heard): (&String, &TopicReport)| {
            let retained = if heard.retained { "yes" } else { "no" };
            let used = if heard.matched { "yes" } else { "matched nothing" };
            [topic, retained, used, &heard.payload].map(str::to_owned).to_vec()
        };
        if !heard.is_empty() {
            let titles = &["topic", "retained", "used", "last payload"];
            report.table = Some((titles, heard.iter().map(row).collect()));
            report.notes = heard.values().filter_map(|heard| heard.problem.clone()).collect();
            report.extra.insert("messages".to_owned(), json!(heard));
        }
        report
    }
}
