//! Counting operations from the position or a counter, and what their pattern shows.

use std::collections::{BTreeMap, VecDeque};

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Limits, Timing, after, rising,
};
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::{Input, Quantity, Sample};
use engine::asset::tracked::STEP;
use engine::asset::{Context, declare, unit};
use model::time::{Span, Timestamp};
use model::units::{Ratio, Years};
use serde::{Deserialize, Serialize};

use super::{SERVICE, last_work};
use crate::transformer::TAP;

/// No drive is quicker, so a position that lasts less is a code in transit.
const QUICKEST_OPERATION: Span = Span::seconds(2);
/// A leap of several positions that is taken back within this time never happened.
const GLITCH: Span = Span::minutes(1);
/// An analogue position must move this far, so that one near a half does not count.
const LEAST_MOVE: f64 = 0.7;
const DAY: Span = Span::days(1);
const HOUR: Span = Span::hours(1);

declare! {
    OWN_SIGNALS: Quantity;
    COUNTER: Input<f64> =
        Input::new("operation_count", &unit::NONE, "The drive's counter; it is preferred to the position")
            .possible(0.0, 1e9)
            .stale_after(Span::days(7));
}

pub static SIGNALS: &[&Quantity] = &[&TAP.spec, OWN_SIGNALS[0]];

declare! {
    OUTPUTS: OutputSpec;
    OPERATIONS: Output<f64> = Output::new("operations", "Operations", "Tap changes under observation").counter();
    ARRIVALS: Output<f64> =
        Output::new("tap_arrivals", "Operations by tap", "How often it has come to each position").by("tap").counter();
    DAILY: Output<f64> =
        Output::new("operations_last_day", "Operations in a day", "Tap changes in the last 24 hours").trend().headline();
    IDLE: Output<Span> = Output::new(
        "change_over_idle_seconds",
        "Change-over idle",
        "Time since it passed `change_over_tap`, or since its service or its first reading",
    );
}

declare! {
    CONDITIONS: ConditionSpec;
    HUNTING: Condition = Condition::new(
        "tap_hunting",
        "The tap changer is hunting",
        "Check the voltage regulator's dead band and delay, and any transformer in parallel.",
    ).worded("it has changed tap {} times in an hour");
    BUSY: Condition = Condition::new(
        "tap_changes_many",
        "The tap changer operates very often",
        "Check the voltage regulator's dead band and delay. Each operation brings the service nearer.",
    ).worded("it has changed tap {} times in a day");
    CHANGE_OVER_IDLE: Condition = Condition::new(
        "change_over_idle",
        "The change-over selector has not moved for months",
        "Run it through the change-over position at the next chance, since idle contacts film over and coke.",
    ).worded("it has stood for {}");
}

#[derive(Debug)]
pub struct Settings {
    change_over: Option<f64>,
    hourly: Limits<f64>,
    daily: Limits<f64>,
    idle: Limits<Years>,
}

impl Settings {
    pub fn read(table: &Table) -> Self {
        const RELAYS: &str = "the most that common voltage regulators can be set to";
        let basis = Basis::Assumption;
        let timing = after(Span::ZERO, DAY);
        Self {
            change_over: (table
                .get("change_over_tap", "The position at which the change-over selector moves"))
            .within(-100.0, 200.0)
            .optional(),
            hourly: rising([Some(30.0), Some(60.0), None], 5.0, timing)
                .read(table, &HUNTING, basis, RELAYS),
            daily: rising([Some(100.0), None, None], 20.0, timing)
                .read(table, &BUSY, basis, RELAYS),
            idle: rising([Some(0.5), None, None], 0.0, Timing::default()).read(
                table,
                &CHANGE_OVER_IDLE,
                basis,
                "half a year",
            ),
        }
    }
}

/// Operations that were made together, and the transformer's load at that time.
pub struct Counted {
    pub time: Timestamp,
    pub count: f64,
    pub load: Option<Ratio>,
}

/// A position that may yet prove to be a glitch.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Arrival {
    time: Timestamp,
    tap: i16,
    load: Option<Ratio>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Operations {
    total: Option<f64>,
    /// By tap. The signal's range bounds it.
    arrivals: BTreeMap<i16, u64>,
    /// The last position that counted, and when it was reached.
    settled: Option<(Timestamp, i16)>,
    pending: Option<Arrival>,
    /// The counter's last reading.
    counter: Option<(Timestamp, f64)>,
    /// The operations of the last day, by the end of their step.
    recent: VecDeque<(Timestamp, f64)>,
    /// When it was last on or across the change-over position.
    at_change_over: Option<Timestamp>,
    /// When it last came to the other side of it, or else was first seen; and whether that is above.
    side: Option<(Timestamp, bool)>,
}

impl Operations {
    pub fn observe(
        &mut self,
        samples: &[Sample],
        load: Option<Ratio>,
        context: Context,
        settings: &Settings,
    ) -> Vec<Counted> {
        let mut counted = Vec::new();
        for sample in samples {
            let (time, Some(value)) = (sample.time, sample.value) else { continue };
            if sample.channel.is(&COUNTER) {
                let count = self.read_counter(time, value, context);
                counted.extend(count.map(|count| Counted { time, count, load }));
            } else if sample.channel.is(&TAP) {
                let last = self.pending.map(|it| it.tap).or(self.settled.map(|(_, tap)| tap));
                if last.is_none_or(|last| (value - f64::from(last)).abs() >= LEAST_MOVE) {
                    let next = Arrival { time, tap: value.round() as i16, load };
                    let real = self.pending.replace(next).filter(|it| !self.is_glitch(*it, next));
                    counted.extend(real.and_then(|it| self.settle(it, context, settings)));
                    self.note_change_over(next, settings);
                }
            }
        }
        let lasted = self.pending.take_if(|arrival| context.now - arrival.time >= GLITCH);
        counted.extend(lasted.and_then(|it| self.settle(it, context, settings)));
        if let Some(total) = &mut self.total {
            *total += counted.iter().map(|it| it.count).sum::<f64>();
        }
        counted
    }

    /// Absent for the first reading, and after a reset or a leap that no drive could make.
    fn read_counter(&mut self, time: Timestamp, value: f64, context: Context) -> Option<f64> {
        self.total.get_or_insert(0.0);
        // A register that reads 0 for a moment must not count its whole total again.
        if value == 0.0 && self.counter.is_some() {
            return None;
        }
        let (then, before) = self.counter.replace((time, value))?;
        let count = value - before;
        // Its last value may have been read again only just before it changed.
        let most =
            1.0 + (time - then).min(HOUR) / QUICKEST_OPERATION + 200.0 * (time - then).as_days();
        let is_same = context
            .events
            .sensor_replaced(&[&COUNTER.spec])
            .is_none_or(|it| it < then || it > time);
        let count = Some(count).filter(|&count| count > 0.0 && count <= most && is_same)?;
        // After a gap of over an hour, only one of the operations is taken to be recent.
        self.note_recent(time, if time - then <= HOUR { count } else { 1.0 });
        Some(count)
    }

    fn is_glitch(&self, arrival: Arrival, next: Arrival) -> bool {
        let stay = next.time - arrival.time;
        let is_taken_back = self.settled.is_some_and(|(_, from)| {
            (arrival.tap - from).abs() > 1 && (next.tap - from).abs() <= 1
        });
        stay < QUICKEST_OPERATION || stay < GLITCH && is_taken_back
    }

    fn settle(
        &mut self,
        arrival: Arrival,
        context: Context,
        settings: &Settings,
    ) -> Option<Counted> {
        let Arrival { time, tap, load } = arrival;
        self.total.get_or_insert(0.0);
        let side =
            settings.change_over.filter(|&it| it != f64::from(tap)).map(|it| f64::from(tap) > it);
        if let Some(side) = side.filter(|&side| self.side.is_none_or(|(_, last)| last != side)) {
            self.side = Some((time, side));
        }
        let (then, from) = self.settled.replace((time, tap))?;
        let replaced = context.events.sensor_replaced(&[&TAP.spec]);
        // The first move after a new sensor may be only its other scale.
        if tap == from
            || replaced.is_some_and(|it| (then..=time).contains(&it)) && (tap - from).abs() > 1
        {
            return None;
        }
        for passed in (from.min(tap)..=from.max(tap)).filter(|&passed| passed != from) {
            *self.arrivals.entry(passed).or_default() += 1;
        }
        if context.inputs.get(&COUNTER).is_some() {
            return None;
        }
        // The counter would count these again when it comes back.
        self.counter = None;
        self.note_recent(time, 1.0);
        Some(Counted { time, count: (tap - from).abs().into(), load })
    }

    fn note_change_over(&mut self, arrival: Arrival, settings: &Settings) {
        let from = self.settled.map_or(arrival.tap, |(_, tap)| tap);
        let way = f64::from(from.min(arrival.tap))..=f64::from(from.max(arrival.tap));
        if settings.change_over.is_some_and(|tap| way.contains(&tap)) {
            self.at_change_over = Some(arrival.time);
        }
    }

    fn note_recent(&mut self, time: Timestamp, count: f64) {
        let end = time.next_multiple(STEP);
        match self.recent.back_mut() {
            Some((last, sum)) if *last >= end => *sum += count,
            _ => self.recent.push_back((end, count)),
        }
        self.recent.retain(|&(then, _)| end - then <= DAY);
    }

    pub fn last_change_over(&self) -> Option<Timestamp> {
        self.at_change_over
    }

    pub fn shift(&mut self, by: Span) {
        let times = (self.recent.iter_mut().chain(&mut self.counter).map(|(time, _)| time))
            .chain(self.settled.as_mut().map(|(time, _)| time))
            .chain(self.side.as_mut().map(|(time, _)| time))
            .chain(self.pending.as_mut().map(|arrival| &mut arrival.time))
            .chain(&mut self.at_change_over);
        times.for_each(|time| *time = *time + by);
    }

    /// Absent while neither signal holds.
    fn in_last(&self, span: Span, context: Context) -> Option<f64> {
        context.inputs.get(&COUNTER).or(context.inputs.get(&TAP))?;
        let steps = self.recent.iter().filter(|&&(end, _)| context.now - end < span);
        Some(steps.fold(0.0, |sum, (_, count)| sum + count))
    }

    fn idle(&self, context: Context, settings: &Settings) -> Option<Span> {
        context.inputs.get(&TAP).and(settings.change_over)?;
        let moved = self.side.map(|(time, _)| time)?;
        Some(
            (context.now - last_work(context, SERVICE).map_or(moved, |it| it.max(moved)))
                .max(Span::ZERO),
        )
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let now = context.now;
        conditions.watch(&HUNTING, now, &settings.hourly, self.in_last(HOUR, context));
        conditions.watch(&BUSY, now, &settings.daily, self.in_last(DAY, context));
        let idle = self.idle(context, settings).map(|idle| Years(idle.as_years()));
        conditions.watch(&CHANGE_OVER_IDLE, now, &settings.idle, idle);
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        report.set(&OPERATIONS, self.total);
        for (tap, &count) in &self.arrivals {
            report.set_part(&ARRIVALS, tap, count as f64);
        }
        report.set(&DAILY, self.in_last(DAY, context));
        report.limits(DAILY.spec.name, &settings.daily);
        report.set(&IDLE, self.idle(context, settings));
    }
}
