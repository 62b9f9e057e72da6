//! A cable's conditions.

use engine::asset::Context;
use engine::asset::condition::{Conditions, Evidence, Limits, Severity, Timing, after, rising};
use engine::asset::settings::{Basis, Table};
use model::time::Span;
use model::units::{Celsius, Kelvin, Ratio};

use super::declarations::*;
use super::{Cable, Present};

pub struct CableLimits {
    pub conductor: Limits<Celsius>,
    pub overheated: Limits<Celsius>,
    pub loading: Limits<Ratio>,
    pub hot_surface: Limits<Kelvin>,
    pub cool_surface: Limits<Kelvin>,
    pub below_ambient: Limits<Kelvin>,
    pub life_used: Limits<Ratio>,
}

impl CableLimits {
    pub fn read(table: &Table, max: Celsius, emergency: Celsius) -> Self {
        let hours = Span::hours;
        let quick = after(Span::minutes(10), Span::minutes(30));
        let slow = after(hours(12), hours(12));
        // Below this, `conductor` is already urgent and the Arrhenius law prices the heat. A fault's
        // hazard there would count it twice.
        let overheated = rising([None, None, Some(emergency.0 + 50.0)], 5.0, quick);
        let conductor = rising([None, Some(max.0), Some(emergency.0)], 3.0, quick);
        let loading = rising([Some(1.0), Some(1.25), None], 0.05, quick);
        let hot = rising([Some(10.0), Some(15.0), None], 2.0, slow);
        let cool = rising([Some(15.0), None, None], 2.0, slow);
        let below = rising([Some(10.0), None, None], 2.0, after(hours(2), hours(2)));
        let life = rising([Some(0.8), Some(1.0), None], 0.0, Timing::default());
        let basis = Basis::Assumption;
        let soil = "more than an error of 15 % in the soil explains";
        Self {
            conductor: conductor.read(table, &HOT_CONDUCTOR, basis, "its two limits"),
            overheated: overheated.read(
                table,
                &OVERHEATED,
                basis,
                "50 K above the emergency limit",
            ),
            loading: loading.read(table, &OVERLOAD, basis, "daily peaks may pass the rating"),
            hot_surface: hot.read(table, &HOT_SURFACE, basis, soil),
            cool_surface: cool.read(table, &COOL_SURFACE, basis, soil),
            below_ambient: below.read(
                table,
                &SURFACE_SENSOR,
                basis,
                "more than its lag behind the air",
            ),
            life_used: life.read(table, &WORN_INSULATION, basis, "near the end of its life"),
        }
    }
}

impl Cable {
    /// The conditions that can change within minutes.
    pub(super) fn judge_load(
        &self,
        present: Option<&Present>,
        context: Context,
        conditions: &mut Conditions,
    ) {
        let limits = &self.settings.limits;
        let now = context.now;
        let conductor = present.map(|present| self.conductor(present));
        // The conductor is at least as hot as the jacket. Where a current is usually measured, that
        // bound can raise the condition but cannot clear it.
        let at_least = || {
            let has_current =
                context.inputs.held().iter().any(|sample| FLOW.gives_load(&sample.channel));
            let is_hot = |surface| limits.conductor.crossed(surface, None).is_some();
            context.inputs.get(&SURFACE).filter(|&surface| !has_current || is_hot(surface))
        };
        let hottest = conductor.or_else(at_least);
        conditions.watch(&HOT_CONDUCTOR, now, &limits.conductor, hottest);
        conditions.watch(&OVERHEATED, now, &limits.overheated, hottest);
        let loading = present.map(|present| self.loading(present, context.inputs));
        conditions.watch(&OVERLOAD, now, &limits.loading, loading);
    }

    pub(super) fn judge_slow(&self, context: Context, conditions: &mut Conditions) {
        let limits = &self.settings.limits;
        let now = context.now;
        conditions.watch(&WORN_INSULATION, now, &limits.life_used, self.life_used(context));
        let unused = self.flow(context.inputs).unused(&self.settings.rated);
        let finding =
            unused.map(|why| (Severity::Notice, Evidence::text(format!("For this cable, {why}"))));
        conditions.judge(&VOLTAGE_UNUSED, now, Timing::default(), finding);
        let below_ambient = self.measured_ambient(context.inputs).zip(context.inputs.get(&SURFACE));
        let below_ambient = below_ambient.map(|((ambient, _), surface)| ambient - surface);
        conditions.watch(&SURFACE_SENSOR, now, &limits.below_ambient, below_ambient);
        let excess =
            self.present(context).and_then(|present| self.surface_excess(&present, context.inputs));
        conditions.watch(&HOT_SURFACE, now, &limits.hot_surface, excess);
        // A reading that is known to be false needs no second, weaker explanation.
        let is_false = conditions.severity(&SURFACE_SENSOR).is_some();
        let shortfall = excess.map(|excess| if is_false { Kelvin(0.0) } else { excess * -1.0 });
        conditions.watch(&COOL_SURFACE, now, &limits.cool_surface, shortfall);
    }
}
