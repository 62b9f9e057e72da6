//! The changes that users make, which are on disk before they are applied or confirmed.
//!
//! A new kind of change is a variant here. The journal, the control socket, the API's
//! `Backend::change` and the commands' `Client::change` then carry it.

use engine::alarm::AlarmAction;
use engine::asset::event::Event;
use engine::plan::{Decision, JobMove};
use engine::{Engine, EventError, Recorded, ReportedSample};
use model::time::Timestamp;
use serde::{Deserialize, Serialize};

/// Making a change a second time must alter nothing, because clients retry. What it alters must be
/// part of [`Engine::save`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Record(Event),
    /// Withdraws the event with this id.
    Withdraw(String),
    Alarm(AlarmAction),
    /// A laboratory's samples, all or none.
    ImportSamples(Vec<ReportedSample>),
    WithdrawSample {
        id: String,
        withdrawn: bool,
    },
    MoveJob(JobMove),
}

impl From<Decision> for Change {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Done(event) => Self::Record(event),
            Decision::Move(moved) => Self::MoveJob(moved),
        }
    }
}

impl Change {
    /// Gives it the daemon's time, if it has none of its own. This comes before all else.
    pub fn stamp(&mut self, engine: &Engine, now: Timestamp) {
        if let Self::Alarm(action) = self {
            action.stamp(engine, now);
        }
    }

    /// What [`apply`](Self::apply) would answer. Only a change that is new goes to the journal.
    pub fn check(&self, engine: &Engine) -> Result<Recorded, EventError> {
        match self {
            Self::Alarm(action) => engine.would_act_on_alarm(action),
            Self::ImportSamples(_) | Self::WithdrawSample { .. } => self.apply(&mut engine.clone()),
            Self::Record(event) => engine.would_record(event),
            Self::MoveJob(moved) => engine.would_move_job(moved),
            Self::Withdraw(id) => match engine.find_event(id) {
                Some((_, event)) if event.withdrawn => Ok(Recorded::Repeat),
                Some(_) => Ok(Recorded::New),
                None => Err(EventError::UnknownId(id.clone())),
            },
        }
    }

    pub fn apply(&self, engine: &mut Engine) -> Result<Recorded, EventError> {
        match self {
            Self::Alarm(action) => engine.act_on_alarm(action),
            Self::ImportSamples(samples) => engine.import_samples(samples),
            Self::WithdrawSample { id, withdrawn } => engine.withdraw_sample(id, *withdrawn),
            Self::Record(event) => engine.record(event.clone()),
            Self::MoveJob(moved) => engine.move_job(moved),
            Self::Withdraw(id) => engine.withdraw(id),
        }
    }

    /// The names of assets in it, which must follow a `formerly`.
    fn asset_names(&mut self) -> Vec<&mut String> {
        match self {
            Self::Alarm(_) => Vec::new(),
            Self::Record(event) => vec![&mut event.asset],
            Self::MoveJob(moved) => vec![&mut moved.asset],
            Self::ImportSamples(samples) => samples.iter_mut().map(|it| &mut it.asset).collect(),
            Self::Withdraw(_) | Self::WithdrawSample { .. } => Vec::new(),
        }
    }

    /// The key under which it waits while its asset is not in the site file. Waiting changes are
    /// applied in the order of their keys. One without a key is dropped, with a warning.
    pub(super) fn waiting_key(&self) -> Option<String> {
        match self {
            Self::Alarm(action) => Some(format!("alarm/{}", action.id)),
            Self::ImportSamples(samples) => {
                let digest = crc32fast::hash(&serde_json::to_vec(samples).ok()?);
                Some(format!("sample/import/{digest:08x}"))
            }
            Self::WithdrawSample { id, .. } => Some(format!("sample/withdraw/{id}")),
            Self::Record(event) => Some(format!("record/{}", event.id)),
            Self::MoveJob(moved) => Some(format!("job/{}", moved.job)),
            Self::Withdraw(id) => Some(format!("withdraw/{id}")),
        }
    }

    pub(super) fn has_been_made(&self, engine: &Engine) -> bool {
        self.check(engine) == Ok(Recorded::Repeat)
    }

    /// Gives its assets their present names.
    pub(super) fn follow(&mut self, renamed: &Renamed, engine: &Engine) {
        for name in self.asset_names() {
            if let Some(asset) = asset_once_named(name, renamed, engine) {
                *name = engine.assets()[asset].name.to_string();
            }
        }
    }
}

/// The earlier names, in lower case, of the assets that have just been renamed.
pub(super) type Renamed = [(String, usize)];

pub(super) fn asset_once_named(name: &str, renamed: &Renamed, engine: &Engine) -> Option<usize> {
    let name = name.to_lowercase();
    let found = renamed.iter().find(|(earlier, _)| *earlier == name);
    found.map(|(_, asset)| *asset).or_else(|| engine.catalogue().asset(&name).ok())
}
