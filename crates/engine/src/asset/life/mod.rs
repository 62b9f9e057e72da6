//! Wear, failure and repair, as they are common to transformers, cables and arresters.
//!
//! One chain of wear gives the belief, the failure rate, the forecasts and the plan's values. A
//! kind adds its stress, its used-up insulation and its active faults.

mod active;
mod belief;
mod chain;
mod defaults;
mod history;
mod learnt;
mod modes;
mod outlook;
mod parts;
mod planning;
mod policy;
mod register;
mod report;
mod settings;
mod standing;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use active::{ActiveFault, FaultType};
use belief::Fold;
pub use defaults::Defaults;
use history::{Stress, WearHistory};
pub use learnt::{LearntChain, LearntRates};
use model::markov::likelihood::Rates;
use model::markov::repair::TwoState;
use model::markov::stages::PerStep;
use model::memo::Memo;
use model::time::Span;
use model::units::{PerYear, Probability, Ratio, Years};
pub use modes::FAILURE;
pub use outlook::{Insulation, Outlook};
pub use parts::join_parts;
use parts::{Part, PartRisk, Whole};
pub use planning::{PlannedChain, Planning};
pub use policy::{DURATIONS, MAX_COST, NamedPolicy, Policies};
pub use register::ServiceLife;
pub use report::*;
use settings::Settings;
use standing::Standing;

use super::condition::Conditions;
use super::event::{Event, EventKind};
use super::settings::Table;
use super::{Asset, Context, Hazard, Kind, Setup, Tracked};

#[derive(Clone)]
pub struct Life {
    settings: Arc<Settings>,
    /// It starts with the first step.
    history: Option<WearHistory>,
    /// Absent until the next step, whenever what it was folded from has changed.
    fold: Option<Fold>,
    /// The fold's belief at a whole number of days of wear. It spares most steps the calculation.
    daily_belief: Memo<f64, PerStep>,
    /// At the last step.
    failure_rate: Option<PerYear>,
    insulation_pace: Ratio,
    as_part: PartRisk,
    parts: Vec<Part>,
    whole: Option<Whole>,
    /// The present duty is taken to last.
    is_steady: bool,
}

impl Life {
    /// The `model` is absent if its settings have a problem.
    pub fn read(
        table: &Table,
        kind: &'static Kind,
        model: Option<&dyn Asset>,
        setup: &Setup,
    ) -> Option<Self> {
        let typical_rate = model.map(Asset::typical_failure_rate).unwrap_or_default();
        Some(Self {
            settings: Arc::new(Settings::read(table, kind, kind.wear?, typical_rate, setup)),
            history: None,
            fold: None,
            daily_belief: Memo::default(),
            failure_rate: None,
            insulation_pace: Ratio(1.0),
            as_part: PartRisk::default(),
            parts: Vec::new(),
            whole: None,
            is_steady: false,
        })
    }

    pub fn outlook(&self) -> Outlook {
        let fault =
            self.as_part.fault.or_else(|| self.parts.iter().find_map(|part| part.risk.fault));
        Outlook { fault, insulation_pace: self.insulation_pace }
    }

    /// Its chain at the reference duty.
    pub fn rates(&self) -> &Rates {
        &self.settings.chain.rates
    }

    /// Whether the site file gives it rates, which take the place of learnt ones.
    pub fn has_own_rates(&self) -> bool {
        self.settings.chain.has_own_rates
    }

    /// Takes the present duty to have held for ever.
    pub fn settle(&mut self) {
        self.is_steady = true;
    }

    /// Moves on by `span`, to `context.now`: once a step, and before a report.
    pub fn advance(
        &mut self,
        span: Span,
        model: &dyn Asset,
        conditions: &Conditions,
        context: Context,
    ) {
        let settings = &*self.settings;
        let hazard = model.hazard(context).filter(is_sound);
        let history = self.history.get_or_insert_with(|| WearHistory::new(context.now - span));
        let start_moved = history.follow_clock(span, context.now);
        history.add_wear(span, hazard, context, settings);
        if let Some(hazard) = hazard {
            history.add_duty(span, hazard.into(), context, settings);
        }
        history.note_diagnostics(conditions, settings);
        self.fold
            .take_if(|fold| start_moved || fold.valid_until.is_some_and(|end| end <= context.now));
        let fold = self.fold.get_or_insert_with(|| {
            self.daily_belief = Memo::default();
            Fold::new(history, context.events, settings)
        });
        let days = (history.wear().0 * 365.0).floor();
        let belief = *self
            .daily_belief
            .get(days, |days| fold.belief_at(Years(days / 365.0), &settings.chain));

        let standing = self.standing(belief, hazard, model, conditions, context);
        let failure = standing.causes(standing.stress_now()).total();
        let insulation_pace = standing.expected.insulation_pace();
        self.as_part = standing.as_part();
        self.insulation_pace = insulation_pace;
        self.failure_rate = Some(failure);
        if let Some(history) = self.history.as_mut().filter(|_| span > Span::ZERO) {
            let chain = TwoState { failure, repair_time: self.settings.repair_time };
            history.down =
                Some(chain.down_after(history.down.unwrap_or(chain.steady_down()), span));
        }
    }

    /// `belief` is what age, work and inspections give, before any diagnostic.
    fn standing(
        &self,
        belief: PerStep,
        hazard: Option<Hazard>,
        model: &dyn Asset,
        conditions: &Conditions,
        context: Context,
    ) -> Standing<'_> {
        let settings = &*self.settings;
        let history = self.history.as_ref();
        let present = hazard.map(Stress::from);
        let usual = history.map(|history| history.expected_duty(context, settings));
        let diagnosed =
            |history| belief::with_diagnostics(belief, history, context.events, &settings.chain);
        let is_sound =
            |it: &Insulation| (0.0..1e100).contains(&it.used.0) && it.typical_life.0 > 0.0;
        Standing {
            settings,
            belief: history.map_or(belief, diagnosed),
            insulation: model.insulation(context).filter(is_sound),
            faults: settings.faults.find(conditions),
            parts: &self.parts,
            present,
            expected: present
                .filter(|_| self.is_steady)
                .or(usual)
                .unwrap_or(Stress::typical(settings)),
            diagnosed: hazard.map(|hazard| hazard.diagnosed).unwrap_or_default(),
        }
    }

    pub fn events_changed(&mut self) {
        self.fold = None;
    }

    /// Refuses a stage or a fault mode that this asset cannot have.
    pub fn check_event(&self, event: &Event) -> Result<(), String> {
        let stages = self.settings.chain.stages.count;
        match (event.kind, event.stage) {
            (EventKind::Inspection, Some(stage)) if !(1..=stages).contains(&stage.into()) => {
                let looks = (1..).zip(self.settings.stage_descriptions());
                let looks: String =
                    looks.map(|(stage, look)| format!(" {stage}: {look}.")).collect();
                Err(format!(
                    "{} has no stage {stage}; give 1 (as new) to {stages}.{looks}",
                    event.asset
                ))
            }
            (EventKind::Inspection, _) => Ok(()),
            (_, Some(_)) => {
                Err("only an inspection finds a stage; record one beside this".to_owned())
            }
            (EventKind::Fault, None) => self.settings.modes.check(event.mode.as_deref()),
            (EventKind::Replacement, None) => modes::check_outcome(event.mode.as_deref()),
            _ => Ok(()),
        }
    }

    pub fn repair_time(&self) -> Span {
        self.settings.repair_time
    }

    fn availability_at(&self, failure: PerYear) -> Probability {
        let steady = TwoState { failure, repair_time: self.settings.repair_time }.steady_down();
        let followed = self.history.as_ref().and_then(|history| history.down);
        Probability(1.0) - followed.filter(|_| !self.is_steady).unwrap_or(steady)
    }

    pub fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value((&self.history, self.failure_rate))
    }

    pub fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        (self.history, self.failure_rate) =
            serde_json::from_value::<Option<_>>(state)?.unwrap_or_default();
        self.fold = None;
        Ok(())
    }
}

/// The modes that a fault of any of these assets can be recorded with.
pub fn fault_modes(assets: &[Tracked]) -> BTreeSet<String> {
    let lives = assets.iter().filter_map(|asset| asset.life.as_ref());
    let names: BTreeSet<&str> = lives.flat_map(|life| life.settings.modes.names()).collect();
    names.into_iter().map(str::to_owned).collect()
}

/// One number that is not finite would spoil the stored means for good.
fn is_sound(hazard: &Hazard) -> bool {
    let Hazard { rate, diagnosed, lightning, wear_pace, wear, insulation_pace } = hazard;
    let numbers = [rate.0, diagnosed.0, lightning.0, wear_pace.0, wear.0, insulation_pace.0];
    numbers.iter().all(|number| (0.0..1e100).contains(number))
}
