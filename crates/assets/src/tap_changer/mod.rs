//! An on-load tap changer: its operations and their wear, its drive, its heat and its own gas.

mod drive;
mod gas;
mod heat;
mod operations;
mod service;
#[cfg(test)]
mod tests;
mod wear;

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::event::EventKind;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::signal::{Origin, Quantity, Sample};
use engine::asset::{Asset, Context, Hazard, Kind, Peers};
use model::setting::suggestion;
use model::time::{Span, Timestamp};
use model::units::{Celsius, PerYear, Ratio, Seconds};
use serde::{Deserialize, Serialize};

use self::drive::Drive;
use self::gas::Gases;
use self::heat::Heat;
use self::operations::Operations;
use self::service::Service;
use crate::transformer::Transformer;

/// Each of these opens the compartment and changes its oil.
const SERVICE: &[EventKind] = &[EventKind::MinorWork, EventKind::MajorWork, EventKind::Replacement];

pub static KIND: Kind = Kind {
    name: "tap_changer",
    symbol: "M20 0v10a10 10 0 1 0 .01 0M20 30v10M6 34L34 6M27 6h7v7",
    single: None,
    signals: &[operations::SIGNALS, drive::SIGNALS, heat::SIGNALS, gas::SIGNALS],
    weather: &[],
    outputs: &[operations::OUTPUTS, service::OUTPUTS, drive::OUTPUTS, heat::OUTPUTS, gas::OUTPUTS],
    conditions: &[
        operations::CONDITIONS,
        service::CONDITIONS,
        drive::CONDITIONS,
        heat::CONDITIONS,
        gas::CONDITIONS,
    ],
    wear: Some(&wear::DEFAULTS),
    read: |table, _| Some(Box::new(TapChanger::read(table))),
};

/// Where the current is broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Switching {
    Oil,
    Vacuum,
}

model::choices!(Switching { "oil" => Switching::Oil, "vacuum" => Switching::Vacuum });

#[derive(Clone)]
pub struct TapChanger {
    settings: Arc<Settings>,
    transformer: Option<usize>,
    state: TapChangerState,
}

struct Settings {
    transformer: Option<String>,
    operations: operations::Settings,
    service: service::Settings,
    drive: drive::Settings,
    heat: heat::Settings,
    gas: gas::Settings,
    failure_rate: PerYear,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct TapChangerState {
    operations: Operations,
    service: Service,
    drive: Drive,
    heat: Heat,
    gases: Gases,
    /// The transformer's, at the last step.
    load: Option<Ratio>,
    top_oil: Option<Celsius>,
    observed: Seconds,
}

impl TapChanger {
    fn read(table: &Table) -> Self {
        let switching = (table
            .get("switching", "Whether it breaks the current in oil or in a vacuum"))
        .assumed(Switching::Oil, "most in service do it in oil");
        let settings = Settings {
            transformer: table.get("transformer", "The transformer that it is part of").required(),
            operations: operations::Settings::read(table),
            service: service::Settings::read(table, switching),
            drive: drive::Settings::read(table),
            heat: heat::Settings::read(table),
            gas: gas::Settings::read(table, switching),
            failure_rate: (table.table("reliability"))
                .get("failure_rate_per_year", "Major failures of such a tap changer in a year")
                .within(0.0, 10.0)
                .assumed(PerYear(0.0015), "three in ten of a transformer's major failures"),
        };
        Self { settings: Arc::new(settings), transformer: None, state: TapChangerState::default() }
    }

    fn judge(&mut self, context: Context, conditions: &mut Conditions) {
        let Self { settings, state, .. } = self;
        state.operations.judge(context, &settings.operations, conditions);
        state.service.judge(context, &settings.service, conditions);
        state.drive.judge(context, &settings.drive, conditions);
        state.heat.judge(context, &settings.heat, conditions);
        state.gases.judge(context, &settings.gas, conditions);
    }

    /// Counts the operations that have been completed.
    fn count(&mut self, samples: &[Sample], context: Context) {
        let Self { settings, state, .. } = self;
        let counted = state.operations.observe(samples, state.load, context, &settings.operations);
        state.service.add(&counted, context, &settings.service);
    }
}

/// When such work was last done. Work that is still to come does not count.
fn last_work(context: Context, kinds: &[EventKind]) -> Option<Timestamp> {
    let mut done = context.events.standing().filter(|event| event.time <= context.now);
    done.rfind(|event| kinds.contains(&event.kind)).map(|event| event.time)
}

impl Asset for TapChanger {
    fn connect(&mut self, _: &str, table: &Table, peers: Peers) -> Vec<usize> {
        let Some(name) = &self.settings.transformer else { return Vec::new() };
        self.transformer = peers.named::<Transformer>(name).map(|(index, ..)| index);
        if self.transformer.is_none() {
            let names = peers.all::<Transformer>().map(|(_, peer, _)| &*peer.name);
            table.refuse(
                "transformer",
                "names no transformer of the site",
                suggestion(name, names),
            );
        }
        self.transformer.into_iter().collect()
    }

    fn part_of(&self) -> Option<usize> {
        self.transformer
    }

    fn advance(&mut self, span: Span, context: Context, _: &mut Conditions) {
        if self.is_observed(context.inputs) {
            self.state.observed += Seconds(span.as_seconds());
            self.state.heat.advance(span, self.state.top_oil, context);
        }
    }

    fn observe(&mut self, samples: &[Sample], context: Context, conditions: &mut Conditions) {
        self.count(samples, context);
        let Self { state, .. } = self;
        state.drive.observe(samples, state.operations.last_change_over(), context);
        state.gases.observe(samples);
        if samples.iter().any(|sample| sample.channel.quantity.sampled) {
            self.judge(context, conditions);
        }
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        let transformer = self.transformer.and_then(|index| peers.at::<Transformer>(index));
        let readings =
            transformer.map(|(peer, unit)| unit.load_and_top_oil(peer.context(context.now)));
        (self.state.load, self.state.top_oil) = readings.unwrap_or_default();
        self.count(&[], context);
        self.judge(context, conditions);
    }

    fn is_laboratory_result(&self, quantity: &Quantity, origin: Origin) -> bool {
        origin == Origin::Laboratory && gas::SIGNALS.contains(&quantity)
    }

    fn shift(&mut self, by: Span) {
        let TapChangerState { operations, service, drive, heat, gases, .. } = &mut self.state;
        operations.shift(by);
        service.shift(by);
        drive.shift(by);
        heat.shift(by);
        gases.shift(by);
    }

    fn report(&self, context: Context, report: &mut Report) {
        let Self { settings, state, .. } = self;
        state.operations.report(context, &settings.operations, report);
        state.service.report(context, &settings.service, report);
        state.drive.report(context, report);
        state.heat.report(context, &settings.heat, report);
        state.gases.report(context, &settings.gas, report);
    }

    /// Its wear by use shows in the contacts. The rest goes with the calendar.
    fn hazard(&self, _: Context) -> Option<Hazard> {
        let rate = self.settings.failure_rate;
        let wear = self.state.observed;
        Some(Hazard { rate, wear_pace: Ratio(1.0), wear, ..Hazard::default() })
    }

    fn typical_failure_rate(&self) -> PerYear {
        self.settings.failure_rate
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        self.state = serde_json::from_value(saved)?;
        Ok(())
    }
}
