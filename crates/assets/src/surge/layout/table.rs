//! The stored results of a layout in one switching state, and the study that fills them.
//!
//! Each line has a [`Cache`] over strength and footing. The study takes the arresters' chances of
//! failure as they were then. It also finds what share of each insulation's risk arises while each
//! arrester has failed, and those shares carry the result over to somewhat different chances.

use std::sync::Arc;

use model::lightning::backflash::USUAL_STEP;
use model::lightning::estimate::Estimate;
use model::lightning::risk::{Cause, LayoutRisk, LayoutStudy, StudiedLine};
use model::lightning::station::OpenSwitches;
use model::lightning::work::Work;
use model::time::Timestamp;
use model::units::Ratio;
use serde::{Deserialize, Serialize};

use super::settings::LayoutSettings;
use crate::line::SEED;
use crate::line::cache::{Cache, Column, Figures, FootingStep, StoredTable};

const STRENGTHS: [Ratio; 3] = [Ratio(0.65), Ratio(0.82), Ratio(1.0)];
/// The strengths at which a study must converge.
const WATCHED: [usize; 2] = [1, 2];
/// An arrester is studied as at least this likely to fail, so that its shares are known.
const LEAST_FAILING: f64 = 1e-4;
/// A chance of failure that has moved by more than this factor calls for a new study.
const LARGEST_DRIFT: f64 = 5.0;

/// What a table holds besides its lines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableHeader {
    pub open: OpenSwitches,
    /// For each arrester, the chance of a failure that was studied.
    failing: Vec<f64>,
    /// For each insulation and arrester.
    shares: Vec<Vec<f32>>,
    pub is_converged: bool,
}

#[derive(Clone)]
pub struct StateTable {
    pub header: Arc<TableHeader>,
    /// For each of the layout's lines.
    pub caches: Vec<Cache>,
}

/// What a study has found.
pub struct Studied {
    pub header: TableHeader,
    columns: Vec<(usize, Column)>,
}

/// The figures of one line at one strength. A row has the total, the causes, each insulation with
/// its standard error, and the overloads of each arrester.
pub struct Row<'a> {
    pub figures: Figures<'a>,
    pub insulations: usize,
}

impl Row<'_> {
    const FIRST_INSULATION: usize = 2 + Cause::ALL.len();

    fn estimate(&self, at: usize) -> Estimate {
        Estimate { mean: self.figures.get(at), standard_error: self.figures.get(at + 1) }
    }

    pub fn total(&self) -> Estimate {
        self.estimate(0)
    }

    pub fn cause(&self, cause: Cause) -> f64 {
        self.figures.get(2 + cause as usize)
    }

    pub fn insulation(&self, at: usize) -> Estimate {
        self.estimate(Self::FIRST_INSULATION + 2 * at)
    }

    pub fn overloads(&self, arrester: usize) -> f64 {
        self.figures.get(Self::FIRST_INSULATION + 2 * self.insulations + arrester)
    }

    fn write(
        settings: &LayoutSettings,
        risk: &LayoutRisk,
        line: usize,
        strength: usize,
    ) -> Vec<f64> {
        let both = |estimate: Estimate| [estimate.mean, estimate.standard_error];
        let mut row = both(risk.sum(strength, Some(line), None, |part| part.total)).to_vec();
        row.extend(
            Cause::ALL
                .map(|cause| risk.sum(strength, Some(line), Some(cause), |part| part.total).mean),
        );
        for at in 0..settings.layout.equipment.insulations.len() {
            row.extend(both(risk.sum(strength, Some(line), None, |part| part.by_insulation[at])));
        }
        row.extend(
            (0..settings.arresters.len())
                .map(|at| risk.sum(strength, Some(line), None, |part| part.overloads[at]).mean),
        );
        row
    }
}

pub fn empty_caches(settings: &LayoutSettings) -> Vec<Cache> {
    let LayoutSettings { layout, study, subsequent, arresters, .. } = settings;
    let figures = Row::FIRST_INSULATION + 2 * layout.equipment.insulations.len() + arresters.len();
    let cache = Cache::new(&STRENGTHS, figures, &(layout, study.towers, study.goal, subsequent));
    vec![cache; layout.lines.len()]
}

impl TableHeader {
    /// Of a state that has not been studied. `working` has the probability that each arrester works.
    pub fn new(open: OpenSwitches, working: &[f64]) -> Self {
        let failing = working.iter().map(|works| (1.0 - works).max(LEAST_FAILING)).collect();
        Self { open, failing, shares: Vec::new(), is_converged: true }
    }

    pub fn has_drifted(&self, working: &[f64]) -> bool {
        let has_moved = |(then, works): (&f64, &f64)| {
            let now = (1.0 - works).max(LEAST_FAILING);
            (now / then).max(then / now) > LARGEST_DRIFT
                || (now < 0.5) != (*then < 0.5) && (now - then).abs() > 0.2
        };
        self.failing.iter().zip(working).any(has_moved)
    }

    /// What multiplies an insulation's stored risk when one arrester `works` with this probability.
    pub fn factor(&self, insulation: usize, arrester: usize, works: f64) -> f64 {
        let then = self.failing[arrester];
        let share = f64::from(self.shares[insulation][arrester]);
        if then < 1.0 {
            share * (1.0 - works) / then + (1.0 - share) * works / (1.0 - then)
        } else {
            1.0
        }
    }

    /// Studies these `lines`, each at one step of its footing.
    pub fn study(mut self, settings: &LayoutSettings, lines: &[(usize, FootingStep)]) -> Studied {
        let studied = |&(index, step): &(usize, FootingStep)| StudiedLine {
            index,
            footing: settings.layout.lines[index].design.footing.resistance * step.footing(),
            strengths: STRENGTHS.to_vec(),
        };
        let study = LayoutStudy {
            layout: &settings.layout,
            open: self.open,
            working: self.failing.iter().map(|failing| 1.0 - failing).collect(),
            lines: lines.iter().map(studied).collect(),
            towers: settings.study.towers,
            subsequent: settings.subsequent,
            goal: settings.study.goal,
            step: USUAL_STEP,
            seed: SEED,
        };
        let risk = study.run(&WATCHED, Work::QUIET);
        self.is_converged &= risk.converged;
        if self.shares.is_empty() {
            let parts =
                || WATCHED.into_iter().flat_map(|strength| risk.parts(strength, None, None));
            let shares = |at: usize| {
                let whole = parts()
                    .map(|part| part.by_insulation[at].mean)
                    .sum::<f64>()
                    .max(f64::MIN_POSITIVE);
                let share = move |arrester: usize| {
                    parts().map(|part| part.while_failed[arrester][at]).sum::<f64>() / whole
                };
                // Six decimals keep the stored state small, and still show the least chance of a failure.
                (0..settings.arresters.len())
                    .map(|arrester| ((1e6 * share(arrester)).round() / 1e6).min(1.0) as f32)
                    .collect()
            };
            self.shares = (0..settings.layout.equipment.insulations.len()).map(shares).collect();
        }
        let column = |&(line, step): &(usize, FootingStep)| {
            let rows =
                (0..STRENGTHS.len()).map(|strength| Row::write(settings, &risk, line, strength));
            (line, Column::new(step, rows.collect()))
        };
        Studied { columns: lines.iter().map(column).collect(), header: self }
    }
}

impl StateTable {
    /// Adds a study's results to the `known` table of that state, unless the arresters differ.
    pub fn with(known: Option<Self>, empty: &[Cache], studied: Studied, now: Timestamp) -> Self {
        let known = known.filter(|known| known.header.failing == studied.header.failing);
        let mut caches = known.map_or_else(|| empty.to_vec(), |known| known.caches);
        studied.columns.into_iter().for_each(|(line, column)| caches[line].insert(column, now));
        Self { header: Arc::new(studied.header), caches }
    }

    pub fn saved(&self) -> (&TableHeader, Vec<&StoredTable>) {
        (&self.header, self.caches.iter().map(Cache::stored).collect())
    }

    /// `None` if it was stored under other settings.
    pub fn restored(
        settings: &LayoutSettings,
        empty: &[Cache],
        (header, stored): (TableHeader, Vec<StoredTable>),
    ) -> Option<Self> {
        let arresters = settings.arresters.len();
        let fits = header.failing.len() == arresters
            && header.failing.iter().all(|failing| (LEAST_FAILING..=1.0).contains(failing))
            && header.shares.len() == settings.layout.equipment.insulations.len()
            && header.shares.iter().all(|shares| shares.len() == arresters)
            && stored.len() == empty.len();
        let mut caches = empty.to_vec();
        let is_taken = caches.iter_mut().zip(&stored).all(|(cache, stored)| cache.restore(stored));
        (fits && is_taken).then(|| Self { header: Arc::new(header), caches })
    }
}
