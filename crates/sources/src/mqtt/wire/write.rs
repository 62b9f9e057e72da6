//! The packets that are sent to a broker.

use bytes::{Bytes, BytesMut};
use rumqttc::mqttbytes::v4;
use rumqttc::v5::mqttbytes::{self as five, v5};

use crate::mqtt::presence::STATE_PREFIX;
use crate::mqtt::settings::{Broker, Version};

/// How many messages a version 5 broker may send ahead of their acknowledgements. These wait for
/// the disk, so the window sets the throughput.
const RECEIVE_MAXIMUM: u16 = 1000;

/// A message to be published.
pub struct OutboundMessage {
    pub topic: String,
    pub payload: Bytes,
    pub qos: u8,
    pub retain: bool,
}

pub enum Request<'a> {
    Subscribe {
        id: u16,
        filters: &'a [String],
        qos: u8,
    },
    Unsubscribe {
        id: u16,
        filters: &'a [String],
    },
    /// The id is 0 at QoS 0.
    Publish {
        id: u16,
        message: OutboundMessage,
    },
    Acknowledge {
        id: u16,
        qos: u8,
    },
    Complete(u16),
    Ping,
    Disconnect,
}

fn qos_v311(qos: u8) -> rumqttc::QoS {
    rumqttc::qos(qos).unwrap_or(rumqttc::QoS::AtMostOnce)
}

fn qos_v5(qos: u8) -> five::QoS {
    five::qos(qos).unwrap_or_default()
}

pub fn connect(
    version: Version,
    broker: &Broker,
    client_id: &str,
    will: Option<OutboundMessage>,
    out: &mut BytesMut,
) -> Result<(), String> {
    let keep_alive = broker.keep_alive.as_seconds().ceil() as u16;
    let login = broker.login.as_ref().map(|login| {
        (login.username.as_str(), login.password.as_ref().map_or("", |password| password.expose()))
    });
    if version == Version::V311 {
        let connect = v4::Connect {
            keep_alive,
            clean_session: !broker.is_persistent(),
            last_will: will.map(|OutboundMessage { topic, payload, qos, retain }| {
                v4::LastWill::new(topic, payload, qos_v311(qos), retain)
            }),
            login: login.map(|(name, password)| v4::Login::new(name, password)),
            ..v4::Connect::new(client_id)
        };
        return connect.write(out).map(drop).map_err(|error| error.to_string());
    }
    // No maximum packet size is stated: the broker would then drop larger messages uncounted.
    let properties = v5::ConnectProperties {
        session_expiry_interval: Some(broker.session_expiry.as_seconds().ceil() as u32),
        receive_maximum: Some(RECEIVE_MAXIMUM),
        ..v5::ConnectProperties::new()
    };
    let client_id = client_id.to_owned();
    let clean_start = !broker.is_persistent();
    let will = will.map(|OutboundMessage { topic, payload, qos, retain }| {
        v5::LastWill::new(topic, payload, qos_v5(qos), retain, None)
    });
    let connect = v5::Connect { keep_alive, client_id, clean_start, properties: Some(properties) };
    let login = login.map(|(name, password)| v5::Login::new(name, password));
    connect.write(&will, &login, out).map(drop).map_err(|error| error.to_string())
}

impl Request<'_> {
    pub fn write(
        self,
        version: Version,
        limit: Option<u32>,
        out: &mut BytesMut,
    ) -> Result<(), String> {
        match version {
            Version::V5 => {
                self.for_v5().write(out, limit).map(drop).map_err(|error| error.to_string())
            }
            Version::V311 => {
                self.for_v311().write(out, usize::MAX).map(drop).map_err(|error| error.to_string())
            }
        }
    }

    fn for_v5(self) -> v5::Packet {
        match self {
            Self::Subscribe { id, filters, qos } => {
                let qos = qos_v5(qos);
                // A Sparkplug host must hear its own will, which the broker counts as local.
                let filter = |path: &String| v5::Filter {
                    nolocal: !path.starts_with(STATE_PREFIX),
                    ..v5::Filter::new(path, qos)
                };
                v5::Packet::Subscribe(v5::Subscribe {
                    pkid: id,
                    filters: filters.iter().map(filter).collect(),
                    properties: None,
                })
            }
            Self::Unsubscribe { id, filters } => v5::Packet::Unsubscribe(v5::Unsubscribe {
                pkid: id,
                filters: filters.to_vec(),
                properties: None,
            }),
            Self::Publish { id, message } => v5::Packet::Publish(v5::Publish {
                pkid: id,
                retain: message.retain,
                ..v5::Publish::new(message.topic, qos_v5(message.qos), message.payload, None)
            }),
            Self::Acknowledge { id, qos: 2 } => v5::Packet::PubRec(v5::PubRec::new(id, None)),
            Self::Acknowledge { id, .. } => v5::Packet::PubAck(v5::PubAck::new(id, None)),
            Self::Complete(id) => v5::Packet::PubComp(v5::PubComp::new(id, None)),
            Self::Ping => v5::Packet::PingReq(v5::PingReq),
            Self::Disconnect => v5::Packet::Disconnect(v5::Disconnect::new(
                v5::DisconnectReasonCode::NormalDisconnection,
            )),
        }
    }

    fn for_v311(self) -> v4::Packet {
        match self {
            Self::Subscribe { id, filters, qos } => {
                let qos = qos_v311(qos);
                let filter = |path: &String| v4::SubscribeFilter::new(path.clone(), qos);
                v4::Packet::Subscribe(v4::Subscribe {
                    pkid: id,
                    filters: filters.iter().map(filter).collect(),
                })
            }
            Self::Unsubscribe { id, filters } => {
                v4::Packet::Unsubscribe(v4::Unsubscribe { pkid: id, topics: filters.to_vec() })
            }
            Self::Publish { id, message } => v4::Packet::Publish(v4::Publish {
                pkid: id,
                retain: message.retain,
                ..v4::Publish::from_bytes(message.topic, qos_v311(message.qos), message.payload)
            }),
            Self::Acknowledge { id, qos: 2 } => v4::Packet::PubRec(v4::PubRec::new(id)),
            Self::Acknowledge { id, .. } => v4::Packet::PubAck(v4::PubAck::new(id)),
            Self::Complete(id) => v4::Packet::PubComp(v4::PubComp::new(id)),
            Self::Ping => v4::Packet::PingReq,
            Self::Disconnect => v4::Packet::Disconnect,
        }
    }
}
