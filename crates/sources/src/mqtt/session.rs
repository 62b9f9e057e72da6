//! The protocol of one connection to a broker. It takes packets and the time, and gives deliveries
//! and bytes to send; the socket is the connection's.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::BytesMut;
use model::time::{Span, Timestamp};
use tokio::time::Instant;

use super::ack_queue::AckQueue;
use super::backlog::Backlog;
use super::filter::has_wildcard;
use super::handshake::reason;
use super::payload::Age;
use super::publisher::ResultBatch;
use super::subscriptions::{FILTERS_PER_REQUEST, Subscriptions};
use super::wire::{ConnAck, Grant, Message, OutboundMessage, Packet, Request};
use super::{BrokerLink, Client, presence};
use crate::decoded::{Cause, Fault};
use crate::mqtt::settings::Version;
use crate::{Delivery, wall_clock};

/// Results are encoded only while less than this waits to be sent, so acknowledgements get through.
const SEND_AHEAD_BYTES: usize = 16 << 10;
/// How long a subscription may go unanswered, and when one that was refused is asked for again.
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(60);
/// The most alarm changes that are sent ahead of their acknowledgements. A version 3.1.1 broker
/// does not state its limit; mosquitto's is 20.
const ALARM_WINDOW: u16 = 16;
/// How often the position in the alarm log is written. After a crash, changes that were
/// acknowledged since then are published again.
const SAVE_ALARM_POSITION_EVERY: Duration = Duration::from_secs(60);

pub struct Session<'c> {
    client: &'c mut Client,
    version: Version,
    connack: ConnAck,
    pub outgoing: BytesMut,
    pub acks: Arc<AckQueue>,
    unacknowledged: usize,
    backlog: Option<Backlog>,
    subscriptions: Subscriptions,
    asked_at: Instant,
    last_id: u16,
    keep_alive: Duration,
    pinged_at: Instant,
    awaits_pong: bool,
    heard_at: Instant,
    began: Instant,
    batch: ResultBatch,
    published: usize,
    /// Of a Sparkplug host.
    state_topic: Option<String>,
    must_announce: bool,
    awaits_ack: bool,
    /// The packet id and log sequence of each alarm change that awaits its acknowledgement.
    alarms_in_flight: Vec<(u16, u64)>,
    alarm_position_saved_at: Instant,
}

impl<'c> Session<'c> {
    pub fn begin(client: &'c mut Client, version: Version, connack: ConnAck, now: Instant) -> Self {
        let granted = connack.keep_alive_seconds.filter(|&seconds| seconds > 0);
        let keep_alive =
            granted.map_or(client.broker.keep_alive, |seconds| Span::seconds(seconds.into()));
        if !connack.session_present {
            client.last_caught_up = Some((now, Span::ZERO));
        }
        let backlog = Backlog::new(client.broker.dialect, client.time_away(now), now, wall_clock());
        client.intake.decoder.sparkplug.start_over();
        client.note_connack(connack);
        let mut session = Self {
            state_topic: presence::state_topic(&client.broker),
            must_announce: true,
            awaits_ack: false,
            alarms_in_flight: Vec::new(),
            alarm_position_saved_at: now,
            client,
            version,
            connack,
            outgoing: BytesMut::new(),
            acks: Arc::default(),
            unacknowledged: 0,
            backlog: Some(backlog),
            subscriptions: Subscriptions::default(),
            asked_at: now,
            last_id: 0,
            keep_alive: keep_alive.into(),
            pinged_at: now,
            awaits_pong: false,
            heard_at: now,
            began: now,
            batch: ResultBatch::default(),
            published: 0,
        };
        session.replace_subscriptions();
        session
    }

    pub fn link(&self) -> Arc<BrokerLink> {
        self.client.link.clone()
    }

    /// A broker may have lost its sessions, or have one with the topics of an earlier site file.
    fn replace_subscriptions(&mut self) {
        let mut wanted = self.client.filters.clone();
        let mut old = self.client.identity.filters.clone();
        old.retain(|filter| self.connack.session_present && wanted.binary_search(filter).is_err());
        for filters in old.chunks(FILTERS_PER_REQUEST) {
            let id = self.next_id();
            self.send(Request::Unsubscribe { id, filters });
        }
        if wanted.is_empty() {
            self.client.link.health.record().note_up();
        }
        // A wildcard subscription would make such a broker end the connection.
        let has_no_wildcards = self.connack.has_no_wildcards;
        for filter in wanted.extract_if(.., |filter| has_no_wildcards && has_wildcard(filter)) {
            let why = format!("the broker allows no wildcards, as in {filter}; name each topic");
            self.note_fault(&Cause::Refused.because(why));
        }
        self.subscribe(&wanted);
    }

    fn subscribe(&mut self, filters: &[String]) {
        for filters in filters.chunks(FILTERS_PER_REQUEST) {
            let id = self.next_id();
            self.send(Request::Subscribe { id, filters, qos: self.client.broker.qos });
            self.subscriptions.note_asked(id, filters);
        }
    }

    fn next_id(&mut self) -> u16 {
        self.last_id = self.last_id % u16::MAX + 1;
        self.last_id
    }

    fn send(&mut self, request: Request) {
        if let Err(why) =
            request.write(self.version, self.connack.max_packet_bytes, &mut self.outgoing)
        {
            let why = format!("the broker would not take a packet: {why}");
            self.note_fault(&Cause::Oversize.because(why));
        }
    }

    fn note_fault(&self, fault: &Fault) {
        self.client.link.health.record().note_fault(fault, 1);
    }

    fn publish(&mut self, message: OutboundMessage) {
        let id = if message.qos > 0 { self.next_id() } else { 0 };
        self.awaits_ack |= message.qos > 0;
        let retain = message.retain && !self.connack.cannot_retain;
        self.send(Request::Publish { id, message: OutboundMessage { retain, ..message } });
    }

    fn announce(&mut self, online: bool) {
        let Client { broker, identity, .. } = &*self.client;
        if let Some(message) = presence::announcement(broker, online, identity.announced_at) {
            self.publish(message);
        }
    }

    pub fn receive(&mut self, packet: Packet, now: Timestamp) -> Result<Option<Delivery>, Fault> {
        match packet {
            Packet::Message(message) => return Ok(self.deliver(&message, now)),
            Packet::Subscribed(id, grants) => self.note_subscribed(id, &grants)?,
            Packet::Acknowledged(id, code) => self.note_acknowledged(id, code),
            Packet::Released(id) => self.send(Request::Complete(id)),
            Packet::Pong => {
                self.awaits_pong = false;
                self.backlog.iter_mut().for_each(Backlog::note_pong);
                self.check_backlog(self.heard_at);
            }
            Packet::Disconnected(code) => {
                return Err(Cause::Connection
                    .because(format!("the broker ended the connection: {}", reason(code))));
            }
            Packet::Accepted(_) | Packet::Refused(_) => {
                return Err(Cause::Connection.because("the broker answered the connection twice"));
            }
            Packet::Unsubscribed => {}
        }
        Ok(None)
    }

    fn deliver(&mut self, message: &Message, now: Timestamp) -> Option<Delivery> {
        self.check_backlog(self.heard_at);
        let age = match &self.backlog {
            _ if message.retained => Age::Retained,
            Some(backlog) => backlog.age(message.qos),
            None => Age::Fresh,
        };
        let readings = if self.state_topic.as_ref().is_some_and(|topic| *topic == message.topic) {
            self.must_announce |= presence::needs_correction(message);
            Vec::new()
        } else {
            self.client.intake.take(message, age, now)
        };
        let receipt = (message.qos > 0).then(|| {
            self.unacknowledged += 1;
            self.backlog
                .iter_mut()
                .for_each(|backlog| backlog.note_message(&readings, self.heard_at));
            self.acks.receipt(message.id, message.qos)
        });
        (receipt.is_some() || !readings.is_empty()).then_some(Delivery { readings, receipt })
    }

    fn note_acknowledged(&mut self, id: u16, code: u8) {
        let alarm = self.alarms_in_flight.extract_if(.., |(sent, _)| *sent == id).next();
        match alarm.zip(self.client.link.alarms.as_ref()) {
            // A refused change is removed too, since the broker would refuse it again.
            Some(((_, sequence), queue)) => queue.remove(sequence),
            None => self.awaits_ack = false,
        }
        if code >= 0x80 {
            let what = if self.state_topic.is_some() { "the host's STATE" } else { "an alarm" };
            let why = format!("the broker refuses {what}: {}", reason(code));
            self.note_fault(&Cause::Refused.because(why));
        }
    }

    fn note_subscribed(&mut self, id: u16, grants: &[Grant]) -> Result<(), Fault> {
        let shortfalls = self.subscriptions.note_answer(id, grants, self.client.broker.qos)?;
        shortfalls.iter().for_each(|fault| self.note_fault(fault));
        if self.subscriptions.has_usable() {
            self.client.link.health.record().note_up();
        }
        Ok(())
    }

    fn check_backlog(&mut self, now: Instant) {
        if self.backlog.take_if(|backlog| backlog.has_ended(now)).is_some() {
            self.client.link.caught_up.store(true, Ordering::Relaxed);
            self.client.remember_session();
        }
    }

    /// Any bytes show that the broker is there.
    pub fn note_heard(&mut self, now: Instant) {
        self.heard_at = now;
    }

    /// Nothing is read while a delivery waits for the daemon, so no answer can be late. Ending the
    /// connection would lose that delivery, and its message would then be taken for a repeat.
    pub fn note_stalled(&mut self, now: Instant) {
        self.heard_at = now;
        if !self.subscriptions.are_answered() {
            self.asked_at = now;
        }
    }

    /// A batch is sent to its end, so that a slow link gets to every asset.
    pub fn wants_batch(&self) -> bool {
        self.published >= self.batch.len()
    }

    pub fn begin_batch(&mut self, batch: ResultBatch) {
        self.batch = batch;
        self.published = 0;
    }

    /// Adds what is ready to be sent to `outgoing`.
    pub fn prepare(&mut self, now: Instant) {
        self.acknowledge();
        self.publish_alarms();
        // Nodes are born when they hear of their host, which must be listening by then. One
        // announcement at a time is within any broker's window.
        let is_subscribed = self.subscriptions.are_answered();
        if is_subscribed && !self.awaits_ack && std::mem::take(&mut self.must_announce) {
            self.announce(true);
        }
        let is_settled = self.unacknowledged == 0 && is_subscribed;
        if is_settled && !self.awaits_pong && self.backlog.as_mut().is_some_and(Backlog::begin_ping)
        {
            self.ping(now);
        }
        while self.outgoing.len() < SEND_AHEAD_BYTES
            && let Some((topic_end, payload)) = self.batch.get(self.published).cloned()
            && let Some(publish) = &self.client.broker.publish
        {
            let topic = publish.topic(&topic_end);
            let retain = publish.retain;
            self.publish(OutboundMessage { topic, payload, qos: 0, retain });
            self.published += 1;
        }
    }

    /// Changes that an earlier connection left unacknowledged are sent again, in order.
    fn publish_alarms(&mut self) {
        let window = self.connack.receive_maximum.unwrap_or(u16::MAX).clamp(1, ALARM_WINDOW);
        let is_in_flight = |all: &[(u16, u64)], wanted| all.iter().any(|&(_, sent)| sent == wanted);
        while self.alarms_in_flight.len() < window.into()
            && let Some(queue) = &self.client.link.alarms
            && let Some((sequence, payload)) =
                queue.next(|sequence| is_in_flight(&self.alarms_in_flight, sequence))
            && let Some(publish) = &self.client.broker.publish
        {
            let topic = publish.topic("alarms");
            let qos = u8::from(!self.connack.has_only_qos_0);
            let id = if qos > 0 { self.next_id() } else { 0 };
            let message = OutboundMessage { topic, payload, qos, retain: false };
            let unsent_before = self.outgoing.len();
            self.send(Request::Publish { id, message });
            // No acknowledgement comes at QoS 0, nor for a packet that was too large to send.
            if qos > 0 && self.outgoing.len() > unsent_before {
                self.alarms_in_flight.push((id, sequence));
            } else {
                self.client.link.alarms.iter().for_each(|queue| queue.remove(sequence));
            }
        }
    }

    fn save_alarm_position(&self) {
        self.client.link.alarms.iter().for_each(|queue| queue.save_position());
    }

    fn acknowledge(&mut self) {
        for (id, qos) in self.acks.take() {
            self.unacknowledged = self.unacknowledged.saturating_sub(1);
            self.send(Request::Acknowledge { id, qos });
        }
    }

    fn ping(&mut self, now: Instant) {
        self.pinged_at = now;
        self.awaits_pong = true;
        self.send(Request::Ping);
    }

    /// Does what is due. It must be called at least every [`tick_interval`](Self::tick_interval).
    pub fn tick(&mut self, now: Instant) -> Result<(), Fault> {
        if self.awaits_pong && now > self.heard_at + self.keep_alive * 2 {
            return Err(Cause::Timeout.because("the broker has stopped answering"));
        }
        if now + self.tick_interval() >= self.pinged_at + self.keep_alive {
            self.ping(now);
        }
        self.check_backlog(now);
        if now >= self.alarm_position_saved_at + SAVE_ALARM_POSITION_EVERY {
            self.alarm_position_saved_at = now;
            self.save_alarm_position();
        }
        // While a ping is unanswered, the answer to a subscription may be behind a long message too.
        if now >= self.asked_at + ASK_AGAIN_AFTER && !self.awaits_pong {
            if !self.subscriptions.are_answered() {
                return Err(Cause::Timeout.because("the broker does not answer a subscription"));
            }
            let refused = self.subscriptions.take_refused();
            self.subscribe(&refused);
            self.asked_at = now;
        }
        // Ask for no Sparkplug birth until the subscriptions are granted and any STATE is sent.
        if self.must_announce {
            return Ok(());
        }
        let Client { intake, broker, .. } = &mut *self.client;
        for (topic, payload) in
            intake.decoder.sparkplug.tick(broker, now - self.began, wall_clock())
        {
            self.publish(OutboundMessage { topic, payload, qos: 0, retain: false });
        }
        Ok(())
    }

    pub fn tick_interval(&self) -> Duration {
        (self.keep_alive / 4).min(Duration::from_secs(1))
    }

    /// Queues the last acknowledgements, the offline status and the DISCONNECT.
    pub fn disconnect(&mut self) {
        self.acknowledge();
        let announced_at = &mut self.client.identity.announced_at;
        *announced_at = wall_clock().max(*announced_at);
        self.announce(false);
        self.send(Request::Disconnect);
    }

    /// Records when the outage began, unless the previous backlog is still unfinished.
    pub fn end(self) {
        self.save_alarm_position();
        if self.client.link.caught_up.swap(false, Ordering::Relaxed) {
            self.client.last_caught_up = Some((self.heard_at, Span::ZERO));
            self.client.remember_session();
        }
    }
}
