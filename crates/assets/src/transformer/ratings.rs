//! The load that the unit can carry from its present state.

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use model::time::Span;
use model::transformer::rating::{Ceilings, Outlook};
use model::transformer::thermal::{Constants, Size};
use model::units::{Amperes, Celsius, Kelvin, Ratio, Seconds, shown};

use super::cooling::Capacity;
use super::loading::ambient_in_words;
use super::moment::Moment;

declare! {
    OUTPUTS: OutputSpec;
    CONTINUOUS: Output<Ratio> = Output::new(
        "continuous_rating_ratio",
        "Continuous rating",
        "Steady load that keeps within the normal limits at the present ambient, per unit",
    ).trend().headline();
    CONTINUOUS_CURRENT: Output<Amperes> =
        Output::new("continuous_rating_amperes", "Continuous rating", "The continuous rating as a current");
    TWO_HOURS: Output<Ratio> = Output::new(
        "rating_2h_ratio",
        "Rating for 2 hours",
        "Load that it can carry for 2 hours from now within the long-emergency limits, per unit",
    );
    TWO_HOURS_CURRENT: Output<Amperes> =
        Output::new("rating_2h_amperes", "Rating for 2 hours", "The rating for 2 hours as a current");
    HALF_HOUR: Output<Ratio> = Output::new(
        "rating_30min_ratio",
        "Rating for 30 minutes",
        "Load that it can carry for 30 minutes from now within the short-emergency limits, per unit",
    );
    HALF_HOUR_CURRENT: Output<Amperes> =
        Output::new("rating_30min_amperes", "Rating for 30 minutes", "The rating for 30 minutes as a current");
    TIME_TO_LIMIT: Output<Seconds> = Output::new(
        "time_to_limit_seconds",
        "Time to the limit",
        "Time at the present load until a temperature reaches its normal limit; absent if none does",
    ).headline();
    TIME_TO_EMERGENCY_LIMIT: Output<Seconds> = Output::new(
        "time_to_emergency_limit_seconds",
        "Time to the emergency limit",
        "The same for the long-emergency limits",
    );
}

/// The ceilings for continuous loading, for 2 hours and for 30 minutes.
#[derive(Debug)]
pub struct Ratings([Ceilings; 3]);

impl Ratings {
    pub fn read(table: &Table, size: Size) -> Self {
        let (table, [normal, long, short]) = (table.table("ratings"), Ceilings::of_guide(size));
        let read = |key, guide: Ceilings, source| {
            let table = table.table(key);
            Ceilings {
                load: (table.get("load", "Highest current, per unit"))
                    .within(0.1, 3.0)
                    .sourced(guide.load, source),
                hot_spot: (table.get("hot_spot_celsius", "Highest hot spot"))
                    .within(60.0, 200.0)
                    .sourced(guide.hot_spot, source),
                top_oil: (table.get("top_oil_celsius", "Highest top oil"))
                    .within(50.0, 150.0)
                    .sourced(guide.top_oil, source),
            }
        };
        Self([
            read("continuous", normal, "IEC 60076-7, normal cyclic loading"),
            read("2h", long, "IEC 60076-7, long emergency"),
            read("30min", short, "IEC 60076-7, short emergency of a power transformer"),
        ])
    }

    /// `bubbling` is the hot spot at which the paper's water boils out, where that is known.
    pub fn report(
        &self,
        moment: &Moment,
        cooling: Capacity,
        bubbling: Option<Celsius>,
        report: &mut Report,
    ) {
        let Moment { nameplate, readings, .. } = moment;
        if readings.ambient.is_none() && readings.load.is_none() {
            return;
        }
        let start = moment.model.map(|model| model.best());
        let excess =
            readings.hot_spot.zip(start).map(|(measured, state)| measured - state.hot_spot());
        let outlook = Outlook {
            constants: Constants {
                top_oil_rise: nameplate.constants.top_oil_rise * cooling.rise_factor,
                ..nameplate.constants
            },
            ambient: moment.ambient(),
            cooler_rating: cooling.rating,
            tap_factor: readings.tap_factor,
            hot_spot_excess: Kelvin(excess.map_or(0.0, |excess| excess.0.max(0.0))),
        };
        let [normal, long, short] = self.0.map(|ceilings| Ceilings {
            hot_spot: bubbling
                .filter(|&limit| limit < ceilings.hot_spot)
                .unwrap_or(ceilings.hot_spot),
            ..ceilings
        });
        let rating_for = |period, ceilings| Some(outlook.rating_for(period, start?, ceilings));
        let ratings = [
            (&CONTINUOUS, &CONTINUOUS_CURRENT, normal, Some(outlook.continuous_rating(normal))),
            (&TWO_HOURS, &TWO_HOURS_CURRENT, long, rating_for(Span::hours(2), long)),
            (&HALF_HOUR, &HALF_HOUR_CURRENT, short, rating_for(Span::minutes(30), short)),
        ];
        for (per_unit, current, ceilings, rating) in ratings {
            let Some(rating) = rating else { continue };
            report.set(per_unit, rating);
            report.set(current, nameplate.rated_current.map(|rated| rated * rating.0));
            report.explain(per_unit, || explain(moment, ceilings, cooling, bubbling));
        }
        if let (Some(start), Some(load), true) = (start, readings.load, readings.in_service) {
            report.set(&TIME_TO_LIMIT, outlook.time_to(normal, start, load));
            report.set(&TIME_TO_EMERGENCY_LIMIT, outlook.time_to(long, start, load));
        }
    }
}

fn explain(
    moment: &Moment,
    ceilings: Ceilings,
    cooling: Capacity,
    bubbling: Option<Celsius>,
) -> String {
    let wet = if bubbling == Some(ceilings.hot_spot) { " (bubbles form there)" } else { "" };
    let coolers =
        if cooling.rating.0 < 1.0 { "only the coolers that run now" } else { "full cooling" };
    let warmer = match (100.0 * (cooling.rise_factor - 1.0)).round() {
        percent @ 1.0.. => format!(" The oil's rise is taken {percent} % higher, as measured."),
        _ => String::new(),
    };
    format!(
        "Keeps the hot spot within {}{wet}, the top oil within {} and the load within {}, at {} \
         and with {coolers}.{warmer}",
        shown(ceilings.hot_spot),
        shown(ceilings.top_oil),
        shown(ceilings.load),
        ambient_in_words(moment),
    )
}
