//! A cable's signals, outputs and conditions.

use engine::asset::condition::{Condition, ConditionSpec};
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec};
use engine::asset::signal::{Input, Quantity};
use engine::asset::{declare, unit};
use model::cable::WattsPerMetre;
use model::time::Span;
use model::units::{Amperes, Celsius, Kelvin, Kilovolts, PerYear, Ratio, Seconds};

use crate::flow;
use crate::flow::{FlowSignals, Megavars, Megavoltamperes, Megawatts};

declare! {
    SIGNALS: Quantity;
    CURRENT: Input<Amperes> = flow::current("Current in one conductor, in either direction");
    APPARENT_POWER: Input<Megavoltamperes> = flow::apparent_power();
    ACTIVE_POWER: Input<Megawatts> = flow::active_power();
    REACTIVE_POWER: Input<Megavars> = flow::reactive_power();
    VOLTAGE: Input<Kilovolts> = flow::voltage();
    SURFACE: Input<Celsius> = Input::new("surface", &unit::CELSIUS, "Temperature of the jacket")
        .possible(-60.0, 200.0)
        .stuck_after(Span::days(3))
        .spike(15.0)
        .per_phase()
        .safety();
}

pub static FLOW: FlowSignals = FlowSignals {
    current: &CURRENT,
    apparent: &APPARENT_POWER,
    active: &ACTIVE_POWER,
    reactive: &REACTIVE_POWER,
    voltage: &VOLTAGE,
};

declare! {
    OUTPUTS: OutputSpec;
    CONDUCTOR: Output<Celsius> =
        Output::new("conductor_celsius", "Conductor", "Temperature of the hottest conductor")
            .trend()
            .headline();
    AMBIENT_ASSUMED: Output<bool> = Output::new(
        "ambient_assumed",
        "Ambient assumed",
        "Whether `ambient_celsius` stands in because neither surroundings nor surface are measured",
    );
    MODELLED_SURFACE: Output<Celsius> = Output::new(
        "modelled_surface_celsius",
        "Modelled surface",
        "Temperature of the jacket from the current and the ambient alone",
    ).trend();
    SURFACE_EXCESS: Output<Kelvin> = Output::new(
        "surface_excess_kelvin",
        "Surface above the model",
        "Measured less modelled temperature of the jacket",
    );
    LOADING: Output<Ratio> =
        Output::new("loading_ratio", "Loading", "The current over the one that it could carry for ever in the present surroundings")
            .trend()
            .headline();
    LOSSES: Output<WattsPerMetre> =
        Output::new("losses_watts_per_meter", "Losses", "Heat given off by one cable");
    CONTINUOUS_RATING: Output<Amperes> = Output::new(
        "continuous_rating_amperes",
        "Continuous rating",
        "The current that it can carry for ever in the present surroundings",
    ).trend().headline();
    RATING_24H: Output<Amperes> = Output::new(
        "rating_24h_amperes",
        "Rating for 24 hours",
        "The current that takes it from its present state to the emergency limit in 24 hours",
    );
    RATING_2H: Output<Amperes> = Output::new(
        "rating_2h_amperes",
        "Rating for 2 hours",
        "The current that takes it from its present state to the emergency limit in 2 hours",
    );
    RATING_30MIN: Output<Amperes> = Output::new(
        "rating_30min_amperes",
        "Rating for 30 minutes",
        "The current that takes it from its present state to the emergency limit in 30 minutes",
    );
    TIME_TO_LIMIT: Output<Seconds> = Output::new(
        "time_to_limit_seconds",
        "Time to the limit",
        "How long the present current takes to reach `max_conductor_celsius`; absent if it never does",
    ).headline();
    THERMAL_RATE: Output<PerYear> = Output::new(
        "thermal_failure_rate_per_year",
        "Failure rate by temperature",
        "The failure rate at the present conductor temperature, before wear is counted",
    );
    AGEING_RATE: Output<Ratio> = Output::new(
        "ageing_rate_ratio",
        "Ageing rate",
        "How fast the insulation ages; 1 at `max_conductor_celsius`",
    );
    LOSS_OF_LIFE: Output<Seconds> = Output::new(
        "loss_of_life_seconds",
        "Loss of life (recorded part only)",
        "Ageing in its present life, as time at `max_conductor_celsius`",
    ).counter();
    LIFE_USED: Output<Ratio> =
        Output::new("life_used_ratio", "Insulation life used", "Share of the insulation's life that is used, with its years before monitoring")
            .trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    HOT_CONDUCTOR: Condition = Condition::new(
        "conductor_high",
        "The conductor is above its temperature limit",
        "Keep the current below the continuous rating until the cable has cooled. If no rating is \
         shown, reduce the current until the temperature falls.",
    ).worded("the conductor is {}");
    OVERHEATED: Condition = Condition::new(
        "conductor_overheated",
        "The conductor is hot enough to damage its insulation",
        "Take the load off now. Test the insulation, joints and terminations before it carries its \
         full load again.",
    ).worded("the conductor is {}").is_fault(FaultType::ThermalRunaway);
    VOLTAGE_UNUSED: Condition = Condition::new(
        "load_in_doubt",
        "An electrical reading may not mean what the site file says",
        "Check that `voltage` is between phases, and `voltage_kv` in the site file.",
    );
    OVERLOAD: Condition = Condition::new(
        "overload",
        "The current is above the continuous rating",
        "Reduce or move the load before the time to the limit runs out.",
    ).worded("the current is {%} of the steady rating");
    HOT_SURFACE: Condition = Condition::new(
        "surface_hot",
        "The surface is hotter than the load explains; surroundings or sensor is undetermined",
        "Check the sensor, then look for dry soil, a new heat source or a sheath current. \
         Temperatures and ratings follow the sensor meanwhile.",
    ).worded("the surface is {} above the model").needs(EventKind::Inspection);
    COOL_SURFACE: Condition = Condition::new(
        "surface_cool",
        "The surface is cooler than the load explains; settings or sensor is undetermined",
        "Check that the sensor still touches the jacket. If it does, correct the laying in the site \
         file. A reading that shows under a quarter of the modelled rise is not used.",
    ).worded("the surface is {} below the model");
    SURFACE_SENSOR: Condition = Condition::new(
        "surface_sensor",
        "Sensor fault: the surface reads colder than its surroundings",
        "Check the surface and the ambient sensor. The surface reading is not used meanwhile.",
    ).worded("the surface is {} below the surroundings");
    WORN_INSULATION: Condition = Condition::new(
        "insulation_life",
        "The insulation has used most of its thermal life",
        "Measure its loss factor and partial discharges, and plan for a replacement.",
    ).worded("it has used {%} of its thermal life").needs(EventKind::Inspection).shows_wear();
}
