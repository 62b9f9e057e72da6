//! One surge through a layout, in its present switching state.

use anyhow::{Context, bail};
use assets::surge::layout::LayoutSettings;
use engine::Engine;
use engine::asset::settings::suggestion;
use model::lightning::damage::failure_probability;
use model::lightning::station::Failed;
use model::lightning::{Coulombs, Kilojoules};
use model::units::{
    Kiloamperes, Kilovolts, Microseconds, Ohms, Percent, Probability, Ratio, rounded, shown,
};
use serde::Serialize;

use super::{Args, InsulationPeak, Tuned, highest, plots, tuned};
use crate::cli::Format;
use crate::cli::print::table;
use crate::cli::study::lightning::Assumptions;
use crate::cli::study::station::{arrester_named, assumptions, chosen_layout};

#[derive(Serialize)]
struct Findings {
    layout: String,
    line: String,
    switching_state: String,
    peak_kv: Kilovolts,
    front_us: f64,
    tail_us: f64,
    line_impedance_ohm: Ohms,
    /// Of any insulation.
    failure_probability: Probability,
    /// Those that the surge reaches.
    insulations: Vec<InsulationPeak>,
    arresters: Vec<ArresterDuty>,
    tuned_arresters: Vec<Tuned>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct ArresterDuty {
    name: String,
    peak_ka: Kiloamperes,
    charge_coulombs: Coulombs,
    energy_kj: Kilojoules,
    /// The larger of those two over its rating.
    duty_ratio: Ratio,
}

fn chosen_line(settings: &LayoutSettings, args: &Args) -> anyhow::Result<usize> {
    let lines = &settings.layout.lines;
    let is_wanted = |&at: &usize| {
        args.line.as_ref().is_none_or(|name| lines[at].name.to_lowercase() == name.to_lowercase())
            && args.circuit.zip(lines[at].circuit).is_none_or(|(wanted, own)| wanted == own)
    };
    let hint =
        suggestion(args.line.as_deref().unwrap_or_default(), lines.iter().map(|line| &*line.name));
    match (0..lines.len()).filter(is_wanted).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => bail!("no such line enters the layout; with --line, {hint}"),
        [first, .., last] if lines[first].name == lines[last].name => {
            bail!(
                "each circuit of line {} has an entrance; choose one with --circuit",
                lines[first].name
            )
        }
        _ => bail!("several lines enter the layout; with --line, {hint}"),
    }
}

pub fn run(engine: &Engine, args: &Args, format: Format) -> anyhow::Result<()> {
    let (asset, settings, present) = chosen_layout(engine, args.layout.as_deref())?;
    let station = settings.layout.station(chosen_line(settings, args)?, present.open);
    let mut failed = Failed::default();
    for name in &args.without {
        failed.0 |= 1 << arrester_named(&settings.layout, name).context("--without")?;
    }
    let (peak_kv, response) = args.respond(&station, failed);
    args.plot.write(|| plots(&response, &station, Microseconds(args.front_us), None))?;

    let effect = &response.effect;
    let reached = station
        .equipment
        .insulations
        .iter()
        .enumerate()
        .filter(|(at, _)| effect.peaks[*at].0 > 0.0);
    let insulations = reached.map(|(at, insulated)| InsulationPeak {
        name: insulated.name.clone(),
        bil_kv: insulated.bil,
        peak_kv: effect.peaks[at],
        margin_ratio: Ratio(insulated.bil / effect.peaks[at]),
        failure_probability: failure_probability(effect.hazards[at]),
    });
    let traces =
        station.equipment.arresters.iter().zip(&effect.duties).zip(&response.arrester_currents);
    let arresters =
        traces.filter(|(_, trace)| !trace.is_empty()).map(|((arrester, duty), trace)| {
            ArresterDuty {
                name: arrester.name.clone(),
                peak_ka: highest(trace),
                charge_coulombs: duty.charge,
                energy_kj: duty.energy,
                duty_ratio: Ratio(duty.share_of(arrester.rating)),
            }
        });
    let findings = Findings {
        layout: asset.name.to_string(),
        line: station.line_name.to_owned(),
        switching_state: settings.switching_state(present.open),
        peak_kv,
        front_us: args.front_us,
        tail_us: args.tail_us,
        line_impedance_ohm: station.line.mean_impedance(),
        failure_probability: Probability(effect.breakdown(&station.equipment)[0]),
        insulations: insulations.collect(),
        arresters: arresters.collect(),
        tuned_arresters: tuned(&station),
        assumptions: assumptions(engine, asset, "phases."),
    };
    format.print(&findings, text)
}

fn text(findings: &Findings) -> String {
    let arrester = |one: &ArresterDuty| {
        let duty = shown(Percent((100.0 * one.duty_ratio.0).round()));
        [
            one.name.clone(),
            shown(one.peak_ka),
            shown(one.charge_coulombs),
            shown(one.energy_kj),
            duty,
        ]
    };
    format!(
        "Layout {}: a surge of {}, {}/{} µs, arrives on line {} with no power-frequency voltage.\n\
         {} The chance of a breakdown is {}.\n\n{}\n{}{}",
        findings.layout,
        shown(findings.peak_kv),
        rounded(findings.front_us),
        rounded(findings.tail_us),
        findings.line,
        findings.switching_state,
        shown(findings.failure_probability),
        InsulationPeak::table("insulation", &findings.insulations),
        table(
            &["arrester", "peak", "charge", "energy", "of its rating"],
            findings.arresters.iter().map(arrester)
        ),
        findings.assumptions.text(),
    )
}
