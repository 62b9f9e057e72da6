//! The study of the protection as tables and as plots.

use model::arrester::reliability::{State, Unit, reliability, time_to};
use model::time::Span;
use model::units::{Probability, Seconds, rounded, shown};

use super::{Protection, ProtectionStudy, Study, Swept, Term};
use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::print::table;

const CURVE_POINTS: u32 = 200;

fn ratio(reliability: Probability) -> String {
    format!("{:.6}", reliability.0)
}

fn duration(seconds: f64) -> String {
    Span::from(Seconds(seconds)).to_string()
}

fn outcomes<'a>(
    study: &Study,
    first: &str,
    rows: impl IntoIterator<Item = (String, &'a ProtectionStudy)>,
) -> String {
    let time = format!("time to {}", study.level_ratio.0);
    let row = |(name, outcome): (String, &ProtectionStudy)| {
        [
            name,
            ratio(outcome.reliability_ratio),
            ratio(outcome.reliability_without_ageing_ratio),
            shown(outcome.failure_rate_per_year),
            outcome.time_to_level_seconds.map_or_else(|| "over 1000 years".to_owned(), duration),
        ]
    };
    table(
        &[first, "reliability", "without ageing", "failure rate", &time],
        rows.into_iter().map(row),
    )
}

pub fn text(study: &Study) -> String {
    let states = [("normal", &study.normal), ("surge", &study.surge)];
    let states = outcomes(study, "state", states.map(|(name, outcome)| (name.to_owned(), outcome)));
    let shares = study.arresters.iter().map(|share| {
        let rates = [share.failure_rate_per_year, share.ageing_failure_rate_per_year].map(shown);
        [share.name.clone(), share.position.name().to_owned(), share.units.to_string()]
            .into_iter()
            .chain(rates)
    });
    let shares =
        table(&["arrester", "position", "units", "failure rate", "of which ageing"], shares);

    let positions = study.placements.iter().take(1).flat_map(|first| first.types.keys());
    let mut header: Vec<_> =
        std::iter::once("rank").chain(positions.map(|position| position.name())).collect();
    header.extend(["reliability", "without ageing", "surge, without ageing"]);
    let placements = (1u32..).zip(&study.placements).map(|(rank, placement)| {
        let figures = [
            placement.reliability_ratio,
            placement.reliability_without_ageing_ratio,
            placement.surge_reliability_without_ageing_ratio,
        ];
        std::iter::once(rank.to_string())
            .chain(placement.types.values().cloned())
            .chain(figures.map(ratio))
    });
    let types = match study.types_from_paper {
        true => "paper C's types for 110 kV; give your own as [station.arrester_type.NAME]",
        false => "the types in the site file",
    };
    let sweep = |swept: &[Swept]| {
        outcomes(study, "factor", swept.iter().map(|step| (rounded(step.factor), &step.outcome)))
    };
    format!(
        "Protection by {} arresters over {}\n{states}\n{shares}\nPlacements of {types}\n{}\n\
         With the base rate multiplied\n{}\nWith the ageing term multiplied\n{}",
        study.units,
        duration(study.period_seconds),
        table(&header, placements),
        sweep(&study.base_rate_sweep),
        sweep(&study.ageing_sweep),
    )
}

pub fn panels(protection: &Protection, factors: &[f64]) -> Vec<Panel> {
    let normal = protection.units(State::Normal);
    let end = time_to(&normal, protection.level).map_or(Span::YEAR * 50.0, |time| time * 1.5);
    let curve = |units: &[Unit]| {
        let times =
            (0..=CURVE_POINTS).map(|point| end * (f64::from(point) / f64::from(CURVE_POINTS)));
        times
            .map(|time| (time.as_years(), reliability(units.iter().copied(), time).0))
            .collect::<Vec<_>>()
    };
    let chart = |title| {
        Chart::new(title, Axis::linear("Years from now"), Axis::linear("Reliability"))
            .level("level", protection.level.0)
    };
    let sweep = |title, term| {
        let add = |chart: Chart, &factor: &f64| {
            chart.line(&format!("× {}", rounded(factor)), curve(&protection.scaled(factor, term)))
        };
        factors.iter().fold(chart(title), add).into()
    };
    let ageless: Vec<_> = normal.iter().map(|unit| unit.without_ageing()).collect();
    let states = chart("Reliability of the protection")
        .line("normal", curve(&normal))
        .line("without ageing", curve(&ageless))
        .line("surge", curve(&protection.units(State::Surge)));
    vec![
        states.into(),
        sweep("With the base rate multiplied", Term::BaseRate),
        sweep("With the ageing term multiplied", Term::Ageing),
    ]
}
