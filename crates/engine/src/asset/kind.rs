//! What a kind of asset declares, and what its model must do.

use std::any::Any;
use std::sync::Arc;

use model::lightning::located::LocatedStroke;
use model::time::{Span, Timestamp};
use model::units::{Hertz, PerYear, Ratio, Seconds};
use model::zone::Tz;

use super::condition::{ConditionSpec, Conditions};
use super::event::{EventKind, EventLog};
use super::inputs::Inputs;
use super::laboratory::LaboratoryLog;
use super::output::{OutputSpec, Report};
use super::settings::Table;
use super::signal::{Channel, Origin, Phase, Quantity, Sample, Waveform};
use super::tracked::Tracked;
use super::{life, sensors, tracked};

#[derive(Debug)]
pub struct Kind {
    /// Heads its tables in the site file, and is part of its metrics' names.
    pub name: &'static str,
    /// Its symbol in the station's drawing: an SVG path in a box of 40 by 40, fed at (20, 0).
    pub symbol: &'static str,
    /// For a kind of which a site has at most one, named after the kind: whether this site has it.
    pub single: Option<fn(Peers) -> bool>,
    pub signals: &'static [&'static [&'static Quantity]],
    /// The weather's signals that its assets receive.
    pub weather: &'static [&'static Quantity],
    pub outputs: &'static [&'static [&'static OutputSpec]],
    pub conditions: &'static [&'static [&'static ConditionSpec]],
    /// Present if its assets wear and fail, and so have a [`Life`](super::life::Life).
    pub wear: Option<&'static life::Defaults>,
    /// Builds an asset from its table. `None` means that a problem has been noted.
    pub read: fn(&Table, &Setup) -> Option<Box<dyn Asset>>,
}

impl Kind {
    pub fn all_signals(&self) -> impl Iterator<Item = &'static Quantity> + use<> {
        self.signals.iter().copied().flatten().copied()
    }

    pub fn all_outputs(&self) -> impl Iterator<Item = &'static OutputSpec> + use<> {
        let life = if self.wear.is_some() { life::OUTPUTS } else { &[] };
        let observation = if self.single.is_none() { tracked::OUTPUTS } else { &[] };
        self.outputs.iter().copied().chain([life, observation]).flatten().copied()
    }

    pub fn all_conditions(&self) -> impl Iterator<Item = &'static ConditionSpec> + use<> {
        self.conditions.iter().copied().chain([sensors::CONDITIONS]).flatten().copied()
    }

    pub fn channel(&self, name: &str) -> Option<Channel> {
        Channel::parse(name, self.all_signals())
    }

    /// The declaration behind the name of an active condition.
    pub fn condition(&self, name: &str) -> Option<&'static ConditionSpec> {
        let contact = || name.starts_with("alarm_").then_some(&sensors::ALARM_CONTACT.spec);
        self.all_conditions().find(|spec| spec.name == name).or_else(contact)
    }
}

/// The keys of `[site]` that concern every asset.
#[derive(Clone, Debug)]
pub struct SiteSettings {
    pub name: String,
    pub timezone: Tz,
    pub frequency: Hertz,
    pub stale_after: Option<Span>,
    pub currency: Option<String>,
    pub learnt: life::LearntRates,
}

/// What an asset can see while it is being built.
pub struct Setup<'a> {
    pub site: &'a SiteSettings,
    /// The whole site file, for tables that several assets share.
    pub root: &'a Table<'a>,
    /// The assets that are built already. [`Asset::connect`] sees them all.
    pub peers: Peers<'a>,
    pub commissioned: Option<Timestamp>,
}

/// The assets of a site, less the one that is looking. Their indices never change.
#[derive(Clone, Copy, Default)]
pub struct Peers<'a> {
    before: &'a [Tracked],
    after: &'a [Tracked],
}

/// An asset that another one uses.
#[derive(Clone, Debug)]
pub struct Peer {
    pub index: usize,
    pub name: Arc<str>,
}

impl<'a> Peers<'a> {
    /// The assets before and after the one that is looking.
    pub fn around(before: &'a [Tracked], after: &'a [Tracked]) -> Self {
        Self { before, after }
    }

    pub fn get(self, index: usize) -> Option<&'a Tracked> {
        self.before.get(index).or_else(|| self.after.get(index.checked_sub(self.before.len() + 1)?))
    }

    /// Each peer, with its index.
    pub fn iter(self) -> impl Iterator<Item = (usize, &'a Tracked)> {
        (0..).zip(self.before).chain((self.before.len() + 1..).zip(self.after))
    }

    /// Each peer of kind `T`, with its index.
    pub fn all<T: Asset>(self) -> impl Iterator<Item = (usize, &'a Tracked, &'a T)> {
        self.iter().filter_map(|(index, peer)| Some((index, peer, peer.model()?)))
    }

    pub fn named<T: Asset>(self, name: &str) -> Option<(usize, &'a Tracked, &'a T)> {
        self.all().find(|(_, peer, _)| &*peer.name == name)
    }

    pub fn at<T: Asset>(self, index: usize) -> Option<(&'a Tracked, &'a T)> {
        let peer = self.get(index)?;
        Some((peer, peer.model()?))
    }
}

/// What a model sees at one moment.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub now: Timestamp,
    pub inputs: &'a Inputs,
    pub events: &'a EventLog,
    pub laboratory: &'a LaboratoryLog,
    /// The start of the present life: the last replacement, or else the commissioning date.
    pub born: Option<Timestamp>,
    pub outlook: life::Outlook,
}

/// How hard life is on an asset now.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hazard {
    /// The failure rate by the kind's own method under the present stress, without lightning.
    pub rate: PerYear,
    /// Further failures that a measured loss of condition implies, and only a replacement removes.
    pub diagnosed: PerYear,
    pub lightning: PerYear,
    /// How fast it wears now; 1 is the reference duty.
    pub wear_pace: Ratio,
    /// The integral of the pace over all observed time. It never falls.
    pub wear: Seconds,
    /// How fast its [`Asset::insulation`] ages now; 1 is the typical duty.
    pub insulation_pace: Ratio,
}

/// A calculation too heavy for the engine's thread.
pub type Study = Box<dyn FnOnce() -> StudyResult + Send>;
pub type StudyResult = Box<dyn Any + Send>;

/// The running model of one asset. It is cloned for every assessment, so settings go in an `Arc`.
pub trait Asset: Any + Send + Sync + BoxedClone {
    /// Once every asset is built: finds the peers that it will look at in [`link`](Self::link),
    /// of any kind, and returns their indices. A wrong name is refused in its `table`.
    fn connect(&mut self, _name: &str, _table: &Table, _peers: Peers) -> Vec<usize> {
        Vec::new()
    }

    /// The index of the asset that fails and is switched out with it, once it is connected.
    fn part_of(&self) -> Option<usize> {
        None
    }

    /// Moves on by `span`, to `context.now`. The inputs were constant throughout. The span is at
    /// most [`STEP`](tracked::STEP) while a continuous input is valid, and unbounded otherwise.
    fn advance(&mut self, _span: Span, _context: Context, _conditions: &mut Conditions) {}

    /// Takes in readings that share one timestamp. They are already among the inputs.
    /// Late ones are older than `context.now`.
    fn observe(&mut self, _samples: &[Sample], _context: Context, _conditions: &mut Conditions) {}

    /// Takes in lightning strokes to the ground. They may be late, out of order or repeated.
    fn observe_strokes(&mut self, _strokes: &[LocatedStroke], _peers: Peers, _context: Context) {}

    /// Whether such a value goes into [`Context::laboratory`], and not among the inputs. The asset
    /// is linked after each change of that log.
    fn is_laboratory_result(&self, _quantity: &Quantity, _origin: Origin) -> bool {
        false
    }

    /// A safety signal gave a value that was kept from the models.
    fn note_impossible(&mut self, _channel: &Channel, _time: Timestamp, _value: f64) {}

    /// Looks at its peers: at the start, once a step, and before a report.
    fn link(&mut self, _peers: Peers, _context: Context, _conditions: &mut Conditions) {}

    /// Whether it also wants [`link`](Self::link) every few seconds, since it can change with no
    /// reading of its own. Such a link is not journalled, so it must not add anything up.
    fn follows_peers(&self) -> bool {
        false
    }

    /// An event has been recorded or withdrawn, perhaps a back-dated one.
    fn events_changed(&mut self, _context: Context, _conditions: &mut Conditions) {}

    /// The gateway's clock, which times this asset, has stepped. The times that the model keeps
    /// must move with it, so that no time passes.
    fn shift(&mut self, _by: Span) {}

    fn report(&self, context: Context, report: &mut Report);

    /// Whether the inputs tell how it is being used. Other time counts as unobserved.
    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.valid().any(|sample| !sample.channel.quantity.sampled)
    }

    /// Absent while the stress is not known.
    fn hazard(&self, _context: Context) -> Option<Hazard> {
        None
    }

    /// [`Hazard::rate`] at the reference duty. A kind that wears must give it.
    fn typical_failure_rate(&self) -> PerYear {
        PerYear(0.0)
    }

    /// Absent if it has no insulation that heat uses up, or if nothing is known of its age.
    fn insulation(&self, _context: Context) -> Option<life::Insulation> {
        None
    }

    /// Whether it has a use for this kind of event, which is one with amounts.
    fn takes_amounts(&self, _kind: EventKind) -> bool {
        false
    }

    /// What must be set before this asset can use a quantity, as in "set `rated_current_a`".
    fn lacks_for(&self, _quantity: &Quantity) -> Option<&'static str> {
        None
    }

    /// A tighter bound than the quantity's own, such as a multiple of the rated current.
    fn most_possible(&self, _quantity: &Quantity) -> Option<f64> {
        None
    }

    /// Turns a waveform into readings of other quantities on the same phase.
    fn interpret(
        &self,
        _waveform: &Waveform,
        _phase: Option<Phase>,
    ) -> Result<Vec<(&'static Quantity, f64)>, String> {
        Err("this asset takes no waveforms".to_owned())
    }

    /// Takes in a forecast of one of its signals, which is stale after `until`.
    fn take_forecast(&mut self, _points: &[(Timestamp, f64)], _until: Timestamp) {}

    /// Heavy work that it wants done. It is asked again only after [`Asset::study_done`].
    fn study_due(&self) -> Option<Study> {
        None
    }

    fn study_done(&mut self, _result: StudyResult, _now: Timestamp) {}

    /// The state that must survive a restart. It holds no settings and only finite numbers.
    fn save(&self) -> serde_json::Result<serde_json::Value> {
        Ok(serde_json::Value::Null)
    }

    fn restore(&mut self, _state: serde_json::Value) -> serde_json::Result<()> {
        Ok(())
    }
}

pub trait BoxedClone {
    fn boxed_clone(&self) -> Box<dyn Asset>;
}

impl<T: Asset + Clone> BoxedClone for T {
    fn boxed_clone(&self) -> Box<dyn Asset> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Asset> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}
