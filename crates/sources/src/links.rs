//! Starting the sources, and the handle through which other threads reach them.

use std::path::Path;
use std::sync::Arc;

use engine::plan::Plan;
use engine::{Assessment, Engine, Signal};
use model::time::Span;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::protocol::{AlarmChange, Link, Purpose, Results, StartContext};
use crate::settings::Sources;
use crate::task::Channels;
use crate::{Delivery, SourceHealth};

/// A handle on the running sources, for any thread. No method waits for the network.
#[derive(Clone, Default)]
pub struct Links {
    pub(crate) all: Arc<[Arc<dyn Link>]>,
    stop: watch::Sender<bool>,
}

impl Links {
    /// `points` is empty unless asked for.
    pub fn health(&self, with_points: bool) -> Vec<SourceHealth> {
        self.all.iter().map(|link| link.health().snapshot(with_points)).collect()
    }

    /// The signals for which timestamped readings of an outage may still come.
    pub fn owed_backlogs(&self) -> Vec<Signal> {
        self.all.iter().flat_map(|link| link.owed_backlog()).cloned().collect()
    }

    /// Shows the links the assessment that the daemon makes every few seconds.
    pub fn observe(&self, assessment: &Assessment) {
        self.all.iter().for_each(|link| link.observe(assessment));
    }

    /// How often results are wanted, if any link publishes them.
    pub fn publish_every(&self) -> Option<Span> {
        self.all.iter().filter_map(|link| link.publish_every()).min()
    }

    /// Publishes an explained assessment and the plan.
    pub fn publish(&self, assessment: &Assessment, plan: Option<&Plan>) {
        let Some(interval) = self.publish_every() else { return };
        let results = Results { assessment, plan, interval };
        self.all.iter().for_each(|link| link.publish(&results));
    }

    /// To be called once after [`start`], with the end of the alarm log, oldest first.
    pub fn resume_alarms(&self, recent: &[AlarmChange]) {
        self.all.iter().for_each(|link| link.resume_alarms(recent));
    }

    pub fn publish_alarm(&self, change: &AlarmChange) {
        self.all.iter().for_each(|link| link.publish_alarm(change));
    }

    /// Asks the tasks to send the acknowledgements that are confirmed, disconnect and end.
    pub fn stop(&self) {
        self.stop.send_replace(true);
    }
}

/// Starts the tasks of every protocol on the present runtime. They end only after [`Links::stop`].
/// `state_folder` is the store's, where a source may keep a small file of its own.
pub fn start(
    sources: &Sources,
    engine: &Engine,
    state_folder: &Path,
    deliveries: mpsc::Sender<Delivery>,
) -> (Links, JoinSet<()>) {
    start_for(Purpose::Run { state_folder }, sources, engine, deliveries)
}

pub(crate) fn start_for(
    purpose: Purpose,
    sources: &Sources,
    engine: &Engine,
    deliveries: mpsc::Sender<Delivery>,
) -> (Links, JoinSet<()>) {
    let (stop, stopped) = watch::channel(false);
    let channels = Channels { deliveries, stop: stopped };
    let mut context = StartContext { engine, purpose, channels, tasks: JoinSet::new() };
    let all = sources.protocols.iter().flat_map(|protocol| protocol.start(&mut context)).collect();
    (Links { all, stop }, context.tasks)
}
