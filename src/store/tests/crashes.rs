//! What was synced comes back exactly.

use std::fs;
use std::sync::Arc;

use engine::asset::signal::Waveform;
use engine::{TimedBy, Value};
use proptest::prelude::*;
use testing::seeded;

use super::*;

const SIGNALS: [&str; 5] = ["T1.load", "T1.h2", "T2.load", "weather.ambient", "T1.alarm_buchholz"];

#[derive(Clone, Debug)]
enum Step {
    Read { signal: usize, value: Value, late_s: Option<i64>, life: Option<Span> },
    Release { after_s: i64, held: Vec<usize> },
    Jump(Span),
    Event,
    Checkpoint,
}

fn step() -> impl Strategy<Value = Step> {
    let waveform =
        Waveform { sample_rate_hz: 1e3, current_ma: vec![1.0, f64::NAN], voltage_kv: vec![] };
    let value = prop_oneof![
        12 => (0.0..1.6).prop_map(Value::Number),
        1 => prop::sample::select(vec![
            Value::Invalid, Value::Number(f64::NAN), Value::Number(1e9), Value::Waveform(Arc::new(waveform)),
        ]),
    ];
    let life = prop::option::weighted(0.1, Just(Span::minutes(1)));
    prop_oneof![
        20 => (0..SIGNALS.len(), value, prop::option::of(-400..400_i64), life)
            .prop_map(|(signal, value, late_s, life)| Step::Read { signal, value, late_s, life }),
        8 => (0..200_i64, prop::sample::subsequence(vec![0, 1, 2], 0..2))
            .prop_map(|(after_s, held)| Step::Release { after_s, held }),
        1 => (-50..50_i64).prop_map(|hours| Step::Jump(Span::hours(hours))),
        1 => Just(Step::Event),
        1 => Just(Step::Checkpoint),
    ]
}

fn take(gateway: &mut Gateway, number: usize, step: Step) {
    match step {
        Step::Read { signal, value, late_s, life } => {
            let time = gateway.now - Span::seconds(late_s.unwrap_or(0));
            let timed_by = if late_s.is_some() { TimedBy::Source } else { TimedBy::Gateway };
            gateway.offer(&Reading {
                time,
                timed_by,
                value,
                valid_for: life,
                quality: Default::default(),
                origin: Default::default(),
                ..gateway.reading(SIGNALS[signal], 0.0)
            });
        }
        Step::Release { after_s, held } => {
            // Longer than the reorder window, which starts anew for readings that are restored.
            gateway.now = gateway.now + Span::seconds(6 + after_s);
            gateway.release(&held);
        }
        Step::Jump(step) => {
            gateway.entries.clock_step(step);
            gateway.engine.follow_clock_step(step);
            gateway.now = gateway.now + step;
        }
        Step::Event => gateway.inspect("T1", &number.to_string()),
        Step::Checkpoint => {
            gateway.sync();
            gateway.checkpoint(Snapshot::WhenDue);
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn both_copies_give_back_the_engine_exactly(steps in prop::collection::vec(step(), 0..150)) {
        let mut gateway = Gateway::new();
        for (number, step) in steps.into_iter().enumerate() {
            take(&mut gateway, number, step);
        }
        gateway.inspect("T2", "last");
        let (before, mut peeked) = (gateway.state(), Bench::new(SITE).engine);
        gateway.store = None;
        Store::peek(&gateway.settings, &mut peeked).unwrap();
        prop_assert_eq!(&state_of(&peeked), &before);
        prop_assert_eq!(gateway.restart(SITE), None);
        prop_assert_eq!(&gateway.state(), &before);
    }

    #[test]
    fn no_entries_can_panic_a_start(bytes in prop::collection::vec(prop_oneof![0..7_u8, any::<u8>()], 0..200)) {
        let mut engine = Bench::new(SITE).engine;
        let _ = entries::JournalReplay::new(&mut engine, &[], START).apply(&bytes);
        prop_assert!(journal::read(&bytes, |_| ()));
    }
}

#[test]
fn a_write_that_a_power_cut_tore_loses_only_itself() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 3);
    let (file, before) = (gateway.newest_journal(), gateway.state());
    let synced = fs::read(&file).unwrap();
    gateway.run("T1", 1);
    let (whole, after) = (fs::read(&file).unwrap(), gateway.state());
    gateway.store = None;
    let differs = |at: &usize| synced[*at] != whole[*at];
    let (start, last) =
        ((0..whole.len()).find(differs).unwrap(), (0..whole.len()).rfind(differs).unwrap());
    for cut in (start + 1..=last).step_by(3) {
        let front = [&whole[..cut], &synced[cut..]].concat();
        let back = [&synced[..cut], &whole[cut..]].concat();
        for (torn, expected) in
            [(&whole[..cut], &before), (&front, &before), (&back, &before), (&whole, &after)]
        {
            fs::write(&file, torn).unwrap();
            let mut engine = Bench::new(SITE).engine;
            Store::peek(&gateway.settings, &mut engine).unwrap();
            assert_eq!(state_of(&engine), *expected, "cut at {cut}");
            assert!(journal::read(torn, |_| ()), "a torn end is not damage");
        }
    }
}

#[test]
fn a_crash_while_sled_is_built_is_no_damage() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 5);
    let before = gateway.state();
    gateway.store().folder.distrust_records().unwrap();
    fs::write(gateway.file("records/db"), "half").unwrap();
    assert_eq!(gateway.restart(SITE), None);
    assert_eq!(gateway.state(), before);
}

#[test]
fn the_file_that_sled_leaves_on_a_full_disk_does_no_harm() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 5);
    let before = gateway.state();
    fs::write(gateway.file("records/snap.00000000000FFFFF.generating"), "").unwrap();
    assert_eq!(gateway.restart(SITE), None);
    assert_eq!(gateway.state(), before);
}

#[test]
fn an_asset_that_leaves_the_site_finds_its_record_when_it_returns() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 5);
    gateway.inspect("T1", "kept");
    gateway.checkpoint(Snapshot::WhenDue);
    let before = gateway.state();
    gateway.restart("[transformer.T2]\ncooling = \"ONAN\"\n");
    gateway.run("T2", 5);
    gateway.checkpoint(Snapshot::WhenDue);
    gateway.restart(SITE);
    for key in ["asset/transformer/t1", "events/transformer/t1"] {
        assert!(!before[key].is_null());
        assert_eq!(gateway.state()[key], before[key]);
    }
}

#[test]
fn the_journal_follows_a_site_file_that_changed_after_a_crash() {
    let mut gateway = Gateway::new();
    gateway.run("T2", 5);
    gateway.inspect("T2", "moved");
    gateway.inspect("T1", "orphan");
    let before = gateway.state();
    assert_eq!(gateway.restart("[transformer.New]\ncooling = \"ONAN\"\nformerly = \"T2\"\n"), None);
    let after = gateway.state();
    assert_eq!(after["asset/transformer/new"], before["asset/transformer/t2"]);
    assert_eq!(after["events/transformer/new"][0]["id"], "moved");
    assert!(gateway.store().image.records.contains_key("unplaced/record/orphan"));
}

#[test]
fn a_folder_that_is_removed_under_the_daemon_is_written_anew() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 5);
    fs::remove_dir_all(&gateway.settings.path).unwrap();
    gateway.checkpoint(Snapshot::WhenDue);
    let before = gateway.state();
    assert_eq!(gateway.restart(SITE), None);
    assert_eq!(gateway.state(), before);
}

#[test]
fn a_large_state_leaves_sled_and_keeps_its_second_copy() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 5);
    let before = gateway.state();
    for (bytes, file) in [(1 << 20, "records/checkpoint.json"), (1, "records/db")] {
        let pad = |image: &mut Image| image.put("padding".to_owned(), &"x".repeat(bytes));
        gateway.checkpoint(Snapshot::WhenDue);
        gateway.store().checkpoint(Snapshot::WhenDue, pad).unwrap();
        fs::remove_file(gateway.file("snapshot.json")).unwrap();
        assert!(gateway.file(file).exists());
        assert_eq!(gateway.restart(SITE), None);
        assert_eq!(gateway.state(), before);
    }
}
