//! The sources, with the last raw value and the last error of every point.

use std::collections::HashMap;

use engine::{Rejection, SignalHealth};
use maud::{Markup, html};
use sources::{PointHealth, SourceHealth};

use super::parts::{address, head, marked};
use super::state::{Input, Sensors};
use super::words;
use super::words::{number, prose};
use crate::serve::View;

const COLUMNS: [&str; 7] =
    ["Signal", "Read from", "Last raw value", "#Value", "#Age", "Quality", "Last error"];

/// Each signal by its name in lower case.
type Signals<'a> = HashMap<String, Input<'a>>;

pub fn page(view: &View) -> Markup {
    let mut signals = Signals::new();
    let sensors = Sensors::of(view);
    for input in view.assessment.assets.iter().flat_map(|asset| sensors.own(asset)) {
        let name = format!("{}.{}", input.owner.name, input.signal.channel);
        signals.insert(name.to_lowercase(), input);
    }
    let up = view.sources.iter().filter(|source| source.up).count();
    html! {
        div.heading {
            h1 { "Sources" }
            span.muted { (up) " of " (view.sources.len()) " up" }
        }
        @for source in &view.sources { (section(view, source, &signals)) }
        @if view.sources.is_empty() {
            section {
                p {
                    "The site file names no source. Add one, and try it with "
                    code { "substationd check SITE --probe" } "."
                }
            }
        }
    }
}

fn section(view: &View, source: &SourceHealth, signals: &Signals) -> Markup {
    let errors = source.errors.iter().filter(|(_, count)| **count > 0);
    html! {
        section {
            div.heading {
                h2 { bdi { (source.name) } }
                @if source.up { (marked("good", "Up")) } @else { (marked("warning", "Down")) }
                code.muted { (source.address) }
                span.aside {
                    "Received " (number(source.deliveries as f64))
                    " · connections " (source.connections)
                    @for (cause, count) in errors {
                        " · " (cause.replace('_', " ")) " errors " (count)
                    }
                }
            }
            @if let Some(error) = &source.last_error {
                p { span.muted { "Last error: " } bdi { (prose(error)) } }
            }
            table.rows.points {
                (head(&COLUMNS))
                tbody { @for point in &source.points { (row(view, point, signals)) } }
            }
        }
    }
}

fn row(view: &View, point: &PointHealth, signals: &Signals) -> Markup {
    let known = signals.get(&point.signal.to_lowercase());
    let signal = known.map(|input| input.signal);
    let time = signal.and_then(|signal| signal.time);
    let error = point.last_error.as_ref().or_else(|| signal?.problem.as_ref());
    html! {
        tr {
            th scope="row" {
                @if let Some(Input { owner, signal, .. }) = known {
                    a href={ (address("asset", "name", &owner.name)) "#inputs" } {
                        bdi { (owner.name) } "." bdi { (signal.channel) }
                    }
                } @else {
                    bdi { (point.signal) }
                }
            }
            td.origin { code.muted { bdi { (point.origin) } } }
            td data-label="Raw" { code { bdi { (point.last_raw.as_deref().unwrap_or("–")) } } }
            td.number { (signal.map(words::reading).unwrap_or_default()) }
            td.number data-label="Age" {
                (time.map_or("–".to_owned(), |time| view.age(time)))
            }
            td { @if let Some(input) = known { (input.badge()) } }
            td.wide {
                @if let Some(error) = error {
                    bdi { (prose(error)) } " "
                }
                @if let Some(signal) = signal { (rejections(signal)) }
            }
        }
    }
}

fn rejections(signal: &SignalHealth) -> Markup {
    let counted = Rejection::ALL.into_iter().filter_map(|cause| {
        let count = signal.counts.rejected(cause);
        (count > 0).then(|| format!("{count} {}", cause.name().replace('_', " ")))
    });
    let counted: Vec<_> = counted.collect();
    html! { @if !counted.is_empty() { span.muted { "Rejected: " (counted.join(", ")) "." } } }
}
