//! What a layout reports, from the table of its present switching state.

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use model::lightning::estimate::Estimate;
use model::lightning::risk::Cause;
use model::time::{Span, Timestamp};
use model::units::{PerYear, Ratio};

use super::table::{Row, StateTable};
use super::{PresentState, StationLayout};
use crate::line::{Insulation, set_bounds};
use crate::surge::outputs::{Parts, RiskSummary};

declare! {
    OUTPUTS: OutputSpec;
    OPEN_BREAKERS: Output<f64> =
        Output::new("open_breakers", "Open breakers", "How many of its breakers are open").trend().headline();
    RISK: Output<PerYear> = Output::new(
        "lightning_risk_per_year",
        "Lightning risk",
        "Breakdowns of any insulation, if a year's lightning met the present switching state, weather and arresters",
    ).trend().headline();
    CLEAN_RISK: Output<PerYear> =
        Output::new("clean_lightning_risk_per_year", "Lightning risk if clean", "The same with clean strings on its lines").trend();
    RISK_BOUND: Output<PerYear> = Output::new(
        "lightning_risk_bound_per_year",
        "Lightning risk, 95 % interval",
        "The low and high ends of the sampling interval",
    ).by("bound");
    CAUSE_RISK: Output<PerYear> = Output::new(
        "lightning_cause_risk_per_year",
        "Lightning risk by cause",
        "The parts of the risk from backflashovers, shielding failures and subsequent strokes",
    ).by("cause");
    LINE_RISK: Output<PerYear> =
        Output::new("lightning_line_risk_per_year", "Lightning risk by line", "The parts of the risk by the line that is struck").by("line");
    INSULATION_RISK: Output<PerYear> = Output::new(
        "lightning_insulation_risk_per_year",
        "Lightning risk by insulation",
        "The risk to each insulation; one surge can break several",
    ).by("insulation");
    OVERLOADS: Output<PerYear> = Output::new(
        "arrester_overloads_per_year",
        "Arrester overloads",
        "Strokes that take an arrester beyond its rated charge or energy",
    ).by("arrester");
    STUDY_AGE: Output<Span> = Output::new(
        "lightning_study_age_seconds",
        "Age of the lightning study",
        "Time since the strokes behind the risk were simulated",
    );
    CONVERGED: Output<bool> =
        Output::new("lightning_study_converged", "Lightning study converged", "Whether the study met its tolerance");
}

/// The table of the present state, with the present arresters.
struct LiveRisk<'a> {
    layout: &'a StationLayout,
    present: &'a PresentState,
    table: &'a StateTable,
}

impl LiveRisk<'_> {
    fn lines(&self) -> impl Iterator<Item = usize> {
        self.layout.settings.layout.lines_in_service(self.present.open)
    }

    /// With the factor of the flash density.
    fn row(&self, line: usize, strength: impl Fn(&Insulation) -> Ratio) -> Option<(Row<'_>, f64)> {
        let insulation = &self.present.lines[line];
        let figures = self.table.caches[line]
            .look_up(strength(insulation), self.layout.footing(self.present, line))?;
        let insulations = self.layout.settings.layout.equipment.insulations.len();
        Some((Row { figures, insulations }, insulation.flash_factor.0))
    }

    /// What the arresters' present chances do to an insulation's risk, with one `replaced`.
    fn factor(&self, insulation: usize, replaced: Option<usize>) -> f64 {
        let of_arrester = |(arrester, &works): (usize, &f64)| {
            self.table.header.factor(
                insulation,
                arrester,
                if replaced == Some(arrester) { 1.0 } else { works },
            )
        };
        self.present.working.iter().enumerate().map(of_arrester).product()
    }

    /// The risk that one line brings to one insulation.
    fn risk(
        &self,
        line: usize,
        insulation: usize,
        strength: impl Fn(&Insulation) -> Ratio,
    ) -> Option<Estimate> {
        let (row, flash_factor) = self.row(line, strength)?;
        Some(row.insulation(insulation).scaled(flash_factor * self.factor(insulation, None)))
    }

    /// A line's row, and the factor that turns its stored total into the present one. The total
    /// changes in the same proportion as the sum over the insulations.
    fn whole(
        &self,
        line: usize,
        strength: impl Fn(&Insulation) -> Ratio,
    ) -> Option<(Row<'_>, f64)> {
        let (row, flash_factor) = self.row(line, strength)?;
        let stored = (0..row.insulations).map(|at| (at, row.insulation(at).mean));
        let [then, now] = stored.fold([0.0; 2], |[then, now], (at, risk)| {
            [then + risk, now + risk * self.factor(at, None)]
        });
        Some((row, flash_factor * if then > 0.0 { now / then } else { 1.0 }))
    }

    fn age(&self, now: Timestamp) -> Span {
        let rows = self.lines().filter_map(|line| self.row(line, Insulation::live));
        rows.map(|(row, _)| now - row.figures.computed()).fold(Span::ZERO, Span::max)
    }
}

impl StationLayout {
    fn live_risk(&self) -> Option<LiveRisk<'_>> {
        let present = self.present.as_ref()?;
        Some(LiveRisk { layout: self, present, table: self.table(present.open)? })
    }

    /// For one of its transformers, whose risk is the sum over its windings. `None` until the
    /// present state has been studied.
    pub(in crate::surge) fn transformer_summary(
        &self,
        transformer: usize,
        now: Timestamp,
    ) -> Option<RiskSummary> {
        let risk = self.live_risk()?;
        let layout = &self.settings.layout;
        let [mut insulations, mut removable] = [(); 2].map(|()| Parts::default());
        let mut live = Estimate::default();
        let mut clean = 0.0;
        for (name, at) in &self.settings.transformers[transformer].windings {
            let own: Estimate = risk
                .lines()
                .map(|line| risk.risk(line, *at, Insulation::live))
                .sum::<Option<_>>()?;
            insulations.add(name, own.mean);
            // The windings meet the same surges, so their errors add.
            live = Estimate {
                mean: live.mean + own.mean,
                standard_error: live.standard_error + own.standard_error,
            };
            for line in risk.lines() {
                clean += risk.risk(line, *at, Insulation::clean)?.mean;
                let [dirty, washed] =
                    [0, 1].map(|which| risk.risk(line, *at, |line| line.in_rain()[which]));
                removable.add(&layout.lines[line].name, dirty?.mean - washed?.mean);
            }
            let present = risk.factor(*at, None).max(f64::MIN_POSITIVE);
            for (index, arrester) in layout.equipment.arresters.iter().enumerate() {
                removable.add(
                    &arrester.name,
                    own.mean * (1.0 - risk.factor(*at, Some(index)) / present),
                );
            }
        }
        Some(RiskSummary {
            live,
            clean,
            is_converged: live.precision() <= 1.01 * self.settings.study.goal.tolerance,
            life: self.settings.study.life,
            towers: Parts::default(),
            insulations,
            removable,
            age: risk.age(now),
        })
    }

    /// `None` until the present state has been studied.
    pub(super) fn report_risk(&self, now: Timestamp, report: &mut Report) -> Option<()> {
        let layout = &self.settings.layout;
        let open = self.present.as_ref()?.open;
        let breakers = layout.switches.iter().enumerate().filter(|(_, switch)| switch.1);
        report.set(&OPEN_BREAKERS, breakers.filter(|&(at, _)| open.has(at)).count() as f64);
        report.explain(&OPEN_BREAKERS, || self.switching_state());

        let risk = self.live_risk()?;
        let [mut causes, mut lines, mut insulations, mut overloads] =
            [(); 4].map(|()| Parts::default());
        let mut totals = Vec::new();
        let mut clean = 0.0;
        for line in risk.lines() {
            let (row, factor) = risk.whole(line, Insulation::live)?;
            let total = row.total().scaled(factor);
            totals.push(total);
            lines.add(&layout.lines[line].name, total.mean);
            // Each figure is interpolated alone, so the causes are scaled to add up to the total.
            let of_causes = Cause::ALL
                .into_iter()
                .map(|cause| row.cause(cause))
                .sum::<f64>()
                .max(f64::MIN_POSITIVE);
            Cause::ALL.into_iter().for_each(|cause| {
                causes.add(cause.name(), total.mean * (row.cause(cause) / of_causes))
            });
            for (at, insulated) in layout.equipment.insulations.iter().enumerate() {
                insulations.add(
                    &insulated.name,
                    risk.risk(line, at, Insulation::live)?.mean.min(total.mean),
                );
            }
            for (at, arrester) in layout.equipment.arresters.iter().enumerate() {
                overloads.add(
                    &arrester.name,
                    row.overloads(at) * risk.present.lines[line].flash_factor.0,
                );
            }
            let (row, factor) = risk.whole(line, Insulation::clean)?;
            clean += row.total().mean * factor;
        }
        let total: Estimate = totals.into_iter().sum();
        report.set(&RISK, PerYear(total.mean));
        report.explain(&RISK, || {
            let worst =
                insulations.0.iter().filter(|part| part.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
            let worst =
                worst.map_or(String::new(), |(name, _)| format!(" {name} is most at risk."));
            self.switching_state() + &worst
        });
        report.set(&CLEAN_RISK, PerYear(clean));
        set_bounds(report, &RISK_BOUND, total);
        causes.report(report, &CAUSE_RISK);
        lines.report(report, &LINE_RISK);
        insulations.report(report, &INSULATION_RISK);
        overloads.report(report, &OVERLOADS);
        report.set(&STUDY_AGE, risk.age(now));
        report.set(&CONVERGED, risk.table.header.is_converged);
        Some(())
    }
}
