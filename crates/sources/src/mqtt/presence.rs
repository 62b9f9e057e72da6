//! Telling others whether the gateway is there: `status` beside the results, or the STATE of a
//! Sparkplug host. A connection has one will, so it can be only one of the two.

use model::time::Timestamp;
use serde_json::{Value, json};

use super::wire::{Message, OutboundMessage};
use crate::mqtt::settings::Broker;

pub const STATE_PREFIX: &str = "spBv1.0/STATE/";

pub fn state_topic(broker: &Broker) -> Option<String> {
    broker.sparkplug_host_id.as_ref().map(|id| format!("{STATE_PREFIX}{id}"))
}

/// A node ignores a STATE that is older than the last, so the birth bears the `time` of the will.
pub fn announcement(broker: &Broker, online: bool, time: Timestamp) -> Option<OutboundMessage> {
    if let Some(topic) = state_topic(broker) {
        let payload = json!({ "online": online, "timestamp": time.0 }).to_string().into();
        return Some(OutboundMessage { topic, payload, qos: 1, retain: true });
    }
    let publish = broker.publish.as_ref()?;
    let status = if online { "online" } else { "offline" };
    Some(OutboundMessage {
        topic: publish.topic("status"),
        payload: status.into(),
        qos: 0,
        retain: publish.retain,
    })
}

/// Whether a message on the host's own STATE topic has just told the nodes that it is gone. That
/// is the will of an earlier connection, which a broker can send late.
pub fn needs_correction(message: &Message) -> bool {
    let state = serde_json::from_slice::<Value>(&message.payload);
    !message.retained && state.is_ok_and(|state| state["online"] == false)
}
