//! What a text looks like, asked while a table's layout is still unknown. Nothing here counts a
//! `--map` as used.

use engine::Signal;
use engine::asset::signal::Channel;
use engine::asset::unit::PPM;

use super::{Meaning, Names};
use crate::titles::{Role, quantity_name, readings_of};

impl Names<'_> {
    /// How much a row looks like titles: first by having both a time and a reading, then by how many.
    pub fn header_score<T: AsRef<str>>(&self, cells: impl Iterator<Item = T>) -> usize {
        const WHOLE: usize = usize::MAX / 2;
        let mut known = 0;
        let mut has_time = false;
        let mut has_reading = false;
        for cell in cells.filter(|cell| !cell.as_ref().is_empty()) {
            let text = cell.as_ref();
            let mapped = self.maps.iter().find(|map| map.unit_in(text).is_some());
            let has_role = |role: Role| {
                role.rank(text).is_some()
                    || mapped
                        .is_some_and(|map| matches!(map.meaning, Meaning::Role(own) if own == role))
            };
            let is_reading = self.is_signal(text) || has_role(Role::Value);
            known += usize::from(is_reading || mapped.is_some() || Role::any_fits(text));
            has_time |= has_role(Role::Time) && !is_reading;
            has_reading |= is_reading;
        }
        known + if has_time && has_reading { WHOLE } else { 0 }
    }

    /// Whether a title or tag is, or nearly is, that of a signal.
    pub fn is_signal(&self, text: &str) -> bool {
        let is_quantity = |(name, _): &(&str, &str)| {
            let name = quantity_name(name);
            self.engine.kinds().iter().any(|kind| kind.channel(&name).is_some())
        };
        self.mapped_signals(text).next().is_some()
            || readings_of(text).iter().any(is_quantity)
            || self.qualified(text).is_some_and(|(_, rest)| {
                let is_dotted = text[..text.len() - rest.len()].ends_with('.');
                is_dotted || readings_of(rest).iter().any(is_quantity)
            })
    }

    pub fn is_gas(&self, title: &str) -> bool {
        let is_in_ppm = |channel: &Channel| *channel.quantity.unit == PPM;
        let name = self.qualified(title).map_or(title, |(_, rest)| rest);
        let channels = readings_of(name).into_iter().flat_map(|(name, _)| {
            self.engine.kinds().iter().filter_map(move |kind| kind.channel(&quantity_name(name)))
        });
        self.mapped_signals(title).any(|signal| is_in_ppm(&signal.channel)) || { channels }
            .any(|channel| is_in_ppm(&channel))
    }

    /// Whether a title or tag says whose signal it is.
    pub fn is_qualified(&self, text: &str) -> bool {
        self.qualified(text).is_some() && self.mapped_signals(text).next().is_none()
    }

    /// Whether the asset has the signal that a title or tag stands for.
    pub fn could_own(&self, asset: usize, text: &str) -> bool {
        let kind = self.engine.assets()[asset].kind;
        self.mapped_signals(text).any(|signal| kind.channel(signal.channel.quantity.name).is_some())
            || readings_of(text)
                .iter()
                .any(|(name, _)| kind.channel(&quantity_name(name)).is_some())
    }

    fn mapped_signals(&self, text: &str) -> impl Iterator<Item = &Signal> {
        self.maps.iter().filter_map(move |map| match &map.meaning {
            Meaning::Signal(signal) => map.unit_in(text).map(|_| signal),
            _ => None,
        })
    }
}
