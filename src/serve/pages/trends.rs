//! Which trends an asset has, and over what time they are shown.

use engine::AssetAssessment;
use engine::asset::life;
use engine::asset::output::OutputSpec;
use engine::asset::signal::Quantity;
use maud::{Markup, html};
use model::time::{Span, Timestamp};
use serde::Deserialize;

use super::parts::address;
use super::words::{Notation, count, title};
use crate::chart::{Axis, Chart};
use crate::serve::{Backend, View};

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Period {
    Day,
    #[default]
    Week,
    Month,
    Year,
}

const PERIODS: [(&str, Span); 4] = [
    ("day", Span::days(1)),
    ("week", Span::days(7)),
    ("month", Span::days(30)),
    ("year", Span::YEAR),
];
/// The history has one value a minute at best, and reaches back 16 years at most.
const SHORTEST: Span = Span::minutes(30);
const LONGEST: Span = Span::days(6000);
/// So many charts stand open, and the rest are folded away.
const MOST_LEADING: usize = 4;

/// The stretch of time that the charts show. It never reaches into the future.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: Timestamp,
    pub to: Timestamp,
}

impl Window {
    /// The last `period`, unless a `zoom` is given in seconds since 1970.
    pub fn new(now: Timestamp, period: Period, zoom: Option<(i64, i64)>) -> Self {
        let time = |seconds: i64| Timestamp(seconds.saturating_mul(1000));
        let (length, to) = match zoom {
            Some((from, to)) => {
                ((time(to) - time(from)).clamp(SHORTEST, LONGEST), time(to).min(now))
            }
            None => (PERIODS[period as usize].1, now),
        };
        Self { from: to - length, to }
    }
}

/// The history of one output, or of one quantity with a line for each phase.
struct Trend {
    chart: Chart,
    /// The lower, the sooner it is shown.
    rank: Rank,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    BeyondALimit,
    Headline,
    Limited,
    Measured,
    Other,
}

struct Line {
    label: String,
    points: Vec<(Timestamp, f64)>,
    present: Option<f64>,
}

struct Charts<'a> {
    view: &'a View,
    asset: &'a AssetAssessment,
    window: Window,
    backend: &'a dyn Backend,
}

impl Charts<'_> {
    fn line(&self, name: &str, label: &str, present: Option<f64>) -> Line {
        let (Window { from, to }, now) = (self.window, self.view.assessment.time);
        let mut points = self.backend.trend(&self.asset.name, name, from, to);
        points.retain(|(time, value)| (from..to).contains(time) && value.is_finite());
        points.extend(present.filter(|_| to == now).map(|value| (now, value)));
        Line { label: label.to_owned(), points, present }
    }

    fn of_output(&self, spec: &OutputSpec) -> Option<Trend> {
        let line = self.line(spec.name, "", self.asset.report.number(spec.name));
        let size = line.points.iter().map(|(_, value)| value.abs()).reduce(f64::max)?;
        let is_own = !life::OUTPUTS.iter().any(|general| std::ptr::eq(*general, spec));
        let rank = if spec.headline && is_own { Rank::Headline } else { Rank::Other };
        let entry = self.asset.report.entries.iter().find(|entry| std::ptr::eq(entry.spec, spec));
        let present = entry.map_or("–".to_owned(), |entry| self.view.figure(entry));
        let Trend { chart, rank } =
            self.draw(spec.name, spec.title, Notation::of(spec, size), &[line], rank);
        Some(Trend { chart: chart.caption(present), rank })
    }

    fn of_quantity(&self, quantity: &Quantity) -> Option<Trend> {
        let signals = self.asset.signals.iter().filter(|it| it.channel.quantity == quantity);
        let lines = signals.map(|signal| {
            let name = signal.channel.to_string();
            let label = name.strip_prefix(quantity.name).unwrap_or(&name).trim_start_matches('_');
            self.line(&name, &title(label), signal.value)
        });
        let lines: Vec<_> = lines.filter(|line| !line.points.is_empty()).collect();
        let notation = Notation::plain(quantity.unit.symbol());
        let present = |line: &Line| line.present.map_or("–".into(), |value| notation.show(value));
        let caption = lines.iter().map(present).reduce(|all, next| all + " / " + &next)?;
        let name = format!("{}, measured", title(quantity.name));
        let Trend { chart, rank } =
            self.draw(quantity.name, &name, notation, &lines, Rank::Measured);
        Some(Trend { chart: chart.caption(caption), rank })
    }

    fn draw(&self, name: &str, title: &str, unit: Notation, lines: &[Line], rank: Rank) -> Trend {
        let Window { from, to } = self.window;
        let time = Axis::time(self.view.timezone).including([from.as_seconds(), to.as_seconds()]);
        let mut chart = Chart::new(title, time, Axis::readings(unit.symbol));
        for Line { label, points, .. } in lines {
            let points =
                points.iter().map(|(time, value)| (time.as_seconds(), value * unit.factor));
            chart = chart.trend(label, points);
        }
        let limits = self.asset.report.limits.iter().filter(|(of, ..)| *of == name);
        let limits: Vec<_> = limits.map(|&(_, severity, level)| (severity, level)).collect();
        for &(severity, level) in &limits {
            chart = chart.limit(severity, level * unit.factor);
        }
        let is_alarmed = |line: &Line| {
            let has_limit = |limit| limits.iter().any(|&(_, level)| Some(level) == limit);
            line.present.is_some()
                && self.asset.conditions.iter().any(|it| has_limit(it.evidence.limit))
        };
        let rank = match lines.iter().any(is_alarmed) {
            true => Rank::BeyondALimit,
            false if limits.is_empty() => rank,
            false => rank.min(Rank::Limited),
        };
        Trend { chart: self.marked(chart), rank }
    }

    fn marked(&self, mut chart: Chart) -> Chart {
        for event in self.asset.events.standing() {
            chart = chart.event(&title(event.kind.name()), event.time.as_seconds());
        }
        let mut alarms: Vec<_> = self.asset.alarms.all().collect();
        // The worst is drawn last, on top.
        alarms.sort_by_key(|(_, alarm)| alarm.worst_severity);
        for (name, alarm) in alarms {
            let end = alarm.cleared.unwrap_or(self.view.assessment.time).as_seconds();
            let title = self.asset.kind.condition_title(name);
            chart = chart.alarm(&title, alarm.worst_severity, alarm.raised.as_seconds(), end);
        }
        chart
    }
}

pub fn section(
    view: &View,
    asset: &AssetAssessment,
    window: Window,
    backend: &dyn Backend,
) -> Markup {
    let charts = Charts { view, asset, window, backend };
    let outputs = asset.kind.all_outputs().filter(|spec| spec.trend);
    let mut trends: Vec<_> = (outputs.filter_map(|spec| charts.of_output(spec)))
        .chain(asset.kind.all_signals().filter_map(|quantity| charts.of_quantity(quantity)))
        .collect();
    trends.sort_by_key(|trend| trend.rank);
    let (leading, others) = trends.split_at(trends.len().min(MOST_LEADING));
    html! {
        section #trends data-zooms {
            div.heading { h2 { "Trends" } (controls(view, asset, window)) }
            div.charts { @for trend in leading { (trend.chart.figure()) } }
            p.muted hidden[!trends.is_empty()] { "Nothing was recorded in this period." }
            p.legend hidden[trends.is_empty()] {
                "Point at a chart to read it. A bar above it is an alarm of this asset, and an "
                "upright line is an event."
            }
            details hidden[others.is_empty()] {
                summary { (count(others.len(), "more trend")) }
                div.charts { @for trend in others { (trend.chart.figure()) } }
            }
        }
    }
}

fn controls(view: &View, asset: &AssetAssessment, Window { from, to }: Window) -> Markup {
    let page = address("asset", "name", &asset.name);
    let length = to - from;
    let moves = [
        ("earlier", "Earlier", "‹", from - length * 0.5, to - length * 0.5),
        ("in", "Zoom in", "+", to - length * (1.0 / 3.0), to),
        ("out", "Zoom out", "−", from - length, to + length),
        ("later", "Later", "›", from + length * 0.5, to + length * 0.5),
    ];
    html! {
        nav.choice aria-label="Period" {
            @for (name, span) in PERIODS {
                @let is_shown = span == length && to == view.assessment.time;
                a href={ (page) "&period=" (name) "#trends" } aria-current=[is_shown.then_some("true")] {
                    (title(name))
                }
            }
        }
        nav.choice.zoom aria-label="Zoom" {
            @for (name, label, sign, from, to) in moves {
                a href={ (page) "&from=" (from.0 / 1000) "&to=" (to.0 / 1000) "#trends" }
                    data-stretch=(name) aria-label=(label) title=(label) { (sign) }
            }
        }
    }
}
