//! Picks the wanted fields out of a JSON document, without building a tree of it.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::decoded::{Cause, Fault};
use crate::mqtt::settings::field::Field;

/// The most fields taken from one message, counting each item of a batch.
pub const MAX_HITS: usize = 60_000;

/// A wanted field.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    index: usize,
    pub in_batch: bool,
}

/// The JSON text of a wanted field, in one item of its batch.
#[derive(Clone, Copy, Debug)]
pub struct Hit<'a> {
    slot: usize,
    pub item: usize,
    pub text: &'a str,
}

#[derive(Debug, Default)]
struct Step {
    slot: Option<usize>,
    next: BTreeMap<String, Step>,
}

/// The wanted fields of a topic, as a tree of their paths.
#[derive(Debug, Default)]
pub struct Wanted {
    root: Step,
    slots: usize,
}

/// In order of slot, then item.
pub struct Hits<'a>(Vec<Hit<'a>>);

impl Wanted {
    pub fn add(&mut self, field: &Field) -> Slot {
        let step = (field.steps.iter())
            .fold(&mut self.root, |step, key| step.next.entry(key.clone()).or_default());
        let index = *step.slot.get_or_insert(self.slots);
        self.slots = self.slots.max(index + 1);
        Slot { index, in_batch: field.is_batch() }
    }

    pub fn is_empty(&self) -> bool {
        self.slots == 0
    }

    /// Whether some path starts in a list, so that a list is not a batch of whole messages.
    pub fn starts_in_list(&self) -> bool {
        self.root.next.keys().any(|key| key == Field::EACH || key.parse::<usize>().is_ok())
    }

    pub fn find<'a>(&self, document: &'a str) -> serde_json::Result<Hits<'a>> {
        let mut hits = Vec::with_capacity(self.slots);
        Walk { step: &self.root, item: 0, hits: &mut hits }.enter(document)?;
        hits.sort_by_key(|hit| (hit.slot, hit.item));
        // Of a key that is given twice, the first counts.
        hits.dedup_by_key(|hit| (hit.slot, hit.item));
        Ok(Hits(hits))
    }
}

impl<'a> Hits<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn all(&self, slot: Slot) -> impl Iterator<Item = &Hit<'a>> {
        let first = self.0.partition_point(|hit| hit.slot < slot.index);
        self.0[first..].iter().take_while(move |hit| hit.slot == slot.index)
    }

    /// The field that belongs with an `item`: its own in a batch, and otherwise the message's.
    pub fn beside(&self, slot: Slot, item: usize) -> Option<&'a str> {
        let wanted = (slot.index, if slot.in_batch { item } else { 0 });
        let found = self.0.binary_search_by_key(&wanted, |hit| (hit.slot, hit.item));
        Some(self.0.get(found.ok()?)?.text)
    }
}

struct Walk<'w, 'a> {
    step: &'w Step,
    item: usize,
    hits: &'w mut Vec<Hit<'a>>,
}

impl<'a> Walk<'_, 'a> {
    fn enter(self, text: &'a str) -> serde_json::Result<()> {
        let mut parser = serde_json::Deserializer::from_str(text);
        parser.deserialize_any(self)?;
        parser.end()
    }

    /// Recurses no deeper than a path is long.
    fn take<E: Error>(&mut self, step: &Step, item: usize, text: &'a str) -> Result<(), E> {
        if let Some(slot) = step.slot {
            if self.hits.len() >= MAX_HITS {
                return Err(E::custom(format_args!("it has over {MAX_HITS} wanted fields")));
            }
            self.hits.push(Hit { slot, item, text });
        }
        // Some routers send a list of registers as text.
        let is_list = text.starts_with("\"[") && text.ends_with("]\"") && !text.contains('\\');
        let text = if is_list { text.trim_matches('"') } else { text };
        if !step.next.is_empty() && text.starts_with(['{', '[']) {
            Walk { step, item, hits: self.hits }.enter(text).map_err(E::custom)?;
        }
        Ok(())
    }
}

impl<'a> Visitor<'a> for Walk<'_, 'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object or a list")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut entries: A) -> Result<(), A::Error> {
        while let Some(wanted) = entries.next_key_seed(Key(self.step))? {
            let value: &RawValue = entries.next_value()?;
            if let Some(step) = wanted {
                self.take(step, self.item, value.get())?;
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        let next = &self.step.next;
        let each = next.get(Field::EACH);
        let has_places = next.len() > usize::from(each.is_some());
        let mut place = 0;
        while let Some(value) = items.next_element::<&RawValue>()? {
            if let Some(step) = each {
                self.take(step, place, value.get())?;
            }
            if has_places && let Some(step) = next.get(&place.to_string()) {
                self.take(step, self.item, value.get())?;
            }
            place += 1;
        }
        Ok(())
    }
}

/// Reads a key as the step that it leads to. One like `DB1.Temp[2]` stands for several steps.
struct Key<'w>(&'w Step);

impl<'w, 'a> DeserializeSeed<'a> for Key<'w> {
    type Value = Option<&'w Step>;

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_str(self)
    }
}

impl<'w> Visitor<'_> for Key<'w> {
    type Value = Option<&'w Step>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<Self::Value, E> {
        let follow = |marks: &[char]| {
            let mut keys = key.split(marks).filter(|key| !key.is_empty()).peekable();
            keys.peek()?;
            keys.try_fold(self.0, |step, key| step.next.get(key))
        };
        let with_places = || key.contains('[').then(|| follow(&['.', '[', ']']))?;
        Ok(self.0.next.get(key).or_else(|| follow(&['.'])).or_else(with_places))
    }
}

pub fn not_json(error: serde_json::Error) -> Fault {
    Cause::Malformed.because(format!("it is not usable JSON ({error})"))
}
