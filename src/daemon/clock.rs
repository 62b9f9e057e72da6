//! The gateway's time: an anchor plus the monotonic clock.
//!
//! The wall clock only moves the anchor, in steps that the engine follows. A step that is in doubt
//! is not followed, and the sources' timestamps serve as witnesses. `docs/reference/store.md` has the rules.

use std::time::Instant;

use engine::Arrival;
use model::time::{Span, Timestamp};

use super::{Mode, wall_clock};

/// 2025-01-01T00:00:00Z, before the first release. A clock that shows less has not been set.
const EARLIEST: Timestamp = Timestamp(1_735_689_600_000);
/// Less than this is the jitter of reading two clocks.
const LEAST_STEP: Span = Span::seconds(1);
/// A timestamp this near to a clock bears it out. A step of twice this needs no witness.
const AGREEMENT: Span = Span::minutes(1);
/// How long a witness counts, and the longest that a step back has to stand before it is followed.
const PATIENCE: Span = Span::days(1);

pub struct Clock {
    started: Instant,
    /// How many times too fast it runs, if it is simulated.
    speed: Option<f64>,
    keeper: Timekeeper,
}

impl Clock {
    /// `last_stored` is the gateway's time when the store was last written.
    pub fn new(mode: &Mode, last_stored: Timestamp) -> Self {
        match *mode {
            Mode::Simulated { start, started, speed } => {
                Self { started, speed: Some(speed), keeper: Timekeeper::from_anchor(start) }
            }
            Mode::Live => {
                let started = Instant::now();
                let wall = wall_clock();
                Self { started, speed: None, keeper: Timekeeper::start(wall, last_stored) }
            }
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.speed.is_some()
    }

    pub fn now(&self) -> Timestamp {
        self.keeper.anchor + self.uptime()
    }

    pub fn arrival(&self) -> Arrival {
        Arrival { time: self.now(), clock_is_trusted: self.keeper.doubt.is_none() }
    }

    /// Notes the timestamp of a reading that arrived `now`.
    pub fn witness(&mut self, stamp: Timestamp, now: Timestamp) {
        self.keeper.witness(stamp, now);
    }

    /// Looks at the wall clock, and returns the step that was taken to follow it.
    pub fn compare(&mut self) -> Option<Span> {
        let before = self.uptime();
        let wall = wall_clock();
        let after = self.uptime();
        // A thread that was held up between the two clocks would see a step that is not there.
        let is_sharp = after - before < LEAST_STEP * 0.1;
        (is_sharp && !self.is_simulated()).then(|| self.keeper.compare(wall, after))?
    }

    pub fn problem(&self) -> Option<String> {
        let offset = self.keeper.doubt?.offset;
        let size = distance(offset);
        let side = if offset < Span::ZERO { "behind" } else { "ahead of" };
        Some(format!(
            "the gateway's clock is {size} {side} the time that the daemon has kept, and is not \
             being followed; set the clock"
        ))
    }

    fn uptime(&self) -> Span {
        let seconds = self.started.elapsed().as_secs_f64() * self.speed.unwrap_or(1.0);
        model::units::Seconds(seconds).into()
    }
}

fn distance(span: Span) -> Span {
    Span(span.0.saturating_abs())
}

/// The rules, apart from any real clock.
struct Timekeeper {
    /// The time at an uptime of zero.
    anchor: Timestamp,
    /// The anchor at the start. A step back that stays above it only undoes a step forward.
    first_anchor: Timestamp,
    doubt: Option<Doubt>,
    /// When a source last bore out the time that is kept here.
    confirmed_at: Option<Timestamp>,
}

/// A wall clock that is not being followed.
#[derive(Clone, Copy)]
struct Doubt {
    /// How far it is ahead.
    offset: Span,
    since: Timestamp,
    /// A source bears it out.
    witnessed: bool,
}

impl Timekeeper {
    fn from_anchor(anchor: Timestamp) -> Self {
        Self { anchor, first_anchor: anchor, doubt: None, confirmed_at: None }
    }

    fn start(wall: Timestamp, last_stored: Timestamp) -> Self {
        let mut keeper = Self::from_anchor(wall.max(last_stored).max(EARLIEST));
        let offset = wall - keeper.anchor;
        let since = keeper.anchor;
        if distance(offset) > AGREEMENT * 2.0 {
            keeper.doubt = Some(Doubt { offset, since, witnessed: false });
        }
        keeper
    }

    fn witness(&mut self, stamp: Timestamp, now: Timestamp) {
        if distance(stamp - now) <= AGREEMENT {
            self.confirmed_at = Some(now);
        } else if let Some(doubt) = &mut self.doubt {
            doubt.witnessed |= distance(stamp - (now + doubt.offset)) <= AGREEMENT;
        }
    }

    fn compare(&mut self, wall: Timestamp, uptime: Span) -> Option<Span> {
        let now = self.anchor + uptime;
        let offset = wall - now;
        let same = |doubt: &Doubt| distance(doubt.offset - offset) <= AGREEMENT;
        let doubt = self.doubt.take().filter(same);
        let doubt = doubt.unwrap_or(Doubt { offset, since: now, witnessed: false });
        if distance(offset) < LEAST_STEP {
            return None;
        }
        let follow = if wall < EARLIEST {
            false
        } else if distance(offset) <= AGREEMENT * 2.0 || doubt.witnessed {
            true
        } else if self.confirmed_at.is_some_and(|time| now - time < PATIENCE) {
            false
        } else {
            self.anchor + offset >= self.first_anchor - AGREEMENT
                || now - doubt.since >= distance(offset).min(PATIENCE)
        };
        if !follow {
            self.doubt = Some(doubt);
            return None;
        }
        self.anchor = self.anchor + offset;
        self.first_anchor = self.first_anchor.min(self.anchor);
        self.confirmed_at = self.confirmed_at.map(|time| time + offset);
        Some(offset)
    }
}

#[cfg(test)]
mod tests {
    use assets::testing::START;

    use super::*;

    const HOUR: Span = Span::hours(1);

    /// Looks at a wall clock that is `wrong` by this much, after `uptime`.
    fn look(keeper: &mut Timekeeper, uptime: Span, wrong: Span) -> Option<Span> {
        keeper.compare(START + uptime + wrong, uptime)
    }

    fn back(span: Span) -> Span {
        Span::ZERO - span
    }

    #[test]
    fn jitter_is_no_step_and_a_small_step_is_followed_either_way() {
        let mut clock = Timekeeper::start(START, START - HOUR);
        clock.witness(START, START);
        assert_eq!(look(&mut clock, HOUR, Span(900)), None);
        assert_eq!(look(&mut clock, HOUR, Span::seconds(-90)), Some(Span::seconds(-90)));
        assert_eq!(look(&mut clock, HOUR, Span::ZERO), Some(Span::seconds(90)));
        assert!(clock.doubt.is_none());
    }

    #[test]
    fn a_step_forward_and_its_undoing_are_followed_at_once() {
        let mut clock = Timekeeper::start(START, START);
        assert_eq!(look(&mut clock, HOUR, Span::YEAR), Some(Span::YEAR));
        assert_eq!(look(&mut clock, HOUR * 2.0, Span::ZERO), Some(back(Span::YEAR)));
    }

    #[test]
    fn a_step_back_must_stand_for_its_own_length_or_a_day() {
        for (step, wait) in [(HOUR, HOUR), (Span::days(100), Span::days(1))] {
            let mut clock = Timekeeper::start(START, START);
            assert_eq!(look(&mut clock, HOUR, back(step)), None);
            assert_eq!(look(&mut clock, HOUR + wait - Span(1), back(step)), None);
            assert!(clock.doubt.is_some());
            assert_eq!(look(&mut clock, HOUR + wait, back(step)), Some(back(step)));
            assert!(clock.doubt.is_none());
        }
    }

    #[test]
    fn sources_decide_between_the_two_clocks() {
        let mut clock = Timekeeper::start(START, START);
        clock.witness(START + Span::seconds(2), START);
        assert_eq!(look(&mut clock, HOUR, Span::YEAR), None);
        clock.witness(START + Span::days(9), START + HOUR);
        assert_eq!(look(&mut clock, HOUR, Span::YEAR), None);
        clock.witness(START + HOUR + Span::YEAR, START + HOUR);
        assert_eq!(look(&mut clock, HOUR, Span::YEAR), Some(Span::YEAR));
    }

    #[test]
    fn a_clock_that_was_never_set_is_never_followed() {
        let mut clock = Timekeeper::start(Timestamp(0), START);
        assert_eq!((clock.anchor, clock.doubt.is_some()), (START, true));
        let uptime = Span::days(30);
        assert_eq!(clock.compare(Timestamp(0) + uptime, uptime), None);
        // It is set, and shows that the gateway had been off for five hours.
        assert_eq!(look(&mut clock, uptime, HOUR * 5.0), Some(HOUR * 5.0));
    }
}
