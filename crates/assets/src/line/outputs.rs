//! What a line reports.

use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::{Context, declare};
use model::lightning::Per100KmYear;
use model::lightning::estimate::Estimate;
use model::time::Span;
use model::units::{Ohms, PerYear, Probability, Ratio, quantities, shown};

use super::Line;
use super::insulation::Insulation;
use super::study::Figure;

quantities! {
    GramsPerM2 "g/m²";
}

declare! {
    OUTPUTS: OutputSpec;
    STRENGTH: Output<Ratio> = Output::new(
        "strength_ratio",
        "Insulation strength",
        "Impulse strength of the strings now, over that of clean ones in standard air",
    ).trend().headline();
    CLEAN_STRENGTH: Output<Ratio> =
        Output::new("clean_strength_ratio", "Strength if clean", "The same for clean strings in the present air");
    AIR_SOURCE: Output<&'static str> = Output::new(
        "air_source",
        "Air readings",
        "Whether temperature, pressure and humidity are measured, partly_measured or assumed",
    );
    DEPOSIT: Output<GramsPerM2> = Output::new(
        "esdd_grams_per_square_meter",
        "Salt deposit",
        "Equivalent salt deposit density on the strings; 1 g/m² is 0.1 mg/cm²",
    ).trend();
    ESDD_SOURCE: Output<&'static str> =
        Output::new("esdd_source", "Deposit is", "Whether the deposit is measured or estimated");
    WETNESS: Output<Ratio> =
        Output::new("wetness_ratio", "Wetness", "How wet the deposit is, from 0 to 1, by humidity and rain");
    CREEPAGE_DEMAND: Output<Ratio> = Output::new(
        "creepage_demand_ratio",
        "Creepage demand",
        "The creepage that the deposit calls for, over what the strings have",
    ).trend();
    FOOTING: Output<Ohms> = Output::new(
        "footing_resistance_ohms",
        "Footing resistance",
        "The low-current resistance in use: the measured one, or else that of the site file",
    );
    FLASHOVERS: Output<Per100KmYear> = Output::new(
        "flashovers_per_100km_year",
        "Flashovers",
        "Backflashovers and shielding failures, if a year's lightning met the present weather",
    ).trend().headline();
    CLEAN_FLASHOVERS: Output<Per100KmYear> = Output::new(
        "clean_flashovers_per_100km_year",
        "Flashovers if clean",
        "The same with clean strings",
    ).trend().headline();
    FLASHOVERS_BOUND: Output<Per100KmYear> = Output::new(
        "flashovers_bound_per_100km_year",
        "Flashovers, 95 % interval",
        "The low and high ends of the sampling interval",
    ).by("bound");
    BACKFLASHOVERS: Output<Per100KmYear> =
        Output::new("backflashovers_per_100km_year", "Backflashovers", "Flashovers from a struck tower or shield wire");
    CLEAN_BACKFLASHOVERS: Output<Per100KmYear> =
        Output::new("clean_backflashovers_per_100km_year", "Backflashovers if clean", "The same with clean strings");
    SHIELDING_FAILURES: Output<Per100KmYear> =
        Output::new("shielding_failures_per_100km_year", "Shielding failures", "Flashovers from a struck phase");
    CLEAN_SHIELDING_FAILURES: Output<Per100KmYear> =
        Output::new("clean_shielding_failures_per_100km_year", "Shielding failures if clean", "The same with clean strings");
    INSULATION_RISK: Output<Probability> = Output::new(
        "insulation_risk_ratio",
        "Insulation risk",
        "The chance that a flash to the line breaks its insulation down",
    );
    CLEAN_INSULATION_RISK: Output<Probability> =
        Output::new("clean_insulation_risk_ratio", "Insulation risk if clean", "The same with clean strings");
    REMOVABLE: Output<Per100KmYear> = Output::new(
        "flashovers_removable_per_100km_year",
        "Washing would remove",
        "The flashovers that washing would remove, with the strings wet as in a storm",
    );
    LINE_FLASHOVERS: Output<PerYear> =
        Output::new("flashovers_per_year", "Flashovers of the line", "Over the whole line, if its length is set");
    LINE_REMOVABLE: Output<PerYear> = Output::new(
        "flashovers_removable_per_year",
        "Washing would remove, of the line",
        "What washing would remove over the whole line, if its length is set",
    );
    STUDY_AGE: Output<Span> =
        Output::new("lightning_study_age_seconds", "Age of the study", "Time since the strokes behind the rates were simulated");
}

/// Reports the two ends of an interval.
pub fn set_bounds<T>(report: &mut Report, output: &'static Output<T>, estimate: Estimate)
where
    T: engine::asset::output::Reported + model::units::Measure,
{
    for (bound, end) in ["low", "high"].into_iter().zip(estimate.interval()) {
        report.set_part(output, bound, T::new(end));
    }
}

impl Line {
    pub(super) fn report_insulation(&self, insulation: &Insulation, report: &mut Report) {
        report.set(&STRENGTH, insulation.live());
        report.explain(&STRENGTH, || insulation.explanation());
        report.set(&CLEAN_STRENGTH, insulation.clean());
        report.set(&AIR_SOURCE, insulation.air_source());
        report.set(&DEPOSIT, GramsPerM2(10.0 * insulation.esdd.0));
        report.set(&ESDD_SOURCE, insulation.esdd_source());
        report.set(&WETNESS, insulation.wetness);
        report.set(&CREEPAGE_DEMAND, self.creepage_demand(insulation));
        report.limits(CREEPAGE_DEMAND.spec.name, &self.settings.warning.creepage);
        report.limits(super::LEAKAGE.spec.name, &self.settings.warning.leakage);
        report.set(&FOOTING, insulation.footing);
    }

    /// `None` until the first study is done.
    pub(super) fn report_rates(
        &self,
        insulation: &Insulation,
        context: Context,
        report: &mut Report,
    ) -> Option<()> {
        let footing = insulation.footing / self.settings.design.footing.resistance;
        let at = |strength| self.cache.look_up(strength, footing);
        let rate = |strength, figure: Figure| {
            Some(Per100KmYear(at(strength)?.get(figure as usize) * insulation.flash_factor.0))
        };
        let both = |strength| {
            Some(
                rate(strength, Figure::Backflashovers)?
                    + rate(strength, Figure::ShieldingFailures)?,
            )
        };
        let risk = |strength| {
            Some(Probability(at(strength)?.get(Figure::InsulationRisk as usize).min(1.0)))
        };
        let live = insulation.live();
        let clean = insulation.clean();
        let [dirty, washed] = insulation.in_rain();

        let flashovers = both(live)?;
        report.set(&FLASHOVERS, flashovers);
        report.explain(&FLASHOVERS, || {
            let strokes = self.settings.sample_size;
            let footing = shown(insulation.footing);
            format!(
                "From {strokes} simulated strokes, at a strength of {} and a footing of {footing}.",
                shown(live)
            )
        });
        report.set(&CLEAN_FLASHOVERS, both(clean));
        let standard_error = rate(live, Figure::StandardError)?.0;
        set_bounds(report, &FLASHOVERS_BOUND, Estimate { mean: flashovers.0, standard_error });
        report.set(&BACKFLASHOVERS, rate(live, Figure::Backflashovers));
        report.set(&CLEAN_BACKFLASHOVERS, rate(clean, Figure::Backflashovers));
        report.set(&SHIELDING_FAILURES, rate(live, Figure::ShieldingFailures));
        report.set(&CLEAN_SHIELDING_FAILURES, rate(clean, Figure::ShieldingFailures));
        report.set(&INSULATION_RISK, risk(live));
        report.set(&CLEAN_INSULATION_RISK, risk(clean));
        let removable = Per100KmYear((both(dirty)? - both(washed)?).0.max(0.0));
        report.set(&REMOVABLE, removable);
        let whole = |rate: Per100KmYear| {
            self.settings.length.map(|length| PerYear(rate.0 * length.0 / 100.0))
        };
        report.set(&LINE_FLASHOVERS, whole(flashovers));
        report.set(&LINE_REMOVABLE, whole(removable));
        report.set(&STUDY_AGE, (context.now - at(live)?.computed()).max(Span::ZERO));
        Some(())
    }
}
