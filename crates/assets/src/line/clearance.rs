//! Refuses a geometry that could not be built, or could not hold its own voltage.

use engine::asset::settings::Table;
use model::lightning::line::{Position, Wires};
use model::units::{Metres, shown};

use super::geometry::{Geometry, Size, place};

/// No long air gap holds more than this at power frequency, in kV r.m.s. for each metre.
const STRONGEST_AIR: f64 = 500.0;
const LEAST_GROUND_CLEARANCE: Metres = Metres(1.0);

/// One wire or bundle, with the key that placed it.
struct Hung<'a> {
    table: &'a Table<'a>,
    key: &'static str,
    name: String,
    at: Position,
    wires: &'a Wires,
}

impl Hung<'_> {
    fn outer_radius(&self) -> Metres {
        self.wires.bundle_radius() + self.wires.radius
    }

    /// The least gap to another, anywhere from the tower to mid-span.
    fn gap_to(&self, other: &Self) -> Metres {
        let at_tower = (self.at[1] - other.at[1]).0;
        let at_mid_span = at_tower - (self.wires.sag - other.wires.sag).0;
        let cross = at_tower * at_mid_span <= 0.0;
        let above = if cross { 0.0 } else { at_tower.abs().min(at_mid_span.abs()) };
        Metres(above.hypot((self.at[0] - other.at[0]).0))
            - self.outer_radius()
            - other.outer_radius()
    }

    fn refuse(&self, complaint: String, remedy: &str) -> bool {
        self.table.refuse(self.key, format!("puts {} {complaint}", self.name), remedy);
        false
    }
}

/// Whether the geometry is possible. If it is not, a problem has been noted.
pub fn check(geometry: &Geometry, size: Size, shield: &Table, phases: &Table) -> bool {
    let conductors = geometry.phases.at.iter().enumerate().map(|(index, &at)| {
        let key = ["a", "b", "c"][index % 3];
        let name = format!("phase {key} of circuit {}", index / 3 + 1);
        Hung { table: phases, key, name, at, wires: &geometry.phases }
    });
    let shield_wires = (1..).zip(&geometry.shield.at).map(|(number, &at)| {
        let name = format!("shield wire {number}");
        Hung { table: shield, key: "at", name, at, wires: &geometry.shield }
    });
    let all: Vec<Hung> = conductors.chain(shield_wires).collect();
    let height = geometry.tower.height;
    let count = geometry.phases.at.len();
    // Without shield wires, phases may stand on posts on top of the pole.
    let highest = if geometry.shield.at.is_empty() { height + size.string } else { height };
    let least_gap = Metres(size.voltage.0 / 3f64.sqrt() / STRONGEST_AIR);

    let is_possible = |(index, wire): (usize, &Hung)| {
        let least_gap = |other: usize| if other < count { least_gap } else { Metres(0.0) };
        let too_near = (0..index).find(|&other| wire.gap_to(&all[other]) <= least_gap(other));
        if wire.at[1] > highest {
            let complaint = format!("at {}, above the tower of {}", place(wire.at), shown(height));
            wire.refuse(complaint, "lower it, or raise `tower.height_m`")
        } else if wire.at[1] - wire.wires.sag - wire.outer_radius() < LEAST_GROUND_CLEARANCE {
            let complaint = format!(
                "at {}, so that a sag of {} takes it to the ground",
                place(wire.at),
                shown(wire.wires.sag)
            );
            wire.refuse(complaint, "positions are [across, height]; raise it, or lessen `sag_m`")
        } else if let Some(other) = too_near {
            let complaint = format!("too near {} to be insulated from it", all[other].name);
            wire.refuse(complaint, "move one of them, and mind their sags at mid-span")
        } else {
            true
        }
    };
    let mut possible =
        all.iter().enumerate().map(is_possible).filter(|&possible| !possible).count() == 0;
    for (table, wires) in [(phases, &geometry.phases), (shield, &geometry.shield)] {
        if !wires.at.is_empty() && wires.sag > size.span / 4.0 {
            table.refuse(
                "sag_m",
                "is more than a quarter of the span",
                "lessen it, or correct `span_m`",
            );
            possible = false;
        }
        if wires.bundle > 1 && wires.bundle_spacing <= wires.radius * 2.0 {
            table.refuse(
                "bundle_spacing_m",
                "makes the subconductors overlap",
                "give more than their diameter",
            );
            possible = false;
        }
    }
    possible
}
