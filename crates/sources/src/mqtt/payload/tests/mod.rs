mod forecast;
mod formats;
mod meaning;
mod strokes;

use engine::Value;
use engine::asset::signal::Waveform;
use model::time::{Span, Timestamp};

use super::{Age, Decoder, InboundMessage};
use crate::decoded::{Cause, DecodedPoint};
use crate::mqtt::Mqtt;
use crate::testing::{number, site};

/// 2026-03-01T08:00:00Z
const T: i64 = 1_772_352_000_000;

fn decoder(points: &str) -> Decoder {
    let tables = format!(
        "[arrester.SA1]\n[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\npoints = [{points}]"
    );
    Decoder::new(site(&tables).sources.get::<Mqtt>().brokers[0].clone())
}

fn decode_point(
    keys: &str,
    payload: impl AsRef<[u8]>,
    age: Age,
    now: i64,
) -> Result<Vec<DecodedPoint>, Cause> {
    let signal = if keys.contains("signal") { "" } else { "signal = 'T1.top_oil'," };
    let inbound =
        InboundMessage { topic: "t", payload: payload.as_ref(), age, arrived: Timestamp(now) };
    let mut out = Vec::new();
    let outcome = decoder(&format!("{{ topic = 't', {signal} {keys} }}")).decode(inbound, &mut out);
    outcome.map(|()| out).map_err(|fault| fault.cause)
}

/// Each reading's time in milliseconds and its number, or why the first gave none.
fn readings(keys: &str, payload: impl AsRef<[u8]>) -> Result<Vec<(i64, Option<f64>)>, Cause> {
    let reading = |decoded: DecodedPoint| match decoded.value {
        Some(value) => Ok((decoded.time.unwrap_or_default().0, number(&value))),
        None => Err(decoded.fault.unwrap().cause),
    };
    decode_point(keys, payload, Age::Fresh, T)?.into_iter().map(reading).collect()
}

fn value(keys: &str, payload: impl AsRef<[u8]>) -> Result<Option<f64>, Cause> {
    Ok(readings(keys, payload)?[0].1)
}

#[test]
fn a_bare_value_is_read_however_a_device_wraps_it() {
    for payload in ["41.5", " 41.5\r\n", "\"41.5\"", "+4.15e1", "41.5\0", "\u{feff}41.5"] {
        assert_eq!(value("", payload), Ok(Some(41.5)), "{payload:?}");
    }
    assert_eq!(["true", "FALSE"].map(|flag| value("", flag)), [Ok(Some(1.0)), Ok(Some(0.0))]);
    assert_eq!(value("scale = 0.1, offset = 1", "647"), Ok(Some(65.7)));
    assert!(value("", "nan").unwrap().unwrap().is_nan());
    assert_eq!(value("field = 't'", r#"{"t":1e999}"#), Ok(Some(f64::INFINITY)));
}

#[test]
fn words_are_mapped_or_else_mean_no_reading() {
    let map = "map = { OPEN = 1, 'Ölalarm' = 2, '7' = 3 }, scale = 10";
    let values = ["open", "\"\\u00f6lalarm\"", "7.0", "8"].map(|payload| value(map, payload));
    assert_eq!(values, [1.0, 2.0, 3.0, 80.0].map(|value| Ok(Some(value))));
    for payload in ["---", "null", "41,5", "unavailable", "-999"] {
        assert_eq!(value("invalid = [-999], scale = 0.1", payload), Ok(None), "{payload}");
    }
    assert_eq!(value("field = 't'", r#"{"t":null}"#), Ok(None));
}

#[test]
fn what_is_malformed_or_matches_nothing_gives_no_reading() {
    for payload in
        [&br#"{"t":40.}"#[..], br#"{"t":NaN}"#, br#"{"t":1"#, br#"{"t":1}x"#, b"\xff\xfe\x01"]
    {
        assert_eq!(value("field = 't'", payload), Err(Cause::Malformed));
    }
    for payload in ["21.3", "{}", "[]", "", r#"{"t":{"value":1}}"#, r#"{"T":1}"#] {
        assert_eq!(value("field = 't'", payload), Err(Cause::Unmatched), "{payload}");
    }
    assert_eq!(value("", r#"{"t":1}"#), Err(Cause::Unmatched));
    assert_eq!(value("", b"\x08\x96\x01"), Err(Cause::Malformed));
}

#[test]
fn fields_are_found_by_key_and_place() {
    let cases: [(&str, &[u8]); 11] = [
        ("air.temp", br#"{"x":[{"air":1}],"air":{"rh":9,"temp":5}}"#),
        ("air.temp", br#"{"air.temp":"5"}"#),
        ("$.phases[1].i", br#"{"phases":[{"i":4},{"i":5}]}"#),
        ("phases.1", br#"{"phases":[4,5]}"#),
        ("[1]", b"[4,5]"),
        ("40001", br#"[{"40001":5}]"#),
        ("d.DB1.Temp[2]", br#"{"d":{"DB1.Temp[1]":4,"DB1.Temp[2]":5}}"#),
        ("data[1]", br#"{"data":"[4,5]"}"#),
        ("fan/1", br#"{"fan\/1":5}"#),
        ("Öl[°C]", r#"{"Öl[°C]":5}"#.as_bytes()),
        ("t", b"{\"unit\":\"\xb0C\",\"t\":5}"),
    ];
    for (field, payload) in cases {
        assert_eq!(value(&format!("field = '{field}'"), payload), Ok(Some(5.0)), "{field}");
    }
}

#[test]
fn batches_give_every_reading_with_its_own_time_in_order() {
    let cases = [
        ("field = 'v', time_field = 'ts'", r#"[{"v":2,"ts":1772352060},{"v":1,"ts":1772352000}]"#),
        (
            "field = 'r[].v', time_field = 'r[].ts'",
            r#"{"r":[{"v":1,"ts":1772352000},{},{"ts":1772352060,"v":2}]}"#,
        ),
        ("field = 'v[]', time_field = 'ts[]'", r#"{"v":[1,2],"ts":[1772352000,1772352060]}"#),
        ("field = '[][1]', time_field = '[][0]'", "[[1772352000,1],[1772352060,2]]"),
        ("field = 'v[]', time_field = 'ts', interval = '1m'", r#"{"v":[1,2],"ts":1772352000}"#),
        (
            "field = 'r[].v', time_field = 'r[].ts', where = { 'r[].n' = 'oil', unit = 7 }",
            r#"{"unit":7,"r":[{"n":"oil","v":1,"ts":1772352000},{"n":"air","v":9},{"n":"oil","v":2,"ts":1772352060}]}"#,
        ),
    ];
    for (keys, payload) in cases {
        assert_eq!(
            readings(keys, payload),
            Ok(vec![(T, Some(1.0)), (T + 60_000, Some(2.0))]),
            "{keys}"
        );
    }
    let serial = "field = 'v', where = { id = '89470000000000000001' }";
    assert_eq!(value(serial, r#"{"id":"89470000000000000002","v":1}"#), Err(Cause::Unmatched));
}

#[test]
fn ids_and_codes_that_are_the_same_only_as_numbers_are_told_apart() {
    let of = |wanted: &str, id: &str| {
        value(
            &format!("field = 'v', where = {{ id = {wanted} }}"),
            format!("{{\"id\":{id},\"v\":1}}"),
        )
    };
    for (wanted, id) in [("'1.1'", "\"1.10\""), ("'0E12'", "\"0E47\""), ("'7'", "\"007\"")] {
        assert_eq!(of(wanted, id), Err(Cause::Unmatched), "{id}");
    }
    for (wanted, id) in [("7", "7.0"), ("7", "\"7\""), ("'1.10'", "1.1"), ("'0e12'", "\"0E12\"")] {
        assert_eq!(of(wanted, id), Ok(Some(1.0)), "{id}");
    }
    let map = "map = { '0E12' = 1, '0E47' = 2, '1.1' = 3, '1.10' = 4 }";
    assert_eq!(["0E47", "1.10"].map(|code| value(map, code)), [Ok(Some(2.0)), Ok(Some(4.0))]);
}

#[test]
fn a_batch_has_a_limit() {
    let batch = |count: usize| format!("{{\"v\":[{}1]}}", "1,".repeat(count - 1));
    assert_eq!(readings("field = 'v[]'", batch(20_000)).unwrap().len(), 20_000);
    assert_eq!(readings("field = 'v[]'", batch(20_001)), Err(Cause::Oversize));
    assert_eq!(readings("field = 'v[]'", batch(400_000)), Err(Cause::Malformed));
}

fn time(keys: &str, stamp: &str) -> Result<i64, Cause> {
    let payload = format!("{{\"v\":1,\"ts\":{stamp}}}");
    Ok(readings(&format!("field = 'v', time_field = 'ts', {keys}"), payload)?[0].0)
}

#[test]
fn timestamps_are_read_in_any_unit_and_in_the_sites_zone() {
    let counts = [
        "1772352000",
        "1772352000000",
        "1772352000000000",
        "1772352000000000000",
        "\"1772352000.0\"",
    ];
    let texts =
        ["T08:00:00Z", "T09:00:00.000+01:00", "T09:00:00+0100", "T09:00:00", " 09:00:00", "T09:00"];
    for stamp in
        counts.map(String::from).into_iter().chain(texts.map(|end| format!("\"2026-03-01{end}\"")))
    {
        assert_eq!(time("", &stamp), Ok(T), "{stamp}");
    }
    assert_eq!(time("", "\"2026-03-01T08:00:00Z[UTC]\""), Ok(T));
    assert_eq!(time("time_format = '%Y%m%dT%H%MZ'", "\"20260301T0800Z\""), Ok(T));
    assert_eq!(time("time_format = '%F %R %Z'", "\"2026-03-01 08:00 UTC\""), Ok(T));
    assert_eq!(time("time_format = '%F %R %Z'", "\"2026-03-01 09:00 MEZ\""), Ok(T));
    assert_eq!(time("", "1772352000.123"), Ok(T + 123));
    assert_eq!(time("time_format = '%d.%m.%Y %H:%M'", "\"01.03.2026 09:00\""), Ok(T));
}

#[test]
fn an_absurd_or_missing_timestamp_is_not_replaced_by_the_present() {
    for stamp in
        ["0", "86400", "-1", "1e300", "null", "\"soon\"", "\"1970-01-01T00:00:07Z\"", "\"nan\""]
    {
        assert_eq!(time("", stamp), Err(Cause::BadTime), "{stamp}");
    }
    assert_eq!(time("time_unit = 's'", "1772352000000"), Err(Cause::BadTime));
    assert_eq!(value("field = 'v', time_field = 'ts'", r#"{"v":1}"#), Err(Cause::BadTime));
}

#[test]
fn the_hour_that_summer_time_repeats_is_told_by_the_arrival() {
    // 02:30 in Oslo on that day is 00:30 and then 01:30 UTC.
    let (first, payload) = (1_792_888_200_000, r#"{"v":1,"ts":"2026-10-25T02:30:00"}"#);
    for time in [first, first + 3_600_000] {
        let seen = decode_point("field = 'v', time_field = 'ts'", payload, Age::Fresh, time + 900)
            .unwrap();
        assert_eq!(seen[0].time, Some(Timestamp(time)));
    }
}

#[test]
fn a_kept_message_is_no_fresher_than_its_timestamp_or_the_outage_allows() {
    let first = |keys, payload, age| decode_point(keys, payload, age, T).unwrap().remove(0);
    assert_eq!(first("", "82", Age::Retained).value, None);
    assert!(first("trust_retained = true", "82", Age::Retained).value.is_some());
    let dated =
        first("field = 'v', time_field = 'ts'", r#"{"v":82,"ts":1771747200}"#, Age::Retained);
    assert_eq!(
        (dated.time, dated.value),
        (Some(Timestamp(T) - Span::days(7)), Some(Value::Number(82.0)))
    );
    let life = "stale_after = '1h'";
    assert_eq!(
        first(life, "82", Age::AtMost(Span::minutes(45))).valid_for,
        Some(Span::minutes(15))
    );
    assert_eq!(first(life, "82", Age::AtMost(Span::hours(2))).value, None);
}

#[test]
fn each_filter_that_matches_gives_its_points_one_reading() {
    let mut decoder = decoder(
        "{ signal = 'T1.load', topic = '+/t1' }, { signal = 'T1.tap', topic = 'Öl/#' }, { signal = 'T1.h2', topic = 'Öl/t1' }",
    );
    for (topic, count) in [("Öl/t1", 3), ("Öl", 1), ("a/t1", 1), ("$SYS/t1", 0), ("a/t1/b", 0)] {
        let (inbound, mut out) = (
            InboundMessage { topic, payload: b"1", age: Age::Fresh, arrived: Timestamp(T) },
            Vec::new(),
        );
        assert_eq!(decoder.decode(inbound, &mut out).is_ok(), count > 0);
        assert_eq!(out.len(), count, "{topic}");
    }
}

#[test]
fn a_waveform_needs_both_channels_and_a_rate() {
    let read = |keys: &str, payload: &str| {
        let seen =
            decode_point(&format!("signal = 'SA1.waveform_b', {keys}"), payload, Age::Fresh, T);
        seen.unwrap().remove(0).value
    };
    let expected = Waveform {
        sample_rate_hz: 1e4,
        current_ma: vec![0.5, -0.5],
        voltage_kv: vec![80.0, -80.0],
    };
    let expected = Some(Value::Waveform(expected.into()));
    let usual = r#"{"sample_rate_hz":10000,"current_ma":[0.5,-0.5],"voltage_kv":[80,-80]}"#;
    assert_eq!(read("", usual), expected);
    let keys = "field = 'b', waveform = { current_field = 'i', voltage_field = 'u', sample_rate_hz = 1e4, voltage_scale = 0.001 }";
    assert_eq!(read(keys, r#"{"b":{"i":[0.5,-0.5],"u":[80000,-80000]}}"#), expected);
    let too_long = format!("[{}1]", "1,".repeat(Waveform::MAX_SAMPLES));
    for (part, damaged) in [
        ("10000", "0"),
        ("[80,-80]", "[80]"),
        ("0.5,", "null,"),
        ("voltage", "u"),
        ("[80,-80]", &too_long),
    ] {
        assert_eq!(read("", &usual.replacen(part, damaged, 1)), None);
    }
}
