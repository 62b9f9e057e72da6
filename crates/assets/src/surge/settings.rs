//! The table `[transformer.NAME.surge]`.

use std::sync::Arc;

use engine::asset::settings::{Table, choices, suggestion};
use engine::asset::{Asset, Setup};
use model::lightning::arrester::residual;
use model::lightning::damage::Weibull;
use model::lightning::risk::Goal;
use model::lightning::station::{LowerWinding, Path, PlacedArrester, Stop, Windings};
use model::lightning::{Nanofarads, interpolate};
use model::units::{Kiloamperes, Kilovolts, Metres, Ohms, Years, shown};

use crate::arrester::Arrester;
use crate::line::Line;

const MAX_PATHS: usize = 12;
const MAX_STOPS: usize = 20;

/// The winding that the lines feed, where windings are listed.
pub const FED_WINDING: &str = "high";

#[derive(Clone, Copy, PartialEq)]
enum Device {
    CapacitorVt,
    MagneticVt,
    CurrentTransformer,
}

choices!(Device {
    "cvt" => Device::CapacitorVt,
    "vt" => Device::MagneticVt,
    "ct" => Device::CurrentTransformer,
});

impl Device {
    /// Paper A's figures at 115, 400 and 765 kV.
    fn capacitance(self, voltage: Kilovolts) -> Nanofarads {
        let [low, middle, high] = match self {
            Self::CapacitorVt => [8.0, 5.0, 4.0],
            Self::MagneticVt => [0.5, 0.55, 0.6],
            Self::CurrentTransformer => [0.25, 0.68, 0.8],
        };
        Nanofarads(interpolate(&[[115.0, low], [400.0, middle], [765.0, high]], voltage.0))
    }
}

/// A path, with the places among the peers of its line and of each of its arresters.
pub struct LinkedPath {
    pub path: Path,
    pub line: usize,
    pub arresters: Vec<usize>,
}

pub struct Settings {
    pub windings: Windings,
    pub paths: Vec<LinkedPath>,
    pub towers: usize,
    pub life: Years,
    pub goal: Goal,
}

impl Settings {
    /// `None` means that a problem has been noted.
    pub fn read(table: &Table, setup: &Setup) -> Option<Self> {
        let windings = read_windings(table, setup);
        let towers = (table.get("towers", "How many of each line's nearest towers are struck"))
            .within(1, 10)
            .sourced(5, "paper A");
        let life = (table.get("life_years", "The life over which the risk is also stated"))
            .within(1.0, 100.0)
            .sourced(Years(30.0), "paper A");
        let goal = Goal {
            tolerance: (table.get(
                "tolerance_ratio",
                "A study goes on until half its 95 % interval is this share of the risk",
            ))
            .within(0.01, 0.5)
            .or(0.1),
            max_strokes: (table.get(
                "max_strokes",
                "It stops unconverged after this many, for each line and state of its arresters",
            ))
            .within(512, 1_000_000)
            .or(20_000),
        };
        let tables = table.list("paths");
        let read: Vec<_> = tables.iter().map(|path| read_path(path, setup)).collect();
        if !(1..=MAX_PATHS).contains(&read.len()) {
            let remedy = "add one [[transformer.NAME.surge.paths]] for each line that feeds it";
            table.refuse("paths", format!("must list 1 to {MAX_PATHS} lines"), remedy);
            return None;
        }
        let windings = windings?;
        let mut paths = Vec::<LinkedPath>::new();
        for (path_table, found) in tables.iter().zip(read) {
            let (line, path) = found?;
            let overlaps = |known: &LinkedPath| {
                known.line == line
                    && (known.path.circuit.zip(path.circuit)).is_none_or(|(a, b)| a == b)
            };
            if paths.iter().any(overlaps) {
                path_table.refuse(
                    "line",
                    "already has a path, so its strokes would count twice",
                    "remove one, or give each its own `circuit`",
                );
                return None;
            }
            check_levels(table, path_table, &path, &windings)?;
            let place =
                |arrester: &PlacedArrester| Some(setup.peers.named::<Arrester>(&arrester.name)?.0);
            let arresters = path.arresters(&windings).map(place).collect::<Option<_>>()?;
            paths.push(LinkedPath { path, line, arresters });
        }
        Some(Self { windings, paths, towers, life, goal })
    }

    pub fn winding_names(&self) -> impl Iterator<Item = &str> {
        [FED_WINDING].into_iter().chain(self.windings.lower.iter().map(|lower| lower.name.as_str()))
    }
}

/// The asset that `key` names, with its place among the peers.
fn peer<'a, T: Asset>(
    table: &Table,
    key: &str,
    name: &str,
    setup: &Setup<'a>,
) -> Option<(usize, &'a T)> {
    let found = setup.peers.named::<T>(name).map(|(index, _, model)| (index, model));
    // An asset that is there but has a problem of its own needs no second complaint.
    if found.is_none() && !setup.root.table(key).has(name) {
        let known = setup.peers.all::<T>().map(|(_, peer, _)| &*peer.name);
        table.refuse(key, format!("names no {key}: {name:?}"), suggestion(name, known));
    }
    found
}

/// The outer `None` means that a problem has been noted.
fn read_arrester(table: &Table, setup: &Setup) -> Option<Option<PlacedArrester>> {
    let name: Option<String> = table.get("arrester", "The arrester that stands here").optional();
    let Some(name) = name else { return Some(None) };
    let (_, arrester) = peer::<Arrester>(table, "arrester", &name, setup)?;
    let Some(surge) = arrester.surge() else {
        if !table.has_problems() {
            let remedy = format!("add `surge = {{ residual_10ka_kv = ... }}` to [arrester.{name}]");
            table.refuse(
                "arrester",
                format!("names {name:?}, whose residual voltage is not known"),
                remedy,
            );
        }
        return None;
    };
    Some(Some(PlacedArrester { name, sheet: Arc::clone(&surge.sheet) }))
}

fn read_outgoing(table: &Table) -> Option<Ohms> {
    let help =
        "Surge impedance of the other lines or cables that are always connected here, together";
    table.get("outgoing_ohm", help).within(5.0, 2000.0).optional()
}

fn read_bil(table: &Table) -> Option<Kilovolts> {
    table
        .get("bil_kv", "Lightning impulse withstand level of the winding")
        .within(20.0, 3000.0)
        .required()
}

fn read_windings(table: &Table, setup: &Setup) -> Option<Windings> {
    let bil = read_bil(table);
    let capacitance = (table.get("capacitance_nf", "Of the winding that the lines feed, to earth"))
        .within(0.01, 200.0)
        .sourced(Nanofarads(2.7), "paper A, a 400 kV autotransformer");
    let law = Weibull::new(
        (table.get("voltage_exponent", "m in the Weibull law"))
            .within(2.0, 30.0)
            .sourced(12.0, "paper A"),
        (table.get("time_exponent", "a in the Weibull law"))
            .within(0.1, 1.0)
            .sourced(0.39, "paper A"),
    );
    let lower: Vec<_> = table.list("lower").iter().map(|lower| read_lower(lower, setup)).collect();
    let lower: Vec<LowerWinding> = lower.into_iter().collect::<Option<_>>()?;
    let is_repeated = |(at, winding): (usize, &LowerWinding)| {
        winding.name == FED_WINDING || lower[..at].iter().any(|other| other.name == winding.name)
    };
    if lower.len() > Windings::MAX_LOWER || lower.iter().enumerate().any(is_repeated) {
        table.refuse(
            "lower",
            "must list at most two windings, with different names",
            "remove or rename one; `high` is taken",
        );
        return None;
    }
    Some(Windings { bil: bil?, capacitance, lower, law })
}

fn read_lower(table: &Table, setup: &Setup) -> Option<LowerWinding> {
    const SOURCE: &str = "within paper A's range for 100 to 400 MVA";
    let voltage =
        table.get("voltage_kv", "Nominal voltage between phases").within(0.1, 800.0).required();
    let name = (table.get::<String>("name", "Its name in results"))
        .check(|name| (1..=40).contains(&name.len()), "give 1 to 40 characters")
        .or(shown(voltage.unwrap_or_default()));
    let bil = read_bil(table);
    let capacitance = table
        .get("capacitance_nf", "To earth")
        .within(0.01, 2000.0)
        .assumed(Nanofarads(25.0), SOURCE);
    let coupling = (table.get("coupling_nf", "To the winding that the lines feed"))
        .within(0.001, 200.0)
        .assumed(Nanofarads(10.0), SOURCE);
    let outgoing = read_outgoing(table);
    let arrester = read_arrester(table, setup);
    Some(LowerWinding {
        name,
        voltage: voltage?,
        bil: bil?,
        capacitance,
        coupling,
        outgoing,
        arrester: arrester?,
    })
}

fn read_path(table: &Table, setup: &Setup) -> Option<(usize, Path)> {
    let name: Option<String> = table.get("line", "The line on which surges arrive").required();
    let line = name.as_deref().and_then(|name| peer::<Line>(table, "line", name, setup));
    let design = line.map(|(_, line)| &line.settings.design);
    let circuits = design.map_or(2, |design| design.phases.at.len() / 3);
    let circuit = (table
        .get::<u8>("circuit", "Which of the line's circuits feeds the transformer, if not both"))
    .within(1, 2)
    .check(|&circuit| usize::from(circuit) <= circuits, "the line has one circuit; leave this out")
    .optional();
    let bus_impedance = (table.get("bus_impedance_ohm", "Surge impedance of the bus"))
        .within(10.0, 1000.0)
        .assumed(Ohms(320.0), "an air-insulated bus");
    let length: Option<Metres> = (table
        .get("length_m", "Along the conductor, from the line's entrance to the transformer"))
    .within(0.0, 3000.0)
    .required();
    let voltage = design.map_or(Kilovolts(400.0), |design| design.voltage);
    let stops: Vec<_> =
        table.list("stops").iter().map(|stop| read_stop(stop, length, voltage, setup)).collect();
    if stops.len() > MAX_STOPS {
        table.refuse(
            "stops",
            format!("lists more than {MAX_STOPS}"),
            "join those that stand close together",
        );
        return None;
    }
    let stops = stops.into_iter().collect::<Option<_>>()?;
    let path = Path {
        line_name: name?,
        line: Arc::clone(design?),
        circuit,
        bus_impedance,
        length: length?,
        stops,
    };
    Some((line?.0, path))
}

fn read_stop(
    table: &Table,
    length: Option<Metres>,
    voltage: Kilovolts,
    setup: &Setup,
) -> Option<Stop> {
    let at = (table.get::<Metres>("at_m", "Distance from the line's entrance"))
        .within(0.0, 3000.0)
        .check(
            |&at| length.is_none_or(|length| at <= length),
            "that is beyond the transformer; give at most the path's `length_m`",
        )
        .required();
    let device: Option<Device> = table
        .get("device", "An instrument transformer, whose capacitance paper A gives")
        .optional();
    let stated =
        table.get("capacitance_nf", "To earth, in place of the device's").within(0.0, 200.0);
    let capacitance = match device {
        Some(device) => stated.sourced(device.capacitance(voltage), "paper A"),
        None => stated.optional().unwrap_or_default(),
    };
    let outgoing = read_outgoing(table);
    let arrester = read_arrester(table, setup);
    Some(Stop { at: at?, capacitance, outgoing, arrester: arrester? })
}

/// Refuses insulation and arresters that could not stand the line's own voltage.
fn check_levels(surge: &Table, table: &Table, path: &Path, windings: &Windings) -> Option<()> {
    let crest = |voltage: Kilovolts| path.line.crest() * (voltage / path.line.voltage);
    let on_stops = path.stops.iter().map(|stop| (&stop.arrester, path.line.voltage));
    let mut protected =
        on_stops.chain(windings.lower.iter().map(|lower| (&lower.arrester, lower.voltage)));
    let conducting = protected.find_map(|(arrester, voltage)| {
        arrester
            .as_ref()
            .filter(|arrester| residual(&arrester.sheet.curve, Kiloamperes(0.1)) < crest(voltage))
            .map(|arrester| (arrester, voltage))
    });
    let names: Vec<&str> =
        path.arresters(windings).map(|arrester| arrester.name.as_str()).collect();
    let repeated = (1..names.len()).find(|&at| names[..at].contains(&names[at]));
    let is_wrong = |lower: &&LowerWinding| {
        lower.voltage > path.line.voltage || lower.bil <= crest(lower.voltage)
    };
    if windings.bil <= path.line.crest() {
        surge.refuse(
            "bil_kv",
            format!("is below the crest voltage of line {}", path.line_name),
            "give the level of the winding that this line feeds",
        );
    } else if let Some(lower) = windings.lower.iter().find(is_wrong) {
        let complaint = format!(
            "has the winding {:?}, whose voltage is above its own BIL or that of line {}",
            lower.name, path.line_name
        );
        surge.refuse("lower", complaint, "correct its `voltage_kv` or `bil_kv`");
    } else if let Some((arrester, voltage)) = conducting {
        let message = format!(
            "arrester {} would conduct at the operating voltage of {}",
            arrester.name,
            shown(voltage)
        );
        table.refuse_all(message, "correct its residual voltage, or name another arrester");
    } else if let Some(at) = repeated {
        table.refuse_all(
            format!("arrester {} stands in two places", names[at]),
            "give each place its own arrester",
        );
    } else if names.len() > Path::MAX_ARRESTERS {
        let message =
            format!("the path and the windings have more than {} arresters", Path::MAX_ARRESTERS);
        table.refuse_all(message, "leave out those furthest from the transformer");
    } else {
        return Some(());
    }
    None
}
