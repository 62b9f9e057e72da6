//! `study station`: the lightning risk of every insulation in a layout.

mod findings;
mod what_if;

use std::path::PathBuf;

use anyhow::Context;
use assets::surge::layout::{self, LayoutSettings, PresentState, StationLayout};
use engine::Engine;
use engine::asset::Tracked;
use engine::asset::settings::suggestion;
use findings::{Answer, Findings};
use model::lightning::backflash::USUAL_STEP;
use model::lightning::risk::{Goal, LayoutRisk, LayoutStudy, StudiedLine};
use model::lightning::station::Layout;
use model::lightning::work::Work;
use model::units::Microseconds;

use super::lightning::{Assumptions, Sampling, within};
use crate::cli::select::Readings;
use crate::cli::{Format, select};

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// Which layout, if the site has several
    #[arg(long, value_name = "NAME")]
    layout: Option<String>,
    #[command(flatten)]
    readings: Readings,
    /// Go on until half the 95 % interval is this share of the risk [default: the site file's]
    #[arg(long, value_name = "RATIO", value_parser = within(0.001, 0.5))]
    tolerance: Option<f64>,
    /// Stop after this many strokes, converged or not; each kind of stroke on each line still gets up to 512 [default: the site file's]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(16..=100_000_000))]
    max_strokes: Option<u32>,
    /// The time step in the station
    #[arg(long, value_name = "NS", default_value_t = USUAL_STEP.0 * 1e3, value_parser = within(2.0, 100.0))]
    step_ns: f64,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    questions: what_if::Questions,
}

/// A layout and its state, as they are or as they might be.
#[derive(Clone)]
struct Scenario {
    layout: Layout,
    state: PresentState,
}

impl Scenario {
    fn study(&self, settings: &LayoutSettings, args: &Args, work: Work) -> LayoutRisk {
        let line = |index: usize| {
            let insulation = &self.state.lines[index];
            StudiedLine { index, footing: insulation.footing, strengths: vec![insulation.live()] }
        };
        let study = LayoutStudy {
            layout: &self.layout,
            open: self.state.open,
            working: self.state.working.clone(),
            lines: self.layout.lines_in_service(self.state.open).map(line).collect(),
            towers: settings.study.towers,
            subsequent: settings.subsequent,
            goal: args.goal(settings),
            step: Microseconds(args.step_ns / 1e3),
            seed: args.sampling.seed,
        };
        study.run(&[0], work)
    }
}

impl Args {
    fn goal(&self, settings: &LayoutSettings) -> Goal {
        let usual = settings.study.goal;
        Goal {
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            max_strokes: self.max_strokes.map_or(usual.max_strokes, |count| count as usize),
        }
    }
}

pub(super) fn chosen_layout<'a>(
    engine: &'a Engine,
    name: Option<&str>,
) -> anyhow::Result<(&'a Tracked, &'a LayoutSettings, &'a PresentState)> {
    let (asset, layout) = select::asset::<StationLayout>(engine, &layout::KIND, name)?;
    Ok((
        asset,
        &layout.settings,
        layout.present.as_ref().context("the state of its lines is not known")?,
    ))
}

/// The index of the first of the `names` that matches in any case.
fn position<'a>(
    what: &str,
    given: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> anyhow::Result<usize> {
    let found = names.clone().position(|name| name.to_lowercase() == given.trim().to_lowercase());
    found.with_context(|| {
        format!(
            "the layout has no {what} {given:?}; {}",
            suggestion(given, names.filter(|name| !name.is_empty()))
        )
    })
}

pub(super) fn arrester_named(layout: &Layout, name: &str) -> anyhow::Result<usize> {
    position("arrester", name, layout.equipment.arresters.iter().map(|arrester| &*arrester.name))
}

/// The assumptions of a layout, its breakers and its arresters. Of its lines, only those whose
/// keys start with `of_lines`.
pub(super) fn assumptions(engine: &Engine, layout: &Tracked, of_lines: &str) -> Assumptions {
    let peers = layout.uses.iter().filter_map(|peer| engine.peers().get(peer.index));
    peers.fold(Assumptions::default().with(layout, ""), |all, peer| {
        let prefix = match peer.kind.name {
            "line" => of_lines,
            "breaker" => "normally",
            _ => "surge.",
        };
        all.with(peer, prefix)
    })
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, _) = args.readings.load(&args.site)?;
    let (asset, settings, state) = chosen_layout(&engine, args.layout.as_deref())?;
    let present = Scenario { layout: settings.layout.clone(), state: state.clone() };
    let changes = args.questions.scenarios(settings, &present)?;
    let findings = args.sampling.threads.run(None, |work| {
        let risk = present.study(settings, &args, work);
        let answer = |(change, scenario): (String, Scenario)| {
            Answer::new(change, &scenario, &scenario.study(settings, &args, work), &risk)
        };
        Findings {
            layout: asset.name.to_string(),
            seed: args.sampling.seed,
            switching_state: settings.switching_state(state.open),
            tolerance_ratio: args.goal(settings).tolerance,
            what_if: changes.into_iter().map(answer).collect(),
            assumptions: assumptions(&engine, asset, ""),
            risk: findings::Risk::new(&present, &risk),
        }
    })?;
    format.print(&findings, Findings::text)
}
