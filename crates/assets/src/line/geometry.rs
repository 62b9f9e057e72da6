//! A line's tower and wires in the site file. What is left out is that of a usual flat line.

use engine::asset::settings::Table;
use model::lightning::line::{Position, Wires};
use model::lightning::tower::{Storey, Tower, cone_impedance};
use model::units::{Kilovolts, Metres, Millimetres, Ohms, shown};

const USUAL: &str = "usual for the voltage";
const PHASES: [&str; 3] = ["a", "b", "c"];

/// What the other dimensions are scaled from.
#[derive(Clone, Copy)]
pub struct Size {
    pub voltage: Kilovolts,
    pub span: Metres,
    pub string: Metres,
}

impl Size {
    pub fn read(table: &Table, voltage: Kilovolts) -> Self {
        let span = (table.get("span_m", "Distance between towers"))
            .within(20.0, 3000.0)
            .assumed(Metres((60.0 + 1.5 * voltage.0).min(350.0)), USUAL);
        let string = (table.get("insulator_length_m", "Arcing distance of an insulator string"))
            .within(0.05, 15.0)
            .assumed(Metres(0.1 + 0.008 * voltage.0), USUAL);
        Self { voltage, span, string }
    }

    fn phase_spacing(&self) -> Metres {
        Metres(0.6 + 0.025 * self.voltage.0)
    }

    /// From the tower's top down to the phases.
    fn drop(&self) -> Metres {
        self.string * 2.0 + Metres(1.5)
    }
}

pub struct Geometry {
    pub tower: Tower,
    pub shield: Wires,
    pub phases: Wires,
}

impl Geometry {
    /// `None` means that a problem has been noted.
    pub fn read(line: &Table, size: Size) -> Option<Self> {
        let [tower, shield, phases] = ["tower", "shield", "phases"].map(|key| line.table(key));
        let height = (tower.get("height_m", "Height of the tower"))
            .within(4.0, 400.0)
            .assumed(Metres(10.0 + 0.03 * size.voltage.0) + size.drop(), USUAL);
        let is_drawn = PHASES.iter().any(|phase| phases.has(phase));
        let conductors = read_phases(&phases, size, height, is_drawn);
        let shield_wires = read_shield(&shield, size, height, shield.is_given() || !is_drawn);
        let structure = read_tower(&tower, height, size, conductors.as_ref(), &shield_wires);
        let geometry = Self { tower: structure?, shield: shield_wires, phases: conductors? };
        let is_possible = super::clearance::check(&geometry, size, &shield, &phases);
        is_possible.then_some(geometry)
    }
}

fn read_radius(table: &Table, help: &str, usual: Millimetres) -> Metres {
    Metres(table.get("radius_mm", help).within(1.0, 50.0).assumed(usual, "a usual wire").0 / 1e3)
}

fn read_sag(table: &Table, size: Size, share_of_span: f64) -> Metres {
    (table.get("sag_m", "Sag at mid-span"))
        .within(0.0, 300.0)
        .assumed(size.span * share_of_span, "a usual share of the span")
}

fn read_impedance(table: &Table, help: &str) -> Option<Ohms> {
    table.get("surge_impedance_ohm", help).within(100.0, 1000.0).optional()
}

fn read_phases(table: &Table, size: Size, height: Metres, is_drawn: bool) -> Option<Wires> {
    let usual_bundle = [230.0, 450.0, 600.0].into_iter().filter(|&kv| size.voltage.0 > kv).count();
    let bundle = (table.get("bundle", "Subconductors in a phase")).within(1, 12).assumed(
        if is_drawn { 1 } else { 1 + usual_bundle as u8 },
        "1 for a line that is drawn, else usual for the voltage",
    );
    let spacing = table
        .get("bundle_spacing_m", "Distance between neighbouring subconductors")
        .within(0.02, 2.0);
    let bundle_spacing = match bundle {
        1 => spacing.optional().unwrap_or_default(),
        _ => spacing.assumed(Metres(0.45), "the most common"),
    };
    let [a, b, c] = [0, 1, 2].map(|phase| {
        let help = "Where the phase hangs at the tower, as [across, height], for each circuit";
        let field = (table.get::<Vec<Position>>(PHASES[phase], help)).within(-400.0, 400.0).check(
            |at| (1..=2).contains(&at.len()),
            "give one position for each of 1 or 2 circuits",
        );
        let usual = [size.phase_spacing() * (phase as f64 - 1.0), height - size.drop()];
        if is_drawn {
            field.required()
        } else {
            Some(field.assumed(vec![usual], "a flat single circuit"))
        }
    });
    let radius = read_radius(table, "Radius of one subconductor", Millimetres(14.0));
    let sag = read_sag(table, size, 0.022);
    let stated_impedance =
        read_impedance(table, "Of one phase, in place of the one from geometry and corona");
    let a = a?;
    let b = b?;
    let c = c?;
    if let Some(odd) = [(1, &b), (2, &c)].into_iter().find(|(_, at)| at.len() != a.len()) {
        table.refuse(
            PHASES[odd.0],
            "has not as many circuits as phase a",
            "give each phase one position for each circuit",
        );
        return None;
    }
    let at = (0..a.len()).flat_map(|circuit| [a[circuit], b[circuit], c[circuit]]).collect();
    Some(Wires { at, radius, bundle, bundle_spacing, sag, stated_impedance })
}

fn read_shield(table: &Table, size: Size, height: Metres, is_expected: bool) -> Wires {
    let usual = [-0.7, 0.7].map(|side| [size.phase_spacing() * side, height]);
    let at = (table.get::<Vec<Position>>(
        "at",
        "Where the shield wires hang at the tower, as [across, height]; [] for none",
    ))
    .within(-400.0, 400.0)
    .check(|at| at.len() <= 2, "give at most two shield wires")
    .assumed(
        if is_expected { usual.to_vec() } else { Vec::new() },
        "two, but none where the phases are drawn and this table is left out",
    );
    Wires {
        at,
        radius: read_radius(table, "Radius of a shield wire", Millimetres(5.5)),
        bundle: 1,
        bundle_spacing: Metres(0.0),
        sag: read_sag(table, size, 0.017),
        stated_impedance: read_impedance(
            table,
            "Of the shield wires together, in place of the one from geometry and corona",
        ),
    }
}

fn read_tower(
    table: &Table,
    height: Metres,
    size: Size,
    phases: Option<&Wires>,
    shield: &Wires,
) -> Option<Tower> {
    let stated = (table.get("surge_impedance_ohm", "In place of the one from the base radius"))
        .within(20.0, 600.0)
        .optional();
    let storeys = table.optional_table("storeys");
    let base = (table
        .get::<Metres>("base_radius_m", "Radius of the cone that the tower is taken as"))
    .within(0.05, 50.0)
    .check(|&radius| radius <= height, "a tower's base radius is less than its height");
    let impedance = match stated.or(storeys.as_ref().map(|_| Ohms(0.0))) {
        Some(impedance) => (base.optional(), impedance).1,
        None => cone_impedance(height, base.assumed(height / 8.0, "an eighth of the height")),
    };
    let Some(storeys) = storeys else { return Some(Tower::simple(height, impedance)) };
    let tower = read_storeys(&storeys, height, size, phases, shield);
    if stated.is_some() {
        table.refuse(
            "surge_impedance_ohm",
            "cannot stand beside `storeys`",
            "remove one of the two",
        );
    }
    tower
}

/// Paper A's tower of four storeys, each with a pair of arms at its top.
fn read_storeys(
    table: &Table,
    height: Metres,
    size: Size,
    phases: Option<&Wires>,
    shield: &Wires,
) -> Option<Tower> {
    let impedances = |key, help, usual: [f64; 4]| {
        table.get(key, help).within(20.0, 1000.0).sourced(usual.map(Ohms), "paper A")
    };
    let bodies = impedances(
        "body_ohm",
        "Of each storey's body, from the top down",
        [142.0, 135.0, 117.0, 80.0],
    );
    let arms = impedances(
        "arm_ohm",
        "Of the arms at the top of each storey",
        [307.0, 313.0, 298.0, 280.0],
    );
    let bracing = (table.get("bracing_ratio", "The bracing's impedance over the body's"))
        .within(1.0, 100.0)
        .sourced(9.0, "paper A");

    let hung = phases.map_or(&[][..], |phases| &phases.at);
    let mut crossarms: Vec<Metres> = hung.iter().map(|&[_, y]| y + size.string).collect();
    crossarms.sort_by(|a, b| b.0.total_cmp(&a.0));
    crossarms.dedup();
    let descends = |tops: &[Metres; 3]| height > tops[0] && tops[0] > tops[1] && tops[1] > tops[2];
    let usual = crossarms
        .try_into()
        .ok()
        .filter(descends)
        .unwrap_or([0.85, 0.7, 0.55].map(|share| height * share));
    let tops = (table
        .get("tops_m", "Heights of the tops of the three lower storeys, from the top down"))
    .within(0.5, 400.0)
    .check(descends, "give falling heights below the tower's")
    .assumed(usual, "the crossarms if there are three levels of them, else even steps");

    let reach = |at: &[Position]| at.iter().map(|[x, _]| x.0.abs()).fold(0.0, f64::max);
    let storey = |level: usize| Storey {
        top: level.checked_sub(1).map_or(height, |lower| tops[lower]),
        impedance: bodies[level] * (bracing / (bracing + 1.0)),
        arm: Some((arms[level], Metres(reach(if level == 0 { &shield.at } else { hung })))),
    };
    phases.map(|_| Tower { height, storeys: (0..4).map(storey).collect() })
}

/// A position as an error message shows it.
pub fn place([across, height]: Position) -> String {
    format!("{} across and {} up", shown(across), shown(height))
}
