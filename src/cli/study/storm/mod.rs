//! `study storm`: what located strokes did to the lines and the station.

mod file;
mod show;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::ensure;
use assets::line::{Line, StrokeReport};
use assets::surge::layout::StationLayout;
use assets::surge::strokes::{self, StationModel, StationStroke};
use assets::transformer::Transformer;
use engine::asset::{Context, Peers};
use file::FileCounts;
use model::lightning::located::LocatedStroke;
use model::lightning::storm::PossibleHit;
use model::lightning::work::Work;
use model::time::Timestamp;
use model::units::{Probability, Ratio};
use serde::Serialize;

use super::lightning::{Assumptions, Threads};
use crate::cli::Format;
use crate::cli::plot::PlotFile;
use crate::cli::select::Readings;

#[derive(clap::Args)]
pub struct Args {
    /// The site file, in which lines have a `route`
    site: PathBuf,
    /// Located strokes, as UALF or UALF2
    file: PathBuf,
    #[command(flatten)]
    readings: Readings,
    /// How many strokes to list for each line and station, the worst first
    #[arg(long, value_name = "COUNT", default_value_t = 10)]
    list: usize,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    plot: PlotFile,
}

#[derive(Serialize)]
struct Findings {
    #[serde(flatten)]
    file: FileCounts,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<String>,
    lines: BTreeMap<String, LineFindings>,
    lines_without_route: Vec<String>,
    /// By layout, or by transformer where that lists its own paths.
    stations: BTreeMap<String, StationFindings>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct LineFindings {
    /// Those near it.
    strokes: usize,
    expected_hits: f64,
    expected_flashovers: f64,
    /// Of at least one.
    flashover_probability_ratio: Probability,
    strength_ratio: Ratio,
    worst_strokes: Vec<StrokeReport>,
}

#[derive(Serialize)]
struct StationFindings {
    /// Those that may have sent a surge into it.
    strokes: usize,
    /// Of at least one.
    surge_probability_ratio: Probability,
    breakdown_probability_ratio: Probability,
    /// What a stroke overstressed with a chance of at least `inspect_from_ratio`.
    inspect: Vec<String>,
    worst_strokes: Vec<StationStroke>,
}

fn at_least_one(chances: impl Iterator<Item = Probability>) -> Probability {
    Probability(chances.fold(0.0, |so_far, chance| so_far + (1.0 - so_far) * chance.0))
}

fn on_line(line: &Line, context: Context, strokes: &[LocatedStroke], work: Work) -> LineFindings {
    let hits: Vec<PossibleHit> =
        strokes.iter().filter_map(|stroke| line.possible_hit(stroke, context)).collect();
    let blocks: Vec<&[PossibleHit]> = hits.chunks(256).collect();
    let flashovers = work.map(&blocks, |block| {
        (work.progress)(block.len());
        line.settings.flashover_probabilities(block.iter().copied())
    });
    let flashovers = flashovers.concat();
    let mut reports: Vec<StrokeReport> = hits
        .iter()
        .zip(&flashovers)
        .map(|(hit, &flashover)| line.settings.stroke_report(hit, flashover, None))
        .collect();
    let rank =
        |one: &StrokeReport| one.flashover_probability_ratio.0 + 1e-6 * one.hit_probability_ratio.0;
    reports.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    LineFindings {
        strokes: hits.len(),
        expected_hits: hits.iter().map(|hit| hit.probability).sum::<Probability>().0,
        expected_flashovers: flashovers.iter().copied().sum::<Probability>().0,
        flashover_probability_ratio: at_least_one(flashovers.into_iter()),
        strength_ratio: line.insulation(context).live(),
        worst_strokes: reports,
    }
}

fn at_station(
    model: &dyn StationModel,
    (peers, now): (Peers, Timestamp),
    strokes: &[LocatedStroke],
    work: Work,
) -> StationFindings {
    let hits: Vec<_> = strokes
        .iter()
        .flat_map(|stroke| strokes::possible_hits(model, stroke, peers, now))
        .collect();
    let mut found: Vec<StationStroke> =
        work.map(&hits, |hit| strokes::simulate(model, hit)).into_iter().flatten().collect();
    found.sort_by(|a, b| b.weight().total_cmp(&a.weight()));
    let overstresses = found.iter().flat_map(|stroke| stroke.stress.overstresses());
    let mut inspect: Vec<String> = overstresses
        .filter(|(_, chance)| *chance >= model.study().inspect_from)
        .map(|(name, _)| name.to_owned())
        .collect();
    inspect.sort_unstable();
    inspect.dedup();
    StationFindings {
        strokes: found.len(),
        surge_probability_ratio: at_least_one(
            found.iter().map(|one| one.stress.surge_probability_ratio),
        ),
        breakdown_probability_ratio: at_least_one(
            found.iter().map(|one| one.stress.breakdown_probability_ratio),
        ),
        inspect,
        worst_strokes: found,
    }
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, now) = args.readings.load(&args.site)?;
    let peers = engine.peers();
    let (routed, unrouted): (Vec<_>, Vec<_>) =
        peers.all::<Line>().partition(|(.., line)| line.settings.route.is_some());
    ensure!(
        !routed.is_empty(),
        "no line has a route; add `route = [[latitude, longitude], ...]` to [line.NAME], from the station outwards"
    );
    let (strokes, file) = file::read(&args.file)?;

    let layouts = peers
        .all::<StationLayout>()
        .map(|(_, asset, layout)| (asset, &*layout.settings as &dyn StationModel));
    let with_paths = peers.all::<Transformer>().filter_map(|(_, asset, transformer)| {
        Some((asset, &*transformer.surge.protected()?.settings as &dyn StationModel))
    });
    let is_routed = |model: &dyn StationModel| {
        let mut lines = (0..).map_while(|entrance| model.entrance(entrance));
        lines.any(|(line, _)| routed.iter().any(|(index, ..)| *index == line))
    };
    let stations: Vec<_> =
        layouts.chain(with_paths).filter(|(_, model)| is_routed(*model)).collect();
    let mut findings = args.threads.run(None, |work| Findings {
        file,
        from: strokes.first().map(|stroke| stroke.time.to_string()),
        to: strokes.last().map(|stroke| stroke.time.to_string()),
        lines: (routed.iter())
            .map(|(_, asset, line)| {
                (asset.name.to_string(), on_line(line, asset.context(now), &strokes, work))
            })
            .collect(),
        lines_without_route: unrouted.iter().map(|(_, asset, _)| asset.name.to_string()).collect(),
        stations: (stations.iter())
            .map(|(asset, model)| {
                (asset.name.to_string(), at_station(*model, (peers, now), &strokes, work))
            })
            .collect(),
        assumptions: routed
            .iter()
            .fold(Assumptions::default(), |all, (_, asset, _)| all.with(asset, "")),
    })?;
    args.plot.write(|| show::map(peers, &strokes, &findings).into_iter().collect())?;
    findings.lines.values_mut().for_each(|line| line.worst_strokes.truncate(args.list));
    findings.stations.values_mut().for_each(|station| station.worst_strokes.truncate(args.list));
    format.print(&findings, show::text)
}
