//! Pieces that several pages share. A state is always a shape and a word as well as a colour.

use engine::asset::condition::Severity;
use engine::plan::Job;
use engine::{ActiveCondition, AssetAssessment};
use maud::{Markup, html};

use super::words;
use super::words::{prose, title};
use crate::chart::percent_length;
use crate::serve::View;

pub fn badge(severity: Severity) -> Markup {
    marked(severity.name(), &title(severity.name()))
}

/// `state` is a severity, `good` or `unknown`.
pub fn marked(state: &str, word: &str) -> Markup {
    html! { span.badge.(state) { (word) } }
}

/// A section that shows only its `title` and a `remark` until it is opened.
pub fn fold(id: &str, title: &str, remark: &str, content: &Markup) -> Markup {
    html! {
        details.fold id=(id) {
            summary { h2 { (title) } " " span.muted { (remark) } }
            (content)
        }
    }
}

/// The address of a page with one name in its query.
pub fn address(page: &str, key: &str, name: &str) -> String {
    format!("{page}?{key}={}", form_urlencoded::byte_serialize(name.as_bytes()).collect::<String>())
}

pub fn asset_link(name: &str) -> Markup {
    html! { a.name href=(address("asset", "name", name)) { bdi { (name) } } }
}

/// Beside the name of its asset, a notice is given by its title alone.
pub fn condition(
    view: &View,
    asset: &AssetAssessment,
    active: &ActiveCondition,
    with_asset: bool,
) -> Markup {
    let alarm = asset.alarms.standing(&active.name);
    let shelf = asset.alarms.shelf(&active.name, view.assessment.time);
    let evidence = active.evidence.sentence();
    let at_raising =
        Some(&active.evidence_when_raised).filter(|text| !text.is_empty() && **text != evidence);
    html! {
        li.condition.(active.severity.name()) {
            p.lead {
                (badge(active.severity))
                @if with_asset { (asset_link(&asset.name)) }
                strong { (asset.kind.condition_title(&active.name)) }
                @if let Some(shelf) = shelf {
                    span.tag { "Shelved until " (view.moment(shelf.until)) }
                } @else if alarm.is_some_and(|alarm| alarm.acknowledged.is_some()) {
                    span.tag { "Acknowledged" }
                }
                span.aside title={ "Since " (view.moment(active.since)) } { "for " (view.age(active.since)) }
            }
            @if !with_asset || active.severity > Severity::Notice {
                p.reason { (prose(&evidence)) }
                p.action { (prose(active.spec.action)) }
            }
            @if let Some(text) = at_raising.filter(|_| !with_asset) {
                details.muted { summary { "When it was raised" } (prose(text)) }
            }
        }
    }
}

/// The urgent alarms of an asset that have cleared, and that nobody has acknowledged.
pub fn unacknowledged(view: &View, asset: &AssetAssessment, with_asset: bool) -> Markup {
    let cleared =
        asset.alarms.all().filter(|(_, alarm)| alarm.is_open() && alarm.cleared.is_some());
    let cleared: Vec<_> = cleared.collect();
    html! {
        @for group in cleared.chunk_by(|a, b| a.0 == b.0) {
            @let (name, newest) = group[group.len() - 1];
            li.condition {
                p.lead {
                    (badge(newest.severity))
                    @if with_asset { (asset_link(&asset.name)) }
                    strong { (asset.kind.condition_title(name)) }
                    span.tag { "Cleared" }
                    span.aside { (view.age(newest.raised)) " ago" }
                }
                p.action {
                    "It was raised " (words::count(group.iter().map(|(_, it)| it.count as usize).sum(), "time"))
                    " and nobody has " a href=(address("alarms", "asset", &asset.name)) { "acknowledged" } " it."
                }
            }
        }
    }
}

pub fn due(view: &View, job: &Job) -> Markup {
    let left = job.due - view.assessment.time;
    html! {
        @if job.urgent { (badge(Severity::Urgent)) " " }
        @if left.0 < 0 {
            (marked("warning", &format!("Overdue by {}", view.age(job.due))))
        } @else {
            span title=(view.moment(job.due)) { "due in " (words::rough(left)) }
        }
    }
}

pub fn job(view: &View, job: &Job, with_asset: bool) -> Markup {
    html! {
        li {
            p.lead {
                @if with_asset { (asset_link(&job.asset)) }
                strong { (title(job.work.name())) }
                span.muted { (view.date(job.start)) }
                span.aside { (due(view, job)) }
            }
            p.muted.reason { (prose(&job.reason)) }
        }
    }
}

/// The urgent first, and then by date.
pub fn jobs(view: &View) -> &[Job] {
    view.plan.as_ref().map_or(&[], |plan| &plan.jobs)
}

pub fn no_jobs(view: &View) -> Markup {
    let why =
        if view.plan.is_some() { "No work is planned." } else { "The first plan is being made." };
    html! { p.muted { (why) } }
}

/// Ends a list that shows at most `most` of its `total` items.
pub fn more(total: usize, most: usize) -> Markup {
    html! { @if total > most { p.muted { "And " (total - most) " more." } } }
}

/// A bar beside the number that it stands for.
pub fn bar(share: f64) -> Markup {
    html! { svg.bar aria-hidden="true" { rect width=(percent_length(share)) height="100%" {} } }
}

/// Column headings. Those that start with `#` are of numbers.
pub fn head(columns: &[&str]) -> Markup {
    html! {
        thead { tr {
            @for column in columns {
                th.number[column.starts_with('#')] scope="col" { (column.trim_start_matches('#')) }
            }
        } }
    }
}

/// The field for the write token, which every form of the page then uses. A page has only one.
pub fn token() -> Markup {
    html! {
        label {
            "Write token" input #token type="password" autocomplete="current-password" required;
        }
    }
}
