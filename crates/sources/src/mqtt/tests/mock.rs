//! The broker's end of an MQTT 3.1.1 connection, which a test drives packet by packet.

use bytes::BytesMut;
use rumqttc::{
    ConnAck, Connect, ConnectReturnCode, Packet, Publish, QoS, SubAck, SubscribeReasonCode,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::testing::patiently;

pub struct Peer {
    pub stream: TcpStream,
    received: BytesMut,
}

impl Peer {
    pub async fn accept(listener: &TcpListener) -> Self {
        let (stream, _) = patiently(listener.accept()).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self { stream, received: BytesMut::new() }
    }

    /// Accepts a client, and refuses version 5 as an older broker does.
    pub async fn welcome(listener: &TcpListener, session_present: bool) -> (Self, Connect) {
        loop {
            let mut peer = Self::accept(listener).await;
            peer.stream.read_buf(&mut peer.received).await.unwrap();
            if peer.received.windows(5).any(|bytes| bytes == b"MQTT\x05") {
                peer.send(Packet::ConnAck(ConnAck::new(
                    ConnectReturnCode::RefusedProtocolVersion,
                    false,
                )))
                .await;
                continue;
            }
            let Some(Packet::Connect(connect)) = peer.next().await else { panic!("no CONNECT") };
            peer.send(Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, session_present)))
                .await;
            return (peer, connect);
        }
    }

    /// Welcomes a client and grants its subscription, but answers no ping yet.
    pub async fn subscribed(listener: &TcpListener, session_present: bool) -> Self {
        let (mut peer, _) = Self::welcome(listener, session_present).await;
        peer.answer_subscription(|_| true).await;
        peer
    }

    pub async fn answer_subscription(&mut self, grants: impl Fn(&str) -> bool) -> Vec<String> {
        let Some(Packet::Subscribe(request)) = self.next().await else { panic!("no SUBSCRIBE") };
        let filters: Vec<String> = request.filters.into_iter().map(|filter| filter.path).collect();
        let code = |filter: &String| match grants(filter) {
            true => SubscribeReasonCode::Success(QoS::AtLeastOnce),
            false => SubscribeReasonCode::Failure,
        };
        self.send(Packet::SubAck(SubAck::new(request.pkid, filters.iter().map(code).collect())))
            .await;
        filters
    }

    /// `None` once the client has hung up.
    pub async fn next(&mut self) -> Option<Packet> {
        loop {
            match Packet::read(&mut self.received, usize::MAX) {
                Err(rumqttc::Error::InsufficientBytes(_)) => {}
                packet => return Some(packet.unwrap()),
            }
            patiently(self.stream.read_buf(&mut self.received))
                .await
                .ok()
                .filter(|&count| count > 0)?;
        }
    }

    /// The next packet that is not a ping. Pings are answered.
    pub async fn next_packet(&mut self) -> Option<Packet> {
        loop {
            match self.next().await {
                Some(Packet::PingReq) => self.send(Packet::PingResp).await,
                other => return other,
            }
        }
    }

    pub async fn send(&mut self, packet: Packet) {
        let mut bytes = BytesMut::new();
        packet.write(&mut bytes, usize::MAX).unwrap();
        self.stream.write_all(&bytes).await.unwrap();
    }

    /// At QoS 1.
    pub async fn publish(&mut self, pkid: u16, topic: &str, payload: &str, dup: bool) {
        self.send(Packet::Publish(Publish {
            pkid,
            dup,
            ..Publish::new(topic, QoS::AtLeastOnce, payload)
        }))
        .await;
    }
}
