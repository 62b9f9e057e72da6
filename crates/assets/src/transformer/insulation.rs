//! The life of the paper: what has been used, what is left, and how hard the present duty is.
//!
//! Totals are never reset. The present life is what they have gained since it began, so a
//! replacement can be back-dated or withdrawn.

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Limits, after, falling};
use engine::asset::event::EventKind;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::{Hazard, declare, life};
use model::ledger::Ledger;
use model::time::{Span, Timestamp};
use model::transformer::ageing::Paper;
use model::transformer::polymerisation::Kinetics;
use model::units::{PerYear, Percent, Ratio, Seconds, Years, shown};
use serde::{Deserialize, Serialize};

use super::moment::Moment;

/// Something else ends a unit's life before this.
const LONGEST_LIFE_LEFT: Span = Span::days(36_500);

declare! {
    OUTPUTS: OutputSpec;
    AGEING_RATE: Output<Ratio> = Output::new(
        "ageing_rate_ratio",
        "Ageing rate",
        "Relative ageing rate of the paper; 1 at 98 °C for kraft and at 110 °C for upgraded paper",
    ).trend();
    LOSS_OF_LIFE: Output<Seconds> = Output::new(
        "loss_of_life_seconds",
        "Paper life used",
        "Life used under observation in the present life, plus `past_ageing_years`",
    ).counter().trend().headline();
    REMAINING_LIFE: Output<Seconds> = Output::new(
        "remaining_thermal_life_seconds",
        "Paper life left",
        "Time to the end of the paper's normal life at the last year's mean ageing rate; at most 100 years",
    );
    DP: Output<f64> = Output::new(
        "paper_dp",
        "Paper DP (estimate)",
        "Degree of polymerisation at the hot spot, from heat, water and air; its constants are unverified",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    PAPER_AGED: Condition = Condition::new(
        "paper_aged",
        "The paper is estimated to be near the end of its life",
        "Confirm it with a furan analysis or a paper sample. Brittle paper may not survive a \
         through-fault.",
    ).needs(EventKind::Inspection);
}

#[derive(Debug)]
pub struct Settings {
    past: Option<Span>,
    normal_life: Span,
    typical_rate: Ratio,
    new_dp: f64,
    spent_dp: f64,
    kinetics: Kinetics,
    pub base_rate: PerYear,
    thermal_share: Ratio,
    dp_limits: Limits<f64>,
}

impl Settings {
    pub fn read(table: &Table, paper: Paper) -> Self {
        let past = table.get(
            "past_ageing_years",
            "Paper life used before monitoring began, at an ageing rate of 1",
        );
        let (ageing, reliability) = (table.table("ageing"), table.table("reliability"));
        let dp = |key, help, least, most, default| {
            ageing.get(key, help).within(least, most).assumed(default, "the usual convention")
        };
        let dp_limits =
            falling([Some(300.0), Some(200.0), None], 10.0, after(Span::ZERO, Span::ZERO));
        Self {
            past: past.within(0.0, 500.0).optional().map(|years: Years| years.into()),
            normal_life: (ageing.get("normal_life", "Life of the paper at an ageing rate of 1"))
                .within(Span::YEAR, Span::days(73_000))
                .sourced(Span::hours(180_000), "IEC 60076-7 and IEEE C57.91, 180,000 h"),
            typical_rate: (ageing.get(
                "typical_rate",
                "Mean ageing rate in ordinary service; unobserved time counts at it",
            ))
            .within(0.001, 10.0)
            .assumed(Ratio(0.3), "paper that lasts about 70 years"),
            new_dp: dp("new_dp", "DP of new paper", 600.0, 1600.0, 1000.0),
            spent_dp: dp("spent_dp", "DP at the end of the normal life", 100.0, 500.0, 200.0),
            kinetics: read_kinetics(&ageing, Kinetics::unverified(paper)),
            base_rate: (reliability
                .get("failure_rate_per_year", "Major failures at the typical ageing rate"))
            .within(0.0, 100.0)
            .assumed(PerYear(0.005), "one in 200 unit-years"),
            thermal_share: (reliability
                .get("thermal_share", "Share of those failures that follows the paper's ageing"))
            .within(0.0, 1.0)
            .assumed(Ratio(0.3), "bushings, tap changer and gaskets fail whatever the load"),
            dp_limits: dp_limits.read(
                table,
                &PAPER_AGED,
                Basis::Assumption,
                "paper is brittle at about 200",
            ),
        }
    }
}

fn read_kinetics(table: &Table, default: Kinetics) -> Kinetics {
    const UNVERIFIED: &str = "unverified; attributed to IEC 60076-7:2018";
    let energy =
        |key, help, default| table.get(key, help).within(40.0, 200.0).assumed(default, UNVERIFIED);
    Kinetics {
        factors_per_hour: (table.get(
            "factors_per_hour",
            "Arrhenius factors of 1/DP without air, at 0.5, 1.5 and 3.5 % water",
        ))
        .within(1.0, 1e20)
        .assumed(default.factors_per_hour, UNVERIFIED),
        activation_kj_per_mol: energy(
            "activation_kj_per_mol",
            "Activation energy without air",
            default.activation_kj_per_mol,
        ),
        factor_in_air_per_hour: (table
            .get("factor_in_air_per_hour", "Arrhenius factor with air, at 0.5 % water"))
        .within(1.0, 1e20)
        .assumed(default.factor_in_air_per_hour, UNVERIFIED),
        activation_in_air_kj_per_mol: energy(
            "activation_in_air_kj_per_mol",
            "Activation energy with air",
            default.activation_in_air_kj_per_mol,
        ),
    }
}

/// What the paper lives in.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    /// Absent when it is not known, and the paper is then taken to be dry.
    pub water: Option<Percent>,
    pub in_air: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Insulation {
    first_seen: Option<Timestamp>,
    /// Seconds of life used, seconds observed in service, and the growth of 1/DP.
    life: Ledger,
    time: Ledger,
    scissions: Ledger,
    /// Life used and time observed that `scissions` has not taken in yet.
    pending: (Seconds, Span),
    wear: Seconds,
}

/// The parts of the present life, in time at an ageing rate of 1 unless they say otherwise.
struct Account {
    observed: Seconds,
    past: Option<Span>,
    /// Calendar time in service.
    unobserved: Span,
    /// The past, and the unobserved time at the typical rate.
    unmeasured: Seconds,
}

impl Insulation {
    pub fn see(&mut self, now: Timestamp) {
        self.first_seen.get_or_insert(now);
    }

    pub fn shift(&mut self, by: Span) {
        self.first_seen = self.first_seen.map(|time| time + by);
        self.ledgers().for_each(|ledger| ledger.shift(by));
    }

    /// Counts the `life` that was used in the `span` up to this moment.
    pub fn add(&mut self, span: Span, life: Seconds, moment: &Moment, settings: &Settings) {
        let now = moment.now();
        if let Some(born) = moment.born().filter(|&born| born < now) {
            self.ledgers().for_each(|ledger| ledger.pin(born));
        }
        let seconds = span.as_seconds();
        self.life.add(now, span, life.0);
        self.time.add(now, span, if moment.readings.in_service { seconds } else { 0.0 });
        self.pending = (self.pending.0 + life, self.pending.1 + span);
        self.wear += life / settings.typical_rate.0;
    }

    /// Brings the DP up to date, at the steady hot spot that would have used the same life.
    pub fn step(&mut self, moment: &Moment, surroundings: Surroundings, settings: &Settings) {
        let (life, span) = std::mem::take(&mut self.pending);
        if span > Span::ZERO {
            let hot_spot = moment.nameplate.paper.hot_spot_for(Ratio(life.0 / span.as_seconds()));
            let water = surroundings.water.unwrap_or_default();
            let rate = settings.kinetics.scissions_per_hour(hot_spot, water, surroundings.in_air);
            self.scissions.add(moment.now(), span, rate * span.as_hours());
        }
    }

    pub fn judge(&self, moment: &Moment, settings: &Settings, conditions: &mut Conditions) {
        let dp = self.account(moment, settings).map(|account| self.dp(&account, moment, settings));
        conditions.watch(&PAPER_AGED, moment.now(), &settings.dp_limits, dp);
    }

    pub fn hazard(&self, moment: &Moment, settings: &Settings) -> Option<Hazard> {
        let pace = moment.nameplate.paper.ageing_rate(moment.hot_spot()?) / settings.typical_rate;
        let Ratio(share) = settings.thermal_share;
        let (rate, wear_pace) = (settings.base_rate * (1.0 - share + share * pace), Ratio(pace));
        Some(Hazard {
            rate,
            wear_pace,
            wear: self.wear,
            insulation_pace: wear_pace,
            ..Hazard::default()
        })
    }

    pub fn used(&self, moment: &Moment, settings: &Settings) -> Option<life::Insulation> {
        let account = self.account(moment, settings)?;
        let normal = settings.normal_life;
        Some(life::Insulation {
            used: Ratio((account.observed + account.unmeasured).0 / normal.as_seconds()),
            typical_life: Years(normal.as_years() / settings.typical_rate.0),
        })
    }

    pub fn report(
        &self,
        moment: &Moment,
        surroundings: Surroundings,
        settings: &Settings,
        report: &mut Report,
    ) {
        let rate = moment.hot_spot().map(|hot_spot| moment.nameplate.paper.ageing_rate(hot_spot));
        report.set(&AGEING_RATE, rate);
        let Some(account) = self.account(moment, settings) else { return };
        let past = account.past.unwrap_or_default();
        report.set(&LOSS_OF_LIFE, account.observed + Seconds(past.as_seconds()));
        report.explain(&LOSS_OF_LIFE, || {
            let (observed, normal) = (Span::from(account.observed), settings.normal_life);
            let past = account.past.map_or(String::new(), |past| format!(" and {past} before it"));
            format!("{observed} under observation{past}, of a normal life of {normal}.")
        });
        if let Some(mean) = self.mean_rate(moment).or(rate) {
            let used = account.observed + account.unmeasured;
            let left = (settings.normal_life.as_seconds() - used.0).max(0.0) / mean.0.max(1e-9);
            report.set(&REMAINING_LIFE, Seconds(left.min(LONGEST_LIFE_LEFT.as_seconds())));
            report.explain(&REMAINING_LIFE, || {
                format!(
                    "At a mean ageing rate of {}. {}",
                    shown(mean),
                    unseen_in_words(&account, moment, settings)
                )
            });
        }
        report.set(&DP, self.dp(&account, moment, settings));
        report.limits(DP.spec.name, &settings.dp_limits);
        report.explain(&DP, || {
            let water = surroundings.water.map_or("is taken to be dry".to_owned(), |water| {
                format!("holds {} water", shown(water))
            });
            let air = if surroundings.in_air { "with" } else { "without" };
            format!("By unverified constants. The paper {water} and ages {air} air.")
        });
    }

    fn ledgers(&mut self) -> impl Iterator<Item = &mut Ledger> {
        [&mut self.life, &mut self.time, &mut self.scissions].into_iter()
    }

    /// Absent while nothing is known of its ageing.
    fn account(&self, moment: &Moment, settings: &Settings) -> Option<Account> {
        let (now, born) = (moment.now(), moment.born());
        let first_seen = self.first_seen.or(settings.past.map(|_| now))?;
        let replaced = moment.last_work(&[EventKind::Replacement]) >= Some(first_seen);
        let past = settings.past.filter(|_| !replaced);
        let start = born.filter(|&born| past.is_none() || born > first_seen).unwrap_or(first_seen);
        let observed_time = Span::from(Seconds(self.time.since(born)));
        let unobserved =
            (moment.context.events.time_in_service(start, now) - observed_time).max(Span::ZERO);
        let unmeasured = past.unwrap_or_default() + unobserved * settings.typical_rate.0;
        let observed = Seconds(self.life.since(born));
        Some(Account { observed, past, unobserved, unmeasured: Seconds(unmeasured.as_seconds()) })
    }

    fn mean_rate(&self, moment: &Moment) -> Option<Ratio> {
        let since = moment.born().max(Some(moment.now() - Span::YEAR));
        let time = self.time.since(since);
        (time >= 1.0).then(|| Ratio(self.life.since(since) / time))
    }

    /// Life that was not observed takes its share of the way from new paper to spent.
    fn dp(&self, account: &Account, moment: &Moment, settings: &Settings) -> f64 {
        let (new, spent) = (settings.new_dp.recip(), settings.spent_dp.recip());
        let unmeasured = (spent - new) * account.unmeasured.0 / settings.normal_life.as_seconds();
        (new + unmeasured + self.scissions.since(moment.born())).recip()
    }
}

fn unseen_in_words(account: &Account, moment: &Moment, settings: &Settings) -> String {
    let (unobserved, rate) = (account.unobserved, shown(settings.typical_rate));
    let unknown = match (moment.born(), account.past) {
        (None, None) => {
            " Its age is not given, so it is taken to have been new at the first reading."
        }
        _ => "",
    };
    format!(
        "Unobserved time in service, {unobserved}, counts at an assumed rate of {rate}.{unknown}"
    )
}
