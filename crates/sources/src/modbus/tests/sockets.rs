//! The real tasks against devices that misbehave.

use std::collections::HashMap;
use std::time::Duration;

use super::mock::{Act, Ask, Mock};
use super::points;
use crate::testing::{Rig, patiently};

fn table(mock: &Mock, unit: u8, keys: &str, addresses: &[u16]) -> String {
    let points = points(addresses.iter().copied()).replace("alarm_", &format!("alarm_{unit}_"));
    let timeout = if keys.contains("timeout") { "" } else { "timeout = '150ms'" };
    format!(
        "[[modbus]]\nname = 'u{unit}'\nurl = '{}'\nunit_id = {unit}\nevery = '20ms'\n{timeout}\n{keys}\n{points}\n",
        mock.url
    )
}

/// Waits until so many signals have each come `times`, and checks that no value was another's.
async fn expect_values(rig: &mut Rig, signals: usize, times: usize) {
    let mut seen: HashMap<String, usize> = HashMap::new();
    patiently(async {
        while seen.values().filter(|&&count| count >= times).count() < signals {
            for (signal, value) in rig.readings().await {
                let place: Vec<f64> =
                    signal.split('_').filter_map(|part| part.parse().ok()).collect();
                assert_eq!(value, Some(place[0] * 1000.0 + place[1]), "{signal}");
                *seen.entry(signal).or_default() += 1;
            }
        }
    })
    .await;
}

async fn poll(
    scheme: &str,
    keys: &str,
    addresses: &[u16],
    script: impl Fn(Ask) -> Act + Send + Sync + 'static,
) -> (Rig, Mock) {
    let mock = Mock::start(scheme, script).await;
    (Rig::start(&table(&mock, 1, keys, addresses)), mock)
}

#[tokio::test]
async fn a_late_short_or_damaged_reply_never_becomes_another_points_value() {
    let on_both =
        [Act::Late, Act::Short, Act::CutOff, Act::Long, Act::Corrupt, Act::Ignore, Act::HangUp];
    for (scheme, act) in on_both.into_iter().flat_map(|act| [("tcp", act), ("rtu+tcp", act)]) {
        let script =
            move |ask: Ask| if [0, 4, 5, 9].contains(&ask.number) { act } else { Act::Answer };
        let (mut rig, mock) = poll(scheme, "", &[10, 11, 20, 21, 30, 31], script).await;
        expect_values(&mut rig, 6, 5).await;
        assert!(mock.asked().iter().all(|ask| ask.function == 3));
        assert!(rig.health(0).errors.values().sum::<u64>() > 0);
    }
}

#[tokio::test]
async fn an_rtu_unit_that_is_one_reply_behind_for_a_while_gives_no_wrong_value() {
    let script = |ask: Ask| if (2..8).contains(&ask.number) { Act::Late } else { Act::Answer };
    let (mut rig, _mock) = poll("rtu+tcp", "", &[10, 20], script).await;
    expect_values(&mut rig, 2, 6).await;
}

#[tokio::test]
async fn a_new_rtu_link_waits_out_the_reply_to_an_earlier_runs_request() {
    let start = std::time::Instant::now();
    let (mut rig, mock) = poll("rtu+tcp", "timeout = '1s'", &[10], |_| Act::Answer).await;
    expect_values(&mut rig, 1, 1).await;
    assert!(mock.asked()[0].time - start >= Duration::from_secs(1));
}

#[tokio::test]
async fn a_lost_request_starves_no_point_of_an_rtu_unit_that_answers_only_listed_addresses() {
    let script =
        |ask: Ask| if ask.number == 3 || ask.count > 1 { Act::Ignore } else { Act::Answer };
    let (mut rig, _mock) = poll("rtu+tcp", "", &[10, 20, 30], script).await;
    expect_values(&mut rig, 3, 3).await;
}

#[tokio::test]
async fn a_refused_block_is_split_until_only_the_missing_address_fails() {
    let script = |ask: Ask| match ask {
        Ask { count: 5.., .. } => Act::Refuse(3),
        _ if (ask.start..ask.start + ask.count).any(|address| [101, 107].contains(&address)) => {
            Act::Refuse(2)
        }
        _ => Act::Answer,
    };
    let addresses = [100, 102, 103, 104, 105, 106, 107, 108];
    let (mut rig, _mock) = poll("tcp", "max_gap = 1\ntimeout = '1m'", &addresses, script).await;
    expect_values(&mut rig, 7, 2).await;
    let health = rig.health(0);
    assert_eq!((health.up, health.connections), (true, 1));
    let failed: Vec<_> =
        health.points.iter().filter_map(|point| point.last_error.as_ref()).collect();
    assert!(failed.len() == 1 && failed[0].contains("refuses holding 107"), "{failed:?}");
}

#[tokio::test]
async fn an_address_that_is_met_with_silence_does_not_hide_the_others() {
    let script = |ask: Ask| if ask.start == 10 { Act::Ignore } else { Act::Answer };
    let (mut rig, _mock) = poll("tcp", "", &[10, 20, 30], script).await;
    expect_values(&mut rig, 2, 2).await;
}

#[tokio::test]
async fn a_dead_unit_leaves_the_others_on_its_link_alone() {
    for (scheme, act) in [("tcp", Act::Ignore), ("rtu+tcp", Act::Ignore), ("tcp", Act::Refuse(11))]
    {
        let mock =
            Mock::start(scheme, move |ask| if ask.unit == 2 { act } else { Act::Answer }).await;
        let keys = |unit| if unit == 2 && act == Act::Ignore { "" } else { "timeout = '1m'" };
        let mut rig =
            Rig::start(&[1, 2, 3].map(|unit| table(&mock, unit, keys(unit), &[10, 20])).concat());
        expect_values(&mut rig, 4, 30).await;
        rig.until(|rig| [0, 1, 2].map(|unit| rig.health(unit).up) == [true, false, true]).await;
        let asked = |unit| mock.asked().iter().filter(|ask| ask.unit == unit).count();
        assert!(asked(2) * 4 < asked(1), "{} of {}", asked(2), asked(1));
        assert!(rig.health(1).errors["timeout"] > 0);
        assert!(mock.asked().iter().all(|ask| ask.connection == 0));
    }
}

#[tokio::test]
async fn on_tcp_the_others_go_on_while_a_reply_is_overdue_and_it_still_counts() {
    // Unit 2's later answers come only once unit 1 has been asked, which no timeout here allows.
    let script = |ask: Ask| if ask.unit == 2 && ask.number > 4 { Act::Late } else { Act::Answer };
    let mock = Mock::start("tcp", script).await;
    let mut rig =
        Rig::start(&[1, 2].map(|unit| table(&mock, unit, "timeout = '1m'", &[10])).concat());
    expect_values(&mut rig, 2, 4).await;
    assert_eq!([0, 1].map(|unit| rig.health(unit).errors["timeout"]), [0, 0]);
    assert_eq!(rig.health(0).connections, 1);
}

#[tokio::test]
async fn a_connection_that_hangs_is_opened_again_without_waiting_for_a_seldom_poll() {
    let script =
        |ask: Ask| if ask.connection == 0 && ask.number > 1 { Act::Ignore } else { Act::Answer };
    let mock = Mock::start("tcp", script).await;
    let seldom = table(&mock, 2, "timeout = '1m'", &[10]).replace("'20ms'", "'1d'");
    let mut rig = Rig::start(&(table(&mock, 1, "", &[10]) + &seldom));
    expect_values(&mut rig, 1, 3).await;
}

#[tokio::test]
async fn a_reply_that_is_cut_off_is_not_completed_by_another_units() {
    let script =
        |ask: Ask| if ask.unit == 2 && ask.number % 7 > 4 { Act::CutOff } else { Act::Answer };
    let mock = Mock::start("tcp", script).await;
    let mut rig =
        Rig::start(&[1, 2].map(|unit| table(&mock, unit, "timeout = '1s'", &[10])).concat());
    expect_values(&mut rig, 2, 12).await;
    assert!(mock.asked().iter().any(|ask| ask.connection > 0));
}

#[tokio::test]
async fn values_that_look_like_a_frame_lose_no_poll() {
    // The second set spells the very answer to the first request, which a dead unit leaves open.
    for (words, connections) in [(&[0, 0, 4, 12, 30], 1), (&[0, 0, 3, 0x0183, 0x0B00], 2)] {
        let script = |ask: Ask| if ask.unit == 1 { Act::Ignore } else { Act::Give(words) };
        let mock = Mock::start("tcp", script).await;
        let healthy = table(&mock, 2, "timeout = '1m'", &[0, 1, 2, 3, 4]);
        let mut rig = Rig::start(&(table(&mock, 1, "", &[0]) + &healthy));
        for _ in 0..20 {
            let values: Vec<_> = rig.readings().await.into_iter().map(|(_, value)| value).collect();
            assert_eq!(values, words.map(|word| Some(f64::from(word))));
        }
        let health = rig.health(1);
        assert_eq!((health.errors["malformed"], health.connections), (0, connections));
    }
}

#[tokio::test]
async fn a_servers_own_unit_id_and_another_units_reply_cost_no_second_request() {
    for (scheme, act) in [("tcp", Act::Anonymous), ("rtu+tcp", Act::OtherUnitFirst)] {
        let (mut rig, mock) = poll(scheme, "timeout = '1m'", &[10, 20], move |_| act).await;
        expect_values(&mut rig, 2, 3).await;
        let asked: Vec<u16> = mock.asked().iter().map(|ask| ask.start).collect();
        assert_eq!(asked[..6], [10, 20, 10, 20, 10, 20]);
    }
}

#[tokio::test]
async fn pauses_are_kept_after_connecting_and_between_requests() {
    for key in ["request_gap", "request_interval"] {
        let keys = format!("{key} = '50ms'\nconnect_delay = '200ms'\ntimeout = '1m'");
        let start = std::time::Instant::now();
        let (mut rig, mock) = poll("tcp", &keys, &[10, 20], |_| Act::Answer).await;
        expect_values(&mut rig, 2, 3).await;
        let asked = mock.asked();
        assert!(asked[0].time - start >= Duration::from_millis(200));
        assert!(
            asked.windows(2).all(|pair| pair[1].time - pair[0].time >= Duration::from_millis(50))
        );
    }
}

#[tokio::test]
async fn the_connection_can_be_given_up_between_polls() {
    let (mut rig, mock) =
        poll("tcp", "keep_open = false\ntimeout = '1m'", &[10, 20], |_| Act::Answer).await;
    expect_values(&mut rig, 2, 3).await;
    let connections: Vec<_> = mock.asked().iter().map(|ask| ask.connection).collect();
    assert_eq!(connections[..6], [0, 0, 1, 1, 2, 2]);
}

#[tokio::test]
async fn a_device_that_closes_idle_connections_loses_no_poll() {
    let (mut rig, _mock) = poll("tcp", "timeout = '1m'", &[10], |_| Act::AnswerAndHangUp).await;
    expect_values(&mut rig, 1, 5).await;
    assert_eq!(rig.health(0).errors["connection"], 0);
}

#[tokio::test]
async fn a_link_that_is_closed_or_dead_is_named_so_and_opened_again() {
    let (mut rig, _mock) = poll("tcp", "timeout = '1m'", &[10], |_| Act::HangUp).await;
    rig.until(|rig| rig.health(0).connections > 2).await;
    assert!(rig.health(0).last_error.unwrap().ends_with("the other end closed it"));

    let script = |ask: Ask| if ask.connection == 0 { Act::Ignore } else { Act::Answer };
    let (mut rig, _mock) = poll("rtu+tcp", "", &[10], script).await;
    expect_values(&mut rig, 1, 2).await;
}

#[tokio::test]
async fn a_stray_byte_is_passed_over_and_an_echo_is_named_or_dropped() {
    let (mut rig, _mock) = poll("rtu+tcp", "", &[10], |_| Act::StrayByteFirst).await;
    expect_values(&mut rig, 1, 3).await;

    // All but the first are sound replies to themselves: without the last byte, and whole.
    let bits = Vec::from_iter(768..792);
    for (unit, bank, addresses) in
        [(1, "holding", &[10][..]), (4, "holding", &[688]), (1, "coil", &bits)]
    {
        let mock = Mock::start("rtu+tcp", |_| Act::EchoFirst).await;
        let mut rig = Rig::start(&table(&mock, unit, "", addresses).replace("holding", bank));
        rig.until(|rig| rig.health(0).last_error.is_some_and(|why| why.contains("echo = true")))
            .await;
        assert_eq!(rig.health(0).deliveries, 0);
    }
    let (mock, alike) = (Mock::start("rtu+tcp", |_| Act::Give(&[0xB000])).await, Some(45_056.0));
    assert_eq!(Rig::start(&table(&mock, 4, "", &[688])).readings().await[0].1, alike);
    let (mut rig, _mock) = poll("rtu+tcp", "echo = true", &[10, 20], |_| Act::EchoFirst).await;
    expect_values(&mut rig, 2, 3).await;
}
