//! What a silent unit costs the others on its link, in simulated time.

use std::time::Duration;

use tokio::time::Instant;

use super::points;
use crate::decoded::Cause;
use crate::modbus::Modbus;
use crate::modbus::health;
use crate::modbus::poll::Poller;
use crate::modbus::schedule::{Next, Schedule};
use crate::testing::site;

const QUICK_MS: u64 = 20;

/// Times are in milliseconds from the start.
#[derive(Default)]
struct Run {
    /// When unit 3 was asked, and by how much that was later than with a quick unit 2.
    delays: Vec<(u64, u64)>,
    /// When unit 2 was asked, and when it gave a reading.
    tries: Vec<u64>,
    readings: Vec<u64>,
}

/// Units 1 and 3 are quick. `reply_ms` says how long unit 2 takes at each time, if it answers.
fn run(scheme: &str, every_ms: u64, seconds: u64, reply_ms: impl Fn(u64) -> Option<u64>) -> Run {
    let table = |unit: u16| {
        let keys = format!("unit_id = {unit}\nevery = '{every_ms}ms'\ntimeout = '3s'");
        format!(
            "[[modbus]]\nname = 'u{unit}'\nurl = '{scheme}://127.0.0.1'\n{keys}\n{}\n",
            points([unit])
        )
    };
    let (devices, start) = (
        site(&[1, 2, 3].map(table).concat()).sources.get::<Modbus>().devices.clone(),
        Instant::now(),
    );
    let pollers = devices.iter().map(|device| Poller::new(device.clone(), health(device), start));
    let (mut schedule, mut run) = (Schedule::new(pollers.collect(), start), Run::default());
    let (at, is_tcp) = (|ms| start + Duration::from_millis(ms), scheme == "tcp");
    // When unit 2's overdue request ends on TCP, or its late reply comes on RTU.
    let (mut now, mut later) = (0, None::<(u64, bool)>);
    let mut end = |schedule: &mut Schedule, place, answered: bool, now| {
        let outcome = answered.then(|| Ok(vec![1])).ok_or(Cause::Timeout.because("silent"));
        schedule.end(place, outcome, at(now));
        run.readings.extend((place == 1 && answered).then_some(now));
    };
    while now < seconds * 1000 {
        match later.take_if(|&mut (then, _)| then <= now) {
            Some((_, answered)) if is_tcp => end(&mut schedule, 1, answered, now),
            Some((_, true)) => schedule.note_stray_bytes(),
            _ => {}
        }
        match schedule.next(at(now)) {
            Next::Wait(until) => {
                let until = until.map(|until| (until - start).as_millis() as u64);
                now = until.into_iter().chain(later.map(|(then, _)| then)).min().unwrap();
            }
            Next::Go(scheduled) => {
                let reply = if scheduled.poller == 1 { reply_ms(now) } else { Some(QUICK_MS) };
                let (takes, hold) = (reply.unwrap_or(3000), scheduled.hold.as_millis() as u64);
                run.tries.extend((scheduled.poller == 1).then_some(now));
                if scheduled.poller == 2 {
                    let due = (schedule.pollers().last().unwrap().ready_at - start).as_millis();
                    run.delays.push((now, (now - due as u64).saturating_sub(2 * QUICK_MS)));
                }
                later = later.or((takes > hold).then_some((now + takes, reply.is_some())));
                now += takes.min(hold);
                if takes <= hold || !is_tcp {
                    end(&mut schedule, scheduled.poller, reply.is_some() && takes <= hold, now);
                }
            }
        }
    }
    run.delays.retain(|&(_, delay)| delay > 0);
    run
}

#[test]
fn no_more_than_sixteen_requests_are_open_on_a_connection() {
    let table = |unit: u16| {
        let keys = format!("unit_id = {unit}\n{}", points([unit]));
        format!("[[modbus]]\nname = 'u{unit}'\nurl = 'tcp://127.0.0.1'\n{keys}\n")
    };
    let (devices, now) = (
        site(&String::from_iter((1..=20).map(table))).sources.get::<Modbus>().devices.clone(),
        Instant::now(),
    );
    let pollers = devices.iter().map(|device| Poller::new(device.clone(), health(device), now));
    let mut schedule = Schedule::new(pollers.collect(), now);
    assert_eq!((0..20).take_while(|_| matches!(schedule.next(now), Next::Go(_))).count(), 16);
}

fn dies_after_ten_seconds(now: u64) -> Option<u64> {
    (now < 10_000).then_some(QUICK_MS)
}

#[test]
fn on_tcp_a_unit_that_dies_delays_the_others_once_by_a_tenth_of_a_second() {
    assert_eq!(run("tcp", 1000, 60, |_| None).delays, [(120, 80)]);
    let run = run("tcp", 1000, 3600, dies_after_ten_seconds);
    assert_eq!(run.delays, [(10_120, 80)]);
    assert!(run.tries.len() > 3600 / 10, "{}", run.tries.len());
}

#[test]
fn on_rtu_a_dead_unit_delays_the_others_when_it_fails_and_then_once_in_ten_minutes() {
    let run = run("rtu+tcp", 1000, 3600, dies_after_ten_seconds);
    let minutes: Vec<u64> = run.delays.iter().map(|(time, _)| time / 60_000).collect();
    assert_eq!(minutes, [0, 10, 20, 30, 40, 50]);
    assert!(run.delays[1..].iter().all(|&(_, delay)| delay <= 3000 - 900), "{:?}", run.delays);
    assert!(run.tries.len() > 3600 / 10, "{}", run.tries.len());
}

#[test]
fn on_rtu_a_timeout_that_fits_between_the_polls_is_never_felt_again() {
    let run = run("rtu+tcp", 5000, 3600, dies_after_ten_seconds);
    assert_eq!(run.delays, [(13_020, 2980)]);
}

#[test]
fn a_unit_comes_back_also_if_it_is_slow_or_the_link_is_never_idle() {
    for scheme in ["tcp", "rtu+tcp"] {
        for (every_ms, reply_ms) in [(1000, QUICK_MS), (1000, 2500), (30, QUICK_MS), (30, 2500)] {
            let run = run(scheme, every_ms, 200, |now| (now > 100_000).then_some(reply_ms));
            let back = run.readings.first();
            assert!(
                back.is_some_and(|&time| time < 125_000),
                "{scheme} {every_ms} {reply_ms}: {back:?}"
            );
        }
    }
}

#[test]
fn a_request_that_a_busy_gateway_drops_is_repeated_and_then_none_overlaps() {
    let table = |unit: u16| {
        let keys = format!("name = 'u{unit}'\nurl = 'tcp://127.0.0.1'\nunit_id = {unit}");
        format!("[[modbus]]\n{keys}\nevery = '10s'\n{}\n", points([unit]))
    };
    let (devices, start) = (
        site(&[1, 2, 3].map(table).concat()).sources.get::<Modbus>().devices.clone(),
        Instant::now(),
    );
    let at = |ms| start + Duration::from_millis(ms);
    let ask = |schedule: &mut Schedule, ms| match schedule.next(at(ms)) {
        Next::Go(scheduled) => (scheduled.poller, scheduled.hold.as_millis()),
        Next::Wait(_) => panic!("no request at {ms} ms"),
    };
    let outcome =
        |answered: bool| answered.then(|| Ok(vec![1])).ok_or(Cause::Timeout.because("silent"));
    // If the repeat gets no answer either, the unit is dead and the gateway not to blame.
    for (is_alive, hold_ms) in [(true, 1000), (false, 100)] {
        let pollers = devices.iter().map(|one| Poller::new(one.clone(), health(one), start));
        let schedule = &mut Schedule::new(pollers.collect(), start);
        ask(schedule, 0);
        schedule.end(0, outcome(true), at(20));
        assert_eq!([ask(schedule, 20), ask(schedule, 120)], [(1, 100), (2, 100)]);
        schedule.end(1, outcome(true), at(320));
        assert!(schedule.end(2, outcome(false), at(2020)).is_none());
        assert_eq!(ask(schedule, 2020).0, 2);
        let readings = schedule.end(2, outcome(is_alive), at(3020)).unwrap();
        assert_eq!(readings.len(), usize::from(is_alive));
        assert_eq!(ask(schedule, 10_000), (0, hold_ms));
    }
}
