//! The life of the paper: what has been used, what is left, and how hard the present duty is.
//!
//! Totals are never reset. The present life is what they have gained since it began, so a
//! replacement can be back-dated or withdrawn.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, after, falling,
};
use engine::asset::event::EventKind;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::{Hazard, declare, life};
use model::gas::Fluid;
use model::ledger::Ledger;
use model::time::{Span, Timestamp};
use model::transformer::ageing::Paper;
use model::transformer::polymerisation::{Kinetics, dp_from_furfural};
use model::units::{PerYear, Percent, Ppm, Ratio, Seconds, Years, shown};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::signals::FURFURAL;

/// Treated oil takes about this long to get its furfural back from the paper.
const FURFURAL_RECOVERY: Span = Span::days(5 * 365);

declare! {
    OUTPUTS: OutputSpec;
    AGEING_RATE: Output<Ratio> = Output::new(
        "ageing_rate_ratio",
        "Ageing rate",
        "Relative ageing rate of the paper; 1 at 98 °C for kraft and at 110 °C for upgraded paper",
    ).trend();
    LOSS_OF_LIFE: Output<Seconds> = Output::new(
        "loss_of_life_seconds",
        "Paper life used (recorded part only)",
        "Life used under observation in the present life, plus `past_ageing_years`",
    ).counter().trend().headline();
    REMAINING_LIFE: Output<Seconds> = Output::new(
        "remaining_thermal_life_seconds",
        "Paper life left",
        "Time until the paper is spent at the expected duty, by its heat or its DP, whichever is worse; at most 100 years",
    );
    DP: Output<f64> = Output::new(
        "paper_dp",
        "Paper DP (estimate)",
        "Degree of polymerisation at the hot spot, from heat, water and air, corrected by furfural; its constants are unverified",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    PAPER_AGED: Condition = Condition::new(
        "paper_aged",
        "The paper is estimated to be well aged",
        "At a DP of 300 more than half of its life is used, and at 200 all. Confirm it with a furan \
         analysis or a paper sample. Brittle paper may not survive a through-fault.",
    ).worded("the estimated DP is {}").needs(EventKind::Inspection);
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
    /// Upgraded paper, and paper in an ester, leave less furfural than the relation assumes.
    makes_usual_furfural: bool,
}

impl Settings {
    pub fn read(table: &Table, paper: Paper, fluid: Fluid) -> Self {
        let past = table.get(
            "past_ageing_years",
            "Paper life used before monitoring began, at an ageing rate of 1",
        );
        let ageing = table.table("ageing");
        let reliability = table.table("reliability");
        let dp = |key, help, least, most, default| {
            ageing.get(key, help).within(least, most).assumed(default, "the usual convention")
        };
        let dp_limits =
            falling([Some(300.0), Some(200.0), None], 10.0, after(Span::ZERO, Span::ZERO));
        Self {
            makes_usual_furfural: paper == Paper::Kraft && fluid == Fluid::Mineral,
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
            .assumed(PerYear(0.0031), "near the 0.28 % of CIGRE TB 939"),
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

/// The share of its life that the paper has used, by each of two measures. The worse one governs.
struct LifeUsed {
    dp: f64,
    by_dp: f64,
    by_heat: f64,
}

impl LifeUsed {
    fn share(&self) -> f64 {
        self.by_dp.max(self.by_heat)
    }

    /// For life that was not observed, the two differ only by rounding.
    fn heat_governs(&self) -> bool {
        self.by_heat > self.by_dp + 1e-9
    }

    fn in_words(&self) -> String {
        let by_dp = format!("its estimated DP of {:.0}", self.dp);
        let by_heat = "the count of its heat".to_owned();
        let (worse, other) = if self.heat_governs() { (by_heat, by_dp) } else { (by_dp, by_heat) };
        format!(
            "{:.0} % of its life is used by {worse}, which governs, and {:.0} % by {other}",
            100.0 * self.share(),
            100.0 * self.by_dp.min(self.by_heat).max(0.0)
        )
    }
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
    pub fn add(
        &mut self,
        span: Span,
        life: Seconds,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) {
        let now = inputs.now();
        if let Some(born) = inputs.born().filter(|&born| born < now) {
            self.ledgers().for_each(|ledger| ledger.pin(born));
        }
        let seconds = span.as_seconds();
        self.life.add(now, span, life.0);
        self.time.add(now, span, if inputs.readings.in_service { seconds } else { 0.0 });
        self.pending = (self.pending.0 + life, self.pending.1 + span);
        self.wear += life / settings.typical_rate.0;
    }

    /// Brings the DP up to date, at the steady hot spot that would have used the same life.
    pub fn step(
        &mut self,
        inputs: &DiagnosticInputs,
        surroundings: Surroundings,
        settings: &Settings,
    ) {
        let (life, span) = std::mem::take(&mut self.pending);
        if span > Span::ZERO {
            let hot_spot = inputs.nameplate.paper.hot_spot_for(Ratio(life.0 / span.as_seconds()));
            let water = surroundings.water.unwrap_or_default();
            let rate = settings.kinetics.scissions_per_hour(hot_spot, water, surroundings.in_air);
            self.scissions.add(inputs.now(), span, rate * span.as_hours());
        }
    }

    pub fn judge(
        &self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let Some(account) = self.account(inputs, settings) else {
            return conditions.unknown(&PAPER_AGED);
        };
        let used = self.life_used(&account, inputs, settings);
        let limits = &settings.dp_limits;
        if !used.heat_governs() {
            return conditions.watch(&PAPER_AGED, inputs.now(), limits, used.dp);
        }
        // The limits apply to the DP of paper that has used as much of its life.
        let like_dp = (settings.new_dp.recip() + used.by_heat * settings.life_scissions()).recip();
        let finding = (limits.crossed(like_dp, conditions.severity(&PAPER_AGED)))
            .map(|(severity, _)| (severity, Evidence::text(used.in_words())));
        conditions.judge(&PAPER_AGED, inputs.now(), limits.timing, finding);
    }

    pub fn hazard(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<Hazard> {
        let pace = inputs.nameplate.paper.ageing_rate(inputs.hot_spot()?) / settings.typical_rate;
        let Ratio(share) = settings.thermal_share;
        let rate = settings.base_rate * (1.0 - share + share * pace);
        let wear_pace = Ratio(pace);
        Some(Hazard {
            rate,
            wear_pace,
            wear: self.wear,
            insulation_pace: wear_pace,
            ..Hazard::default()
        })
    }

    pub fn used(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<life::Insulation> {
        let account = self.account(inputs, settings)?;
        Some(life::Insulation {
            used: Ratio(self.life_used(&account, inputs, settings).share()),
            typical_life: Years(settings.normal_life.as_years() / settings.typical_rate.0),
        })
    }

    pub fn report(
        &self,
        inputs: &DiagnosticInputs,
        surroundings: Surroundings,
        settings: &Settings,
        report: &mut Report,
    ) {
        let rate = inputs.hot_spot().map(|hot_spot| inputs.nameplate.paper.ageing_rate(hot_spot));
        report.set(&AGEING_RATE, rate);
        let Some(account) = self.account(inputs, settings) else { return };
        let used = self.life_used(&account, inputs, settings);
        let past = account.past.unwrap_or_default();
        report.set(&LOSS_OF_LIFE, account.observed + Seconds(past.as_seconds()));
        report.explain(&LOSS_OF_LIFE, || {
            let observed = Span::from(account.observed);
            let normal = settings.normal_life;
            let past = account.past.map_or(String::new(), |past| format!(" and {past} before it"));
            format!(
                "{observed} under observation{past}, of a normal life of {normal}. This leaves out \
                 unobserved time, water, air and furfural; with them, {:.0} % of its life is used.",
                100.0 * used.share()
            )
        });
        if let Some(insulation) = self.used(inputs, settings) {
            let left = inputs.context.outlook.insulation_left(insulation);
            report.set(&REMAINING_LIFE, Seconds(left.as_seconds()));
            report.ceiling(&REMAINING_LIFE, life::Outlook::LONGEST.into());
            report.explain(&REMAINING_LIFE, || {
                let unseen = unseen_in_words(&account, inputs, settings);
                format!("{}. {unseen}", used.in_words())
            });
        }
        report.set(&DP, used.dp);
        report.limits(DP.spec.name, &settings.dp_limits);
        report.explain(&DP, || {
            let water = surroundings.water.map_or("is taken to be dry".to_owned(), |water| {
                format!("holds {} water", shown(water))
            });
            let air = if surroundings.in_air { "with" } else { "without" };
            let furfural = self.furfural(&account, inputs, settings).map(Furfural::in_words);
            let furfural = furfural.unwrap_or_default();
            let heat = match used.heat_governs() {
                true => " The count of its heat is worse, and governs the life that is left.",
                false => "",
            };
            format!(
                "By unverified constants. The paper {water} and ages {air} air.{furfural}{heat}"
            )
        });
    }

    fn ledgers(&mut self) -> impl Iterator<Item = &mut Ledger> {
        [&mut self.life, &mut self.time, &mut self.scissions].into_iter()
    }

    /// Absent while nothing is known of its ageing.
    fn account(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<Account> {
        let now = inputs.now();
        let born = inputs.born();
        let is_known =
            settings.past.is_some() || born.is_some() || newest_furfural(inputs).is_some();
        let first_seen = self.first_seen.or(is_known.then_some(now))?;
        let replaced = inputs.last_work(&[EventKind::Replacement]) >= Some(first_seen);
        let past = settings.past.filter(|_| !replaced);
        let start = born.filter(|&born| past.is_none() || born > first_seen).unwrap_or(first_seen);
        let observed_time = Span::from(Seconds(self.time.since(born)));
        let unobserved =
            (inputs.context.events.time_in_service(start, now) - observed_time).max(Span::ZERO);
        let unmeasured = past.unwrap_or_default() + unobserved * settings.typical_rate.0;
        let observed = Seconds(self.life.since(born));
        Some(Account { observed, past, unobserved, unmeasured: Seconds(unmeasured.as_seconds()) })
    }

    fn life_used(
        &self,
        account: &Account,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> LifeUsed {
        let correction = self.furfural(account, inputs, settings).map_or(0.0, |it| it.scissions);
        let scissions = (self.modelled_scissions(account, inputs, settings) + correction).max(0.0);
        let heat = (account.observed + account.unmeasured).0 / settings.normal_life.as_seconds();
        LifeUsed {
            dp: (settings.new_dp.recip() + scissions).recip(),
            by_dp: scissions / settings.life_scissions(),
            // A measurement that speaks for the paper also corrects the count of its heat.
            by_heat: heat + correction.min(0.0) / settings.life_scissions(),
        }
    }

    /// The growth of 1/DP in the present life.
    fn modelled_scissions(
        &self,
        account: &Account,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> f64 {
        settings.scissions_in(account.unmeasured) + self.scissions.since(inputs.born())
    }

    /// Moves the estimate to what furfural gave on the day of its sample. It comes from all the
    /// paper, which is younger than that at the hot spot, so good news counts by half.
    fn furfural(
        &self,
        account: &Account,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> Option<Furfural> {
        let (time, level) = newest_furfural(inputs)?;
        let dp = dp_from_furfural(level).min(settings.new_dp);
        let in_service = inputs.context.events.time_in_service(time, inputs.now());
        let unobserved = (in_service.as_seconds() - self.time.since(Some(time))).max(0.0);
        let since = self.scissions.since(Some(time))
            + settings.scissions_in(Seconds(unobserved * settings.typical_rate.0));
        let modelled = self.modelled_scissions(account, inputs, settings) - since;
        let difference = dp.recip() - settings.new_dp.recip() - modelled;
        let mut work =
            inputs.context.events.standing().filter(|it| it.kind == EventKind::OilTreatment);
        let was_washed_out =
            work.any(|it| (Span::ZERO..FURFURAL_RECOVERY).contains(&(time - it.time)));
        let scissions = match difference {
            0.0.. => difference,
            _ if settings.makes_usual_furfural && !was_washed_out => difference / 2.0,
            _ => 0.0,
        };
        Some(Furfural { age: (inputs.now() - time).max(Span::ZERO), level, dp, scissions })
    }
}

impl Settings {
    /// The growth of 1/DP from new paper to spent.
    fn life_scissions(&self) -> f64 {
        self.spent_dp.recip() - self.new_dp.recip()
    }

    /// Life that was not observed takes its share of the way from new paper to spent.
    fn scissions_in(&self, life: Seconds) -> f64 {
        self.life_scissions() * life.0 / self.normal_life.as_seconds()
    }
}

/// A laboratory's furfural, the DP that it gives, and what that adds to the estimate of 1/DP.
struct Furfural {
    age: Span,
    level: Ppm,
    dp: f64,
    scissions: f64,
}

impl Furfural {
    fn in_words(self) -> String {
        let effect = match self.scissions {
            ..0.0 => "which raises the estimate part of the way",
            0.0 => "which is not used, as it may read too well here",
            _ => "from which the estimate goes on",
        };
        let level = shown(self.level);
        let age = self.age;
        format!(" Furfural of {level}, sampled {age} ago, gives a DP of {:.0}, {effect}.", self.dp)
    }
}

/// The newest sample of the present life. Paper does not recover, so if the oil has been treated
/// since an earlier sample that had more, it is that one.
fn newest_furfural(inputs: &DiagnosticInputs) -> Option<(Timestamp, Ppm)> {
    let samples = inputs.context.laboratory.standing().filter(|it| Some(it.time) >= inputs.born());
    let levels = samples.filter_map(|sample| Some((sample.time, sample.get(&FURFURAL)?)));
    levels.reduce(|earlier, later| {
        let mut work =
            inputs.context.events.standing().filter(|it| it.kind == EventKind::OilTreatment);
        let was_treated = work.any(|it| (earlier.0..=later.0).contains(&it.time));
        if was_treated && earlier.1 > later.1 { earlier } else { later }
    })
}

fn unseen_in_words(account: &Account, inputs: &DiagnosticInputs, settings: &Settings) -> String {
    let unobserved = account.unobserved;
    let rate = shown(settings.typical_rate);
    let unknown = match (inputs.born(), account.past) {
        (None, None) => {
            " Its age is not given, so it is taken to have been new at the first reading."
        }
        _ => "",
    };
    format!(
        "Unobserved time in service, {unobserved}, counts at an assumed rate of {rate}.{unknown}"
    )
}
