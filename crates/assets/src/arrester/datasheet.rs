//! An arrester's behaviour under a surge: the table `[arrester.NAME.surge]`.

use std::sync::Arc;

use engine::asset::settings::{Table, choices};
use model::lightning::Microhenries;
use model::lightning::arrester::{
    Class, Column, Datasheet, Duty, NOMINAL, Residual, residual, typical_curve,
};
use model::units::{Kiloamperes, Kilovolts, Metres};

const MAX_POINTS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
enum Model {
    Static,
    TwoBranch,
}

choices!(Model { "static" => Model::Static, "ieee" => Model::TwoBranch });

#[derive(Clone, Debug)]
pub struct ArresterSurge {
    pub sheet: Arc<Datasheet>,
    /// The most that it may take from one flash.
    pub rating: Duty,
}

impl ArresterSurge {
    /// Reads the `surge` table itself. `None` means that a problem has been noted.
    pub fn read(table: &Table, continuous: Option<Kilovolts>) -> Option<Self> {
        let curve = read_curve(table);
        let usual = if table.has("residual_ka_kv") { Model::Static } else { Model::TwoBranch };
        let model = (table.get(
            "model",
            "The curve alone, or the IEEE two-branch model tuned to the 10 kA residual voltage",
        ))
        .assumed(usual, "static for a given curve, else ieee");
        let lead = (table.get("lead_inductance_uh", "Inductance of its line and earth leads"))
            .within(0.0, 200.0)
            .assumed(Microhenries(6.0), "6 m of leads at 1 µH/m");
        let nominal = curve.as_deref().map(|curve| residual(curve, NOMINAL));
        let two_branch = (model == Model::TwoBranch).then(|| read_column(table, nominal));
        let rating = read_rating(table, nominal.unwrap_or_default(), continuous);
        Some(Self { sheet: Arc::new(Datasheet { curve: curve?, lead, two_branch }), rating })
    }
}

fn read_rating(table: &Table, nominal: Kilovolts, continuous: Option<Kilovolts>) -> Duty {
    const RECALLED: &str = "that of its class, as recalled from IEC 60099-4";
    // Uc is about 0.8 Ur, and the residual voltage at 10 kA about 2.35 Ur.
    let rated = continuous.map_or(nominal / 2.35, |continuous| continuous / 0.8);
    let class = (table.get("class", "Its class, which gives the usual charge and energy ratings"))
        .assumed(Class::StationMedium, "the middle one of the station classes");
    let usual = class.rating(rated, nominal);
    Duty {
        charge: (table.get("charge_rating_coulombs", "Repetitive charge transfer rating Qrs"))
            .within(0.01, 100.0)
            .assumed(usual.charge, RECALLED),
        energy: (table.get("energy_rating_kj", "Thermal energy rating of the whole arrester"))
            .within(0.1, 100_000.0)
            .assumed(usual.energy, RECALLED),
    }
}

fn point([current, voltage]: [f64; 2]) -> Residual {
    (Kiloamperes(current), Kilovolts(voltage))
}

fn read_curve(table: &Table) -> Option<Vec<Residual>> {
    let rises = |points: &Vec<[f64; 2]>| {
        (2..=MAX_POINTS).contains(&points.len())
            && points.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] < pair[1][1])
    };
    let points = (table.get("residual_ka_kv", "Residual voltage, as [kA, kV] points"))
        .within(1e-9, 5000.0)
        .check(rises, "give 2 to 24 [kA, kV] points that rise in both current and voltage")
        .optional();
    let nominal: Option<Kilovolts> = (table.get(
        "residual_10ka_kv",
        "Residual voltage at 10 kA, 8/20 µs, which scales a typical curve when none is given",
    ))
    .within(1.0, 3000.0)
    .optional();
    match (table.has("residual_ka_kv"), table.has("residual_10ka_kv")) {
        (true, true) => table.refuse("residual_10ka_kv", "repeats the curve", "give only one"),
        (false, false) => table.refuse(
            "residual_10ka_kv",
            "is missing",
            "give the datasheet's residual voltage at 10 kA, or its curve as `residual_ka_kv`",
        ),
        _ => {}
    }
    let given = points.map(|points| points.into_iter().map(point).collect());
    given.or(nominal.map(typical_curve))
}

fn read_column(table: &Table, nominal: Option<Kilovolts>) -> Column {
    let usual_height = Metres((nominal.unwrap_or_default().0 / 240.0).clamp(0.1, 12.0));
    let is_below_nominal = |&[current, voltage]: &[f64; 2]| {
        (0.1..=3.0).contains(&current)
            && nominal.is_none_or(|nominal| (0.6..0.95).contains(&(voltage / nominal.0)))
    };
    Column {
        height: (table.get("height_m", "Height of the arrester, for the ieee model"))
            .within(0.1, 12.0)
            .assumed(usual_height, "1 m for each 240 kV of residual voltage"),
        in_parallel: (table.get("columns", "Columns in parallel, for the ieee model"))
            .within(1, 8)
            .assumed(1, "the most common"),
        switching: (table.get(
            "switching_ka_kv",
            "Residual voltage at a switching impulse as [kA, kV], for the ieee model",
        ))
        .check(is_below_nominal, "give 0.1 to 3 kA, and 60 to 95 % of the voltage at 10 kA")
        .optional()
        .map(point),
    }
}
