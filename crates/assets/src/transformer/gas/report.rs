//! The diagnosis of the newest gas sample, as it was read, from the source that governs.

use engine::asset::condition::{Timing, rising};
use engine::asset::declare;
use engine::asset::laboratory::SAMPLE_LIFE;
use engine::asset::output::{Output, OutputSpec, Report};
use model::gas::{
    Fault, Fluid, Gas, GasRate, Origin, Oxygen, Shares, by_ratios, pentagon1, triangle1_zones,
    triangle4, triangle5,
};
use model::time::Timestamp;
use model::units::{Ppm, Probability, Ratio};
use serde_json::{Value, json};

use super::finding::{Finding, Status, in_words};
use super::record::{Analysis, Belief, TRIANGLE};
use super::{Gases, LONGEST_TRAIL, Settings, verdicts};
use crate::transformer::diagnostic_inputs::DiagnosticInputs;
use crate::transformer::signals::GASES;

declare! {
    OUTPUTS: OutputSpec;
    FAULT: Output<&'static str> = Output::new(
        "dga_fault",
        "Gas diagnosis",
        "The most probable fault: PD, D1, D2, T1, T2, T3, undetermined, or none if no fault gas is high or rising fast",
    ).headline();
    FAULT_PROBABILITY: Output<Probability> = Output::new(
        "dga_fault_probability_ratio",
        "Chance of each fault",
        "How probable each type is, given that there is a fault; for mineral oil with all five fault gases",
    ).by("fault");
    SOURCE: Output<&'static str> = Output::new(
        "dga_source",
        "Gas source",
        "Whose gases the diagnosis and the rates come from: monitor or laboratory, whichever is worse",
    );
    STATUS: Output<f64> = Output::new(
        "dga_status",
        "Gas status",
        "Status by the method of IEEE C57.104: 1 unremarkable, 2 intermediate, 3 high or rising",
    ).trend();
    TRIANGLE1: Output<&'static str> = Output::new(
        "dga_triangle1_fault",
        "Duval triangle 1",
        "Fault by Duval's triangle 1: PD, D1, D2, DT, T1, T2, T3, undetermined, or none if the gas is unremarkable",
    );
    TRIANGLE3: Output<&'static str> = Output::new(
        "dga_triangle3_fault",
        "Duval triangle 3",
        "The same for an ester, for which the other methods are not made",
    );
    TRIANGLE4: Output<&'static str> = Output::new(
        "dga_triangle4_fault",
        "Duval triangle 4",
        "After PD, T1 or T2 in triangle 1: PD, S (stray gassing), O (overheating), C (charring) or undetermined",
    );
    TRIANGLE5: Output<&'static str> = Output::new(
        "dga_triangle5_fault",
        "Duval triangle 5",
        "After T2 or T3 in triangle 1: PD, S, O, C, T2, T3 or undetermined",
    );
    PENTAGON1: Output<&'static str> = Output::new(
        "dga_pentagon1_fault",
        "Duval pentagon 1",
        "Fault by Duval's pentagon 1: PD, D1, D2, T1, T2, T3, S, undetermined or none",
    );
    RATIOS: Output<&'static str> = Output::new(
        "dga_ratios_fault",
        "Gas ratios",
        "Fault by the ratios of IEC 60599: PD, D1, D2, D1/D2, T1, T2, T3, undetermined or none",
    );
    METHODS_AGREE: Output<bool> = Output::new(
        "dga_methods_agree",
        "Gas methods agree",
        "Triangle 1, pentagon 1 and the ratios name the same fault, as far as they name one",
    );
    CARBON_OXIDES: Output<Ratio> = Output::new(
        "dga_co2_to_co_ratio",
        "CO2 to CO",
        "Usually 3 to 10; with much of either gas, less points to charred paper and more to warm paper",
    );
    RATE: Output<GasRate> = Output::new(
        "dga_rate_ratio_per_second",
        "Gas rate, long",
        "Robust rate of each gas over 4 to 24 months, which the status uses",
    ).by("gas");
    RECENT_RATE: Output<GasRate> = Output::new(
        "dga_recent_rate_ratio_per_second",
        "Gas rate, last month",
        "Robust rate of each gas over the last 2 to 30 days",
    ).by("gas");
}

impl Gases {
    pub fn report(&self, inputs: &DiagnosticInputs, settings: &Settings, report: &mut Report) {
        let sources = self.sources(inputs, settings);
        let mut analyses = sources.analyses(Belief::AsRead);
        analyses.iter_mut().for_each(|analysis| drop_stale(analysis, inputs));
        let status = |analysis: &Analysis| analysis.all().map(Finding::status).max();
        let governing = analyses.iter().filter(|it| status(it).is_some()).max_by_key(|analysis| {
            let newest = analysis.all().map(|finding| finding.time).max();
            let severity = verdicts::severity(analysis, settings);
            let gases = analysis.fault_gases();
            (severity, analysis.before_fall, gases.count(), status(analysis), newest)
        });
        report.detail("dga", || self.drawing(governing, inputs, settings));
        let worst = analyses.iter().filter_map(|analysis| Some((status(analysis)?, analysis)));
        let Some((analysis, (status, worst))) = governing.zip(worst.max_by_key(|it| it.0)) else {
            return;
        };
        report.set(&STATUS, f64::from(status as u8));
        report.explain(&STATUS, || explain_status(worst, status, sources.oxygen, settings));
        let laboratory = sources.laboratory.filter(|_| analysis.origin == Origin::Laboratory);
        report.set(&SOURCE, if laboratory.is_some() { "laboratory" } else { "monitor" });
        let record = laboratory.unwrap_or(sources.monitor);
        for &Finding { gas, norms, level, trend, .. } in analysis.all() {
            let name = GASES[gas as usize].spec.name;
            let recent = record.series[gas as usize].short_trend(level, record.since(gas));
            let recent = recent.filter(|_| analysis.before_fall.is_none());
            for (output, trend) in [(&RATE, trend), (&RECENT_RATE, recent)] {
                trend.inspect(|trend| report.set_part(output, name, trend.rate.into()));
            }
            let warning = settings.warning.get(gas as usize).map(|level| level.0);
            let levels = [Some(norms.typical.0), warning, None];
            report.limits(name, &rising::<Ppm>(levels, 0.0, Timing::default()));
        }
        let oxides = analysis.together([Gas::Co, Gas::Co2]);
        report.set(&CARBON_OXIDES, oxides.map(|(_, [co, co2])| Ratio(co2 / co)));
        report_headline(analysis, settings, report);
        report_methods(analysis, settings, report);
    }

    /// What a page needs to draw Duval's triangle 1, which is for mineral oil.
    fn drawing(
        &self,
        analysis: Option<&Analysis>,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> Option<Value> {
        let shares = |Shares(percent)| percent.map(|percent| percent / 100.0);
        let point = |&(time, place): &(Timestamp, Shares)| {
            let [ch4, c2h4, c2h2] = shares(place);
            json!({ "time": time.to_string(), "ch4_ratio": ch4, "c2h4_ratio": c2h4, "c2h2_ratio": c2h2 })
        };
        let mut trail = match analysis.map(|analysis| analysis.origin) {
            Some(Origin::Laboratory) => laboratory_trail(inputs),
            _ => self.trail.clone(),
        };
        trail.retain(|&(time, _)| Some(time) >= self.degassed);
        let zones = triangle1_zones().map(|(fault, corners)| {
            let corners: Vec<_> = corners.map(shares).collect();
            json!({ "name": fault.name(), "meaning": fault.meaning(), "corners": corners })
        });
        let sample = analysis.and_then(|analysis| analysis.together(TRIANGLE));
        let place = sample.and_then(|(time, levels)| Some((time, Shares::of(levels)?)));
        if place.is_none() && trail.is_empty() || settings.fluid != Fluid::Mineral {
            return None;
        }
        let trail = Value::from_iter(trail.iter().map(point));
        let mut drawing = json!({ "trail": trail, "zones": Value::from_iter(zones) });
        if let Some(place) = place {
            drawing["point"] = point(&place);
        }
        Some(drawing)
    }
}

fn drop_stale(analysis: &mut Analysis, inputs: &DiagnosticInputs) {
    for finding in &mut analysis.findings {
        finding.take_if(|finding| match analysis.origin {
            Origin::Monitor => inputs.context.inputs.get(GASES[finding.gas as usize]).is_none(),
            Origin::Laboratory => inputs.now() - finding.time > SAMPLE_LIFE,
        });
    }
}

fn laboratory_trail(inputs: &DiagnosticInputs) -> Vec<(Timestamp, Shares)> {
    let places = inputs.context.laboratory.standing().rev().filter_map(|sample| {
        let [ch4, c2h4, c2h2] = TRIANGLE.map(|gas| sample.get(GASES[gas as usize]));
        Some((sample.time, Shares::of([ch4?, c2h4?, c2h2?].map(|it| Ppm(it.0.max(0.0))))?))
    });
    let mut trail: Vec<_> = places.take(LONGEST_TRAIL).collect();
    trail.reverse();
    trail
}

/// Opens a sentence with where its gases come from.
fn with_source(analysis: &Analysis, settings: &Settings, sentence: String) -> String {
    let newest = analysis.all().max_by_key(|finding| finding.time);
    let source = newest.and_then(|finding| verdicts::source_in_words(analysis, finding, settings));
    source.map_or(String::new(), |source| source + " ") + &sentence
}

fn explain_status(
    analysis: &Analysis,
    status: Status,
    oxygen: Option<Oxygen>,
    settings: &Settings,
) -> String {
    let verdict = if status == Status::Unremarkable {
        let gases: Vec<_> = analysis.all().map(|finding| finding.gas.formula()).collect();
        format!("Nothing unusual in {}", gases.join(", "))
    } else {
        in_words(analysis.all())
    };
    let table = match oxygen {
        _ if settings.fluid != Fluid::Mineral => "for this ester, and are unverified",
        Some(Oxygen::Low) => "for low oxygen",
        Some(Oxygen::High) => "for high oxygen",
        None => "for high oxygen, the stricter ones, as O2/N2 is not known",
    };
    with_source(analysis, settings, format!("{verdict}. The norms are those {table}."))
}

fn report_headline(analysis: &Analysis, settings: &Settings, report: &mut Report) {
    if analysis.fault_gases().next().is_none() {
        return;
    }
    let fault = verdicts::headline(analysis, settings);
    report.set(&FAULT, fault.map_or("none", Fault::name));
    report.explain(&FAULT, || {
        let words = verdicts::headline_in_words(analysis, settings);
        let none = || "No fault gas is above its usual level or rising fast.".to_owned();
        with_source(analysis, settings, words.unwrap_or_else(none))
    });
    for (fault, chance) in fault.and(analysis.diagnosis(settings)).into_iter().flat_map(|it| it.0) {
        report.set_part(&FAULT_PROBABILITY, fault.name(), chance);
    }
}

/// The named methods put any sample in some fault's zone, so they are asked only above status 1.
fn report_methods(analysis: &Analysis, settings: &Settings, report: &mut Report) {
    let is_mineral = settings.fluid == Fluid::Mineral;
    let triangle = if is_mineral { &TRIANGLE1 } else { &TRIANGLE3 };
    let first = analysis.by_triangle(settings);
    let five = analysis.five_gases().filter(|_| is_mineral);
    let main =
        [(triangle, first), (&PENTAGON1, five.map(pentagon1)), (&RATIOS, five.map(by_ratios))];
    if analysis.fault_gases().all(|finding| finding.status() == Status::Unremarkable) {
        return main
            .into_iter()
            .for_each(|(output, fault)| report.set(output, fault.map(|_| "none")));
    }
    let both = five.zip(first);
    let fourth = (&TRIANGLE4, both.and_then(|(five, first)| triangle4(five, first)));
    let fifth = (&TRIANGLE5, both.and_then(|(five, first)| triangle5(five, first)));
    for (output, fault) in main.into_iter().chain([fourth, fifth]) {
        if let Some(fault) = fault {
            report.set(output, fault.name());
            report.explain(output, || format!("{}: {}.", fault.name(), fault.meaning()));
        }
    }
    let verdicts = main.iter().filter_map(|&(_, fault)| fault);
    if let [Some(triangle), Some(pentagon), Some(ratios)] = main.map(|(_, fault)| fault)
        && verdicts.filter(|&fault| fault != Fault::Undetermined).count() >= 2
    {
        let pairs = [(triangle, pentagon), (triangle, ratios), (pentagon, ratios)];
        report.set(&METHODS_AGREE, pairs.into_iter().all(|(a, b)| a.agrees_with(b)));
        report.explain(&METHODS_AGREE, || {
            let [triangle, pentagon, ratios] = [triangle, pentagon, ratios].map(Fault::name);
            format!("Triangle 1 gives {triangle}, pentagon 1 {pentagon} and the ratios {ratios}.")
        });
    }
}
