//! Entry points that feed arbitrary bytes to each decoder, for property tests and for a fuzzer.
//! None may panic or hang.

use std::io::Cursor;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::BytesMut;
use model::time::{Span, Timestamp};
use tokio_modbus::client::{Client, rtu};
use tokio_modbus::{Request, Slave};

use super::modbus::{blocks, decode, mbap};
use super::mqtt::payload::{Age, Decoder, Letter};
use super::mqtt::wire::Reader;
use crate::settings::Sources;
use crate::settings::modbus::Device;
use crate::settings::mqtt::Version;
use crate::settings::register::{Bank, Extent};

const NOW: Timestamp = Timestamp(1_792_888_200_000);
const SITE: &str = include_str!("../../../tests/fixtures/ingest/every-kind-of-point.toml");

static SOURCES: LazyLock<Option<Sources>> =
    LazyLock::new(|| crate::test_site::read(SITE, "".as_ref()).ok().map(|site| site.sources));

fn device() -> Option<&'static Arc<Device>> {
    SOURCES.as_ref()?.devices.first()
}

fn decoder() -> Option<Decoder> {
    SOURCES.as_ref()?.brokers.first().map(Arc::clone).map(Decoder::new)
}

/// A plain or JSON payload, on each kind of topic. Returns how many values were seen.
pub fn payload(payload: &[u8]) -> usize {
    let Some(mut decoder) = decoder() else { return 0 };
    let seen_on = |topic| {
        let mut out = Vec::new();
        let letter = Letter { topic, payload, age: Age::AtMost(Span(1)), arrived: NOW };
        let _ = decoder.decode(letter, &mut out);
        out.len()
    };
    ["bare", "json", "batch", "wave", "wild/Öl"].into_iter().map(seen_on).sum()
}

/// A Sparkplug payload, as each kind of message in a node's life.
pub fn sparkplug(payload: &[u8]) -> usize {
    let (Some(mut decoder), Some(sources)) = (decoder(), &*SOURCES) else { return 0 };
    let life =
        ["NDATA/N", "NBIRTH/N", "DBIRTH/N/D", "NDATA/N", "DDATA/N/D", "DDEATH/N/D", "NDEATH/N"];
    let seen_on = |(seconds, end)| {
        let (topic, mut out) = (format!("spBv1.0/G/{end}"), Vec::new());
        let _ = decoder
            .decode(Letter { topic: &topic, payload, age: Age::Fresh, arrived: NOW }, &mut out);
        decoder.sparkplug.tick(&sources.brokers[0], Duration::from_secs(seconds), NOW);
        out.len()
    };
    (0..).zip(life).map(seen_on).sum()
}

/// What a broker sends, in both versions and in pieces. Returns how many packets were read.
pub fn packets(stream: &[u8]) -> usize {
    let read_as = |version| {
        let (mut reader, mut buffer, mut count) = (Reader::new(version, 64), BytesMut::new(), 0);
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

/// What a Modbus device sends: as frames on TCP, as the inside of one, and as noise on RTU.
/// Returns how many replies were accepted.
pub fn reply(reply: &[u8]) -> usize {
    let (unit, length) = (1, (reply.len() as u16).wrapping_add(1).to_be_bytes());
    let framed = [&[0; 4][..], &length, &[unit], reply].concat();
    let on_tcp = |bank| {
        let extent = Extent { bank, start: 0, count: 1 };
        let [asked, other] = [0, 1].map(|id| mbap::Request { id, unit, extent });
        let accepted = |bytes| match mbap::split(bytes, [asked, other].into_iter()) {
            mbap::Split::Whole(replies) => {
                replies.iter().filter(|reply| reply.outcome(asked).is_ok()).count()
            }
            mbap::Split::Partial(_) | mbap::Split::Damaged => 0,
        };
        accepted(reply) + accepted(&framed)
    };
    let stream = tokio::io::join(Cursor::new([&[unit], reply].concat()), tokio::io::sink());
    let mut client = rtu::attach_slave(stream, Slave(unit));
    let mut call = client.call(Request::ReadHoldingRegisters(0, 1));
    let on_rtu = call.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    let banks = [Bank::Coil, Bank::Discrete, Bank::Holding, Bank::Input];
    banks.into_iter().map(on_tcp).sum::<usize>() + usize::from(matches!(on_rtu, Poll::Ready(Ok(_))))
}

/// The contents of a Modbus device's replies. Returns how many values were decoded.
pub fn registers(bytes: &[u8]) -> usize {
    let Some(device) = device() else { return 0 };
    let words: Vec<u16> =
        bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    let mut image = decode::Image::new();
    for block in blocks::plan(device) {
        image.extend(block.share_out(&words).map(|(value, words)| (value, Ok(words.to_vec()))));
    }
    decode::decode(device, &image).iter().filter(|sighting| sighting.value.is_some()).count()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use testing::seeded;

    use super::*;
    use crate::mqtt::payload::sparkplug::tests::rich_payload;

    const JSON: [&str; 4] = [
        r#"{"air":{"temp":"4.5","rh":[1,2]},"ts":"2026-10-25T02:30:00","when":"01.03.2026 08:00","id":7}"#,
        r#"{"ts":1772352000.5,"readings":[{"name":"oil","value":1e3,"ts":1772352000000}],"values":[1,null]}"#,
        r#"[{"air.temp":true,"ts":"2026-03-01T08:00:00+01:00"},{"air":{"temp":-999},"ts":1e18}]"#,
        r#"{"ts":1772352000,"sample_rate_hz":1e4,"current_ma":[0.1,-0.1],"voltage_kv":[80,-80]}"#,
    ];
    const PACKETS: [&[u8]; 4] = [
        b"\x20\x09\x01\x00\x06\x13\x00\x3c\x21\x00\x14\x90\x04\x00\x01\x00\x01\xd0\x00",
        b"\x32\x14\x00\x01t\x00\x07\x0c\x02\x00\x00\x00\x09\x26\x00\x01k\x00\x01v42",
        b"\x3b\x50\x00\x01t\x00\x07\x00012345678901234567890123456789012345678901234567890123456789012345678901234\xe0\x01\x8e",
        b"\x20\x02\x00\x00\x62\x02\x00\x01\xb0\x02\x00\x01",
    ];

    /// Well-formed inputs with a few bytes changed, added or cut, which get deeper than noise does.
    fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
        let byte =
            prop_oneof![any::<u8>(), proptest::sample::select(&b"{}[]\",:.-e09\\\x00\x7f\xff"[..])];
        let edits = vec((any::<prop::sample::Index>(), byte, 0..4_u8), 0..6);
        (proptest::sample::select(samples), edits).prop_map(|(mut bytes, edits)| {
            for (place, byte, edit) in edits {
                let at = place.index(bytes.len() + 1);
                match edit {
                    0 => bytes.insert(at, byte),
                    1 if at < bytes.len() => _ = bytes.remove(at),
                    _ if at < bytes.len() => bytes[at] = byte,
                    _ => bytes.truncate(usize::from(byte)),
                }
            }
            bytes
        })
    }

    #[test]
    fn the_undamaged_samples_reach_the_decoders() {
        crate::testing::site_of(SITE);
        assert!(JSON.iter().all(|json| payload(json.as_bytes()) > 1));
        assert!(PACKETS.iter().all(|stream| packets(stream) >= 2));
        assert!(sparkplug(&rich_payload()) > 10);
        assert_eq!(reply(&[3, 2, 0, 7]), 1);
        assert_eq!(registers(&[0; 64]), SOURCES.as_ref().unwrap().devices[0].points.len());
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
        fn no_packet_panics(bytes in damaged(PACKETS.map(Vec::from).to_vec())) {
            packets(&bytes);
        }

        #[test]
        fn no_modbus_reply_panics(
            function in prop_oneof![any::<u8>(), 1..=0x18_u8, Just(0x2B)],
            rest in vec(prop_oneof![any::<u8>(), 0..5_u8, Just(0x0E)], 0..14),
        ) {
            reply(&[&[function][..], &rest].concat());
        }

        #[test]
        fn no_noise_panics(bytes in vec(any::<u8>(), 0..80)) {
            payload(&bytes);
            sparkplug(&bytes);
            packets(&bytes);
            registers(&bytes);
        }
    }
}
