//! The WebSocket's handshake and frames, against the examples of RFC 6455.

use bytes::BytesMut;
use proptest::collection::vec;
use proptest::prelude::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadBuf};

use crate::mqtt::websocket::{FrameReader, WebSocket, take_response};
use crate::testing::patiently;

#[test]
fn only_the_answer_to_our_own_key_is_accepted() {
    let answer = |text: &str, key| {
        take_response(&mut BytesMut::from(text), key).map_err(|error| error.to_string())
    };
    let key = "dGhlIHNhbXBsZSBub25jZQ==";
    let accepted = "HTTP/1.1 101 Switching Protocols\r\nsec-websocket-accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n\r\n";
    assert_eq!([answer(accepted, key), answer(&accepted[..40], key)], [Ok(true), Ok(false)]);
    assert!(answer(accepted, "other").is_err());
    assert!(answer("HTTP/1.1 404 Not Found\r\n\r\n", key).unwrap_err().contains("check the path"));
    assert!(answer("\x20\x02\x00\x01", key).unwrap_err().contains("not HTTP"));
}

#[tokio::test]
async fn a_ping_is_answered_and_a_close_ends_the_stream() {
    let (ours, mut server) = tokio::io::duplex(64);
    let mut socket = WebSocket::new(Box::new(ours), FrameReader::default());
    server.write_all(b"\x02\x03Hel\x89\x02hi\x80\x02lo\x88\x00").await.unwrap();
    let mut text = String::new();
    patiently(socket.read_to_string(&mut text)).await.unwrap();
    assert_eq!(text, "Hello");
    let mut pong = [0; 8];
    patiently(server.read_exact(&mut pong)).await.unwrap();
    assert_eq!([pong[0], pong[1], pong[2] ^ pong[6], pong[3] ^ pong[7]], *b"\x8a\x82hi");
}

proptest! {
    #![proptest_config(testing::seeded(200))]

    #[test]
    fn the_bytes_are_the_same_however_they_are_framed_and_split(
        payloads in vec(vec(any::<u8>(), 0..300), 1..5),
        piece in 1..40_usize,
    ) {
        let frame = |payload: &Vec<u8>| match payload.len() {
            length @ ..126 => [&[0x82, length as u8][..], payload].concat(),
            length @ ..250 => [&[0x82, 126][..], &(length as u16).to_be_bytes(), payload].concat(),
            length => [&[0x82, 127][..], &(length as u64).to_be_bytes(), payload].concat(),
        };
        let stream: Vec<u8> = payloads.iter().flat_map(frame).collect();
        let mut frames = FrameReader::default();
        let mut space = [0; 1500];
        let mut out = ReadBuf::new(&mut space);
        for piece in stream.chunks(piece) {
            frames.received.extend_from_slice(piece);
            frames.read(&mut out).unwrap();
        }
        prop_assert_eq!(out.filled(), payloads.concat());
    }
}
