//! Feeds arbitrary bytes to the MQTT decoders.

use std::sync::Arc;
use std::time::Duration;

use bytes::BytesMut;
use model::time::{Span, Timestamp};
use tokio::io::ReadBuf;

use super::Mqtt;
use super::payload::{Age, Decoder, InboundMessage};
use super::settings::{Broker, Version};
use super::websocket::{FrameReader, take_response};
use super::wire::Reader;
use crate::protocol::FuzzTarget;

pub const TARGETS: [FuzzTarget; 6] = [
    ("payload", payload),
    ("formats", formats),
    ("strokes", strokes),
    ("sparkplug", sparkplug),
    ("packets", packets),
    ("websocket", websocket),
];
const NOW: Timestamp = Timestamp(1_792_888_200_000);

fn broker() -> Option<&'static Arc<Broker>> {
    crate::fuzz::settings::<Mqtt>()?.brokers.first()
}

fn decoder() -> Option<Decoder> {
    broker().cloned().map(Decoder::new)
}

/// A plain or JSON payload, on each kind of topic. Returns how many values were seen.
fn payload(payload: &[u8]) -> usize {
    decode_on(&["bare", "json", "batch", "wave", "wild/Öl"], payload)
}

/// A payload as line protocol, as a form and as SenML.
fn formats(payload: &[u8]) -> usize {
    decode_on(&["line", "form", "senml"], payload)
}

/// Located strokes, as UALF and as JSON.
fn strokes(payload: &[u8]) -> usize {
    decode_on(&["ualf"], payload) + decode_on(&["strokes"], payload)
}

fn decode_on(topics: &[&str], payload: &[u8]) -> usize {
    let Some(mut decoder) = decoder() else { return 0 };
    let seen_on = |topic| {
        let mut out = Vec::new();
        let inbound = InboundMessage { topic, payload, age: Age::AtMost(Span(1)), arrived: NOW };
        let _ = decoder.decode(inbound, &mut out);
        out.len()
    };
    topics.iter().copied().map(seen_on).sum()
}

/// A Sparkplug payload, as each kind of message in a node's life.
fn sparkplug(payload: &[u8]) -> usize {
    let (Some(mut decoder), Some(broker)) = (decoder(), broker()) else { return 0 };
    let kinds =
        ["NDATA/N", "NBIRTH/N", "DBIRTH/N/D", "NDATA/N", "DDATA/N/D", "DDEATH/N/D", "NDEATH/N"];
    let seen_on = |(seconds, end)| {
        let topic = format!("spBv1.0/G/{end}");
        let mut out = Vec::new();
        let _ = decoder.decode(
            InboundMessage { topic: &topic, payload, age: Age::Fresh, arrived: NOW },
            &mut out,
        );
        decoder.sparkplug.tick(broker, Duration::from_secs(seconds), NOW);
        out.len()
    };
    (0..).zip(kinds).map(seen_on).sum()
}

/// What a broker sends, in both versions and in pieces. Returns how many packets were read.
fn packets(stream: &[u8]) -> usize {
    let read_as = |version| {
        let mut reader = Reader::new(version, 64);
        let mut buffer = BytesMut::new();
        let mut count = 0;
        for piece in stream.chunks(7) {
            buffer.extend_from_slice(piece);
            loop {
                match reader.next(&mut buffer) {
                    Ok(Some(_)) => count += 1,
                    Ok(None) => break,
                    Err(_) => return count,
                }
            }
        }
        count
    };
    read_as(Version::V5) + read_as(Version::V311)
}

/// What a WebSocket server sends, as its HTTP answer and as frames in pieces. Returns how many bytes
/// of payload were read.
fn websocket(stream: &[u8]) -> usize {
    let _ = take_response(&mut BytesMut::from(stream), "key");
    let mut frames = FrameReader::default();
    let mut space = [0; 256];
    let mut out = ReadBuf::new(&mut space);
    for piece in stream.chunks(3) {
        frames.received.extend_from_slice(piece);
        if frames.read(&mut out).is_err() {
            break;
        }
    }
    out.filled().len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use testing::seeded;

    use super::*;
    use crate::fuzz::damaged;
    use crate::mqtt::payload::sparkplug::tests::rich_payload;

    const JSON: [&str; 5] = [
        r#"{"id":"0x0104","q":{"Code":1073741824,"Symbol":"Uncertain"},"air":{"temp":"88.5 °F"},"ts":1772352000}"#,
        r#"{"air":{"temp":"4.5","rh":[1,2]},"ts":"2026-10-25T02:30:00","when":"01.03.2026 08:00","id":7}"#,
        r#"{"ts":1772352000.5,"readings":[{"name":"oil","value":1e3,"ts":1772352000000}],"values":[1,null]}"#,
        r#"[{"air.temp":true,"ts":"2026-03-01T08:00:00+01:00"},{"air":{"temp":-999},"ts":1e18}]"#,
        r#"{"ts":1772352000,"sample_rate_hz":1e4,"current_ma":[0.1,-0.1],"voltage_kv":[80,-80]}"#,
    ];
    const FORMATS: [&str; 3] = [
        "# note\nt\\,x,name=T\\ 1 s=\"a \\\" b\",oil=61i,f=t 1772352000000000000\nt oil=1e3",
        "oil=61%2E5+%C2%B0C&q=1&x[0]=",
        r#"[{"bn":"t1/","bt":-5,"bv":1,"bu":"K","n":"oil","v":300},{"n":"oil","t":1.8e9,"vb":true}]"#,
    ];
    const STROKES: [&str; 2] = [
        "0 2026 7 14 18 30 1 0 36.8 53.4 -35 0 8 12 10 0.4 0.2 1 5 20 4 0 1 0 1\n0 2026",
        r#"{"all":[{"t":1772352000,"at":[53.4,36.8],"i":-35,"ic":0,"a":0.4,"b":0.2,"d":10},[]]}"#,
    ];
    const FRAMES: [&[u8]; 3] = [
        b"\x02\x01a\x89\x02hi\x80\x7e\x00\x02bc\x88\x02\x03\xe8",
        b"\x82\x7f\x00\x00\x00\x00\x00\x00\x00\x03abc\x8a\x00",
        b"HTTP/1.1 101 Switching\r\nSec-WebSocket-Accept: x\r\n\r\n",
    ];
    const PACKETS: [&[u8]; 4] = [
        b"\x20\x09\x01\x00\x06\x13\x00\x3c\x21\x00\x14\x90\x04\x00\x01\x00\x01\xd0\x00",
        b"\x32\x14\x00\x01t\x00\x07\x0c\x02\x00\x00\x00\x09\x26\x00\x01k\x00\x01v42",
        b"\x3b\x50\x00\x01t\x00\x07\x00012345678901234567890123456789012345678901234567890123456789012345678901234\xe0\x01\x8e",
        b"\x20\x02\x00\x00\x62\x02\x00\x01\xb0\x02\x00\x01",
    ];

    #[test]
    fn the_undamaged_samples_reach_the_decoders() {
        crate::testing::site_of(crate::fuzz::SITE);
        assert!(JSON.iter().all(|json| payload(json.as_bytes()) > 1));
        assert!(FORMATS.iter().all(|text| formats(text.as_bytes()) > 0));
        assert!(STROKES.iter().all(|text| strokes(text.as_bytes()) > 0));
        assert_eq!(FRAMES.map(websocket), [3, 3, 0]);
        assert!(PACKETS.iter().all(|stream| packets(stream) >= 2));
        assert!(sparkplug(&rich_payload()) > 10);
    }

    #[test]
    fn deep_nesting_overflows_no_stack() {
        assert_eq!(payload(format!("{{\"air\":{}", "[".repeat(500_000)).as_bytes()), 1);
        assert_eq!(sparkplug(&[0x7B; 500_000]), 0);
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn no_payload_panics(bytes in damaged(JSON.map(Vec::from).to_vec())) {
            payload(&bytes);
        }

        #[test]
        fn no_sparkplug_payload_panics(bytes in damaged(vec![rich_payload()])) {
            sparkplug(&bytes);
        }

        #[test]
        fn no_line_form_or_senml_panics(bytes in damaged(FORMATS.map(Vec::from).to_vec())) {
            formats(&bytes);
        }

        #[test]
        fn no_stroke_panics(bytes in damaged(STROKES.map(Vec::from).to_vec())) {
            strokes(&bytes);
        }

        #[test]
        fn no_websocket_frame_panics(bytes in damaged(FRAMES.map(Vec::from).to_vec())) {
            websocket(&bytes);
        }

        #[test]
        fn no_packet_panics(bytes in damaged(PACKETS.map(Vec::from).to_vec())) {
            packets(&bytes);
        }
    }
}
