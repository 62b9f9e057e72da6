//! The result of `study station`, as JSON and as text.

use std::collections::BTreeMap;

use assets::surge::layout::unprotected;
use model::lightning::estimate::Estimate;
use model::lightning::risk::{Cause, LayoutRisk};
use model::lightning::station::Failed;
use model::units::rounded;
use serde::Serialize;

use super::Scenario;
use crate::cli::print::table;
use crate::cli::study::lightning::{Assumptions, convergence, ranged};

/// Events in a year, with their 95 % interval.
#[derive(Clone, Copy, Serialize)]
pub struct Rate {
    risk_per_year: f64,
    risk_bounds_per_year: [f64; 2],
}

impl From<Estimate> for Rate {
    fn from(estimate: Estimate) -> Self {
        Self { risk_per_year: estimate.mean, risk_bounds_per_year: estimate.interval() }
    }
}

impl Rate {
    /// Below this, nobody needs the digits.
    const NEGLIGIBLE: f64 = 1e-9;

    fn text(self) -> String {
        match self.risk_per_year {
            0.0 => "none found".to_owned(),
            _ if self.risk_bounds_per_year[1] < Self::NEGLIGIBLE => "under 1e-9".to_owned(),
            mean => ranged(mean, self.risk_bounds_per_year),
        }
    }
}

type Parts = BTreeMap<String, Rate>;

#[derive(Serialize)]
pub struct Risk {
    /// Of any insulation.
    #[serde(flatten)]
    total: Rate,
    /// Of any transformer's winding.
    transformers: Rate,
    by_cause: Parts,
    by_line: Parts,
    by_insulation: Parts,
    /// The same from backflashovers alone, as in paper A.
    by_insulation_from_backflashovers: Parts,
    /// Strokes that take an arrester beyond its rating.
    arrester_overloads: Parts,
    #[serde(skip_serializing_if = "Option::is_none")]
    unprotected: Option<String>,
    converged: bool,
    strokes: usize,
    station_runs: usize,
}

impl Risk {
    pub(super) fn new(Scenario { layout, state }: &Scenario, risk: &LayoutRisk) -> Self {
        let by_insulation = |cause| {
            let named = layout.equipment.insulations.iter().enumerate();
            named
                .map(|(at, one)| {
                    (
                        one.name.clone(),
                        risk.sum(0, None, cause, |part| part.by_insulation[at]).into(),
                    )
                })
                .collect()
        };
        let of_line = |line: usize| {
            let name = &layout.lines[line].name;
            let circuits =
                (0..layout.lines.len()).filter(|&other| layout.lines[other].name == *name);
            (
                name.clone(),
                circuits
                    .map(|line| risk.sum(0, Some(line), None, |part| part.total))
                    .sum::<Estimate>()
                    .into(),
            )
        };
        let arresters = layout.equipment.arresters.iter().enumerate();
        Self {
            total: risk.sum(0, None, None, |part| part.total).into(),
            transformers: risk.sum(0, None, None, |part| part.windings).into(),
            by_cause: Cause::ALL
                .map(|cause| {
                    (
                        cause.name().to_owned(),
                        risk.sum(0, None, Some(cause), |part| part.total).into(),
                    )
                })
                .into(),
            by_line: layout.lines_in_service(state.open).map(of_line).collect(),
            by_insulation: by_insulation(None),
            by_insulation_from_backflashovers: by_insulation(Some(Cause::Backflashover)),
            arrester_overloads: arresters
                .map(|(at, one)| {
                    (one.name.clone(), risk.sum(0, None, None, |part| part.overloads[at]).into())
                })
                .collect(),
            unprotected: unprotected(
                layout,
                state.open,
                Failed::likeliest(state.working.iter().copied()),
            ),
            converged: risk.converged,
            strokes: risk.effort.strokes,
            station_runs: risk.effort.station_runs,
        }
    }
}

/// The largest first.
fn ranked(parts: &Parts) -> Vec<(&String, &Rate)> {
    let mut ranked: Vec<_> = parts.iter().collect();
    ranked.sort_by(|a, b| b.1.risk_per_year.total_cmp(&a.1.risk_per_year));
    ranked
}

#[derive(Serialize)]
pub struct Answer {
    change: String,
    /// Negative where the change adds risk.
    risk_removed_per_year: f64,
    #[serde(flatten)]
    risk: Risk,
}

impl Answer {
    pub(super) fn new(
        change: String,
        scenario: &Scenario,
        risk: &LayoutRisk,
        present: &LayoutRisk,
    ) -> Self {
        let [before, after] =
            [present, risk].map(|risk| risk.sum(0, None, None, |part| part.total).mean);
        Self { change, risk_removed_per_year: before - after, risk: Risk::new(scenario, risk) }
    }

    fn row(&self) -> [String; 4] {
        let doubt = if self.risk.converged { "" } else { ", not converged" };
        let ranked = ranked(&self.risk.by_insulation);
        let worst =
            ranked.first().filter(|worst| worst.1.risk_per_year > 0.0).map(|worst| worst.0.clone());
        [
            self.change.clone(),
            self.risk.total.text() + doubt,
            self.risk.transformers.text(),
            worst.unwrap_or_default(),
        ]
    }
}

#[derive(Serialize)]
pub struct Findings {
    pub layout: String,
    pub seed: u64,
    pub switching_state: String,
    pub tolerance_ratio: f64,
    #[serde(flatten)]
    pub risk: Risk,
    pub what_if: Vec<Answer>,
    pub assumptions: Assumptions,
}

impl Findings {
    pub fn text(&self) -> String {
        let risk = &self.risk;
        let verdict = convergence(risk.converged, self.tolerance_ratio);
        let row = |title: String, rate: &Rate| [title, rate.text()];
        let totals = [
            row("Any insulation".to_owned(), &risk.total),
            row("Any transformer".to_owned(), &risk.transformers),
        ];
        let causes = risk
            .by_cause
            .iter()
            .map(|(name, rate)| row(format!("Any, from a {}", name.replace('_', " ")), rate));
        let lines =
            risk.by_line.iter().map(|(name, rate)| row(format!("Any, from line {name}"), rate));
        let insulations = ranked(&risk.by_insulation).into_iter().map(|(name, rate)| {
            [name.clone(), rate.text(), risk.by_insulation_from_backflashovers[name].text()]
        });
        let overloads = ranked(&risk.arrester_overloads)
            .into_iter()
            .map(|(name, rate)| row(name.clone(), rate));
        let mut tables = vec![
            table(&["", "breakdowns in a year"], totals.into_iter().chain(causes).chain(lines)),
            table(&["insulation", "breakdowns in a year", "from backflashovers"], insulations),
            table(&["arrester", "strokes beyond its rating in a year"], overloads),
            table(
                &["what if", "any insulation", "any transformer", "most at risk"],
                self.what_if.iter().map(Answer::row),
            ),
        ];
        let states = [("Now", risk)]
            .into_iter()
            .chain(self.what_if.iter().map(|answer| (&*answer.change, &answer.risk)));
        tables.push(
            states
                .filter_map(|(state, risk)| {
                    Some(format!("{state}: {}.\n", risk.unprotected.as_ref()?))
                })
                .collect(),
        );
        tables.retain(|table| !table.is_empty());
        format!(
            "Layout {}: breakdowns from lightning, with their 95 % sampling intervals. {}\n\
             {verdict} after {} strokes with seed {}, and {} station transients.\n\n{}{}",
            self.layout,
            self.switching_state,
            risk.strokes,
            self.seed,
            rounded(risk.station_runs as f64),
            tables.join("\n"),
            self.assumptions.text(),
        )
    }
}
