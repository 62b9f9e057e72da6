//! Folding age, work, inspections and diagnostics into the chance of each wear stage.

use model::markov::stages::PerStage;
use model::time::Timestamp;
use model::units::Years;

use super::history::{History, WORK};
use super::modes::FAILURE;
use super::settings::{Settings, StageSettings};
use crate::asset::condition::Severity;
use crate::asset::event::{Event, EventKind, EventLog};

/// Pinning more events than the ledger of wear keeps would only churn its pins.
const MOST_PINNED: usize = 24;

/// Something that changes the belief at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// An inspection found this stage, counted from 1.
    Found(u8),
    Diagnostic(Severity),
    /// It failed and was repaired.
    Failure,
    Minor,
    Major,
}

impl Step {
    fn of(event: &Event) -> Option<Self> {
        let is_failure = |mode: &str| mode.eq_ignore_ascii_case(FAILURE);
        match event.kind {
            EventKind::Inspection => event.stage.map(Self::Found),
            EventKind::MinorWork => Some(Self::Minor),
            EventKind::MajorWork => Some(Self::Major),
            EventKind::Fault if event.mode.as_deref().is_some_and(is_failure) => {
                Some(Self::Failure)
            }
            _ => None,
        }
    }

    fn apply(self, belief: &PerStage, settings: &StageSettings) -> PerStage {
        let (count, work) = (belief.len(), &settings.workmanship);
        // Without some doubt, one clean inspection would overrule any alarm that follows it.
        let prior = belief.mixed(&settings.fleet, settings.doubt);
        match self {
            Self::Found(stage) => {
                // The asset may have had more stages when the finding was recorded.
                let found = usize::from(stage).clamp(1, count) - 1;
                prior.given(|stage| work.finding_chance(found, stage, count))
            }
            Self::Diagnostic(severity) => {
                let ratio = settings.evidence[severity as usize];
                prior.given(|stage| libm::pow(ratio, stage as f64 / (count - 1) as f64))
            }
            Self::Failure => {
                let share = settings.wear_out_share.0;
                let worn = share / settings.fleet.of_last();
                prior.given(|stage| 1.0 - share + if stage + 1 == count { worn } else { 0.0 })
            }
            Self::Minor => work.after_minor(belief),
            Self::Major => work.after_major(belief),
        }
    }
}

/// The belief as it stood after the last step. From there on only wear moves it.
#[derive(Clone, Copy, Debug)]
pub struct Fold {
    belief: PerStage,
    wear: Years,
    /// The start of the present life, if known, and the wear at that time.
    pub birth: Option<(Timestamp, Years)>,
    pub steps: usize,
    pub last_step: Option<(Timestamp, Step)>,
    /// The first event that still lay ahead.
    pub valid_until: Option<Timestamp>,
}

impl Fold {
    pub fn new(history: &mut History, events: &EventLog, settings: &Settings) -> Self {
        let now = history.reached;
        let past = || events.standing().take_while(|event| event.time <= now);
        let replaced = past().filter(|event| event.kind == EventKind::Replacement).last();
        let born =
            replaced.map(|event| event.time).or(settings.commissioned).map(|born| born.min(now));
        let moving = past().filter(|event| event.stage.is_some() || WORK.contains(&event.kind));
        let moving: Vec<_> = moving.map(|event| event.time).collect();
        moving[moving.len().saturating_sub(MOST_PINNED)..]
            .iter()
            .for_each(|&time| history.pin(time));

        let stated =
            settings.last_inspection.and_then(|(time, stage)| Some((time, Step::Found(stage?))));
        let stated = stated.filter(|&(time, step)| {
            time <= now && !past().any(|event| (event.time, Step::of(event)) == (time, Some(step)))
        });
        let recorded =
            past().filter_map(|event| Some((event.time, Step::of(event)?))).chain(stated);
        let recorded = recorded.map(|(time, step)| (time, history.wear_at(time, settings), step));
        let found = history
            .findings
            .iter()
            .map(|found| (found.time, found.wear, Step::Diagnostic(found.severity)));
        let mut steps: Vec<_> = recorded.chain(found).collect();
        // What shares its date with a replacement led to it, and belongs to the old unit.
        steps.retain(|&(time, ..)| replaced.map_or(Some(time) >= born, |event| time > event.time));
        // Likewise, a finding comes before the work of the same date, in whichever order they came.
        steps.sort_by_key(|&(time, _, step)| (time, step == Step::Major, step == Step::Minor));

        let birth = born.map(|born| (born, history.wear_at(born, settings)));
        let first_known = steps.first().map_or(0.0, |(_, wear, _)| wear.0.min(0.0));
        let mut fold = Self {
            belief: if birth.is_some() { settings.stages.new } else { settings.stages.fleet },
            wear: birth.map_or(Years(first_known), |(_, wear)| wear),
            birth,
            steps: steps.len(),
            last_step: steps.last().map(|&(time, _, step)| (time, step)),
            valid_until: (events.standing().map(|event| event.time).chain(settings.commissioned))
                .chain(settings.last_inspection.map(|(time, _)| time))
                .filter(|&time| time > now)
                .min(),
        };
        for (_, wear, step) in steps {
            fold.belief = step.apply(&fold.belief_at(wear, &settings.stages), &settings.stages);
            fold.wear = Years(fold.wear.0.max(wear.0));
        }
        fold
    }

    pub fn belief_at(&self, wear: Years, settings: &StageSettings) -> PerStage {
        if wear <= self.wear {
            self.belief
        } else {
            settings.wear.survived(&self.belief, wear - self.wear)
        }
    }
}
