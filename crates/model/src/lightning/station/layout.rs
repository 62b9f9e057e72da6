//! A station of any shape: branches, rings and cables, with switches between its points.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Element, Equipment, Failed, Point, Station};
use crate::lightning::line::LineDesign;
use crate::units::Microseconds;

/// Which of a layout's switches are open, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OpenSwitches(u64);

impl OpenSwitches {
    pub fn has(self, switch: usize) -> bool {
        self.0 >> switch & 1 == 1
    }

    pub fn with(self, switch: usize, is_open: bool) -> Self {
        Self(self.0 & !(1 << switch) | u64::from(is_open) << switch)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LineEntrance {
    pub name: String,
    pub design: Arc<LineDesign>,
    pub circuit: Option<u8>,
    /// The end of the line, and the switch that joins it to the station while it is in service.
    pub at: Point,
    pub switch: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    pub equipment: Equipment,
    /// The two ends of each, and whether it is a breaker. The others are the disconnectors of
    /// lines and transformers.
    pub switches: Vec<([Point; 2], bool)>,
    pub lines: Vec<LineEntrance>,
}

impl Layout {
    pub const MAX_SWITCHES: usize = u64::BITS as usize;

    /// The station as a surge on one of the [`lines`](Self::lines) finds it.
    pub fn station(&self, line: usize, open: OpenSwitches) -> Station<'_> {
        let times = self.travel_times(self.lines[line].at, open);
        let joined = self.joined_points(open);
        let mut equipment = self.equipment.clone();
        let others = self.lines.iter().enumerate().filter(|&(index, _)| index != line);
        equipment.elements.extend(others.map(|(_, other)| Element::Outgoing {
            at: other.at,
            impedance: other.design.mean_impedance(),
        }));
        equipment.elements.retain_mut(|element| {
            let points = element.points_mut();
            let is_reached = times[points[0]].is_some();
            points.iter_mut().for_each(|point| *point = joined[*point]);
            is_reached
        });
        for insulated in &mut equipment.insulations {
            insulated.terminals = insulated.terminals.map(|point| joined[point]);
        }
        let LineEntrance { name, design, circuit, at, .. } = &self.lines[line];
        Station {
            line_name: name,
            line: design,
            circuit: *circuit,
            equipment,
            entrance: joined[*at],
            depth: Microseconds(times.into_iter().flatten().fold(0.0, f64::max)),
        }
    }

    /// The lines whose surges enter the station.
    pub fn lines_in_service(&self, open: OpenSwitches) -> impl Iterator<Item = usize> {
        (0..self.lines.len()).filter(move |&line| !open.has(self.lines[line].switch))
    }

    /// The state after the breakers around a line have opened to clear a fault on it.
    pub fn after_trip(&self, line: usize, open: OpenSwitches) -> OpenSwitches {
        let breakers = || self.switches.iter().enumerate().filter(|(_, switch)| switch.1);
        let all_open = breakers().fold(open, |open, (switch, _)| open.with(switch, true));
        let zone = self.travel_times(self.lines[line].at, all_open);
        let around =
            breakers().filter(|(_, (ends, _))| ends.iter().any(|&end| zone[end].is_some()));
        around.fold(open, |open, (switch, _)| open.with(switch, true))
    }

    /// The insulations that a line's surges reach, if they reach no working arrester of that voltage.
    pub fn unprotected(&self, line: usize, open: OpenSwitches, failed: Failed) -> Vec<usize> {
        let times = self.travel_times(self.lines[line].at, open);
        let protects = |element: &Element| matches!(*element, Element::Arrester { at, index, share } if share >= 1.0 && times[at].is_some() && !failed.has(index));
        if self.equipment.elements.iter().any(protects) {
            return Vec::new();
        }
        let insulations = &self.equipment.insulations;
        let is_reached = |&index: &usize| {
            let insulated = &insulations[index];
            insulated.share >= 1.0 && insulated.terminals.iter().any(|&at| times[at].is_some())
        };
        (0..insulations.len()).filter(is_reached).collect()
    }

    /// For each point, the least time in µs in which a wave gets there, if it does.
    pub fn travel_times(&self, from: Point, open: OpenSwitches) -> Vec<Option<f64>> {
        let conductors = self.equipment.elements.iter().filter_map(|element| match *element {
            Element::Section { ends, delay, .. } => Some((ends, delay.0)),
            Element::Coupling { ends, .. } => Some((ends, 0.0)),
            _ => None,
        });
        let links: Vec<_> = conductors.chain(self.closed(open).map(|ends| (ends, 0.0))).collect();
        let mut times = vec![None; self.equipment.points];
        times[from] = Some(0.0);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &([a, b], delay) in &links {
                for (near, far) in [(a, b), (b, a)] {
                    if let Some(time) = times[near].map(|time| time + delay)
                        && times[far].is_none_or(|known| time < known)
                    {
                        times[far] = Some(time);
                        has_changed = true;
                    }
                }
            }
        }
        times
    }

    fn closed(&self, open: OpenSwitches) -> impl Iterator<Item = [Point; 2]> {
        let switches = self.switches.iter().enumerate();
        switches.filter(move |&(index, _)| !open.has(index)).map(|(_, switch)| switch.0)
    }

    /// For each point, the one that stands for all that closed switches join to it.
    fn joined_points(&self, open: OpenSwitches) -> Vec<Point> {
        let mut joined: Vec<Point> = (0..self.equipment.points).collect();
        for ends in self.closed(open) {
            let [kept, replaced] = ends.map(|end| joined[end]);
            joined.iter_mut().filter(|point| **point == replaced).for_each(|point| *point = kept);
        }
        joined
    }
}
