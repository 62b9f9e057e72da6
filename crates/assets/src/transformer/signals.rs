//! What can be measured on a transformer.

use engine::asset::inputs::Inputs;
use engine::asset::laboratory::SAMPLE_LIFE;
use engine::asset::signal::{Channel, Input, Quantity, Sample};
use engine::asset::{declare, unit};
use model::time::Span;
use model::units::{Amperes, Celsius, Kilopascals, Kilovolts, Percent, Ppm, Ratio};

use crate::flow;
use crate::flow::{FlowSignals, Megavars, Megavoltamperes, Megawatts};

/// As they end the names of signals, from the highest voltage down.
pub const WINDINGS: [&str; 3] = ["hv", "mv", "lv"];
/// More than this flows only into a short circuit, which does not last until the next reading.
pub const MOST_LOAD: Ratio = Ratio(3.0);
/// The slowest online monitors take a sample a day, and may miss one.
pub const ONLINE_SAMPLE: Span = Span::days(3);
/// Watched on the plentiful gases only, as a hydrocarbon at a few ppm may well read the same.
const FROZEN_MONITOR: Span = Span::days(4);
/// Positions are often sent only when they change.
const POSITION: Span = Span::days(7);

const fn gas(name: &'static str, help: &'static str) -> Input<Ppm> {
    // A monitor's zero can drift a little below nothing.
    Input::new(name, &unit::PPM, help).possible(-5.0, 1e6).stale_after(ONLINE_SAMPLE).sampled()
}

declare! {
    SIGNALS: Quantity;
    LOAD: Input<Ratio> =
        Input::new("load", &unit::PER_UNIT, "Current as a share of the rated current; its sign is ignored")
            .possible(-MOST_LOAD.0, MOST_LOAD.0)
            .stuck_after(Span::days(3))
            .or_as(&["apparent_power", "active_power", "current"])
            .indexed(&WINDINGS)
            .per_phase()
            .safety();
    CURRENT: Input<Amperes> =
        flow::current("Current in the winding that `rated_current_a` describes, in either direction")
            .indexed(&WINDINGS);
    APPARENT_POWER: Input<Megavoltamperes> = flow::apparent_power().indexed(&WINDINGS);
    ACTIVE_POWER: Input<Megawatts> = flow::active_power().indexed(&WINDINGS);
    REACTIVE_POWER: Input<Megavars> = flow::reactive_power().indexed(&WINDINGS);
    VOLTAGE: Input<Kilovolts> = flow::voltage().indexed(&WINDINGS);
    // Mineral oil gives off flammable vapour at 150 °C. The emergency limit is 115 °C.
    TOP_OIL: Input<Celsius> = Input::new("top_oil", &unit::CELSIUS, "Top-oil temperature")
        .possible(-60.0, 149.9)
        .stuck_after(Span::hours(18))
        .spike(15.0)
        .safety();
    HOT_SPOT: Input<Celsius> = Input::new("hot_spot", &unit::CELSIUS, "Winding hot-spot temperature")
        .possible(-60.0, 220.0)
        .stuck_after(Span::hours(18))
        .spike(40.0)
        .indexed(&WINDINGS)
        .per_phase()
        .safety();
    H2: Input<Ppm> = gas("h2", "Dissolved hydrogen").stuck_after(FROZEN_MONITOR).safety();
    CH4: Input<Ppm> = gas("ch4", "Dissolved methane").safety();
    C2H6: Input<Ppm> = gas("c2h6", "Dissolved ethane").safety();
    C2H4: Input<Ppm> = gas("c2h4", "Dissolved ethylene").safety();
    C2H2: Input<Ppm> = gas("c2h2", "Dissolved acetylene").safety();
    CO: Input<Ppm> = gas("co", "Dissolved carbon monoxide").stuck_after(FROZEN_MONITOR);
    CO2: Input<Ppm> = gas("co2", "Dissolved carbon dioxide").stuck_after(FROZEN_MONITOR);
    O2: Input<Ppm> = gas("o2", "Dissolved oxygen");
    N2: Input<Ppm> = gas("n2", "Dissolved nitrogen");
    FURFURAL: Input<Ppm> = Input::new("furfural", &unit::PPM, "2-furfural in the oil, from a laboratory")
        .possible(0.0, 200.0)
        .stale_after(SAMPLE_LIFE)
        .sampled();
    WATER: Input<Ppm> = Input::new("water", &unit::PPM, "Water in the oil, by mass")
        .possible(0.0, 5000.0)
        .stale_after(ONLINE_SAMPLE)
        .sampled();
    WATER_SATURATION: Input<Percent> =
        Input::new("water_saturation", &unit::PERCENT, "Relative saturation of the oil with water")
            .possible(0.0, 105.0)
            .stale_after(ONLINE_SAMPLE)
            .sampled();
    WATER_TEMPERATURE: Input<Celsius> = Input::new(
        "water_temperature",
        &unit::CELSIUS,
        "Oil temperature where the water was measured or sampled; without it the top oil is used",
    ).possible(-60.0, 149.9).stale_after(ONLINE_SAMPLE).sampled();
    PRESSURE: Input<Kilopascals> = Input::new("pressure", &unit::KILOPASCALS, "Tank pressure, gauge")
        .possible(-101.0, 500.0)
        .stuck_after(Span::days(7))
        .safety();
    OIL_LEVEL: Input<Percent> = Input::new("oil_level", &unit::PERCENT, "Oil level on the gauge's scale")
        .possible(-5.0, 110.0)
        .stale_after(Span::hours(6))
        .stuck_after(Span::days(30))
        .spike(25.0)
        .low_is_worse()
        .safety();
    TAP: Input<f64> = Input::new("tap", &unit::NONE, "Tap position")
        .possible(-100.0, 200.0)
        .stale_after(POSITION);
    FAN_STAGE: Input<f64> = Input::new("fan_stage", &unit::NONE, "Cooling stage that is running; 0 is none")
        .possible(0.0, 16.0)
        .stale_after(POSITION);
}

pub static FLOW: FlowSignals = FlowSignals {
    current: &CURRENT,
    apparent: &APPARENT_POWER,
    active: &ACTIVE_POWER,
    reactive: &REACTIVE_POWER,
    voltage: &VOLTAGE,
};

pub fn gives_load(channel: &Channel) -> bool {
    channel.is(&LOAD) || FLOW.gives_load(channel)
}

/// The newest of the readings that give a load.
pub fn load_sample(inputs: &Inputs) -> Option<&Sample> {
    inputs.valid().filter(|sample| gives_load(&sample.channel)).max_by_key(|sample| sample.time)
}

/// In the order of [`Gas::ALL`](model::gas::Gas::ALL), and then oxygen and nitrogen.
pub static GASES: [&Input<Ppm>; 9] = [&H2, &CH4, &C2H6, &C2H4, &C2H2, &CO, &CO2, &O2, &N2];
