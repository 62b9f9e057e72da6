//! The file of rates that `learn` writes, and that `learnt` in `[site]` names.

use std::collections::BTreeMap;
use std::fmt::Write;

use model::markov::likelihood::Rates;
use model::markov::stages::{MAX_STAGES, MAX_STEPS_PER_STAGE};
use model::setting::Setting;
use model::units::PerYear;

use super::policy::DETERIORATION_HELP;
use crate::asset::Kind;
use crate::asset::settings::{self, Problem, Table, suggestion};

/// By kind and group. The kind as a whole has the empty group.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LearntRates(pub BTreeMap<(&'static str, String), LearntChain>);

#[derive(Clone, Debug, PartialEq)]
pub struct LearntChain {
    pub deterioration: Vec<PerYear>,
    pub steps_each: usize,
    pub chance: PerYear,
    /// Absent if there were too few findings to learn from.
    pub inspection_error: Option<f64>,
}

impl LearntChain {
    /// With fewer findings, a fit says little of the stays in single stages.
    const FEWEST_FINDINGS: usize = 100;

    pub fn new(rates: &Rates, findings: usize) -> Self {
        let error = rates.workmanship.inspection_error;
        Self {
            deterioration: rates.deterioration.clone(),
            steps_each: rates.steps_each,
            chance: rates.chance,
            inspection_error: (findings >= Self::FEWEST_FINDINGS).then_some(error),
        }
    }

    fn read(table: &Table) -> Option<Self> {
        let deterioration = (table
            .get::<Vec<PerYear>>("deterioration_per_year", DETERIORATION_HELP))
        .within(1e-4, 1e3)
        .check(|rates| (2..=MAX_STAGES).contains(&rates.len()), "give 2 to 8 stages")
        .required();
        let steps = table.get("steps_per_stage", "").within(1, MAX_STEPS_PER_STAGE).required();
        let chance = table.get("chance_per_year", "").within(0.0, 100.0).required();
        let inspection_error = table.get("inspection_error", "").within(1e-6, 1.0).optional();
        Some(Self {
            deterioration: deterioration?,
            steps_each: steps?,
            chance: chance?,
            inspection_error,
        })
    }
}

impl LearntRates {
    pub fn parse(text: &str, kinds: &[&'static Kind]) -> Result<Self, Vec<Problem>> {
        let document = settings::parse(text)?;
        let mut all = BTreeMap::new();
        for kind in kinds.iter().filter(|kind| kind.wear.is_some()) {
            let Some(table) = document.root().optional_table(kind.name) else { continue };
            for (group, table) in table.named("group").into_iter().chain([("", table.clone())]) {
                all.extend(LearntChain::read(&table).map(|it| ((kind.name, group.to_owned()), it)));
            }
        }
        let problems = document.problems();
        if problems.is_empty() { Ok(Self(all)) } else { Err(problems) }
    }

    /// The names of groups must be free of control characters.
    pub fn to_toml(&self) -> String {
        let number = |value: f64| format!("{value:.4e}");
        let mut text = String::new();
        for ((kind, group), chain) in &self.0 {
            let group = match group.replace('\\', "\\\\").replace('"', "\\\"") {
                none if none.is_empty() => none,
                name => format!(".group.\"{name}\""),
            };
            let rates: Vec<_> = chain.deterioration.iter().map(|rate| number(rate.0)).collect();
            let _ = write!(
                text,
                "\n[{kind}{group}]\ndeterioration_per_year = [{}]\nsteps_per_stage = {}\nchance_per_year = {}\n",
                rates.join(", "),
                chain.steps_each.text(),
                number(chain.chance.0),
            );
            if let Some(error) = chain.inspection_error {
                let _ = writeln!(text, "inspection_error = {}", number(error));
            }
        }
        text
    }

    /// The chain for an asset with this table `wear`, if its kind has been learnt.
    pub(super) fn chain_for(&self, wear: &Table, kind: &Kind) -> Option<&LearntChain> {
        let help = "Its group in the file of learnt rates; else its kind's rates are used";
        let wanted: String = wear.get("group", help).optional().unwrap_or_default();
        let of_kind = || self.0.iter().filter(|((name, _), _)| *name == kind.name);
        let found = of_kind().find(|((_, group), _)| group.to_lowercase() == wanted.to_lowercase());
        if found.is_none() && of_kind().next().is_some() {
            let groups =
                of_kind().map(|((_, group), _)| group.as_str()).filter(|it| !it.is_empty());
            wear.refuse(
                "group",
                format!("names no learnt group: {wanted:?}"),
                suggestion(&wanted, groups),
            );
        }
        found.map(|(_, chain)| chain)
    }
}
