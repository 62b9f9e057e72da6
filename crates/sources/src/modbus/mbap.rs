//! The frames of Modbus TCP. A header is the request's id, the protocol (0), the length of what
//! follows, and the unit (implementation guide V1.0b, 3.1.3).
//!
//! A frame has no checksum, so one that was cut short would take the start of the next for its own
//! values. So no reply is taken until all are whole, and none in which the answer to another open
//! request starts. With no other request open, a reply may hold any values.

use bytes::Bytes;
use tokio_modbus::{ExceptionCode, Response};

use super::pdu;
use super::pdu::ReadResult;
use crate::modbus::settings::register::Extent;

/// Unit ids that stand for the server itself, and say nothing in a reply.
const NO_UNIT: [u8; 2] = [0, 0xFF];
const EXCEPTION: u8 = 0x80;
/// A gateway may send the header, up to its length field, in a packet of its own. Fewer bytes
/// than that cannot be told from values.
const LEAST_TOLD: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub id: u16,
    pub unit: u8,
    pub extent: Extent,
}

impl Request {
    pub fn frame(self) -> Vec<u8> {
        let Extent { start, count, .. } = self.extent;
        let unit_and_function = u16::from_be_bytes([self.unit, self.function()]);
        [self.id, 0, 6, unit_and_function, start, count].map(u16::to_be_bytes).concat()
    }

    /// Whether a reply to it could start so.
    pub fn may_be_answered_by(self, start: &[u8]) -> bool {
        let [high, low] = self.id.to_be_bytes();
        let function = self.function();
        let unit = start.get(6).copied().filter(|&unit| self.is_of(unit)).unwrap_or(self.unit);
        let length = (3 + pdu::reply_bytes(self.extent)).to_be_bytes()[1];
        [(length, function), (3, function | EXCEPTION)].into_iter().any(|(length, function)| {
            let own = [high, low, 0, 0, 0, length, unit, function];
            own.iter().zip(start).all(|(own, heard)| own == heard)
        })
    }

    fn is_of(self, unit: u8) -> bool {
        self.unit == unit || NO_UNIT.contains(&unit) || NO_UNIT.contains(&self.unit)
    }

    fn function(self) -> u8 {
        pdu::request(self.extent).function_code().value()
    }
}

#[derive(Debug)]
pub struct Reply<'a> {
    pub id: u16,
    unit: u8,
    pdu: &'a [u8],
}

impl Reply<'_> {
    pub fn outcome(&self, request: Request) -> ReadResult {
        let extent = request.extent;
        let damaged = || pdu::damage(extent, &[&[self.unit], self.pdu].concat());
        if !request.is_of(self.unit) {
            return Err(damaged());
        }
        match *self.pdu {
            [first, code] if first == request.function() | EXCEPTION => {
                Ok(Err(ExceptionCode::new(code)))
            }
            [first, ..] if first == request.function() => {
                let response = Response::try_from(Bytes::copy_from_slice(self.pdu));
                pdu::words(response.map_err(|_| damaged())?, extent).map(Ok)
            }
            _ => Err(damaged()),
        }
    }
}

#[derive(Debug)]
pub enum Split<'a> {
    Whole(Vec<Reply<'a>>),
    /// The start of the last frame, whose end has not come.
    Partial(&'a [u8]),
    Damaged,
}

/// The replies in `bytes`. `unanswered` are all the requests that may yet get one.
pub fn split(bytes: &[u8], unanswered: impl Iterator<Item = Request> + Clone) -> Split<'_> {
    let mut replies = Vec::new();
    let mut rest = bytes;
    while !rest.is_empty() {
        let (reply, after) = match first_frame(rest) {
            Frame::Whole(reply, after) => (reply, after),
            Frame::Partial => return Split::Partial(rest),
            Frame::Damaged => return Split::Damaged,
        };
        let answers_another = |start: &[u8]| {
            let mut others = unanswered.clone().filter(|request| request.id != reply.id);
            others.any(|request| request.may_be_answered_by(start))
        };
        let inside = (1..rest.len() - after.len()).map(|at| &rest[at..]);
        if inside.filter(|start| start.len() >= LEAST_TOLD).any(answers_another) {
            return Split::Damaged;
        }
        replies.push(reply);
        rest = after;
    }
    Split::Whole(replies)
}

enum Frame<'a> {
    /// With the bytes after it.
    Whole(Reply<'a>, &'a [u8]),
    Partial,
    Damaged,
}

fn first_frame(bytes: &[u8]) -> Frame<'_> {
    let Some((header, rest)) = bytes.split_first_chunk() else { return Frame::Partial };
    let &[high, low, 0, 0, 0, length @ 3..=254, unit] = header else { return Frame::Damaged };
    match rest.split_at_checked(usize::from(length) - 1) {
        Some((pdu, rest)) => {
            Frame::Whole(Reply { id: u16::from_be_bytes([high, low]), unit, pdu }, rest)
        }
        None => Frame::Partial,
    }
}
