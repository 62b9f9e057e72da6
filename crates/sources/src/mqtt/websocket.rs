//! The client's side of a WebSocket (RFC 6455), as a plain stream of bytes for MQTT.
//!
//! WebSocket crates hand over whole frames and end the connection on one that is too large. A
//! broker would send that message again for ever. Here a frame's payload passes through as it
//! comes, so the MQTT reader can skip a large message as it does on TCP.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::{Buf, BufMut, BytesMut};
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use ring::rand::{SecureRandom, SystemRandom};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};

use crate::decoded::excerpt;
use crate::settings::address::Host;
use crate::task::Stream;

/// The server proves that it speaks WebSocket by hashing the client's key with this.
const ACCEPT_SUFFIX: &str = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const MAX_HEADER_BYTES: usize = 16 << 10;
const MAX_SENT_FRAME_BYTES: usize = 16 << 10;
const READ_BYTES: usize = 16 << 10;
const MAX_CONTROL_BYTES: u64 = 125;

/// In a frame's first byte, beside its opcode.
const FINAL: u8 = 0x80;
/// In a frame's second byte, beside its length.
const MASKED: u8 = 0x80;
const CONTINUATION: u8 = 0x0;
const BINARY: u8 = 0x2;
const CLOSE: u8 = 0x8;
const PING: u8 = 0x9;
const PONG: u8 = 0xA;

fn invalid(why: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.into())
}

fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    SystemRandom::new().fill(&mut bytes).map_err(|_| io::Error::other("no random numbers"))?;
    Ok(bytes)
}

/// Asks the HTTP server on `stream` for a WebSocket that carries MQTT.
pub async fn upgrade(
    mut stream: Box<dyn Stream>,
    host: &Host,
    path: &str,
) -> io::Result<WebSocket> {
    let key = BASE64_STANDARD.encode(random::<16>()?);
    let request = format!(
        "GET {path} HTTP/1.1\r\nHost: {host}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
         Sec-WebSocket-Key: {key}\r\nSec-WebSocket-Version: 13\r\n\
         Sec-WebSocket-Protocol: mqtt\r\n\r\n"
    );
    stream.write_all(request.as_bytes()).await?;
    stream.flush().await?;
    let mut frames = FrameReader::default();
    while !take_response(&mut frames.received, &key)? {
        if stream.read_buf(&mut frames.received).await? == 0 {
            return Err(invalid("it hung up; check that the port is one for WebSocket"));
        }
    }
    Ok(WebSocket::new(stream, frames))
}

/// Takes the server's answer out of `received` and checks it. Returns whether it is all there.
pub fn take_response(received: &mut BytesMut, key: &str) -> io::Result<bool> {
    let Some(length) = received.windows(4).position(|bytes| bytes == b"\r\n\r\n") else {
        if received.len() > MAX_HEADER_BYTES
            || !b"HTTP/".starts_with(received.get(..5).unwrap_or(received))
        {
            return Err(invalid("the answer is not HTTP; check the port, and ws:// or wss://"));
        }
        return Ok(false);
    };
    let header = received.split_to(length + 4);
    let header = String::from_utf8_lossy(&header);
    let status = header.lines().next().unwrap_or_default();
    if status.split(' ').nth(1) != Some("101") {
        let status = excerpt(status.as_bytes());
        return Err(invalid(format!(
            "it answers \"{status}\"; check the path, which is often /mqtt"
        )));
    }
    let hash = digest(&SHA1_FOR_LEGACY_USE_ONLY, format!("{key}{ACCEPT_SUFFIX}").as_bytes());
    let proof = BASE64_STANDARD.encode(hash);
    let is_proof = |(name, value): (&str, &str)| {
        name.eq_ignore_ascii_case("Sec-WebSocket-Accept") && value.trim() == proof
    };
    if !header.lines().filter_map(|line| line.split_once(':')).any(is_proof) {
        return Err(invalid("its answer is not that of a WebSocket server"));
    }
    Ok(true)
}

/// Takes the server's frames apart. It does no I/O.
#[derive(Debug, Default)]
pub struct FrameReader {
    pub received: BytesMut,
    /// What is still to come of the present frame's payload.
    payload_left: u64,
    /// The payload of the latest ping, which a pong must repeat.
    ping: Option<BytesMut>,
    is_closed: bool,
}

impl FrameReader {
    /// Moves as much payload into `out` as has come and fits.
    pub fn read(&mut self, out: &mut ReadBuf) -> io::Result<()> {
        while !self.is_closed && out.remaining() > 0 && !self.received.is_empty() {
            if self.payload_left > 0 {
                let at_hand = self.received.len().min(out.remaining());
                let count = self.payload_left.min(at_hand as u64);
                out.put_slice(&self.received.split_to(count as usize));
                self.payload_left -= count;
            } else if !self.begin_frame()? {
                break;
            }
        }
        Ok(())
    }

    /// Takes a frame's header, or a whole control frame. Returns whether it was all there.
    fn begin_frame(&mut self) -> io::Result<bool> {
        let Some((&[first, second], rest)) = self.received.split_first_chunk() else {
            return Ok(false);
        };
        let (length, length_bytes) = match second {
            MASKED.. => return Err(invalid("a WebSocket frame from the server is masked")),
            127 => (rest.first_chunk().map(|&bytes| u64::from_be_bytes(bytes)), 8),
            126 => (rest.first_chunk().map(|&bytes| u16::from_be_bytes(bytes).into()), 2),
            short => (Some(short.into()), 0),
        };
        let Some(length) = length else { return Ok(false) };
        match first & !FINAL {
            CONTINUATION | BINARY => {
                self.received.advance(2 + length_bytes);
                self.payload_left = length;
            }
            opcode @ (CLOSE | PING | PONG) if length <= MAX_CONTROL_BYTES => {
                if rest.len() < length_bytes + length as usize {
                    return Ok(false);
                }
                self.received.advance(2 + length_bytes);
                let payload = self.received.split_to(length as usize);
                self.is_closed = opcode == CLOSE;
                if opcode == PING {
                    self.ping = Some(payload);
                }
            }
            _ => {
                return Err(invalid(format!(
                    "a WebSocket frame starts {first:02X}, which is not MQTT"
                )));
            }
        }
        Ok(true)
    }
}

#[derive(Debug)]
pub struct WebSocket {
    stream: Box<dyn Stream>,
    frames: FrameReader,
    /// One frame at most.
    unsent: BytesMut,
    is_closing: bool,
}

impl WebSocket {
    pub fn new(stream: Box<dyn Stream>, frames: FrameReader) -> Self {
        Self { stream, frames, unsent: BytesMut::new(), is_closing: false }
    }

    fn queue_frame(&mut self, opcode: u8, payload: &[u8]) -> io::Result<()> {
        let mask = random::<4>()?;
        self.unsent.put_u8(FINAL | opcode);
        if payload.len() < 126 {
            self.unsent.put_u8(MASKED | payload.len() as u8);
        } else {
            self.unsent.put_u8(MASKED | 126);
            self.unsent.put_u16(payload.len() as u16);
        }
        self.unsent.put_slice(&mask);
        self.unsent.extend(payload.iter().zip(mask.iter().cycle()).map(|(byte, mask)| byte ^ mask));
        Ok(())
    }

    /// Sends the queued frame, and then a pong if one is owed.
    fn poll_send(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        loop {
            while !self.unsent.is_empty() {
                match ready!(Pin::new(&mut self.stream).poll_write(context, &self.unsent))? {
                    0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                    count => self.unsent.advance(count),
                }
            }
            let Some(ping) = self.frames.ping.take() else { return Poll::Ready(Ok(())) };
            self.queue_frame(PONG, &ping)?;
        }
    }
}

impl AsyncRead for WebSocket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        out: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let filled_before = out.filled().len();
        loop {
            let read = self.frames.read(out);
            if self.frames.ping.is_some() || !self.unsent.is_empty() {
                // A failure to write shows at the next write, or as the end of the stream.
                let _ = self.as_mut().poll_flush(context);
            }
            // What came before a bad frame is handed over first. The next read meets it again.
            if out.filled().len() > filled_before || out.remaining() == 0 || self.frames.is_closed {
                return Poll::Ready(Ok(()));
            }
            read?;
            let mut space = [0; READ_BYTES];
            let mut piece = ReadBuf::new(&mut space);
            ready!(Pin::new(&mut self.stream).poll_read(context, &mut piece))?;
            self.frames.is_closed = piece.filled().is_empty();
            self.frames.received.extend_from_slice(piece.filled());
        }
    }
}

impl AsyncWrite for WebSocket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_send(context))?;
        let count = bytes.len().min(MAX_SENT_FRAME_BYTES);
        Poll::Ready(self.queue_frame(BINARY, &bytes[..count]).map(|()| count))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        ready!(self.poll_send(context))?;
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        ready!(self.poll_send(context))?;
        if !std::mem::replace(&mut self.is_closing, true) {
            self.queue_frame(CLOSE, &[])?;
        }
        // The server closes the socket once it has answered the close frame.
        self.poll_flush(context)
    }
}
