//! Changes to a layout's switching state and arresters.

use anyhow::{Context, anyhow, ensure};
use assets::surge::layout::LayoutSettings;
use model::lightning::station::{Element, Failed};

use super::{Scenario, arrester_named, position};

#[derive(clap::Args)]
#[group(id = "what_if")]
#[command(
    next_help_heading = "What if (each is studied alone; --set CB1.closed=0 changes the state for all)"
)]
pub struct Questions {
    /// These breakers were open; join several with +
    #[arg(long, value_name = "BREAKER")]
    open: Vec<String>,
    /// These breakers were closed; join several with +
    #[arg(long, value_name = "BREAKER")]
    close: Vec<String>,
    /// These lines or transformers were out of service; join several with +
    #[arg(long, value_name = "NAME")]
    out_of_service: Vec<String>,
    /// An arrester had failed and were disconnected
    #[arg(long, value_name = "ARRESTER")]
    without: Vec<String>,
    /// A further arrester stood at this point, like the one named or else the layout's first
    #[arg(long, value_name = "POINT[=ARRESTER]")]
    add_arrester: Vec<String>,
}

impl Questions {
    /// Each change in words, with the scenario after it.
    pub(super) fn scenarios(
        &self,
        settings: &LayoutSettings,
        present: &Scenario,
    ) -> anyhow::Result<Vec<(String, Scenario)>> {
        let mut changes = Vec::new();
        let switchings = [
            (&self.open, "open", true, true),
            (&self.close, "closed", true, false),
            (&self.out_of_service, "out of service", false, true),
        ];
        for (given, state, are_breakers, is_open) in switchings {
            let of_that_sort = settings.switches.iter().zip(&present.layout.switches);
            let names =
                of_that_sort.map(
                    |(asset, &(_, is_breaker))| {
                        if is_breaker == are_breakers { &*asset.name } else { "" }
                    },
                );
            let what = if are_breakers { "breaker" } else { "line or transformer" };
            for text in given {
                let mut changed = present.clone();
                let mut found = Vec::new();
                // A name may itself hold a plus sign.
                let is_one = position(what, text, names.clone()).is_ok();
                for name in text.split(|letter| letter == '+' && !is_one) {
                    ensure!(!name.trim().is_empty(), "{text:?} lacks the name of a {what}");
                    let asset = &settings.switches[position(what, name, names.clone())?];
                    // Both circuits of a line go together.
                    for (at, _) in settings
                        .switches
                        .iter()
                        .enumerate()
                        .filter(|(_, other)| other.peer == asset.peer)
                    {
                        changed.state.open = changed.state.open.with(at, is_open);
                    }
                    found.push(&*asset.name);
                }
                changes.push((format!("{} {state}", found.join(" and ")), changed));
            }
        }
        for name in &self.without {
            let at = arrester_named(&present.layout, name).context("--without")?;
            let mut changed = present.clone();
            changed.state.working[at] = 0.0;
            changes.push((
                format!("without {}", present.layout.equipment.arresters[at].name),
                changed,
            ));
        }
        for text in &self.add_arrester {
            changes.push(
                added(settings, present, text).with_context(|| format!("--add-arrester {text}"))?,
            );
        }
        Ok(changes)
    }
}

fn added(
    settings: &LayoutSettings,
    present: &Scenario,
    text: &str,
) -> anyhow::Result<(String, Scenario)> {
    let (point, like) =
        text.rsplit_once('=').map_or((text, None), |(point, like)| (point, Some(like)));
    let at = settings.point(point).map_err(|why| anyhow!(why))?;
    let like = like.map(|name| arrester_named(&present.layout, name)).transpose()?;
    let mut changed = present.clone();
    let equipment = &mut changed.layout.equipment;
    let model = equipment.elements.iter().find_map(|element| match *element {
        Element::Arrester { index, share, .. }
            if share >= 1.0 && like.is_none_or(|like| like == index) =>
        {
            Some(index)
        }
        _ => None,
    });
    let model =
        model.context("name an arrester to copy that stands at the layout's own voltage")?;
    ensure!(
        equipment.arresters.len() < Failed::MAX_ARRESTERS,
        "the layout has no room for another arrester"
    );
    let mut arrester = equipment.arresters[model].clone();
    let change = format!("an arrester like {} at {}", arrester.name, point.trim());
    arrester.name = "added".to_owned();
    equipment.elements.push(Element::Arrester { at, index: equipment.arresters.len(), share: 1.0 });
    equipment.arresters.push(arrester);
    changed.state.working.push(present.state.working[model]);
    Ok((change, changed))
}
