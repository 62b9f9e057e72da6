//! The station as a whole: the reliability of its surge protection, by paper C.

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use engine::asset::{Asset, Context, Kind, Peers, declare};
use model::arrester::paper::{Position, Stresses};
use model::arrester::reliability::{State, Unit, reliability, time_to};
use model::time::Span;
use model::units::{PerYear, Probability, shown};

use crate::arrester::{Arrester, read_stresses};

/// Their placements are this many cubed.
const MAX_TYPES: usize = 12;

pub static KIND: Kind = Kind {
    name: "station",
    symbol: "",
    single: Some(|peers| peers.all::<Arrester>().next().is_some()),
    signals: &[],
    weather: &[],
    outputs: &[OUTPUTS],
    conditions: &[],
    wear: None,
    read: |table, _| {
        let settings = Arc::new(Settings::read(table));
        Some(Box::new(Station { settings, units: Arc::default(), weakest: None }))
    },
};

declare! {
    OUTPUTS: OutputSpec;
    RELIABILITY: Output<Probability> = Output::new(
        "protection_reliability_ratio",
        "Arrester reliability",
        "The chance that no arrester in service and no earth connection fails within `period`",
    ).trend().headline();
    WITHOUT_AGEING: Output<Probability> = Output::new(
        "protection_reliability_without_ageing_ratio",
        "Arrester reliability without ageing",
        "The same without the ageing term, and so without age and leakage",
    );
    RATE: Output<PerYear> = Output::new(
        "protection_failure_rate_per_year",
        "Failure rate of all arresters",
        "The sum of the rates by stress and by ageing of the arresters in service",
    );
    TIME_TO_LEVEL: Output<Span> = Output::new(
        "protection_time_to_level_seconds",
        "Time to the reliability level",
        "How long the reliability takes to fall to `reliability_level` if nothing is replaced",
    );
}

pub struct Settings {
    pub period: Span,
    pub level: Probability,
    /// The candidates for `study protection`, with their stresses in each position.
    pub types: Vec<(String, [Stresses; 3])>,
}

impl Settings {
    fn read(table: &Table) -> Self {
        let types = table.named("arrester_type");
        if types.len() > MAX_TYPES {
            table.refuse(
                "arrester_type",
                format!("has more than {MAX_TYPES} types"),
                "leave some out",
            );
        }
        let read_type = |(name, table): (&str, Table)| {
            (
                name.to_owned(),
                Position::ALL
                    .map(|position| read_stresses(&table.table(position.name()), position)),
            )
        };
        Self {
            period: (table
                .get("period", "The time over which the protection's reliability is given"))
            .within(Span::hours(1), Span::days(36_500))
            .or(Span::YEAR),
            level: (table.get("reliability_level", "The reliability whose time is given"))
                .within(0.001, 0.999_999)
                .sourced(Probability(0.6), "paper C"),
            types: types.into_iter().map(read_type).collect(),
        }
    }
}

#[derive(Clone)]
pub struct Station {
    pub settings: Arc<Settings>,
    units: Arc<[Unit]>,
    /// The arrester with the highest failure rate.
    weakest: Option<(Arc<str>, PerYear)>,
}

impl Asset for Station {
    fn connect(&mut self, _: &str, _: &Table, peers: Peers) -> Vec<usize> {
        peers.all::<Arrester>().map(|(index, ..)| index).collect()
    }

    fn link(&mut self, peers: Peers, context: Context, _conditions: &mut Conditions) {
        let (mut units, mut weakest) = (Vec::new(), None::<(&Arc<str>, PerYear)>);
        for (_, asset, arrester) in peers.all::<Arrester>() {
            if asset.events.in_service(context.now) {
                let first = units.len();
                units.extend(arrester.units(asset.context(context.now), State::Normal));
                let rate = units[first..].iter().copied().map(Unit::rate).sum();
                weakest = weakest.filter(|&(_, most)| most >= rate).or(Some((&asset.name, rate)));
            }
        }
        self.units = units.into();
        self.weakest = weakest.map(|(name, rate)| (name.clone(), rate));
    }

    fn report(&self, _context: Context, report: &mut Report) {
        let Some((weakest, its_rate)) = &self.weakest else { return };
        let (units, Settings { period, level, .. }) =
            (|| self.units.iter().copied(), &*self.settings);
        let rate: PerYear = units().map(Unit::rate).sum();
        report.set(&RELIABILITY, reliability(units(), *period));
        report.explain(&RELIABILITY, || {
            let count = self.units.len();
            let share = 100.0 * its_rate.0 / rate.0.max(f64::MIN_POSITIVE);
            format!("{count} units over {period}; {weakest} has the largest share of the rate, {share:.0} %")
        });
        report.set(&WITHOUT_AGEING, reliability(units().map(Unit::without_ageing), *period));
        report.set(&RATE, rate);
        report.set(&TIME_TO_LEVEL, time_to(&self.units, *level));
        report.explain(&TIME_TO_LEVEL, || format!("Until it is {}", shown(*level)));
    }
}
