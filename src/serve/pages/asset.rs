//! The page of one asset: first its state, why, and what to do, and then the rest, folded away.
//!
//! Everything comes from the declarations of its kind, so a new kind needs no line here.

use engine::AssetAssessment;
use engine::asset::settings::Basis;
use maud::{Markup, html};

use super::parts::{address, badge, fold, head};
use super::state::{Input, Sensors, Visibility, worst};
use super::words::{count, prose, title};
use super::{duval, events, figures, modes, parts, words};
use crate::serve::View;

pub fn page(view: &View, asset: &AssetAssessment, trends: &Markup) -> Markup {
    let sensors = Sensors::of(view);
    let inputs = sensors.used_by(asset);
    let panels = figures::panels(view, asset);
    html! {
        (heading(asset, &sensors))
        (verdict(view, asset, sensors.visibility(asset), &inputs))
        (figures::tiles(view, asset))
        (trends)
        @if let Some(triangle) = duval::section(view, asset) { (triangle) }
        @if !panels.0.is_empty() {
            (fold("breakdown", "In detail", "Ratings, causes and ranges", &html! { div.panels.small { (panels) } }))
        }
        (work(view, asset))
        (past_conditions(view, asset))
        (reasons(view, asset))
        (input_table(view, asset, &inputs))
        (modes::section(asset))
        (assumptions(asset))
    }
}

fn heading(asset: &AssetAssessment, sensors: &Sensors) -> Markup {
    html! {
        div.heading {
            h1 { bdi { (asset.name) } }
            @if asset.kind.single.is_none() {
                span.muted { (title(asset.kind.name)) }
                span { (sensors.badges(asset)) }
                nav.choice aria-label="Actions" {
                    a href={ (address("plan", "asset", &asset.name)) "#record" } { "Record work" }
                    (super::forecast::link(&asset.name, asset.kind))
                    a href=(address("alarms", "asset", &asset.name)) { "Alarms" }
                }
            }
        }
    }
}

/// What is wrong and what to do, what cannot be seen, and the next job.
fn verdict(
    view: &View,
    asset: &AssetAssessment,
    visibility: Visibility,
    inputs: &[Input],
) -> Markup {
    let is_equipment = asset.kind.single.is_none();
    let blind: Vec<_> = inputs.iter().filter(|input| input.is_blind()).collect();
    let next_job = parts::jobs(view).iter().find(|job| job.asset == *asset.name);
    html! {
        section #conditions hidden[!is_equipment && worst(asset).is_none() && blind.is_empty()] {
            ul.items {
                (parts::unacknowledged(view, asset, false))
                @for active in &asset.conditions { (parts::condition(view, asset, active, false)) }
                @if !blind.is_empty() {
                    (blindness(view, asset, visibility, &blind))
                } @else if is_equipment && visibility == Visibility::NoSensors {
                    li { strong { "No sensor watches it, so its state is not known." } }
                } @else if worst(asset).is_none() {
                    li { strong { "Nothing needs attention." } }
                }
                @if let Some(job) = next_job {
                    li { p.lead {
                        span.muted { "Next work" }
                        a href="#work" { strong { (title(job.work.name())) } }
                        span { (view.date(job.start)) }
                        span.aside { (parts::due(view, job)) }
                    } }
                }
            }
        }
    }
}

fn blindness(
    view: &View,
    asset: &AssetAssessment,
    visibility: Visibility,
    blind: &[&Input],
) -> Markup {
    let names: Vec<_> = blind.iter().map(|input| input_name(asset, input)).collect();
    let newest = blind.iter().filter_map(|input| input.signal.time).max();
    let down_source = blind.iter().find_map(|input| input.down_source);
    html! {
        li.condition.unknown {
            p.lead {
                (parts::marked("unknown", visibility.words()))
                strong { "No readings are coming for " (count(blind.len(), "signal")) }
                @if let Some(time) = newest { span.aside { "last heard " (view.age(time)) " ago" } }
            }
            p.reason {
                @if let Some(source) = down_source { "The source " bdi { (source) } " is down. " }
                "What depends on " bdi { (names.join(", ")) } " may be out of date."
            }
            p.action { "Find the cause under " a href="sources" { "Sources" } "." }
        }
    }
}

fn input_name(asset: &AssetAssessment, input: &Input) -> String {
    match input.owner.name == asset.name {
        true => input.signal.channel.to_string(),
        false => format!("{}.{}", input.owner.name, input.signal.channel),
    }
}

fn reasons(view: &View, asset: &AssetAssessment) -> Markup {
    let content = match asset.report.entries.is_empty() {
        true => html! { p.muted { "Nothing can be calculated from the readings so far." } },
        false => figures::reasons(view, asset),
    };
    fold("why", "Why these numbers", "Every figure, and what drove it", &content)
}

fn input_table(view: &View, asset: &AssetAssessment, inputs: &[Input]) -> Markup {
    let good = inputs.iter().filter(|input| input.is_good()).count();
    let row = |input: &Input| {
        let signal = input.signal;
        html! {
            tr {
                th scope="row" { code { bdi { (input_name(asset, input)) } } }
                td.number { (words::reading(signal)) }
                td.number data-label="Age" title=[signal.time.map(|time| view.moment(time))] {
                    (signal.time.map_or_else(|| "–".to_owned(), |time| view.age(time)))
                }
                td { (input.badge()) }
                td.wide {
                    span.muted { (prose(signal.channel.quantity.help)) }
                    @if let Some(problem) = &signal.problem { " " (prose(problem)) }
                }
            }
        }
    };
    let table = html! {
        table.rows {
            (head(&["Signal", "#Value", "#Age", "Quality", "What it is"]))
            tbody { @for input in inputs { (row(input)) } }
        }
    };
    let remark = format!("{good} of {} good", count(inputs.len(), "signal"));
    html! { div hidden[inputs.is_empty()] { (fold("inputs", "Inputs", &remark, &table)) } }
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
    let content = html! {
        @for (basis, name, remark) in groups.iter().filter(|(basis, ..)| of(*basis).count() > 0) {
            details {
                summary { (count(of(*basis).count(), name)) ". " span.muted { (remark) } }
                table.rows {
                    (head(&["Key", "Value", "Reason or source"]))
                    tbody {
                        @for default in of(*basis) {
                            tr {
                                th scope="row" { code { (default.key) } }
                                td { code { (default.value) } }
                                td.wide.muted { (prose(default.reason)) }
                            }
                        }
                    }
                }
            }
        }
    };
    let remark = "What stands in for the keys that the site file leaves out";
    html! { @if !content.0.is_empty() { (fold("assumptions", "Assumptions", remark, &content)) } }
}

fn work(view: &View, asset: &AssetAssessment) -> Markup {
    let jobs: Vec<_> = parts::jobs(view).iter().filter(|job| job.asset == *asset.name).collect();
    let recorded: Vec<_> = asset.events.all().iter().collect();
    if asset.kind.single.is_some() && recorded.is_empty() {
        return html! {};
    }
    let remark = format!("{} planned, {} recorded", jobs.len(), recorded.len());
    let content = html! {
        h3 { "Planned" }
        ul.items { @for job in &jobs { (parts::job(view, job, false)) } }
        @if jobs.is_empty() { (parts::no_jobs(view)) }
        h3 { "Recorded" }
        (events::list(view, recorded, events::Listing::OfOneAsset))
    };
    fold("work", "Work and events", &remark, &content)
}

fn past_conditions(view: &View, asset: &AssetAssessment) -> Markup {
    let history = &asset.condition_history;
    let list = html! {
        ul.items {
            @for episodes in history {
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
                    p.muted { "At its worst: " (prose(&episodes.worst_evidence)) }
                }
            }
        }
    };
    let remark = count(history.len(), "kind");
    html! { @if !history.is_empty() { (fold("past", "Conditions so far", &remark, &list)) } }
}
