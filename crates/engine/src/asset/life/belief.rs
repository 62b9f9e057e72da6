//! Folding age, work, inspections and diagnostics into the chance of each step of wear.

use model::markov::stages::PerStep;
use model::time::Timestamp;
use model::units::{Probability, Years};

use super::chain::ChainSettings;
use super::history::{Diagnostic, WORK, WearHistory};
use super::modes::FAILURE;
use super::settings::Settings;
use crate::asset::event::{Event, EventKind, EventLog};

/// Pinning more events than the ledger of wear keeps would only churn its pins.
const MOST_PINNED: usize = 24;

/// Something that changes the belief at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Update {
    /// An inspection found this stage, counted from 1.
    Found(u8),
    /// It failed and was repaired.
    Failure,
    Minor,
    Major,
}

impl Update {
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

    fn apply(self, belief: &PerStep, chain: &ChainSettings) -> PerStep {
        let stages = chain.stages;
        let work = &chain.rates.workmanship;
        match self {
            Self::Found(stage) => {
                // The asset may have had more stages when the finding was recorded.
                let found = usize::from(stage).clamp(1, stages.count) - 1;
                let chances = work.finding_chances(found, stages);
                doubted(belief, chain.inspection_doubt, chain).given(|step| chances[step])
            }
            Self::Failure => {
                let rates = chain.wear.failure_rates();
                belief.given(|step| chain.rates.chance.0 + rates[step])
            }
            Self::Minor => work.after_minor(belief, stages),
            Self::Major => work.after_major(belief, stages),
        }
    }
}

/// Without some doubt, no evidence could move a young or freshly overhauled unit far.
fn doubted(belief: &PerStep, doubt: Probability, chain: &ChainSettings) -> PerStep {
    belief.mixed(&chain.stages.spread(|_| 1.0), doubt)
}

/// The diagnostics that still describe the asset, each with how much it counts, from 1 down.
pub fn diagnostics<'a>(
    history: &'a WearHistory,
    events: &'a EventLog,
    chain: &'a ChainSettings,
) -> impl Iterator<Item = (&'a Diagnostic, Probability)> {
    let is_settled = |found: &Diagnostic| {
        let settles = |event: &Event| event.stage.is_some() || WORK.contains(&event.kind);
        found.time < history.now
            && events.standing().any(|event| settles(event) && event.time >= found.time)
    };
    history.findings.iter().filter(move |found| !is_settled(found)).map(|found| {
        let fading = history.now - found.time - chain.evidence_gap;
        let weight = if fading.0 > 0 { libm::exp(-(fading / chain.evidence_memory)) } else { 1.0 };
        (found, Probability(weight))
    })
}

/// The strongest diagnostic counts, and counts once: a defect that shows again is the same defect.
pub fn with_diagnostics(
    belief: PerStep,
    history: &WearHistory,
    events: &EventLog,
    chain: &ChainSettings,
) -> PerStep {
    diagnostics(history, events, chain).fold(belief, |worst, (found, weight)| {
        let per_stage = libm::pow(
            chain.evidence[found.severity as usize],
            1.0 / (chain.stages.count - 1) as f64,
        );
        let likelihood = |step| per_stage.powi(chain.stages.stage_of(step) as i32);
        // However sound its record, it is as worn as a new unit with this evidence might be.
        let sudden = doubted(&PerStep::only(0, belief.len()), chain.doubt, chain).given(likelihood);
        worst.at_least(&belief.mixed(&belief.given(likelihood).at_least(&sudden), weight))
    })
}

/// The belief as it stood after the last update. From there on only wear moves it.
#[derive(Clone, Copy, Debug)]
pub struct Fold {
    belief: PerStep,
    wear: Years,
    /// The start of the present life, if known, and the wear at that time.
    pub birth: Option<(Timestamp, Years)>,
    pub updates: usize,
    pub last_update: Option<(Timestamp, Update)>,
    /// The first event that still lay ahead.
    pub valid_until: Option<Timestamp>,
}

impl Fold {
    pub fn new(history: &mut WearHistory, events: &EventLog, settings: &Settings) -> Self {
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
            settings.last_inspection.and_then(|(time, stage)| Some((time, Update::Found(stage?))));
        let stated = stated.filter(|&(time, update)| {
            time <= now
                && !past().any(|event| (event.time, Update::of(event)) == (time, Some(update)))
        });
        let recorded =
            past().filter_map(|event| Some((event.time, Update::of(event)?))).chain(stated);
        let recorded =
            recorded.map(|(time, update)| (time, history.wear_at(time, settings), update));
        let mut updates: Vec<_> = recorded.collect();
        // What shares its date with a replacement led to it, and belongs to the old unit.
        updates
            .retain(|&(time, ..)| replaced.map_or(Some(time) >= born, |event| time > event.time));
        // Likewise, a finding comes before the work of the same date, in whichever order they came.
        updates.sort_by_key(|&(time, _, update)| {
            (time, update == Update::Major, update == Update::Minor)
        });

        let birth = born.map(|born| (born, history.wear_at(born, settings)));
        let first_known = updates.first().map_or(0.0, |(_, wear, _)| wear.0.min(0.0));
        let mut fold = Self {
            belief: if birth.is_some() { settings.chain.new } else { settings.chain.fleet },
            wear: birth.map_or(Years(first_known), |(_, wear)| wear),
            birth,
            updates: updates.len(),
            last_update: updates.last().map(|&(time, _, update)| (time, update)),
            valid_until: (events.standing().map(|event| event.time).chain(settings.commissioned))
                .chain(settings.last_inspection.map(|(time, _)| time))
                .filter(|&time| time > now)
                .min(),
        };
        for (_, wear, update) in updates {
            fold.belief = update.apply(&fold.belief_at(wear, &settings.chain), &settings.chain);
            fold.wear = Years(fold.wear.0.max(wear.0));
        }
        fold
    }

    pub fn belief_at(&self, wear: Years, settings: &ChainSettings) -> PerStep {
        if wear <= self.wear {
            self.belief
        } else {
            settings.wear.survived(&self.belief, wear - self.wear)
        }
    }
}
