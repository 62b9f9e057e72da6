//! The page of the fleet.

use std::collections::HashMap;

use engine::asset::condition::Severity;
use maud::{Markup, html};
use model::zone::Tz;

use super::{Fleet, Level, RankedAlarm, Status};
use crate::serve::pages::layout::shell;
use crate::serve::pages::parts::{address, badge, fold, head, marked, more};
use crate::serve::pages::words::{self, chance, count, money, prose, rough, title};

/// The JSON has all.
const MOST_LISTED: usize = 50;

struct Page<'a> {
    fleet: &'a Fleet,
    zone: Tz,
    /// By site, for those that are read by URL.
    urls: HashMap<&'a str, &'a str>,
}

pub fn document(fleet: &Fleet, zone: Tz) -> Markup {
    let stations = || fleet.stations.iter();
    let is_url = |gateway: &str| gateway.starts_with("http://") || gateway.starts_with("https://");
    let urls = stations().filter(|it| is_url(&it.gateway)).map(|it| (it.name(), &*it.gateway));
    let page = Page { fleet, zone, urls: urls.collect() };
    let tile = |label, class: &str, level| {
        let number = stations().filter(|station| station.status.state == level).count();
        html! { div.(if number > 0 { class } else { "" }) { span { (label) } strong { (number) } } }
    };
    let needy = stations().filter(|station| station.status.state >= Level::Blind).count();
    let body = html! {
        header {
            a.site href="./" { "Fleet" }
            time #now datetime=(fleet.time) {
                "Asked " (words::moment(zone, fleet.time)) span { " " (zone.name()) }
            }
        }
        main {
            h1 { (needy) " of " (count(fleet.stations.len(), "station")) " need" @if needy == 1 { "s" } " you" }
            div.tiles {
                (tile("Urgent", "urgent", Level::Urgent))
                (tile("Unknown", "warning", Level::Unknown))
                (tile("With a warning", "warning", Level::Warning))
                (tile("Blind or partly blind", "notice", Level::Blind))
            }
            (page.stations())
            (page.alarms())
            (page.assets())
            (page.plan())
        }
        footer {
            a href="api/v1/fleet" { "Everything as JSON" }
            a href="api/v1/plan.csv" download="plan.csv" { "Plan as CSV" }
            a href="api/v1/plan.ics" download="plan.ics" { "Plan as a calendar" }
        }
    };
    shell("Fleet", &body)
}

fn status(status: Status) -> Markup {
    let class = match status.state {
        Level::Normal => "good",
        Level::NoSensors | Level::Blind | Level::Unknown => "unknown",
        Level::Notice | Level::Warning | Level::Urgent => status.state.name(),
    };
    marked(class, &title(&status.words()))
}

impl Page<'_> {
    /// Leads to a `page` of the site's gateway, if that is known by a URL.
    fn link(&self, site: &str, page: &str, text: &str) -> Markup {
        html! {
            @if let Some(url) = self.urls.get(site) {
                a.name href={ (url) "/" (page) } { bdi { (text) } }
            } @else {
                bdi.name { (text) }
            }
        }
    }

    fn asset(&self, site: &str, asset: &str) -> Markup {
        html! { bdi { (site) } " " (self.link(site, &address("asset", "name", asset), asset)) }
    }

    fn stations(&self) -> Markup {
        let columns = [
            "Station",
            "State",
            "#Age",
            "#Urgent",
            "#Warnings",
            "#Blind signals",
            "#Expected loss a year",
            "Trouble",
        ];
        html! {
            section #stations {
                h2 { "Stations" }
                table.rows {
                    (head(&columns))
                    tbody { @for station in &self.fleet.stations { tr {
                        th scope="row" {
                            (self.link(station.name(), "", station.name()))
                            @if station.simulated { " " span.tag { "Simulated" } }
                        }
                        td { (status(station.status)) }
                        td.number data-label="Age" { (station.age()) }
                        @for (label, number) in [("Urgent", station.urgent), ("Warnings", station.warnings), ("Blind signals", station.blind_signals)] {
                            td.number data-label=(label) { @if station.site.is_some() { (number) } }
                        }
                        td.number data-label="Loss a year" { (station.risk_cost_per_year.map(money).unwrap_or_default()) }
                        td.wide { @for problem in &station.problems { (prose(problem)) " " } }
                    } } }
                }
            }
        }
    }

    fn alarms(&self) -> Markup {
        let alarms = &self.fleet.alarms;
        let (pressing, notices) =
            alarms.split_at(alarms.partition_point(|it| it.severity > Severity::Notice));
        let list = |alarms: &[RankedAlarm]| {
            html! {
                ul.items { @for alarm in alarms.iter().take(MOST_LISTED) {
                    li.condition {
                        p.lead {
                            (badge(alarm.severity))
                            span { (self.asset(&alarm.site, &alarm.asset)) }
                            @for remark in alarm.remarks() { span.tag { (title(remark)) } }
                            strong { (alarm.title) }
                            span.aside { "raised " (words::moment(self.zone, alarm.raised)) }
                        }
                        p.reason { (prose(&alarm.evidence)) }
                        p.action { (prose(&alarm.action)) }
                    }
                } }
                (more(alarms.len(), MOST_LISTED))
            }
        };
        html! {
            section #alarms {
                h2 { "Alarms" }
                (list(pressing))
                @if pressing.is_empty() { p.muted { "None has been heard of." } }
            }
            (fold("notices", "Notices", &notices.len().to_string(), &list(notices)))
        }
    }

    fn assets(&self) -> Markup {
        let assets = &self.fleet.assets;
        html! {
            section #assets {
                h2 { "Assets, by state and expected loss" }
                table.rows {
                    (head(&["Asset", "State", "#Chance of failure in a year", "#Expected loss a year"]))
                    tbody { @for asset in assets.iter().take(MOST_LISTED) { tr {
                        th scope="row" {
                            (self.asset(&asset.site, &asset.asset)) " " span.muted { (asset.kind.replace('_', " ")) }
                        }
                        td { (status(asset.status)) @if !asset.in_service { " " span.tag { "Out of service" } } }
                        td.number data-label="Failure in a year" { (asset.failure_probability_1y_ratio.map(chance).unwrap_or_default()) }
                        td.number data-label="Loss a year" { (asset.risk_cost_per_year.map(money).unwrap_or_default()) }
                    } } }
                }
                (more(assets.len(), MOST_LISTED))
            }
        }
    }

    fn plan(&self) -> Markup {
        let plan = &self.fleet.plan;
        let unmet = html! { @for unmet in plan.unmet.iter().take(MOST_LISTED) { p { (prose(unmet)) } } (more(plan.unmet.len(), MOST_LISTED)) };
        html! {
            section #plan {
                h2 { "The shared plan" }
                ul.items { @for job in plan.jobs.iter().take(MOST_LISTED) {
                    li {
                        p.lead {
                            @if job.urgent { (badge(Severity::Urgent)) }
                            span { (self.asset(&job.site, &job.asset)) }
                            strong { (title(job.work.name())) }
                            span { (words::date(self.zone, job.start)) }
                            span.aside {
                                @if job.due < self.fleet.time {
                                    (marked("warning", &format!("Overdue by {}", rough(self.fleet.time - job.due))))
                                } @else {
                                    "due " (words::date(self.zone, job.due))
                                }
                            }
                        }
                        p.muted { (prose(&job.reason)) }
                    }
                } }
                @if plan.jobs.is_empty() { p.muted { "No work is planned." } }
                (more(plan.jobs.len(), MOST_LISTED))
            }
            @if !plan.unmet.is_empty() {
                (fold("unmet", "What the plan cannot meet", &plan.unmet.len().to_string(), &unmet))
            }
        }
    }
}
