//! The result of `study transformer`, as JSON and as text.

use std::cell::LazyCell;

use model::lightning::risk::TowerShot;
use model::lightning::station::Failed;
use model::lightning::strokes::StrokeScores;
use model::lightning::work::Work;
use model::units::{
    Kiloamperes, Kilovolts, MgPerCm2, Ohms, Probability, Ratio, Years, rounded, shown,
};
use serde::Serialize;

use super::scenario::{Part, Risk, Scenario, Source};
use super::what_if::Answer;
use crate::cli::print::table;
use crate::cli::study::lightning::{Assumptions, convergence, ranged};

#[derive(Serialize)]
pub struct Findings {
    pub transformer: String,
    pub seed: u64,
    pub life_years: Years,
    #[serde(flatten)]
    pub live: Risk,
    pub clean: Risk,
    pub converged: bool,
    pub tolerance_ratio: f64,
    pub strokes: usize,
    /// Transients of the towers alone, and of towers, line and station.
    pub screening_runs: usize,
    pub station_runs: usize,
    /// The station runs that plain Monte Carlo would take for the same intervals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plain_monte_carlo_runs: Option<f64>,
    pub lines: Vec<LineFindings>,
    pub what_if: Vec<Answer>,
    pub assumptions: Assumptions,
}

#[derive(Serialize)]
pub struct LineFindings {
    line: String,
    strength_ratio: Ratio,
    clean_strength_ratio: Ratio,
    esdd_mg_per_cm2: MgPerCm2,
    esdd_source: &'static str,
    footing_ohm: Ohms,
    /// That every arrester on its path works.
    protected_ratio: Probability,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    strokes: Vec<Example>,
}

/// One stroke to the nearest tower. A voltage is absent where no string flashes over.
#[derive(Serialize)]
struct Example {
    peak_ka: Kiloamperes,
    #[serde(skip_serializing_if = "Option::is_none")]
    terminal_peak_kv: Option<Kilovolts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clean_terminal_peak_kv: Option<Kilovolts>,
}

impl LineFindings {
    pub fn new(scenario: &Scenario, source: &Source, peaks_ka: &[f64]) -> Self {
        let line = &source.line;
        let strengths = vec![source.line.live(), source.line.clean()];
        let population = &source.path.line.lightning.population;
        let feed = LazyCell::new(|| scenario.feed(source, strengths.clone()));
        let example = |&peak: &f64| {
            let chance = StrokeScores {
                peak: population.score_of(Kiloamperes(peak)),
                ..StrokeScores::default()
            };
            let shot = source.path.line.shot(&chance, line.footing);
            let surges = feed.follow(
                &[TowerShot { shot, tower: 0, across: 0.0, failed: Failed::default() }],
                &strengths,
                Work::QUIET,
            );
            let [terminal_peak_kv, clean_terminal_peak_kv] = [0, 1].map(|strength| {
                let surge = surges.iter().find(|surge| surge.strength == strength)?;
                surge.effect.peaks.first().copied()
            });
            Example {
                peak_ka: Kiloamperes(peak.min(population.most_peak.0)),
                terminal_peak_kv,
                clean_terminal_peak_kv,
            }
        };
        Self {
            line: source.path.line_name.clone(),
            strength_ratio: line.live(),
            clean_strength_ratio: line.clean(),
            esdd_mg_per_cm2: line.esdd,
            esdd_source: line.esdd_source(),
            footing_ohm: line.footing,
            protected_ratio: Probability(source.working.iter().product()),
            strokes: peaks_ka.iter().map(example).collect(),
        }
    }

    fn row(&self) -> [String; 6] {
        [
            self.line.clone(),
            shown(self.strength_ratio),
            shown(self.clean_strength_ratio),
            format!("{} ({})", shown(self.esdd_mg_per_cm2), self.esdd_source),
            shown(self.footing_ohm),
            shown(1.0 - self.protected_ratio.0),
        ]
    }

    fn examples(&self) -> impl Iterator<Item = [String; 4]> {
        let voltage = |peak: Option<Kilovolts>| peak.map_or("no flashover".to_owned(), shown);
        self.strokes.iter().map(move |stroke| {
            [
                self.line.clone(),
                shown(stroke.peak_ka),
                voltage(stroke.terminal_peak_kv),
                voltage(stroke.clean_terminal_peak_kv),
            ]
        })
    }
}

impl Findings {
    fn risks(&self) -> String {
        let live = &self.live;
        let clean = &self.clean;
        let yearly = |risk: &Risk| ranged(risk.risk_per_year, risk.risk_bounds_per_year);
        let lifelong = |risk: &Risk| {
            ranged(risk.life_risk_ratio.0, risk.life_risk_bounds_ratio.map(|end| end.0))
        };
        let mut rows = vec![
            ["In a year".to_owned(), yearly(live), yearly(clean)],
            [format!("In {}", shown(self.life_years)), lifelong(live), lifelong(clean)],
        ];
        let kinds = [
            ("tower", &live.by_tower, &clean.by_tower),
            ("winding", &live.by_winding, &clean.by_winding),
        ];
        for (kind, live, clean) in kinds {
            let yearly = |part: &Part| ranged(part.risk_per_year, part.risk_bounds_per_year);
            let row = |(live, clean): (&Part, &Part)| {
                [format!("In a year, {kind} {}", live.name), yearly(live), yearly(clean)]
            };
            rows.extend(live.iter().zip(clean).map(row));
        }
        table(&["", "live", "clean"], rows)
    }

    fn effort(&self) -> String {
        let verdict = convergence(self.converged, self.tolerance_ratio);
        let plain = self.plain_monte_carlo_runs.map_or(String::new(), |runs| {
            format!(" Plain Monte Carlo would take about {} station transients.", rounded(runs))
        });
        let none = if self.live.risk_per_year > 0.0 {
            ""
        } else {
            " None of the strokes flashed a string over."
        };
        format!(
            "{verdict} after {} strokes with seed {}: {} tower and {} station transients.{plain}{none}",
            self.strokes, self.seed, self.screening_runs, self.station_runs
        )
    }

    pub fn text(&self) -> String {
        let answer = |answer: &Answer| {
            let doubt = if answer.converged { "" } else { ", not converged" };
            let risk = ranged(answer.risk_per_year, answer.risk_bounds_per_year) + doubt;
            [answer.change.clone(), risk, rounded(answer.risk_removed_per_year)]
        };
        let tables = [
            self.risks(),
            table(&["what if", "risk in a year", "removes"], self.what_if.iter().map(answer)),
            table(
                &["line", "strength", "if clean", "ESDD", "footing", "chance of a failed arrester"],
                self.lines.iter().map(LineFindings::row),
            ),
            table(
                &["line", "stroke to its nearest tower", "terminal", "if clean"],
                self.lines.iter().flat_map(LineFindings::examples),
            ),
        ];
        let tables: Vec<String> = tables.into_iter().filter(|table| !table.is_empty()).collect();
        format!(
            "Transformer {}: breakdowns from lightning, with their 95 % sampling intervals.\n{}\n\n{}{}",
            self.transformer,
            self.effort(),
            tables.join("\n"),
            self.assumptions.text(),
        )
    }
}
