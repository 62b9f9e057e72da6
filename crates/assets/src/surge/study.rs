//! The daemon's own study of one path, which fills one column of its cache.
//!
//! A row holds, for each state of the path's arresters, the figures of a [`Breakdown`].

use model::lightning::backflash::{Approach, USUAL_STEP};
use model::lightning::estimate::Estimate;
use model::lightning::risk::{Breakdown, Feed, Goal, Mixture, Sampler};
use model::lightning::station::Failed;
use model::lightning::work::Work;
use model::units::Ratio;

use super::settings::{LinkedPath, Settings};
use crate::line::SEED;
use crate::line::cache::{Cache, Column, Figures, FootingStep};

const STRENGTHS: [Ratio; 5] = [Ratio(0.55), Ratio(0.7), Ratio(0.85), Ratio(1.0), Ratio(1.2)];
/// The strengths at which a study must converge: those of all but freak weather.
const WATCHED: [usize; 3] = [1, 2, 3];
/// States in which an arrester has failed are many and seldom, so their tolerance is wider by this.
const WIDER_TOLERANCE: f64 = 2.0;

/// Where the figures of a state stand in a row.
#[derive(Clone, Copy)]
pub struct RowFormat {
    towers: usize,
    windings: usize,
}

impl RowFormat {
    pub fn of(settings: &Settings) -> Self {
        Self { towers: settings.study.towers, windings: settings.windings.bils().count() }
    }

    fn width(self) -> usize {
        2 + self.towers + self.windings
    }

    fn write(
        Breakdown { total, by_tower, by_insulation, .. }: Breakdown,
    ) -> impl Iterator<Item = f64> {
        let parts = by_tower.into_iter().chain(by_insulation).map(|part| part.mean);
        [total.mean, total.standard_error].into_iter().chain(parts)
    }

    pub fn total(self, figures: &Figures, failed: Failed) -> Estimate {
        let [mean, standard_error] =
            [0, 1].map(|at| figures.get(failed.0 as usize * self.width() + at));
        Estimate { mean, standard_error }
    }

    pub fn tower(self, figures: &Figures, failed: Failed, tower: usize) -> f64 {
        figures.get(failed.0 as usize * self.width() + 2 + tower)
    }

    pub fn winding(self, figures: &Figures, failed: Failed, winding: usize) -> f64 {
        self.tower(figures, failed, self.towers + winding)
    }
}

pub fn empty_cache(settings: &Settings, linked: &LinkedPath) -> Cache {
    let figures = RowFormat::of(settings).width() << linked.arresters.len();
    let described = format!(
        "{:?}",
        (&linked.path, &settings.windings, settings.study.towers, settings.study.goal)
    );
    // Stored tables are known by a checksum of this text, with the names that it has in format 1.
    let described = described.replace("arrester: ", "guard: ");
    Cache::new(&STRENGTHS, figures, &format_args!("{described}"))
}

pub fn column(settings: &Settings, index: usize, place: FootingStep) -> Column {
    let linked = &settings.paths[index];
    let footing = linked.path.line.footing.resistance * place.footing();
    let approach = Approach::new(linked.path.station(&settings.windings), USUAL_STEP);
    let feed =
        Feed::new(approach, settings.study.towers, footing, STRENGTHS.to_vec()).with_risky_cells();
    let mut rows = vec![Vec::new(); STRENGTHS.len()];
    for failed in (0..1 << linked.arresters.len()).map(Failed) {
        let slack = if failed == Failed::default() { 1.0 } else { WIDER_TOLERANCE };
        let goal = Goal { tolerance: settings.study.goal.tolerance * slack, ..settings.study.goal };
        let sampler = Sampler::new(&feed, failed, (SEED, index as u32), Work::QUIET);
        let mut alone = Mixture(vec![(sampler, 1.0)]);
        alone.converge(&WATCHED, goal, Work::QUIET);
        for (strength, row) in rows.iter_mut().enumerate() {
            row.extend(RowFormat::write(alone.0[0].0.breakdown(strength)));
        }
    }
    Column::new(place, rows)
}
