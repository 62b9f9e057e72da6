//! The daemon's own study of a line, which fills one column of its cache.

use model::lightning::rates::{LineStudy, Rates};
use model::lightning::work::Work;
use model::units::Ratio;

use super::cache::{Cache, Column, FootingStep};
use super::settings::Settings;

/// The daemon's studies and the commands' share it, so they agree as far as they can.
pub const SEED: u64 = 1;

const STRENGTHS: [Ratio; 10] = [
    Ratio(0.3),
    Ratio(0.4),
    Ratio(0.5),
    Ratio(0.6),
    Ratio(0.7),
    Ratio(0.8),
    Ratio(0.9),
    Ratio(1.0),
    Ratio(1.1),
    Ratio(1.25),
];

/// The figures of a row, in their order.
pub enum Figure {
    Backflashovers,
    ShieldingFailures,
    /// Of the sum of the two.
    StandardError,
    InsulationRisk,
}

fn row(rates: Rates) -> Vec<f64> {
    let Rates { backflashovers, shielding_failures, flashovers, insulation_risk } = rates;
    vec![backflashovers.mean, shielding_failures.mean, flashovers.standard_error, insulation_risk.0]
}

pub fn empty_cache(settings: &Settings) -> Cache {
    Cache::new(
        &STRENGTHS,
        Figure::InsulationRisk as usize + 1,
        &(&settings.design, settings.sample_size),
    )
}

pub fn column(settings: &Settings, place: FootingStep) -> Column {
    let study = LineStudy::new(
        &settings.design,
        settings.design.footing.resistance * place.footing(),
        SEED,
    );
    let rates = study.rates(&STRENGTHS, settings.sample_size, Work::QUIET);
    Column::new(place, rates.into_iter().map(row).collect())
}
