//! Load and temperatures against their limits.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, Severity, Timing, after, rising,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use model::time::Span;
use model::transformer::rating::Ceilings;
use model::transformer::thermal::Size;
use model::units::{Celsius, Ratio, shown};

use super::heat::{Basis as HotSpotBasis, inferred_load};
use super::moment::Moment;
use super::signals;

/// More than an idle unit's magnetising current or an instrument's zero error.
pub const CARRYING_LOAD: Ratio = Ratio(0.05);

declare! {
    OUTPUTS: OutputSpec;
    LOAD: Output<Ratio> =
        Output::new("load_ratio", "Load", "Current of the worst phase as a share of the rated current")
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
        "No ambient is being measured, so the temperatures and ratings use `assumed_ambient_celsius`",
    );
}

declare! {
    CONDITIONS: ConditionSpec;
    OVERLOAD: Condition = Condition::new(
        "overload",
        "The current is above the loading limit",
        "Move load off the unit. Bushings, leads and the tap changer can overheat before the oil shows it.",
    );
    TOP_OIL_HIGH: Condition = Condition::new(
        "top_oil_high",
        "The top oil is too hot",
        "Start every cooler and bring the load down to the continuous rating.",
    );
    HOT_SPOT_HIGH: Condition = Condition::new(
        "hot_spot_high",
        "The winding hot spot is too hot",
        "Start every cooler and bring the load down to the continuous rating. Sample the gas \
         afterwards if it went above 140 °C.",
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
            service_timing: after(Span::minutes(10), Span::ZERO).read(&service),
        }
    }

    pub fn judge(&self, moment: &Moment, conditions: &mut Conditions) {
        let (now, readings) = (moment.now(), &moment.readings);
        let load = if readings.in_service { readings.load } else { Some(Ratio(0.0)) };
        conditions.watch(&OVERLOAD, now, &self.load, load);
        conditions.watch(&TOP_OIL_HIGH, now, &self.top_oil, moment.top_oil());
        conditions.watch(&HOT_SPOT_HIGH, now, &self.hot_spot, moment.hot_spot());
        let load = load_since_switching_out(moment).filter(|&load| load > CARRYING_LOAD);
        let finding = load.map(|load| (Severity::Warning, Evidence::measured(load, CARRYING_LOAD)));
        conditions.judge(&LOADED_OUT_OF_SERVICE, now, self.service_timing, finding);
    }

    pub fn report(&self, moment: &Moment, report: &mut Report) {
        report.set(&LOAD, moment.readings.load);
        report.limits(LOAD.spec.name, &self.load);
        report.limits(TOP_OIL.spec.name, &self.top_oil);
        report.limits(HOT_SPOT.spec.name, &self.hot_spot);
        let Some(temperatures) = moment.temperatures else { return };
        report.set(&TOP_OIL, temperatures.top_oil);
        if temperatures.top_oil.is_some() {
            report.explain(&TOP_OIL, || explain_top_oil(moment));
        }
        report.set(&HOT_SPOT, temperatures.hot_spot);
        report.explain(&HOT_SPOT, || explain_hot_spot(moment, temperatures.basis));
        let basis = match temperatures.basis {
            HotSpotBasis::Measured => "measured",
            HotSpotBasis::TopOilAndLoad => "top_oil_and_load",
            HotSpotBasis::Load => "load",
            HotSpotBasis::TopOilAlone => "top_oil",
        };
        report.set(&HOT_SPOT_BASIS, basis);
        report.set(&AMBIENT_ASSUMED, moment.readings.ambient.is_none());
    }
}

/// A reading from before the unit was switched out still holds, and proves nothing.
fn load_since_switching_out(moment: &Moment) -> Option<Ratio> {
    let load = moment.readings.load.filter(|_| !moment.readings.in_service)?;
    let inputs = moment.context.inputs;
    let sample = inputs.sample(&signals::LOAD).or(inputs.sample(&signals::CURRENT))?;
    (Some(sample.time) > moment.last_work(&[EventKind::OutOfService])).then_some(load)
}

pub fn ambient_in_words(moment: &Moment) -> String {
    let assumed = if moment.readings.ambient.is_some() { "an" } else { "an assumed" };
    format!("{assumed} ambient of {}", shown(moment.ambient()))
}

fn load_in_words(moment: &Moment) -> String {
    let readings = &moment.readings;
    match readings.load.filter(|_| readings.in_service) {
        Some(load) if readings.tap_factor != 1.0 => {
            let losses = shown(readings.tap_factor.powi(2));
            format!("a load of {} per unit, on a tap with {losses} times the losses", shown(load))
        }
        Some(load) => format!("a load of {} per unit", shown(load)),
        None => "no losses, as it is out of service".to_owned(),
    }
}

fn explain_top_oil(moment: &Moment) -> String {
    let Some(model) = moment.model.filter(|_| moment.readings.top_oil.is_none()) else {
        return "Measured.".to_owned();
    };
    let (top, stage) = (moment.nameplate.fans.top_stage(), moment.readings.fan_stage);
    let coolers = match stage.unwrap_or(model.stage) {
        _ if top == 0 => String::new(),
        stage if stage < top => format!(", at cooling stage {stage} of {top}"),
        _ => ", with every cooler running".to_owned(),
    };
    format!("Modelled from {} and {}{coolers}.", load_in_words(moment), ambient_in_words(moment))
}

fn explain_hot_spot(moment: &Moment, basis: HotSpotBasis) -> String {
    let (Some(oil), Some(hot_spot)) = (moment.top_oil(), moment.hot_spot()) else {
        return "Measured.".to_owned();
    };
    let cause = match basis {
        HotSpotBasis::Measured => return "Measured.".to_owned(),
        HotSpotBasis::TopOilAndLoad | HotSpotBasis::Load => load_in_words(moment),
        HotSpotBasis::TopOilAlone => format!(
            "an estimated load: none is measured, and a steady {} per unit would keep the oil \
             this warm at {}",
            shown(inferred_load(oil, &moment.readings, moment.nameplate)),
            ambient_in_words(moment),
        ),
    };
    let set_aside = match moment.readings.contradicted_hot_spot {
        Some(_) => " The measured hot spot is colder than the oil, and is not used.",
        None => "",
    };
    format!(
        "The top oil's {} and a gradient of {} from {cause}.{set_aside}",
        shown(oil),
        shown(hot_spot - oil)
    )
}
