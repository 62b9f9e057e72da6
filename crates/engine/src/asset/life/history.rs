//! What a life remembers: how much it has worn and when, its usual duty, and its diagnostics.
//!
//! No belief is stored. It is folded anew from this and the event log, so events can be back-dated
//! or withdrawn, and settings changed.

use model::ledger::Ledger;
use model::time::{Span, Timestamp};
use model::units::{PerYear, Probability, Ratio, Seconds, Years};
use serde::{Deserialize, Serialize};

use super::settings::Settings;
use crate::asset::condition::{Conditions, Severity};
use crate::asset::event::EventKind;
use crate::asset::tracked::STEP;
use crate::asset::{Context, Hazard};

/// Beyond this many, the oldest is forgotten.
const MAX_FINDINGS: usize = 32;
/// The work after which an earlier diagnostic no longer describes the asset.
pub const WORK: [EventKind; 3] =
    [EventKind::MinorWork, EventKind::MajorWork, EventKind::Replacement];

/// A shorter record does not say what is usual.
const SHORTEST_DUTY: Span = Span::days(7);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct History {
    pub started: Timestamp,
    now: Timestamp,
    /// The latest time that the clock has shown. Events up to then have happened.
    pub reached: Timestamp,
    jumped: Span,
    /// Years of wear at the reference duty, since it started.
    wear: Ledger,
    /// [`Hazard::wear`] when it was last known.
    counted: Option<Seconds>,
    pub duty: Option<Duty>,
    /// The two-state chain. It is at its steady state until time has passed.
    pub down: Option<Probability>,
    pub findings: Vec<Finding>,
    episodes: u64,
    worst: Option<Severity>,
}

/// What a [`Hazard`] says of one moment.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stress {
    pub rate: PerYear,
    pub diagnosed: PerYear,
    pub lightning: PerYear,
    pub pace: Ratio,
}

impl From<Hazard> for Stress {
    fn from(hazard: Hazard) -> Self {
        let Hazard { rate, diagnosed, lightning, wear_pace: pace, .. } = hazard;
        Self { rate, diagnosed, lightning, pace }
    }
}

/// The stress of the present life, as a mean that forgets.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Duty {
    pub stress: Stress,
    weight: Years,
    born: Option<Timestamp>,
}

/// One piece of diagnostic evidence.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub time: Timestamp,
    pub wear: Years,
    pub severity: Severity,
    pub condition: String,
}

impl History {
    pub fn new(started: Timestamp) -> Self {
        Self {
            started,
            now: started,
            reached: started,
            jumped: Span::ZERO,
            wear: Ledger::default(),
            counted: None,
            duty: None,
            down: None,
            findings: Vec::new(),
            episodes: 0,
            worst: None,
        }
    }

    pub fn wear(&self) -> Years {
        Years(self.wear.total())
    }

    /// The wear at an earlier `time`. Before the start it is negative.
    pub fn wear_at(&self, time: Timestamp, settings: &Settings) -> Years {
        if time <= self.started {
            return Years((time - self.started).as_years() * settings.pace.unobserved.0);
        }
        Years(self.wear.total() - self.wear.since(Some(time)))
    }

    /// Keeps the wear at `time` from blurring as the ledger thins out.
    pub fn pin(&mut self, time: Timestamp) {
        if time > self.started {
            self.wear.pin(time);
        }
    }

    /// The present, as if the clock had never jumped.
    pub fn steady_now(&self) -> Timestamp {
        self.now - self.jumped
    }

    /// Keeps a jump of the clock from counting as time, and says whether it moved the start. A
    /// start that was timed by a clock not yet set would otherwise hide the asset's age for good.
    pub fn follow_clock(&mut self, span: Span, now: Timestamp) -> bool {
        let jump = now - span - self.now;
        let was_unset =
            jump > Span::ZERO && (self.started..Timestamp::CLOCK_IS_SET).contains(&self.now);
        if was_unset {
            self.started = self.started + jump;
        } else {
            self.jumped += jump;
        }
        (self.now, self.reached) = (now, self.reached.max(now));
        was_unset
    }

    pub fn add_wear(
        &mut self,
        span: Span,
        hazard: Option<Hazard>,
        context: Context,
        settings: &Settings,
    ) {
        let (years, pace) = (span.as_years(), &settings.pace);
        let wear = match hazard {
            Some(hazard) => {
                let before = self.counted.replace(hazard.wear).unwrap_or(hazard.wear);
                let counted = (hazard.wear - before).0 / Span::YEAR.as_seconds();
                // The kind counts nothing over a gap, nor for an asset that has only samples.
                let complete = counted > 0.0 && span <= STEP + STEP;
                pace.blend(
                    years,
                    if complete { counted } else { counted.max(hazard.wear_pace.0 * years) },
                )
            }
            None if context.events.in_service(context.now - span * 0.5) => {
                pace.unobserved.0 * years
            }
            None => pace.blend(years, 0.0),
        };
        if span > Span::ZERO && wear.is_finite() {
            self.wear.add(context.now, span, wear);
        }
    }

    pub fn add_duty(&mut self, span: Span, now: Stress, context: Context, settings: &Settings) {
        let (mut stress, mut weight) = (now, Years(span.as_years()));
        if let Some(duty) =
            self.duty.filter(|duty| duty.born == context.born && duty.weight.0 > 0.0)
        {
            weight += duty.weight / (1.0 + span / settings.pace.memory);
            let (mean, share) = (duty.stress, span.as_years() / weight.0);
            // Ageing is exponential in temperature, so in a plain mean two hours of overload would
            // pass for the usual duty for a year. Their wear is counted in full elsewhere.
            let usual =
                if Span::from(duty.weight) < SHORTEST_DUTY { 1.0 } else { mean.pace.0.max(1.0) };
            let kept = (settings.pace.peak.0 * usual / now.pace.0).min(1.0);
            let now = Stress { rate: now.rate * kept, pace: now.pace * kept, ..now };
            stress = Stress {
                rate: mean.rate + (now.rate - mean.rate) * share,
                diagnosed: mean.diagnosed + (now.diagnosed - mean.diagnosed) * share,
                lightning: mean.lightning + (now.lightning - mean.lightning) * share,
                pace: mean.pace + (now.pace - mean.pace) * share,
            };
        }
        self.duty = Some(Duty { stress, weight, born: context.born });
    }

    /// Notes a diagnostic condition that is new or has grown worse, and says whether there was one.
    pub fn add_findings(
        &mut self,
        conditions: &Conditions,
        context: Context,
        settings: &Settings,
    ) -> bool {
        let shows_wear = |name: &str| settings.diagnostics.contains(&name);
        let raised = || conditions.episodes().iter().filter(|episodes| shows_wear(&episodes.name));
        let active = conditions.active().filter(|(name, _)| shows_wear(name));
        let worst = active.map(|(name, active)| (active.severity, name)).max();
        let (episodes, severity) =
            (raised().map(|episodes| episodes.count).sum(), worst.map(|worst| worst.0));
        let (is_new, is_worse) = (episodes > self.episodes, severity > self.worst);
        (self.episodes, self.worst) = (episodes, severity);
        if !is_new && !is_worse {
            return false;
        }
        let Some(latest) = raised().max_by_key(|episodes| episodes.last_raised) else {
            return false;
        };
        // Of an episode that came and went within a step, only the first has a known severity.
        let passed = if latest.count == 1 { latest.worst_severity } else { Severity::Notice };
        let (severity, condition) = worst.unwrap_or((passed, &latest.name));
        let time = if is_new { latest.last_raised.min(context.now) } else { context.now };
        let wear = self.wear_at(time, settings);
        let mut finding = Finding { time, wear, severity, condition: condition.to_owned() };
        let same_defect = |last: &mut Finding| {
            (!is_new || time - last.time < settings.stages.evidence_gap)
                && context.events.last(&WORK).is_none_or(|work| work < last.time)
        };
        if let Some(last) =
            self.findings.pop_if(same_defect).filter(|last| last.severity > severity)
        {
            (finding.severity, finding.condition) = (last.severity, last.condition);
        }
        if self.findings.len() >= MAX_FINDINGS {
            self.findings.remove(0);
        }
        self.findings.push(finding);
        true
    }
}
