//! The simplest station: one run of bus from a line's entrance to one transformer.

use std::fmt;
use std::sync::Arc;

use super::{Element, Equipment, Insulated, Point, Station};
use crate::lightning::arrester::{Datasheet, Duty};
use crate::lightning::damage::Weibull;
use crate::lightning::line::LineDesign;
use crate::lightning::{Nanofarads, travel_time};
use crate::units::{Kilovolts, Metres, Ohms};

/// The winding that the lines feed, where windings are listed.
pub const FED_WINDING: &str = "high";

#[derive(Clone, PartialEq)]
pub struct PlacedArrester {
    pub name: String,
    pub sheet: Arc<Datasheet>,
    pub rating: Duty,
}

/// Stored studies of a path are known by a checksum of this text, so it must not change. They do
/// not depend on the rating.
impl fmt::Debug for PlacedArrester {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Guard").field("name", &self.name).field("sheet", &self.sheet).finish()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    /// From the line's entrance.
    pub at: Metres,
    pub capacitance: Nanofarads,
    /// The surge impedance of other lines or cables that leave here.
    pub outgoing: Option<Ohms>,
    pub arrester: Option<PlacedArrester>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub line_name: String,
    pub line: Arc<LineDesign>,
    /// The circuit of the line that feeds the transformer, if only one does.
    pub circuit: Option<u8>,
    pub bus_impedance: Ohms,
    pub length: Metres,
    pub stops: Vec<Stop>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LowerWinding {
    pub name: String,
    pub voltage: Kilovolts,
    pub bil: Kilovolts,
    pub capacitance: Nanofarads,
    /// To the winding that the lines feed.
    pub coupling: Nanofarads,
    pub outgoing: Option<Ohms>,
    pub arrester: Option<PlacedArrester>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Windings {
    pub bil: Kilovolts,
    pub capacitance: Nanofarads,
    pub lower: Vec<LowerWinding>,
    pub law: Weibull,
}

impl Windings {
    pub const MAX_LOWER: usize = 2;

    /// Of the winding that the lines feed, and then of the lower ones.
    pub fn bils(&self) -> impl Iterator<Item = Kilovolts> {
        [self.bil].into_iter().chain(self.lower.iter().map(|lower| lower.bil))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        [FED_WINDING].into_iter().chain(self.lower.iter().map(|lower| lower.name.as_str()))
    }

    /// Adds the transformer at the point `fed`, which has this `voltage` between phases.
    pub fn add(
        &self,
        equipment: &mut Equipment,
        fed: Point,
        voltage: Kilovolts,
        name: impl Fn(&str) -> String,
    ) {
        equipment.elements.push(Element::Capacitor { at: fed, capacitance: self.capacitance });
        let mut terminals = vec![(fed, 1.0)];
        for lower in &self.lower {
            let at = equipment.point();
            let share = lower.voltage / voltage;
            equipment
                .elements
                .push(Element::Coupling { ends: [fed, at], capacitance: lower.coupling });
            equipment.add_shunts(at, lower.capacitance, lower.outgoing);
            lower.arrester.iter().for_each(|arrester| equipment.add_arrester(at, share, arrester));
            terminals.push((at, share));
        }
        for ((winding, bil), (at, share)) in self.names().zip(self.bils()).zip(terminals) {
            let insulated = Insulated::internal(name(winding), [at; 2], bil, self.law);
            equipment.insulations.push(Insulated { share, is_winding: true, ..insulated });
        }
    }
}

impl Path {
    /// Every state of its arresters is studied, so each one doubles the work.
    pub const MAX_ARRESTERS: usize = 5;

    /// Those at its stops, and then those on the lower windings.
    pub fn arresters<'a>(
        &'a self,
        windings: &'a Windings,
    ) -> impl Iterator<Item = &'a PlacedArrester> {
        let on_lower = windings.lower.iter().filter_map(|lower| lower.arrester.as_ref());
        self.stops.iter().filter_map(|stop| stop.arrester.as_ref()).chain(on_lower)
    }

    pub fn station(&self, windings: &Windings) -> Station<'_> {
        let mut equipment = Equipment::default();
        let entrance = equipment.point();
        let mut distances: Vec<Metres> = self.stops.iter().map(|stop| stop.at).collect();
        distances.push(self.length);
        distances.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut bus = vec![(Metres(0.0), entrance)];
        for distance in distances {
            let (last_distance, last) = bus[bus.len() - 1];
            if distance > last_distance {
                let next = equipment.point();
                equipment.elements.push(Element::Section {
                    ends: [last, next],
                    impedance: self.bus_impedance,
                    delay: travel_time(distance - last_distance),
                });
                bus.push((distance, next));
            }
        }
        let point_at =
            |distance| bus.iter().find(|(at, _)| *at == distance).map_or(entrance, |found| found.1);
        for stop in &self.stops {
            let at = point_at(stop.at);
            equipment.add_shunts(at, stop.capacitance, stop.outgoing);
            stop.arrester.iter().for_each(|arrester| equipment.add_arrester(at, 1.0, arrester));
        }
        windings.add(&mut equipment, point_at(self.length), self.line.voltage, str::to_owned);
        Station {
            line_name: &self.line_name,
            line: &self.line,
            circuit: self.circuit,
            equipment,
            entrance,
            depth: travel_time(self.length),
        }
    }
}
