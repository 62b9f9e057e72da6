//! What a policy's sensors are worth, apart from the better workmanship that it may assume.

use engine::asset::life::NamedPolicy;
use model::markov::maintenance::Policy;
use model::units::{Money, PerYear, Years};
use serde::Serialize;

#[derive(Serialize)]
pub struct SensorWorth {
    /// Absent when the policy is compared with itself, less its sensors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<String>,
    pub without_sensors: Variant,
    /// With the sensors' calls, and all work only as good as the baseline's periodic work.
    pub sensors_alone: Variant,
    pub with_workmanship: Variant,
    /// The most that the sensors may cost, if they are credited with the better workmanship too.
    pub break_even_cost_per_year: Money,
    pub sensors_alone_break_even_cost_per_year: Money,
    pub includes_trips: bool,
}

#[derive(Clone, Copy, Serialize)]
pub struct Variant {
    pub mttf_years: Years,
    pub cost_per_year: Money,
}

/// The policies that tell the sensors' part from that of better workmanship.
pub struct Variants<'a> {
    baseline: Option<&'a NamedPolicy>,
    pub without: Policy,
    pub alone: Policy,
    with: Policy,
    includes_trips: bool,
}

impl<'a> Variants<'a> {
    pub fn new(chosen: &NamedPolicy, baseline: Option<&'a NamedPolicy>) -> Self {
        let base = baseline.unwrap_or(chosen);
        // Trips count only if they are known on both sides.
        let trips = chosen
            .trips_without_sensors
            .map(|own| (base.trips_without_sensors.unwrap_or(own), chosen.policy.trips));
        let (unwatched, watched) = trips.unwrap_or_default();
        let usual_work = &base.policy.periodic;
        let with = Policy { trips: watched, ..chosen.policy.clone() };
        Self {
            baseline,
            without: Policy { sensor_calls: PerYear(0.0), trips: unwatched, ..base.policy.clone() },
            alone: Policy {
                periodic: usual_work.clone(),
                predictive: usual_work.clone(),
                ..with.clone()
            },
            with,
            includes_trips: unwatched != watched,
        }
    }

    pub fn worth(&self) -> Option<SensorWorth> {
        let solve = |policy: &Policy| {
            let chain = policy.chain();
            let mttf_years = chain.chain.time_to(0, chain.failure)?;
            Some(Variant { mttf_years, cost_per_year: policy.long_run()?.total_cost_per_year() })
        };
        let without = solve(&self.without)?;
        let alone = solve(&self.alone)?;
        let with = solve(&self.with)?;
        Some(SensorWorth {
            baseline: self.baseline.map(|baseline| baseline.name.clone()),
            without_sensors: without,
            sensors_alone: alone,
            with_workmanship: with,
            break_even_cost_per_year: without.cost_per_year - with.cost_per_year,
            sensors_alone_break_even_cost_per_year: without.cost_per_year - alone.cost_per_year,
            includes_trips: self.includes_trips,
        })
    }
}
