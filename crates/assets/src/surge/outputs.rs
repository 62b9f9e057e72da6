//! What a transformer reports of its lightning risk.

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use model::lightning::damage::failure_probability;
use model::lightning::estimate::Estimate;
use model::time::Span;
use model::units::{PerYear, Probability, Years};

use crate::line::set_bounds;

declare! {
    OUTPUTS: OutputSpec;
    RISK: Output<PerYear> = Output::new(
        "lightning_risk_per_year",
        "Lightning risk",
        "Breakdowns from strokes to the nearest towers, if a year's lightning met the present weather and arresters",
    ).trend().headline();
    CLEAN_RISK: Output<PerYear> = Output::new(
        "clean_lightning_risk_per_year",
        "Lightning risk if clean",
        "The same with clean strings on its lines",
    ).trend().headline();
    RISK_BOUND: Output<PerYear> = Output::new(
        "lightning_risk_bound_per_year",
        "Lightning risk, 95 % interval",
        "The low and high ends of the sampling interval",
    ).by("bound");
    LIFE_RISK: Output<Probability> = Output::new(
        "lightning_life_risk_ratio",
        "Lightning risk over a life",
        "The chance of a breakdown in `life_years` at the present rate",
    );
    CLEAN_LIFE_RISK: Output<Probability> = Output::new(
        "clean_lightning_life_risk_ratio",
        "Lightning risk over a life if clean",
        "The same with clean strings on its lines",
    );
    EXPOSURE: Output<Probability> = Output::new(
        "lightning_exposure_ratio",
        "Lightning exposure",
        "The chance of a breakdown that the live risk has added up to while this unit was monitored",
    );
    TOWER_RISK: Output<PerYear> = Output::new(
        "lightning_tower_risk_per_year",
        "Lightning risk by tower",
        "The parts of the risk by the tower that is struck; L1/1 is the nearest on line L1",
    ).by("tower");
    WINDING_RISK: Output<PerYear> = Output::new(
        "lightning_winding_risk_per_year",
        "Lightning risk by winding",
        "The risk to each winding; `high` is the one that the lines feed",
    ).by("winding");
    REMOVABLE: Output<PerYear> = Output::new(
        "lightning_risk_removable_per_year",
        "Lightning risk removable",
        "What washing a line, with its strings wet as in a storm, or replacing an arrester would remove",
    ).by("remedy");
    STUDY_AGE: Output<Span> = Output::new(
        "lightning_study_age_seconds",
        "Age of the lightning study",
        "Time since the strokes behind the risk were simulated",
    );
    CONVERGED: Output<bool> = Output::new(
        "lightning_study_converged",
        "Lightning study converged",
        "Whether the interval of the live risk is within the tolerance",
    );
}

/// Sums by name, in the order in which the names first come.
#[derive(Clone, Default)]
pub struct Parts(pub Vec<(String, f64)>);

impl Parts {
    pub fn add(&mut self, name: &str, amount: f64) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, sum)) => *sum += amount,
            None => self.0.push((name.to_owned(), amount)),
        }
    }

    pub fn report(&self, report: &mut Report, output: &'static Output<PerYear>) {
        for (name, sum) in &self.0 {
            report.set_part(output, name, PerYear(sum.max(0.0)));
        }
    }
}

/// Breakdowns in a year, of some or all of a station's insulation.
#[derive(Clone)]
pub struct RiskSummary {
    pub live: Estimate,
    pub clean: f64,
    pub is_converged: bool,
    pub life: Years,
    /// Only paths have it.
    pub towers: Parts,
    pub insulations: Parts,
    /// By the line that is washed, or the arrester that is replaced.
    pub removable: Parts,
    pub age: Span,
}

impl RiskSummary {
    pub(super) fn report_for_transformer(&self, report: &mut Report) {
        report.set(&RISK, PerYear(self.live.mean));
        report.set(&CLEAN_RISK, PerYear(self.clean));
        set_bounds(report, &RISK_BOUND, self.live);
        report.set(&CONVERGED, self.is_converged);
        report.set(&LIFE_RISK, failure_probability(self.live.mean * self.life.0));
        report.set(&CLEAN_LIFE_RISK, failure_probability(self.clean * self.life.0));
        self.towers.report(report, &TOWER_RISK);
        self.insulations.report(report, &WINDING_RISK);
        self.removable.report(report, &REMOVABLE);
        report.set(&STUDY_AGE, self.age);
    }
}
