//! From the text of one value or timestamp to what it means.

use std::borrow::Cow;

use chrono::{DateTime, NaiveDateTime, TimeZone};
use engine::Value;
use engine::asset::settings::local_time;
use model::time::{Span, Timestamp};
use model::zone::Tz;

use crate::decoded::{Cause, DecodedPoint, Fault, Raw, excerpt};
use crate::mqtt::settings::point::{MessagePoint, Timing};

/// 2000 to 2200. A device that has lost its clock starts at 1970, or counts from its boot.
const CREDIBLE: std::ops::Range<Timestamp> =
    Timestamp(946_684_800_000)..Timestamp(7_258_118_400_000);

/// The content of a JSON string, and any other text as it is.
pub fn unquoted(text: &str) -> Cow<'_, str> {
    match text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        Some(inner) if inner.contains('\\') => {
            serde_json::from_str(text).map_or(inner.into(), Cow::Owned)
        }
        Some(inner) => inner.trim().into(),
        None => text.into(),
    }
}

/// Whether a message's field is the `wanted` id. Text is compared as text: `"1.10"` is not `"1.1"`.
pub fn is_id(field: &str, wanted: &str) -> bool {
    is_word(&unquoted(field), wanted) || is_number(field, wanted)
}

/// In any case.
fn is_word(text: &str, wanted: &str) -> bool {
    let lower = |text| str::chars(text).flat_map(char::to_lowercase);
    lower(text).eq(lower(wanted))
}

/// A code such as `0E12` is no number, and long serials differ in digits that a float does not keep.
fn is_number(text: &str, wanted: &str) -> bool {
    !wanted.contains(['e', 'E'])
        && text.parse().is_ok_and(|number: f64| number.abs() < 1e15 && wanted.parse() == Ok(number))
}

pub fn from_text(index: usize, point: &MessagePoint, text: &str) -> DecodedPoint {
    let text = unquoted(text);
    let raw = || Raw::Text(excerpt(text.as_bytes()));
    let mapped = |fits: fn(&str, &str) -> bool| point.map.iter().find(|(it, _)| fits(&text, it));
    if let Some((_, &value)) = mapped(is_word).or_else(|| mapped(is_number)) {
        return DecodedPoint::of(index, raw(), Value::Number(value));
    }
    match text.parse() {
        Ok(number) => from_number(index, point, number),
        Err(_) if text.eq_ignore_ascii_case("true") => from_number(index, point, 1.0),
        Err(_) if text.eq_ignore_ascii_case("false") => from_number(index, point, 0.0),
        Err(_) if text == "null" => {
            DecodedPoint::invalid(index, raw(), "the device has no reading")
        }
        Err(_) if text.starts_with(['{', '[']) => {
            let why = format!("{} is not one value; name the `field` that holds it", raw());
            DecodedPoint {
                raw: Some(raw()),
                ..DecodedPoint::failed(index, Cause::Unmatched.because(why))
            }
        }
        Err(_) => {
            let why = format!("\"{}\" is neither a number nor in the point's `map`", raw());
            DecodedPoint::invalid(index, raw(), why)
        }
    }
}

fn from_number(index: usize, point: &MessagePoint, number: f64) -> DecodedPoint {
    if point.invalid.contains(&number) {
        return DecodedPoint::invalid(index, Raw::Number(number), "the device has no reading");
    }
    point.target.decode(index, Raw::Number(number), number)
}

pub fn credible(time: Timestamp) -> Result<Timestamp, Fault> {
    if CREDIBLE.contains(&time) {
        return Ok(time);
    }
    Err(Cause::BadTime
        .because(format!("its timestamp reads as {time}; check the device's clock and the unit")))
}

/// `now` settles only which of two times is meant in the hour that summer time repeats.
pub fn time(text: &str, timing: &Timing, zone: Tz, now: Timestamp) -> Result<Timestamp, Fault> {
    let text = unquoted(text);
    // A format can spell out a `Z` or skip a `%Z`, and then yields no zone.
    let is_utc = ["Z", "UTC", "GMT"].iter().any(|name| {
        text.strip_suffix(name).is_some_and(|rest| !rest.ends_with(char::is_alphabetic))
    });
    let zone = if is_utc { Tz::UTC } else { zone };
    let in_zone = |naive: NaiveDateTime| {
        let local = zone.from_local_datetime(&naive);
        let second = local.latest().map(Timestamp::from);
        (second.filter(|&second| (now - second).0.saturating_abs() < Span::minutes(30).0))
            .or(local.earliest().map(Timestamp::from))
    };
    let time = if let Some(format) = &timing.format {
        (DateTime::parse_from_str(&text, format).ok().map(Timestamp::from))
            .or_else(|| in_zone(NaiveDateTime::parse_from_str(&text, format).ok()?))
    } else if let Ok(count) = text.parse::<f64>() {
        // Within the credible years, the four units do not overlap.
        let by_size =
            || [1.0, 1e3, 1e6].into_iter().find(|unit| count < unit * 1e11).unwrap_or(1e9);
        let per_second = timing.tick.map_or_else(by_size, |tick| tick.per_second);
        Some(Timestamp((count * 1e3 / per_second).round() as i64))
    } else {
        // Java adds the zone's name after the offset.
        let text = text.split_once('[').map_or(&*text, |(time, _)| time);
        (DateTime::parse_from_rfc3339(text).ok().map(Timestamp::from))
            .or_else(|| in_zone(text.replacen(' ', "T", 1).parse().ok()?))
            .or_else(|| DateTime::parse_from_str(text, "%+").ok().map(Timestamp::from))
            .or_else(|| local_time(text, zone))
    };
    credible(time.ok_or_else(|| {
        let text = excerpt(text.as_bytes());
        Cause::BadTime.because(format!("cannot read \"{text}\" as a time; set `time_format`"))
    })?)
}
