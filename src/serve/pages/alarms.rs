//! The alarms that are open, those that chatter or stand, and the history.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use engine::alarm::{Entry, ListedAlarm};
use engine::{ActiveCondition, AssetAssessment};
use maud::{Markup, html};
use model::time::{Span, Timestamp};

use super::parts::{address, asset_link, badge, head, token};
use super::words::{count, sentence, title};
use crate::serve::View;

const MOST_OPEN: usize = 100;
const MOST_IN_HISTORY: usize = 100;
const MOST_NUISANCES: usize = 10;
/// The usual measures of alarm management: one that stands for over a day is stale, and three
/// raisings in a minute are chatter.
const STANDING_AFTER: Span = Span::days(1);
const CHATTER: (usize, Span) = (3, Span::minutes(1));
const CHATTER_LOOK_BACK: Span = Span::days(7);
const SHELVING_TIMES: [(&str, &str); 5] =
    [("1h", "1 hour"), ("8h", "8 hours"), ("1d", "1 day"), ("7d", "7 days"), ("30d", "30 days")];

/// The alarms of one condition, oldest first.
struct Group<'a> {
    asset: &'a AssetAssessment,
    alarms: Vec<ListedAlarm>,
}

/// The newest open alarm of a condition, which speaks for the earlier ones.
struct OpenAlarm<'a> {
    alarm: &'a ListedAlarm,
    present: Option<&'a ActiveCondition>,
    earlier_unacknowledged: usize,
}

pub fn page(view: &View, only: Option<&str>, takes_writes: bool) -> Markup {
    let groups = groups(view, only);
    let mut open: Vec<_> = groups.iter().filter_map(Group::open).collect();
    open.sort_by_key(|open| {
        (!open.awaits_operator(), Reverse((open.alarm.severity, open.alarm.raised)))
    });
    let (shelved, open): (Vec<_>, Vec<_>) =
        open.into_iter().partition(|open| open.alarm.shelved_until.is_some());
    html! {
        div.heading {
            h1 { "Alarms" @if let Some(name) = only { " of " bdi { (name) } } }
            @if only.is_some() { a.aside href="alarms" { "All assets" } }
        }
        form #alarms .stack {
            // Enter in a field presses the first button, which must not be that of an alarm.
            button hidden disabled {}
            section #open {
                h2 { "Open" }
                (open_list(view, &open, takes_writes))
                @if open.is_empty() { p.muted { "No alarm is open." } }
            }
            @if !shelved.is_empty() {
                section #shelved { h2 { "Shelved" } (open_list(view, &shelved, takes_writes)) }
            } @else {
                section hidden {}
            }
            section { h2 { "Who acts, and why" } (fields(takes_writes)) }
            output.whole data-keep {}
        }
        div.panels {
            section #chattering { h2 { "Chattering" } (chattering(view, &groups)) }
            section #standing { h2 { "Standing for over a day" } (standing(view, &groups)) }
        }
        section #history { h2 { "History" } (history(view, &groups)) }
    }
}

fn groups<'a>(view: &'a View, only: Option<&str>) -> Vec<Group<'a>> {
    let mut groups = Vec::new();
    for asset in &view.assessment.assets {
        if only.is_none_or(|name| name.to_lowercase() == asset.name.to_lowercase()) {
            let mut by_condition = BTreeMap::<_, Vec<_>>::new();
            for alarm in asset.listed_alarms(view.assessment.time) {
                by_condition.entry(alarm.condition.clone()).or_default().push(alarm);
            }
            groups.extend(by_condition.into_values().map(|alarms| Group { asset, alarms }));
        }
    }
    groups
}

impl Group<'_> {
    fn open(&self) -> Option<OpenAlarm<'_>> {
        let is_listed = |alarm: &ListedAlarm| alarm.open || alarm.shelved_until.is_some();
        let (alarm, earlier) =
            self.alarms[..=self.alarms.iter().rposition(is_listed)?].split_last()?;
        let present = self.asset.conditions.iter().find(|active| active.name == alarm.condition);
        Some(OpenAlarm {
            alarm,
            present: present.filter(|_| alarm.cleared.is_none()),
            earlier_unacknowledged: earlier.iter().filter(|earlier| earlier.open).count(),
        })
    }

    /// The raisings after `since`, if they include chatter.
    fn chatter(&self, since: Timestamp) -> Option<u64> {
        let is_recent = |alarm: &&ListedAlarm| alarm.cleared.is_none_or(|end| end >= since);
        let recent: Vec<_> = self.alarms.iter().filter(is_recent).collect();
        let (times, within) = CHATTER;
        let chatters = recent.iter().any(|alarm| alarm.count > 1)
            || recent.windows(times).any(|row| row[times - 1].raised - row[0].raised <= within);
        chatters.then(|| recent.iter().map(|alarm| alarm.count).sum())
    }
}

impl OpenAlarm<'_> {
    fn awaits_operator(&self) -> bool {
        self.alarm.open && self.alarm.acknowledged.is_none() || self.earlier_unacknowledged > 0
    }
}

fn fields(takes_writes: bool) -> Markup {
    html! {
        @if !takes_writes {
            p {
                "To acknowledge or shelve from here, set " code { "write_token_file" } " under "
                code { "[server]" } ". On the gateway, " code { "substationd alarm" } " needs no token."
            }
        }
        fieldset disabled[!takes_writes] {
            label { "Your name" input name="by" dir="auto" maxlength="100" required; }
            (token())
            label { "Note (shelving needs one)" input name="note" dir="auto" maxlength="500"; }
            label {
                "Shelve for"
                select name="for" { @for (value, words) in SHELVING_TIMES { option value=(value) { (words) } } }
            }
        }
    }
}

fn open_list(view: &View, alarms: &[OpenAlarm], takes_writes: bool) -> Markup {
    html! {
        ul.items {
            @for open in alarms.iter().take(MOST_OPEN) {
                li.condition.(open.alarm.severity.name()) id=(open.alarm.id) {
                    (summary(view, open))
                    @if takes_writes { (buttons(open)) }
                }
            }
        }
        @if alarms.len() > MOST_OPEN { (more(MOST_OPEN, alarms.len())) }
    }
}

fn summary(view: &View, open: &OpenAlarm) -> Markup {
    let alarm = open.alarm;
    let now = open.present.map(|active| active.evidence.sentence());
    html! {
        p.lead {
            (badge(alarm.severity))
            (asset_link(&alarm.asset))
            strong { bdi { (alarm.title) } }
            @if alarm.cleared.is_some() { span.tag { "Cleared" } }
            @if alarm.count > 1 { span.tag { "Raised " (alarm.count) " times" } }
            @if open.awaits_operator() { span.tag { "Not acknowledged" } }
            span.aside { (time(view, alarm.raised)) }
        }
        @if let Some(now) = &now { p { (sentence(now)) } }
        @if now.as_ref() != Some(&alarm.evidence) { p.muted { "When raised: " (alarm.evidence) "." } }
        p.action { (sentence(&alarm.action)) }
        @if open.earlier_unacknowledged > 0 {
            p { "Also not acknowledged: " (count(open.earlier_unacknowledged, "earlier alarm")) "." }
        }
        @if let (Some(when), Some(name)) = (alarm.acknowledged, &alarm.acknowledged_by) {
            p.muted { "Acknowledged by " bdi { (name) } ", " (view.moment(when)) "." }
        }
        @if let (Some(end), Some(name), Some(note)) =
            (alarm.shelved_until, &alarm.shelved_by, &alarm.shelved_note)
        {
            p { "Shelved by " bdi { (name) } " until " (view.moment(end)) ": " bdi { (note) } }
        }
    }
}

fn buttons(open: &OpenAlarm) -> Markup {
    let button = |route: &str, label: &str, done: &str| {
        let post = format!("api/v1/alarms/{}/{route}", open.alarm.id);
        html! { button data-post=(post) data-done=(done) { (label) } }
    };
    html! {
        p.buttons {
            @if open.awaits_operator() {
                (button("acknowledge?and_earlier=true", "Acknowledge", "Acknowledged."))
            }
            @if open.alarm.shelved_until.is_some() {
                (button("unshelve", "Unshelve", "Unshelved."))
            } @else {
                (button("shelve", "Shelve", "Shelved."))
            }
        }
    }
}

fn chattering(view: &View, groups: &[Group]) -> Markup {
    let since = view.assessment.time - CHATTER_LOOK_BACK;
    let found =
        groups.iter().filter_map(|group| Some((group.chatter(since)?, group.alarms.last()?)));
    let mut found: Vec<_> = found.collect();
    found.sort_by_key(|(times, _)| Reverse(*times));
    let rows = found.into_iter().map(|(times, alarm)| (alarm, format!("{times} times")));
    nuisances(rows.collect(), "None was raised three times in a minute, in the last week.")
}

fn standing(view: &View, groups: &[Group]) -> Markup {
    let newest = groups.iter().filter_map(|group| group.alarms.last());
    let is_stale = |alarm: &&ListedAlarm| {
        alarm.cleared.is_none() && view.assessment.time - alarm.raised > STANDING_AFTER
    };
    let mut found: Vec<_> = newest.filter(is_stale).collect();
    found.sort_by_key(|alarm| alarm.raised);
    let rows = found.into_iter().map(|alarm| (alarm, format!("for {}", view.age(alarm.raised))));
    nuisances(rows.collect(), "None.")
}

fn nuisances(rows: Vec<(&ListedAlarm, String)>, otherwise: &str) -> Markup {
    html! {
        ul.items {
            @for (alarm, measure) in rows.iter().take(MOST_NUISANCES) {
                li { p.lead { (asset_link(&alarm.asset)) bdi { (alarm.title) } span.aside { (measure) } } }
            }
        }
        @if rows.is_empty() { p.muted { (otherwise) } }
        @if rows.len() > MOST_NUISANCES { (more(MOST_NUISANCES, rows.len())) }
    }
}

fn history(view: &View, groups: &[Group]) -> Markup {
    let alarms = groups.iter().flat_map(|group| &group.alarms);
    let mut entries: Vec<(&ListedAlarm, &Entry)> =
        alarms.flat_map(|alarm| alarm.history.iter().map(move |entry| (alarm, entry))).collect();
    entries.sort_by_key(|(_, entry)| Reverse((entry.time, entry.sequence)));
    html! {
        @if entries.is_empty() {
            p.muted { "No alarm has been logged." }
        } @else {
            table.rows {
                (head(&["Time", "Asset", "Alarm", "Change", "Evidence or note"]))
                tbody {
                    @for (alarm, entry) in entries.iter().take(MOST_IN_HISTORY) {
                        tr {
                            td { (time(view, entry.time)) }
                            td { a.name href=(address("alarms", "asset", &alarm.asset)) { bdi { (alarm.asset) } } }
                            th scope="row" { bdi { (alarm.title) } }
                            td {
                                (badge(entry.severity)) " " (title(entry.change.name()))
                                @if !entry.by.is_empty() { " by " bdi { (entry.by) } }
                            }
                            td.wide.muted { (sentence(&entry.evidence)) bdi { (entry.note) } }
                        }
                    }
                }
            }
        }
        @if entries.len() > MOST_IN_HISTORY { (more(MOST_IN_HISTORY, entries.len())) }
    }
}

fn more(shown: usize, all: usize) -> Markup {
    html! { p.muted { (shown) " of " (all) " are shown; " a href="api/v1/alarms" { "the log" } " has them all." } }
}

/// To the second, because a contact can come and go within a minute.
fn time(view: &View, time: Timestamp) -> String {
    view.local(time).format("%-d\u{a0}%b\u{a0}%Y, %H:%M:%S").to_string()
}
