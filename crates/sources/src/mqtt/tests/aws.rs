//! A mock of the two ways in which AWS IoT Core departs from MQTT, on a simulated clock.

use std::time::Duration;

use model::time::Span;
use rumqttc::v5::mqttbytes::v5;
use tokio::time::Instant;

use super::protocol::{client, hear};
use crate::mqtt::Mqtt;
use crate::mqtt::filter::covers;
use crate::mqtt::session::Session;
use crate::mqtt::settings::{Dialect, Version};
use crate::mqtt::wire::{ConnAck, Message, Packet};
use crate::testing::site;
use crate::wall_clock;

/// How many copies of a message AWS sends. There, `a/#` does not match `a`.
fn copies(keys: &str, topic: &str) -> usize {
    let matches = |filter: &&String| {
        covers(filter, topic) && !filter.strip_suffix("/#").is_some_and(|rest| covers(rest, topic))
    };
    client(keys).0.filters.iter().filter(matches).count()
}

#[test]
fn a_sparkplug_nodes_own_messages_arrive_once_with_no_setting() {
    let points = "points = [{ signal = 'T1.tap', sparkplug = 'G/N/D', metric = 'tap' }]";
    for end in ["NBIRTH/N", "NDATA/N", "NDEATH/N", "DDATA/N/D", "DDATA/N/other"] {
        assert_eq!(copies(points, &format!("spBv1.0/G/{end}")), 1, "{end}");
    }
}

#[test]
fn a_topic_is_not_merged_into_the_wildcard_below_it() {
    let keys = "dialect = 'aws'\npoints = [{ signal = 'T1.load', topic = 'n/t1' }, \
                { signal = 'T1.tap', topic = 'n/+/#', field = 'tap' }]";
    assert_eq!(["n/t1", "n/t1/tap"].map(|topic| copies(keys, topic)), [1, 1]);
}

#[test]
fn aws_is_known_by_its_host_name() {
    let dialect = |host| {
        let site = site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://{host}'\n[mqtt.publish]"));
        site.sources.get::<Mqtt>().brokers[0].dialect
    };
    assert_eq!(dialect("example-ats.iot.eu-west-1.amazonaws.com"), Dialect::Aws);
    assert_eq!(dialect("example.mq.eu-west-1.amazonaws.com"), Dialect::Standard);
}

/// After a day's outage, messages without timestamps come at these milliseconds, and each ping is
/// answered at once. Returns how many pass as fresh.
fn taken_as_fresh(keys: &str, arrivals: impl IntoIterator<Item = u64>) -> usize {
    let (mut client, _folder) =
        client(&format!("{keys}\npoints = [{{ signal = 'T1.load', topic = 'load' }}]"));
    let start = Instant::now();
    client.last_caught_up = Some((start, Span::days(1)));
    let connack = ConnAck { session_present: true, ..ConnAck::default() };
    let mut session = Session::begin(&mut client, Version::V5, connack, start);
    hear(&mut session, Packet::Subscribed(1, vec![Some(1)]));
    let mut fresh = 0;
    for (id, millisecond) in (1..).zip(arrivals) {
        while let Ok(packet) = v5::Packet::read(&mut session.outgoing, None) {
            if matches!(packet, v5::Packet::PingReq(_)) {
                hear(&mut session, Packet::Pong);
            }
        }
        let now = start + Duration::from_millis(millisecond);
        session.note_heard(now);
        let message =
            Message { topic: "load".into(), payload: "1".into(), qos: 1, id, ..Message::default() };
        let delivery = session.receive(Packet::Message(message), wall_clock()).unwrap().unwrap();
        fresh += delivery.readings.len();
        delivery.receipt.unwrap().confirm();
        session.prepare(now);
    }
    fresh
}

#[test]
fn a_backlog_at_ten_a_second_is_old_to_its_end_and_what_follows_is_fresh() {
    let backlog_then_live = |count: u64| {
        let live = (3..8).map(move |second| count * 100 + second * 1000);
        (1..=count).map(|number| number * 100).chain(live)
    };
    assert_eq!(taken_as_fresh("", backlog_then_live(150)), 5);
    assert_eq!(taken_as_fresh("dialect = 'aws'", backlog_then_live(3000)), 5);
    let in_tens = (0..600).map(|number| 1000 + number / 10 * 1000);
    assert_eq!(taken_as_fresh("dialect = 'aws'", in_tens), 0);
}

#[test]
fn a_live_feed_is_fresh_where_a_broker_has_sent_its_backlog_at_once() {
    let busy_feed = (1..=50).map(|number| number * 100);
    assert_eq!(taken_as_fresh("", [0; 20].into_iter().chain(busy_feed)), 50);
    assert_eq!(taken_as_fresh("", [0, 1000, 2000]), 2);
}
