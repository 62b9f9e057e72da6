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

/// The work after which an earlier diagnostic no longer describes the asset.
pub const WORK: [EventKind; 3] =
    [EventKind::MinorWork, EventKind::MajorWork, EventKind::Replacement];

/// A shorter record does not say what is usual, and the typical duty stands in for the rest.
const SHORTEST_DUTY: Span = Span::days(30);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WearHistory {
    pub started: Timestamp,
    pub now: Timestamp,
    /// The latest time that the clock has shown. Events up to then have happened.
    pub reached: Timestamp,
    jumped: Span,
    /// Years of wear at the reference duty, since it started.
    wear: Ledger,
    /// [`Hazard::wear`] when it was last known.
    counted: Option<Seconds>,
    duty: Option<Duty>,
    /// The two-state chain. It is at its steady state until time has passed.
    pub down: Option<Probability>,
    pub findings: Vec<Diagnostic>,
}

/// What a [`Hazard`] says of one moment.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stress {
    pub rate: PerYear,
    pub lightning: PerYear,
    pub pace: Ratio,
    #[serde(default)]
    insulation_pace: Option<Ratio>,
}

impl From<Hazard> for Stress {
    fn from(hazard: Hazard) -> Self {
        let Hazard { rate, lightning, wear_pace, insulation_pace, .. } = hazard;
        Self { rate, lightning, pace: wear_pace, insulation_pace: Some(insulation_pace) }
    }
}

impl Stress {
    pub fn typical(settings: &Settings) -> Self {
        let rate = settings.typical_rate;
        Self { rate, lightning: PerYear(0.0), pace: Ratio(1.0), insulation_pace: None }
    }

    /// A record that does not have it gives the pace of wear.
    pub fn insulation_pace(self) -> Ratio {
        self.insulation_pace.unwrap_or(self.pace)
    }

    /// The `share` of the way to the `other`.
    fn toward(self, other: Self, share: f64) -> Self {
        let insulation = self.insulation_pace();
        Self {
            rate: self.rate + (other.rate - self.rate) * share,
            lightning: self.lightning + (other.lightning - self.lightning) * share,
            pace: self.pace + (other.pace - self.pace) * share,
            insulation_pace: Some(insulation + (other.insulation_pace() - insulation) * share),
        }
    }

    /// Ageing is exponential in temperature, so in a plain mean two hours of overload would pass
    /// for the usual duty for a year. The wear that they cause is counted in full elsewhere.
    fn capped(self, usual: Self, settings: &Settings) -> Self {
        let most = |usual: Ratio| settings.pace.peak.0 * usual.0.max(1.0);
        let kept = if self.pace.0 > most(usual.pace) {
            (most(usual.pace) - 1.0) / (self.pace.0 - 1.0)
        } else {
            1.0
        };
        Self {
            lightning: self.lightning,
            insulation_pace: Some(Ratio(
                self.insulation_pace().0.min(most(usual.insulation_pace())),
            )),
            ..Self::typical(settings).toward(self, kept)
        }
    }
}

/// The stress of the present life, as a mean that forgets.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Duty {
    stress: Stress,
    weight: Years,
    born: Option<Timestamp>,
}

/// A condition that shows wear.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Diagnostic {
    /// When it was last active.
    pub time: Timestamp,
    pub severity: Severity,
    pub condition: String,
}

impl WearHistory {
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
        // Rounded, so that the last bit does not depend on when it is asked.
        Years(((self.wear.total() - self.wear.since(Some(time))) * 1e7).round() / 1e7)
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
        self.findings.iter_mut().for_each(|found| found.time = found.time + jump);
        self.now = now;
        self.reached = self.reached.max(now);
        was_unset
    }

    pub fn add_wear(
        &mut self,
        span: Span,
        hazard: Option<Hazard>,
        context: Context,
        settings: &Settings,
    ) {
        let years = span.as_years();
        let pace = &settings.pace;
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
        let mut stress = now.capped(self.expected_duty(context, settings), settings);
        let mut weight = Years(span.as_years());
        if let Some(duty) =
            self.duty.filter(|duty| duty.born == context.born && duty.weight.0 > 0.0)
        {
            weight += duty.weight / (1.0 + span / settings.pace.memory);
            stress = duty.stress.toward(stress, span.as_years() / weight.0);
        }
        self.duty = Some(Duty { stress, weight, born: context.born });
    }

    /// The mean stress of the present life.
    pub fn expected_duty(&self, context: Context, settings: &Settings) -> Stress {
        let typical = Stress::typical(settings);
        let Some(duty) = self.duty.filter(|duty| duty.born == context.born) else { return typical };
        let known = self.duty_known(settings);
        Stress { lightning: duty.stress.lightning, ..typical.toward(duty.stress, known) }
    }

    /// The share of the expected duty that rests on readings.
    pub fn duty_known(&self, settings: &Settings) -> f64 {
        let enough = SHORTEST_DUTY.min(settings.pace.memory * 0.5);
        self.duty.map_or(0.0, |duty| (Span::from(duty.weight) / enough).min(1.0))
    }

    /// Keeps the last time at which a diagnostic of each severity was the worst one active.
    pub fn note_diagnostics(&mut self, conditions: &Conditions, settings: &Settings) {
        let active = conditions.active().filter(|(name, _)| settings.diagnostics.contains(name));
        if let Some((severity, name)) = active.map(|(name, active)| (active.severity, name)).max() {
            self.findings.retain(|found| found.severity > severity);
            self.findings.push(Diagnostic { time: self.now, severity, condition: name.to_owned() });
        }
    }
}
