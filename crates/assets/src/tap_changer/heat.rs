//! A separate compartment is normally cooler than the main tank. Coked contacts make it warmer.

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Limits, after, rising};
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::{Input, Quantity};
use engine::asset::{Context, declare, unit};
use model::time::{Span, Timestamp};
use model::units::{Celsius, Kelvin};
use serde::{Deserialize, Serialize};

use super::{SERVICE, last_work};

/// The sun on one wall, and a tank that cools faster than the compartment, average out in a day.
const MEMORY: Span = Span::days(1);

declare! {
    SIGNALS: Quantity;
    TEMPERATURE: Input<Celsius> = Input::new("temperature", &unit::CELSIUS, "Oil temperature in its compartment")
        .possible(-60.0, 149.9)
        .stuck_after(Span::hours(18))
        .unused_when_stuck()
        .spike(15.0);
}

declare! {
    OUTPUTS: OutputSpec;
    EXCESS: Output<Kelvin> = Output::new(
        "compartment_excess_kelvin",
        "Warmer than the tank",
        "Its compartment less the transformer's measured top oil, averaged over a day",
    ).trend().headline();
}

declare! {
    CONDITIONS: ConditionSpec;
    WARM: Condition = Condition::new(
        "tap_compartment_warm",
        "The tap changer is warmer than the main tank",
        "Compare the two thermometers, then have its oil analysed. Coked contacts heat it.",
    ).worded("over a day it is {} warmer").needs(EventKind::Inspection).is_fault(FaultType::HotGassing);
}

#[derive(Debug)]
pub struct Settings(Limits<Kelvin>);

impl Settings {
    pub fn read(table: &Table) -> Self {
        let limits =
            rising([Some(5.0), Some(10.0), Some(25.0)], 2.0, after(Span::hours(6), MEMORY));
        Self(limits.read(table, &WARM, Basis::Assumption, "5 K is recalled as a sign of coking"))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Heat {
    /// The mean, and when it was last brought up to date.
    excess: Option<(Timestamp, Kelvin)>,
}

impl Heat {
    pub fn advance(&mut self, span: Span, top_oil: Option<Celsius>, context: Context) {
        let Some((own, tank)) = context.inputs.get(&TEMPERATURE).zip(top_oil) else { return };
        let is_current = |&(time, _): &(Timestamp, _)| Some(time) >= last_work(context, SERVICE);
        let mean = self.excess.filter(is_current).map_or(Kelvin(0.0), |(_, mean)| mean);
        let share = -(-(span / MEMORY)).exp_m1();
        self.excess = Some((context.now, mean + (own - tank - mean) * share));
    }

    pub fn shift(&mut self, by: Span) {
        self.excess = self.excess.map(|(time, mean)| (time + by, mean));
    }

    fn excess(&self, context: Context) -> Option<Kelvin> {
        self.excess.filter(|&(time, _)| context.now - time < Span::hours(1)).map(|(_, mean)| mean)
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        conditions.watch(&WARM, context.now, &settings.0, self.excess(context));
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        report.set(&EXCESS, self.excess(context));
        report.limits(EXCESS.spec.name, &settings.0);
    }
}
