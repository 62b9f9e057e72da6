//! Stored records with a field that cannot be read.

use std::collections::BTreeMap;

use engine::asset::event::EventKind;
use model::time::Span;
use serde_json::{Value, json};

use crate::testing::Bench;

const SITE: &str = "[transformer.T1]\ncooling = 'ONAF'\npaper = 'kraft'\n";
const ASSET: &str = "asset/transformer/t1";

/// A transformer after a day and two events, and the same after a restart with a changed record.
fn before_and_after(key: &str, change: impl Fn(&mut Value)) -> (Bench, Bench) {
    let mut before = Bench::new(SITE);
    before.event("T1", EventKind::OilTreatment);
    before.hold(&[("T1.load", 1.1), ("T1.ambient", 25.0)], Span::minutes(30), Span::days(1));
    before.event("T1", EventKind::Inspection);
    let saved = before.engine.save().map(Result::unwrap);
    let mut records: BTreeMap<_, _> = saved.map(|(key, text)| (key, text.to_string())).collect();
    let mut record = serde_json::from_str(&records[key]).unwrap();
    change(&mut record);
    records.insert(key.to_owned(), record.to_string());
    let mut after = Bench::new(SITE);
    after.now = before.now;
    after.engine.restore(|key| records.get(key).map(String::as_str), after.now).unwrap();
    (before, after)
}

#[test]
fn a_seventh_cause_of_rejection_loses_nothing() {
    let (before, after) = before_and_after(ASSET, |record| {
        record["signals"]["load"]["counts"]["rejected"] = json!([0, 0, 0, 0, 0, 0, 7]);
    });
    assert_eq!(after.asset("T1"), before.asset("T1"));
    assert!(after.engine.repaired().is_empty());
}

/// JSON has no NaN, so one is saved as `null`.
#[test]
fn a_saved_nan_loses_only_its_own_field_and_is_reported() {
    let field = "/asset/progress/observed";
    let (before, after) =
        before_and_after(ASSET, |record| *record.pointer_mut(field).unwrap() = Value::Null);
    assert_eq!(after.engine.repaired()[0].lost_fields, [field]);
    for kept in ["loss_of_life_seconds", "hot_spot_celsius"] {
        assert_eq!(after.number("T1", kept), before.number("T1", kept));
    }
}

#[test]
fn an_unreadable_event_leaves_the_others() {
    let (_, after) =
        before_and_after("events/transformer/t1", |events| events[0]["kind"] = json!("painting"));
    assert_eq!(after.engine.repaired()[0].lost_fields, ["/0"]);
    assert!(after.asset("T1")["last_events"]["inspection"].is_string());
}
