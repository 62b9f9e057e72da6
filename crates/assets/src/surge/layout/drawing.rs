//! The lists of `[layout.NAME]`: conductors between named points, and what stands at those points.

use std::sync::Arc;

use engine::asset::Setup;
use engine::asset::settings::{Table, choices, suggestion};
use model::lightning::damage::Weibull;
use model::lightning::station::{Element, Insulated, Layout, LineEntrance, OpenSwitches, Point};
use model::lightning::{Nanofarads, travel_time};
use model::units::{Kilovolts, Metres, Microseconds, Ohms, Ratio, shown};

use super::settings::{PlacedTransformer, SwitchedAsset};
use crate::breaker::Breaker;
use crate::line::Line;
use crate::surge::settings::{
    Device, check_arrester, check_windings, crest, peer, read_arrester, read_bus_impedance,
    read_circuit, read_windings,
};

/// Each list, and the most that it may hold. Breakers, lines and transformers each take a switch.
const LIMITS: [(&str, usize); 8] = [
    ("lines", 12),
    ("buses", 100),
    ("cables", 12),
    ("breakers", Layout::MAX_SWITCHES - 24),
    ("arresters", 32),
    ("equipment", 60),
    ("outgoing", 24),
    ("transformers", 12),
];

#[derive(Clone, Copy, PartialEq)]
enum Apparatus {
    Instrument(Device),
    Bushing,
    Insulator,
}

choices!(Apparatus {
    "cvt" => Apparatus::Instrument(Device::CapacitorVt),
    "vt" => Apparatus::Instrument(Device::MagneticVt),
    "ct" => Apparatus::Instrument(Device::CurrentTransformer),
    "bushing" => Apparatus::Bushing,
    "insulator" => Apparatus::Insulator,
});

/// A layout while it is being read. Each `read_` gives `None` where a problem has been noted.
pub(super) struct Drawing<'a> {
    pub layout: Layout,
    pub points: Vec<(String, Point)>,
    pub switches: Vec<SwitchedAsset>,
    pub transformers: Vec<PlacedTransformer>,
    setup: &'a Setup<'a>,
    /// For internal insulation, and for air.
    laws: [Weibull; 2],
    bil: Option<Kilovolts>,
    bus_impedance: Ohms,
}

impl<'a> Drawing<'a> {
    pub fn read(table: &Table, setup: &'a Setup<'a>, laws: [Weibull; 2]) -> Option<Self> {
        let bil = (table.get(
            "bil_kv",
            "Lightning impulse withstand level of all that states none, except transformers",
        ))
        .within(20.0, 3000.0)
        .required();
        let mut drawing = Self {
            layout: Layout::default(),
            points: Vec::new(),
            switches: Vec::new(),
            transformers: Vec::new(),
            setup,
            laws,
            bil,
            bus_impedance: read_bus_impedance(table),
        };
        // Lines and conductors come first, since they name the points.
        let readers: [fn(&mut Self, &Table) -> Option<()>; 8] = [
            Self::read_line,
            Self::read_bus,
            Self::read_cable,
            Self::read_breaker,
            Self::read_arrester,
            Self::read_apparatus,
            Self::read_outgoing,
            Self::read_transformer,
        ];
        let mut is_sound = true;
        for ((key, most), read) in LIMITS.into_iter().zip(readers) {
            let items = table.list(key);
            if items.len() > most {
                table.refuse(
                    key,
                    format!("lists more than {most}"),
                    "join those that stand close together, or split the layout",
                );
                is_sound = false;
            }
            items.iter().take(most).for_each(|item| is_sound &= read(&mut drawing, item).is_some());
        }
        (is_sound && bil.is_some()).then_some(())?;
        drawing.check(table).map(|()| drawing)
    }

    fn check(&self, table: &Table) -> Option<()> {
        let Some(first) = self.layout.lines.first() else {
            table.refuse(
                "lines",
                "lists no line",
                "add `lines = [{ line = \"L1\", at = \"POINT\" }]`",
            );
            return None;
        };
        let reach =
            |line: &LineEntrance| self.layout.travel_times(line.at, OpenSwitches::default());
        let reached: Vec<_> = self.layout.lines.iter().map(reach).collect();
        let insulations = &self.layout.equipment.insulations;
        let is_repeated =
            |&at: &usize| insulations[..at].iter().any(|other| other.name == insulations[at].name);
        let is_apart = |point: Point| reached.iter().all(|times| times[point].is_none());
        let is_lone = |&(_, point): &&(String, Point)| {
            let mut conductors = self.layout.equipment.elements.iter();
            self.points.len() > 1
                && !conductors.any(|element| matches!(element, Element::Section { ends, .. } if ends.contains(point)))
                && !self.layout.switches.iter().any(|(ends, is_breaker)| *is_breaker && ends.contains(point))
        };
        if let Some((name, _)) = self
            .points
            .iter()
            .find(is_lone)
            .or(self.points.iter().find(|(_, point)| is_apart(*point)))
        {
            let others =
                self.points.iter().map(|(known, _)| &**known).filter(|known| known != name);
            let remedy = format!(
                "join it with a bus, a cable or a breaker; or {}",
                suggestion(name, others)
            );
            table.refuse_all(
                format!("the point {name:?} is not joined to the rest of the layout"),
                remedy,
            );
        } else if let Some(at) = (0..insulations.len()).find(is_repeated) {
            table.refuse_all(
                format!("{:?} stands in the layout twice", insulations[at].name),
                "remove or rename one",
            );
        } else if let Some(weak) =
            insulations.iter().find(|one| !one.is_winding && one.bil <= crest(self.voltage()))
        {
            let message = format!(
                "the BIL of {} is below the crest voltage of line {}",
                weak.name, first.name
            );
            table.refuse_all(message, "correct its `bil_kv`, or that of the layout");
        } else if insulations.is_empty() {
            table.refuse_all(
                "the layout has no insulation to protect",
                "add its transformers, breakers or equipment",
            );
        } else {
            return Some(());
        }
        None
    }

    /// Between phases.
    fn voltage(&self) -> Kilovolts {
        self.layout.lines.first().map_or(Kilovolts(1.0), |line| line.design.voltage)
    }

    /// A point that need not have been named before.
    fn read_any_point(&mut self, table: &Table, key: &str, help: &str) -> Option<Point> {
        let name = read_name(table, key, help)?;
        let known = self.points.iter().find(|(known, _)| *known == name).map(|found| found.1);
        Some(known.unwrap_or_else(|| {
            let point = self.layout.equipment.point();
            self.points.push((name, point));
            point
        }))
    }

    fn read_place(&self, table: &Table) -> Option<Point> {
        let name = read_name(table, "at", "The point at which it stands")?;
        let found = self.points.iter().find(|(known, _)| *known == name).map(|found| found.1);
        if found.is_none() {
            let known = self.points.iter().map(|(known, _)| &**known);
            table.refuse(
                "at",
                format!("names no end of a bus, cable or breaker: {name:?}"),
                suggestion(&name, known),
            );
        }
        found
    }

    fn read_ends(&mut self, table: &Table) -> Option<[Point; 2]> {
        let from = self.read_any_point(table, "from", "The name of the point at one end");
        let to = self.read_any_point(table, "to", "The name of the point at the other end");
        if from.is_some() && from == to {
            table.refuse("to", "is the point that it starts from", "name another point");
            return None;
        }
        Some([from?, to?])
    }

    fn read_bil(&self, table: &Table) -> Option<Kilovolts> {
        table.get("bil_kv", "In place of the layout's").within(20.0, 3000.0).optional().or(self.bil)
    }

    fn add_section(&mut self, ends: [Point; 2], impedance: Ohms, delay: Microseconds) {
        self.layout.equipment.elements.push(Element::Section { ends, impedance, delay });
    }

    /// A new point behind a switch, which opens while the asset is out of service.
    fn add_disconnector(&mut self, at: Point, name: &str, asset: usize) -> Point {
        let behind = self.layout.equipment.point();
        self.layout.switches.push(([at, behind], false));
        self.switches.push(SwitchedAsset { name: name.to_owned(), peer: asset });
        behind
    }

    fn read_line(&mut self, table: &Table) -> Option<()> {
        let name: Option<String> = table.get("line", "The line on which surges arrive").required();
        let line = name.as_deref().and_then(|name| peer::<Line>(table, "line", name, self.setup));
        let circuit = read_circuit(table, line.map(|(_, line)| &*line.settings.design));
        let at = self.read_any_point(table, "at", "The name of the point at which it ends");
        let name = name?;
        let (asset, line) = line?;
        let design = Arc::clone(&line.settings.design);
        let overlaps = |known: &LineEntrance| {
            known.name == name && known.circuit.zip(circuit).is_none_or(|(a, b)| a == b)
        };
        if self.layout.lines.iter().any(overlaps) {
            table.refuse(
                "line",
                "is listed already, so its strokes would count twice",
                "remove one, or give each its own `circuit`",
            );
            return None;
        } else if !self.layout.lines.is_empty()
            && (design.voltage / self.voltage() - 1.0).abs() > 0.1
        {
            let complaint = format!(
                "has {}, and the layout's first line {}",
                shown(design.voltage),
                shown(self.voltage())
            );
            table.refuse("line", complaint, "give each voltage its own layout");
            return None;
        }
        let switch = self.switches.len();
        let at = self.add_disconnector(at?, &name, asset);
        self.layout.lines.push(LineEntrance { name, design, circuit, at, switch });
        Some(())
    }

    fn read_bus(&mut self, table: &Table) -> Option<()> {
        let ends = self.read_ends(table);
        let length = table.get("length_m", "Along the conductor").within(0.1, 3000.0).required();
        let impedance = (table
            .get("surge_impedance_ohm", "In place of the layout's, as for a gas-insulated bus"))
        .within(10.0, 1000.0)
        .optional();
        self.add_section(ends?, impedance.unwrap_or(self.bus_impedance), travel_time(length?));
        Some(())
    }

    fn read_cable(&mut self, table: &Table) -> Option<()> {
        const XLPE: &str = "an XLPE cable";
        let name = read_name(table, "name", "Its name in results");
        let ends = self.read_ends(table);
        let length = (table.get("length_m", "A cable of over 5 km is better given as `outgoing`"))
            .within(0.1, 5000.0)
            .required();
        let impedance = table
            .get("surge_impedance_ohm", "From conductor to sheath")
            .within(5.0, 200.0)
            .assumed(Ohms(35.0), XLPE);
        let speed = table
            .get("speed_ratio", "The speed of a wave over that of light")
            .within(0.3, 1.0)
            .assumed(Ratio(0.6), XLPE);
        let bil = self.read_bil(table)?;
        let name = name?;
        let ends = ends?;
        self.add_section(ends, impedance, travel_time(length?) / speed.0);
        for (point, at) in self.points.iter().filter(|(_, at)| ends.contains(at)) {
            let end =
                Insulated::internal(format!("{name} at {point}"), [*at; 2], bil, self.laws[0]);
            self.layout.equipment.insulations.push(end);
        }
        Some(())
    }

    fn read_breaker(&mut self, table: &Table) -> Option<()> {
        let name: Option<String> =
            table.get("breaker", "The breaker, which needs a table [breaker.NAME]").required();
        let breaker =
            name.as_deref().and_then(|name| peer::<Breaker>(table, "breaker", name, self.setup));
        let ends = self.read_ends(table);
        let length = (table
            .get("length_m", "Of the bus between the two points; the breaker stands halfway"))
        .within(0.0, 3000.0)
        .or(Metres(0.0));
        let bil = self.read_bil(table);
        let mut terminals = ends?;
        for terminal in terminals.iter_mut().filter(|_| length.0 > 0.0) {
            let end = std::mem::replace(terminal, self.layout.equipment.point());
            self.add_section([end, *terminal], self.bus_impedance, travel_time(length / 2.0));
        }
        let name = name?;
        self.switches.push(SwitchedAsset { name: name.clone(), peer: breaker?.0 });
        self.layout.switches.push((terminals, true));
        self.layout.equipment.insulations.push(Insulated::external(
            name,
            terminals,
            bil?,
            self.laws[1],
        ));
        Some(())
    }

    fn read_arrester(&mut self, table: &Table) -> Option<()> {
        let arrester = read_arrester(table, self.setup);
        let at = self.read_place(table);
        if !table.has("arrester") {
            table.refuse("arrester", "is missing", "name the arrester that stands here");
        }
        let arrester = arrester??;
        check_arrester(table, &arrester, self.voltage())?;
        self.layout.equipment.add_arrester(at?, 1.0, &arrester);
        Some(())
    }

    fn read_apparatus(&mut self, table: &Table) -> Option<()> {
        let name = read_name(table, "name", "Its name in results");
        let at = self.read_place(table);
        let device: Option<Apparatus> = table
            .get("device", "An instrument transformer, a bushing, or an insulator in air")
            .required();
        let stated =
            table.get("capacitance_nf", "To earth, in place of the device's").within(0.0, 200.0);
        let capacitance = match device {
            Some(Apparatus::Instrument(device)) => {
                stated.sourced(device.capacitance(self.voltage()), "paper A")
            }
            Some(Apparatus::Bushing) => stated.assumed(Nanofarads(0.4), "a condenser bushing"),
            Some(Apparatus::Insulator) | None => stated.optional().unwrap_or_default(),
        };
        let bil = self.read_bil(table);
        let insulated = match device? {
            Apparatus::Insulator => Insulated::external(name?, [at?; 2], bil?, self.laws[1]),
            _ => Insulated::internal(name?, [at?; 2], bil?, self.laws[0]),
        };
        self.layout.equipment.add_shunts(at?, capacitance, None);
        self.layout.equipment.insulations.push(insulated);
        Some(())
    }

    fn read_outgoing(&mut self, table: &Table) -> Option<()> {
        let at = self.read_place(table);
        let help = "Of a long line or cable that carries surges away, and whose own strokes are not studied";
        let impedance = table.get("surge_impedance_ohm", help).within(5.0, 2000.0).required();
        self.layout.equipment.elements.push(Element::Outgoing { at: at?, impedance: impedance? });
        Some(())
    }

    fn read_transformer(&mut self, table: &Table) -> Option<()> {
        let name: Option<String> =
            table.get("transformer", "The transformer that stands here").required();
        let at = self.read_place(table);
        let windings = read_windings(table, self.setup);
        let name = name?;
        // Found by the name of its kind and not by its type, since `transformer` imports this module.
        let all = || self.setup.peers.iter().filter(|(_, asset)| asset.kind.name == "transformer");
        let Some((asset, _)) = all().find(|(_, asset)| *asset.name == *name) else {
            if !self.setup.root.table("transformer").has(&name) {
                let remedy = suggestion(&name, all().map(|(_, asset)| &*asset.name));
                table.refuse("transformer", format!("names no transformer: {name:?}"), remedy);
            }
            return None;
        };
        let windings = windings?;
        let voltage = self.voltage();
        check_windings(table, &windings, &self.layout.lines.first()?.name, voltage)?;
        let fed = self.add_disconnector(at?, &name, asset);
        let first = self.layout.equipment.insulations.len();
        windings
            .add(&mut self.layout.equipment, fed, voltage, |winding| format!("{name} {winding}"));
        let windings = windings.names().map(str::to_owned).zip(first..).collect();
        self.transformers.push(PlacedTransformer { name, windings });
        Some(())
    }
}

fn read_name(table: &Table, key: &str, help: &str) -> Option<String> {
    let is_legal = |name: &String| {
        (1..=60).contains(&name.trim().chars().count()) && !name.contains(char::is_control)
    };
    let name =
        table.get(key, help).check(is_legal, "give 1 to 60 printable characters").required()?;
    Some(name.trim().to_owned())
}
