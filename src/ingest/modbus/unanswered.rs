//! Keeps a late RTU reply from being taken for the answer to another request.
//!
//! An RTU reply names its unit, function and length, but not its address. A device answers in
//! order, so a reply settles the oldest request that it could belong to and all before that.
//! A request is held back while one that looks the same but has another address is unsettled.
//! A fence, which is a request that looks like nothing unsettled, clears the way.

use std::collections::VecDeque;

use tokio::time::Instant;

use super::pdu::reply_bytes;
use crate::config::sources::modbus::Habits;
use crate::config::sources::register::{Bank, Extent};

/// One unit's requests that may yet be answered, each with the time when it is given up as lost.
#[derive(Default)]
pub struct Unanswered(VecDeque<(Extent, Instant)>);

fn look_alike(one: Extent, other: Extent) -> bool {
    one.bank == other.bank && reply_bytes(one) == reply_bytes(other)
}

impl Unanswered {
    pub fn note_sent(&mut self, request: Extent, lost_at: Instant) {
        self.0.push_back((request, lost_at));
    }

    pub fn note_reply(&mut self, request: Extent) {
        self.settle(|sent| look_alike(sent, request));
    }

    pub fn note_exception(&mut self, bank: Bank) {
        self.settle(|sent| sent.bank == bank);
    }

    fn settle(&mut self, fits: impl Fn(Extent) -> bool) {
        if let Some(oldest) = self.0.iter().position(|&(sent, _)| fits(sent)) {
            self.0.drain(..=oldest);
        }
    }

    /// Whether the reply to `request` could be confused with one that is still to come.
    pub fn obscures(&mut self, request: Extent, now: Instant) -> bool {
        self.0.retain(|&(_, lost_at)| lost_at > now);
        self.0.iter().any(|&(sent, _)| look_alike(sent, request) && sent != request)
    }

    /// A read of another length within the device's limit, or else one with another function.
    pub fn fence(&self, request: Extent, habits: &Habits) -> Option<Extent> {
        let step = if request.bank.holds_bits() { 8 } else { 1 };
        let lengths = (1..=habits.most_in_request(request.bank)).step_by(step);
        let banks = [Bank::Holding, Bank::Input, Bank::Coil, Bank::Discrete];
        (lengths.map(|count| Extent { count, ..request }))
            .take_while(|fence| fence.end() <= 1 << 16)
            .chain(banks.map(|bank| Extent { bank, count: 1, ..request }))
            .find(|&fence| self.0.iter().all(|&(sent, _)| !look_alike(sent, fence)))
    }
}
