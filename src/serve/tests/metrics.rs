use std::collections::HashSet;

use assets::KINDS;
use engine::asset::event::EventKind;
use model::time::Span;

use super::{Served, transformer};
use crate::serve::metrics::{fixed, of_output, of_quantity};

fn value(scrape: &str, series: &str) -> Option<f64> {
    let line =
        scrape.lines().find_map(|line| line.strip_prefix("substation_")?.strip_prefix(series));
    line.map(|number| number.trim().parse().unwrap())
}

#[test]
fn readings_are_in_base_units_and_go_when_they_are_stale() {
    let served = Served::new(&transformer("T1"));
    let readings =
        [("T1.top_oil", 61.5), ("weather.humidity", 50.0), ("weather.air_pressure", 990.0)];
    served.state().bench.set(&readings).wait(Span::seconds(30));
    let top_oil = r#"transformer_measured_top_oil_celsius{site="test",asset="T1"}"#;
    let signal = r#"site="test",asset="T1",signal="top_oil""#;
    let scrape = served.get("/metrics");
    for (series, expected) in [
        (top_oil, 61.5),
        (r#"weather_measured_humidity_ratio{site="test",asset="weather"}"#, 0.5),
        (r#"weather_measured_air_pressure_pascals{site="test",asset="weather"}"#, 99_000.0),
        (&format!("signal_age_seconds{{{signal}}}"), 30.0),
        (&format!("signal_quality{{{signal},quality=\"good\"}}"), 1.0),
    ] {
        assert_eq!(value(&scrape, series), Some(expected), "{series}");
    }
    served.state().bench.wait(Span::days(2));
    let scrape = served.get("/metrics");
    assert_eq!(value(&scrape, top_oil), None);
    assert_eq!(value(&scrape, &format!("signal_quality{{{signal},quality=\"stale\"}}")), Some(1.0));
    assert!(!scrape.contains("quality=\"good\"") && !scrape.contains("NaN"));
}

#[test]
fn labels_that_run_together_alike_stay_separate_series() {
    let served = Served::new(&(transformer("T1") + &transformer("T11")));
    served.state().bench.set(&[("T1.alarm_11", 1.0), ("T11.alarm_1", 0.0)]);
    let scrape = served.get("/metrics");
    assert_eq!(value(&scrape, r#"alarm_contact{site="test",asset="T1",contact="11"}"#), Some(1.0));
    assert_eq!(value(&scrape, r#"alarm_contact{site="test",asset="T11",contact="1"}"#), Some(0.0));
}

#[test]
fn conditions_rejections_service_and_trouble_are_exported() {
    let served = Served::new(&transformer(r#"T"1\"#));
    let mut state = served.state();
    state.bench.set(&[(r#"T"1\.top_oil"#, 900.0)]).event(r#"T"1\"#, EventKind::OutOfService);
    state.daemon.store_problem = Some("the disk is full".to_owned());
    drop(state);
    let (scrape, asset) = (served.get("/metrics"), r#"site="test",asset="T\"1\\""#);
    for (series, expected) in [
        (format!(r#"condition{{{asset},condition="sensor_or_asset",severity="urgent"}}"#), 1.0),
        (format!(r#"signal_rejected_total{{{asset},signal="top_oil",cause="impossible"}}"#), 1.0),
        (format!(r#"asset_in_service{{{asset},kind="transformer"}}"#), 0.0),
        (r#"store_writable{site="test"}"#.to_owned(), 0.0),
        (r#"clock_trusted{site="test"}"#.to_owned(), 1.0),
    ] {
        assert_eq!(value(&scrape, &series), Some(expected), "{series}");
    }
}

#[test]
fn no_two_declarations_give_the_same_metric_or_label() {
    let of_kinds = KINDS.iter().flat_map(|kind| {
        let outputs = kind.all_outputs().map(|spec| of_output(kind, spec));
        outputs.chain(kind.all_signals().filter_map(|quantity| of_quantity(kind, quantity)))
    });
    let mut names = HashSet::new();
    for metric in of_kinds.chain(fixed()) {
        // Prometheus sets these two itself.
        let mut labels = HashSet::from(["job", "instance"]);
        assert!(metric.labels.iter().all(|label| labels.insert(label)), "{metric:?}");
        assert!(names.insert(metric.name.clone()), "{metric:?}");
    }
}

#[test]
fn a_scrape_that_is_sent_in_parts_has_each_family_once_and_every_asset() {
    let served = Served::new(&String::from_iter((0..200).map(|it| transformer(&format!("T{it}")))));
    let scrape = served.get("/metrics");
    assert!(scrape.len() > 2 * (128 << 10), "{}", scrape.len());
    let families = Vec::from_iter(scrape.lines().filter(|line| line.starts_with("# TYPE")));
    assert_eq!(families.len(), HashSet::<_>::from_iter(&families).len());
    for family in ["substation_transformer_health_index_ratio{", "substation_asset_in_service{"] {
        let series =
            scrape.lines().filter(|line| line.starts_with(family) && line.contains("asset=\"T"));
        assert_eq!(series.count(), 200);
    }
    assert!(families.last().unwrap().starts_with("# TYPE substation_process_"));
}
