//! The events of the register's units, from gateways or from a table.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Error, bail, ensure};
use engine::Engine;
use engine::asset::event::Event;
use model::markov::likelihood::UnitRecord;
use model::markov::stages::MAX_STAGES;

use super::register::Unit;
use super::{Args, rows, starting_rates};
use crate::cli::remote::read_json;

/// What `event list --json` and the API give.
#[derive(serde::Deserialize)]
struct EventList {
    events: Vec<Event>,
}

/// The records of each unit, in the order of the units.
pub fn records(
    units: &[Unit],
    args: &Args,
    engine: &Engine,
    remarks: &mut Vec<String>,
) -> anyhow::Result<Vec<Vec<UnitRecord>>> {
    let mut events = Vec::new();
    for source in &args.events {
        events.extend(read(source, args, engine)?);
    }
    // A file that is given twice, or two that overlap, must not count an event twice.
    let mut seen = HashSet::new();
    events.retain(|it| {
        !it.withdrawn
            && seen.insert((it.asset.clone(), it.kind, it.time, it.stage, it.mode.clone()))
    });
    events.sort_by_key(|event| event.time);

    let mut by_name = HashMap::<_, Vec<_>>::new();
    let mut stages = HashMap::new();
    for (index, unit) in units.iter().enumerate() {
        by_name.entry(&unit.name).or_default().push(index);
        if !stages.contains_key(unit.kind.name) {
            stages.insert(unit.kind.name, starting_rates(engine, unit.kind)?.deterioration.len());
        }
    }
    let mut own = vec![Vec::new(); units.len()];
    let mut unused = Vec::new();
    for event in &events {
        let Event { asset, time, .. } = event;
        let named = by_name.get(asset).into_iter().flatten().copied();
        match named.filter(|&index| units[index].life.covers(event)).collect::<Vec<_>>()[..] {
            [] => unused.push(event),
            [index] => {
                let count = stages[units[index].kind.name];
                ensure!(
                    event.stage.is_none_or(|stage| (1..=count).contains(&stage.into())),
                    "the inspection of {asset} at {time} found a stage outside 1 to {count}; give \
                     the site file an asset of its kind with as many stages as your inspectors use"
                );
                own[index].push(event);
            }
            _ => bail!(
                "several rows are {asset} at {time}; name them SITE/ASSET, and give --events SITE=FILE"
            ),
        }
    }
    remarks.extend(unused.first().map(|Event { asset, time, .. }| {
        format!("{} events fit no row by name and date, and were not used; the first is of {asset} at {time}", unused.len())
    }));
    Ok(units.iter().zip(own).map(|(unit, events)| unit.life.records(&events)).collect())
}

/// Their assets are named as the register names them, in lower case.
fn read(source: &str, args: &Args, engine: &Engine) -> anyhow::Result<Vec<Event>> {
    let (prefix, file) = match source.split_once('=').filter(|_| !Path::new(source).exists()) {
        Some((site, file)) => (format!("{site}/"), Path::new(file)),
        None => (String::new(), Path::new(source)),
    };
    let mut events = Vec::new();
    if file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")) {
        events = read_json::<EventList>(file)?.events;
    } else {
        rows::read(file, &args.dialect, &["asset", "kind", "date"], |cells| {
            let stage = cells.number("stage")?;
            let is_stage =
                |stage: f64| stage.fract() == 0.0 && (1.0..=MAX_STAGES as f64).contains(&stage);
            ensure!(
                stage.is_none_or(is_stage),
                "give the stage as a whole number from 1 to {MAX_STAGES}"
            );
            let kind = cells.required("kind")?.parse().map_err(Error::msg)?;
            let time = cells
                .date("date", engine.site().timezone)?
                .context("`date` is empty; fill it in")?;
            events.push(Event {
                stage: stage.map(|stage| stage as u8),
                mode: cells.text("mode"),
                ..Event::new(&cells.required("asset")?, kind, time)
            });
            Ok(())
        })?;
    }
    events
        .iter_mut()
        .for_each(|event| event.asset = format!("{prefix}{}", event.asset).to_lowercase());
    Ok(events)
}
