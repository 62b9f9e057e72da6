//! A line's record of located strokes, and the conditions that rest on it.

use std::sync::Arc;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity};
use engine::asset::event::EventKind;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::signal::Sample;
use engine::asset::{Context, Study, declare};
use model::lightning::located::LocatedStroke;
use model::lightning::storm::PossibleHit;
use model::time::{Span, Timestamp};
use model::timeline::Timeline;
use model::units::{Metres, Ohms, Probability, Ratio, shown};
use serde::{Deserialize, Serialize};

use super::route::StrokeReport;
use super::stroke_log::{AT_ONCE, Logged, StrokeLog, chance_in_percent, named, trip_window};
use super::{Insulation, Line, TRIP};

const MAX_KEPT: usize = 20;
const IN_ONE_STUDY: usize = 256;
/// Strokes further apart than this belong to different storms.
const BETWEEN_STORMS: Span = Span::hours(6);
/// A stroke less likely than this to have flashed over is only counted.
const WORTH_KEEPING: Probability = Probability(0.01);
/// A fault that a person has recorded is taken to be timed within this.
const FAULT_TIMING: Span = Span::minutes(5);

declare! {
    OUTPUTS: OutputSpec;
    STROKES: Output<f64> =
        Output::new("located_strokes", "Strokes near the line", "Located strokes that may have hit the line").counter();
    FLASHOVERS: Output<f64> = Output::new(
        "located_flashovers",
        "Flashovers expected of them",
        "The sum of their chances of a flashover; compare it with the line's trips",
    ).counter();
    SKIPPED: Output<f64> = Output::new(
        "located_strokes_skipped",
        "Strokes not studied",
        "The least likely hits of a storm that filled the queue; absent until the first",
    ).counter();
    STORM_TIME: Output<Timestamp> =
        Output::new("storm_time_seconds", "Last storm", "The time of the last stroke near the line");
    STORM_STROKES: Output<f64> =
        Output::new("storm_strokes", "Strokes in that storm", "Its strokes that may have hit the line");
    STORM_FLASHOVER: Output<Probability> = Output::new(
        "storm_flashover_probability_ratio",
        "Flashover in that storm",
        "The chance that at least one of them flashed the line over",
    );
}

declare! {
    CONDITIONS: ConditionSpec;
    FLASHOVER: Condition = Condition::new(
        "lightning_flashover",
        "Lightning has probably flashed the line over",
        "Inspect the insulators in the spans that are named, and record the inspection",
    ).needs(EventKind::Inspection);
    STORM_ON_POLLUTION: Condition = Condition::new(
        "storm_on_polluted_line",
        "A storm is near while the insulators are polluted",
        "Expect trips of this line, and put off outages of the lines that back it up",
    );
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LineStrokes {
    log: StrokeLog<(), Probability>,
    strokes: u64,
    flashovers: f64,
    last_storm: Option<Storm>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Storm {
    first: Timestamp,
    last: Timestamp,
    strokes: u64,
    /// The probability that none of them flashed the line over.
    unharmed: f64,
}

/// What a stroke that is reported late needs to know of the line.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RecentPast {
    insulation: Timeline<(Ratio, Ohms)>,
    trips: Timeline<bool>,
}

impl RecentPast {
    pub fn shift(&mut self, by: Span) {
        self.insulation.shift(by);
        self.trips.shift(by);
    }
}

pub struct StudiedStrokes(Vec<(Logged<()>, Probability)>);

impl Line {
    /// With the insulation as it was at that moment. `None` for a stroke that is not near.
    pub fn possible_hit(&self, stroke: &LocatedStroke, context: Context) -> Option<PossibleHit> {
        let (strength, footing) = self.state.past.insulation.at(stroke.time).unwrap_or_else(|| {
            let insulation = self.insulation(context);
            (insulation.live(), insulation.footing)
        });
        self.settings.possible_hit(stroke, strength, footing)
    }

    /// By the signal `trip`, or by a recorded fault. `None` if neither tells.
    pub fn tripped_by(&self, stroke: Timestamp, context: Context) -> Option<bool> {
        let around = stroke - FAULT_TIMING..=stroke + FAULT_TIMING;
        let mut events = context.events.standing();
        let has_fault =
            events.any(|event| event.kind == EventKind::Fault && around.contains(&event.time));
        has_fault.then_some(true).or(self.state.past.trips.became(true, trip_window(stroke)))
    }

    pub(super) fn note_trips(&mut self, samples: &[Sample]) {
        for sample in samples.iter().filter(|sample| sample.channel.is(&TRIP)) {
            if let Some(value) = sample.value {
                self.state.past.trips.note(sample.time, value != 0.0);
            }
        }
    }

    pub(super) fn take_strokes(&mut self, strokes: &[LocatedStroke], context: Context) {
        let settings = Arc::clone(&self.settings);
        let Some(known) = &settings.route else { return };
        for stroke in strokes {
            if let Some(hit) = self.possible_hit(stroke, context) {
                Arc::make_mut(&mut self.state.strokes)
                    .log
                    .add(stroke, [Logged { hit, detail: () }]);
            } else if self.state.strokes.log.is_later_than_storm(stroke.time)
                && known.route.is_within(known.storm_radius, stroke.position)
            {
                Arc::make_mut(&mut self.state.strokes).log.note_storm(stroke.time);
            }
        }
    }

    pub(super) fn has_current_strokes(&self) -> bool {
        self.state.strokes.log.is_current()
    }

    pub(super) fn strokes_due(&self) -> Option<Study> {
        let due = self.state.strokes.log.due(IN_ONE_STUDY)?;
        let settings = Arc::clone(&self.settings);
        Some(Box::new(move || {
            let found = settings.flashover_probabilities(due.iter().map(|waiting| waiting.hit));
            Box::new(StudiedStrokes(due.into_iter().zip(found).collect()))
        }))
    }

    pub(super) fn strokes_done(&mut self, studied: StudiedStrokes) {
        let record = Arc::make_mut(&mut self.state.strokes);
        for (waiting, flashover) in studied.0 {
            if record.log.done(&waiting) {
                record.add(waiting.hit, flashover);
            }
        }
    }

    pub(super) fn judge_strokes(
        &mut self,
        insulation: &Insulation,
        context: Context,
        conditions: &mut Conditions,
    ) {
        let Some(known) = &self.settings.route else {
            return [&FLASHOVER, &STORM_ON_POLLUTION]
                .into_iter()
                .for_each(|ended| conditions.clear(ended));
        };
        let past = &mut self.state.past.insulation;
        let has_moved = |(strength, footing): (Ratio, Ohms)| {
            (strength - insulation.live()).0.abs() > 0.01 || footing != insulation.footing
        };
        if past.last().is_none_or(has_moved) {
            past.note(context.now, (insulation.live(), insulation.footing));
        }
        if self.state.strokes.log.has_expired(context.now) {
            Arc::make_mut(&mut self.state.strokes).log.expire(context.now);
        }

        let log = &self.state.strokes.log;
        let [dirty, washed] = insulation.in_rain();
        let loss = 1.0 - dirty / washed;
        let is_exposed = log.is_storm_near(context.now) && context.events.in_service(context.now);
        let polluted = (is_exposed && loss >= known.polluted_from.0).then(|| {
            let text = format!(
                "lightning strikes within {:.0} km, and an ESDD of {} ({}) takes {:.0} % off the strength of wet strings",
                known.storm_radius.0 / 1e3, shown(insulation.esdd), insulation.esdd_source(), 100.0 * loss,
            );
            (Severity::Notice, Evidence::text(text))
        });
        conditions.judge(&STORM_ON_POLLUTION, context.now, AT_ONCE, polluted);

        // A trip confirms even an unlikely flashover, and a line that did not trip had none.
        let matters = |(_, report): &(&PossibleHit, StrokeReport)| {
            report.tripped.unwrap_or(report.flashover_probability_ratio >= known.inspect_from)
        };
        let reports =
            log.uninspected(context).map(|kept| (&kept.hit, self.stroke_report(kept, context)));
        let suspects: Vec<_> = reports.filter(matters).collect();
        let rank = |report: &StrokeReport| {
            f64::from(report.tripped == Some(true)) + report.flashover_probability_ratio.0
        };
        let worst = suspects.iter().max_by(|a, b| rank(&a.1).total_cmp(&rank(&b.1)));
        let finding = worst.map(|(hit, report)| {
            let Metres(along) = report.along_m;
            let trip =
                if report.tripped == Some(true) { ", and the line tripped then" } else { "" };
            let others = match suspects.len() - 1 {
                0 => String::new(),
                more => format!("; the line's record has {more} more to look at"),
            };
            let text = format!(
                "{} flashed over with a chance of {}{trip}: {}, {:.1} km from the station{others}",
                named(&hit.stroke),
                chance_in_percent(report.flashover_probability_ratio),
                report.place(),
                along / 1e3,
            );
            (Severity::Notice, Evidence::text(text))
        });
        conditions.judge(&FLASHOVER, context.now, AT_ONCE, finding);
    }

    fn stroke_report(&self, kept: &Logged<Probability>, context: Context) -> StrokeReport {
        self.settings.stroke_report(
            &kept.hit,
            kept.detail,
            self.tripped_by(kept.hit.stroke.time, context),
        )
    }

    pub(super) fn report_strokes(&self, context: Context, report: &mut Report) {
        let record = &*self.state.strokes;
        let Some(storm) = record.last_storm else { return };
        report.set(&STROKES, record.strokes as f64);
        report.set(&FLASHOVERS, record.flashovers);
        report.set(&SKIPPED, Some(record.log.skipped as f64).filter(|&count| count > 0.0));
        report.set(&STORM_TIME, storm.last);
        report.set(&STORM_STROKES, storm.strokes as f64);
        report.set(&STORM_FLASHOVER, Probability(1.0 - storm.unharmed));
        report.detail("strokes", || {
            record
                .log
                .kept
                .iter()
                .rev()
                .map(|kept| self.stroke_report(kept, context))
                .collect::<Vec<_>>()
        });
    }
}

impl LineStrokes {
    pub fn is_unused(self: &Arc<Self>) -> bool {
        self.log.is_unused()
    }

    fn add(&mut self, hit: PossibleHit, flashover: Probability) {
        let time = hit.stroke.time;
        self.strokes += 1;
        self.flashovers += flashover.0;
        self.last_storm.take_if(|storm| time - storm.last > BETWEEN_STORMS);
        let storm = self.last_storm.get_or_insert(Storm {
            first: time,
            last: time,
            strokes: 0,
            unharmed: 1.0,
        });
        if storm.first - time <= BETWEEN_STORMS {
            storm.first = storm.first.min(time);
            storm.last = storm.last.max(time);
            storm.strokes += 1;
            storm.unharmed *= 1.0 - flashover.0;
        }
        if flashover >= WORTH_KEEPING {
            self.log.keep(Logged { hit, detail: flashover }, MAX_KEPT, |flashover| flashover.0);
        }
    }
}
