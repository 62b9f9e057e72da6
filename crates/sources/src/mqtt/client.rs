//! One broker's task: it connects for ever, and keeps what outlives a connection.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use engine::{Engine, Signal};
use model::time::{Span, Timestamp};
use tokio::time::{Instant, sleep};

use super::alarms::AlarmQueue;
use super::identity::Identity;
use super::intake::Intake;
use super::payload::Decoder;
use super::publisher::Publisher;
use super::wire::{ConnAck, OutboundMessage};
use super::{BrokerLink, connection, filter, handshake, presence};
use crate::decoded::Cause;
use crate::health::SharedHealth;
use crate::mqtt::settings::{Broker, Dialect};
use crate::protocol::Purpose;
use crate::task::{Channels, back_off};
use crate::wall_clock;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A connection that ends sooner counts as a failure to connect.
const STEADY_AFTER: Duration = Duration::from_secs(30);
/// So many short connections in a row suggest that two clients are taking turns with one id.
const SUSPICIOUS_RUN: u32 = 3;
/// A clock that starts further behind the last run than this has lost its time.
const CLOCK_SLACK: Span = Span::minutes(1);

const CAUSES: [Cause; 12] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::SessionLost,
    Cause::Malformed,
    Cause::InvalidValue,
    Cause::Oversize,
    Cause::Unmatched,
    Cause::BadTime,
    Cause::Undated,
    Cause::Repeated,
    Cause::Sequence,
];

pub struct Client {
    pub broker: Arc<Broker>,
    pub link: Arc<BrokerLink>,
    pub identity: Identity,
    /// In order, and without overlaps.
    pub filters: Vec<String>,
    pub intake: Intake,
    /// The broker last had no backlog this long before this instant. It takes both, since an
    /// `Instant` cannot lie before the start of the machine.
    pub last_caught_up: Option<(Instant, Span)>,
}

impl Client {
    pub fn new(broker: &Arc<Broker>, engine: &Engine, purpose: Purpose) -> Self {
        let decoder = Decoder::new(broker.clone());
        let mut wanted: Vec<_> =
            decoder.filters().chain(broker.subscribe.iter().cloned()).collect();
        if matches!(purpose, Purpose::Run { .. }) {
            wanted.extend(presence::state_topic(broker));
        }
        let mut filters = match broker.dialect {
            Dialect::Standard => filter::merge(wanted),
            Dialect::Aws => filter::merge_keeping_parents(wanted),
        };
        let (broker, identity) = match purpose {
            Purpose::Run { state_folder } => {
                (broker.clone(), Identity::load(broker, &engine.site().name, state_folder))
            }
            Purpose::Probe { filter } => {
                // Not merged, since a broker may refuse the wide filter and grant the others.
                filters.push(filter.to_owned());
                filters.sort_unstable();
                filters.dedup();
                let for_probe = Broker {
                    session_expiry: Span::ZERO,
                    publish: None,
                    sparkplug_host_id: None,
                    qos: 0,
                    ..(**broker).clone()
                };
                (Arc::new(for_probe), Identity::temporary(broker, wall_clock()))
            }
        };
        let points = broker.points.iter().map(|point| (&point.target, point.origin.to_string()));
        let has_alarms = broker.publish.as_ref().is_some_and(|publish| publish.alarms);
        let causes: Vec<_> =
            CAUSES.into_iter().chain(has_alarms.then_some(Cause::Dropped)).collect();
        let link = Arc::new(BrokerLink {
            health: SharedHealth::new(&broker.name, "mqtt", broker.url(), &causes, points),
            publisher: broker.publish.as_ref().map(Publisher::new),
            alarms: identity.alarm_file().filter(|_| has_alarms).map(AlarmQueue::new),
            kept_signals: kept_signals(&broker),
            caught_up: AtomicBool::new(false),
            heard: matches!(purpose, Purpose::Probe { .. }).then(Mutex::default),
        });
        let last_caught_up =
            identity.caught_up_at.map(|then| (Instant::now(), outage_since(then, &broker, engine)));
        let intake = Intake::new(decoder, link.clone());
        Self { broker, link, identity, filters, intake, last_caught_up }
    }

    pub async fn run(mut self, channels: Channels) {
        let mut failures = 0_u32;
        let mut short_connections = 0_u32;
        loop {
            let connected = tokio::select! {
                connected = handshake::connect(&mut self) => connected,
                () = channels.stopped() => return,
            };
            let fault = match connected {
                Ok(accepted) => {
                    self.link.health.record().summary.connections += 1;
                    let began = Instant::now();
                    let Err(mut fault) = connection::run(&mut self, accepted, &channels).await
                    else {
                        return;
                    };
                    let was_steady = began.elapsed() >= STEADY_AFTER;
                    short_connections =
                        if was_steady { 0 } else { short_connections.saturating_add(1) };
                    failures = short_connections;
                    if short_connections >= SUSPICIOUS_RUN {
                        let id = &self.identity.client_id;
                        let hint = format!(
                            "; this keeps happening, so another client may be using the id {id}"
                        );
                        fault = Cause::Refused.because(fault.detail + &hint);
                    }
                    fault
                }
                Err(fault) => {
                    failures = failures.saturating_add(1);
                    short_connections = 0;
                    fault
                }
            };
            self.link.health.record().note_down(&fault);
            let readings = self.intake.note_outage();
            let pause = async {
                channels.deliver(readings).await;
                sleep(back_off(failures, FIRST_PAUSE, LONGEST_PAUSE)).await;
            };
            tokio::select! {
                () = pause => {}
                () = channels.stopped() => return,
            }
        }
    }

    pub fn next_will(&mut self) -> Option<OutboundMessage> {
        self.identity.announced_at = wall_clock().max(self.identity.announced_at + Span(1));
        presence::announcement(&self.broker, false, self.identity.announced_at)
    }

    /// Reports a session that the broker has not kept, or will not keep as long as was asked.
    pub fn note_connack(&mut self, connack: ConnAck) {
        let mut record = self.link.health.record();
        if !connack.session_present {
            self.intake.forget_messages();
            if self.identity.caught_up_at.take().is_some() && self.broker.is_persistent() {
                let why = "the broker has lost the session, and any messages of the outage with it; \
                           check its persistence and `session_expiry`";
                record.note_fault(&Cause::SessionLost.because(why), 1);
            }
        }
        if connack.has_only_qos_0 && self.link.alarms.is_some() {
            let why =
                "the broker takes only QoS 0, so an alarm change can be lost; raise its limit";
            record.note_fault(&Cause::Refused.because(why), 1);
        }
        let granted = connack.session_expiry_seconds.map(|seconds| Span::seconds(seconds.into()));
        if let Some(granted) = granted.filter(|&granted| granted < self.broker.session_expiry) {
            let why = format!(
                "the broker keeps the session for only {granted} of an outage; raise its limit, or \
                 lower `session_expiry`"
            );
            record.note_fault(&Cause::Refused.because(why), 1);
        }
    }

    /// For how long the broker may have kept a message. Of a session that this gateway does not
    /// remember, only the expiry is known.
    pub fn time_away(&self, now: Instant) -> Span {
        let since = |(then, before): (Instant, Span)| before + now.duration_since(then).into();
        self.last_caught_up.map_or(self.broker.session_expiry, since)
    }

    /// Called when the broker has no backlog, and has the present subscriptions.
    pub fn remember_session(&mut self) {
        self.identity.filters.clone_from(&self.filters);
        self.identity.caught_up_at = self.broker.is_persistent().then(wall_clock);
        self.identity.save();
    }
}

/// The length of the outage at a start, if the broker last had no backlog `then`.
fn outage_since(then: Timestamp, broker: &Broker, engine: &Engine) -> Span {
    let now = wall_clock();
    if now + CLOCK_SLACK < then {
        // The clock has started in the past, and says nothing of the outage.
        return broker.session_expiry;
    }
    // `then` is saved only when a backlog or a connection ends. After a crash, the newest stored
    // reading is closer to the start of the outage.
    (now - then.max(engine.latest().unwrap_or(then))).max(Span::ZERO)
}

/// Only a persistent session at QoS 1 keeps messages.
fn kept_signals(broker: &Broker) -> Vec<Signal> {
    let is_kept = broker.is_persistent() && broker.qos > 0;
    let kept = broker.points.iter().filter(|point| is_kept && point.origin.timing().is_some());
    kept.map(|point| point.target.signal.clone()).collect()
}
