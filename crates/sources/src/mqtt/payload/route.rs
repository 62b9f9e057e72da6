//! The points that share a topic filter, and how one message is read for them.

use std::sync::Arc;

use engine::Value;
use engine::asset::signal::Waveform;
use model::time::{Span, Timestamp};
use model::zone::Tz;
use serde_json::value::RawValue;

use super::json::{Hits, Slot, Wanted};
use super::{room_for_more, scalar};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw, excerpt};
use crate::mqtt::settings::Broker;
use crate::mqtt::settings::point::{Content, Plain, Timing, WaveformFields};

/// The longest text that is taken for a device's word, such as `---`, and not for noise.
const MAX_BARE_BYTES: usize = 64;

/// A point in JSON messages, with the slots of its fields.
struct JsonPoint {
    point: usize,
    /// For a waveform, its current.
    value: Slot,
    waveform: Option<Box<(WaveformFields, Slot, Slot)>>,
    time: Option<(Slot, Timing)>,
    conditions: Vec<(Slot, String)>,
}

#[derive(Default)]
pub struct Route {
    bare: Vec<usize>,
    wanted: Wanted,
    json_points: Vec<JsonPoint>,
}

impl Route {
    pub fn add(&mut self, point: usize, plain: &Plain) {
        let wanted = &mut self.wanted;
        let (value, waveform) = match &plain.content {
            Content::Bare => return self.bare.push(point),
            Content::Field(field) => (wanted.add(field), None),
            Content::Waveform(fields) => {
                let (voltage, rate) =
                    (wanted.add(&fields.voltage), wanted.add(&fields.sample_rate));
                (wanted.add(&fields.current), Some(Box::new(((**fields).clone(), voltage, rate))))
            }
        };
        let time = plain.timing.clone().map(|timing| (wanted.add(&timing.field), timing));
        let conditions = plain
            .conditions
            .iter()
            .map(|(field, value)| (wanted.add(field), value.clone()))
            .collect();
        self.json_points.push(JsonPoint { point, value, waveform, time, conditions });
    }

    pub fn read(
        &self,
        broker: &Broker,
        payload: &[u8],
        now: Timestamp,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let malformed = |why: &dyn std::fmt::Display| {
            Cause::Malformed.because(format!("{why}: {}", excerpt(payload)))
        };
        // Some devices write a byte-order mark, a C string's end, or a degree sign in Latin-1.
        let text = String::from_utf8_lossy(payload);
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0').trim();
        let is_json = text.starts_with(['{', '[']);
        if !is_json
            && (text.len() > MAX_BARE_BYTES
                || text.contains(|letter: char| letter.is_control() || letter == '\u{fffd}'))
        {
            return Err(malformed(&"it is neither a value nor JSON"));
        }
        if text.is_empty() {
            return Ok(());
        }
        if !is_json || self.wanted.is_empty() {
            let points =
                self.bare.iter().filter_map(|&index| Some((index, broker.points.get(index)?)));
            out.extend(points.map(|(index, point)| scalar::from_text(index, point, text)));
            return Ok(());
        }
        let not_json =
            |error: serde_json::Error| malformed(&format_args!("it is not usable JSON ({error})"));
        if !text.starts_with('[') || self.wanted.starts_in_list() {
            let hits = self.wanted.find(text).map_err(not_json)?;
            // A path such as `40001` is a place in the list, or else a key of each of its items.
            if !hits.is_empty() || !text.starts_with('[') {
                return self.read_record(broker, &hits, now, out);
            }
        }
        let records: Vec<&RawValue> = serde_json::from_str(text).map_err(not_json)?;
        room_for_more(records.get(1..).unwrap_or_default())?;
        for record in
            records.iter().map(|record| record.get()).filter(|record| record.starts_with('{'))
        {
            self.read_record(broker, &self.wanted.find(record).map_err(not_json)?, now, out)?;
        }
        Ok(())
    }

    fn read_record(
        &self,
        broker: &Broker,
        hits: &Hits,
        now: Timestamp,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        for json_point in &self.json_points {
            let Some(point) = broker.points.get(json_point.point) else { continue };
            for hit in hits.all(json_point.value).filter(|hit| json_point.applies(hits, hit.item)) {
                room_for_more(out)?;
                let mut decoded = match json_point.waveform.as_deref() {
                    None => scalar::from_text(json_point.point, point, hit.text),
                    Some((fields, voltage, rate)) => {
                        let (voltage, rate) =
                            (hits.beside(*voltage, hit.item), hits.beside(*rate, hit.item));
                        waveform(fields, hit.text, voltage, rate).map_or_else(
                            |why| {
                                DecodedPoint::failed(
                                    json_point.point,
                                    Cause::Malformed.because(why),
                                )
                            },
                            |found| {
                                DecodedPoint::of(
                                    json_point.point,
                                    Raw::Samples(found.current_ma.len()),
                                    Value::Waveform(Arc::new(found)),
                                )
                            },
                        )
                    }
                };
                match json_point.time(hits, hit.item, broker.zone, now) {
                    Ok(time) => decoded.time = time,
                    Err(fault) => decoded.withhold(fault),
                }
                out.push(decoded);
            }
        }
        Ok(())
    }
}

impl JsonPoint {
    fn applies(&self, hits: &Hits, item: usize) -> bool {
        self.conditions.iter().all(|(slot, wanted)| {
            hits.beside(*slot, item).is_some_and(|text| scalar::is_id(text, wanted))
        })
    }

    fn time(
        &self,
        hits: &Hits,
        item: usize,
        zone: Tz,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, Fault> {
        let Some((slot, timing)) = &self.time else { return Ok(None) };
        let text = (hits.beside(*slot, item))
            .ok_or_else(|| Cause::BadTime.because(format!("it has no field {}", timing.field)))?;
        let after_first =
            timing.interval.filter(|_| !slot.in_batch).unwrap_or(Span::ZERO) * item as f64;
        Ok(Some(scalar::time(text, timing, zone, now)? + after_first))
    }
}

fn waveform(
    fields: &WaveformFields,
    current: &str,
    voltage: Option<&str>,
    rate: Option<&str>,
) -> Result<Waveform, String> {
    let samples = |field, text: Option<&str>, scale: f64| {
        let text = text.ok_or_else(|| format!("it has no field {field}"))?;
        if text.bytes().filter(|&byte| byte == b',').count() >= Waveform::MAX_SAMPLES {
            return Err(format!("{field} has over {} samples", Waveform::MAX_SAMPLES));
        }
        let samples: Vec<f64> =
            serde_json::from_str(text).map_err(|_| format!("{field} is not a list of numbers"))?;
        Ok(samples.into_iter().map(|sample| sample * scale).collect::<Vec<_>>())
    };
    let rate = rate.map_or(fields.sample_rate_hz, |text| scalar::unquoted(text).parse().ok());
    let waveform = Waveform {
        sample_rate_hz: (rate.filter(|rate| rate.is_finite() && *rate > 0.0))
            .ok_or_else(|| format!("{} is missing or not a rate above 0", fields.sample_rate))?,
        current_ma: samples(&fields.current, Some(current), fields.current_scale)?,
        voltage_kv: samples(&fields.voltage, voltage, fields.voltage_scale)?,
    };
    if waveform.current_ma.len() != waveform.voltage_kv.len() {
        return Err("current and voltage have different numbers of samples".to_owned());
    }
    if !waveform.current_ma.iter().chain(&waveform.voltage_kv).all(|sample| sample.is_finite()) {
        return Err("a sample is too large".to_owned());
    }
    Ok(waveform)
}
