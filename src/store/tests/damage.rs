//! Damage is mended where a copy allows it, and is never passed over in silence.

use std::fs;

use super::*;

/// A store whose snapshot is two generations behind sled, with the power off.
fn with_a_past() -> (Gateway, PathBuf) {
    let mut gateway = Gateway::new();
    for round in 0..3 {
        gateway.checkpoint(if round == 0 { Snapshot::Now } else { Snapshot::WhenDue });
        gateway.run("T1", 4);
        gateway.inspect("T1", &format!("inspection-{round}"));
    }
    let journal = gateway.newest_journal();
    gateway.store = None;
    (gateway, journal)
}

fn alter(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

#[test]
fn damaged_records_are_set_aside_and_nothing_is_lost() {
    let harms: [fn(&Path); 6] = [
        |records| fs::remove_dir_all(records).unwrap(),
        |records| alter(&records.join("db"), Vec::clear),
        |records| alter(&records.join("db"), |bytes| bytes.fill(0x5a)),
        |records| alter(&records.join("db"), |bytes| bytes.truncate(300)),
        |records| alter(&records.join("db"), |bytes| bytes[100..200].fill(0)),
        |records| alter(&records.join("conf"), |bytes| bytes.fill(b'?')),
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        let (mut gateway, _) = with_a_past();
        let before = gateway.state();
        harm(&gateway.file("records"));
        let note = gateway.restart(SITE).unwrap_or_else(|| panic!("harm {number} went unnoticed"));
        assert!(note.contains("restored from the snapshot"), "{note}");
        assert_eq!(gateway.state(), before, "harm {number}");
        assert_eq!(gateway.file("damaged/1/records/db").exists(), number > 0);
        assert_eq!(gateway.restart(SITE), Some(note), "the notice stays until it is cleared");
        fs::remove_dir_all(gateway.file("damaged")).unwrap();
        assert_eq!(gateway.store().recovery_note(), None);
    }
}

#[test]
fn a_flipped_bit_anywhere_in_sled_changes_nothing() {
    for twentieth in 0..20 {
        let (mut gateway, _) = with_a_past();
        let before = gateway.state();
        alter(&gateway.file("records/db"), |bytes| {
            let at = bytes.len() * twentieth / 20;
            bytes[at] ^= 0x10;
        });
        gateway.restart(SITE);
        assert_eq!(gateway.state(), before, "at {twentieth}/20");
    }
}

#[test]
fn with_both_copies_gone_it_says_that_it_starts_from_zero() {
    let (mut gateway, _) = with_a_past();
    alter(&gateway.file("records/db"), Vec::clear);
    // The same length and still JSON, so that only the checksum can tell.
    alter(&gateway.file("snapshot.json"), |bytes| {
        *bytes = String::from_utf8_lossy(bytes).replace("\"observed\":0", "\"observed\":7").into();
    });
    let note = gateway.restart(SITE).unwrap();
    assert!(note.contains("checksum") && note.contains("STARTS FROM ZERO"), "{note}");
    assert!(gateway.file("damaged/1/snapshot.json").exists());
}

#[test]
fn a_hole_in_the_journal_is_told_and_what_follows_it_is_kept() {
    let (mut gateway, journal) = with_a_past();
    alter(&journal, |bytes| bytes[20] ^= 1);
    assert!(gateway.restart(SITE).unwrap().contains("a journal has lost"));
    assert!(gateway.engine.find_event("inspection-2").is_some());

    let (mut gateway, journal) = with_a_past();
    fs::remove_file(journal).unwrap();
    assert!(gateway.restart(SITE).unwrap().contains("a journal is missing"));
}

#[test]
fn a_record_that_cannot_be_read_costs_only_its_own_asset() {
    let mut gateway = Gateway::new();
    gateway.run("T2", 4);
    gateway.checkpoint(Snapshot::Now);
    let before = gateway.state();
    let spoil = |image: &mut Image| image.put("asset/transformer/t1".to_owned(), &"nonsense");
    gateway.store().checkpoint(Snapshot::Now, spoil).unwrap();
    assert!(gateway.restart(SITE).unwrap().contains("asset/transformer/t1"));
    assert_eq!(gateway.state()["asset/transformer/t2"], before["asset/transformer/t2"]);
    assert!(gateway.store().image.records.contains_key("unreadable/asset/transformer/t1"));
}

#[test]
fn repeated_damage_keeps_three_sets_of_files() {
    let mut gateway = Gateway::new();
    for _ in 0..5 {
        gateway.store = None;
        alter(&gateway.file("records/db"), Vec::clear);
        assert!(gateway.restart(SITE).is_some());
    }
    let kept = fs::read_dir(gateway.file("damaged")).unwrap().flatten();
    assert_eq!(kept.filter(|entry| entry.path().is_dir()).count(), 3);
}

#[test]
fn confirmed_events_outlive_a_journal_that_lost_its_end_and_the_loss_is_told() {
    let harms: [fn(&Path); 6] = [
        |journal| alter(journal, Vec::clear),
        |journal| alter(journal, |bytes| bytes.truncate(used(bytes) / 2)),
        |journal| alter(journal, |bytes| bytes.truncate(used(bytes) - 1)),
        |journal| alter(journal, |bytes| bytes.fill(0)),
        |journal| alter(journal, |bytes| bytes.fill(0x5a)),
        |journal| fs::remove_file(journal).unwrap(),
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        let mut gateway = Gateway::new();
        for id in ["a", "b", "c", "d"] {
            gateway.run("T1", 1);
            gateway.inspect("T1", id);
        }
        let events = gateway.state()["events/transformer/t1"].clone();
        harm(&gateway.newest_journal());
        let note = gateway.restart(SITE).unwrap_or_else(|| panic!("harm {number} went unnoticed"));
        assert!(note.contains("restored from their second copy"), "{note}");
        assert_eq!(gateway.state()["events/transformer/t1"], events, "harm {number}");
    }
}

fn used(journal: &[u8]) -> usize {
    journal.iter().rposition(|byte| *byte != 0).unwrap() + 1
}

#[test]
fn readings_that_an_emptied_journal_lost_are_told() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 4);
    alter(&gateway.newest_journal(), Vec::clear);
    assert!(gateway.restart(SITE).unwrap().contains("a journal has lost"));
}

#[test]
fn a_change_is_replayed_where_it_was_applied_or_else_at_the_end() {
    for is_committed in [true, false] {
        let mut gateway = Gateway::new();
        gateway.run("T1", 2);
        let change = gateway.event("T1", "new", EventKind::Replacement);
        gateway.entries.propose(&change);
        gateway.run("T1", 3);
        change.apply(&mut gateway.engine).unwrap();
        if is_committed {
            gateway.entries.commit();
            gateway.run("T1", 3);
        }
        let before = gateway.state();
        assert_eq!(gateway.restart(SITE), None);
        assert_eq!(gateway.state(), before);
    }
}

#[test]
fn a_field_that_cannot_be_read_is_told_and_its_record_is_kept() {
    let mut gateway = Gateway::new();
    gateway.run("T1", 4);
    gateway.checkpoint(Snapshot::Now);
    let key = "asset/transformer/t1";
    let before = gateway.state()[key].take();
    let mut spoilt = before.clone();
    spoilt["gateway_timed"] = "nonsense".into();
    gateway.store().checkpoint(Snapshot::Now, |image| image.put(key.to_owned(), &spoilt)).unwrap();
    assert!(gateway.restart(SITE).unwrap().contains("without its fields /gateway_timed"));
    assert_eq!(gateway.state()[key], before);
    assert!(gateway.store().image.records[&format!("unreadable/{key}")].get().contains("nonsense"));
}
