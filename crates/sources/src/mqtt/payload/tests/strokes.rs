//! Located strokes, as UALF and as JSON.

use engine::Value;
use model::lightning::located::LocatedStroke;

use super::{Age, Cause, T, decode_point};

const UALF: &str = "0 2026 3 1 8 0 0 250000000 36.8 53.4 -35 0 8 12 10 0.4 0.2 1 5 20 4 0 1 0 1";
const JSON: &str = "strokes = { time = 't', latitude = 'lat', longitude = 'lon', peak_ka = 'i', \
                    cloud = 'ic', major_km = 'a', minor_km = 'b', bearing = 'd' }";

/// The strokes of each reading in a retained message, and what was wrong with it.
fn read(keys: &str, payload: &str) -> Result<(Vec<Vec<LocatedStroke>>, Option<String>), Cause> {
    let decoded =
        decode_point(&format!("signal = 'weather.strokes', {keys}"), payload, Age::Retained, T)?;
    let strokes = decoded.iter().filter_map(|decoded| match &decoded.value {
        Some(Value::Strokes(strokes)) => Some(strokes.to_vec()),
        _ => None,
    });
    Ok((strokes.collect(), decoded.iter().find_map(|decoded| decoded.problem())))
}

#[test]
fn a_bad_line_is_reported_and_a_long_message_is_split() {
    let payload = format!("{UALF}\r\n0 2026 3\n\n{}", format!("{UALF}\n").repeat(1000));
    let (readings, problem) = read("stale_after = '1h'", &payload).unwrap();
    assert_eq!(readings.iter().map(Vec::len).collect::<Vec<_>>(), [1000, 1]);
    assert!(
        problem.unwrap().contains("1 of 1002 strokes cannot be read; number 2: it has 3 fields")
    );
    assert_eq!(read("stale_after = '1h'", "[]"), Err(Cause::Malformed));
}

#[test]
fn json_gives_the_same_stroke_as_ualf() {
    let expected = Ok((vec![vec![LocatedStroke::from_ualf(UALF).unwrap()]], None));
    let one = r#"{"t":1772352000250000000,"lat":36.8,"lon":"53.4","i":-35,"ic":false,"a":0.4,"b":0.2,"d":10}"#;
    assert_eq!(read(JSON, one), expected);
    assert_eq!(read(JSON, &format!("[ {one} ]")), expected);
    for field in ["all", "all[]"] {
        let keys = format!("field = '{field}', {JSON}");
        assert_eq!(read(&keys, &format!(r#"{{"all":[{one}]}}"#)), expected);
        assert_eq!(read(&keys, r#"{"all":[]}"#), Ok((vec![vec![]], None)));
    }
}

#[test]
fn only_the_time_and_the_place_are_needed_and_they_must_be_possible() {
    let (readings, _) =
        read(JSON, r#"{"t":"2026-03-01T08:00:00Z","lat":1,"lon":2,"i":null,"ic":1}"#).unwrap();
    let LocatedStroke { time, peak, ellipse, is_cloud, .. } = readings[0][0];
    assert_eq!((time.0, peak, ellipse, is_cloud), (T, None, None, true));
    let by_place = "strokes = { time = '[0]', latitude = '[1]', longitude = '[2]' }";
    assert_eq!(read(by_place, "[1772352000,1,2]").unwrap().0[0][0].position.longitude, 2.0);
    let faults = [
        (r#""lon":2"#, "no field lat"),
        (r#""lat":91,"lon":2"#, "no latitude 91"),
        (r#""lat":1,"lon":2,"i":-35000"#, "give kiloamperes"),
    ];
    for (fields, expected) in faults {
        let (readings, problem) = read(JSON, &format!(r#"{{"t":1772352000,{fields}}}"#)).unwrap();
        assert!(readings.is_empty() && problem.unwrap().contains(expected), "{fields}");
    }
}
