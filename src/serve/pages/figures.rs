//! An asset's outputs: the headlines, those with parts as bars, and all of them with their reasons.

use engine::AssetAssessment;
use engine::asset::life::FAILURE_RATE;
use engine::asset::output::{Entry, Figure, OutputSpec};
use maud::{Markup, html};
use serde::de::DeserializeOwned;

use super::parts::{bar, head};
use super::words::{has_word, prose, sentence, title};
use crate::serve::View;

/// The outputs that have a value, in the order of their declaration, each with its parts.
fn known(asset: &AssetAssessment) -> impl Iterator<Item = (&'static OutputSpec, Vec<&Entry>)> {
    asset.kind.all_outputs().filter_map(|spec| {
        let entries = asset.report.entries.iter().filter(|entry| std::ptr::eq(entry.spec, spec));
        Some((spec, entries.collect::<Vec<_>>())).filter(|(_, entries)| !entries.is_empty())
    })
}

pub fn headlines(asset: &AssetAssessment) -> impl Iterator<Item = &Entry> {
    asset.report.entries.iter().filter(|entry| entry.spec.headline)
}

pub fn detail<T: DeserializeOwned>(asset: &AssetAssessment, field: &str) -> Option<T> {
    let (_, value) = asset.report.details.iter().find(|(name, _)| *name == field)?;
    serde_json::from_str(value.get()).ok()
}

pub fn caption(entry: &Entry) -> String {
    match &entry.part {
        Some(_) => format!("{} ({})", entry.spec.title, part(entry).to_lowercase()),
        None => entry.spec.title.to_owned(),
    }
}

/// A part that is a bare number is named with its label, as in `Stage 2`.
fn part(entry: &Entry) -> String {
    match (entry.spec.label, entry.part.as_deref()) {
        (Some("percentile"), Some(part)) => format!("{part}\u{a0}% have failed in"),
        // These are named in the site file.
        (Some("remedy" | "tower"), Some(part)) => part.to_owned(),
        (Some(label), Some(part)) if part.parse::<f64>().is_ok() => {
            title(&format!("{label} {part}"))
        }
        (_, Some(part)) => title(part),
        (_, None) => entry.spec.title.to_owned(),
    }
}

fn explanation(asset: &AssetAssessment, spec: &OutputSpec) -> Option<String> {
    let explanations = asset.report.explanations.iter().filter(|(name, _)| *name == spec.name);
    explanations.map(|(_, text)| sentence(text)).reduce(|all, next| all + " " + &next)
}

/// A value at its output's ceiling is only known to be more than that.
fn value(view: &View, asset: &AssetAssessment, entry: &Entry) -> String {
    let is_reached = |&(name, ceiling): &(&str, f64)| {
        name == entry.spec.name && matches!(entry.figure, Figure::Number(it) if it >= ceiling)
    };
    let more = if asset.report.ceilings.iter().any(is_reached) { "more than " } else { "" };
    format!("{more}{}", view.figure(entry))
}

/// A headline that leads to its line among the [`reasons`] on `page`.
pub fn tile(view: &View, entry: &Entry, page: &str) -> Markup {
    let shown = view.figure(entry);
    let (number, unit) = shown.rsplit_once('\u{a0}').unwrap_or((&shown, ""));
    html! {
        a href={ (page) "#" (entry.spec.name) } title="Why this number?" {
            span { (caption(entry)) } strong { (number) " " small { (unit) } }
        }
    }
}

/// The failure rate says what the chance of failure in a year says, so it has no tile.
pub fn tiles(view: &View, asset: &AssetAssessment) -> Markup {
    html! {
        div.tiles {
            @for entry in headlines(asset).filter(|entry| entry.spec.name != FAILURE_RATE.spec.name) {
                (tile(view, entry, ""))
            }
        }
    }
}

/// The ratings, and each output that has several parts.
pub fn panels(view: &View, asset: &AssetAssessment) -> Markup {
    let is_rating = |entry: &&Entry| has_word(entry.spec, "rating");
    let has_parts =
        |(spec, entries): &(&OutputSpec, Vec<_>)| entries.len() > 1 && !has_word(spec, "bound");
    let ratings: Vec<_> = asset.report.entries.iter().filter(is_rating).collect();
    html! {
        @if !ratings.is_empty() {
            section { h2 { "Ratings" } (bars(view, asset, &ratings, caption)) }
        }
        @for (spec, entries) in known(asset).filter(has_parts) {
            section {
                h2 { (spec.title) }
                (bars(view, asset, &entries, part))
                p.muted { (prose(&explanation(asset, spec).unwrap_or_else(|| spec.help.into()))) }
            }
        }
    }
}

/// Entries with the same label are one figure in several units, and share a bar.
fn bars(
    view: &View,
    asset: &AssetAssessment,
    entries: &[&Entry],
    label: fn(&Entry) -> String,
) -> Markup {
    let size = |entry: &Entry| match entry.figure {
        Figure::Number(number) => number,
        Figure::Word(_) => 0.0,
    };
    let largest_like = |entry: &Entry| {
        let alike = entries.iter().filter(|other| other.spec.scale == entry.spec.scale);
        let whole = if has_word(entry.spec, "probability") { 1.0 } else { 0.0 };
        alike.map(|other| size(other)).fold(whole, f64::max)
    };
    html! {
        table.bars {
            @for row in entries.chunk_by(|a, b| label(a) == label(b)) {
                tr {
                    th scope="row" { (label(row[0])) }
                    td { (bar(size(row[0]) / largest_like(row[0]))) }
                    @for entry in row { td.number { (value(view, asset, entry)) } }
                }
            }
        }
    }
}

pub fn reasons(view: &View, asset: &AssetAssessment) -> Markup {
    html! {
        table.rows.reasons {
            (head(&["Figure", "#Value", "What it is, and what drove it"]))
            tbody {
                @for (spec, entries) in known(asset) {
                    tr id=(spec.name) {
                        th scope="row" title=(spec.name) { (spec.title) }
                        td.number {
                            @for entry in entries {
                                div {
                                    @if entry.part.is_some() { span.muted { (part(entry)) " " } }
                                    (value(view, asset, entry))
                                }
                            }
                        }
                        td.wide {
                            span.muted { (prose(spec.help)) }
                            @if let Some(why) = explanation(asset, spec) { " " (prose(&why)) }
                        }
                    }
                }
            }
        }
    }
}
