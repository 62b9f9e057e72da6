//! What surrounds every page: the navigation, the time, and trouble with the daemon itself.

use engine::asset::condition::Severity;
use maud::{DOCTYPE, Markup, html};

use super::parts::badge;
use super::words::prose;
use crate::serve::View;

#[derive(Clone, Copy, PartialEq)]
pub enum Page<'a> {
    Station,
    Asset(&'a str),
    Alarms,
    Plan,
    Report,
    Sources,
    Runbook,
}

impl<'a> Page<'a> {
    fn title(self) -> &'a str {
        match self {
            Self::Station => "Station",
            Self::Asset(name) => name,
            Self::Alarms => "Alarms",
            Self::Plan => "Plan",
            Self::Report => "Report",
            Self::Sources => "Sources",
            Self::Runbook => "Runbook",
        }
    }
}

pub fn frame(view: &View, page: Page, content: &Markup) -> Markup {
    let site = &view.assessment.site;
    let tabs = [
        (Page::Station, "./"),
        (Page::Alarms, "alarms"),
        (Page::Plan, "plan"),
        (Page::Report, "report"),
        (Page::Sources, "sources"),
    ];
    let now = view.local(view.assessment.time).format("%-d %b %Y, %H:%M:%S");
    let body = html! {
        header {
            a.site href="./" { bdi { (site) } }
            @if view.daemon.simulated { span.tag { "Simulated" } }
            nav {
                @for (tab, address) in tabs {
                    a href=(address) aria-current=[(tab == page).then_some("page")] {
                        (tab.title())
                    }
                }
            }
            time #now datetime=(view.assessment.time) {
                (now) span { " " (view.timezone.name()) }
            }
        }
        main { div.troubles { (troubles(view)) } (content) }
        footer {
            span { "substationd " (env!("CARGO_PKG_VERSION")) }
            a href="runbook" { "Runbook" }
            a href="metrics" { "Metrics" }
            a href="api/v1/assessment" { "Assessment as JSON" }
            a href="api/v1/openapi.json" { "API description" }
        }
    };
    shell(&format!("{} · {site}", page.title()), &body)
}

/// A document that keeps itself up to date, and says when it cannot.
pub fn shell(title: &str, body: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                link rel="icon" href="icon.svg";
                link rel="stylesheet" href="style.css";
                script src="live.js" defer {}
                script src="charts.js" defer {}
                noscript { meta http-equiv="refresh" content="30"; }
            }
            body {
                div #offline role="alert" hidden data-keep {}
                (body)
            }
        }
    }
}

fn troubles(view: &View) -> Markup {
    let daemon = &view.daemon;
    let troubles = [
        (Severity::Urgent, "The state is not being saved.", &daemon.store_problem),
        (Severity::Warning, "The store was damaged.", &daemon.store_recovery),
        (Severity::Warning, "The gateway's clock is in doubt.", &daemon.clock_problem),
        (Severity::Warning, "The site file was not reloaded.", &daemon.reload_problem),
        (Severity::Notice, "An asset may lack its record.", &daemon.record_notice),
    ];
    html! {
        @for (severity, title, why) in troubles {
            @if let Some(why) = why {
                p.trouble.(severity.name()) {
                    (badge(severity)) " " strong { (title) } " " (prose(why))
                }
            }
        }
    }
}
