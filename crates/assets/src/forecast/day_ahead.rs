//! Ratings for the next 24 hours, from the present state and the weather forecast.

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use model::time::{Span, Timestamp};
use model::units::{Amperes, Ratio, shown};

use super::simulation::Simulation;
use super::{Duty, ThermalModel, schedule};

const DAY: Span = Span::days(1);
/// Every report searches for two ratings, so the step is as long as a winding's overshoot allows.
const STEP: Span = Span::minutes(20);

declare! {
    OUTPUTS: OutputSpec;
    RATING: Output<Ratio> = Output::new(
        "day_ahead_rating_ratio",
        "Day-ahead rating",
        "Steady load that keeps within the normal limits for the next 24 hours, as a share of the rated \
         current; absent until a weather forecast has come",
    ).trend();
    CURRENT: Output<Amperes> =
        Output::new("day_ahead_rating_amperes", "Day-ahead rating", "The day-ahead rating as a current");
    SOURCE: Output<&'static str> = Output::new(
        "day_ahead_source",
        "Day-ahead rating from",
        "What the day-ahead rating rests on: forecast, or static while the forecast cannot be used",
    );
    LIMIT: Output<&'static str> = Output::new(
        "day_ahead_limit",
        "Day-ahead rating set by",
        "The limit that sets the day-ahead rating: hot_spot, top_oil, conductor or load",
    );
    MULTIPLIER: Output<Ratio> = Output::new(
        "day_ahead_load_multiplier_ratio",
        "Room for the last day's load",
        "Greatest factor on the last day's load that keeps within the normal limits for the next 24 hours",
    );
}

/// For a site that has had a weather forecast. The static rating is the rated load, or the
/// `continuous` rating if that is lower.
pub fn report<M: ThermalModel>(
    model: &M,
    continuous: Option<Ratio>,
    now: Timestamp,
    report: &mut Report,
) {
    let rating = from_forecast(model, now, report).map(Some).unwrap_or_else(|why| {
        let rating = Ratio(continuous?.0.min(1.0));
        report.set(&SOURCE, "static");
        report.explain(&RATING, || {
            format!("The rated load, or the continuous rating if that is lower, because {why}.")
        });
        Some(rating)
    });
    report.set(&RATING, rating);
    report.set(&CURRENT, model.rated_current().zip(rating).map(|(rated, share)| rated * share.0));
}

/// The error says why the forecast cannot be used.
fn from_forecast<M: ThermalModel>(
    model: &M,
    now: Timestamp,
    report: &mut Report,
) -> Result<Ratio, &'static str> {
    const NO_LOAD: &str = "the load is not known";
    let background = model.background(now);
    let air = background.air.ok_or("the weather forecast is stale")?;
    if !(0..=24).all(|hour| air.at(now + Span::hours(hour)).is_some()) {
        return Err("the weather forecast does not cover the next 24 hours");
    }
    let start = model.present().ok_or(NO_LOAD)?;
    let usual =
        schedule::make(model, &background, &[], 0, [now, now, now + DAY]).or(Err(NO_LOAD))?.duties;
    let rated: Vec<_> = usual.iter().map(|&duty| Duty { load: Ratio(1.0), ..duty }).collect();
    let [normal, _] = model.ceilings();
    let scale = |duties| {
        Simulation { model, start, scaled_start: None, duties, step: STEP }.greatest_scale(normal)
    };
    let (rating, limit) = scale(&rated).ok_or(NO_LOAD)?;
    report.set(&SOURCE, "forecast");
    report.set(&LIMIT, limit.name());
    report.set(&MULTIPLIER, scale(&usual).map(|(factor, _)| factor));
    report.explain(&RATING, || {
        let warmest =
            usual.iter().map(|duty| duty.ambient).reduce(|a, b| if a < b { b } else { a });
        let first =
            format!("From its present state, in up to {}.", shown(warmest.unwrap_or_default()));
        [vec![first], model.restrictions()].concat().join(" ")
    });
    Ok(rating)
}
