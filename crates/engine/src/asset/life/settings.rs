//! The keys that say how an asset wears, and what work on it costs.

use model::markov::maintenance::{PerWork, Policy};
use model::markov::stages::MAX_STAGES;
use model::time::{Span, Timestamp};
use model::units::{Money, PerYear, Ratio, Years};
use model::zone::Tz;

use super::active::FaultSettings;
use super::chain::{ChainSettings, ChainSources};
use super::defaults::Defaults;
use super::modes::{FaultMode, FaultModes};
use super::planning::Costs;
use super::policy::{DURATIONS, MAX_COST, NamedPolicy, WORK_KEYS};
use crate::asset::settings::{Basis, Table, suggestion};
use crate::asset::{Kind, Setup};

#[derive(Debug)]
pub struct Settings {
    pub chain: ChainSettings,
    /// The kind's own failure rate at the reference duty.
    pub typical_rate: PerYear,
    pub spent_insulation_rate: PerYear,
    /// The share of the used-up insulation that counts. It is below 1 where the chain is slow.
    pub insulation_scale: f64,
    pub halves_health: PerYear,
    pub pace: PaceSettings,
    pub repair_time: Span,
    pub commissioned: Option<Timestamp>,
    /// For the dates in explanations.
    pub zone: Tz,
    /// An inspection before the event log began, and the stage that it found.
    pub last_inspection: Option<(Timestamp, Option<u8>)>,
    pub inspect_every: Span,
    pub life_horizon: Years,
    pub costs: Costs,
    pub states_failure_cost: bool,
    pub duration: PerWork<Span>,
    pub faults: FaultSettings,
    pub modes: FaultModes,
    pub fault_prior_weight: Years,
    /// The names of the kind's conditions that are evidence of wear.
    pub diagnostics: Vec<&'static str>,
    defaults: &'static Defaults,
}

#[derive(Debug)]
pub struct PaceSettings {
    pub calendar_share: Ratio,
    pub unobserved: Ratio,
    pub memory: Span,
    pub peak: Ratio,
}

impl Settings {
    pub fn read(
        asset: &Table,
        kind: &'static Kind,
        defaults: &'static Defaults,
        typical_rate: PerYear,
        setup: &Setup,
    ) -> Self {
        let (policy_table, policy) = read_policy(asset, setup.root).unzip();
        let wear = asset.table("wear");
        let reliability = asset.table("reliability");
        let sources = ChainSources {
            defaults,
            policy: policy.as_ref(),
            learnt: setup.site.learnt.chain_for(&wear, kind),
            fleet_rate: typical_rate,
            is_fleet_rate_stated: defaults.rate_keys.iter().any(|key| reliability.has(key)),
        };
        let chain = ChainSettings::read(&wear, sources);
        let faults = asset.table("active_fault");
        let mut modes = defaults.modes.iter().map(|row| FaultMode::from_row(row, kind)).collect();
        if let Some(table) = policy_table {
            modes = FaultModes::read(&table, Some(kind), modes).all;
        }
        let (costs, duration) = read_work(asset, defaults, policy.as_ref());
        let diagnostics = kind.all_conditions().filter(|spec| spec.shows_wear);
        Self {
            last_inspection: read_last_inspection(&wear, chain.stages.count),
            inspect_every: (wear.get("inspect_every", "Longest time between inspections"))
                .within(Span::days(7), Span::days(36_500))
                .sourced(Span::YEAR, "paper E"),
            life_horizon: (wear
                .get("life_horizon_years", "Longest remaining life that is reported"))
            .within(1.0, 1000.0)
            .assumed(Years(60.0), "no failure record supports a longer forecast"),
            typical_rate,
            spent_insulation_rate: (wear.get(
                "spent_insulation_per_year",
                "Failure rate of insulation at the end of its normal life, if it has any",
            ))
            .within(0.0, 100.0)
            .assumed(PerYear(0.03), "that of a transformer of 70 years"),
            insulation_scale: (defaults.wear_out_years / chain.wear.mean_life().0).clamp(0.5, 1.0),
            halves_health: (faults.get(
                "halves_health_per_year",
                "Failure rate from defects that halves the health index",
            ))
            .within(1e-4, 1e4)
            .assumed(PerYear(0.1), "a fault that asks for an outage"),
            chain,
            pace: PaceSettings::read(&wear, defaults),
            repair_time: (reliability.get("repair_time", "Mean time to repair"))
                .within(Span::minutes(1), Span::days(3650))
                .assumed(Span::hours(defaults.repair_hours), "typical of the kind"),
            commissioned: setup.commissioned,
            zone: setup.site.timezone,
            costs,
            states_failure_cost: asset.table("cost").has("failure"),
            duration,
            faults: FaultSettings::read(&faults, kind, defaults),
            modes: FaultModes::read(asset, Some(kind), modes),
            fault_prior_weight: (asset.table("faults"))
                .get(
                    "prior_years",
                    "Years of the asset's own record that weigh as much as the stated rates",
                )
                .within(0.1, 1e4)
                .assumed(Years(20.0), "units differ, so less than a fleet's record"),
            diagnostics: diagnostics.map(|spec| spec.name).collect(),
            defaults,
        }
    }

    /// What an inspector sees in each stage. The kind describes the first, a middle and the last.
    pub fn stage_descriptions(&self) -> Vec<String> {
        let [first, middle, last] = self.defaults.stages;
        let between = self.chain.stages.count - 2;
        let middle = (1..=between).map(|grade| match between {
            1 => middle.to_owned(),
            _ => format!("{middle} (grade {grade} of {between})"),
        });
        [first.to_owned()].into_iter().chain(middle).chain([last.to_owned()]).collect()
    }
}

fn read_policy<'a>(asset: &Table, root: &Table<'a>) -> Option<(Table<'a>, Policy)> {
    let help = "The [policy.NAME] that gives its wear rates, costs, durations and fault modes";
    let wanted: String = asset.get("policy", help).optional()?;
    let tables = root.named("policy");
    let Some((name, table)) = tables.iter().find(|(name, _)| *name == wanted) else {
        let remedy = suggestion(&wanted, tables.iter().map(|(name, _)| *name));
        asset.refuse("policy", format!("names no policy: {wanted:?}"), remedy);
        return None;
    };
    let policy = NamedPolicy::read(name, table)?.policy;
    if !(2..=MAX_STAGES).contains(&policy.deterioration.len()) {
        let complaint = format!("has {} stages", policy.deterioration.len());
        asset.refuse("policy", complaint, format!("an asset needs 2 to {MAX_STAGES}"));
        return None;
    }
    Some((table.clone(), policy))
}

const FROM_POLICY: (Basis, &str) = (Basis::Source, "its policy");

fn read_work(
    asset: &Table,
    defaults: &Defaults,
    policy: Option<&Policy>,
) -> (Costs, PerWork<Span>) {
    let (cost, duration, (basis, reason)) = match policy {
        Some(policy) => (policy.cost.into_array(), policy.duration.into_array(), FROM_POLICY),
        None => {
            (defaults.cost.map(Money), defaults.duration_hours.map(Span::hours), defaults.basis)
        }
    };
    let published = basis == Basis::Source;
    let costs = asset.table("cost");
    let durations = asset.table("duration");
    let keys = WORK_KEYS.into_array();
    let money = |key, help| costs.get::<Money>(key, help).within(0.0, MAX_COST);
    let work = PerWork::from_array(std::array::from_fn(|i| {
        let field = money(keys[i].0, keys[i].1);
        if published { field.sourced(cost[i], reason) } else { field.assumed(cost[i], reason) }
    }));
    let duration = std::array::from_fn(|i| {
        let field = durations.get(keys[i].0, keys[i].1).within(DURATIONS.0, DURATIONS.1);
        if published {
            field.sourced(duration[i], reason)
        } else {
            field.assumed(duration[i], reason)
        }
    });
    let costs = Costs {
        work,
        failure: money("failure", "Of a failure, with the replacement, damage and lost supply. A part has that of its whole, unless it states one")
            .sourced(work.replacement, "paper E counts the replacement alone"),
        trip: money("trip", "Of a trip").sourced(work.major, "paper E counts it as major work"),
        outage_per_day: money(
            "outage_per_day",
            "Of a day of planned outage, in place of the plan's",
        )
        .optional(),
    };
    (costs, PerWork::from_array(duration))
}

fn read_last_inspection(wear: &Table, stages: usize) -> Option<(Timestamp, Option<u8>)> {
    let date = wear
        .get("last_inspection", "Date of the last inspection before events were recorded")
        .optional();
    let stage = (wear.get::<u8>("last_inspection_stage", "The stage that it found, from 1"))
        .within(1, stages as u8)
        .check(|_| wear.has("last_inspection"), "give `last_inspection` too")
        .optional();
    Some((date?, stage))
}

impl PaceSettings {
    fn read(table: &Table, defaults: &Defaults) -> Self {
        Self {
            calendar_share: (table
                .get("calendar_share", "Share of the reference wear that goes on at any stress"))
            .within(0.0, 1.0)
            .assumed(Ratio(defaults.calendar_share), "as much as of the kind's failure rate"),
            unobserved: (table.get(
                "unobserved_pace",
                "Pace of wear while the stress is unknown, and before the first reading",
            ))
            .within(0.0, 100.0)
            .assumed(Ratio(1.0), "the reference duty"),
            memory: (table.get(
                "duty_memory",
                "Time constant of the mean stress behind every forecast and the plan",
            ))
            .within(Span::hours(1), Span::days(3650))
            .assumed(Span::days(90), "longer than an overload or a storm"),
            peak: (table.get(
                "duty_peak_ratio",
                "The most that one moment counts in that mean, in times the usual pace",
            ))
            .within(1.0, 1e9)
            .assumed(Ratio(20.0), "more than a daily peak, less than an emergency"),
        }
    }

    /// The wear over `years`, in which the kind's own model counted `stressed` years.
    pub fn blend(&self, years: f64, stressed: f64) -> f64 {
        self.calendar_share.0 * years + (1.0 - self.calendar_share.0) * stressed
    }
}
