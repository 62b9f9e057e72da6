//! Located lightning strokes in a message: lines of UALF, or JSON with mapped fields.

use engine::Value;
use model::lightning::Kilometres;
use model::lightning::located::{Coordinates, Ellipse, LocatedStroke};
use model::time::Timestamp;
use model::units::Kiloamperes;
use model::zone::Tz;
use serde_json::value::RawValue;

use super::json::{Slot, Wanted, not_json};
use super::{room_for_more, scalar};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw, excerpt};
use crate::mqtt::settings::field::Field;
use crate::mqtt::settings::strokes::StrokeFields;

/// A larger message becomes several readings.
const MAX_STROKES_IN_READING: usize = 1000;

pub struct StrokeReader {
    point: usize,
    /// Absent for UALF.
    json: Option<JsonStrokes>,
}

struct JsonStrokes {
    fields: StrokeFields,
    within: Option<(Wanted, Slot)>,
    /// The fields of one stroke, and their slots.
    wanted: Wanted,
    slots: Vec<(Field, Slot)>,
}

impl StrokeReader {
    pub fn new(point: usize, fields: Option<&StrokeFields>) -> Self {
        Self { point, json: fields.map(JsonStrokes::new) }
    }

    /// A stroke that cannot be read is reported, and the others are kept. The readings have no
    /// timestamp, since each stroke has its own.
    pub fn read(
        &self,
        text: &str,
        zone: Tz,
        now: Timestamp,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let records = match &self.json {
            Some(json) => json.records(text)?,
            None if text.starts_with(['{', '[']) => {
                let why = "it is JSON and not UALF; name its fields in the point's `strokes`";
                return Err(Cause::Malformed.because(why));
            }
            None => text.lines().filter(|line| !line.trim().is_empty()).collect(),
        };
        room_for_more(records.get(1..).unwrap_or_default())?;
        let mut strokes = Vec::with_capacity(records.len());
        let mut first_problem = None;
        for (number, record) in (1_usize..).zip(&records) {
            let stroke = match &self.json {
                Some(json) => json.stroke(record, zone, now),
                None => LocatedStroke::from_ualf(record),
            };
            match stroke {
                Ok(stroke) => strokes.push(stroke),
                Err(why) => _ = first_problem.get_or_insert((number, why)),
            }
        }
        let reading = |part: &[LocatedStroke]| {
            let raw = Raw::Text(format!("{} strokes", strokes.len()));
            DecodedPoint::of(self.point, raw, Value::Strokes(part.into()))
        };
        let mut parts = strokes.chunks(MAX_STROKES_IN_READING);
        // An empty list is a reading too: it shows that the feed is alive.
        let mut last = reading(parts.next_back().unwrap_or_default());
        out.extend(parts.map(reading));
        if let Some((number, why)) = first_problem {
            let unread = records.len() - strokes.len();
            let why = excerpt(why.as_bytes());
            let why = format!(
                "{unread} of {} strokes cannot be read; number {number}: {why}",
                records.len()
            );
            last.fault = Some(Cause::Malformed.because(why));
            last.value.take_if(|_| strokes.is_empty());
        }
        out.push(last);
        Ok(())
    }
}

impl JsonStrokes {
    fn new(fields: &StrokeFields) -> Self {
        let within = fields.within.as_ref().map(|field| {
            let mut wanted = Wanted::default();
            let slot = wanted.add(field);
            (wanted, slot)
        });
        let required = [&fields.timing.field, &fields.latitude, &fields.longitude];
        let optional = [&fields.peak, &fields.cloud].into_iter().chain(&fields.ellipse).flatten();
        let mut wanted = Wanted::default();
        let all = required.into_iter().chain(optional);
        let slots = all.map(|field| (field.clone(), wanted.add(field))).collect();
        Self { fields: fields.clone(), within, wanted, slots }
    }

    /// The JSON of each stroke. A list of plain values, such as `[time, lat, lon]`, is one stroke.
    fn records<'a>(&self, message: &'a str) -> Result<Vec<&'a str>, Fault> {
        let places = match &self.within {
            Some((wanted, slot)) => {
                let hits = wanted.find(message).map_err(not_json)?;
                hits.all(*slot).map(|hit| hit.text).collect()
            }
            None => vec![message],
        };
        if let Some(field) =
            self.fields.within.as_ref().filter(|it| places.is_empty() && !it.is_batch())
        {
            return Err(Cause::Unmatched.because(format!("it has no field {field}")));
        }
        let mut records = Vec::new();
        for text in places {
            if text
                .strip_prefix('[')
                .is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']))
            {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(not_json)?;
                records.extend(items.into_iter().map(RawValue::get));
            } else {
                records.push(text);
            }
        }
        Ok(records)
    }

    fn stroke(&self, record: &str, zone: Tz, now: Timestamp) -> Result<LocatedStroke, String> {
        let fields = &self.fields;
        let hits = self.wanted.find(record).map_err(|error| not_json(error).detail)?;
        let text = |field: &Field| {
            let (_, slot) = self.slots.iter().find(|(known, _)| known == field)?;
            hits.beside(*slot, 0).filter(|&text| text != "null")
        };
        let missing = |field| format!("it has no field {field}");
        let number = |field: &Field| match text(field).map(scalar::unquoted).as_deref() {
            None => Ok(None),
            Some(text) => text.parse().map(Some).map_err(|_| format!("{field} is not a number")),
        };
        let required = |field| number(field)?.ok_or_else(|| missing(field));
        let optional = |field: &Option<Field>| field.as_ref().map_or(Ok(None), number);
        let time = text(&fields.timing.field).ok_or_else(|| missing(&fields.timing.field))?;
        let [major, minor, bearing] = fields.ellipse.each_ref().map(optional);
        let oriented = minor?.zip(bearing?);
        let ellipse = major?.map(|major| {
            let (minor, bearing_degrees) = oriented.unwrap_or((major, 0.0));
            Ellipse {
                bearing_degrees,
                semi_major: Kilometres(major),
                semi_minor: Kilometres(minor),
            }
        });
        let stroke = LocatedStroke {
            time: scalar::time(time, &fields.timing, zone, now).map_err(|fault| fault.detail)?,
            position: Coordinates {
                latitude: required(&fields.latitude)?,
                longitude: required(&fields.longitude)?,
            },
            peak: optional(&fields.peak)?.map(Kiloamperes),
            ellipse,
            is_cloud: match fields.cloud.as_ref().and_then(text).map(scalar::unquoted).as_deref() {
                None | Some("0" | "false") => false,
                Some("1" | "true") => true,
                Some(_) => return Err("its `cloud` field is not 0, 1, true or false".to_owned()),
            },
        };
        stroke.checked()
    }
}
