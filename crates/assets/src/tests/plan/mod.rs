//! The planner, driven through real sites.

mod fleet;
mod rules;
mod truth;

use chrono::NaiveDate;
use engine::asset::event::{Event, EventKind};
use engine::asset::output::Depth;
use engine::plan::{Job, Plan, PlanSettings};
use model::time::Span;

use crate::testing::Bench;

/// A site with its plan's settings. Its first day, 2026-01-01, is a Thursday.
#[derive(Clone)]
struct Yard {
    bench: Bench,
    settings: PlanSettings,
}

impl Yard {
    /// Has a loaded transformer of each name, and then the `tables`.
    fn new(transformers: &[&str], tables: &str) -> Self {
        let table =
            |name| format!("[transformer.{name}]\ncooling = \"ONAF\"\ncommissioned = 1990-01-01\n");
        let tables = transformers.iter().map(table).collect::<String>() + tables;
        let mut yard = Self {
            bench: Bench::new(&tables),
            settings: crate::testing::read_site(&tables).unwrap().1,
        };
        for name in transformers {
            yard.bench.set(&[(&format!("{name}.load"), 0.8), (&format!("{name}.ambient"), 20.0)]);
        }
        yard.bench.wait(Span::minutes(20)).engine.flush();
        yard
    }

    fn found(&mut self, asset: &str, stage: u8, days_ago: i64) -> &mut Self {
        let (time, stage) = (self.bench.now - Span::days(days_ago), Some(stage));
        let (asset, note) = (asset.to_owned(), String::new());
        let event = Event {
            id: String::new(),
            asset,
            kind: EventKind::Inspection,
            time,
            stage,
            mode: None,
            note,
            amounts: Default::default(),
            by: String::new(),
            withdrawn: false,
        };
        self.bench.engine.record(engine::plan::complete_event(event, None).unwrap()).unwrap();
        self
    }

    fn plan(&self, previous: Option<&Plan>) -> Plan {
        let assessment = self.bench.engine.clone().assess(self.bench.now, Depth::Explained);
        Plan::make(assessment, &self.settings, previous)
    }
}

#[track_caller]
fn job<'a>(plan: &'a Plan, asset: &str, work: EventKind) -> &'a Job {
    let job = plan.jobs.iter().find(|job| job.asset == asset && job.work == work);
    job.unwrap_or_else(|| panic!("no {work:?} of {asset} in {plan:#?}"))
}

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}
