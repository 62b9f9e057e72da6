//! The station's assets along a busbar, each with the symbol of its kind and its state.
//!
//! The site file tells what belongs to what, such as a bushing to its transformer, but not how the
//! station is wired. So this is an overview, and no diagram to switch by.

use engine::AssetAssessment;
use maud::{Markup, html};

use super::parts::address;
use super::state::{Sensors, worst};
use super::words::title;
use crate::serve::View;

const MOST_BAYS: usize = 48;
const PLAIN_BOX: &str = "M20 0v8M8 8h24v24H8zM20 32v8";

/// The asset that this one is a part of: the only one that it uses, if that one wears. Of two that
/// use each other, the later is the part.
fn parent(assets: &[&AssetAssessment], index: usize) -> Option<usize> {
    let only_used = |index: usize| {
        let position = |name| assets.iter().position(|asset| asset.name == name);
        let mut used = assets[index].uses.iter().filter_map(|peer| position(peer.name.clone()));
        used.next().filter(|&first| used.next().is_none() && assets[first].kind.wear.is_some())
    };
    let parent = only_used(index)?;
    match only_used(parent) {
        None => Some(parent),
        Some(other) => (other == index && parent < index).then_some(parent),
    }
}

pub fn section(view: &View, sensors: &Sensors) -> Markup {
    let all = view.assessment.assets.iter().filter(|asset| asset.kind.single.is_none());
    let mut assets: Vec<_> = all.collect();
    let total = assets.len();
    if total > MOST_BAYS {
        assets.sort_by_cached_key(|asset| {
            (std::cmp::Reverse(worst(asset)), sensors.class(asset) == "good")
        });
        assets.truncate(MOST_BAYS);
    }
    let parents: Vec<_> = (0..assets.len()).map(|index| parent(&assets, index)).collect();
    let with_parent =
        |wanted| (0..assets.len()).filter(|&i| parents[i] == wanted).collect::<Vec<_>>();
    html! {
        section #overview hidden[assets.is_empty()] {
            div.heading {
                h2 { "Overview" }
                span.aside {
                    @if total > MOST_BAYS { "The worst " (MOST_BAYS) " of " (total) " assets. " }
                    "It does not show how the station is wired."
                }
            }
            ul.busbar {
                @for index in with_parent(None) {
                    li {
                        (symbol(assets[index], sensors))
                        @for part in with_parent(Some(index)) { (symbol(assets[part], sensors)) }
                    }
                }
            }
        }
    }
}

fn symbol(asset: &AssetAssessment, sensors: &Sensors) -> Markup {
    let path = if asset.kind.symbol.is_empty() { PLAIN_BOX } else { asset.kind.symbol };
    html! {
        a.(sensors.class(asset)) href=(address("asset", "name", &asset.name)) {
            svg viewBox="0 -10 40 50" role="img" aria-label=(title(asset.kind.name)) {
                path d={ "M20 -10v10" (path) } {}
            }
            bdi.name { (asset.name) }
            span { (sensors.badges(asset)) }
        }
    }
}
