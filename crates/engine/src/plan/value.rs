//! What work on a wearing asset is worth on each day.
//!
//! The asset is left alone until that day, gets the work, and from then on follows its best
//! standing rule. The yardstick is to leave it alone until its inspection is due.

use model::markov::stages::PerStep;
use model::time::Span;
use model::units::{Money, Years};

use super::upkeep::{Gains, Upkeep, UpkeepPrices, times};
use crate::asset::life::Planning;

pub struct Valuation {
    upkeep: Upkeep,
    gains: Gains,
    inspection_price: Money,
    /// On each day, the discounted chance of being in each step without having failed.
    forecast: Vec<PerStep>,
    /// The gain of an inspection on each day.
    inspections: Vec<f64>,
    due_day: usize,
    /// The gain of the inspection that is due, or of the best one beyond the plan's last day.
    yardstick: f64,
}

impl Valuation {
    /// An inspection is due after `until_due`.
    pub fn new(
        planning: &Planning,
        prices: UpkeepPrices,
        until_due: Span,
        days: usize,
    ) -> Option<Self> {
        const LATER_DATES: u32 = 12;
        let upkeep = Upkeep::new(planning, prices);
        let one_day = upkeep.discounted.passage(Years(Span::days(1).as_years()));
        let today = planning.chain().belief;
        let forecast = std::iter::successors(Some(today), |shares| Some(one_day.of(shares)));
        let mut valuation = Self {
            gains: upkeep.best_gains()?,
            upkeep,
            inspection_price: prices.inspection,
            forecast: forecast.take(days).collect(),
            inspections: Vec::new(),
            due_day: until_due.as_days().max(0.0) as usize,
            yardstick: 0.0,
        };
        valuation.inspections =
            valuation.forecast.iter().map(|it| valuation.inspection_gain(it)).collect();
        let later = |index| {
            let ratio = valuation.due_day as f64 / days as f64;
            let day = days as f64 * libm::pow(ratio, f64::from(index) / f64::from(LATER_DATES));
            valuation
                .inspection_gain(&valuation.upkeep.discounted.after(&today, Years(day / 365.0)))
        };
        let due = valuation.inspections.get(valuation.due_day).copied();
        valuation.yardstick =
            due.unwrap_or_else(|| (0..=LATER_DATES).map(later).fold(f64::MIN, f64::max));
        Some(valuation)
    }

    /// Each finding is followed by the best response to it.
    fn inspection_gain(&self, shares: &PerStep) -> f64 {
        let best = |gains: &[PerStep; 4]| {
            gains.iter().map(|gain| shares.dot(gain)).fold(f64::MIN, f64::max)
        };
        self.gains.follow_ups.iter().map(best).sum::<f64>()
            - self.inspection_price.0 * shares.total()
    }

    /// What an inspection saves on each day, after its cost and its outage's.
    pub fn inspection_savings(&self) -> Vec<Money> {
        self.inspections.iter().map(|gain| Money(gain - self.yardstick)).collect()
    }

    /// The same for one of the remedies, which gains a `bonus` besides in any stage.
    pub fn remedy_savings(&self, remedy: usize, bonus: Money) -> Vec<Money> {
        let gain =
            |shares: &PerStep| shares.dot(&self.gains.remedies[remedy]) + bonus.0 * shares.total();
        self.forecast.iter().map(|shares| Money(gain(shares) - self.yardstick)).collect()
    }

    /// The most that can be saved by only inspecting, from a day on.
    pub fn best_inspection_from(&self, day: usize) -> Money {
        let days = self.inspections.iter().take(self.due_day.max(day) + 1).skip(day);
        Money(days.fold(0.0, |best, gain| (gain - self.yardstick).max(best)))
    }

    /// An inspection before a remedy that is planned for a `day`.
    pub fn second_look(&self, remedy: usize, bonus: Money, day: usize) -> SecondLook {
        let shares = &self.forecast[day];
        let mut look =
            SecondLook { day, saving: self.inspection_price * -shares.total(), confirms: 0.0 };
        for (chances, others) in self.upkeep.findings.iter().zip(&self.gains.follow_ups) {
            let found = times(shares, chances);
            let planned = found.dot(&self.gains.remedies[remedy]) + bonus.0 * found.total();
            // Doing the same remedy later does not count as a change of plan.
            let others = others.iter().enumerate().filter(|&(index, _)| index != remedy + 1);
            let regret = others.map(|(_, other)| shares.dot(other) - planned).fold(0.0, f64::max);
            look.saving += Money(regret);
            look.confirms += if regret > 0.0 { 0.0 } else { found.total() / shares.total() };
        }
        look
    }
}

pub struct SecondLook {
    /// The remedy's day.
    pub day: usize,
    /// What it saves by stopping the work where the finding speaks against it.
    pub saving: Money,
    /// The chance that the work goes ahead.
    pub confirms: f64,
}
