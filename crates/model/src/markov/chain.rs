//! A continuous-time Markov chain with any states and rates.
//!
//! The rates are constant, and may span many orders of magnitude: an inspection takes hours and a
//! life decades. No method here subtracts one rate from another, so a small probability keeps its
//! relative accuracy. Matrices are dense, which suits up to a few hundred states.

use nalgebra::DMatrix;

use crate::units::{PerYear, Probability, Years};

/// With a step of at most half the shortest mean stay, later terms are below 1e-20.
const SERIES_TERMS: u32 = 18;

#[derive(Clone, Debug)]
pub struct Chain {
    /// Per year, from row to column. The diagonal is zero.
    rates: DMatrix<f64>,
}

impl Chain {
    pub fn new(states: usize) -> Self {
        Self { rates: DMatrix::zeros(states, states) }
    }

    pub fn states(&self) -> usize {
        self.rates.nrows()
    }

    pub fn add(&mut self, from: usize, to: usize, rate: PerYear) {
        if from != to {
            self.rates[(from, to)] += rate.0;
        }
    }

    pub fn exit_rate(&self, state: usize) -> PerYear {
        PerYear(self.rates.row(state).sum())
    }

    /// The long-run share of time in each state, for a chain that starts in `start`. There is none
    /// if it can leave `start` for ever.
    ///
    /// This is the state reduction of Grassmann, Taksar and Heyman.
    pub fn steady_state(&self, start: usize) -> Option<Vec<Probability>> {
        let order = self.reachable(start);
        let mut rates = self.rates.select_rows(&order).select_columns(&order);
        for last in (1..order.len()).rev() {
            let exit: f64 = (0..last).map(|to| rates[(last, to)]).sum();
            if exit <= 0.0 {
                return None;
            }
            for from in 0..last {
                rates[(from, last)] /= exit;
                let through = rates[(from, last)];
                if through > 0.0 {
                    (0..last).for_each(|to| rates[(from, to)] += through * rates[(last, to)]);
                }
            }
        }
        let mut weights = vec![1.0];
        for to in 1..order.len() {
            weights.push((0..to).map(|from| weights[from] * rates[(from, to)]).sum());
        }
        let total: f64 = weights.iter().sum();
        let mut shares = vec![Probability(0.0); self.states()];
        for (state, weight) in order.into_iter().zip(weights) {
            shares[state] = Probability(weight / total);
        }
        total.is_finite().then_some(shares)
    }

    /// How often each state is entered in the steady state.
    pub fn visits(&self, steady_state: &[Probability]) -> Vec<PerYear> {
        (0..).zip(steady_state).map(|(state, share)| self.exit_rate(state) * share.0).collect()
    }

    /// The mean time from `start` until `target` is first entered, if that is sure to happen.
    pub fn time_to(&self, start: usize, target: usize) -> Option<Years> {
        // If the target lasts a year and leads back to the start, each cycle holds one passage.
        let mut cycle = self.absorbing(target);
        cycle.add(target, start, PerYear(1.0));
        let shares = cycle.steady_state(target)?;
        let elsewhere = (0..).zip(&shares).filter(|&(state, _)| state != target);
        Some(Years(elsewhere.map(|(_, share)| share.0).sum::<f64>() / shares[target].0))
    }

    /// The same chain, except that it never leaves `state`.
    pub fn absorbing(&self, state: usize) -> Self {
        let mut chain = self.clone();
        chain.rates.row_mut(state).fill(0.0);
        chain
    }

    /// The chance of each state, a `time` after being in `start`: uniformisation over a short
    /// step, which is then doubled.
    pub fn transient(&self, start: usize, time: Years) -> Vec<Probability> {
        let states = self.states();
        let fastest = (0..states).map(|state| self.exit_rate(state).0).fold(0.0, f64::max);
        let doublings = doublings(fastest * time.0);
        let step = time.0 / 2f64.powi(doublings);
        let mut jumps = &self.rates * step;
        for state in 0..states {
            jumps[(state, state)] = (fastest - self.exit_rate(state).0) * step;
        }
        let mut term = DMatrix::identity(states, states);
        let mut passage = term.clone();
        for order in 1..=SERIES_TERMS {
            term = term * &jumps / f64::from(order);
            passage += &term;
        }
        for doubling in 0..=doublings {
            if doubling > 0 {
                passage = &passage * &passage;
            }
            // Rows that sum to exactly one keep rounding errors from doubling too.
            passage.row_iter_mut().for_each(|mut row| row /= row.sum());
        }
        passage.row(start).iter().copied().map(Probability).collect()
    }

    /// The states that can be reached from `start`, which comes first.
    fn reachable(&self, start: usize) -> Vec<usize> {
        let mut found = vec![start];
        let mut next = 0;
        while let Some(&from) = found.get(next) {
            for to in 0..self.states() {
                if self.rates[(from, to)] > 0.0 && !found.contains(&to) {
                    found.push(to);
                }
            }
            next += 1;
        }
        found
    }
}

/// How often a step with at most half an expected jump must be doubled to hold `jumps`.
pub(super) fn doublings(jumps: f64) -> i32 {
    if jumps > 0.5 { (jumps.log2().ceil().min(200.0) as i32) + 1 } else { 0 }
}
