//! The period that a file credibly covers.
//!
//! A mistyped year, or a logger that starts in 2000 until its clock is set, must not become the
//! start or the end of the history. A real gap must stay one, so times are called wild only when
//! they are few, lie at an end, and are parted from the rest by a gap that nothing else explains.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use model::time::{Span, Timestamp};

/// At most this many times at each end are wild, and at most a tenth of all, or else one.
const MOST_WILD: usize = 64;
/// A wild gap is this many usual steps, and also longer than one of the next three.
const STEPS_APART: f64 = 100.0;
/// For times that the order of the rows contradicts.
const MISPLACED_GAP: Span = Span::days(1);
/// For times that stand in order, in a file of ten times or more.
const ORDERLY_GAP: Span = Span::YEAR;
/// For any file, a laboratory's too.
const ABSURD_GAP: Span = Span::days(25 * 365);

pub struct Extent {
    /// The latest distinct times, in rising order.
    latest: VecDeque<i64>,
    /// The same of the negated times.
    earliest: VecDeque<i64>,
    last: Option<Timestamp>,
    /// The times of the first rows of its series, and of their last rows.
    firsts: Option<RangeInclusive<Timestamp>>,
    lasts: Option<RangeInclusive<Timestamp>>,
    /// Steps forward less steps back.
    direction: i64,
    /// Changes of time between rows, by their binary logarithm.
    steps: [u64; 64],
}

impl Default for Extent {
    fn default() -> Self {
        let (latest, earliest, firsts, lasts) = Default::default();
        Self { latest, earliest, firsts, lasts, last: None, direction: 0, steps: [0; 64] }
    }
}

impl Extent {
    /// Takes in times in the order of the rows.
    pub fn note(&mut self, time: Timestamp) {
        match self.last.replace(time) {
            Some(last) if last == time => return,
            Some(last) => {
                let step = (time - last).0;
                self.direction += step.signum();
                self.steps[step.unsigned_abs().ilog2() as usize] += 1;
            }
            None => {}
        }
        keep_greatest(&mut self.latest, time.0);
        keep_greatest(&mut self.earliest, -time.0);
    }

    /// Takes in the first and last row of a series, since a table may give one after another.
    pub fn note_series(&mut self, first: Timestamp, last: Timestamp) {
        for (range, time) in [(&mut self.firsts, first), (&mut self.lasts, last)] {
            let (start, end) = range.take().map_or((time, time), RangeInclusive::into_inner);
            *range = Some(start.min(time)..=end.max(time));
        }
    }

    /// From its earliest time to its latest.
    pub fn period(&self) -> RangeInclusive<Timestamp> {
        let greatest = |rising: &VecDeque<i64>| rising.back().copied().unwrap_or_default();
        Timestamp(-greatest(&self.earliest))..=Timestamp(greatest(&self.latest))
    }

    /// Whether it has a time for most days of a month or more, as a monitor's daily export does.
    pub fn is_daily(&self) -> bool {
        let (steps, period) = (self.steps.iter().sum::<u64>(), self.period());
        steps >= 30 && (*period.end() - *period.start()).as_days() <= 2.0 * steps as f64
    }

    /// The median change of time between rows, rounded down to a power of two.
    pub fn usual_step(&self) -> Option<Span> {
        let (half, mut seen) = (self.steps.iter().sum::<u64>().div_ceil(2).max(1), 0);
        let power = self.steps.iter().position(|count| {
            seen += count;
            seen >= half
        })?;
        Some(Span(1 << power))
    }

    /// Samples are taken at any interval, so in a file of nothing else a long gap proves little.
    pub fn credible(&self, only_samples: bool) -> RangeInclusive<Timestamp> {
        let Some((firsts, lasts)) = self.firsts.as_ref().zip(self.lasts.as_ref()) else {
            return self.period();
        };
        let (early, late) = if self.direction >= 0 { (firsts, lasts) } else { (lasts, firsts) };
        let opening = early.start();
        let closing = late.end();
        let start = self.credible_end(&self.earliest, -opening.0, only_samples);
        Timestamp(-start)..=Timestamp(self.credible_end(&self.latest, closing.0, only_samples))
    }

    /// `closing` is the time of the row at which this end of the period belongs.
    fn credible_end(&self, rising: &VecDeque<i64>, closing: i64, only_samples: bool) -> i64 {
        let times = self.steps.iter().sum::<u64>() + 1;
        let most_wild =
            if times < 3 { 0 } else { usize::try_from(times / 10).unwrap_or(MOST_WILD).max(1) };
        let many_steps = self.usual_step().unwrap_or_default() * STEPS_APART;
        let pairs = rising.iter().rev().zip(rising.iter().rev().skip(1)).take(most_wild);
        let is_wild = |&(&outer, &inner): &(&i64, &i64)| {
            let least = match closing >= outer {
                _ if only_samples => ABSURD_GAP,
                false => MISPLACED_GAP,
                true if times >= 10 => ORDERLY_GAP,
                true => ABSURD_GAP,
            };
            Span(outer - inner) > least.max(many_steps).min(ABSURD_GAP)
        };
        pairs.rev().find(is_wild).map_or(i64::MAX, |(_, &inner)| inner)
    }
}

fn keep_greatest(rising: &mut VecDeque<i64>, value: i64) {
    if rising.back().is_none_or(|&greatest| value > greatest) {
        rising.push_back(value);
    } else if rising.len() > MOST_WILD && value <= rising[0] {
        return;
    } else if let Err(place) = rising.binary_search(&value) {
        rising.insert(place, value);
    }
    if rising.len() > MOST_WILD + 1 {
        rising.pop_front();
    }
}
