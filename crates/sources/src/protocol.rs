//! What a protocol implements. It has one folder, and one line in `PROTOCOLS`.

use std::any::Any;
use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use engine::asset::condition::Severity;
use engine::asset::settings::Table;
use engine::plan::Plan;
use engine::{Assessment, Engine, Signal};
use model::time::{Span, Timestamp};
use tokio::task::JoinSet;

use crate::health::SharedHealth;
use crate::probe::{self, SourceReport};
use crate::scada::point_list::PointDescription;
use crate::settings::SettingsReader;
use crate::settings::point::Target;
use crate::simulation::Simulation;
use crate::task::Channels;

/// A parser's name in `tests/fuzz/run`, and a function that gives it arbitrary bytes. The function
/// returns how many items it decoded, so that a test can show that its samples reach the parser.
pub type FuzzTarget = (&'static str, fn(&[u8]) -> usize);

/// All that a site file says about one protocol.
pub trait Protocol: Any + Debug + Send + Sync {
    /// Reads the protocol's own top-level tables, such as `root.list("mqtt")`. A table that has a
    /// problem notes it and is left out.
    fn read(root: &Table, reader: &mut SettingsReader) -> Self
    where
        Self: Sized;

    /// The points that deliver readings.
    fn targets(&self) -> Vec<&Target>;

    /// The points that its server offers, for `points export`.
    fn served_points(&self) -> Vec<PointDescription> {
        Vec::new()
    }

    /// Spawns the protocol's tasks, and returns one link for each source or server. A task ends
    /// only after [`Channels::stopped`]; it notes any failure in its health and tries again.
    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>>;

    /// Takes over some of the demo's signals with a simulated device.
    fn simulate(_: &mut Simulation) -> Result<(), String>
    where
        Self: Sized,
    {
        Ok(())
    }

    /// Refuses a filter that the probe could not listen to. The error is the remedy.
    fn check_probe_filter(_: &str) -> Result<(), &'static str>
    where
        Self: Sized,
    {
        Ok(())
    }

    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [FuzzTarget]
    where
        Self: Sized;
}

/// What other threads see of one running source or server. No method may block.
pub trait Link: Send + Sync {
    fn health(&self) -> &SharedHealth;

    /// The signals for which timestamped readings of an outage may still come.
    fn owed_backlog(&self) -> &[Signal] {
        &[]
    }

    /// Called with the assessment that the daemon makes every few seconds, which has figures and
    /// no explanations.
    fn observe(&self, _: &Assessment) {}

    /// How often the link wants results, if it publishes any.
    fn publish_every(&self) -> Option<Span> {
        None
    }

    /// Called at least every [`publish_every`](Self::publish_every), and after a condition changes.
    fn publish(&self, _: &Results) {}

    /// Called once after the start, with the end of the alarm log, oldest first.
    fn resume_alarms(&self, _: &[AlarmChange]) {}

    /// Called as soon as an alarm changes.
    fn publish_alarm(&self, _: &AlarmChange) {}

    /// Whether the probe has seen enough, after it has `waited` so long. `limit` is the user's
    /// `--wait`.
    fn is_probed(&self, waited: Duration, limit: Duration) -> bool {
        waited >= limit || self.health().record().has_every_value_or_failed()
    }

    /// What the probe shows. A protocol can add its own columns and JSON fields to the default.
    fn probe_report(&self, engine: &Engine) -> SourceReport {
        probe::report(engine, self.health())
    }
}

pub struct StartContext<'a> {
    pub engine: &'a Engine,
    pub purpose: Purpose<'a>,
    pub channels: Channels,
    pub tasks: JoinSet<()>,
}

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// A source may keep a small file of its own in `state_folder`, which is the store's.
    Run { state_folder: &'a Path },
    /// The daemon may be running too. So a probe leaves no session, publishes nothing and starts
    /// no server. It listens to `filter` besides its points, if the protocol has topics.
    Probe { filter: &'a str },
}

/// The site's results at one moment.
pub struct Results<'a> {
    /// With its explanations.
    pub assessment: &'a Assessment,
    pub plan: Option<&'a Plan>,
    /// The time between results, which is the shortest that any link asks for.
    pub interval: Span,
}

/// The most alarm changes that wait for one subscriber. Beyond it the oldest are dropped.
pub const ALARM_BACKLOG: usize = 1000;

/// One entry of the alarm log.
#[derive(Clone, Debug)]
pub struct AlarmChange {
    /// Rises with each entry, also across restarts.
    pub sequence: u64,
    pub time: Timestamp,
    pub asset: Arc<str>,
    pub condition: String,
    /// The severity after the change. Absent once the condition has cleared.
    pub severity: Option<Severity>,
    /// The entry as subscribers get it.
    pub document: serde_json::Value,
}

/// A protocol's functions that need no settings.
pub struct Registration {
    pub read: fn(&Table, &mut SettingsReader) -> Arc<dyn Protocol>,
    pub simulate: fn(&mut Simulation) -> Result<(), String>,
    pub check_probe_filter: fn(&str) -> Result<(), &'static str>,
    #[cfg(any(test, fuzzing))]
    pub fuzz_targets: fn() -> &'static [FuzzTarget],
}

impl Registration {
    pub const fn of<P: Protocol>() -> Self {
        Self {
            read: |root, reader| Arc::new(P::read(root, reader)),
            simulate: P::simulate,
            check_probe_filter: P::check_probe_filter,
            #[cfg(any(test, fuzzing))]
            fuzz_targets: P::fuzz_targets,
        }
    }
}
