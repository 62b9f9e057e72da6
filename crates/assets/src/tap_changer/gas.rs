//! The gas in the tap changer's own oil, by Duval's triangle 2.
//!
//! Switching in oil makes acetylene, so only the mix of the gases tells of a fault. A vacuum type
//! should make almost none. Monitor and laboratory are judged apart, and the worse governs.

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity, Timing};
use engine::asset::event::EventKind;
use engine::asset::laboratory::SAMPLE_LIFE;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use engine::asset::signal::{Input, Quantity, Sample};
use engine::asset::{Context, declare};
use model::gas::{Origin, Series, Shares, TapChangerZone as Zone, triangle2};
use model::time::{Span, Timestamp};
use model::units::{Ppm, shown};
use serde::{Deserialize, Serialize};

use super::{SERVICE, Switching, last_work};
use crate::transformer::GASES;

/// CH4, C2H4 and C2H2.
static TRIANGLE: [&Input<Ppm>; 3] = [GASES[1], GASES[3], GASES[4]];
/// A polled value that stays this long counts as a new sample.
const MAX_CYCLE: Span = Span::hours(5);

pub static SIGNALS: &[&Quantity] = &[
    &GASES[0].spec,
    &GASES[1].spec,
    &GASES[2].spec,
    &GASES[3].spec,
    &GASES[4].spec,
    &GASES[5].spec,
    &GASES[6].spec,
    &GASES[7].spec,
    &GASES[8].spec,
];

declare! {
    OUTPUTS: OutputSpec;
    ZONE: Output<&'static str> = Output::new(
        "dga_triangle2_fault",
        "Duval triangle 2",
        "N (normal), T2 or T3 (coking), X3 (coking or severe arcing), X1 or D1 (abnormal arcing), or none with too little gas",
    ).headline();
}

declare! {
    CONDITIONS: ConditionSpec;
    GAS: Condition = Condition::new(
        "tap_changer_gas",
        "The tap changer's gas is not that of normal switching",
        "Sample again, and compare with others of its type. At a warning, inspect its contacts, and limit tap changes until then.",
    ).needs(EventKind::Inspection);
}

#[derive(Debug)]
pub struct Settings {
    switching: Switching,
    also_normal: Option<Zone>,
    least: Ppm,
    /// For a warning and for urgent.
    ethylene: [Ppm; 2],
    acetylene: [Ppm; 2],
}

impl Settings {
    pub fn read(asset: &Table, switching: Switching) -> Self {
        const GUESS: &str = "our own; it has met no field data";
        let table = asset.table("gas");
        let levels = |key, help, default: [f64; 2]| {
            table.get(key, help).within(0.0, 1e6).assumed(default.map(Ppm), GUESS)
        };
        Self {
            switching,
            also_normal: table
                .get("normal_zone", "A zone of triangle 2 in which this type is normal, besides N")
                .optional(),
            least: (table
                .get("least_ppm", "Below this sum of CH4, C2H4 and C2H2, no zone is named"))
            .within(0.0, 1e6)
            .assumed(Ppm(50.0), "shares of less are mostly noise"),
            ethylene: levels(
                "ethylene_ppm",
                "In a zone of coking, a warning and urgent from these levels",
                [150.0, 5000.0],
            ),
            acetylene: levels(
                "vacuum_acetylene_ppm",
                "In a vacuum type, a warning and urgent from these levels",
                [50.0, 500.0],
            ),
        }
    }
}

/// CH4, C2H4 and C2H2 of one source.
#[derive(Clone, Copy)]
struct Analysis {
    origin: Origin,
    time: Timestamp,
    levels: [Ppm; 3],
}

impl Analysis {
    fn life(self) -> Span {
        if self.origin == Origin::Monitor {
            TRIANGLE[0].spec.rules.stale_after
        } else {
            SAMPLE_LIFE
        }
    }

    fn zone(self, settings: &Settings) -> Option<Zone> {
        let shares = Shares::of(self.levels)?;
        (self.levels.into_iter().sum::<Ppm>() >= settings.least).then(|| triangle2(shares))
    }

    fn verdict(self, settings: &Settings) -> Option<(Severity, FaultType)> {
        let [_, ethylene, acetylene] = self.levels;
        let by_level = |level: Ppm, [warning, urgent]: [Ppm; 2]| match level {
            _ if level >= urgent => Severity::Urgent,
            _ if level >= warning => Severity::Warning,
            _ => Severity::Notice,
        };
        let is_vacuum = settings.switching == Switching::Vacuum;
        let by_zone = match self.zone(settings).filter(|&zone| Some(zone) != settings.also_normal) {
            Some(Zone::T2 | Zone::T3 | Zone::X3) => Some(by_level(ethylene, settings.ethylene)),
            Some(Zone::X1 | Zone::D1) if !is_vacuum => Some(Severity::Notice),
            _ => None,
        };
        let by_arc = (is_vacuum && acetylene >= settings.acetylene[0])
            .then(|| (by_level(acetylene, settings.acetylene), FaultType::Arcing));
        let verdicts =
            by_zone.map(|severity| (severity, FaultType::HotGassing)).into_iter().chain(by_arc);
        verdicts.max_by_key(|&(severity, _)| severity)
    }

    fn in_words(self, settings: &Settings) -> String {
        let [ch4, c2h4, c2h2] = self.levels.map(shown);
        let source = match self.origin {
            Origin::Laboratory => format!("Laboratory sample of {}. ", self.time),
            Origin::Monitor => String::new(),
        };
        let meaning = match (self.verdict(settings), self.zone(settings)) {
            (Some((_, FaultType::Arcing)), _) => {
                "A vacuum type should make almost no acetylene".to_owned()
            }
            (None, Some(zone)) if zone != Zone::N => {
                format!("{}, which is normal for this type", zone.name())
            }
            (_, Some(zone)) => format!("{}: {}", zone.name(), zone.meaning()),
            (_, None) => "That is too little to name a zone".to_owned(),
        };
        format!("{source}CH4 {ch4}, C2H4 {c2h4}, C2H2 {c2h2}. {meaning}.")
    }
}

/// The monitor's record of the triangle's gases.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Gases([Series; 3]);

impl Gases {
    pub fn observe(&mut self, samples: &[Sample]) {
        for (input, series) in TRIANGLE.into_iter().zip(&mut self.0) {
            for sample in samples.iter().filter(|sample| sample.channel.is(input)) {
                if let Some(ppm) = sample.value {
                    series.take(sample.time, Ppm(ppm.max(0.0)), MAX_CYCLE);
                }
            }
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.0.iter_mut().for_each(|series| series.shift(by));
    }

    /// Each gas is the median of its last samples, so that one wild or lost sample changes nothing.
    fn monitored(&self, since: Option<Timestamp>) -> Option<Analysis> {
        let [ch4, c2h4, c2h2] = self.0.each_ref().map(|series| {
            let (time, newest) = series.latest(since)?;
            let mut levels = Vec::from_iter(series.lately(since));
            levels.sort_by(|a, b| a.0.total_cmp(&b.0));
            Some((time, series.previous(since).map_or(newest, |_| levels[(levels.len() - 1) / 2])))
        });
        let gases = [ch4?, c2h4?, c2h2?];
        let time = gases.iter().map(|&(time, _)| time).max()?;
        Some(Analysis { origin: Origin::Monitor, time, levels: gases.map(|(_, level)| level) })
    }

    /// The worse source. One that has been silent for long gives way to the other.
    fn governing(&self, context: Context, settings: &Settings) -> Option<Analysis> {
        let since = last_work(context, SERVICE).max(last_work(context, &[EventKind::OilTreatment]));
        let samples = context.laboratory.standing().rev().take_while(|it| Some(it.time) >= since);
        let analysed = { samples }.find_map(|sample| {
            let [ch4, c2h4, c2h2] = TRIANGLE.map(|gas| sample.get(gas));
            let levels = [ch4?, c2h4?, c2h2?].map(|level| Ppm(level.0.max(0.0)));
            Some(Analysis { origin: Origin::Laboratory, time: sample.time, levels })
        });
        let both = [self.monitored(since), analysed].into_iter().flatten();
        let newest = both.clone().map(|it| it.time).max()?;
        let counting = both.filter(|it| newest - it.time <= it.life());
        counting.max_by_key(|it| (it.verdict(settings).map(|(severity, _)| severity), it.time))
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let finding = self.governing(context, settings).and_then(|analysis| {
            let (severity, fault) = analysis.verdict(settings)?;
            Some((severity, Evidence::text(analysis.in_words(settings)).of_fault(fault)))
        });
        conditions.judge(&GAS, context.now, Timing::default(), finding);
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        let governing = self.governing(context, settings);
        let Some(analysis) = governing.filter(|it| context.now - it.time <= it.life()) else {
            return;
        };
        report.set(&ZONE, analysis.zone(settings).map_or("none", Zone::name));
        report.explain(&ZONE, || analysis.in_words(settings));
    }
}
