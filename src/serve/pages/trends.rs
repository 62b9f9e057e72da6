//! Which trends an asset has, and over what time they are shown.

use engine::AssetAssessment;
use engine::asset::signal::Phase;
use maud::{Markup, html};
use model::time::Span;
use serde::Deserialize;

use super::axis::TimeAxis;
use super::chart::{Chart, Line};
use super::parts::address;
use super::words::{Notation, title};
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

/// Beyond it, the arithmetic of an axis could overflow.
const LARGEST_DRAWN: f64 = 1e100;

const PERIODS: [(Period, &str, Span); 4] = [
    (Period::Day, "day", Span::days(1)),
    (Period::Week, "week", Span::days(7)),
    (Period::Month, "month", Span::days(30)),
    (Period::Year, "year", Span::YEAR),
];

pub fn section(
    view: &View,
    asset: &AssetAssessment,
    period: Period,
    backend: &dyn Backend,
) -> Markup {
    let now = view.assessment.time;
    let time = TimeAxis::new(view, now - PERIODS[period as usize].2, now);
    let line = |name: &str, label, present: Option<f64>| {
        let mut points = backend.trend(&asset.name, name, time.from, time.to);
        points.retain(|(at, value)| (time.from..now).contains(at) && value.abs() < LARGEST_DRAWN);
        points.extend(present.map(|value| (now, value)));
        Line { label, points, present }
    };
    let limits = |name: &str| {
        let limits = asset.report.limits.iter().filter(|(of, ..)| *of == name);
        limits.map(|&(_, severity, level)| (severity, level)).collect()
    };
    let outputs = asset.kind.all_outputs().filter(|spec| spec.trend).filter_map(|spec| {
        let lines = vec![line(spec.name, "", asset.report.number(spec.name))];
        let (low, high) = Chart::range(&lines)?;
        let notation = Notation::of(spec, low.abs().max(high.abs()));
        let (title, help) = (spec.title.to_owned(), spec.help);
        Some(Chart { title, help, notation, lines, limits: limits(spec.name) })
    });
    let measured = asset.kind.all_signals().filter_map(|quantity| {
        let signals = asset.signals.iter().filter(|signal| signal.channel.quantity == quantity);
        let lines = signals.map(|signal| {
            let phase = signal.channel.phase.map_or("", Phase::letter);
            line(&signal.channel.to_string(), phase, signal.value)
        });
        let lines: Vec<_> = lines.collect();
        Chart::range(&lines)?;
        let (title, help) = (title(quantity.name), quantity.help);
        let notation = Notation::plain(quantity.unit.symbol());
        Some(Chart { title, help, notation, lines, limits: limits(quantity.name) })
    });
    let groups = [("Calculated", outputs.collect::<Vec<_>>()), ("Measured", measured.collect())];
    html! {
        section #trends {
            div.heading {
                h2 { "Trends" }
                nav.choice aria-label="Period" {
                    @for (choice, name, _) in PERIODS {
                        a href={
                            (address("asset", "name", &asset.name)) "&period=" (name) "#trends"
                        }
                            aria-current=[(choice == period).then_some("true")] { (title(name)) }
                    }
                }
            }
            @for (heading, charts) in groups.iter().filter(|(_, charts)| !charts.is_empty()) {
                h3 { (heading) }
                div.charts { @for chart in charts { (chart.draw(&time)) } }
            }
            @if groups.iter().all(|(_, charts)| charts.is_empty()) {
                p.muted { "Nothing was recorded in this period." }
            }
        }
    }
}
