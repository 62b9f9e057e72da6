//! A station's layout at one voltage: the lightning risk to all its insulation, in the present
//! switching state. The table is `[layout.NAME]`.

mod drawing;
mod report;
mod settings;
mod table;

use std::sync::Arc;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity, Timing};
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::{Asset, Context, Kind, Peers, Study, StudyResult, declare};
use model::lightning::located::LocatedStroke;
use model::lightning::station::{Failed, OpenSwitches};
use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};
pub use settings::{LayoutSettings, unprotected};
use table::{StateTable, Studied, TableHeader};

use super::strokes::{self, StationModel, StationStrokes};
use crate::line::cache::{Cache, StoredTable};
use crate::line::{Insulation, Line};

/// The switching states whose results are kept. The one that was used longest ago goes first.
const MAX_STATES: usize = 6;
/// An automatic reclosure, or one step of a switching sequence, raises nothing.
const SETTLED: Timing = Timing { raise_after: Span::minutes(10), clear_after: Span::ZERO };

declare! {
    CONDITIONS: ConditionSpec;
    UNPROTECTED: Condition = Condition::new(
        "unprotected_insulation",
        "The switching state leaves insulation without an arrester",
        "Close the breaker or take the line out of service before the next storm, or fit an arrester at the line's entrance",
    );
}

pub static KIND: Kind = Kind {
    name: "layout",
    symbol: "M20 0v12M6 12h28M6 28h28M11 12v16M29 12v16",
    single: None,
    signals: &[],
    weather: &[],
    outputs: &[report::OUTPUTS],
    conditions: &[CONDITIONS, strokes::CONDITIONS],
    wear: None,
    read: |table, setup| Some(Box::new(StationLayout::new(LayoutSettings::read(table, setup)?))),
};

#[derive(Clone)]
pub struct StationLayout {
    pub settings: Arc<LayoutSettings>,
    /// Absent until the first link.
    pub present: Option<PresentState>,
    /// The one that was used last comes first.
    tables: Vec<StateTable>,
    empty_caches: Arc<[Cache]>,
    strokes: StationStrokes,
}

#[derive(Clone)]
pub struct PresentState {
    pub open: OpenSwitches,
    /// For each arrester, the chance that it works.
    pub working: Vec<f64>,
    /// For each of the layout's lines.
    pub lines: Vec<Insulation>,
}

#[derive(Serialize, Deserialize)]
struct SavedLayout<T> {
    tables: Vec<T>,
    strokes: StationStrokes,
}

impl StationLayout {
    fn new(settings: LayoutSettings) -> Self {
        Self {
            empty_caches: table::empty_caches(&settings).into(),
            settings: Arc::new(settings),
            present: None,
            tables: Vec::new(),
            strokes: StationStrokes::default(),
        }
    }

    pub(super) fn strokes(&self) -> &StationStrokes {
        &self.strokes
    }

    pub(super) fn switching_state(&self) -> String {
        self.present
            .as_ref()
            .map_or_else(String::new, |present| self.settings.switching_state(present.open))
    }

    fn table(&self, open: OpenSwitches) -> Option<&StateTable> {
        self.tables.iter().find(|table| table.header.open == open)
    }

    /// The present footing of one of the layout's lines, over that of the site file.
    fn footing(&self, present: &PresentState, line: usize) -> f64 {
        present.lines[line].footing / self.settings.layout.lines[line].design.footing.resistance
    }

    fn risk_study_due(&self) -> Option<Study> {
        let present = self.present.as_ref()?;
        let known =
            self.table(present.open).filter(|table| !table.header.has_drifted(&present.working));
        let caches = known.map_or(&*self.empty_caches, |table| &table.caches);
        let missing =
            |line: usize| Some((line, caches[line].missing(self.footing(present, line))?));
        let lines: Vec<_> =
            self.settings.layout.lines_in_service(present.open).filter_map(missing).collect();
        if lines.is_empty() && known.is_some() {
            return None;
        }
        let header = known.map_or_else(
            || TableHeader::new(present.open, &present.working),
            |table| TableHeader::clone(&table.header),
        );
        let settings = Arc::clone(&self.settings);
        Some(Box::new(move || Box::new(header.study(&settings, &lines))))
    }
}

impl Asset for StationLayout {
    fn connect(&mut self, _: &str, _: &Table, peers: Peers) -> Vec<usize> {
        // Transformers are left out: they use the layout, which reads only their events.
        let is_used =
            |&index: &usize| peers.get(index).is_some_and(|asset| asset.kind.name != "transformer");
        let switches = self.settings.switches.iter().map(|asset| asset.peer).filter(is_used);
        switches.chain(self.settings.arresters.iter().copied()).collect()
    }

    fn observe_strokes(&mut self, strokes: &[LocatedStroke], peers: Peers, context: Context) {
        self.strokes.observe(&*self.settings, strokes, peers, context.now);
    }

    fn follows_peers(&self) -> bool {
        true
    }

    fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        let settings = &*self.settings;
        let now = context.now;
        let open = settings.open_at(now, peers);
        let working: Vec<f64> =
            settings.arresters.iter().map(|&index| strokes::working(index, now, peers)).collect();
        let insulation = |entrance| {
            let (asset, line) = peers.at::<Line>(settings.entrance(entrance)?.0)?;
            Some(line.insulation(asset.context(now)))
        };
        let lines = (0..settings.layout.lines.len()).map(insulation).collect::<Option<_>>();

        let bare = unprotected(&settings.layout, open, Failed::likeliest(working.iter().copied()));
        let finding = bare.as_ref().map(|text| {
            (
                Severity::Notice,
                Evidence::text(format!(
                    "{text}. {}",
                    settings.switching_state(open).trim_end_matches('.')
                )),
            )
        });
        conditions.judge(&UNPROTECTED, now, SETTLED, finding);
        self.strokes.link(settings, bare.as_deref(), peers, context, conditions);
        if let Some(at) = self.tables.iter().position(|table| table.header.open == open) {
            self.tables[..=at].rotate_right(1);
        }
        self.present = lines.map(|lines| PresentState { open, working, lines });
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.strokes.report(report);
        self.report_risk(context.now, report);
    }

    fn study_due(&self) -> Option<Study> {
        self.strokes.study_due(&self.settings).or_else(|| self.risk_study_due())
    }

    fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        match result.downcast::<Studied>() {
            Ok(studied) => {
                let known =
                    self.tables.iter().position(|table| table.header.open == studied.header.open);
                let known = known.map(|at| self.tables.remove(at));
                self.tables.truncate(MAX_STATES - 1);
                self.tables.insert(0, StateTable::with(known, &self.empty_caches, *studied, now));
            }
            Err(other) => self.strokes.study_done(other),
        }
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        let tables = self.tables.iter().map(StateTable::saved).collect();
        serde_json::to_value(SavedLayout { tables, strokes: self.strokes.clone() })
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let SavedLayout::<(TableHeader, Vec<StoredTable>)> { tables, strokes } =
            serde_json::from_value(saved)?;
        let restored = |saved| StateTable::restored(&self.settings, &self.empty_caches, saved);
        self.tables = tables.into_iter().filter_map(restored).collect();
        self.strokes = strokes;
        Ok(())
    }
}
