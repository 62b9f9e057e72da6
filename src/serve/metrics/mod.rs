//! `/metrics`. The names of outputs and measured values follow from their declarations, and the
//! rest are in [`fixed`] and [`process`].

mod fixed;
mod process;
mod writer;

use std::ptr;

use assets::KINDS;
use engine::asset::Kind;
use engine::asset::output::{Entry, Figure, OutputSpec, Scale};
use engine::asset::signal::{Phase, Quantity};
use engine::{AssetAssessment, SignalHealth};
use writer::Writer;

use super::View;
use super::executor::{Document, Rest};

/// A part of the text ends with the first family that passes this length.
const PART_BYTES: usize = 128 << 10;
/// About what a series takes in the assessment from which it is written.
const BYTES_PER_SERIES: usize = 100;

/// A family of series, as a scrape and the reference describe it.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub name: String,
    pub help: &'static str,
    pub counter: bool,
    pub labels: Vec<&'static str>,
}

/// A word is carried in the label `value`, by a series that is always 1.
pub fn of_output(kind: &Kind, spec: &OutputSpec) -> Description {
    let is_word = spec.scale == Scale::Word;
    let suffix = match (is_word, spec.counter) {
        (true, _) => "_info",
        (false, true) => "_total",
        (false, false) => "",
    };
    let name = format!("substation_{}_{}{suffix}", kind.name, spec.name.trim_end_matches("_total"));
    let name = if is_in_kilograms(spec) { name.replace("kilograms", "grams") } else { name };
    let labels = ["site", "asset"].into_iter().chain(spec.label).chain(is_word.then_some("value"));
    Description { name, help: spec.help, counter: spec.counter, labels: labels.collect() }
}

/// The reading that holds, in base units. Waveforms, forecasts and strokes have no metric.
pub fn of_quantity(kind: &Kind, quantity: &Quantity) -> Option<Description> {
    let stem = format!("substation_{}_measured_{}", kind.name, quantity.name);
    let name = match (quantity.unit.base, stem.strip_suffix("_count")) {
        // `_count` is reserved for histograms.
        ("", Some(thing)) => format!("{thing}s"),
        ("", None) => stem,
        (unit, _) => format!("{stem}_{unit}"),
    };
    let labels = ["site", "asset"]
        .into_iter()
        .chain(quantity.per_phase.then_some("phase"))
        .chain((!quantity.indices.is_empty()).then_some("winding"));
    (!quantity.waveform && !quantity.strokes && !quantity.forecast).then(|| Description {
        name,
        help: quantity.help,
        counter: false,
        labels: labels.collect(),
    })
}

/// The metrics that do not belong to one kind of asset.
pub fn fixed() -> impl Iterator<Item = Description> {
    fixed::FAMILIES.iter().map(fixed::Family::description).chain(process::descriptions())
}

/// Writes the series of one family.
type Fill = Box<dyn FnOnce(&View, &mut Writer) + Send>;

/// A large site's text is written as the client reads it, and so is never in memory as a whole.
pub(super) fn document(view: View) -> Document {
    let series = |asset: &AssetAssessment| asset.report.entries.len() + 5 * asset.signals.len();
    let held_bytes = BYTES_PER_SERIES * view.assessment.assets.iter().map(series).sum::<usize>();
    let mut out = Writer::new(&view.assessment.site);
    let mut fills = fills(&view.assessment.assets).into_iter();
    let mut next_part = move || {
        while out.len() < PART_BYTES
            && let Some(fill) = fills.next()
        {
            fill(&view, &mut out);
        }
        Some(out.take().into_bytes()).filter(|part| !part.is_empty())
    };
    let first = next_part().unwrap_or_default();
    let parts = Box::new(std::iter::from_fn(next_part).map(Ok));
    let rest = (first.len() >= PART_BYTES).then_some(Rest { held_bytes, parts });
    Document { rest, ..Document::new("text/plain; version=0.0.4; charset=utf-8", first) }
}

fn fills(assets: &[AssetAssessment]) -> Vec<Fill> {
    let mut fills: Vec<Fill> = Vec::new();
    for &kind in KINDS {
        let of_kind = || assets.iter().enumerate().filter(|(_, asset)| ptr::eq(asset.kind, kind));
        let entries = of_kind().map(|(index, asset)| (index, &asset.report.entries[..]));
        for (spec, places) in places_by(kind.all_outputs(), entries, |entry| entry.spec) {
            fills.push(Box::new(move |view, out| {
                out.start(of_output(kind, spec));
                for (asset, entry) in places {
                    let asset = &view.assessment.assets[asset];
                    add_entry(out, &asset.name, &asset.report.entries[entry]);
                }
            }));
        }
        let signals = of_kind().map(|(index, asset)| (index, &asset.signals[..]));
        for (quantity, places) in places_by(kind.all_signals(), signals, |it| it.channel.quantity) {
            let Some(description) = of_quantity(kind, quantity) else { continue };
            fills.push(Box::new(move |view, out| {
                out.start(description);
                for (asset, signal) in places {
                    let asset = &view.assessment.assets[asset];
                    add_measured(out, &asset.name, &asset.signals[signal]);
                }
            }));
        }
    }
    for family in fixed::FAMILIES {
        fills.push(Box::new(|view, out| {
            out.start(family.description());
            (family.fill)(view, out);
        }));
    }
    fills.push(Box::new(|_, out| process::write(out)));
    fills
}

/// For each declaration that is in use, the index of each asset and of its item that uses it.
fn places_by<'a, Spec, Item: 'a>(
    declared: impl Iterator<Item = &'static Spec>,
    assets: impl Iterator<Item = (usize, &'a [Item])>,
    spec_of: fn(&Item) -> &'static Spec,
) -> Vec<(&'static Spec, Vec<(usize, usize)>)> {
    let declared: Vec<_> = declared.collect();
    let mut by_address = Vec::from_iter(declared.iter().map(|&spec| ptr::from_ref(spec)).zip(0..));
    by_address.sort_unstable();
    let mut places = vec![Vec::new(); declared.len()];
    for (asset, items) in assets {
        for (index, item) in items.iter().enumerate() {
            let address = ptr::from_ref(spec_of(item));
            if let Ok(found) = by_address.binary_search_by_key(&address, |&(address, _)| address) {
                let position: usize = by_address[found].1;
                places[position].push((asset, index));
            }
        }
    }
    declared.into_iter().zip(places).filter(|(_, places)| !places.is_empty()).collect()
}

fn add_entry(out: &mut Writer, asset: &str, entry: &Entry) {
    let (word, number) = match entry.figure {
        Figure::Number(number) if is_in_kilograms(entry.spec) => ("", number * 1e3),
        Figure::Number(number) => ("", number),
        Figure::Word(word) => (word, 1.0),
    };
    match &entry.part {
        Some(part) => out.add(&[asset, part, word], number),
        None => out.add(&[asset, word], number),
    }
}

fn add_measured(out: &mut Writer, asset: &str, signal: &SignalHealth) {
    if let Some(value) = signal.value.filter(|_| signal.is_used) {
        let quantity = signal.channel.quantity;
        let phase = signal.channel.phase.map_or("", Phase::letter);
        let winding = signal.channel.index_name().unwrap_or_default();
        let second = if quantity.per_phase { phase } else { winding };
        out.add(&[asset, second, winding], quantity.unit.to_base(value));
    }
}

/// Such an output's metric is in grams, which is Prometheus's base unit of mass.
pub fn is_in_kilograms(spec: &OutputSpec) -> bool {
    matches!(spec.scale, Scale::Unit(symbol) if symbol.starts_with("kg"))
}
