//! An arrester's conditions.

use engine::asset::Context;
use engine::asset::condition::{Condition, Conditions, Evidence, Limits, Severity};
use model::arrester::paper::Position;
use model::time::{Span, Timestamp};
use model::units::{Measure, Microamperes, Ratio, shown};

use super::Arrester;
use super::declarations::*;
use super::series::{Part, Series, Use};
use super::settings::Leakage;
use crate::weather::AMBIENT;

/// A phase whose reading is within this factor of its level is taken to be dry.
const CALM: f64 = 1.5;

#[derive(Clone, Copy, PartialEq)]
enum Housing {
    Dry,
    Wet,
    Unknown,
}

/// A value that may be too high by the factor `doubt` is a notice at most within that factor.
fn crossed_beyond_doubt<T: Measure>(
    limits: &Limits<T>,
    value: T,
    doubt: f64,
    active: Option<Severity>,
) -> Option<(Severity, T)> {
    let (_, limit) = limits.crossed(value, active)?;
    limits.crossed(T::new(value.get() / doubt), active).or(Some((Severity::Notice, limit)))
}

/// The judging of the leakage at one moment.
struct Judge<'a> {
    settings: &'a Leakage,
    now: Timestamp,
    conditions: &'a mut Conditions,
    /// An event has changed what the readings are compared with, so earlier findings are void.
    afresh: bool,
}

impl Judge<'_> {
    fn crossed<T: Measure>(
        &self,
        condition: &Condition,
        limits: &Limits<T>,
        series: &Series,
        value: T,
    ) -> Option<(Severity, T)> {
        let active = self.conditions.severity(condition);
        let doubt = series.doubt(self.settings);
        if limits.falling {
            return limits.crossed(T::new(value.get() * doubt), active);
        }
        crossed_beyond_doubt(limits, value, doubt, active).filter(|_| !series.is_subsiding())
    }

    /// Judges the worst of some figures. While their readings are set aside, a delay runs on.
    fn worst<'s, T: Measure>(
        &mut self,
        condition: &Condition,
        limits: &Limits<T>,
        figures: impl Iterator<Item = (&'s Series, T)>,
        words: impl Fn(&Series, T) -> String,
    ) {
        let (mut any_usable, mut worst) = (false, None::<(Severity, T, T, &Series)>);
        for (series, value) in figures {
            any_usable |= series.reading().is_some() || limits.falling;
            if let Some((severity, limit)) = self.crossed(condition, limits, series, value)
                && worst.is_none_or(|(known, most, ..)| (severity, value) > (known, most))
            {
                worst = Some((severity, value, limit, series));
            }
        }
        if self.afresh && worst.is_none() {
            self.conditions.clear(condition);
        } else if any_usable {
            let finding = worst.map(|(severity, value, limit, series)| {
                let mut text =
                    format!("{}, against a limit of {}", words(series, value), shown(limit));
                if series.doubt(self.settings) > 1.0 {
                    text += "; not corrected for temperature";
                }
                (severity, Evidence::measured(value, limit).saying(text))
            });
            self.conditions.judge(condition, self.now, limits.timing, finding);
        }
    }
}

impl Arrester {
    pub(super) fn judge_leakage(
        &self,
        context: Context,
        conditions: &mut Conditions,
        afresh: bool,
    ) {
        let limits = &self.settings.limits;
        let all = || self.state.series.iter();
        let mut judge =
            Judge { settings: &self.settings.leakage, now: context.now, conditions, afresh };
        let times = |series: &Series, growth| {
            format!("{} times the baseline{}", shown(growth), series.place())
        };
        let growths = all().filter_map(|series| Some((series, series.growth()?)));
        let of_kind = |resistive| {
            growths.clone().filter(move |(series, _)| series.is_resistive() == resistive)
        };
        judge.worst(&LEAKAGE_GROWTH, &limits.growth, of_kind(true), times);
        judge.worst(&TOTAL_LEAKAGE, &limits.total, of_kind(false), times);

        // A runaway takes only hours, so on a dry housing the reading counts at once.
        let present = |series: &Series| {
            let reading =
                series.reading().filter(|_| self.housing(series, context) == Housing::Dry);
            reading.or(series.level()).map(Microamperes)
        };
        let currents = |part| {
            let of_part = all().filter(move |series| series.part == part);
            of_part.filter_map(move |series| Some((series, present(series)?)))
        };
        let current = |series: &Series, current| {
            let is_reading = series.reading().map(Microamperes) == Some(current);
            let what = if is_reading { "the last reading" } else { "the level" };
            format!("{what}{} is {}", series.place(), shown(current))
        };
        judge.worst(&HIGH_RESISTIVE, &limits.resistive, currents(Part::Resistive), current);
        judge.worst(
            &HIGH_THIRD_HARMONIC,
            &limits.third_harmonic,
            currents(Part::ThirdHarmonic),
            current,
        );

        let trends = all().filter(|series| series.is_resistive() && series.has_temperature);
        let trends = trends.filter_map(|series| Some((series, series.trend?)));
        judge.worst(&RISING, &limits.trend, trends, |series, trend| {
            format!("a relative growth of {} in 30 days{}", shown(trend), series.place())
        });
        judge.worst(
            &PHASE_IMBALANCE,
            &limits.imbalance,
            self.imbalance().into_iter(),
            |series, ratio| {
                format!("the leakage{} is {} times the next highest", series.place(), shown(ratio))
            },
        );

        let shares = all().filter_map(|series| match series.last? {
            Use::NoCurrent => series.baseline.map(|_| (series, Ratio(0.0))),
            Use::Corrected(_) => Some((series, series.growth()?)),
            _ => None,
        });
        judge.worst(&LOW_LEAKAGE, &limits.low, shares, |series, share| {
            let verdict = match self.settings.relative_voltage(context.inputs, series.phase) {
                Some(_) => "a sensor fault, as the arrester has its voltage",
                None => "sensor fault or outage is undetermined without a voltage",
            };
            format!("{verdict}: {}", times(series, share))
        });
        self.judge_jump(context, conditions, afresh);
    }

    /// The level of the total current takes most of a day to follow a gross fault, so the last
    /// reading is compared with it. Once that has raised the condition, the baseline holds it.
    fn judge_jump(&self, context: Context, conditions: &mut Conditions, afresh: bool) {
        let limits = &self.settings.limits.jump;
        let active = conditions.severity(&TOTAL_JUMP);
        let usual = |series: &Series| match series.baseline {
            Some(baseline) if active.is_some() => Some(baseline),
            baseline => series.level().into_iter().chain(baseline).reduce(f64::max),
        };
        let totals = self.state.series.iter().filter(|series| !series.is_resistive());
        let jumps = totals.filter_map(|series| {
            let housing =
                Some(self.housing(series, context)).filter(|&housing| housing != Housing::Wet)?;
            Some((series, Ratio(series.reading()? / usual(series)?), housing))
        });
        let Some((series, jump, housing)) = jumps.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
            return if afresh {
                conditions.clear(&TOTAL_JUMP)
            } else {
                conditions.unknown(&TOTAL_JUMP)
            };
        };
        let (doubt, caveat) = match housing {
            Housing::Unknown => (
                self.settings.leakage.wet_factor,
                "; no rain or humidity reading rules out a wet housing",
            ),
            _ => (1.0, ""),
        };
        let finding = crossed_beyond_doubt(limits, jump, doubt, active).map(|(severity, limit)| {
            let times = shown(jump);
            let place = series.place();
            let most = shown(limit);
            let text =
                format!("{times} times its usual level{place}, against a limit of {most}{caveat}");
            (severity, Evidence::measured(jump, limit).saying(text))
        });
        if afresh && finding.is_none() {
            conditions.clear(&TOTAL_JUMP);
        }
        conditions.judge(&TOTAL_JUMP, context.now, limits.timing, finding);
    }

    /// The series that name a phase and have a reading.
    fn phases(&self) -> impl Iterator<Item = &Series> {
        self.state.series.iter().filter(|series| series.phase.is_some() && series.last.is_some())
    }

    /// The same signal in the other phases.
    fn siblings<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = &'a Series> {
        self.phases().filter(|other| other.part == series.part && other.phase != series.phase)
    }

    /// Rain shows in all phases together, also where no weather station has seen it.
    fn housing(&self, series: &Series, context: Context) -> Housing {
        let others = self.phases().filter(|other| other.phase != series.phase);
        let risen = others.filter_map(|other| Some(other.reading()? > other.level()? * CALM));
        match risen.max().max(self.is_wet(context.inputs)) {
            Some(true) => Housing::Wet,
            Some(false) => Housing::Dry,
            None => Housing::Unknown,
        }
    }

    /// The phase that stands out, by its growth or, beyond the usual spread, by its level.
    pub(super) fn imbalance(&self) -> Option<(&Series, Ratio)> {
        let ratios = self.phases().filter(|series| series.is_resistive()).filter_map(|series| {
            let over_next = |figure: fn(&Series) -> Option<f64>| {
                Some(figure(series)? / self.siblings(series).filter_map(figure).reduce(f64::max)?)
            };
            let by_level = over_next(Series::level)? / self.settings.leakage.phase_spread;
            let by_growth = over_next(|series| Some(series.growth()?.0)).unwrap_or(1.0);
            Some((series, Ratio(by_level.max(by_growth).max(1.0))))
        });
        ratios.max_by(|a, b| a.1.0.total_cmp(&b.1.0))
    }

    /// A stuck hygrometer or a failed voltage signal must not pass for good health.
    pub(super) fn judge_blindness(&self, context: Context, conditions: &mut Conditions) {
        let is_excused = |verdict: Use| {
            verdict == Use::NotInService
                || verdict == Use::NoCurrent && self.position() == Position::Neutral
        };
        let finding = self.state.series.iter().find_map(|series| {
            let reason = series.last.filter(|&verdict| !is_excused(verdict))?.why_set_aside()?;
            Some((Severity::Notice, Evidence::text(format!("{reason}{}", series.place()))))
        });
        conditions.judge(&UNJUDGED, context.now, self.settings.limits.unjudged, finding);
    }

    pub(super) fn judge_stress(&self, context: Context, conditions: &mut Conditions) {
        let limits = &self.settings.limits;
        let inputs = context.inputs;
        let now = context.now;
        conditions.watch(&OVERVOLTAGE, now, &limits.voltage, inputs.get(&VOLTAGE));
        let rise = inputs.get(&TEMPERATURE).zip(inputs.get(&AMBIENT)).map(|(own, air)| own - air);
        conditions.watch(&HEATING, now, &limits.heating, rise);
    }

    pub(super) fn judge_surges(&self, context: Context, conditions: &mut Conditions) {
        let since = context.born.max(Some(context.now - Span::days(1)));
        let surges = self.state.counters.iter().map(|(_, counter)| counter.since(since)).max();
        let surges = surges.map(|surges| surges as f64);
        conditions.watch(&MANY_SURGES, context.now, &self.settings.limits.surges, surges);
    }
}
