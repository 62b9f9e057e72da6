//! The condenser bushings of one winding, judged by their capacitance and tan delta.
//!
//! Readings are corrected to 20 °C as they come. Those of a monitor and those of offline tests are
//! separate [`series`], since each instrument has its own offset.

mod declarations;
mod diagnosis;
mod series;
mod settings;
#[cfg(test)]
mod tests;
mod wear;

use std::sync::Arc;

use declarations::*;
use engine::asset::condition::Conditions;
use engine::asset::event::EventKind;
use engine::asset::inputs::Inputs;
use engine::asset::output::Report;
use engine::asset::settings::{Table, suggestion};
use engine::asset::signal::{Origin, Phase, Sample};
use engine::asset::{Asset, Context, Hazard, Kind, Peers};
use model::bushing::Picofarads;
use model::time::{Span, Timestamp};
use model::units::{Celsius, PerYear, Percent, Ratio, Seconds};
use serde::{Deserialize, Serialize};
use series::{PHASE_NAMES, Phases, Rises, Series};
use settings::Settings;

use crate::transformer::Transformer;
use crate::weather::AMBIENT;

pub static KIND: Kind = Kind {
    name: "bushing",
    symbol: "M20 0v8M17 8h6l3 24H14zM12 14h16M11 20h18M10 26h20M20 32v8",
    single: None,
    signals: &[SIGNALS],
    weather: &[&AMBIENT.spec],
    outputs: &[OUTPUTS],
    conditions: &[CONDITIONS],
    wear: Some(&wear::DEFAULTS),
    read: |table, _| {
        Some(Box::new(Bushing {
            settings: Arc::new(Settings::read(table)?),
            transformer: None,
            on_busbar: Arc::default(),
            busbar_rises: Default::default(),
            state: BushingState::default(),
        }))
    },
};

/// In percent from the nameplate. Below the first there is no voltage or no connection, and below
/// the second a reading is too doubtful to learn from.
const NO_SIGNAL: f64 = -90.0;
const DOUBTFUL: f64 = -10.0;
/// A temperature belongs to a reading if it is this close in time.
const SAME_TIME: Span = Span::hours(2);

#[derive(Clone)]
pub struct Bushing {
    settings: Arc<Settings>,
    transformer: Option<usize>,
    /// The other bushings that name the same busbar.
    on_busbar: Arc<[usize]>,
    /// Their monitors' rises in capacitance and in tan delta, as of the last link.
    busbar_rises: [Vec<Rises>; 2],
    state: BushingState,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct BushingState {
    monitor: Record,
    tests: Record,
    /// The last that was known. Dropping the correction when it goes stale would make a step.
    temperature: Option<Celsius>,
    observed: Seconds,
}

/// The capacitance in percent above the nameplate, and tan delta in percent, both at 20 °C.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Record {
    capacitance: Series,
    tan_delta: Series,
}

/// One origin's record, with the rises that are each phase's own.
struct Source<'a> {
    origin: Origin,
    record: &'a Record,
    capacitance_rises: Rises,
    tan_delta_rises: Rises,
}

impl<'a> Source<'a> {
    /// `busbar` has the other sets' rises in capacitance and in tan delta.
    fn new(origin: Origin, record: &'a Record, busbar: [&[Rises]; 2]) -> Self {
        Self {
            origin,
            record,
            capacitance_rises: record.capacitance.rises(origin).beyond(busbar[0]),
            tan_delta_rises: record.tan_delta.rises(origin).beyond(busbar[1]),
        }
    }

    fn settled(&self, series: &Series) -> Phases<Option<f64>> {
        std::array::from_fn(|phase| Some(series.track(phase)?.settled(self.origin)))
    }
}

impl Bushing {
    /// The monitor, and then the tests.
    fn sources(&self) -> [Source<'_>; 2] {
        let BushingState { monitor, tests, .. } = &self.state;
        let busbar = self.busbar_rises.each_ref().map(Vec::as_slice);
        [
            Source::new(Origin::Monitor, monitor, busbar),
            Source::new(Origin::Laboratory, tests, [&[], &[]]),
        ]
    }

    fn take(&mut self, sample: &Sample, inputs: &Inputs) {
        let &Sample { ref channel, time, origin, value: Some(value), .. } = sample else { return };
        let phase = channel.phase.map_or(3, |phase| phase as usize);
        let own_temperature = own_temperature(inputs, time);
        let (record, temperature) = match origin {
            Origin::Laboratory => (&mut self.state.tests, own_temperature),
            Origin::Monitor => {
                self.state.temperature = own_temperature.or(self.state.temperature);
                (&mut self.state.monitor, self.state.temperature)
            }
        };
        let change = |measured| self.settings.capacitance_change(measured, phase % 3, temperature);
        if inputs.phase(&CAPACITANCE, channel.phase).is_some_and(|it| change(it) < DOUBTFUL) {
            return;
        }
        if channel.is(&CAPACITANCE) {
            record.capacitance.take(phase, time, change(Picofarads(value)), origin);
        } else if channel.is(&TAN_DELTA) && value != 0.0 {
            // A monitor with no voltage gives exactly zero, which no insulation has.
            let corrected = self.settings.tan_delta_at_20(Percent(value), temperature);
            record.tan_delta.take(phase, time, corrected, origin);
        }
    }

    /// A replacement ends everything that was known. A new sensor restarts only its own baseline,
    /// and leaves the conditions for its readings to end.
    fn follow_events(&mut self, context: Context, conditions: &mut Conditions) {
        let done = |time: Option<Timestamp>| time.filter(|&time| time <= context.now);
        let replaced = done(context.events.last(&[EventKind::Replacement]));
        let BushingState { monitor, tests, .. } = &mut self.state;
        let mut is_new = false;
        for index in 0..PHASE_NAMES.len() {
            let phase = Phase::ALL.get(index).copied();
            let monitored = [
                (&mut monitor.capacitance, &CAPACITANCE.spec),
                (&mut monitor.tan_delta, &TAN_DELTA.spec),
            ];
            for (series, quantity) in monitored {
                let sensor = done(context.events.phase_sensor_replaced(&[quantity], phase));
                is_new |= series.follow(index, replaced.max(sensor)) && replaced >= sensor;
            }
            is_new |=
                tests.capacitance.follow(index, replaced) | tests.tan_delta.follow(index, replaced);
        }
        if is_new {
            for condition in [&STEP, &CAPACITANCE_HIGH, &TAN_DELTA_HIGH, &TAN_DELTA_JUMP] {
                conditions.clear(condition);
            }
        }
    }

    /// The core lies between the transformer's oil and the air.
    fn temperature_from(&self, peers: Peers, context: Context) -> Option<Celsius> {
        let (asset, transformer) = peers.at::<Transformer>(self.transformer?)?;
        asset.clock().filter(|&clock| context.now - clock <= SAME_TIME)?;
        let (oil, air) = transformer.oil_and_air(asset.context(context.now))?;
        Some(Celsius(oil.0.midpoint(air.0)))
    }
}

fn own_temperature(inputs: &Inputs, time: Timestamp) -> Option<Celsius> {
    let is_near = |sample: &&Sample| (time - sample.time).max(sample.time - time) <= SAME_TIME;
    inputs.sample(&TEMPERATURE).filter(is_near)?.value.map(Celsius)
}

impl Asset for Bushing {
    fn connect(&mut self, _: &str, table: &Table, peers: Peers) -> Vec<usize> {
        let wanted = &self.settings.transformer;
        let transformers = || peers.all::<Transformer>();
        let found =
            transformers().find(|(_, asset, _)| asset.name.to_lowercase() == wanted.to_lowercase());
        self.transformer = found.map(|(index, ..)| index);
        if found.is_none() {
            let hint = suggestion(wanted, transformers().map(|(_, asset, _)| &*asset.name));
            table.refuse("transformer", "is no transformer of this site", hint);
        }
        let busbar = &self.settings.busbar;
        let others = peers
            .all::<Self>()
            .filter(|(.., other)| busbar.is_some() && other.settings.busbar == *busbar);
        self.on_busbar = others.map(|(index, ..)| index).collect();
        self.transformer.iter().chain(&*self.on_busbar).copied().collect()
    }

    fn part_of(&self) -> Option<usize> {
        self.transformer
    }

    fn advance(&mut self, span: Span, context: Context, _: &mut Conditions) {
        if self.is_observed(context.inputs) {
            self.state.observed += Seconds(span.as_seconds());
        }
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        if !samples
            .iter()
            .any(|sample| sample.channel.is(&CAPACITANCE) || sample.channel.is(&TAN_DELTA))
        {
            return;
        }
        self.follow_events(context, conditions);
        samples.iter().for_each(|sample| self.take(sample, context.inputs));
        // Others on the busbar can be seen only in `link`.
        if self.on_busbar.is_empty() {
            self.judge(context, conditions);
        }
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        if own_temperature(context.inputs, context.now).is_none() {
            self.state.temperature =
                self.temperature_from(peers, context).or(self.state.temperature);
        }
        let others = || {
            self.on_busbar
                .iter()
                .filter_map(|&index| Some(&peers.at::<Self>(index)?.1.state.monitor))
        };
        self.busbar_rises = [
            others().map(|other| other.capacitance.rises(Origin::Monitor)).collect(),
            others().map(|other| other.tan_delta.rises(Origin::Monitor)).collect(),
        ];
        self.follow_events(context, conditions);
        self.judge(context, conditions);
    }

    /// A step is raised seconds after its reading, and a slow monitor sends no second one so soon.
    fn follows_peers(&self) -> bool {
        true
    }

    fn shift(&mut self, by: Span) {
        self.state.monitor.capacitance.shift(by);
        self.state.monitor.tan_delta.shift(by);
    }

    fn report(&self, _: Context, report: &mut Report) {
        let sources = self.sources();
        let share = |percent: f64| Ratio(percent / 100.0);
        let worst = |values: &dyn Fn(&Source) -> Phases<Option<f64>>| -> Phases<_> {
            let both = sources.each_ref().map(values);
            std::array::from_fn(|phase| both.iter().filter_map(|it| it[phase]).reduce(f64::max))
        };
        // While a step stands, the level is the one from before it.
        let present = |source: &Source, series: &Series| {
            let settled = source.settled(series);
            std::array::from_fn(|phase| match series.has_stepped[phase] {
                true => Some(series.track(phase)?.latest),
                false => settled[phase],
            })
        };
        let changes = worst(&|source| present(source, &source.record.capacitance));
        let tan_deltas = worst(&|source| present(source, &source.record.tan_delta));
        let rises = worst(&|Source { capacitance_rises: rises, record, .. }| {
            let stepped = record.capacitance.has_stepped;
            std::array::from_fn(|phase| {
                Some(
                    rises.slow[phase]?
                        .max(rises.step[phase].filter(|_| stepped[phase]).unwrap_or(f64::MIN)),
                )
            })
        });
        for (phase, name) in PHASE_NAMES.iter().enumerate() {
            changes[phase].inspect(|&change| report.set_part(&CHANGE, name, share(change)));
            tan_deltas[phase]
                .inspect(|&value| report.set_part(&PHASE_TAN_DELTA, name, share(value)));
        }
        let highest =
            |values: Phases<Option<f64>>| values.into_iter().flatten().reduce(f64::max).map(share);
        report.set(&RISE, highest(rises));
        report.set(&WORST_TAN_DELTA, highest(tan_deltas));
        report.set(&CORRECTED_FROM, self.state.temperature);
        if highest(rises).is_some() {
            report.explain(&RISE, || {
                format!("One punctured layer gives {:.1} %. Of a monitor and a test, the worse is shown.", self.settings.one_layer.0)
            });
        }
    }

    fn is_observed(&self, inputs: &Inputs) -> bool {
        inputs.sample(&CAPACITANCE).or(inputs.sample(&TAN_DELTA)).is_some()
    }

    /// It wears with the calendar.
    fn hazard(&self, _: Context) -> Option<Hazard> {
        let rate = self.settings.failure_rate;
        Some(Hazard { rate, wear_pace: Ratio(1.0), wear: self.state.observed, ..Hazard::default() })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.failure_rate
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, state: serde_json::Value) -> serde_json::Result<()> {
        self.state = serde_json::from_value(state)?;
        Ok(())
    }
}
