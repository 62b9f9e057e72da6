//! SenML in JSON (RFC 8428): `[{"bn":"t1/","bt":1772352000,"n":"oil","u":"Cel","v":61.5}]`.
//!
//! Each entry is a record with its value under its full name, here `t1/oil`, and with any `_time`
//! and `_unit`. A base field holds for the entries after it, until it is given again.

use model::time::Timestamp;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::{Record, TIME, UNIT, malformed};
use crate::decoded::Fault;
use crate::mqtt::payload::room_for_more;

/// A time below 2^28 seconds counts from when the message was sent, and not from 1970.
const FIRST_ABSOLUTE_TIME: f64 = 268_435_456.0;
/// Base fields are copied into every record, so their length is limited.
const MAX_BASE_BYTES: usize = 1024;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Entry {
    #[serde(rename = "bn")]
    base_name: Option<String>,
    #[serde(rename = "bt")]
    base_time: Option<f64>,
    #[serde(rename = "bu")]
    base_unit: Option<String>,
    #[serde(rename = "bv")]
    base_value: Option<f64>,
    #[serde(rename = "bs")]
    base_sum: Option<f64>,
    #[serde(rename = "n")]
    name: String,
    #[serde(rename = "t")]
    time: f64,
    #[serde(rename = "u")]
    unit: Option<String>,
    #[serde(rename = "v")]
    value: Option<f64>,
    #[serde(rename = "s")]
    sum: Option<f64>,
    #[serde(rename = "vb")]
    flag: Option<bool>,
    #[serde(rename = "vs")]
    text: Option<String>,
}

#[derive(Default)]
struct Base {
    name: String,
    time: f64,
    unit: Option<String>,
    value: f64,
    sum: f64,
}

pub fn read(
    text: &str,
    sent: Option<Timestamp>,
    mut take: impl FnMut(Record) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let not_senml = |error| malformed(format!("it is not a SenML list ({error})"));
    let entries: Vec<&RawValue> = serde_json::from_str(text).map_err(not_senml)?;
    room_for_more(entries.get(1..).unwrap_or_default())?;
    let entries = entries.iter().map(|entry| serde_json::from_str(entry.get()));
    let entries: Vec<Entry> = entries.collect::<Result<_, _>>().map_err(not_senml)?;
    // A message with no times at all is timed on arrival, like any other.
    let has_times = entries.iter().any(|entry| entry.time != 0.0 || entry.base_time.is_some());
    let mut base = Base::default();
    for entry in entries {
        base.update(&entry)?;
        let Some(value) = base.value_of(&entry) else { continue };
        let mut record = Record::from_iter([(base.name.clone() + &entry.name, value)]);
        let time = base.time + entry.time;
        let seconds = if time >= FIRST_ABSOLUTE_TIME {
            Some(time)
        } else {
            sent.filter(|_| has_times).map(|sent| sent.0 as f64 / 1e3 + time)
        };
        record.extend(seconds.map(|seconds| (TIME.to_owned(), seconds.into())));
        let unit = entry.unit.as_deref().or(base.unit.as_deref());
        record.extend(unit.map(|unit| (UNIT.to_owned(), usual_spelling(unit).into())));
        take(record)?;
    }
    Ok(())
}

impl Base {
    fn update(&mut self, entry: &Entry) -> Result<(), Fault> {
        let texts = entry.base_name.iter().chain(&entry.base_unit);
        if texts.map(String::len).any(|length| length > MAX_BASE_BYTES) {
            return Err(malformed(format!("a base name or unit has over {MAX_BASE_BYTES} bytes")));
        }
        entry.base_name.iter().for_each(|name| self.name.clone_from(name));
        self.unit = entry.base_unit.clone().or(self.unit.take());
        self.time = entry.base_time.unwrap_or(self.time);
        self.value = entry.base_value.unwrap_or(self.value);
        self.sum = entry.base_sum.unwrap_or(self.sum);
        Ok(())
    }

    fn value_of(&self, entry: &Entry) -> Option<Value> {
        (entry.value.map(|value| (self.value + value).into()))
            .or_else(|| entry.flag.map(Value::from))
            .or_else(|| entry.text.as_deref().map(Value::from))
            .or_else(|| entry.sum.map(|sum| (self.sum + sum).into()))
    }
}

fn usual_spelling(unit: &str) -> &str {
    match unit {
        "Cel" => "°C",
        "/" => "ratio",
        "/100" => "%",
        "count" => "",
        // No signal has these spellings, so the point must settle it with its own `unit`.
        "%" => "% (in SenML a ratio from 0 to 1, but often sent as a percentage)",
        "C" => "coulomb",
        "F" => "farad",
        other => other,
    }
}
