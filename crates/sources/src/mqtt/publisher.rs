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
use crate::mqtt::settings::{Publishing, topic_level};
use crate::protocol::Results;

/// Payloads, each with the end of its topic.
pub type ResultBatch = Arc<[(String, Bytes)]>;

/// The active conditions, by asset and name.
type Alarms = Vec<(Arc<str>, String, Severity)>;

pub struct Publisher {
    pub every: Span,
    pub newest: watch::Sender<ResultBatch>,
    last: Mutex<Option<(Timestamp, Alarms, bool)>>,
}

impl Publisher {
    pub fn new(settings: &Publishing) -> Self {
        Self { every: settings.every, newest: watch::Sender::default(), last: Mutex::default() }
    }

    /// Results come as often as any link asks for them. They are skipped if this broker wants them
    /// less often, unless a condition has changed or the first plan is ready.
    pub fn publish(&self, &Results { assessment, plan, interval }: &Results) {
        let alarms = assessment.assets.iter().flat_map(|asset| {
            let conditions = asset.conditions.iter();
            conditions.map(|active| (asset.name.clone(), active.name.clone(), active.severity))
        });
        let alarms: Alarms = alarms.collect();
        let mut last = lock(&self.last);
        let is_early = last.as_ref().is_some_and(|(then, known, had_plan)| {
            self.every > interval
                && (*then..*then + self.every - interval * 0.5).contains(&assessment.time)
                && *known == alarms
                && *had_plan == plan.is_some()
        });
        if !is_early {
            *last = Some((assessment.time, alarms, plan.is_some()));
            self.newest.send_replace(batch(assessment, plan));
        }
    }
}

fn batch(assessment: &Assessment, plan: Option<&Plan>) -> ResultBatch {
    let site = &assessment.site;
    let time = assessment.time.to_string();
    let mut messages = Vec::new();
    let mut conditions = Vec::new();
    for asset in &assessment.assets {
        let mut document = asset.to_json(assessment.time);
        for mut condition in document["conditions"].as_array().into_iter().flatten().cloned() {
            condition["asset"] = json!(asset.name);
            conditions.push(condition);
        }
        document["site"] = json!(site);
        document["asset"] = json!(asset.name);
        document["time"] = json!(time);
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
