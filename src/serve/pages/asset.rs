//! The page of one asset.

use assets::weather;
use engine::asset::settings::Basis;
use engine::{AssetAssessment, SignalHealth};
use maud::{Markup, html};

use super::parts::{address, badge, head};
use super::words::{sentence, title};
use super::{duval, events, figures, modes, parts, words};
use crate::serve::View;

pub fn page(view: &View, asset: &AssetAssessment, trends: &Markup) -> Markup {
    html! {
        div.heading {
            h1 { bdi { (asset.name) } }
            @if asset.kind.single.is_none() {
                span.muted { (title(asset.kind.name)) }
                span { (parts::state(asset)) }
            }
            nav.choice aria-label="On this page" {
                a href="#trends" { "Trends" }
                a href="#work" { "Work" }
                a href="#why" { "Why" }
                a href="#inputs" { "Inputs" }
            }
        }
        (figures::tiles(view, asset))
        section hidden[asset.conditions.is_empty()] {
            h2 { "Conditions" }
            ul.items { @for active in &asset.conditions { (parts::condition(view, None, active)) } }
        }
        div.panels.small {
            @if let Some(triangle) = duval::section(view, asset) { (triangle) }
            (figures::panels(view, asset))
        }
        (trends)
        (work(view, asset))
        (past_conditions(view, asset))
        section #why {
            h2 { "Why these numbers" }
            @if asset.report.entries.is_empty() {
                p.muted { "Nothing can be calculated from the readings so far." }
            } @else {
                (figures::reasons(view, asset))
            }
        }
        (inputs(view, asset))
        (modes::section(asset))
        (assumptions(asset))
    }
}

/// The asset's own signals, and those of the weather that it has no reading of its own for.
fn inputs(view: &View, asset: &AssetAssessment) -> Markup {
    let is_used = |signal: &&SignalHealth| {
        let quantity = signal.channel.quantity;
        let overrides =
            |own: &SignalHealth| own.channel.quantity == quantity && own.value.is_some();
        asset.kind.weather.contains(&quantity) && !asset.signals.iter().any(overrides)
    };
    let weather = view.assessment.asset(weather::KIND.name).into_iter();
    let borrowed = weather.flat_map(|weather| &weather.signals).filter(is_used);
    let own = asset.signals.iter().map(|signal| ("", signal));
    let signals: Vec<_> = own.chain(borrowed.map(|signal| ("weather.", signal))).collect();
    html! {
        section #inputs {
            h2 { "Inputs" }
            @if signals.is_empty() {
                p.muted { "No source gives it a reading of its own." }
            } @else {
                table.rows {
                    (head(&["Signal", "#Value", "#Age", "Quality", "What it is"]))
                    tbody { @for (owner, signal) in signals { (input(view, owner, signal)) } }
                }
            }
        }
    }
}

fn input(view: &View, owner: &str, signal: &SignalHealth) -> Markup {
    html! {
        tr {
            th scope="row" { code { (owner) bdi { (signal.channel) } } }
            td.number { (words::reading(signal)) }
            td.number data-label="Age" title=[signal.time.map(|time| view.moment(time))] {
                (signal.time.map_or_else(|| "–".to_owned(), |time| view.age(time)))
            }
            td { (parts::quality(signal.quality)) }
            td.wide {
                span.muted { (sentence(signal.channel.quantity.help)) }
                @if let Some(problem) = &signal.problem { " " (sentence(problem)) }
            }
        }
    }
}

fn assumptions(asset: &AssetAssessment) -> Markup {
    let groups = [
        (
            Basis::Assumption,
            "assumed value",
            "We chose these. Set them in the site file if you know better.",
        ),
        (Basis::Source, "published default", "These stand in for what the site file leaves out."),
    ];
    let of = |basis| asset.assumptions.iter().filter(move |default| default.basis == basis);
    html! {
        section #assumptions hidden[groups.iter().all(|&(basis, ..)| of(basis).next().is_none())] {
            h2 { "Assumptions" }
            @for (basis, name, remark) in groups {
                details hidden[of(basis).next().is_none()] {
                    summary { (words::count(of(basis).count(), name)) ". " span.muted { (remark) } }
                    table.rows {
                        (head(&["Key", "Value", "Reason or source"]))
                        tbody {
                            @for default in of(basis) {
                                tr {
                                    th scope="row" { code { (default.key) } }
                                    td { code { (default.value) } }
                                    td.wide.muted { (default.reason) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn work(view: &View, asset: &AssetAssessment) -> Markup {
    let jobs: Vec<_> = parts::jobs(view).iter().filter(|job| job.asset == *asset.name).collect();
    let recorded = asset.events.all().iter().collect();
    html! {
        div.panels #work {
            section hidden[asset.kind.single.is_some()] {
                h2 { "Planned work" }
                ul.items { @for job in &jobs { (parts::job(view, job, false)) } }
                @if jobs.is_empty() { (parts::no_jobs(view)) }
            }
            section hidden[asset.kind.single.is_some() && asset.events.all().is_empty()] {
                div.heading {
                    h2 { "Events" }
                    a.aside href={ (address("plan", "asset", &asset.name)) "#record" } {
                        "Record one"
                    }
                }
                (events::list(view, recorded, events::Listing::OfOneAsset))
            }
        }
    }
}

fn past_conditions(view: &View, asset: &AssetAssessment) -> Markup {
    html! {
        section hidden[asset.condition_history.is_empty()] {
            h2 { "Conditions so far" }
            ul.items {
                @for episodes in &asset.condition_history {
                    li {
                        p.lead {
                            (badge(episodes.worst_severity))
                            @if let Some(spec) = asset.kind.condition(&episodes.name) {
                                strong { (spec.title) }
                            }
                            span.aside {
                                @if episodes.count == 1 {
                                    "raised on "
                                } @else {
                                    "raised " (episodes.count) " times, last on "
                                }
                                (view.date(episodes.last_raised))
                            }
                        }
                        p.muted { (sentence(&episodes.worst_evidence)) }
                    }
                }
            }
        }
    }
}
