//! A bench on which unit tests run a site through the real engine.
//!
//! The tests of other crates use it too. The program does not, so the linker leaves it out.
#![expect(clippy::unwrap_used, clippy::panic, reason = "only tests call this")]

use engine::asset::event::{Event, EventKind};
use engine::asset::life::Policies;
use engine::asset::output::Depth;
use engine::asset::settings::{self, Invalid, Problem};
use engine::plan::PlanSettings;
use engine::{Engine, Reading};
use model::time::{Span, Timestamp};
use serde_json::Value;

/// 2026-01-01T00:00:00Z
pub const START: Timestamp = Timestamp(1_767_225_600_000);

/// Reads the assets and the plan's settings. `[site]` is already open, so `tables` may start with
/// its keys.
pub fn read_site(tables: &str) -> Result<(Engine, PlanSettings), Invalid> {
    let text = format!("[site]\nname = \"test\"\n{tables}");
    let invalid = |problems: Vec<Problem>| Invalid::new("site.toml".as_ref(), &text, &problems);
    let document = settings::parse(&text).map_err(invalid)?;
    let root = document.root();
    let engine = Engine::read(&root, crate::KINDS);
    let plan = PlanSettings::read(&root.table("plan"), &engine);
    Policies::read(&root);
    match (plan, document.problems()) {
        (Some(plan), problems) if problems.is_empty() => Ok((engine, plan)),
        (_, problems) => Err(invalid(problems)),
    }
}

/// The report of what is wrong with a site, which must have a problem.
pub fn problems(tables: &str) -> String {
    read_site(tables).err().unwrap().to_string()
}

#[derive(Clone)]
pub struct Bench {
    pub engine: Engine,
    pub now: Timestamp,
    tables: String,
}

impl Bench {
    pub fn new(tables: &str) -> Self {
        let (engine, _) = read_site(tables).unwrap_or_else(|invalid| panic!("{invalid}"));
        Self { engine, now: START, tables: tables.to_owned() }
    }

    /// Gives readings at the present time. They may be rejected.
    pub fn set(&mut self, readings: &[(&str, f64)]) -> &mut Self {
        for &(name, value) in readings {
            let signal = self.engine.catalogue().resolve(name).unwrap();
            self.engine.expect(&signal, engine::Timestamps::Sometimes);
            let _ = self.engine.replay(&Reading::at(self.now, signal, value));
        }
        self
    }

    pub fn wait(&mut self, span: Span) -> &mut Self {
        self.now = self.now + span;
        self
    }

    /// Repeats readings at an interval for a length of time, and once more at its end.
    pub fn hold(&mut self, readings: &[(&str, f64)], every: Span, length: Span) -> &mut Self {
        let end = self.now + length;
        while self.now < end {
            let step = every.min(end - self.now);
            self.set(readings).wait(step);
        }
        self.set(readings)
    }

    /// Records an event at the present time, and returns its id.
    pub fn event(&mut self, asset: &str, kind: EventKind) -> String {
        let id = format!("{asset}-{}-{}", kind.name(), self.now);
        let event = Event { id: id.clone(), ..Event::new(asset, kind, self.now) };
        self.engine.flush();
        self.engine.record(event).unwrap();
        id
    }

    /// Saves the state as text and restores it into a new engine.
    pub fn restart(&mut self) -> &mut Self {
        let records: std::collections::BTreeMap<_, _> =
            self.engine.save().map(Result::unwrap).collect();
        self.engine = Self::new(&self.tables).engine;
        self.engine.restore(|key| Some(records.get(key)?.get()), self.now).unwrap();
        self
    }

    /// One asset's part of the JSON assessment, projected to the present time.
    pub fn asset(&self, name: &str) -> Value {
        let assessment = self.engine.clone().assess(self.now, Depth::Explained);
        assessment.asset(name).unwrap().to_json(self.now)
    }

    pub fn number(&self, asset: &str, output: &str) -> f64 {
        self.asset(asset)[output].as_f64().unwrap_or_else(|| panic!("{asset} has no {output}"))
    }

    /// The active conditions of an asset, each as `name:severity`.
    pub fn conditions(&self, asset: &str) -> Vec<String> {
        let assessment = self.engine.clone().assess(self.now, Depth::Figures);
        let conditions = assessment.asset(asset).unwrap().conditions.iter();
        conditions.map(|active| format!("{}:{}", active.name, active.severity.name())).collect()
    }
}
