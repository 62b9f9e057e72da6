//! Raising and clearing conditions, with the delay and hysteresis that keep them from flapping.

use model::time::{Span, Timestamp, rfc3339};
use model::units::Measure;
use serde::{Deserialize, Serialize};

use super::{Condition, Evidence, Limits, Severity, Timing};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Active {
    pub severity: Severity,
    pub since: Timestamp,
    pub evidence: Evidence,
}

/// A change of severity that is waiting out its delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Change {
    to: Option<Severity>,
    since: Timestamp,
    evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Watch {
    name: String,
    active: Option<Active>,
    change: Option<Change>,
}

/// How often a condition has been raised, and the worst of those episodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Episodes {
    pub name: String,
    pub count: u64,
    pub worst_severity: Severity,
    pub worst_evidence: String,
    #[serde(with = "rfc3339")]
    pub first_raised: Timestamp,
    #[serde(with = "rfc3339")]
    pub last_raised: Timestamp,
}

/// The conditions of one asset. A condition that is no longer judged, because its sensor has gone
/// blind, stays as it is: silence is no proof of health.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    watches: Vec<Watch>,
    episodes: Vec<Episodes>,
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
            self.judge_named(condition.spec.name, now, timing, finding);
        }
    }

    /// Reports that the condition cannot be judged now.
    #[inline]
    pub fn unknown(&mut self, condition: &Condition) {
        if let Some(index) = self.position(condition.spec.name) {
            self.watches[index].change = None;
        }
    }

    /// Clears a condition at once, as when the work that it asked for has been done.
    pub fn clear(&mut self, condition: &Condition) {
        self.clear_named(condition.spec.name);
    }

    pub(in crate::asset) fn clear_named(&mut self, name: &str) {
        self.watches.retain(|watch| watch.name != name);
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
    pub(in crate::asset) fn settle(&mut self, now: Timestamp) {
        (0..self.watches.len()).for_each(|index| self.make_change(index, now));
    }

    pub(in crate::asset) fn judge_named(
        &mut self,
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
        if found == present {
            watch.change = None;
            if let Some(active) = &mut watch.active {
                active.evidence = evidence;
                return;
            }
        } else {
            let rising = found > present;
            let earlier = watch.change.take().filter(|change| (change.to > present) == rising);
            // Only the part of the change that has lasted the whole delay counts.
            let change = match earlier {
                Some(earlier) if earlier.to != found && (earlier.to < found) == rising => earlier,
                Some(earlier) => Change { to: found, since: earlier.since.min(now), evidence },
                None => Change { to: found, since: now, evidence },
            };
            let due =
                now - change.since >= if rising { timing.raise_after } else { timing.clear_after };
            watch.change = Some(change);
            if due {
                self.make_change(index, now);
            }
        }
        self.watches.retain(|watch| watch.active.is_some() || watch.change.is_some());
    }

    #[inline]
    fn position(&self, name: &str) -> Option<usize> {
        self.watches.iter().position(|watch| watch.name == name)
    }

    fn make_change(&mut self, index: usize, now: Timestamp) {
        let watch = &mut self.watches[index];
        let Some(change) = watch.change.take() else { return };
        let earlier_start = watch.active.take().map(|active| active.since);
        let Some(severity) = change.to else { return };
        let known = self.episodes.iter().position(|episodes| episodes.name == watch.name);
        let known = known.unwrap_or_else(|| {
            self.episodes.push(Episodes {
                name: watch.name.clone(),
                count: 0,
                worst_severity: severity,
                worst_evidence: String::new(),
                first_raised: now,
                last_raised: now,
            });
            self.episodes.len() - 1
        });
        let episodes = &mut self.episodes[known];
        if earlier_start.is_none() {
            (episodes.count, episodes.last_raised) = (episodes.count + 1, now);
        }
        if severity >= episodes.worst_severity {
            (episodes.worst_severity, episodes.worst_evidence) =
                (severity, change.evidence.sentence());
        }
        let since = earlier_start.unwrap_or(now);
        watch.active = Some(Active { severity, since, evidence: change.evidence });
    }
}

#[cfg(test)]
mod tests {
    use model::units::Celsius;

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
}
