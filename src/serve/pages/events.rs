//! The events that were recorded, and the form that records one.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use engine::asset::event::{Event, EventKind};
use maud::{Markup, html};

use super::parts::{asset_link, token};
use super::words::title;
use crate::config::server::TOKEN_RECIPE;
use crate::serve::View;

const MOST_LISTED: usize = 20;
const REPEAT: &str =
    "It was already recorded. If it was withdrawn, give it another time to record it anew.";

#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    OfOneAsset,
    OfTheSite,
    WithWithdrawal,
}

/// The newest first.
pub fn list(view: &View, mut events: Vec<&Event>, listing: Listing) -> Markup {
    events.sort_by_key(|event| Reverse(event.time));
    html! {
        ul.items {
            @for event in events.iter().take(MOST_LISTED) {
                li.withdrawn[event.withdrawn] {
                    p.lead {
                        @if listing != Listing::OfOneAsset { (asset_link(&event.asset)) }
                        strong { (title(event.kind.name())) }
                        @if let Some(stage) = event.stage { span { "stage " (stage) } }
                        @if let Some(mode) = &event.mode { bdi { (mode) } }
                        @if !event.by.is_empty() { span.muted { "by " bdi { (event.by) } } }
                        @if event.withdrawn { span.tag { "Withdrawn" } }
                        span.aside { (view.moment(event.time)) }
                        @if listing == Listing::WithWithdrawal && !event.withdrawn {
                            button type="button" data-withdraw=(event.id) { "Withdraw" }
                        }
                    }
                    @if !event.note.is_empty() { p.muted { bdi { (event.note) } } }
                }
            }
        }
        @if events.is_empty() { p.muted { "None has been recorded." } }
        @if events.len() > MOST_LISTED {
            p.muted {
                "The newest " (MOST_LISTED) " of " a href="api/v1/events" { (events.len()) " events" } "."
            }
        }
    }
}

pub fn recording(
    view: &View,
    chosen: Option<&str>,
    modes: &BTreeSet<String>,
    takes_writes: bool,
) -> Markup {
    let events = view.assessment.assets.iter().flat_map(|asset| asset.events.all()).collect();
    let listing = if takes_writes { Listing::WithWithdrawal } else { Listing::OfTheSite };
    html! {
        div.panels {
            section #record {
                h2 { "Record work" }
                @if !takes_writes {
                    p {
                        "Recording from here needs a token. Make one with "
                        code { (TOKEN_RECIPE) } ", put "
                        code { "write_token_file = \"write-token\"" } " under " code { "[server]" }
                        " and reload the daemon. On the gateway, " code { "substationd event" }
                        " needs none."
                    }
                }
                form data-post="api/v1/events" data-done="Recorded." data-repeat=(REPEAT) {
                    fieldset disabled[!takes_writes] { (fields(view, chosen, modes)) }
                }
            }
            section { h2 { "Recorded events" } (list(view, events, listing)) }
        }
    }
}

fn fields(view: &View, chosen: Option<&str>, modes: &BTreeSet<String>) -> Markup {
    let assets = view.assessment.assets.iter().filter(|asset| asset.kind.single.is_none());
    let now = view.local(view.assessment.time).format("%Y-%m-%dT%H:%M");
    html! {
        label {
            "Asset"
            select name="asset" required {
                option value="" { "Choose…" }
                @for asset in assets {
                    option value=(asset.name) selected[chosen == Some(&*asset.name)] {
                        (asset.name)
                    }
                }
            }
        }
        label {
            "What happened"
            select name="kind" {
                @for (name, _) in EventKind::NAMES { option value=(name) { (title(name)) } }
            }
        }
        label {
            "When (" (view.timezone.name()) ")"
            input name="time" type="datetime-local" value=(now) required;
        }
        label.of-inspection {
            "Wear stage found, from 1 (optional)" input name="stage" type="number" min="1" max="255";
        }
        label.of-fault {
            "Fault mode"
            input name="mode" list="modes";
            datalist #modes { @for name in modes { option value=(name) {} } }
        }
        label { "Your name (optional)" input name="by" dir="auto" maxlength="100"; }
        label.of-replacement {
            "The old unit"
            select name="mode" {
                option value="" { "Not known" }
                option value="retired" { "Was retired" }
                option value="failure" { "Failed" }
            }
        }
        label.of-sensor { "Its signal, such as h2" input name="mode"; }
        label.whole { "Note (optional)" input name="note" dir="auto" maxlength="500"; }
        (token())
        button { "Record" }
        output.whole data-keep {}
    }
}
