//! Dissolved gas: the record of each gas, and the conditions that it raises.
//!
//! A monitor's sample is confirmed by the next one, or at once when a second fault gas jumps with
//! it. Until then it raises only a notice of its own. A sample that stands alone, such as a
//! laboratory's, needs no confirmation. A gas that is no longer read keeps its last verdict.

mod finding;
mod report;
mod settings;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity, Timing};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::signal::Sample;
use model::gas::{Gas, ONE_SAMPLE, Oxygen, Series, Shares, triangle1};
use model::time::{Span, Timestamp};
use model::units::Ppm;
use serde::{Deserialize, Serialize};

use self::finding::{Finding, Status, in_words};
pub use self::report::OUTPUTS;
pub use self::settings::Settings;
use super::moment::Moment;
use super::signals::{GASES, origin};

const DEGASSING: &[EventKind] = &[EventKind::OilTreatment, EventKind::Replacement];
/// Two gases jumped together if they did so within this time.
const TOGETHER: Span = Span::minutes(30);
const TRIANGLE: [Gas; 3] = [Gas::Ch4, Gas::C2h4, Gas::C2h2];
const LONGEST_TRAIL: usize = 12;

declare! {
    CONDITIONS: ConditionSpec;
    DISSOLVED_GAS: Condition = Condition::new(
        "dissolved_gas",
        "Dissolved gas is above what is usual",
        "Send a sample to a laboratory and sample more often. At status 3 have a specialist find the source.",
    ).needs(EventKind::Inspection).shows_wear();
    GAS_RISING: Condition = Condition::new(
        "gas_rising",
        "A fault gas is rising",
        "The source is active. Confirm it in a laboratory within days, and see whether it follows the load.",
    ).needs(EventKind::Inspection).shows_wear();
    SUDDEN_ACETYLENE: Condition = Condition::new(
        "sudden_acetylene",
        "Acetylene has appeared, which means arcing",
        "Sample again at once and prepare to switch the unit out. Rule out oil from the tap changer.",
    ).needs(EventKind::Inspection).shows_wear();
    GAS_UNCONFIRMED: Condition = Condition::new(
        "gas_unconfirmed",
        "One gas sample stands out; monitor or asset is undetermined",
        "Start another analysis now, or wait for the next one to confirm it.",
    );
}

type Verdict = (Severity, Evidence);
type Findings = [Option<Finding>; 7];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Gases {
    /// In the order of [`GASES`].
    series: [Series; 9],
    /// Places in Duval's triangle 1, oldest first.
    trail: Vec<(Timestamp, Shares)>,
    /// Samples from before this do not count.
    degassed: Option<Timestamp>,
}

impl Gases {
    pub fn observe(
        &mut self,
        samples: &[Sample],
        moment: &Moment,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let mut is_news = false;
        for sample in samples {
            let gas = GASES.iter().position(|input| sample.channel.is(input));
            if let Some((index, ppm)) = gas.zip(sample.value) {
                let (series, level) = (&mut self.series[index], Ppm(ppm.max(0.0)));
                is_news |= series.take(sample.time, level, origin(sample), settings.max_cycle);
            }
        }
        self.follow_events(moment, settings, conditions);
        if is_news {
            self.extend_trail(moment);
            self.judge(moment, settings, conditions);
        }
    }

    pub fn follow_events(
        &mut self,
        moment: &Moment,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let degassed = moment.last_work(DEGASSING);
        if degassed != std::mem::replace(&mut self.degassed, degassed) {
            let verdicts = self.verdicts(moment, settings);
            for (condition, _, finding) in verdicts {
                conditions.judge(condition, moment.now(), Timing::default(), finding);
            }
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.series.iter_mut().for_each(|series| series.shift(by));
        self.trail.iter_mut().for_each(|(time, _)| *time = *time + by);
    }

    /// Measured, or else as the site file says. A ratio that wavers about the line counts as high.
    pub fn oxygen(&self, settings: &Settings) -> Option<Oxygen> {
        let [.., o2, n2] = &self.series;
        let most_o2 = o2.lately(self.degassed).map(|ppm| ppm.0).reduce(f64::max);
        let least_n2 = n2.lately(self.degassed).map(|ppm| ppm.0).reduce(f64::min);
        most_o2.zip(least_n2).map(|(o2, n2)| Oxygen::of(Ppm(o2), Ppm(n2))).or(settings.oxygen)
    }

    fn judge(&self, moment: &Moment, settings: &Settings, conditions: &mut Conditions) {
        let stands_alone =
            self.series.iter().all(|series| series.previous(self.degassed).is_none());
        for (condition, timing, finding) in self.verdicts(moment, settings) {
            let timing = if stands_alone { Timing::default() } else { timing };
            conditions.judge(condition, moment.now(), timing, finding);
        }
    }

    fn verdicts(
        &self,
        moment: &Moment,
        settings: &Settings,
    ) -> [(&'static Condition, Timing, Option<Verdict>); 4] {
        let as_read = self.findings(moment, settings, |_, level| level);
        let confirmed =
            self.findings(moment, settings, |gas, level| self.confirmed(gas, level, settings));
        let verdict = |rule: Rule| rule(&confirmed, settings);
        let unconfirmed = [by_acetylene, by_rise, by_status].into_iter().find_map(|rule| {
            let (severity, evidence) = rule(&as_read, settings)?;
            let is_news = verdict(rule).is_none_or(|(confirmed, _)| confirmed < severity);
            (is_news && severity > Severity::Notice).then_some((Severity::Notice, evidence))
        });
        [
            (&DISSOLVED_GAS, settings.status_timing, verdict(by_status)),
            (&GAS_RISING, settings.rising_timing, verdict(by_rise)),
            (&SUDDEN_ACETYLENE, settings.acetylene_timing, verdict(by_acetylene)),
            (&GAS_UNCONFIRMED, Timing::default(), unconfirmed),
        ]
    }

    /// `believed` turns the newest sample's level into the one to judge.
    fn findings(
        &self,
        moment: &Moment,
        settings: &Settings,
        believed: impl Fn(Gas, Ppm) -> Ppm,
    ) -> Findings {
        let (oxygen, age) = (self.oxygen(settings), moment.born().map(|born| moment.now() - born));
        Gas::ALL.map(|gas| {
            let series = &self.series[gas as usize];
            let (time, level) = series.latest(self.degassed)?;
            let norms = settings.norms(gas, oxygen, age);
            Some(Finding::new(
                (gas, norms),
                (time, believed(gas, level)),
                series,
                self.degassed,
                settings,
            ))
        })
    }

    fn confirmed(&self, gas: Gas, level: Ppm, settings: &Settings) -> Ppm {
        let jumped_at = |gas: Gas| {
            let series = &self.series[gas as usize];
            let ((time, level), before) =
                series.latest(self.degassed).zip(series.previous(self.degassed))?;
            (gas.is_fault_gas() && level - before > settings.noise(gas, before)).then_some(time)
        };
        let in_company = jumped_at(gas).is_some_and(|time| {
            let others = Gas::ALL.into_iter().filter(|&other| other != gas);
            others.filter_map(jumped_at).any(|other| (time - other).max(other - time) <= TOGETHER)
        });
        let before = self.series[gas as usize].previous(self.degassed);
        before.filter(|&before| before < level && !in_company).unwrap_or(level)
    }

    /// The newest sample of a gas, while its reading holds.
    fn current(&self, gas: Gas, moment: &Moment) -> Option<(Timestamp, Ppm)> {
        moment.context.inputs.get(GASES[gas as usize])?;
        self.series[gas as usize].latest(self.degassed)
    }

    /// Where the gases that hold lie in Duval's triangle 1.
    fn place(&self, moment: &Moment) -> Option<(Timestamp, Shares)> {
        let [ch4, c2h4, c2h2] = TRIANGLE.map(|gas| self.current(gas, moment));
        let (ch4, c2h4, c2h2) = (ch4?, c2h4?, c2h2?);
        Some((ch4.0.max(c2h4.0).max(c2h2.0), Shares::of([ch4.1, c2h4.1, c2h2.1])?))
    }

    /// A point a week, and a point a day while the zone changes.
    fn extend_trail(&mut self, moment: &Moment) {
        let Some((time, shares)) = self.place(moment) else { return };
        self.trail.retain(|&(then, _)| time - then >= ONE_SAMPLE);
        let is_due = |&(then, there): &(Timestamp, Shares)| {
            time - then >= Span::days(if triangle1(there) == triangle1(shares) { 7 } else { 1 })
        };
        if self.trail.last().is_none_or(is_due) {
            if self.trail.len() >= LONGEST_TRAIL {
                self.trail.remove(0);
            }
            self.trail.push((time, shares));
        }
    }
}

type Rule = fn(&Findings, &Settings) -> Option<Verdict>;

/// The carbon oxides alone, which every unit makes as it ages, raise no more than a notice.
fn by_status(findings: &Findings, settings: &Settings) -> Option<Verdict> {
    let severity = |finding: &Finding| match finding.status() {
        Status::Unremarkable => None,
        Status::High if finding.gas.is_fault_gas() => {
            let extreme = finding.level >= finding.norms.high * settings.urgent_multiple;
            Some(if extreme { Severity::Urgent } else { Severity::Warning })
        }
        _ => Some(Severity::Notice),
    };
    let all = || findings.iter().flatten();
    let worst = all().rev().max_by_key(|finding| severity(finding))?;
    let (severity, status) = (severity(worst)?, all().map(Finding::status).max()?);
    let evidence = worst.exceeded_level().map(|limit| Evidence::measured(worst.level, limit));
    let fault = report::fault_in_words(findings, settings);
    let words = format!("{fault}Status {}: {}", status as u8, in_words(all()));
    Some((severity, evidence.unwrap_or_default().saying(words)))
}

/// Acetylene has a condition of its own.
fn by_rise(findings: &Findings, settings: &Settings) -> Option<Verdict> {
    let rising = || {
        let fault_gases = findings.iter().flatten().filter(|finding| finding.gas.is_fault_gas());
        fault_gases.filter(|finding| finding.gas != Gas::C2h2 && finding.excessive_rise().is_some())
    };
    let first = rising().next()?;
    let rises = rising().filter_map(|finding| {
        Some(format!("{} {}", finding.gas.formula(), finding.rise_in_words()?))
    });
    let words = report::fault_in_words(findings, settings) + &Vec::from_iter(rises).join("; ");
    Some((
        Severity::Warning,
        Evidence::measured(first.excessive_rise()?, first.norms.rise).saying(words),
    ))
}

fn by_acetylene(findings: &Findings, settings: &Settings) -> Option<Verdict> {
    let acetylene = findings[Gas::C2h2 as usize].as_ref()?;
    let rise = acetylene.excessive_rise().filter(|&rise| rise >= settings.sudden_acetylene)?;
    let evidence = Evidence::measured(rise, settings.sudden_acetylene);
    Some((Severity::Urgent, evidence.saying(acetylene.in_words())))
}
