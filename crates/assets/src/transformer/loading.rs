//! Load and temperatures against their limits.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, Severity, Timing, after, rising,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use model::time::Span;
use model::transformer::rating::Ceilings;
use model::transformer::thermal::Size;
use model::units::{Celsius, Ratio, shown};

use super::diagnostic_inputs::DiagnosticInputs;
use super::heat::{Basis as HotSpotBasis, inferred_load};
use super::readings::Flows;
use super::signals;
use super::signals::WINDINGS;
use crate::flow::percent;

/// More than an idle unit's magnetising current or an instrument's zero error.
pub const CARRYING_LOAD: Ratio = Ratio(0.05);
/// A unit is commonly loaded between these shares of its rating.
const ORDINARY_LOAD: std::ops::RangeInclusive<f64> = 0.1..=1.0;

declare! {
    OUTPUTS: OutputSpec;
    LOAD: Output<Ratio> =
        Output::new("load_ratio", "Load", "Current of the worst phase and winding as a share of the rated current")
            .trend()
            .headline();
    TOP_OIL: Output<Celsius> =
        Output::new("top_oil_celsius", "Top oil", "Top-oil temperature: measured, or else modelled")
            .trend()
            .headline();
    HOT_SPOT: Output<Celsius> =
        Output::new("hot_spot_celsius", "Hot spot", "Winding hot spot: measured, or else modelled")
            .trend()
            .headline();
    HOT_SPOT_BASIS: Output<&'static str> = Output::new(
        "hot_spot_source",
        "Hot spot from",
        "Which readings gave the hot spot: measured, top_oil_and_load, load or top_oil",
    );
    AMBIENT_ASSUMED: Output<bool> = Output::new(
        "ambient_assumed",
        "Ambient is assumed",
        "Whether the temperatures and ratings rest on `assumed_ambient_celsius` in place of a measured ambient",
    );
}

declare! {
    CONDITIONS: ConditionSpec;
    OVERLOAD: Condition = Condition::new(
        "overload",
        "The current is above the loading limit",
        "Move load off the unit. Bushings, leads and the tap changer can overheat before the oil shows it.",
    ).worded("the load is {%} of the rated current");
    TOP_OIL_HIGH: Condition = Condition::new(
        "top_oil_high",
        "The top oil is too hot",
        "Start every cooler, and keep the load below the continuous rating until the oil has cooled. \
         If no rating is shown, reduce the load until the temperature falls.",
    ).worded("the top oil is {}");
    HOT_SPOT_HIGH: Condition = Condition::new(
        "hot_spot_high",
        "The winding hot spot is too hot",
        "Start every cooler, and keep the load below the continuous rating until the winding has \
         cooled. Sample the gas afterwards if it went above 140 °C.",
    ).worded("the hot spot is {}");
    WINDING_OVERHEATED: Condition = Condition::new(
        "winding_overheated",
        "The winding is so hot that even fairly dry paper forms bubbles",
        "Take the load off now. Bubbles in the winding can cause a flashover. Sample the gas afterwards.",
    ).worded("the hot spot is {}").is_fault(FaultType::Bubbling);
    LOAD_IN_DOUBT: Condition = Condition::new(
        "load_in_doubt",
        "An electrical reading may not mean what the site file says",
        "Check the unit and the winding of the point or column, and the ratings in the site file. \
         If `load` is per unit, raise `limits.load_in_doubt.notice` to 3.",
    );
    LOADED_OUT_OF_SERVICE: Condition = Condition::new(
        "loaded_out_of_service",
        "It carries load but is recorded as out of service",
        "Record an in_service event. Until then its load is not used, so its temperatures and \
         ageing are too low.",
    );
}

#[derive(Debug)]
pub struct Loading {
    load: Limits<Ratio>,
    top_oil: Limits<Celsius>,
    hot_spot: Limits<Celsius>,
    overheated: Limits<Celsius>,
    doubtful_load: Limits<Ratio>,
    service_timing: Timing,
}

impl Loading {
    pub fn read(table: &Table, size: Size) -> Self {
        const GUIDE: &str = "IEC 60076-7 loading limits";
        let [normal, long, short] = Ceilings::of_guide(size);
        let timing = after(Span::minutes(1), Span::minutes(10));
        let hot = |warning: Celsius, urgent: Celsius, condition| {
            let limits = rising([None, Some(warning.0), Some(urgent.0)], 3.0, timing);
            limits.read(table, condition, Basis::Source, GUIDE)
        };
        let load = rising([None, Some(normal.load.0), Some(short.load.0)], 0.05, timing);
        let service = table.table("limits").table(LOADED_OUT_OF_SERVICE.spec.name);
        Self {
            load: load.read(table, &OVERLOAD, Basis::Source, GUIDE),
            top_oil: hot(normal.top_oil, long.top_oil, &TOP_OIL_HIGH),
            hot_spot: hot(normal.hot_spot, long.hot_spot, &HOT_SPOT_HIGH),
            overheated: rising([None, Some(175.0), Some(195.0)], 5.0, timing).read(
                table,
                &WINDING_OVERHEATED,
                Basis::Assumption,
                "where paper with 0.8 and 0.5 % water forms bubbles",
            ),
            doubtful_load: rising([Some(1.2), None, None], 0.1, after(Span::ZERO, Span::hours(1)))
                .read(table, &LOAD_IN_DOUBT, Basis::Assumption, "few units carry more"),
            service_timing: after(Span::minutes(10), Span::ZERO).read(&service),
        }
    }

    pub fn judge(&self, inputs: &DiagnosticInputs, conditions: &mut Conditions) {
        let now = inputs.now();
        let load = inputs.readings.carried_load();
        conditions.watch(&OVERLOAD, now, &self.load, load);
        conditions.watch(&TOP_OIL_HIGH, now, &self.top_oil, inputs.top_oil());
        conditions.watch(&HOT_SPOT_HIGH, now, &self.hot_spot, inputs.hot_spot());
        conditions.watch(&WINDING_OVERHEATED, now, &self.overheated, inputs.hot_spot());
        let load = load_since_switching_out(inputs).filter(|&load| load > CARRYING_LOAD);
        let finding = load.map(|load| {
            let words = format!("The load is {} of the rated current", percent(load));
            (Severity::Warning, Evidence::measured(load, CARRYING_LOAD).saying(words))
        });
        conditions.judge(&LOADED_OUT_OF_SERVICE, now, self.service_timing, finding);
    }

    /// Looks for electrical readings that the nameplate does not bear out.
    pub fn judge_meaning(&self, inputs: &DiagnosticInputs, conditions: &mut Conditions) {
        let flows = Flows::gather(inputs.context.inputs);
        let active = conditions.severity(&LOAD_IN_DOUBT);
        let finding = self
            .may_be_a_power(&flows, inputs, active)
            .or_else(|| Some((Severity::Notice, Evidence::text(unused_reading(&flows, inputs)?))));
        conditions.judge(&LOAD_IN_DOUBT, inputs.now(), self.doubtful_load.timing, finding);
    }

    /// A `load` that is an overload per unit but an ordinary load in MVA, unless a thermometer or a
    /// second measurement bears it out.
    fn may_be_a_power(
        &self,
        flows: &Flows,
        inputs: &DiagnosticInputs,
        active: Option<Severity>,
    ) -> Option<(Severity, Evidence)> {
        let load = flows.unnamed.per_unit?;
        let rated = inputs.nameplate.rated.power?;
        let (severity, limit) = self.doubtful_load.crossed(load, active)?;
        let as_power = Ratio(load.0 / rated.0);
        let mut others = flows.unnamed;
        others.per_unit = None;
        let other = others.load(&inputs.nameplate.rated, inputs.nameplate.power_factor);
        let oil_agrees = inputs.readings.top_oil.and(inputs.model).is_some_and(|model| {
            model.oil_excess > (model.state.top_oil - inputs.ambient()) * -0.25
        });
        let is_borne_out = oil_agrees || other > Some(load * 0.9);
        (ORDINARY_LOAD.contains(&as_power.0) && !is_borne_out).then(|| {
            let words = format!(
                "load reads {}, which is taken as {} of the rating. If it is in MVA, it is {} of \
                 {}, and the temperatures shown are too high",
                shown(load),
                percent(load),
                percent(as_power),
                shown(rated),
            );
            (severity, Evidence::measured(load, limit).saying(words))
        })
    }

    pub fn report(&self, inputs: &DiagnosticInputs, report: &mut Report) {
        let DiagnosticInputs { nameplate, readings, .. } = inputs;
        report.set(&LOAD, readings.load);
        if readings.load.is_some() {
            report.explain(&LOAD, || {
                let flows = Flows::gather(inputs.context.inputs);
                let power = flows.unnamed.power_in_words(&nameplate.rated, nameplate.power_factor);
                match power {
                    _ if readings.windings.is_some() || flows.windings.is_some() => {
                        "Of the most loaded winding.".to_owned()
                    }
                    Some(power) => format!("From {power}."),
                    None => "Measured.".to_owned(),
                }
            });
        }
        report.limits(LOAD.spec.name, &self.load);
        report.limits(TOP_OIL.spec.name, &self.top_oil);
        report.limits(HOT_SPOT.spec.name, &self.hot_spot);
        let Some(temperatures) = inputs.temperatures else { return };
        report.set(&TOP_OIL, temperatures.top_oil);
        if temperatures.top_oil.is_some() {
            report.explain(&TOP_OIL, || explain_top_oil(inputs));
        }
        report.set(&HOT_SPOT, temperatures.hot_spot);
        report.explain(&HOT_SPOT, || explain_hot_spot(inputs, temperatures.basis));
        let basis = match temperatures.basis {
            HotSpotBasis::Measured => "measured",
            HotSpotBasis::TopOilAndLoad => "top_oil_and_load",
            HotSpotBasis::Load => "load",
            HotSpotBasis::TopOilAlone => "top_oil",
        };
        report.set(&HOT_SPOT_BASIS, basis);
        report.set(&AMBIENT_ASSUMED, readings.ambient.is_none());
        report.explain(&AMBIENT_ASSUMED, || match readings.ambient {
            Some(ambient) => format!("The ambient is measured at {}.", shown(ambient)),
            None => format!("No ambient is measured, so {} is used.", shown(inputs.ambient())),
        });
    }
}

fn unused_reading(flows: &Flows, inputs: &DiagnosticInputs) -> Option<String> {
    let nameplate = inputs.nameplate;
    let windings = flows.windings.iter().flatten().zip(&nameplate.windings.rated).zip(WINDINGS);
    let of_winding = { windings }.find_map(|((flow, rated), name)| {
        Some(format!("In `windings.{name}`, {}", flow.unused(rated)?))
    });
    of_winding
        .or_else(|| Some(format!("For this unit, {}", flows.unnamed.unused(&nameplate.rated)?)))
}

/// A reading from before the unit was switched out still holds, and proves nothing.
fn load_since_switching_out(inputs: &DiagnosticInputs) -> Option<Ratio> {
    let load = inputs.readings.load.filter(|_| !inputs.readings.in_service)?;
    let sample = signals::load_sample(inputs.context.inputs)?;
    (Some(sample.time) > inputs.last_work(&[EventKind::OutOfService])).then_some(load)
}

pub fn ambient_in_words(inputs: &DiagnosticInputs) -> String {
    let assumed = if inputs.readings.ambient.is_some() { "an" } else { "an assumed" };
    format!("{assumed} ambient of {}", shown(inputs.ambient()))
}

fn load_in_words(inputs: &DiagnosticInputs) -> String {
    let readings = &inputs.readings;
    match readings.load.filter(|_| readings.in_service) {
        Some(load) if readings.tap_factor != 1.0 => {
            let losses = shown(readings.tap_factor.powi(2));
            format!("a load of {} per unit, on a tap with {losses} times the losses", shown(load))
        }
        Some(load) => format!("a load of {} per unit", shown(load)),
        None => "no losses, as it is out of service".to_owned(),
    }
}

fn explain_top_oil(inputs: &DiagnosticInputs) -> String {
    let Some(model) = inputs.model.filter(|_| inputs.readings.top_oil.is_none()) else {
        return "Measured.".to_owned();
    };
    let top = inputs.nameplate.fans.top_stage();
    let stage = inputs.readings.fan_stage;
    let coolers = match stage.unwrap_or(model.stage) {
        _ if top == 0 => String::new(),
        stage if stage < top => format!(", at cooling stage {stage} of {top}"),
        _ => ", with every cooler running".to_owned(),
    };
    format!("Modelled from {} and {}{coolers}.", load_in_words(inputs), ambient_in_words(inputs))
}

fn explain_hot_spot(inputs: &DiagnosticInputs, basis: HotSpotBasis) -> String {
    let (Some(oil), Some(hot_spot)) = (inputs.top_oil(), inputs.hot_spot()) else {
        return "Measured.".to_owned();
    };
    let cause = match basis {
        HotSpotBasis::Measured => return "Measured.".to_owned(),
        HotSpotBasis::TopOilAndLoad | HotSpotBasis::Load => load_in_words(inputs),
        HotSpotBasis::TopOilAlone => format!(
            "an estimated load: none is measured, and a steady {} per unit would keep the oil \
             this warm at {}",
            shown(inferred_load(oil, &inputs.readings, inputs.nameplate)),
            ambient_in_words(inputs),
        ),
    };
    let set_aside = match inputs.readings.contradicted_hot_spot {
        Some(_) => " The measured hot spot is colder than the oil, and is not used.",
        None => "",
    };
    format!(
        "The top oil's {} and a gradient of {} from {cause}.{set_aside}",
        shown(oil),
        shown(hot_spot - oil)
    )
}
