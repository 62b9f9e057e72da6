//! Paper C's failure rate for an arrester: its settings, and what live readings make of it.

use engine::asset::Context;
use engine::asset::settings::Table;
use engine::asset::signal::Phase;
use model::arrester::paper::{Position, Stresses};
use model::arrester::reliability::{State, Stress, Unit};
use model::arrester::{PerHour, Sensitivity, paper};
use model::time::Span;
use model::units::{Celsius, Kelvin, Microamperes, PerYear, Ratio};

use super::{Arrester, leakage};

const PAPER: &str = "paper C";
/// The assumed laws mean nothing beyond these.
const MOST_VOLTAGE: f64 = 1.5;
const MOST_CONDITION: f64 = 10.0;
const MOST_RATE: PerYear = PerYear(100.0);

pub struct Reliability {
    pub base_rate: PerHour,
    pub stresses: Stresses,
    quality_factor: f64,
    earth_rate: PerHour,
    surge_earth_rate: PerHour,
    ageing_rate: PerYear,
    ageing_growth: PerYear,
    sensitivity: Sensitivity,
    condition_exponent: f64,
    pub(super) healthy: Microamperes,
    pub(super) undetected_for: Span,
}

/// Reads the four factors. What is left out is taken from the most similar of the paper's types.
pub fn read_stresses(table: &Table, position: Position) -> Stresses {
    let factor = |key, help| table.get::<f64>(key, help).within(1e-6, 1e3);
    let voltage_factor = factor("voltage_factor", "Factor for the service voltage")
        .assumed(paper::nearest(position, None).normal.voltage_factor, "paper C's middle type");
    let Stresses { normal, surge } = paper::nearest(position, Some(voltage_factor));
    let read =
        |key, help, default| factor(key, help).assumed(default, "paper C's most similar type");
    Stresses {
        normal: Stress {
            voltage_factor,
            temperature_factor: read(
                "temperature_factor",
                "Factor for the usual temperature",
                normal.temperature_factor,
            ),
        },
        surge: Stress {
            voltage_factor: read(
                "surge_voltage_factor",
                "Voltage factor under a surge",
                surge.voltage_factor,
            ),
            temperature_factor: read(
                "surge_temperature_factor",
                "Temperature factor under a surge",
                surge.temperature_factor,
            ),
        },
    }
}

impl Reliability {
    pub(super) fn rate(&self, live: Live) -> PerYear {
        live.unit(self, self.stresses, State::Normal).rate()
    }

    /// The age at which the ageing term has its mean over a fleet of all ages.
    pub(super) fn fleet_age(&self) -> Span {
        let growth = self.ageing_growth.0.max(1e-6);
        let oldest = growth * super::wear::DEFAULTS.oldest_years;
        Span::YEAR * ((oldest.exp_m1() / oldest).ln() / growth)
    }

    pub(super) fn read(table: &Table, position: Position, reference: Celsius) -> Self {
        let hourly = |key, help| table.get(key, help).within(0.0, 1e-2);
        let yearly = |key, help, most| table.get(key, help).within(0.0, most);
        let exponent = |key, help| table.get(key, help).within(0.0, 20.0);
        Self {
            base_rate: hourly("base_rate_per_hour", "Base failure rate of one unit")
                .sourced(PerHour(1.3e-8), "paper C, as its results require"),
            stresses: read_stresses(table, position),
            quality_factor: (table.get("quality_factor", "Factor for design, make and climate"))
                .within(1e-6, 1e3)
                .sourced(0.56, PAPER),
            earth_rate: hourly("earth_rate_per_hour", "Failure rate of one earth connection")
                .sourced(PerHour(1e-9), PAPER),
            surge_earth_rate: hourly("surge_earth_rate_per_hour", "The same under a surge")
                .sourced(PerHour(1.5e-8), PAPER),
            ageing_rate: yearly(
                "ageing_rate_per_year",
                "R in the ageing term R exp(α age) of one unit",
                10.0,
            )
            .assumed(PerYear(1.2e-4), "paper C's 0.002 a year, shared among its 17 units"),
            ageing_growth: yearly("ageing_growth_per_year", "α in that term", 2.0)
                .assumed(PerYear(0.1), "doubles in seven years"),
            sensitivity: Sensitivity {
                voltage_exponent: exponent(
                    "voltage_exponent",
                    "The rate follows this power of the live voltage",
                )
                .assumed(5.0, "fits paper C's 84 and 70 kV types"),
                doubling: (table
                    .get("doubling_k", "The rate doubles with this rise in live temperature"))
                .within(5.0, 1000.0)
                .assumed(Kelvin(30.0), "as the losses in the blocks do"),
                reference,
            },
            condition_exponent: exponent(
                "leakage_exponent",
                "The ageing term follows this power of the leakage's growth",
            )
            .assumed(4.0, "twice the leakage counts as 28 more years"),
            healthy: (table
                .get("healthy_ua", "Corrected resistive peak above which leakage counts as grown"))
            .within(5.0, 10_000.0)
            .assumed(Microamperes(200.0), "twice what new arresters show"),
            undetected_for: (table.get(
                "undetected_for",
                "How long a failed unit goes unnoticed, for lightning risk",
            ))
            .within(Span::ZERO, Span::days(36_500))
            .assumed(Span::YEAR, "a yearly inspection"),
        }
    }
}

/// One unit as it is now, from which its rates follow for any type and state.
#[derive(Clone, Copy, Debug)]
pub struct Live {
    /// The factor of the live voltage and temperature.
    pub stress: f64,
    /// The factor of the leakage.
    pub condition: f64,
    pub age: Span,
}

impl Live {
    fn capped(rate: PerYear) -> PerYear {
        PerYear(rate.0.min(MOST_RATE.0))
    }

    pub fn unit(self, settings: &Reliability, stresses: Stresses, state: State) -> Unit {
        let factors = stresses.of(state).product() * settings.quality_factor;
        let (stress, earth) = match state {
            State::Normal => (self.stress, settings.earth_rate),
            State::Surge => (1.0, settings.surge_earth_rate),
        };
        let aged = (settings.ageing_growth.0 * self.age.as_years().clamp(0.0, 100.0)).exp();
        Unit {
            arrester: Self::capped((settings.base_rate * (factors * stress)).into()),
            earth: earth.into(),
            ageing: Self::capped(settings.ageing_rate * (aged * self.condition)),
            ageing_growth: settings.ageing_growth,
        }
    }
}

impl Arrester {
    /// Each of its units. They take the phases in turn; with fewer than three, the worst governs.
    pub fn live(&self, context: Context) -> impl Iterator<Item = Live> + Clone + use<> {
        let (settings, count) = (&self.settings.reliability, self.settings.units);
        let age = context
            .born
            .or(self.state.first_observed)
            .map_or(Span::ZERO, |born| context.now - born);
        let in_service = context.events.in_service(context.now);
        let mut phases = Phase::ALL.map(|phase| {
            let voltage = self.settings.relative_voltage(context.inputs, Some(phase));
            let voltage = voltage.or((!in_service).then_some(Ratio(0.0)));
            let voltage = voltage.map(|voltage| Ratio(voltage.0.min(MOST_VOLTAGE)));
            let temperature = leakage::temperature(context.inputs, Some(phase));
            let condition =
                self.condition(phase).0.min(MOST_CONDITION).powf(settings.condition_exponent);
            Live { stress: settings.sensitivity.factor(voltage, temperature), condition, age }
        });
        if count < phases.len() {
            let worse = |a: Live, b: Live| Live {
                stress: a.stress.max(b.stress),
                condition: a.condition.max(b.condition),
                age,
            };
            phases = [worse(worse(phases[0], phases[1]), phases[2]); 3];
        }
        phases.into_iter().cycle().take(count)
    }

    pub fn units(&self, context: Context, state: State) -> impl Iterator<Item = Unit> {
        let settings = &self.settings.reliability;
        self.live(context).map(move |live| live.unit(settings, settings.stresses, state))
    }
}
