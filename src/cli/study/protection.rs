//! `study protection`: paper C's study of a station's arresters.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use assets::arrester;
use assets::arrester::{Arrester, Live};
use assets::station::Station;
use engine::asset::settings::parse_span;
use model::arrester::paper;
use model::arrester::paper::{Position, Stresses};
use model::arrester::reliability::{State, Unit, reliability, time_to};
use model::time::Span;
use model::units::{PerYear, Probability};
use serde::Serialize;

use crate::cli::plot::PlotFile;
use crate::cli::select::Readings;
use crate::cli::{Format, select};

mod show;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The time over which reliability is given, such as 4320h [default: `period` in [station]]
    #[arg(long, value_parser = parse_span, value_name = "DURATION")]
    period: Option<Span>,
    /// Give the time until reliability falls to this [default: `reliability_level` in [station]]
    #[arg(long, value_name = "RATIO")]
    level: Option<f64>,
    /// The multiples of the base rate, and of the ageing term, that are swept
    #[arg(long, value_delimiter = ',', default_value = "0.1,1,10,100", value_name = "FACTOR,...")]
    sweep: Vec<f64>,
    #[command(flatten)]
    readings: Readings,
    #[command(flatten)]
    plot: PlotFile,
}

const MAX_SWEEP: usize = 50;

#[derive(Serialize)]
struct Study {
    period_seconds: f64,
    level_ratio: Probability,
    units: usize,
    #[serde(flatten)]
    normal: ProtectionStudy,
    surge: ProtectionStudy,
    arresters: Vec<Share>,
    /// The placements are of paper C's types, because the site file names none.
    types_from_paper: bool,
    /// The most reliable first.
    placements: Vec<Placement>,
    base_rate_sweep: Vec<Swept>,
    ageing_sweep: Vec<Swept>,
}

#[derive(Serialize)]
struct ProtectionStudy {
    reliability_ratio: Probability,
    reliability_without_ageing_ratio: Probability,
    failure_rate_per_year: PerYear,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_to_level_seconds: Option<f64>,
}

#[derive(Serialize)]
struct Share {
    name: String,
    position: Position,
    units: usize,
    failure_rate_per_year: PerYear,
    ageing_failure_rate_per_year: PerYear,
}

#[derive(Serialize)]
struct Placement {
    /// The type in each position that the station has.
    types: std::collections::BTreeMap<Position, String>,
    reliability_ratio: Probability,
    reliability_without_ageing_ratio: Probability,
    surge_reliability_without_ageing_ratio: Probability,
}

#[derive(Serialize)]
struct Swept {
    factor: f64,
    #[serde(flatten)]
    outcome: ProtectionStudy,
}

/// The arresters of a station as they are now, and what is asked about them.
struct Protection<'a> {
    arresters: Vec<(&'a str, &'a Arrester, Vec<Live>)>,
    period: Span,
    level: Probability,
}

impl Protection<'_> {
    /// Every unit, with the stresses that `choose` gives its arrester.
    fn units_of(&self, state: State, choose: impl Fn(&Arrester) -> Stresses) -> Vec<Unit> {
        let units = self.arresters.iter().flat_map(|(_, arrester, units)| {
            let stresses = choose(arrester);
            units.iter().map(move |live| live.unit(arrester.reliability(), stresses, state))
        });
        units.collect()
    }

    fn units(&self, state: State) -> Vec<Unit> {
        self.units_of(state, |arrester| arrester.reliability().stresses)
    }

    fn without_ageing(&self, units: &[Unit]) -> Probability {
        reliability(units.iter().map(|unit| unit.without_ageing()), self.period)
    }

    fn outcome(&self, units: &[Unit]) -> ProtectionStudy {
        ProtectionStudy {
            reliability_ratio: reliability(units.iter().copied(), self.period),
            reliability_without_ageing_ratio: self.without_ageing(units),
            failure_rate_per_year: units.iter().map(|unit| unit.rate()).sum(),
            time_to_level_seconds: time_to(units, self.level).map(Span::as_seconds),
        }
    }

    fn shares(&self) -> Vec<Share> {
        let mut units = self.units(State::Normal).into_iter();
        let share = |(name, arrester, live): &(&str, &Arrester, Vec<Live>)| {
            let own: Vec<_> = units.by_ref().take(live.len()).collect();
            Share {
                name: (*name).to_owned(),
                position: arrester.position(),
                units: own.len(),
                failure_rate_per_year: own.iter().map(|unit| unit.rate()).sum(),
                ageing_failure_rate_per_year: own.iter().map(|unit| unit.ageing).sum(),
            }
        };
        self.arresters.iter().map(share).collect()
    }

    fn placements(&self, types: &[(String, [Stresses; 3])]) -> Vec<Placement> {
        let is_used = |position: &Position| {
            self.arresters.iter().any(|(_, arrester, _)| arrester.position() == *position)
        };
        let positions: Vec<_> = Position::ALL.into_iter().filter(is_used).collect();
        let placement = |number: usize| {
            // The digits of its number, to the base of the count of types, choose the types.
            let chosen = |position: Position| {
                let digit = positions.iter().filter(|&&later| later > position).count();
                &types[number / types.len().pow(digit as u32) % types.len()]
            };
            let choose =
                |arrester: &Arrester| chosen(arrester.position()).1[arrester.position() as usize];
            let normal = self.units_of(State::Normal, choose);
            Placement {
                types: positions
                    .iter()
                    .map(|&position| (position, chosen(position).0.clone()))
                    .collect(),
                reliability_ratio: reliability(normal.iter().copied(), self.period),
                reliability_without_ageing_ratio: self.without_ageing(&normal),
                surge_reliability_without_ageing_ratio: self
                    .without_ageing(&self.units_of(State::Surge, choose)),
            }
        };
        let mut all: Vec<_> = (0..types.len().pow(positions.len() as u32)).map(placement).collect();
        all.sort_by(|a, b| {
            b.reliability_without_ageing_ratio.0.total_cmp(&a.reliability_without_ageing_ratio.0)
        });
        all
    }

    fn scaled(&self, factor: f64, term: Term) -> Vec<Unit> {
        let mut units = self.units(State::Normal);
        for unit in &mut units {
            match term {
                Term::BaseRate => unit.arrester.0 *= factor,
                Term::Ageing => unit.ageing.0 *= factor,
            }
        }
        units
    }

    fn sweep(&self, factors: &[f64], term: Term) -> Vec<Swept> {
        let swept =
            |&factor: &f64| Swept { factor, outcome: self.outcome(&self.scaled(factor, term)) };
        factors.iter().map(swept).collect()
    }
}

#[derive(Clone, Copy)]
enum Term {
    BaseRate,
    Ageing,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (engine, now) = args.readings.load(&args.site)?;
    let kind = arrester::KIND.name;
    let station = select::asset::<Station>(&engine, &assets::station::KIND, None).ok();
    let settings = &station
        .with_context(|| format!("the site has no {kind}; add a table [{kind}.NAME]"))?
        .1
        .settings;
    let period = args.period.unwrap_or(settings.period);
    let level = args.level.map_or(settings.level, Probability);
    ensure!(
        (Span(1)..=Span::days(36_525)).contains(&period),
        "--period must be above 0 and at most 100 years"
    );
    ensure!(level.0 > 0.0 && level.0 < 1.0, "--level must be between 0 and 1, such as 0.6");
    ensure!(
        args.sweep.len() <= MAX_SWEEP
            && args.sweep.iter().all(|factor| (0.0..=1e6).contains(factor)),
        "--sweep takes up to {MAX_SWEEP} factors from 0 to 1000000"
    );

    let arresters = engine.peers().all::<Arrester>();
    let arresters = arresters.map(|(_, asset, arrester)| {
        (&*asset.name, arrester, arrester.live(asset.context(now)).collect())
    });
    let protection = Protection { arresters: arresters.collect(), period, level };
    let of_paper = paper::TYPES.map(|(name, stresses)| (name.to_owned(), stresses));
    let normal = protection.units(State::Normal);
    let types_from_paper = settings.types.is_empty();
    let study = Study {
        period_seconds: period.as_seconds(),
        level_ratio: level,
        units: normal.len(),
        normal: protection.outcome(&normal),
        surge: protection.outcome(&protection.units(State::Surge)),
        arresters: protection.shares(),
        types_from_paper,
        placements: protection.placements(if types_from_paper {
            &of_paper
        } else {
            &settings.types
        }),
        base_rate_sweep: protection.sweep(&args.sweep, Term::BaseRate),
        ageing_sweep: protection.sweep(&args.sweep, Term::Ageing),
    };
    args.plot.write(|| show::panels(&protection, &args.sweep))?;
    format.print(&study, show::text)
}
