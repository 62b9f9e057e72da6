//! Records that follow an asset to its new name, and those that no asset claims.
//!
//! `formerly` moves a record once. A mark in the store says that it has, so the key can stay in
//! the site file while the earlier name is used for another asset.

use std::collections::BTreeSet;

use engine::asset::Tracked;
use engine::asset::event::Event;
use engine::{ALARMS_RECORD, ASSET_RECORD, EVENTS_RECORD, Engine, record_key};

use super::change::Change;
use super::image::Image;

const MARK: &str = "formerly";
/// What an asset had gathered under its new name before it took over its earlier record.
const DISPLACED: &str = "displaced";
const MOST_NAMES_SHOWN: usize = 10;

#[derive(Default)]
pub(super) struct Renames {
    /// Each earlier name, in lower case, and the asset that has taken over its record.
    pub moved: Vec<(String, usize)>,
    /// Each `formerly` that could not be followed, with the remedy.
    refused: Vec<String>,
}

impl Image {
    /// Moves the records that `formerly` asks for. All move at once, so names may be exchanged.
    pub(super) fn follow_renames(&mut self, engine: &Engine) -> anyhow::Result<Renames> {
        let assets = engine.assets();
        let pending = |index: usize| self.pending_name(&assets[index]);
        let mut renames = Renames::default();
        let mut marks = Vec::new();
        for (index, asset) in assets.iter().enumerate() {
            let Some(earlier) = pending(index) else { continue };
            let (name, kind) = (&asset.name, asset.kind.name);
            let is_kept =
                |other: usize| assets[other].kind.name == kind && pending(other).is_none();
            let is_taken =
                |(taken, by): &(String, usize)| *taken == earlier && assets[*by].kind.name == kind;
            let refusal = |why: &str| {
                format!("{name} took over nothing from {kind} {earlier:?}: {why}; check `formerly`")
            };
            if !self.has_record(asset, &earlier) {
                let why = (!self.is_empty()).then_some("the store has no such record");
                renames.refused.extend(why.map(refusal));
            } else if renames.moved.iter().any(is_taken) {
                renames.refused.push(refusal("another asset has taken it"));
            } else if self.has_record(asset, name)
                && engine.catalogue().asset(&earlier).is_ok_and(is_kept)
            {
                // It stays pending, for when the other has left the site file.
                renames.refused.push(refusal("both are in the site file, each with a record"));
                continue;
            } else {
                renames.moved.push((earlier.clone(), index));
            }
            marks.push((record_key(MARK, asset.kind, name), earlier));
        }
        for asset in assets.iter().filter(|asset| asset.formerly.is_none()) {
            self.records.remove(&record_key(MARK, asset.kind, &asset.name));
        }
        let mut carried = Vec::new();
        for (earlier, index) in &renames.moved {
            let kind = assets[*index].kind;
            self.records.remove(&record_key(MARK, kind, earlier));
            for section in [ASSET_RECORD, EVENTS_RECORD, ALARMS_RECORD] {
                let text = self.records.remove(&record_key(section, kind, earlier));
                carried.push((record_key(section, kind, &assets[*index].name), text));
            }
        }
        for mut change in self.unplaced() {
            change.follow(&renames.moved, engine);
            self.keep_unplaced(&change)?;
        }
        for (_, index) in &renames.moved {
            self.displace(&assets[*index])?;
        }
        self.records.extend(carried.into_iter().filter_map(|(key, text)| Some((key, text?))));
        marks.into_iter().try_for_each(|(key, earlier)| self.put(key, &earlier))?;
        Ok(renames)
    }

    /// Logs what becomes of the records under this site file. Returns what looks like a mistake.
    pub fn review(&self, engine: &Engine) -> Option<String> {
        let assets = engine.assets();
        let mut after = self.clone();
        let Renames { moved, refused: mut mistakes } = after.follow_renames(engine).ok()?;
        for (earlier, index) in &moved {
            tracing::info!("{} takes over the record of {earlier:?}", assets[*index].name);
        }
        let mut unclaimed: BTreeSet<&str> = after.records.keys().map(String::as_str).collect();
        for asset in assets {
            unclaimed.remove(&*record_key(ASSET_RECORD, asset.kind, &asset.name));
        }
        let mut names = Vec::new();
        let mut looks_renamed = false;
        for kind in assets::KINDS.iter().filter(|kind| kind.single.is_none()) {
            let prefix = record_key(ASSET_RECORD, kind, "");
            let before = names.len();
            let own = unclaimed.iter().filter_map(|key| key.strip_prefix(&prefix));
            names.extend(own.map(|name| format!("{} {name:?}", kind.name)));
            let is_new = |asset: &Tracked| {
                asset.kind.name == kind.name && !after.has_record(asset, &asset.name)
            };
            looks_renamed |= names.len() > before && assets.iter().any(is_new);
        }
        let more = if names.len() > MOST_NAMES_SHOWN { " and others" } else { "" };
        names.truncate(MOST_NAMES_SHOWN);
        let kept = format!(
            "the store keeps the record of {}{more}, which the site file does not have; an asset \
             that was renamed takes it over with `formerly = \"OLD_NAME\"`",
            names.join(", ")
        );
        if looks_renamed {
            mistakes.push(kept);
        } else if !names.is_empty() {
            tracing::warn!("{kept}");
        }
        mistakes.iter().for_each(|mistake| tracing::warn!("{mistake}"));
        mistakes.truncate(MOST_NAMES_SHOWN);
        (!mistakes.is_empty()).then(|| mistakes.join(". "))
    }

    /// The earlier name of an asset, in lower case, unless that has been dealt with.
    fn pending_name(&self, asset: &Tracked) -> Option<String> {
        let earlier = asset.formerly.as_ref()?.trim().to_lowercase();
        let mark = self.records.get(&record_key(MARK, asset.kind, &asset.name));
        let marked = mark.and_then(|mark| serde_json::from_str::<String>(mark.get()).ok());
        (earlier != asset.name.to_lowercase() && marked.as_ref() != Some(&earlier))
            .then_some(earlier)
    }

    fn has_record(&self, asset: &Tracked, name: &str) -> bool {
        self.records.contains_key(&record_key(ASSET_RECORD, asset.kind, name))
    }

    /// Sets an asset's present record aside. Its events are recorded again in the one that it takes.
    fn displace(&mut self, asset: &Tracked) -> anyhow::Result<()> {
        let key = |section| record_key(section, asset.kind, &asset.name);
        let log = self.records.get(&key(EVENTS_RECORD));
        let events: Option<Vec<Event>> = log.and_then(|log| serde_json::from_str(log.get()).ok());
        for event in events.unwrap_or_default() {
            self.keep_unplaced(&Change::Record(Event { asset: asset.name.to_string(), ..event }))?;
        }
        for section in [ASSET_RECORD, EVENTS_RECORD, ALARMS_RECORD] {
            self.move_under(DISPLACED, &key(section));
        }
        Ok(())
    }
}
