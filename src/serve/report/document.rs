//! The report as HTML. It has no links and loads nothing, so that it can be sent and printed.

use engine::asset::condition::Severity;
use engine::asset::life::{FAILURE_1Y, HEALTH, RISK};
use engine::asset::output::{Figure, OutputSpec};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use model::time::Span;

use super::{AssetMonth, Change, Report};
use crate::chart::{Axis, Chart};
use crate::serve::pages::STYLE;
use crate::serve::pages::parts::{badge, due, head, more};
use crate::serve::pages::state::Sensors;
use crate::serve::pages::words::{self, Notation, count, money, prose, rough, title};

const MOST_ROWS: usize = 30;
const MOST_CHARTS: usize = 6;

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { "none".to_owned() } else { rough(Span::seconds(seconds as i64)) }
}

/// A section with a table of at most [`MOST_ROWS`], or with what to say if there are `none`.
fn table(
    heading: &str,
    columns: &[&str],
    rows: impl Iterator<Item = Markup>,
    none: &str,
    note: &str,
) -> Markup {
    let rows: Vec<_> = rows.collect();
    html! {
        section {
            h2 { (heading) }
            @if rows.is_empty() {
                p.muted { (none) }
            } @else {
                table.rows {
                    (head(columns))
                    tbody { @for row in rows.iter().take(MOST_ROWS) { tr { (row) } } }
                }
                (more(rows.len(), MOST_ROWS))
                @if !note.is_empty() { p.legend { (note) } }
            }
        }
    }
}

fn name(asset: &str) -> Markup {
    html! { th scope="row" { bdi.name { (asset) } } }
}

impl Report<'_> {
    /// One file that holds its style sheet.
    pub(super) fn file(&self) -> String {
        let file = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.site) ", " (self.month.name()) }
                    style { (PreEscaped(STYLE)) }
                }
                body { main { (self.content()) } }
            }
        };
        file.into_string()
    }

    pub(super) fn content(&self) -> Markup {
        let view = self.view;
        html! {
            div.report.stack {
                div.heading {
                    h1 { bdi { (self.site) } ": " (self.month.name()) }
                    @if view.daemon.simulated { span.tag { "Simulated" } }
                    span.aside {
                        "Written on " (view.moment(view.assessment.time)) " (" (view.timezone.name()) ")"
                        @if self.to == view.assessment.time { ", before the month's end" }
                    }
                }
                (self.summary())
                (self.state())
                (self.findings())
                (self.changes())
                (self.alarms())
                (self.life_used())
                (self.year_totals())
                (self.work_done())
                (self.work_due())
                (self.blind_time())
                (self.charts())
            }
        }
    }

    fn summary(&self) -> Markup {
        let now = self.view.assessment.time;
        let alarmed = |severity| self.alarms.iter().filter(|it| it.severity == severity).count();
        let overdue = self.work_due.iter().filter(|job| job.due < now).count();
        let blind: f64 = self.equipment.iter().filter_map(|asset| asset.blind_seconds).sum();
        let recorded: f64 = self.equipment.iter().map(|asset| asset.recorded_seconds).sum();
        let whole = (self.to - self.from).as_seconds() * self.equipment.len() as f64;
        let tile = |label: &str, number: usize, class: &str| {
            html! { div.(if number > 0 { class } else { "" }) { span { (label) } strong { (number) } } }
        };
        html! {
            @if recorded == 0.0 {
                p.trouble.unknown { "The history has nothing for this month, so an empty list below is no all-clear." }
            }
            div.tiles {
                (tile("Urgent conditions in the month", alarmed(Severity::Urgent), "urgent"))
                (tile("Warnings in the month", alarmed(Severity::Warning), "warning"))
                (tile("Work and events recorded", self.work_done.len(), ""))
                (tile("Jobs due within three months", self.work_due.len(), ""))
                (tile("Jobs overdue", overdue, "warning"))
                div {
                    span { "Of the month watched" }
                    strong { (format!("{:.1}", (1000.0 * (recorded - blind) / whole.max(1.0) + 1e-6).floor() / 10.0)) "\u{a0}%" }
                }
            }
        }
    }

    fn state(&self) -> Markup {
        let sensors = Sensors::of(self.view);
        let rows = self.equipment.iter().map(|AssetMonth { now, .. }| {
            let columns = [("Failure in a year", &FAILURE_1Y.spec), ("Loss a year", &RISK.spec), ("Health", &HEALTH.spec)];
            html! {
                th scope="row" { bdi.name { (now.name) } " " span.muted { (now.kind.name.replace('_', " ")) } }
                td { (sensors.badges(now)) }
                @for (label, spec) in columns {
                    td.number data-label=(label) {
                        @if let Some(value) = now.report.number(spec.name) { (words::output(spec, value)) }
                    }
                }
            }
        });
        let loss = format!("#{}", self.view.loss_title());
        let note = match self.equipment_left_out {
            0 => String::new(),
            others => format!("The figures leave out {} of lower risk.", count(others, "asset")),
        };
        let heading = format!("State on {}", self.view.date(self.view.assessment.time));
        let columns = ["Asset", "State", "#Chance of failure in a year", &loss, "#Health"];
        table(&heading, &columns, rows, "The site has no assets.", &note)
    }

    fn findings(&self) -> Markup {
        let assets = self.view.assessment.assets.iter();
        let active =
            assets.flat_map(|asset| asset.conditions.iter().map(move |active| (asset, active)));
        let mut active: Vec<_> = active.filter(|(_, it)| it.severity > Severity::Notice).collect();
        active.sort_by_key(|(_, active)| std::cmp::Reverse(active.severity));
        let rows = active.into_iter().map(|(asset, active)| {
            html! {
                (name(&asset.name))
                td { (badge(active.severity)) }
                td.wide { strong { (asset.kind.condition_title(&active.name)) } ", since " (self.view.date(active.since)) "." }
                td.wide { (prose(active.spec.action)) }
            }
        });
        table(
            "What needs attention",
            &["Asset", "Severity", "What", "What to do"],
            rows,
            "No warning stands.",
            "",
        )
    }

    fn changes(&self) -> Markup {
        let rows = self.equipment.iter().filter(|asset| !asset.changes.is_empty()).map(|asset| {
            html! {
                (name(asset.asset))
                td.wide { dl.facts { @for change in &asset.changes {
                    @let show = |value| words::output(change.spec, value);
                    @let [first, last, highest] = [change.first_day, change.last_day, change.highest].map(show);
                    div {
                        dt { (change.spec.title) } " "
                        dd { (first) @if first != last { " → " (last) } }
                        @if change.highest > 1.05 * change.first_day.max(change.last_day) {
                            span.muted { " (up to " (highest) ")" }
                        }
                    }
                } } }
            }
        });
        let note = "The means of the first and the last day. The history keeps means of 15 minutes for a \
                    month and of 3 hours for a year, so a brief peak was higher than is shown.";
        table(
            "Changes in the month",
            &["Asset", "First day → last day"],
            rows,
            "Nothing was recorded.",
            note,
        )
    }

    fn alarms(&self) -> Markup {
        let rows = self.alarms.iter().map(|group| {
            html! {
                (name(&group.asset))
                td { (badge(group.severity)) }
                td.wide { (group.title) }
                td.number data-label="Raised" { @if group.raised > 0 { (group.raised) "\u{a0}×" } @else { "earlier" } }
                td.number data-label="Stood for" { (duration(group.standing_seconds.max(1.0))) }
                td { @if group.stood_at_end { "stood" } @else { "cleared" } }
                td.number data-label="Unacknowledged" { (group.unacknowledged) }
            }
        });
        let columns = [
            "Asset",
            "At worst",
            "What",
            "#Raised",
            "#Stood for",
            "At the end",
            "#Not acknowledged",
        ];
        let note = "From the alarm log, which drops its oldest alarms when it is full.";
        table("Alarms in the month", &columns, rows, "The alarm log has none for this month.", note)
    }

    fn life_used(&self) -> Markup {
        let counted =
            self.equipment.iter().flat_map(|asset| asset.counted.iter().map(move |it| (asset, it)));
        let rows = counted.map(|(asset, counted)| {
            let spec = counted.spec;
            let added = if spec.scale == engine::asset::output::Scale::Unit("") { (counted.added * 100.0).round() / 100.0 } else { counted.added };
            html! {
                (name(asset.asset))
                td { (spec.title) }
                td.number data-label="In the month" { (words::output(spec, added)) }
                td.number data-label="So far" {
                    @if let Some(total) = asset.now.report.number(spec.name) { (words::output(spec, total)) }
                }
            }
        });
        let note = "Insulation that runs at its rated temperature uses one day of life each day.";
        table(
            "Life used, and other counts",
            &["Asset", "Figure", "#In the month", "#So far"],
            rows,
            "Nothing was recorded.",
            note,
        )
    }

    /// The outputs that are kept by calendar year, such as emissions.
    fn year_totals(&self) -> Markup {
        let year = self.view.timezone.date(self.from).format("%Y").to_string();
        let mut rows = Vec::new();
        for asset in &self.view.assessment.assets {
            for entry in &asset.report.entries {
                if let Figure::Number(total) = entry.figure
                    && entry.spec.label == Some("year")
                    && entry.part.as_ref() == Some(&year)
                    && total > 0.0
                {
                    rows.push(html! {
                        (name(&asset.name))
                        td { (entry.spec.title) }
                        td.number data-label="So far" { (words::output(entry.spec, total)) }
                    });
                }
            }
        }
        let columns = ["Asset", "Figure", "#So far"];
        html! { @if !rows.is_empty() { (table(&format!("Totals of {year}"), &columns, rows.into_iter(), "", "")) } }
    }

    fn work_done(&self) -> Markup {
        let rows = self.work_done.iter().map(|event| {
            html! {
                (name(&event.asset))
                td { (self.view.date(event.time)) }
                td {
                    (title(event.kind.name()))
                    @if let Some(stage) = event.stage { ", stage " (stage) }
                    @if let Some(mode) = &event.mode { ", " bdi { (mode) } }
                }
                td.wide { bdi { (event.note) } }
            }
        });
        table(
            "Work done, and events",
            &["Asset", "Date", "What", "Note"],
            rows,
            "None was recorded.",
            "",
        )
    }

    fn work_due(&self) -> Markup {
        let rows = self.work_due.iter().map(|job| {
            html! {
                (name(&job.asset))
                td { (title(job.work.name())) }
                td { (self.view.date(job.start)) }
                td { (self.view.date(job.due)) @if job.urgent || job.due < self.view.assessment.time { " " (due(self.view, job)) } }
                td.number data-label="Cost" { (money(job.cost.0)) (self.view.currency()) }
            }
        });
        let none = if self.view.plan.is_some() { "None." } else { "The first plan is being made." };
        table(
            "Work due within three months",
            &["Asset", "Work", "Planned for", "Due", "#Cost"],
            rows,
            none,
            "",
        )
    }

    fn blind_time(&self) -> Markup {
        let length = (self.to - self.from).as_seconds();
        let missing = |asset: &AssetMonth| length - asset.recorded_seconds;
        let is_complete =
            |asset: &&AssetMonth| asset.blind_seconds.unwrap_or(0.0) + missing(asset) < 1.0;
        let rows = self.equipment.iter().filter(|asset| !is_complete(asset)).map(|asset| {
            html! {
                (name(asset.asset))
                td.number data-label="Blind" { (asset.blind_seconds.map_or("not known".to_owned(), duration)) }
                td.number data-label="No history" { (duration(missing(asset))) }
            }
        });
        let note = "While an asset is blind, it has no valid readings or the daemon is not running. \
                    Its ageing in that time is not counted above.";
        let columns = ["Asset", "#Blind", "#Before its history starts"];
        table("Blind time", &columns, rows, "None. Every asset was watched all the time.", note)
    }

    /// For each of the worst assets, its chance of failure, or else its first trend.
    fn charts(&self) -> Markup {
        let charts = self.equipment.iter().filter_map(|asset| {
            let of = |spec: &OutputSpec| asset.changes.iter().find(|it| it.output == spec.name);
            Some(self.chart(asset, of(&FAILURE_1Y.spec).or(asset.changes.first())?))
        });
        let charts: Vec<_> = charts.take(MOST_CHARTS).collect();
        html! {
            section hidden[charts.is_empty()] {
                h2 { "The month of the worst assets" }
                div.charts { @for chart in &charts { (chart.figure()) } }
                p.legend { "A bar above a chart is an alarm, and an upright line is an event." }
            }
        }
    }

    fn chart(&self, asset: &AssetMonth, change: &Change) -> Chart {
        let unit = Notation::of(change.spec, change.highest);
        let time = Axis::time(self.view.timezone)
            .including([self.from, self.to].map(|it| it.as_seconds()));
        let points =
            change.points.iter().map(|(time, value)| (time.as_seconds(), value * unit.factor));
        let heading = format!("{}: {}", asset.asset, change.spec.title);
        let mut chart = Chart::new(heading, time, Axis::readings(unit.symbol)).trend("", points);
        for group in self.alarms.iter().rev().filter(|group| group.asset == asset.asset) {
            for (start, end) in &group.spans {
                chart =
                    chart.alarm(&group.title, group.severity, start.as_seconds(), end.as_seconds());
            }
        }
        let events = asset.now.events.standing();
        events.fold(chart, |chart, event| {
            chart.event(&title(event.kind.name()), event.time.as_seconds())
        })
    }
}
