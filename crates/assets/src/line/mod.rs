//! An overhead line: the strength of its insulation in the present weather, and its flashovers.

pub mod cache;
mod clearance;
mod geometry;
mod insulation;
mod outputs;
mod route;
mod settings;
pub mod stroke_log;
mod strokes;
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
use model::lightning::located::LocatedStroke;
use model::lightning::pollution::{Deposit, Pollution};
use model::time::{Span, Timestamp};
use model::units::{Milliamperes, Ohms, Ratio};
pub use outputs::set_bounds;
pub use route::StrokeReport;
use serde::{Deserialize, Serialize};
pub use settings::{FOOTING_OHMS, Settings};
use strokes::{LineStrokes, RecentPast, StudiedStrokes};
pub use study::SEED;

use crate::weather::{AIR_PRESSURE, AMBIENT, ESDD, HUMIDITY, RAIN, Weather};

declare! {
    SIGNALS: Quantity;
    LEAKAGE: Input<Milliamperes> = Input::new("leakage", &unit::MILLIAMPERES, "Peak leakage current over an insulator string")
        .possible(0.0, 20_000.0)
        .per_phase();
    FOOTING_RESISTANCE: Input<Ohms> = Input::new("footing_resistance", &unit::OHMS, "Low-current resistance of the towers' footings")
        .possible(FOOTING_OHMS[0], FOOTING_OHMS[1])
        .stale_after(Span::days(5 * 365))
        .sampled();
    TRIP: Input<f64> = Input::new("trip", &unit::NONE, "The line's protection has tripped; any value but 0 is a trip")
        .stale_after(Span::days(400))
        .sampled();
}

pub static KIND: Kind = Kind {
    name: "line",
    symbol: "M20 0v40M13 30l7 10 7-10",
    single: None,
    signals: &[SIGNALS, &[&ESDD.spec, &AMBIENT.spec]],
    weather: &[&AMBIENT.spec, &HUMIDITY.spec, &AIR_PRESSURE.spec, &RAIN.spec, &ESDD.spec],
    outputs: &[outputs::OUTPUTS, strokes::OUTPUTS],
    conditions: &[insulation::CONDITIONS, strokes::CONDITIONS],
    wear: None,
    read: |table, setup| Some(Box::new(Line::new(Settings::read(table, setup)?))),
};

#[derive(Clone)]
pub struct Line {
    pub settings: Arc<Settings>,
    state: LineState,
    cache: Cache,
    /// A copy of the present footing resistance, because `study_due` cannot read the inputs.
    footing: Ohms,
    /// The flash density over that of the site file, as of the last link.
    flash_factor: Ratio,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct LineState {
    deposit: Deposit,
    /// The last washing that has been acted on.
    washed: Option<Timestamp>,
    #[serde(default)]
    past: RecentPast,
    #[serde(default, skip_serializing_if = "LineStrokes::is_unused")]
    strokes: Arc<LineStrokes>,
}

impl Line {
    fn new(settings: Settings) -> Self {
        let cache = study::empty_cache(&settings);
        let footing = settings.design.footing.resistance;
        Self {
            settings: Arc::new(settings),
            state: LineState::default(),
            cache,
            footing,
            flash_factor: Ratio(1.0),
        }
    }

    pub fn insulation(&self, context: Context) -> Insulation {
        Insulation::new(&self.settings, &self.state.deposit, self.flash_factor, context)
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
        self.judge_strokes(&insulation, context, conditions);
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
        self.note_trips(samples);
        // Temperature and pressure come most often, and the warning does not depend on them.
        if !samples
            .iter()
            .all(|sample| sample.channel.is(&AMBIENT) || sample.channel.is(&AIR_PRESSURE))
        {
            self.judge(context, conditions);
        }
    }

    fn observe_strokes(&mut self, strokes: &[LocatedStroke], _: Peers, context: Context) {
        self.take_strokes(strokes, context);
    }

    fn follows_peers(&self) -> bool {
        self.has_current_strokes()
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        if let Some((.., weather)) =
            peers.all::<Weather>().next().filter(|_| self.settings.has_site_density)
        {
            self.flash_factor = weather.flashes.factor(context.now);
        }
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
        self.state.past.shift(by);
        self.cache.shift(by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        let insulation = self.insulation(context);
        self.report_insulation(&insulation, report);
        self.report_rates(&insulation, context, report);
        self.report_strokes(context, report);
    }

    fn study_due(&self) -> Option<Study> {
        let footing = self.footing / self.settings.design.footing.resistance;
        let Some(place) = self.cache.missing(footing) else { return self.strokes_due() };
        let settings = Arc::clone(&self.settings);
        Some(Box::new(move || Box::new(study::column(&settings, place))))
    }

    fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        match result.downcast::<Column>() {
            Ok(column) => self.cache.insert(*column, now),
            Err(other) => other
                .downcast::<StudiedStrokes>()
                .into_iter()
                .for_each(|studied| self.strokes_done(*studied)),
        }
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value((&self.state, self.cache.stored()))
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let (state, stored): (LineState, StoredTable) = serde_json::from_value(saved)?;
        self.state = state;
        self.cache.restore(&stored);
        Ok(())
    }
}
