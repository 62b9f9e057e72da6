//! Keeps a late RTU reply from being taken for the answer to another request.
//!
//! An RTU reply names its unit, function and length, but not its address. A device answers in
//! order, so a reply settles the oldest request that it could belong to and all before that.
//! A request is held back while one that looks the same but has another address is unsettled.
//! A fence, which is a request that looks like nothing unsettled, clears the way.

use std::collections::VecDeque;

use tokio::time::Instant;

use super::pdu::reply_bytes;
use crate::modbus::settings::DeviceSettings;
use crate::modbus::settings::register::{Bank, Extent};

/// One unit's requests that may yet be answered, oldest first.
#[derive(Default)]
pub struct Unanswered(VecDeque<Sent>);

struct Sent {
    request: Extent,
    lost_at: Instant,
    /// It holds back its own repeats too.
    must_lapse: bool,
}

fn look_alike(one: Extent, other: Extent) -> bool {
    one.bank == other.bank && reply_bytes(one) == reply_bytes(other)
}

impl Unanswered {
    pub fn note_sent(&mut self, request: Extent, lost_at: Instant) {
        self.0.push_back(Sent { request, lost_at, must_lapse: false });
    }

    pub fn note_reply(&mut self, request: Extent) {
        self.settle(|sent| look_alike(sent, request));
    }

    pub fn note_exception(&mut self, bank: Bank) {
        self.settle(|sent| sent.bank == bank);
    }

    fn settle(&mut self, fits: impl Fn(Extent) -> bool) {
        if let Some(oldest) = self.0.iter().position(|sent| fits(sent.request)) {
            self.0.drain(..=oldest);
        }
    }

    /// Whether the reply to `request` could be confused with one that is still to come.
    pub fn obscures(&mut self, request: Extent, now: Instant) -> bool {
        self.0.retain(|sent| sent.lost_at > now);
        let is_other = |sent: &Sent| sent.request != request || sent.must_lapse;
        self.0.iter().any(|sent| look_alike(sent.request, request) && is_other(sent))
    }

    /// For a device that may answer no fence. Each repeat of a lost request would settle the one
    /// before and stay open itself, and so obscure `request` for ever.
    pub fn let_lapse(&mut self, request: Extent) {
        self.0.iter_mut().for_each(|sent| sent.must_lapse |= look_alike(sent.request, request));
    }

    /// One of the `planned` reads, since some devices answer no other. Or else a read of another
    /// length within the device's limit, or with another function.
    pub fn fence(
        &self,
        request: Extent,
        planned: &[Extent],
        settings: &DeviceSettings,
    ) -> Option<Extent> {
        let step = if request.bank.holds_bits() { 8 } else { 1 };
        let lengths = (1..=settings.most_in_request(request.bank)).step_by(step);
        let banks = [Bank::Holding, Bank::Input, Bank::Coil, Bank::Discrete];
        let invented = (lengths.map(|count| Extent { count, ..request }))
            .take_while(|fence| fence.end() <= 1 << 16)
            .chain(banks.map(|bank| Extent { bank, count: 1, ..request }));
        (planned.iter().copied().chain(invented))
            .find(|&fence| self.0.iter().all(|sent| !look_alike(sent.request, fence)))
    }
}
