//! Wear, failure and repair, as they are common to transformers, cables and arresters.
//!
//! A kind gives the failure rate of a fleet-average asset under the present stress. One share of
//! that rate strikes by chance. The other is wear-out, and comes only from the last wear stage, so
//! it is scaled by how much likelier this asset is to be there than the average one.

mod active;
mod belief;
mod defaults;
mod history;
mod modes;
mod outlook;
mod planning;
mod policy;
mod report;
mod settings;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use active::{ActiveFault, FaultType};
use belief::Fold;
pub use defaults::Defaults;
use history::{History, Stress};
use model::markov::repair::TwoState;
use model::markov::stages::{PerStage, Wear};
use model::time::Span;
use model::units::{PerYear, Probability, Years};
pub use outlook::{Insulation, Outlook};
pub use planning::Planning;
pub use policy::{DURATIONS, MAX_COST, NamedPolicy, Policies};
pub use report::*;
use settings::Settings;

use super::condition::Conditions;
use super::event::{Event, EventKind};
use super::settings::Table;
use super::{Asset, Context, Hazard, Kind, Peers, Setup};

#[derive(Clone)]
pub struct Life {
    settings: Arc<Settings>,
    /// It starts with the first step.
    history: Option<History>,
    /// Absent until the next step, whenever what it was folded from has changed.
    fold: Option<Fold>,
    /// At the last step, if the stress was known.
    failure_rate: Option<PerYear>,
    outlook: Outlook,
}

/// A life at one moment.
struct Standing<'a> {
    settings: &'a Settings,
    history: &'a History,
    fold: &'a Fold,
    belief: PerStage,
    /// The chance of the last stage that the kind's own rate stands for.
    reference: f64,
}

impl Life {
    /// The `model` is absent if its settings have a problem.
    pub fn read(
        table: &Table,
        kind: &'static Kind,
        _model: Option<&dyn Asset>,
        setup: &Setup,
    ) -> Option<Self> {
        let settings = Arc::new(Settings::read(table, kind, kind.wear?, setup));
        let outlook = Outlook::default();
        Some(Self { settings, history: None, fold: None, failure_rate: None, outlook })
    }

    pub fn outlook(&self) -> Outlook {
        self.outlook
    }

    /// Takes the present duty to have held for ever.
    pub fn settle(&mut self) {
        if let Some(history) = &mut self.history {
            history.duty = None;
        }
    }

    /// Moves on by `span`, to `context.now`: once a step, and before a report.
    pub fn advance(
        &mut self,
        span: Span,
        model: &dyn Asset,
        conditions: &Conditions,
        context: Context,
    ) {
        let (settings, hazard) = (&*self.settings, model.hazard(context).filter(is_sound));
        let history = self.history.get_or_insert_with(|| History::new(context.now - span));
        let start_moved = history.follow_clock(span, context.now);
        history.add_wear(span, hazard, context, settings);
        if let Some(hazard) = hazard {
            history.add_duty(span, hazard.into(), context, settings);
        }
        self.outlook = Outlook {
            fault: settings.faults.find(conditions).first().map(|active| active.fault),
            insulation_pace: history.duty.map_or(model::units::Ratio(1.0), |duty| duty.stress.pace),
        };
        let found = history.add_findings(conditions, context, settings);
        self.fold.take_if(|fold| {
            found || start_moved || fold.valid_until.is_some_and(|end| end <= context.now)
        });
        let fold = self.fold.get_or_insert_with(|| Fold::new(history, context.events, settings));

        self.failure_rate = hazard.map(|hazard| {
            let standing = Standing::new(settings, history, fold);
            standing.under(hazard.into()).failure_rate(&standing.belief)
        });
        if let Some(failure) = self.failure_rate.filter(|_| span > Span::ZERO) {
            let chain = TwoState { failure, repair_time: settings.repair_time };
            history.down =
                Some(chain.down_after(history.down.unwrap_or(chain.steady_down()), span));
        }
    }

    pub fn events_changed(&mut self) {
        self.fold = None;
    }

    /// Refuses a stage or a fault mode that this asset cannot have.
    pub fn check_event(&self, event: &Event) -> Result<(), String> {
        let stages = self.settings.stages.fleet.len();
        match (event.kind, event.stage) {
            (EventKind::Inspection, Some(stage)) if !(1..=stages).contains(&stage.into()) => {
                Err(format!("{} has no stage {stage}; give 1 (as new) to {stages}", event.asset))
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

    /// The chance that the asset is working now.
    pub fn availability(&self) -> Option<Probability> {
        self.failure_rate.map(|rate| self.availability_at(rate))
    }

    pub fn repair_time(&self) -> Span {
        self.settings.repair_time
    }

    fn availability_at(&self, failure: PerYear) -> Probability {
        let steady = TwoState { failure, repair_time: self.settings.repair_time }.steady_down();
        Probability(1.0) - self.history.as_ref().and_then(|history| history.down).unwrap_or(steady)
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
pub fn fault_modes(assets: Peers) -> BTreeSet<String> {
    let lives = assets.0.iter().filter_map(|asset| asset.life.as_ref());
    let names: BTreeSet<&str> = lives.flat_map(|life| life.settings.modes.names()).collect();
    names.into_iter().map(str::to_owned).collect()
}

/// One number that is not finite would spoil the stored means for good.
fn is_sound(hazard: &Hazard) -> bool {
    let numbers =
        [hazard.rate.0, hazard.diagnosed.0, hazard.lightning.0, hazard.wear_pace.0, hazard.wear.0];
    numbers.iter().all(|number| (0.0..1e100).contains(number))
}

impl<'a> Standing<'a> {
    fn new(settings: &'a Settings, history: &'a History, fold: &'a Fold) -> Self {
        let stages = &settings.stages;
        let mut reference = stages.fleet.of_last().max(f64::EPSILON);
        if let Some((born, _)) = fold.birth.filter(|_| settings.rate_grows_with_age) {
            // The kind has already charged for its age, which must not count again.
            let of_its_age =
                stages.wear.survived(&stages.new, Years((history.steady_now() - born).as_years()));
            reference = reference.max(of_its_age.of_last());
        }
        Self { settings, history, fold, belief: fold.belief_at(history.wear(), stages), reference }
    }

    /// How much likelier this asset is to fail than the average one, lightning aside.
    fn wear_factor(&self) -> f64 {
        let share = self.settings.stages.wear_out_share.0;
        1.0 - share + share * self.belief.of_last() / self.reference
    }

    /// What the kind's own diagnosis adds. It and the belief rest on the same evidence, so the
    /// greater of the two stands, and not their product.
    fn diagnosed_excess(&self, stress: Stress) -> PerYear {
        PerYear((stress.diagnosed - stress.rate * self.wear_factor()).0.max(0.0))
    }

    fn under(&self, stress: Stress) -> Wear {
        let stages = &self.settings.stages;
        let (pace, share) = (self.settings.pace.blend(1.0, stress.pace.0), stages.wear_out_share.0);
        let onward = stages.wear.rates.iter().take(self.belief.len() - 1).map(|rate| rate * pace);
        Wear {
            rates: onward.chain([stress.rate.0 * share / self.reference]).collect(),
            sudden: stress.rate * (1.0 - share) + stress.lightning + self.diagnosed_excess(stress),
        }
    }

    /// The mean stress. Damage that is diagnosed `now` will not pass as a load does, so it counts
    /// in full at once.
    fn usual_stress(&self, now: Option<Hazard>) -> Option<Stress> {
        let mean = self.history.duty?.stress;
        let damage = now.map(|now| now.diagnosed - now.rate).filter(|damage| damage.0 > 0.0);
        let diagnosed =
            damage.map(|damage| mean.rate + damage).filter(|&rate| rate > mean.diagnosed);
        Some(Stress { diagnosed: diagnosed.unwrap_or(mean.diagnosed), ..mean })
    }

    /// The chain under the usual stress. Until one has been seen, the stated rates stand.
    fn under_usual(&self, usual: Option<Stress>) -> Wear {
        usual.map_or(self.settings.stages.wear, |stress| self.under(stress))
    }
}
