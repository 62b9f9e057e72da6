//! A forecast in a message: a batch whose items are timed in the future, and make one reading.

use std::sync::Arc;

use engine::Value;

use crate::decoded::{Cause, DecodedPoint, Raw};

/// Joins the decoded `items` of one point. Absent if there are none.
///
/// An item without a value, such as the `null` that ends some forecasts, is passed over. The reading
/// has no timestamp, so it counts from when it arrives.
pub fn join(items: Vec<DecodedPoint>) -> Option<DecodedPoint> {
    let first = items.first()?;
    let timed_number = |item: &DecodedPoint| match item.value {
        Some(Value::Number(number)) if number.is_finite() => Some((item.time?, number)),
        _ => None,
    };
    let points: Vec<_> = items.iter().filter_map(timed_number).collect();
    let most = Value::MAX_FORECAST_POINTS;
    let why = match points.len() {
        0 => {
            format!("no item of the forecast can be read: {}", first.problem().unwrap_or_default())
        }
        count if count > most => format!("the forecast has {count} times; send at most {most}"),
        count => {
            let raw = Raw::Text(format!("{count} times"));
            return Some(DecodedPoint::of(first.point, raw, Value::Forecast(Arc::new(points))));
        }
    };
    Some(DecodedPoint::failed(first.point, Cause::Malformed.because(why)))
}
