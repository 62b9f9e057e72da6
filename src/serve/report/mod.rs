//! The report of a month: state, changes, alarms, life used, work, and blind time.
//!
//! It is made from the trend history, the alarm log, the events and the plan, and from what each
//! kind declares: counters give the life used, and headline trends the changes.

mod document;
mod month;
pub mod routes;

use std::cmp::Reverse;

use engine::AssetAssessment;
use engine::alarm::ListedAlarm;
use engine::asset::condition::Severity;
use engine::asset::event::Event;
use engine::asset::life::{FAILURE_1Y, FAILURE_RATE, HEALTH, RISK};
use engine::asset::output::OutputSpec;
use engine::asset::tracked;
use engine::plan::Job;
use model::time::{Span, Timestamp, rfc3339};
pub use month::Month;
use month::Points;
use serde::{Deserialize, Serialize};

use super::View;
use super::pages::state::worst;

/// Reading an asset's history takes time, and more would not print on a few pages.
const MOST_ASSETS: usize = 40;
/// Work that is due or starts this soon is listed.
const WORK_AHEAD: Span = Span::days(92);
/// How far beyond the month a counter is looked for, when a gap covers the month's edge.
const LONGEST_GAP: Span = Span::days(90);

/// The stored history of an asset's output, by its name, from one time to another.
pub type Trends<'a> = dyn FnMut(&str, &str, Timestamp, Timestamp) -> Points + 'a;

#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(skip)]
    view: &'a View,
    site: &'a str,
    month: Month,
    #[serde(with = "rfc3339")]
    from: Timestamp,
    /// The end of the month, or the present.
    #[serde(with = "rfc3339")]
    to: Timestamp,
    /// The worst first.
    equipment: Vec<AssetMonth<'a>>,
    equipment_left_out: usize,
    alarms: Vec<AlarmGroup>,
    work_done: Vec<&'a Event>,
    work_due: Vec<&'a Job>,
}

#[derive(Serialize)]
struct AssetMonth<'a> {
    #[serde(skip)]
    now: &'a AssetAssessment,
    asset: &'a str,
    /// Absent if it has no history in the month.
    #[serde(skip_serializing_if = "Option::is_none")]
    blind_seconds: Option<f64>,
    /// The part of the month that its history covers.
    recorded_seconds: f64,
    counted: Vec<Counted>,
    changes: Vec<Change>,
}

#[derive(Serialize)]
struct Counted {
    #[serde(skip)]
    spec: &'static OutputSpec,
    output: &'static str,
    added: f64,
}

#[derive(Serialize)]
struct Change {
    #[serde(skip)]
    spec: &'static OutputSpec,
    #[serde(skip)]
    points: Points,
    output: &'static str,
    first_day: f64,
    last_day: f64,
    lowest: f64,
    highest: f64,
}

/// The alarms of one condition that stood at any time in the month.
#[derive(Serialize)]
struct AlarmGroup {
    asset: String,
    condition: String,
    title: String,
    /// The worst before the month's end.
    severity: Severity,
    /// Raisings in the month. One that stood from before has none.
    raised: u64,
    standing_seconds: f64,
    stood_at_end: bool,
    unacknowledged: usize,
    #[serde(skip)]
    spans: Vec<(Timestamp, Timestamp)>,
}

/// A report in both of its forms.
#[derive(Serialize, Deserialize)]
pub struct Written {
    pub html: String,
    pub figures: serde_json::Value,
}

impl<'a> Report<'a> {
    /// Of the last whole month, unless one is given. The view must have the sources' points.
    pub fn new(view: &'a View, month: Option<Month>, trends: &mut Trends) -> Result<Self, String> {
        let now = view.assessment.time;
        let zone = view.timezone;
        let month = month.unwrap_or_else(|| Month::of(now, zone).previous());
        let from = month.start(zone);
        let to = month.next().start(zone).min(now);
        if from > now {
            return Err(format!("{month} has not begun; give {} or earlier", Month::of(now, zone)));
        }
        let assets = &view.assessment.assets;
        let mut equipment: Vec<_> = assets.iter().filter(|it| it.kind.single.is_none()).collect();
        let risk = |asset: &AssetAssessment| asset.report.number(RISK.spec.name).unwrap_or(0.0);
        equipment.sort_by(|a, b| worst(b).cmp(&worst(a)).then(risk(b).total_cmp(&risk(a))));
        let equipment_left_out = equipment.len().saturating_sub(MOST_ASSETS);
        let mut history = MonthTrends { from, to, now, trends };
        let equipment =
            equipment.into_iter().take(MOST_ASSETS).map(|asset| history.of(asset)).collect();

        let mut alarms: Vec<_> =
            assets.iter().flat_map(|asset| alarm_groups(asset, from, to, now)).collect();
        alarms.sort_by_key(|group| Reverse((group.severity, group.raised)));
        let events = assets.iter().flat_map(|asset| asset.events.standing());
        let mut work_done: Vec<_> =
            events.filter(|event| (from..to).contains(&event.time)).collect();
        work_done.sort_by_key(|event| event.time);
        let jobs = view.plan.iter().flat_map(|plan| &plan.jobs);
        let work_due = jobs.filter(|job| job.start.min(job.due) <= now + WORK_AHEAD).collect();
        let site = &view.assessment.site;
        Ok(Self {
            view,
            site,
            month,
            from,
            to,
            equipment,
            equipment_left_out,
            alarms,
            work_done,
            work_due,
        })
    }

    pub fn written(&self) -> serde_json::Result<Written> {
        Ok(Written { html: self.file(), figures: serde_json::to_value(self)? })
    }
}

struct MonthTrends<'a, 'b> {
    from: Timestamp,
    to: Timestamp,
    now: Timestamp,
    trends: &'a mut Trends<'b>,
}

impl MonthTrends<'_, '_> {
    fn of<'v>(&mut self, asset: &'v AssetAssessment) -> AssetMonth<'v> {
        let is_among =
            |spec: &OutputSpec, list: &[&OutputSpec]| list.iter().any(|it| it.name == spec.name);
        let outputs = || asset.kind.all_outputs().filter(|spec| spec.label.is_none());
        let counters = outputs().filter(|spec| spec.counter && !is_among(spec, tracked::OUTPUTS));
        let counted = counters.filter_map(|spec| {
            Some(Counted { spec, output: spec.name, added: self.growth(asset, spec)?.0 })
        });
        let counted = counted.collect();
        let trends = outputs().filter(|spec| {
            let is_general = is_among(spec, &[&FAILURE_1Y.spec, &HEALTH.spec]);
            spec.trend
                && !spec.counter
                && (spec.headline || is_general)
                && spec.name != FAILURE_RATE.spec.name
        });
        let changes = trends.filter_map(|spec| self.change(asset, spec)).collect();
        let blind = self.growth(asset, &tracked::UNOBSERVED.spec);
        let recorded_seconds = blind.map_or(0.0, |(_, since)| (self.to - since).as_seconds());
        let blind_seconds = blind.map(|(seconds, _)| seconds.min(recorded_seconds));
        AssetMonth {
            now: asset,
            asset: &asset.name,
            blind_seconds,
            recorded_seconds,
            counted,
            changes,
        }
    }

    fn points(
        &mut self,
        asset: &AssetAssessment,
        name: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Points {
        let mut points = (self.trends)(&asset.name, name, from, to);
        points.retain(|(time, value)| (from..to.min(self.now)).contains(time) && value.is_finite());
        points
            .extend(asset.report.number(name).filter(|_| to >= self.now).map(|it| (self.now, it)));
        points
    }

    fn growth(&mut self, asset: &AssetAssessment, spec: &OutputSpec) -> Option<(f64, Timestamp)> {
        let from = self.from;
        let to = self.to;
        // A short stretch is given in finer steps than a long one.
        let mut beside = |edge: Timestamp, side: f64| {
            [Span::days(1), LONGEST_GAP].into_iter().find_map(|reach| {
                let far = edge + reach * side;
                let points = self.points(asset, spec.name, edge.min(far), edge.max(far));
                if side < 0.0 { points.last().copied() } else { points.first().copied() }
            })
        };
        let before = beside(from, -1.0);
        let after = beside(to, 1.0).or_else(|| Some((self.now, asset.report.number(spec.name)?)));
        let inside = self.points(asset, spec.name, from, to);
        let points: Points = before.into_iter().chain(inside).chain(after).collect();
        month::growth(&points, from, to)
    }

    fn change(&mut self, asset: &AssetAssessment, spec: &'static OutputSpec) -> Option<Change> {
        let points = self.points(asset, spec.name, self.from, self.to);
        let (first_day, last_day) = month::first_and_last_day(&points)?;
        let values = || points.iter().map(|&(_, value)| value);
        let lowest = values().reduce(f64::min)?;
        let highest = values().reduce(f64::max)?;
        Some(Change { spec, points, output: spec.name, first_day, last_day, lowest, highest })
    }
}

fn alarm_groups(
    asset: &AssetAssessment,
    from: Timestamp,
    to: Timestamp,
    now: Timestamp,
) -> Vec<AlarmGroup> {
    let stood =
        |alarm: &ListedAlarm| alarm.raised <= to && alarm.cleared.is_none_or(|end| end >= from);
    let alarms: Vec<_> = asset.listed_alarms(now).filter(stood).collect();
    let worst = |alarm: &ListedAlarm| {
        let before_end = alarm.history.iter().filter(|entry| entry.time <= to);
        before_end.map(|entry| entry.severity).max().unwrap_or(alarm.severity)
    };
    let groups = alarms.chunk_by(|a, b| a.condition == b.condition).filter_map(|group| {
        let span = |alarm: &ListedAlarm| {
            (alarm.raised.max(from), alarm.cleared.map_or(to, |end| end.min(to)))
        };
        let spans: Vec<_> = group.iter().map(span).collect();
        let first = group.first()?;
        Some(AlarmGroup {
            asset: first.asset.clone(),
            condition: first.condition.clone(),
            title: first.title.clone(),
            severity: group.iter().map(worst).max()?,
            raised: group
                .iter()
                .filter(|alarm| alarm.raised >= from)
                .map(|alarm| alarm.count)
                .sum(),
            standing_seconds: spans.iter().map(|&(start, end)| (end - start).as_seconds()).sum(),
            stood_at_end: group.iter().any(|alarm| alarm.cleared.is_none_or(|end| end > to)),
            unacknowledged: group.iter().filter(|alarm| alarm.acknowledged.is_none()).count(),
            spans,
        })
    });
    groups.collect()
}
