//! Runs the sources until each point has been heard once, and reports what was seen.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use engine::asset::settings::Setting;
use engine::{Engine, Value};
use model::time::Span;
use serde::Serialize;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use super::health::{Monitor, PointRecord};
use super::modbus::decode::number;
use super::mqtt::{Handle, Heard, Purpose};
use super::sighting::{Cause, Raw, Sighting};
use crate::settings::Sources;
use crate::settings::modbus::Device;
use crate::settings::register::{Layout, Order, RegisterPoint};

/// Long enough for a broker to hand over what it has retained.
const LEAST_LISTENING: Duration = Duration::from_secs(1);
const CHECK_EVERY: Duration = Duration::from_millis(20);

#[derive(Debug, Serialize)]
pub struct SourceReport {
    pub name: String,
    pub protocol: &'static str,
    pub address: String,
    pub up: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    pub points: Vec<PointReport>,
    /// By topic.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub messages: BTreeMap<String, Heard>,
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
    /// The value in each byte order in which it is a finite number.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub orders: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// Brokers are listened to for at most `wait`, on `filter` besides the points' own topics.
/// Devices take as long as their own timeouts allow.
pub async fn run(
    sources: &Sources,
    engine: &Engine,
    filter: &str,
    wait: Duration,
) -> Vec<SourceReport> {
    let (deliveries, mut delivered) = mpsc::channel::<super::Delivery>(64);
    let mut sources = sources.clone();
    sources
        .devices
        .iter_mut()
        .for_each(|device| Arc::make_mut(device).habits.every = Span::days(1));
    let (links, mut tasks) = super::launch(&sources, engine, Purpose::Probe { filter }, deliveries);
    tasks.spawn(async move {
        while let Some(delivery) = delivered.recv().await {
            delivery.receipt.into_iter().for_each(super::Receipt::confirm);
        }
    });
    let started = Instant::now();
    let mut brokers: Vec<_> = links.brokers.iter().map(|_| None).collect();
    let mut devices: Vec<_> = links.devices.iter().map(|_| None).collect();
    while brokers.iter().chain(&devices).any(Option::is_none) {
        sleep(CHECK_EVERY).await;
        for (slot, broker) in brokers.iter_mut().zip(&*links.brokers) {
            let waited = started.elapsed();
            if slot.is_none()
                && (waited >= wait || waited >= LEAST_LISTENING && has_heard_all(broker))
            {
                *slot = Some(SourceReport {
                    messages: broker.heard(),
                    ..report(engine, &broker.monitor)
                });
            }
        }
        for ((slot, monitor), device) in
            devices.iter_mut().zip(&*links.devices).zip(&sources.devices)
        {
            if slot.is_none() && has_been_polled(monitor) {
                *slot = Some(device_report(engine, monitor, device));
            }
        }
    }
    links.stop();
    tasks.join_all().await;
    brokers.into_iter().chain(devices).flatten().collect()
}

fn has_heard_all(broker: &Handle) -> bool {
    let record = broker.monitor.record();
    let has_value =
        |point: &PointRecord| point.last.as_ref().is_some_and(|last| last.value.is_some());
    if record.summary.up {
        record.points.iter().all(has_value)
    } else {
        record.summary.last_error.is_some()
    }
}

fn has_been_polled(device: &Monitor) -> bool {
    let summary = &device.record().summary;
    summary.deliveries > 0 || summary.last_error.is_some()
}

fn report(engine: &Engine, monitor: &Monitor) -> SourceReport {
    let source = monitor.health(false);
    let refused = source.errors.get(Cause::Refused.name()).is_some_and(|&count| count > 0);
    SourceReport {
        problem: source.last_error.filter(|_| !source.up || refused && source.protocol == "mqtt"),
        name: source.name,
        protocol: source.protocol,
        address: source.address,
        up: source.up,
        points: monitor
            .record()
            .points
            .iter()
            .map(|point| point_report(engine, point, source.up))
            .collect(),
        messages: BTreeMap::new(),
    }
}

fn device_report(engine: &Engine, monitor: &Monitor, device: &Device) -> SourceReport {
    let mut report = report(engine, monitor);
    let record = monitor.record();
    for ((report, seen), point) in report.points.iter_mut().zip(&record.points).zip(&device.points)
    {
        if let Some(Sighting { raw: Some(Raw::Registers(words)), .. }) = &seen.last {
            report.orders = in_each_order(point, words);
        }
    }
    report
}

fn in_each_order(point: &RegisterPoint, words: &[u16]) -> BTreeMap<String, f64> {
    let Layout { extent, byte, bit, .. } = point.layout;
    let has_order = !extent.bank.holds_bits() && byte.is_none() && bit.is_none();
    let value = |order: Order| {
        let value = point.target.convert(number(&Layout { order, ..point.layout }, words));
        (has_order && value.is_finite()).then(|| (order.text().replace('"', ""), value))
    };
    [Order::Abcd, Order::Cdab, Order::Badc, Order::Dcba].into_iter().filter_map(value).collect()
}

fn point_report(
    engine: &Engine,
    PointRecord { target, origin, last }: &PointRecord,
    up: bool,
) -> PointReport {
    let quantity = target.signal.channel.quantity;
    let report = PointReport {
        signal: target.name.clone(),
        origin: origin.clone(),
        unit: quantity.unit.symbol(),
        ..PointReport::default()
    };
    let (Some(last), Some(asset)) = (last, engine.assets().0.get(target.signal.asset)) else {
        return PointReport { problem: up.then(|| "nothing arrived".to_owned()), ..report };
    };
    let rules = asset.sensors.rules(quantity);
    let (value, objection) = match &last.value {
        Some(Value::Number(value)) if !value.is_finite() => {
            (None, Some("it is not finite".to_owned()))
        }
        &Some(Value::Number(value)) => {
            let (least, most) = (rules.least, rules.most);
            let why =
                format!("the signal can only be {least} to {most}; check type, scale and unit");
            (Some(value), Some(why).filter(|_| !(least..=most).contains(&value)))
        }
        Some(Value::Waveform(waveform)) => {
            (None, asset.model.interpret(waveform, target.signal.channel.phase).err())
        }
        Some(Value::Invalid | Value::Strokes(_)) | None => (None, None),
    };
    PointReport {
        raw: last.raw.as_ref().map(Raw::to_string),
        value,
        time: last.time.map(|time| time.to_string()),
        problem: last.problem().or(objection),
        ..report
    }
}
