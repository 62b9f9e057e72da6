//! The outputs of a life, and what drove each.

use model::time::{Span, Timestamp};
use model::units::{Money, PerYear, Probability, Ratio, Seconds, Years, rounded, shown};

use super::belief::Step;
use super::history::{Stress, WORK};
use super::modes::BOUNDS;
use super::{Life, Planning, Standing};
use crate::asset::condition::Conditions;
use crate::asset::event::EventKind;
use crate::asset::output::{Output, OutputSpec, Report};
use crate::asset::{Asset, Context, Hazard, declare};

declare! {
    OUTPUTS: OutputSpec;
    FAILURE_RATE: Output<PerYear> = Output::new(
        "failure_rate_per_year",
        "Failure rate",
        "Rate of failures from all causes at the present stress and wear, without trips",
    ).trend().headline();
    CAUSE_RATE: Output<PerYear> = Output::new(
        "failure_cause_rate_per_year",
        "Failure rate by cause",
        "The parts of the failure rate: wear_out, chance and lightning",
    ).by("cause");
    AVAILABILITY: Output<Probability> = Output::new(
        "availability_ratio",
        "Availability",
        "Chance of not being under repair after a failure",
    );
    FAILURE_30D: Output<Probability> = Output::new(
        "failure_probability_30d_ratio",
        "Chance of failure in 30 days",
        "Chance of a failure within 30 days if the present stress lasts",
    );
    FAILURE_1Y: Output<Probability> = Output::new(
        "failure_probability_1y_ratio",
        "Chance of failure in a year",
        "Chance of a failure within a year if the present stress lasts and no work is done",
    ).trend().headline();
    RISK: Output<Money> = Output::new(
        "risk_cost_per_year",
        "Risk, money a year",
        "Expected cost of failures and trips at the present rates, in the site's currency",
    );
    HEALTH: Output<Ratio> = Output::new(
        "health_index_ratio",
        "Health index",
        "The mean wear stage, from 1 for the first stage to 0 for the last",
    ).trend().headline();
    STAGE: Output<Probability> = Output::new(
        "wear_stage_probability_ratio",
        "Chance of each wear stage",
        "Chance of being in each wear stage, of which 1 is as new",
    ).by("stage");
    REMAINING_LIFE: Output<Span> = Output::new(
        "remaining_life_seconds",
        "Remaining life, by % failed",
        "Time by which it has failed with a chance of 10, 50 and 90 %, at its usual duty with no \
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
        let standing = Standing::new(&self.settings, history, fold);
        let hazard = model.hazard(context).filter(super::is_sound);
        let usual = standing.usual_stress(hazard);
        let failure_rate = hazard.map(|hazard| standing.report_failure(hazard, report));
        if let Some(rate) = failure_rate {
            report.set(&AVAILABILITY, self.availability_at(rate));
            report.explain(&AVAILABILITY, || {
                format!(
                    "follows the failure rate, with repairs that take {}",
                    self.settings.repair_time
                )
            });
        }
        standing.report_wear(usual, report);
        let trips = standing.report_faults(context, report);
        if let Some(rate) = failure_rate {
            let costs = &self.settings.costs;
            report.set(&RISK, costs.failure * rate.0 + costs.trip * trips.0);
            report.explain(&RISK, || {
                let [rate, failure, trips, trip] =
                    [rate.0, costs.failure.0, trips.0, costs.trip.0].map(rounded);
                format!("{rate} failures at {failure} each, and {trips} trips at {trip}")
            });
        }
        report.detail(Planning::FIELD, || standing.planning(usual, context));
    }
}

impl Standing<'_> {
    fn report_failure(&self, hazard: Hazard, report: &mut Report) -> PerYear {
        let (wear, excess) = (self.under(hazard.into()), self.diagnosed_excess(hazard.into()));
        let (rate, share) =
            (wear.failure_rate(&self.belief), self.settings.stages.wear_out_share.0);
        report.set(&FAILURE_RATE, rate);
        report.explain(&FAILURE_RATE, || {
            let (average, factor) = (shown(hazard.rate), rounded(self.wear_factor()));
            let mut text = format!(
                "{average} for an average unit at this stress, times {factor} for its wear"
            );
            for (rate, cause) in [(excess, "its live condition"), (hazard.lightning, "lightning")] {
                if rate.0 > 0.0 {
                    text += &format!(", plus {} from {cause}", shown(rate));
                }
            }
            text
        });
        let wear_out = PerYear(wear.rates.of_last() * self.belief.of_last());
        report.set_part(&CAUSE_RATE, "wear_out", wear_out + excess);
        report.set_part(&CAUSE_RATE, "chance", hazard.rate * (1.0 - share));
        if hazard.lightning.0 > 0.0 {
            report.set_part(&CAUSE_RATE, "lightning", hazard.lightning);
        }
        report.explain(&CAUSE_RATE, || {
            let shares = [share, self.belief.of_last(), self.reference];
            let [share, own, average] = shares.map(|share| rounded(share * 100.0));
            let last = format!("the last stage has {own} % here and {average} % on average");
            format!("{share} % of an average unit's rate is wear-out; {last}")
        });
        for (output, span) in [(&FAILURE_30D, Span::days(30)), (&FAILURE_1Y, Span::YEAR)] {
            report.set(output, wear.failure_within(&self.belief, Years(span.as_years())));
            report.explain(output, || {
                let pace = rounded(self.settings.pace.blend(1.0, hazard.wear_pace.0));
                format!("from {} now, wearing at {pace} times the reference pace", shown(rate))
            });
        }
        rate
    }

    fn report_wear(&self, usual: Option<Stress>, report: &mut Report) {
        report.set(&HEALTH, Ratio(self.belief.health()));
        report.explain(&HEALTH, || self.story());
        for (stage, &chance) in (1..).zip(self.belief.iter()) {
            report.set_part(&STAGE, stage, Probability(chance));
        }
        report.explain(&STAGE, || self.story());
        let (wear, horizon) = (self.under_usual(usual), self.settings.life_horizon);
        for (label, chance) in LIFE_PERCENTILES {
            let life = wear.life(&self.belief, Probability(chance), horizon);
            report.set_part(&REMAINING_LIFE, label, Span::from(life));
        }
        report.explain(&REMAINING_LIFE, || {
            let basis = match usual {
                Some(usual) => {
                    let pace = rounded(self.settings.pace.blend(1.0, usual.pace.0));
                    format!("at its usual duty, {pace} times the reference pace")
                }
                None => "by the stated wear rates, as its stress has not been seen".to_owned(),
            };
            let horizon = shown(horizon);
            format!("time to a failure {basis}; no service life, and {horizon} means at least that")
        });
    }

    /// Where the belief comes from.
    fn story(&self) -> String {
        let date = |time| self.settings.zone.date(time);
        let origin = match self.fold.birth {
            Some((born, wear)) => {
                let worn = Span::from(self.history.wear() - wear);
                format!("new on {}, and worn by {worn} at the reference duty since", date(born))
            }
            None => "age unknown, so it began as an average unit".to_owned(),
        };
        let Some((time, step)) = self.fold.last_step else {
            return format!("{origin}; no finding or work on record");
        };
        let last = match step {
            Step::Found(stage) => format!("an inspection that found stage {stage}"),
            Step::Diagnostic(severity) => {
                let finding = self.history.findings.iter().rfind(|finding| finding.time == time);
                format!(
                    "{} ({})",
                    finding.map_or("", |finding| &finding.condition),
                    severity.name()
                )
            }
            Step::Failure => "a failure".to_owned(),
            Step::Minor => "minor work".to_owned(),
            Step::Major => "major work".to_owned(),
        };
        match self.fold.steps {
            1 => format!("{origin}; on record is {last} on {}", date(time)),
            steps => format!(
                "{origin}; of {steps} findings and works, the last is {last} on {}",
                date(time)
            ),
        }
    }

    /// When the record of the present life begins. Faults before that would not have been recorded.
    fn record_start(&self, context: Context) -> Timestamp {
        let first_event = context.events.standing().next().map(|event| event.time);
        let start = first_event.map_or(self.history.started, |time| time.min(self.history.started));
        self.fold.birth.map_or(start, |(born, _)| start.max(born))
    }

    /// Returns the trip rate.
    fn report_faults(&self, context: Context, report: &mut Report) -> PerYear {
        let weight = self.settings.fault_prior_weight;
        let record = self.settings.modes.learnt(
            weight,
            self.record_start(context)..self.history.steady_now(),
            context,
        );
        let sum = record.consequences();
        let learnt = || {
            let (faults, years) = (record.faults(), Span::from(record.in_service));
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
            for (label, chance) in BOUNDS {
                report.set_part(&TRIP_BOUND, label, belief.quantile(chance));
            }
            report.explain(&TRIP_BOUND, learnt);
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

    fn planning(&self, usual: Option<Stress>, context: Context) -> Planning {
        let (settings, wear) = (self.settings, self.under_usual(usual));
        let seen = context.events.last(&WORK).max(context.events.last(&[EventKind::Inspection]));
        let seen = seen.max(settings.last_inspection.map(|(time, _)| time));
        let diagnosed = usual.map(|usual| self.diagnosed_excess(usual)).unwrap_or_default();
        let seconds = |span: Span| Seconds(span.as_seconds());
        Planning {
            stage_probabilities: self.belief.to_vec(),
            new_stage_probabilities: settings.stages.new.to_vec(),
            deterioration_per_year: wear.rates.to_vec(),
            sudden_failures_per_year: PerYear((wear.sudden - diagnosed).0.max(0.0)),
            diagnosed_failures_per_year: diagnosed,
            workmanship: settings.stages.workmanship,
            cost: settings.costs,
            duration_seconds: settings.duration.map(seconds),
            inspect_every_seconds: seconds(settings.inspect_every),
            interval_start: seen.unwrap_or(self.history.started),
            ever_inspected: seen.is_some(),
        }
    }
}
