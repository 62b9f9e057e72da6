//! The page of the whole station.

use assets::{line, weather};
use engine::AssetAssessment;
use engine::asset::condition::Severity;
use engine::asset::life::{FAILURE_1Y, FAILURE_RATE, HEALTH, RISK};
use engine::asset::output::{Entry, Figure, OutputSpec};
use maud::{Markup, html};

use super::figures::{caption, headlines};
use super::parts::{address, asset_link, bar, head, more};
use super::state::{Input, Sensors, worst};
use super::words::{Notation, count, number, prose, title};
use super::{drawing, figures, parts, words};
use crate::serve::View;

const MOST_NAMED: usize = 5;
const MOST_JOBS: usize = 4;
const MOST_LISTED: usize = 30;
/// The outputs that the ranking's own columns stand for.
static COLUMNS: [&OutputSpec; 4] = [&RISK.spec, &FAILURE_RATE.spec, &FAILURE_1Y.spec, &HEALTH.spec];

pub fn page(view: &View) -> Markup {
    let sensors = Sensors::of(view);
    let inputs = view.assessment.assets.iter().flat_map(|asset| sensors.own(asset));
    let doubtful: Vec<_> = inputs.filter(|input| !input.is_good()).collect();
    html! {
        h1 { (verdict(view, doubtful.len())) }
        (summary(view, doubtful.len()))
        (drawing::section(view, &sensors))
        div.columns {
            div.stack { (conditions(view, doubtful.len())) (doubtful_sensors(view, &doubtful)) }
            div.stack { (next_jobs(view)) (lightning(view)) }
        }
        (ranking(view, &sensors))
    }
}

/// The answer to "does this station need me?".
fn verdict(view: &View, doubtful: usize) -> Markup {
    let assets = &view.assessment.assets;
    let level = assets.iter().filter_map(worst).max().filter(|&level| level > Severity::Notice);
    let needy: Vec<_> =
        assets.iter().filter(|asset| level.is_some() && worst(asset) == level).collect();
    html! {
        @if let Some(level) = level {
            @if level == Severity::Urgent { "Act now: " } @else { "Needs attention: " }
            @for (index, asset) in needy.iter().take(MOST_NAMED).enumerate() {
                @if index > 0 { ", " }
                (asset_link(&asset.name))
            }
            @if needy.len() > MOST_NAMED { " and " (needy.len() - MOST_NAMED) " more" }
        } @else if doubtful > 0 {
            "No warning, but " (count(doubtful, "signal")) " cannot be trusted"
        } @else if view.sources.iter().any(|source| !source.up) {
            "No warning, but a source is down"
        } @else if assets.iter().all(|asset| asset.signals.is_empty()) {
            "Nothing is being measured"
        } @else {
            "No warning stands"
        }
    }
}

fn entry<'a>(asset: &'a AssetAssessment, name: &str) -> Option<&'a Entry> {
    asset.report.entries.iter().find(|entry| entry.spec.name == name)
}

fn summary(view: &View, blind: usize) -> Markup {
    let assets = &view.assessment.assets;
    let tile = |link: &str, label: &str, count: usize, severity: Severity| {
        html! {
            a.(if count > 0 { severity.name() } else { "" }) href=(link) {
                span { (label) } strong { (count) }
            }
        }
    };
    let active = |severity| {
        let conditions = assets.iter().flat_map(|asset| &asset.conditions).map(|it| it.severity);
        let alarms = assets.iter().flat_map(|asset| asset.alarms.all()).map(|(_, alarm)| alarm);
        let waiting =
            alarms.filter(|it| it.is_open() && it.cleared.is_some()).map(|it| it.severity);
        conditions.chain(waiting).filter(|&own| own == severity).count()
    };
    let down = view.sources.iter().filter(|source| !source.up).count();
    let whole = assets.iter().filter(|asset| asset.kind.single.is_some() && !is_weather(asset));
    html! {
        div.tiles {
            (tile("#conditions", "Urgent", active(Severity::Urgent), Severity::Urgent))
            (tile("#conditions", "Warnings", active(Severity::Warning), Severity::Warning))
            (tile("#conditions", "Notices", active(Severity::Notice), Severity::Notice))
            (tile("#sensors", "Sensors in doubt", blind, Severity::Notice))
            (tile("sources", "Sources down", down, Severity::Warning))
            @for asset in whole {
                @for entry in headlines(asset) {
                    (figures::tile(view, entry, &address("asset", "name", &asset.name)))
                }
            }
        }
    }
}

fn is_weather(asset: &AssetAssessment) -> bool {
    std::ptr::eq(asset.kind, &weather::KIND)
}

fn conditions(view: &View, doubtful: usize) -> Markup {
    let active = view
        .assessment
        .assets
        .iter()
        .flat_map(|asset| asset.conditions.iter().map(move |active| (asset, active)));
    let mut active: Vec<_> = active.collect();
    active.sort_by_key(|(_, active)| std::cmp::Reverse((active.severity, active.since)));
    html! {
        section #conditions {
            div.heading { h2 { "Active conditions" } a.aside href="alarms" { "Alarms" } }
            ul.items {
                @for asset in &view.assessment.assets { (parts::unacknowledged(view, asset, true)) }
                @for (asset, active) in active.iter().take(MOST_LISTED) {
                    (parts::condition(view, asset, active, true))
                }
            }
            @if view.assessment.assets.iter().all(|asset| worst(asset).is_none()) {
                p.muted { "None" @if doubtful > 0 { ", as far as the sensors can tell" } "." }
            }
            (more(active.len(), MOST_LISTED))
        }
    }
}

fn next_jobs(view: &View) -> Markup {
    let jobs = parts::jobs(view);
    let unmet = view.plan.as_ref().map_or(0, |plan| plan.unmet.len());
    html! {
        section {
            div.heading {
                h2 { "What to do next" }
                @if unmet > 0 {
                    (parts::marked("warning", &format!("{} not met", count(unmet, "constraint"))))
                }
                a.aside href="plan" { "The whole plan" }
            }
            ul.items { @for job in jobs.iter().take(MOST_JOBS) { (parts::job(view, job, true)) } }
            @if jobs.is_empty() { (parts::no_jobs(view)) }
        }
    }
}

fn doubtful_sensors(view: &View, blind: &[Input]) -> Markup {
    let total: usize = view.assessment.assets.iter().map(|asset| asset.signals.len()).sum();
    html! {
        section #sensors {
            div.heading { h2 { "Blind and doubtful sensors" } a.aside href="sources" { "Sources" } }
            ul.items {
                @for input in blind.iter().take(MOST_LISTED) {
                    @let Input { owner: asset, signal, .. } = input;
                    li { p.lead {
                        (input.badge())
                        (asset_link(&asset.name))
                        code { bdi { (signal.channel) } }
                        span.aside { (prose(signal.problem.as_deref().unwrap_or_default())) }
                    } }
                }
            }
            @if total == 0 {
                p.muted { "No sensor is set up yet." }
            } @else if blind.is_empty() {
                p.muted { "None. " (count(total, "signal")) " in good order." }
            }
            (more(blind.len(), MOST_LISTED))
        }
    }
}

fn facts<'a>(view: &View, entries: impl Iterator<Item = &'a Entry>) -> Markup {
    html! {
        @for entry in entries { div { dt { (caption(entry)) } " " dd { (view.figure(entry)) } } }
    }
}

fn risk(asset: &AssetAssessment) -> Option<f64> {
    asset.report.number(RISK.spec.name)
}

/// An asset whose risk is not known comes first: it may be the worst.
fn ranking(view: &View, sensors: &Sensors) -> Markup {
    let rank = |asset: &AssetAssessment| {
        risk(asset).unwrap_or(if asset.kind.wear.is_some() { f64::INFINITY } else { -1.0 })
    };
    let mut assets: Vec<_> =
        view.assessment.assets.iter().filter(|asset| asset.kind.single.is_none()).collect();
    assets.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    let greatest = assets.iter().filter_map(|asset| risk(asset)).fold(0.0, f64::max);
    html! {
        section {
            h2 { "Assets by risk" }
            table.rows.ranking {
                (head(&["Asset", "State", &format!("#{}", view.loss_title()), "#Chance of failure in a year", "#Health", "Now"]))
                tbody { @for asset in assets { (ranked(view, asset, sensors, greatest)) } }
            }
        }
    }
}

fn ranked(view: &View, asset: &AssetAssessment, sensors: &Sensors, greatest_risk: f64) -> Markup {
    let has_column = |entry: &&Entry| COLUMNS.iter().any(|spec| std::ptr::eq(*spec, entry.spec));
    let others = headlines(asset).filter(|entry| !has_column(entry));
    html! {
        tr {
            th scope="row" { (asset_link(&asset.name)) " " span.muted { (asset.kind.name.replace('_', " ")) } }
            td { (sensors.badges(asset)) }
            td.number data-label="Loss a year" title=(RISK.spec.help) {
                @if let Some(risk) = risk(asset) {
                    (words::money(risk)) (bar(risk / greatest_risk))
                } @else if asset.kind.wear.is_some() {
                    span.muted { "not known" }
                }
            }
            @for (spec, label) in [(&FAILURE_1Y.spec, "Failure in a year"), (&HEALTH.spec, "Health")] {
                td.number data-label=(label) title=(spec.help) {
                    @if let Some(entry) = entry(asset, spec.name) { (view.figure(entry)) }
                }
            }
            td.wide { dl.facts { (facts(view, others)) } }
        }
    }
}

fn lightning(view: &View) -> Markup {
    let assets = &view.assessment.assets;
    let Some(weather) = assets.iter().find(|asset| is_weather(asset)) else { return html! {} };
    let lines: Vec<_> =
        assets.iter().filter(|asset| std::ptr::eq(asset.kind, &line::KIND)).collect();
    html! {
        section #lightning hidden[weather.signals.is_empty() && lines.is_empty()] {
            div.heading {
                h2 { @if lines.is_empty() { "Weather" } @else { "Weather and lightning" } }
                a.aside href=(address("asset", "name", &weather.name)) { "Weather trends" }
            }
            dl.facts {
                @for signal in &weather.signals {
                    div title=(signal.channel.quantity.help) {
                        dt { (title(&signal.channel.to_string())) } " " dd {
                            (words::reading(signal))
                        }
                    }
                }
                (facts(view, headlines(weather)))
            }
            table.rows hidden[lines.is_empty()] {
                (head(&["Line", "Figure", "#Clean", "#Now", "#Ratio"]))
                tbody {
                    @for line in lines.iter().take(MOST_LISTED) { (weather_effect(view, line)) }
                }
            }
            (more(lines.len(), MOST_LISTED))
        }
    }
}

/// Each headline of a line that has a twin for clean insulators, beside that twin.
fn weather_effect(view: &View, line: &AssetAssessment) -> Markup {
    let twins = line.kind.all_outputs().filter_map(|clean| {
        let name = clean.name.strip_prefix("clean_")?;
        Some((clean, line.kind.all_outputs().find(|now| now.name == name && now.headline)?))
    });
    html! {
        @for (clean, now) in twins {
            // A percent sign fits beside each number, and a longer unit stands once.
            @let unit = Some(Notation::of(now, 1.0).symbol).filter(|&unit| unit != "%").unwrap_or_default();
            @let figure = |entry| view.figure(entry).trim_end_matches(unit).trim_end().to_owned();
            tr {
                th scope="row" { (asset_link(&line.name)) }
                td { (now.title) " " span.muted { (unit) } }
                @if let Some((clean, now)) = entry(line, clean.name).zip(entry(line, now.name)) {
                    td.number data-label="Clean" { (figure(clean)) }
                    td.number data-label="Now" { strong { (figure(now)) } }
                    td.number data-label="Ratio" {
                        @if let (Figure::Number(clean), Figure::Number(now)) = (clean.figure, now.figure) {
                            @if clean > 0.0 { (number(now / clean)) "\u{a0}×" }
                        }
                    }
                } @else {
                    td.number.muted colspan="3" { "not known yet" }
                }
            }
        }
    }
}
