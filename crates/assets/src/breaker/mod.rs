//! A circuit breaker: a named switch, whose position a station's layout follows.

mod position;

use engine::asset::condition::Conditions;
use engine::asset::output::Report;
use engine::asset::signal::Sample;
use engine::asset::{Asset, Context, Kind};
use model::time::Span;
pub use position::Position;

pub static KIND: Kind = Kind {
    name: "breaker",
    symbol: "M20 0v12M16 8l8 8M24 8l-8 8M10 14l10 14v12",
    single: None,
    signals: &[position::SIGNALS],
    weather: &[],
    outputs: &[position::OUTPUTS],
    conditions: &[],
    wear: None,
    read: |table, _| Some(Box::new(Breaker { position: Position::read(table) })),
};

#[derive(Clone)]
pub struct Breaker {
    pub position: Position,
}

impl Asset for Breaker {
    fn observe(&mut self, samples: &[Sample], _: Context, _: &mut Conditions) {
        self.position.observe(samples);
    }

    fn shift(&mut self, by: Span) {
        self.position.changes.shift(by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.position.report(context, report);
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        Ok(serde_json::json!({ "position": self.position.changes }))
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        self.position.changes = serde::Deserialize::deserialize(&saved["position"])?;
        Ok(())
    }
}
