//! What the planner needs to know of an asset. It travels in the assessment's JSON, so that one
//! planner serves its own site and other gateways alike.

use model::markov::maintenance::PerWork;
use model::markov::stages::{MAX_STAGES, MAX_STEPS_PER_STAGE, PerStep, Stages, Workmanship};
use model::markov::wear::Wear;
use model::time::{Timestamp, rfc3339};
use model::units::{Money, PerYear, Seconds};
use serde::{Deserialize, Serialize};

use super::ActiveFault;
use super::policy::MAX_COST;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Costs {
    #[serde(flatten)]
    pub work: PerWork<Money>,
    pub failure: Money,
    pub trip: Money,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outage_per_day: Option<Money>,
}

/// The rates are those of the usual duty, so that a passing overload does not move the plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Planning {
    pub stage_probabilities: Vec<f64>,
    pub new_stage_probabilities: Vec<f64>,
    /// Out of each stage; the last is into failure.
    pub deterioration_per_year: Vec<f64>,
    pub sudden_failures_per_year: PerYear,
    /// Further failures that its live condition implies, and that only a replacement removes.
    pub diagnosed_failures_per_year: PerYear,
    pub workmanship: Workmanship,
    pub cost: Costs,
    pub duration_seconds: PerWork<Seconds>,
    pub inspect_every_seconds: Seconds,
    /// When it was last inspected or worked on, or else when its record began.
    #[serde(with = "rfc3339")]
    pub interval_start: Timestamp,
    pub ever_inspected: bool,
    /// A gateway that leaves them out has one step in each stage.
    #[serde(default)]
    pub steps: Option<Steps>,
    /// The failure rate of its insulation alone, which only a replacement lowers.
    #[serde(default)]
    pub insulation_failures_per_year: PerYear,
    #[serde(default)]
    pub active_faults: Vec<ActiveFault>,
    /// The asset whose outage it shares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part_of: Option<String>,
}

/// The chain, with the hidden steps of each stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Steps {
    pub probabilities: Vec<f64>,
    pub new_probabilities: Vec<f64>,
    pub rates_per_year: Vec<f64>,
}

/// The same, ready to calculate with.
#[derive(Clone, Copy)]
pub struct PlannedChain {
    pub stages: Stages,
    pub wear: Wear,
    pub belief: PerStep,
    pub new: PerStep,
}

impl Planning {
    /// Where it stands in an asset's JSON.
    pub const FIELD: &str = "planning";

    /// The belief, the belief of a new unit, and the rates.
    fn step_numbers(&self) -> [&[f64]; 3] {
        match &self.steps {
            Some(steps) => [&steps.probabilities, &steps.new_probabilities, &steps.rates_per_year],
            None => [
                &self.stage_probabilities,
                &self.new_stage_probabilities,
                &self.deterioration_per_year,
            ],
        }
    }

    /// The numbers must be [sound](Self::is_sound).
    pub fn chain(&self) -> PlannedChain {
        let [belief, new, rates] =
            self.step_numbers().map(|numbers| numbers.iter().copied().collect::<PerStep>());
        let count = self.deterioration_per_year.len();
        let stages = Stages { count, steps_each: rates.len() / count };
        PlannedChain {
            stages,
            wear: Wear { rates, sudden: self.sudden_failures_per_year },
            belief,
            new,
        }
    }

    /// Whether the numbers can be planned with. They may have come from a file.
    pub fn is_sound(&self) -> bool {
        let within =
            |numbers: &[f64], least, most| numbers.iter().all(|x| (least..=most).contains(x));
        let stages = self.deterioration_per_year.len();
        let [belief, new, rates] = self.step_numbers();
        let is_belief = |shares: &[f64]| {
            let total: f64 = shares.iter().sum();
            shares.len() == rates.len() && within(shares, 0.0, 1.001) && (total - 1.0).abs() < 1e-3
        };
        let Self { workmanship: work, cost, .. } = self;
        let chances = [work.minor_success, work.minor_success_in_last, work.major_success];
        let mut other_rates = (self.active_faults.iter().map(|fault| fault.failures_per_year))
            .chain([self.sudden_failures_per_year, self.diagnosed_failures_per_year])
            .chain([self.insulation_failures_per_year]);
        (2..=MAX_STAGES).contains(&stages)
            && (1..=MAX_STEPS_PER_STAGE).any(|steps| steps * stages == rates.len())
            && is_belief(belief)
            && is_belief(new)
            && within(rates, 0.0, 1e120)
            && other_rates.all(|rate| within(&[rate.0], 0.0, 1e120))
            && within(&chances.map(|chance| chance.0), 0.0, 1.0)
            && within(&[work.inspection_error], 0.0, 1.0)
            && within(&cost.work.into_array().map(|cost| cost.0), 0.0, MAX_COST)
            && within(&[cost.failure.0, cost.outage_per_day.unwrap_or_default().0], 0.0, MAX_COST)
            && within(&self.duration_seconds.into_array().map(|time| time.0), 1.0, 1e8)
            && within(&[self.inspect_every_seconds.0], 1e5, 1e10)
    }
}
