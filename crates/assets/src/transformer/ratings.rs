//! The load that the unit can carry from its present state.

use engine::asset::declare;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use model::time::Span;
use model::transformer::rating::{Ceilings, Excess, Outlook};
use model::transformer::thermal::Size;
use model::units::{Amperes, Celsius, Kelvin, Ratio, Seconds, shown};

use super::cooling::{Capacity, LEAST_TELLING_RISE};
use super::diagnostic_inputs::DiagnosticInputs;
use super::loading::ambient_in_words;
use crate::flow::percent;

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

#[derive(Debug)]
pub struct Ratings {
    /// For continuous loading, for 2 hours and for 30 minutes.
    ceilings: [Ceilings; 3],
    hottest_air: Celsius,
}

/// What the unit can bear as it is now. Ratings and forecasts both rest on it.
pub struct Capability {
    pub outlook: Outlook,
    /// For continuous loading, for 2 hours and for 30 minutes.
    pub ceilings: [Ceilings; 3],
    /// The hot spot at which the paper's water boils out, where that is known.
    bubbling: Option<Celsius>,
    fault: Option<FaultType>,
}

impl Ratings {
    pub fn read(table: &Table, size: Size) -> Self {
        let table = table.table("ratings");
        let [normal, long, short] = Ceilings::of_guide(size);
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
        let ceilings = [
            read("continuous", normal, "IEC 60076-7, normal cyclic loading"),
            read("2h", long, "IEC 60076-7, long emergency"),
            read("30min", short, "IEC 60076-7, short emergency of a power transformer"),
        ];
        let help =
            "With no ambient measured, oil hotter than this air explains counts as weak cooling";
        let hottest_air = table.get("hottest_air_celsius", help).within(0.0, 80.0);
        Self { ceilings, hottest_air: hottest_air.assumed(Celsius(50.0), "a hot day in the sun") }
    }

    pub fn capability(
        &self,
        inputs: &DiagnosticInputs,
        cooling: Capacity,
        bubbling: Option<Celsius>,
    ) -> Capability {
        let fault = inputs.context.outlook.fault;
        let ceilings = self.ceilings.map(|given| Ceilings {
            hot_spot: bubbling.filter(|&point| point < given.hot_spot).unwrap_or(given.hot_spot),
            load: if fault.is_some() { Ratio(given.load.0.min(1.0)) } else { given.load },
            ..given
        });
        let outlook = Outlook {
            constants: inputs.nameplate.constants,
            ambient: inputs.ambient(),
            cooler_rating: cooling.rating,
            tap_factor: inputs.readings.tap_factor,
            split: inputs.readings.split().or_else(|| inputs.nameplate.even_split()),
            excess: self.excess(inputs, cooling.rise_factor - 1.0),
        };
        Capability { outlook, ceilings, bubbling, fault }
    }

    /// `rise_share` is how much weaker the cooling has been found than the constants say.
    fn excess(&self, inputs: &DiagnosticInputs, mut rise_share: f64) -> Excess {
        let Some(model) = inputs.model else { return Excess { rise_share, ..Excess::default() } };
        let oil = Kelvin(model.oil_excess.0.max(0.0));
        let rise = Kelvin((model.state.top_oil - inputs.ambient()).0.max(0.0));
        if inputs.readings.ambient.is_none() {
            let beyond_any_air = oil - Kelvin((self.hottest_air - inputs.ambient()).0.max(0.0));
            rise_share = rise_share.max(beyond_any_air.0 / rise.0.max(LEAST_TELLING_RISE.0));
        }
        let oil_beyond_share = Kelvin((oil - rise * rise_share).0.max(0.0));
        Excess {
            oil,
            rise_share,
            oil_beyond_share,
            hot_spot: model.hot_spot_excess(&inputs.readings),
        }
    }
}

impl Capability {
    /// Absent while nothing supports one. With no load measured, a temperature above its limit
    /// may come from an overload or from lost cooling, and the two allow very different loads.
    pub fn continuous_rating(&self, inputs: &DiagnosticInputs) -> Option<Ratio> {
        let [normal, ..] = self.ceilings;
        let is_too_hot =
            inputs.top_oil() > Some(normal.top_oil) || inputs.hot_spot() > Some(normal.hot_spot);
        let is_supported =
            inputs.readings.load.is_some() || inputs.readings.ambient.is_some() && !is_too_hot;
        is_supported.then(|| self.outlook.continuous_rating(normal))
    }

    pub fn report(&self, inputs: &DiagnosticInputs, report: &mut Report) {
        let DiagnosticInputs { nameplate, readings, .. } = inputs;
        let [normal, long, short] = self.ceilings;
        let start = inputs.model.map(|model| model.best());
        let rating_for = |period, ceilings| Some(self.outlook.rating_for(period, start?, ceilings));
        let ratings = [
            (&HALF_HOUR, &HALF_HOUR_CURRENT, short, rating_for(Span::minutes(30), short)),
            (&TWO_HOURS, &TWO_HOURS_CURRENT, long, rating_for(Span::hours(2), long)),
            (&CONTINUOUS, &CONTINUOUS_CURRENT, normal, self.continuous_rating(inputs)),
        ];
        // A unit that must cool down first cannot carry more for long than it can for a short time.
        let mut most = f64::INFINITY;
        let ratings = ratings.map(|(per_unit, current, ceilings, rating)| {
            let is_held_down = rating? > Ratio(most);
            most = most.min(rating?.0);
            Some((per_unit, current, ceilings, Ratio(most), is_held_down))
        });
        for (per_unit, current, ceilings, rating, is_held_down) in
            ratings.into_iter().rev().flatten()
        {
            report.set(per_unit, rating);
            report.set(current, nameplate.rated.current.map(|rated| rated * rating.0));
            report.explain(per_unit, || match is_held_down {
                true => {
                    "No more than it can carry for a shorter time, until it has cooled.".to_owned()
                }
                false => self.explain(inputs, ceilings),
            });
        }
        if let (Some(start), Some(load), true) = (start, readings.load, readings.in_service) {
            report.set(&TIME_TO_LIMIT, self.outlook.time_to(normal, start, load));
            report.set(&TIME_TO_EMERGENCY_LIMIT, self.outlook.time_to(long, start, load));
        }
    }

    /// A sentence for each thing that makes the unit bear less than its settings say.
    pub fn restrictions(&self) -> Vec<String> {
        let Excess { oil, rise_share, hot_spot, .. } = self.outlook.excess;
        let hotter = |part, excess: Kelvin| {
            (excess.0 >= 0.5).then(|| {
                format!(
                    "The {part} is measured {:.0} K above the model, and is taken to stay so.",
                    excess.0
                )
            })
        };
        let sentences = [
            self.fault.map(crate::forecast::no_overload),
            hotter("top oil", oil),
            hotter("winding", hot_spot),
            (rise_share >= 0.005).then(|| {
                format!(
                    "The oil's rise is taken to be {} higher than the constants give.",
                    percent(Ratio(rise_share))
                )
            }),
            (self.outlook.cooler_rating.0 < 1.0)
                .then(|| "Only the coolers that run now are counted on.".to_owned()),
        ];
        sentences.into_iter().flatten().collect()
    }

    fn explain(&self, inputs: &DiagnosticInputs, ceilings: Ceilings) -> String {
        let wet =
            if self.bubbling == Some(ceilings.hot_spot) { " (bubbles form there)" } else { "" };
        let mut sentences = vec![format!(
            "Keeps the hot spot within {}{wet}, the top oil within {} and the load within {}, at {}.",
            shown(ceilings.hot_spot),
            shown(ceilings.top_oil),
            percent(ceilings.load),
            ambient_in_words(inputs),
        )];
        if self.outlook.split.is_some() {
            sentences.push(
                "It is for the most loaded winding, with the others in proportion.".to_owned(),
            );
        }
        sentences.extend(self.restrictions());
        sentences.join(" ")
    }
}
