//! What each kind of asset declares, as JSON. The Grafana dashboards are made from it.

use assets::KINDS;
use engine::asset::Kind;
use engine::asset::output::{OutputSpec, Scale};
use engine::asset::signal::Quantity;
use serde_json::{Value, json};

use crate::serve::metrics;
use crate::serve::pages::words::{Notation, title};

pub fn document() -> String {
    let kinds: Vec<_> = KINDS.iter().map(|kind| of_kind(kind)).collect();
    format!("{:#}\n", json!({ "kinds": kinds }))
}

fn of_kind(kind: &Kind) -> Value {
    let outputs: Vec<_> = kind.all_outputs().map(|spec| of_output(kind, spec)).collect();
    let signals: Vec<_> = kind.all_signals().filter_map(|it| of_signal(kind, it)).collect();
    json!({
        "name": kind.name,
        "title": title(kind.name),
        "wears": kind.wear.is_some(),
        "outputs": outputs,
        "signals": signals,
    })
}

/// The metric times `factor` is in `unit`.
fn of_output(kind: &Kind, spec: &OutputSpec) -> Value {
    let Notation { factor, symbol } = Notation::of(spec, 1.0);
    json!({
        "name": spec.name,
        "title": spec.title,
        "help": spec.help,
        "metric": metrics::of_output(kind, spec).name,
        "labels": spec.label.as_slice(),
        "type": match spec.scale {
            Scale::Unit(_) | Scale::Duration => "number",
            Scale::Time => "time",
            Scale::Flag => "flag",
            Scale::Word => "word",
        },
        "factor": if metrics::is_in_kilograms(spec) { factor / 1e3 } else { factor },
        "unit": symbol,
        "trend": spec.trend,
        "headline": spec.headline,
    })
}

fn of_signal(kind: &Kind, quantity: &Quantity) -> Option<Value> {
    let metric = metrics::of_quantity(kind, quantity)?;
    let unit = quantity.unit;
    Some(json!({
        "name": quantity.name,
        "title": title(quantity.name),
        "help": quantity.help,
        "metric": metric.name,
        "labels": metric.labels[2..],
        "factor": 1.0 / (unit.to_base(1.0) - unit.to_base(0.0)),
        "unit": unit.symbol(),
    }))
}
