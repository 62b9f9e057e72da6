//! The arrester: the units that protect one line, transformer or neutral.

mod datasheet;
mod declarations;
mod diagnosis;
mod leakage;
mod limits;
mod reliability;
mod report;
mod series;
mod settings;
#[cfg(test)]
mod tests;
mod wear;

use std::sync::Arc;

pub use datasheet::ArresterSurge;
use declarations::*;
use engine::asset::condition::Conditions;
use engine::asset::inputs::Inputs;
use engine::asset::output::Report;
use engine::asset::signal::{Phase, Quantity, Sample, Waveform};
use engine::asset::{Asset, Context, Hazard, Kind, Peers};
use model::arrester::counter::SurgeCounter;
use model::arrester::paper::Position;
use model::arrester::{Degrees, reliability as paper_c, waveform};
use model::time::{Span, Timestamp};
use model::units::{Hertz, PerYear, Probability, Ratio, Seconds};
pub use reliability::{Live, Reliability, read_stresses};
use serde::{Deserialize, Serialize};
use series::{Part, Series};
use settings::Settings;

use crate::weather::{AMBIENT, HUMIDITY, RAIN};

pub static KIND: Kind = Kind {
    name: "arrester",
    symbol: "M20 0v20M13 6h14v22H13zM17 15l3 6 3-6M20 28v6M12 34h16M16 38h8",
    single: None,
    signals: &[SIGNALS, &[&AMBIENT.spec]],
    weather: &[&AMBIENT.spec, &HUMIDITY.spec, &RAIN.spec],
    outputs: &[OUTPUTS],
    conditions: &[CONDITIONS],
    wear: Some(&wear::DEFAULTS),
    read: |table, _| {
        let settings = Arc::new(Settings::read(table));
        let state = ArresterState::default();
        Some(Box::new(Arrester {
            settings,
            state,
            working: Probability(1.0),
            is_summarised: false,
        }))
    },
};

#[derive(Clone)]
pub struct Arrester {
    settings: Arc<Settings>,
    state: ArresterState,
    working: Probability,
    /// Baselines and trends have been worked out under the present settings.
    is_summarised: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct ArresterState {
    series: Vec<Series>,
    counters: Vec<(Option<Phase>, SurgeCounter)>,
    /// How much longer the housing stays wet.
    drying: Span,
    set_aside: Span,
    wear: Seconds,
    first_observed: Option<Timestamp>,
    /// The start of the life that the conditions were found in.
    born: Option<Timestamp>,
}

impl Arrester {
    pub fn position(&self) -> Position {
        self.settings.position
    }

    pub fn reliability(&self) -> &Reliability {
        &self.settings.reliability
    }

    pub fn surge(&self) -> Option<&ArresterSurge> {
        self.settings.surge.as_ref()
    }

    /// The chance that its worst unit has not failed since it was last seen to work.
    pub fn working_probability(&self) -> Probability {
        self.working
    }

    /// The surges that its counters took between two times, to within 10 minutes. `None` without a counter.
    pub fn surges_between(&self, from: Timestamp, to: Timestamp) -> Option<u64> {
        let counters = self.state.counters.iter().map(|(_, counter)| counter);
        counters
            .map(|counter| counter.since(Some(from)).saturating_sub(counter.since(Some(to))))
            .reduce(u64::saturating_add)
    }

    fn count_surges(&mut self, sample: &Sample, context: Context) {
        let (Some(reading), phase) = (sample.value, sample.channel.phase) else { return };
        let counters = &mut self.state.counters;
        let index = counters.iter().position(|(known, _)| *known == phase).unwrap_or_else(|| {
            counters.push((phase, SurgeCounter::default()));
            counters.len() - 1
        });
        let counter = &mut counters[index].1;
        let surges =
            counter.read(reading.round() as u64, self.settings.max_surges_between_readings);
        // Counters are tested during outages.
        if context.events.in_service(sample.time) {
            counter.add(sample.time, surges);
        }
    }

    fn assess(&mut self, context: Context, conditions: &mut Conditions) {
        self.expire_leakage(context);
        let is_rebased =
            !std::mem::replace(&mut self.is_summarised, true) && self.summarise(context);
        let is_new_life = std::mem::replace(&mut self.state.born, context.born) != context.born;
        self.judge_leakage(context, conditions, is_new_life || is_rebased);
        self.judge_blindness(context, conditions);
        self.judge_surges(context, conditions);
        let exposure = self.settings.reliability.undetected_for;
        let exposure =
            context.born.map_or(exposure, |born| exposure.min(context.now - born).max(Span::ZERO));
        let rates = self.units(context, paper_c::State::Normal).map(|unit| unit.rate().0);
        self.working = Probability((-rates.fold(0.0, f64::max) * exposure.as_years()).exp());
    }
}

/// That of the unit under the most stress.
fn wear_pace(units: impl Iterator<Item = Live>) -> Ratio {
    Ratio(units.map(|live| live.stress).fold(0.0, f64::max))
}

impl Asset for Arrester {
    fn advance(&mut self, span: Span, context: Context, conditions: &mut Conditions) {
        self.state.drying = match self.settings.is_wetting(context.inputs) {
            Some(true) => self.settings.leakage.drying_time,
            _ => (self.state.drying - span).max(Span::ZERO),
        };
        self.record_leakage(span, context);
        if self.is_observed(context.inputs) {
            self.state.wear += Seconds(span.as_seconds() * wear_pace(self.live(context)).0);
        }
        self.judge_stress(context, conditions);
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        self.state.first_observed.get_or_insert(context.now);
        self.take_leakage(samples, context);
        for sample in samples.iter().filter(|sample| sample.channel.is(&SURGE_COUNT)) {
            self.count_surges(sample, context);
            self.judge_surges(context, conditions);
        }
        self.judge_stress(context, conditions);
    }

    fn link(&mut self, _peers: Peers, context: Context, conditions: &mut Conditions) {
        self.assess(context, conditions);
    }

    fn events_changed(&mut self, context: Context, conditions: &mut Conditions) {
        self.is_summarised = false;
        self.assess(context, conditions);
    }

    fn shift(&mut self, by: Span) {
        self.state.series.iter_mut().for_each(|series| series.history.shift(by));
        self.state.counters.iter_mut().for_each(|(_, counter)| counter.shift(by));
        self.state.first_observed = self.state.first_observed.map(|time| time + by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.fill(context, report);
    }

    /// The weather alone says nothing of how it is doing.
    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.valid().any(|sample| !sample.from_weather && !sample.channel.quantity.sampled)
    }

    fn hazard(&self, context: Context) -> Option<Hazard> {
        let units = self.live(context);
        let rate = |live| self.reliability().rate(live);
        let sound = |live| Live { condition: 1.0, ..live };
        // Age is the chain's matter, so the rate is that of the fleet's mean age.
        let age = self.reliability().fleet_age();
        Some(Hazard {
            rate: units.clone().map(|live| rate(Live { age, ..sound(live) })).sum(),
            diagnosed: units.clone().map(|live| rate(live) - rate(sound(live))).sum(),
            wear_pace: wear_pace(units),
            wear: self.state.wear,
            ..Hazard::default()
        })
    }

    fn typical_failure_rate(&self) -> PerYear {
        let typical = Live { stress: 1.0, condition: 1.0, age: self.reliability().fleet_age() };
        self.reliability().rate(typical) * self.settings.units as f64
    }

    fn lacks_for(&self, quantity: &Quantity) -> Option<&'static str> {
        let is_unrated =
            self.settings.reference_voltage.is_none() && self.position() != Position::Neutral;
        (is_unrated && *quantity == VOLTAGE.spec)
            .then_some("set `voltage_kv` or `rated_voltage_kv`")
    }

    fn interpret(
        &self,
        record: &Waveform,
        phase: Option<Phase>,
    ) -> Result<Vec<(&'static Quantity, f64)>, String> {
        let current = waveform::rms(&record.current_ma);
        if current < Part::Total.noise_floor() {
            // A dead arrester has no cycles to fit, and that is no fault of the record.
            let voltage = (&VOLTAGE.spec, waveform::rms(&record.voltage_kv));
            return Ok(vec![voltage, (&LEAKAGE.spec, current), (&RESISTIVE_LEAKAGE.spec, 0.0)]);
        }
        let (common, coupling) = self.settings.leakage.phase_offset;
        let lead = common + phase.map_or(Degrees(0.0), |phase| coupling[phase as usize]);
        let (leakage, voltage) = waveform::analyse(
            Hertz(record.sample_rate_hz),
            &record.current_ma,
            &record.voltage_kv,
            lead,
        )
        .map_err(|unusable| unusable.to_string())?;
        Ok(vec![
            (&VOLTAGE.spec, voltage.0),
            (&LEAKAGE.spec, leakage.total.0),
            (&RESISTIVE_LEAKAGE.spec, leakage.resistive_peak.0),
        ])
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        self.state = serde_json::from_value(state)?;
        self.is_summarised = false;
        Ok(())
    }
}
