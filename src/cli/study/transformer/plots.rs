//! The plane of current and steepness, and the risk against pollution.

use assets::line::Line;
use engine::asset::Peers;
use model::lightning::plane;
use model::lightning::risk::TowerShot;
use model::lightning::station::Failed;
use model::lightning::work::{Work, random_stream};

use super::scenario::{Risk, Scenario, Source};
use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::study::lightning::{ESDDS, wet_strengths};

const STROKES_IN_CELL: usize = 14;

pub fn panels(scenario: &Scenario, assets: Peers, work: Work) -> Vec<Panel> {
    let planes = scenario.sources.iter().map(|source| plane(scenario, source, work));
    [against_pollution(scenario, assets, work)].into_iter().chain(planes).collect()
}

fn plane(scenario: &Scenario, source: &Source, work: Work) -> Panel {
    let line = &source.path.line;
    let strength = source.line.live();
    let feed = scenario.feed(source, vec![strength]);
    let mut random = random_stream(scenario.seed, 0);
    let mut tower_shots = Vec::new();
    let mut is_risky = Vec::new();
    for cell in plane::cells(line) {
        for _ in 0..STROKES_IN_CELL {
            tower_shots.push(TowerShot {
                shot: line.shot(&cell.draw(&mut random), feed.footing),
                tower: 0,
                across: 0.0,
                failed: Failed::default(),
            });
            is_risky.push(feed.risky_cells.contains(&cell));
        }
    }
    let mut kinds = [Vec::new(), Vec::new(), Vec::new()];
    for ((one, is_risky), (_, critical)) in
        tower_shots.iter().zip(is_risky).zip(feed.screen(&tower_shots, work))
    {
        let kind = if critical >= strength { 1 } else { 2 * usize::from(is_risky) };
        kinds[kind].push((one.shot.stroke.peak.0, one.shot.stroke.steepness.0));
    }
    let title =
        format!("Strokes to a tower of line {}, spread over the plane", source.path.line_name);
    let chart = Chart::new(title, Axis::log("Peak, kA"), Axis::log("Steepness, kA/µs"));
    let series = ["never drawn", "flashes over", "screened out"].into_iter().zip(kinds);
    series.fold(chart, |chart, (label, points)| chart.points(label, points)).into()
}

fn against_pollution(scenario: &Scenario, assets: Peers, work: Work) -> Panel {
    let wet = |source: &Source| {
        let line = assets.at::<Line>(source.asset).map(|(_, line)| line);
        line.map_or([source.line.live(); _], |line| wet_strengths(line, &source.line)).to_vec()
    };
    let risks = scenario.study(wet, work).risks;
    let curve = |figure: fn(&Risk) -> f64| ESDDS.into_iter().zip(risks.iter().map(figure));
    Chart::new(
        "Risk against pollution, with wet strings",
        Axis::log("ESDD, mg/cm²"),
        Axis::linear("Breakdowns in a million years"),
    )
    .line("risk", curve(|risk| 1e6 * risk.risk_per_year))
    .line("95 % interval, low", curve(|risk| 1e6 * risk.risk_bounds_per_year[0]))
    .line("95 % interval, high", curve(|risk| 1e6 * risk.risk_bounds_per_year[1]))
    .into()
}
