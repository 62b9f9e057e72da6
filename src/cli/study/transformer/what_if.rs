//! What a change to the lines or the arresters would buy.

use anyhow::{Context, ensure};
use model::lightning::Nanofarads;
use model::lightning::station::Stop;
use model::lightning::work::Work;
use model::units::{Metres, Ohms, shown};
use serde::Serialize;

use super::arrester_named;
use super::scenario::{Risk, Scenario};
use crate::cli::study::lightning::{footing_ohms, within};

#[derive(clap::Args)]
#[group(id = "what_if")]
#[command(
    next_help_heading = "What if (each is studied alone; the clean figure is what washing leaves)"
)]
pub struct Questions {
    /// The lines' footings had this resistance
    #[arg(long, value_name = "OHM", value_parser = footing_ohms())]
    footing_ohm: Vec<f64>,
    /// An arrester stood this many metres from the transformer
    #[arg(long, value_name = "ARRESTER=METRES")]
    move_arrester: Vec<String>,
    /// An arrester had failed and were disconnected
    #[arg(long, value_name = "ARRESTER")]
    without: Vec<String>,
}

#[derive(Serialize)]
pub struct Answer {
    pub change: String,
    pub risk_per_year: f64,
    pub risk_bounds_per_year: [f64; 2],
    /// Negative where the change adds risk.
    pub risk_removed_per_year: f64,
    pub converged: bool,
}

impl Questions {
    /// Each change in words, with the scenario after it.
    pub fn scenarios<'a>(
        &self,
        present: &Scenario<'a>,
    ) -> anyhow::Result<Vec<(String, Scenario<'a>)>> {
        let mut changes = Vec::new();
        for footing in self.footing_ohm.iter().copied().map(Ohms) {
            let mut changed = present.clone();
            changed.sources.iter_mut().for_each(|source| source.line.footing = footing);
            changes.push((format!("footings of {}", shown(footing)), changed));
        }
        for text in &self.move_arrester {
            changes.push(moved(present, text).with_context(|| format!("--move-arrester {text}"))?);
        }
        for name in &self.without {
            let name = known_name(present, name).context("--without")?;
            let mut changed = present.clone();
            for source in &mut changed.sources {
                let arresters =
                    source.path.arresters(&present.settings.windings).zip(&mut source.working);
                arresters
                    .filter(|(arrester, _)| arrester.name == name)
                    .for_each(|(_, working)| *working = 0.0);
            }
            changes.push((format!("without {name}"), changed));
        }
        Ok(changes)
    }
}

fn known_name(scenario: &Scenario, given: &str) -> anyhow::Result<String> {
    let arresters = scenario
        .sources
        .iter()
        .flat_map(|source| source.path.arresters(&scenario.settings.windings));
    let names: Vec<&str> = arresters.map(|arrester| arrester.name.as_str()).collect();
    Ok(names[arrester_named(&names, given)?].to_owned())
}

fn moved<'a>(present: &Scenario<'a>, text: &str) -> anyhow::Result<(String, Scenario<'a>)> {
    let (name, distance) = text.rsplit_once('=').context("write ARRESTER=METRES, such as SA1=5")?;
    let name = known_name(present, name)?;
    let distance = within(0.0, 3000.0)(distance).map_err(anyhow::Error::msg)?;
    let mut changed = present.clone();
    let distance = Metres(distance);
    let mut is_found = false;
    for path in changed.sources.iter_mut().map(|source| &mut source.path) {
        let holds_it =
            |stop: &&mut Stop| stop.arrester.as_ref().is_some_and(|arrester| arrester.name == name);
        let Some(stop) = path.stops.iter_mut().find(holds_it) else { continue };
        ensure!(
            distance <= path.length,
            "the path from line {} is only {} long",
            path.line_name,
            shown(path.length)
        );
        // The stop keeps its place in the list, which is the order of the arresters.
        let left_behind = Stop { arrester: None, ..stop.clone() };
        stop.at = path.length - distance;
        stop.capacitance = Nanofarads(0.0);
        stop.outgoing = None;
        path.stops.push(left_behind);
        is_found = true;
    }
    ensure!(is_found, "{name} is on a lower winding's terminals, and cannot be moved");
    Ok((format!("{name} at {} from the transformer", shown(distance)), changed))
}

pub fn answer((change, scenario): (String, Scenario), present: &Risk, work: Work) -> Answer {
    let outcome = scenario.study(|source| vec![source.line.live()], work);
    let Risk { risk_per_year, risk_bounds_per_year, .. } = outcome.risks[0];
    let risk_removed_per_year = present.risk_per_year - risk_per_year;
    Answer {
        change,
        risk_per_year,
        risk_bounds_per_year,
        risk_removed_per_year,
        converged: outcome.converged,
    }
}
