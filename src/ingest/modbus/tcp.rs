//! Modbus TCP, where a reply names its request (implementation guide V1.0b, 4.4.1.3).
//!
//! So a request that is overdue can be left to wait while others are made. tokio-modbus decodes the
//! replies, but its client is not used here: it takes whatever comes next for the answer, and after
//! one timeout needs a new connection, at the cost of every unit on it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_modbus::{ExceptionCode, Response};

use super::link::{Pace, Turn};
use super::pdu::{self, Outcome};
use crate::config::sources::address::Host;
use crate::config::sources::modbus::Device;
use crate::config::sources::register::Extent;
use crate::ingest::sighting::Fault;
use crate::ingest::task::connect;

/// A longest reply from each of 256 units.
const MAX_RECEIVED_BYTES: usize = 260 * 256;
/// Unit ids that stand for the server itself, and say nothing in a reply.
const NO_UNIT: [u8; 2] = [0, 0xFF];
const EXCEPTION: u8 = 0x80;
/// A reply to one of the last so many requests may still come, though it has been given up.
const RECENT_REQUESTS: u16 = 16;

/// A request that has been sent.
struct Pending {
    id: u16,
    poller: usize,
    device: Arc<Device>,
    extent: Extent,
    deadline: Instant,
}

pub struct Tcp {
    host: Host,
    stream: Option<TcpStream>,
    received: BytesMut,
    next_id: u16,
    /// At most one for each unit.
    pending: Vec<Pending>,
    ended: VecDeque<(usize, Outcome)>,
}

impl Tcp {
    pub fn new(host: Host) -> Self {
        let (received, pending, ended) = Default::default();
        Self { host, stream: None, received, next_id: 0, pending, ended }
    }

    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    /// Does nothing while a reply may still come.
    pub fn close(&mut self) {
        if self.pending.is_empty() {
            self.stream = None;
            self.received.clear();
        }
    }

    pub async fn read(&mut self, turn: &Turn, pace: &mut Pace) -> Option<Outcome> {
        if let Err(fault) = self.send(turn, pace).await {
            return Some(Err(fault));
        }
        let outcome = timeout(turn.hold, async {
            loop {
                match self.ended.iter().position(|&(poller, _)| poller == turn.poller) {
                    Some(place) => return self.ended.remove(place),
                    None => self.listen().await,
                }
            }
        });
        let outcome = outcome.await.ok().flatten();
        pace.note_traffic();
        outcome.map(|(_, outcome)| outcome)
    }

    pub fn has_ended_overdue(&self) -> bool {
        !self.ended.is_empty()
    }

    pub async fn overdue(&mut self) -> (usize, Outcome) {
        loop {
            match self.ended.pop_front() {
                Some(ended) => return ended,
                None => self.listen().await,
            }
        }
    }

    async fn send(&mut self, turn: &Turn, pace: &mut Pace) -> Result<(), Fault> {
        let Turn { poller, device, extent, .. } = turn;
        let stream = match &mut self.stream {
            Some(stream) => stream,
            closed => closed.insert(pace.open(device, connect(&self.host)).await?),
        };
        pace.keep_gap(device).await;
        while self.pending.iter().any(|pending| pending.id == self.next_id) {
            self.next_id = self.next_id.wrapping_add(1);
        }
        let (id, patience) = (self.next_id, Duration::from(device.habits.timeout));
        self.next_id = id.wrapping_add(1);
        let written = timeout(patience, stream.write_all(&frame(id, device, *extent))).await;
        // A gateway to a serial bus may turn to this request only when it has given up the others.
        let start = self.pending.iter().map(|other| other.deadline).fold(Instant::now(), Ord::max);
        let (poller, device, extent) = (*poller, device.clone(), *extent);
        self.pending.push(Pending { id, poller, device, extent, deadline: start + patience });
        if let Err(error) = written.unwrap_or_else(|late| Err(late.into())) {
            self.break_off(|pending| pdu::loss(&pending.device, &error));
        }
        Ok(())
    }

    /// Waits for bytes or a deadline. It loses nothing if it is cancelled.
    async fn listen(&mut self) {
        let deadline = self.pending.iter().map(|pending| pending.deadline).min();
        let Some((stream, deadline)) = self.stream.as_mut().zip(deadline) else {
            return std::future::pending().await;
        };
        self.received.reserve(512);
        match timeout_at(deadline, stream.read_buf(&mut self.received)).await {
            Ok(Ok(0)) => {
                self.break_off(|pending| pdu::loss(&pending.device, "the other end closed it"));
            }
            Ok(Err(error)) => self.break_off(|pending| pdu::loss(&pending.device, &error)),
            Ok(Ok(_)) => self.take_replies(),
            Err(_) => {}
        }
        self.expire(Instant::now());
    }

    fn expire(&mut self, now: Instant) {
        let is_late = |pending: &Pending| pending.deadline <= now;
        if !self.received.is_empty() && self.pending.iter().any(is_late) {
            // Part of a reply has come, so the start of the next cannot be found.
            self.break_off_as_damaged();
        }
        for late in self.pending.extract_if(.., |pending| is_late(pending)) {
            let fault = pdu::silence(&late.device, late.extent, late.device.habits.timeout.into());
            self.ended.push_back((late.poller, Err(fault)));
        }
    }

    fn take_replies(&mut self) {
        let replies = match split(&self.received) {
            Split::Whole(replies) => replies,
            Split::Partial if self.received.len() <= MAX_RECEIVED_BYTES => return,
            Split::Partial | Split::Damaged => return self.break_off_as_damaged(),
        };
        let may_come = |id: u16| {
            self.next_id.wrapping_sub(id) <= RECENT_REQUESTS
                || self.pending.iter().any(|pending| pending.id == id)
        };
        if replies.iter().any(|reply| reply.ends_in_another(may_come)) {
            return self.break_off_as_damaged();
        }
        for reply in replies {
            // A reply to a request that has been given up is discarded.
            for pending in self.pending.extract_if(.., |pending| pending.id == reply.id) {
                self.ended.push_back((pending.poller, reply.outcome(&pending)));
            }
        }
        self.received.clear();
    }

    fn break_off_as_damaged(&mut self) {
        let heard = self.received.split();
        self.break_off(|pending| pdu::damage(pending.extent, &heard));
    }

    fn break_off(&mut self, fault: impl Fn(&Pending) -> Fault) {
        let failed = self.pending.drain(..).map(|pending| (pending.poller, Err(fault(&pending))));
        self.ended.extend(failed);
        self.close();
    }
}

/// The header is the request's id, the protocol (0), the length of what follows, and the unit.
fn frame(id: u16, device: &Device, extent: Extent) -> Vec<u8> {
    let function = pdu::request(extent).function_code().value();
    let unit_and_function = u16::from_be_bytes([device.habits.unit_id, function]);
    [id, 0, 6, unit_and_function, extent.start, extent.count].map(u16::to_be_bytes).concat()
}

struct Reply<'a> {
    id: u16,
    unit: u8,
    pdu: &'a [u8],
}

enum Split<'a> {
    Whole(Vec<Reply<'a>>),
    Partial,
    Damaged,
}

/// No reply is taken until all are whole, or one that was cut short could end in the next one.
fn split(mut bytes: &[u8]) -> Split<'_> {
    let mut replies = Vec::new();
    while let Some((header, rest)) = bytes.split_first_chunk() {
        let &[high, low, 0, 0, 0, length @ 3..=254, unit] = header else { return Split::Damaged };
        let Some((pdu, rest)) = rest.split_at_checked(usize::from(length) - 1) else { break };
        replies.push(Reply { id: u16::from_be_bytes([high, low]), unit, pdu });
        bytes = rest;
    }
    if bytes.is_empty() { Split::Whole(replies) } else { Split::Partial }
}

impl Reply<'_> {
    /// It was cut short, and another reply has filled exactly the room that was left.
    fn ends_in_another(&self, may_come: impl Fn(u16) -> bool) -> bool {
        let is_another = |reply: &Reply| reply.id != self.id && may_come(reply.id);
        (0..self.pdu.len()).any(|cut| {
            matches!(split(&self.pdu[cut..]), Split::Whole(rest) if rest.iter().any(is_another))
        })
    }

    fn outcome(&self, Pending { device, extent, .. }: &Pending) -> Outcome {
        let (unit, function) = (device.habits.unit_id, pdu::request(*extent).function_code());
        let damaged = || pdu::damage(*extent, &[&[self.unit], self.pdu].concat());
        if self.unit != unit && !NO_UNIT.contains(&unit) && !NO_UNIT.contains(&self.unit) {
            return Err(damaged());
        }
        match *self.pdu {
            [first, code] if first == function.value() | EXCEPTION => {
                Ok(Err(ExceptionCode::new(code)))
            }
            [first, ..] if first == function.value() => {
                let response = Response::try_from(Bytes::copy_from_slice(self.pdu));
                pdu::words(response.map_err(|_| damaged())?, *extent).map(Ok)
            }
            _ => Err(damaged()),
        }
    }
}

/// How many of a read's replies would be accepted, if these bytes came for it.
#[cfg(any(test, fuzzing))]
pub fn accepted(bytes: &[u8], device: &Arc<Device>, extent: Extent) -> usize {
    let Split::Whole(replies) = split(bytes) else { return 0 };
    let pending =
        Pending { id: 0, poller: 0, device: device.clone(), extent, deadline: Instant::now() };
    replies.iter().filter(|reply| reply.outcome(&pending).is_ok()).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_that_lacks_exactly_the_length_of_the_next_is_not_taken() {
        let six_registers_cut = [0, 7, 0, 0, 0, 15, 1, 3, 12, 0];
        let one_register = [0, 8, 0, 0, 0, 5, 2, 3, 2, 0, 42];
        let bytes = [&six_registers_cut[..], &one_register].concat();
        let Split::Whole(replies) = split(&bytes) else { panic!("the lengths add up") };
        assert!(replies[0].ends_in_another(|id| id == 8));
        assert!(!replies[0].ends_in_another(|id| id == 7));
    }
}
