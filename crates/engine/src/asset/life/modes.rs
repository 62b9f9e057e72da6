//! An asset's fault modes: how they are set, which are watched now, and what its record teaches.

use std::ops::Range;

use model::markov::faults::{Consequences, Level, RateBelief, missed_by};
use model::time::Timestamp;
use model::units::{PerYear, Probability, Years};
use serde::Serialize;

use super::defaults::ModeRow;
use crate::asset::event::EventKind;
use crate::asset::inputs::Inputs;
use crate::asset::settings::{Table, suggestion};
use crate::asset::signal::Channel;
use crate::asset::{Context, Kind};

/// The mode of a fault in which the asset itself failed. It is evidence of wear, and no trip.
pub const FAILURE: &str = "failure";
/// The mode of a replacement whose old unit still worked.
const RETIRED: &str = "retired";
/// A fault that names no mode counts as this one.
const UNNAMED: &str = "other_trip";
const MAX_MODES: usize = 64;
/// A low end below this is given as 0.
const NEGLIGIBLE: PerYear = PerYear(1e-6);

/// The ends of a 90 % credible interval, widened to hold the `mean`. For a rare fault with little
/// on record, the belief is so skewed that its mean lies above its 95th percentile.
pub fn interval(belief: &RateBelief, mean: PerYear) -> [PerYear; 2] {
    let low = belief.quantile(Probability(0.05));
    let high = belief.quantile(Probability(0.95));
    [if low.0 < NEGLIGIBLE.0 { PerYear(0.0) } else { low }, PerYear(high.0.max(mean.0))]
}

/// The mode of a replacement says whether the old unit failed. Without one, that is not known.
pub fn check_outcome(mode: Option<&str>) -> Result<(), String> {
    let is_known = |mode: &&str| [FAILURE, RETIRED].iter().any(|it| it.eq_ignore_ascii_case(mode));
    match mode.filter(|mode| !is_known(mode)) {
        Some(mode) => Err(format!(
            "a replacement cannot have the mode {mode:?}; give `{FAILURE}` if the old unit \
             failed, or `{RETIRED}` if it still worked"
        )),
        None => Ok(()),
    }
}

#[derive(Clone, Debug)]
pub struct FaultMode {
    pub name: Box<str>,
    level: Level,
    rate: PerYear,
    sensors: Vec<Sensor>,
}

#[derive(Clone, Debug)]
struct Sensor {
    name: String,
    /// Absent in a policy, where a sensor is only a name.
    channel: Option<Channel>,
}

impl Sensor {
    fn is_valid(&self, inputs: &Inputs) -> bool {
        let Some(wanted) = &self.channel else { return false };
        inputs.valid().map(|sample| &sample.channel).any(|channel| {
            (channel.quantity, &channel.contact) == (wanted.quantity, &wanted.contact)
                && (wanted.phase.is_none() || wanted.phase == channel.phase)
        })
    }
}

impl FaultMode {
    pub fn from_row(&(name, level, per_century, sensors): &ModeRow, kind: &Kind) -> Self {
        let sensor = |&name: &&str| Sensor { name: name.to_owned(), channel: kind.channel(name) };
        let rate = PerYear(per_century / 100.0);
        let sensors = sensors.iter().map(sensor).collect();
        Self { name: name.into(), level, rate, sensors }
    }

    fn read(name: &str, table: &Table, kind: Option<&Kind>) -> Option<Self> {
        let level = table.get("level", "What a fault of this mode leads to").required();
        let rate = (table.get("rate_per_year", "Faults divided by unit-years, in your fleet"))
            .within(0.0, 100.0)
            .required();
        let names: Option<Vec<String>> = table
            .get("sensors", "The signals that see it coming, without the asset's name")
            .optional();
        let sensor = |name: String| {
            let channel = kind.and_then(|kind| kind.channel(&name));
            if let (Some(kind), None) = (kind, &channel) {
                let known = kind.all_signals().map(|quantity| quantity.name).chain(["alarm_NAME"]);
                let complaint = format!("names {name:?}, which is no signal of a {}", kind.name);
                table.refuse("sensors", complaint, suggestion(&name, known));
            }
            Sensor { name, channel }
        };
        if name.eq_ignore_ascii_case(FAILURE) {
            table.refuse_all(
                "`failure` stands for a failure of the asset itself",
                "choose another name",
            );
        }
        let mut names = names.unwrap_or_default();
        names.sort();
        names.dedup();
        let sensors = names.into_iter().map(sensor).collect();
        Some(Self { name: name.into(), level: level?, rate: rate?, sensors })
    }
}

#[derive(Clone, Debug)]
pub struct FaultModes {
    pub all: Vec<FaultMode>,
    sensor_failure: Probability,
}

impl FaultModes {
    /// Reads the tables `fault_mode.NAME`. If there are none, the modes are the `defaults`.
    pub fn read(table: &Table, kind: Option<&Kind>, defaults: Vec<FaultMode>) -> Self {
        let tables = table.named("fault_mode");
        if tables.len() > MAX_MODES {
            table.refuse("fault_mode", format!("has more than {MAX_MODES} modes"), "merge some");
        }
        let own = tables.iter().filter_map(|(name, table)| FaultMode::read(name, table, kind));
        let sensor_failure = (table.table("faults"))
            .get("sensor_failure", "Chance that a sensor which seems to work misses a fault")
            .within(0.0, 1.0)
            .sourced(Probability(0.001), "paper E");
        Self { all: if tables.is_empty() { defaults } else { own.collect() }, sensor_failure }
    }

    /// The consequences at the stated rates, with all of the sensors or with none.
    pub fn stated(&self, with_sensors: bool) -> Consequences {
        let mut sum = Consequences::default();
        for mode in &self.all {
            let sensors = if with_sensors { mode.sensors.len() } else { 0 };
            sum.add(mode.level, mode.rate, missed_by(sensors, self.sensor_failure));
        }
        sum
    }

    /// What a fault can be recorded as.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|mode| &*mode.name).chain([FAILURE])
    }

    /// Refuses a mode that a fault cannot have.
    pub fn check(&self, mode: Option<&str>) -> Result<(), String> {
        let known = || self.names();
        match mode {
            _ if known().any(|name| name.eq_ignore_ascii_case(mode.unwrap_or(UNNAMED))) => Ok(()),
            Some(mode) => {
                Err(format!("there is no fault mode {mode:?}; {}", suggestion(mode, known())))
            }
            None => Err(format!("the fault needs a mode; {}", suggestion("", known()))),
        }
    }

    /// Each mode as it stands now, given the record of the present life over a `period`.
    pub fn learnt<'a>(
        &'a self,
        prior_weight: Years,
        period: Range<Timestamp>,
        context: Context<'a>,
    ) -> Record<'a> {
        // What shares its date with a replacement led to it, and belongs to the old unit.
        let replaced = context.events.last(&[EventKind::Replacement]);
        let faults = context.events.standing().filter(|event| {
            event.kind == EventKind::Fault
                && event.time >= period.start
                && Some(event.time) != replaced
        });
        let faults: Vec<&str> =
            faults.map(|event| event.mode.as_deref().unwrap_or(UNNAMED)).collect();
        let in_service = Years(context.events.time_in_service(period.start, period.end).as_years());
        let learn = |mode: &'a FaultMode| {
            let faults = faults.iter().filter(|name| name.eq_ignore_ascii_case(&mode.name)).count();
            let working =
                mode.sensors.iter().filter(|sensor| sensor.is_valid(context.inputs)).count();
            let belief = RateBelief::prior(mode.rate, prior_weight).after(faults, in_service);
            Learnt {
                mode,
                faults,
                belief,
                working,
                missed: missed_by(working, self.sensor_failure),
            }
        };
        Record { modes: self.all.iter().map(learn).collect(), in_service }
    }
}

struct Learnt<'a> {
    mode: &'a FaultMode,
    faults: usize,
    belief: RateBelief,
    /// How many of its sensors have a valid reading.
    working: usize,
    missed: Probability,
}

pub struct Record<'a> {
    modes: Vec<Learnt<'a>>,
    pub in_service: Years,
}

/// One mode in the asset's JSON.
#[derive(Serialize)]
pub struct ModeDetail<'a> {
    name: &'a str,
    level: Level,
    faults: usize,
    rate_per_year: PerYear,
    rate_low_per_year: PerYear,
    rate_high_per_year: PerYear,
    sensors: Vec<&'a str>,
    covered: bool,
}

impl Record<'_> {
    pub fn consequences(&self) -> Consequences {
        let mut sum = Consequences::default();
        self.modes
            .iter()
            .for_each(|each| sum.add(each.mode.level, each.belief.mean(), each.missed));
        sum
    }

    /// The belief in the trip rate: the gamma distribution with the mean and variance of the sum.
    /// It is exact while each mode is either always seen or never.
    pub fn trip_belief(&self) -> Option<RateBelief> {
        let (mut mean, mut variance) = (0.0, 0.0);
        for Learnt { belief, missed, .. } in self.trip_modes() {
            mean += missed.0 * belief.mean().0;
            variance += missed.0 * missed.0 * belief.mean().0 / belief.exposure.0;
        }
        (variance > 0.0).then(|| RateBelief::prior(PerYear(mean), Years(mean / variance)))
    }

    pub fn faults(&self) -> usize {
        self.modes.iter().map(|each| each.faults).sum()
    }

    /// The trip modes that a sensor could see and none does, each with its sensors.
    pub fn blind_spots(&self) -> Vec<String> {
        let blind =
            self.trip_modes().filter(|each| each.working == 0 && !each.mode.sensors.is_empty());
        blind
            .map(|each| format!("{} ({})", each.mode.name, each.sensor_names().join(" or ")))
            .collect()
    }

    pub fn details(&self) -> Vec<ModeDetail<'_>> {
        self.modes.iter().map(Learnt::detail).collect()
    }

    fn trip_modes(&self) -> impl Iterator<Item = &Learnt<'_>> {
        self.modes.iter().filter(|each| each.mode.level == Level::Trip)
    }
}

impl Learnt<'_> {
    fn sensor_names(&self) -> Vec<&str> {
        self.mode.sensors.iter().map(|sensor| sensor.name.as_str()).collect()
    }

    fn detail(&self) -> ModeDetail<'_> {
        let [low, high] = interval(&self.belief, self.belief.mean());
        ModeDetail {
            name: &self.mode.name,
            level: self.mode.level,
            faults: self.faults,
            rate_per_year: self.belief.mean(),
            rate_low_per_year: low,
            rate_high_per_year: high,
            sensors: self.sensor_names(),
            covered: self.working > 0,
        }
    }
}
