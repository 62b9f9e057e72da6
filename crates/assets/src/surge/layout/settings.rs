//! The table `[layout.NAME]`.

use engine::asset::settings::{Table, suggestion};
use engine::asset::{Peers, Setup};
use model::lightning::damage::Weibull;
use model::lightning::risk::SubsequentStrokes;
use model::lightning::station::{Failed, Layout, OpenSwitches, Point, Station};
use model::time::Timestamp;
use model::units::Ratio;

use super::drawing::Drawing;
use crate::arrester::Arrester;
use crate::breaker::Breaker;
use crate::line::stroke_log::trip_window;
use crate::surge::settings::{StudySettings, check_arrester_names, read_law};
use crate::surge::strokes::StationModel;

pub struct LayoutSettings {
    pub layout: Layout,
    pub points: Vec<(String, Point)>,
    /// For each of the layout's switches.
    pub switches: Vec<SwitchedAsset>,
    /// For each of the layout's arresters, its place among the peers.
    pub arresters: Vec<usize>,
    pub transformers: Vec<PlacedTransformer>,
    pub study: StudySettings,
    pub subsequent: SubsequentStrokes,
}

/// The breaker, line or transformer that a switch follows.
pub struct SwitchedAsset {
    pub name: String,
    /// Its place among the peers.
    pub peer: usize,
}

pub struct PlacedTransformer {
    pub name: String,
    /// Each with its place among the layout's insulations.
    pub windings: Vec<(String, usize)>,
}

impl LayoutSettings {
    /// `None` means that a problem has been noted.
    pub(super) fn read(table: &Table, setup: &Setup) -> Option<Self> {
        const IN_AIR: &str =
            "a strength that scatters by about 4 %, and is 8 % higher for a tenth of the time";
        let study =
            StudySettings::read(table, "It stops unconverged after this many in all", 200_000);
        let subsequent = SubsequentStrokes {
            per_flash: (table.get(
                "subsequent_strokes",
                "The mean number of strokes that follow the first of a flash",
            ))
            .within(0.0, 20.0)
            .assumed(2.5, "a flash has three or four strokes"),
            after_opening: (table.get(
                "after_opening_ratio",
                "In a flash that trips a line, the share of them that find its breakers open",
            ))
            .within(0.0, 1.0)
            .assumed(
                Ratio(0.7),
                "strokes come about 60 ms apart, and a breaker opens in about as long",
            ),
        };
        let air = Weibull::new(
            table
                .get("air_voltage_exponent", "m in the Weibull law, for insulation in air")
                .within(5.0, 50.0)
                .assumed(30.0, IN_AIR),
            table
                .get("air_time_exponent", "a in the Weibull law, for insulation in air")
                .within(0.2, 3.0)
                .assumed(1.0, IN_AIR),
        );
        let Drawing { layout, points, switches, transformers, .. } =
            Drawing::read(table, setup, [read_law(table), air])?;
        let names: Vec<&str> =
            layout.equipment.arresters.iter().map(|arrester| &*arrester.name).collect();
        check_arrester_names(table, &names, Failed::MAX_ARRESTERS)?;
        let arresters = names
            .iter()
            .map(|name| Some(setup.peers.named::<Arrester>(name)?.0))
            .collect::<Option<_>>()?;
        Some(Self { layout, points, switches, arresters, transformers, study, subsequent })
    }

    /// The error says what to write instead.
    pub fn point(&self, name: &str) -> Result<Point, String> {
        let found = self.points.iter().find(|(known, _)| known == name.trim());
        found.map(|found| found.1).ok_or_else(|| {
            format!(
                "the layout has no point {name:?}; {}",
                suggestion(name, self.points.iter().map(|(known, _)| &**known))
            )
        })
    }

    /// Says in a sentence what is open or out of service.
    pub fn switching_state(&self, open: OpenSwitches) -> String {
        let listed = |is_breaker: bool| {
            let switches = self.switches.iter().zip(&self.layout.switches).enumerate();
            let wanted =
                switches.filter(|(at, (_, switch))| open.has(*at) && switch.1 == is_breaker);
            let mut names: Vec<&str> = wanted.map(|(_, (asset, _))| &*asset.name).collect();
            names.dedup();
            names.join(", ")
        };
        match [listed(true), listed(false)] {
            [open, out] if open.is_empty() && out.is_empty() => "No breaker is open.".to_owned(),
            [open, out] if out.is_empty() => format!("Open: {open}."),
            [open, out] if open.is_empty() => format!("Out of service: {out}."),
            [open, out] => format!("Open: {open}. Out of service: {out}."),
        }
    }
}

/// Says what surges can reach without meeting a working arrester, if anything.
pub fn unprotected(layout: &Layout, open: OpenSwitches, failed: Failed) -> Option<String> {
    let clauses = layout.lines_in_service(open).filter_map(|line| {
        let bare = layout.unprotected(line, open, failed);
        let names: Vec<&str> =
            bare.iter().map(|&at| &*layout.equipment.insulations[at].name).collect();
        let line = &layout.lines[line].name;
        (!names.is_empty()).then(|| {
            format!("surges on line {line} meet no arrester, and reach {}", names.join(", "))
        })
    });
    Some(clauses.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
}

impl StationModel for LayoutSettings {
    fn study(&self) -> &StudySettings {
        &self.study
    }

    fn entrance(&self, entrance: usize) -> Option<(usize, &[usize])> {
        Some((self.switches[self.layout.lines.get(entrance)?.switch].peer, &self.arresters))
    }

    fn station(&self, entrance: usize, open: OpenSwitches) -> Station<'_> {
        self.layout.station(entrance, open)
    }

    fn open_at(&self, time: Timestamp, peers: Peers) -> OpenSwitches {
        let is_closed = |index: usize| match peers.at::<Breaker>(index) {
            Some((asset, breaker)) => breaker.position.is_closed_at(time, asset.context(time)),
            None => peers.get(index).is_some_and(|asset| asset.events.in_service(time)),
        };
        let switches = self.switches.iter().enumerate();
        switches.fold(OpenSwitches::default(), |open, (at, asset)| {
            open.with(at, !is_closed(asset.peer))
        })
    }

    fn opened_for(&self, entrance: usize, stroke: Timestamp, peers: Peers) -> Option<bool> {
        let around = self.layout.after_trip(entrance, OpenSwitches::default());
        let breakers = self.switches.iter().enumerate().filter(|(at, _)| around.has(*at));
        let opened = |(_, asset): (usize, &SwitchedAsset)| {
            peers.at::<Breaker>(asset.peer)?.1.position.opened_within(trip_window(stroke))
        };
        breakers.filter_map(opened).max()
    }
}
