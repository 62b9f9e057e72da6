//! The short circuits that have flowed through a transformer, from the events `through_fault`.
//!
//! Each uses a share of what the windings are built to take at once. The sum ranks units for a
//! winding test. It is not life used, and changes no risk figure.

use engine::asset::event::EventKind::{Replacement, ThroughFault};
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use engine::asset::{Context, declare};
use model::units::{Amperes, Percent, Ratio};

/// Windings are built for their greatest fault current for this many seconds.
const RATED_SECONDS: f64 = 2.0;
/// In per unit squared times seconds. Below half the greatest current only heat counts.
const THERMAL_LIMIT: f64 = 1250.0;

declare! {
    OUTPUTS: OutputSpec;
    COUNT: Output<f64> = Output::new("through_faults", "Through faults", "Short circuits recorded in its present life");
    DUTY: Output<Ratio> = Output::new(
        "through_fault_duty_ratio",
        "Through-fault duty",
        "The sum of each fault's I²t as a share of the withstand curve; it ranks units, and is not life used",
    );
}

pub fn read_impedance(table: &Table) -> Percent {
    table
        .get("impedance_percent", "Short-circuit impedance, which limits a through fault")
        .within(1.0, 60.0)
        .assumed(Percent(10.0), "a usual value")
}

pub fn report(context: Context, rated: Option<Amperes>, impedance: Percent, report: &mut Report) {
    let replaced = context.events.last(&[Replacement]);
    let faults = || {
        context
            .events
            .standing()
            .filter(|event| event.kind == ThroughFault && Some(event.time) > replaced)
    };
    let Some(rated) = rated.filter(|_| faults().next().is_some()) else { return };
    let greatest = 100.0 / impedance.0;
    let shares = faults().map(|event| {
        let current = event
            .amounts
            .current_ka
            .iter()
            .map(|phase| phase.0 * 1e3 / rated.0)
            .fold(0.0, f64::max);
        let limit = if current >= greatest / 2.0 {
            RATED_SECONDS * greatest * greatest
        } else {
            THERMAL_LIMIT
        };
        Ratio(current * current * event.amounts.seconds.unwrap_or_default().0 / limit)
    });
    report.set(&COUNT, faults().count() as f64);
    report.set(&DUTY, shares.sum::<Ratio>());
}
