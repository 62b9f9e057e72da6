//! The time that the motor runs, against this drive's own usual time.

use std::collections::VecDeque;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Limits, Timing, rising};
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::{Input, Quantity, Sample};
use engine::asset::{Context, declare, unit};
use model::time::{Span, Timestamp};
use model::units::{Ratio, Seconds};
use serde::{Deserialize, Serialize};

use super::{SERVICE, last_work};

/// The usual time is the median of this many first runs after a service.
const LEARNING_RUNS: usize = 31;
const LEAST_RUNS: usize = 9;
/// So many runs in a row must be long, as a move of several positions also takes longer.
const IN_A_ROW: usize = 4;
/// A run this close to a passage of the change-over position is that passage, which takes longer.
const SAME_RUN: Span = Span::minutes(2);

declare! {
    SIGNALS: Quantity;
    MOTOR_TIME: Input<Seconds> =
        Input::new("motor_time", &unit::SECONDS, "Time that the motor last ran; each new value counts as one run")
            .possible(0.0, 3600.0)
            .stale_after(Span::days(180))
            .sampled();
}

declare! {
    OUTPUTS: OutputSpec;
    SLOWNESS: Output<Ratio> = Output::new(
        "motor_time_ratio",
        "Motor time",
        "The shortest of the last four runs, over the usual time after the last service",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    SLOW: Condition = Condition::new(
        "tap_motor_slow",
        "The tap changer's motor runs long",
        "Check the motor's supply, the drive shaft and the cabinet's heater. At a warning, stop automatic tap changing until then.",
    ).worded("its last runs took {%} of the usual time").needs(EventKind::MinorWork).is_fault(FaultType::Mechanism);
}

#[derive(Debug)]
pub struct Settings(Limits<Ratio>);

impl Settings {
    pub fn read(table: &Table) -> Self {
        let limits = rising([Some(1.3), Some(1.6), None], 0.1, Timing::default());
        Self(limits.read(table, &SLOW, Basis::Assumption, "more than cold oil explains"))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Drive {
    /// When the first of these was read.
    learning_since: Option<Timestamp>,
    first_runs: Vec<Seconds>,
    last_runs: VecDeque<(Timestamp, Seconds)>,
    last_read: Option<Seconds>,
}

impl Drive {
    pub fn observe(
        &mut self,
        samples: &[Sample],
        change_over: Option<Timestamp>,
        context: Context,
    ) {
        for sample in samples.iter().filter(|sample| sample.channel.is(&MOTOR_TIME)) {
            let Some(run) = sample.value.filter(|&run| run > 0.0).map(Seconds) else { continue };
            let is_polled_again = self.last_read.replace(run) == Some(run);
            if is_polled_again || change_over.is_some_and(|time| sample.time - time < SAME_RUN) {
                continue;
            }
            let restart = last_work(context, SERVICE)
                .max(context.events.sensor_replaced(&[&MOTOR_TIME.spec]));
            if self.learning_since.is_none()
                || self.learning_since < restart.filter(|&it| it <= sample.time)
            {
                *self = Self {
                    learning_since: Some(sample.time),
                    last_read: Some(run),
                    ..Self::default()
                };
            }
            if self.first_runs.len() < LEARNING_RUNS {
                self.first_runs.insert(self.first_runs.partition_point(|&known| known < run), run);
            }
            if self.last_runs.len() >= IN_A_ROW {
                self.last_runs.pop_front();
            }
            self.last_runs.push_back((sample.time, run));
        }
    }

    pub fn shift(&mut self, by: Span) {
        let times = self.last_runs.iter_mut().map(|(time, _)| time).chain(&mut self.learning_since);
        times.for_each(|time| *time = *time + by);
    }

    fn is_serviced(&self, context: Context) -> bool {
        self.last_runs.back().is_some_and(|&(time, _)| Some(time) < last_work(context, SERVICE))
    }

    /// The recent and the usual time.
    fn times(&self, context: Context) -> Option<(Seconds, Seconds)> {
        let is_known = self.first_runs.len() >= LEAST_RUNS && !self.is_serviced(context);
        let shortest = self.last_runs.iter().map(|(_, run)| run.0).reduce(f64::min)?;
        is_known.then(|| (Seconds(shortest), self.first_runs[self.first_runs.len() / 2]))
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let measured = self.times(context).map(|(recent, usual)| Ratio(recent / usual));
        let is_mended = self.is_serviced(context);
        conditions.watch(
            &SLOW,
            context.now,
            &settings.0,
            measured.or(is_mended.then_some(Ratio(1.0))),
        );
    }

    pub fn report(&self, context: Context, report: &mut Report) {
        let Some((recent, usual)) = self.times(context) else { return };
        report.set(&SLOWNESS, Ratio(recent / usual));
        report
            .explain(&SLOWNESS, || format!("{:.1} s, where {:.1} s is usual.", recent.0, usual.0));
    }
}
