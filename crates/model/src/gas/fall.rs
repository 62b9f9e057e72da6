//! A fall of the gases that a monitor reads, faster than oil loses gas by itself.
//!
//! Either the monitor has failed or the oil has been degassed, and the readings cannot tell which
//! at first. If the gases come back, it was the monitor. If they stay away for two months, but not
//! near nothing, it was degassing, after which the paper gives some gas back to the oil.

use serde::{Deserialize, Serialize};

use super::{Gas, Series};
use crate::time::{Span, Timestamp};
use crate::units::Ppm;

/// Two gases must fall below this share of their level.
const FALLEN: f64 = 0.5;
/// One gas below this share is enough. Gases that stay below it keep the question open.
const NEAR_NOTHING: f64 = 0.2;
const RETURNED: f64 = 0.7;
const SHORTEST_DOUBT: Span = Span::days(60);
const LONGEST_DOUBT: Span = Span::YEAR;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fall {
    /// Of the first low sample.
    pub time: Timestamp,
    /// The earlier level of each gas that fell, in the order of [`Gas::ALL`].
    pub before: [Option<Ppm>; 7],
    /// It is not yet taken for degassing.
    pub is_open: bool,
}

/// One gas, the time from which its samples count, and the least change that is not noise.
pub struct Watched<'a> {
    pub series: &'a Series,
    pub since: Option<Timestamp>,
    pub noise: Ppm,
}

impl Watched<'_> {
    /// When it fell, from which level, and to what share of its long-standing level.
    fn drop(&self) -> Option<(Timestamp, Ppm, f64)> {
        let [(time, first), (now, second)] = self.series.last_two(self.since)?;
        let ago = |days| self.series.level_at(now - Span::days(days), self.since);
        // The lower of two levels, so that the end of a spell of high readings is no fall.
        let ((then, older), (_, newer)) = (ago(45)?, ago(21)?);
        let standing = older.0.min(newer.0);
        let level = first.0.max(second.0);
        let is_real = time - then >= Span::days(3) && standing - level > 2.0 * self.noise.0;
        let before = Ppm(newer.0.max(ago(3)?.1.0));
        (is_real && level < FALLEN * standing).then_some((time, before, level / standing))
    }
}

impl Fall {
    /// `gases` are in the order of [`Gas::ALL`].
    pub fn find(gases: &[Watched; 7]) -> Option<Self> {
        let drops = gases.each_ref().map(Watched::drop);
        let found = || drops.iter().flatten();
        let time = found().map(|&(time, ..)| time).min()?;
        let before = drops.map(|drop| drop.map(|(_, before, _)| before));
        (found().count() >= 2 || found().any(|&(.., share)| share < NEAR_NOTHING)).then_some(Self {
            time,
            before,
            is_open: true,
        })
    }

    pub fn gases(&self) -> impl Iterator<Item = (Gas, Ppm)> {
        Gas::ALL.into_iter().zip(self.before).filter_map(|(gas, before)| Some((gas, before?)))
    }

    /// Follows an open fall to `now`. If most of its gases are back, returns since when.
    pub fn follow(&mut self, gases: &[Watched; 7], now: Timestamp) -> Option<Timestamp> {
        for (before, gas) in self.before.iter_mut().zip(gases) {
            *before = before.or_else(|| gas.drop().map(|(_, before, _)| before));
        }
        let fallen = self.gases().count();
        let since = Some(self.time);
        let returns = self.gases().filter_map(|(gas, before)| {
            let [(time, first), (_, second)] = gases[gas as usize].series.last_two(since)?;
            (first.0.min(second.0) >= RETURNED * before.0).then_some(time)
        });
        let returns: Vec<_> = returns.collect();
        if 2 * returns.len() > fallen {
            return returns.into_iter().min();
        }
        let near_nothing = self.gases().filter(|&(gas, before)| {
            gases[gas as usize].series.lately(since).any(|level| level < before * NEAR_NOTHING)
        });
        let doubt = if 2 * near_nothing.count() > fallen { LONGEST_DOUBT } else { SHORTEST_DOUBT };
        self.is_open = now - self.time < doubt;
        None
    }
}
