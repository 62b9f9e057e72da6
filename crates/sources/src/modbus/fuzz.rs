//! Feeds arbitrary bytes to the Modbus decoders.

use std::io::Cursor;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio_modbus::client::{Client, rtu};
use tokio_modbus::{Request, Slave};

use super::settings::Device;
use super::settings::register::{Bank, Extent};
use super::{Modbus, blocks, decode, mbap};
use crate::protocol::FuzzTarget;

pub const TARGETS: [FuzzTarget; 2] = [("reply", reply), ("registers", registers)];

fn device() -> Option<&'static Arc<Device>> {
    crate::fuzz::settings::<Modbus>()?.devices.first()
}

/// What a Modbus device sends: as frames on TCP, as the inside of one, and as noise on RTU.
/// Returns how many replies were accepted.
fn reply(reply: &[u8]) -> usize {
    let unit = 1;
    let length = (reply.len() as u16).wrapping_add(1).to_be_bytes();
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
fn registers(bytes: &[u8]) -> usize {
    let Some(device) = device() else { return 0 };
    let words: Vec<u16> =
        bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    let mut image = decode::Image::new();
    for block in blocks::plan(device) {
        image.extend(block.share_out(&words).map(|(value, words)| (value, Ok(words.to_vec()))));
    }
    decode::decode(device, &image).iter().filter(|decoded| decoded.value.is_some()).count()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use testing::seeded;

    use super::*;

    #[test]
    fn the_undamaged_samples_reach_the_decoders() {
        assert_eq!(reply(&[3, 2, 0, 7]), 1);
        assert_eq!(registers(&[0; 64]), device().unwrap().points.len());
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn no_modbus_reply_panics(
            function in prop_oneof![any::<u8>(), 1..=0x18_u8, Just(0x2B)],
            rest in vec(prop_oneof![any::<u8>(), 0..5_u8, Just(0x0E)], 0..14),
        ) {
            reply(&[&[function][..], &rest].concat());
        }
    }
}
