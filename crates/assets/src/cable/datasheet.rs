//! Reading a cable's construction and laying. Whatever is left out is typical for its voltage and size.

use std::f64::consts::PI;

use engine::asset::settings::{Table, choices};
use model::cable::circuit::Stated;
use model::cable::construction::{Bonding, Conductor, Construction, Covering, Metal, Sheath};
use model::cable::laying::{Duct, Formation, Laying, Soil};
use model::cable::{KelvinMetresPerWatt, SquareMillimetres};
use model::units::{Celsius, Kilovolts, Metres, Millimetres, shown};

pub(super) const TB_880: &str = "CIGRE TB 880 case 0";
pub(super) const OF_MATERIAL: &str = "typical of the material";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dielectric {
    resistivity: f64,
    permittivity: f64,
    pub tan_delta: f64,
    pub max: Celsius,
    pub emergency: Celsius,
}

const fn dielectric(resistivity: f64, permittivity: f64, tan_delta: f64, max: f64) -> Dielectric {
    let max = Celsius(max);
    let emergency = Celsius(max.0 + 15.0);
    Dielectric { resistivity, permittivity, tan_delta, max, emergency }
}

const XLPE: Dielectric = dielectric(3.5, 2.5, 0.001, 90.0);

choices!(Dielectric {
    "xlpe" => XLPE,
    "epr" => dielectric(5.0, 3.0, 0.02, 90.0),
    "pvc" => dielectric(6.0, 8.0, 0.1, 70.0),
    "paper" => dielectric(6.0, 4.0, 0.01, 65.0),
});

pub(super) fn read_dielectric(cable: &Table) -> Dielectric {
    cable.table("insulation").get("material", "What insulates it").assumed(XLPE, "the most common")
}

fn rounded_to(value: f64, steps_in_one: f64) -> f64 {
    (value * steps_in_one).round() / steps_in_one
}

fn read_conductor(table: &Table, stated: &Stated) -> Conductor {
    let metal = table.get("material", "The conductor's metal").assumed(Metal::COPPER, TB_880);
    // Heat and skin effect make a conductor's resistance about 1.3 times that of the cold metal.
    let from_resistance =
        stated.ac_resistance.map(|hot| 1.3 * (metal.resistance(SquareMillimetres(1.0)) / hot));
    let from_rating = stated.rating.map(|rating| (rating.0 / 26.0).powf(1.85));
    let help = "Cross-section of one conductor; needed without a stated resistance or rating";
    let field = table.get("area_mm2", help).within(1.0, 5000.0);
    let area = match from_resistance.or(from_rating) {
        Some(area) => {
            let area = SquareMillimetres(area.clamp(1.0, 5000.0).round());
            field.assumed(area, "from the stated resistance or rating")
        }
        None => field.required().unwrap_or(SquareMillimetres(240.0)),
    };
    let solid = (4.0 * area.0 / PI).sqrt();
    let coefficient =
        |key, help| table.get(key, help).within(0.0, 1.0).assumed(1.0, "a round conductor");
    Conductor {
        metal,
        area,
        diameter: (table.get("diameter_mm", "Diameter of the conductor"))
            .within(rounded_to(0.9 * solid, 10.0), rounded_to(3.0 * solid, 10.0))
            .assumed(Millimetres(rounded_to(1.07 * solid, 10.0)), "compacted strands"),
        dc_resistance: (table.get("dc_resistance_ohm_per_km", "Resistance at 20 °C"))
            .within(0.003, 300.0)
            .assumed(metal.resistance(area) * 1.04, "the metal's, and 4 % for stranding"),
        skin_coefficient: coefficient("skin_coefficient", "ks of IEC 60287"),
        proximity_coefficient: coefficient("proximity_coefficient", "kp of IEC 60287"),
    }
}

fn read_covering(table: &Table, least_mm: f64, usual_mm: f64, resistivity: f64) -> Covering {
    Covering {
        thickness: (table.get("thickness_mm", "Thickness of the layer").within(least_mm, 50.0))
            .assumed(Millimetres(rounded_to(usual_mm, 10.0)), "typical for the voltage"),
        resistivity: (table.get("resistivity_k_m_per_w", "Its thermal resistivity"))
            .within(0.5, 20.0)
            .assumed(KelvinMetresPerWatt(resistivity), OF_MATERIAL),
    }
}

fn read_sheath(table: &Table) -> Sheath {
    let area = table.get("wire_area_mm2", "Section of a screen of wires; leave it out for a tube");
    let area = area.within(1.0, 2000.0);
    Sheath {
        metal: table
            .get("material", "The metal of sheath or screen")
            .assumed(Metal::COPPER, "the most common"),
        wire_area: match table.has("thickness_mm") {
            true => area.optional(),
            false => Some(
                area.assumed(SquareMillimetres(25.0), "a common screen, if no thickness is given"),
            ),
        },
        thickness: (table
            .get("thickness_mm", "Thickness of the tube or the wires")
            .within(0.05, 10.0))
        .assumed(Millimetres(0.8), "common wires"),
        bonding: (table.get("bonding", "How the sheaths are earthed"))
            .assumed(Bonding::BothEnds, "the warmer case"),
    }
}

pub(super) fn read_construction(
    cable: &Table,
    voltage: Kilovolts,
    dielectric: Dielectric,
    stated: &Stated,
) -> Construction {
    let insulation = cable.table("insulation");
    let screen = |key, help| {
        let usual = Millimetres(if voltage.0 > 50.0 { 1.4 } else { 0.6 });
        insulation.get(key, help).within(0.0, 10.0).assumed(usual, "typical for the voltage")
    };
    // 5.5 mm at 20 kV, 15 mm at 132 kV and 27 mm at 400 kV.
    let insulation_mm = (1.12 * voltage.0.powf(0.53)).max(1.0);
    Construction {
        cores: (cable.get("cores", "Conductors in one cable"))
            .check(|cores| matches!(cores, 1 | 3), "give 1 or 3")
            .assumed(1, "three single-core cables"),
        conductor: read_conductor(&cable.table("conductor"), stated),
        inner_screen: screen("inner_screen_mm", "Thickness of the screen on the conductor"),
        insulation: read_covering(&insulation, 0.3, insulation_mm, dielectric.resistivity),
        permittivity: (insulation.get("permittivity", "Relative permittivity").within(1.0, 12.0))
            .assumed(dielectric.permittivity, OF_MATERIAL),
        outer_screen: screen("outer_screen_mm", "Thickness of the screen on the insulation"),
        sheath: read_sheath(&cable.table("sheath")),
        bedding: read_covering(&cable.table("bedding"), 0.0, 0.0, 6.0),
        jacket: read_covering(
            &cable.table("jacket"),
            0.0,
            1.7 + insulation_mm / 8.0,
            XLPE.resistivity,
        ),
    }
}

fn read_soil(table: &Table) -> Soil {
    Soil {
        depth: (table.get("depth_m", "From the ground to the middle of the formation"))
            .within(0.2, 50.0)
            .assumed(Metres(1.0), TB_880),
        resistivity: (table.get("soil_resistivity_k_m_per_w", "Thermal resistivity of the soil"))
            .within(0.2, 5.0)
            .assumed(KelvinMetresPerWatt(1.0), TB_880),
        capacity_j_per_m3_k: (table.get("soil_capacity_j_per_m3_k", "Heat capacity of the soil"))
            .within(2e5, 5e6)
            .assumed(2e6, "moist sand"),
    }
}

fn read_duct(table: &Table, cable: Millimetres) -> Option<Duct> {
    let diameter = |key, help| table.get::<Millimetres>(key, help).within(10.0, 1000.0).required();
    let inner = diameter("inner_diameter_mm", "Bore of the plastic duct around each cable");
    let outer = diameter("outer_diameter_mm", "Outer diameter of that duct");
    let duct = Duct { inner: inner?, outer: outer? };
    if duct.inner < cable {
        let remedy =
            format!("the cable's layers add up to {}; correct one or the other", shown(cable));
        table.refuse("inner_diameter_mm", "is too small for the cable", remedy);
    } else if duct.outer < duct.inner {
        table.refuse("outer_diameter_mm", "is less than the bore", "swap the two diameters");
    }
    Some(duct)
}

pub(super) fn read_laying(table: &Table, cable: &Construction) -> Laying {
    let buried = table.get("buried", "In soil, and not in air").assumed(true, "the most common");
    let usual = if cable.cores == 1 { Formation::Trefoil } else { Formation::Alone };
    let formation = (table.get("formation", "How three single-core cables lie"))
        .check(
            |&given| cable.cores == 1 || given == usual,
            "a three-core cable lies alone; leave it out",
        )
        .assumed(usual, "trefoil for single cores");
    let duct = table.optional_table("duct").and_then(|duct| read_duct(&duct, cable.diameter()));
    let width = duct.map_or(cable.diameter(), |duct| duct.outer);
    let usual =
        if formation == Formation::Alone && cable.cores == 1 { Millimetres(2000.0) } else { width };
    let too_close = format!("cables that touch are {} apart; leave it out for those", shown(width));
    let spacing =
        (table.get("spacing_mm", "Between the axes of neighbouring cables").within(1.0, 20_000.0))
            .check(|&spacing| spacing >= width * 0.95, &too_close)
            .assumed(usual, "touching, unless it lies alone");
    let soil = buried.then(|| read_soil(table));
    if soil.is_some_and(|soil| soil.depth.0 * 1e3 < 1.5 * width.0) {
        table.refuse("depth_m", "leaves the cable uncovered", "give more, or set `buried = false`");
    }
    Laying { soil, formation, spacing: Millimetres(spacing.0.max(width.0)), duct }
}
