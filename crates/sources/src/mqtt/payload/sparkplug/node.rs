//! The session of one edge node: births, deaths and the order of its messages.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use model::time::{Span, Timestamp};

use super::protobuf::{Payload, timestamp};
use super::tags::{MetricContext, Tags};
use crate::decoded::{Cause, DecodedPoint, Fault};
use crate::mqtt::payload::{Age, InboundMessage, scalar};
use crate::mqtt::settings::Broker;
use crate::task::back_off;

/// Every host of a node has to take in its births, so requests that keep coming are spaced out.
const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Birth,
    Data,
    Death,
}

/// What is known of a node since its last birth. Durations count from the start of the connection.
#[derive(Default)]
struct NodeSession {
    birth_number: Option<u64>,
    sequence: Option<u8>,
    /// Numbers that were passed over, and may still come through a cluster of brokers.
    missing: BTreeSet<u8>,
    missing_since: Option<Duration>,
    wants_birth: bool,
}

#[derive(Default)]
pub struct Node {
    /// By device; the node's own are under the empty name.
    tags: BTreeMap<String, Tags>,
    session: NodeSession,
    /// The newest time on the node's own clock.
    last_heard: Option<Timestamp>,
    requests: u32,
    next_request: Duration,
}

impl Node {
    pub fn want(&mut self, device: &str, metric: &str, point: usize) {
        self.tags.entry(device.to_owned()).or_default().want(metric, point);
    }

    pub fn start_over(&mut self) {
        self.tags.values_mut().for_each(Tags::forget_birth);
        self.session = NodeSession { wants_birth: true, ..NodeSession::default() };
        self.requests = 0;
        self.next_request = Duration::ZERO;
    }

    /// Whether to ask for a new birth now.
    pub fn tick(&mut self, connected: Duration, reorder_timeout: Duration) -> bool {
        let session = &mut self.session;
        session.missing_since =
            (!session.missing.is_empty()).then(|| session.missing_since.unwrap_or(connected));
        if session.missing_since.is_some_and(|since| connected >= since + reorder_timeout) {
            // A change may have been missed, so what is held is no longer known to be true.
            self.tags.values_mut().for_each(Tags::forget_values);
            session.missing.clear();
            session.wants_birth = true;
        }
        if connected < self.next_request || !std::mem::take(&mut session.wants_birth) {
            return false;
        }
        let was_calm = connected >= self.next_request + LONGEST_PAUSE;
        self.requests = if was_calm { 1 } else { self.requests.saturating_add(1) };
        self.next_request = connected + back_off(self.requests, FIRST_PAUSE, LONGEST_PAUSE);
        true
    }

    pub fn read_will(
        &mut self,
        payload: &Payload,
        inbound: InboundMessage,
        out: &mut Vec<DecodedPoint>,
    ) {
        // A broker can send the will of an old connection after the birth on a new one.
        if self
            .session
            .birth_number
            .zip(payload.birth_number())
            .is_some_and(|(born, dead)| born != dead)
        {
            return;
        }
        // A will is written at connection, so its own timestamp says nothing. The death is put
        // before anything that the node may send later, whether history or its next birth.
        let time = match (self.last_heard, inbound.age) {
            (Some(heard), _) => Some(heard + Span(1)),
            (None, Age::AtMost(away)) => Some(inbound.arrived - away * 0.5),
            (None, _) => None,
        };
        self.tags.values_mut().for_each(|tags| tags.end_values(time, "its node is offline", out));
        self.session = NodeSession::default();
    }

    pub fn end_held_values(&mut self, out: &mut Vec<DecodedPoint>) {
        let time = self.last_heard.map(|heard| heard + Span(1));
        for tags in self.tags.values_mut().filter(|tags| tags.holds_values()) {
            tags.end_values(time, "the broker is out of reach", out);
        }
    }

    /// Any message but the node's death. `device` is empty for the node itself.
    pub fn read(
        &mut self,
        broker: &Broker,
        kind: Kind,
        device: &str,
        payload: &Payload,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let is_birth = kind == Kind::Birth;
        if is_birth && device.is_empty() {
            self.tags.values_mut().for_each(Tags::forget_birth);
            self.session =
                NodeSession { birth_number: payload.birth_number(), ..NodeSession::default() };
        }
        let mut outcome = payload.seq.map_or(Ok(()), |number| self.session.follow(number as u8));
        let sent = payload.timestamp.map(timestamp);
        let credible = sent.and_then(|sent| scalar::credible(sent).ok());
        if let Some(tags) = self.tags.get_mut(device) {
            let context = &mut MetricContext { broker, is_birth, is_historical: false, sent, out };
            let read = match kind {
                Kind::Birth => tags.read_birth(&payload.metrics, context),
                Kind::Data => tags.take_data(&payload.metrics, context),
                Kind::Death => {
                    let time = credible.max(self.last_heard.map(|heard| heard + Span(1)));
                    tags.end_values(time, "its device is offline", out);
                    Ok(())
                }
            };
            self.session.wants_birth |= read.is_err();
            outcome = outcome.and(read);
        }
        let newest = out.iter().filter_map(|decoded| decoded.time).max();
        self.last_heard = credible.max(newest).or(self.last_heard);
        if self.session.missing.is_empty()
            && let Some(now) = credible
        {
            self.tags.values_mut().for_each(|tags| tags.renew(broker, now, out));
        }
        outcome
    }
}

impl NodeSession {
    fn follow(&mut self, number: u8) -> Result<(), Fault> {
        if self.missing.remove(&number) {
            return Ok(());
        }
        let last = self.sequence.replace(number).unwrap_or(number);
        let passed_over = (1..number.wrapping_sub(last)).map(|step| last.wrapping_add(step));
        if passed_over.len() == 0 {
            return Ok(());
        }
        self.missing.extend(passed_over);
        Err(Cause::Sequence.because(format!("number {number} came after {last}")))
    }
}
