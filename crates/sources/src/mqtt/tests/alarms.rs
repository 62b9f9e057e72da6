//! Alarm changes on their way to a broker.

use model::time::Timestamp;
use rumqttc::v5::mqttbytes::v5;
use rumqttc::{Packet, PubAck, QoS};
use tokio::time::Instant;

use super::mock::Peer;
use super::protocol::{begin, client, connack, hear, last_error, sent};
use crate::mqtt::session::Session;
use crate::mqtt::wire;
use crate::protocol::Link;
use crate::testing::{Rig, listen};
use crate::{ALARM_BACKLOG, AlarmChange};

fn change(sequence: u64) -> AlarmChange {
    AlarmChange {
        sequence,
        time: Timestamp(0),
        asset: "T1".into(),
        condition: "alarm_buchholz".to_owned(),
        severity: None,
        document: sequence.into(),
    }
}

/// The packet id and sequence of the next alarm change.
async fn next_alarm(peer: &mut Peer) -> (u16, u64) {
    loop {
        if let Packet::Publish(message) = peer.next_packet().await.unwrap()
            && message.topic == "substationd/test/alarms"
        {
            assert!(message.qos == QoS::AtLeastOnce && !message.retain);
            return (message.pkid, serde_json::from_slice(&message.payload).unwrap());
        }
    }
}

/// The packet id and sequence of each alarm change that a session is ready to send.
fn alarms_sent(session: &mut Session) -> Vec<(u16, u64)> {
    session.prepare(Instant::now());
    let alarm = |packet| match packet {
        v5::Packet::Publish(it) => Some((it.pkid, serde_json::from_slice(&it.payload).ok()?)),
        _ => None,
    };
    sent(session).into_iter().filter_map(alarm).collect()
}

#[tokio::test]
async fn what_a_broker_has_not_acknowledged_follows_an_outage_and_a_restart() {
    let (listener, port) = listen().await;
    let table = format!(
        "[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1:{port}'\nversion = '3.1.1'\n[mqtt.publish]"
    );
    let log: Vec<_> = (1..=6).map(change).collect();
    let mut rig = Rig::start(&table);
    // The first two are from before the broker was in the site file.
    rig.links.resume_alarms(&log[..2]);
    let (mut peer, _) = Peer::welcome(&listener, false).await;
    log[2..4].iter().for_each(|change| rig.links.publish_alarm(change));
    let (id, first) = next_alarm(&mut peer).await;
    assert_eq!([first, next_alarm(&mut peer).await.1], [3, 4]);
    peer.send(Packet::PubAck(PubAck::new(id))).await;
    tokio::io::AsyncWriteExt::shutdown(&mut peer.stream).await.unwrap();
    rig.until(|rig| !rig.health(0).up).await;

    rig.links.publish_alarm(&log[4]);
    let (mut peer, _) = Peer::welcome(&listener, true).await;
    assert_eq!([next_alarm(&mut peer).await.1, next_alarm(&mut peer).await.1], [4, 5]);
    let (folder, ()) =
        tokio::join!(rig.stop(), async move { while peer.next().await.is_some() {} });

    let rig = Rig::start_in(&table, folder);
    rig.links.resume_alarms(&log);
    let (mut peer, _) = Peer::welcome(&listener, true).await;
    for sequence in 4..=6 {
        assert_eq!(next_alarm(&mut peer).await.1, sequence);
    }
}

#[test]
fn a_long_outage_keeps_the_newest_and_they_go_out_within_the_brokers_window() {
    let (mut client, _folder) = client("[mqtt.publish]");
    let last = ALARM_BACKLOG as u64 + 5;
    (1..=last).for_each(|sequence| client.link.publish_alarm(&change(sequence)));
    assert_eq!(client.link.health.snapshot(false).errors["dropped"], 5);
    let receive_maximum_of_2 = connack(b"\x20\x06\x00\x00\x03\x21\x00\x02");
    let mut session = begin(&mut client, receive_maximum_of_2);
    let mut delivered = Vec::new();
    while let in_flight @ [_, ..] = &alarms_sent(&mut session)[..] {
        assert_eq!(in_flight.len(), 2);
        for &(id, sequence) in in_flight {
            delivered.push(sequence);
            hear(&mut session, wire::Packet::Acknowledged(id, 0));
        }
    }
    assert_eq!(delivered, Vec::from_iter(6..=last));
}

#[test]
fn a_broker_that_cannot_take_an_alarm_is_reported_and_holds_up_no_other() {
    let (mut client, _folder) = client("[mqtt.publish]");
    client.link.publish_alarm(&change(1));
    let only_qos_0 = connack(b"\x20\x05\x00\x00\x02\x24\x00");
    assert_eq!(alarms_sent(&mut begin(&mut client, only_qos_0)), [(0, 1)]);
    assert!(last_error(&client).contains("only QoS 0"));

    client.link.publish_alarm(&change(2));
    let mut session = begin(&mut client, wire::ConnAck::default());
    assert_eq!(alarms_sent(&mut session), [(1, 2)]);
    hear(&mut session, wire::Packet::Acknowledged(1, 0x87));
    assert!(last_error(&client).contains("refuses an alarm"));
    assert_eq!(alarms_sent(&mut begin(&mut client, wire::ConnAck::default())), []);
}
