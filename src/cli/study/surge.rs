//! `study surge`: one surge from a line to a transformer's terminal.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use assets::surge::{LinkedPath, Settings};
use engine::asset::settings::suggestion;
use model::lightning::Microhenries;
use model::lightning::arrester::{Blocks, NOMINAL};
use model::lightning::damage::failure_probability;
use model::lightning::station::{Failed, Response, Station};
use model::lightning::wave::Shape;
use model::units::{
    Kilovolts, Measure, Metres, Microseconds, Ohms, Probability, Ratio, rounded, shown,
};
use serde::Serialize;
use serde_json::{Map, Value};

use super::lightning::{Assumptions, within};
use super::transformer::{arrester_named, assumptions, protected};
use crate::cli::Format;
use crate::cli::plot::{Axis, Chart, Panel, PlotFile};
use crate::cli::print::table;
use crate::config;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Which transformer, if the site has several
    #[arg(long, value_name = "NAME")]
    transformer: Option<String>,
    /// The line on which the surge arrives, if several feed the transformer
    #[arg(long, value_name = "NAME")]
    line: Option<String>,
    /// Which of the line's circuits, if each has its own path
    #[arg(long, value_name = "NUMBER", value_parser = clap::value_parser!(u8).range(1..=2))]
    circuit: Option<u8>,
    /// The peak of the double ramp that arrives [default: 1.2 times the line's CFO]
    #[arg(long, value_name = "KV", value_parser = within(1.0, 20_000.0))]
    peak_kv: Option<f64>,
    /// Its front time
    #[arg(long, value_name = "US", default_value_t = 1.2, value_parser = within(0.02, 100.0))]
    front_us: f64,
    /// Its time to half value
    #[arg(long, value_name = "US", default_value_t = 50.0, value_parser = within(0.1, 1000.0))]
    tail_us: f64,
    /// Take this arrester as failed and disconnected; may be repeated
    #[arg(long, value_name = "ARRESTER")]
    without: Vec<String>,
    #[command(flatten)]
    plot: PlotFile,
}

#[derive(Serialize)]
struct Findings {
    transformer: String,
    line: String,
    peak_kv: Kilovolts,
    front_us: Microseconds,
    tail_us: Microseconds,
    line_impedance_ohm: Ohms,
    entrance_peak_kv: Kilovolts,
    terminal_peak_kv: Kilovolts,
    /// By arrester.
    arrester_peak_ka: Map<String, Value>,
    /// Of any winding.
    failure_probability: Probability,
    windings: Vec<Winding>,
    tuned_arresters: Vec<Tuned>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct Winding {
    name: String,
    bil_kv: Kilovolts,
    peak_kv: Kilovolts,
    /// The BIL over the peak.
    margin_ratio: Ratio,
    failure_probability: Probability,
}

/// A two-branch model as it was tuned.
#[derive(Serialize)]
struct Tuned {
    name: String,
    /// Height over columns.
    length_m: Metres,
    /// One unit of the branches' tables.
    unit_kv: Kilovolts,
    l1_uh: Microhenries,
    residual_10ka_kv: Kilovolts,
}

fn linked<'a>(settings: &'a Settings, args: &Args) -> anyhow::Result<&'a LinkedPath> {
    let mut lines: Vec<&str> =
        settings.paths.iter().map(|linked| &*linked.path.line_name).collect();
    lines.sort_unstable();
    lines.dedup();
    let hint = || suggestion(args.line.as_deref().unwrap_or_default(), lines.iter().copied());
    let line = match (&args.line, &lines[..]) {
        (None, &[only]) => only,
        (None, _) => bail!("several lines feed the transformer; with --line, {}", hint()),
        (Some(name), _) => {
            (lines.iter().find(|line| line.to_lowercase() == name.to_lowercase()))
                .with_context(|| format!("no line {name:?} feeds the transformer; {}", hint()))?
        }
    };
    let is_wanted = |LinkedPath { path, .. }: &&LinkedPath| {
        let circuits = path.line.phases.at.len() / 3;
        let feeds =
            |wanted: u8| path.circuit.map_or(usize::from(wanted) <= circuits, |own| own == wanted);
        path.line_name == line && args.circuit.is_none_or(feeds)
    };
    match settings.paths.iter().filter(is_wanted).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => bail!("no such circuit of line {line} feeds the transformer; leave --circuit out"),
        _ => bail!("each circuit of line {line} has a path; choose one with --circuit"),
    }
}

fn highest<T: Measure>(trace: &[T]) -> T {
    T::new(trace.iter().map(|value| value.get().abs()).fold(0.0, f64::max))
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let engine = config::load(&args.site)?.engine;
    let (asset, protected) = protected(&engine, args.transformer.as_deref())?;
    let settings = &*protected.settings;
    let path = &linked(settings, &args)?.path;
    let windings = &settings.windings;
    let shortest = args.front_us * Shape::Ramp.shortest_tail_in_fronts();
    ensure!(
        args.tail_us >= shortest,
        "--tail-us must be at least {} for this front",
        rounded(shortest)
    );
    let arresters: Vec<&str> =
        path.arresters(windings).map(|arrester| arrester.name.as_str()).collect();
    let mut failed = Failed::default();
    for name in &args.without {
        failed.0 |= 1 << arrester_named(&arresters, name).context("--without")?;
    }

    let station = Station::new(path, windings);
    let times = [args.front_us, args.tail_us].map(Microseconds);
    let peak_kv = args.peak_kv.map_or(path.line.cfo * 1.2, Kilovolts);
    let response = station.respond(peak_kv, times, failed);
    args.plot.write(|| plots(&response, settings, &arresters, times[0]))?;

    let winding = |(at, (name, bil_kv)): (usize, (&str, Kilovolts))| {
        let peak_kv = highest(&response.terminals[at]);
        let failure_probability = failure_probability(response.hazards[at]);
        Winding {
            name: name.to_owned(),
            bil_kv,
            peak_kv,
            margin_ratio: Ratio(bil_kv / peak_kv),
            failure_probability,
        }
    };
    let tuned = arresters.iter().zip(&station.arresters).filter_map(|(&name, arrester)| {
        let Blocks::TwoBranch(model) = arrester.blocks else { return None };
        let name = name.to_owned();
        let residual_10ka_kv = model.test(NOMINAL, 1.0);
        Some(Tuned {
            name,
            length_m: model.length,
            unit_kv: model.unit,
            l1_uh: model.filter,
            residual_10ka_kv,
        })
    });
    let currents = arresters.iter().zip(&response.arrester_currents);
    let findings = Findings {
        transformer: asset.name.to_string(),
        line: path.line_name.clone(),
        peak_kv,
        front_us: times[0],
        tail_us: times[1],
        line_impedance_ohm: station.line_impedance(),
        entrance_peak_kv: highest(&response.entrance),
        terminal_peak_kv: highest(&response.terminals[0]),
        arrester_peak_ka: currents
            .map(|(&name, trace)| (name.to_owned(), highest(trace).0.into()))
            .collect(),
        failure_probability: failure_probability(response.hazards.iter().sum()),
        windings: settings.winding_names().zip(windings.bils()).enumerate().map(winding).collect(),
        tuned_arresters: tuned.collect(),
        assumptions: assumptions(&engine, asset, settings, false),
    };
    format.print(&findings, text)
}

fn text(findings: &Findings) -> String {
    let winding = |winding: &Winding| {
        let Winding { bil_kv, peak_kv, margin_ratio, failure_probability, .. } = *winding;
        [
            winding.name.clone(),
            shown(peak_kv),
            shown(bil_kv),
            shown(margin_ratio),
            shown(failure_probability),
        ]
    };
    let arrester = |(name, current): (&String, &Value)| {
        let tuned = findings.tuned_arresters.iter().find(|tuned| tuned.name == *name);
        let model = tuned.map_or("static".to_owned(), |tuned| {
            format!("ieee, L1 {}, {} at 10 kA", shown(tuned.l1_uh), shown(tuned.residual_10ka_kv))
        });
        [name.clone(), format!("{} kA", rounded(current.as_f64().unwrap_or_default())), model]
    };
    format!(
        "Transformer {}: a surge of {}, {}/{}, arrives on line {} with no power-frequency voltage.\n\
         The entrance sees {}, and the chance of a breakdown is {}.\n\n{}\n{}{}",
        findings.transformer,
        shown(findings.peak_kv),
        rounded(findings.front_us.0),
        shown(findings.tail_us),
        findings.line,
        shown(findings.entrance_peak_kv),
        shown(findings.failure_probability),
        table(
            &["winding", "peak", "BIL", "BIL/peak", "chance of a breakdown"],
            findings.windings.iter().map(winding)
        ),
        table(&["arrester", "peak", "model"], findings.arrester_peak_ka.iter().map(arrester)),
        findings.assumptions.text(),
    )
}

fn plots(
    response: &Response,
    settings: &Settings,
    arresters: &[&str],
    front: Microseconds,
) -> Vec<Panel> {
    const MOST_POINTS: usize = 2000;
    let shown = response.times.partition_point(|time| time.0 < 20.0 + 2.0 * front.0);
    let times = || response.times[..shown].iter().map(|time| time.0);
    let curve = |values: Vec<f64>| times().zip(values).step_by(shown.div_ceil(MOST_POINTS).max(1));
    let chart = |title, axis| Chart::new(title, Axis::linear("Time, µs"), Axis::linear(axis));
    let kilovolts = |trace: &[Kilovolts]| curve(trace.iter().map(|voltage| voltage.0).collect());

    let mut voltages = chart("Voltages to earth", "Voltage, kV")
        .line("line entrance", kilovolts(&response.entrance));
    for (name, trace) in settings.winding_names().zip(&response.terminals) {
        voltages = voltages.line(&format!("{name} winding"), kilovolts(trace));
    }
    let mut currents = chart("Arresters", "Current, kA");
    for (name, trace) in arresters.iter().zip(&response.arrester_currents) {
        currents = currents.line(name, curve(trace.iter().map(|current| current.0).collect()));
    }
    let panels = [
        Some(voltages.level("BIL", settings.windings.bil.0)),
        (!arresters.is_empty()).then_some(currents),
    ];
    panels.into_iter().flatten().map(Panel::from).collect()
}
