//! Listens to Sparkplug B edge nodes.
//!
//! A birth gives the names, aliases and types of the metrics. Data then comes only on change, so a
//! value holds for as long as its node is heard from, and ends with the node's death.

mod node;
mod parts;
mod protobuf;
mod tags;
#[cfg(test)]
pub mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use model::time::Timestamp;
use node::{Kind, Node};
use prost::Message;
use protobuf::{BOOLEAN, Datum, Metric, Payload};

use super::{Age, InboundMessage};
use crate::decoded::{Cause, DecodedPoint, Fault};
use crate::mqtt::settings::Broker;
use crate::mqtt::settings::point::Origin;

const NAMESPACE: &str = "spBv1.0";

/// By group and name.
pub struct Nodes(BTreeMap<(String, String), Node>);

impl Nodes {
    pub fn new(broker: &Broker) -> Self {
        let mut nodes: BTreeMap<_, Node> = BTreeMap::new();
        for (index, point) in broker.points.iter().enumerate() {
            if let Origin::Sparkplug(metric) = &point.origin {
                let node = nodes.entry((metric.group.clone(), metric.node.clone())).or_default();
                node.want(metric.device.as_deref().unwrap_or_default(), &metric.name, index);
            }
        }
        Self(nodes)
    }

    /// A node and all its devices, which share its sequence numbers. One filter that ends in `#`
    /// would miss the node's own messages on AWS IoT Core.
    pub fn filters(&self) -> impl Iterator<Item = String> {
        let nodes = self.0.keys().map(|(group, node)| format!("{NAMESPACE}/{group}/+/{node}"));
        nodes.flat_map(|node| [format!("{node}/+"), node])
    }

    /// Whether it is the birth or death of a wanted node, on which all its devices' values rest.
    pub fn is_node_birth_or_death(&self, topic: &str) -> bool {
        matches!(topic.split('/').collect::<Vec<_>>()[..], [NAMESPACE, group, "NBIRTH" | "NDEATH", name]
            if self.0.contains_key(&(group.to_owned(), name.to_owned())))
    }

    /// For a new connection: a birth that was missed may have given the aliases new meanings.
    pub fn start_over(&mut self) {
        self.0.values_mut().for_each(Node::start_over);
    }

    /// Ends the values that are held, since no broker keeps the changes to them during an outage.
    pub fn end_held_values(&mut self, out: &mut Vec<DecodedPoint>) {
        self.0.values_mut().for_each(|node| node.end_held_values(out));
    }

    /// The topic and payload of each request for a new birth that is due. `connected` is the
    /// age of the connection.
    pub fn tick(
        &mut self,
        broker: &Broker,
        connected: Duration,
        now: Timestamp,
    ) -> Vec<(String, Bytes)> {
        let request = |((group, name), node): (&(String, String), &mut Node)| {
            (node.tick(connected, broker.rebirth_after.into()) && broker.rebirth)
                .then(|| (format!("{NAMESPACE}/{group}/NCMD/{name}"), birth_request(now)))
        };
        self.0.iter_mut().filter_map(request).collect()
    }

    /// `None` if the topic is not that of a wanted node.
    pub fn read(
        &mut self,
        broker: &Broker,
        inbound: InboundMessage,
        out: &mut Vec<DecodedPoint>,
    ) -> Option<Result<(), Fault>> {
        let mut levels = inbound.topic.strip_prefix(NAMESPACE)?.strip_prefix('/')?.splitn(4, '/');
        let (group, kind, name) = (levels.next()?, levels.next()?, levels.next()?);
        let node = self.0.get_mut(&(group.to_owned(), name.to_owned()))?;
        let device = levels.next().unwrap_or_default();
        let kind = match kind.strip_prefix(if device.is_empty() { 'N' } else { 'D' })? {
            "BIRTH" => Kind::Birth,
            "DATA" => Kind::Data,
            "DEATH" => Kind::Death,
            "CMD" => return Some(Ok(())),
            _ => return None,
        };
        if inbound.age == Age::Retained {
            let why = "it is retained, which Sparkplug forbids, and may be of an earlier session";
            return Some(Err(Cause::Undated.because(why)));
        }
        Some(Payload::read(inbound.payload, broker.max_message_bytes).and_then(|payload| {
            match (kind, device) {
                (Kind::Death, "") => {
                    node.read_will(&payload, inbound, out);
                    Ok(())
                }
                _ => node.read(broker, kind, device, &payload, out),
            }
        }))
    }
}

fn birth_request(now: Timestamp) -> Bytes {
    let timestamp = u64::try_from(now.0).ok();
    let rebirth = Metric {
        name: Some("Node Control/Rebirth".to_owned()),
        timestamp,
        datatype: Some(BOOLEAN),
        value: Some(Datum::Boolean(true)),
        ..Metric::default()
    };
    let metrics = vec![rebirth.encode_to_vec().into()];
    Payload { timestamp, metrics, ..Payload::default() }.encode_to_vec().into()
}
