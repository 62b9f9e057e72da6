//! Readings and events in any order and of any size.

use engine::asset::event::EventKind;
use proptest::prelude::*;
use testing::seeded;

use super::*;
use crate::transformer::signals::SIGNALS;

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_restart_never_changes_the_assessment(
        steps in prop::collection::vec((0..SIGNALS.len() + 2, -0.05..1.05_f64, 0.0..18.0_f64), 100..200),
    ) {
        let mut bench = unit("rated_current_a = 300000\nrated_power_mva = 5000\ncommissioned = 2001-01-01");
        for (choice, share, log_wait) in steps {
            bench.wait(Span(log_wait.exp() as i64));
            if let Some(quantity) = SIGNALS.get(choice) {
                let value = quantity.rules.least + (quantity.rules.most - quantity.rules.least) * share;
                bench.set(&[(&format!("T1.{}", quantity.name), value)]);
            } else {
                bench.event("T1", EventKind::NAMES[(share * 8.0) as usize].1);
            }
        }
        bench.engine.flush();
        let before = bench.asset("T1");
        let after = bench.restart().asset("T1");
        for (field, value) in before.as_object().unwrap().iter().filter(|(field, _)| *field != "signals") {
            prop_assert_eq!(value, &after[field], "{}", field);
        }
    }
}
