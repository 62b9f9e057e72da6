//! Assets that are parts of another, as a bushing is of its transformer.
//!
//! The whole's own rates already cover average parts, so it takes over only what a part has beyond
//! that. The money is counted on the part alone, where the work that removes the risk is planned.

use std::sync::Arc;

use model::units::{Money, PerYear};

use super::{FaultType, Life};
use crate::asset::kind::Peer;
use crate::asset::{Peers, Tracked};

/// What a part adds to its whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct PartRisk {
    pub excess: PerYear,
    /// As much of the excess as comes from defects, and not from wear.
    pub defects: PerYear,
    pub fault: Option<FaultType>,
}

#[derive(Clone, Debug)]
pub struct Part {
    index: usize,
    pub name: Arc<str>,
    pub risk: PartRisk,
}

#[derive(Clone, Debug)]
pub struct Whole {
    pub name: Arc<str>,
    pub failure_cost: Money,
}

/// Joins each part to its whole, once every asset is connected.
pub fn join_parts(assets: &mut [Tracked]) {
    for index in 0..assets.len() {
        let pair =
            assets[index].model.part_of().map(|whole| assets.get_disjoint_mut([index, whole]));
        let Some(Ok([part, whole])) = pair else { continue };
        let (Some(part_life), Some(whole_life)) = (&mut part.life, &mut whole.life) else {
            continue;
        };
        let failure_cost = whole_life.settings.costs.failure;
        part_life.whole = Some(Whole { name: whole.name.clone(), failure_cost });
        whole_life.parts.push(Part { index, name: part.name.clone(), risk: PartRisk::default() });
        let peer = Peer { index, name: part.name.clone() };
        whole.uses = whole.uses.iter().cloned().chain([peer]).collect();
    }
}

impl Life {
    /// Looks at its parts.
    pub fn link(&mut self, peers: Peers) {
        for part in &mut self.parts {
            let life = peers.get(part.index).and_then(|peer| peer.life.as_ref());
            part.risk = life.map(|life| life.as_part).unwrap_or_default();
        }
    }

    /// The failure of a part fails the whole, unless the site file prices it otherwise.
    pub(super) fn failure_cost(&self) -> Money {
        let whole = self.whole.as_ref().filter(|_| !self.settings.states_failure_cost);
        whole.map_or(self.settings.costs.failure, |whole| whole.failure_cost)
    }
}
