//! `study stroke`: the prospective voltages of one stroke, or the peaks of many.

mod many;
mod one;

use anyhow::ensure;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use model::lightning::line::LineDesign;
use model::lightning::strike::{Hit, Target, USUAL_STEP};
use model::lightning::wave::Shape;
use model::lightning::{KilovoltsPerMetre, OhmMetres};
use model::setting::choose;
use model::units::{Metres, Microseconds, Ohms};
use serde::Serialize;

use super::lightning::{Assumptions, ChosenLine, Sampling, within};
use crate::cli::Format;
use crate::cli::plot::PlotFile;

/// One stroke can afford a finer step than thousands.
const FINE_STEP: Microseconds = Microseconds(0.01);

fn shape_parser() -> impl TypedValueParser<Value = Shape> {
    let shapes = [Shape::Ramp, Shape::Heidler, Shape::Cigre].map(|shape| (shape.name(), shape));
    PossibleValuesParser::new(shapes.map(|(name, _)| name))
        .try_map(move |name| choose(&name, &shapes))
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum FootingStep {
    Tower,
    MidSpan,
    Phase,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: ChosenLine,
    /// The current's waveform [default: the line's]
    #[arg(long, value_parser = shape_parser())]
    shape: Option<Shape>,
    /// Where it strikes
    #[arg(long, default_value = "tower")]
    hit: FootingStep,
    #[command(flatten)]
    stroke: one::Given,
    /// Draw this many strokes from the line's statistics instead, and give their peaks
    #[arg(
        long,
        value_parser = clap::value_parser!(u32).range(1..=1_000_000),
        conflicts_with_all = ["peak_ka", "front_us", "tail_us", "steepness_ka_per_us"],
    )]
    strokes: Option<u32>,
    /// With --strokes and --json, list only the first so many
    #[arg(long, value_name = "COUNT", requires = "strokes")]
    list: Option<usize>,
    /// The time step [default: about 10 for one stroke, and 50 for many]
    #[arg(long, value_name = "NS", value_parser = within(2.0, 200.0))]
    step_ns: Option<f64>,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    plot: PlotFile,
}

impl Args {
    fn shield_hit(&self) -> Hit {
        if self.hit == FootingStep::MidSpan { Hit::MidSpan } else { Hit::Tower }
    }
}

/// What was simulated, so that another program can simulate the same.
#[derive(Serialize)]
struct Setting {
    line: String,
    shape: &'static str,
    hit: FootingStep,
    step_ns: f64,
    span_m: Metres,
    tower_height_m: Metres,
    /// For a tower of storeys, that of the simple one with the same inductance.
    tower_impedance_ohm: Ohms,
    #[serde(skip_serializing_if = "Option::is_none")]
    shield_impedance_ohm: Option<Ohms>,
    channel_ohm: Ohms,
    footing_ohm: Ohms,
    #[serde(skip_serializing_if = "Option::is_none")]
    soil_resistivity_ohm_m: Option<OhmMetres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ionisation_kv_per_m: Option<KilovoltsPerMetre>,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (asset, line, insulation) = args.line.load()?;
    let mut design = LineDesign::clone(&line.settings.design);
    let shape = args.shape.unwrap_or(design.lightning.population.shape);
    design.lightning.population.shape = shape;

    let usual_step = if args.strokes.is_some() { USUAL_STEP } else { FINE_STEP };
    let target =
        Target::new(&design, args.step_ns.map_or(usual_step, |step| Microseconds(step / 1e3)));
    ensure!(
        args.hit != FootingStep::MidSpan || target.impedances.shield.is_some(),
        "line {} has no shield wire to strike at mid-span; use --hit phase or --hit tower",
        asset.name
    );
    let setting = Setting {
        line: asset.name.to_string(),
        shape: shape.name(),
        hit: args.hit,
        step_ns: target.step.0 * 1e3,
        span_m: design.span,
        tower_height_m: design.tower.height,
        tower_impedance_ohm: design.tower.mean_impedance(),
        shield_impedance_ohm: target.impedances.shield,
        channel_ohm: design.lightning.channel,
        footing_ohm: insulation.footing,
        soil_resistivity_ohm_m: design.footing.soil.map(|(soil, _)| soil),
        ionisation_kv_per_m: design.footing.soil.map(|(_, gradient)| gradient),
    };
    let assumptions = Assumptions::default().with(&asset, "");
    match args.strokes {
        Some(count) => many::run(&args, &target, setting, count as usize, assumptions, format),
        None => one::run(&args, &target, setting, insulation.live(), assumptions, format),
    }
}
