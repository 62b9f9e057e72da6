//! What a transformer reports of its lightning risk.

use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::{Context, declare};
use model::lightning::damage::failure_probability;
use model::lightning::estimate::Estimate;
use model::lightning::station::Failed;
use model::time::Span;
use model::units::{PerYear, Probability, shown};

use super::settings::LinkedPath;
use super::study::RowFormat;
use super::{PathState, Protection};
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
#[derive(Default)]
struct Parts(Vec<(String, f64)>);

impl Parts {
    fn add(&mut self, name: String, amount: f64) {
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some((_, sum)) => *sum += amount,
            None => self.0.push((name, amount)),
        }
    }

    fn report(self, report: &mut Report, output: &'static Output<PerYear>) {
        for (name, sum) in self.0 {
            report.set_part(output, name, PerYear(sum.max(0.0)));
        }
    }
}

impl Protection {
    /// `None` until every path has been studied.
    pub(super) fn report(&self, context: Context, report: &mut Report) -> Option<()> {
        let live = self.risk(|line| line.live())?;
        let clean = self.risk(|line| line.clean())?;
        report.set(&RISK, PerYear(live.mean));
        report.explain(&RISK, || {
            let paths = self.settings.paths.iter().zip(&self.path_states);
            let sentences: Vec<String> =
                paths.filter_map(|(linked, state)| explanation(linked, state)).collect();
            sentences.join(" ")
        });
        report.set(&CLEAN_RISK, PerYear(clean.mean));
        set_bounds(report, &RISK_BOUND, live);
        // The stored figures are rounded, which may carry one just past the tolerance.
        report.set(&CONVERGED, live.precision() <= 1.01 * self.settings.goal.tolerance);
        let over_life = |risk: Estimate| failure_probability(risk.mean * self.settings.life.0);
        report.set(&LIFE_RISK, over_life(live));
        report.set(&CLEAN_LIFE_RISK, over_life(clean));
        let exposure = &self.state.exposure;
        report.set(
            &EXPOSURE,
            (exposure.total() > 0.0).then(|| failure_probability(exposure.since(context.born))),
        );
        self.report_parts(context, report)
    }

    fn report_parts(&self, context: Context, report: &mut Report) -> Option<()> {
        let format = RowFormat::of(&self.settings);
        let [mut towers, mut windings, mut removable] = [(); 3].map(|()| Parts::default());
        let mut age = Span::ZERO;
        for (linked, state) in self.settings.paths.iter().zip(&self.path_states) {
            let line = state.line?;
            let name = &linked.path.line_name;
            let figures = state.figures(linked, line.live())?;
            let mean = |figure: &dyn Fn(Failed) -> f64| {
                Failed::states(&state.working)
                    .map(|(failed, chance)| chance * figure(failed))
                    .sum::<f64>()
            };
            for tower in 0..self.settings.towers {
                towers.add(
                    format!("{name}/{}", tower + 1),
                    mean(&|failed| format.tower(&figures, failed, tower)),
                );
            }
            for (at, winding) in self.settings.winding_names().enumerate() {
                windings
                    .add(winding.to_owned(), mean(&|failed| format.winding(&figures, failed, at)));
            }
            let [dirty, washed] =
                line.in_rain().map(|strength| state.risk(linked, format, strength));
            removable.add(name.clone(), dirty?.mean - washed?.mean);
            for (at, arrester) in linked.path.arresters(&self.settings.windings).enumerate() {
                let total = |failed| format.total(&figures, failed).mean;
                removable.add(
                    arrester.name.clone(),
                    mean(&|failed| total(failed) - total(failed.without(at))),
                );
            }
            age = age.max(context.now - figures.computed());
        }
        towers.report(report, &TOWER_RISK);
        windings.report(report, &WINDING_RISK);
        removable.report(report, &REMOVABLE);
        report.set(&STUDY_AGE, age);
        Some(())
    }
}

fn explanation(linked: &LinkedPath, state: &PathState) -> Option<String> {
    let line = state.line?;
    Some(format!(
        "Line {} has a strength of {} and footings of {}, and the chance that an arrester on its path has failed is {}.",
        linked.path.line_name,
        shown(line.live()),
        shown(line.footing),
        shown(1.0 - state.working.iter().product::<f64>()),
    ))
}
