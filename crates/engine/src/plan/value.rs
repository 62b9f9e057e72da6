//! What work on a wearing asset is worth on each day.
//!
//! The yardstick is periodic maintenance: the asset is inspected at its stated mean interval, and
//! gets whichever work is best for its stage. That gives each stage a discounted cost of all its
//! future. Work gains the difference between the stages before and after it, less its own cost,
//! provided that neither a failure nor a periodic inspection has come first.

use model::markov::stages::{PerStage, Wear};
use model::time::Span;
use model::units::{Money, PerYear, Years};
use nalgebra::{DMatrix, DVector};

use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{Inspection, MajorWork, MinorWork, Replacement};
use crate::asset::life::Planning;

/// The work that changes an asset's stage.
pub const REMEDIES: [EventKind; 3] = [MinorWork, MajorWork, Replacement];

/// The terms on which one of the [`REMEDIES`] can be had.
#[derive(Clone, Copy)]
pub struct Terms {
    pub cost: Money,
    pub outage_cost: Money,
    pub lead_time: Span,
    /// What it gains in any stage, as a new arrester does against lightning.
    pub bonus: Money,
}

pub struct Valuation<'a> {
    planning: &'a Planning,
    wear: Wear,
    /// How fast a future gain loses its worth, by discounting and by periodic inspection.
    fading: PerYear,
    /// For each remedy, its gain in each stage before the cost of its outage.
    gains: [PerStage; 3],
    /// For each finding and remedy, the gain in each stage times the chance of that finding.
    follow_ups: Vec<[PerStage; 3]>,
    /// On each day, the chance of being in each stage without having failed.
    forecast: Vec<PerStage>,
}

impl<'a> Valuation<'a> {
    pub fn new(planning: &'a Planning, terms: [Terms; 3], discount: PerYear, days: usize) -> Self {
        let rates = planning.deterioration_per_year.iter().copied().collect();
        let wear = Wear { rates, sudden: planning.sudden_failures_per_year };
        let count = wear.rates.len();
        let inspections = PerYear(1.0 / Span::from(planning.inspect_every_seconds).as_years());
        let future = future_costs(planning, &wear, &terms, discount, inspections);
        let fading = discount + inspections;
        let gains: [PerStage; 3] = std::array::from_fn(|remedy| {
            let after = |stage| after(planning, REMEDIES[remedy], &PerStage::only(stage, count));
            let price = terms[remedy].cost - terms[remedy].bonus;
            (0..count).map(|stage| future[stage] - after(stage).dot(&future) - price.0).collect()
        });
        let follow_up = |found, remedy: usize| {
            // The asset may fail while it waits for the work that a finding calls for.
            let wait = terms[remedy].lead_time.as_years();
            let gain = |stage: usize| {
                let rate = wear.failure_rate(&PerStage::only(stage, count)) + fading;
                let net = gains[remedy][stage] - terms[remedy].outage_cost.0;
                net * libm::exp(-rate.0 * wait)
                    * planning.workmanship.finding_chance(found, stage, count)
            };
            (0..count).map(gain).collect()
        };
        let follow_ups = (0..count)
            .map(|found| std::array::from_fn(|remedy| follow_up(found, remedy)))
            .collect();
        let one_day = wear.passage(Years(Span::days(1).as_years()));
        let today = planning.stage_probabilities.iter().copied().collect();
        let forecast = std::iter::successors(Some(today), |shares| Some(one_day.of(shares)));
        Self { planning, wear, fading, gains, follow_ups, forecast: forecast.take(days).collect() }
    }

    /// What the work saves if it starts on each day, after its own cost and before its outage's.
    pub fn savings(&self, work: EventKind) -> Vec<Money> {
        let remedy = REMEDIES.iter().position(|&remedy| remedy == work);
        let gain = |shares: &PerStage| match remedy {
            Some(remedy) => shares.dot(&self.gains[remedy]),
            None => {
                let best = |gains: &[PerStage; 3]| {
                    gains.iter().map(|gain| shares.dot(gain)).fold(0.0, f64::max)
                };
                self.follow_ups.iter().map(best).sum::<f64>()
                    - self.planning.cost.work.inspection.0 * shares.total()
            }
        };
        let daily = libm::exp(-self.fading.0 * Span::days(1).as_years());
        let worth = std::iter::successors(Some(1.0), |worth| Some(worth * daily));
        self.forecast.iter().zip(worth).map(|(shares, worth)| Money(gain(shares) * worth)).collect()
    }

    /// The chance of each stage on a day, if the asset has not failed by then.
    pub fn belief(&self, day: usize) -> PerStage {
        self.forecast[day.min(self.forecast.len() - 1)].normalised()
    }

    /// The yearly cost of failures from all causes, on a day.
    pub fn risk(&self, day: usize) -> Money {
        self.planning.cost.failure * self.wear.failure_rate(&self.belief(day)).0
    }

    /// The part of that risk which the work removes, or which an inspection brings to light.
    pub fn risk_addressed(&self, work: EventKind, day: usize) -> Money {
        let before = self.belief(day);
        let left =
            if work == Inspection { 0.0 } else { after(self.planning, work, &before).of_last() };
        self.planning.cost.failure * self.wear.rates.of_last() * (before.of_last() - left).max(0.0)
    }
}

fn after(planning: &Planning, work: EventKind, before: &PerStage) -> PerStage {
    match work {
        MinorWork => planning.workmanship.after_minor(before),
        MajorWork => planning.workmanship.after_major(before),
        Replacement => planning.new_stage_probabilities.iter().copied().collect(),
        _ => *before,
    }
}

/// The discounted cost of each stage's future under periodic maintenance, by policy iteration.
fn future_costs(
    planning: &Planning,
    wear: &Wear,
    terms: &[Terms; 3],
    discount: PerYear,
    inspections: PerYear,
) -> PerStage {
    let count = wear.rates.len();
    let choices = |stage| {
        let prices = terms.iter().map(|terms| (terms.cost + terms.outage_cost).0);
        let works = [(Inspection, 0.0)].into_iter().chain(REMEDIES.into_iter().zip(prices));
        works
            .map(move |(work, price)| (price, after(planning, work, &PerStage::only(stage, count))))
    };
    let mut future: PerStage = (0..count).map(|_| 0.0).collect();
    let mut policy = Vec::new();
    for _ in 0..20 {
        let total = |(price, after): &(f64, PerStage)| price + after.dot(&future);
        let best = |stage| choices(stage).min_by(|a, b| total(a).total_cmp(&total(b)));
        let better: Vec<_> = (0..count).filter_map(best).collect();
        if better == policy {
            break;
        }
        policy = better;
        let (mut matrix, mut costs) = (DMatrix::zeros(count, count), DVector::zeros(count));
        for (stage, (price, after)) in policy.iter().enumerate() {
            let failures = wear.failure_rate(&PerStage::only(stage, count)).0;
            matrix[(stage, stage)] = (discount + inspections + wear.sudden).0 + wear.rates[stage];
            if stage + 1 < count {
                matrix[(stage, stage + 1)] = -wear.rates[stage];
            }
            for (to, new) in planning.new_stage_probabilities.iter().enumerate() {
                matrix[(stage, to)] -= failures * new + inspections.0 * after[to];
            }
            costs[stage] = failures * planning.cost.failure.0 + inspections.0 * price;
        }
        match matrix
            .lu()
            .solve(&costs)
            .filter(|costs| costs.iter().all(|cost: &f64| cost.is_finite()))
        {
            Some(solved) => future = solved.iter().copied().collect(),
            None => break,
        }
    }
    future
}
