//! The result of `study storm`, as text and as a map.

use assets::line::stroke_log::chance_in_percent;
use assets::line::{Line, StrokeReport};
use assets::surge::strokes::StationStroke;
use engine::asset::Peers;
use model::lightning::located::{Coordinates, LocatedStroke};
use model::lightning::route::Route;
use model::units::{Kiloamperes, Probability, shown};

use super::{Findings, LineFindings, StationFindings};
use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::print::table;

const MOST_DRAWN: usize = 3000;
const MARGIN_KM: f64 = 10.0;
/// From this chance on, the map marks a stroke as a possible flashover.
const MARKED: Probability = Probability(0.05);

fn peak(peak: Option<Kiloamperes>) -> String {
    peak.map_or("not known".to_owned(), |peak| format!("{:.0} kA", peak.0))
}

fn line_row((name, line): (&String, &LineFindings)) -> [String; 6] {
    [
        name.clone(),
        line.strokes.to_string(),
        format!("{:.1}", line.expected_hits),
        format!("{:.2}", line.expected_flashovers),
        chance_in_percent(line.flashover_probability_ratio),
        shown(line.strength_ratio),
    ]
}

fn stroke_row(name: &str, stroke: &StrokeReport) -> [String; 7] {
    [
        name.to_owned(),
        stroke.time.to_string(),
        peak(stroke.peak_ka),
        shown(stroke.distance_m),
        chance_in_percent(stroke.hit_probability_ratio),
        chance_in_percent(stroke.flashover_probability_ratio),
        format!("{:.1} km, {}", stroke.along_m.0 / 1e3, stroke.place()),
    ]
}

fn station_row(stroke: &StationStroke) -> [String; 7] {
    let stress = &stroke.stress;
    let highest = |is_winding: bool| {
        let of_that_sort = stress.insulations.iter().filter(|one| one.is_winding == is_winding);
        let shares = of_that_sort.map(|one| (one, one.highest_peak_kv / one.bil_kv));
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(String::new(), |(one, share)| {
            format!("{}: {}, {:.0} % of BIL", one.name, shown(one.highest_peak_kv), 100.0 * share)
        })
    };
    let arrester = stress
        .arresters
        .iter()
        .max_by(|a, b| a.highest_duty_ratio.0.total_cmp(&b.highest_duty_ratio.0));
    let arrester = arrester.map_or(String::new(), |one| {
        format!(
            "{}: {:.3} C, {:.0} % of rating",
            one.name,
            one.highest_charge_coulombs.0,
            100.0 * one.highest_duty_ratio.0
        )
    });
    let surge = chance_in_percent(stress.surge_probability_ratio);
    [
        stroke.line.clone(),
        stroke.time.to_string(),
        peak(stroke.peak_ka),
        surge,
        highest(true),
        highest(false),
        arrester,
    ]
}

fn station_text((name, station): (&String, &StationFindings)) -> String {
    if station.strokes == 0 {
        return format!(
            "{name}: no stroke to the nearest towers is likely to have sent a surge.\n"
        );
    }
    let advice = match station.inspect.is_empty() {
        true => "Nothing needs an inspection.".to_owned(),
        false => format!("Inspect {}.", station.inspect.join(", ")),
    };
    let header = [
        "line",
        "time",
        "peak",
        "surge",
        "winding, at worst",
        "other, at worst",
        "arrester, at worst",
    ];
    format!(
        "{name}: the chance that a surge entered is {}, and that insulation broke down {}. {advice}\n{}",
        chance_in_percent(station.surge_probability_ratio),
        chance_in_percent(station.breakdown_probability_ratio),
        table(&header, station.worst_strokes.iter().map(station_row)),
    )
}

pub fn text(findings: &Findings) -> String {
    let file = &findings.file;
    let times = findings.from.as_ref().zip(findings.to.as_ref());
    let mut head = format!(
        "Strokes to the ground: {}{}. Repeats left out: {}. Cloud pulses left out: {}.\n",
        file.ground_strokes,
        times.map_or(String::new(), |(from, to)| format!(", from {from} to {to}")),
        file.repeats,
        file.cloud_pulses,
    );
    if let Some(problem) = &file.first_problem {
        head += &format!("LINES NOT READ: {}. The first is {problem}.\n", file.unreadable_lines);
    }
    if !findings.lines_without_route.is_empty() {
        head += &format!(
            "Not studied, for want of a `route`: {}.\n",
            findings.lines_without_route.join(", ")
        );
    }
    let strokes = findings
        .lines
        .iter()
        .flat_map(|(name, line)| line.worst_strokes.iter().map(|stroke| stroke_row(name, stroke)));
    let mut parts = vec![
        head,
        table(
            &[
                "line",
                "strokes near",
                "hits expected",
                "flashovers expected",
                "chance of any",
                "strength",
            ],
            findings.lines.iter().map(line_row),
        ),
        table(
            &["line", "time", "peak", "off the line", "hit", "flashover", "likely place (90 %)"],
            strokes,
        ),
    ];
    parts.extend(findings.stations.iter().map(station_text));
    parts.retain(|part| !part.is_empty());
    parts.join("\n") + &findings.assumptions.text()
}

/// The routes with the strokes around them, from the start of the first route.
pub fn map(peers: Peers, strokes: &[LocatedStroke], findings: &Findings) -> Option<Panel> {
    let routes = peers
        .all::<Line>()
        .filter_map(|(_, asset, line)| Some((&*asset.name, &line.settings.route.as_ref()?.route)));
    let routes: Vec<_> = routes.collect();
    let in_metres = routes.first()?.1.start().local_map();
    let in_km = |position: Coordinates| in_metres(position).map(|metres| metres / 1e3);
    let corners: Vec<[f64; 2]> =
        routes.iter().flat_map(|(_, route)| route.positions()).map(in_km).collect();
    let sides = [0, 1].map(|axis| {
        let values = corners.iter().map(|corner| corner[axis]);
        values.clone().fold(0.0, f64::min) - MARGIN_KM..values.fold(0.0, f64::max) + MARGIN_KM
    });
    let is_in_view = |[east, north]: &[f64; 2]| sides[0].contains(east) && sides[1].contains(north);
    let thinned = |places: Vec<[f64; 2]>| {
        let every = places.len().div_ceil(MOST_DRAWN).max(1);
        places.into_iter().step_by(every).map(<(f64, f64)>::from)
    };
    let in_view: Vec<_> =
        strokes.iter().map(|stroke| in_km(stroke.position)).filter(is_in_view).collect();
    let label = if in_view.len() > MOST_DRAWN { "a sample of the strokes" } else { "strokes" };
    let near = |is_marked: bool| {
        let all = findings.lines.values().flat_map(|line| &line.worst_strokes);
        let wanted = all.filter(|one| (one.flashover_probability_ratio >= MARKED) == is_marked);
        thinned(wanted.map(|one| in_km(one.position)).collect())
    };
    let chart = Chart::new(
        "Located strokes",
        Axis::linear("East of the station, km"),
        Axis::linear("North, km"),
    )
    .same_scale()
    .points(label, thinned(in_view))
    .points("near a line", near(false))
    .points("flashover from 5 %", near(true));
    let draw = |chart: Chart, (name, route): &(&str, &Route)| {
        chart.line(name, route.positions().map(|position| in_km(position).into()))
    };
    Some(routes.iter().fold(chart, draw).into())
}
