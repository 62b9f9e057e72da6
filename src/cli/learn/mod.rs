//! `learn`: wear and failure rates from a fleet's register and its gateways' events.

mod events;
mod register;
mod rows;
mod summary;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use engine::Engine;
use engine::asset::Kind;
use engine::asset::life::{LearntChain, LearntRates};
use import::table::Dialect;
use model::markov::learning::{self, USUAL_CHANCE};
use model::markov::likelihood::{Rates, UnitRecord};

use self::summary::{FitSummary, Summary};
use super::Format;
use super::plot::PlotFile;
use crate::config;

const MAX_GROUPS: usize = 100;
const HEADING: &str = "# Wear and failure rates, written by `substationd learn`.";

#[derive(clap::Args)]
pub struct Args {
    /// The site file. The first asset of each kind gives the rates that learning starts from
    site: PathBuf,
    /// A table in CSV or .xlsx with the columns asset, kind, commissioned, observed_from, ended and
    /// outcome. An outcome is failed, retired or in_service
    register: PathBuf,
    /// Where the rates are written. Name it as `learnt` in [site]
    #[arg(long, value_name = "FILE")]
    output: PathBuf,
    /// Inspections and work: what `event list --json` prints, or a table as for `event import`.
    /// With SITE=, its assets are SITE/ASSET in the register. May be repeated
    #[arg(long, value_name = "[SITE=]FILE")]
    events: Vec<String>,
    /// The column whose values get rates of their own [default: group, if there is one]
    #[arg(long, value_name = "COLUMN")]
    group_by: Option<String>,
    /// Use only the rows of this kind; may be repeated
    #[arg(long, value_name = "KIND")]
    kind: Vec<String>,
    /// The date of the register, for units in service that have no `ended` [default: today]
    #[arg(long, value_name = "DATE")]
    until: Option<String>,
    #[command(flatten)]
    dialect: Dialect,
    #[command(flatten)]
    plot: PlotFile,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let engine = config::load_unlearnt(&args.site)?;
    // A slip must not overwrite the site file or the register.
    let is_ours = |old: Vec<u8>| old.is_empty() || old.starts_with(HEADING.as_bytes());
    ensure!(
        !args.output.is_file() || std::fs::read(&args.output).is_ok_and(is_ours),
        "{} exists, and `learn` did not write it; give another --output",
        args.output.display()
    );
    let mut summary = Summary::default();
    let units = register::read(&args, &engine, &mut summary.remarks)?;
    let records = events::records(&units, &args, &engine, &mut summary.remarks)?;

    let mut fleets = BTreeMap::<_, (&Kind, Vec<UnitRecord>)>::new();
    for (unit, records) in units.iter().zip(records) {
        for group in [""].into_iter().chain(unit.group.as_deref()) {
            let fleet = fleets.entry((unit.kind.name, group)).or_insert((unit.kind, Vec::new()));
            fleet.1.extend(records.iter().cloned());
        }
    }
    let groups = fleets.keys().filter(|(_, group)| !group.is_empty()).count();
    ensure!(
        groups <= MAX_GROUPS,
        "there are {groups} groups; merge them into {MAX_GROUPS} at most"
    );

    let mut learnt = LearntRates::default();
    // A kind comes before its groups, and its fit is their prior.
    let mut of_kind = None;
    for (number, (&(_, group), (kind, records))) in (1..).zip(&fleets) {
        let prior = match of_kind.clone().filter(|_| !group.is_empty()) {
            Some(rates) => rates,
            None => starting_rates(&engine, kind)?,
        };
        let title = summary::title(kind.name, group);
        let fit = learning::fit(records, &prior, |steps| {
            let progress = format!("{number} of {}, {} lives", fleets.len(), records.len());
            tracing::info!("fitting {title} ({progress}), with steps_per_stage = {steps}");
        });
        let fitted = FitSummary::new(kind.name, group, records, &prior, &fit);
        learnt
            .0
            .insert((kind.name, group.to_owned()), LearntChain::new(&fit.rates, fitted.findings));
        summary.fits.push(fitted);
        if group.is_empty() {
            of_kind = Some(fit.rates);
        }
    }
    let overruled = engine.assets().iter().filter(|asset| {
        fleets.contains_key(&(asset.kind.name, ""))
            && asset.life.as_ref().is_some_and(|life| life.has_own_rates())
    });
    summary.remarks.extend(overruled.map(|asset| {
        format!("{} has rates of its own under `wear` or `reliability`; take them out to use the learnt ones", asset.name)
    }));
    std::fs::write(&args.output, format!("{HEADING}\n{}", learnt.to_toml()))
        .with_context(|| format!("cannot write {}", args.output.display()))?;
    args.plot.write(|| summary.panels())?;
    format.print(&summary, |summary| summary.text(&args.output))
}

fn starting_rates(engine: &Engine, kind: &Kind) -> anyhow::Result<Rates> {
    let first = engine.assets().iter().find(|asset| asset.kind.name == kind.name);
    let rates = first.and_then(|asset| Some(asset.life.as_ref()?.rates().clone()));
    let rates = rates
        .or_else(|| kind.wear?.rates())
        .with_context(|| format!("a {} does not wear", kind.name))?;
    Ok(Rates {
        chance: if rates.chance > USUAL_CHANCE { rates.chance } else { USUAL_CHANCE },
        ..rates
    })
}
