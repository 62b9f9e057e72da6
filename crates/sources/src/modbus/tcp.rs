//! Modbus TCP, where a reply names its request (implementation guide V1.0b, 4.4.1.3).
//!
//! So a request that is overdue can be left to wait while others are made. tokio-modbus decodes the
//! replies, but its client is not used here: it takes whatever comes next for the answer, and after
//! one timeout needs a new connection, at the cost of every unit on it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};

use super::mbap::{Request, Split};
use super::pdu::ReadResult;
use super::transport::{Pace, ScheduledRequest};
use super::{mbap, pdu};
use crate::decoded::Fault;
use crate::modbus::settings::Device;
use crate::settings::address::Host;
use crate::task::connect;

/// A longest reply from each of 256 units.
const MAX_RECEIVED_BYTES: usize = 260 * 256;
/// How many timed-out requests are remembered, so that their late replies are recognised.
const MAX_GIVEN_UP: usize = 256;

/// A request that has been sent.
struct Pending {
    request: Request,
    poller: usize,
    device: Arc<Device>,
    deadline: Instant,
}

pub struct Tcp {
    host: Host,
    stream: Option<TcpStream>,
    received: BytesMut,
    next_id: u16,
    /// At most one for each unit.
    pending: Vec<Pending>,
    /// On this connection, newest first. Their replies are discarded.
    given_up: VecDeque<Request>,
    ended: VecDeque<(usize, ReadResult)>,
}

impl Tcp {
    pub fn new(host: Host) -> Self {
        let (received, pending, given_up, ended) = Default::default();
        Self { host, stream: None, received, next_id: 0, pending, given_up, ended }
    }

    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    /// Does nothing while a reply may still come.
    pub fn close(&mut self) {
        if self.pending.is_empty() {
            self.stream = None;
            self.received.clear();
            self.given_up.clear();
        }
    }

    pub async fn read(
        &mut self,
        scheduled: &ScheduledRequest,
        pace: &mut Pace,
    ) -> Option<ReadResult> {
        if let Err(fault) = self.send(scheduled, pace).await {
            return Some(Err(fault));
        }
        let outcome = timeout(scheduled.hold, async {
            loop {
                match self.ended.iter().position(|&(poller, _)| poller == scheduled.poller) {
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

    pub async fn overdue(&mut self) -> (usize, ReadResult) {
        loop {
            match self.ended.pop_front() {
                Some(ended) => return ended,
                None => self.listen().await,
            }
        }
    }

    async fn send(&mut self, scheduled: &ScheduledRequest, pace: &mut Pace) -> Result<(), Fault> {
        let ScheduledRequest { poller, device, extent, .. } = scheduled;
        let request =
            Request { id: self.free_id(), unit: device.settings.unit_id, extent: *extent };
        let stream = match &mut self.stream {
            Some(stream) => stream,
            closed => closed.insert(pace.open(device, connect(&self.host)).await?),
        };
        pace.keep_gap(device).await;
        let time_limit = Duration::from(device.settings.timeout);
        let written = timeout(time_limit, stream.write_all(&request.frame())).await;
        // A gateway to a serial bus may turn to this request only when it has given up the others.
        let start = self.pending.iter().map(|other| other.deadline).fold(Instant::now(), Ord::max);
        let poller = *poller;
        let device = device.clone();
        self.pending.push(Pending { request, poller, device, deadline: start + time_limit });
        if let Err(error) = written.unwrap_or_else(|late| Err(late.into())) {
            self.break_off(|pending| pdu::loss(&pending.device, &error));
        }
        Ok(())
    }

    fn free_id(&mut self) -> u16 {
        while self.unanswered().any(|request| request.id == self.next_id) {
            self.next_id = self.next_id.wrapping_add(1);
        }
        let id = self.next_id;
        self.next_id = id.wrapping_add(1);
        id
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
        if !self.pending.iter().any(is_late) {
            return;
        }
        if let Split::Partial(start) = mbap::split(&self.received, self.unanswered()) {
            let mut in_time = self.pending.iter().filter(|pending| !is_late(pending));
            if !in_time.any(|pending| pending.request.may_be_answered_by(start)) {
                // A reply has stopped halfway, so the start of the next cannot be found.
                return self.break_off_as_damaged();
            }
        }
        for Pending { request, poller, device, .. } in
            self.pending.extract_if(.., |pending| is_late(pending))
        {
            let fault = pdu::silence(&device, request.extent, device.settings.timeout.into());
            self.ended.push_back((poller, Err(fault)));
            self.given_up.truncate(MAX_GIVEN_UP - 1);
            self.given_up.push_front(request);
        }
    }

    fn take_replies(&mut self) {
        let replies = match mbap::split(&self.received, self.unanswered()) {
            Split::Whole(replies) => replies,
            Split::Partial(_) if self.received.len() <= MAX_RECEIVED_BYTES => return,
            Split::Partial(_) | Split::Damaged => return self.break_off_as_damaged(),
        };
        for reply in replies {
            self.given_up.retain(|request| request.id != reply.id);
            for pending in self.pending.extract_if(.., |pending| pending.request.id == reply.id) {
                self.ended.push_back((pending.poller, reply.outcome(pending.request)));
            }
        }
        self.received.clear();
    }

    fn unanswered(&self) -> impl Iterator<Item = Request> + Clone {
        self.pending.iter().map(|pending| pending.request).chain(self.given_up.iter().copied())
    }

    fn break_off_as_damaged(&mut self) {
        let heard = self.received.split();
        self.break_off(|pending| pdu::damage(pending.request.extent, &heard));
    }

    fn break_off(&mut self, fault: impl Fn(&Pending) -> Fault) {
        let failed = self.pending.drain(..).map(|pending| (pending.poller, Err(fault(&pending))));
        self.ended.extend(failed);
        self.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decoded::Cause;
    use crate::modbus::settings::Endpoint;
    use crate::modbus::settings::register::{Bank, Extent};
    use crate::modbus::tests::{device, points};

    const MINUTE: Duration = Duration::from_secs(60);
    const ONE_REGISTER: [u8; 11] = [0, 0, 0, 0, 0, 5, 1, 3, 2, 0, 42];
    const SIX_REGISTERS: [u8; 21] =
        [0, 1, 0, 0, 0, 15, 1, 3, 12, 0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6];

    /// Poller 0 has asked for one register, and is due now. Poller 1 wants six within a minute.
    fn with_two_requests(now: Instant) -> Tcp {
        let device = device(&points([0]));
        let Endpoint::Tcp(host) = &device.endpoint else { panic!("it is on TCP") };
        let mut tcp = Tcp::new(host.clone());
        for (id, count, deadline) in [(0, 1, now), (1, 6, now + MINUTE)] {
            let extent = Extent { bank: Bank::Holding, start: 0, count };
            let request = Request { id, unit: 1, extent };
            let device = device.clone();
            tcp.pending.push(Pending { request, poller: id.into(), device, deadline });
        }
        tcp
    }

    fn hear(tcp: &mut Tcp, bytes: &[u8]) {
        tcp.received.extend_from_slice(bytes);
        tcp.take_replies();
    }

    fn ended(tcp: Tcp) -> Vec<(usize, Result<Vec<u16>, Cause>)> {
        let plain = |outcome: ReadResult| outcome.map(Result::unwrap).map_err(|fault| fault.cause);
        tcp.ended.into_iter().map(|(poller, outcome)| (poller, plain(outcome))).collect()
    }

    #[test]
    fn a_reply_that_is_under_way_outlasts_another_units_timeout() {
        for cut in 1..SIX_REGISTERS.len() {
            let now = Instant::now();
            let mut tcp = with_two_requests(now);
            hear(&mut tcp, &SIX_REGISTERS[..cut]);
            tcp.expire(now);
            hear(&mut tcp, &SIX_REGISTERS[cut..]);
            assert_eq!(ended(tcp), [(0, Err(Cause::Timeout)), (1, Ok(vec![1, 2, 3, 4, 5, 6]))]);
        }
    }

    #[test]
    fn a_reply_that_is_unfinished_at_its_own_timeout_ends_the_connection() {
        let now = Instant::now();
        let mut tcp = with_two_requests(now);
        hear(&mut tcp, &ONE_REGISTER[..9]);
        tcp.expire(now);
        assert_eq!(ended(tcp), [(0, Err(Cause::Malformed)), (1, Err(Cause::Malformed))]);
    }

    #[test]
    fn a_late_reply_does_not_complete_one_that_was_cut_short() {
        let now = Instant::now();
        let mut tcp = with_two_requests(now);
        tcp.expire(now);
        hear(&mut tcp, &SIX_REGISTERS[..10]);
        hear(&mut tcp, &ONE_REGISTER);
        assert_eq!(ended(tcp), [(0, Err(Cause::Timeout)), (1, Err(Cause::Malformed))]);
    }

    #[test]
    fn once_the_late_reply_has_come_the_same_bytes_are_values() {
        let now = Instant::now();
        let mut tcp = with_two_requests(now);
        tcp.expire(now);
        hear(&mut tcp, &ONE_REGISTER);
        hear(&mut tcp, &[&SIX_REGISTERS[..10], &ONE_REGISTER].concat());
        assert_eq!(ended(tcp)[1], (1, Ok(vec![0, 0, 0, 0x0501, 0x0302, 42])));
    }
}
