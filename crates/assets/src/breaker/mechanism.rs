//! A breaker's operations: the wear of each pole's contacts, its times, and how long it has stood.

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Limits, Timing, rising};
use engine::asset::event::EventKind::{
    Inspection, Interruption, MajorWork, MinorWork, Replacement,
};
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::{Input, Phase, Quantity, Sample};
use engine::asset::{Context, declare, unit};
use model::breaker::Milliseconds;
use model::breaker::contacts::EnduranceCurve;
use model::ledger::Ledger;
use model::time::{Span, Timestamp};
use model::units::{Kiloamperes, Ratio, Seconds, Years};
use serde::{Deserialize, Serialize};

use super::position::CLOSED;

/// A relay keeps these until the next operation, which may be years away.
const fn of_last_operation<T>(input: Input<T>, most: f64) -> Input<T> {
    input.possible(0.0, most).stale_after(Span::days(3650)).sampled()
}

declare! {
    SIGNALS: Quantity;
    CURRENT: Input<Kiloamperes> = of_last_operation(
        Input::new("interrupted_current", &unit::KILOAMPERES, "RMS current of the last opening; each new value counts as one opening"),
        200.0,
    ).per_phase();
    OPENING: Input<Milliseconds> =
        of_last_operation(Input::new("opening_time", &unit::MILLISECONDS, "Time that the last opening took"), 1e4).per_phase();
    CLOSING: Input<Milliseconds> =
        of_last_operation(Input::new("closing_time", &unit::MILLISECONDS, "Time that the last closing took"), 1e4).per_phase();
    CHARGING: Input<Seconds> =
        of_last_operation(Input::new("charging_time", &unit::SECONDS, "Time that the spring last took to charge"), 3600.0);
}

declare! {
    OUTPUTS: OutputSpec;
    WEAR: Output<Ratio> =
        Output::new("contact_wear_ratio", "Contact wear", "The share of each pole's permitted openings that is used, since the last major work")
            .by("phase").headline();
    OPENINGS: Output<f64> = Output::new("openings", "Openings", "How often its position has gone from closed to open").counter();
    IDLE: Output<Span> = Output::new("idle_seconds", "Time since it last operated", "Or since its position has been known, or since work on it");
}

declare! {
    CONDITIONS: ConditionSpec;
    WORN: Condition = Condition::new(
        "contacts_worn",
        "The breaker's contacts are worn",
        "Measure the contact resistance, and overhaul the interrupters.",
    ).worded("the worst pole has used {%} of its permitted openings").needs(MajorWork).shows_wear();
    SLOW_OPENING: Condition = Condition::new(
        "opening_slow",
        "The breaker opened slowly",
        "Check the DC supply and the heaters, service the mechanism, and time it again.",
    ).worded("the last opening took {}").needs(MinorWork).is_fault(FaultType::Mechanism);
    SLOW_CLOSING: Condition = Condition::new(
        "closing_slow",
        "The breaker closed slowly",
        "Check the DC supply and the heaters, service the mechanism, and time it again.",
    ).worded("the last closing took {}").needs(MinorWork);
    SLOW_CHARGING: Condition = Condition::new(
        "charging_slow",
        "The spring charged slowly",
        "Check the charging motor and its supply.",
    ).worded("the last charging took {}").needs(Inspection);
    LONG_IDLE: Condition = Condition::new(
        "long_idle",
        "The breaker has not operated for years",
        "Open and close it at the next chance, since grease hardens while it stands.",
    ).worded("it has stood for {}");
}

#[derive(Debug)]
pub struct Settings {
    curve: EnduranceCurve,
    past_wear: Ratio,
    wear: Limits<Ratio>,
    opening: Limits<Milliseconds>,
    closing: Limits<Milliseconds>,
    charging: Limits<Seconds>,
    idle: Limits<Years>,
}

impl Settings {
    pub fn read(table: &Table) -> Self {
        const USUAL: &str = "above what is usual; give the maker's";
        let falls = |points: &Vec<[f64; 2]>| {
            (2..=12).contains(&points.len())
                && points.array_windows().all(|[a, b]| a[0] < b[0] && a[1] > b[1])
        };
        let curve = table
            .get("permitted_openings", "The maker's curve, as [kA, openings] points")
            .within(0.01, 1e6)
            .check(falls, "give 2 to 12 points, with rising currents and falling numbers")
            .assumed(
                vec![[2.0, 10_000.0], [40.0, 20.0]],
                "a usual 40 kA breaker; give the maker's",
            );
        let at_once = Timing::default();
        Self {
            curve: EnduranceCurve(curve),
            past_wear: table
                .get(
                    "past_contact_wear_ratio",
                    "Contact wear from before monitoring, until the next major work",
                )
                .within(0.0, 2.0)
                .assumed(Ratio(0.0), "none is known"),
            wear: rising([Some(0.5), Some(0.8), Some(1.0)], 0.0, at_once).read(
                table,
                &WORN,
                Basis::Assumption,
                "time to plan an overhaul",
            ),
            opening: rising([None, Some(65.0), Some(100.0)], 0.0, at_once).read(
                table,
                &SLOW_OPENING,
                Basis::Assumption,
                USUAL,
            ),
            closing: rising([Some(120.0), Some(160.0), None], 0.0, at_once).read(
                table,
                &SLOW_CLOSING,
                Basis::Assumption,
                USUAL,
            ),
            charging: rising([Some(20.0), Some(40.0), None], 0.0, at_once).read(
                table,
                &SLOW_CHARGING,
                Basis::Assumption,
                USUAL,
            ),
            idle: rising([Some(5.5), None, None], 0.0, at_once).read(
                table,
                &LONG_IDLE,
                Basis::Assumption,
                "2,000 days, as recalled from relays' defaults",
            ),
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Mechanism {
    /// For each pole, from the readings. Fault records are events, and are added to this.
    wear: [Ledger; 3],
    last_currents: [Option<Kiloamperes>; 3],
    was_closed: Option<bool>,
    openings: u64,
    last_operation: Option<Timestamp>,
    is_monitored: bool,
}

impl Mechanism {
    pub fn observe(&mut self, samples: &[Sample], settings: &Settings) {
        for sample in samples {
            let Some(value) = sample.value else { continue };
            if sample.channel.is(&CLOSED) {
                self.note_position(sample.time, value >= 0.5, settings);
            } else if sample.channel.is(&CURRENT) {
                self.note_current(sample, Kiloamperes(value), settings);
            }
        }
    }

    fn note_position(&mut self, time: Timestamp, is_closed: bool, settings: &Settings) {
        let was_closed = self.was_closed.replace(is_closed);
        if was_closed != Some(is_closed) {
            self.last_operation = Some(time);
        }
        if was_closed == Some(true) && !is_closed {
            self.openings += 1;
            // Where currents are reported, each opening is counted there.
            if self.last_currents == [None; 3] {
                let wear = settings.curve.wear(Kiloamperes(0.0));
                self.wear.iter_mut().for_each(|pole| pole.add(time, Span::ZERO, wear.0));
            }
        }
        self.is_monitored = true;
    }

    /// A polled relay repeats its last value, so only a change is an opening.
    fn note_current(&mut self, sample: &Sample, current: Kiloamperes, settings: &Settings) {
        let poles = Phase::ALL
            .into_iter()
            .filter(|&pole| sample.channel.phase.is_none_or(|phase| phase == pole));
        for pole in poles.map(|pole| pole as usize) {
            if self.last_currents[pole].replace(current) != Some(current) && current.0 > 0.0 {
                self.wear[pole].add(sample.time, Span::ZERO, settings.curve.wear(current).0);
            }
        }
        self.is_monitored = true;
    }

    pub fn events_changed(&mut self, context: Context) {
        if let Some(overhaul) = context.events.last(&[MajorWork, Replacement]) {
            self.wear.iter_mut().for_each(|pole| pole.pin(overhaul));
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.wear.iter_mut().for_each(|pole| pole.shift(by));
        self.last_operation = self.last_operation.map(|time| time + by);
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let now = context.now;
        let worst = self
            .wear(context, settings)
            .into_iter()
            .flatten()
            .map(|wear| wear.0)
            .fold(0.0, f64::max);
        conditions.watch(&WORN, now, &settings.wear, Ratio(worst));
        let serviced = context.events.last(&[MinorWork, MajorWork, Replacement]);
        // A time from before the last service says nothing of the mechanism now.
        let since_service = |sample: Option<&Sample>| {
            sample
                .map(|sample| sample.value.filter(|_| Some(sample.time) > serviced).unwrap_or(0.0))
        };
        let inputs = context.inputs;
        conditions.watch(
            &SLOW_OPENING,
            now,
            &settings.opening,
            since_service(inputs.sample(&OPENING)).map(Milliseconds),
        );
        conditions.watch(
            &SLOW_CLOSING,
            now,
            &settings.closing,
            since_service(inputs.sample(&CLOSING)).map(Milliseconds),
        );
        conditions.watch(
            &SLOW_CHARGING,
            now,
            &settings.charging,
            since_service(inputs.sample(&CHARGING)).map(Seconds),
        );
        conditions.watch(
            &LONG_IDLE,
            now,
            &settings.idle,
            self.idle(context).map(|idle| Years(idle.as_years())),
        );
    }

    /// Absent while nothing is known of its operations.
    fn wear(&self, context: Context, settings: &Settings) -> Option<[Ratio; 3]> {
        let overhaul = context.events.last(&[MajorWork, Replacement]);
        let is_known = self.is_monitored
            || settings.past_wear.0 > 0.0
            || context.events.last(&[Interruption]).is_some();
        let recorded = |pole: usize| {
            let events = context
                .events
                .standing()
                .filter(|event| event.kind == Interruption && Some(event.time) > overhaul);
            events
                .filter_map(|event| Some(settings.curve.wear(event.amounts.current_of(pole)?)))
                .sum::<Ratio>()
        };
        let past = if overhaul.is_some() { Ratio(0.0) } else { settings.past_wear };
        is_known.then(|| {
            std::array::from_fn(|pole| {
                past + Ratio(self.wear[pole].since(overhaul)) + recorded(pole)
            })
        })
    }

    fn idle(&self, context: Context) -> Option<Span> {
        let other = context.events.last(&[Interruption, MinorWork, MajorWork, Replacement]);
        let last = other.into_iter().fold(self.last_operation?, Timestamp::max);
        Some((context.now - last).max(Span::ZERO))
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        for (phase, wear) in
            Phase::ALL.into_iter().zip(self.wear(context, settings).into_iter().flatten())
        {
            report.set_part(&WEAR, phase.letter(), wear);
        }
        report.set(&OPENINGS, self.was_closed.map(|_| self.openings as f64));
        report.set(&IDLE, self.idle(context));
    }
}
