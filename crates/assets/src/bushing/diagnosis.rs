//! A bushing's conditions. A monitor and offline tests are judged apart, and the worse governs.

use engine::asset::Context;
use engine::asset::condition::{Condition, Conditions, Evidence, Limits, Severity, Timing};
use engine::asset::life::FaultType;
use engine::asset::signal::{Origin, Phase};
use model::units::{Measure, Percent, Ratio, shown};

use super::declarations::*;
use super::series::{PHASE_NAMES, Phases};
use super::{Bushing, NO_SIGNAL, Source};

/// A lower baseline is an instrument's offset, and twice that would mean nothing.
const LEAST_REFERENCE_TAN_DELTA: f64 = 0.35;

struct Finding {
    severity: Severity,
    evidence: Evidence,
    timing: Timing,
}

/// Gathers the worst finding for one condition.
struct Judgement<'a> {
    condition: &'static Condition,
    conditions: &'a mut Conditions,
    /// Absent while nothing has been judged.
    timing: Option<Timing>,
    worst: Option<Finding>,
}

impl<'a> Judgement<'a> {
    fn of(condition: &'static Condition, conditions: &'a mut Conditions) -> Self {
        Self { condition, conditions, timing: None, worst: None }
    }

    /// Returns which phases cross the `limits`. `words` says what a value is.
    fn weigh<T: Measure>(
        &mut self,
        values: Phases<Option<f64>>,
        origin: Origin,
        limits: &Limits<T>,
        words: impl Fn(String) -> String,
    ) -> Phases<bool> {
        let active = self.conditions.severity(self.condition);
        // No second test is coming to confirm the first.
        let is_test = origin == Origin::Laboratory;
        let timing = if is_test { Timing::default() } else { limits.timing };
        let show = |value: T| shown(T::new((value.get() * 100.0).round() / 100.0));
        std::array::from_fn(|phase| {
            let Some(value) = values[phase].map(T::new) else { return false };
            self.timing.get_or_insert(timing);
            let Some((severity, limit)) = limits.crossed(value, active) else { return false };
            let rank = |severity, timing: Timing| (severity, std::cmp::Reverse(timing.raise_after));
            if self
                .worst
                .as_ref()
                .is_none_or(|worst| rank(severity, timing) > rank(worst.severity, worst.timing))
            {
                let by = if is_test { "By the last test" } else { "By the monitor" };
                let place = if phase < 3 {
                    format!(" in phase {}", PHASE_NAMES[phase])
                } else {
                    String::new()
                };
                let text =
                    format!("{by}{place}, {}; the limit is {}", words(show(value)), show(limit));
                let evidence = Evidence::measured(value, limit).saying(text);
                self.worst = Some(Finding { severity, evidence, timing });
            }
            true
        })
    }

    /// At urgent it is also this `fault`.
    fn conclude(self, context: Context, fault: Option<FaultType>) {
        let Some(timing) = self.worst.as_ref().map(|worst| worst.timing).or(self.timing) else {
            return self.conditions.unknown(self.condition);
        };
        let finding = self.worst.map(|Finding { severity, evidence, .. }| {
            (severity, evidence.of_fault(fault.filter(|_| severity == Severity::Urgent)))
        });
        self.conditions.judge(self.condition, context.now, timing, finding);
    }
}

impl Bushing {
    pub(super) fn judge(&mut self, context: Context, conditions: &mut Conditions) {
        self.judge_steps(context, conditions);
        self.judge_capacitance(context, conditions);
        self.judge_tan_delta(context, conditions);
    }

    fn judge_steps(&mut self, context: Context, conditions: &mut Conditions) {
        let limits = &self.settings.limits;
        let layer = shown(Percent((self.settings.one_layer.0 * 10.0).round() / 10.0));
        let mut step = Judgement::of(&STEP, conditions);
        let stepped = self.sources().map(|source| {
            step.weigh(source.capacitance_rises.step, source.origin, &limits.step, |rise| {
                format!(
                    "the capacitance has jumped by {rise}, where one punctured layer gives {layer}"
                )
            })
        });
        step.conclude(context, None);
        let [monitor, _] = self.sources();
        let mut jump = Judgement::of(&TAN_DELTA_JUMP, conditions);
        let jumped =
            jump.weigh(monitor.tan_delta_rises.step, monitor.origin, &limits.jump, |rise| {
                format!("{rise} has been added to tan delta")
            });
        jump.conclude(context, None);
        let state = &mut self.state;
        [state.monitor.capacitance.has_stepped, state.tests.capacitance.has_stepped] = stepped;
        state.monitor.tan_delta.has_stepped = jumped;
    }

    fn judge_capacitance(&self, context: Context, conditions: &mut Conditions) {
        let limits = &self.settings.limits;
        let mut high = Judgement::of(&CAPACITANCE_HIGH, conditions);
        for source in self.sources() {
            high.weigh(
                source.capacitance_rises.slow,
                source.origin,
                &limits.over_baseline,
                |rise| format!("the capacitance is {rise} above its baseline"),
            );
            let changes = source.settled(&source.record.capacitance);
            high.weigh(changes, source.origin, &limits.over_nameplate, |change| {
                format!("the capacitance is {change} above the nameplate")
            });
        }
        high.conclude(context, None);

        let phases = [Some(Phase::A), Some(Phase::B), Some(Phase::C), None];
        let changes: Phases<_> = std::array::from_fn(|index| {
            let measured = context.inputs.phase(&CAPACITANCE, phases[index])?;
            Some(self.settings.capacitance_change(measured, index % 3, None))
        });
        let mut low = Judgement::of(&CAPACITANCE_LOW, conditions);
        // With no signal on any phase, the transformer is switched off.
        if let Some(sample) = context.inputs.sample(&CAPACITANCE)
            && changes.iter().any(|&change| change > Some(NO_SIGNAL))
        {
            low.weigh(changes, sample.origin, &limits.low, |change| {
                format!("the capacitance is {change} from the nameplate")
            });
        }
        low.conclude(context, None);
    }

    fn judge_tan_delta(&self, context: Context, conditions: &mut Conditions) {
        let limits = &self.settings.limits;
        let mut high = Judgement::of(&TAN_DELTA_HIGH, conditions);
        for source in self.sources() {
            let values = source.settled(&source.record.tan_delta);
            high.weigh(values, source.origin, &limits.tan_delta, |value| {
                format!("tan delta is {value} at 20 °C")
            });
            let times = std::array::from_fn(|phase| self.tan_delta_times(&source, phase));
            high.weigh::<Ratio>(times, source.origin, &limits.tan_delta_times, |times| {
                format!("tan delta is {times} times its reference")
            });
        }
        high.conclude(context, Some(FaultType::Breakdown));
    }

    /// A test is set against the nameplate. A monitor has an offset, so only its rise counts.
    fn tan_delta_times(&self, source: &Source, phase: usize) -> Option<f64> {
        let track = source.record.tan_delta.track(phase)?;
        let nameplate = self.settings.tan_delta.map(|percent| percent.0);
        Some(match (source.origin, nameplate) {
            (Origin::Laboratory, Some(nameplate)) => track.latest / nameplate,
            (Origin::Laboratory, None) => {
                track.latest / track.baseline.max(LEAST_REFERENCE_TAN_DELTA)
            }
            (Origin::Monitor, _) => {
                let reference = nameplate.unwrap_or(track.baseline).max(LEAST_REFERENCE_TAN_DELTA);
                1.0 + source.tan_delta_rises.slow[phase]? / reference
            }
        })
    }
}
