//! The results that are published to a broker. Only the newest are kept for it.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use engine::Assessment;
use engine::asset::condition::Severity;
use engine::plan::Plan;
use model::time::{Span, Timestamp};
use serde_json::json;
use tokio::sync::watch;

use crate::lock;
use crate::settings::mqtt::{Publishing, topic_level};

/// Payloads, each with the end of its topic.
pub type Edition = Arc<[(String, Bytes)]>;

/// The active conditions, by asset and name.
type Alarms = Vec<(Arc<str>, String, Severity)>;

pub struct Outlet {
    every: Span,
    pub newest: watch::Sender<Edition>,
    last: Mutex<Option<(Timestamp, Alarms, bool)>>,
}

impl Outlet {
    pub fn new(settings: &Publishing) -> Self {
        Self { every: settings.every, newest: watch::Sender::default(), last: Mutex::default() }
    }

    pub fn every(&self) -> Span {
        self.every
    }

    /// Results come at the `pace` of the most eager broker. The others take them when their
    /// own time has come, or a condition has changed.
    fn takes(&self, time: Timestamp, alarms: &Alarms, has_plan: bool, pace: Span) -> bool {
        let mut last = lock(&self.last);
        let is_early = last.as_ref().is_some_and(|(then, known, had_plan)| {
            self.every() > pace
                && (*then..*then + self.every() - pace * 0.5).contains(&time)
                && known == alarms
                && *had_plan == has_plan
        });
        if !is_early {
            *last = Some((time, alarms.clone(), has_plan));
        }
        !is_early
    }
}

pub fn publish<'a>(
    outlets: impl Iterator<Item = &'a Outlet> + Clone,
    assessment: &Assessment,
    plan: Option<&Plan>,
) {
    let alarms = assessment.assets.iter().flat_map(|asset| {
        asset
            .conditions
            .iter()
            .map(|active| (asset.name.clone(), active.name.clone(), active.severity))
    });
    let (alarms, mut made) = (alarms.collect(), None);
    let pace = outlets.clone().map(Outlet::every).min().unwrap_or_default();
    for outlet in
        outlets.filter(|outlet| outlet.takes(assessment.time, &alarms, plan.is_some(), pace))
    {
        outlet.newest.send_replace(made.get_or_insert_with(|| edition(assessment, plan)).clone());
    }
}

fn edition(assessment: &Assessment, plan: Option<&Plan>) -> Edition {
    let (site, time) = (&assessment.site, assessment.time.to_string());
    let (mut messages, mut conditions) = (Vec::new(), Vec::new());
    for asset in &assessment.assets {
        let mut document = asset.to_json(assessment.time);
        for mut condition in document["conditions"].as_array().into_iter().flatten().cloned() {
            condition["asset"] = json!(asset.name);
            conditions.push(condition);
        }
        (document["site"], document["asset"], document["time"]) =
            (json!(site), json!(asset.name), json!(time));
        messages.push((
            format!("assessment/{}", topic_level(&asset.name)),
            document.to_string().into(),
        ));
    }
    let conditions = json!({ "site": site, "time": time, "conditions": conditions });
    let plan = plan.and_then(|plan| serde_json::to_vec(plan).ok());
    // The most pressing go first, for the sake of a slow link.
    let first = [("conditions".to_owned(), conditions.to_string().into())];
    first
        .into_iter()
        .chain(plan.map(|plan| ("plan".to_owned(), plan.into())))
        .chain(messages)
        .collect()
}
