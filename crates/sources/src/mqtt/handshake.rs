//! Opening a connection to a broker, up to its acceptance.

use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

use super::wire::{ConnAck, OutboundMessage, Packet, Reader};
use super::{Client, websocket, wire};
use crate::decoded::{Cause, Fault};
use crate::mqtt::settings::{Broker, Version};
use crate::task::{Stream, open};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Accepted {
    pub stream: Box<dyn Stream>,
    pub version: Version,
    pub connack: ConnAck,
    pub reader: Reader,
    /// The bytes that followed the CONNACK.
    pub received: BytesMut,
}

/// A failure, and whether an older version of the protocol might fare better.
type Failure = (Fault, bool);

pub async fn connect(client: &mut Client) -> Result<Accepted, Fault> {
    let wanted = client.broker.version;
    match attempt(client, wanted.unwrap_or(Version::V5)).await {
        Err((_, true)) if wanted.is_none() => attempt(client, Version::V311).await,
        outcome => outcome,
    }
    .map_err(|(fault, _)| fault)
}

async fn attempt(client: &mut Client, version: Version) -> Result<Accepted, Failure> {
    let will = client.next_will();
    let late =
        |_| (Cause::Timeout.because(format!("{} did not answer", client.broker.url())), true);
    timeout(HANDSHAKE_TIMEOUT, handshake(client, version, will)).await.map_err(late)?
}

async fn open_stream(broker: &Broker) -> std::io::Result<Box<dyn Stream>> {
    let stream = open(&broker.host, broker.tls.as_ref()).await?;
    let Some(path) = &broker.websocket_path else { return Ok(stream) };
    Ok(Box::new(websocket::upgrade(stream, &broker.host, path).await?))
}

async fn handshake(
    client: &Client,
    version: Version,
    will: Option<OutboundMessage>,
) -> Result<Accepted, Failure> {
    let broker = &client.broker;
    let failed = |why: &dyn std::fmt::Display| {
        Cause::Connection.because(format!("cannot connect to {}: {why}", broker.url()))
    };
    let mut stream = open_stream(broker).await.map_err(|error| (failed(&error), false))?;
    let mut buffer = BytesMut::new();
    wire::connect(version, broker, &client.identity.client_id, will, &mut buffer)
        .map_err(|why| (failed(&why), false))?;
    // An old broker may simply hang up on a version that it does not know.
    let broke = |error: std::io::Error| (failed(&error), true);
    stream.write_all_buf(&mut buffer).await.map_err(broke)?;
    stream.flush().await.map_err(broke)?;
    let mut reader = Reader::new(version, broker.max_message_bytes);
    loop {
        match reader.next(&mut buffer).map_err(|fault| (fault, true))? {
            Some(Packet::Accepted(connack)) => {
                return Ok(Accepted { stream, version, connack, reader, received: buffer });
            }
            Some(Packet::Refused(code)) => {
                let why = format!("{} refuses the connection: {}", broker.url(), reason(code));
                return Err((Cause::Refused.because(why), matches!(code, 0x01 | 0x81..=0x84)));
            }
            Some(_) => {
                return Err((failed(&"the answer is not MQTT; check the port and TLS"), true));
            }
            None if stream.read_buf(&mut buffer).await.map_err(broke)? == 0 => {
                return Err((
                    failed(&"it hung up; check the port, TLS and any client certificate"),
                    true,
                ));
            }
            None => {}
        }
    }
}

/// The meaning of a code in a CONNACK or DISCONNECT. Those below 128 are of version 3.1.1.
pub fn reason(code: u8) -> String {
    let meaning = match code {
        0x01 | 0x84 => "it does not speak this `version`",
        0x02 | 0x85 => "it does not accept the `client_id`",
        0x03 | 0x88 | 0x89 => "it is busy or unavailable",
        0x04 | 0x05 | 0x86 | 0x87 => "not authorised; check `username` and `password_file`",
        0x8B => "it is shutting down",
        0x8D => "it missed the keep-alive",
        0x8E => "another client has the same id; give each gateway its own `client_id`",
        0x95 => "a packet is too large for it",
        0x96 | 0x97 | 0x9F => "a quota or rate is exceeded",
        0x9A => {
            "it keeps no retained messages; set `retain = false` in [mqtt.publish], or remove `sparkplug_host_id`"
        }
        0x9B => "it has no QoS 1, which a Sparkplug host needs",
        _ => "see the broker's log",
    };
    format!("{meaning} (code {code})")
}
