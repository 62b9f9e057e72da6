//! Modbus TCP frames: a sound reply is taken whatever it holds, and one that was cut short never.

use proptest::collection::vec;
use proptest::prelude::*;
use testing::seeded;

use crate::modbus::mbap::{Request, Split, split};
use crate::modbus::settings::register::{Bank, Extent};

/// A read of holding registers, and its reply.
fn exchange(id: u16, unit: u8, words: &[u16]) -> (Request, Vec<u8>) {
    let extent = Extent { bank: Bank::Holding, start: 0, count: words.len() as u16 };
    let ([high, low], bytes) = (id.to_be_bytes(), 2 * words.len() as u8);
    let mut reply = vec![high, low, 0, 0, 0, 3 + bytes, unit, 3, bytes];
    reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    (Request { id, unit, extent }, reply)
}

/// The words that are taken for the first of these requests.
fn taken(bytes: &[u8], unanswered: &[Request]) -> Option<Vec<u16>> {
    let Split::Whole(replies) = split(bytes, unanswered.iter().copied()) else { return None };
    replies.iter().find(|reply| reply.id == unanswered[0].id)?.outcome(unanswered[0]).ok()?.ok()
}

/// Values that often spell a header.
fn words(most: usize) -> impl Strategy<Value = Vec<u16>> {
    let unit_and_function = proptest::sample::select(&[0x0103, 0x0183, 0x0203, 0x0283][..]);
    let header = (0..4_u16, 3..12_u16, unit_and_function)
        .prop_map(|(id, length, unit_and_function)| vec![id, 0, length, unit_and_function]);
    let word = prop_oneof![0..8_u16, any::<u16>()].prop_map(|word| vec![word]);
    vec(prop_oneof![1 => header, 3 => word], 1..=most / 4).prop_map(|parts| parts.concat())
}

#[test]
fn a_request_is_framed_as_the_specifications_example() {
    // Application protocol V1.1b3, 6.3: registers 108 to 110.
    let extent = Extent { bank: Bank::Holding, start: 0x6B, count: 3 };
    let frame = Request { id: 0x1501, unit: 0xFF, extent }.frame();
    assert_eq!(frame, [0x15, 0x01, 0, 0, 0, 6, 0xFF, 0x03, 0x00, 0x6B, 0x00, 0x03]);
}

#[test]
fn gases_that_spell_a_header_with_an_open_requests_id_are_taken() {
    for gases in [&[0, 0, 4, 12, 30][..], &[0, 0, 3, 3, 0, 0]] {
        let ((own, reply), (of_a_dead_unit, _)) = (exchange(1, 1, gases), exchange(0, 2, &[0]));
        assert_eq!(taken(&reply, &[own, of_a_dead_unit]), Some(gases.to_vec()));
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_sound_reply_is_taken_whatever_it_holds(id in 0..4_u16, words in words(125)) {
        let (request, reply) = exchange(id, 1, &words);
        prop_assert_eq!(taken(&reply, &[request]), Some(words));
    }

    #[test]
    fn sound_replies_that_come_together_are_all_taken(
        (first, second) in (vec(0..300_u16, 1..=125), vec(any::<u16>(), 1..=125)),
    ) {
        let ((one, its_reply), (other, reply)) = (exchange(1, 1, &first), exchange(2, 2, &second));
        let bytes = [its_reply, reply].concat();
        prop_assert_eq!(taken(&bytes, &[one, other]), Some(first));
        prop_assert_eq!(taken(&bytes, &[other, one]), Some(second));
    }

    #[test]
    fn a_reply_that_is_cut_short_anywhere_is_not_completed_by_the_next(
        (first, second) in (words(60), words(24)),
        is_refusal in any::<bool>(),
    ) {
        let ((one, whole), (other, next)) = (exchange(1, 1, &first), exchange(2, 2, &second));
        let next = if is_refusal { vec![0, 2, 0, 0, 0, 3, 2, 0x83, 11] } else { next };
        for cut in 1..whole.len() {
            for piece in [6, 7, next.len()] {
                let words = taken(&[&whole[..cut], &next[..piece]].concat(), &[one, other]);
                prop_assert!(words.is_none_or(|words| words == first), "cut at {}", cut);
            }
        }
    }
}
