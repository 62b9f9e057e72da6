//! From a broker's messages to deliveries: repeats are recognised, payloads decoded, and all counted.

use std::collections::BTreeMap;
use std::sync::Arc;

use model::time::Timestamp;
use serde::Serialize;

use super::BrokerLink;
use super::payload::{Age, Decoder, InboundMessage};
use super::wire::Message;
use crate::decoded::{Cause, DecodedPoint, Fault, excerpt};
use crate::{Incoming, lock};

/// How many QoS 1 messages are remembered, to recognise one that is sent again.
const REMEMBERED: usize = 1024;
const MAX_HEARD_TOPICS: usize = 200;

/// What the probe heard on one topic.
#[derive(Clone, Debug, Default, Serialize)]
pub struct TopicReport {
    pub retained: bool,
    pub matched: bool,
    /// The start of the last one.
    pub payload: String,
    /// Why the last one could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

pub struct Intake {
    pub decoder: Decoder,
    link: Arc<BrokerLink>,
    decoded: Vec<DecodedPoint>,
    /// The packet id and checksum of recent messages, placed by id.
    recent: Vec<(u16, u32)>,
}

impl Intake {
    pub fn new(decoder: Decoder, link: Arc<BrokerLink>) -> Self {
        Self { decoder, link, decoded: Vec::new(), recent: vec![(0, 0); REMEMBERED] }
    }

    pub fn take(&mut self, message: &Message, age: Age, now: Timestamp) -> Vec<Incoming> {
        let topic = String::from_utf8_lossy(&message.topic);
        let outcome = match &message.skipped {
            Some(fault) => Err(fault.cause.because(format!(
                "a message on {}: {}",
                excerpt(&message.topic),
                fault.detail
            ))),
            None => {
                let inbound =
                    InboundMessage { topic: &topic, payload: &message.payload, age, arrived: now };
                self.decoder.decode(inbound, &mut self.decoded)
            }
        };
        if self.is_repeat(message) {
            // The engine knows a repeat by its timestamp, and counts it.
            for decoded in self.decoded.iter_mut().filter(|decoded| decoded.time.is_none()) {
                decoded.withhold(Cause::Repeated.because("the broker sent it again"));
            }
        }
        if let Some(heard) = &self.link.heard {
            let matched = self.decoded.iter().any(|decoded| decoded.raw.is_some())
                || outcome.is_ok()
                    && self.decoded.is_empty()
                    && self.decoder.sparkplug.is_node_birth_or_death(&topic);
            let fault = outcome.as_ref().err().filter(|fault| fault.cause != Cause::Unmatched);
            note_heard(&mut lock(heard), message, matched, fault);
        }
        let mut record = self.link.health.record();
        if let Err(fault) = outcome {
            record.note_fault(&fault, 1);
        }
        record.note_delivery(&mut self.decoded)
    }

    /// For a new session, in which packet ids start anew.
    pub fn forget_messages(&mut self) {
        self.recent.fill((0, 0));
    }

    /// The readings that end with the connection, since changes to them would be missed.
    pub fn note_outage(&mut self) -> Vec<Incoming> {
        self.decoder.sparkplug.end_held_values(&mut self.decoded);
        self.link.health.record().note_points(&mut self.decoded)
    }

    /// The DUP flag only says that the broker tried before, so the message must also have been seen.
    fn is_repeat(&mut self, message: &Message) -> bool {
        if message.qos == 0 {
            return false;
        }
        let mark = (
            message.id,
            crc32fast::hash(&message.topic).rotate_left(1) ^ crc32fast::hash(&message.payload),
        );
        let earlier =
            std::mem::replace(&mut self.recent[usize::from(message.id) % REMEMBERED], mark);
        message.resent && earlier == mark
    }
}

fn note_heard(
    heard: &mut BTreeMap<String, TopicReport>,
    message: &Message,
    matched: bool,
    fault: Option<&Fault>,
) {
    let topic = excerpt(&message.topic);
    if heard.len() < MAX_HEARD_TOPICS || heard.contains_key(&topic) {
        let entry = heard.entry(topic).or_default();
        entry.retained = message.retained;
        entry.matched |= matched;
        entry.problem = fault.map(|fault| fault.detail.clone());
        entry.payload = match (&message.skipped, str::from_utf8(&message.payload)) {
            (Some(fault), _) => format!("({})", fault.detail),
            (None, Ok(text)) => {
                excerpt(text.split_whitespace().collect::<Vec<_>>().join(" ").as_bytes())
            }
            (None, Err(_)) => format!("({} bytes that are not text)", message.payload.len()),
        };
    }
}
