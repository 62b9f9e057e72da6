//! The maintenance policies `[policy.NAME]`: paper E's chain as the site file gives it.

use model::markov::maintenance::{Branches, PerWork, Policy};
use model::time::Span;
use model::units::{Money, PerYear, Probability};

use super::modes::FaultModes;
use crate::asset::settings::Table;

/// The chain has seven states for each stage, and is solved as a dense matrix.
const MAX_STAGES: usize = 30;
pub const MAX_COST: f64 = 1e15;
pub const DURATIONS: (Span, Span) = (Span::minutes(1), Span::days(730));
pub(super) const DETERIORATION_HELP: &str =
    "Rate of leaving each wear stage; the last stage ends in failure";
/// The keys of a `cost` or `duration` table, with their help.
pub(super) const WORK_KEYS: PerWork<(&str, &str)> = PerWork {
    inspection: ("inspection", "Of one inspection"),
    minor: ("minor", "Of minor work"),
    major: ("major", "Of major work"),
    replacement: ("replacement", "Of a replacement"),
};

pub struct NamedPolicy {
    pub name: String,
    pub policy: Policy,
    /// The trip rate if no sensor saw any fault mode. Absent if the policy says nothing of trips.
    pub trips_without_sensors: Option<PerYear>,
}

pub struct Policies(pub Vec<NamedPolicy>);

impl Policies {
    pub fn read(root: &Table) -> Option<Self> {
        let tables = root.named("policy");
        let all: Vec<_> =
            tables.iter().map(|(name, table)| NamedPolicy::read(name, table)).collect();
        all.into_iter().collect::<Option<_>>().map(Self)
    }
}

impl NamedPolicy {
    pub(super) fn read(name: &str, table: &Table) -> Option<Self> {
        let deterioration = (table
            .get::<Vec<PerYear>>("deterioration_per_year", DETERIORATION_HELP))
        .within(1e-4, 1e3)
        .check(|rates| (1..=MAX_STAGES).contains(&rates.len()), "give 1 to 30 stages")
        .required();
        let stages = deterioration.as_ref().map(Vec::len);
        let inspections = (table
            .get("inspections_per_year", "Rate of periodic inspections in each stage"))
        .within(0.0, 1e3)
        .check(|rates: &Vec<PerYear>| one_each(rates, stages), ONE_EACH)
        .sourced(vec![PerYear(1.0); stages.unwrap_or(3)], "paper E");

        let modes = FaultModes::read(table, None, Vec::new());
        let with_sensors = modes.stated(true);
        let without = modes.stated(false);
        let rate = |key, help| table.get::<PerYear>(key, help).within(0.0, 1e3).optional();
        let calls = rate(
            "sensor_calls_per_year",
            "Rate at which sensors call for an inspection; else it follows from the fault modes",
        );
        let trips = rate("trips_per_year", "Trip rate; else it follows from the fault modes");
        let has_sensors = with_sensors.prevented.0 > 0.0;

        let costs = table.table("cost");
        let durations = table.table("duration");
        let cost = WORK_KEYS
            .map(|(key, help)| costs.get::<Money>(key, help).within(0.0, MAX_COST).required());
        let duration = WORK_KEYS.map(|(key, help)| {
            durations.get::<Span>(key, help).within(DURATIONS.0, DURATIONS.1).required()
        });
        let periodic = read_branches(table, "periodic", stages, None);
        let predictive = read_branches(table, "predictive", stages, Some(&periodic));
        let policy = Policy {
            deterioration: deterioration?,
            inspections,
            sensor_calls: calls.or(has_sensors.then_some(with_sensors.calls)).unwrap_or_default(),
            trips: trips.unwrap_or(with_sensors.trips),
            duration: all_given(duration)?,
            cost: all_given(cost)?,
            periodic: periodic?,
            predictive: predictive?,
        };
        let trips_without_sensors = trips.map(|trips| trips + with_sensors.prevented);
        let trips_without_sensors =
            trips_without_sensors.or((!modes.all.is_empty()).then_some(without.trips));
        Some(Self { name: name.to_owned(), policy, trips_without_sensors })
    }
}

const ONE_EACH: &str = "give one value for each stage of `deterioration_per_year`";

fn one_each<T>(values: &[T], stages: Option<usize>) -> bool {
    stages.is_none_or(|stages| values.len() == stages)
}

fn all_given<T>(values: PerWork<Option<T>>) -> Option<PerWork<T>> {
    let PerWork { inspection, minor, major, replacement } = values;
    Some(PerWork {
        inspection: inspection?,
        minor: minor?,
        major: major?,
        replacement: replacement?,
    })
}

/// `absent` stands in if the list is left out.
fn read_branches(
    policy: &Table,
    key: &str,
    stages: Option<usize>,
    absent: Option<&Option<Vec<Branches>>>,
) -> Option<Vec<Branches>> {
    const ROUNDING: f64 = 1e-6;
    let sum = |shares: &[Probability]| shares.iter().map(|share| share.0).sum::<f64>();
    let read = |table: &Table| {
        let outcomes = |key, help| {
            let field = table.get::<Vec<Probability>>(key, help).within(0.0, 1.0);
            field.check(|shares| one_each(shares, stages), ONE_EACH)
        };
        let minor_share = (table.get(
            "minor_share",
            "Share of this stage's inspections that lead to minor work, not major",
        ))
        .within(0.0, 1.0)
        .required();
        let after_minor = outcomes(
            "after_minor",
            "Chance that minor work ends in each stage; the rest goes on to major work",
        )
        .check(|shares| sum(shares) <= 1.0 + ROUNDING, "the chances may add up to 1 at most")
        .required();
        let after_major = outcomes("after_major", "Chance that major work ends in each stage")
            .check(|shares| (sum(shares) - 1.0).abs() <= ROUNDING, "the chances must add up to 1")
            .required();
        Some(Branches {
            minor_share: minor_share?,
            after_minor: after_minor?,
            after_major: after_major?,
        })
    };
    let all: Vec<_> = policy.list(key).iter().map(read).collect();
    if let Some(absent) = absent.filter(|_| all.is_empty()) {
        return absent.clone();
    }
    let wanted = stages? - 1;
    if all.len() != wanted {
        let remedy = format!("give {wanted}: one for each stage after the first");
        policy.refuse(key, format!("has {} entries", all.len()), remedy);
        return None;
    }
    all.into_iter().collect()
}
