//! An overhead line: the strength of its insulation in the present weather, and its flashovers.

pub mod cache;
mod clearance;
mod geometry;
mod insulation;
mod outputs;
mod settings;
mod study;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use cache::{Cache, Column, StoredTable};
use engine::asset::condition::Conditions;
use engine::asset::output::Report;
use engine::asset::signal::{Input, Quantity, Sample};
use engine::asset::{Asset, Context, Kind, Peers, Study, StudyResult, declare, unit};
pub use insulation::Insulation;
use model::lightning::pollution::{Deposit, Pollution};
use model::time::{Span, Timestamp};
use model::units::{Milliamperes, Ohms, Ratio};
pub use outputs::set_bounds;
use serde::{Deserialize, Serialize};
pub use settings::{FOOTING_OHMS, Settings};
pub use study::SEED;

use crate::weather::{AIR_PRESSURE, AMBIENT, ESDD, HUMIDITY, RAIN};

declare! {
    SIGNALS: Quantity;
    LEAKAGE: Input<Milliamperes> = Input::new("leakage", &unit::MILLIAMPERES, "Peak leakage current over an insulator string")
        .possible(0.0, 20_000.0)
        .per_phase();
    FOOTING_RESISTANCE: Input<Ohms> = Input::new("footing_resistance", &unit::OHMS, "Low-current resistance of the towers' footings")
        .possible(FOOTING_OHMS[0], FOOTING_OHMS[1])
        .stale_after(Span::days(5 * 365))
        .sampled();
}

pub static KIND: Kind = Kind {
    name: "line",
    symbol: "M20 0v40M13 30l7 10 7-10",
    single: None,
    signals: &[SIGNALS, &[&ESDD.spec, &AMBIENT.spec]],
    weather: &[&AMBIENT.spec, &HUMIDITY.spec, &AIR_PRESSURE.spec, &RAIN.spec, &ESDD.spec],
    outputs: &[outputs::OUTPUTS],
    conditions: &[insulation::CONDITIONS],
    wear: None,
    read: |table, setup| Some(Box::new(Line::new(Settings::read(table, setup)?))),
};

#[derive(Clone)]
pub struct Line {
    pub settings: Arc<Settings>,
    state: PollutionState,
    cache: Cache,
    /// As last seen, since a study is asked for without a context.
    footing: Ohms,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct PollutionState {
    deposit: Deposit,
    /// The last washing that has been acted on.
    washed: Option<Timestamp>,
}

impl Line {
    fn new(settings: Settings) -> Self {
        let cache = study::empty_cache(&settings);
        let footing = settings.design.footing.resistance;
        Self { settings: Arc::new(settings), state: PollutionState::default(), cache, footing }
    }

    pub fn insulation(&self, context: Context) -> Insulation {
        Insulation::new(&self.settings, &self.state.deposit, context)
    }

    fn creepage_demand(&self, insulation: &Insulation) -> Ratio {
        self.settings.pollution.creepage_demand(insulation.esdd, self.settings.design.voltage)
    }

    fn judge(&mut self, context: Context, conditions: &mut Conditions) {
        let insulation = self.insulation(context);
        self.footing = insulation.footing;
        self.settings.warning.judge(
            &insulation,
            self.creepage_demand(&insulation),
            context,
            conditions,
        );
    }
}

impl Asset for Line {
    fn advance(&mut self, span: Span, context: Context, _: &mut Conditions) {
        let rain = context.inputs.get(&RAIN).filter(|&rain| rain >= Pollution::LEAST_RAIN);
        self.state.deposit.advance(
            &self.settings.pollution,
            context.now,
            span,
            rain.unwrap_or_default(),
        );
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        // Temperature and pressure come most often, and the warning does not depend on them.
        if !samples
            .iter()
            .all(|sample| sample.channel.is(&AMBIENT) || sample.channel.is(&AIR_PRESSURE))
        {
            self.judge(context, conditions);
        }
    }

    fn link(&mut self, _: Peers, context: Context, conditions: &mut Conditions) {
        self.judge(context, conditions);
    }

    fn events_changed(&mut self, context: Context, conditions: &mut Conditions) {
        let washed = insulation::last_washing(context);
        if let Some(time) = washed.filter(|_| washed > self.state.washed) {
            self.state.deposit.note_washing(time);
            conditions.clear(&insulation::WET_POLLUTION);
        }
        self.state.washed = washed;
        self.judge(context, conditions);
    }

    fn shift(&mut self, by: Span) {
        self.state.deposit.shift(by);
        self.cache.shift(by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        let insulation = self.insulation(context);
        self.report_insulation(&insulation, report);
        self.report_rates(&insulation, context, report);
    }

    fn study_due(&self) -> Option<Study> {
        let place = self.cache.missing(self.footing / self.settings.design.footing.resistance)?;
        let settings = Arc::clone(&self.settings);
        Some(Box::new(move || Box::new(study::column(&settings, place))))
    }

    fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        if let Ok(column) = result.downcast::<Column>() {
            self.cache.insert(*column, now);
        }
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value((&self.state, self.cache.stored()))
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let (state, stored): (PollutionState, StoredTable) = serde_json::from_value(saved)?;
        self.state = state;
        self.cache.restore(&stored);
        Ok(())
    }
}
