//! `study surge`: one surge from a line to a transformer's terminal.

mod in_layout;

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use assets::surge::layout::StationLayout;
use assets::surge::{LinkedPath, Settings};
use assets::transformer::Transformer;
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
use crate::cli::select::Readings;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Which transformer, if the site has several
    #[arg(long, value_name = "NAME")]
    transformer: Option<String>,
    /// Which layout, if the site has several, or also has transformers with paths
    #[arg(long, value_name = "NAME", conflicts_with = "transformer")]
    layout: Option<String>,
    /// The line on which the surge arrives, if there are several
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
    /// The time step
    #[arg(long, value_name = "NS", default_value_t = Station::FINE_STEP.0 * 1e3, value_parser = within(2.0, 100.0))]
    step_ns: f64,
    #[command(flatten)]
    readings: Readings,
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
    windings: Vec<InsulationPeak>,
    tuned_arresters: Vec<Tuned>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct InsulationPeak {
    name: String,
    bil_kv: Kilovolts,
    peak_kv: Kilovolts,
    /// The BIL over the peak.
    margin_ratio: Ratio,
    failure_probability: Probability,
}

impl InsulationPeak {
    fn table(title: &str, rows: &[Self]) -> String {
        let row = |one: &Self| {
            let Self { bil_kv, peak_kv, margin_ratio, failure_probability, .. } = *one;
            [
                one.name.clone(),
                shown(peak_kv),
                shown(bil_kv),
                shown(margin_ratio),
                shown(failure_probability),
            ]
        };
        table(&[title, "peak", "BIL", "BIL/peak", "chance of a breakdown"], rows.iter().map(row))
    }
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

fn chosen_path<'a>(settings: &'a Settings, args: &Args) -> anyhow::Result<&'a LinkedPath> {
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

fn tuned(station: &Station) -> Vec<Tuned> {
    let tuned = station.equipment.arresters.iter().filter_map(|arrester| {
        let Blocks::TwoBranch(model) = arrester.model.blocks else { return None };
        Some(Tuned {
            name: arrester.name.clone(),
            length_m: model.length,
            unit_kv: model.unit,
            l1_uh: model.filter,
            residual_10ka_kv: model.test(NOMINAL, 1.0),
        })
    });
    tuned.collect()
}

impl Args {
    /// The peak of the surge, and what it does.
    fn respond(&self, station: &Station, failed: Failed) -> (Kilovolts, Response) {
        let peak = self.peak_kv.map_or(station.line.cfo * 1.2, Kilovolts);
        let times = [self.front_us, self.tail_us].map(Microseconds);
        (peak, station.respond(peak, times, failed, Microseconds(self.step_ns / 1e3)))
    }
}

fn highest<T: Measure>(trace: &[T]) -> T {
    T::new(trace.iter().map(|value| value.get().abs()).fold(0.0, f64::max))
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let shortest = args.front_us * Shape::Ramp.shortest_tail_in_fronts();
    ensure!(
        args.tail_us >= shortest,
        "--tail-us must be at least {} for this front",
        rounded(shortest)
    );
    let (engine, _) = args.readings.load(&args.site)?;
    let assets = engine.peers();
    let has_paths =
        assets.all::<Transformer>().any(|(.., known)| known.surge.protected().is_some());
    if args.layout.is_some() || !has_paths && assets.all::<StationLayout>().next().is_some() {
        return in_layout::run(&engine, &args, format);
    }
    let (asset, protected) = protected(&engine, args.transformer.as_deref())?;
    let settings = &*protected.settings;
    let path = &chosen_path(settings, &args)?.path;
    let windings = &settings.windings;
    let arresters: Vec<&str> =
        path.arresters(windings).map(|arrester| arrester.name.as_str()).collect();
    let mut failed = Failed::default();
    for name in &args.without {
        failed.0 |= 1 << arrester_named(&arresters, name).context("--without")?;
    }

    let station = path.station(windings);
    let times = [args.front_us, args.tail_us].map(Microseconds);
    let (peak_kv, response) = args.respond(&station, failed);
    args.plot.write(|| plots(&response, &station, times[0], Some(windings.bil)))?;

    let winding = |(at, (name, bil_kv)): (usize, (&str, Kilovolts))| {
        let peak_kv = highest(&response.terminals[at]);
        let failure_probability = failure_probability(response.effect.hazards[at]);
        InsulationPeak {
            name: name.to_owned(),
            bil_kv,
            peak_kv,
            margin_ratio: Ratio(bil_kv / peak_kv),
            failure_probability,
        }
    };
    let currents = arresters.iter().zip(&response.arrester_currents);
    let findings = Findings {
        transformer: asset.name.to_string(),
        line: path.line_name.clone(),
        peak_kv,
        front_us: times[0],
        tail_us: times[1],
        line_impedance_ohm: path.line.mean_impedance(),
        entrance_peak_kv: highest(&response.entrance),
        terminal_peak_kv: highest(&response.terminals[0]),
        arrester_peak_ka: currents
            .map(|(&name, trace)| (name.to_owned(), highest(trace).0.into()))
            .collect(),
        failure_probability: failure_probability(response.effect.hazards.iter().sum()),
        windings: settings.windings.names().zip(windings.bils()).enumerate().map(winding).collect(),
        tuned_arresters: tuned(&station),
        assumptions: assumptions(&engine, asset, settings, false),
    };
    format.print(&findings, text)
}

fn text(findings: &Findings) -> String {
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
        InsulationPeak::table("winding", &findings.windings),
        table(&["arrester", "peak", "model"], findings.arrester_peak_ka.iter().map(arrester)),
        findings.assumptions.text(),
    )
}

/// A layout has many traces, so only the highest are drawn.
fn plots(
    response: &Response,
    station: &Station,
    front: Microseconds,
    bil: Option<Kilovolts>,
) -> Vec<Panel> {
    const MOST_POINTS: usize = 2000;
    let shown = response.times.partition_point(|time| time.0 < 20.0 + 2.0 * front.0);
    let times = || response.times[..shown].iter().map(|time| time.0);
    let curve = |values: Vec<f64>| times().zip(values).step_by(shown.div_ceil(MOST_POINTS).max(1));
    let chart = |title, axis| Chart::new(title, Axis::linear("Time, µs"), Axis::linear(axis));
    let kilovolts = |trace: &[Kilovolts]| curve(trace.iter().map(|voltage| voltage.0).collect());

    let mut voltages = chart("Voltages to earth", "Voltage, kV")
        .line("line entrance", kilovolts(&response.entrance));
    for at in highest_traces(&response.terminals) {
        let insulated = &station.equipment.insulations[at];
        let name =
            format!("{}{}", insulated.name, if insulated.is_winding { " winding" } else { "" });
        voltages = voltages.line(&name, kilovolts(&response.terminals[at]));
    }
    let voltages = bil.into_iter().fold(voltages, |voltages, bil| voltages.level("BIL", bil.0));
    let mut currents = chart("Arresters", "Current, kA");
    let conducting = highest_traces(&response.arrester_currents);
    for &at in &conducting {
        let trace = response.arrester_currents[at].iter().map(|current| current.0);
        currents = currents.line(&station.equipment.arresters[at].name, curve(trace.collect()));
    }
    let panels = [Some(voltages), (!conducting.is_empty()).then_some(currents)];
    panels.into_iter().flatten().map(Panel::from).collect()
}

/// The indices of up to six, in their own order.
fn highest_traces<T: Measure>(traces: &[Vec<T>]) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..traces.len()).filter(|&at| !traces[at].is_empty()).collect();
    indices.sort_by(|&a, &b| highest(&traces[b]).get().total_cmp(&highest(&traces[a]).get()));
    indices.truncate(6);
    indices.sort_unstable();
    indices
}
