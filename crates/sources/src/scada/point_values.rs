//! What each served point shows now, and which changes are worth sending.

use std::sync::Arc;
use std::time::{Duration, Instant};

use engine::asset::output::Figure;
use engine::asset::signal::Channel;
use engine::{Assessment, AssetAssessment, Quality, SignalHealth};
use model::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::point_list::{ANY_CONDITION, ConditionPoint, Content, OutputPoint, ServedPoint};
use crate::AlarmChange;

/// Conditions follow the alarm changes, which miss nothing and carry exact times. An assessment can
/// be a little ahead of those or behind them, so it corrects a point only after this long.
const LONGEST_DISAGREEMENT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PointValue {
    /// While it is invalid, the last one that was known. A state is 0 or 1.
    pub number: Option<f32>,
    pub is_valid: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointChange {
    pub address: u32,
    pub is_state: bool,
    pub value: PointValue,
    pub time: Timestamp,
}

#[derive(Clone, Default)]
struct Slot {
    value: PointValue,
    /// What the last change said. Absent until there is something to compare with.
    sent: Option<PointValue>,
    /// The conditions that keep the point on.
    active: Vec<String>,
    disagrees_since: Option<Instant>,
}

pub struct PointValues {
    /// In order of address.
    pub points: Arc<[ServedPoint]>,
    slots: Vec<Slot>,
    is_assessed: bool,
}

impl PointValues {
    pub fn new(points: Arc<[ServedPoint]>) -> Self {
        Self { slots: vec![Slot::default(); points.len()], points, is_assessed: false }
    }

    pub fn is_assessed(&self) -> bool {
        self.is_assessed
    }

    pub fn value(&self, index: usize) -> PointValue {
        self.slots[index].value
    }

    pub fn sent(&self, index: usize) -> Option<PointValue> {
        self.slots[index].sent
    }

    /// Takes up what an earlier run sent last, so that only what differs from it is a change.
    pub fn resume(&mut self, index: usize, sent: PointValue) {
        self.slots[index].value = sent;
        self.slots[index].sent = Some(sent);
    }

    pub fn assess(&mut self, assessment: &Assessment, now: Instant) -> Vec<PointChange> {
        let mut changes = Vec::new();
        let mut asset: Option<&AssetAssessment> = None;
        for (point, slot) in self.points.iter().zip(&mut self.slots) {
            // The points of one asset mostly stand together.
            asset = (asset.filter(|asset| asset.name == point.asset))
                .or_else(|| assessment.asset(&point.asset));
            let Some(asset) = asset else { continue };
            let mut time = assessment.time;
            match &point.content {
                Content::Output(output) => {
                    let number = number_of(output, asset);
                    let is_valid = number.is_some();
                    slot.value = PointValue { number: number.or(slot.value.number), is_valid };
                }
                Content::Condition(condition) => {
                    let active = asset.conditions.iter().filter(|active| {
                        condition.covers(&active.name) && active.severity >= condition.severity
                    });
                    let was_on = slot.value.number == Some(1.0);
                    let since = active.clone().map(|active| active.since).min();
                    if self.is_assessed
                        && since.is_some() != was_on
                        && now - *slot.disagrees_since.get_or_insert(now) < LONGEST_DISAGREEMENT
                    {
                        continue;
                    }
                    slot.disagrees_since = None;
                    slot.active = active.map(|active| active.name.clone()).collect();
                    let is_valid = can_judge(condition, since.is_some(), asset, assessment);
                    slot.value = PointValue { number: Some(since.is_some().into()), is_valid };
                    time = since.filter(|_| !was_on).unwrap_or(time);
                }
            }
            changes.extend(slot.take_change(point, time));
        }
        self.is_assessed = true;
        changes
    }

    pub fn change_condition(&mut self, change: &AlarmChange) -> Vec<PointChange> {
        let &AlarmChange { ref asset, condition: ref name, severity, time, .. } = change;
        let mut changes = Vec::new();
        for (point, slot) in self.points.iter().zip(&mut self.slots) {
            let Content::Condition(condition) = &point.content else { continue };
            if point.asset != *asset || !condition.covers(name) {
                continue;
            }
            slot.active.retain(|active| active != name);
            slot.active.extend((severity >= Some(condition.severity)).then(|| name.to_owned()));
            let is_on = !slot.active.is_empty();
            // Before the first assessment it is not known which other conditions are active.
            let is_known = self.is_assessed || is_on || condition.name != ANY_CONDITION;
            if is_known && is_on != (slot.value.number == Some(1.0)) {
                let is_valid = is_on || slot.value.is_valid;
                slot.value = PointValue { number: Some(is_on.into()), is_valid };
                slot.disagrees_since = None;
                changes.extend(slot.take_change(point, time));
            }
        }
        changes
    }
}

impl Slot {
    fn take_change(&mut self, point: &ServedPoint, time: Timestamp) -> Option<PointChange> {
        let value = self.value;
        let is_state = point.is_state();
        let is_change = match (self.sent, &point.content) {
            // A master learns the first values by interrogation. An alarm must not wait for that.
            (None, _) => is_state && value.number == Some(1.0),
            (Some(sent), _) if is_state || sent.is_valid != value.is_valid => sent != value,
            (Some(sent), Content::Output(output)) => {
                sent.number.zip(value.number).is_some_and(|(sent, number)| {
                    let usual = f64::from(sent.abs()) * ServedPoint::USUAL_DEADBAND;
                    f64::from((number - sent).abs()) > output.deadband.unwrap_or(usual)
                })
            }
            (Some(_), Content::Condition(_)) => false,
        };
        if is_change || self.sent.is_none() {
            self.sent = Some(value);
        }
        is_change.then_some(PointChange { address: point.address, is_state, value, time })
    }
}

impl ConditionPoint {
    fn covers(&self, condition: &str) -> bool {
        self.name == condition || self.name == ANY_CONDITION
    }
}

fn number_of(output: &OutputPoint, asset: &AssetAssessment) -> Option<f32> {
    let mut entries = asset.report.entries.iter();
    let entry =
        entries.find(|entry| entry.spec.name == output.spec.name && entry.part == output.part);
    match entry?.figure {
        Figure::Number(number) => Some((number * output.scale) as f32).filter(|n| n.is_finite()),
        Figure::Word(word) => Some(output.equals.as_ref()?.eq_ignore_ascii_case(word).into()),
    }
}

/// "Off" is valid only while every signal that the condition needs is usable. "On" is valid while
/// any of them is heard, so that one dead sensor hides no alarm.
fn can_judge(
    condition: &ConditionPoint,
    is_on: bool,
    asset: &AssetAssessment,
    site: &Assessment,
) -> bool {
    let weather = site.assets.first().map_or(&[][..], |weather| &weather.signals);
    let from_weather =
        || weather.iter().filter(|signal| asset.kind.weather.contains(&signal.channel.quantity));
    let quality = |signal: &SignalHealth| signal.quality;
    let qualities: Vec<Quality> = if !condition.signals.is_empty() {
        let quality_of = |channel: &Channel| {
            let mut known = asset.signals.iter().chain(from_weather());
            known.find(|signal| signal.channel == *channel).map_or(Quality::Missing, quality)
        };
        condition.signals.iter().map(quality_of).collect()
    } else if asset.signals.is_empty() {
        from_weather().map(quality).collect()
    } else {
        // A silent contact says nothing about a condition that a model judges.
        let counts = |signal: &&SignalHealth| {
            signal.channel.contact.is_none() || condition.name == ANY_CONDITION
        };
        asset.signals.iter().filter(counts).map(quality).collect()
    };
    let is_heard = |quality: &Quality| {
        !matches!(quality, Quality::Missing | Quality::Stale | Quality::Invalid)
    };
    if is_on {
        // A condition can also rest on a laboratory sample or on an event, and have no signal.
        qualities.is_empty() || qualities.iter().any(is_heard)
    } else {
        let is_usable = |quality: &Quality| is_heard(quality) && *quality != Quality::Impossible;
        !qualities.is_empty() && qualities.iter().all(is_usable)
    }
}
