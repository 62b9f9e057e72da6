//! A transformer that lists its own paths: the present state of each, and the risk that follows.

use std::sync::Arc;

use engine::asset::{Peers, Study};
use model::lightning::estimate::Estimate;
use model::lightning::station::{Failed, OpenSwitches, Station};
use model::time::{Span, Timestamp};
use model::units::{Ratio, shown};

use super::outputs::{Parts, RiskSummary};
use super::settings::{LinkedPath, Settings, StudySettings};
use super::strokes::StationModel;
use super::study::{self, RowFormat};
use crate::arrester::Arrester;
use crate::line::cache::{Cache, Figures};
use crate::line::{Insulation, Line};

#[derive(Clone)]
pub struct Protection {
    pub settings: Arc<Settings>,
    /// For each path.
    pub path_states: Vec<PathState>,
}

#[derive(Clone)]
pub struct PathState {
    /// Absent until the first link.
    pub line: Option<Insulation>,
    /// For each of the path's arresters, the chance that it works.
    pub working: Vec<f64>,
    pub(super) cache: Cache,
}

impl PathState {
    fn footing(&self, linked: &LinkedPath) -> Option<f64> {
        Some(self.line?.footing / linked.path.line.footing.resistance)
    }

    fn figures(&self, linked: &LinkedPath, strength: Ratio) -> Option<Figures<'_>> {
        self.cache.look_up(strength, self.footing(linked)?)
    }

    /// The states of its arresters, each with the weight of its stored figures.
    fn weights(&self) -> impl Iterator<Item = (Failed, f64)> {
        let factor = self.line.map_or(1.0, |line| line.flash_factor.0);
        Failed::states(&self.working).map(move |(failed, chance)| (failed, chance * factor))
    }

    fn risk(&self, linked: &LinkedPath, format: RowFormat, strength: Ratio) -> Option<Estimate> {
        let figures = self.figures(linked, strength)?;
        let states = self.weights().filter(|&(_, weight)| weight > 0.0);
        Some(states.map(|(failed, weight)| format.total(&figures, failed).scaled(weight)).sum())
    }
}

impl Protection {
    pub(super) fn new(settings: Settings) -> Self {
        let state = |linked: &LinkedPath| PathState {
            line: None,
            working: vec![1.0; linked.arresters.len()],
            cache: study::empty_cache(&settings, linked),
        };
        let path_states = settings.paths.iter().map(state).collect();
        Self { settings: Arc::new(settings), path_states }
    }

    fn paths(&self) -> impl Iterator<Item = (&LinkedPath, &PathState)> {
        self.settings.paths.iter().zip(&self.path_states)
    }

    pub(super) fn risk(&self, strength: impl Fn(&Insulation) -> Ratio) -> Option<Estimate> {
        let format = RowFormat::of(&self.settings);
        self.paths().map(|(linked, state)| state.risk(linked, format, strength(&state.line?))).sum()
    }

    pub(super) fn link(&mut self, peers: Peers, now: Timestamp) {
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
    }

    pub(super) fn study_due(&self) -> Option<Study> {
        let (index, step) = self.paths().enumerate().find_map(|(index, (linked, state))| {
            Some((index, state.cache.missing(state.footing(linked)?)?))
        })?;
        let settings = Arc::clone(&self.settings);
        Some(Box::new(move || Box::new((index, study::column(&settings, index, step)))))
    }

    /// `None` until every path has been studied.
    pub(super) fn summary(&self, now: Timestamp) -> Option<RiskSummary> {
        let format = RowFormat::of(&self.settings);
        let [mut towers, mut insulations, mut removable] = [(); 3].map(|()| Parts::default());
        let mut age = Span::ZERO;
        for (linked, state) in self.paths() {
            let line = state.line?;
            let name = &linked.path.line_name;
            let figures = state.figures(linked, line.live())?;
            let mean = |figure: &dyn Fn(Failed) -> f64| {
                state.weights().map(|(failed, weight)| weight * figure(failed)).sum::<f64>()
            };
            for tower in 0..self.settings.study.towers {
                towers.add(
                    &format!("{name}/{}", tower + 1),
                    mean(&|failed| format.tower(&figures, failed, tower)),
                );
            }
            for (at, winding) in self.settings.windings.names().enumerate() {
                insulations.add(winding, mean(&|failed| format.winding(&figures, failed, at)));
            }
            let [dirty, washed] =
                line.in_rain().map(|strength| state.risk(linked, format, strength));
            removable.add(name, dirty?.mean - washed?.mean);
            for (at, arrester) in linked.path.arresters(&self.settings.windings).enumerate() {
                let total = |failed| format.total(&figures, failed).mean;
                removable
                    .add(&arrester.name, mean(&|failed| total(failed) - total(failed.without(at))));
            }
            age = age.max(now - figures.computed());
        }
        let live = self.risk(Insulation::live)?;
        Some(RiskSummary {
            live,
            clean: self.risk(Insulation::clean)?.mean,
            // The stored figures are rounded, which may carry one just past the tolerance.
            is_converged: live.precision() <= 1.01 * self.settings.study.goal.tolerance,
            life: self.settings.study.life,
            towers,
            insulations,
            removable,
            age,
        })
    }

    pub(super) fn explanation(&self) -> String {
        let sentence = |(linked, state): (&LinkedPath, &PathState)| {
            let line = state.line?;
            Some(format!(
                "Line {} has a strength of {} and footings of {}, and the chance that an arrester on its path has failed is {}.",
                linked.path.line_name,
                shown(line.live()),
                shown(line.footing),
                shown(1.0 - state.working.iter().product::<f64>()),
            ))
        };
        self.paths().filter_map(sentence).collect::<Vec<_>>().join(" ")
    }
}

impl StationModel for Settings {
    fn study(&self) -> &StudySettings {
        &self.study
    }

    fn entrance(&self, entrance: usize) -> Option<(usize, &[usize])> {
        self.paths.get(entrance).map(|linked| (linked.line, &*linked.arresters))
    }

    fn station(&self, entrance: usize, _: OpenSwitches) -> Station<'_> {
        self.paths[entrance].path.station(&self.windings)
    }
}
