//! What other threads see of one Modbus device: its health, and its part of the probe.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use engine::Engine;
use model::units::with_unit;
use serde_json::json;

use super::decode;
use super::settings::Device;
use super::settings::register::{Layout, Order, RegisterPoint};
use crate::decoded::{Cause, DecodedPoint, Raw};
use crate::health::SharedHealth;
use crate::probe::{self, SourceReport};
use crate::protocol::Link;

const CAUSES: [Cause; 7] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::Busy,
    Cause::Malformed,
    Cause::InvalidValue,
    Cause::MissedPoll,
];
const ORDERS: [Order; 4] = [Order::Abcd, Order::Cdab, Order::Badc, Order::Dcba];
const ORDER_NAMES: [&str; 4] = ["ABCD", "CDAB", "BADC", "DCBA"];

pub struct DeviceLink {
    pub device: Arc<Device>,
    pub health: SharedHealth,
}

pub fn health(device: &Device) -> SharedHealth {
    let address = format!("{} unit {}", device.endpoint, device.settings.unit_id);
    let points = device.points.iter().map(|point| (&point.target, point.layout.extent.to_string()));
    SharedHealth::new(&device.name, "modbus", address, &CAUSES, points)
}

impl Link for DeviceLink {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn is_probed(&self, _: Duration, _: Duration) -> bool {
        let summary = &self.health.record().summary;
        summary.deliveries > 0 || summary.last_error.is_some()
    }

    /// Adds each value in all four byte orders, so that the user can pick the one that is right.
    fn probe_report(&self, engine: &Engine) -> SourceReport {
        let mut report = probe::report(engine, &self.health);
        report.columns = &ORDER_NAMES;
        let record = self.health.record();
        let points = record.points.iter().zip(&self.device.points);
        for (report, (seen, point)) in report.points.iter_mut().zip(points) {
            let values = ORDERS.map(|order| value_in_order(point, seen.last.as_ref()?, order));
            report.cells = values.map(|value| Some(with_unit(value?, ""))).to_vec();
            let named = ORDER_NAMES.into_iter().zip(values);
            let orders: BTreeMap<_, _> =
                named.filter_map(|(name, value)| Some((name, value?))).collect();
            if !orders.is_empty() {
                report.extra.insert("orders".to_owned(), json!(orders));
            }
        }
        report
    }
}

/// Absent if it is not finite, or if the point is a bit or a byte and so has no order.
fn value_in_order(point: &RegisterPoint, decoded: &DecodedPoint, order: Order) -> Option<f64> {
    let Some(Raw::Registers(words)) = &decoded.raw else { return None };
    let Layout { extent, byte, bit, .. } = point.layout;
    let has_order = !extent.bank.holds_bits() && byte.is_none() && bit.is_none();
    let value = decode::value(point, &Layout { order, ..point.layout }, words)?;
    (has_order && value.is_finite()).then_some(value)
}
