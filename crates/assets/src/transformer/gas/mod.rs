//! Dissolved gas: the monitor's and the laboratory's records, and the conditions that they raise.
//!
//! Each source is analysed by itself, and the worse one governs. A monitor's sample is confirmed by
//! the next one, or at once when a second fault gas jumps with it. Until then it raises only a
//! notice of its own. A sample that stands alone, such as a laboratory's, needs no confirmation.
//! A gas that is no longer read keeps its last verdict, until the other source has measured it.

mod activity;
mod finding;
mod record;
mod report;
mod settings;
mod sources;
mod verdicts;

use std::sync::Arc;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity, Timing};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::signal::Sample;
use model::gas::{Fall, Gas, ONE_SAMPLE, Origin, Oxygen, Series, Shares, triangle1};
use model::time::{Span, Timestamp};
use model::units::Ppm;
use serde::{Deserialize, Serialize};

use self::record::{Belief, Record, TRIANGLE, Work};
pub use self::report::OUTPUTS;
pub use self::settings::Settings;
use self::sources::Sources;
use self::verdicts::{Rule, by_acetylene, by_carbon_oxides, by_level, by_rise, worst};
use super::diagnostic_inputs::DiagnosticInputs;
use super::signals::GASES;

const LONGEST_TRAIL: usize = 12;

declare! {
    CONDITIONS: ConditionSpec;
    DISSOLVED_GAS: Condition = Condition::new(
        "dissolved_gas",
        "Dissolved gas is above what is usual",
        "At a notice, keep sampling. At a warning, sample again within a month and have a specialist find the source. If it is urgent, sample again at once and prepare to switch the unit out.",
    ).needs(EventKind::Inspection);
    GAS_RISING: Condition = Condition::new(
        "gas_rising",
        "A fault gas is rising",
        "The source is active. Confirm it in a laboratory within days, and see whether it follows the load.",
    ).needs(EventKind::Inspection);
    SUDDEN_ACETYLENE: Condition = Condition::new(
        "sudden_acetylene",
        "Acetylene has appeared, which means arcing",
        "Sample again at once and prepare to switch the unit out. Rule out oil from the tap changer.",
    ).needs(EventKind::Inspection);
    PAPER_GASSING: Condition = Condition::new(
        "paper_gassing",
        "The carbon oxides point to overheated paper",
        "Have the oil analysed for furfural, and check the cooling.",
    ).needs(EventKind::Inspection).shows_wear();
    GAS_UNCONFIRMED: Condition = Condition::new(
        "gas_unconfirmed",
        "One gas sample stands out; monitor or asset is undetermined",
        "Start another analysis now, or wait for the next one to confirm it.",
    );
    GAS_UNEXPLAINED_FALL: Condition = Condition::new(
        "gas_unexplained_fall",
        "The gases have fallen, and no recorded work explains it",
        "If the oil was degassed, record an oil treatment with its date. Otherwise have the monitor checked, and send a sample to a laboratory.",
    );
    GAS_SOURCES_DISAGREE: Condition = Condition::new(
        "gas_sources_disagree",
        "The laboratory and the gas monitor disagree",
        "The worse of the two counts. Send another sample, and have the monitor checked. Withdraw a sample that proves to be wrong.",
    );
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Gases {
    /// The monitor's, in the order of [`GASES`].
    series: [Series; 9],
    fall: Option<Fall>,
    /// It counts again if the last one proves to be the monitor's.
    earlier_fall: Option<Fall>,
    /// The last fall from which the gases came back, and when they did.
    recovered: Option<(Fall, Timestamp)>,
    /// The monitor's places in Duval's triangle 1, oldest first.
    trail: Vec<(Timestamp, Shares)>,
    /// What the conditions last followed.
    degassed: Option<Timestamp>,
    monitor_replaced: Option<Timestamp>,
    laboratory_revision: u64,
    /// False in a store of release 0.1.0, whose conditions name no type of fault and so carry no risk.
    is_judged: bool,
    /// Laboratory results from a store that kept them in `series`: index of the gas, time and level.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unlisted: Vec<(usize, Timestamp, Ppm)>,
    /// Made from those and the asset's log of samples, if there are any.
    #[serde(skip)]
    laboratory: Option<Arc<[Series; 9]>>,
}

impl Gases {
    /// Takes in a monitor's readings.
    pub fn observe(
        &mut self,
        samples: &[Sample],
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        self.follow(inputs, settings, conditions);
        let mut is_news = false;
        for sample in samples {
            let gas = GASES.iter().position(|input| sample.channel.is(input));
            if let Some((index, ppm)) = gas.zip(sample.value) {
                let level = Ppm(ppm.max(0.0));
                is_news |= self.series[index].take(sample.time, level, settings.max_cycle);
            }
        }
        if is_news {
            self.watch_for_falls(inputs, settings);
            let sources = self.sources(inputs, settings);
            let place = sources.judge(!sources.monitor.stands_alone(), conditions);
            place.into_iter().for_each(|place| self.extend_trail(place));
        }
    }

    /// Follows the events and the laboratory's samples, which may be back-dated or withdrawn.
    pub fn follow(
        &mut self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let log = inputs.context.laboratory;
        let work = work(inputs);
        for (index, series) in self.series.iter_mut().enumerate() {
            if series.origin() == Origin::Laboratory {
                let series = std::mem::take(series);
                self.unlisted.extend(series.samples().map(|(time, level)| (index, time, level)));
            }
        }
        let has_news = log.revision() != self.laboratory_revision;
        let has_samples = !log.is_empty() || !self.unlisted.is_empty();
        if has_samples && (has_news || self.laboratory.is_none()) {
            let series = std::array::from_fn(|index| self.laboratory_series(index, inputs));
            self.laboratory = Some(Arc::new(series));
        }
        if has_news
            || !self.is_judged
            || (work.degassed, work.monitor_replaced) != (self.degassed, self.monitor_replaced)
        {
            self.is_judged = true;
            self.laboratory_revision = log.revision();
            self.degassed = work.degassed;
            self.monitor_replaced = work.monitor_replaced;
            // A treatment that is recorded late shows that the low readings were true after all.
            if let Some((fall, _)) = self.recovered.take_if(|(fall, returned)| {
                work.has_degassed(fall) && work.degassed < Some(*returned)
            }) {
                self.series.iter_mut().for_each(Series::take_back);
                self.fall = self.fall.take().filter(|later| later.time > fall.time).or(Some(fall));
            }
            self.sources(inputs, settings).judge(false, conditions);
        }
    }

    /// The laboratory's samples carry their own dates, and stay.
    pub fn shift(&mut self, by: Span) {
        self.series.iter_mut().for_each(|series| series.shift(by));
        let times = self.trail.iter_mut().map(|(time, _)| time);
        let falls = self.fall.iter_mut().chain(&mut self.earlier_fall);
        times.chain(falls.map(|fall| &mut fall.time)).for_each(|it| *it = *it + by);
    }

    /// Measured, or else as the site file says.
    pub fn oxygen(&self, settings: &Settings) -> Option<Oxygen> {
        let work = Work { degassed: self.degassed, ..Work::default() };
        let (monitor, laboratory) = self.records(work, settings);
        monitor.oxygen().or_else(|| laboratory?.oxygen()).or(settings.oxygen)
    }

    fn records<'a>(
        &'a self,
        work: Work,
        settings: &'a Settings,
    ) -> (Record<'a>, Option<Record<'a>>) {
        let series = &self.series;
        let fall = self.fall.as_ref();
        let monitor = Record { origin: Origin::Monitor, series, fall, work, settings };
        let work = Work { monitor_replaced: None, ..work };
        let laboratory = self.laboratory.as_deref().map(|series| Record {
            origin: Origin::Laboratory,
            series,
            fall: None,
            work,
            settings,
        });
        (monitor, laboratory)
    }

    fn sources<'a>(&'a self, inputs: &DiagnosticInputs, settings: &'a Settings) -> Sources<'a> {
        let (monitor, laboratory) = self.records(work(inputs), settings);
        let now = inputs.now();
        let oxygen = self.oxygen(settings);
        Sources { monitor, laboratory, now, oxygen, age: inputs.born().map(|born| now - born) }
    }

    fn laboratory_series(&self, index: usize, inputs: &DiagnosticInputs) -> Series {
        let listed = inputs.context.laboratory.standing();
        let listed = listed.filter_map(|sample| Some((sample.time, sample.get(GASES[index])?)));
        let unlisted = self.unlisted.iter().filter(|&&(gas, ..)| gas == index);
        let mut samples: Vec<_> =
            listed.chain(unlisted.map(|&(_, time, ppm)| (time, ppm))).collect();
        samples.sort_by_key(|&(time, _)| time);
        samples.dedup_by_key(|&mut (time, _)| time);
        Series::of_laboratory(samples.into_iter().map(|(time, ppm)| (time, Ppm(ppm.0.max(0.0)))))
    }

    fn watch_for_falls(&mut self, inputs: &DiagnosticInputs, settings: &Settings) {
        let (monitor, _) = self.records(work(inputs), settings);
        let (Some(now), watched) = (monitor.newest(), monitor.watched()) else { return };
        let Some(mut fall) = monitor.unexplained_fall().cloned() else {
            if let Some(fall) = Fall::find(&watched) {
                self.earlier_fall = self.fall.replace(fall);
            }
            return;
        };
        if let Some(returned) = fall.follow(&watched, now) {
            // It was the monitor, so none of its readings from that time can be trusted.
            self.series.iter_mut().for_each(|series| series.set_aside(fall.time..returned));
            self.trail.retain(|&(time, _)| time < fall.time);
            self.fall = self.earlier_fall.take();
            self.recovered = Some((fall, returned));
        } else {
            self.fall = Some(fall);
        }
    }

    /// A point a week, and a point a day while the zone changes.
    fn extend_trail(&mut self, (time, shares): (Timestamp, Shares)) {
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

fn work(inputs: &DiagnosticInputs) -> Work {
    let monitor_replaced = inputs.context.events.sensor_replaced(&GASES.map(|gas| &gas.spec));
    Work {
        // Work inside the tank ends with the oil being processed.
        degassed: inputs.last_work(&[
            EventKind::OilTreatment,
            EventKind::MajorWork,
            EventKind::Replacement,
        ]),
        unit_replaced: inputs.last_work(&[EventKind::Replacement]),
        monitor_replaced: monitor_replaced.filter(|&time| time <= inputs.now()),
    }
}

impl Sources<'_> {
    /// With `may_wait`, a change must last for its delay. Returns the monitor's place in triangle 1.
    fn judge(&self, may_wait: bool, conditions: &mut Conditions) -> Option<(Timestamp, Shares)> {
        let settings = self.monitor.settings;
        let analyses = self.analyses(Belief::Confirmed);
        let mut judge = |condition, timing, finding| {
            let timing = if may_wait { timing } else { Timing::default() };
            conditions.judge(condition, self.now, timing, finding);
        };
        let rules: [(_, _, Rule); 4] = [
            (&DISSOLVED_GAS, settings.status_timing, by_level),
            (&GAS_RISING, settings.rising_timing, by_rise),
            (&SUDDEN_ACETYLENE, settings.acetylene_timing, by_acetylene),
            (&PAPER_GASSING, settings.paper.timing, by_carbon_oxides),
        ];
        for (condition, timing, rule) in rules {
            let verdict = worst(analyses.iter().filter_map(|analysis| rule(analysis, settings)));
            judge(condition, timing, verdict.map(|it| (it.severity, it.evidence(settings))));
        }
        let has_jumped = Gas::ALL.into_iter().any(|gas| self.monitor.jump(gas).is_some());
        let as_read =
            has_jumped.then(|| self.monitor.analyse(Belief::AsRead, self.oxygen, self.age));
        let unconfirmed = [by_acetylene, by_rise, by_level].into_iter().find_map(|rule: Rule| {
            let verdict = rule(as_read.as_ref()?, settings)?;
            let confirmed = worst(analyses.iter().filter_map(|analysis| rule(analysis, settings)));
            let is_news = confirmed.is_none_or(|confirmed| confirmed.severity < verdict.severity);
            (is_news && verdict.severity > Severity::Notice)
                .then(|| verdict.evidence(settings).of_fault(None))
        });
        let notices = [
            (&GAS_UNCONFIRMED, unconfirmed),
            (&GAS_UNEXPLAINED_FALL, self.fall_in_words().map(Evidence::text)),
            (&GAS_SOURCES_DISAGREE, self.disagreement().map(Evidence::text)),
        ];
        for (condition, evidence) in notices {
            judge(condition, Timing::default(), evidence.map(|it| (Severity::Notice, it)));
        }
        let monitor = analyses.first().filter(|monitor| !monitor.is_in_doubt)?;
        let (time, levels) = monitor.together(TRIANGLE)?;
        Some((time, Shares::of(levels)?))
    }
}
