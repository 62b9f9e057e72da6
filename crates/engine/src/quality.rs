//! Judging the readings of one signal.
//!
//! Stuck and spiking values are flagged and still used. A spike is only known by the reading after
//! it, and holding a reading back until then would delay a real fast rise.

use model::time::{Span, Timestamp};
use model::units::with_unit;
use serde::{Deserialize, Serialize};

use super::reading::{Reading, TimedBy};
use crate::asset::signal::{Channel, Rules};

/// A value is not called stuck on fewer readings than this.
const LEAST_STUCK_READINGS: u32 = 10;
/// How long a sensor is called spiking after two spikes within as long.
const SPIKE_MEMORY: Span = Span::days(1);

/// Why a reading reached no model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Duplicate,
    /// Older than a reading of the same signal that has waited out the reorder window.
    TooOld,
    Future,
    NonFinite,
    Impossible,
    /// The device had no reading, or sent one that could not be understood.
    Invalid,
}

impl Rejection {
    pub const ALL: [Self; 6] = [
        Self::Duplicate,
        Self::TooOld,
        Self::Future,
        Self::NonFinite,
        Self::Impossible,
        Self::Invalid,
    ];

    pub fn name(self) -> &'static str {
        ["duplicate", "too_old", "future", "non_finite", "impossible", "invalid"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Quality {
    Good,
    /// No reading has ever arrived.
    Missing,
    Stale,
    Invalid,
    Impossible,
    Stuck,
    Spiking,
}

impl Quality {
    pub fn name(self) -> &'static str {
        ["good", "missing", "stale", "invalid", "impossible", "stuck", "spiking"][self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub accepted: u64,
    /// In the order of [`Rejection::ALL`].
    rejected: [u64; 6],
    pub spikes: u64,
    pub stuck_periods: u64,
}

impl Counts {
    pub fn rejected(&self, cause: Rejection) -> u64 {
        self.rejected[cause as usize]
    }
}

/// One signal, as an assessment shows it.
#[derive(Clone, Debug)]
pub struct SignalHealth {
    pub channel: Channel,
    pub quality: Quality,
    /// The reading that holds, in the signal's unit. Absent when none does.
    pub value: Option<f64>,
    /// The time of the newest reading, whether it still holds or not.
    pub time: Option<Timestamp>,
    pub counts: Counts,
    /// The longest time between two readings, by its start and end.
    pub longest_gap: Option<(Timestamp, Timestamp)>,
    /// What is wrong, in words.
    pub problem: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Newest {
    time: Timestamp,
    until: Timestamp,
    value: Option<f64>,
    valid: bool,
}

/// The part of a signal's state that is stored.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    counts: Counts,
    newest: Option<Newest>,
    timed_by: TimedBy,
    applied: Option<Timestamp>,
    impossible: Option<(Timestamp, f64)>,
    longest_gap: Option<(Timestamp, Timestamp)>,
    value_before: Option<f64>,
    last_spikes: [Option<Timestamp>; 2],
    unchanged_since: Timestamp,
    unchanged_readings: u32,
    stuck: bool,
    waveform_problem: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SignalState {
    pub channel: Channel,
    /// A source of the site file delivers it.
    pub expected: bool,
    pub history: History,
}

impl SignalState {
    pub fn new(channel: Channel) -> Self {
        Self { channel, expected: false, history: History::default() }
    }

    pub fn newest(&self) -> Option<Timestamp> {
        self.history.newest.map(|newest| newest.time)
    }

    pub fn count_rejection(&mut self, cause: Rejection) -> Rejection {
        self.history.counts.rejected[cause as usize] += 1;
        cause
    }

    /// The time at which a reading takes its place, unless it is a repeat or too old.
    pub fn place_in_time(
        &mut self,
        reading: &Reading,
        is_waiting: bool,
    ) -> Result<Timestamp, Rejection> {
        let (time, History { applied, impossible, .. }) = (reading.time, &self.history);
        if reading.timed_by == TimedBy::Gateway {
            Ok(self.newest().map_or(time, |newest| newest.max(time)))
        } else if is_waiting
            || *applied == Some(time)
            || impossible.is_some_and(|last| last.0 == time)
        {
            Err(self.count_rejection(Rejection::Duplicate))
        } else if *applied > Some(time) {
            Err(self.count_rejection(Rejection::TooOld))
        } else {
            Ok(time)
        }
    }

    pub fn settle(&mut self, time: Timestamp) {
        self.history.applied = self.history.applied.max(Some(time));
    }

    pub fn note_number(
        &mut self,
        value: f64,
        time: Timestamp,
        until: Timestamp,
        timed_by: TimedBy,
        rules: &Rules,
    ) -> Result<(), Rejection> {
        if !value.is_finite() {
            return Err(self.count_rejection(Rejection::NonFinite));
        }
        self.history.timed_by = timed_by;
        if !(rules.least..=rules.most).contains(&value) {
            // Such values never become the signal's time, so their repeats are known only here.
            let last = self.history.impossible.map(|(time, _)| time);
            if timed_by == TimedBy::Source && last > Some(time) {
                return Err(self.count_rejection(Rejection::TooOld));
            }
            self.history.impossible = Some((time, value));
            return Err(self.count_rejection(Rejection::Impossible));
        }
        self.history.counts.accepted += 1;
        if self.newest() <= Some(time) {
            self.history.watch_for_faults(value, time, rules);
        }
        self.history.note_newest(Newest { time, until, value: Some(value), valid: true });
        Ok(())
    }

    pub fn note_invalid(
        &mut self,
        time: Timestamp,
        until: Timestamp,
        timed_by: TimedBy,
    ) -> Result<(), Rejection> {
        self.history.timed_by = timed_by;
        self.history.note_newest(Newest { time, until, value: None, valid: false });
        Err(self.count_rejection(Rejection::Invalid))
    }

    pub fn note_waveform(&mut self, reading: &Reading, until: Timestamp, problem: Option<String>) {
        let valid = problem.is_none();
        if valid {
            self.history.counts.accepted += 1;
        } else {
            self.count_rejection(Rejection::Invalid);
        }
        (self.history.timed_by, self.history.waveform_problem) = (reading.timed_by, problem);
        self.history.note_newest(Newest { time: reading.time, until, value: None, valid });
        self.settle(reading.time);
    }

    pub fn is_gateway_timed(&self) -> bool {
        self.history.timed_by == TimedBy::Gateway
    }

    pub fn shift(&mut self, step: Span) {
        let history = &mut self.history;
        let newest =
            history.newest.iter_mut().flat_map(|newest| [&mut newest.time, &mut newest.until]);
        let times = (newest.chain(&mut history.applied).chain([&mut history.unchanged_since]))
            .chain(history.impossible.as_mut().map(|(time, _)| time))
            .chain(history.last_spikes.iter_mut().flatten());
        times.for_each(|time| *time = *time + step);
    }

    /// Since when the sensor has been stuck or spiking, if it is now.
    pub fn faulty_since(&self, now: Timestamp) -> Option<Timestamp> {
        match self.quality(now) {
            Quality::Stuck => Some(self.history.unchanged_since),
            Quality::Spiking => self.history.last_spikes[0],
            _ => None,
        }
    }

    fn quality(&self, now: Timestamp) -> Quality {
        let history = &self.history;
        let spiking = matches!(history.last_spikes, [Some(first), Some(second)]
            if second - first < SPIKE_MEMORY && now - second < SPIKE_MEMORY);
        match history.newest {
            _ if history.impossible.map(|(time, _)| time) > self.newest() => Quality::Impossible,
            None if history.counts.rejected(Rejection::Invalid) > 0 => Quality::Invalid,
            None => Quality::Missing,
            Some(newest) if newest.until < now => Quality::Stale,
            Some(newest) if !newest.valid => Quality::Invalid,
            _ if history.stuck => Quality::Stuck,
            _ if spiking => Quality::Spiking,
            _ => Quality::Good,
        }
    }

    pub fn health(&self, now: Timestamp) -> SignalHealth {
        let (history, quality) = (&self.history, self.quality(now));
        let value =
            history.newest.filter(|newest| newest.until >= now).and_then(|newest| newest.value);
        let shown = |value| with_unit(value, self.channel.quantity.unit.symbol());
        let problem = match quality {
            Quality::Good => None,
            Quality::Missing => Some("no usable reading has arrived".to_owned()),
            Quality::Stale => self.newest().map(|time| format!("no reading for {}", now - time)),
            Quality::Invalid => history
                .waveform_problem
                .clone()
                .or_else(|| Some("the device gives no valid value".to_owned())),
            Quality::Impossible => {
                history.impossible.map(|(_, value)| format!("read {}", shown(value)))
            }
            Quality::Stuck => {
                value.map(|value| format!("{} for {}", shown(value), now - history.unchanged_since))
            }
            Quality::Spiking => Some("jumps and comes back".to_owned()),
        };
        SignalHealth {
            channel: self.channel.clone(),
            quality,
            value,
            time: self.newest(),
            counts: history.counts.clone(),
            longest_gap: history.longest_gap,
            problem,
        }
    }
}

impl History {
    fn note_newest(&mut self, newest: Newest) {
        let last = self.newest.map_or(newest.time, |last| last.time);
        if newest.time - last > self.longest_gap.map_or(Span::ZERO, |(start, end)| end - start) {
            self.longest_gap = Some((last, newest.time));
        }
        if newest.time >= last {
            self.newest = Some(newest);
        }
    }

    fn watch_for_faults(&mut self, value: f64, time: Timestamp, rules: &Rules) {
        let last = self.newest.filter(|last| last.until >= time).and_then(|last| last.value);
        if let (Some(jump), Some(before), Some(last)) = (rules.spike, self.value_before, last)
            && (last - before).abs() >= jump
            && (value - before).abs() < jump / 2.0
        {
            self.counts.spikes += 1;
            self.last_spikes = [self.last_spikes[1], Some(time)];
            // The return from a spike is not the start of another.
            self.value_before = None;
        } else {
            self.value_before = last;
        }
        if last != Some(value) || value == 0.0 {
            (self.unchanged_since, self.unchanged_readings, self.stuck) = (time, 0, false);
        }
        self.unchanged_readings = self.unchanged_readings.saturating_add(1);
        let long_enough = rules.stuck_after.is_some_and(|span| time - self.unchanged_since >= span);
        if long_enough && self.unchanged_readings >= LEAST_STUCK_READINGS && !self.stuck {
            self.stuck = true;
            self.counts.stuck_periods += 1;
        }
    }
}
