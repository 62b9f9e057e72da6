//! When devices are polled, and when an RTU request is held back. No time passes here.

use std::collections::VecDeque;
use std::sync::LazyLock;
use std::time::Duration;

use proptest::prelude::*;
use testing::seeded;
use tokio::time::Instant;
use tokio_modbus::ExceptionCode;

use super::{device, points};
use crate::decoded::Cause;
use crate::modbus::health;
use crate::modbus::poll::Poller;
use crate::modbus::settings::DeviceSettings;
use crate::modbus::settings::register::{Bank, Extent};
use crate::modbus::unanswered::Unanswered;

fn poller(keys: &str) -> Poller {
    let device = device(keys);
    Poller::new(device.clone(), health(&device), Instant::now())
}

#[test]
fn polls_that_a_slow_one_overran_are_skipped_and_counted() {
    let mut poller = poller(&format!("every = '1s'\n{}", points([0])));
    let start = poller.ready_at;
    poller.advance(Ok(Ok(vec![1])), start + Duration::from_millis(3100)).unwrap();
    assert_eq!(poller.ready_at - start, Duration::from_secs(4));
    assert_eq!(poller.health.snapshot(false).errors["missed_poll"], 3);
}

#[test]
fn two_silent_blocks_do_not_hide_the_one_after_them() {
    let mut poller = poller(&points([0, 10, 20, 30]));
    let mut asked = Vec::new();
    for _ in 0..8 {
        let (address, now) = (poller.next_request().unwrap().start, poller.ready_at);
        let is_silent = [10, 20].contains(&address);
        poller.advance(
            if is_silent { Err(Cause::Timeout.because("silent")) } else { Ok(Ok(vec![1])) },
            now,
        );
        asked.push(address);
    }
    assert!(asked.contains(&30), "{asked:?}");
}

#[test]
fn a_silent_unit_is_tried_ever_more_seldom_but_for_ever() {
    let mut poller = poller(&format!("every = '1s'\ntimeout = '3s'\n{}", points([0])));
    let fail = |_| {
        let now = poller.ready_at;
        poller.advance(Err(Cause::Timeout.because("silent")), now);
        (poller.ready_at - now).as_secs()
    };
    let pauses: Vec<u64> = (0..10_000).map(fail).collect();
    assert_eq!(pauses[..6], [1, 2, 4, 5, 5, 5]);
    assert_eq!(pauses.last(), Some(&5));
    let now = poller.ready_at;
    assert_eq!(poller.advance(Ok(Ok(vec![1])), now).unwrap().len(), 1);
    assert_eq!((poller.ready_at - now).as_secs(), 1);
    assert!(poller.health.snapshot(false).up);
}

#[test]
fn a_busy_device_is_asked_again_for_as_long_as_its_timeout() {
    for code in [ExceptionCode::Acknowledge, ExceptionCode::ServerDeviceBusy] {
        let mut poller = poller(&format!("every = '5s'\ntimeout = '1s'\n{}", points([0])));
        assert_eq!(poller.advance(Ok(Err(code)), poller.ready_at), None);
        assert_eq!(poller.advance(Ok(Ok(vec![1])), poller.ready_at).unwrap().len(), 1);
        assert_eq!(poller.health.snapshot(false).last_error, None);
        let asked = (1..100).find(|_| poller.advance(Ok(Err(code)), poller.ready_at).is_some());
        let errors = poller.health.snapshot(false).errors;
        assert_eq!((asked, errors["busy"], errors["refused"]), (Some(11), 1, 0));
    }
}

#[test]
fn each_request_of_a_poll_has_the_whole_timeout_in_which_to_be_busy() {
    let mut poller = poller(&format!("every = '5s'\ntimeout = '1s'\n{}", points([0, 10, 20])));
    let busy = || Ok(Err(ExceptionCode::ServerDeviceBusy));
    let block = || std::iter::repeat_with(busy).take(6).chain([Ok(Ok(vec![1]))]);
    let mut outcomes = block().chain(block()).chain(block());
    let readings = outcomes.find_map(|outcome| poller.advance(outcome, poller.ready_at));
    assert_eq!((readings.unwrap().len(), outcomes.count()), (3, 0));
}

#[test]
fn a_fence_is_a_planned_read_if_one_will_do_and_a_lost_request_lapses_if_none_is_answered() {
    let settings = device(&points([0])).settings;
    let [lost, wanted, longer] = [(10, 1), (20, 1), (30, 4)].map(|(start, count)| Extent {
        bank: Bank::Holding,
        start,
        count,
    });
    let (mut unanswered, now) = (Unanswered::default(), Instant::now());
    let lost_at = now + Duration::from_secs(10);
    unanswered.note_sent(lost, lost_at);
    assert_eq!(unanswered.fence(wanted, &[lost, wanted, longer], &settings), Some(longer));
    assert!(!unanswered.obscures(lost, now));
    unanswered.let_lapse(wanted);
    assert!(unanswered.obscures(lost, now) && !unanswered.obscures(wanted, lost_at));
}

#[test]
fn a_fence_keeps_to_the_devices_limit_and_to_the_last_address() {
    for (most, start) in [(1, 10), (125, 65_535)] {
        let settings = device(&format!("max_registers = {most}\n{}", points([0]))).settings;
        let (mut unanswered, wanted) =
            (Unanswered::default(), Extent { bank: Bank::Holding, start, count: 1 });
        unanswered.note_sent(Extent { start: 0, ..wanted }, Instant::now());
        assert_eq!(
            unanswered.fence(wanted, &[], &settings),
            Some(Extent { bank: Bank::Input, ..wanted })
        );
    }
}

#[test]
fn a_split_block_is_tried_whole_again_after_an_hour() {
    let mut poller = poller(&points([0, 1]));
    let start = poller.ready_at;
    assert!(poller.advance(Ok(Err(ExceptionCode::IllegalDataAddress)), start).is_none());
    for seconds in [0, 0, 3600, 3600] {
        assert_eq!(poller.next_request().unwrap().count, 1);
        poller.advance(Ok(Ok(vec![1])), start + Duration::from_secs(seconds));
    }
    assert_eq!(poller.next_request().unwrap().count, 2);
}

static HABITS: LazyLock<DeviceSettings> = LazyLock::new(|| device(&points([0])).settings);

proptest! {
    #![proptest_config(seeded(2000))]

    /// The unit answers in order, but may be late by any number of requests, refuse, or lose one.
    #[test]
    fn an_rtu_reply_is_never_taken_for_that_of_another_address(
        steps in proptest::collection::vec((0..3_u16, 1..3_u16, 0..5_u8, any::<bool>()), 1..60),
    ) {
        let (now, mut unanswered) = (Instant::now(), Unanswered::default());
        let mut owed: VecDeque<(Extent, bool)> = VecDeque::new();
        for (start, count, fate, answers_now) in steps {
            let wanted = Extent { bank: Bank::Holding, start, count };
            let is_fence = unanswered.obscures(wanted, now);
            let request = if is_fence { unanswered.fence(wanted, &[], &HABITS).unwrap() } else { wanted };
            unanswered.note_sent(request, now + Duration::from_secs(1));
            if fate != 0 {
                owed.push_back((request, fate == 1));
            }
            match answers_now.then(|| owed.pop_front()).flatten() {
                Some((_, true)) => unanswered.note_exception(Bank::Holding),
                Some((answered, false)) if answered.count == request.count => {
                    prop_assert_eq!(answered, request);
                    unanswered.note_reply(request);
                }
                _ => {}
            }
        }
    }
}
