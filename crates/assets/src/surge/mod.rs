//! A transformer's exposure to lightning surges: the table `[transformer.NAME.surge]`.
//!
//! The transformer holds one of these and passes on the calls of the same names in [`Asset`].
//!
//! [`Asset`]: super::Asset

mod outputs;
mod settings;
mod study;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::{Context, Peers, Setup, Study, StudyResult};
use model::ledger::Ledger;
use model::lightning::estimate::Estimate;
use model::lightning::station::Failed;
use model::time::{Span, Timestamp};
use model::units::{PerYear, Ratio};
pub use outputs::OUTPUTS;
use serde::{Deserialize, Serialize};
pub use settings::{LinkedPath, Settings};
use study::RowFormat;

use crate::arrester::Arrester;
use crate::line::cache::{Cache, Column, Figures, StoredTable};
use crate::line::{Insulation, Line};

/// Empty for a transformer that has no such table.
#[derive(Clone)]
pub struct Surge(Option<Box<Protection>>);

#[derive(Clone)]
pub struct Protection {
    pub settings: Arc<Settings>,
    /// For each route.
    pub path_states: Vec<PathState>,
    /// As of the last link.
    rate: Option<PerYear>,
    state: Exposure,
}

/// The present state of one route.
#[derive(Clone)]
pub struct PathState {
    /// Absent until the first link.
    pub line: Option<Insulation>,
    /// For each of the path's arresters, the chance that it works.
    pub working: Vec<f64>,
    cache: Cache,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Exposure {
    /// The integral of the live rate.
    exposure: Ledger,
    /// Time in service that is not in it yet. It is added at each link for which there is a rate.
    uncounted: Span,
}

impl PathState {
    fn footing(&self, linked: &LinkedPath) -> Option<f64> {
        Some(self.line?.footing / linked.path.line.footing.resistance)
    }

    fn figures(&self, linked: &LinkedPath, strength: Ratio) -> Option<Figures<'_>> {
        self.cache.look_up(strength, self.footing(linked)?)
    }

    fn risk(&self, linked: &LinkedPath, format: RowFormat, strength: Ratio) -> Option<Estimate> {
        let figures = self.figures(linked, strength)?;
        let states = Failed::states(&self.working).filter(|&(_, chance)| chance > 0.0);
        Some(states.map(|(failed, chance)| format.total(&figures, failed).scaled(chance)).sum())
    }
}

impl Protection {
    fn risk(&self, strength: impl Fn(&Insulation) -> Ratio) -> Option<Estimate> {
        let format = RowFormat::of(&self.settings);
        let paths = self.settings.paths.iter();
        let of_path =
            |(linked, state): (_, &PathState)| state.risk(linked, format, strength(&state.line?));
        paths.zip(&self.path_states).map(of_path).sum()
    }

    fn link(&mut self, peers: Peers, now: Timestamp) {
        // The time since the last link passed at the last rate, if there was one.
        let last_rate = self.rate;
        for (linked, state) in self.settings.paths.iter().zip(&mut self.path_states) {
            state.line = peers
                .at::<Line>(linked.line)
                .map(|(peer, line)| line.insulation(peer.context(now)));
            for (working, &index) in state.working.iter_mut().zip(&linked.arresters) {
                *working = peers
                    .at::<Arrester>(index)
                    .map_or(1.0, |(_, arrester)| arrester.working_probability().0);
            }
        }
        self.rate = self.risk(Insulation::live).map(|risk| PerYear(risk.mean));
        if let Some(rate) = last_rate.or(self.rate).filter(|_| self.state.uncounted > Span::ZERO) {
            let span = std::mem::take(&mut self.state.uncounted);
            self.state.exposure.add(now, span, rate.0 * span.as_years());
        }
    }
}

impl Surge {
    /// Reads the `surge` table of a transformer's. `None` means that a problem has been noted.
    pub fn read(transformer: &Table, setup: &Setup) -> Option<Self> {
        let Some(table) = transformer.optional_table("surge") else { return Some(Self(None)) };
        let settings = Arc::new(Settings::read(&table, setup)?);
        let state = |linked: &LinkedPath| PathState {
            line: None,
            working: vec![1.0; linked.arresters.len()],
            cache: study::empty_cache(&settings, linked),
        };
        let path_states = settings.paths.iter().map(state).collect();
        Some(Self(Some(Box::new(Protection {
            settings,
            path_states,
            rate: None,
            state: Exposure::default(),
        }))))
    }

    pub fn protected(&self) -> Option<&Protection> {
        self.0.as_deref()
    }

    pub fn advance(&mut self, span: Span, context: Context) {
        if let Some(this) = &mut self.0
            && context.events.in_service(context.now - span)
        {
            this.state.uncounted += span;
        }
    }

    /// The lines and arresters that it looks at.
    pub fn peers(&self) -> Vec<usize> {
        let paths = self.0.iter().flat_map(|this| &this.settings.paths);
        paths.flat_map(|linked| linked.arresters.iter().chain([&linked.line])).copied().collect()
    }

    pub fn link(&mut self, peers: Peers, context: Context) {
        if let Some(this) = &mut self.0 {
            this.link(peers, context.now);
        }
    }

    pub fn events_changed(&mut self, context: Context) {
        if let (Some(this), Some(born)) = (&mut self.0, context.born) {
            this.state.exposure.pin(born);
        }
    }

    pub fn shift(&mut self, by: Span) {
        if let Some(this) = &mut self.0 {
            this.state.exposure.shift(by);
            this.path_states.iter_mut().for_each(|state| state.cache.shift(by));
        }
    }

    /// The live rate at which lightning breaks the insulation down.
    pub fn failure_rate(&self) -> Option<PerYear> {
        self.protected()?.rate
    }

    pub fn report(&self, context: Context, report: &mut Report) {
        if let Some(this) = self.protected() {
            this.report(context, report);
        }
    }

    pub fn study_due(&self) -> Option<Study> {
        let this = self.protected()?;
        let mut paths = this.settings.paths.iter().zip(&this.path_states).enumerate();
        let (index, place) = paths.find_map(|(index, (linked, state))| {
            Some((index, state.cache.missing(state.footing(linked)?)?))
        })?;
        let settings = Arc::clone(&this.settings);
        Some(Box::new(move || Box::new((index, study::column(&settings, index, place)))))
    }

    pub fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        if let (Some(this), Ok(done)) = (&mut self.0, result.downcast::<(usize, Column)>())
            && let Some(state) = this.path_states.get_mut(done.0)
        {
            state.cache.insert(done.1, now);
        }
    }

    pub fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self.protected().map(|this| {
            let stored: Vec<&StoredTable> =
                this.path_states.iter().map(|state| state.cache.stored()).collect();
            (&this.state, stored)
        }))
    }

    pub fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let saved: Option<(Exposure, Vec<StoredTable>)> = serde_json::from_value(saved)?;
        if let (Some(this), Some((state, stored))) = (&mut self.0, saved) {
            this.state = state;
            for state in &mut this.path_states {
                stored.iter().for_each(|stored| state.cache.restore(stored));
            }
        }
        Ok(())
    }
}
