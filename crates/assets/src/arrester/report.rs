//! What an arrester says of itself.

use engine::asset::Context;
use engine::asset::condition::Limits;
use engine::asset::output::Report;
use engine::asset::signal::Phase;
use model::arrester::reliability::{State, Unit};
use model::units::{Amperes, Microamperes, PerYear, Ratio, rounded, shown};

use super::Arrester;
use super::declarations::*;
use super::series::{Part, Series, Use};

fn amperes(current: Microamperes) -> Amperes {
    Amperes(current.0 * 1e-6)
}

fn highest<'a, T: PartialOrd>(
    series: impl Iterator<Item = &'a Series>,
    figure: impl Fn(&Series) -> Option<T>,
) -> Option<(&'a Series, T)> {
    let figures = series.filter_map(|series| Some((series, figure(series)?)));
    figures.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

impl Arrester {
    pub(super) fn fill(&self, context: Context, report: &mut Report) {
        self.fill_leakage(report);
        if !self.state.series.is_empty() {
            report.set(&WET, self.is_wet(context.inputs));
            report.set(&SET_ASIDE, self.state.set_aside);
        }
        let surges = self
            .state
            .counters
            .iter()
            .map(|(phase, counter)| (phase, counter.since(context.born) as f64));
        report.set(&SURGES, surges.clone().map(|(_, surges)| surges).reduce(|a, b| a + b));
        for (phase, surges) in surges.filter_map(|(phase, surges)| Some(((*phase)?, surges))) {
            report.set_part(&PHASE_SURGES, phase.letter(), surges);
        }
        self.fill_rates(context, report);
    }

    fn fill_leakage(&self, report: &mut Report) {
        let (settings, limits) = (&self.settings.leakage, &self.settings.limits);
        let live = || self.state.series.iter().filter(|series| series.last.is_some());
        let resistive = || live().filter(|series| series.is_resistive());
        // A third harmonic stands in only where the resistive current itself is not measured.
        let is_direct = |series: &Series| series.part == Part::Resistive;
        let best = || {
            resistive().filter(|series| {
                is_direct(series)
                    || !live().any(|other| is_direct(other) && other.phase == series.phase)
            })
        };
        let level = |series: &Series| series.peak(series.level(), settings).map(amperes);
        if let Some((series, level)) = highest(best(), level) {
            report.set(&RESISTIVE, level);
            report.explain(&RESISTIVE, || self.origin(series));
            if is_direct(series) {
                let Limits { levels, falling, hysteresis, timing } = limits.resistive;
                let levels = levels.map(|level| level.map(amperes));
                let hysteresis = amperes(Microamperes(hysteresis)).0;
                report.limits(RESISTIVE.spec.name, &Limits { levels, falling, hysteresis, timing });
            }
        }
        for phase in Phase::ALL {
            if let Some(level) = best().find(|series| series.phase == Some(phase)).and_then(level) {
                report.set_part(&PHASE_RESISTIVE, phase.letter(), level);
            }
        }
        if let Some((series, growth)) = highest(resistive(), Series::growth) {
            let [level, baseline] =
                [series.level(), series.baseline].map(|figure| series.peak(figure, settings));
            report.set(&BASELINE, baseline.map(amperes));
            report.set(&GROWTH, growth);
            report.explain(&GROWTH, || {
                let [level, baseline] =
                    [level, baseline].map(|current| shown(current.unwrap_or_default()));
                format!("{level}{}, over a baseline of {baseline}", series.place())
            });
        }
        report.set(&TREND, highest(resistive(), |series| series.trend).map(|(_, trend)| trend));
        report.set(&IMBALANCE, self.imbalance().map(|(_, ratio)| ratio));
        let total = highest(live().filter(|series| !series.is_resistive()), Series::growth);
        report.set(&TOTAL_GROWTH, total.map(|(_, growth): (_, Ratio)| growth));
        report.limits(GROWTH.spec.name, &limits.growth);
        report.limits(IMBALANCE.spec.name, &limits.imbalance);
        report.limits(TOTAL_GROWTH.spec.name, &limits.total);
    }

    fn origin(&self, series: &Series) -> String {
        let settings = &self.settings.leakage;
        let mut text = match series.part {
            Part::ThirdHarmonic => {
                format!("{} times the third harmonic", rounded(settings.third_harmonic_factor))
            }
            _ => "The resistive peak".to_owned(),
        } + &series.place();
        text += &match series.has_temperature {
            true => format!(", corrected to {}", shown(settings.sensitivity.reference)),
            false => ", with no temperature to correct it by".to_owned(),
        };
        if let Some(voltage) = self.settings.reference_voltage {
            text += &format!("; a measured voltage corrects it to {}", shown(voltage));
        }
        if series.baseline.is_none() {
            text += &format!("; the baseline needs {} days of readings", settings.baseline_days);
        }
        match series.last.and_then(Use::why_set_aside) {
            Some(reason) => format!("{text}; the last reading is set aside, as {reason}"),
            None => text,
        }
    }

    fn fill_rates(&self, context: Context, report: &mut Report) {
        let sum = |part: fn(Unit) -> PerYear| {
            self.units(context, State::Normal).map(part).sum::<PerYear>()
        };
        let most =
            |factor: fn(super::Live) -> f64| self.live(context).map(factor).fold(0.0, f64::max);
        report.set(&STRESS_RATE, sum(|unit| unit.without_ageing().rate()));
        report.explain(&STRESS_RATE, || {
            let factor = rounded(most(|live| live.stress));
            format!(
                "{} units; live voltage and temperature give a factor of {factor}",
                self.settings.units
            )
        });
        report.set(&AGEING_RATE, sum(|unit| unit.ageing));
        report.explain(&AGEING_RATE, || {
            let age = rounded(most(|live| live.age.as_years()));
            let factor = rounded(most(|live| live.condition));
            let caveat =
                if context.born.is_none() { " (set `commissioned` for its true age)" } else { "" };
            format!("At {age} years{caveat}; leakage gives the worst unit a factor of {factor}")
        });
    }
}
