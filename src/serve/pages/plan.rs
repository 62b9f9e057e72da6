//! The plan on a timeline.

use engine::asset::condition::Severity;
use engine::plan::{Job, MoveKind};
use maud::{Markup, html};
use model::time::Span;
use model::units::Money;

use super::axis::TimeAxis;
use super::parts;
use super::parts::{asset_link, badge};
use super::words::{count, money, sentence, title};
use crate::chart::percent_length;
use crate::serve::View;

const MOST_DRAWN: usize = 200;
const SHORTEST_TIMELINE: Span = Span::days(30);

pub fn page(view: &View, takes_writes: bool) -> Markup {
    let jobs = parts::jobs(view);
    html! {
        div.heading {
            h1 { "Plan" }
            span.muted {
                @if let Some(plan) = &view.plan {
                    (count(jobs.len(), "job")) " up to " (view.date(plan.horizon_end))
                    ", costing " (amount(view, plan.cost)) ". Planned " (view.moment(plan.time)) "."
                }
            }
            nav.choice aria-label="Downloads" {
                a href="api/v1/plan.csv" download="plan.csv" { "CSV" }
                a href="api/v1/plan.ics" download="plan.ics" { "Calendar" }
                a href="api/v1/plan" download="plan.json" { "JSON" }
            }
        }
        div.troubles {
            @for unmet in view.plan.iter().flat_map(|plan| &plan.unmet) {
                p.trouble.warning { (badge(Severity::Warning)) " " (sentence(unmet)) }
            }
        }
        section #jobs {
            @if takes_writes { output data-keep {} }
            @if jobs.is_empty() {
                (parts::no_jobs(view))
            } @else {
                (timeline(view, &jobs[..jobs.len().min(MOST_DRAWN)], takes_writes))
            }
            @if jobs.len() > MOST_DRAWN {
                p.muted { "These are the first " (MOST_DRAWN) " jobs. The downloads have all." }
            }
        }
    }
}

fn timeline(view: &View, jobs: &[Job], takes_writes: bool) -> Markup {
    let now = view.assessment.time;
    let end = jobs.iter().map(|job| job.end.max(job.due)).fold(now + SHORTEST_TIMELINE, Ord::max);
    let margin = (end - now) * 0.03;
    let time = TimeAxis::new(view, now - margin, end + margin);
    html! {
        div.job {
            p.legend {
                span { "■ planned work" } span { "┄ window" } span { "◇ due" } span { "│ now" }
            }
            svg.scale aria-hidden="true" {
                @for (share, label) in &time.ticks {
                    text.time x=(percent_length(*share)) y="12" { (label) }
                }
            }
        }
        @for job in jobs { div.job { (description(view, job, takes_writes)) (track(view, job, &time)) } }
    }
}

fn description(view: &View, job: &Job, takes_writes: bool) -> Markup {
    let shares_outage =
        |other: &&Job| job.outage.is_some() && other.outage == job.outage && other.id != job.id;
    html! {
        div {
            p.lead {
                (asset_link(&job.asset))
                strong { (title(job.work.name())) }
                span {
                    (view.date(job.start)) ", " (count((job.end - job.start).as_days().round() as usize, "day"))
                }
                @if job.mandatory && !job.urgent { span.tag { "Mandatory" } }
                @if let Some(priced) = &job.moved {
                    span.tag { @if priced.moved.kind == MoveKind::Pinned { "Pinned" } @else { "Put off" } }
                }
                span.aside { (parts::due(view, job)) }
            }
            p { (sentence(&view.plan.as_ref().map(|plan| plan.reasons(job)).unwrap_or_default())) }
            p.muted {
                "Costs " (amount(view, job.cost)) ", and putting it off "
                (amount(view, job.cost_of_delay_per_week)) " a week. "
                @if job.outage.is_none() { "Live work" } @else { "Needs an outage" }
                @for (index, other) in parts::jobs(view).iter().filter(shares_outage).enumerate() {
                    @if index == 0 { ", shared with " } @else { ", " }
                    bdi { (other.asset) } " " (other.work.name().replace('_', " "))
                }
                ". " code { bdi { (job.id) } }
            }
            @if takes_writes { (decision(job)) }
        }
    }
}

fn amount(view: &View, amount: Money) -> String {
    let currency = view.plan.as_ref().and_then(|plan| plan.currency.as_deref());
    currency.map_or_else(|| money(amount.0), |name| format!("{}\u{a0}{name}", money(amount.0)))
}

/// The form by which a job is marked as done, or moved.
fn decision(job: &Job) -> Markup {
    html! {
        details id=(job.id) {
            summary { "Done, or must move" }
            form data-post={ "api/v1/plan/jobs/" (job.id) } {
                fieldset {
                    label { "Date (for done, today if empty)" input name="date" type="date"; }
                    label { "Reason or note" input name="reason" dir="auto" maxlength="200"; }
                    @if !job.stages.is_empty() {
                        ol.whole { @for look in &job.stages { li { (look) } } }
                        label {
                            "Wear stage found"
                            input name="stage" type="number" min="1" max=(job.stages.len());
                        }
                    }
                    p.buttons.whole {
                        // Enter presses the first button, and must not mark a job as done.
                        button name="action" value="put_off" { "Put off" }
                        button name="action" value="pin" { "Pin" }
                        button name="action" value="done" { "Done" }
                        @if job.moved.is_some() { button name="action" value="release" { "Release" } }
                    }
                }
            }
        }
    }
}

fn track(view: &View, job: &Job, time: &TimeAxis) -> Markup {
    let [now, earliest, start, end, due] =
        [view.assessment.time, job.earliest, job.start, job.end, job.due]
            .map(|at| percent_length(time.share(at)));
    html! {
        svg.track.urgent[job.urgent] aria-hidden="true" {
            @for (share, _) in &time.ticks {
                line.grid x1=(percent_length(*share)) x2=(percent_length(*share)) y2="100%" {}
            }
            line.now x1=(now) x2=(now) y2="100%" {}
            line.slack x1=(earliest) x2=(due) y1="50%" y2="50%" {}
            line.work x1=(start) x2=(end) y1="50%" y2="50%" {}
            svg x=(due) y="50%" { path.due d="M0 -6L6 0L0 6L-6 0Z" {} }
        }
    }
}
