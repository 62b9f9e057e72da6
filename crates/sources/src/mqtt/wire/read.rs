//! The packets that a broker sends.

use bytes::{Buf, Bytes, BytesMut};
use rumqttc::mqttbytes::v4;
use rumqttc::v5::mqttbytes::v5;

use crate::decoded::{Cause, Fault};
use crate::mqtt::settings::Version;

const MAX_CONTROL_PACKET_BYTES: usize = 1 << 16;
/// The type of a message, whose flags vary.
const PUBLISH: u8 = 3;
// The whole first byte of the other packets, since their flags are fixed.
const CONNACK: u8 = 0x20;
const PUBACK: u8 = 0x40;
const PUBREL: u8 = 0x62;
const SUBACK: u8 = 0x90;
const UNSUBACK: u8 = 0xB0;
const PINGRESP: u8 = 0xD0;
const DISCONNECT: u8 = 0xE0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    pub topic: Bytes,
    pub payload: Bytes,
    pub qos: u8,
    pub id: u16,
    pub retained: bool,
    pub resent: bool,
    /// Why its payload was passed over, if it was.
    pub skipped: Option<Fault>,
}

/// What a broker grants when it accepts a connection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ConnAck {
    pub session_present: bool,
    pub keep_alive_seconds: Option<u16>,
    pub max_packet_bytes: Option<u32>,
    pub session_expiry_seconds: Option<u32>,
    /// How many QoS 1 messages it takes ahead of their acknowledgements.
    pub receive_maximum: Option<u16>,
    pub has_only_qos_0: bool,
    pub cannot_retain: bool,
    pub has_no_wildcards: bool,
}

/// The QoS that a subscription was granted, unless it was refused.
pub type Grant = Option<u8>;

#[derive(Debug, PartialEq)]
pub enum Packet {
    Accepted(ConnAck),
    Refused(u8),
    Message(Message),
    /// With the answer to each filter of the request.
    Subscribed(u16, Vec<Grant>),
    /// The packet id, and a reason code, which from 128 on is a refusal.
    Acknowledged(u16, u8),
    Released(u16),
    Pong,
    Disconnected(u8),
    Unsubscribed,
}

/// A variable byte integer and its own length, once it is all there.
fn variable_integer(bytes: &[u8]) -> Result<Option<(usize, usize)>, Fault> {
    match bytes.iter().take(4).position(|byte| byte & 0x80 == 0) {
        Some(last) => {
            let value = bytes[..=last]
                .iter()
                .rev()
                .fold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7F));
            Ok(Some((value, last + 1)))
        }
        None if bytes.len() < 4 => Ok(None),
        None => Err(garbled("a length has no end")),
    }
}

fn garbled(why: impl std::fmt::Display) -> Fault {
    Cause::Connection.because(format!(
        "the other end does not speak MQTT as expected ({why}); check the port and TLS"
    ))
}

pub struct Reader {
    version: Version,
    max_message_bytes: usize,
    /// A message that is being passed over, and how many of its bytes are still to come.
    skipping: Option<(Message, usize)>,
}

impl Reader {
    pub fn new(version: Version, max_message_bytes: usize) -> Self {
        Self { version, max_message_bytes, skipping: None }
    }

    /// Takes the next packet out of `buffer`, if it is all there.
    pub fn next(&mut self, buffer: &mut BytesMut) -> Result<Option<Packet>, Fault> {
        if let Some((_, left)) = &mut self.skipping {
            let here = buffer.len().min(*left);
            buffer.advance(here);
            *left -= here;
            let skipped = self.skipping.take_if(|(_, left)| *left == 0);
            return Ok(skipped.map(|(message, _)| Packet::Message(message)));
        }
        let Some((&first, rest)) = buffer.split_first() else { return Ok(None) };
        let Some((length, length_bytes)) = variable_integer(rest)? else { return Ok(None) };
        let body = &rest[length_bytes..];
        let total = 1 + length_bytes + length;
        if first >> 4 == PUBLISH {
            let Some((message, head_bytes)) = message_head(first, body, length)? else {
                return Ok(None);
            };
            if length - head_bytes
                > self.max_message_bytes + usize::from(self.version == Version::V5)
            {
                let why = format!("it has {length} bytes, which is over `max_message_bytes`");
                self.skipping = Some((
                    Message { skipped: Some(Cause::Oversize.because(why)), ..message },
                    total,
                ));
                return self.next(buffer);
            }
            return Ok((buffer.len() >= total)
                .then(|| Packet::Message(self.message(message, buffer.split_to(total)))));
        }
        if length > MAX_CONTROL_PACKET_BYTES {
            return Err(garbled("a packet is too long"));
        }
        let Some(body) = body.get(..length) else { return Ok(None) };
        let packet = match (first, body) {
            // Read here, because a 3.1.1 broker refuses a version 5 client in its own format.
            (CONNACK, &[_, code @ 1..=255, ..]) => Packet::Refused(code),
            (CONNACK, [0 | 1, ..]) | (SUBACK, _) => {
                return self.answer(buffer.split_to(total)).map(Some);
            }
            (DISCONNECT, body) => Packet::Disconnected(body.first().copied().unwrap_or(0)),
            (PUBACK, [high, low, rest @ ..]) => Packet::Acknowledged(
                u16::from_be_bytes([*high, *low]),
                rest.first().copied().unwrap_or(0),
            ),
            (PUBREL, &[high, low, ..]) => Packet::Released(u16::from_be_bytes([high, low])),
            (PINGRESP, []) => Packet::Pong,
            (UNSUBACK, [_, _, ..]) => Packet::Unsubscribed,
            _ => {
                return Err(garbled(format_args!(
                    "a packet starts {first:02X} and has {length} bytes"
                )));
            }
        };
        buffer.advance(total);
        Ok(Some(packet))
    }

    /// A message that cannot be decoded is still acknowledged, or it would come again for ever.
    fn message(&self, head: Message, mut frame: BytesMut) -> Message {
        let payload = match self.version {
            Version::V5 => match v5::Packet::read(&mut frame, None) {
                Ok(v5::Packet::Publish(publish)) => Some(publish.payload),
                _ => None,
            },
            Version::V311 => match v4::Packet::read(&mut frame, usize::MAX) {
                Ok(v4::Packet::Publish(publish)) => Some(publish.payload),
                _ => None,
            },
        };
        match payload.filter(|_| is_topic(&head.topic)) {
            Some(payload) => Message { payload, ..head },
            None => {
                Message { skipped: Some(Cause::Malformed.because("its header is damaged")), ..head }
            }
        }
    }

    fn answer(&self, mut frame: BytesMut) -> Result<Packet, Fault> {
        if self.version == Version::V311 {
            return Ok(match v4::Packet::read(&mut frame, usize::MAX).map_err(garbled)? {
                v4::Packet::ConnAck(ack) => Packet::Accepted(ConnAck {
                    session_present: ack.session_present,
                    ..ConnAck::default()
                }),
                v4::Packet::SubAck(ack) => {
                    let granted = |code: &_| match *code {
                        v4::SubscribeReasonCode::Success(qos) => Some(qos as u8),
                        v4::SubscribeReasonCode::Failure => None,
                    };
                    Packet::Subscribed(ack.pkid, ack.return_codes.iter().map(granted).collect())
                }
                _ => return Err(garbled("an answer is of the wrong type")),
            });
        }
        Ok(match v5::Packet::read(&mut frame, None).map_err(garbled)? {
            v5::Packet::ConnAck(v5::ConnAck { session_present, properties, .. }) => {
                let connack = properties.map_or_else(ConnAck::default, |given| ConnAck {
                    session_present,
                    keep_alive_seconds: given.server_keep_alive,
                    max_packet_bytes: given.max_packet_size,
                    session_expiry_seconds: given.session_expiry_interval,
                    receive_maximum: given.receive_max,
                    has_only_qos_0: given.max_qos == Some(0),
                    cannot_retain: given.retain_available == Some(0),
                    has_no_wildcards: given.wildcard_subscription_available == Some(0),
                });
                Packet::Accepted(ConnAck { session_present, ..connack })
            }
            v5::Packet::SubAck(ack) => {
                let granted = |code: &_| match *code {
                    v5::SubscribeReasonCode::Success(qos) => Some(qos as u8),
                    _ => None,
                };
                Packet::Subscribed(ack.pkid, ack.return_codes.iter().map(granted).collect())
            }
            _ => return Err(garbled("an answer is of the wrong type")),
        })
    }
}

fn is_topic(name: &[u8]) -> bool {
    !name.is_empty()
        && !name.iter().any(|byte| b"+#\0".contains(byte))
        && str::from_utf8(name).is_ok()
}

/// A message without its payload, and the bytes that this much of it takes, once they are there.
fn message_head(first: u8, body: &[u8], length: usize) -> Result<Option<(Message, usize)>, Fault> {
    let qos = first >> 1 & 3;
    let topic_bytes = body.first_chunk().map_or(0, |&bytes| usize::from(u16::from_be_bytes(bytes)));
    let head_bytes = 2 + topic_bytes + if qos > 0 { 2 } else { 0 };
    if head_bytes > length || qos == 3 {
        return Err(garbled("a message's header is damaged"));
    }
    let Some((topic, id)) = body.get(2..head_bytes).map(|head| head.split_at(topic_bytes)) else {
        return Ok(None);
    };
    let message = Message {
        topic: Bytes::copy_from_slice(topic),
        qos,
        id: id.first_chunk().map_or(0, |&bytes| u16::from_be_bytes(bytes)),
        retained: first & 1 != 0,
        resent: first & 8 != 0,
        ..Message::default()
    };
    if qos > 0 && message.id == 0 {
        return Err(garbled("a message has the id 0"));
    }
    Ok(Some((message, head_bytes)))
}
