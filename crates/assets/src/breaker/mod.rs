//! A circuit breaker or a GIS compartment: its position, its SF6, and its contacts and mechanism.

mod gas;
mod mechanism;
mod position;
#[cfg(test)]
mod tests;
mod wear;

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::event::EventKind;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::signal::Sample;
use engine::asset::{Asset, Context, Hazard, Kind, Peers, Setup};
use gas::Gas;
use mechanism::Mechanism;
use model::time::Span;
use model::units::{PerYear, Ratio, Seconds};
pub use position::Position;
use serde::Deserialize;

pub static KIND: Kind = Kind {
    name: "breaker",
    symbol: "M20 0v12M16 8l8 8M24 8l-8 8M10 14l10 14v12",
    single: None,
    signals: &[position::SIGNALS, gas::SIGNALS, mechanism::SIGNALS],
    weather: &[],
    outputs: &[position::OUTPUTS, gas::OUTPUTS, mechanism::OUTPUTS],
    conditions: &[gas::CONDITIONS, mechanism::CONDITIONS],
    wear: Some(&wear::DEFAULTS),
    read: |table, setup| Some(Box::new(Breaker::read(table, setup))),
};

#[derive(Clone)]
pub struct Breaker {
    pub position: Position,
    settings: Arc<Settings>,
    gas: Gas,
    mechanism: Mechanism,
    observed: Seconds,
}

struct Settings {
    gas: gas::Settings,
    mechanism: mechanism::Settings,
    failure_rate: PerYear,
}

impl Breaker {
    fn read(table: &Table, setup: &Setup) -> Self {
        let settings = Settings {
            gas: gas::Settings::read(table, setup.site.timezone),
            mechanism: mechanism::Settings::read(table),
            failure_rate: (table.table("reliability"))
                .get("failure_rate_per_year", "Major failures of such a breaker in a year")
                .within(0.0, 10.0)
                .assumed(PerYear(0.003), "as recalled from CIGRE's survey of SF6 breakers"),
        };
        Self {
            position: Position::read(table),
            settings: Arc::new(settings),
            gas: Gas::default(),
            mechanism: Mechanism::default(),
            observed: Seconds(0.0),
        }
    }
}

impl Asset for Breaker {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        self.gas.advance(span, context, &self.settings.gas, conditions);
        if self.is_observed(context.inputs) {
            self.observed += Seconds(span.as_seconds());
        }
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        self.position.observe(samples);
        if samples.iter().any(|sample| !sample.channel.quantity.sampled) {
            self.gas.observe(context, &self.settings.gas, conditions);
        }
        if samples.iter().any(|sample| sample.channel.quantity.sampled) {
            self.mechanism.observe(samples, &self.settings.mechanism);
            self.mechanism.judge(context, &self.settings.mechanism, conditions);
        }
    }

    fn link(&mut self, _: Peers, context: Context, conditions: &mut Conditions) {
        self.gas.judge_held(context, &self.settings.gas, conditions);
        self.mechanism.judge(context, &self.settings.mechanism, conditions);
    }

    fn events_changed(&mut self, context: Context, conditions: &mut Conditions) {
        self.gas.events_changed(context, &self.settings.gas, conditions);
        self.mechanism.events_changed(context);
        self.mechanism.judge(context, &self.settings.mechanism, conditions);
    }

    fn takes_amounts(&self, kind: EventKind) -> bool {
        matches!(kind, EventKind::GasTopUp | EventKind::Interruption)
    }

    fn shift(&mut self, by: Span) {
        self.position.changes.shift(by);
        self.gas.shift(by);
        self.mechanism.shift(by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.position.report(context, report);
        self.gas.report(context, &self.settings.gas, report);
        self.mechanism.report(context, &self.settings.mechanism, report);
    }

    /// Its wear by use shows in the contacts. The rest goes with the calendar.
    fn hazard(&self, _: Context) -> Option<Hazard> {
        let rate = self.settings.failure_rate;
        Some(Hazard { rate, wear_pace: Ratio(1.0), wear: self.observed, ..Hazard::default() })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.failure_rate
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        Ok(serde_json::json!({
            "position": self.position.changes,
            "gas": self.gas,
            "mechanism": self.mechanism,
            "observed": self.observed,
        }))
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        self.position.changes = Deserialize::deserialize(&saved["position"])?;
        self.gas = Gas::deserialize(&saved["gas"])?.restored(&self.settings.gas);
        self.mechanism = Deserialize::deserialize(&saved["mechanism"])?;
        self.observed = Deserialize::deserialize(&saved["observed"])?;
        Ok(())
    }
}
