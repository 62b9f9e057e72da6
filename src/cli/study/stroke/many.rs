//! The peaks of many strokes, drawn as they fall.

use std::time::Instant;

use anyhow::ensure;
use model::lightning::KiloamperesPerMicrosecond;
use model::lightning::line::Shot;
use model::lightning::strike::{Hit, Target};
use model::lightning::strokes::StrokeScores;
use model::lightning::work::{blocks, random_stream};
use model::units::{Kiloamperes, Microseconds, Ohms, rounded};
use serde::Serialize;

use super::{Args, FootingStep, Setting};
use crate::cli::Format;
use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::print::table;
use crate::cli::study::lightning::Assumptions;

const BLOCK: usize = 1024;
const MOST_PLOTTED: usize = 3000;

#[derive(Serialize)]
struct Findings<'a> {
    #[serde(flatten)]
    setting: Setting,
    count: usize,
    seed: u64,
    /// For drawing and simulating them all.
    wall_time_seconds: f64,
    strokes: Vec<&'a Listed>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct Listed {
    peak_ka: Kiloamperes,
    front_us: Microseconds,
    tail_us: Microseconds,
    steepness_ka_per_us: KiloamperesPerMicrosecond,
    footing_ohm: Ohms,
    tower_top_peak_kv: f32,
    footing_peak_kv: f32,
}

/// What the table and the plot need of every stroke.
struct Peaks {
    current_ka: f32,
    top_kv: f32,
    footing_kv: f32,
}

struct Block {
    peaks: Vec<Peaks>,
    /// The first of them in full.
    listed: Vec<Listed>,
}

impl Block {
    fn simulate(target: &Target, hit: Hit, shots: &[Shot], to_list: usize) -> Self {
        let strokes = shots.iter().zip(target.peaks(hit, shots));
        let peaks: Vec<Peaks> = strokes
            .map(|(shot, [top_kv, footing_kv])| Peaks {
                current_ka: shot.stroke.peak.0 as f32,
                top_kv,
                footing_kv,
            })
            .collect();
        let in_full = |(shot, peaks): (&Shot, &Peaks)| Listed {
            peak_ka: shot.stroke.peak,
            front_us: shot.stroke.front,
            tail_us: shot.stroke.tail,
            steepness_ka_per_us: shot.stroke.steepness,
            footing_ohm: shot.footing,
            tower_top_peak_kv: peaks.top_kv,
            footing_peak_kv: peaks.footing_kv,
        };
        Self { listed: shots.iter().zip(&peaks).take(to_list).map(in_full).collect(), peaks }
    }
}

pub fn run(
    args: &Args,
    target: &Target,
    setting: Setting,
    count: usize,
    assumptions: Assumptions,
    format: Format,
) -> anyhow::Result<()> {
    ensure!(
        args.hit != FootingStep::Phase,
        "--strokes strikes the tower or mid-span; `study line` covers the phases"
    );
    let seed = args.sampling.seed;
    let started = Instant::now();
    let to_list = if format == Format::Json { args.list.unwrap_or(count) } else { 0 };
    let done = args.sampling.threads.run(Some(count), |work| {
        work.map(&blocks(count, BLOCK), |&(number, size)| {
            let mut random = random_stream(seed, number);
            let draw = |_| target.line.shot(&StrokeScores::draw(&mut random), setting.footing_ohm);
            let shots: Vec<Shot> = (0..size).map(draw).collect();
            let to_list = to_list.saturating_sub(number as usize * BLOCK);
            let block = Block::simulate(target, args.shield_hit(), &shots, to_list);
            (work.progress)(size);
            block
        })
    })?;
    let wall_time_seconds = started.elapsed().as_secs_f64();

    args.plot.write(|| vec![plot(&done)])?;
    let strokes = done.iter().flat_map(|block| &block.listed).collect();
    let findings = Findings { setting, count, seed, wall_time_seconds, strokes, assumptions };
    format.print(&findings, |findings| text(findings, &done))
}

fn figures(blocks: &[Block], figure: fn(&Peaks) -> f32) -> impl Iterator<Item = f64> {
    blocks.iter().flat_map(|block| &block.peaks).map(move |peaks| figure(peaks).into())
}

fn plot(blocks: &[Block]) -> Panel {
    let points = |voltage: fn(&Peaks) -> f32| {
        figures(blocks, |peaks| peaks.current_ka).zip(figures(blocks, voltage)).take(MOST_PLOTTED)
    };
    Chart::new("Prospective peaks", Axis::log("Peak, kA"), Axis::log("Voltage, kV"))
        .points("tower top", points(|peaks| peaks.top_kv))
        .points("footing", points(|peaks| peaks.footing_kv))
        .into()
}

fn text(findings: &Findings, blocks: &[Block]) -> String {
    let row = |title: &str, figure: fn(&Peaks) -> f32| {
        let mut figures: Vec<f64> = figures(blocks, figure).collect();
        let quantiles = [0.5, 0.9, 0.99, 1.0].map(|share| {
            let rank = ((figures.len() - 1) as f64 * share) as usize;
            rounded(*figures.select_nth_unstable_by(rank, f64::total_cmp).1)
        });
        [title.to_owned()].into_iter().chain(quantiles)
    };
    let rows = [
        row("Current, kA", |peaks| peaks.current_ka),
        row("Tower top, kV", |peaks| peaks.top_kv),
        row("Footing, kV", |peaks| peaks.footing_kv),
    ];
    format!(
        "Line {}: {} strokes with seed {}, in {} s. With --json each is listed.\n\n{}{}",
        findings.setting.line,
        findings.count,
        findings.seed,
        rounded(findings.wall_time_seconds),
        table(&["peak", "median", "90 %", "99 %", "highest"], rows),
        findings.assumptions.text(),
    )
}
