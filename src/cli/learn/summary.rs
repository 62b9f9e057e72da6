//! What was learnt, and how well it fits the register.

use std::path::Path;

use model::markov::faults::RateBelief;
use model::markov::learning::{Estimate, Fit};
use model::markov::likelihood::{Likelihood, Observation, Rates, UnitRecord};
use model::units::{PerYear, Probability, Years, rounded};
use serde::Serialize;

use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::print::table;

const MOST_BANDS: f64 = 10.0;

#[derive(Default, Serialize)]
pub struct Summary {
    pub fits: Vec<FitSummary>,
    pub remarks: Vec<String>,
}

#[derive(Serialize)]
pub struct FitSummary {
    kind: &'static str,
    #[serde(skip_serializing_if = "String::is_empty")]
    group: String,
    lives: usize,
    unit_years: f64,
    failures: usize,
    pub findings: usize,
    steps_per_stage: usize,
    stage_years: Vec<f64>,
    wear_out_years: Estimate<Years>,
    chance_per_year: Estimate<PerYear>,
    prior_dominates: bool,
    log_likelihood: f64,
    by_age: Vec<Band>,
}

#[derive(Clone, Default, Serialize)]
struct Band {
    from_years: f64,
    to_years: f64,
    unit_years: f64,
    observed: usize,
    /// The 90 % interval of the mean number behind that count.
    observed_low: f64,
    observed_high: f64,
    expected: f64,
    expected_by_prior: f64,
}

pub fn title(kind: &str, group: &str) -> String {
    if group.is_empty() { kind.to_owned() } else { format!("{kind}, group {group}") }
}

/// The observations of a record that count.
fn observed(record: &UnitRecord) -> impl Iterator<Item = (Years, Observation)> + Clone {
    record.observations.iter().copied().skip_while(|(_, it)| *it != Observation::Entry)
}

fn by_age(records: &[UnitRecord], prior: &Rates, fitted: &Rates) -> Vec<Band> {
    let oldest = records.iter().flat_map(observed).map(|(age, _)| age.0).fold(0.0, f64::max);
    let width =
        [1.0, 2.0, 5.0, 10.0].into_iter().find(|width| oldest < width * MOST_BANDS).unwrap_or(20.0);
    let count = (oldest / width) as usize + 1;
    let [before, after] = [prior, fitted]
        .map(|rates| Likelihood::new(rates).expected_failures(records, Years(width), count));
    let band = |index: usize| {
        let ages = index as f64 * width..(index + 1) as f64 * width;
        let exposure = |record| {
            let mut all = observed(record).map(|(age, _)| age.0.clamp(ages.start, ages.end));
            let first = all.next().unwrap_or_default();
            all.last().unwrap_or(first) - first
        };
        let all = records.iter().flat_map(observed);
        let failures =
            all.filter(|(age, it)| *it == Observation::Failure && ages.contains(&age.0)).count();
        // Garwood's exact interval for a Poisson count.
        let bound = |count: usize, chance| {
            RateBelief { faults: count as f64, exposure: Years(1.0) }
                .quantile(Probability(chance))
                .0
        };
        Band {
            from_years: ages.start,
            to_years: ages.end,
            unit_years: records.iter().map(exposure).sum(),
            observed: failures,
            observed_low: bound(failures, 0.05),
            observed_high: bound(failures + 1, 0.95),
            expected: after[index],
            expected_by_prior: before[index],
        }
    };
    (0..count).map(band).filter(|band| band.unit_years > 0.0 || band.observed > 0).collect()
}

impl Band {
    fn fits(&self) -> bool {
        (self.observed_low..=self.observed_high).contains(&self.expected)
    }
}

impl FitSummary {
    pub fn new(
        kind: &'static str,
        group: &str,
        records: &[UnitRecord],
        prior: &Rates,
        fit: &Fit,
    ) -> Self {
        let by_age = by_age(records, prior, &fit.rates);
        let all = records.iter().flat_map(observed);
        Self {
            kind,
            group: group.to_owned(),
            lives: records.len(),
            unit_years: by_age.iter().map(|band| band.unit_years).sum(),
            failures: by_age.iter().map(|band| band.observed).sum(),
            findings: all.filter(|(_, it)| matches!(it, Observation::Found(_))).count(),
            steps_per_stage: fit.rates.steps_each,
            stage_years: fit.rates.deterioration.iter().map(|rate| rate.0.recip()).collect(),
            wear_out_years: fit.mean_life,
            chance_per_year: fit.chance,
            prior_dominates: fit.mean_life.prior_dominates() || fit.chance.prior_dominates(),
            log_likelihood: Likelihood::new(&fit.rates).log_of(records),
            by_age,
        }
    }

    fn text(&self) -> String {
        let Self {
            lives,
            unit_years,
            failures,
            findings,
            wear_out_years: life,
            chance_per_year: chance,
            ..
        } = self;
        let caveat = |dominates| {
            if dominates {
                "; THE PRIOR STILL DOMINATES, as the records say little of it"
            } else {
                ""
            }
        };
        let percent = |rate: PerYear| format!("{:.3}", rate.0 * 100.0);
        let stays =
            Vec::from_iter(self.stage_years.iter().map(|years| format!("{years:.1}"))).join(" + ");
        let mut text = format!(
            "{}: {lives} lives, {unit_years:.0} unit-years, {failures} failures, {findings} findings\n  \
             Wears out with no work in {:.1} years (90 % interval {:.1} to {:.1}){}\n  \
             Fails by chance at {} % a year ({} to {}){}\n  \
             Stages of {stays} years, with {} hidden steps each{}\n\n",
            title(self.kind, &self.group),
            life.value.0,
            life.low.0,
            life.high.0,
            caveat(life.prior_dominates()),
            percent(chance.value),
            percent(chance.low),
            percent(chance.high),
            caveat(chance.prior_dominates()),
            self.steps_per_stage,
            if *findings == 0 { "; without findings, only their sum is learnt" } else { "" },
        );
        let row = |band: &Band| {
            [
                format!("{} to {}", rounded(band.from_years), rounded(band.to_years)),
                format!("{:.0}", band.unit_years),
                band.observed.to_string(),
                format!("{:.1} to {:.1}", band.observed_low, band.observed_high),
                format!("{:.1}{}", band.expected, if band.fits() { "" } else { " *" }),
                format!("{:.1}", band.expected_by_prior),
            ]
        };
        let header =
            ["age", "unit-years", "failures", "90 % interval", "expected", "before learning"];
        text += &table(&header, self.by_age.iter().map(row));
        if !self.by_age.iter().all(Band::fits) {
            text += "  * Outside the interval. One band in ten is so by chance; more suggest that the fleet needs groups.\n";
        }
        text
    }

    fn panel(&self) -> Panel {
        // The rate of a band with little service would dwarf the others.
        let bands = || self.by_age.iter().filter(|band| band.unit_years > self.unit_years / 1000.0);
        let rates = |count: fn(&Band) -> f64| {
            bands().map(move |it| {
                (it.from_years.midpoint(it.to_years), 100.0 * count(it) / it.unit_years)
            })
        };
        let title = format!("Failures by age: {}", title(self.kind, &self.group));
        Chart::new(title, Axis::linear("Age, years"), Axis::linear("Failures, % a year"))
            .points("observed", rates(|band| band.observed as f64))
            .line("learnt", rates(|band| band.expected))
            .line("before learning", rates(|band| band.expected_by_prior))
            .points(
                "observed, 90 % interval",
                rates(|band| band.observed_low).chain(rates(|band| band.observed_high)),
            )
            .into()
    }
}

impl Summary {
    pub fn text(&self, output: &Path) -> String {
        let fits = self.fits.iter().map(FitSummary::text);
        let remarks = self.remarks.iter().map(|remark| format!("Note: {remark}.\n"));
        let advice =
            format!("Written to {}. To use it, name it as `learnt` in [site].", output.display());
        Vec::from_iter(fits.chain(remarks).chain([advice])).join("\n")
    }

    pub fn panels(&self) -> Vec<Panel> {
        self.fits.iter().map(FitSummary::panel).collect()
    }
}
