//! A version 5 session, packet by packet, with no socket and no time passing.

use std::time::Duration;

use bytes::BytesMut;
use model::time::{Span, Timestamp};
use rumqttc::v5::mqttbytes::v5;
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::mqtt::Client;
use crate::mqtt::Mqtt;
use crate::mqtt::session::Session;
use crate::mqtt::settings::Version;
use crate::mqtt::wire::{ConnAck, Message, Packet, Reader};
use crate::protocol::Purpose;
use crate::testing::site;
use crate::wall_clock;

const POINTS: &str =
    "points = [{ signal = 'T1.load', topic = 'load' }, { signal = 'T1.tap', topic = '+/tap' }]";
const STATE: &str = "spBv1.0/STATE/north";

pub fn client(keys: &str) -> (Client, tempfile::TempDir) {
    let site = site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n{keys}"));
    let folder = tempfile::tempdir().unwrap();
    let purpose = Purpose::Run { state_folder: folder.path() };
    (Client::new(&site.sources.get::<Mqtt>().brokers[0], &site.engine, purpose), folder)
}

pub fn begin(client: &mut Client, connack: ConnAck) -> Session<'_> {
    Session::begin(client, Version::V5, connack, Instant::now())
}

fn read(bytes: &[u8]) -> Result<Packet, String> {
    let packet = Reader::new(Version::V5, 1000).next(&mut BytesMut::from(bytes));
    packet.map(Option::unwrap).map_err(|fault| fault.detail)
}

pub fn connack(connack: &[u8]) -> ConnAck {
    let Ok(Packet::Accepted(connack)) = read(connack) else { panic!("not accepted") };
    connack
}

pub fn hear(session: &mut Session, packet: Packet) {
    session.receive(packet, Timestamp(0)).unwrap();
    session.prepare(Instant::now());
}

/// Without the pings.
pub fn sent(session: &mut Session) -> Vec<v5::Packet> {
    let packets = std::iter::from_fn(|| v5::Packet::read(&mut session.outgoing, None).ok());
    packets.filter(|packet| !matches!(packet, v5::Packet::PingReq(_))).collect()
}

pub fn last_error(client: &Client) -> String {
    client.link.health.snapshot(false).last_error.unwrap()
}

#[test]
fn reserved_flags_and_wrong_lengths_end_the_connection() {
    let sound: [&[u8]; 6] = [
        b"\x20\x03\x01\x00\x00",
        b"\x62\x02\x00\x01",
        b"\x90\x04\x00\x01\x00\x01",
        b"\xb0\x04\x00\x01\x00\x00",
        b"\xd0\x00",
        b"\xe0\x00",
    ];
    for packet in sound {
        assert!(read(packet).is_ok(), "{packet:02X?}");
        for flag in [1, 2, 4, 8] {
            assert!(read(&[&[packet[0] ^ flag], &packet[1..]].concat()).is_err(), "{packet:02X?}");
        }
    }
    for packet in [&b"\x20\x03\x02\x00\x00"[..], b"\xd0\x01\x00", b"\xb0\x00"] {
        assert!(read(packet).is_err(), "{packet:02X?}");
    }
}

#[test]
fn a_message_whose_topic_is_no_topic_is_passed_over() {
    for letter in [b'a', b'+', b'#', 0, 0xFF] {
        let packet = read(&[0x30, 5, 0, 1, letter, 0, b'7']);
        let Ok(Packet::Message(message)) = packet else { panic!("{packet:?}") };
        assert_eq!(message.skipped.is_none(), letter == b'a');
    }
}

#[test]
fn a_subscription_is_waited_for_while_its_answer_may_be_behind_a_long_message() {
    let ((mut client, _folder), start) = (client(POINTS), Instant::now());
    let mut session = Session::begin(&mut client, Version::V5, ConnAck::default(), start);
    let at = |seconds| start + Duration::from_secs(seconds);
    for seconds in 1..=200 {
        session.note_heard(at(seconds));
        assert_eq!(session.tick(at(seconds)), Ok(()), "after {seconds} s");
    }
    hear(&mut session, Packet::Pong);
    assert!(session.tick(at(201)).unwrap_err().detail.contains("does not answer a subscription"));
}

#[test]
fn what_a_broker_grants_less_than_was_asked_is_reported() {
    let (mut client, _folder) = client(POINTS);
    begin(&mut client, connack(b"\x20\x08\x00\x00\x05\x11\x00\x00\x0e\x10"));
    assert!(last_error(&client).contains("only 60 min"), "{}", last_error(&client));

    let mut session = begin(&mut client, connack(b"\x20\x05\x00\x00\x02\x28\x00"));
    let [v5::Packet::Subscribe(request)] = &sent(&mut session)[..] else { panic!("no SUBSCRIBE") };
    assert_eq!(request.filters.iter().map(|filter| &filter.path).collect::<Vec<_>>(), ["load"]);
    assert!(last_error(&client).contains("allows no wildcards"));

    hear(
        &mut begin(&mut client, ConnAck::default()),
        Packet::Subscribed(1, vec![Some(1), Some(0)]),
    );
    assert!(last_error(&client).contains("only QoS 0 for load"));
    assert!(client.link.health.snapshot(false).up);
    let partly = Packet::Subscribed(1, vec![Some(1)]);
    assert!(begin(&mut client, ConnAck::default()).receive(partly, Timestamp(0)).is_err());
}

#[test]
fn a_lost_session_is_reported_and_its_packet_ids_are_forgotten() {
    let (mut client, _folder) = client(POINTS);
    let (topic, payload) = ("load".into(), "1".into());
    let message = Message { topic, payload, qos: 1, id: 7, resent: true, ..Message::default() };
    let mut connect = |session_present| {
        let mut session = begin(&mut client, ConnAck { session_present, ..ConnAck::default() });
        hear(&mut session, Packet::Subscribed(1, vec![Some(1); 2]));
        hear(&mut session, Packet::Pong);
        let delivery = session.receive(Packet::Message(message.clone()), Timestamp(0)).unwrap();
        session.end();
        let lost = client.link.health.snapshot(false).errors["session_lost"];
        (lost, delivery.unwrap().readings.len())
    };
    assert_eq!([false, true, false].map(&mut connect), [(0, 1), (0, 0), (1, 1)]);
}

#[test]
fn a_sparkplug_host_is_born_after_its_subscriptions_and_corrects_a_late_will() {
    let keys = "sparkplug_host_id = 'north'\npoints = [{ signal = 'T1.tap', sparkplug = 'G/N', metric = 'tap' }]";
    let (mut client, _folder) = client(keys);
    assert!(!client.broker.is_persistent() && client.filters.contains(&STATE.to_owned()));
    // The clock has gone back since the last connection.
    client.identity.announced_at = Timestamp(7_000_000_000_000);
    let will = client.next_will().unwrap();
    let state = |online| json!({ "online": online, "timestamp": 7_000_000_000_001_i64 });
    let json = |payload: &[u8]| serde_json::from_slice::<Value>(payload).unwrap();
    assert_eq!((json(&will.payload), will.qos, will.retain), (state(false), 1, true));
    let states = |session: &mut Session| -> Vec<Value> {
        let state = |packet| match packet {
            v5::Packet::Publish(message)
                if message.topic == STATE && message.retain && message.pkid > 0 =>
            {
                json(&message.payload)
            }
            other => panic!("{other:?}"),
        };
        sent(session).into_iter().map(state).collect()
    };

    let mut session = begin(&mut client, ConnAck::default());
    session.prepare(Instant::now());
    session.tick(Instant::now()).unwrap();
    let [v5::Packet::Subscribe(request)] = &sent(&mut session)[..] else { panic!("no SUBSCRIBE") };
    assert!(request.filters.iter().all(|filter| filter.nolocal == (filter.path != STATE)));
    hear(&mut session, Packet::Subscribed(1, vec![Some(1); 3]));
    assert_eq!(states(&mut session), [state(true)]);
    let late = Message { topic: STATE.into(), payload: will.payload, ..Message::default() };
    hear(&mut session, Packet::Message(late));
    assert!(states(&mut session).is_empty());
    hear(&mut session, read(b"\x40\x02\x00\x02").unwrap());
    assert_eq!(states(&mut session), [state(true)]);
    hear(&mut session, read(b"\x40\x03\x00\x03\x87").unwrap());
    session.disconnect();
    assert_eq!(states(&mut session), [state(false)]);
    assert!(last_error(&client).contains("refuses the host's STATE"));
}

#[test]
fn a_clock_that_starts_in_the_past_does_not_make_a_backlog_fresh() {
    let site = site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n{POINTS}"));
    let folder = tempfile::tempdir().unwrap();
    let purpose = Purpose::Run { state_folder: folder.path() };
    let start = || Client::new(&site.sources.get::<Mqtt>().brokers[0], &site.engine, purpose);
    let readings = |clock_lost: Span| {
        let mut identity = start().identity;
        identity.caught_up_at = Some(wall_clock() + clock_lost);
        identity.save();
        let mut client = start();
        let mut session =
            begin(&mut client, ConnAck { session_present: true, ..ConnAck::default() });
        let (topic, payload) = ("load".into(), "0.5".into());
        let kept = Message { topic, payload, qos: 1, id: 1, ..Message::default() };
        session.receive(Packet::Message(kept), wall_clock()).unwrap().unwrap().readings.len()
    };
    assert_eq!([Span::seconds(30), Span::days(400)].map(readings), [1, 0]);
}

#[test]
fn a_session_of_unknown_age_may_have_kept_even_qos_0_until_a_ping_is_answered() {
    let (mut client, _folder) = client(POINTS);
    let mut session = begin(&mut client, ConnAck { session_present: true, ..ConnAck::default() });
    let is_taken = |session: &mut Session| {
        let message = Message { topic: "load".into(), payload: "0.5".into(), ..Message::default() };
        session.receive(Packet::Message(message), wall_clock()).unwrap().is_some()
    };
    assert!(!is_taken(&mut session));
    hear(&mut session, Packet::Pong);
    assert!(is_taken(&mut session));
}

#[test]
fn the_probe_says_what_is_wrong_with_a_message() {
    let point = "{ signal = 'T1.load', topic = 't', field = 'v' }";
    let site = site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\npoints = [{point}]"));
    let mut client = Client::new(
        &site.sources.get::<Mqtt>().brokers[0],
        &site.engine,
        Purpose::Probe { filter: "#" },
    );
    let message =
        Message { topic: "t".into(), payload: r#"{"v":1,"w":NaN}"#.into(), ..Message::default() };
    hear(&mut begin(&mut client, ConnAck::default()), Packet::Message(message));
    assert!(client.link.heard()["t"].problem.as_ref().unwrap().contains("not usable JSON"));
}

#[test]
fn the_probe_counts_the_birth_and_death_of_a_wanted_devices_node_as_used() {
    let points = "points = [{ signal = 'T1.tap', sparkplug = 'G/N/D', metric = 'tap' }]";
    let site = site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n{points}"));
    let purpose = Purpose::Probe { filter: "#" };
    let mut client = Client::new(&site.sources.get::<Mqtt>().brokers[0], &site.engine, purpose);
    let link = client.link.clone();
    let mut session = begin(&mut client, ConnAck::default());
    for (end, is_used) in
        [("NBIRTH/N", true), ("NBIRTH/other", false), ("DBIRTH/N/other", false), ("NDEATH/N", true)]
    {
        let topic = format!("spBv1.0/G/{end}");
        let message = Message { topic: topic.clone().into(), ..Message::default() };
        hear(&mut session, Packet::Message(message));
        assert_eq!(link.heard()[&topic].matched, is_used, "{topic}");
    }
}

#[test]
fn a_subscription_is_not_given_up_while_the_daemon_itself_keeps_the_answer_unread() {
    let (mut client, _folder) = client(&format!("keep_alive = '10m'\n{POINTS}"));
    let mut session = begin(&mut client, ConnAck::default());
    let after = |seconds| Instant::now() + Duration::from_secs(seconds);
    session.note_stalled(after(90));
    assert!(session.tick(after(91)).is_ok());
    assert!(session.tick(after(160)).is_err());
}
