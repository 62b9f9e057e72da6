//! The outputs of a life, and what drove each.

use model::time::{Span, Timestamp};
use model::units::{Money, PerYear, Probability, Ratio, Seconds, Years, rounded, shown};

use super::belief::{Fold, Update, diagnostics};
use super::history::{WORK, WearHistory};
use super::modes::interval;
use super::planning::{Costs, Steps};
use super::{Life, Planning, Standing};
use crate::asset::condition::Conditions;
use crate::asset::event::EventKind;
use crate::asset::output::{Output, OutputSpec, Report};
use crate::asset::{Asset, Context, declare};

declare! {
    OUTPUTS: OutputSpec;
    FAILURE_RATE: Output<PerYear> = Output::new(
        "failure_rate_per_year",
        "Failure rate now",
        "Rate of failures from all causes at the present stress, or at the usual duty while that \
         is not known; without trips",
    ).trend();
    FLEET_RATE: Output<PerYear> = Output::new(
        "fleet_failure_rate_per_year",
        "Failure rate of the fleet",
        "Mean failure rate of such units aged 0 to `wear.fleet_age_years`, at the reference duty",
    );
    CAUSE_RATE: Output<PerYear> = Output::new(
        "failure_cause_rate_per_year",
        "Failure rate by cause",
        "The parts of the failure rate: wear_out, chance, insulation, active_fault, parts and lightning",
    ).by("cause");
    AVAILABILITY: Output<Probability> = Output::new(
        "availability_ratio",
        "Availability",
        "Chance of not being under repair after a failure",
    );
    FAILURE_30D: Output<Probability> = Output::new(
        "failure_probability_30d_ratio",
        "Chance of failure in 30 days",
        "Chance of a failure within 30 days at the expected duty, if no work is done",
    );
    FAILURE_1Y: Output<Probability> = Output::new(
        "failure_probability_1y_ratio",
        "Chance of failure in a year",
        "Chance of a failure within a year at the expected duty, if no work is done",
    ).trend().headline();
    RISK: Output<Money> = Output::new(
        "risk_cost_per_year",
        "Expected loss a year",
        "Expected cost of a failure and of trips within a year, in the site's currency",
    );
    HEALTH: Output<Ratio> = Output::new(
        "health_index_ratio",
        "Health index",
        "The mean wear stage, from 1 for the first stage to 0 for the last, lowered by active faults",
    ).trend().headline();
    STAGE: Output<Probability> = Output::new(
        "wear_stage_probability_ratio",
        "Chance of each wear stage",
        "Chance of being in each wear stage, of which 1 is as new; brittle insulation counts as the last",
    ).by("stage");
    REMAINING_LIFE: Output<Span> = Output::new(
        "remaining_life_seconds",
        "Remaining life",
        "Time by which it has failed with a chance of 10, 50 and 90 %, at the expected duty with no \
         work; at most `wear.life_horizon_years`",
    ).by("percentile");
    TRIP_RATE: Output<PerYear> = Output::new(
        "trip_rate_per_year",
        "Trip rate",
        "Rate of trips from the fault modes that no working sensor sees coming",
    );
    TRIP_BOUND: Output<PerYear> = Output::new(
        "trip_rate_bound_per_year",
        "Trip rate, 90 % interval",
        "The low and high ends of the 90 % credible interval of the trip rate",
    ).by("bound");
    CALL_RATE: Output<PerYear> = Output::new(
        "call_rate_per_year",
        "Maintenance calls",
        "Rate of faults that need work before the periodic outage, with prevented trips",
    );
    COVERAGE: Output<Ratio> = Output::new(
        "sensor_coverage_ratio",
        "Sensor coverage",
        "Share of would-be trips that working sensors see coming",
    );
}

/// The field of an asset's JSON that says what an inspector sees in each stage.
pub const WEAR_STAGES: &str = "wear_stages";

const LIFE_PERCENTILES: [(&str, f64); 3] = [("10", 0.1), ("50", 0.5), ("90", 0.9)];

impl Life {
    pub fn report(
        &self,
        model: &dyn Asset,
        conditions: &Conditions,
        context: Context,
        report: &mut Report,
    ) {
        let (Some(history), Some(fold)) = (&self.history, &self.fold) else {
            let mut current = self.clone();
            current.advance(Span::ZERO, model, conditions, context);
            return current.report(model, conditions, context, report);
        };
        let hazard = model.hazard(context).filter(super::is_sound);
        let belief = fold.belief_at(history.wear(), &self.settings.chain);
        let standing = self.standing(belief, hazard, model, conditions, context);
        let reporter = Reporter { life: self, history, fold, standing, context };
        reporter.report_rate(report);
        reporter.report_forecast(report);
        reporter.report_wear(report);
        let trips = reporter.report_fault_modes(report);
        reporter.report_risk(trips, report);
        report.detail(WEAR_STAGES, || self.settings.stage_descriptions());
        report.detail(Planning::FIELD, || reporter.planning());
    }
}

struct Reporter<'a> {
    life: &'a Life,
    history: &'a WearHistory,
    fold: &'a Fold,
    standing: Standing<'a>,
    context: Context<'a>,
}

/// A rate of failures as people say it, such as "1 in 270 years".
fn in_words(rate: PerYear) -> String {
    match rate.0 {
        0.5.. => format!("{} a year", rounded(rate.0)),
        0.1.. => format!("1 in {:.1} years", rate.0.recip()),
        1e-6.. => format!("1 in {:.0} years", rate.0.recip()),
        _ => "under 1 in a million years".to_owned(),
    }
}

impl Reporter<'_> {
    fn report_rate(&self, report: &mut Report) {
        let Self { standing, life, .. } = self;
        let chain = &standing.settings.chain;
        let causes = standing.causes(standing.stress_now());
        let rate = causes.total();
        let parts = [
            ("active_fault", causes.active_fault, "active faults"),
            ("wear_out", causes.wear_out + causes.diagnosed, "wear"),
            ("insulation", causes.insulation, "aged insulation"),
            ("chance", causes.chance, "chance"),
            ("parts", causes.parts, "its parts"),
            ("lightning", causes.lightning, "lightning"),
        ];
        let parts = parts
            .iter()
            .filter(|(name, rate, _)| rate.0 > 0.0 || ["wear_out", "chance"].contains(name));
        report.set(&FAILURE_RATE, rate);
        report.explain(&FAILURE_RATE, || {
            let stress = match standing.present {
                Some(stress) => format!(
                    "the present stress makes failures by wear and chance {:.2} times as likely \
                     as the reference duty does, for as long as it lasts",
                    standing.stress_factor(stress)
                ),
                None => "its load is not known, so this is at its usual duty".to_owned(),
            };
            format!("{}; {stress}{}", in_words(rate), self.faults_in_words())
        });
        parts.clone().for_each(|&(name, rate, _)| report.set_part(&CAUSE_RATE, name, rate));
        report.explain(&CAUSE_RATE, || {
            let parts = parts.map(|(_, rate, cause)| format!("{} from {cause}", in_words(*rate)));
            Vec::from_iter(parts).join(", ")
        });
        report.set(&FLEET_RATE, chain.fleet_rate());
        report.explain(&FLEET_RATE, || {
            let life = Span::from(chain.wear.mean_life());
            format!(
                "by {}: a unit with no work wears out in {life}, and the oldest have served {}",
                chain.origin,
                shown(chain.fleet_age)
            )
        });
        report.set(&AVAILABILITY, life.availability_at(rate));
        report.explain(&AVAILABILITY, || {
            let lag = if life.is_steady { "" } else { ", and lags it by about as long" };
            format!("follows the failure rate, with repairs that take {}{lag}", life.repair_time())
        });
    }

    fn report_forecast(&self, report: &mut Report) {
        let forecast = self.standing.forecast();
        let horizon = self.standing.settings.life_horizon;
        for (output, span) in [(&FAILURE_30D, Span::days(30)), (&FAILURE_1Y, Span::YEAR)] {
            report.set(output, forecast.failure_within(Years(span.as_years())));
            report.explain(output, || self.outlook_in_words());
        }
        for (label, chance) in LIFE_PERCENTILES {
            let life = forecast.life(Probability(chance), horizon);
            report.set_part(&REMAINING_LIFE, label, Span::from(life));
        }
        report.ceiling(&REMAINING_LIFE, horizon.into());
        report.explain(&REMAINING_LIFE, || {
            let outlook = self.outlook_in_words();
            format!("time to a failure, {outlook}; {} means at least that", shown(horizon))
        });
    }

    /// What every forecast assumes.
    fn outlook_in_words(&self) -> String {
        let Self { standing, history, .. } = self;
        let pace = standing.settings.pace.blend(1.0, standing.expected.pace.0);
        let duty = match history.duty_known(standing.settings) {
            _ if self.life.is_steady && standing.present.is_some() => "if these readings last",
            1.0.. => "at its usual duty",
            0.0 if standing.present.is_none() => {
                "at the usual duty of its kind, as its load is not known"
            }
            _ => "at a duty between its own short record and the usual one of its kind",
        };
        let origin = standing.settings.chain.origin;
        format!(
            "with no work, {duty} ({pace:.2} times the reference pace), by {origin}{}",
            self.faults_in_words()
        )
    }

    /// A clause that follows another, or nothing.
    fn faults_in_words(&self) -> String {
        let faults = self.standing.faults.iter().map(|it| {
            let rate = in_words(it.failures_per_year);
            format!(
                "; {} ({}, {}) adds an assumed {rate} until it ends",
                it.fault.title(),
                it.condition,
                it.severity.name()
            )
        });
        let parts = self.standing.parts.iter().filter(|part| part.risk.excess.0 > 1e-4);
        let parts = parts
            .map(|part| format!("; its part {} adds {}", part.name, in_words(part.risk.excess)));
        faults.chain(parts).collect()
    }

    fn report_wear(&self, report: &mut Report) {
        let standing = &self.standing;
        report.set(&HEALTH, standing.health());
        report.explain(&HEALTH, || {
            let faults =
                standing.faults.iter().map(|it| format!("; lowered for {}", it.fault.title()));
            let parts = standing.parts.iter().filter(|part| part.risk.defects.0 > 0.0);
            let parts = parts.map(|part| format!("; lowered for {}", part.name));
            self.story() + &faults.chain(parts).collect::<String>()
        });
        for (stage, chance) in
            (1..).zip(standing.settings.chain.stages.gather(&standing.shown_belief()))
        {
            report.set_part(&STAGE, stage, Probability(chance));
        }
        report.explain(&STAGE, || self.story());
    }

    fn report_risk(&self, trips: PerYear, report: &mut Report) {
        let failure_cost = self.life.failure_cost();
        let trip_cost = self.standing.settings.costs.trip;
        let in_parts = self.standing.causes(self.standing.expected).parts;
        let mut own = self.standing.forecast();
        own.wear.sudden = own.wear.sudden - in_parts;
        let failures = own.failure_within(Years(1.0)).0;
        report.set(&RISK, failure_cost * failures + trip_cost * trips.0);
        report.explain(&RISK, || {
            let [failures, failure, trips, trip] =
                [failures, failure_cost.0, trips.0, trip_cost.0].map(rounded);
            let parts =
                if in_parts.0 > 0.0 { "; what its parts add is counted on them" } else { "" };
            format!("{failures} failures at {failure} each, and {trips} trips at {trip}{parts}")
        });
    }

    /// Where the belief comes from.
    fn story(&self) -> String {
        let Self { standing, history, fold, .. } = self;
        let date = |time| standing.settings.zone.date(time);
        let mut text = match fold.birth {
            Some((born, wear)) => {
                let worn = Span::from(history.wear() - wear);
                format!("new on {}, and worn by {worn} at the reference duty since", date(born))
            }
            None => "age unknown, so it began as an average unit".to_owned(),
        };
        let last = fold.last_update.map(|(time, update)| {
            let what = match update {
                Update::Found(stage) => format!("an inspection that found stage {stage}"),
                Update::Failure => "a failure".to_owned(),
                Update::Minor => "minor work".to_owned(),
                Update::Major => "major work".to_owned(),
            };
            format!("{what} on {}", date(time))
        });
        text += &match (last, fold.updates) {
            (None, _) => "; no inspection or work on record".to_owned(),
            (Some(last), 1) => format!("; on record is {last}"),
            (Some(last), count) => format!("; of {count} findings and works, the last is {last}"),
        };
        let counting = diagnostics(history, self.context.events, &standing.settings.chain);
        for (found, _) in counting.filter(|(_, weight)| weight.0 > 0.05) {
            let severity = found.severity.name();
            text +=
                &format!("; {} ({severity}) showed wear on {}", found.condition, date(found.time));
        }
        if let Some(insulation) = standing.insulation {
            text += &format!(
                "; its insulation has used {:.0} % of its normal life",
                insulation.used.0 * 100.0
            );
        }
        text
    }

    /// When the record of the present life begins. Faults before that would not have been recorded.
    fn record_start(&self) -> Timestamp {
        let first_event = self.context.events.standing().next().map(|event| event.time);
        let start = first_event.map_or(self.history.started, |time| time.min(self.history.started));
        self.fold.birth.map_or(start, |(born, _)| start.max(born))
    }

    /// Returns the trip rate.
    fn report_fault_modes(&self, report: &mut Report) -> PerYear {
        let settings = self.standing.settings;
        let weight = settings.fault_prior_weight;
        let period = self.record_start()..self.history.steady_now();
        let record = settings.modes.learnt(weight, period, self.context);
        let sum = record.consequences();
        let learnt = || {
            let faults = record.faults();
            let years = Span::from(record.in_service);
            format!(
                "the stated rates, weighing {}, and {faults} faults in {years} of service",
                shown(weight)
            )
        };
        report.set(&TRIP_RATE, sum.trips);
        report.explain(&TRIP_RATE, || {
            format!("{}; sensors prevent {}", learnt(), shown(sum.prevented))
        });
        if let Some(belief) = record.trip_belief() {
            let [low, high] = interval(&belief, sum.trips);
            report.set_part(&TRIP_BOUND, "low", low);
            report.set_part(&TRIP_BOUND, "high", high);
            report.explain(&TRIP_BOUND, || match high.0 > sum.trips.0 {
                true => learnt(),
                false => format!(
                    "{}; that says little of so rare a trip, and the high end is raised to the mean",
                    learnt()
                ),
            });
        }
        report.set(&CALL_RATE, sum.calls);
        report.explain(&CALL_RATE, learnt);
        report.set(&COVERAGE, Ratio(sum.prevented / (sum.prevented + sum.trips)));
        report.explain(&COVERAGE, || match record.blind_spots() {
            blind if blind.is_empty() => "every mode that a sensor can see is watched".to_owned(),
            blind => format!("no valid reading watches {}", blind.join(", ")),
        });
        report.detail("fault_modes", || record.details());
        sum.trips
    }

    fn planning(&self) -> Planning {
        let Self { standing, context, .. } = self;
        let settings = standing.settings;
        let chain = &settings.chain;
        let seen = context.events.last(&WORK).max(context.events.last(&[EventKind::Inspection]));
        let seen = seen.max(settings.last_inspection.map(|(time, _)| time));
        let causes = standing.causes(standing.expected);
        let rates = standing.forecast().wear.rates;
        let stage_rate = |steps: &[f64]| steps.iter().map(|rate| rate.recip()).sum::<f64>().recip();
        let seconds = |span: Span| Seconds(span.as_seconds());
        Planning {
            stage_probabilities: chain.stages.gather(&standing.belief).collect(),
            new_stage_probabilities: chain.stages.gather(&chain.new).collect(),
            deterioration_per_year: rates.chunks(chain.stages.steps_each).map(stage_rate).collect(),
            steps: Some(Steps {
                probabilities: standing.belief.to_vec(),
                new_probabilities: chain.new.to_vec(),
                rates_per_year: rates.to_vec(),
            }),
            sudden_failures_per_year: causes.chance + causes.lightning,
            diagnosed_failures_per_year: causes.diagnosed + causes.insulation,
            insulation_failures_per_year: standing
                .brittleness()
                .map(|it| it.failure_rate())
                .unwrap_or_default(),
            active_faults: standing.faults.clone(),
            workmanship: chain.rates.workmanship,
            cost: Costs { failure: self.life.failure_cost(), ..settings.costs },
            part_of: self.life.whole.as_ref().map(|whole| whole.name.to_string()),
            duration_seconds: settings.duration.map(seconds),
            inspect_every_seconds: seconds(settings.inspect_every),
            interval_start: seen.unwrap_or(self.history.started),
            ever_inspected: seen.is_some(),
        }
    }
}
