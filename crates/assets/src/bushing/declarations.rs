//! A bushing's signals, outputs and conditions.

use engine::asset::condition::{Condition, ConditionSpec};
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec};
use engine::asset::signal::{Input, Quantity};
use engine::asset::{declare, unit};
use model::bushing::Picofarads;
use model::time::Span;
use model::units::{Celsius, Percent, Ratio};

/// Some monitors give one mean a day, and may miss one.
const MONITOR: Span = Span::days(3);

declare! {
    SIGNALS: Quantity;
    CAPACITANCE: Input<Picofarads> =
        Input::new("capacitance", &unit::PICOFARADS, "Main capacitance C1, from a monitor or an offline test")
            .possible(0.0, 1e5)
            .stale_after(MONITOR)
            .per_phase()
            .sampled()
            .safety();
    // An error in the reference's angle makes a monitor read below zero.
    TAN_DELTA: Input<Percent> =
        Input::new("tan_delta", &unit::PERCENT, "Loss factor or power factor of C1")
            .possible(-5.0, 100.0)
            .stale_after(MONITOR)
            .per_phase()
            .sampled()
            .safety();
    TEMPERATURE: Input<Celsius> = Input::new(
        "temperature",
        &unit::CELSIUS,
        "Temperature of the bushing; without it, a monitor's readings use the mean of top oil and air",
    ).possible(-60.0, 150.0).stale_after(MONITOR).sampled();
}

declare! {
    OUTPUTS: OutputSpec;
    RISE: Output<Ratio> = Output::new(
        "capacitance_rise_ratio",
        "Capacitance rise",
        "Of the worst phase over its baseline, less what the other phases or the busbar share",
    ).trend().headline();
    WORST_TAN_DELTA: Output<Ratio> =
        Output::new("tan_delta_ratio", "Tan delta", "Of the worst phase at 20 °C; a monitor's is a mean over some hours")
            .trend()
            .headline();
    CHANGE: Output<Ratio> = Output::new(
        "phase_capacitance_change_ratio",
        "Capacitance against the nameplate",
        "By what share the capacitance at 20 °C is above `capacitance_pf`",
    ).by("phase");
    PHASE_TAN_DELTA: Output<Ratio> =
        Output::new("phase_tan_delta_ratio", "Tan delta by phase", "At 20 °C; a monitor's is a mean over some hours")
            .by("phase");
    CORRECTED_FROM: Output<Celsius> = Output::new(
        "temperature_celsius",
        "Temperature",
        "From which a monitor's readings are corrected; while it is absent they are not",
    );
}

declare! {
    CONDITIONS: ConditionSpec;
    STEP: Condition = Condition::new(
        "capacitance_step",
        "The capacitance has jumped, as it does when a layer is punctured",
        "Keep people away, switch the transformer out, and test the bushing. A bushing that breaks \
         down can explode. If the test is good, record the monitor as a replaced sensor.",
    ).needs(EventKind::Inspection).is_fault(FaultType::Breakdown);
    CAPACITANCE_HIGH: Condition = Condition::new(
        "capacitance_high",
        "The capacitance is above its nameplate or its baseline",
        "Test the bushing offline, and replace it if the test confirms the rise.",
    ).needs(EventKind::Inspection).is_fault(FaultType::Breakdown).shows_wear();
    CAPACITANCE_LOW: Condition = Condition::new(
        "capacitance_low",
        "The capacitance reads far too low; test tap or monitor is undetermined",
        "Check the tap adaptor and its wiring, and the bushing's oil level. A test tap that is left \
         open is at a dangerous voltage, so do not touch it while the transformer is live.",
    ).needs(EventKind::Inspection);
    TAN_DELTA_HIGH: Condition = Condition::new(
        "tan_delta_high",
        "The losses of the insulation are high",
        "Clean the bushing, test it offline, and sample its oil if it has any. Moisture or ageing is likely.",
    ).needs(EventKind::Inspection).shows_wear();
    TAN_DELTA_JUMP: Condition = Condition::new(
        "tan_delta_jump",
        "The losses of the insulation have risen within hours",
        "Keep people away, switch the transformer out, and test the bushing.",
    ).needs(EventKind::Inspection).is_fault(FaultType::Breakdown);
}
