//! Line protocol, form encoding and SenML.

use proptest::prelude::*;
use testing::{assert_near, seeded};

use super::{Age, Cause, InboundMessage, T, Timestamp, decode_point, decoder, readings, value};

const LINE: &str = "format = 'line', field = 'oil'";

#[test]
fn each_line_is_a_record_with_its_tags_and_its_own_time() {
    let keys = format!("{LINE}, where = {{ _measurement = 'power transformer', name = 'T,1' }}");
    let payload = "# two units\r\n\
        power\\ transformer,name=T\\,1 note=\"oil=1, \\\"hot\\\"\",oil=61.5 1772352000000000000\r\n\
        power\\ transformer,name=T2 oil=99 1772352000000000000\n\n\
        other,name=T\\,1 oil=98\n\
        power\\ transformer,name=T\\,1 fan=T,oil=62i 1772352060\n";
    assert_eq!(readings(&keys, payload), Ok(vec![(T, Some(61.5)), (T + 60_000, Some(62.0))]));
    assert_eq!(readings(LINE, "t oil=t"), Ok(vec![(0, Some(1.0))]));
    for payload in
        ["t", "t oil", "t oil=", "t oil=\"1", "t oil=1 noon", "t,name oil=1", "{\"oil\":1}"]
    {
        assert_eq!(value(LINE, payload), Err(Cause::Malformed), "{payload}");
    }
}

#[test]
fn a_form_is_decoded_before_it_is_read() {
    let keys = "format = 'form', field = 'top oil', time_field = 'at'";
    let payload = "id=7&top+oil=61%2E5+%C2%B0C&at=2026-03-01T09%3A00%3A00%2B01%3A00";
    assert_eq!(readings(keys, payload), Ok(vec![(T, Some(61.5))]));
    assert_eq!(value(keys, "61.5"), Err(Cause::Malformed));
}

#[test]
fn senml_base_fields_hold_until_they_are_replaced() {
    let keys = "format = 'senml', field = 'urn:dev:t1.oil'";
    let payload = r#"[{"bn":"urn:dev:t1.","bt":1.772352e9,"bu":"Cel","bv":60,"n":"oil","v":1.5},
        {"n":"air","v":-50},{"n":"oil","t":-60,"v":1},{"bn":"urn:dev:t2.","n":"oil","v":9}]"#;
    assert_eq!(readings(keys, payload), Ok(vec![(T - 60_000, Some(61.0)), (T, Some(61.5))]));
    let kelvin = value(keys, r#"[{"n":"urn:dev:t1.oil","u":"K","v":333.15}]"#);
    assert_near(kelvin.unwrap().unwrap(), 60.0, 1e-9);
    assert_eq!(value(keys, r#"{"n":"urn:dev:t1.oil","v":1}"#), Err(Cause::Malformed));
}

#[test]
fn a_relative_senml_time_counts_from_the_message_if_its_age_is_known() {
    let keys = "format = 'senml', field = 'oil'";
    let payload = r#"[{"n":"oil","v":62},{"n":"oil","t":-5,"v":61}]"#;
    assert_eq!(readings(keys, payload), Ok(vec![(T - 5000, Some(61.0)), (T, Some(62.0))]));
    let retained = decode_point(keys, payload, Age::Retained, T).unwrap();
    assert!(retained.len() == 2 && retained.iter().all(|decoded| decoded.value.is_none()));
}

#[test]
fn a_senml_percent_sign_must_be_settled_by_the_point() {
    let load = |keys: &str, unit: &str| {
        let keys = format!("signal = 'T1.load', format = 'senml', field = 'load'{keys}");
        value(&keys, format!(r#"[{{"n":"load","u":"{unit}","v":2}}]"#)).unwrap()
    };
    assert_eq!(["/", "/100", "%"].map(|unit| load("", unit)), [Some(2.0), Some(0.02), None]);
    assert_eq!(load(", unit = '%'", "%"), Some(0.02));
}

#[test]
fn a_wide_filter_of_one_format_does_not_spoil_a_topic_of_another() {
    let json = "{ signal = 'T1.load', topic = '#', field = 'load' }";
    let mut decoder = decoder(&format!("{json}, {{ signal = 'T1.top_oil', topic = 't', {LINE} }}"));
    let mut decode = |topic, payload: &'static str| {
        let mut out = Vec::new();
        let inbound = InboundMessage {
            topic,
            payload: payload.as_bytes(),
            age: Age::Fresh,
            arrived: Timestamp(T),
        };
        decoder.decode(inbound, &mut out).map(|()| out[0].point).map_err(|fault| fault.detail)
    };
    assert_eq!([decode("t", "t oil=1\nt oil=2"), decode("t", r#"{"load":1}"#)], [Ok(1), Ok(0)]);
    assert!(decode("u", "t load=1").unwrap_err().contains("set `format`"));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_number_survives_every_format_beside_any_text(number in -1e9..1e9_f64, text in "[ -~]{1,12}") {
        let tag: String = text.chars().flat_map(|letter| ",= \\".contains(letter).then_some('\\').into_iter().chain([letter])).collect();
        let quoted = serde_json::to_string(&text).unwrap();
        let form: String = form_urlencoded::byte_serialize(text.as_bytes()).collect();
        let payloads = [
            ("line", format!("m,tag={tag} note={quoted},oil={number}")),
            ("form", format!("note={form}&oil={number}")),
            ("senml", format!(r#"[{{"n":"note","vs":{quoted}}},{{"n":"oil","v":{number}}}]"#)),
        ];
        for (format, payload) in payloads {
            prop_assert_eq!(value(&format!("format = '{format}', field = 'oil'"), payload), Ok(Some(number)));
        }
    }
}
