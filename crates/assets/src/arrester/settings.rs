//! The table `[arrester.NAME]`.

use engine::asset::settings::Table;
use model::arrester::history::MAX_BASELINE_DAYS;
use model::arrester::paper::Position;
use model::arrester::{Degrees, Sensitivity};
use model::time::Span;
use model::units::{Celsius, Kelvin, Kilovolts, Microamperes, MillimetresPerHour, Percent};

use super::datasheet::ArresterSurge;
use super::limits::ArresterLimits;
use super::reliability::Reliability;

pub(super) struct Settings {
    pub position: Position,
    pub units: usize,
    /// To earth. Without it, the voltage is not used.
    pub reference_voltage: Option<Kilovolts>,
    pub leakage: Leakage,
    pub max_surges_between_readings: u64,
    pub reliability: Reliability,
    pub surge: Option<ArresterSurge>,
    pub limits: ArresterLimits,
}

pub(super) struct Leakage {
    pub sensitivity: Sensitivity,
    /// The resistive peak over its third harmonic.
    pub third_harmonic_factor: f64,
    pub baseline: Option<Microamperes>,
    pub baseline_days: usize,
    /// The factor by which sound phases may differ.
    pub phase_spread: f64,
    pub wet_humidity: Percent,
    pub wet_rain: MillimetresPerHour,
    pub drying_time: Span,
    /// What a wet housing may multiply the total current by.
    pub wet_factor: f64,
    /// Common to all phases, and further for each.
    pub phase_offset: (Degrees, [Degrees; 3]),
}

impl Settings {
    pub fn read(table: &Table) -> Self {
        let position =
            table.get("position", "What it protects").assumed(Position::Line, "the most common");
        let (reference_voltage, continuous) = read_voltages(table, position);
        let leakage = Leakage::read(&table.table("leakage"));
        Self {
            position,
            units: (table.get("units", "How many arresters the table stands for").within(1, 12))
                .sourced(if position == Position::Neutral { 1 } else { 3 }, "paper C"),
            reference_voltage,
            max_surges_between_readings: (table
                .get("max_surges_between_readings", "A larger jump of a counter is not counted"))
            .within(1, 1_000_000)
            .assumed(50, "more than one storm brings"),
            reliability: Reliability::read(
                &table.table("reliability"),
                position,
                leakage.sensitivity.reference,
            ),
            leakage,
            surge: (table.optional_table("surge"))
                .and_then(|surge| ArresterSurge::read(&surge, continuous)),
            limits: ArresterLimits::read(table, continuous),
        }
    }
}

/// The reference voltage and the continuous voltage, both to earth.
fn read_voltages(table: &Table, position: Position) -> (Option<Kilovolts>, Option<Kilovolts>) {
    let voltage = |key, help| table.get::<Kilovolts>(key, help).within(0.1, 1200.0);
    let system =
        voltage("voltage_kv", "Usual service voltage between phases; leakage is corrected to it")
            .optional();
    let rated = voltage(
        "rated_voltage_kv",
        "Rated voltage Ur; without `voltage_kv`, leakage is corrected to 0.7 Ur",
    )
    .optional();
    let reference = system.map(|system| system / 3f64.sqrt()).or(rated.map(|rated| rated * 0.7));
    let continuous =
        voltage("continuous_voltage_kv", "Continuous operating voltage Uc; by default 0.8 Ur");
    let continuous = match (rated, reference) {
        (Some(rated), _) => Some(continuous.assumed(rated * 0.8, "0.8 times the rated voltage")),
        (None, Some(usual)) => {
            Some(continuous.assumed(usual * 1.15, "15 % above the service voltage"))
        }
        (None, None) => continuous.optional(),
    };
    // A neutral is near earth potential in service, whatever the system's voltage.
    if position == Position::Neutral {
        return (None, continuous);
    }
    let reference = reference.or(continuous.map(|continuous| continuous * (0.7 / 0.8)));
    if system.is_some() && reference > continuous {
        let remedy =
            "give the voltage between phases here, and the arrester's own voltages to earth";
        table.refuse("voltage_kv", "puts more than its continuous voltage on the arrester", remedy);
    }
    (reference, continuous)
}

impl Leakage {
    fn read(table: &Table) -> Self {
        let offset = "How far the instruments put a waveform's current ahead of its voltage";
        Self {
            sensitivity: Sensitivity {
                voltage_exponent: (table.get(
                    "voltage_exponent",
                    "Resistive leakage follows this power of the voltage",
                ))
                .within(0.0, 20.0)
                .assumed(3.0, "below the knee; take it from the maker's curve"),
                doubling: (table
                    .get("doubling_k", "Resistive leakage doubles with this rise in temperature"))
                .within(10.0, 1000.0)
                .assumed(Kelvin(30.0), "20 to 40 K is usual; take it from the maker's curve"),
                reference: (table
                    .get("reference_celsius", "Leakage is corrected to this temperature"))
                .within(-20.0, 60.0)
                .assumed(Celsius(20.0), "as on makers' curves"),
            },
            third_harmonic_factor: (table
                .get("third_harmonic_factor", "Resistive peak over `third_harmonic`"))
            .within(1.0, 20.0)
            .assumed(4.0, "exact for a cubic law"),
            baseline: (table
                .get("baseline_ua", "Corrected resistive peak when new, in place of a learnt one"))
            .within(5.0, 5000.0)
            .optional(),
            baseline_days: (table
                .get("baseline_days", "Days with usable readings from which a baseline is learnt"))
            .within(1, MAX_BASELINE_DAYS)
            .assumed(7, "outlasts one spell of weather"),
            phase_spread: (table
                .get("phase_spread", "Factor by which the leakage of sound phases may differ"))
            .within(1.0, 10.0)
            .assumed(1.5, "tolerance, and coupling between phases"),
            wet_humidity: (table
                .get("wet_humidity_percent", "Humidity from which the housing counts as wet"))
            .within(30.0, 110.0)
            .assumed(Percent(90.0), "dew and fog"),
            wet_rain: (table
                .get("wet_rain_mm_per_hour", "Rain from which the housing counts as wet"))
            .within(0.001, 10_000.0)
            .assumed(MillimetresPerHour(0.1), "any rain"),
            drying_time: (table.get("drying_time", "How long the housing stays wet afterwards"))
                .within(Span::ZERO, Span::days(3))
                .assumed(Span::hours(3), "a housing in the shade"),
            wet_factor: (table
                .get("wet_factor", "How far a wet housing may multiply the total leakage"))
            .within(1.0, 100.0)
            .assumed(3.0, "more on a polluted housing"),
            phase_offset: (
                table.get("phase_offset_degrees", offset).within(-45.0, 45.0).or(Degrees(0.0)),
                (table.get(
                    "coupling_degrees",
                    "Further offsets of phases a, b and c, from their neighbours",
                ))
                .within(-45.0, 45.0)
                .or([Degrees(0.0); 3]),
            ),
        }
    }
}
