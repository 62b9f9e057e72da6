//! The diagnosis of the newest gas sample, as it was read.

use engine::asset::condition::{Timing, rising};
use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use model::gas::{
    Fault, FaultGases, Gas, GasRate, Oxygen, Shares, by_ratios, pentagon1, triangle1,
    triangle1_zones, triangle4, triangle5,
};
use model::time::Timestamp;
use model::units::Ppm;
use serde_json::{Value, json};

use super::finding::{Finding, Status, in_words};
use super::{Findings, Gases, Settings, TRIANGLE};
use crate::transformer::moment::Moment;
use crate::transformer::signals::GASES;

declare! {
    OUTPUTS: OutputSpec;
    STATUS: Output<f64> = Output::new(
        "dga_status",
        "Gas status",
        "Status by the method of IEEE C57.104: 1 unremarkable, 2 intermediate, 3 high or rising",
    ).trend().headline();
    TRIANGLE1: Output<&'static str> = Output::new(
        "dga_triangle1_fault",
        "Duval triangle 1",
        "Fault by Duval's triangle 1: PD, D1, D2, DT, T1, T2, T3, undetermined, or none if the gas is unremarkable",
    ).headline();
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
    pub fn report(&self, moment: &Moment, settings: &Settings, report: &mut Report) {
        let mut findings = self.findings(moment, settings, |_, level| level);
        for finding in &mut findings {
            finding.take_if(|finding| self.current(finding.gas, moment).is_none());
        }
        report.detail("dga", || self.drawing(moment));
        let all = || findings.iter().flatten();
        let Some(status) = all().map(Finding::status).max() else { return };
        report.set(&STATUS, f64::from(status as u8));
        report.explain(&STATUS, || self.explain_status(&findings, status, settings));
        for &Finding { gas, norms, level, trend, .. } in all() {
            let name = GASES[gas as usize].spec.name;
            let recent = self.series[gas as usize].short_trend(level, self.degassed);
            for (output, trend) in [(&RATE, trend), (&RECENT_RATE, recent)] {
                trend.inspect(|trend| report.set_part(output, name, trend.rate.into()));
            }
            let levels = [Some(norms.typical.0), Some(norms.high.0), None];
            report.limits(name, &rising::<Ppm>(levels, 0.0, Timing::default()));
        }
        report_faults(&findings, settings, report);
    }

    fn explain_status(&self, findings: &Findings, status: Status, settings: &Settings) -> String {
        let all = || findings.iter().flatten();
        let verdict = if status == Status::Unremarkable {
            let gases: Vec<_> = all().map(|finding| finding.gas.formula()).collect();
            format!("Nothing unusual in {}", gases.join(", "))
        } else {
            in_words(all())
        };
        let table = match self.oxygen(settings) {
            Some(Oxygen::Low) => "for low oxygen",
            Some(Oxygen::High) => "for high oxygen",
            None => "for high oxygen, the stricter ones, as O2/N2 is not known",
        };
        format!("{verdict}. The norms are those {table}.")
    }

    /// What a page needs to draw Duval's triangle 1.
    fn drawing(&self, moment: &Moment) -> Option<Value> {
        let shares = |Shares(percent)| percent.map(|percent| percent / 100.0);
        let point = |&(time, place): &(Timestamp, Shares)| {
            let [ch4, c2h4, c2h2] = shares(place);
            json!({ "time": time.to_string(), "ch4_ratio": ch4, "c2h4_ratio": c2h4, "c2h2_ratio": c2h2 })
        };
        let trail = self.trail.iter().filter(|&&(time, _)| Some(time) >= self.degassed);
        let zones = triangle1_zones().map(|(fault, corners)| {
            let corners: Vec<_> = corners.map(shares).collect();
            json!({ "name": fault.name(), "meaning": fault.meaning(), "corners": corners })
        });
        let place = self.place(moment);
        if place.is_none() && trail.clone().next().is_none() {
            return None;
        }
        let mut drawing = json!({ "trail": Value::from_iter(trail.map(point)), "zones": Value::from_iter(zones) });
        if let Some(place) = place {
            drawing["point"] = point(&place);
        }
        Some(drawing)
    }
}

fn level(findings: &Findings, gas: Gas) -> Option<Ppm> {
    findings[gas as usize].map(|finding| finding.level)
}

/// The methods put any sample in some fault's zone, so they are asked only past this gate.
fn shows_fault(findings: &Findings) -> bool {
    let mut fault_gases = findings.iter().flatten().filter(|finding| finding.gas.is_fault_gas());
    fault_gases.any(|finding| finding.status() > Status::Unremarkable)
}

/// Absent unless its three gases are known. Shares of gases that are all noise mean nothing.
fn by_triangle1(findings: &Findings, settings: &Settings) -> Option<Fault> {
    let [ch4, c2h4, c2h2] = TRIANGLE.map(|gas| level(findings, gas));
    let levels = [ch4?, c2h4?, c2h2?];
    let is_real = |(gas, level)| level > settings.noise(gas, Ppm(0.0));
    let shares = Shares::of(levels).filter(|_| TRIANGLE.into_iter().zip(levels).any(is_real));
    Some(shares.map_or(Fault::Undetermined, triangle1))
}

fn fault_gases(findings: &Findings) -> Option<FaultGases> {
    let [h2, ch4, c2h6, c2h4, c2h2, ..] = Gas::ALL.map(|gas| level(findings, gas));
    Some(FaultGases { h2: h2?, ch4: ch4?, c2h6: c2h6?, c2h4: c2h4?, c2h2: c2h2? })
}

/// A sentence to open a condition's evidence with. It is empty if no fault is named.
pub(super) fn fault_in_words(findings: &Findings, settings: &Settings) -> String {
    let fault = by_triangle1(findings, settings);
    let named = fault.filter(|&fault| fault != Fault::Undetermined && shows_fault(findings));
    named.map_or(String::new(), |fault| {
        format!("Triangle 1 gives {}, {}. ", fault.name(), fault.meaning())
    })
}

fn report_faults(findings: &Findings, settings: &Settings, report: &mut Report) {
    let (first, five) = (by_triangle1(findings, settings), fault_gases(findings));
    let main =
        [(&TRIANGLE1, first), (&PENTAGON1, five.map(pentagon1)), (&RATIOS, five.map(by_ratios))];
    if !shows_fault(findings) {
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
