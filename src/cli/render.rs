//! An assessment as text. It is made from the JSON document, so that it reads the same whether it
//! was computed here or fetched from a daemon.

use assets::KINDS;
use engine::asset::output::{OutputSpec, Scale};
use model::units::with_unit;
use serde_json::Value;

use super::print::table;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Headlines,
    Figures,
    Explained,
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

pub fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("\n{title}\n{body}") }
}

pub fn assessment(document: &Value, detail: Detail) -> String {
    let simulated = if document["daemon"]["simulated"] == true { " (simulated)" } else { "" };
    let mut out =
        format!("{}{simulated} at {}\n", text(&document["site"]), text(&document["time"]));
    for (_, trouble) in fields(&document["daemon"]).filter(|(_, value)| value.is_string()) {
        out += &format!("ATTENTION: {}\n", text(trouble));
    }
    for (name, asset) in fields(&document["assets"]) {
        let service = if asset["in_service"] == false { ", out of service" } else { "" };
        let title = match text(&asset["kind"]) {
            kind if kind == name => name.clone(),
            kind => format!("{name} ({kind}{service})"),
        };
        out += &section(&title, &asset_text(asset, detail));
    }
    let source = |source: &Value| {
        let state = if source["up"] == true { "up" } else { "DOWN" };
        [text(&source["name"]), text(&source["address"]), state, text(&source["last_error"])]
            .map(str::to_owned)
    };
    out + &section("Sources", &table(&[], items(&document["sources"]).map(source)))
}

fn asset_text(asset: &Value, detail: Detail) -> String {
    let mut out = String::new();
    for condition in items(&asset["conditions"]) {
        let [severity, title, evidence, action] =
            ["severity", "title", "evidence", "action"].map(|field| text(&condition[field]));
        out += &format!("  {}: {title}: {evidence}\n    {action}\n", severity.to_uppercase());
    }
    let kind = KINDS.iter().find(|kind| asset["kind"] == kind.name);
    let outputs = (kind.into_iter().flat_map(|kind| kind.all_outputs())).filter(|spec| {
        !asset[spec.name].is_null() && (spec.headline || detail > Detail::Headlines)
    });
    let figures = outputs.map(|spec| {
        let why =
            if detail == Detail::Explained { text(&asset["explanations"][spec.name]) } else { "" };
        let ceiling = asset["ceilings"][spec.name].as_f64();
        [spec.title.to_owned(), figure(spec, &asset[spec.name], ceiling), why.to_owned()]
    });
    let signals = fields(&asset["signals"])
        .filter(|(_, signal)| detail > Detail::Headlines || signal["quality"] != "good");
    out += &table(&[], figures.chain(signals.map(|(name, health)| signal(name, health))));
    match (detail, items(&asset["assumptions"]).count()) {
        (Detail::Explained, _) => out + &assumptions(&asset["assumptions"]),
        (Detail::Figures, count @ 1..) if !out.is_empty() => {
            out + &format!("  ({count} defaults are assumed; `substationd check` lists them)\n")
        }
        _ => out,
    }
}

fn figure(spec: &OutputSpec, value: &Value, ceiling: Option<f64>) -> String {
    match value {
        Value::Object(parts) => {
            let parts = parts
                .iter()
                .map(|(part, value)| format!("{part}: {}", figure(spec, value, ceiling)));
            parts.collect::<Vec<_>>().join("\n")
        }
        Value::Bool(flag) => Scale::Flag.show(f64::from(*flag)),
        _ => match value.as_f64() {
            Some(number) if ceiling.is_some_and(|ceiling| number >= ceiling) => {
                format!("more than {}", spec.scale.show(number))
            }
            Some(number) => spec.scale.show(number),
            None => text(value).to_owned(),
        },
    }
}

fn signal(name: &str, signal: &Value) -> [String; 3] {
    let value = signal["value"].as_f64().map(|value| with_unit(value, text(&signal["unit"])));
    let quality = match text(&signal["quality"]) {
        "good" => String::new(),
        quality => format!("{quality}: {}", text(&signal["problem"])),
    };
    [format!("signal {name}"), value.unwrap_or_else(|| "-".to_owned()), quality]
}

/// A list of defaults, with where each comes from.
pub fn assumptions(list: &Value) -> String {
    let row = |assumption: &Value| {
        let [key, value, basis, reason] =
            ["key", "value", "basis", "reason"].map(|field| text(&assumption[field]));
        let basis = if reason.is_empty() { basis.to_owned() } else { format!("{basis}: {reason}") };
        [key.to_owned(), value.to_owned(), basis]
    };
    table(&[], items(list).map(row))
}
