//! The table `[transformer.NAME.surge]`.

use std::sync::Arc;

use engine::asset::settings::{Table, choices, suggestion};
use engine::asset::{Asset, Setup};
use model::lightning::arrester::residual;
use model::lightning::damage::Weibull;
use model::lightning::line::LineDesign;
use model::lightning::risk::Goal;
use model::lightning::station::{FED_WINDING, LowerWinding, Path, PlacedArrester, Stop, Windings};
use model::lightning::{Nanofarads, interpolate};
use model::units::{Kiloamperes, Kilovolts, Metres, Ohms, Probability, Years, shown};

use crate::arrester::Arrester;
use crate::line::Line;

const MAX_PATHS: usize = 12;
const MAX_STOPS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Device {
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
    pub(super) fn capacitance(self, voltage: Kilovolts) -> Nanofarads {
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
    pub study: StudySettings,
}

/// The keys that a transformer's paths and a layout share.
#[derive(Clone, Copy)]
pub struct StudySettings {
    pub towers: usize,
    pub life: Years,
    pub goal: Goal,
    /// The chance that a located stroke overstressed something, from which it asks for an inspection.
    pub inspect_from: Probability,
    /// The chance that an arrester has failed, from which protection is weak in a storm.
    pub weak_from: Probability,
}

impl StudySettings {
    pub(super) fn read(table: &Table, max_strokes_help: &str, max_strokes: usize) -> Self {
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
            max_strokes: (table.get("max_strokes", max_strokes_help))
                .within(512, 1_000_000)
                .or(max_strokes),
        };
        let inspect_from = (table.get("inspect_from_ratio", "The chance that a located stroke overstressed something, from which an inspection is asked for"))
            .within(0.001, 1.0)
            .or(Probability(0.1));
        let weak_from = (table.get(
            "weak_from_ratio",
            "The chance that an arrester has failed, from which a storm nearby raises a notice",
        ))
        .within(0.001, 1.0)
        .or(Probability(0.05));
        Self { towers, life, goal, inspect_from, weak_from }
    }
}

impl Settings {
    /// `None` means that a problem has been noted.
    pub fn read(table: &Table, setup: &Setup) -> Option<Self> {
        let windings = read_windings(table, setup);
        let study = StudySettings::read(
            table,
            "It stops unconverged after this many, for each line and state of its arresters",
            20_000,
        );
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
        Some(Self { windings, paths, study })
    }
}

/// The asset that `key` names, with its place among the peers.
pub(super) fn peer<'a, T: Asset>(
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
pub(super) fn read_arrester(table: &Table, setup: &Setup) -> Option<Option<PlacedArrester>> {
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
    Some(Some(PlacedArrester { name, sheet: Arc::clone(&surge.sheet), rating: surge.rating }))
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

pub(super) fn read_windings(table: &Table, setup: &Setup) -> Option<Windings> {
    let bil = read_bil(table);
    let capacitance = (table.get("capacitance_nf", "Of the winding that the lines feed, to earth"))
        .within(0.01, 200.0)
        .sourced(Nanofarads(2.7), "paper A, a 400 kV autotransformer");
    let law = read_law(table);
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

pub(super) fn read_law(table: &Table) -> Weibull {
    Weibull::new(
        (table.get("voltage_exponent", "m in the Weibull law"))
            .within(2.0, 30.0)
            .sourced(12.0, "paper A"),
        (table.get("time_exponent", "a in the Weibull law"))
            .within(0.1, 1.0)
            .sourced(0.39, "paper A"),
    )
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

pub(super) fn read_circuit(table: &Table, design: Option<&LineDesign>) -> Option<u8> {
    let circuits = design.map_or(2, |design| design.phases.at.len() / 3);
    (table.get::<u8>("circuit", "Which of the line's circuits enters here, if not both"))
        .within(1, 2)
        .check(
            |&circuit| usize::from(circuit) <= circuits,
            "the line has one circuit; leave this out",
        )
        .optional()
}

pub(super) fn read_bus_impedance(table: &Table) -> Ohms {
    (table.get("bus_impedance_ohm", "Surge impedance of the bus"))
        .within(10.0, 1000.0)
        .assumed(Ohms(320.0), "an air-insulated bus")
}

fn read_path(table: &Table, setup: &Setup) -> Option<(usize, Path)> {
    let name: Option<String> = table.get("line", "The line on which surges arrive").required();
    let line = name.as_deref().and_then(|name| peer::<Line>(table, "line", name, setup));
    let design = line.map(|(_, line)| &line.settings.design);
    let circuit = read_circuit(table, design.map(|design| &**design));
    let bus_impedance = read_bus_impedance(table);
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

/// Refuses an arrester that would conduct at this `voltage` between phases.
pub(super) fn check_arrester(
    table: &Table,
    arrester: &PlacedArrester,
    voltage: Kilovolts,
) -> Option<()> {
    if residual(&arrester.sheet.curve, Kiloamperes(0.1)) >= crest(voltage) {
        return Some(());
    }
    let message = format!(
        "arrester {} would conduct at the operating voltage of {}",
        arrester.name,
        shown(voltage)
    );
    table.refuse_all(message, "correct its residual voltage, or name another arrester");
    None
}

pub(super) fn crest(voltage: Kilovolts) -> Kilovolts {
    voltage * (2.0f64 / 3.0).sqrt()
}

/// Refuses windings, and arresters on them, that could not stand the line's own voltage.
pub(super) fn check_windings(
    table: &Table,
    windings: &Windings,
    line: &str,
    voltage: Kilovolts,
) -> Option<()> {
    let is_wrong =
        |lower: &&LowerWinding| lower.voltage > voltage || lower.bil <= crest(lower.voltage);
    if windings.bil <= crest(voltage) {
        let remedy = "give the level of the winding that this line feeds";
        table.refuse("bil_kv", format!("is below the crest voltage of line {line}"), remedy);
        return None;
    } else if let Some(lower) = windings.lower.iter().find(is_wrong) {
        let complaint = format!(
            "has the winding {:?}, whose voltage is above its own BIL or that of line {line}",
            lower.name
        );
        table.refuse("lower", complaint, "correct its `voltage_kv` or `bil_kv`");
        return None;
    }
    let mut on_lower =
        windings.lower.iter().filter_map(|lower| Some((lower.arrester.as_ref()?, lower.voltage)));
    on_lower.try_for_each(|(arrester, voltage)| check_arrester(table, arrester, voltage))
}

/// Refuses an arrester that is named twice, and more than the `most` arresters.
pub(super) fn check_arrester_names(table: &Table, names: &[&str], most: usize) -> Option<()> {
    if let Some(at) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
        let remedy = "give each place its own arrester";
        table.refuse_all(format!("arrester {} stands in two places", names[at]), remedy);
    } else if names.len() > most {
        let message =
            format!("there are more than {most} arresters here, with those on the windings");
        table.refuse_all(
            message,
            "leave out those furthest from a transformer; a path takes 5, and a [layout.NAME] 32",
        );
    } else {
        return Some(());
    }
    None
}

fn check_levels(surge: &Table, table: &Table, path: &Path, windings: &Windings) -> Option<()> {
    check_windings(surge, windings, &path.line_name, path.line.voltage)?;
    let mut on_stops = path.stops.iter().filter_map(|stop| stop.arrester.as_ref());
    on_stops.try_for_each(|arrester| check_arrester(table, arrester, path.line.voltage))?;
    let names: Vec<&str> =
        path.arresters(windings).map(|arrester| arrester.name.as_str()).collect();
    check_arrester_names(table, &names, Path::MAX_ARRESTERS)
}
