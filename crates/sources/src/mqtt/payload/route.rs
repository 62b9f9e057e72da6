//! The points that share a topic filter and a format, and how one message is read for them.

use std::borrow::Cow;
use std::sync::Arc;

use engine::Value;
use model::time::{Span, Timestamp};
use model::zone::Tz;
use serde_json::value::RawValue;

use super::json::{Hits, Slot, Wanted, not_json};
use super::strokes::StrokeReader;
use super::{Age, InboundMessage, forecast, formats, quality, room_for_more, scalar, waveform};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw, excerpt};
use crate::mqtt::settings::Broker;
use crate::mqtt::settings::field::Field;
use crate::mqtt::settings::point::{Content, Format, MessagePoint, Plain, WaveformFields};
use crate::mqtt::settings::quality::QualityField;
use crate::mqtt::settings::timing::Timing;

/// The longest text that is taken for a device's word, such as `---`, and not for noise.
const MAX_BARE_BYTES: usize = 64;

/// A point that reads a field, with the slots of all the fields that it needs.
struct FieldPoint {
    point: usize,
    /// For a waveform, its current.
    value: Slot,
    shape: Shape,
    time: Option<(Slot, Timing)>,
    quality: Option<Box<(Slot, QualityField)>>,
    conditions: Vec<(Slot, String)>,
}

enum Shape {
    /// Each item of a batch is one value, and all of them make one reading.
    Forecast,
    /// One value, and in SenML its unit.
    Scalar {
        unit: Option<Slot>,
    },
    Waveform {
        fields: Box<WaveformFields>,
        voltage: Slot,
        rate: Slot,
    },
}

pub struct Route {
    pub format: Format,
    /// The points whose value is the whole payload.
    bare: Vec<usize>,
    wanted: Wanted,
    field_points: Vec<FieldPoint>,
    strokes: Vec<StrokeReader>,
}

impl Route {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            bare: Vec::new(),
            wanted: Wanted::default(),
            field_points: Vec::new(),
            strokes: Vec::new(),
        }
    }

    pub fn add(&mut self, point: usize, plain: &Plain) {
        let wanted = &mut self.wanted;
        let (value, shape) = match &plain.content {
            Content::Bare => return self.bare.push(point),
            Content::Strokes(fields) => {
                return self.strokes.push(StrokeReader::new(point, fields.as_deref()));
            }
            Content::Field(field) => {
                let unit = Field::new(formats::UNIT).ok().filter(|_| self.format == Format::Senml);
                (wanted.add(field), Shape::Scalar { unit: unit.map(|unit| wanted.add(&unit)) })
            }
            Content::Forecast(field) => (wanted.add(field), Shape::Forecast),
            Content::Waveform(fields) => {
                let voltage = wanted.add(&fields.voltage);
                let rate = wanted.add(&fields.sample_rate);
                (
                    wanted.add(&fields.current),
                    Shape::Waveform { fields: fields.clone(), voltage, rate },
                )
            }
        };
        let time = plain.timing.clone().map(|timing| (wanted.add(&timing.field), timing));
        let quality = plain.quality.clone().map(|it| Box::new((wanted.add(&it.field), *it)));
        let conditions = plain.conditions.iter();
        let conditions =
            conditions.map(|(field, value)| (wanted.add(field), value.clone())).collect();
        self.field_points.reserve_exact(1);
        self.field_points.push(FieldPoint { point, value, shape, time, quality, conditions });
    }

    pub fn read(
        &self,
        broker: &Broker,
        InboundMessage { payload, age, arrived, .. }: InboundMessage,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        // Some devices write a byte-order mark, or the end of a C string.
        let text = text_of(payload);
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0').trim();
        if text.is_empty() {
            return Ok(());
        }
        let sent = match age {
            Age::Fresh => Some(arrived),
            Age::AtMost(age) => Some(arrived - age),
            Age::Retained => None,
        };
        let outcome = match self.format {
            Format::Json => self.read_json(broker, text, arrived, out),
            Format::Strokes => (self.strokes.iter())
                .try_for_each(|reader| reader.read(text, broker.zone, arrived, out)),
            format => formats::read(format, text, sent, |record| {
                let json = serde_json::Value::Object(record).to_string();
                self.read_record(broker, &self.wanted.find(&json).map_err(not_json)?, arrived, out)
            }),
        };
        outcome.map_err(|fault| match fault.cause {
            Cause::Malformed => {
                fault.cause.because(format!("{}: {}", fault.detail, excerpt(payload)))
            }
            _ => fault,
        })
    }

    /// JSON, or one bare value.
    fn read_json(
        &self,
        broker: &Broker,
        text: &str,
        now: Timestamp,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let is_json = text.starts_with(['{', '[']);
        let is_noise = |letter: char| letter.is_control() || letter == '\u{fffd}';
        if !is_json && (text.len() > MAX_BARE_BYTES || text.contains(is_noise)) {
            return Err(Cause::Malformed.because("it is neither a value nor JSON"));
        }
        if !is_json || self.wanted.is_empty() {
            let points =
                self.bare.iter().filter_map(|&index| Some((index, broker.points.get(index)?)));
            out.extend(points.map(|(index, point)| scalar::from_text(index, point, text, None)));
            return Ok(());
        }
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
        for reader in &self.field_points {
            let Some(point) = broker.points.get(reader.point) else { continue };
            let first = out.len();
            let values = hits.all(reader.value).map(|hit| (hit.item, hit.text));
            let items = values.chain(reader.bad_without_value(hits).map(|item| (item, "null")));
            for (item, text) in items.filter(|&(item, _)| reader.applies(hits, item)) {
                room_for_more(out)?;
                let mut decoded = reader.decode(point, hits, item, text);
                match reader.time(hits, item, broker.zone, now) {
                    Ok(time) => decoded.time = time,
                    Err(fault) => decoded.withhold(fault),
                }
                out.push(decoded);
            }
            if matches!(reader.shape, Shape::Forecast) {
                let items = out.split_off(first);
                out.extend(forecast::join(items));
            }
        }
        Ok(())
    }
}

/// UTF-8, or ASCII with the signs of units in Latin-1.
fn text_of(payload: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(payload);
    let letters = || payload.iter().copied().map(char::from);
    let is_latin_1 = matches!(text, Cow::Owned(_))
        && letters().all(|letter| letter.is_ascii() || "°µ²".contains(letter));
    if is_latin_1 { letters().collect() } else { text }
}

impl FieldPoint {
    fn applies(&self, hits: &Hits, item: usize) -> bool {
        self.conditions.iter().all(|(slot, wanted)| {
            hits.beside(*slot, item).is_some_and(|text| scalar::is_id(text, wanted))
        })
    }

    /// The items that have a bad quality and no value. OPC UA leaves a bad value out.
    fn bad_without_value(&self, hits: &Hits) -> impl Iterator<Item = usize> {
        self.quality.iter().flat_map(move |quality| {
            let (slot, quality) = &**quality;
            let lacks_value = move |item| match slot.in_batch {
                true => hits.beside(self.value, item).is_none(),
                false => hits.all(self.value).next().is_none(),
            };
            (hits.all(*slot))
                .filter(move |hit| {
                    lacks_value(hit.item) && quality::judge(quality, Some(hit.text)).is_err()
                })
                .map(|hit| hit.item)
        })
    }

    /// `text` is the JSON of the value.
    fn decode(&self, point: &MessagePoint, hits: &Hits, item: usize, text: &str) -> DecodedPoint {
        let beside = |slot: &Slot| hits.beside(*slot, item);
        let verdict = self.quality.as_deref().map(|(slot, it)| quality::judge(it, beside(slot)));
        let quality = match verdict.transpose() {
            Ok(quality) => quality.unwrap_or_default(),
            Err(why) => {
                return DecodedPoint::invalid(self.point, Raw::Text(excerpt(text.as_bytes())), why);
            }
        };
        let decoded = match &self.shape {
            Shape::Scalar { unit } => {
                let unit = unit.as_ref().and_then(beside).map(scalar::unquoted);
                scalar::from_text(self.point, point, text, unit.as_deref())
            }
            Shape::Forecast => scalar::from_text(self.point, point, text, None),
            Shape::Waveform { fields, voltage, rate } => {
                match waveform::read(fields, text, beside(voltage), beside(rate)) {
                    Ok(found) => {
                        let raw = Raw::Samples(found.current_ma.len());
                        DecodedPoint::of(self.point, raw, Value::Waveform(Arc::new(found)))
                    }
                    Err(why) => DecodedPoint::failed(self.point, Cause::Malformed.because(why)),
                }
            }
        };
        DecodedPoint { quality, ..decoded }
    }

    fn time(
        &self,
        hits: &Hits,
        item: usize,
        zone: Tz,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, Fault> {
        let Some((slot, timing)) = &self.time else { return Ok(None) };
        let text = match hits.beside(*slot, item) {
            Some(text) => text,
            None if timing.is_optional => return Ok(None),
            None => return Err(Cause::BadTime.because(format!("it has no field {}", timing.field))),
        };
        let after_first =
            timing.interval.filter(|_| !slot.in_batch).unwrap_or(Span::ZERO) * item as f64;
        Ok(Some(scalar::time(text, timing, zone, now)? + after_first))
    }
}
