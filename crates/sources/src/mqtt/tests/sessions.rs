//! The real task against a broker that is strict, old or broken.

use rumqttc::{Packet, PubAck};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;

use super::mock::Peer;
use crate::testing::{Rig, listen, number};

const POINTS: &str = "points = [{ signal = 'T1.load', topic = 'load' }, { signal = 'T1.top_oil', topic = 'oil', field = 'v', time_field = 'ts' }]";

fn table(port: u16, keys: &str) -> String {
    let points = if keys.contains("points") { "" } else { POINTS };
    format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1:{port}'\n{points}\n{keys}\n")
}

async fn connected(keys: &str) -> (Rig, Peer, TcpListener) {
    let (listener, port) = listen().await;
    let rig = Rig::start(&table(port, keys));
    (rig, Peer::subscribed(&listener, false).await, listener)
}

fn ack(id: u16) -> Option<Packet> {
    Some(Packet::PubAck(PubAck::new(id)))
}

#[tokio::test]
async fn a_message_is_acknowledged_only_once_it_is_confirmed_also_at_the_end() {
    let (mut rig, mut peer, _listener) = connected("").await;
    peer.publish(7, "load", "0.5", false).await;
    peer.publish(8, "load", "0.6", false).await;
    let (first, _never_stored) = (rig.delivery().await, rig.delivery().await);
    assert_eq!(number(&first.readings[0].value), Some(0.5));
    first.receipt.unwrap().confirm();
    let stopped = tokio::spawn(rig.stop());
    let mut words = Vec::new();
    while let Some(word) = peer.next().await.filter(|word| *word != Packet::Disconnect) {
        words.extend((word != Packet::PingReq).then_some(Some(word)));
    }
    assert_eq!(words, [ack(7)]);
    drop(peer);
    stopped.await.unwrap();
}

#[tokio::test]
async fn bad_messages_do_not_use_up_a_window_that_is_enforced() {
    const WINDOW: u16 = 20;
    let (mut rig, mut peer, _listener) = connected("max_message_bytes = 1000").await;
    let broker = tokio::spawn(async move {
        let oversize = "9".repeat(30_000);
        let bad = [("oil", "{\"v\":"), ("oil", &oversize), ("Ölstand", "1")];
        for id in 1..=1002 + WINDOW {
            let (topic, payload) =
                if id > 1002 { ("load", "0.5") } else { bad[usize::from(id % 3)] };
            peer.publish(id, topic, payload, false).await;
            if id >= WINDOW {
                assert_eq!(peer.next_packet().await, ack(id - WINDOW + 1));
            }
        }
        peer
    });
    for _ in 0..1002 {
        assert_eq!(rig.readings().await, []);
    }
    assert_eq!(rig.readings().await, [("T1.load".to_owned(), Some(0.5))]);
    let _peer = broker.await.unwrap();
    let health = rig.health(0);
    assert_eq!(["malformed", "oversize", "unmatched"].map(|cause| health.errors[cause]), [334; 3]);
    assert_eq!(health.connections, 1);
}

#[tokio::test]
async fn a_resent_message_counts_once_and_an_old_receipt_is_void() {
    let (mut rig, mut peer, listener) = connected("").await;
    peer.publish(1, "load", "0.5", false).await;
    peer.publish(2, "load", "0.6", false).await;
    let (_, old) = (rig.delivery().await, rig.delivery().await);
    drop(peer);
    let mut peer = Peer::subscribed(&listener, true).await;
    old.receipt.unwrap().confirm();
    for (id, payload) in [(1, "0.5"), (2, "0.6"), (3, "0.7")] {
        peer.publish(id, "load", payload, true).await;
        assert_eq!(rig.readings().await.len(), usize::from(id == 3));
        assert_eq!(peer.next_packet().await, ack(id));
    }
    assert_eq!(rig.health(0).errors["repeated"], 2);
}

#[tokio::test]
async fn a_backlog_is_awaited_until_the_broker_has_nothing_more() {
    let (mut rig, mut peer, _listener) = connected("").await;
    assert_eq!(peer.next().await, Some(Packet::PingReq));
    peer.publish(1, "oil", r#"{"v":60,"ts":1772352000}"#, false).await;
    peer.send(Packet::PingResp).await;
    rig.readings().await;
    assert_eq!([peer.next().await, peer.next().await], [ack(1), Some(Packet::PingReq)]);
    let oil = rig.site.engine.catalogue().resolve("T1.top_oil").unwrap();
    assert_eq!(rig.links.owed_backlogs(), [oil]);
    peer.send(Packet::PingResp).await;
    rig.until(|rig| rig.links.owed_backlogs().is_empty()).await;
    drop(peer);
    rig.until(|rig| !rig.links.owed_backlogs().is_empty() && !rig.health(0).up).await;
}

#[tokio::test]
async fn a_busy_daemon_does_not_cost_the_connection_or_a_message() {
    let (mut rig, mut peer, _listener) = connected("keep_alive = '1s'").await;
    for id in 1..=50 {
        peer.publish(id, "load", &id.to_string(), false).await;
    }
    for _ in 0..5 {
        assert_eq!(peer.next().await, Some(Packet::PingReq));
        peer.send(Packet::PingResp).await;
    }
    for id in 1..=50 {
        assert_eq!(rig.readings().await[0].1, Some(f64::from(id)));
    }
    assert_eq!(rig.health(0).connections, 1);
}

#[tokio::test]
async fn a_broker_that_falls_silent_or_talks_nonsense_is_dialled_again() {
    let (rig, _silent, listener) = connected("keep_alive = '1s'").await;
    let mut peer = Peer::subscribed(&listener, true).await;
    assert_eq!(rig.health(0).errors["timeout"], 1);
    peer.stream.write_all(&[0xFF; 8]).await.unwrap();
    Peer::subscribed(&listener, true).await;
    assert!(rig.health(0).connections >= 3);
}

#[tokio::test]
async fn a_refused_subscription_is_named_and_the_others_work() {
    let (listener, port) = listen().await;
    let mut rig = Rig::start(&table(port, ""));
    let (mut peer, _) = Peer::welcome(&listener, false).await;
    peer.answer_subscription(|filter| filter != "oil").await;
    rig.until(|rig| rig.health(0).up).await;
    assert!(rig.health(0).last_error.unwrap().contains("refuses the subscription to oil"));
}

#[tokio::test]
async fn the_id_outlives_a_restart_but_not_a_copy_and_old_topics_are_given_up() {
    let (listener, port) = listen().await;
    let on = |topic| {
        table(
            port,
            &format!(
                "points = [{{ signal = 'T1.load', topic = '{topic}', field = 'v', time_field = 't' }}]"
            ),
        )
    };
    let mut rig = Rig::start(&on("a/#"));
    let (mut peer, first) = Peer::welcome(&listener, false).await;
    assert!(!first.clean_session && first.client_id.len() == 23);
    peer.answer_subscription(|_| true).await;
    tokio::spawn(async move { peer.next_packet().await });
    rig.until(|rig| rig.links.owed_backlogs().is_empty()).await;
    let (folder, copy) = (rig.stop().await, tempfile::tempdir().unwrap());
    for file in std::fs::read_dir(folder.path()).unwrap().flatten() {
        std::fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }

    let _rig = Rig::start_in(&on("b/#"), folder);
    let (mut peer, second) = Peer::welcome(&listener, true).await;
    assert_eq!(second.client_id, first.client_id);
    assert!(matches!(peer.next().await, Some(Packet::Unsubscribe(old)) if old.topics == ["a/#"]));
    assert_eq!(peer.answer_subscription(|_| true).await, ["b/#"]);

    let _clone = Rig::start_in(&on("b/#"), copy);
    assert_ne!(Peer::welcome(&listener, false).await.1.client_id, first.client_id);
}
