//! From the text of one value or timestamp to what it means.

use std::borrow::Cow;

use chrono::{DateTime, NaiveDateTime, TimeZone};
use engine::Value;
use engine::asset::settings::local_time;
use engine::asset::unit::is_spelling;
use model::time::{Span, Timestamp};
use model::zone::Tz;

use crate::decoded::{Cause, DecodedPoint, Fault, Raw, excerpt};
use crate::mqtt::settings::point::MessagePoint;
use crate::mqtt::settings::timing::Timing;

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

/// A whole number in decimal, or in hexadecimal after `0x`. It is exact up to 64 bits.
pub fn whole_number(text: &str) -> Option<i128> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(i128::from),
        None => text.strip_suffix(".0").unwrap_or(text).parse().ok(),
    }
}

/// `88.5 °C` as its number and its unit.
fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !"+-.eE".contains(letter))?;
    let (number, unit) = text.split_at(end);
    Some((number.parse().ok()?, unit.trim())).filter(|(_, unit)| is_spelling(unit))
}

/// `unit` is what the message states beside the value, if anything.
pub fn from_text(
    index: usize,
    point: &MessagePoint,
    text: &str,
    unit: Option<&str>,
) -> DecodedPoint {
    let text = unquoted(text);
    let raw = || Raw::Text(excerpt(text.as_bytes()));
    let no_reading = |raw| DecodedPoint::invalid(index, raw, "the device has no reading");
    let from_number = |raw, number, unit: Option<&str>| match unit {
        _ if point.invalid.contains(&number) => no_reading(raw),
        Some(unit) => point.target.decode_in(unit, index, raw, number),
        None => point.target.decode(index, raw, number),
    };
    let mapped = |fits: fn(&str, &str) -> bool| point.map.iter().find(|(it, _)| fits(&text, it));
    if let Some((_, &value)) = mapped(is_word).or_else(|| mapped(is_number)) {
        return DecodedPoint::of(index, raw(), Value::Number(value));
    }
    if text == "null" {
        return no_reading(raw());
    }
    if text.starts_with(['{', '[']) {
        let why = format!("{} is not one value; name the `field` that holds it", raw());
        let failed = DecodedPoint::failed(index, Cause::Unmatched.because(why));
        return DecodedPoint { raw: Some(raw()), ..failed };
    }
    if let Some(bit) = point.bit {
        return match whole_number(&text) {
            Some(word) if point.invalid.contains(&(word as f64)) => no_reading(raw()),
            Some(word) => point.target.decode(index, raw(), (word >> bit & 1) as f64),
            None => {
                let why = format!("\"{}\" is not a whole number, so it has no `bit`", raw());
                DecodedPoint::invalid(index, raw(), why)
            }
        };
    }
    let flag = || (0..).zip(["false", "true"]).find(|(_, word)| text.eq_ignore_ascii_case(word));
    if let Some(number) = text.parse().ok().or_else(|| Some(f64::from(flag()?.0))) {
        from_number(Raw::Number(number), number, unit)
    } else if let Some((number, unit)) = number_and_unit(&text) {
        from_number(raw(), number, Some(unit))
    } else {
        let why = format!("\"{}\" is neither a number nor in the point's `map`", raw());
        DecodedPoint::invalid(index, raw(), why)
    }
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
        let per_second = timing.unit.map_or_else(by_size, |unit| unit.per_second);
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
