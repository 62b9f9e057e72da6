//! An arrester's signals, outputs and conditions.

use engine::asset::condition::{Condition, ConditionSpec};
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec};
use engine::asset::signal::{Input, Quantity};
use engine::asset::{declare, unit};
use model::time::Span;
use model::units::{Amperes, Celsius, Kilovolts, Microamperes, Milliamperes, PerYear, Ratio};

/// Monitors on batteries report once a day.
const DAILY: Span = Span::days(2);

declare! {
    SIGNALS: Quantity;
    LEAKAGE: Input<Milliamperes> = Input::new("leakage", &unit::MILLIAMPERES, "Total leakage current, RMS")
        .possible(0.0, 200.0)
        .stale_after(DAILY)
        .per_phase()
        .safety();
    RESISTIVE_LEAKAGE: Input<Microamperes> =
        Input::new("resistive_leakage", &unit::MICROAMPERES, "Peak of the resistive leakage current")
            .possible(-50.0, 100_000.0)
            .stale_after(DAILY)
            .stuck_after(Span::days(7))
            .per_phase()
            .safety();
    THIRD_HARMONIC: Input<Microamperes> =
        Input::new("third_harmonic", &unit::MICROAMPERES, "Third harmonic of the leakage current")
            .possible(0.0, 50_000.0)
            .stale_after(DAILY)
            .stuck_after(Span::days(7))
            .per_phase()
            .safety();
    VOLTAGE: Input<Kilovolts> = Input::new("voltage", &unit::KILOVOLTS, "Voltage to earth, RMS")
        .possible(0.0, 1500.0)
        .per_phase();
    TEMPERATURE: Input<Celsius> = Input::new("temperature", &unit::CELSIUS, "Temperature of the arrester")
        .possible(-70.0, 250.0)
        .stale_after(Span::hours(6))
        .stuck_after(Span::days(2))
        .spike(20.0)
        .per_phase()
        .safety();
    SURGE_COUNT: Input<f64> = Input::new("surge_count", &unit::NONE, "The reading of a surge counter")
        .possible(0.0, 4_294_967_295.0)
        .stale_after(Span::days(400))
        .per_phase()
        .sampled();
    WAVEFORM: Input<f64> = Input::new(
        "waveform",
        &unit::NONE,
        "Current and voltage sampled together, which give `resistive_leakage`, `leakage` and `voltage`",
    ).stale_after(DAILY).per_phase().waveform();
}

declare! {
    OUTPUTS: OutputSpec;
    RESISTIVE: Output<Amperes> = Output::new(
        "corrected_resistive_amperes",
        "Resistive leakage",
        "Peak at the reference voltage and temperature: the lower quartile of 24 dry hours, in the worst phase",
    ).trend().headline();
    PHASE_RESISTIVE: Output<Amperes> = Output::new(
        "phase_resistive_amperes",
        "Resistive leakage by phase",
        "The corrected resistive peak of each phase",
    ).by("phase");
    BASELINE: Output<Amperes> = Output::new(
        "baseline_resistive_amperes",
        "Baseline",
        "The corrected resistive peak at the start of its record, in the phase that has grown most",
    );
    GROWTH: Output<Ratio> = Output::new(
        "leakage_growth_ratio",
        "Leakage over its baseline",
        "Corrected resistive leakage over its baseline, in the worst phase",
    ).trend().headline();
    TREND: Output<Ratio> = Output::new(
        "leakage_trend_ratio",
        "Growth in 30 days",
        "Relative growth of the corrected resistive leakage in 30 days, fitted to the last 60",
    );
    IMBALANCE: Output<Ratio> = Output::new(
        "phase_imbalance_ratio",
        "Worst phase over the next",
        "How far the resistive leakage of one phase stands out from the others'",
    ).trend();
    TOTAL_GROWTH: Output<Ratio> = Output::new(
        "total_leakage_growth_ratio",
        "Total leakage over its baseline",
        "Total leakage at the reference voltage over its baseline, in the worst phase",
    ).trend();
    WET: Output<bool> =
        Output::new("housing_wet", "Wet housing", "Leakage readings are set aside for rain or humidity");
    SET_ASIDE: Output<Span> = Output::new(
        "set_aside_seconds",
        "Time set aside",
        "Time for which there were leakage readings, and none could be used",
    ).counter();
    SURGES: Output<f64> =
        Output::new("surges", "Surges", "Surges counted in its present life, in all phases together")
            .counter()
            .headline();
    PHASE_SURGES: Output<f64> =
        Output::new("phase_surges", "Surges by phase", "Surges counted in its present life").counter().by("phase");
    STRESS_RATE: Output<PerYear> = Output::new(
        "stress_failure_rate_per_year",
        "Failure rate by stress",
        "The rate of all its units and their earth connections, at the live voltage and temperature",
    );
    AGEING_RATE: Output<PerYear> = Output::new(
        "ageing_failure_rate_per_year",
        "Failure rate by ageing",
        "The ageing term of all its units, at their age and leakage, as the station's reliability counts it",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    LEAKAGE_GROWTH: Condition = Condition::new(
        "leakage_growth",
        "Resistive leakage has grown over its baseline",
        "Confirm with a portable instrument and a thermal camera. At twice the baseline, take the \
         arrester out for a test or replace it.",
    ).needs(EventKind::Replacement).shows_wear();
    HIGH_RESISTIVE: Condition = Condition::new(
        "resistive_leakage",
        "Resistive leakage is high",
        "Compare it with the maker's limit. If a second instrument confirms it, keep people away \
         and replace the arrester.",
    ).needs(EventKind::Replacement).shows_wear();
    HIGH_THIRD_HARMONIC: Condition = Condition::new(
        "third_harmonic",
        "The third harmonic of the leakage is high",
        "Rule out harmonics in the voltage. If they are not the cause, replace the arrester.",
    ).needs(EventKind::Replacement).shows_wear();
    RISING: Condition = Condition::new(
        "leakage_trend",
        "Resistive leakage is rising steadily",
        "Measure it with a portable instrument, and look at the seals.",
    ).needs(EventKind::Inspection);
    PHASE_IMBALANCE: Condition = Condition::new(
        "phase_imbalance",
        "One phase leaks more than the others; arrester or sensor is undetermined",
        "Measure all phases with one portable instrument, and compare them with a thermal camera.",
    ).needs(EventKind::Inspection);
    TOTAL_LEAKAGE: Condition = Condition::new(
        "total_leakage",
        "Total leakage has grown; dirt outside or moisture inside is undetermined",
        "Clean the housing and measure again. If it stays high, take the arrester out for a test.",
    ).needs(EventKind::Inspection);
    TOTAL_JUMP: Condition = Condition::new(
        "total_leakage_jump",
        "Total leakage has jumped within hours",
        "Look at it from a distance, with a thermal camera. If the housing is dry, keep people \
         away and switch it off.",
    ).needs(EventKind::Inspection);
    LOW_LEAKAGE: Condition = Condition::new(
        "leakage_low",
        "Leakage is far below its baseline",
        "Ageing does not lower it. Check the sensor, and that the insulating base is not bypassed. \
         If the arrester was replaced or switched off, record that event.",
    );
    UNJUDGED: Condition = Condition::new(
        "leakage_unjudged",
        "Leakage readings have long been set aside, so ageing would go unseen",
        "Check the sensor behind the cause, and the voltages in the site file. If the arrester is \
         switched off, record that event.",
    );
    OVERVOLTAGE: Condition = Condition::new(
        "overvoltage",
        "The voltage is above the arrester's continuous voltage",
        "Check that the signal is the voltage to earth. If it is, lower the voltage or clear the earth fault.",
    ).worded("the voltage is {}");
    HEATING: Condition = Condition::new(
        "heating",
        "The arrester is much warmer than the air",
        "Confirm with a thermal camera. If it is heating itself, keep people away and switch it off.",
    ).worded("it is {} above the air").needs(EventKind::Inspection).is_fault(FaultType::ThermalRunaway);
    MANY_SURGES: Condition = Condition::new(
        "surge_activity",
        "Many surges within a day",
        "Look for the cause, such as a restriking breaker, and watch the leakage in the next days.",
    ).worded("one phase has counted {} surges in a day").needs(EventKind::Inspection);
}
