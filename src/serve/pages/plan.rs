//! The plan on a timeline.

use engine::asset::condition::Severity;
use engine::plan::Job;
use maud::{Markup, html};
use model::time::Span;

use super::axis::TimeAxis;
use super::parts;
use super::parts::{asset_link, badge, percent};
use super::words::{count, money, sentence, title};
use crate::serve::View;

const MOST_DRAWN: usize = 200;
const SHORTEST_TIMELINE: Span = Span::days(30);

pub fn page(view: &View) -> Markup {
    let jobs = parts::jobs(view);
    html! {
        div.heading {
            h1 { "Plan" }
            span.muted {
                @if let Some(plan) = &view.plan {
                    (count(jobs.len(), "job")) " up to " (view.date(plan.horizon_end))
                    ", costing " (money(plan.cost.0)) ". Planned " (view.moment(plan.time)) "."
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
            @if jobs.is_empty() {
                (parts::no_jobs(view))
            } @else {
                (timeline(view, &jobs[..jobs.len().min(MOST_DRAWN)]))
            }
            @if jobs.len() > MOST_DRAWN {
                p.muted { "These are the first " (MOST_DRAWN) " jobs. The downloads have all." }
            }
        }
    }
}

fn timeline(view: &View, jobs: &[Job]) -> Markup {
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
                    text.time x=(percent(*share)) y="12" { (label) }
                }
            }
        }
        @for job in jobs { div.job { (description(view, job)) (track(view, job, &time)) } }
    }
}

fn description(view: &View, job: &Job) -> Markup {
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
                span.aside { (parts::due(view, job)) }
            }
            p { (sentence(&job.reason)) }
            p.muted {
                "Costs " (money(job.cost.0)) ", and putting it off "
                (money(job.cost_of_delay_per_week.0)) " a week. "
                @if job.outage.is_none() { "Live work" } @else { "Needs an outage" }
                @for (index, other) in parts::jobs(view).iter().filter(shares_outage).enumerate() {
                    @if index == 0 { ", shared with " } @else { ", " }
                    bdi { (other.asset) } " " (other.work.name().replace('_', " "))
                }
                ". " code { bdi { (job.id) } }
            }
        }
    }
}

fn track(view: &View, job: &Job, time: &TimeAxis) -> Markup {
    let [now, earliest, start, end, due] =
        [view.assessment.time, job.earliest, job.start, job.end, job.due]
            .map(|at| percent(time.share(at)));
    html! {
        svg.track.urgent[job.urgent] aria-hidden="true" {
            @for (share, _) in &time.ticks {
                line.grid x1=(percent(*share)) x2=(percent(*share)) y2="100%" {}
            }
            line.now x1=(now) x2=(now) y2="100%" {}
            line.slack x1=(earliest) x2=(due) y1="50%" y2="50%" {}
            line.work x1=(start) x2=(end) y1="50%" y2="50%" {}
            svg x=(due) y="50%" { path.due d="M0 -6L6 0L0 6L-6 0Z" {} }
        }
    }
}
