//! `study line`: a line's flashover rates, live and clean.

use assets::line::Insulation;
use model::lightning::Per100KmYear;
use model::lightning::rates::{DrawnStroke, LineStudy, Rates};
use model::lightning::work::Work;
use model::units::{MgPerCm2, Ohms, Probability, Ratio, rounded, shown};
use serde::Serialize;

use super::lightning::{
    Assumptions, ChosenLine, ESDDS, Sampling, fields, footing_ohms, ranged, wet_strengths,
};
use crate::cli::Format;
use crate::cli::plot::{Axis, Chart, Panel, PlotFile};
use crate::cli::print::table;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: ChosenLine,
    /// How many strokes to simulate
    #[arg(long, default_value_t = 40_000, value_parser = clap::value_parser!(u32).range(100..=100_000_000))]
    strokes: u32,
    /// Also show what footings of this resistance would buy
    #[arg(long, value_name = "OHM", value_parser = footing_ohms())]
    footing_ohm: Option<f64>,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    plot: PlotFile,
}

#[derive(Serialize)]
struct Findings {
    line: String,
    strokes: u32,
    seed: u64,
    flashes_per_100km_year: Per100KmYear,
    flashes_to_phases_per_100km_year: Per100KmYear,
    esdd_mg_per_cm2: MgPerCm2,
    esdd_source: &'static str,
    #[serde(flatten)]
    live: Case,
    clean: Case,
    #[serde(skip_serializing_if = "Option::is_none")]
    other_footing: Option<Case>,
    assumptions: Assumptions,
}

/// The rates at one strength and footing. Intervals are of 95 %.
#[derive(Serialize)]
struct Case {
    strength_ratio: Ratio,
    footing_ohm: Ohms,
    backflashovers_per_100km_year: f64,
    backflashovers_bounds_per_100km_year: [f64; 2],
    shielding_failures_per_100km_year: f64,
    shielding_failures_bounds_per_100km_year: [f64; 2],
    flashovers_per_100km_year: f64,
    flashovers_bounds_per_100km_year: [f64; 2],
    insulation_risk_ratio: Probability,
}

impl Case {
    fn new(strength_ratio: Ratio, footing_ohm: Ohms, rates: Rates) -> Self {
        let (backflashovers_per_100km_year, backflashovers_bounds_per_100km_year) =
            fields(rates.backflashovers);
        let (shielding_failures_per_100km_year, shielding_failures_bounds_per_100km_year) =
            fields(rates.shielding_failures);
        let (flashovers_per_100km_year, flashovers_bounds_per_100km_year) =
            fields(rates.flashovers);
        Self {
            strength_ratio,
            footing_ohm,
            backflashovers_per_100km_year,
            backflashovers_bounds_per_100km_year,
            shielding_failures_per_100km_year,
            shielding_failures_bounds_per_100km_year,
            flashovers_per_100km_year,
            flashovers_bounds_per_100km_year,
            insulation_risk_ratio: rates.insulation_risk,
        }
    }

    fn column(&self) -> [String; 6] {
        [
            shown(self.strength_ratio),
            shown(self.footing_ohm),
            ranged(self.backflashovers_per_100km_year, self.backflashovers_bounds_per_100km_year),
            ranged(
                self.shielding_failures_per_100km_year,
                self.shielding_failures_bounds_per_100km_year,
            ),
            ranged(self.flashovers_per_100km_year, self.flashovers_bounds_per_100km_year),
            shown(self.insulation_risk_ratio),
        ]
    }
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (asset, line, insulation) = args.line.load()?;
    let design = &*line.settings.design;
    let strokes = args.strokes as usize;
    let seed = args.sampling.seed;
    let live = insulation.live();
    let wet = wet_strengths(&line, &insulation);
    let strengths: Vec<Ratio> = [live, insulation.clean()].into_iter().chain(wet).collect();

    let study = LineStudy::new(design, insulation.footing, seed);
    let other = |footing: Ohms, work: Work| {
        Case::new(
            live,
            footing,
            LineStudy::new(design, footing, seed).rates(&[live], strokes, work)[0],
        )
    };
    let all_strokes = strokes * if args.footing_ohm.is_some() { 2 } else { 1 };
    let (rates, other_footing) = args.sampling.threads.run(Some(all_strokes), |work| {
        (
            study.rates(&strengths, strokes, work),
            args.footing_ohm.map(|ohms| other(Ohms(ohms), work)),
        )
    })?;
    args.plot.write(|| vec![plane(&study, &insulation), against_pollution(&rates[2..])])?;

    let [to_shield, to_phases] = study.flashes();
    let findings = Findings {
        line: asset.name.to_string(),
        strokes: args.strokes,
        seed,
        flashes_per_100km_year: to_shield + to_phases,
        flashes_to_phases_per_100km_year: to_phases,
        esdd_mg_per_cm2: insulation.esdd,
        esdd_source: insulation.esdd_source(),
        live: Case::new(live, insulation.footing, rates[0]),
        clean: Case::new(insulation.clean(), insulation.footing, rates[1]),
        other_footing,
        assumptions: Assumptions::default().with(&asset, ""),
    };
    format.print(&findings, |findings| text(findings, &insulation))
}

fn text(findings: &Findings, insulation: &Insulation) -> String {
    let cases = [Some(&findings.live), Some(&findings.clean), findings.other_footing.as_ref()];
    let columns: Vec<[String; 6]> = cases.into_iter().flatten().map(Case::column).collect();
    let titles = [
        "Strength",
        "Footing",
        "Backflashovers",
        "Shielding failures",
        "Flashovers",
        "Insulation risk",
    ];
    let row = |(at, title): (usize, &str)| {
        [title.to_owned()].into_iter().chain(columns.iter().map(move |column| column[at].clone()))
    };
    format!(
        "Line {}: {} flashes, {} of them to the phases. {} strokes, seed {}.\n\
         Rates are for 100 km and a year, with their 95 % sampling intervals.\n\n{}\n{}\n{}",
        findings.line,
        rounded(findings.flashes_per_100km_year.0),
        rounded(findings.flashes_to_phases_per_100km_year.0),
        findings.strokes,
        findings.seed,
        table(
            &["", "live", "clean", "other footing"][..=columns.len()],
            titles.into_iter().enumerate().map(row)
        ),
        insulation.explanation(),
        findings.assumptions.text(),
    )
}

fn plane(study: &LineStudy, insulation: &Insulation) -> Panel {
    let outcomes = study.outcomes(0, 2000);
    let strength = insulation.live();
    let kind = |outcome: &DrawnStroke| match [outcome.on_shield, outcome.on_phase]
        .map(|strike| strike.critical_strength >= strength)
    {
        [true, _] => 1,
        [_, true] => 2,
        _ => 0,
    };
    let point =
        |outcome: &DrawnStroke| (outcome.shot.stroke.peak.0, outcome.shot.stroke.steepness.0);
    let chart = Chart::new(
        "Simulated strokes, with severe ones drawn more often than they fall",
        Axis::log("Peak, kA"),
        Axis::log("Steepness, kA/µs"),
    );
    let add = |chart: Chart, (wanted, label)| {
        chart.points(label, outcomes.iter().filter(|outcome| kind(outcome) == wanted).map(point))
    };
    (0..).zip(["no flashover", "backflashover", "flashes a struck phase"]).fold(chart, add).into()
}

fn against_pollution(rates: &[Rates]) -> Panel {
    let curve = |rate: fn(&Rates) -> f64| ESDDS.into_iter().zip(rates.iter().map(rate));
    Chart::new(
        "Flashovers against pollution, with wet strings",
        Axis::log("ESDD, mg/cm²"),
        Axis::linear("For 100 km and a year"),
    )
    .line("backflashovers", curve(|rates| rates.backflashovers.mean))
    .line("shielding failures", curve(|rates| rates.shielding_failures.mean))
    .into()
}
