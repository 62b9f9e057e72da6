//! Weather forecasts, in the layouts of common services.

use engine::Value;

use super::{Age, T, decode_point};

const COLUMNS: &str = "field = 'hourly.temperature_2m[]', time_field = 'hourly.time[]'";

/// The times and values of the one reading in a message, or what is wrong with it.
fn read(keys: &str, payload: &str) -> Result<Vec<String>, String> {
    let keys = format!("signal = 'weather.ambient_forecast', {keys}");
    let mut decoded = decode_point(&keys, payload, Age::Fresh, T).unwrap();
    assert_eq!(decoded.len(), 1);
    let decoded = decoded.remove(0);
    match &decoded.value {
        Some(Value::Forecast(points)) => {
            Ok(points.iter().map(|(time, value)| format!("{time} {value:.1}")).collect())
        }
        _ => Err(decoded.problem().unwrap()),
    }
}

#[test]
fn two_lists_and_a_list_of_objects_give_the_same_forecast() {
    let expected = ["2026-03-02T12:00:00Z 4.5", "2026-03-02T13:00:00Z -1.0"].map(String::from);
    let layouts = [
        (
            COLUMNS,
            r#"{"hourly":{"time":["2026-03-02T12:00Z","2026-03-02T13:00Z","2026-03-02T14:00Z"],"temperature_2m":[4.5,-1,null]}}"#,
        ),
        (
            "field = 'list[].main.temp', time_field = 'list[].dt', unit = 'K'",
            r#"{"list":[{"dt":1772452800,"main":{"temp":277.65}},{"dt":1772456400,"main":{"temp":272.15}}]}"#,
        ),
        (
            "field = '[].temperature', time_field = '[].datetime'",
            r#"[{"datetime":"2026-03-02T13:00:00+01:00","temperature":4.5},{"datetime":"2026-03-02T13:00:00Z","temperature":-1}]"#,
        ),
        (
            "field = 'air[]', time_field = 'start', interval = '1h'",
            r#"{"start":1772452800,"air":[4.5,-1]}"#,
        ),
    ];
    for (keys, payload) in layouts {
        assert_eq!(read(keys, payload), Ok(expected.to_vec()), "{keys}");
    }
}

#[test]
fn a_forecast_with_no_times_or_too_many_is_refused() {
    let untimed = read(COLUMNS, r#"{"hourly":{"temperature_2m":[4.5]}}"#).unwrap_err();
    assert!(untimed.contains("hourly.time"), "{untimed}");
    let long = format!(r#"{{"start":1772452800,"air":[{}1]}}"#, "1,".repeat(1000));
    let why = read("field = 'air[]', time_field = 'start', interval = '1m'", &long).unwrap_err();
    assert!(why.contains("at most 1000"), "{why}");
}
