//! The link layer of IEC 60870-5-104, for both roles: framing, sequence numbers, windows and timers.
//!
//! It does no I/O. Bytes go into [`LinkState::input`] and come out of [`LinkState::output`]. Time is
//! an [`Instant`], so a step of the wall clock trips no timer. After an error the connection must
//! be closed.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes, BytesMut};

use crate::decoded::{Cause, Fault};

const START: u8 = 0x68;
const CONTROL_BYTES: usize = 4;
pub const MAX_ASDU_BYTES: usize = 249;
/// Sequence numbers have 15 bits.
const SEQUENCE_MASK: u16 = 0x7FFF;

const S_FRAME: u8 = 0x01;
const STARTDT_ACT: u8 = 0x07;
const STARTDT_CON: u8 = 0x0B;
const STOPDT_ACT: u8 = 0x13;
const STOPDT_CON: u8 = 0x23;
const TESTFR_ACT: u8 = 0x43;
const TESTFR_CON: u8 = 0x83;

/// Named as in the standard, and as on every RTU's settings page.
#[derive(Clone, Copy, Debug)]
pub struct LinkParameters {
    /// The most frames that may wait for the peer's acknowledgement.
    pub k: u16,
    /// Received frames are acknowledged after this many.
    pub w: u16,
    /// How long the peer has to acknowledge or confirm.
    pub t1: Duration,
    /// Received frames are acknowledged after this long.
    pub t2: Duration,
    /// A silent link is tested after this long.
    pub t3: Duration,
}

impl LinkParameters {
    pub const USUAL: Self = Self {
        k: 12,
        w: 8,
        t1: Duration::from_secs(15),
        t2: Duration::from_secs(10),
        t3: Duration::from_secs(20),
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The master, which starts data transfer.
    Client,
    Server,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Transfer {
    Stopped,
    Starting {
        since: Instant,
    },
    Started,
    /// STOPDT is confirmed once the master has acknowledged every frame.
    Stopping,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkEvent {
    Started,
    Asdu(Bytes),
}

pub struct LinkState {
    pub input: BytesMut,
    pub output: Vec<u8>,
    role: Role,
    parameters: LinkParameters,
    transfer: Transfer,
    next_to_send: u16,
    next_to_receive: u16,
    /// When each frame that the peer has not acknowledged was sent.
    in_flight: VecDeque<Instant>,
    /// How many received frames we have not acknowledged, and when the first of them came.
    owed: Option<(u16, Instant)>,
    last_heard: Instant,
    test_sent: Option<Instant>,
}

impl LinkState {
    /// For a connection that has just been made. A client asks for data transfer at once.
    pub fn new(role: Role, parameters: LinkParameters, now: Instant) -> Self {
        let mut link = Self {
            input: BytesMut::new(),
            output: Vec::new(),
            role,
            parameters,
            transfer: Transfer::Stopped,
            next_to_send: 0,
            next_to_receive: 0,
            in_flight: VecDeque::new(),
            owed: None,
            last_heard: now,
            test_sent: None,
        };
        if role == Role::Client {
            link.transfer = Transfer::Starting { since: now };
            link.send_unnumbered(STARTDT_ACT);
        }
        link
    }

    pub fn is_started(&self) -> bool {
        self.transfer == Transfer::Started
    }

    pub fn can_send(&self) -> bool {
        self.is_started() && self.in_flight.len() < usize::from(self.parameters.k)
    }

    /// How many of the frames that were sent last are not yet acknowledged.
    pub fn unacknowledged(&self) -> usize {
        self.in_flight.len()
    }

    /// Call it only if [`can_send`](Self::can_send), and with at most [`MAX_ASDU_BYTES`].
    pub fn send(&mut self, asdu: &[u8], now: Instant) {
        debug_assert!(self.can_send() && asdu.len() <= MAX_ASDU_BYTES);
        self.send_frame(self.next_to_send << 1, self.next_to_receive << 1, asdu);
        self.next_to_send = (self.next_to_send + 1) & SEQUENCE_MASK;
        self.in_flight.push_back(now);
        self.owed = None;
    }

    /// Acknowledges every frame that has been received.
    pub fn acknowledge(&mut self) {
        if self.owed.take().is_some() {
            self.send_frame(S_FRAME.into(), self.next_to_receive << 1, &[]);
        }
    }

    /// Works through the input up to the next event. `None` means that more input is needed.
    pub fn next_event(&mut self, now: Instant) -> Result<Option<LinkEvent>, Fault> {
        while let Some((control, asdu)) = self.next_frame()? {
            self.last_heard = now;
            let first = u16::from_le_bytes([control[0], control[1]]);
            let acknowledged = u16::from_le_bytes([control[2], control[3]]) >> 1;
            if first & 1 == 0 {
                self.receive_numbered(first >> 1, acknowledged, now)?;
                return Ok(Some(LinkEvent::Asdu(asdu)));
            } else if !asdu.is_empty() {
                return Err(Cause::Malformed.because("a control frame carries data"));
            } else if control[0] == S_FRAME {
                self.receive_acknowledgement(acknowledged)?;
            } else if self.receive_unnumbered(control[0])? {
                return Ok(Some(LinkEvent::Started));
            }
        }
        Ok(None)
    }

    /// When [`tick`](Self::tick) next has something to do.
    pub fn deadline(&self) -> Instant {
        let LinkParameters { t1, t2, t3, .. } = self.parameters;
        let test = self.test_sent.map_or(self.last_heard + t3, |sent| sent + t1);
        let awaited = self.awaited().map(|(_, since)| since + t1);
        awaited.chain(self.owed.map(|(_, since)| since + t2)).fold(test, Instant::min)
    }

    /// Lets the timers run.
    pub fn tick(&mut self, now: Instant) -> Result<(), Fault> {
        let LinkParameters { t1, t2, t3, .. } = self.parameters;
        if let Some((what, _)) = self.awaited().find(|&(_, since)| now >= since + t1) {
            return Err(Cause::Timeout.because(format!("no {what} came within {t1:?}")));
        }
        if self.owed.is_some_and(|(_, since)| now >= since + t2) {
            self.acknowledge();
        }
        if self.test_sent.is_none() && now >= self.last_heard + t3 {
            self.test_sent = Some(now);
            self.send_unnumbered(TESTFR_ACT);
        }
        Ok(())
    }

    /// What the peer owes us, and since when.
    fn awaited(&self) -> impl Iterator<Item = (&'static str, Instant)> + use<> {
        let start = match self.transfer {
            Transfer::Starting { since } => Some(("confirmation of STARTDT", since)),
            _ => None,
        };
        let test = self.test_sent.map(|sent| ("answer to a test frame", sent));
        let data = self.in_flight.front().map(|&sent| ("acknowledgement", sent));
        [start, test, data].into_iter().flatten()
    }

    fn next_frame(&mut self) -> Result<Option<([u8; CONTROL_BYTES], Bytes)>, Fault> {
        let length = match self.input[..] {
            [] | [START] => return Ok(None),
            [START, length, ..] => usize::from(length),
            _ => return Err(Cause::Malformed.because("a frame does not start with 0x68")),
        };
        if !(CONTROL_BYTES..=CONTROL_BYTES + MAX_ASDU_BYTES).contains(&length) {
            return Err(Cause::Malformed.because("a frame has an impossible length"));
        }
        if self.input.len() < 2 + length {
            return Ok(None);
        }
        let mut control = [0; CONTROL_BYTES];
        self.input.advance(2);
        self.input.copy_to_slice(&mut control);
        Ok(Some((control, self.input.split_to(length - CONTROL_BYTES).freeze())))
    }

    fn receive_numbered(
        &mut self,
        number: u16,
        acknowledged: u16,
        now: Instant,
    ) -> Result<(), Fault> {
        // A client takes data that overtakes the confirmation of STARTDT, since it asked for data.
        if self.role == Role::Server && !self.is_started() {
            return Err(Cause::Malformed.because("data came while transfer was stopped"));
        }
        if number != self.next_to_receive {
            let expected = self.next_to_receive;
            return Err(
                Cause::Sequence.because(format!("frame {number} came in place of {expected}"))
            );
        }
        self.receive_acknowledgement(acknowledged)?;
        self.next_to_receive = (number + 1) & SEQUENCE_MASK;
        let (count, _) = self.owed.get_or_insert((0, now));
        *count += 1;
        if *count >= self.parameters.w {
            self.acknowledge();
        }
        Ok(())
    }

    fn receive_acknowledgement(&mut self, next_expected: u16) -> Result<(), Fault> {
        if self.transfer == Transfer::Stopped {
            return Err(
                Cause::Malformed.because("an acknowledgement came while transfer was stopped")
            );
        }
        let left = usize::from(self.next_to_send.wrapping_sub(next_expected) & SEQUENCE_MASK);
        let newly = self.in_flight.len().checked_sub(left).ok_or_else(|| {
            Cause::Sequence
                .because(format!("acknowledgement {next_expected} fits no frame that waits"))
        })?;
        self.in_flight.drain(..newly);
        self.finish_stopping();
        Ok(())
    }

    /// Returns whether data transfer has started.
    fn receive_unnumbered(&mut self, function: u8) -> Result<bool, Fault> {
        let was_started = self.is_started();
        match (self.role, function) {
            (_, TESTFR_ACT) => self.send_unnumbered(TESTFR_CON),
            (_, TESTFR_CON) => self.test_sent = None,
            (Role::Client, STARTDT_CON) => self.transfer = Transfer::Started,
            (Role::Server, STARTDT_ACT) => {
                self.transfer = Transfer::Started;
                self.send_unnumbered(STARTDT_CON);
            }
            (Role::Server, STOPDT_ACT) => {
                self.transfer = Transfer::Stopping;
                self.acknowledge();
                self.finish_stopping();
            }
            (Role::Client, STARTDT_ACT) => {
                return Err(Cause::Malformed.because("the peer is a master too"));
            }
            _ => return Err(Cause::Malformed.because("a control frame has an unexpected function")),
        }
        Ok(self.is_started() && !was_started)
    }

    fn finish_stopping(&mut self) {
        if self.transfer == Transfer::Stopping && self.in_flight.is_empty() {
            self.transfer = Transfer::Stopped;
            self.send_unnumbered(STOPDT_CON);
        }
    }

    fn send_unnumbered(&mut self, function: u8) {
        self.send_frame(function.into(), 0, &[]);
    }

    fn send_frame(&mut self, first: u16, second: u16, asdu: &[u8]) {
        self.output.extend([START, (CONTROL_BYTES + asdu.len()) as u8]);
        self.output.extend(first.to_le_bytes());
        self.output.extend(second.to_le_bytes());
        self.output.extend(asdu);
    }
}
