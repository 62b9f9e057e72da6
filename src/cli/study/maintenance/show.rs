//! The study of a policy as tables and as a plot.

use engine::asset::life::NamedPolicy;
use model::markov::maintenance::Policy;
use model::time::Span;
use model::units::{Measure, Probability, Years, rounded};

use super::sensors::{SensorWorth, Variant, Variants};
use super::{INTERVALS, Study};
use crate::cli::plot::{Axis, Chart};
use crate::cli::print::table;

pub fn chart(chosen: &NamedPolicy, variants: Option<&Variants>) -> Chart {
    let curve = |policy: &Policy| {
        policy
            .cost_curve(INTERVALS.0, INTERVALS.1, 60)
            .into_iter()
            .map(|(years, cost)| (years.0, cost.0))
    };
    let chart = Chart::new(
        "Cost of the policy",
        Axis::log("Inspection interval, years"),
        Axis::linear("Cost a year"),
    );
    let chart = chart.line(&chosen.name, curve(&chosen.policy));
    variants.into_iter().fold(chart, |chart, variants| {
        chart
            .line("sensors alone", curve(&variants.alone))
            .line("without sensors", curve(&variants.without))
    })
}

fn number(value: impl Measure) -> String {
    rounded(value.get())
}

impl Study {
    pub(super) fn text(&self) -> String {
        let stage = |(stage, (life, share)): (u8, (&Years, &Probability))| {
            [stage.to_string(), number(*life), number(*share)]
        };
        let stages = (1..).zip(self.mttf_years.iter().zip(&self.stage_time_ratio)).map(stage);
        let costs = &self.cost_per_year;
        let visits = self.visits_per_year.into_array();
        let works = ["Inspection", "Minor work", "Major work", "Replacement"]
            .into_iter()
            .zip(visits)
            .zip(costs.work.into_array());
        let trips =
            self.trips_per_year.zip(costs.trips).map(|(rate, cost)| (("Trips", rate), cost));
        let works = works
            .chain(trips)
            .map(|((name, rate), cost)| [name.to_owned(), number(rate), number(cost)]);
        let total = ["Total".to_owned(), String::new(), number(costs.total)];
        let failed = self
            .failure_probability_ratio
            .iter()
            .map(|(years, chance)| format!("{years}: {:.1} %", chance.0 * 100.0));
        let best = &self.best_inspection;
        let limit = if best.at_limit { " (the end of the range searched)" } else { "" };
        let figures = [
            ("Replacement interval", format!("{} years", number(self.replacement_interval_years))),
            ("New units failed, by years", failed.collect::<Vec<_>>().join(", ")),
            ("Availability", format!("{:.5}", self.availability_ratio.0)),
            ("Sensor calls a year", number(self.sensor_calls_per_year)),
            (
                "Best inspection interval",
                format!(
                    "{}{limit}, for {} a year",
                    Span::from(best.interval_years),
                    number(best.cost_per_year)
                ),
            ),
        ];
        format!(
            "Policy {}\n\n{}\n{}\n{}{}",
            self.policy,
            table(&["stage", "years to failure", "share of time"], stages),
            table(&["", "times a year", "cost a year"], works.chain([total])),
            table(&[], figures.map(|(title, value)| [title.to_owned(), value])),
            self.sensors.as_ref().map(SensorWorth::text).unwrap_or_default(),
        )
    }
}

impl SensorWorth {
    fn text(&self) -> String {
        let row = |(title, variant): (&str, Variant)| {
            let saving = self.without_sensors.cost_per_year - variant.cost_per_year;
            [
                title.to_owned(),
                number(variant.mttf_years),
                number(variant.cost_per_year),
                number(saving),
            ]
        };
        let rows = [
            ("Without sensors", self.without_sensors),
            ("Sensors alone", self.sensors_alone),
            ("With the policy's workmanship", self.with_workmanship),
        ];
        let against = self
            .baseline
            .as_ref()
            .map(|name| format!(", against policy {name}"))
            .unwrap_or_default();
        let trips = if self.includes_trips {
            ""
        } else {
            "  Prevented trips are not counted; give the policy its fault modes.\n"
        };
        let header = ["", "years to failure", "cost a year", "break-even cost of sensors a year"];
        format!("\nWhat the sensors bring{against}\n{}{trips}", table(&header, rows.map(row)))
    }
}
