//! What became of the readings of a replay.

use std::collections::BTreeMap;

use engine::{Assessment, Engine, Reading, Rejection, Signal, Value};
use import::{FileReport, Origin};
use model::time::{Span, Timestamp, rfc3339};
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub struct Summary {
    #[serde(with = "rfc3339")]
    pub start: Timestamp,
    #[serde(with = "rfc3339")]
    pub end: Timestamp,
    pub readings: u64,
    pub accepted: u64,
    pub rejected: Rejected,
    /// The gravest first.
    pub warnings: Vec<String>,
    pub signals: BTreeMap<String, Tally>,
    pub files: Vec<FileReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub series_rows: Option<u64>,
    /// The store's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seeded: Option<String>,
}

/// Counts in the order of [`Rejection::ALL`].
#[derive(Clone, Copy, Default)]
pub struct Rejected([u64; Rejection::ALL.len()]);

impl Rejected {
    pub fn of(&self, cause: Rejection) -> u64 {
        self.0[cause as usize]
    }
}

impl Serialize for Rejected {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(Rejection::ALL.map(|cause| (cause.name(), self.of(cause))))
    }
}

/// One signal.
#[derive(Serialize)]
pub struct Tally {
    pub readings: u64,
    pub accepted: u64,
    pub rejected: Rejected,
    /// Repeats of a time with another value than the first, which is the one that counts.
    pub conflicting_repeats: u64,
    /// Times that a reading went stale before the next.
    pub gaps: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub longest_gap: Option<Gap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impossible: Option<Impossible>,
    pub spikes: u64,
    pub stuck_periods: u64,
    pub unit: &'static str,
    #[serde(skip)]
    pub signal: Signal,
    #[serde(skip)]
    pub life: Span,
    /// The time and value of the last accepted reading, and how long it holds.
    #[serde(skip)]
    last: Option<(Timestamp, f64, Span)>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Gap {
    #[serde(with = "rfc3339")]
    pub start: Timestamp,
    #[serde(with = "rfc3339")]
    pub end: Timestamp,
    pub seconds: f64,
}

#[derive(Serialize)]
pub struct Impossible {
    /// With those that also repeat a time, which the engine counts as repeats.
    pub count: u64,
    pub least: f64,
    pub greatest: f64,
    #[serde(with = "rfc3339")]
    pub first: Timestamp,
    #[serde(with = "rfc3339")]
    pub last: Timestamp,
    /// The place of the first, by its index among the files.
    pub file: usize,
    pub line: u64,
}

pub struct Tallies {
    signals: Vec<(String, Tally)>,
    possible: Vec<std::ops::RangeInclusive<f64>>,
    period: Option<(Timestamp, Timestamp)>,
}

impl Tallies {
    pub fn new(signals: &[Signal], engine: &Engine) -> Self {
        let rules =
            |signal: &Signal| engine.assets()[signal.asset].sensors.rules(signal.channel.quantity);
        let tally = |signal: &Signal| Tally {
            readings: 0,
            accepted: 0,
            rejected: Rejected::default(),
            conflicting_repeats: 0,
            gaps: 0,
            longest_gap: None,
            impossible: None,
            spikes: 0,
            stuck_periods: 0,
            unit: signal.channel.quantity.unit.symbol(),
            signal: signal.clone(),
            life: rules(signal).stale_after,
            last: None,
        };
        Self {
            signals: signals
                .iter()
                .map(|signal| (engine.catalogue().name(signal), tally(signal)))
                .collect(),
            possible: signals.iter().map(rules).map(|rules| rules.least..=rules.most).collect(),
            period: None,
        }
    }

    pub fn count(&mut self, reading: &Reading, origin: Origin, verdict: Result<(), Rejection>) {
        let (time, (_, tally)) = (reading.time, &mut self.signals[origin.signal]);
        self.period.get_or_insert((time, time)).1 = time;
        tally.readings += 1;
        let Err(cause) = verdict else { return tally.accept(reading) };
        tally.rejected.0[cause as usize] += 1;
        let conflicts = |(last, value, _)| last == time && Value::Number(value) != reading.value;
        tally.conflicting_repeats +=
            u64::from(cause == Rejection::Duplicate && tally.last.is_some_and(conflicts));
        if let Value::Number(value) = reading.value
            && value.is_finite()
            && !self.possible[origin.signal].contains(&value)
        {
            let Origin { file, line, .. } = origin;
            let first = Impossible {
                count: 0,
                least: value,
                greatest: value,
                first: time,
                last: time,
                file,
                line,
            };
            let all = tally.impossible.get_or_insert(first);
            all.count += 1;
            all.last = time;
            (all.least, all.greatest) = (all.least.min(value), all.greatest.max(value));
        }
    }

    pub fn summary(self, files: Vec<FileReport>, assessment: &Assessment) -> Summary {
        let (start, end) = self.period.unwrap_or_default();
        let mut signals: BTreeMap<String, Tally> = self.signals.into_iter().collect();
        for tally in signals.values_mut() {
            let mut healths = assessment.assets[tally.signal.asset].signals.iter();
            if let Some(health) = healths.find(|health| health.channel == tally.signal.channel) {
                tally.spikes = health.counts.spikes;
                tally.stuck_periods = health.counts.stuck_periods;
            }
        }
        let total = |count: &dyn Fn(&Tally) -> u64| signals.values().map(count).sum();
        Summary {
            start,
            end,
            readings: total(&|tally| tally.readings),
            accepted: total(&|tally| tally.accepted),
            rejected: Rejected(
                Rejection::ALL.map(|cause| total(&|tally| tally.rejected.of(cause))),
            ),
            warnings: super::text::warnings(&signals, &files),
            signals,
            files,
            series_rows: None,
            seeded: None,
        }
    }
}

impl Tally {
    fn accept(&mut self, reading: &Reading) {
        self.accepted += 1;
        let Value::Number(value) = reading.value else { return };
        let next = (reading.time, value, reading.valid_for.unwrap_or(self.life));
        if let Some((start, _, life)) = self.last.replace(next)
            && reading.time - start > life
        {
            let gap =
                Gap { start, end: reading.time, seconds: (reading.time - start).as_seconds() };
            self.gaps += 1;
            self.longest_gap =
                self.longest_gap.filter(|longest| longest.seconds >= gap.seconds).or(Some(gap));
        }
    }
}
