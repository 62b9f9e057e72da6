//! The reference of signals, outputs, conditions and metrics.

use assets::KINDS;
use engine::asset::condition::ConditionSpec;
use engine::asset::output::OutputSpec;
use engine::asset::signal::Quantity;
use engine::asset::{Kind, life, sensors, tracked};
use model::units::rounded;

use super::table;
use crate::serve::metrics;
use crate::serve::metrics::Description;

const INTRODUCTION: &str = "\
# Signals, outputs, conditions and metrics

A signal is `ASSET.quantity`. One marked *per phase* also takes `_a`, `_b` and `_c`, and the worst
phase governs. Any asset takes contacts as `alarm_NAME`. An impossible value on a *safety* signal
raises an urgent condition. The ranges and times are assumptions; a table such as
`[transformer.T1.signals.top_oil]` changes them.

An output is a field of the asset in the JSON assessment, a column of a replayed series, and the
metric `substation_KIND_OUTPUT{site,asset}`. One marked *counter* adds `_total` to the metric's name,
and one marked *word* adds `_info` and carries the word in the label `value`. One marked *by* a label
is an object in JSON. What is not known is absent.
";

pub fn reference() -> String {
    let mut out = INTRODUCTION.to_owned();
    for kind in KINDS {
        out += &format!("\n## {}\n", kind.name);
        let signals = kind.all_signals().map(|quantity| signal(kind, quantity));
        out += &table(
            ["Signal", "Meaning", "Unit", "Possible", "Holds for", "Flagged", "Metric"],
            signals,
        );
        out += &outputs(kind, &kind.outputs.concat());
        out += &conditions(&kind.conditions.concat());
    }
    let wearing: Vec<_> = KINDS.iter().filter(|kind| kind.wear.is_some()).collect();
    if let Some(kind) = wearing.first() {
        let names: Vec<_> = wearing.iter().map(|kind| kind.name).collect();
        out += &format!(
            "\n## Wear and failure: {}\n{}",
            names.join(", "),
            outputs(kind, life::OUTPUTS)
        );
        out += &format!("\n## Every asset\n{}", outputs(kind, tracked::OUTPUTS));
        out += &conditions(sensors::CONDITIONS);
    }
    let metric = |Description { name, help, labels, .. }| {
        [format!("`{name}`"), labels.join(", "), help.to_owned()]
    };
    out + "\n## Other metrics\n"
        + &table(["Metric", "Labels", "Meaning"], metrics::fixed().map(metric))
}

fn marked(name: &str, marks: &[Option<String>]) -> String {
    let marks: String = marks.iter().flatten().map(|mark| format!(" *{mark}*")).collect();
    format!("`{name}`{marks}")
}

fn signal(kind: &Kind, quantity: &Quantity) -> [String; 7] {
    let rules = quantity.rules;
    let marks =
        [quantity.per_phase.then(|| "per phase".into()), quantity.safety.then(|| "safety".into())];
    let possible = (rules.most < f64::MAX)
        .then(|| format!("{} to {}", rounded(rules.least), rounded(rules.most)));
    let stuck = rules.stuck_after.map(|span| format!("stuck for {span}"));
    let flagged: Vec<_> =
        stuck.into_iter().chain(rules.spike.map(|jump| format!("spike of {jump}"))).collect();
    [
        marked(quantity.name, &marks),
        quantity.help.to_owned(),
        quantity.unit.symbol().to_owned(),
        possible.unwrap_or_default(),
        rules.stale_after.to_string(),
        flagged.join(", "),
        metrics::of_quantity(kind, quantity)
            .map(|metric| format!("`{}`", metric.name))
            .unwrap_or_default(),
    ]
}

fn outputs(kind: &Kind, specs: &[&OutputSpec]) -> String {
    let row = |spec: &&OutputSpec| {
        let is_word = metrics::of_output(kind, spec).name.ends_with("_info");
        let marks = [
            spec.counter.then(|| "counter".into()),
            is_word.then(|| "word".into()),
            spec.label.map(|label| format!("by {label}")),
        ];
        [marked(spec.name, &marks), spec.help.to_owned()]
    };
    table(["Output", "Meaning"], specs.iter().map(row))
}

fn conditions(specs: &[&ConditionSpec]) -> String {
    let row = |spec: &&ConditionSpec| {
        [format!("`{}`", spec.name), spec.title.to_owned(), spec.action.to_owned()]
    };
    table(["Condition", "Meaning", "What to do"], specs.iter().map(row))
}
