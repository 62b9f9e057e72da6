mod client;
mod link;
mod server;

use std::time::{Duration, Instant};

use proptest::prelude::*;

use super::link::{LinkParameters, LinkState, Role};

/// Bytes from text such as `68 04 07 00 00 00`.
fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// A link on which data transfer is about to start, and with nothing in its output.
fn starting(role: Role, now: Instant) -> LinkState {
    let mut link = LinkState::new(role, LinkParameters::USUAL, now);
    link.input.extend(hex(if role == Role::Client {
        "68 04 0B 00 00 00"
    } else {
        "68 04 07 00 00 00"
    }));
    link.output.clear();
    link
}

fn i_frame(number: u16, acknowledged: u16, asdu: &str) -> Vec<u8> {
    let asdu = hex(asdu);
    let numbers = [number, acknowledged].map(|number| (number << 1).to_le_bytes()).concat();
    [&[0x68, 4 + asdu.len() as u8], &numbers[..], &asdu].concat()
}

/// Takes the ASDUs out of a link's output.
fn sent(link: &mut LinkState) -> Vec<Vec<u8>> {
    let output = std::mem::take(&mut link.output);
    let (mut rest, mut asdus) = (&output[..], Vec::new());
    while let [0x68, length, after @ ..] = rest {
        let (frame, after) = after.split_at((*length).into());
        asdus.extend((frame[0] & 1 == 0).then(|| frame[4..].to_vec()));
        rest = after;
    }
    asdus
}

fn samples() -> Vec<Vec<u8>> {
    let stream = |asdus: [&str; 2]| [i_frame(0, 0, asdus[0]), i_frame(1, 0, asdus[1])].concat();
    vec![
        stream([
            "24 01 03 00 01 00 01 00 00 00 00 76 42 00 E8 03 1E 02 19 0A 1A",
            "05 81 14 00 02 00 01 00 00 7D 00",
        ]),
        stream(["64 01 06 00 FF FF 00 00 00 14", "2D 01 06 00 01 00 09 00 00 01"]),
    ]
}

#[test]
fn the_fuzzer_reaches_both_roles() {
    assert_eq!([super::fuzz::client(&samples()[0]), super::fuzz::server(&samples()[1])], [2, 2]);
}

proptest! {
    #![proptest_config(testing::seeded(5000))]

    #[test]
    fn no_damaged_stream_panics(bytes in crate::fuzz::damaged(samples())) {
        super::fuzz::client(&bytes);
        super::fuzz::server(&bytes);
    }

    #[test]
    fn no_message_panics(type_id in 0..110_u8, count in 0..3_u8, sequence: bool, body in prop::collection::vec(any::<u8>(), 0..32)) {
        let header = [0x68, 10 + body.len() as u8, 0, 0, 0, 0, type_id, count | u8::from(sequence) << 7, 6, 0, 1, 0];
        let frame = [&header[..], &body].concat();
        super::fuzz::client(&frame);
        prop_assert_eq!(super::fuzz::server(&frame), 1);
    }
}
