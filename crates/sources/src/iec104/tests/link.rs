use super::*;
use crate::decoded::Cause;
use crate::iec104::link::LinkEvent;

fn events(link: &mut LinkState, now: Instant) -> Result<Vec<LinkEvent>, Cause> {
    std::iter::from_fn(|| link.next_event(now).map_err(|fault| fault.cause).transpose()).collect()
}

fn started(role: Role, now: Instant) -> LinkState {
    let mut link = starting(role, now);
    assert_eq!(events(&mut link, now), Ok(vec![LinkEvent::Started]));
    link.output.clear();
    link
}

#[test]
fn a_test_frame_may_come_before_the_start_is_confirmed() {
    let now = Instant::now();
    let mut link = LinkState::new(Role::Client, LinkParameters::USUAL, now);
    link.input.extend(hex("68 04 43 00 00 00  68 04 0B 00 00 00"));
    assert_eq!(events(&mut link, now), Ok(vec![LinkEvent::Started]));
    assert_eq!(link.output, hex("68 04 07 00 00 00  68 04 83 00 00 00"));
}

#[test]
fn frames_are_acknowledged_after_eight_or_after_ten_seconds() {
    let now = Instant::now();
    let mut link = started(Role::Client, now);
    for number in 0..9 {
        link.input.extend(i_frame(number, 0, "00"));
        events(&mut link, now).unwrap();
        let expected = if number == 7 { "68 04 01 00 10 00" } else { "" };
        assert_eq!(std::mem::take(&mut link.output), hex(expected));
    }
    assert_eq!(link.deadline(), now + seconds(10));
    link.tick(now + seconds(10)).unwrap();
    assert_eq!(link.output, hex("68 04 01 00 12 00"));
}

#[test]
fn a_stop_waits_for_the_acknowledgement_and_a_new_start_keeps_the_numbers() {
    let now = Instant::now();
    let mut link = started(Role::Server, now);
    link.send(&[0], now);
    link.output.clear();
    link.input.extend(hex("68 04 13 00 00 00"));
    events(&mut link, now).unwrap();
    assert!(link.output.is_empty() && !link.can_send());
    link.input.extend(hex("68 04 01 00 02 00  68 04 07 00 00 00"));
    events(&mut link, now).unwrap();
    link.send(&[0], now);
    assert_eq!(link.output, hex("68 04 23 00 00 00  68 04 0B 00 00 00  68 05 02 00 00 00 00"));
}

#[test]
fn a_silent_standby_connection_is_tested_and_kept_while_it_answers() {
    let start = Instant::now();
    let mut link = LinkState::new(Role::Server, LinkParameters::USUAL, start);
    assert_eq!(link.deadline(), start + seconds(20));
    link.tick(start + seconds(20)).unwrap();
    assert_eq!(link.output, hex("68 04 43 00 00 00"));
    link.input.extend(hex("68 04 83 00 00 00"));
    events(&mut link, start + seconds(30)).unwrap();
    link.tick(start + seconds(50)).unwrap();
    link.tick(start + seconds(64)).unwrap();
    assert_eq!(link.tick(start + seconds(65)).unwrap_err().cause, Cause::Timeout);
}

#[test]
fn a_peer_that_breaks_the_link_rules_is_disconnected() {
    let now = Instant::now();
    let stopped = || LinkState::new(Role::Server, LinkParameters::USUAL, now);
    for (mut link, frame, cause) in [
        (stopped(), i_frame(0, 0, "00"), Cause::Malformed),
        (stopped(), hex("68 04 01 00 00 00"), Cause::Malformed),
        (stopped(), hex("16 03 01"), Cause::Malformed),
        (stopped(), hex("68 FE"), Cause::Malformed),
        (started(Role::Client, now), i_frame(1, 0, "00"), Cause::Sequence),
        (started(Role::Client, now), i_frame(0, 1, "00"), Cause::Sequence),
    ] {
        link.input.extend(frame);
        assert_eq!(events(&mut link, now), Err(cause));
    }
    let mut link = started(Role::Server, now);
    (0..12).for_each(|_| link.send(&[0], now));
    assert!(!link.can_send());
    assert_eq!(link.tick(now + seconds(15)).unwrap_err().cause, Cause::Timeout);
}

#[test]
fn sequence_numbers_wrap_in_both_directions_however_the_bytes_are_split() {
    let now = Instant::now();
    let mut links = [started(Role::Client, now), started(Role::Server, now)];
    let (mut sent, mut received) = ([0_u32; 2], [0_u32; 2]);
    for round in 0.. {
        let (from, to) = (round % 2, 1 - round % 2);
        while links[from].can_send() {
            links[from].send(&sent[from].to_le_bytes(), now);
            sent[from] += 1;
        }
        let bytes: Vec<_> = links[from].output.drain(..).collect();
        for piece in bytes.chunks(1 + round % 97) {
            links[to].input.extend(piece);
            for event in events(&mut links[to], now).unwrap() {
                assert_eq!(event, LinkEvent::Asdu(received[to].to_le_bytes().to_vec().into()));
                received[to] += 1;
            }
        }
        if received.iter().all(|&count| count > 70_000) {
            break;
        }
    }
}
