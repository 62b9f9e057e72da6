//! Arguments that several commands share: readings given by hand, and the choice of an asset.

use std::path::Path;

use anyhow::{Context, anyhow, bail};
use engine::asset::settings::suggestion;
use engine::asset::{Asset, Kind, Tracked};
use engine::{Engine, Reading, Rejection};
use model::time::Timestamp;
use model::units::rounded;

use crate::{config, daemon};

#[derive(clap::Args)]
pub struct Readings {
    /// A reading, such as T1.load=1.2 or weather.ambient=86F; may be repeated
    #[arg(long = "set", value_name = "SIGNAL=VALUE")]
    readings: Vec<String>,
}

impl Readings {
    /// The site with the readings applied, and their time.
    pub fn load(&self, site: &Path) -> anyhow::Result<(Engine, Timestamp)> {
        let mut engine = config::load(site)?.engine;
        let now = daemon::wall_clock();
        for text in &self.readings {
            give(&mut engine, text, now).with_context(|| format!("--set {text}"))?;
        }
        engine.flush();
        engine.link(now);
        Ok((engine, now))
    }
}

fn give(engine: &mut Engine, text: &str, now: Timestamp) -> anyhow::Result<()> {
    let (signal, number) = engine.catalogue().assignment(text).map_err(|why| anyhow!(why))?;
    let quantity = signal.channel.quantity;
    anyhow::ensure!(!quantity.strokes, "strokes are not a number; give them to `study storm`");
    anyhow::ensure!(
        !quantity.forecast,
        "a forecast is not a number; give a file or steps to `forecast`"
    );
    let rules = *engine.assets()[signal.asset].sensors.rules(quantity);
    match engine.replay(&Reading::at(now, signal, number)) {
        // The assessment shows what the daemon would make of it: an urgent condition.
        Err(Rejection::Impossible) if quantity.safety => Ok(()),
        Err(Rejection::Impossible) => {
            let least = rounded(rules.least);
            let most = rounded(rules.most);
            let unit = quantity.unit.symbol();
            bail!("that is impossible; give {least} to {most} {unit}")
        }
        Err(Rejection::Duplicate) => bail!("the signal is set twice; set it once"),
        Err(cause) => bail!("the reading is {}", cause.name()),
        Ok(()) => Ok(()),
    }
}

/// An asset's name as the site file spells it.
pub fn asset_name(engine: &Engine, given: &str) -> anyhow::Result<String> {
    let index = engine.catalogue().asset(given).map_err(|why| anyhow!(why))?;
    Ok(engine.assets()[index].name.to_string())
}

/// The asset of one kind that `--KIND NAME` names. With only one in the site, none need be named.
pub fn asset<'a, T: Asset>(
    engine: &'a Engine,
    kind: &Kind,
    name: Option<&str>,
) -> anyhow::Result<(&'a Tracked, &'a T)> {
    let kind = kind.name;
    let all: Vec<_> = engine.peers().all::<T>().map(|(_, asset, model)| (asset, model)).collect();
    let hint = || suggestion(name.unwrap_or_default(), all.iter().map(|(asset, _)| &*asset.name));
    match (name, &all[..]) {
        (_, []) => bail!("the site has no {kind}; add a table [{kind}.NAME]"),
        (None, &[only]) => Ok(only),
        (None, _) => bail!("the site has several of the kind; with --{kind}, {}", hint()),
        (Some(name), _) => (all.iter().copied())
            .find(|(asset, _)| asset.name.to_lowercase() == name.to_lowercase())
            .ok_or_else(|| anyhow!("the site has no {kind} {name:?}; {}", hint())),
    }
}
