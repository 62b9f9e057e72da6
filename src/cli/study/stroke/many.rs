//! The peaks of many strokes, drawn as they fall.

use std::time::Instant;

use anyhow::ensure;
use serde::Serialize;

use super::{Args, Place, Setting};
use crate::cli::Format;
use crate::cli::plot::{Axis, Chart};
use crate::cli::print::table;
use crate::model::lightning::KiloamperesPerMicrosecond;
use crate::model::lightning::line::Shot;
use crate::model::lightning::strike::Target;
use crate::model::lightning::strokes::Chance;
use crate::model::lightning::work::{blocks, random_stream};
use crate::model::units::{Kiloamperes, Microseconds, Ohms, rounded};

const BLOCK: usize = 1024;
const MOST_PLOTTED: usize = 3000;

#[derive(Serialize)]
struct Findings<'a> {
    #[serde(flatten)]
    setting: Setting,
    count: usize,
    seed: u64,
    /// For drawing and simulating them all.
    #[serde(rename = "wall_time_seconds")]
    seconds: f64,
    strokes: &'a [Peaks],
}

#[derive(Clone, Serialize)]
struct Peaks {
    peak_ka: Kiloamperes,
    front_us: Microseconds,
    tail_us: Microseconds,
    steepness_ka_per_us: KiloamperesPerMicrosecond,
    footing_ohm: Ohms,
    tower_top_peak_kv: f32,
    footing_peak_kv: f32,
}

pub fn run(
    args: &Args,
    target: &Target,
    setting: Setting,
    count: usize,
    format: Format,
) -> anyhow::Result<()> {
    ensure!(
        args.hit != Place::Phase,
        "--strokes strikes the tower or mid-span; `study line` covers the phases"
    );
    let (seed, started) = (args.sampling.seed, Instant::now());
    let simulate = |&(block, size): &(u64, usize)| {
        let mut random = random_stream(seed, block);
        let shots: Vec<Shot> = (0..size)
            .map(|_| target.line.shot(&Chance::draw(&mut random), setting.footing_ohm))
            .collect();
        let peaks = |(&Shot { stroke, footing, .. }, [tower_top_peak_kv, footing_peak_kv]): (
            &Shot,
            [f32; 2],
        )| Peaks {
            peak_ka: stroke.peak,
            front_us: stroke.front,
            tail_us: stroke.tail,
            steepness_ka_per_us: stroke.steepness,
            footing_ohm: footing,
            tower_top_peak_kv,
            footing_peak_kv,
        };
        shots.iter().zip(target.peaks(args.shield_hit(), &shots)).map(peaks).collect::<Vec<_>>()
    };
    let all = args.sampling.run(Some(count), |work| {
        work.map(&blocks(count, BLOCK), |block| {
            let peaks = simulate(block);
            (work.progress)(peaks.len());
            peaks
        })
    })?;
    let (all, seconds) = (all.concat(), started.elapsed().as_secs_f64());

    args.plot.write(|| {
        let points = |peak: fn(&Peaks) -> f32| {
            all.iter().take(MOST_PLOTTED).map(move |stroke| (stroke.peak_ka.0, peak(stroke).into()))
        };
        let chart =
            Chart::new("Prospective peaks", Axis::log("Peak, kA"), Axis::log("Voltage, kV"))
                .points("tower top", points(|stroke| stroke.tower_top_peak_kv))
                .points("footing", points(|stroke| stroke.footing_peak_kv));
        vec![chart.into()]
    })?;
    let strokes = &all[..args.list.unwrap_or(count).min(count)];
    format.print(&Findings { setting, count, seed, seconds, strokes }, |findings| {
        text(findings, &all)
    })
}

fn text(findings: &Findings, all: &[Peaks]) -> String {
    let row = |title: &str, figure: fn(&Peaks) -> f64| {
        let mut figures: Vec<f64> = all.iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        let at = [0.5, 0.9, 0.99, 1.0]
            .map(|share| rounded(figures[((all.len() - 1) as f64 * share) as usize]));
        [title.to_owned()].into_iter().chain(at)
    };
    let rows = [
        row("Current, kA", |stroke| stroke.peak_ka.0),
        row("Tower top, kV", |stroke| stroke.tower_top_peak_kv.into()),
        row("Footing, kV", |stroke| stroke.footing_peak_kv.into()),
    ];
    format!(
        "Line {}: {} strokes with seed {}, in {} s. With --json each is listed.\n\n{}",
        findings.setting.line,
        findings.count,
        findings.seed,
        rounded(findings.seconds),
        table(&["peak", "median", "90 %", "99 %", "highest"], rows),
    )
}
