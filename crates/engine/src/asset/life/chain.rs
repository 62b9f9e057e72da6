//! An asset's chain of wear, from its own keys, the learnt rates, its policy or its kind.

use model::markov::likelihood::Rates;
use model::markov::maintenance::Policy;
use model::markov::stages::{MAX_STAGES, MAX_STEPS_PER_STAGE, PerStep, Stages, Workmanship};
use model::markov::wear::Wear;
use model::time::Span;
use model::units::{PerYear, Probability, Years, rounded};

use super::defaults::Defaults;
use super::learnt::LearntChain;
use super::policy::DETERIORATION_HELP;
use crate::asset::settings::Table;

const RATES_KEY: &str = "deterioration_per_year";
const SHARE_KEY: &str = "wear_out_share";
const LEARNT: &str = "learnt from the fleet's register";

/// What a chain can be made from, besides the asset's table `wear`.
#[derive(Clone, Copy)]
pub struct ChainSources<'a> {
    pub defaults: &'a Defaults,
    pub policy: Option<&'a Policy>,
    pub learnt: Option<&'a LearntChain>,
    /// The kind's failure rate at the reference duty, and whether the site file states it.
    pub fleet_rate: PerYear,
    pub is_fleet_rate_stated: bool,
}

#[derive(Debug)]
pub struct ChainSettings {
    /// At the reference duty.
    pub rates: Rates,
    pub stages: Stages,
    pub wear: Wear,
    /// The belief about an asset of unknown age.
    pub fleet: PerStep,
    pub fleet_age: Years,
    pub new: PerStep,
    /// Where the rates come from, in words.
    pub origin: &'static str,
    /// The site file gives rates for this asset, and they take the place of learnt ones.
    pub has_own_rates: bool,
    pub doubt: Probability,
    pub inspection_doubt: Probability,
    /// By severity: how much likelier a diagnostic is in the last stage than in the first.
    pub evidence: [f64; 3],
    pub evidence_gap: Span,
    pub evidence_memory: Span,
}

/// The fleet that a failure rate describes.
struct Fleet {
    steps_each: usize,
    oldest: Years,
    /// Under a policy, the long-run share of each stage.
    maintained: Option<Vec<Probability>>,
}

impl Fleet {
    fn chain(&self, rates: &[PerYear]) -> (Wear, PerStep) {
        let stages = Stages { count: rates.len(), steps_each: self.steps_each };
        let wear = Wear { rates: stages.split(rates), sudden: PerYear(0.0) };
        let belief = match &self.maintained {
            Some(shares) if shares.len() == stages.count => stages.spread(|stage| shares[stage].0),
            _ => wear.fleet(self.oldest),
        };
        (wear, belief)
    }

    fn wear_out(&self, rates: &[PerYear]) -> PerYear {
        let (wear, belief) = self.chain(rates);
        wear.failure_rate(&belief)
    }

    /// Scales the rates from the stage `first` on, by `most` at most, to give the `wanted` wear-out.
    fn calibrate(
        &self,
        rates: &[PerYear],
        first: usize,
        most: f64,
        wanted: PerYear,
    ) -> Vec<PerYear> {
        let scaled = |factor: f64| -> Vec<PerYear> {
            let scale = |(stage, &rate): (usize, &PerYear)| {
                if stage < first { rate } else { rate * factor }
            };
            rates.iter().enumerate().map(scale).collect()
        };
        let mut range = [1e-3, most];
        for _ in 0..24 {
            let middle = (range[0] * range[1]).sqrt();
            range[usize::from(self.wear_out(&scaled(middle)) > wanted)] = middle;
        }
        scaled(range[0])
    }
}

/// To the digits that the list of assumptions shows.
fn short(rate: PerYear) -> PerYear {
    PerYear(rounded(rate.0).parse().unwrap_or(rate.0))
}

impl ChainSettings {
    /// The failure rate of an average unit at the reference duty.
    pub fn fleet_rate(&self) -> PerYear {
        self.rates.chance + self.wear.failure_rate(&self.fleet)
    }

    pub fn read(table: &Table, mut sources: ChainSources) -> Self {
        let has_own_rates =
            table.has(RATES_KEY) || table.has(SHARE_KEY) || sources.is_fleet_rate_stated;
        sources.learnt = sources.learnt.filter(|_| !has_own_rates);
        sources.policy = sources.policy.filter(|_| sources.learnt.is_none());
        let (rates, fleet) = read_rates(table, sources);
        let (wear, belief) = fleet.chain(&rates.deterioration);

        let share = |key, help| table.get::<Probability>(key, help).within(0.0, 1.0);
        let flawed = share("flawed_share", "Share of new units that are no better than the fleet");
        let flawed = match sources.learnt {
            Some(_) => flawed.sourced(Probability(0.0), "the learnt rates include early failures"),
            None => flawed.assumed(Probability(0.05), "new units also wear out, though seldom"),
        };
        let doubt =
            share("doubt", "Chance, when evidence comes, that the record so far has misled")
                .assumed(Probability(0.1), "defects also arise suddenly");
        let inspection_doubt =
            share("inspection_doubt", "The same when an inspection finds a stage");
        let evidence_help = "How much likelier a notice, a warning and an urgent diagnostic are \
                             in the last stage than in the first";
        let span = |key, help| table.get(key, help).within(Span::ZERO, Span::days(3650));
        Self {
            stages: rates.stages(),
            rates,
            wear,
            fleet: belief,
            fleet_age: fleet.oldest,
            new: PerStep::only(0, belief.len()).mixed(&belief, flawed),
            origin: match sources {
                _ if has_own_rates => "the rates in the site file",
                ChainSources { learnt: Some(_), .. } => "the rates learnt from the fleet",
                ChainSources { policy: Some(_), .. } => "the rates of its policy",
                _ => "the default rates of its kind",
            },
            has_own_rates,
            doubt,
            inspection_doubt: match sources.learnt.and_then(|learnt| learnt.inspection_error) {
                Some(_) => inspection_doubt
                    .sourced(Probability(0.0), "the rates were learnt from findings"),
                None => inspection_doubt.assumed(doubt, "the same as `doubt`"),
            },
            evidence: (table.get("evidence", evidence_help))
                .within(1.0, 1e6)
                .assumed([3.0, 20.0, 200.0], "no measured figures were found"),
            evidence_gap: span(
                "evidence_gap",
                "A diagnostic counts in full for this long after it has ended",
            )
            .assumed(Span::days(180), "one defect raises several conditions, and again"),
            evidence_memory: span("evidence_memory", "Time constant with which it then fades")
                .assumed(Span::YEAR, "a real defect would have shown again"),
        }
    }
}

fn read_rates(table: &Table, sources: ChainSources) -> (Rates, Fleet) {
    let ChainSources { defaults, policy, learnt, fleet_rate, .. } = sources;
    let steps = (table
        .get("steps_per_stage", "Hidden steps in a stage; more make its length more regular"))
    .within(1, MAX_STEPS_PER_STAGE);
    let mut fleet = Fleet {
        steps_each: match learnt {
            Some(learnt) => steps.sourced(learnt.steps_each, LEARNT),
            None => steps.assumed(MAX_STEPS_PER_STAGE, "fits RTE's simulated lifetimes"),
        },
        oldest: (table.get(
            "fleet_age_years",
            "Age of the oldest units in the fleet that the failure rate describes",
        ))
        .within(1.0, 200.0)
        .assumed(Years(defaults.oldest_years), "typical of the kind"),
        maintained: None,
    };
    let share = (table
        .get::<f64>(SHARE_KEY, "Share of a stated failure rate that comes from wear"))
    .within(0.0, 1.0)
    .assumed(0.7, "the rest strike at any age");
    let is_calibrated = sources.is_fleet_rate_stated || table.has(SHARE_KEY);
    // A high failure rate is more often a rough service than a short life, unless the user says so.
    let most = if table.has(SHARE_KEY) { 1e3 } else { 2.0 };
    let usual = vec![short(PerYear(3.0 / defaults.wear_out_years)); 3];
    let usual_chance = fleet_rate - fleet.wear_out(&usual);

    let field = (table.get::<Vec<PerYear>>(RATES_KEY, DETERIORATION_HELP))
        .within(1e-4, 1e3)
        .check(|rates| (2..=MAX_STAGES).contains(&rates.len()), "give 2 to 8 stages");
    let mut deterioration = match (learnt, policy) {
        (Some(learnt), _) => field.sourced(learnt.deterioration.clone(), LEARNT),
        (None, Some(policy)) => field.sourced(policy.deterioration.clone(), "its policy"),
        (None, None) if is_calibrated => {
            let rates = fleet.calibrate(&usual, 0, most, fleet_rate * share);
            field.assumed(
                rates.into_iter().map(short).collect(),
                "equal stages that give its failure rate",
            )
        }
        (None, None) => field.assumed(usual, "equal stages in the usual life of the kind"),
    };
    let policy = policy.filter(|policy| policy.deterioration == deterioration);
    fleet.maintained = policy.and_then(Policy::long_run).map(|run| run.stages);
    if is_calibrated && (policy.is_some() || table.has(RATES_KEY)) {
        let last = deterioration.len() - 1;
        deterioration = fleet.calibrate(&deterioration, last, most, fleet_rate * share);
    }

    let left =
        if is_calibrated { fleet_rate - fleet.wear_out(&deterioration) } else { usual_chance };
    let chance = (table
        .get("chance_per_year", "Failures that strike at any age, at the reference duty"))
    .within(0.0, 100.0);
    let rates = Rates {
        deterioration,
        steps_each: fleet.steps_each,
        chance: match learnt {
            Some(learnt) => chance.sourced(learnt.chance, LEARNT),
            None => chance.assumed(
                short(PerYear(left.0.max(0.0))),
                "the fleet's failure rate less its wear-out",
            ),
        },
        workmanship: read_workmanship(table, learnt.and_then(|learnt| learnt.inspection_error)),
    };
    (rates, fleet)
}

fn read_workmanship(table: &Table, learnt_error: Option<f64>) -> Workmanship {
    let chance = |key, help, default| {
        table.get(key, help).within(0.0, 1.0).sourced(Probability(default), "paper E")
    };
    let error = (table
        .get("inspection_error", "Odds that a finding is one stage off, against its being right"))
    .within(1e-6, 1.0);
    Workmanship {
        inspection_error: match learnt_error {
            Some(learnt) => error.sourced(learnt, LEARNT),
            None => error.assumed(0.05, "inspections are good, not perfect"),
        },
        minor_success: chance("minor_success", "Chance that minor work gains one stage", 0.5),
        minor_success_in_last: chance(
            "minor_success_in_last",
            "The same chance in the last stage",
            0.1,
        ),
        major_success: chance(
            "major_success",
            "Chance that major work ends in the first stage, not the second",
            0.9,
        ),
    }
}

impl Defaults {
    /// The chain of an asset whose table says nothing, without its failures by chance.
    pub fn rates(&self) -> Option<Rates> {
        let sources = ChainSources {
            defaults: self,
            policy: None,
            learnt: None,
            fleet_rate: PerYear(0.0),
            is_fleet_rate_stated: false,
        };
        let empty = crate::asset::settings::parse("").ok()?;
        Some(read_rates(&empty.root(), sources).0)
    }
}
