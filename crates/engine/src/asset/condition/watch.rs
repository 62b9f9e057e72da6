//! Raising and clearing conditions, with the delay and hysteresis that keep them from flapping.

use model::time::{Span, Timestamp};
use model::units::Measure;
use serde::{Deserialize, Serialize};

use super::episodes::{Episodes, Transition, Transitions};
use super::{Condition, ConditionSpec, Evidence, Limits, Severity, Timing};
use crate::asset::Kind;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Active {
    pub severity: Severity,
    pub since: Timestamp,
    /// The latest.
    pub evidence: Evidence,
    #[serde(default)]
    pub evidence_when_raised: String,
    #[serde(default)]
    recency: Recency,
}

/// What the last judgement of an active condition said of its evidence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Recency {
    #[default]
    Present,
    /// It is the present value, which is back within its limit.
    Recovered,
    /// Nothing was found, and the condition waits to clear.
    Gone,
    /// There was nothing to judge by.
    Unknown,
}

impl Active {
    /// Its evidence as an operator is told it. An old finding never passes for a present one.
    pub fn present_evidence(&self, spec: &ConditionSpec) -> Evidence {
        let found = self.evidence.in_words(spec.wording);
        let text = match self.recency {
            Recency::Present => found,
            Recency::Recovered => format!("{found}. It clears if this lasts"),
            Recency::Gone => {
                format!("no longer found, and it clears if this lasts. Earlier: {found}")
            }
            Recency::Unknown => format!("it cannot be judged now. Earlier: {found}"),
        };
        let is_present = matches!(self.recency, Recency::Present | Recency::Recovered);
        Evidence {
            text,
            value: self.evidence.value.filter(|_| is_present),
            ..self.evidence.clone()
        }
    }
}

/// A change of severity that is waiting out its delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct PendingChange {
    to: Option<Severity>,
    since: Timestamp,
    evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Watch {
    name: String,
    active: Option<Active>,
    change: Option<PendingChange>,
}

/// The conditions of one asset. A condition that is no longer judged, because its sensor has gone
/// blind, stays as it is: silence is no proof of health.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    watches: Vec<Watch>,
    episodes: Vec<Episodes>,
    #[serde(skip)]
    transitions: Transitions,
}

impl Conditions {
    /// Judges a value against its limits. An unknown value restarts any delay and changes nothing.
    #[inline(always)]
    pub fn watch<T: Measure>(
        &mut self,
        condition: &Condition,
        now: Timestamp,
        limits: &Limits<T>,
        value: impl Into<Option<T>>,
    ) {
        let Some(value) = value.into() else { return self.unknown(condition) };
        // For nearly every reading there is nothing more to do.
        if limits.is_reached_by(value) || self.position(condition.spec.name).is_some() {
            self.weigh(condition, now, limits, value);
        }
    }

    #[inline(never)]
    fn weigh<T: Measure>(
        &mut self,
        condition: &Condition,
        now: Timestamp,
        limits: &Limits<T>,
        value: T,
    ) {
        let crossed = limits.crossed(value, self.severity(condition));
        let finding = crossed.map(|(severity, limit)| (severity, Evidence::measured(value, limit)));
        self.judge(condition, now, limits.timing, finding);
        // While a change waits out its delay, the value is shown against the limit that is in force.
        if let Some(index) = self.position(condition.spec.name)
            && let Some(active) = &mut self.watches[index].active
            && let Some(limit) = limits.levels[active.severity as usize]
        {
            active.evidence = Evidence::measured(value, limit);
            let found = crossed.map(|(severity, _)| severity);
            if found.is_none() {
                active.recency = Recency::Recovered;
            }
        }
    }

    /// Reports what is found now: a severity with its evidence, or nothing wrong.
    #[inline]
    pub fn judge(
        &mut self,
        condition: &Condition,
        now: Timestamp,
        timing: Timing,
        finding: Option<(Severity, Evidence)>,
    ) {
        if finding.is_some() || self.position(condition.spec.name).is_some() {
            self.judge_named(&condition.spec, condition.spec.name, now, timing, finding);
        }
    }

    /// Reports that the condition cannot be judged now.
    #[inline]
    pub fn unknown(&mut self, condition: &Condition) {
        if let Some(index) = self.position(condition.spec.name) {
            let watch = &mut self.watches[index];
            watch.change = None;
            watch.active.iter_mut().for_each(|active| active.recency = Recency::Unknown);
        }
    }

    /// Clears a condition at once, as when the work that it asked for has been done.
    pub fn clear(&mut self, condition: &Condition) {
        self.clear_named(condition.spec.name);
    }

    pub(in crate::asset) fn clear_named(&mut self, name: &str) {
        if let Some(index) = self.position(name)
            && self.watches.remove(index).active.is_some()
        {
            self.note_transition(name, None, None, String::new());
        }
    }

    pub fn severity(&self, condition: &Condition) -> Option<Severity> {
        Some(self.watches[self.position(condition.spec.name)?].active.as_ref()?.severity)
    }

    pub fn active(&self) -> impl Iterator<Item = (&str, &Active)> {
        self.watches.iter().filter_map(|watch| Some((watch.name.as_str(), watch.active.as_ref()?)))
    }

    pub fn episodes(&self) -> &[Episodes] {
        &self.episodes
    }

    /// The latest changes of one condition, oldest first.
    pub(crate) fn transitions(&self, name: &str) -> impl Iterator<Item = &Transition> {
        self.transitions.of(name)
    }

    /// Rises with each change of any condition.
    pub(crate) fn transition_count(&self) -> u64 {
        self.transitions.count
    }

    /// Moves the running delays with a step of the clock.
    pub(in crate::asset) fn shift(&mut self, by: Span) {
        for watch in &mut self.watches {
            let active = watch.active.as_mut().map(|active| &mut active.since);
            for since in
                active.into_iter().chain(watch.change.as_mut().map(|change| &mut change.since))
            {
                *since = *since + by;
            }
        }
    }

    /// Ends every delay, as if the present findings had lasted for ever.
    pub(in crate::asset) fn settle(&mut self, kind: &Kind, now: Timestamp) {
        for index in 0..self.watches.len() {
            if let Some(spec) = kind.condition(&self.watches[index].name) {
                self.make_change(spec, index, now);
            }
        }
    }

    pub(in crate::asset) fn judge_named(
        &mut self,
        spec: &ConditionSpec,
        name: &str,
        now: Timestamp,
        timing: Timing,
        finding: Option<(Severity, Evidence)>,
    ) {
        let index = match (self.position(name), &finding) {
            (Some(index), _) => index,
            (None, None) => return,
            (None, Some(_)) => {
                self.watches.push(Watch { name: name.to_owned(), active: None, change: None });
                self.watches.len() - 1
            }
        };
        let watch = &mut self.watches[index];
        let present = watch.active.as_ref().map(|active| active.severity);
        let (found, evidence) = finding.unzip();
        let evidence = evidence.unwrap_or_default();
        if let Some(active) = &mut watch.active {
            active.recency = if found.is_some() { Recency::Present } else { Recency::Gone };
            if let Some(found) = found {
                let episodes = self.episodes.iter_mut().find(|episodes| episodes.name == name);
                episodes.into_iter().for_each(|own| own.note_finding(spec, found, &evidence));
                if found == active.severity {
                    active.evidence = evidence;
                    watch.change = None;
                    return;
                }
                active.evidence = evidence.clone();
            }
        }
        if found == present {
            watch.change = None;
        } else {
            let rising = found > present;
            let earlier = watch.change.take().filter(|change| (change.to > present) == rising);
            // Only the part of the change that has lasted the whole delay counts.
            let change = match earlier {
                Some(earlier) if earlier.to != found && (earlier.to < found) == rising => earlier,
                Some(earlier) => {
                    PendingChange { to: found, since: earlier.since.min(now), evidence }
                }
                None => PendingChange { to: found, since: now, evidence },
            };
            let due =
                now - change.since >= if rising { timing.raise_after } else { timing.clear_after };
            watch.change = Some(change);
            if due {
                self.make_change(spec, index, now);
            }
        }
        self.watches.retain(|watch| watch.active.is_some() || watch.change.is_some());
    }

    #[inline]
    fn position(&self, name: &str) -> Option<usize> {
        self.watches.iter().position(|watch| watch.name == name)
    }

    fn make_change(&mut self, spec: &ConditionSpec, index: usize, now: Timestamp) {
        let watch = &mut self.watches[index];
        let Some(PendingChange { to, evidence, .. }) = watch.change.take() else { return };
        let name = watch.name.clone();
        let earlier = watch.active.take();
        let words = evidence.in_words(spec.wording);
        if let Some(severity) = to {
            let known = self.episodes.iter().position(|episodes| episodes.name == name);
            let known = known.unwrap_or_else(|| {
                self.episodes.push(Episodes::new(&name, severity, now));
                self.episodes.len() - 1
            });
            self.episodes[known].note_change(
                spec,
                severity,
                &evidence,
                earlier.is_none().then_some(now),
            );
            let (since, evidence_when_raised) = earlier
                .map_or_else(|| (now, words.clone()), |own| (own.since, own.evidence_when_raised));
            let recency = Recency::Present;
            watch.active =
                Some(Active { severity, since, evidence, evidence_when_raised, recency });
        }
        self.note_transition(&name, Some(now), to, words);
    }

    fn note_transition(
        &mut self,
        name: &str,
        time: Option<Timestamp>,
        severity: Option<Severity>,
        evidence: String,
    ) {
        let episodes = self.episodes.iter().find(|episodes| episodes.name == name);
        let episode = episodes.map_or(0, |episodes| episodes.count);
        self.transitions.push(Transition {
            name: name.to_owned(),
            episode,
            time,
            severity,
            evidence,
        });
    }
}

#[cfg(test)]
mod tests {
    use model::units::{Celsius, Ratio};

    use super::*;

    static HOT: Condition = Condition::new("hot", "Hot", "Cool it");

    /// The severity after each of the values, which come a minute apart.
    fn severities(values: &[Option<f64>]) -> Vec<Option<Severity>> {
        let limits = Limits {
            levels: [None, Some(Celsius(120.0)), Some(Celsius(140.0))],
            falling: false,
            hysteresis: 5.0,
            timing: Timing { raise_after: Span::minutes(2), clear_after: Span::minutes(1) },
        };
        let mut conditions = Conditions::default();
        let judge = |(minute, value): (i64, &Option<f64>)| {
            conditions.watch(
                &HOT,
                Timestamp(0) + Span::minutes(minute),
                &limits,
                value.map(Celsius),
            );
            conditions.severity(&HOT)
        };
        (0..).zip(values).map(judge).collect()
    }

    const WARNING: Option<Severity> = Some(Severity::Warning);

    #[test]
    fn a_condition_waits_for_its_delay_and_clears_only_past_the_hysteresis() {
        let values = [121.0, 100.0, 121.0, 121.0, 121.0, 116.0, 116.0, 114.0, 114.0].map(Some);
        let expected = [None, None, None, None, WARNING, WARNING, WARNING, WARNING, None];
        assert_eq!(severities(&values), expected);
    }

    #[test]
    fn one_high_reading_does_not_make_a_warning_urgent() {
        assert_eq!(severities(&[121.0, 121.0, 150.0, 121.0].map(Some))[2..], [WARNING, WARNING]);
    }

    #[test]
    fn a_blind_sensor_does_not_clear_a_condition() {
        let values = [Some(130.0), Some(130.0), Some(130.0), None, None, None];
        assert_eq!(severities(&values)[5], WARNING);
    }

    #[test]
    fn the_evidence_is_that_of_the_present_and_the_worst_is_the_peak() {
        static LOADED: Condition =
            Condition::new("loaded", "", "").worded("the load is {%} of the rating");
        let timing = Timing { raise_after: Span::minutes(2), clear_after: Span::minutes(5) };
        let limits = super::super::rising::<Ratio>([None, Some(1.3), Some(1.5)], 0.05, timing);
        let mut conditions = Conditions::default();
        let loads = [1.31, 1.31, 1.31, 1.386, 1.6, 1.4, 0.9].map(Some).into_iter().chain([None]);
        let mut said = Vec::new();
        for (minute, load) in (0..).zip(loads) {
            conditions.watch(
                &LOADED,
                Timestamp(0) + Span::minutes(minute),
                &limits,
                load.map(Ratio),
            );
            said.extend(
                conditions.active().map(|(_, own)| own.present_evidence(&LOADED.spec).text),
            );
        }
        let load = |percent| format!("the load is {percent} % of the rating; the limit is 130 %");
        assert_eq!(said[..4], ["131", "138.6", "160", "140"].map(load));
        assert_eq!(said[4], load("90") + ". It clears if this lasts");
        assert_eq!(said[5], "it cannot be judged now. Earlier: ".to_owned() + &load("90"));
        assert_eq!(conditions.active().next().unwrap().1.evidence_when_raised, load("131"));
        assert_eq!(conditions.episodes()[0].worst_evidence, load("160"));
    }
}
