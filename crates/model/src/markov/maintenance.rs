//! Paper E's model of periodic and predictive maintenance, with any number of stages.
//!
//! An asset wears from stage to stage into failure, and is then replaced. Inspections come at a
//! fixed rate, and beyond the first stage also when a sensor calls. They lead to minor or major
//! work, which ends in some stage. Every stay is exponential, inspections are never wrong, and the
//! asset does not wear while it is worked on. The results are long-run means.

use serde::{Deserialize, Serialize};

use super::chain::Chain;
use crate::time::Span;
use crate::units::{Money, PerYear, Probability, Years};

/// One value for each kind of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PerWork<T> {
    pub inspection: T,
    pub minor: T,
    pub major: T,
    pub replacement: T,
}

impl<T> PerWork<T> {
    pub fn into_array(self) -> [T; 4] {
        [self.inspection, self.minor, self.major, self.replacement]
    }

    pub fn from_array([inspection, minor, major, replacement]: [T; 4]) -> Self {
        Self { inspection, minor, major, replacement }
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> PerWork<U> {
        PerWork::from_array(self.into_array().map(convert))
    }
}

/// What follows an inspection in one stage.
#[derive(Clone, Debug, PartialEq)]
pub struct Branches {
    /// The rest get major work at once.
    pub minor_share: Probability,
    /// The chance of ending in each stage. What is left over goes on to major work.
    pub after_minor: Vec<Probability>,
    pub after_major: Vec<Probability>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Policy {
    /// Out of each stage; the last is into failure.
    pub deterioration: Vec<PerYear>,
    /// In each stage.
    pub inspections: Vec<PerYear>,
    pub sensor_calls: PerYear,
    pub trips: PerYear,
    pub duration: PerWork<Span>,
    pub cost: PerWork<Money>,
    /// For each stage but the first.
    pub periodic: Vec<Branches>,
    pub predictive: Vec<Branches>,
}

/// What the asset is doing in a state of the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Running,
    Inspection,
    Minor,
    Major,
    Replacement,
}

/// A policy as a chain. Its first states are the stages, and the next is failure.
pub struct PolicyChain {
    pub chain: Chain,
    pub activities: Vec<Activity>,
    pub failure: usize,
}

/// The long-run result of a policy.
#[derive(Clone, Debug, PartialEq)]
pub struct LongRun {
    /// The share of time spent running in each stage.
    pub stages: Vec<Probability>,
    pub time_share: PerWork<Probability>,
    pub visits: PerWork<PerYear>,
    pub cost_per_year: PerWork<Money>,
    /// Each trip costs as much as major work.
    pub trip_cost_per_year: Money,
}

impl LongRun {
    pub fn total_cost_per_year(&self) -> Money {
        self.cost_per_year.into_array().into_iter().sum::<Money>() + self.trip_cost_per_year
    }
}

impl Policy {
    pub fn chain(&self) -> PolicyChain {
        use Activity::{Inspection, Major, Minor, Replacement, Running};
        let stages = self.deterioration.len();
        let ends = self.duration.map(|duration| PerYear(1.0 / duration.as_years()));
        let mut activities = vec![Running; stages];
        let mut add_state = |activity| {
            activities.push(activity);
            activities.len() - 1
        };
        let failure = add_state(Replacement);
        let first_inspection = add_state(Inspection);
        let mut moves =
            vec![(failure, 0, ends.replacement), (first_inspection, 0, ends.inspection)];
        moves.extend(self.inspections.first().map(|&rate| (0, first_inspection, rate)));
        moves.extend((0..).zip(&self.deterioration).map(|(stage, &rate)| (stage, stage + 1, rate)));

        let periodic = (1..).zip(self.inspections.iter().skip(1).copied().zip(&self.periodic));
        let predictive = (1..).zip(std::iter::repeat(self.sensor_calls).zip(&self.predictive));
        for (stage, (rate, branches)) in periodic.chain(predictive) {
            let [inspection, minor, major] = [Inspection, Minor, Major].map(&mut add_state);
            let goes_on = 1.0 - branches.after_minor.iter().map(|share| share.0).sum::<f64>();
            moves.extend([
                (stage, inspection, rate),
                (inspection, minor, ends.inspection * branches.minor_share.0),
                (inspection, major, ends.inspection * (1.0 - branches.minor_share.0)),
                (minor, major, ends.minor * goes_on.max(0.0)),
            ]);
            for (work, rate, outcomes) in [
                (minor, ends.minor, &branches.after_minor),
                (major, ends.major, &branches.after_major),
            ] {
                moves.extend(
                    (0..stages).zip(outcomes).map(|(to, share)| (work, to, rate * share.0)),
                );
            }
        }
        let mut chain = Chain::new(activities.len());
        moves.into_iter().for_each(|(from, to, rate)| chain.add(from, to, rate));
        PolicyChain { chain, activities, failure }
    }

    pub fn long_run(&self) -> Option<LongRun> {
        use Activity::{Inspection, Major, Minor, Replacement};
        let PolicyChain { chain, activities, failure } = self.chain();
        let shares = chain.steady_state(0)?;
        let entries = chain.visits(&shares);
        let work = PerWork::from_array([Inspection, Minor, Major, Replacement]);
        let activities = &activities;
        let states = |work| (0..activities.len()).filter(move |&state| activities[state] == work);
        let visits: PerWork<PerYear> =
            work.map(|work| states(work).map(|state| entries[state]).sum());
        let often = visits.into_array();
        let cost = self.cost.into_array();
        Some(LongRun {
            stages: shares[..failure].to_vec(),
            time_share: work.map(|work| states(work).map(|state| shares[state]).sum()),
            visits,
            cost_per_year: PerWork::from_array(std::array::from_fn(|i| cost[i] * often[i].0)),
            trip_cost_per_year: self.cost.major * self.trips.0,
        })
    }

    /// The same policy with every stage inspected at one `interval`.
    pub fn inspected_every(&self, interval: Years) -> Self {
        let inspections = vec![PerYear(1.0 / interval.0); self.deterioration.len()];
        Self { inspections, ..self.clone() }
    }

    /// The yearly cost at inspection intervals in even ratios from `shortest` to `longest`.
    pub fn cost_curve(&self, shortest: Years, longest: Years, steps: u32) -> Vec<(Years, Money)> {
        let point = |step| {
            let interval =
                shortest * libm::pow(longest / shortest, f64::from(step) / f64::from(steps));
            Some((interval, self.inspected_every(interval).long_run()?.total_cost_per_year()))
        };
        (0..=steps).filter_map(point).collect()
    }

    /// The cheapest inspection interval in a range, and its yearly cost.
    pub fn best_interval(&self, shortest: Years, longest: Years) -> Option<(Years, Money)> {
        let mut range = (shortest, longest);
        let mut best = None;
        // Each pass narrows the range to the neighbours of its best point.
        for _ in 0..4 {
            let curve = self.cost_curve(range.0, range.1, 20);
            let at = (0..curve.len()).min_by(|&a, &b| curve[a].1.0.total_cmp(&curve[b].1.0))?;
            range = (curve[at.saturating_sub(1)].0, curve[(at + 1).min(curve.len() - 1)].0);
            best = Some(curve[at]);
        }
        best
    }
}

impl PolicyChain {
    /// The mean time to failure from each stage.
    pub fn lives(&self) -> Option<Vec<Years>> {
        (0..self.failure).map(|stage| self.chain.time_to(stage, self.failure)).collect()
    }

    /// The chance that a new asset has failed within `time`.
    pub fn failure_within(&self, time: Years) -> Probability {
        self.chain.absorbing(self.failure).transient(0, time)[self.failure]
    }
}
