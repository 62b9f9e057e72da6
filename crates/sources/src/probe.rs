//! Runs the sources until each point has been read once, and reports what was seen.

use std::time::Duration;

use engine::{Engine, Value};
use serde::Serialize;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use crate::decoded::Raw;
use crate::health::{PointRecord, SharedHealth};
use crate::protocol::Purpose;
use crate::settings::Sources;
use crate::{Delivery, PROTOCOLS, Receipt, links};

const CHECK_EVERY: Duration = Duration::from_millis(20);

/// Fields that a protocol adds to a report's JSON.
pub type ExtraFields = serde_json::Map<String, serde_json::Value>;

#[derive(Debug, Serialize)]
pub struct SourceReport {
    pub name: String,
    pub protocol: &'static str,
    pub address: String,
    pub up: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    pub points: Vec<PointReport>,
    #[serde(flatten)]
    pub extra: ExtraFields,
    /// For the text: the titles of the points' [`cells`](PointReport::cells).
    #[serde(skip)]
    pub columns: &'static [&'static str],
    /// For the text: lines below the points.
    #[serde(skip)]
    pub notes: Vec<String>,
    /// For the text: the titles and rows of a second table.
    #[serde(skip)]
    pub table: Option<(&'static [&'static str], Vec<Vec<String>>)>,
}

#[derive(Debug, Default, Serialize)]
pub struct PointReport {
    pub signal: String,
    pub origin: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raw: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    pub unit: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
    #[serde(flatten)]
    pub extra: ExtraFields,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    /// For the text: what follows the value in its row.
    #[serde(skip)]
    pub cells: Vec<Option<String>>,
}

/// Refuses a `filter` that [`run`] could not listen to. The error is the remedy.
pub fn check_filter(filter: &str) -> Result<(), &'static str> {
    PROTOCOLS.iter().try_for_each(|protocol| (protocol.check_probe_filter)(filter))
}

/// A source that sends by itself is listened to for at most `wait`, on `filter` besides its points'
/// own topics. One that is polled takes as long as its own timeouts allow.
pub async fn run(
    sources: &Sources,
    engine: &Engine,
    filter: &str,
    wait: Duration,
) -> Vec<SourceReport> {
    let (deliveries, mut delivered) = mpsc::channel::<Delivery>(64);
    let (links, mut tasks) =
        links::start_for(Purpose::Probe { filter }, sources, engine, deliveries);
    tasks.spawn(async move {
        while let Some(delivery) = delivered.recv().await {
            delivery.receipt.into_iter().for_each(Receipt::confirm);
        }
    });
    let started = Instant::now();
    let mut reports: Vec<_> = links.all.iter().map(|_| None).collect();
    while reports.iter().any(Option::is_none) {
        sleep(CHECK_EVERY).await;
        for (report, link) in reports.iter_mut().zip(&*links.all) {
            if report.is_none() && link.is_probed(started.elapsed(), wait) {
                *report = Some(link.probe_report(engine));
            }
        }
    }
    links.stop();
    tasks.join_all().await;
    reports.into_iter().flatten().collect()
}

/// What any protocol can report: each point's raw value, value, time and problem.
pub fn report(engine: &Engine, health: &SharedHealth) -> SourceReport {
    let source = health.snapshot(false);
    let record = health.record();
    SourceReport {
        problem: source.last_error.filter(|_| !source.up),
        name: source.name,
        protocol: source.protocol,
        address: source.address,
        up: source.up,
        points: record.points.iter().map(|point| point_report(engine, point, source.up)).collect(),
        extra: ExtraFields::new(),
        columns: &["time"],
        notes: Vec::new(),
        table: None,
    }
}

fn point_report(engine: &Engine, point: &PointRecord, up: bool) -> PointReport {
    let PointRecord { target, origin, last, .. } = point;
    let quantity = target.signal.channel.quantity;
    let time = last.as_ref().and_then(|last| last.time).map(|time| time.to_string());
    let report = PointReport {
        signal: target.name.clone(),
        origin: origin.clone(),
        unit: quantity.unit.symbol(),
        cells: vec![time.clone()],
        time,
        ..PointReport::default()
    };
    let (Some(last), Some(asset)) = (last, engine.assets().get(target.signal.asset)) else {
        return PointReport { problem: up.then(|| "nothing arrived".to_owned()), ..report };
    };
    let rules = asset.sensors.rules(quantity);
    let (value, objection) = match &last.value {
        Some(Value::Number(value)) if !value.is_finite() => {
            (None, Some("it is not finite".to_owned()))
        }
        &Some(Value::Number(value)) => {
            let why = format!(
                "the signal can only be {} to {}; check type, scale and unit",
                rules.least, rules.most
            );
            (Some(value), Some(why).filter(|_| !(rules.least..=rules.most).contains(&value)))
        }
        Some(Value::Forecast(_)) => (None, None),
        Some(Value::Waveform(waveform)) => {
            (None, asset.model.interpret(waveform, target.signal.channel.phase).err())
        }
        Some(Value::Invalid | Value::Strokes(_)) | None => (None, None),
    };
    PointReport {
        raw: last.raw.as_ref().map(Raw::to_string),
        value,
        problem: last.problem().or(objection),
        ..report
    }
}
