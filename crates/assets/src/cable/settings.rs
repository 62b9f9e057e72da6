//! The table `[cable.NAME]`.

use engine::asset::Setup;
use engine::asset::settings::Table;
use model::cable::ageing::Arrhenius;
use model::cable::circuit::{Design, Stated};
use model::cable::transient::Ladder;
use model::cable::{ElectronVolts, KelvinMetresPerWatt};
use model::units::{Amperes, Celsius, Kilovolts, PerYear, Ratio, Years};

use super::datasheet;
use super::datasheet::{OF_MATERIAL, TB_880};
use super::diagnosis::CableLimits;
use crate::flow::{Rated, read_power_factor, three_phase_power};

pub struct Settings {
    pub ladder: Ladder,
    pub emergency_conductor: Celsius,
    /// Holds while none is measured.
    pub ambient: Celsius,
    /// In surroundings at `ambient`.
    pub(super) rated_current: Amperes,
    pub(super) rated: Rated,
    pub(super) power_factor: Ratio,
    pub(super) buried: bool,
    pub(super) reliability: Reliability,
    pub(super) insulation: Insulation,
    pub(super) limits: CableLimits,
}

/// Paper D's failure rate.
pub(super) struct Reliability {
    pub rate: PerYear,
    pub law: Arrhenius,
    /// The law's factor at the typical duty, at which the wear stages pass at their usual pace.
    pub typical: Ratio,
    pub typical_conductor: Celsius,
}

pub(super) struct Insulation {
    pub law: Arrhenius,
    pub life: Years,
    /// The ageing rate at the typical duty.
    pub typical_rate: Ratio,
    /// The loss of life before monitoring began.
    pub past_ageing: Option<Years>,
}

impl Settings {
    pub(super) fn read(table: &Table, setup: &Setup) -> Option<Self> {
        let voltage = table.get("voltage_kv", "Service voltage between phases");
        let voltage = voltage.within(0.1, 800.0).required();
        let power_factor = read_power_factor(table);
        let stated = read_stated(table);
        let dielectric = datasheet::read_dielectric(table);
        let typical_voltage = voltage.unwrap_or(Kilovolts(20.0));
        let construction =
            datasheet::read_construction(table, typical_voltage, dielectric, &stated);
        let laying = datasheet::read_laying(&table.table("laying"), &construction);
        let max_conductor = (table
            .get("max_conductor_celsius", "The conductor's continuous limit"))
        .within(40.0, 150.0)
        .assumed(dielectric.max, OF_MATERIAL);
        let emergency_conductor = (table
            .get("emergency_conductor_celsius", "Its limit in an emergency"))
        .within(max_conductor.0, 200.0)
        .assumed(max_conductor + (dielectric.emergency - dielectric.max), "15 K more");
        let ambient = (table
            .get("ambient_celsius", "Soil or air at the rating, and while none is measured"))
        .within(-40.0, max_conductor.0 - 5.0);
        let ambient = match laying.soil {
            Some(_) => ambient.assumed(Celsius(20.0), TB_880),
            None => ambient.assumed(Celsius(30.0), "a warm day"),
        };
        let tan_delta = (table.get("tan_delta", "Loss factor of the insulation").within(0.0, 0.2))
            .assumed(dielectric.tan_delta, OF_MATERIAL);
        let armour_loss_factor = (table
            .get("armour_loss_factor", "Armour loss over conductor loss"))
        .within(0.0, 10.0)
        .assumed(0.0, "no armour");
        let reliability = Reliability::read(&table.table("reliability"));
        let insulation = Insulation::read(
            &table.table("insulation"),
            max_conductor,
            reliability.typical_conductor,
        );
        let limits = CableLimits::read(table, max_conductor, emergency_conductor);

        let design = Design {
            construction,
            laying,
            voltage: voltage?,
            frequency: setup.site.frequency,
            tan_delta,
            armour_loss_factor,
            max_conductor,
            ambient,
            stated,
        };
        let ladder = build_ladder(table, &design)?;
        let rated_current = ladder.circuit.rating(ambient);
        let rated = Rated {
            power: Some(three_phase_power(design.voltage, rated_current)),
            voltage,
            current: Some(rated_current),
        };
        Some(Self {
            ladder,
            emergency_conductor,
            ambient,
            rated_current,
            rated,
            power_factor,
            buried: laying.soil.is_some(),
            reliability,
            insulation,
            limits,
        })
    }

    pub fn failure_rate(&self, conductor: Celsius) -> PerYear {
        self.reliability.rate * self.reliability.law.factor(conductor).0
    }
}

fn read_stated(table: &Table) -> Stated {
    let has_resistances = table.has("thermal_resistances_k_m_per_w");
    Stated {
        rating: (table.get("rated_current_a", "Continuous rating as laid; T4 is set to match it"))
            .within(1.0, 10_000.0)
            .check(
                |_| !has_resistances,
                "the thermal resistances already fix the rating; give only one",
            )
            .optional(),
        ac_resistance: (table
            .get("ac_resistance_ohm_per_km", "Of one conductor at `max_conductor_celsius`"))
        .within(0.003, 300.0)
        .optional(),
        resistance_coefficient_per_k: (table.get(
            "resistance_coefficient_per_k",
            "Rise of the AC resistance from 20 °C, in place of the metal's",
        ))
        .within(0.0, 0.007)
        .optional(),
        capacitance: (table.get("capacitance_nf_per_km", "Capacitance of one core"))
            .within(0.0, 5000.0)
            .optional(),
        sheath_loss_factor: (table.get("sheath_loss_factor", "Sheath loss over conductor loss"))
            .within(0.0, 10.0)
            .optional(),
        thermal_resistances: (table.get::<[KelvinMetresPerWatt; 4]>(
            "thermal_resistances_k_m_per_w",
            "T1 to T4 of IEC 60287: insulation, bedding, jacket and surroundings",
        ))
        .within(0.0, 30.0)
        .check(
            |parts| parts.iter().any(|part| part.0 >= 0.001),
            "at least one must be 0.001 or more",
        )
        .optional(),
    }
}

fn build_ladder(table: &Table, design: &Design) -> Option<Ladder> {
    let circuit = design.circuit();
    let outside = circuit.thermal_resistances[3].0;
    if design.stated.rating.is_some() && !(0.0..=100.0).contains(&outside) {
        let remedy = "check it against the conductor's size and material";
        table.refuse("rated_current_a", "does not fit this cable in any surroundings", remedy);
    } else if outside.is_finite() && circuit.rating(design.ambient).0 > 0.0 {
        return Some(Ladder::new(design, circuit));
    } else {
        let remedy = "check `voltage_kv`, `tan_delta`, the capacitance and the thermal resistances";
        table.refuse_all("the dielectric loss alone would overheat this cable", remedy);
    }
    None
}

impl Reliability {
    fn read(table: &Table) -> Self {
        let temperature = |key, help| table.get(key, help).within(-20.0, 150.0);
        let rate = (table
            .get("failure_rate_per_year", "Of the whole circuit at `reference_celsius`"))
        .within(1e-9, 100.0)
        .assumed(PerYear(0.003), "a kilometre with six terminations, by CIGRE TB 815 as quoted");
        let law = Arrhenius {
            reference: temperature("reference_celsius", "Conductor temperature of that rate")
                .sourced(Celsius(25.0), "paper D"),
            activation_energy: (table
                .get("activation_energy_ev", "How steeply the rate follows temperature"))
            .within(0.0, 2.0)
            .sourced(ElectronVolts(0.2), "paper D"),
        };
        let typical = temperature(
            "typical_celsius",
            "Conductor temperature at which it wears at the usual pace",
        )
        .assumed(Celsius(40.0), "a little over half the rating");
        Self { rate, law, typical: law.factor(typical), typical_conductor: typical }
    }
}

impl Insulation {
    fn read(table: &Table, max_conductor: Celsius, typical_conductor: Celsius) -> Self {
        let activation_energy = (table
            .get("activation_energy_ev", "How steeply ageing follows temperature"))
        .within(0.1, 2.0)
        .assumed(ElectronVolts(1.1), "ageing doubles every 7 K near 90 °C");
        let law = Arrhenius { reference: max_conductor, activation_energy };
        Self {
            law,
            typical_rate: law.factor(typical_conductor),
            life: (table
                .get("life_years", "Its life at `max_conductor_celsius`")
                .within(1.0, 1000.0))
            .assumed(Years(30.0), "a common design life"),
            past_ageing: (table.get("past_ageing_years", "Loss of life before monitoring began; if absent, those years count at the typical duty"))
                .within(0.0, 1000.0)
                .optional(),
        }
    }
}
