//! Which of a link's devices makes the next request, and how long it may keep the link.
//! Time is an argument.
//!
//! Units that answer go first. A silent one is tried while the link is idle: for its whole timeout
//! if that fits, and otherwise from the start of an idle time to its end. One that is slower than
//! that is still heard on TCP. On RTU, stray bytes suggest a late reply, and it then gets a try
//! with its whole timeout.
//!
//! Some TCP gateways drop a request that comes while they work on another. So one that was made
//! beside another and got no answer is repeated, and if that helps, requests no longer overlap.

use std::time::Duration;

use tokio::time::Instant;

use super::pdu::ReadResult;
use super::poll::Poller;
use super::rtu::time_on_the_wire;
use super::transport::{ScheduledRequest, gap};
use crate::Incoming;
use crate::modbus::settings::Endpoint;
use crate::task::back_off;

/// The least idle time that is worth a try.
const SHORTEST_TRY_ON_RTU: Duration = Duration::from_millis(50);
const SHORTEST_TRY_ON_TCP: Duration = Duration::from_millis(5);
/// A link that has had no such time for this long makes room for a try.
const MAKE_ROOM_AFTER: Duration = Duration::from_secs(5);
/// Timers round up to a millisecond, and a request has several.
const TIMER_SLACK: Duration = Duration::from_millis(5);
/// Noise can pass for a late reply, so whole tries are this many timeouts apart: at first, and at
/// most.
const WHOLE_TRY_AFTER_TIMEOUTS: (u32, u32) = (10, 60);
/// Some units drop their reply when they hear another request, so no late one ever shows.
const WHOLE_TRY_ANYWAY_AFTER: Duration = Duration::from_secs(600);
/// A reply is overdue after so many times the unit's slowest, but never sooner than this.
const OVERDUE_FACTOR: u32 = 4;
const OVERDUE_AT_LEAST: Duration = Duration::from_millis(100);
/// A request can be lost for other reasons, so overlapping is tried again after this long.
const OVERLAP_AGAIN_AFTER: Duration = Duration::from_secs(3600);
/// So many failures for each silent unit, with no answer between them, put the link in doubt.
const DOUBT_AFTER_FAILURES: usize = 3;
/// The TCP guide's most (4.4.1.2). Silent units get half, so that they never hold up the others.
const MOST_OPEN: usize = 16;

pub enum Next {
    Go(ScheduledRequest),
    /// Until then, or until an overdue request has ended.
    Wait(Option<Instant>),
}

/// A poller, and what is known of its use of the link.
struct PollerSlot {
    poller: Poller,
    /// When the request that has not ended was made.
    asked_at: Option<Instant>,
    /// Whether another unit's request was open then.
    overlapped: bool,
    /// Whether its request repeats one that overlapped and got no answer.
    repeats: bool,
    /// Of its recent replies.
    slowest: Option<Duration>,
    /// Requests in a row that had the whole timeout and no answer, and when the last was made.
    whole_tries: u32,
    whole_try_at: Instant,
    may_be_slow: bool,
}

impl PollerSlot {
    fn unit(&self) -> u8 {
        self.poller.device.settings.unit_id
    }

    fn timeout(&self) -> Duration {
        self.poller.device.settings.timeout.into()
    }

    fn overdue_after(&self) -> Option<Duration> {
        let after = (self.slowest? * OVERDUE_FACTOR).max(OVERDUE_AT_LEAST);
        Some(after.min(self.timeout()))
    }

    fn has_earned_whole_try(&self, now: Instant) -> bool {
        let (first, most) = WHOLE_TRY_AFTER_TIMEOUTS;
        let timeout = self.timeout();
        let pause = back_off(self.whole_tries, timeout * first, timeout * most);
        let pause = if self.may_be_slow { pause } else { pause.max(WHOLE_TRY_ANYWAY_AFTER) };
        now >= self.whole_try_at + pause
    }
}

pub struct Schedule {
    slots: Vec<PollerSlot>,
    is_tcp: bool,
    /// What a request takes beyond its wait for the reply and its time on the wire.
    overhead: Duration,
    /// Whether a unit that answers has only just given up the link.
    has_just_answered: bool,
    /// The end of the last time in which there was room for a try.
    room_until: Instant,
    /// Until then each request has the link to itself for its whole timeout.
    one_at_a_time_until: Instant,
    /// Since any unit last answered.
    failures: usize,
}

impl Schedule {
    pub fn new(pollers: Vec<Poller>, now: Instant) -> Self {
        let devices = || pollers.iter().map(|poller| &poller.device);
        let is_tcp = devices().any(|device| matches!(device.endpoint, Endpoint::Tcp(_)));
        let reconnects = devices().any(|device| !device.keep_open);
        let delay =
            devices().map(|device| device.settings.connect_delay).max().filter(|_| reconnects);
        let overhead = devices().map(|device| gap(device)).max().unwrap_or_default() * 2
            + delay.map_or(Duration::ZERO, Duration::from)
            + TIMER_SLACK;
        let slot = |poller| PollerSlot {
            poller,
            asked_at: None,
            overlapped: false,
            repeats: false,
            slowest: None,
            whole_tries: 0,
            whole_try_at: now,
            may_be_slow: false,
        };
        let slots = pollers.into_iter().map(slot).collect();
        Self {
            slots,
            is_tcp,
            overhead,
            has_just_answered: false,
            room_until: now,
            one_at_a_time_until: now,
            failures: 0,
        }
    }

    pub fn pollers(&self) -> impl Iterator<Item = &Poller> {
        self.slots.iter().map(|slot| &slot.poller)
    }

    pub fn next(&mut self, now: Instant) -> Next {
        let is_start_of_idle = std::mem::take(&mut self.has_just_answered);
        let answering = self.first_ready(false);
        let silent = self.first_ready(true);
        let wanted_at = self.wanted_at(None, now);
        if let Some(wanted_at) = wanted_at.filter(|&at| at > now + self.overhead + self.shortest())
        {
            self.room_until = wanted_at;
        }
        if let Some((place, _)) = silent.filter(|&(_, ready_at)| ready_at <= now)
            && let Some(hold) = self.try_for(place, wanted_at, is_start_of_idle, now)
        {
            self.room_until = self.room_until.max(now + hold);
            return self.begin(place, hold, now);
        }
        if let Some((place, _)) = answering.filter(|&(_, ready_at)| ready_at <= now) {
            return self.begin(place, self.hold_for(place, now), now);
        }
        let coming = answering.into_iter().chain(silent).map(|(_, ready_at)| ready_at);
        Next::Wait(coming.filter(|&ready_at| ready_at > now).min())
    }

    /// The silent or the answering poller that has waited longest, and since when.
    fn first_ready(&self, silent: bool) -> Option<(usize, Instant)> {
        let waiting = self.slots.iter().filter(|slot| slot.asked_at.is_some());
        let occupied: Vec<u8> = waiting.map(PollerSlot::unit).collect();
        if occupied.len() >= if silent { MOST_OPEN / 2 } else { MOST_OPEN } {
            return None;
        }
        (self.slots.iter().enumerate())
            .filter(|(_, slot)| {
                slot.poller.is_silent() == silent && !occupied.contains(&slot.unit())
            })
            .map(|(place, slot)| (place, slot.poller.ready_at))
            .min_by_key(|&(_, ready_at)| ready_at)
    }

    /// When a unit that answers next wants the link.
    fn wanted_at(&self, other_than: Option<u8>, now: Instant) -> Option<Instant> {
        (self.slots.iter())
            .filter(|slot| !slot.poller.is_silent() && Some(slot.unit()) != other_than)
            .map(|slot| slot.poller.ready_at.max(now))
            .min()
    }

    fn shortest(&self) -> Duration {
        if self.is_tcp { SHORTEST_TRY_ON_TCP } else { SHORTEST_TRY_ON_RTU }
    }

    /// For a unit that is not known to be silent. Only on TCP can others go on once it is overdue.
    fn hold_for(&self, place: usize, now: Instant) -> Duration {
        let slot = &self.slots[place];
        // One that has yet to answer is judged by its neighbours.
        let of_others = || self.slots.iter().filter_map(PollerSlot::overdue_after).max();
        match (slot.overdue_after().or_else(of_others), self.wanted_at(Some(slot.unit()), now)) {
            (Some(overdue), Some(wanted_at)) if self.is_tcp => overdue.max(wanted_at - now),
            _ => slot.timeout(),
        }
    }

    /// For a silent unit. `None` puts its try off.
    fn try_for(
        &self,
        place: usize,
        wanted_at: Option<Instant>,
        is_start_of_idle: bool,
        now: Instant,
    ) -> Option<Duration> {
        let slot = &self.slots[place];
        let timeout = self.slots[place].timeout();
        let Some(wanted_at) = wanted_at else {
            // One at a time, so that a dead connection has a moment in which it can be closed.
            return self.slots.iter().all(|slot| slot.asked_at.is_none()).then_some(timeout);
        };
        let on_the_wire = time_on_the_wire(&slot.poller.device, slot.poller.next_request()?);
        let idle = (wanted_at - now).saturating_sub(self.overhead + on_the_wire);
        if idle >= timeout {
            return Some(timeout);
        }
        let is_starved = now >= self.room_until.max(slot.poller.ready_at) + MAKE_ROOM_AFTER;
        let has_room = wanted_at > now + self.overhead + self.shortest();
        if !is_start_of_idle || !has_room && !is_starved {
            None
        } else if self.is_tcp {
            Some(idle.max(SHORTEST_TRY_ON_TCP))
        } else if slot.has_earned_whole_try(now) {
            Some(timeout)
        } else if has_room {
            Some(idle)
        } else {
            Some(slot.overdue_after().unwrap_or(OVERDUE_AT_LEAST).min(timeout))
        }
    }

    fn begin(&mut self, place: usize, hold: Duration, now: Instant) -> Next {
        let overlapped = self.slots.iter().any(|slot| slot.asked_at.is_some());
        let slot = &mut self.slots[place];
        let Some(extent) = slot.poller.next_request() else { return Next::Wait(None) };
        slot.asked_at = Some(now);
        slot.overlapped = overlapped;
        let hold = if now < self.one_at_a_time_until { slot.timeout() } else { hold };
        if hold >= slot.timeout() {
            slot.whole_tries = slot.whole_tries.saturating_add(1);
            slot.whole_try_at = now;
            slot.may_be_slow = false;
        }
        Next::Go(ScheduledRequest {
            poller: place,
            device: slot.poller.device.clone(),
            extent,
            hold,
        })
    }

    /// Bytes have come that may be the late reply of a silent unit.
    pub fn note_stray_bytes(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.may_be_slow |= slot.poller.is_silent());
    }

    /// Takes in the result of a request. Returns the readings when that ends a poll.
    pub fn end(
        &mut self,
        place: usize,
        outcome: ReadResult,
        now: Instant,
    ) -> Option<Vec<Incoming>> {
        let slot = self.slots.get_mut(place)?;
        let took = now - slot.asked_at.take()?;
        let was_repeat = std::mem::take(&mut slot.repeats);
        self.failures = if outcome.is_ok() { 0 } else { self.failures.saturating_add(1) };
        if outcome.is_ok() {
            slot.whole_tries = 0;
            if was_repeat {
                self.one_at_a_time_until = now + OVERLAP_AGAIN_AFTER;
            }
        }
        if matches!(outcome, Ok(Ok(_))) {
            slot.slowest = Some(took.max(slot.slowest.unwrap_or_default() * 15 / 16));
        }
        slot.repeats =
            outcome.is_err() && slot.overlapped && !was_repeat && !slot.poller.is_silent();
        let readings = if slot.repeats { None } else { slot.poller.advance(outcome, now) };
        self.has_just_answered |= !slot.poller.is_silent();
        let unit = slot.unit();
        let rest = slot.poller.device.settings.request_interval;
        for PollerSlot { poller, .. } in self.slots.iter_mut().filter(|slot| slot.unit() == unit) {
            poller.ready_at = poller.ready_at.max(now + Duration::from(rest));
        }
        readings
    }

    /// Whether the link itself may have died. A unit that is seldom polled has yet to find out, and
    /// is not waited for.
    pub fn may_be_dead(&self) -> bool {
        let silent = self.pollers().filter(|poller| poller.is_silent()).count();
        self.failures > 0
            && (silent == self.slots.len() || self.failures >= DOUBT_AFTER_FAILURES * silent.max(1))
    }

    pub fn is_between_polls(&self) -> bool {
        self.slots.iter().all(|slot| slot.asked_at.is_none() && slot.poller.is_between_polls())
    }
}
