//! The keys that say how an asset wears, and what work on it costs.

use model::markov::maintenance::{PerWork, Policy};
use model::markov::stages::{MAX_STAGES, PerStage, Wear, Workmanship};
use model::time::{Span, Timestamp};
use model::units::{Money, PerYear, Probability, Ratio, Years};
use model::zone::Tz;

use super::active::FaultSettings;
use super::defaults::Defaults;
use super::modes::{FaultMode, FaultModes};
use super::planning::Costs;
use super::policy::{DETERIORATION_HELP, DURATIONS, MAX_COST, NamedPolicy, WORK_KEYS};
use crate::asset::settings::{Basis, Table, suggestion};
use crate::asset::{Kind, Setup};

/// Paper E's rates of leaving each stage, per year. The defaults keep their proportions.
const PAPER_RATES: [f64; 3] = [0.43, 0.28, 0.56];

#[derive(Debug)]
pub struct Settings {
    pub stages: StageSettings,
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
    pub duration: PerWork<Span>,
    pub faults: FaultSettings,
    pub modes: FaultModes,
    pub fault_prior_weight: Years,
    /// The names of the kind's conditions that are evidence of wear.
    pub diagnostics: Vec<&'static str>,
    pub rate_grows_with_age: bool,
}

#[derive(Debug)]
pub struct StageSettings {
    /// At the reference duty.
    pub wear: Wear,
    /// The belief about an asset of unknown age.
    pub fleet: PerStage,
    pub new: PerStage,
    pub doubt: Probability,
    pub wear_out_share: Ratio,
    pub workmanship: Workmanship,
    /// By severity: how much likelier a diagnostic is in the last stage than in the first.
    pub evidence: [f64; 3],
    pub evidence_gap: Span,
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
        setup: &Setup,
    ) -> Self {
        let (policy_table, policy) = read_policy(asset, setup.root).unzip();
        let wear = asset.table("wear");
        let stages = StageSettings::read(&wear, defaults, policy.as_ref());
        let mut modes = defaults.modes.iter().map(|row| FaultMode::from_row(row, kind)).collect();
        if let Some(table) = policy_table {
            modes = FaultModes::read(&table, Some(kind), modes).all;
        }
        let (costs, duration) = read_work(asset, defaults, policy.as_ref());
        let diagnostics = kind.all_conditions().filter(|spec| spec.shows_wear);
        Self {
            last_inspection: read_last_inspection(&wear, stages.fleet.len()),
            inspect_every: (wear.get("inspect_every", "Longest time between inspections"))
                .within(Span::days(7), Span::days(36_500))
                .sourced(Span::YEAR, "paper E"),
            life_horizon: (wear
                .get("life_horizon_years", "Longest remaining life that is reported"))
            .within(1.0, 1000.0)
            .assumed(Years(60.0), "no failure record supports a longer forecast"),
            stages,
            pace: PaceSettings::read(&wear),
            repair_time: (asset.table("reliability").get("repair_time", "Mean time to repair"))
                .within(Span::minutes(1), Span::days(3650))
                .assumed(Span::hours(defaults.repair_hours), "typical of the kind"),
            commissioned: setup.commissioned,
            zone: setup.site.timezone,
            costs,
            duration,
            faults: FaultSettings::read(&asset.table("active_fault"), kind, defaults),
            modes: FaultModes::read(asset, Some(kind), modes),
            fault_prior_weight: (asset.table("faults"))
                .get(
                    "prior_years",
                    "Years of the asset's own record that weigh as much as the stated rates",
                )
                .within(0.1, 1e4)
                .assumed(Years(20.0), "units differ, so less than a fleet's record"),
            diagnostics: diagnostics.map(|spec| spec.name).collect(),
            rate_grows_with_age: defaults.rate_grows_with_age,
        }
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
    let (costs, durations, keys) =
        (asset.table("cost"), asset.table("duration"), WORK_KEYS.into_array());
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
        failure: money("failure", "Of a failure, with the replacement, damage and lost supply")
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

impl StageSettings {
    fn read(table: &Table, defaults: &Defaults, policy: Option<&Policy>) -> Self {
        let field = (table.get::<Vec<PerYear>>("deterioration_per_year", DETERIORATION_HELP))
            .within(1e-4, 1e3)
            .check(|rates| (2..=MAX_STAGES).contains(&rates.len()), "give 2 to 8 stages");
        let slowing =
            PAPER_RATES.iter().map(|rate| 1.0 / rate).sum::<f64>() / defaults.wear_out_years;
        let rates = match policy {
            Some(policy) => field.sourced(policy.deterioration.clone(), FROM_POLICY.1),
            None => field.assumed(
                PAPER_RATES.map(|rate| PerYear((rate * slowing * 1e3).round() / 1e3)).to_vec(),
                "paper E's proportions, slowed to a usual life",
            ),
        };
        let wear = Wear { rates: rates.iter().map(|rate| rate.0).collect(), sudden: PerYear(0.0) };
        let oldest = (table.get(
            "fleet_age_years",
            "Age of the oldest units in the fleet that the failure rate describes",
        ))
        .within(1.0, 200.0)
        .assumed(Years(defaults.oldest_years), "typical of the kind");
        // A fleet that is maintained under a policy is in that policy's steady state.
        let maintained =
            policy.filter(|policy| policy.deterioration == rates).and_then(Policy::long_run);
        let maintained =
            maintained.map(|run| run.stages.iter().map(|share| share.0).collect::<PerStage>());
        let fleet = maintained.map_or_else(|| wear.fleet(oldest), |shares| shares.normalised());
        let share = |key, help| table.get::<f64>(key, help).within(0.0, 1.0);
        let flawed = share("flawed_share", "Share of new units that are no better than the fleet")
            .assumed(0.05, "new units also wear out, though seldom");
        let doubt =
            share("doubt", "Chance, when evidence comes, that the record so far has misled")
                .assumed(0.1, "defects also arise suddenly");
        let wear_out_share =
            share("wear_out_share", "Share of the fleet's failures that come from wear")
                .assumed(0.7, "the rest strike at any age");
        let workmanship = Workmanship {
            inspection_error: (table.get(
                "inspection_error",
                "Odds that a finding is one stage off, against its being right",
            ))
            .within(1e-6, 1.0)
            .assumed(0.05, "inspections are good, not perfect"),
            minor_success: Probability(
                share("minor_success", "Chance that minor work gains one stage")
                    .sourced(0.5, "paper E"),
            ),
            minor_success_in_last: Probability(
                share("minor_success_in_last", "The same chance in the last stage")
                    .sourced(0.1, "paper E"),
            ),
            major_success: Probability(
                share(
                    "major_success",
                    "Chance that major work ends in the first stage, not the second",
                )
                .sourced(0.9, "paper E"),
            ),
        };
        let evidence_help = "How much likelier a notice, a warning and an urgent diagnostic are \
                             in the last stage than in the first";
        Self {
            wear,
            fleet,
            new: PerStage::only(0, fleet.len()).mixed(&fleet, Probability(flawed)),
            doubt: Probability(doubt),
            wear_out_share: Ratio(wear_out_share),
            workmanship,
            evidence: (table.get("evidence", evidence_help))
                .within(1.0, 1e6)
                .assumed([3.0, 20.0, 200.0], "no measured figures were found"),
            evidence_gap: (table.get(
                "evidence_gap",
                "Diagnostics closer together than this are one piece of evidence",
            ))
            .within(Span::ZERO, Span::days(3650))
            .assumed(Span::days(180), "one defect raises several conditions, and again"),
        }
    }
}

impl PaceSettings {
    fn read(table: &Table) -> Self {
        Self {
            calendar_share: (table
                .get("calendar_share", "Share of the reference wear that goes on at any stress"))
            .within(0.0, 1.0)
            .assumed(Ratio(0.5), "seals, fittings and metal age without load"),
            unobserved: (table.get(
                "unobserved_pace",
                "Pace of wear while the stress is unknown, and before the first reading",
            ))
            .within(0.0, 100.0)
            .assumed(Ratio(1.0), "the reference duty"),
            memory: (table.get(
                "duty_memory",
                "Time constant of the mean stress behind remaining life and the plan",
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
