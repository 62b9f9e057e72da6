//! The risk that a job addresses, and the job's reasons in words.

use model::markov::stages::PerStep;
use model::time::Span;
use model::units::{Money, PerYear, Years, rounded};

use super::demands::RequiredWork;
use super::needs::Case;
use super::upkeep::after;
use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{Inspection, MajorWork, MinorWork, Replacement, Washing};

/// A lower failure rate of the insulation is not named as a reason.
const WORTH_NAMING: PerYear = PerYear(0.01);

impl Case<'_> {
    /// The chance of each step on a day, if the asset wears and has not failed by then.
    pub fn belief(&self, day: usize) -> Option<PerStep> {
        let chain = self.asset.planning.as_ref()?.chain();
        let left = chain.wear.without_sudden().after(&chain.belief, Years(day as f64 / 365.0));
        Some(left.normalised())
    }

    /// The expected loss that a job addresses, over a `span`. For a condition that is the asset's
    /// whole risk. Without a `belief`, wear does not count.
    pub fn loss(
        &self,
        work: EventKind,
        required: Option<&RequiredWork>,
        belief: Option<PerStep>,
        span: Span,
    ) -> Money {
        let lightning = self.lightning_removed(work) * span.as_years();
        let Some(own) = &self.asset.planning else { return lightning };
        let chain = own.chain();
        let rate = if required.is_some_and(|required| required.severity.is_some()) {
            let worn = belief.map(|belief| chain.wear.failure_rate(&belief)).unwrap_or_default();
            worn + own.diagnosed_failures_per_year + self.fault_rate()
        } else {
            let removed = belief.map_or(0.0, |before| match work {
                Inspection => before.of_last(),
                _ => (before.of_last() - after(own, &chain, work, &before).of_last()).max(0.0),
            });
            let diagnosed =
                if work == Replacement { own.diagnosed_failures_per_year.0 } else { 0.0 };
            PerYear(chain.wear.rates.of_last() * removed + diagnosed)
        };
        lightning + own.cost.failure * -libm::expm1(-rate.0 * span.as_years())
    }

    pub fn fault_rate(&self) -> PerYear {
        let faults = self.asset.planning.iter().flat_map(|own| &own.active_faults);
        faults.map(|fault| fault.failures_per_year).sum()
    }

    /// The yearly cost of the lightning risk that the work removes.
    pub fn lightning_removed(&self, work: EventKind) -> Money {
        let remedy = if self.asset.planning.is_some() { Replacement } else { Washing };
        if work == remedy { self.lightning_risk } else { Money(0.0) }
    }

    pub fn reason(
        &self,
        work: EventKind,
        required: Option<&RequiredWork>,
        belief: Option<PerStep>,
    ) -> String {
        let mut reasons = required.map(|required| required.reasons.clone()).unwrap_or_default();
        let is_against_wear = matches!(work, Inspection | MinorWork | MajorWork | Replacement);
        if let Some(own) = self.asset.planning.as_ref().filter(|_| is_against_wear) {
            let wear_out = belief.map(|it| own.chain().wear.without_sudden().failure_rate(&it));
            let insulation = own.insulation_failures_per_year;
            if insulation > WORTH_NAMING && wear_out.is_some_and(|rate| insulation > rate * 1.5) {
                reasons.push("its aged insulation is the greater risk of wear, and only a replacement removes it".to_owned());
            } else if let Some(belief) = belief.filter(|_| own.active_faults.is_empty()) {
                let stages = Vec::from_iter(own.chain().stages.gather(&belief));
                let [worn, last] =
                    [1.0 - stages[0], stages[stages.len() - 1]].map(|it| it.max(0.0) * 100.0);
                reasons.push(format!(
                    "by then {worn:.0} % likely to be worn, {last:.0} % to be in the last stage"
                ));
            }
        }
        if self.lightning_removed(work).0 > 0.0 {
            reasons.push(format!(
                "removes a lightning risk worth {} a year",
                rounded(self.lightning_risk.0)
            ));
        }
        reasons.join("; ")
    }
}
