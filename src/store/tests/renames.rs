//! No edit of the site file destroys a record, or gives it to the wrong asset.

use super::*;

/// Transformers, each as `NAME` or `NAME<EARLIER`.
fn site(names: &[&str]) -> String {
    let table = |name: &&str| match name.split_once('<') {
        Some((name, old)) => {
            format!("[transformer.{name}]\ncooling = 'ONAF'\nformerly = '{old}'\n")
        }
        None => format!("[transformer.{name}]\ncooling = 'ONAF'\n"),
    };
    names.iter().map(table).collect()
}

impl Gateway {
    /// T1 has had three readings and T2 five, of which two each are only in the journal.
    fn with_two_pasts() -> Self {
        let mut gateway = Self::new();
        gateway.run("T1", 1);
        gateway.run("T2", 3);
        gateway.checkpoint(Snapshot::WhenDue);
        gateway.run("T1", 2);
        gateway.run("T2", 2);
        gateway
    }

    /// Restarts with these transformers. Returns the readings that each has had, and the notice.
    fn with(&mut self, names: &[&str]) -> (Vec<u64>, String) {
        assert_eq!(self.restart(&site(names)), None);
        let count = |name: &&str| {
            let key = format!("asset/transformer/{}", name.split('<').next().unwrap());
            self.state()[key.to_lowercase()]["signals"]["load"]["counts"]["accepted"]
                .as_u64()
                .unwrap_or(0)
        };
        let counts = names.iter().map(count).collect();
        (counts, self.store().record_notice.clone().unwrap_or_default())
    }
}

#[test]
fn records_follow_any_renaming_once() {
    let cases: [(&[&str], &[u64]); 5] = [
        (&["Main<t1", "T2"], &[3, 5]),
        (&["Main<T1", "T1", "T2"], &[3, 0, 5]),
        (&["T1<T2", "T2<T1"], &[5, 3]),
        (&["T2<T1", "T3<T2"], &[3, 5]),
        (&["T1<t1", "T2"], &[3, 5]),
    ];
    for (names, counts) in cases {
        let mut gateway = Gateway::with_two_pasts();
        for _ in 0..2 {
            assert_eq!(gateway.with(names), (counts.to_vec(), String::new()), "{names:?}");
        }
    }
}

#[test]
fn a_name_can_be_taken_back_and_used_again() {
    let mut gateway = Gateway::with_two_pasts();
    for name in ["Main<T1", "T1<Main", "Main<T1"] {
        assert_eq!(gateway.with(&[name]).0, [3]);
    }
    gateway.with(&["Main<T1", "T1"]);
    gateway.run("T1", 1);
    gateway.checkpoint(Snapshot::WhenDue);
    assert_eq!(gateway.with(&["Main<T1"]), (vec![3], String::new()));
}

#[test]
fn formerly_also_works_late_and_keeps_the_events_of_both_names() {
    let mut gateway = Gateway::with_two_pasts();
    gateway.inspect("T1", "before");
    gateway.checkpoint(Snapshot::WhenDue);
    let (counts, notice) = gateway.with(&["Main", "T2"]);
    assert!(counts == [0, 5] && notice.contains("transformer \"t1\""), "{counts:?} {notice}");
    gateway.run("Main", 1);
    gateway.inspect("Main", "between");
    gateway.checkpoint(Snapshot::WhenDue);
    assert_eq!(gateway.with(&["Main<T1", "T2"]), (vec![3, 5], String::new()));
    let events = &gateway.state()["events/transformer/main"];
    assert_eq!([&events[0]["id"], &events[1]["id"]], ["before", "between"]);
    let records = &gateway.store().image.records;
    assert!(records.contains_key("displaced/asset/transformer/main"));
    assert!(!records.keys().any(|key| key.starts_with("unplaced")));
}

#[test]
fn a_formerly_that_cannot_be_meant_moves_nothing_and_is_told() {
    let cases: [(&[&str], &[u64], &str); 3] = [
        (&["T1<T9", "T2"], &[3, 5], "no such record"),
        (&["T1<T2", "T2"], &[3, 5], "each with a record"),
        (&["A<T1", "B<T1", "T2"], &[3, 0, 5], "another asset has taken it"),
    ];
    for (names, expected, complaint) in cases {
        let (counts, notice) = Gateway::with_two_pasts().with(names);
        assert!(counts == expected && notice.contains(complaint), "{counts:?} {notice}");
    }
}

#[test]
fn a_record_that_was_refused_can_still_be_had() {
    let mut gateway = Gateway::with_two_pasts();
    gateway.with(&["T1<T2", "T2"]);
    assert_eq!(gateway.with(&["T1<T2"]), (vec![5], String::new()));
}

#[test]
fn an_event_whose_asset_left_during_a_crash_returns_with_it() {
    for name in ["T1", "Main<T1"] {
        let mut gateway = Gateway::with_two_pasts();
        gateway.inspect("T1", "orphan");
        gateway.with(&["T2"]);
        assert!(gateway.engine.find_event("orphan").is_none());
        gateway.with(&[name, "T2"]);
        assert!(gateway.engine.find_event("orphan").is_some());
    }
}
