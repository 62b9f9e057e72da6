//! Qualities, ranges, bits and units: what a value means beyond its number.

use engine::DeviceQuality;
use testing::assert_near;

use super::{Age, T, decode_point, readings, value};

#[test]
fn a_value_of_bad_quality_is_no_reading() {
    let good = "field = 'v', quality = { field = 'q', good = [true, 192, 'GOOD'] }";
    for quality in ["true", "192", "192.0", "\"good\""] {
        assert_eq!(value(good, format!(r#"{{"v":61,"q":{quality}}}"#)), Ok(Some(61.0)));
    }
    for payload in [r#"{"v":0,"q":false}"#, r#"{"v":0,"q":null}"#, r#"{"v":0}"#, r#"{"q":0}"#] {
        assert_eq!(value(good, payload), Ok(None), "{payload}");
    }
    let bad = "field = 'v', quality = { field = 'q', bad = ['fault'] }";
    let values = [r#"{"v":61}"#, r#"{"v":0,"q":"FAULT"}"#].map(|payload| value(bad, payload));
    assert_eq!(values, [Ok(Some(61.0)), Ok(None)]);
}

#[test]
fn each_item_of_a_batch_has_its_own_quality() {
    let keys = "field = 'r[].v', time_field = 'r[].t', quality = { field = 'r[].q', good = [1] }";
    let payload = r#"{"r":[{"t":1772352000,"v":61,"q":1},{"t":1772352001,"q":0},{"t":1772352002,"v":0,"q":0}]}"#;
    assert_eq!(
        readings(keys, payload),
        Ok(vec![(T, Some(61.0)), (T + 1000, None), (T + 2000, None)])
    );
}

#[test]
fn an_opc_ua_status_is_read_in_each_of_its_spellings() {
    let keys = "field = 'Value', quality = { field = 'Status', codes = 'opc-ua' }";
    let verdict = |status: &str| {
        let payload = format!(r#"{{"Value":61{status}}}"#);
        let decoded = decode_point(keys, payload, Age::Fresh, T).unwrap().remove(0);
        decoded.fault.is_none().then_some(decoded.quality)
    };
    assert_eq!(verdict(""), Some(DeviceQuality::Good));
    // GoodLocalOverride is 0x00960000, UncertainLastUsableValue 0x40900000, BadSensorFailure 0x808C0000.
    let cases = [
        (
            &["0", "9830400", r#""Good""#, "{}", r#"{"Symbol":"GoodClamped"}"#][..],
            Some(DeviceQuality::Good),
        ),
        (&["1083179008", r#""0x40900000""#, r#""Uncertain""#], Some(DeviceQuality::Questionable)),
        (
            &["2156658688", "-2138308608", r#"{"Code":2156658688,"Symbol":"BadSensorFailure"}"#],
            None,
        ),
        (&[r#""Bad""#, "null", "false", r#"{"state":"bad"}"#], None),
    ];
    for (spellings, expected) in cases {
        for status in spellings {
            assert_eq!(verdict(&format!(r#","Status":{status}"#)), expected, "{status}");
        }
    }
}

#[test]
fn a_broken_current_loop_is_no_reading() {
    let keys = "scale_from = [4, 20], scale_to = [0, 150], valid = [3.8, 20.5]";
    let values =
        ["4", "12", "12.0 mA", "20", "0", "22", "nan"].map(|raw| value(keys, raw).unwrap());
    assert_eq!(values, [Some(0.0), Some(75.0), Some(75.0), Some(150.0), None, None, None]);
    assert_eq!(value("scale_from = [4, 20], scale_to = [0, 150]", "0"), Ok(Some(-37.5)));
    assert_eq!(value("scale_from = [0, 10], scale_to = [100, -20]", "2.5"), Ok(Some(70.0)));
}

#[test]
fn one_bit_is_taken_from_a_whole_number_of_any_size() {
    let bit = |bit: u32, word| value(&format!("bit = {bit}, invalid = [65535]"), word).unwrap();
    for word in ["260", "260.0", "\"0x0104\""] {
        assert_eq!([0, 2, 8].map(|place| bit(place, word)), [Some(0.0), Some(1.0), Some(1.0)]);
    }
    assert_eq!(
        [0, 1, 63].map(|place| bit(place, "9223372036854775809")),
        [Some(1.0), Some(0.0), Some(1.0)]
    );
    assert_eq!(bit(15, "-32768"), Some(1.0));
    assert_eq!(["2.5", "65535", "on"].map(|word| bit(0, word)), [None; 3]);
}

#[test]
fn a_unit_after_the_number_is_followed_and_never_ignored() {
    for payload in ["88.5 °C".as_bytes(), b"88.5C", b"88.5 \xB0C", br#""88.5 degC""#] {
        assert_eq!(value("", payload), Ok(Some(88.5)));
    }
    for keys in ["", "unit = 'F'"] {
        assert_near(value(keys, "212 °F").unwrap().unwrap(), 100.0, 1e-9);
    }
    assert_eq!(value("signal = 'T1.load'", "50 %"), Ok(Some(0.5)));
    for (keys, payload) in
        [("", "12 mA"), ("", "88 ERR"), ("unit = 'F'", "88 °C"), ("unit = 'C'", "9 kV")]
    {
        assert_eq!(value(keys, payload), Ok(None), "{keys} {payload}");
    }
}
