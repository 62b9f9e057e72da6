use engine::asset::event::EventKind;
use engine::{Reading, TimedBy, Value};
use model::lightning::Kilometres;
use model::lightning::located::{Coordinates, Ellipse, LocatedStroke};
use model::time::{Span, Timestamp};
use model::units::Kiloamperes;

use super::assert_within_share;
use super::layout::STUDIED;
use crate::testing::Bench;

/// It runs due east for 15.8 km.
const LINE: &str = "position = [45, 10]
    flash_density_per_km2_year = 2
    pollution_class = 'very-light'
    [line.L1]
    voltage_kv = 132
    span_m = 250
    route = [[45, 10], [45, 10.2]]
    lightning.sample_size = 1000\n";

/// Located within 20 m, this far east and north of the station.
fn stroke(time: Timestamp, [east, north]: [f64; 2], peak: f64) -> LocatedStroke {
    let axis = Kilometres(0.02);
    LocatedStroke {
        time,
        position: Coordinates {
            latitude: 45.0 + north / 111_132.0,
            longitude: 10.0 + east / 78_847.0,
        },
        peak: Some(Kiloamperes(-peak)),
        ellipse: Some(Ellipse { bearing_degrees: 0.0, semi_major: axis, semi_minor: axis }),
        is_cloud: false,
    }
}

fn send(bench: &mut Bench, strokes: &[LocatedStroke]) {
    let signal = bench.engine.catalogue().resolve("weather.strokes").unwrap();
    let value = Value::Strokes(strokes.into());
    bench.engine.flush();
    bench
        .engine
        .replay(&Reading {
            value,
            timed_by: TimedBy::Gateway,
            ..Reading::at(bench.now, signal, 0.0)
        })
        .unwrap();
}

fn strike(bench: &mut Bench, strokes: &[LocatedStroke]) {
    send(bench, strokes);
    bench.engine.run_studies(bench.now);
}

#[test]
fn a_severe_stroke_names_its_span_survives_a_restart_and_asks_once_for_an_inspection() {
    let mut bench = Bench::new(LINE);
    let severe = stroke(bench.now, [5100.0, 0.0], 250.0);
    let cloud = LocatedStroke { is_cloud: true, ..stroke(bench.now, [900.0, 0.0], 250.0) };
    let future = stroke(bench.now + Span::days(1), [900.0, 0.0], 250.0);
    let far = stroke(bench.now, [5100.0, 3000.0], 250.0);
    send(&mut bench, &[severe, cloud, severe, future, far]);
    strike(bench.wait(Span::minutes(1)).restart(), &[severe]);
    let line = bench.asset("L1");
    assert_eq!(line["located_strokes"].as_f64(), Some(1.0));
    assert_eq!(line["strokes"][0]["span"], 21);
    assert_eq!(bench.conditions("L1"), ["lightning_flashover:notice"]);
    assert!(bench.clone().wait(Span::days(31)).conditions("L1").is_empty());
    bench.wait(Span::days(3)).event("L1", EventKind::Inspection);
    strike(&mut bench, &[severe]);
    assert!(bench.conditions("L1").is_empty());
    assert_eq!(bench.number("L1", "located_strokes"), 1.0);
}

#[test]
fn a_stroke_that_is_reported_late_meets_the_strings_as_they_were() {
    let mut bench = Bench::new(LINE);
    bench.set(&[("L1.esdd", 1.0), ("weather.rain", 2.0)]).wait(Span::minutes(5));
    let on_dirty = stroke(bench.now, [5000.0, 0.0], 70.0);
    strike(&mut bench, &[stroke(on_dirty.time, [5000.0, 9000.0], 20.0)]);
    assert!(bench.conditions("L1").contains(&"storm_on_polluted_line:notice".to_owned()));
    bench.wait(Span::minutes(40)).event("L1", EventKind::Washing);
    let on_clean = stroke(bench.wait(Span::minutes(5)).now, [5000.0, 0.0], 70.0);
    strike(&mut bench, &[on_clean, on_dirty]);
    let strokes = bench.asset("L1")["strokes"].clone();
    let [clean, dirty] =
        [&strokes[0], &strokes[1]].map(|one| move |field: &str| one[field].as_f64().unwrap());
    assert_within_share(dirty("strength_ratio") / clean("strength_ratio"), 0.7, 0.02);
    assert!(dirty("flashover_probability_ratio") > 1.3 * clean("flashover_probability_ratio"));
    assert!(!bench.conditions("L1").contains(&"storm_on_polluted_line:notice".to_owned()));
}

#[test]
fn a_trip_confirms_a_doubtful_flashover_and_no_trip_refutes_a_likely_one() {
    for (peak, trips) in [(55.0, true), (250.0, false)] {
        let mut bench = Bench::new(LINE);
        let time = bench.set(&[("L1.trip", 0.0)]).wait(Span::minutes(5)).now;
        bench.wait(Span(60)).set(&[("L1.trip", f64::from(trips))]);
        strike(&mut bench, &[stroke(time, [5000.0, 0.0], peak)]);
        let found = &bench.asset("L1")["strokes"][0];
        assert_eq!(found["flashover_probability_ratio"].as_f64().unwrap() < 0.5, trips, "{found}");
        assert_eq!(found["tripped"], trips);
        assert_eq!(bench.conditions("L1").len(), usize::from(trips));
    }
}

#[test]
fn a_stroke_near_the_station_meets_the_breaker_as_it_was() {
    let mut bench = STUDIED.clone();
    let near =
        bench.set(&[("CB1.closed", 1.0), ("SA1.surge_count", 4.0)]).wait(Span::minutes(5)).now;
    bench
        .wait(Span(50))
        .set(&[("CB1.closed", 0.0), ("SA1.surge_count", 5.0)])
        .wait(Span::seconds(9));
    strike(&mut bench, &[stroke(near, [200.0, 0.0], 200.0)]);
    let found = bench.asset("T1")["lightning_strokes"][0].clone();
    assert_eq!(found["tripped"], true);
    assert_eq!(found["counted_surges"]["SA1"], 1);
    assert!(found["arresters"][0]["operation_probability_ratio"].as_f64() > Some(0.4), "{found}");
    let winding = found["insulations"].as_array().unwrap().last().unwrap();
    assert!((300.0..550.0).contains(&winding["highest_peak_kv"].as_f64().unwrap()), "{found}");

    let again = stroke(bench.now, [200.0, 0.0], 200.0);
    strike(&mut bench, &[again]);
    let found = &bench.restart().asset("yard")["lightning_strokes"][0];
    assert!(found["arresters"].as_array().unwrap().is_empty(), "{found}");
    assert_eq!(
        bench.conditions("yard"),
        ["lightning_stress:warning", "storm_on_weak_protection:notice"]
    );
    bench.wait(Span::hours(1)).set(&[("CB1.closed", 1.0)]).event("yard", EventKind::Inspection);
    assert!(bench.conditions("yard").is_empty());
}

#[test]
fn a_whole_year_of_flashes_moves_the_density_and_every_rate_with_it() {
    let mut bench = Bench::new(LINE);
    bench.engine.run_studies(bench.now);
    let before = bench.number("L1", "flashovers_per_100km_year");
    // 6 flashes for each km² of a circle of 20 km, of which 95 % are found, each with two strokes.
    let start = bench.now;
    let flash = |number: i64| {
        let time = start + Span::minutes(number);
        [time, time + Span(60)].map(|time| stroke(time, [0.0, -18e3], 20.0))
    };
    let strokes: Vec<_> = (0..7163).flat_map(flash).collect();
    send(bench.wait(Span::days(10)), &strokes);
    send(&mut bench, &strokes);
    assert_eq!(bench.number("weather", "located_flashes"), 7163.0);
    assert_eq!(bench.number("weather", "flash_density_per_km2_year"), 2.0);
    bench.restart().wait(Span::YEAR);
    assert_within_share(
        bench.number("weather", "flash_density_per_km2_year"),
        (3.0 * 2.0 + 6.0) / 4.0,
        1e-3,
    );
    assert_within_share(bench.number("L1", "flashovers_per_100km_year"), 1.5 * before, 0.02);
}

#[test]
fn a_storm_that_fills_the_queue_is_counted_and_leaves_a_small_record() {
    let mut bench = Bench::new(LINE);
    let start = bench.now;
    let strokes: Vec<_> = (0..2300)
        .map(|number| stroke(start + Span::seconds(number), [5000.0, 140.0], 30.0))
        .collect();
    strike(bench.wait(Span::hours(1)), &strokes);
    assert_eq!(bench.number("L1", "located_strokes"), 2000.0);
    assert_eq!(bench.number("L1", "located_strokes_skipped"), 300.0);
    bench.wait(Span::days(3));
    bench.engine.link(bench.now);
    let stored: usize = bench.engine.save().map(|record| record.unwrap().1.get().len()).sum();
    assert!(stored < 20_000, "{stored} bytes");
}
