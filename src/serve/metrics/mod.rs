//! `/metrics`. The names of outputs and measured values follow from their declarations, and the
//! rest are in [`fixed`] and [`process`].

mod fixed;
mod process;
mod writer;

use std::collections::HashMap;
use std::ptr;

use assets::KINDS;
use engine::AssetAssessment;
use engine::asset::Kind;
use engine::asset::output::{Entry, Figure, OutputSpec, Scale};
use engine::asset::signal::{Phase, Quantity};
use writer::Writer;

use super::View;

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

pub(super) fn encode(view: &View) -> String {
    let series = |asset: &AssetAssessment| asset.report.entries.len() + 5 * asset.signals.len();
    let mut out =
        Writer::new(&view.assessment.site, view.assessment.assets.iter().map(series).sum());
    for &kind in KINDS {
        let assets = view.assessment.assets.iter().filter(|asset| ptr::eq(asset.kind, kind));
        let assets: Vec<_> = assets.collect();
        let mut by_output = HashMap::<_, Vec<_>>::new();
        for asset in &assets {
            for entry in &asset.report.entries {
                by_output.entry(ptr::from_ref(entry.spec)).or_default().push((&*asset.name, entry));
            }
        }
        for spec in kind.all_outputs() {
            out.start(of_output(kind, spec));
            let entries = by_output.remove(&ptr::from_ref(spec)).into_iter().flatten();
            entries.for_each(|(asset, entry)| add_entry(&mut out, asset, entry));
        }
        for quantity in kind.all_signals() {
            if let Some(description) = of_quantity(kind, quantity) {
                out.start(description);
                add_measured(&mut out, &assets, quantity);
            }
        }
    }
    for family in fixed::FAMILIES {
        out.start(family.description());
        (family.fill)(view, &mut out);
    }
    process::write(&mut out);
    out.finish()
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

fn add_measured(out: &mut Writer, assets: &[&AssetAssessment], quantity: &Quantity) {
    for asset in assets {
        for signal in asset.signals.iter().filter(|signal| signal.channel.quantity == quantity) {
            if let Some(value) = signal.value.filter(|_| signal.is_used) {
                let phase = signal.channel.phase.map_or("", Phase::letter);
                let winding = signal.channel.index_name().unwrap_or_default();
                let second = if quantity.per_phase { phase } else { winding };
                out.add(&[&asset.name, second, winding], quantity.unit.to_base(value));
            }
        }
    }
}

/// Such an output's metric is in grams, which is Prometheus's base unit of mass.
pub fn is_in_kilograms(spec: &OutputSpec) -> bool {
    matches!(spec.scale, Scale::Unit(symbol) if symbol.starts_with("kg"))
}
