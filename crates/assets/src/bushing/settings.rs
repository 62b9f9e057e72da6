//! The table `[bushing.NAME]`.

use engine::asset::condition::{Limits, after, falling, rising};
use engine::asset::settings::{Basis, Table};
use model::bushing::{Core, Picofarads, REFERENCE_TEMPERATURE, one_layer};
use model::time::Span;
use model::transformer::curve::Curve;
use model::units::{Celsius, Kilovolts, PerYear, Percent, Ratio};

use super::declarations::*;

const RECALLED: &str = "recalled from a maker's guide";
const OMICRON: &str = "Omicron's CP TD1 manual, for offline tests";

pub struct Settings {
    pub transformer: String,
    pub busbar: Option<String>,
    /// In the order of [`Phase::ALL`](engine::asset::signal::Phase::ALL).
    pub capacitances: [Picofarads; 3],
    pub tan_delta: Option<Percent>,
    pub one_layer: Percent,
    capacitance_per_kelvin: Percent,
    tan_delta_factors: Curve,
    pub limits: BushingLimits,
    pub failure_rate: PerYear,
}

/// Those on the capacitance are in percent of it, and those on tan delta in its own percent.
pub struct BushingLimits {
    pub step: Limits<Percent>,
    pub over_baseline: Limits<Percent>,
    pub over_nameplate: Limits<Percent>,
    pub low: Limits<Percent>,
    pub tan_delta: Limits<Percent>,
    pub tan_delta_times: Limits<Ratio>,
    pub jump: Limits<Percent>,
}

impl Settings {
    pub fn read(table: &Table) -> Option<Self> {
        let transformer =
            table.get("transformer", "The transformer that it is a part of").required();
        let voltage = table.get("voltage_kv", "Rated voltage between phases").within(1.0, 1200.0);
        let voltage: Option<Kilovolts> = voltage.required();
        let capacitance = |key, help| table.get(key, help).within(20.0, 20_000.0);
        let nameplate = capacitance("capacitance_pf", "C1 on the nameplate").required();
        let own = ["capacitance_a_pf", "capacitance_b_pf", "capacitance_c_pf"]
            .map(|key| capacitance(key, "C1 on this phase's nameplate, if it differs").optional());
        let core = (table
            .get("core", "Paper that is oil-impregnated, resin-impregnated or resin-bonded"))
        .assumed(Core::OilImpregnated, "the commonest, and the one with the thinnest layers");
        let layers = (table.get("layers", "Capacitive layers in the core").within(5.0, 500.0))
            .assumed(
                core.usual_layers(voltage.unwrap_or_default()),
                "as recalled for this voltage",
            );
        let is_curve = |points: &Vec<[f64; 2]>| {
            Curve::is_in_order(points)
                && points.iter().all(|[_, factor]| (0.1..=10.0).contains(factor))
        };
        let help = "Pairs of a temperature and the factor that brings tan delta to 20 °C";
        let factors = (table.get("tan_delta_factors", help).within(-60.0, 150.0))
            .check(
                is_curve,
                "give rising temperatures with factors of 0.1 to 10, as in [[0, 0.8], [20, 1]]",
            )
            .assumed(core.tan_delta_factors(), RECALLED);
        let busbar = table
            .get("busbar", "A name shared by bushings that always have the same voltage")
            .optional();
        let tan_delta = table
            .get("tan_delta_percent", "Tan delta on the nameplate")
            .within(0.05, 3.0)
            .optional();
        let capacitance_per_kelvin = (table
            .get("capacitance_percent_per_k", "Rise of C1 with temperature"))
        .within(0.0, 0.2)
        .assumed(core.capacitance_per_kelvin(), RECALLED);
        let failure_rate = (table.table("reliability"))
            .get("failure_rate_per_year", "Major failures of such a set of three in a year")
            .within(0.0, 10.0)
            .assumed(PerYear(0.0005), "a tenth of a transformer's");
        let limits = BushingLimits::read(table, core, one_layer(layers));
        let nameplate = nameplate?;
        Some(Self {
            transformer: voltage.and(transformer)?,
            busbar,
            capacitances: own.map(|own| own.unwrap_or(nameplate)),
            tan_delta,
            one_layer: one_layer(layers),
            capacitance_per_kelvin,
            tan_delta_factors: Curve(factors),
            limits,
            failure_rate,
        })
    }

    /// A capacitance of the phase with this index, in percent above its nameplate at 20 °C.
    pub fn capacitance_change(
        &self,
        measured: Picofarads,
        phase: usize,
        at: Option<Celsius>,
    ) -> f64 {
        let warmer = at.map_or(0.0, |at| (at - REFERENCE_TEMPERATURE).0);
        let expansion = 1.0 + warmer * self.capacitance_per_kelvin.0 / 100.0;
        100.0 * (measured / self.capacitances[phase] / expansion - 1.0)
    }

    pub fn tan_delta_at_20(&self, measured: Percent, at: Option<Celsius>) -> f64 {
        measured.0 * at.and_then(|at| self.tan_delta_factors.at(at.0)).unwrap_or(1.0)
    }
}

impl BushingLimits {
    fn read(table: &Table, core: Core, layer: Percent) -> Self {
        let hour = Span::hours(1);
        let day = Span::days(1);
        let layers = |count: f64| Some((count * layer.0 * 100.0).round() / 100.0);
        let new = core.highest_new_tan_delta().0;
        let assumed = Basis::Assumption;
        // The phases of one monitor come moments apart, and all must be in before they are compared.
        let at_once = after(Span::seconds(30), hour);
        let rain = after(Span::days(3), Span::days(3));
        let nameplate = table.table("nameplate");
        Self {
            step: rising([None, None, layers(0.75)], 0.3, at_once).read(
                table,
                &STEP,
                assumed,
                "three quarters of one layer",
            ),
            over_baseline: rising([None, layers(0.75), layers(1.75)], 0.3, after(day, day)).read(
                table,
                &CAPACITANCE_HIGH,
                assumed,
                "most of one layer, and most of two",
            ),
            over_nameplate: rising(
                [None, Some(5.0), Some(10.0)],
                0.5,
                after(at_once.raise_after, day),
            )
            .read(&nameplate, &CAPACITANCE_HIGH, Basis::Source, OMICRON),
            low: falling([None, Some(-10.0), None], 2.0, after(hour, hour)).read(
                table,
                &CAPACITANCE_LOW,
                assumed,
                "twice a monitor's usual error",
            ),
            tan_delta: rising([Some(new), Some(new + 0.3), Some(new + 1.3)], 0.1, rain).read(
                table,
                &TAN_DELTA_HIGH,
                assumed,
                "from the recalled limit for a new one",
            ),
            tan_delta_times: rising([None, Some(2.0), Some(3.0)], 0.3, rain).read(
                &nameplate,
                &TAN_DELTA_HIGH,
                Basis::Source,
                OMICRON,
            ),
            jump: rising([None, None, Some(3.0)], 0.5, after(hour, day)).read(
                table,
                &TAN_DELTA_JUMP,
                assumed,
                "more than the grid's angle moves",
            ),
        }
    }
}
