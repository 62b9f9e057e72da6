//! Judging the readings of one signal.
//!
//! Stuck and spiking values are flagged and still used. A spike is only known by the reading after
//! it, and holding a reading back until then would delay a real fast rise.

use model::counter::Counter;
use model::time::{Span, Timestamp};
use model::units::with_unit;
use serde::{Deserialize, Serialize};

use super::reading::{DeviceQuality, Reading, TimedBy};
use crate::asset::signal::{Channel, Rules};

/// A value is not called stuck on fewer readings than this.
const LEAST_STUCK_READINGS: u32 = 10;
/// Two spikes within this time mark a sensor as spiking, and the mark lasts for this time.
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
    /// The device doubts its own value.
    Questionable,
}

impl Quality {
    pub fn name(self) -> &'static str {
        ["good", "missing", "stale", "invalid", "impossible", "stuck", "spiking", "questionable"]
            [self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub accepted: u64,
    /// In the order of [`Rejection::ALL`].
    #[serde(deserialize_with = "counts_of_any_length")]
    rejected: [u64; Rejection::ALL.len()],
    pub spikes: u64,
    pub stuck_periods: u64,
}

/// Another release may know more causes, or fewer.
fn counts_of_any_length<'a, D: serde::Deserializer<'a>, const N: usize>(
    stored: D,
) -> Result<[u64; N], D::Error> {
    let counts = Vec::<u64>::deserialize(stored)?;
    Ok(std::array::from_fn(|cause| counts.get(cause).copied().unwrap_or(0)))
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
    /// False for a redundant sensor whose value is not the one that the models get.
    pub is_used: bool,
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
pub struct SignalRecord {
    pub counts: Counts,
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    questionable: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    counter: Option<Counter>,
}

#[derive(Clone, Debug)]
pub struct SignalState {
    pub channel: Channel,
    /// A source of the site file delivers it.
    pub expected: bool,
    pub expects_timestamps: bool,
    pub record: SignalRecord,
}

impl SignalState {
    pub fn new(channel: Channel) -> Self {
        Self {
            channel,
            expected: false,
            expects_timestamps: false,
            record: SignalRecord::default(),
        }
    }

    pub fn newest(&self) -> Option<Timestamp> {
        self.record.newest.map(|newest| newest.time)
    }

    pub fn count_rejection(&mut self, cause: Rejection) -> Rejection {
        self.record.counts.rejected[cause as usize] += 1;
        cause
    }

    /// The time at which a reading takes its place, unless it is a repeat or too old.
    pub fn place_in_time(
        &mut self,
        reading: &Reading,
        is_waiting: bool,
    ) -> Result<Timestamp, Rejection> {
        let (time, SignalRecord { applied, impossible, .. }) = (reading.time, &self.record);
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
        self.record.applied = self.record.applied.max(Some(time));
    }

    #[inline(always)]
    pub fn note_number(
        &mut self,
        value: f64,
        time: Timestamp,
        until: Timestamp,
        &Reading { timed_by, quality, .. }: &Reading,
        rules: &Rules,
    ) -> Result<(), Rejection> {
        if !value.is_finite() {
            return Err(self.count_rejection(Rejection::NonFinite));
        }
        self.record.timed_by = timed_by;
        if !(rules.least..=rules.most).contains(&value) {
            // An impossible value does not move the signal's time, so an old one is caught here.
            let last = self.record.impossible.map(|(time, _)| time);
            if timed_by == TimedBy::Source && last > Some(time) {
                return Err(self.count_rejection(Rejection::TooOld));
            }
            self.record.impossible = Some((time, value));
            return Err(self.count_rejection(Rejection::Impossible));
        }
        self.record.counts.accepted += 1;
        if self.newest() <= Some(time) {
            self.record.watch_for_faults(value, time, rules);
            self.record.questionable = quality == DeviceQuality::Questionable;
        }
        self.record.note_newest(Newest { time, until, value: Some(value), valid: true });
        Ok(())
    }

    pub fn note_invalid(
        &mut self,
        time: Timestamp,
        until: Timestamp,
        timed_by: TimedBy,
    ) -> Result<(), Rejection> {
        self.record.timed_by = timed_by;
        self.record.note_newest(Newest { time, until, value: None, valid: false });
        Err(self.count_rejection(Rejection::Invalid))
    }

    pub fn note_waveform(&mut self, reading: &Reading, until: Timestamp, problem: Option<String>) {
        let valid = problem.is_none();
        if valid {
            self.record.counts.accepted += 1;
        } else {
            self.count_rejection(Rejection::Invalid);
        }
        self.record.timed_by = reading.timed_by;
        self.record.waveform_problem = problem;
        self.record.note_newest(Newest { time: reading.time, until, value: None, valid });
        self.settle(reading.time);
    }

    pub fn is_gateway_timed(&self) -> bool {
        self.record.timed_by == TimedBy::Gateway
    }

    /// Until its first reading, only its source can tell.
    pub fn is_timestamped(&self) -> bool {
        self.record.newest.map_or(self.expects_timestamps, |_| !self.is_gateway_timed())
    }

    pub fn is_unusable(&self) -> bool {
        self.record.stuck && self.channel.quantity.unused_when_stuck
    }

    /// The newest value, if it is still valid at `time`.
    pub fn value_at(&self, time: Timestamp) -> Option<f64> {
        self.record.newest.filter(|newest| newest.until >= time)?.value
    }

    /// Takes a counter's reading, and returns its rise in an hour when a new figure is due.
    pub fn count_up(&mut self, time: Timestamp, total: f64) -> Option<f64> {
        self.record.counter.get_or_insert_with(|| Counter::new(time, total)).read(time, total)
    }

    pub fn shift(&mut self, step: Span) {
        let record = &mut self.record;
        let newest =
            record.newest.iter_mut().flat_map(|newest| [&mut newest.time, &mut newest.until]);
        let times = (newest.chain(&mut record.applied).chain([&mut record.unchanged_since]))
            .chain(record.impossible.as_mut().map(|(time, _)| time))
            .chain(record.counter.as_mut().map(|counter| &mut counter.since))
            .chain(record.last_spikes.iter_mut().flatten());
        times.for_each(|time| *time = *time + step);
    }

    /// Since when the sensor has been stuck or spiking, if it is now.
    pub fn faulty_since(&self, now: Timestamp) -> Option<Timestamp> {
        match self.quality(now) {
            Quality::Stuck => Some(self.record.unchanged_since),
            Quality::Spiking => self.record.last_spikes[0],
            _ => None,
        }
    }

    fn quality(&self, now: Timestamp) -> Quality {
        let record = &self.record;
        let spiking = matches!(record.last_spikes, [Some(first), Some(second)]
            if second - first < SPIKE_MEMORY && now - second < SPIKE_MEMORY);
        match record.newest {
            _ if record.impossible.map(|(time, _)| time) > self.newest() => Quality::Impossible,
            None if record.counts.rejected(Rejection::Invalid) > 0 => Quality::Invalid,
            None => Quality::Missing,
            Some(newest) if newest.until < now => Quality::Stale,
            Some(newest) if !newest.valid => Quality::Invalid,
            _ if record.stuck => Quality::Stuck,
            _ if spiking => Quality::Spiking,
            _ if record.questionable => Quality::Questionable,
            _ => Quality::Good,
        }
    }

    pub fn health(&self, now: Timestamp) -> SignalHealth {
        let record = &self.record;
        let quality = self.quality(now);
        let value = self.value_at(now);
        let shown = |value| with_unit(value, self.channel.quantity.unit.symbol());
        let problem = match quality {
            Quality::Good => None,
            Quality::Missing => Some("no usable reading has arrived".to_owned()),
            Quality::Stale => self.newest().map(|time| format!("no reading for {}", now - time)),
            Quality::Invalid => record
                .waveform_problem
                .clone()
                .or_else(|| Some("the device gives no valid value".to_owned())),
            Quality::Impossible => {
                record.impossible.map(|(_, value)| format!("read {}", shown(value)))
            }
            Quality::Stuck => {
                value.map(|value| format!("{} for {}", shown(value), now - record.unchanged_since))
            }
            Quality::Questionable => Some("the device marks its value as questionable".to_owned()),
            Quality::Spiking => Some("jumps and comes back".to_owned()),
        };
        SignalHealth {
            channel: self.channel.clone(),
            quality,
            value,
            is_used: true,
            time: self.newest(),
            counts: record.counts.clone(),
            longest_gap: record.longest_gap,
            problem,
        }
    }
}

impl SignalRecord {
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
            self.unchanged_since = time;
            self.unchanged_readings = 0;
            self.stuck = false;
        }
        self.unchanged_readings = self.unchanged_readings.saturating_add(1);
        let long_enough = rules.stuck_after.is_some_and(|span| time - self.unchanged_since >= span);
        if long_enough && self.unchanged_readings >= LEAST_STUCK_READINGS && !self.stuck {
            self.stuck = true;
            self.counts.stuck_periods += 1;
        }
    }
}
