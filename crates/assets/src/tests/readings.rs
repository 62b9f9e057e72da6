//! The rules of time and quality, through the whole engine.

use std::collections::BTreeMap;

use engine::asset::event::EventKind;
use engine::{Arrival, EventError, Reading, Recorded, Rejection, TimedBy, Timestamps, Value};
use model::time::{Span, Timestamp};
use proptest::prelude::*;
use serde_json::Value as Json;

use crate::testing::{Bench, START};

const SITE: &str = "[transformer.T1]\ncooling = \"ONAF\"\npaper = \"kraft\"\n";
const LIFE: &str = "loss_of_life_seconds";

fn minute(number: i64) -> Timestamp {
    START + Span::minutes(number)
}

impl Bench {
    fn reading(&self, name: &str, time: Timestamp, value: f64) -> Reading {
        Reading::at(time, self.engine.catalogue().resolve(name).unwrap(), value)
    }

    /// Offers a reading as the daemon does, arriving now.
    fn offer(&mut self, reading: &Reading) -> Result<(), Rejection> {
        self.engine.expect(&reading.signal, Timestamps::Sometimes);
        self.engine.offer(reading, Arrival { time: self.now, clock_is_trusted: true })
    }

    fn offer_at(&mut self, name: &str, time: Timestamp, value: f64) -> Result<(), Rejection> {
        self.offer(&self.reading(name, time, value))
    }

    fn tick(&mut self, span: Span) {
        self.wait(span);
        self.engine.release(self.now, |_| false);
    }

    fn signal(&self, name: &str) -> Json {
        let (asset, channel) = name.split_once('.').unwrap();
        self.asset(asset)["signals"][channel].clone()
    }
}

fn load(minute: i64) -> f64 {
    0.9 + 0.5 * (minute as f64 / 40.0).sin()
}

fn ambient(minute: i64) -> f64 {
    20.0 + minute as f64 / 30.0
}

/// The life used by four hours of [`load`] and [`ambient`], replayed in order.
fn replayed_life() -> f64 {
    let mut bench = Bench::new(SITE);
    for number in 0..=240 {
        bench.now = minute(number);
        bench.set(&[("T1.load", load(number)), ("weather.ambient", ambient(number))]);
    }
    bench.number("T1", LIFE)
}

#[track_caller]
fn assert_same(got: f64, expected: f64) {
    assert!(expected > 0.0 && (got / expected - 1.0).abs() < 1e-9, "{got} is not {expected}");
}

#[test]
fn a_backlog_gives_the_ageing_of_an_unbroken_feed_while_another_source_runs_on() {
    let mut bench = Bench::new(SITE);
    let outage = 30..240;
    for number in 0..=240 {
        bench.now = minute(number);
        bench.offer_at("weather.ambient", bench.now, ambient(number)).unwrap();
        if number < outage.start {
            bench.offer_at("T1.load", bench.now, load(number)).unwrap();
        }
        bench.engine.release(bench.now, |asset| asset > 0 && number >= outage.start);
    }
    for number in outage.start..=outage.end {
        bench.offer_at("T1.load", minute(number), load(number)).unwrap();
        bench.tick(Span(100));
    }
    bench.now = minute(240);
    assert_same(bench.number("T1", LIFE), replayed_life());
    assert_eq!(bench.number("T1", "unobserved_seconds"), 0.0);
}

#[test]
fn a_logger_that_forwards_late_loses_no_ageing_within_the_wait_and_is_counted_beyond_it() {
    for (wait, is_late) in [("6h", false), ("1h", true)] {
        let mut bench = Bench::new(&format!("backlog_wait = '{wait}'\n{SITE}"));
        bench.offer_at("T1.load", START, load(0)).unwrap();
        for number in 0..=240 {
            bench.offer_at("weather.ambient", bench.now, ambient(number)).unwrap();
            bench.tick(Span::minutes(1));
        }
        for number in 1..=240 {
            bench.offer_at("T1.load", minute(number), load(number)).unwrap();
        }
        bench.now = minute(240);
        assert_eq!(bench.asset("T1").get("late_readings").is_some(), is_late);
        if !is_late {
            assert_same(bench.number("T1", LIFE), replayed_life());
        }
    }
}

#[test]
fn waiting_for_one_signal_does_not_let_an_old_reading_of_another_in() {
    let mut bench = Bench::new(SITE);
    bench.offer_at("weather.ambient", START, 20.0).unwrap();
    bench.now = minute(10);
    bench.offer_at("T1.load", minute(10), 1.0).unwrap();
    bench.tick(Span::minutes(1));
    assert_eq!(bench.offer_at("T1.load", minute(5), 1.0), Err(Rejection::TooOld));
}

#[test]
fn each_kind_of_bad_reading_is_counted_and_reaches_no_model() {
    let mut bench = Bench::new(SITE);
    for number in 0..=240 {
        bench.now = minute(number);
        bench.offer_at("weather.ambient", bench.now, ambient(number)).unwrap();
        bench.offer_at("T1.load", bench.now, load(number)).unwrap();
        if number == 100 {
            let bad = [
                (minute(100), 2.0, Rejection::Duplicate),
                (minute(50) + Span(1), 2.0, Rejection::TooOld),
                (minute(200), 2.0, Rejection::Future),
                (minute(100) + Span(1), f64::NAN, Rejection::NonFinite),
                (minute(100) + Span(2), 1e6, Rejection::Impossible),
            ];
            for (time, value, cause) in bad {
                assert_eq!(bench.offer_at("T1.load", time, value), Err(cause));
                assert_eq!(bench.signal("T1.load")["rejected"][cause.name()], 1);
            }
        }
        bench.tick(Span::ZERO);
    }
    assert_same(bench.number("T1", LIFE), replayed_life());
}

#[test]
fn nothing_is_future_while_the_clock_is_in_doubt() {
    let mut bench = Bench::new(SITE);
    let reading = bench.reading("T1.load", START + Span::YEAR, 1.0);
    assert_eq!(
        bench.engine.offer(&reading, Arrival { time: START, clock_is_trusted: false }),
        Ok(())
    );
}

#[test]
fn a_wild_timestamp_taken_in_doubt_stops_nothing_once_the_clock_is_trusted() {
    for (name, value) in [("weather.ambient", ambient(0)), ("T1.load", load(0)), ("T1.h2", 9.0)] {
        let mut bench = Bench::new(SITE);
        let wild = bench.reading(name, START + Span::YEAR * 100.0, value);
        bench.engine.offer(&wild, Arrival { time: START, clock_is_trusted: false }).unwrap();
        for number in 0..=240 {
            bench.now = minute(number);
            bench.offer_at("weather.ambient", bench.now, ambient(number)).unwrap();
            bench.offer_at("T1.load", bench.now, load(number)).unwrap();
            bench.tick(Span::ZERO);
        }
        assert_eq!(bench.offer_at("T1.h2", bench.now, 10.0), Ok(()));
        let life = bench.number("T1", LIFE) / replayed_life();
        assert!((life - 1.0).abs() < 0.01, "{name}: {life}");
    }
}

#[test]
fn impossible_readings_that_are_sent_again_are_counted_once() {
    let mut bench = Bench::new(SITE);
    bench.now = minute(2);
    for number in [1, 2, 1, 2] {
        bench.offer_at("T1.top_oil", minute(number), 250.0).unwrap_err();
        bench.engine.flush();
    }
    assert_eq!(bench.signal("T1.top_oil")["rejected"]["impossible"], 2);
}

#[test]
fn a_contact_that_is_taken_out_of_the_site_file_ends_its_alarm() {
    let mut bench = Bench::new(SITE);
    bench.set(&[("T1.alarm_kept", 1.0), ("T1.alarm_gone", 1.0)]).engine.flush();
    let records: BTreeMap<_, _> = bench.engine.save().map(Result::unwrap).collect();
    bench.engine = Bench::new(SITE).engine;
    bench
        .engine
        .expect(&bench.engine.catalogue().resolve("T1.alarm_kept").unwrap(), Timestamps::Never);
    bench.engine.restore(|key| Some(records.get(key)?.get()), bench.now).unwrap();
    assert_eq!(bench.conditions("T1"), ["alarm_kept:urgent"]);
}

#[test]
fn only_a_signal_with_timestamps_is_waited_for_before_its_first_reading() {
    for timestamps in [Timestamps::Never, Timestamps::Sometimes, Timestamps::Always] {
        let mut bench = Bench::new(SITE);
        let silent = bench.engine.catalogue().resolve("T1.top_oil").unwrap();
        bench.engine.expect(&silent, timestamps);
        bench.offer_at("T1.load", START, 1.0).unwrap();
        bench.tick(Span::minutes(1));
        let is_waiting = bench.engine.assets()[silent.asset].clock().is_none();
        assert_eq!(is_waiting, timestamps == Timestamps::Always);
    }
}

#[test]
fn undated_readings_wait_only_beside_a_timestamped_input_and_give_the_same_result() {
    let run = |weather| {
        let mut bench = Bench::new(SITE);
        let ambient = bench.engine.catalogue().resolve("weather.ambient").unwrap();
        bench.engine.expect(&ambient, weather);
        for step in 0..100 {
            bench.tick(Span::seconds(20));
            for (name, value) in [("T1.load", 0.5 + f64::from(step) / 100.0), ("T1.top_oil", 60.0)]
            {
                let dated = bench.reading(name, bench.now, value);
                let arrival = Arrival { time: bench.now, clock_is_trusted: true };
                bench
                    .engine
                    .offer(&Reading { timed_by: TimedBy::Gateway, ..dated }, arrival)
                    .unwrap();
            }
            bench.engine.end_delivery();
        }
        (bench.now - bench.engine.assets()[1].clock().unwrap(), bench.number("T1", LIFE))
    };
    let [(no_lag, at_once), (lag, ordered)] = [Timestamps::Never, Timestamps::Sometimes].map(run);
    assert_eq!((no_lag, lag), (Span::ZERO, Span::seconds(20)));
    assert_eq!(at_once, ordered);
}

#[test]
fn time_without_a_valid_input_is_unobserved_and_the_value_is_absent() {
    let mut bench = Bench::new(SITE);
    bench.set(&[("T1.load", 1.0), ("weather.ambient", 20.0)]).wait(Span::hours(5));
    assert_eq!(bench.number("T1", "observed_seconds"), 3600.0);
    assert_eq!(bench.number("T1", "unobserved_seconds"), 4.0 * 3600.0);
    assert_eq!(bench.signal("T1.load")["quality"], "stale");
    assert!(bench.signal("T1.load").get("value").is_none());
    assert!(bench.asset("T1").get("hot_spot_celsius").is_none());
}

#[test]
fn a_device_without_a_reading_ends_the_one_that_held() {
    let mut bench = Bench::new(SITE);
    bench.set(&[("T1.top_oil", 60.0)]).wait(Span::minutes(1));
    let invalid = Reading { value: Value::Invalid, ..bench.reading("T1.top_oil", bench.now, 0.0) };
    assert_eq!(bench.offer(&invalid), Err(Rejection::Invalid));
    assert_eq!(bench.signal("T1.top_oil")["quality"], "invalid");
    assert!(bench.asset("T1").get("top_oil_celsius").is_none());
}

#[test]
fn an_impossible_safety_reading_is_urgent_until_the_signal_has_been_sound_for_an_hour() {
    let mut bench = Bench::new(SITE);
    let sound = [("T1.load", 0.5), ("weather.ambient", 20.0), ("T1.top_oil", 45.0)];
    bench.set(&sound).wait(Span::minutes(1)).set(&[("T1.top_oil", 250.0)]).wait(Span::minutes(1));
    assert_eq!(bench.conditions("T1"), ["sensor_or_asset:urgent"]);
    assert_eq!(bench.number("T1", "top_oil_celsius"), 45.0);
    bench.restart().hold(&sound, Span::minutes(5), Span::minutes(55));
    assert_eq!(bench.conditions("T1")[0], "sensor_or_asset:urgent");
    bench.hold(&sound, Span::minutes(5), Span::minutes(10));
    assert_eq!(bench.conditions("T1"), ["thermometer_fault:notice"]);
    assert_eq!(bench.asset("T1")["condition_history"][0]["count"], 1);
}

#[test]
fn stuck_and_spiking_sensors_are_flagged_but_a_lasting_rise_is_not() {
    let quality_after = |values: &[f64]| {
        let mut bench = Bench::new(SITE);
        for &value in values {
            bench.wait(Span::hours(1)).set(&[("weather.ambient", value)]);
        }
        (bench.signal("weather.ambient")["quality"].clone(), bench.conditions("weather").len())
    };
    assert_eq!(quality_after(&[12.5; 50]), ("stuck".into(), 1));
    assert_eq!(quality_after(&[10.0, 40.0, 10.5, 11.0, 45.0, 11.5]), ("spiking".into(), 1));
    assert_eq!(quality_after(&[10.0, 30.0, 50.0, 51.0]), ("good".into(), 0));
}

#[test]
fn a_contact_raises_its_own_condition_at_the_severity_set_for_it() {
    let mut bench = Bench::new(&format!("{SITE}alarm_severity = {{ door = \"notice\" }}"));
    bench.set(&[("T1.alarm_buchholz", 1.0), ("T1.alarm_door", 1.0)]).wait(Span::seconds(1));
    assert_eq!(bench.conditions("T1"), ["alarm_buchholz:urgent", "alarm_door:notice"]);
    bench.set(&[("T1.alarm_buchholz", 0.0)]);
    assert_eq!(bench.conditions("T1"), ["alarm_door:notice"]);
}

#[test]
fn a_step_of_the_clock_neither_adds_nor_removes_life() {
    for step in [Span::days(400), Span::days(-400)] {
        let mut bench = Bench::new(SITE);
        for number in 0..=240 {
            for (name, value) in [("T1.load", load(number)), ("weather.ambient", ambient(number))] {
                let reading = bench.reading(name, bench.now, value);
                bench.offer(&Reading { timed_by: TimedBy::Gateway, ..reading }).unwrap();
            }
            if number == 100 {
                bench.engine.follow_clock_step(step);
                bench.wait(step);
            }
            bench.tick(Span::minutes(i64::from(number < 240)));
        }
        assert_same(bench.number("T1", LIFE), replayed_life());
        assert_eq!(bench.number("T1", "unobserved_seconds"), 0.0);
    }
}

#[test]
fn an_event_is_applied_once_and_can_be_withdrawn() {
    let mut bench = Bench::new(SITE);
    let id = bench.event("T1", EventKind::OutOfService);
    let mut again = bench.engine.find_event(&id).unwrap().1.clone();
    assert_eq!(bench.restart().engine.record(again.clone()), Ok(Recorded::Repeat));
    assert_eq!(bench.asset("T1")["in_service"], false);
    assert_eq!(bench.engine.withdraw(&id), Ok(Recorded::New));
    assert_eq!(bench.engine.record(again.clone()), Ok(Recorded::Repeat));
    assert_eq!(bench.asset("T1")["in_service"], true);
    again.kind = EventKind::Fault;
    assert_eq!(bench.engine.record(again), Err(EventError::IdTaken(id)));
}

proptest! {
    #![proptest_config(testing::seeded(24))]

    #[test]
    fn delays_repeats_and_restarts_leave_the_ageing_as_in_replay(
        weather_delay in 0..4000_i64,
        troubles in prop::collection::vec(0..40_u8, 241),
    ) {
        let mut bench = Bench::new(SITE);
        for (number, trouble) in (0..).zip(troubles) {
            bench.now = minute(number);
            let reading = bench.reading("T1.load", bench.now, load(number));
            bench.offer(&reading).unwrap();
            bench.tick(Span(weather_delay));
            if trouble == 0 {
                bench.restart();
            }
            if trouble < 3 {
                prop_assert_eq!(bench.offer(&reading), Err(Rejection::Duplicate));
            }
            bench.offer_at("weather.ambient", minute(number), ambient(number)).unwrap();
            bench.tick(Span::seconds(10));
        }
        bench.now = minute(240);
        assert_same(bench.number("T1", LIFE), replayed_life());
    }
}
