//! The best standing rule for one asset: after each finding, which work is done and how long it is
//! until the next inspection. It prices the future beyond the jobs that are being planned.
//!
//! Every value here is a *gain*: the discounted cost of never looking at the asset again, less the
//! cost with the action. A gain is known for each step of the chain, and its mean over a belief is
//! the gain for that belief.

use model::markov::stages::PerStep;
use model::markov::wear::{Passage, Wear};
use model::time::Span;
use model::units::{Money, PerYear, Years};
use nalgebra::{DMatrix, DVector};

use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{MajorWork, MinorWork, Replacement};
use crate::asset::life::{PlannedChain, Planning};

/// The work that changes an asset's stage.
pub const REMEDIES: [EventKind; 3] = [MinorWork, MajorWork, Replacement];
const MOST_IMPROVEMENTS: usize = 8;

/// What decides the rule, besides the asset's own chain.
#[derive(Clone, Copy)]
pub struct UpkeepPrices {
    pub failure: Money,
    /// With its outage.
    pub inspection: Money,
    /// For each of the [`REMEDIES`], its cost with its outage, and its lead time.
    pub remedies: [(Money, Span); 3],
    pub discount: PerYear,
    pub shortest_interval: Span,
}

/// What follows one finding: one of the [`REMEDIES`] or none, and then one of the intervals.
#[derive(Clone, Copy, PartialEq)]
struct Response {
    remedy: Option<usize>,
    interval: usize,
}

/// The unknowns of a rule.
struct Values {
    /// The gain of an inspection, with all that follows it.
    inspection: PerStep,
    /// The cost of a failure, with the whole future of the new unit.
    failure: f64,
}

pub struct Upkeep {
    chain: PlannedChain,
    prices: UpkeepPrices,
    /// The chain, with the discount as one more cause of loss.
    pub discounted: Wear,
    /// The discounted chance of a failure at any later time.
    doom: PerStep,
    intervals: Vec<Passage>,
    lead_times: [Passage; 3],
    /// For each remedy and step, the belief after the work.
    outcomes: [Vec<PerStep>; 3],
    /// For each finding, its chance in each step.
    pub findings: Vec<PerStep>,
}

/// The gains under the best rule that was found.
pub struct Gains {
    /// For each finding, the gain of each response times the chance of that finding. The first
    /// response is to do no work.
    pub follow_ups: Vec<[PerStep; 4]>,
    /// Of each remedy, if it is done at once.
    pub remedies: [PerStep; 3],
}

pub fn after(
    planning: &Planning,
    chain: &PlannedChain,
    work: EventKind,
    before: &PerStep,
) -> PerStep {
    match work {
        MinorWork => planning.workmanship.after_minor(before, chain.stages),
        MajorWork => planning.workmanship.after_major(before, chain.stages),
        Replacement => chain.new,
        _ => *before,
    }
}

pub fn times(a: &PerStep, b: &PerStep) -> PerStep {
    a.iter().zip(b.iter()).map(|(a, b)| a * b).collect()
}

impl Upkeep {
    pub fn new(planning: &Planning, prices: UpkeepPrices) -> Self {
        let chain = planning.chain();
        let steps = chain.stages.steps();
        let discounted = Wear { sudden: chain.wear.sudden + prices.discount, ..chain.wear };
        let mut doom = chain.belief;
        let mut next = 1.0;
        for (step, rate) in chain.wear.rates.iter().enumerate().rev() {
            next = (chain.wear.sudden.0 + rate * next) / (discounted.sudden.0 + rate);
            doom[step] = next;
        }
        let passage = |span: Span| discounted.passage(Years(span.as_years()));
        let longest = Span::from(planning.inspect_every_seconds);
        let halvings = (longest / prices.shortest_interval).log2().max(0.0) as usize;
        let shortest = passage(longest * 0.5f64.powi(halvings as i32));
        let intervals = std::iter::successors(Some(shortest), |last| Some(last.then(last)));
        let outcomes = |work| {
            (0..steps)
                .map(|step| after(planning, &chain, work, &PerStep::only(step, steps)))
                .collect()
        };
        let finding = |found| planning.workmanship.finding_chances(found, chain.stages);
        Self {
            chain,
            prices,
            discounted,
            doom,
            intervals: intervals.take(halvings + 1).collect(),
            lead_times: prices.remedies.map(|(_, lead_time)| passage(lead_time)),
            outcomes: REMEDIES.map(outcomes),
            findings: (0..chain.stages.count).map(finding).collect(),
        }
    }

    /// Improves the rule until it settles. Absent if the numbers are too extreme to solve.
    pub fn best_gains(&self) -> Option<Gains> {
        let first = Response { remedy: None, interval: self.intervals.len() / 2 };
        let mut rule = vec![first; self.findings.len()];
        let mut best: Option<(f64, Gains)> = None;
        for _ in 0..MOST_IMPROVEMENTS {
            let Some((values, weights)) = self.solve(&rule) else { break };
            let (better, gains) = self.improve(&values, &weights);
            let belief = &self.chain.belief;
            let cost = belief.dot(&self.doom) * values.failure - belief.dot(&values.inspection);
            if best.as_ref().is_none_or(|(least, _)| cost <= *least) {
                best = Some((cost, gains));
            }
            if better == rule {
                break;
            }
            rule = better;
        }
        best.map(|(_, gains)| gains)
    }

    /// The gain of work that is done at once, and followed by an inspection after an interval.
    fn remedy_gain(&self, remedy: usize, interval: usize, values: &Values) -> PerStep {
        let waited = self.intervals[interval].expect(&values.inspection);
        let cost_after: PerStep = self
            .doom
            .iter()
            .zip(waited.iter())
            .map(|(doom, gain)| doom * values.failure - gain)
            .collect();
        let price = self.prices.remedies[remedy].0.0;
        let each = self.doom.iter().zip(&self.outcomes[remedy]);
        each.map(|(doom, after)| doom * values.failure - price - after.dot(&cost_after)).collect()
    }

    fn gain(&self, response: Response, values: &Values) -> PerStep {
        match response.remedy {
            Some(remedy) => {
                self.lead_times[remedy].expect(&self.remedy_gain(remedy, response.interval, values))
            }
            None => self.intervals[response.interval].expect(&values.inspection),
        }
    }

    /// The values of a rule, given the values of what comes after its first inspection or failure.
    fn look_ahead(&self, rule: &[Response], unknowns: &DVector<f64>) -> DVector<f64> {
        let values = self.values(unknowns);
        let steps = self.doom.len();
        let mut next = DVector::from_element(steps + 1, -self.prices.inspection.0);
        for (chances, &response) in self.findings.iter().zip(rule) {
            let gain = times(chances, &self.gain(response, &values));
            next.iter_mut().zip(gain.iter()).for_each(|(sum, gain)| *sum += gain);
        }
        let upkeep = self.gain(Response { remedy: None, ..rule[0] }, &values);
        next[steps] = self.prices.failure.0 + self.chain.new.dot(&self.doom) * values.failure
            - self.chain.new.dot(&upkeep);
        next
    }

    fn values(&self, unknowns: &DVector<f64>) -> Values {
        let steps = self.doom.len();
        Values {
            inspection: unknowns.iter().copied().take(steps).collect(),
            failure: unknowns[steps],
        }
    }

    /// The values that [`Self::look_ahead`] leaves unchanged, and the discounted number of
    /// inspections in each step that this unit and its successors will have, from one today.
    fn solve(&self, rule: &[Response]) -> Option<(Values, PerStep)> {
        let size = self.doom.len() + 1;
        let constant = self.look_ahead(rule, &DVector::zeros(size));
        // `look_ahead` is linear, so a trial of each unknown gives one column of its matrix. The trial
        // value is as large as the prices, so that the difference loses no digits.
        let scale = constant.amax().max(1.0);
        let probe = |index| DVector::from_fn(size, |row, _| if row == index { scale } else { 0.0 });
        let column =
            |index| (probe(index) - self.look_ahead(rule, &probe(index)) + &constant) / scale;
        let inverse =
            DMatrix::from_columns(&Vec::from_iter((0..size).map(column))).lu().try_inverse()?;
        let unknowns = &inverse * constant;
        let belief = &self.chain.belief;
        let visits = |step| {
            let direct: f64 =
                belief.iter().zip(inverse.column(step).iter()).map(|(a, b)| a * b).sum();
            (direct - belief.dot(&self.doom) * inverse[(size - 1, step)]).max(1e-12)
        };
        let is_solved = unknowns.iter().all(|value| value.is_finite());
        is_solved.then(|| (self.values(&unknowns), (0..size - 1).map(visits).collect()))
    }

    /// The best response to each finding, for the steps in which that finding is usually made.
    fn improve(&self, values: &Values, weights: &PerStep) -> (Vec<Response>, Gains) {
        let intervals = 0..self.intervals.len();
        let options = [None, Some(0), Some(1), Some(2)].map(|remedy| {
            let responses = intervals.clone().map(|interval| Response { remedy, interval });
            Vec::from_iter(responses.map(|response| (response, self.gain(response, values))))
        });
        let mut rule = Vec::new();
        let mut follow_ups = Vec::new();
        for chances in &self.findings {
            let belief = times(chances, weights);
            let each = options
                .each_ref()
                .map(|options| options[best_for(&belief, options.iter().map(|it| &it.1))]);
            rule.push(each[best_for(&belief, each.iter().map(|it| &it.1))].0);
            follow_ups.push(each.map(|(_, gain)| times(chances, &gain)));
        }
        let remedies = std::array::from_fn(|remedy| {
            let gains = Vec::from_iter(
                intervals.clone().map(|interval| self.remedy_gain(remedy, interval, values)),
            );
            gains[best_for(&self.chain.belief, gains.iter())]
        });
        (rule, Gains { follow_ups, remedies })
    }
}

/// The index of the greatest gain for a belief.
fn best_for<'a>(belief: &PerStep, gains: impl Iterator<Item = &'a PerStep>) -> usize {
    let means = gains.map(|gain| belief.dot(gain)).enumerate();
    means.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
