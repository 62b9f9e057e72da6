//! Whether a gas is being made: rising, speeding up, or at rest.

use model::gas::{RISE_OVER, Series};
use model::time::{Span, Timestamp};
use model::units::Ppm;

/// A gas is at rest if it has not risen for this long, or for as long as it has been watched.
const REST: Span = Span::days(120);
/// A shorter record shows neither rest nor the unit's usual rate.
const SHORTEST_RECORD: Span = Span::days(60);
/// The unit's usual rate is that of this time before the rise.
const PAST: Span = Span::days(180);
/// A rise is speeding up if it is this many times faster than the usual rate.
const SPEEDING_UP: f64 = 3.0;
/// The time constant with which paper gives its gas back to degassed oil.
const SEEPAGE_LAG: Span = Span::days(30);

/// Gas that may appear without any being made.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// When the oil was degassed, and how much the paper will give back in all.
    pub seepage: Option<(Timestamp, Ppm)>,
    /// The level that a monitor read before it may have failed.
    pub old_level: Option<Ppm>,
}

impl Allowance {
    /// What the level `before` at `then` may have become by `now`.
    fn grown(self, (then, before): (Timestamp, Ppm), now: Timestamp) -> Ppm {
        let seeped = self.seepage.map_or(Ppm(0.0), |(start, total)| {
            let left = |time: Timestamp| (-((time - start) / SEEPAGE_LAG).max(0.0)).exp();
            total * (left(then) - left(now))
        });
        Ppm((before + seeped).0.max(self.old_level.unwrap_or_default().0))
    }
}

/// A rise that neither noise, seepage nor a monitor's recovery explains.
#[derive(Clone, Copy, Debug)]
pub struct Rise {
    pub from: Ppm,
    pub by: Ppm,
    pub span: Span,
    /// The rise in 30 days at the unit's earlier rate, if that is known.
    pub usual: Option<Ppm>,
}

impl Rise {
    pub fn is_speeding_up(&self) -> bool {
        let monthly = self.by * (RISE_OVER / self.span.max(RISE_OVER));
        self.usual.is_some_and(|usual| monthly >= usual * SPEEDING_UP)
    }

    /// A limit for 30 days, widened for samples that are further apart. The gas may have come
    /// evenly or all at once, so the limit grows only with the square root of the time.
    pub fn limit(&self, monthly: Ppm) -> Ppm {
        monthly * (self.span / RISE_OVER).max(1.0).sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Activity {
    pub rise: Option<Rise>,
    pub is_at_rest: bool,
}

impl Activity {
    /// Takes the newest sample, of `time`, to have had this `level`.
    pub fn new(
        (time, level): (Timestamp, Ppm),
        series: &Series,
        since: Option<Timestamp>,
        allowance: Allowance,
        noise: impl Fn(Ppm) -> Ppm,
    ) -> Self {
        let excess = |earlier: (Timestamp, Ppm)| {
            let expected = allowance.grown(earlier, time);
            let by = level - expected;
            (by > noise(expected) && by > series.own_noise()).then_some(by)
        };
        let rise = series.baseline(time - RISE_OVER, since).and_then(|(then, from)| {
            let by = excess((then, from))?;
            let past = series.baseline(then - PAST, since);
            let usual = past
                .filter(|&(start, _)| then - start >= SHORTEST_RECORD)
                .map(|(start, old)| Ppm((from - old).0.max(0.0)) * (RISE_OVER / (then - start)));
            Some(Rise { from, by, span: time - then, usual })
        });
        let has_rested = series.baseline(time - REST, since).is_some_and(|earlier| {
            time - earlier.0 >= SHORTEST_RECORD && excess(earlier).is_none()
        });
        let is_seepage = allowance
            .seepage
            .is_some_and(|(start, total)| time - start < REST && level <= total + noise(total));
        Self { rise, is_at_rest: rise.is_none() && (has_rested || is_seepage) }
    }
}
