//! Where a reading goes: to which assets, and into which other signals.
//!
//! | From | To | Declared by |
//! |---|---|---|
//! | A weather signal | Every asset whose kind uses it | [`Kind::weather`](crate::asset::Kind::weather) |
//! | A signal | Other signals of the same asset | [`Quantity::derived`] and [`Asset::interpret`](crate::asset::Asset::interpret) |
//! | An asset's state | The assets that use it | [`Asset::connect`](crate::asset::Asset::connect) |

use std::ops::Range;

use model::time::Timestamp;

use crate::asset::signal::{Channel, Derivation, Quantity};
use crate::asset::{Peers, Tracked};
use crate::quality::SignalState;
use crate::{Engine, Reading, Signal, Value};

/// The weather is the first asset of every site.
pub const WEATHER: usize = 0;

impl Engine {
    pub(super) fn possible_receivers(&self, signal: &Signal) -> Range<usize> {
        signal.asset..if signal.asset == WEATHER { self.assets.len() } else { signal.asset + 1 }
    }

    pub(super) fn receives(&self, asset: usize, signal: &Signal) -> bool {
        asset == signal.asset
            || signal.asset == WEATHER && self.uses_weather(asset, signal.channel.quantity)
    }

    /// Whether a signal reaches an asset, either itself or as a signal derived from it.
    pub(super) fn feeds(&self, asset: usize, signal: &Signal) -> bool {
        let derived = signal.channel.quantity.derived.iter();
        self.receives(asset, signal)
            || signal.asset == WEATHER && { derived }
                .any(|derived| self.uses_weather(asset, derived.quantity()))
    }

    /// The states of the signals that feed an asset.
    pub(super) fn inputs_of(&self, asset: usize) -> impl Iterator<Item = &SignalState> {
        let weather = self.intakes[WEATHER].signals.iter().filter(move |state| {
            self.feeds(asset, &Signal { asset: WEATHER, channel: state.channel.clone() })
        });
        self.intakes[asset].signals.iter().chain(weather)
    }

    fn uses_weather(&self, asset: usize, quantity: &Quantity) -> bool {
        self.assets[asset].kind.weather.contains(&quantity)
    }

    /// Admits what follows from an accepted number. A signal that is measured is never derived.
    #[cold]
    pub(super) fn derive(&mut self, reading: &Reading, value: f64, arrived: Timestamp) {
        let Signal { asset, channel } = &reading.signal;
        for derivation in channel.quantity.derived {
            let intake = &mut self.intakes[*asset];
            let target = Channel { quantity: derivation.quantity(), ..channel.clone() };
            if intake.signals.iter().any(|state| state.channel == target && state.expected) {
                continue;
            }
            let derived = match *derivation {
                Derivation::HourlyRate { .. } => {
                    intake.signal(channel).and_then(|state| state.count_up(reading.time, value))
                }
                Derivation::Pair { other, formula, .. } => (intake.signals.iter())
                    .filter(|state| state.channel.quantity == other())
                    .find_map(|state| state.value_at(reading.time))
                    .map(|other| formula(value, other)),
            };
            if let Some(derived) = derived {
                self.admit_derived(reading, target, derived, arrived);
            }
        }
    }

    pub(super) fn admit_derived(
        &mut self,
        source: &Reading,
        channel: Channel,
        value: f64,
        arrived: Timestamp,
    ) {
        let signal = Signal { asset: source.signal.asset, channel };
        // It is judged and counted on its own signal.
        let _ =
            self.admit(&Reading { signal, value: Value::Number(value), ..*source }, arrived, true);
    }

    /// Visits one asset, with all the others as its peers.
    pub(super) fn with_peers<T>(
        assets: &mut [Tracked],
        index: usize,
        visit: impl FnOnce(&mut Tracked, Peers) -> T,
    ) -> Option<T> {
        let (before, rest) = assets.split_at_mut_checked(index)?;
        let (asset, after) = rest.split_first_mut()?;
        Some(visit(asset, Peers::around(before, after)))
    }

    /// An asset and all that it uses, directly or through others, in the site's order.
    pub(super) fn with_used(&self, index: usize) -> Vec<usize> {
        let mut found = std::collections::BTreeSet::from([index]);
        let mut unvisited = vec![index];
        while let Some(asset) = unvisited.pop() {
            let used = self.assets[asset].uses.iter().map(|peer| peer.index);
            unvisited.extend(used.filter(|&peer| found.insert(peer)));
        }
        found.into_iter().collect()
    }
}
